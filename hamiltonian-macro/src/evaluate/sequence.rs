//! Lists of any kind as a length and an element at each index.

use std::rc::Rc;

use hamiltonian_compiler::graph::{Comparison, Id};
use syn::Result;

use super::spelling::Speller;
use super::value::{Sequence, Value};
use super::{Evaluator, Outcome};
use crate::definitions::{Container, Shape};
use crate::limits;

/// The length that stands for an iterator without end.
pub const ENDLESS: i64 = 1 << 60;

impl<'a> Evaluator<'a> {
    pub fn sequence(&mut self, value: &Value<'a>) -> Result<Rc<Sequence<'a>>> {
        let sequence = match value {
            Value::Sequence(sequence) => return Ok(sequence.clone()),
            Value::List(list) if list.container != Container::Tuple => {
                let (list, length) = (list.clone(), self.graph.integer(list.items.len() as i64));
                let container = list.container;
                let sequence = Sequence::new(length, value.depth(), move |this, index| {
                    this.pick(&list.items, index)
                });
                let whole = Some("this array".into());
                sequence.inside(container).covering(whole)
            }
            &Value::Range(Some(start), end) => {
                let length = match end {
                    Some(end) => self.graph.excess(end, start.plain),
                    None => self.graph.integer(ENDLESS),
                };
                Sequence::new(length, 0, move |this, index| {
                    let item = this.graph.plus(start.plain, index);
                    Ok(Value::Integer(start.with(item)))
                })
            }
            Value::Data(place) if place.definition.is_none() => {
                self.stored_list((**place).clone(), Shape::Unknown(None), None)
            }
            Value::Deferred(deferred) if deferred.has_twin => {
                return self.unfold(value).and_then(|twin| self.sequence(&twin));
            }
            Value::Stream(_) => {
                return self.fail(
                    "elements have no positions after `filter` or `flat_map`; do this step \
             before it, or use a `for` loop with `if`",
                );
            }
            _ => return self.mismatch("a list or an iterator", value),
        };
        Ok(Rc::new(sequence))
    }

    /// One of the items, by an index that may be symbolic.
    fn pick(&mut self, items: &[Value<'a>], index: Id) -> Outcome<'a> {
        let Some(last) = items.last() else {
            return self.fail("this array is empty, so it has no elements to read");
        };
        if let Some(at) = self.graph.as_integer(index) {
            return Ok(items.get(at as usize).unwrap_or(last).clone());
        }
        // A long chain of choices would be slow, so a loop with literal bounds is unrolled instead.
        let moves = |item: &Value| {
            item.depth() > 0 || matches!(*item, Value::Real(id) if !self.graph.is_fixed(id))
        };
        if items.len() > limits::SHORT_LIST as usize && items.iter().any(moves) {
            return self.fail(
                "a long array that is built element by element needs literal indices; build it \
                 with `(0..n).map(|i| …).collect()`, or make it a field or a constant",
            );
        }
        let mut earlier = items.iter().enumerate().rev().skip(1);
        earlier.try_fold(last.clone(), |later, (at, item)| {
            let at = self.graph.integer(at as i64);
            let here = self.graph.compare(Comparison::Equal, index, at);
            self.choose(here, item.clone(), later)
        })
    }

    /// The element at an index that is known to be in range.
    pub fn item(&mut self, sequence: &Sequence<'a>, index: Id) -> Outcome<'a> {
        self.nested(|this| (sequence.item)(this, index))
    }

    /// The first of two such elements where the condition holds, and the second elsewhere.
    pub fn either_item(
        &mut self,
        condition: Id,
        (a, i): (&Sequence<'a>, Id),
        (b, j): (&Sequence<'a>, Id),
    ) -> Outcome<'a> {
        self.branch(condition, |this| this.item(a, i), |this| this.item(b, j))
    }

    /// The element at an index that `check` must test.
    pub fn element(&mut self, sequence: &Sequence<'a>, index: Id) -> Outcome<'a> {
        self.require_index(index, sequence.length);
        self.item(sequence, index)
    }

    /// `whole[index]`.
    pub fn index(&mut self, whole: &Value<'a>, index: &Value<'a>) -> Outcome<'a> {
        self.doubts += usize::from((whole.has_twin() || whole.is_matrix()) && index.is_untyped());
        if index.container() == Some(Container::Tuple) {
            return self.matrix_entry(whole, index);
        }
        let sequence = self.sequence(whole)?;
        match *index {
            Value::Range(None, None) => Ok(sequence.as_array()),
            Value::Range(start, end) => {
                if end.is_some() {
                    self.note_shortened(&sequence);
                }
                let start = start.map_or(self.graph.integer(0), |start| start.plain);
                self.slice(&sequence, start, end.unwrap_or(sequence.length))
            }
            _ => {
                let index = self.integer(index)?;
                self.element(&sequence, index)
            }
        }
    }

    /// `whole[(i, j)]`.
    fn matrix_entry(&mut self, whole: &Value<'a>, index: &Value<'a>) -> Outcome<'a> {
        if let (Value::Data(_), Some(matrix), Some(at)) =
            (whole, self.quote(whole), self.quote(index))
        {
            let (tokens, position) = (matrix.tokens, at.tokens);
            let entry = self.verbatim(quote::quote!(#tokens[#position]), matrix.local || at.local);
            return Ok(entry);
        }
        let whole = self.unfold(whole)?;
        if whole.is_untyped() {
            return self.fail(
                "the size of this matrix is not visible, or is over 16; give its type, as in `let m: Matrix3<f64> = …`, or store it as `Vec<Vec<f64>>`",
            );
        }
        let (index, entries) = (self.linear_index(&whole, index)?, self.sequence(&whole)?);
        self.item(&entries, index)
    }

    pub fn slice(&mut self, sequence: &Rc<Sequence<'a>>, start: Id, end: Id) -> Outcome<'a> {
        self.require_slice(start, end, sequence.length);
        let part = Self::part(sequence, start, self.graph.minus(end, start));
        let is_array = sequence.container == Container::Array;
        let stored = sequence.place.as_ref().filter(|_| is_array);
        let speller = Speller::new(&self.graph, &self.sources, false);
        let place = stored.and_then(|whole| speller.slice(whole, [start, end]));
        Ok(Sequence { place, ..part }.into())
    }

    /// `length` elements from `start` on.
    pub fn part(sequence: &Rc<Sequence<'a>>, start: Id, length: Id) -> Sequence<'a> {
        Self::reindexed(sequence, length, move |this, index| {
            this.graph.plus(start, index)
        })
    }

    /// The sequence whose element i is element `position(i)` of another.
    pub fn reindexed(
        sequence: &Rc<Sequence<'a>>,
        length: Id,
        position: impl Fn(&mut Self, Id) -> Id + 'a,
    ) -> Sequence<'a> {
        let sequence = sequence.clone();
        Sequence::new(length, sequence.depth, move |this, index| {
            let index = position(this, index);
            this.item(&sequence, index)
        })
    }

    /// `first().unwrap()` or `last().unwrap()`.
    pub fn end_of(&mut self, list: &Value<'a>, last: bool) -> Outcome<'a> {
        let sequence = self.sequence(list)?;
        let index = match last {
            true => self.graph.offset(sequence.length, -1),
            false => self.graph.integer(0),
        };
        self.element(&sequence, index)
    }

    /// The elements one by one, if there are not too many and their number is known.
    pub fn items(&mut self, value: &Value<'a>) -> Result<Option<(Container, Vec<Value<'a>>)>> {
        match value {
            Value::List(list) => {
                self.work += list.items.len() / 16;
                Ok(Some((list.container, list.items.clone())))
            }
            Value::Sequence(sequence) => match self.graph.as_integer(sequence.length) {
                Some(length @ 0..=limits::UNROLLED) => {
                    let items = (0..length).map(|at| {
                        let at = self.graph.integer(at);
                        self.item(sequence, at)
                    });
                    Ok(Some((sequence.container, items.collect::<Result<_>>()?)))
                }
                _ => Ok(None),
            },
            _ => Ok(None),
        }
    }
}
