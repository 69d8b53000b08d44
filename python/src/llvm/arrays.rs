//! Reading and writing lists of numbers.

use std::cell::Cell;
use std::rc::Rc;

use hamiltonian_runtime::__private::STRIP;
use hamiltonian_runtime::dynamic::compiler::program::{Array, Index, Side, SourceId};

use super::integers::{constant, entry, zeros};
use super::number::{Ir, Printed, offset};
use super::text::{self, assemble, shuffle, value};
use super::walk::Walk;

/// Some numbers in memory.
#[derive(Clone, Default)]
pub struct List {
    pub pointer: String,
    /// How many there are, as an operand.
    pub length: String,
    /// Whether each is stored with the opposite sign, as the force is.
    pub is_negated: bool,
    /// Whether the code touches it, so that its caller must provide it.
    pub is_used: Rc<Cell<bool>>,
}

/// What a program reads and writes.
#[derive(Clone, Default)]
pub struct Lists {
    pub constants: List,
    pub times: List,
    /// λ and h.
    pub further: List,
    pub state: [List; 2],
    pub direction: [List; 2],
    pub output: [List; 2],
}

impl List {
    /// The pointer to number `at`, where each has so many `slots`.
    pub fn at(&self, at: &str, slots: usize) -> String {
        self.is_used.set(true);
        value!(
            "getelementptr [{slots} x double], ptr {}, i64 {at}",
            self.pointer
        )
    }

    /// So many of its numbers from `start` on.
    pub fn part(&self, start: usize, length: usize, slots: usize) -> List {
        List {
            pointer: offset(&self.pointer, start * slots),
            length: length.to_string(),
            ..self.clone()
        }
    }

    /// The same as [`at`](Self::at) if it has such a number, and else `otherwise`.
    pub fn checked(&self, at: &str, slots: usize, otherwise: &str) -> String {
        self.is_used.set(true);
        let list = [&*self.pointer, &self.length];
        entry(&format!("[{slots} x double]"), list, at, otherwise)
    }
}

impl<T: Printed> Walk<'_, T> {
    /// The pointer to the integers or the table of a source.
    pub fn source(&self, source: SourceId) -> String {
        constant("ptr", &offset("%sources", source.0 + 1))
    }

    pub fn array(&self, array: Array) -> Option<List> {
        match array {
            Array::State(side) => Some(self.lists.state[side as usize].clone()),
            Array::Direction(side) => Some(self.lists.direction[side as usize].clone()),
            Array::Output(side) => Some(self.lists.output[side as usize].clone()),
            Array::History(variable) => self.histories.get(&variable).cloned(),
            Array::List(number) => {
                let (start, length) = self.request.list(number);
                Some(self.lists.constants.part(start, length, self.slots()))
            }
        }
    }

    /// A number that is the same for all iterations.
    pub fn single(&self, list: &List, at: usize) -> T {
        self.gather(&[list.at(&at.to_string(), self.slots())])
    }

    /// The number at the only one of these `pointers`, or in a strip one from each.
    fn gather(&self, pointers: &[String]) -> T {
        if !self.is_in_strip() {
            return T::load(&pointers[0]);
        }
        let lanes = Vec::from_iter(pointers.iter().map(|at| value!("load double, ptr {at}")));
        T::from_parts(|_| Ir::named(assemble("double", &lanes)))
    }

    /// The pointer for an index, or one for each lane. Outside the list it is `otherwise`.
    fn pointers(&self, list: &List, at: Index, otherwise: &str) -> Option<Vec<String>> {
        let slots = self.slots();
        Some(match at {
            Index::Known(at) => vec![list.at(&at.to_string(), slots)],
            Index::Row(row, column) => {
                vec![offset(
                    &list.at(&self.uniform(row)?, slots),
                    column as usize * slots,
                )]
            }
            Index::Any(at) => Vec::from_iter(
                (self.integer(at)?.iter()).map(|at| list.checked(at, slots, otherwise)),
            ),
        })
    }

    /// For a row that moves with a strip: the pointer to its eight rows, their stride and the column.
    fn rows(&self, list: &List, at: Index) -> Option<(String, usize, usize)> {
        let Index::Row(row, column) = at else {
            return None;
        };
        let stride = *self.strides.get(&row)?;
        Some((list.at(&self.uniform(row)?, 1), stride, column as usize))
    }

    pub fn load(&self, list: &List, at: Index) -> Option<T> {
        let Some((pointer, stride, column)) = self.rows(list, at) else {
            return Some(self.gather(&self.pointers(list, at, &zeros())?));
        };
        let all = value!("load <{} x double>, ptr {pointer}, align 8", STRIP * stride);
        let own = shuffle([&all, &all], STRIP * stride, STRIP, |k| k * stride + column);
        Some(T::from_parts(|_| Ir::named(own.clone())))
    }

    /// Writes `x` to an output, or `adds` it.
    pub fn write(&self, side: Side, at: Index, x: T, adds: bool) -> Option<()> {
        let list = &self.lists.output[side as usize];
        let x = if list.is_negated { -x } else { x };
        if let Some((pointer, stride, column)) = self.rows(list, at) {
            let (new, wide) = (
                if adds { self.load(list, at)? + x } else { x },
                STRIP * stride,
            );
            let new = new.part(0).to_string();
            let spread = shuffle([&new, &new], STRIP, wide, |k| k / stride);
            let old = value!("load <{wide} x double>, ptr {pointer}, align 8");
            let all = shuffle([&old, &spread], wide, wide, |k| {
                k + wide * usize::from(k % stride == column)
            });
            text::emit!("store <{wide} x double> {all}, ptr {pointer}, align 8");
            return Some(());
        }
        let pointers = self.pointers(list, at, &text::scratch(self.slots()))?;
        if !self.is_in_strip() {
            let pointer = &pointers[0];
            (if adds { T::load(pointer) + x } else { x }).store(pointer);
            return Some(());
        }
        let lanes = match pointers.len() {
            1 => vec![total(x.part(0))],
            _ => Vec::from_iter((0..STRIP).map(|k| lane(x.part(0), k))),
        };
        for (pointer, x) in pointers.iter().zip(lanes) {
            add_to(pointer, &x);
        }
        adds.then_some(())
    }
}

/// One lane of a strip.
pub fn lane(x: Ir, k: usize) -> String {
    value!("extractelement <{STRIP} x double> {x}, i32 {k}")
}

/// The sum of its lanes, in pairs.
pub fn total(mut x: Ir) -> String {
    for distance in [4, 2, 1] {
        let name = x.to_string();
        x += Ir::named(shuffle([&name, &name], STRIP, STRIP, |k| k ^ distance));
    }
    lane(x, 0)
}

/// Adds a plain number to the one in memory.
pub fn add_to(pointer: &str, x: &str) {
    let old = value!("load double, ptr {pointer}");
    let new = value!("fadd double {old}, {x}");
    text::emit!("store double {new}, ptr {pointer}");
}
