//! `for`, `sum` and `fold`, and the choice between unrolling a loop and keeping it.

use hamiltonian_compiler::graph::{Comparison, Graph, Id, Node, Operation};
use proc_macro2::Span;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{Error, Expr, ExprForLoop, Ident, Pat, Result};

use super::control::refuse_if_lost;
use super::operators::assigned_operator;
use super::scope::Frame;
use super::sequence::ENDLESS;
use super::value::{Adapter, Value};
use super::{Evaluator, Outcome, fail};
use crate::limits;

/// One iteration, given its index or its element.
pub type Body<'b, 'a, T> = &'b dyn Fn(&mut Evaluator<'a>, T) -> Result<()>;
type Combine<'b, 'a> = &'b dyn Fn(&mut Evaluator<'a>, Value<'a>, Value<'a>) -> Outcome<'a>;

/// The loop that has added the most nodes by being unrolled.
#[derive(Clone)]
pub struct Unrolled {
    pub site: Span,
    pub nodes: usize,
    /// Why it is no loop, unless that is because it is short.
    pub reason: Option<String>,
}

/// What the body of a loop can do.
#[derive(Clone, Copy)]
struct Changes<'c> {
    /// Those of the variables that it assigns to.
    positions: &'c [usize],
    breaks: bool,
}

/// All that a failed or discarded evaluation may have changed.
pub struct Snapshot<'a> {
    frame: Frame<'a>,
    outer: Id,
    site: &'a Expr,
    recording: bool,
    /// The lengths of `loops`, `calls`, `requirements`, `reads` and `watches`.
    lengths: [usize; 5],
}

/// Collects the names that a loop's body assigns to, and whether it may `return` or `break`.
#[derive(Default)]
struct Assignments<'a> {
    names: Vec<&'a Ident>,
    returns: bool,
    breaks: bool,
}

impl<'a> Assignments<'a> {
    fn target(&mut self, expr: &'a Expr) {
        match expr {
            Expr::Path(path) => self.names.extend(path.path.get_ident()),
            Expr::Paren(inner) => self.target(&inner.expr),
            Expr::Field(inner) => self.target(&inner.base),
            Expr::Index(inner) => self.target(&inner.expr),
            Expr::Tuple(parts) => parts.elems.iter().for_each(|part| self.target(part)),
            _ => {}
        }
    }
}

