//! The statements and loops of a program. Each method gives `None` for what cannot be printed, or in a strip for what must wait.

use std::collections::{HashMap, HashSet};

use hamiltonian_runtime::__private::Sharp;
use hamiltonian_runtime::dynamic::compiler::program::{
    Index, Kind, Loop, Op, Program, Register, Side, Statement,
};

use super::Request;
use super::arrays::{List, Lists};
use super::calls::{self, Lend};
use super::integers::{self, Integer, choose, max, min};
use super::number::{IrMask, Printed};
use super::text::{self, emit, value};

/// What a program tells on the way.
pub enum Report<T> {
    Entry([String; 2], T),
    Sharp(Sharp, T),
}

pub struct Walk<'a, T> {
    pub request: &'a Request<'a>,
    pub lists: Lists,
    report: &'a dyn Fn(Report<T>),
    pub reals: HashMap<Register, T>,
    pub masks: HashMap<Register, IrMask>,
    pub integers: HashMap<Register, Integer>,
    /// The place of each variable.
    pub variables: HashMap<Register, String>,
    pub histories: HashMap<Register, List>,
    /// The fields of each list of pairs.
    pub pairs: HashMap<usize, [String; 4]>,
    /// In a strip: the variables that its loop changes, and the stride of each row that moves with it.
    pub changing: HashSet<Register>,
    pub strides: HashMap<Register, usize>,
    /// The calls that free what the program has taken, each with the place of its pointer.
    taken: Vec<(usize, String)>,
}

impl<'a, T: Printed> Walk<'a, T> {
    /// Prints a `program`, and gives its results.
    pub fn print(
        request: &'a Request<'a>,
        program: &Program,
        lists: Lists,
        report: &'a dyn Fn(Report<T>),
    ) -> Option<Vec<T>> {
        let mut walk = Walk {
            request,
            lists,
            report,
            reals: HashMap::new(),
            masks: HashMap::new(),
            integers: HashMap::new(),
            variables: HashMap::new(),
            histories: HashMap::new(),
            pairs: HashMap::new(),
            changing: HashSet::new(),
            strides: HashMap::new(),
            taken: Vec::new(),
        };
        (program.statements.iter()).try_for_each(|statement| walk.statement(statement, None))?;
        walk.taken
            .iter()
            .for_each(|(free, place)| give_up(*free, place));
        program.results.iter().map(|&x| walk.real(x)).collect()
    }

    /// The slots of a number in memory.
    pub fn slots(&self) -> usize {
        self.request.kind.slots()
    }

    /// Prints one statement. `after` is the label that ends its loop, if it may leave that.
    pub fn statement(&mut self, statement: &Statement, after: Option<&str>) -> Option<()> {
        match *statement {
            Statement::Let(result, ref op) => self.define(result, op)?,
            Statement::Variable(..) | Statement::Assign(..) | Statement::Loop(_)
                if self.is_in_strip() =>
            {
                return None;
            }
            Statement::Variable(variable, ref op) => {
                let place = match variable.kind {
                    Kind::Real => text::place(self.slots()),
                    _ => text::variable("i64"),
                };
                self.assign(variable, &place, op)?;
                self.variables.insert(variable, place);
            }
            Statement::Assign(variable, ref op) => {
                self.assign(variable, self.variables.get(&variable)?, op)?
            }
            Statement::Loop(ref repeat) => self.repeat(repeat)?,
            Statement::Break(condition) => {
                let (fails, label) = ((!self.mask(condition)?).bits(), text::fresh());
                let holds = value!("icmp eq i64 {fails}, 0");
                emit!(
                    "br i1 {holds}, label {}, label %on{label}\non{label}:",
                    after?
                );
            }
            Statement::Pairs(number, cutoff, start, count) => {
                let (start, count) = (self.uniform(start)?, self.uniform(count)?);
                let lend = [calls::address::<Lend<1>>, calls::address::<Lend<2>>][T::PARTS - 1]();
                let (system, q) = (integers::constant("ptr", "%sources"), &self.lists.state[1]);
                let (source, n, q) = (cutoff.0, &q.length, q.at("0", 1));
                let pairs = value!(
                    "call ptr {lend}(ptr {system}, i64 {source}, ptr {q}, i64 {n}, i64 {start}, i64 {count})"
                );
                self.take(calls::give_back as *const () as usize, &pairs);
                self.pairs.insert(number, integers::fields(&pairs));
            }
            Statement::Clear(side) => {
                self.clear(side, ["0", &self.lists.output[side as usize].length])
            }
            Statement::ClearAround(side, start, length) => {
                let (start, length) = (self.uniform(start)?, self.uniform(length)?);
                let (end, all) = (
                    value!("add i64 {start}, {length}"),
                    &self.lists.output[side as usize].length,
                );
                self.clear(side, ["0", &min(&start, all)]);
                self.clear(side, [&max(&end, "0"), all]);
            }
            Statement::Set(side, at, x) => self.write(side, at, self.real(x)?, false)?,
            Statement::Add(side, at, x) => self.write(side, at, self.real(x)?, true)?,
            Statement::Entry(..) | Statement::Sharp(..) if self.is_in_strip() => return None,
            Statement::Entry(i, j, x) => (self.report)(Report::Entry(
                [self.index(i)?, self.index(j)?],
                self.real(x)?,
            )),
            Statement::Sharp(sharp, x) => (self.report)(Report::Sharp(sharp, self.real(x)?)),
            Statement::Switch(..) | Statement::Require(..) | Statement::Postponed(_) => {
                return None;
            }
        }
        Some(())
    }

