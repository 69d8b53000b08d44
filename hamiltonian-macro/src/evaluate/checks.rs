//! What the generated `check` requires of the sizes.
//!
//! Besides all that would panic in Rust, it reports lists that do not fit each other: a list with
//! one parameter for each site whose tail is never read, and a state with a tail that none reads.

use std::collections::HashSet;
use std::rc::Rc;

use hamiltonian_compiler::graph::{
    Action, Comparison, Effect, Graph, Id, Kind, Method, Node, Reading, Routine, Side, SourceId,
    input,
};
use quote::quote;
use syn::Expr;

use super::integers::LONGEST;
use super::value::{Sequence, Value};
use super::{Evaluator, Outcome, Sizes, Task};
use crate::print::quotation;
use crate::sources::Root;

const OVERFLOWS: &str =
    "overflows the type of its integers, {} and {}; give them a wider type, with `as` or a suffix";

/// p, q, or a list of parameters.
#[derive(Clone, PartialEq, Eq)]
pub struct Watch {
    name: Rc<str>,
    side: Option<Side>,
    length: Id,
}

pub struct Read {
    list: Watch,
    loops: Vec<Id>,
    index: Id,
}

/// Text for a format string, with code in backticks.
fn escaped(text: &str) -> String {
    text.replace('{', "{{").replace('}', "}}")
}

impl<'a> Evaluator<'a> {
    /// The condition under which Rust gets here.
    pub fn here(&mut self) -> Id {
        self.graph.and(self.outer, self.frame.alive)
    }

    /// A flag that holds if Rust could get here, for some state.
    pub fn reach(&mut self) -> Id {
        let here = self.here();
        if self.graph.kind(here) == Kind::Mask {
            self.work += self.graph.depth(here) as usize / 16;
        }
        self.graph.possible(here)
    }

    pub fn open_loops(&self) -> Vec<Id> {
        self.loops.iter().map(|open| open.0).collect()
    }

    /// Requires a condition here. The message follows the user's expression, and has a `{}` for
    /// each value.
    pub fn require(&mut self, condition: Id, message: &str, values: &[Id]) {
        if condition == Graph::TRUE || !self.recording {
            return;
        }
        let reach = self.reach();
        let elsewhere = self.graph.not(reach);
        let condition = self.graph.or(elsewhere, condition);
        // Placeholders belong to a trial run, or to a count that nothing can read.
        if condition != Graph::TRUE && !self.graph.reads(condition, input::OTHER) {
            self.work += 16;
            let message = format!("`{}` {message}", escaped(&quotation(self.site)));
            let action = Action::Require(condition, message, values.to_vec());
            let loops = self.open_loops();
            self.requirements.push(Effect { loops, action });
        }
    }

    /// Whether each value is at most the next.
    fn ascending(&mut self, values: &[Id]) -> Id {
        values.windows(2).fold(Graph::TRUE, |all, pair| {
            let ordered = self.graph.compare(Comparison::AtMost, pair[0], pair[1]);
            self.graph.and(all, ordered)
        })
    }

    pub fn require_index(&mut self, index: Id, length: Id) {
        let bounds = [self.graph.integer(0), index, self.graph.offset(length, -1)];
        let inside = self.ascending(&bounds);
        let message = "is out of range: the index is {} and the length is {}; mend the index, or \
             the length of the list";
        self.require(inside, message, &[index, length]);
    }

    pub fn require_slice(&mut self, start: Id, end: Id, length: Id) {
        let bounds = [self.graph.integer(0), start, end, length];
        let inside = self.ascending(&bounds);
        let message = "is out of range: it takes {}..{} and the length is {}; mend the range, or \
             the length of the list";
        self.require(inside, message, &[start, end, length]);
    }

    pub fn require_no_overflow(&mut self, holds: Id, is_below_zero: bool, values: [Id; 2]) {
        let message = match is_below_zero {
            true => {
                "is below zero, which an unsigned integer cannot be: it is {} - {}; add before subtracting, or guard it with `if`"
            }
            false => OVERFLOWS,
        };
        self.require(holds, message, &values);
    }

    /// Drops those in a loop that reals end. A series may well have a range that it could never run through.
    pub fn excuse_overflows(&mut self, variable: Id) {
        self.requirements.retain(|effect| {
            let is_overflow = matches!(&effect.action, Action::Require(_, message, _) if message.ends_with(OVERFLOWS));
            !(is_overflow && effect.loops.contains(&variable))
        });
    }

