//! An innermost loop of plain numbers, eight iterations at a time.
//!
//! A variable may be a sum, which then has a term in each lane, or hand a value on to the next iteration, as in a stencil. That is a
//! shift by one lane, so what reads it waits until the value is known. A loop in which a variable waits for itself has no strips.

use std::collections::HashMap;

use hamiltonian_runtime::__private::{Kind, STRIP};
use hamiltonian_runtime::dynamic::compiler::program::{self, Loop, Op, Register, Statement};

use super::arrays::{add_to, lane, total};
use super::number::{Ir, Printed};
use super::text::{self, emit, shuffle, value};
use super::walk::Walk;

impl<T: Printed> Walk<'_, T> {
    pub fn is_in_strip(&self) -> bool {
        text::kind().lanes() != self.request.kind.lanes()
    }

    /// What `print` gives in the kind of number of the whole kernel.
    pub fn outside_strips<R>(&self, print: impl FnOnce() -> R) -> R {
        let kind = text::kind();
        text::set_kind(self.request.kind);
        let result = print();
        text::set_kind(kind);
        result
    }

    /// Prints the whole strips among so many `iterations`, if the loop can have them. It gives the iterations that they have done.
    pub fn in_strips(&mut self, repeat: &Loop, iterations: &str) -> Option<String> {
        let is_simple = |own: &Statement| {
            use Statement::*;
            matches!(own, Let(..) | Assign(..) | Set(..) | Add(..))
        };
        let is_plain = !repeat.is_backward && repeat.histories.is_empty();
        if !(self.request.has_strips() && is_plain && repeat.body.iter().all(is_simple)) {
            return None;
        }
        let (before, mut sums) = (text::with(|text| text.body.len()), HashMap::new());
        text::set_kind(Kind::POINTS);
        for statement in &repeat.body {
            if let Statement::Assign(variable, op) = statement {
                self.changing.insert(*variable);
                if matches!(op, Op::Add(sum, _) if sum == variable) {
                    let place = text::variable(text::reals());
                    Ir::from(0.0).store(&place);
                    sums.insert(*variable, place);
                }
            }
        }
        self.strides.extend(
            repeat
                .windows
                .iter()
                .map(|own| (own.row, own.stride as usize)),
        );
        let done = value!("and i64 {iterations}, -{STRIP}");
        let printed = text::repeat(["0", &done], STRIP, |first, _| {
            self.strip(repeat, first, &sums)
        });
        for statement in &repeat.body {
            if let Statement::Assign(variable, _) = statement {
                self.reals.remove(variable);
                if let Some(place) = sums.get(variable) {
                    add_to(&self.variables[variable], &total(Ir::load(place)));
                }
            }
        }
        self.changing.clear();
        self.strides.clear();
        text::set_kind(self.request.kind);
        if printed.is_none() {
            text::with(|text| text.body.truncate(before));
        }
        printed.map(|()| done)
    }

    /// The iterations from `first` on.
    fn strip(
        &mut self,
        repeat: &Loop,
        first: &str,
        sums: &HashMap<Register, String>,
    ) -> Option<()> {
        let counter = (0..STRIP).map(|k| value!("add nsw i64 {first}, {k}"));
        self.begin_iteration(repeat, counter.collect())?;
        let mut waiting = Vec::from_iter(&repeat.body);
        while !waiting.is_empty() {
            let count = waiting.len();
            waiting.retain(|statement| match statement {
                Statement::Assign(variable, op) => self.carry(*variable, op, sums).is_none(),
                _ => self.statement(statement, None).is_none(),
            });
            (waiting.len() < count).then_some(())?;
        }
        Some(())
    }

    fn carry(
        &mut self,
        variable: Register,
        op: &Op,
        sums: &HashMap<Register, String>,
    ) -> Option<()> {
        match (op, sums.get(&variable)) {
            (&Op::Add(_, term), Some(place)) => {
                (self.real(term)?.part(0) + Ir::load(place)).store(place)
            }
            (&Op::Copy(next), None) if variable.kind == program::Kind::Real => {
                let (next, place) = (self.real(next)?.part(0), &self.variables[&variable]);
                let earlier = text::assemble("double", &[value!("load double, ptr {place}")]);
                emit!("store double {}, ptr {place}", lane(next, STRIP - 1));
                let now = shuffle([&earlier, &next.to_string()], STRIP, STRIP, |k| {
                    k + STRIP - 1
                });
                self.reals
                    .insert(variable, T::from_parts(|_| Ir::named(now.clone())));
            }
            _ => return None,
        }
        Some(())
    }
}
