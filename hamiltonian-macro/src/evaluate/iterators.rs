//! The methods of slices and iterators.

use std::rc::Rc;

use hamiltonian_compiler::graph::{Comparison, Graph, Id, Operation};
use syn::Result;

use super::Evaluator;
use super::sequence::ENDLESS;
use super::value::{Adapter, Sequence, Stream, Value, depth_above};
use crate::definitions::Container;

impl<'a> Evaluator<'a> {
    pub(super) fn iterator_method(
        &mut self,
        name: &str,
        receiver: &Value<'a>,
        arguments: &[Value<'a>],
    ) -> Result<Option<Value<'a>>> {
        let is_stream = matches!(receiver, Value::Stream(_));
        let stream = |adapter, function: &Value<'a>| {
            let (source, function) = (receiver.clone(), function.clone());
            let depth = depth_above([&source, &function]);
            Value::Stream(Rc::new(Stream {
                source,
                adapter,
                function,
                depth,
            }))
        };
        Ok(Some(match (name, arguments) {
            (
                "iter" | "into_iter" | "copied" | "cloned" | "collect" | "to_vec" | "as_slice",
                [],
            ) => match is_stream {
                true => receiver.clone(),
                false => Sequence::clone(&*self.sequence(receiver)?)
                    .inside(Container::Array)
                    .into(),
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
                let halves = vec![
                    self.slice(&sequence, start, middle)?,
                    self.slice(&sequence, middle, sequence.length)?,
                ];
                Value::list(Container::Tuple, halves)
            }
            _ => return Ok(None),
        }))
    }

    fn combine(
        &mut self,
        name: &str,
        receiver: &Value<'a>,
        other: &Value<'a>,
    ) -> Result<Sequence<'a>> {
        let a = self.sequence(receiver)?;
        let (length, whole, depth) = (a.length, a.whole.clone(), a.depth.max(other.depth()));
        if name == "map" {
            let function = other.clone();
            let mapped = Sequence::new(length, depth, move |this, index| {
                let item = this.item(&a, index)?;
                this.apply(&function, vec![item])
            });
            return Ok(mapped.covering(whole));
        }
        let b = self.sequence(other)?;
        if name == "chain" {
            return Ok(Sequence::new(
                self.graph.plus(length, b.length),
                depth,
                move |this, index| {
                    let early = this.graph.compare(Comparison::Less, index, length);
                    let later = this.graph.minus(index, length);
                    this.branch(
                        early,
                        |this| this.item(&a, index),
                        |this| this.item(&b, later),
                    )
                },
            ));
        }
        let is_endless = |length| {
            self.graph
                .as_integer(length)
                .is_some_and(|n| n > ENDLESS / 2)
        };
        let (length, whole) = match (&whole, &b.whole) {
            (Some(first), Some(second)) => {
                self.require_equal_lengths((first, length), (second, b.length));
                (
                    if self.graph.as_integer(b.length).is_some() {
                        b.length
                    } else {
                        length
                    },
                    whole,
                )
            }
            _ if is_endless(length) => (b.length, b.whole.clone()),
            _ if is_endless(b.length) => (length, whole),
            _ => (
                self.graph.arithmetic(Operation::Min, length, b.length),
                None,
            ),
        };
        let zipped = Sequence::new(length, depth, move |this, index| {
            Ok(Value::list(
                Container::Tuple,
                vec![this.item(&a, index)?, this.item(&b, index)?],
            ))
        });
        Ok(zipped.covering(whole))
    }

    fn reorder(&mut self, name: &str, receiver: &Value<'a>) -> Result<Sequence<'a>> {
        let sequence = self.sequence(receiver)?;
        let (length, whole) = (sequence.length, sequence.whole.clone());
        Ok(match name {
            "enumerate" => Sequence::new(length, sequence.depth, move |this, index| {
                Ok(Value::list(
                    Container::Tuple,
                    vec![this.size(index), this.item(&sequence, index)?],
                ))
            })
            .covering(whole),
            "rev" => {
                self.require_countable(length, length);
                let last = self.graph.offset(length, -1);
                Self::reindexed(&sequence, length, move |this, index| {
                    this.graph.minus(last, index)
                })
                .covering(whole)
            }
            _ => {
                self.require_within(length, 1, i64::MAX);
                Self::reindexed(
                    &sequence,
                    self.graph.integer(ENDLESS),
                    move |this, index| this.graph.arithmetic(Operation::Rem, index, length),
                )
            }
        })
    }

    fn subdivide(&mut self, name: &str, sequence: &Rc<Sequence<'a>>, count: Id) -> Sequence<'a> {
        let (length, zero) = (sequence.length, self.graph.integer(0));
        match name {
            "skip" => Self::part(sequence, count, self.graph.excess(length, count)),
            "take" => {
                self.note_shortened(sequence);
                Self::part(
                    sequence,
                    zero,
                    self.graph.arithmetic(Operation::Min, length, count),
                )
            }
            "step_by" => Self::reindexed(
                sequence,
                self.divide_up(length, count),
                move |this, index| this.graph.arithmetic(Operation::Mul, index, count),
            ),
            "windows" => {
                let (sequence, beyond) = (sequence.clone(), self.graph.offset(length, 1));
                Sequence::new(
                    self.graph.excess(beyond, count),
                    sequence.depth,
                    move |_, index| Ok(Self::part(&sequence, index, count).into()),
                )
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
            let start = this.graph.arithmetic(Operation::Mul, index, size);
            let left = this.graph.minus(length, start);
            let size = if ragged {
                this.graph.arithmetic(Operation::Min, size, left)
            } else {
                size
            };
            Ok(Self::part(&sequence, start, size).into())
        });
        chunks.covering(whole.map(|name| format!("the chunks of {name}").into()))
    }

    pub(super) fn sum(&mut self, items: &Value<'a>) -> Result<Value<'a>> {
        let zero = self.neutral(items, 0)?;
        self.fold(items, zero, &Self::add)
    }

    /// `n` as a real, an integer or a vector, whichever the items are.
    fn neutral(&mut self, items: &Value<'a>, n: i8) -> Result<Value<'a>> {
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
    fn sample(&mut self, items: &Value<'a>) -> Result<Value<'a>> {
        let Value::Stream(stream) = items else {
            let (sequence, first) = (self.sequence(items)?, self.graph.integer(0));
            return self.item(&sequence, first);
        };
        let item = self.nested(|this| this.sample(&stream.source))?;
        match stream.adapter {
            Adapter::Filter => Ok(item),
            Adapter::Flagged => self.flagged(&item).map(|(_, item)| item),
            Adapter::Map => self.adapt(stream, item),
            Adapter::FlatMap => self
                .adapt(stream, item)
                .and_then(|inner| self.nested(|this| this.sample(&inner))),
        }
    }

    /// The adapter's function of one item. `flatten` has none.
    pub(super) fn adapt(&mut self, stream: &Stream<'a>, item: Value<'a>) -> Result<Value<'a>> {
        match stream.function {
            Value::Never => Ok(item),
            _ => self.apply(&stream.function, vec![item]),
        }
    }
}
