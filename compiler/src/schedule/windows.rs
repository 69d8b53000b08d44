//! Loops over neighbouring entries, without bounds checks and with one write for each entry.
//!
//! An index s·i + b that is [known to be in range](crate::graph::Graph::in_range) becomes row i of a [`Window`]. Additions at
//! nearby offsets are carried from one iteration to the next in registers, as in a hand-written stencil.

use std::collections::HashMap;

use super::{Pass, Scheduler};
use crate::graph::{Action, Id, Kind, Node, Side, SourceId};
use crate::program::{Array, Index, Op, Register, Statement, Window};

/// The widest row, and the most entries that a stencil spans.
const WIDTH: i64 = 24;

/// The additions of one loop to one output.
pub struct Stencil {
    output: Side,
    window: Window,
    /// What an iteration adds at each offset from the start of its row.
    values: Vec<Vec<Id>>,
    /// What earlier iterations have added at the first offsets.
    carries: Vec<Register>,
    /// Nothing has been written to the output before.
    is_first: bool,
}

#[derive(Default)]
pub struct Windows {
    pub all: Vec<Window>,
    /// The loads that go through them.
    pub loads: Vec<(Id, Op)>,
    pub stencils: Vec<Stencil>,
}

impl Windows {
    /// All that the stencils add.
    pub fn values(&self) -> Vec<Id> {
        let values = self.stencils.iter().map(|stencil| stencil.values.concat());
        values.flatten().collect()
    }
}

