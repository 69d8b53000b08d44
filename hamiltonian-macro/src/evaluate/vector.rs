//! nalgebra's vectors.

use hamiltonian_compiler::graph::{Comparison, Function, Graph, Id};
use proc_macro2::Span;
use syn::{BinOp, Ident, Result};

use super::value::{Sequence, Value};
use super::{Evaluator, Outcome, fail};
use crate::definitions::{Container, Length};
use crate::limits::SHORT_LIST;

impl<'a> Evaluator<'a> {
    /// A sequence as a vector. The entries of a short one are worked out at once.
    pub fn vector(&mut self, sequence: Sequence<'a>) -> Outcome<'a> {
        let length = self.graph.as_integer(sequence.length);
        let is_short = length.is_some_and(|n| n <= SHORT_LIST);
        let value = sequence.inside(Container::Vector).into();
        let items = if is_short { self.items(&value)? } else { None };
        Ok(items.map_or(value, |(container, items)| Value::list(container, items)))
    }

    /// `function` of each entry. It holds values at most `depth` deep.
    pub fn map_vector(
        &mut self,
        vector: &Value<'a>,
        depth: usize,
        function: impl Fn(&mut Self, Value<'a>) -> Outcome<'a> + 'a,
    ) -> Outcome<'a> {
        let entries = self.sequence(vector)?;
        self.vector(Sequence::mapped(&entries, depth, function))
    }

    /// `a op b`, entry by entry.
    fn entrywise(&mut self, op: BinOp, a: &Value<'a>, b: &Value<'a>) -> Outcome<'a> {
        let (a, b) = (self.sequence(a)?, self.sequence(b)?);
        self.require_equal_lengths(("one vector", a.length), ("the other", b.length));
        let (length, depth) = (self.better_known(a.length, b.length), a.depth.max(b.depth));
        self.vector(Sequence::new(length, depth, move |this, index| {
            let (x, y) = (this.entry(&a, index)?, this.entry(&b, index)?);
            this.real_operator(op, &Value::Real(x), &Value::Real(y), false)
        }))
    }

    fn entry(&mut self, vector: &Sequence<'a>, index: Id) -> Result<Id> {
        let entry = self.item(vector, index)?;
        self.written(&entry)
    }