impl<'a> Visit<'a> for Assignments<'a> {
    fn visit_expr(&mut self, expr: &'a Expr) {
        match expr {
            Expr::Assign(assignment) => self.target(&assignment.left),
            Expr::Binary(link) if assigned_operator(link.op).is_some() => self.target(&link.left),
            Expr::Return(_) => self.returns = true,
            Expr::Break(_) => self.breaks = true,
            Expr::ForLoop(inner) => {
                let breaks = self.breaks;
                visit::visit_expr_for_loop(self, inner);
                self.breaks = breaks;
                return;
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}

impl<'a> Evaluator<'a> {
    pub fn snapshot(&mut self) -> Snapshot<'a> {
        self.work += self.frame.variables.len() / 16;
        Snapshot {
            frame: self.frame.clone(),
            outer: self.outer,
            site: self.site,
            recording: self.recording,
            lengths: [
                self.loops.len(),
                self.calls.len(),
                self.requirements.len(),
                self.reads.len(),
                self.watches.len(),
            ],
        }
    }

    pub fn restore(&mut self, snapshot: &Snapshot<'a>) {
        self.frame = snapshot.frame.clone();
        (self.outer, self.site, self.recording) =
            (snapshot.outer, snapshot.site, snapshot.recording);
        let [loops, calls, requirements, reads, watches] = snapshot.lengths;
        self.loops.truncate(loops);
        self.calls.truncate(calls);
        self.requirements.truncate(requirements);
        self.reads.truncate(reads);
        self.watches.truncate(watches);
    }

    /// Runs `step`, and undoes it if it fails.
    pub fn attempt<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (before, extent, unrolled) =
            (self.snapshot(), self.graph.extent(), self.unrolled.clone());
        let known = [self.specials.len(), self.constant_arguments.len()];
        step(self).inspect_err(|_| {
            self.restore(&before);
            self.graph.truncate(extent);
            self.sources.all.truncate(self.graph.sources.len());
            self.specials.truncate(known[0]);
            self.constant_arguments.truncate(known[1]);
            self.unrolled = unrolled;
        })
    }

    /// Runs `step` only for its result.
    pub fn aside<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let before = self.snapshot();
        self.recording = false;
        let result = step(self);
        self.restore(&before);
        result
    }

    /// The positions of the mutable variables among the names.
    fn changed(&mut self, assignments: &Assignments) -> Vec<usize> {
        let names = assignments.names.iter();
        let mut positions = Vec::from_iter(names.filter_map(|name| self.lookup(name)));
        positions.retain(|&position| self.frame.variables[position].mutable);
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    pub fn for_loop(&mut self, repeat: &'a ExprForLoop) -> Outcome<'a> {
        let items = self.expression(&repeat.expr)?;
        let mut assignments = Assignments::default();
        assignments.visit_block(&repeat.body);
        self.site = &repeat.expr;
        self.run_loop(&items, &repeat.pat, &assignments, &|this, ()| {
            refuse_if_lost(&repeat.body, &this.block(&repeat.body)?)
        })
    }

    pub fn for_each(&mut self, items: &Value<'a>, pattern: &'a Pat, body: &'a Expr) -> Outcome<'a> {
        let mut assignments = Assignments::default();
        assignments.visit_expr(body);
        if assignments.returns {
            let message =
                "`return` is not supported in `for_each`; use a `for` loop with `continue`";
            return fail(body, message);
        }
        self.run_loop(items, pattern, &assignments, &|this, ()| {
            refuse_if_lost(body, &this.expression(body)?)
        })
    }

    fn run_loop(
        &mut self,
        items: &Value<'a>,
        pattern: &'a Pat,
        assignments: &Assignments,
        body: Body<'_, 'a, ()>,
    ) -> Outcome<'a> {
        let positions = &self.changed(assignments);
        let breaks = assignments.breaks;
        let (alive, outside) = (self.frame.alive, self.frame.jumps);
        (self.frame.jumps.broken, self.frame.jumps.continued) = (Graph::FALSE, Graph::FALSE);
        self.each(items, Changes { positions, breaks }, &|this, item| {
            let scope = this.frame.variables.len();
            let (alive, before) = (this.frame.alive, this.frame.jumps);
            this.bind(pattern, item)?;
            body(this, ())?;
            this.frame.variables.truncate(scope);
            this.frame.jumps.continued = before.continued;
            let now = this.frame.jumps;
            let jumps = [(before.returned, now.returned), (before.broken, now.broken)];
            this.resume(alive, &jumps);
            Ok(())
        })?;
        (self.frame.jumps.broken, self.frame.jumps.continued) = (outside.broken, outside.continued);
        self.resume(alive, &[(outside.returned, self.frame.jumps.returned)]);
        Ok(Value::unit())
    }

    pub fn fold(
        &mut self,
        items: &Value<'a>,
        start: Value<'a>,
        combine: Combine<'_, 'a>,
    ) -> Outcome<'a> {
        let position = self.frame.variables.len();
        self.declare(&Ident::new("__accumulator", Span::call_site()), true, start);
        let (positions, breaks) = (&[position], false);
        self.each(items, Changes { positions, breaks }, &|this, item| {
            let next = combine(this, this.frame.variables[position].value.clone(), item)?;
            this.check_depth(next.depth())?;
            this.store(position, next)
        })?;
        Ok(self.frame.variables.remove(position).value)
    }

    /// Runs `body` on each element.
    fn each(
        &mut self,
        items: &Value<'a>,
        changed: Changes<'_>,
        body: Body<'_, 'a, Value<'a>>,
    ) -> Result<()> {
        let Value::Stream(stream) = items else {
            let sequence = self.sequence(items)?;
            return self.repeat(sequence.length, changed, &|this, index| {
                let item = this.item(&sequence, index)?;
                this.nested(|this| body(this, item))
            });
        };
        let step = |this: &mut Self, item: Value<'a>| {
            let result = this.adapt(stream, item.clone())?;
            this.nested(|this| match stream.adapter {
                Adapter::Map => body(this, result),
                Adapter::FlatMap => this.each(&result, changed, body),
                Adapter::Flagged => {
                    let (keep, item) = this.flagged(&item)?;
                    this.when(keep, |this| body(this, item))
                }
                Adapter::Filter => this
                    .condition(&result)
                    .and_then(|keep| this.when(keep, |this| body(this, item))),
            })
        };
        self.nested(|this| this.each(&stream.source, changed, &step))
    }

    /// Runs `body` on each index below `count`.
    fn repeat(&mut self, count: Id, changed: Changes<'_>, body: Body<'_, 'a, Id>) -> Result<()> {
        let known = self.graph.as_integer(count);
        match known {
            Some(count)
                if count <= self.short_loop && (!changed.breaks || self.system.is_lagrangian()) =>
            {
                return self.unroll(count, body, None);
            }
            Some(count) if count > ENDLESS / 2 => {
                return self.fail("this iterator never ends; give its range an end, `take` a number of its elements, or `zip` it with a list");
            }
            _ => {}
        }
        let mut kept = self.attempt(|this| this.keep(count, changed.positions, body));
        // Only a scan tells a test of convergence from a switch.
        let is_short = known.is_some_and(|count| count <= limits::SHORT_SCAN) && !changed.breaks;
        if kept.is_err() && !is_short && !self.is_exhausted() {
            kept = self.attempt(|this| this.scan(count, changed.positions, body));
        }
        match (kept, known) {
            (Err(reason), Some(count @ ..=limits::UNROLLED)) if !self.is_exhausted() => {
                self.unroll(count, body, Some(reason).filter(|_| !is_short))
            }
            (kept, _) => kept,
        }
    }

    /// `reason` is the error that has kept a long loop from staying one.
    fn unroll(&mut self, count: i64, body: Body<'_, 'a, Id>, reason: Option<Error>) -> Result<()> {
        let (site, size) = (self.site, self.graph.size());
        let mut per_site: Option<Vec<_>> = None;
        for index in 0..count {
            if self.frame.alive == Graph::FALSE {
                break;
            }
            let (index, start) = (self.graph.integer(index), self.reads.len());
            body(self, index)?;
            let mut now = self.lists_read(start, |_, at| (at == index).then_some(1));
            if let Some(earlier) = &per_site {
                now.retain(|list| earlier.contains(list));
            }
            per_site = Some(now);
        }
        let nodes = self.graph.size() - size;
        if self.unrolled.as_ref().is_none_or(|own| nodes > own.nodes) {
            let (site, reason) = (site.span(), reason.map(|reason| reason.to_string()));
            self.unrolled = Some(Unrolled {
                site,
                nodes,
                reason,
            });
        }
        self.watch(per_site.filter(|_| count > 1).unwrap_or_default(), false);
        Ok(())
    }

    /// Keeps a loop. If only its first and last iteration wrap around or meet a boundary, they run
    /// apart, which leaves plain neighbours in between.
    fn keep(&mut self, count: Id, changed: &[usize], body: Body<'_, 'a, Id>) -> Result<()> {
        // A loop runs no iterations for a negative count either.
        let count = match *self.graph.node(count) {
            Node::Arithmetic(Operation::Max, count, zero)
                if self.graph.as_integer(zero) == Some(0) =>
            {
                count
            }
            _ => count,
        };
        self.require_countable(count, count);
        let (before, work) = (self.snapshot(), self.work);
        let is_irregular = self.recurrence(count, changed, body)?;
        // The copies of an inner loop must not take a system to its limits.
        let is_cheap = self.work - work <= limits::PEELED_WORK
            && self.work < limits::WORK / 8
            && self.graph.size() < limits::NODES / 8;
        if !is_irregular || !(self.loops.is_empty() || is_cheap) {
            return Ok(());
        }
        self.restore(&before);
        let [zero, one] = [0, 1].map(|n| self.graph.integer(n));
        let [has_first, has_last] =
            [zero, one].map(|n| self.graph.compare(Comparison::Less, n, count));
        let [last, between] = [-1, -2].map(|n| self.graph.offset(count, n));
        let mut peel = || {
            self.when(has_first, |this| body(this, zero))?;
            let is_irregular = self.recurrence(between, changed, &|this, index| {
                let index = this.graph.offset(index, 1);
                body(this, index)
            })?;
            self.when(has_last, |this| body(this, last))?;
            Ok::<_, Error>(is_irregular)
        };
        if peel().unwrap_or(true) {
            self.restore(&before);
            self.recurrence(count, changed, body)?;
        }
        Ok(())
    }
}