    /// Requires that the graph's integers have followed this value.
    pub fn require_followed(&mut self, holds: Id, value: Id) {
        let message = "comes to {} here, but by way of a number too large for an index, or for a loop to start from or carry; keep those below 10¹², with `min` or `%` before adding an index";
        self.require(holds, message, &[value]);
    }

    /// Whether a length is that of a range which may be longer than any list.
    pub fn may_be_vast(&self, length: Id) -> bool {
        let is_integer = |id| self.graph.kind(id) == Kind::Integer;
        let nodes = self.graph.reachable(&[length], is_integer);
        nodes.into_iter().any(|id| {
            matches!(self.graph.node(id), Node::Typed(..)) || self.graph.form(id).0 > LONGEST
        })
    }

    /// Requires that a `count` is as short as a list, if it goes through such a `length`.
    pub fn require_countable(&mut self, length: Id, count: Id) {
        if self.may_be_vast(length) {
            let longest = self.graph.integer(LONGEST);
            let is_short = self.ascending(&[count, longest]);
            let message =
                "goes through more than 2³⁰ items of a range; give that an end nearer to its start";
            self.require(is_short, message, &[]);
        }
    }

    /// Requires that two values of unknown type, if they are integers, compare as their `f64`s do.
    pub fn require_distinct_reals(&mut self, a: &Value<'a>, b: &Value<'a>) {
        let (Value::Data(a), Value::Data(b)) = (a, b) else {
            self.require_exact_reals(a);
            return self.require_exact_reals(b);
        };
        let operands =
            [a, b].map(|place| self.integer_from(place.source(Reading::Typed), &place.indices));
        self.require_no_rounding(Method::Confusion, &operands);
    }

    /// Requires that any integers in a value of unknown type are `f64`s too.
    pub fn require_exact_reals(&mut self, value: &Value<'a>) {
        match value {
            Value::Data(place) => {
                let typed = self.integer_from(place.source(Reading::Typed), &place.indices);
                self.require_no_rounding(Method::Rounding, &[typed]);
            }
            Value::Deferred(deferred) if !self.is_exhausted() => {
                self.work += 1;
                (deferred.operands.iter()).for_each(|operand| self.require_exact_reals(operand));
            }
            _ => {}
        }
    }

    fn require_no_rounding(&mut self, test: Method, operands: &[Id]) {
        let fault = self.graph.typed(test, operands);
        let is_at_fault = self.is_nonzero(fault);
        let holds = self.graph.not(is_at_fault);
        self.require(holds, "has {}, which is too large for an `f64`, and whose type is not visible; give that with `let x: u64 = …`", &operands[..1]);
    }