    pub fn vector_operator(&mut self, op: BinOp, a: Value<'a>, b: Value<'a>) -> Outcome<'a> {
        let (vector, scalar) = match (op, a.is_vector(), b.is_vector()) {
            (BinOp::Add(_) | BinOp::Sub(_), ..) => return self.entrywise(op, &a, &b),
            (BinOp::Mul(_) | BinOp::Div(_), true, false) => (a, b),
            (BinOp::Mul(_), false, true) => (b, a),
            // Only a vector of one entry fits on the right.
            (BinOp::Mul(_), true, true) if self.has_one_entry(&b) => {
                return self.matrix_product(&a, &b);
            }
            _ => {
                let message = "vectors can be added, subtracted and scaled; use `dot`, `cross` or `component_mul` for a product";
                return fail(op, message);
            }
        };
        self.scaled(op, &vector, &scalar)
    }

    fn has_one_entry(&mut self, vector: &Value<'a>) -> bool {
        let entries = self.sequence(vector);
        entries.is_ok_and(|entries| self.graph.as_integer(entries.length) == Some(1))
    }

    fn scaled(&mut self, op: BinOp, vector: &Value<'a>, scalar: &Value<'a>) -> Outcome<'a> {
        let scalar = self.written(scalar)?;
        self.map_vector(vector, 0, move |this, entry| {
            this.real_operator(op, &entry, &Value::Real(scalar), false)
        })
    }

    /// The sum of a vector's entries. Short vectors never become loops.
    fn entry_sum(&mut self, vector: &Value<'a>) -> Outcome<'a> {
        let Value::List(list) = vector else {
            return self.sum(vector);
        };
        let (plus, zero) = (BinOp::Add(Default::default()), Value::Real(Graph::ZERO));
        let add = |sum, entry| self.real_operator(plus, &sum, entry, false);
        list.items.iter().try_fold(zero, add)
    }

    fn dot(&mut self, a: &Value<'a>, b: &Value<'a>) -> Outcome<'a> {
        let products = self.entrywise(BinOp::Mul(Default::default()), a, b)?;
        self.entry_sum(&products)
    }

    fn norm(&mut self, a: &Value<'a>) -> Outcome<'a> {
        let square = self.dot(a, a)?;
        self.method(&Ident::new("sqrt", Span::call_site()), square, Vec::new())
    }

    /// acos(a·b / |a||b|), or 0 if a vector is zero.
    fn angle(&mut self, a: &Value<'a>, b: &Value<'a>) -> Outcome<'a> {
        let (dot, norms) = (self.dot(a, b)?, (self.norm(a)?, self.norm(b)?));
        let scale =
            self.real_operator(BinOp::Mul(Default::default()), &norms.0, &norms.1, false)?;
        let (dot, scale) = (self.real(&dot)?, self.real(&scale)?);
        let mut cosine = self.graph.divide(dot, scale);
        // `acos` confines only a quotient that moves.
        if self.graph.is_fixed(cosine) {
            cosine = self.graph.call(Function::Confine, cosine);
        }
        let angle = self.graph.call(Function::Acos, cosine);
        let is_void = self.graph.compare(Comparison::Equal, scale, Graph::ZERO);
        Ok(Value::Real(self.graph.select(is_void, Graph::ZERO, angle)))
    }

    /// aᵢbⱼ − aⱼbᵢ.
    fn minor(&mut self, a: &Value<'a>, b: &Value<'a>, i: i64, j: i64) -> Outcome<'a> {
        let mut product = |i, j| -> Result<Id> {
            let [i, j] = [i, j].map(|at| self.literal_size(at as usize));
            let (x, y) = (self.index(a, &i)?, self.index(b, &j)?);
            let (x, y) = (self.real(&x)?, self.real(&y)?);
            Ok(self.graph.multiply(x, y))
        };
        let (first, second) = (product(i, j)?, product(j, i)?);
        Ok(Value::Real(self.graph.sub(first, second)))
    }

    pub fn vector_method(
        &mut self,
        name: &str,
        a: &Value<'a>,
        arguments: &[Value<'a>],
    ) -> Result<Option<Value<'a>>> {
        let times = BinOp::Mul(Default::default());
        let over = BinOp::Div(Default::default());
        match (name, arguments) {
            ("dot", [b]) => self.dot(a, b),
            ("norm_squared" | "magnitude_squared", []) => self.dot(a, a),
            ("norm" | "magnitude", []) => self.norm(a),
            ("normalize", []) => self.norm(a).and_then(|norm| self.scaled(over, a, &norm)),
            ("metric_distance", [b]) => self
                .entrywise(BinOp::Sub(Default::default()), a, b)
                .and_then(|d| self.norm(&d)),
            ("scale", [factor]) => self.scaled(times, a, factor),
            ("unscale", [factor]) => self.scaled(over, a, factor),
            ("component_mul", [b]) => self.entrywise(times, a, b),
            ("component_div", [b]) => self.entrywise(over, a, b),
            ("angle", [b]) => self.angle(a, b),
            ("perp", [b]) => self.minor(a, b, 0, 1),
            ("cross", [b]) => {
                let minor = |this: &mut Self, (i, j)| this.minor(a, b, i, j);
                let entries = self.try_map([(1, 2), (2, 0), (0, 1)], minor)?;
                Ok(Value::list(Container::Vector, entries))
            }
            ("xy", []) => {
                let sequence = self.sequence(a)?;
                let start = self.graph.integer(0);
                let two = self.graph.integer(2);
                self.vector(Self::part(&sequence, start, two))
            }
            ("sum", []) => self.entry_sum(a),
            ("map", [function]) if a.is_vector() => {
                let function = function.clone();
                self.map_vector(a, function.depth(), move |this, entry| {
                    this.apply(&function, vec![entry])
                })
            }
            _ => return self.iterator_method(name, a, arguments),
        }
        .map(Some)
    }

    /// An associated function of a vector type, such as `Vector3::new`.
    pub fn vector_function(
        &mut self,
        name: &Ident,
        length: Length<'a>,
        mut arguments: Vec<Value<'a>>,
    ) -> Outcome<'a> {
        let word = name.to_string();
        let entry = match (word.as_str(), &arguments[..]) {
            ("new", _) => {
                let entries = self.try_map(&arguments, Self::written)?;
                return Ok(Value::reals(Container::Vector, entries));
            }
            ("from" | "from_column_slice" | "from_row_slice" | "from_iterator", [entries]) => {
                let entries = self.sequence(entries)?;
                if let Length::Open = length {
                    return self.vector(Sequence::clone(&entries));
                }
                let (start, length) = (self.graph.integer(0), self.length(length)?);
                self.require_equal_lengths(("the vector", length), ("its source", entries.length));
                return self.vector(Self::part(&entries, start, length));
            }
            ("from_fn", [function]) => {
                let (function, length) = (function.clone(), self.length(length)?);
                let (column, depth) = (self.literal_size(0), function.depth());
                return self.vector(Sequence::new(length, depth, move |this, index| {
                    this.apply(&function, vec![this.size(index), column.clone()])
                }));
            }
            ("zeros", []) => Graph::ZERO,
            ("repeat" | "from_element", [entry]) => self.real(entry)?,
            ("x" | "y" | "z", []) => {
                let axis = self.graph.integer(i64::from(word.as_bytes()[0] - b'x'));
                let length = self.length(length)?;
                return self.vector(Sequence::new(length, 0, move |this, index| {
                    let here = this.graph.compare(Comparison::Equal, index, axis);
                    this.widen(&Value::Bool(here)).map(Value::Real)
                }));
            }
            (_, [first, ..]) if first.is_vector() => {
                return self.method(name, first.clone(), arguments.split_off(1));
            }
            _ => {
                let message = format!(
                    "`{name}` is not supported for vectors; build this one with `new` or `from`"
                );
                return fail(name, message);
            }
        };
        let length = self.length(length)?;
        self.vector(Sequence::new(length, 0, move |_, _| Ok(Value::Real(entry))))
    }
}
