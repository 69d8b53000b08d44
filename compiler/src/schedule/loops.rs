//! Loops: those of sums and effects, those that carry values, and the search for the iteration that leaves one.

use super::{Pass, Postponed, Scheduler};
use crate::graph::{Carried, Graph, Id, Kind, Node, Scan, Yield};
use crate::program::{Loop, Op, Register, Statement};

/// The node of a scan, with its entry and what it gives of that.
type Output = (Id, Carried, Yield);

impl Scheduler<'_> {
    /// The loop of `variable`, with what `body` appends. What that works out is forgotten afterwards.
    fn repeat(&mut self, variable: Id, body: impl FnOnce(&mut Self, Register)) -> Box<Loop> {
        let count = self.operand(self.graph.count_of(variable));
        let (scope, code) = (self.scope.clone(), std::mem::take(&mut self.code));
        let counter = self.bind(variable, Kind::Integer);
        self.scope.open.push(variable);
        body(self, counter);
        self.scope = scope;
        Box::new(Loop {
            count,
            iterations: self.register(Kind::Integer),
            counter,
            is_backward: false,
            windows: Vec::new(),
            histories: Vec::new(),
            body: std::mem::replace(&mut self.code, code),
        })
    }

    pub(super) fn pass(&mut self, mut pass: Pass) {
        if self.postponed.is_some() {
            return self.postpone(pass);
        }
        let zero = |_| self.variable(Kind::Real, Op::Number(0.0));
        let sums = Vec::from_iter(pass.terms.iter().map(zero));
        let mut windows = self.open_windows(&mut pass);
        self.clear(|side| pass.adds_to(side));
        let mut repeat = self.repeat(pass.variable, |this, _| {
            this.scope.given.extend(windows.loads.drain(..));
            this.block(
                &[&pass.terms[..], &windows.values()].concat(),
                &pass.effects,
            );
            for (&sum, &term) in sums.iter().zip(&pass.terms) {
                let term = this.operand(term);
                this.code.push(Statement::Assign(sum, Op::Add(sum, term)));
            }
            (windows.stencils.iter()).for_each(|stencil| this.write_row(stencil));
        });
        let iterations = repeat.iterations;
        repeat.windows = windows.all;
        self.code.push(Statement::Loop(repeat));
        (windows.stencils.iter()).for_each(|stencil| self.close_stencil(stencil, iterations));
        self.scope.registers.extend(pass.sums.into_iter().zip(sums));
    }

    fn postpone(&mut self, pass: Pass) {
        let postponed = Postponed {
            scope: self.scope.clone(),
            uncleared: (self.uncleared.extract_if(.., |side| pass.adds_to(*side))).collect(),
            sums: Vec::from_iter(pass.sums.iter().map(|&sum| self.bind(sum, Kind::Real))),
            pass,
        };
        let all = self.postponed.get_or_insert_default();
        self.code.push(Statement::Postponed(all.len()));
        all.push(postponed);
    }

    /// The loops of these scans. Those that can, share one.
    pub(super) fn scans(&mut self, nodes: &[Id]) {
        let mut loops: Vec<(Scan, Vec<Output>)> = Vec::new();
        for &id in nodes {
            let Node::Scan(ref scan, output) = *self.graph.node(id) else {
                continue;
            };
            let agrees = |own: &Carried, others: &[Carried]| {
                (others.iter()).all(|other| other.now != own.now || other == own)
            };
            let fits = |other: &Scan| {
                (other.variable, other.is_backward, other.stop)
                    == (scan.variable, scan.is_backward, scan.stop)
                    && scan.entries.iter().all(|own| agrees(own, &other.entries))
            };
            let result = (id, scan.entries[0], output);
            match loops.iter_mut().find(|known| fits(&known.0)) {
                Some((joint, results)) => {
                    let mut new = scan.entries.clone();
                    new.retain(|own| !joint.entries.contains(own));
                    joint.entries.extend(new);
                    results.push(result);
                }
                None => loops.push((Scan::clone(scan), vec![result])),
            }
        }
        (loops.iter()).for_each(|(scan, results)| self.scan(scan, results));
    }

    fn scan(&mut self, scan: &Scan, results: &[Output]) {
        let variables = Vec::from_iter(scan.entries.iter().map(|entry| {
            let start = self.operand(entry.start);
            self.variable(Kind::Real, Op::Copy(start))
        }));
        let mut repeat = self.repeat(scan.variable, |this, _| {
            let nows = scan.entries.iter().map(|entry| entry.now);
            (this.scope.registers).extend(nows.zip(variables.iter().copied()));
            if scan.stop != Graph::FALSE {
                this.block(&[scan.stop], &[]);
                let stop = this.operand(scan.stop);
                this.code.push(Statement::Break(stop));
            }
            let nexts = Vec::from_iter(scan.entries.iter().map(|entry| entry.next));
            this.block(&nexts, &[]);
            // All change at once, so one that is made of no more than another needs a copy of that.
            let nexts = Vec::from_iter(nexts.into_iter().map(|id| {
                let next = this.operand(id);
                match this.graph.node(id) {
                    Node::Carry(..) | Node::Neg(_) => this.push(Kind::Real, Op::Copy(next)),
                    _ => next,
                }
            }));
            let assign = |(&variable, next)| Statement::Assign(variable, Op::Copy(next));
            this.code.extend(variables.iter().zip(nexts).map(assign));
        });
        repeat.is_backward = scan.is_backward;
        for &(id, entry, output) in results {
            let at = scan.entries.iter().position(|own| *own == entry);
            let variable = variables[at.expect("a joint scan has the entries of all")];
            if output == Yield::All && !repeat.histories.contains(&variable) {
                repeat.histories.push(variable);
            }
            self.scope.registers.insert(id, variable);
        }
        self.code.push(Statement::Loop(repeat));
    }

    /// The register of a [`Node::First`].
    pub(super) fn first(&mut self, variable: Id, flag: Id) -> Register {
        let count = self.operand(self.graph.count_of(variable));
        let found = self.variable(Kind::Integer, Op::Copy(count));
        let repeat = self.repeat(variable, |this, counter| {
            this.block(&[flag], &[]);
            let flag = this.operand(flag);
            let choice = Statement::Assign(found, Op::Select(flag, counter, found));
            this.code.extend([choice, Statement::Break(flag)]);
        });
        self.code.push(Statement::Loop(repeat));
        found
    }
}
