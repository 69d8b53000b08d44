//! The methods of slices and iterators.

use std::rc::Rc;

use hamiltonian_compiler::graph::{Comparison, Graph, Id, Operation};
use syn::Result;

use super::sequence::ENDLESS;
use super::value::{Adapter, Sequence, Stream, Value};
use super::{Evaluator, Outcome};

/// The methods that give the same elements, as an iterator or as a list.
const LISTINGS: &[&str] = &[
    "iter",
    "into_iter",
    "copied",
    "cloned",
    "collect",
    "to_vec",
    "as_slice",
];

impl<'a> Evaluator<'a> {
    pub fn iterator_method(
        &mut self,
        name: &str,
        receiver: &Value<'a>,
        arguments: &[Value<'a>],
    ) -> Result<Option<Value<'a>>> {
        let is_stream = matches!(receiver, Value::Stream(_));
        let stream = |adapter, f: &Value<'a>| Value::stream(receiver.clone(), adapter, f.clone());
        Ok(Some(match (name, arguments) {
            _ if LISTINGS.contains(&name) && arguments.is_empty() => match is_stream {
                true => receiver.clone(),
                false => self.sequence(receiver)?.as_array(),
            },
            ("map", [function]) if is_stream => stream(Adapter::Map, function),
            ("filter", [function]) => stream(Adapter::Filter, function),
            ("flat_map", [function]) => stream(Adapter::FlatMap, function),
            ("flatten", []) => stream(Adapter::FlatMap, &Value::Never),
            ("sum", []) => self.sum(receiver)?,
            ("product", []) => {
                let one = self.neutral(receiver, 1)?;
                self.fold(receiver, one, &Self::multiply)?
            }
            ("fold", [start, function]) => {
                self.fold(receiver, start.clone(), &|this, so_far, item| {
                    this.apply(function, vec![so_far, item])
                })?
            }
            ("len" | "count", []) if !is_stream => {
                let length = self.sequence(receiver)?.length;
                self.require_countable(length, length);
                self.size(length)
            }
            ("is_empty", []) => {
                let length = self.sequence(receiver)?.length;
                let filled = self.is_nonzero(length);
                Value::Bool(self.graph.not(filled))
            }
            ("map" | "zip" | "chain", [other]) => self.combine(name, receiver, other)?.into(),
            ("enumerate" | "rev" | "cycle", []) => self.reorder(name, receiver)?.into(),
            ("skip" | "take" | "step_by" | "windows" | "chunks" | "chunks_exact", [count]) => {
                let (sequence, count) = (self.sequence(receiver)?, self.count(count)?);
                if name != "take" {
                    self.require_countable(sequence.length, count);
                }
                self.require_within(count, i64::from(!matches!(name, "skip" | "take")), i64::MAX);
                self.subdivide(name, &sequence, count).into()
            }
            ("split_at", [middle]) => {
                let (sequence, middle) = (self.sequence(receiver)?, self.integer(middle)?);
                let start = self.graph.integer(0);
                let first = self.slice(&sequence, start, middle)?;
                Value::tuple(vec![first, self.slice(&sequence, middle, sequence.length)?])
            }
            _ => return Ok(None),
        }))
    }