    /// Requires that a side of a comparison that is left to rustc is not NaN.
    pub fn require_number(&mut self, Root { tokens, local }: Root) {
        let Some(Value::Data(place)) =
            self.spelled(local, |_, _| Some(quote!(__rt::is_nan(&#tokens))))
        else {
            return;
        };
        // Unlike a flag, a `Typed` stays out of the layout that checkpoints hold.
        let is_nan = self.integer_from(place.source(Reading::Typed), &[]);
        let operands = [is_nan, self.graph.integer(1)];
        let is_nan = self.graph.typed(Method::Saturated, &operands);
        let is_number = self.graph.compare(Comparison::Less, is_nan, operands[1]);
        let message =
            "compares a parameter that is NaN; give it a number, or an infinity for no limit";
        self.require(is_number, message, &[]);
    }

    pub fn require_interval(&mut self, is_ordered: Id, ends: [Id; 2]) {
        let message = "has the least value {} and the greatest {}; put them in order";
        self.require(is_ordered, message, &ends);
    }

    pub fn require_divisor(&mut self, divisor: Id) {
        let nonzero = self.is_nonzero(divisor);
        let message = "divides an integer by zero; make the divisor positive";
        self.require(nonzero, message, &[]);
    }

    /// Requires least ≤ value ≤ greatest. The ends of the range of `i64` are no limits.
    pub fn require_within(&mut self, value: Id, least: i64, greatest: i64) {
        if least != i64::MIN {
            let bounds = [self.graph.integer(least), value];
            self.require_limit(bounds, value, format!("least {least}"));
        }
        if greatest != i64::MAX {
            let bounds = [value, self.graph.integer(greatest)];
            self.require_limit(bounds, value, format!("most {greatest}"));
        }
    }

    fn require_limit(&mut self, bounds: [Id; 2], value: Id, limit: String) {
        let inside = self.ascending(&bounds);
        let message = format!("is given {{}}; it needs at {limit}");
        self.require(inside, &message, &[value]);
    }

    pub fn require_equal_lengths(&mut self, a: (&str, Id), b: (&str, Id)) {
        let equal = self.graph.compare(Comparison::Equal, a.1, b.1);
        let message = format!(
            "pairs lists of different lengths: {{}} for {} and {{}} for {}; give them \
             one length, or cut one with `take`",
            escaped(a.0),
            escaped(b.0)
        );
        self.require(equal, &message, &[a.1, b.1]);
    }

    pub fn require_whole_chunks(&mut self, length: Id, size: Id, rest: Id) {
        let ragged = self.is_nonzero(rest);
        let even = self.graph.not(ragged);
        let message = "leaves a remainder: the length is {} and the chunks have {}; make the \
             length a multiple of that";
        self.require(even, message, &[length, size]);
    }

    pub fn assertion(&mut self, condition: &'a Expr) -> Outcome<'a> {
        self.site = condition;
        let holds = self.test(condition)?;
        let here = self.here();
        if self.graph.kind(holds) == Kind::Mask || self.graph.kind(here) == Kind::Mask {
            return self.fail(
                "only integers and lengths can be asserted, because kernels never panic; \
             check `f64` parameters in a constructor",
            );
        }
        let message = "is asserted but false; mend the sizes or the parameters";
        self.require(holds, message, &[]);
        Ok(Value::unit())
    }

    /// All requirements, each once. Those outside loops come first, as they name the root cause.
    pub fn requirements(&mut self) -> Routine {
        let mut seen = HashSet::new();
        let mut effects = std::mem::take(&mut self.requirements);
        effects.retain(|effect| match effect.action {
            Action::Require(condition, ..) => seen.insert((effect.loops.clone(), condition)),
            _ => true,
        });
        Routine::doing(effects)
    }

    /// Notes an index that `check` will have tested, if every iteration of the loop uses it.
    pub fn note_in_range(&mut self, table: Option<SourceId>, index: Id) {
        if let Some(&(variable, reach)) = self.loops.last()
            && self.recording
            && self.graph.variables(index).last() == Some(&variable)
            && self.reach() == reach
        {
            self.graph.in_range.insert((table, index));
        }
    }

    pub fn note_read(&mut self, name: Rc<str>, side: Option<Side>, length: Id, index: Id) {
        if self.recording && self.graph.is_fixed(index) {
            let (list, loops) = (Watch { name, side, length }, self.open_loops());
            self.reads.push(Read { list, loops, index });
        }
    }

    /// Notes a slice with an end, or a `take`. Outside loops, it shows that a tail is meant to stay
    /// unread.
    pub fn note_shortened(&mut self, list: &Sequence<'a>) {
        if self.loops.is_empty() && self.recording {
            self.shortened.extend(list.whole.clone());
        }
    }

    /// Evaluates a bracket. If H loops over sites, what only the bracket reads of them does not count as read.
    pub fn apart_from_sites(&mut self, sizes: &Sizes, bracket: impl Task<'a>) -> Outcome<'a> {
        let is_state = |read: &Read| read.list.side.is_some();
        let is_in_loop = |read: &Read| is_state(read) && !read.loops.is_empty();
        let has_loop = self.reads.iter().any(is_in_loop);
        let has_sites = sizes.counts.len() > 1 && has_loop && !self.shortened.contains(&"z".into());
        let (start, value) = (self.reads.len(), bracket(self)?);
        let own = self.reads.split_off(start).into_iter();
        self.reads
            .extend(own.filter(|read| !(has_sites && is_state(read))));
        Ok(value)
    }

    /// The lists whose index has a stride, from read number `start` on.
    pub fn lists_read(
        &self,
        start: usize,
        stride: impl Fn(&Graph, Id) -> Option<i64>,
    ) -> Vec<(Watch, i64)> {
        let mut lists: Vec<(Watch, i64)> = Vec::new();
        for read in &self.reads[start..] {
            if let Some(stride) = stride(&self.graph, read.index)
                && lists.iter().all(|known| known.0 != read.list)
            {
                lists.push((read.list.clone(), stride.saturating_abs()));
            }
        }
        lists
    }

    /// Watches the parameters that one loop reads in step with the state, and the state too if the
    /// length of a parameter list sets the loop's count.
    pub fn watch(&mut self, lists: Vec<(Watch, i64)>, counted_by_list: bool) {
        let (state, parameters): (Vec<_>, Vec<_>) =
            lists.into_iter().partition(|list| list.0.side.is_some());
        let Some(&(_, stride)) = state.first().filter(|_| !parameters.is_empty()) else {
            return;
        };
        let state = state.into_iter().filter(|_| counted_by_list);
        for (list, _) in parameters.into_iter().chain(state) {
            if self.watches.iter().all(|known| known.0 != list) {
                self.watches.push((list, stride));
            }
        }
    }

    /// The routines that find how far each watched list is read, and then judge that. `count` is
    /// the number of elements in q, and `length` the number of reals.
    pub fn coverage(&mut self, count: Option<Id>, length: Id) -> Vec<Routine> {
        let (Some(count), reads) = (count, std::mem::take(&mut self.reads)) else {
            return Vec::new();
        };
        let mut watches = std::mem::take(&mut self.watches);
        watches.retain(|(list, _)| list.side.is_some() || !self.shortened.contains(&list.name));
        // A state of open length must have its tail read in p or in q.
        let either = Watch {
            name: "".into(),
            side: None,
            length: count,
        };
        watches.extend((*self.graph.node(count) == Node::Count).then(|| (either.clone(), 1)));
        let (mut touches, mut verdicts) = (Vec::new(), Vec::new());
        for (number, (list, stride)) in watches.iter().enumerate() {
            let is_watched =
                |read: &&Read| read.list == *list || *list == either && read.list.side.is_some();
            let is_complete = |read: &Read| {
                read.loops == [read.index] && self.graph.count_of(read.index) == list.length
            };
            if reads.iter().filter(is_watched).any(is_complete) {
                continue;
            }
            let (reached, mut seen) = (self.graph.insert(Node::Reached(number)), HashSet::new());
            let watched = reads.iter().filter(is_watched);
            let distinct = watched.filter(|read| seen.insert((&read.loops, read.index)));
            touches.extend(distinct.map(|read| Effect {
                loops: read.loops.clone(),
                action: Action::Touch(reached, read.index),
            }));
            verdicts.push(self.verdict(list, *stride, reached, [count, length]));
        }
        vec![Routine::doing(touches), Routine::doing(verdicts)]
    }

    /// Requires that a list's last site is among the entries that are `reached`. Parameters are
    /// excused if they have one entry for each site, and the state if it is a single site.
    fn verdict(
        &mut self,
        list: &Watch,
        stride: i64,
        reached: Id,
        [count, length]: [Id; 2],
    ) -> Effect {
        let name = escaped(&list.name);
        let site = self.graph.integer(stride);
        let spanned = self.graph.multiple(stride, list.length);
        let (subject, remedy) = match list.side {
            None if name.is_empty() && self.system.is_poisson() => (
                "`z` has".to_owned(),
                "shorten it, lengthen the parameters that set its loops, or if only the bracket is to read the rest, take `&z[..n]` in the energy",
            ),
            None if name.is_empty() => (
                "`p` and `q` have".to_owned(),
                "shorten them, or lengthen the parameters that set its loops",
            ),
            None => (
                format!("`{name}` has"),
                "lengthen `p` and `q`, or shorten it, as with `[..n]`",
            ),
            Some(_) => (
                format!("`{name}` has"),
                "give the lists of parameters an entry for each",
            ),
        };
        let own = list.length;
        let (slack, excuses) = match list.side {
            None if name.is_empty() => (0, vec![]),
            None => (0, vec![(own, count), (own, length), (spanned, count)]),
            Some(_) => (stride - 1, vec![(own, site)]),
        };
        let bounds = [list.length, self.graph.offset(reached, slack)];
        let covered = self.ascending(&bounds);
        let holds = excuses.into_iter().fold(covered, |any, (a, b)| {
            let equal = self.graph.compare(Comparison::Equal, a, b);
            self.graph.or(any, equal)
        });
        let message =
            format!("{subject} {{}} entries, but the energy reads only the first {{}}; {remedy}");
        Effect::once(Action::Require(holds, message, vec![list.length, reached]))
    }
}