impl Scheduler<'_> {
    /// The windows of a loop. The additions that they cover are taken out of the `pass`.
    pub(super) fn open_windows(&mut self, pass: &mut Pass) -> Windows {
        let (mut windows, mut opened) = (Windows::default(), HashMap::new());
        for id in self.needed(&pass.roots()) {
            if let Node::Load(array, at) = *self.graph.node(id)
                && let Some((start, stride, column)) = self.row(array.source(), at, pass.variable)
            {
                let row = *opened.entry((array, start, stride)).or_insert_with(|| {
                    let window = self.window(self.array(array), start, stride);
                    windows.all.push(window);
                    window.row
                });
                let load = Op::Load(self.array(array), Index::Row(row, column));
                windows.loads.push((id, load));
            }
        }
        for side in Side::BOTH {
            if let Some(stencil) = self.stencil(pass, side) {
                pass.effects.retain(|effect| !effect.adds_to(side));
                windows.all.push(stencil.window);
                windows.stencils.push(stencil);
            }
        }
        windows
    }

    fn window(&mut self, array: Array, start: Id, stride: u32) -> Window {
        Window {
            array,
            start: self.operand(start),
            stride,
            row: self.register(Kind::Integer),
        }
    }

    /// The first iteration's start, the length and the column of a row that holds this index and
    /// is in range all along the loop.
    fn row(&mut self, list: Option<SourceId>, at: Id, variable: Id) -> Option<(Id, u32, u32)> {
        let graph = &mut *self.graph;
        let stride = (graph.stride(at, variable)).filter(|stride| (1..=WIDTH).contains(stride))?;
        if graph.variables(at).last() != Some(&variable) {
            return None;
        }
        let aligned = graph.form(at).0.rem_euclid(stride);
        let column = [aligned].into_iter().chain(0..stride).find(|column| {
            (0..stride).all(|other| {
                let neighbour = graph.offset(at, other - column);
                graph.in_range.contains(&(list, neighbour))
            })
        })?;
        let row = graph.offset(at, -column);
        let start = graph.plus_multiple(row, -stride, variable);
        Some((start, stride as u32, column as u32))
    }

    /// The loop's additions to one output, if all lie near one row.
    fn stencil(&mut self, pass: &Pass, output: Side) -> Option<Stencil> {
        let mut additions = Vec::new();
        for effect in &pass.effects {
            if let Action::Add(side, at, value) = effect.action
                && side == output
            {
                (effect.loops.last() == Some(&pass.variable)).then_some(())?;
                additions.push((self.graph.form(at), at, value));
            }
        }
        let ((lowest, moving), first, _) = additions.iter().min()?.clone();
        let (start, stride, column) = self.row(None, first, pass.variable)?;
        let mut values = vec![Vec::new(); stride as usize];
        for ((constant, terms), _, value) in additions {
            let distance = constant.checked_sub(lowest);
            let distance = distance.filter(|&distance| distance < WIDTH && terms == moving)?;
            let offset = column as usize + distance as usize;
            values.resize(values.len().max(offset + 1), Vec::new());
            values[offset].push(value);
        }
        let carry = |_| {
            let zero = self.push(Kind::Real, Op::Number(0.0));
            self.variable(Kind::Real, Op::Copy(zero))
        };
        Some(Stencil {
            output,
            carries: (stride as usize..values.len()).map(carry).collect(),
            window: self.window(Array::Output(output), start, stride),
            is_first: self
                .uncleared
                .extract_if(.., |side| *side == output)
                .count()
                > 0,
            values,
        })
    }

    /// Ends an iteration: its own row is complete, and the rest is carried on.
    pub(super) fn write_row(&mut self, stencil: &Stencil) {
        for (offset, values) in (0..).zip(&stencil.values) {
            let carried = stencil.carries.get(offset as usize).copied();
            let terms = carried.into_iter().chain(self.operands(values));
            let total = terms.reduce(|sum, term| self.push(Kind::Real, Op::Add(sum, term)));
            let total = total.unwrap_or_else(|| self.push(Kind::Real, Op::Number(0.0)));
            let at = Index::Row(stencil.window.row, offset);
            self.code
                .push(match offset.checked_sub(stencil.window.stride) {
                    Some(next) => {
                        Statement::Assign(stencil.carries[next as usize], Op::Copy(total))
                    }
                    None if stencil.is_first => Statement::Set(stencil.output, at, total),
                    None => Statement::Add(stencil.output, at, total),
                });
        }
    }

    /// Writes what lies before and after the rows of so many `iterations`.
    pub(super) fn close_stencil(&mut self, stencil: &Stencil, iterations: Register) {
        let (start, rows) = (
            stencil.window.start,
            (iterations, stencil.window.stride.into()),
        );
        if stencil.is_first {
            let length = self.push(Kind::Integer, Op::Linear(0, vec![rows]));
            (self.code).push(Statement::ClearAround(stencil.output, start, length));
        }
        for (offset, &carry) in (0..).zip(&stencil.carries) {
            let at = self.push(Kind::Integer, Op::Linear(offset, vec![(start, 1), rows]));
            (self.code).push(Statement::Add(stencil.output, Index::Any(at), carry));
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::System;
    use crate::graph::{Graph, Side};
    use crate::program::{Job, Statement};

    #[test]
    fn rows_of_two_lengths_from_one_start_are_two_windows() {
        // H = Σ qᵢ·q₂ᵢ·q₂ᵢ₊₁
        let mut graph = Graph::new();
        let [count, length] = [50, 100].map(|n| graph.integer(n));
        let i = graph.variable(count);
        let even = graph.multiple(2, i);
        let places = [i, even, graph.offset(even, 1)];
        graph.in_range.extend(places.map(|at| (None, at)));
        let factors = places.map(|at| (graph.load(Side::Q, at), 1));
        let term = graph.product(1.0, factors.to_vec());
        let energy = graph.sum(i, term);

        let programs = System::new(graph, length, energy)
            .compile_value()
            .kernels
            .programs;
        let statements = &programs.get(Job::Value).unwrap().statements;
        let windows = statements.iter().flat_map(|statement| match statement {
            Statement::Loop(repeat) => &repeat.windows[..],
            _ => &[],
        });
        assert_eq!(Vec::from_iter(windows.map(|window| window.stride)), [1, 2]);
    }
}