    fn combine(&mut self, name: &str, own: &Value<'a>, other: &Value<'a>) -> Result<Sequence<'a>> {
        let a = self.sequence(own)?;
        let (length, whole, depth) = (a.length, a.whole.clone(), a.depth.max(other.depth()));
        if name == "map" {
            let function = other.clone();
            let apply = move |this: &mut Self, item| this.apply(&function, vec![item]);
            return Ok(Sequence::mapped(&a, depth, apply).covering(whole));
        }
        let b = self.sequence(other)?;
        if name == "chain" {
            let total = self.graph.plus(length, b.length);
            return Ok(Sequence::new(total, depth, move |this, index| {
                let early = this.graph.compare(Comparison::Less, index, length);
                let later = this.graph.minus(index, length);
                this.either_item(early, (&a, index), (&b, later))
            }));
        }
        let is_endless = |length| self.graph.as_integer(length) > Some(ENDLESS / 2);
        let (length, whole) = match (&whole, &b.whole) {
            (Some(first), Some(second)) => {
                self.require_equal_lengths((first, length), (second, b.length));
                (self.better_known(length, b.length), whole)
            }
            _ if is_endless(length) => (b.length, b.whole.clone()),
            _ if is_endless(b.length) => (length, whole),
            _ => (self.least(length, b.length), None),
        };
        let zipped = Sequence::new(length, depth, move |this, index| {
            let (first, second) = (this.item(&a, index)?, this.item(&b, index)?);
            Ok(Value::tuple(vec![first, second]))
        });
        Ok(zipped.covering(whole))
    }

    /// One of two lengths that are equal: the second if that is a literal.
    pub fn better_known(&self, a: Id, b: Id) -> Id {
        self.graph.as_integer(b).map_or(a, |_| b)
    }

    fn least(&mut self, a: Id, b: Id) -> Id {
        self.graph.arithmetic(Operation::Min, a, b)
    }

    fn reorder(&mut self, name: &str, receiver: &Value<'a>) -> Result<Sequence<'a>> {
        let sequence = self.sequence(receiver)?;
        let (length, whole) = (sequence.length, sequence.whole.clone());
        Ok(match name {
            "enumerate" => Sequence::new(length, sequence.depth, move |this, index| {
                let item = this.item(&sequence, index)?;
                Ok(Value::tuple(vec![this.size(index), item]))
            })
            .covering(whole),
            "rev" => {
                self.require_countable(length, length);
                let last = self.graph.offset(length, -1);
                let mirrored = move |this: &mut Self, index| this.graph.minus(last, index);
                Self::reindexed(&sequence, length, mirrored).covering(whole)
            }
            _ => {
                self.require_within(length, 1, i64::MAX);
                Self::reindexed(&sequence, self.graph.integer(ENDLESS), move |this, i| {
                    this.graph.arithmetic(Operation::Rem, i, length)
                })
            }
        })
    }

    fn subdivide(&mut self, name: &str, sequence: &Rc<Sequence<'a>>, count: Id) -> Sequence<'a> {
        let (length, zero) = (sequence.length, self.graph.integer(0));
        match name {
            "skip" => Self::part(sequence, count, self.graph.excess(length, count)),
            "take" => {
                self.note_shortened(sequence);
                Self::part(sequence, zero, self.least(length, count))
            }
            "step_by" => {
                Self::reindexed(sequence, self.divide_up(length, count), move |this, i| {
                    this.times(i, count)
                })
            }
            "windows" => {
                let (sequence, beyond) = (sequence.clone(), self.graph.offset(length, 1));
                let windows = self.graph.excess(beyond, count);
                Sequence::new(windows, sequence.depth, move |_, index| {
                    Ok(Self::part(&sequence, index, count).into())
                })
            }
            _ => self.chunks(sequence.clone(), count, name == "chunks"),
        }
    }

    /// Chunks all have one size, unless literal lengths show that the last is shorter.
    fn chunks(&mut self, sequence: Rc<Sequence<'a>>, size: Id, keeps_rest: bool) -> Sequence<'a> {
        let (length, whole) = (sequence.length, sequence.whole.clone());
        let rest = self.graph.arithmetic(Operation::Rem, length, size);
        let known = self.graph.as_integer(rest);
        if known.is_none() {
            self.require_whole_chunks(length, size, rest);
        }
        let ragged = keeps_rest && known.is_some_and(|rest| rest != 0);
        let count = if ragged {
            self.divide_up(length, size)
        } else {
            self.graph.arithmetic(Operation::Div, length, size)
        };
        let chunks = Sequence::new(count, sequence.depth, move |this, index| {
            let start = this.times(index, size);
            let left = this.graph.minus(length, start);
            let size = if ragged { this.least(size, left) } else { size };
            Ok(Self::part(&sequence, start, size).into())
        });
        chunks.covering(whole.map(|name| format!("the chunks of {name}").into()))
    }

    pub fn sum(&mut self, items: &Value<'a>) -> Outcome<'a> {
        let zero = self.neutral(items, 0)?;
        self.fold(items, zero, &Self::add)
    }

    /// `n` as a real, an integer or a vector, whichever the items are.
    fn neutral(&mut self, items: &Value<'a>, n: i8) -> Outcome<'a> {
        let real = Value::Real(if n == 0 { Graph::ZERO } else { Graph::ONE });
        match self.attempt(|this| this.aside(|this| this.sample(items))) {
            Ok(Value::Integer(item)) => Ok(Value::Integer(self.whole(n.into(), item.ty))),
            Ok(vector) if vector.is_vector() => {
                self.map_vector(&vector, 0, move |_, _| Ok(real.clone()))
            }
            _ => Ok(real),
        }
    }

    /// A value of the type of the items.
    fn sample(&mut self, items: &Value<'a>) -> Outcome<'a> {
        let Value::Stream(stream) = items else {
            let (sequence, first) = (self.sequence(items)?, self.graph.integer(0));
            return self.item(&sequence, first);
        };
        let item = self.nested(|this| this.sample(&stream.source))?;
        match stream.adapter {
            Adapter::Filter => Ok(item),
            Adapter::Flagged => self.flagged(&item).map(|(_, item)| item),
            Adapter::Map => self.adapt(stream, item),
            Adapter::FlatMap => {
                let inner = self.adapt(stream, item)?;
                self.nested(|this| this.sample(&inner))
            }
        }
    }

    /// The adapter's function of one item. `flatten` has none.
    pub fn adapt(&mut self, stream: &Stream<'a>, item: Value<'a>) -> Outcome<'a> {
        match stream.function {
            Value::Never => Ok(item),
            _ => self.apply(&stream.function, vec![item]),
        }
    }
}