    fn define(&mut self, result: Register, op: &Op) -> Option<()> {
        match result.kind {
            Kind::Real => {
                let registers = (result.index..).map(|index| Register { index, ..result });
                let results = self.reals_of(op)?;
                self.reals.extend(registers.zip(results));
            }
            Kind::Mask => _ = self.masks.insert(result, self.mask_of(op)?),
            Kind::Integer | Kind::Flag => _ = self.integers.insert(result, self.integer_of(op)?),
            Kind::Typed => return None,
        }
        Some(())
    }

    fn assign(&self, variable: Register, place: &str, op: &Op) -> Option<()> {
        match variable.kind {
            Kind::Real => self.reals_of(op)?[0].store(place),
            Kind::Integer | Kind::Flag => {
                emit!("store i64 {}, ptr {place}", self.integer_of(op)?[0])
            }
            Kind::Mask | Kind::Typed => return None,
        }
        Some(())
    }

    fn index(&self, at: Index) -> Option<String> {
        match at {
            Index::Known(at) => Some(at.to_string()),
            Index::Row(row, column) => Some(value!("add i64 {}, {column}", self.uniform(row)?)),
            Index::Any(at) => self.uniform(at),
        }
    }

    /// Sets a range of an output to zero.
    fn clear(&self, side: Side, range: [&str; 2]) {
        let list = &self.lists.output[side as usize];
        text::repeat(range, 1, |at, _| {
            T::from(0.0).store(&list.at(at, self.slots()))
        });
    }

    /// Has `free` called on a `pointer` at the end, or when this statement is next met.
    fn take(&mut self, free: usize, pointer: &str) {
        let place = text::variable("ptr");
        text::with(|text| text.places += &format!("store ptr null, ptr {place}\n"));
        give_up(free, &place);
        emit!("store ptr {pointer}, ptr {place}");
        self.taken.push((free, place));
    }

    fn repeat(&mut self, repeat: &Loop) -> Option<()> {
        let mut iterations = max(&self.uniform(repeat.count)?, "0");
        for window in &repeat.windows {
            let (length, start) = (
                self.array(window.array)?.length,
                self.uniform(window.start)?,
            );
            let rest = choose(
                "ult",
                [&start, &length],
                [&value!("sub i64 {length}, {start}"), "0"],
            );
            iterations = min(&iterations, &value!("udiv i64 {rest}, {}", window.stride));
        }
        self.integers
            .insert(repeat.iterations, vec![iterations.clone()]);
        let may_leave = repeat
            .body
            .iter()
            .any(|own| matches!(own, Statement::Break(_)));
        for &variable in &repeat.histories {
            // The count of a loop that is left early may be far beyond any memory.
            (!may_leave).then_some(())?;
            let (buffer, history) = allocate(&iterations, self.slots());
            self.take(calls::release as *const () as usize, &buffer);
            self.histories.insert(variable, history);
        }
        let done = self
            .in_strips(repeat, &iterations)
            .unwrap_or("0".to_owned());
        text::repeat([&done, &iterations], 1, |k, after| {
            let counter = match repeat.is_backward {
                true => value!("add i64 {iterations}, {}", value!("xor i64 {k}, -1")),
                false => k.to_owned(),
            };
            self.begin_iteration(repeat, vec![counter.clone()])?;
            for variable in &repeat.histories {
                (self.real(*variable)?).store(&self.histories[variable].at(&counter, self.slots()));
            }
            (repeat.body.iter()).try_for_each(|statement| self.statement(statement, Some(after)))
        })
    }

    /// Defines the `counter`, and the rows at its first lane.
    pub fn begin_iteration(&mut self, repeat: &Loop, counter: Integer) -> Option<()> {
        for window in &repeat.windows {
            let passed = value!("mul nsw i64 {}, {}", counter[0], window.stride);
            let row = value!("add nsw i64 {}, {passed}", self.uniform(window.start)?);
            self.integers.insert(window.row, vec![row]);
        }
        self.integers.insert(repeat.counter, counter);
        Some(())
    }
}

/// Calls `free` on the pointer at a `place`, and leaves null there.
fn give_up(free: usize, place: &str) {
    let pointer = value!("load ptr, ptr {place}");
    emit!(
        "call void {}(ptr {pointer})\nstore ptr null, ptr {place}",
        text::address(free)
    );
}

/// A [`Buffer`](calls::Buffer), and its `length` numbers of so many `slots`.
pub fn allocate(length: &str, slots: usize) -> (String, List) {
    let (words, allocate) = (
        value!("mul i64 {length}, {slots}"),
        calls::allocate as *const () as usize,
    );
    let buffer = value!("call ptr {}(i64 {words})", text::address(allocate));
    let list = List {
        pointer: value!("load ptr, ptr {buffer}"),
        length: length.to_owned(),
        ..List::default()
    };
    (buffer, list)
}
