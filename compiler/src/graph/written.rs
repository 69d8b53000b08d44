//! The user's arithmetic on reals, operation by operation as Rust does it.
//!
//! The simplified form of an expression agrees with that to rounding, which is not enough for `floor`: 49 · (1/49) is below 1.
//! So the evaluator's values are the *written* nodes, each with a *simple* one. H is made of the simple ones, and reads
//! the written ones only where it rounds, or where it compares parameters.

use std::f64::consts::{LN_2, LN_10};

use super::{Carried, Comparison, Function, Graph, Id, Node, Scan, Yield};

/// The function that marks the divisor of a remainder.
const PERIOD: &str = "period";

/// One of `+ - * /`.
#[derive(Clone, Copy, PartialEq)]
pub enum Arithmetic {
    /// `+`.
    Add,
    /// `-`.
    Sub,
    /// `*`.
    Mul,
    /// `/`.
    Div,
}

impl Graph {
    /// The simple form of a value.
    pub fn simple(&self, written: Id) -> Id {
        *self.simple_forms.get(&written).unwrap_or(&written)
    }

    /// That of each.
    pub fn all_simple(&self, written: &[Id]) -> Vec<Id> {
        written.iter().map(|&id| self.simple(id)).collect()
    }

    /// The value with this `simple` form, and the written one that `write` builds.
    fn with_written(&mut self, simple: Id, write: impl FnOnce(&mut Self) -> Id) -> Id {
        let (before, spare) = (self.entries.len() as u32, self.spare.len());
        let written = write(self);
        self.spare.truncate(spare);
        self.spare
            .extend((before..self.entries.len() as u32).map(Id));

        // A leaf stands for itself, and a number is best known.
        if written != simple && self.depth(written) > 0 {
            self.simple_forms.insert(written, simple);
        }
        written
    }

    /// Hides the written forms that nothing reads. Lowering would meet them again, and take their age for an order of its own.
    pub fn forget_written(&mut self) {
        let all = (0..self.entries.len() as u32).map(Id);
        let simple = Vec::from_iter(all.filter(|id| self.spare.binary_search(id).is_err()));
        let read = self.reachable(&simple, |_| true);
        for id in self
            .spare
            .iter()
            .filter(|id| read.binary_search(id).is_err())
        {
            self.ids.remove(&self.entries[id.0 as usize].node);
        }
    }

    /// An operation on two values, in both forms.
    pub fn written_operator(&mut self, op: Arithmetic, a: Id, b: Id) -> Id {
        let simplify = match op {
            Arithmetic::Add => Self::add,
            Arithmetic::Sub => Self::sub,
            Arithmetic::Mul => Self::multiply,
            Arithmetic::Div => Self::divide,
        };
        let simple = simplify(self, self.simple(a), self.simple(b));
        self.with_written(simple, |graph| graph.machine(op, a, b))
    }

    /// The same between two of the user's scalars. If it cancels what may not be finite, it is NaN where Rust's is.
    pub fn scalar_operator(&mut self, op: Arithmetic, a: Id, b: Id) -> Id {
        let result = self.written_operator(op, a, b);
        let operands = [a, b].map(|x| self.simple(x));
        let simple = self.with_holes(op, operands, self.simple(result));
        match self.depth(result) == 0 {
            true => simple,
            false => self.with_written(simple, |_| result),
        }
    }

    /// One operation of the processor.
    fn machine(&mut self, op: Arithmetic, a: Id, b: Id) -> Id {
        let (x, y) = (self.as_number(a), self.as_number(b));
        let is_exact = |x: Option<f64>| x.is_some_and(super::algebra::is_power_of_two);
        match (op, x.zip(y)) {
            (Arithmetic::Add, Some((x, y))) => self.number(x + y),
            (Arithmetic::Add, None) => self.insert(Node::Add(a.min(b), a.max(b))),
            (Arithmetic::Sub, _) => {
                let opposite = self.neg(b);
                self.machine(Arithmetic::Add, a, opposite)
            }
            (Arithmetic::Mul, Some((x, y))) => self.number(x * y),
            (Arithmetic::Mul, None) if is_exact(x) || is_exact(y) => self.mul(a, b),
            (Arithmetic::Mul, None) => self.insert(Node::Mul(a.min(b), a.max(b))),
            (Arithmetic::Div, Some((x, y))) => self.number(x / y),
            (Arithmetic::Div, None) if is_exact(y) => self.divide(a, b),
            (Arithmetic::Div, None) => self.insert(Node::Div(a, b)),
        }
    }

    /// −a in both forms.
    pub fn written_neg(&mut self, a: Id) -> Id {
        let simple = self.neg(self.simple(a));
        self.with_written(simple, |graph| graph.neg(a))
    }

    /// A choice in both forms.
    pub fn written_select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        let simple = self.select(condition, self.simple(yes), self.simple(no));
        self.with_written(simple, |graph| graph.select(condition, yes, no))
    }

    /// xᵏ in both forms.
    pub fn written_powi(&mut self, x: Id, k: Id) -> Id {
        let simple = self.powi(self.simple(x), k);
        self.with_written(simple, |graph| {
            match (graph.as_number(x), graph.as_integer(k)) {
                (Some(x), Some(k)) => graph.number(x.powi(k as i32)),
                (_, Some(2)) => graph.insert(Node::Mul(x, x)),
                _ => graph.insert(Node::Powi(x, k)),
            }
        })
    }

    /// The `simple` sum of a loop that carries one number, in the order of its additions.
    pub fn written_sum(&mut self, simple: Id, variable: Id, sum: Carried) -> Id {
        let scan = Scan {
            variable,
            is_backward: false,
            stop: Self::FALSE,
            entries: vec![sum],
        };
        self.with_written(simple, |graph| graph.scan(&scan, 0, Yield::Last))
    }

    /// A branch reads the simple forms, so a test that moves must too, or a root behind it could get a negative number.
    pub fn written_compare(&mut self, how: Comparison, a: Id, b: Id) -> Id {
        let are_fixed = self.is_fixed(a) && self.is_fixed(b);
        let is_logarithm = |id: Id| matches!(*self.node(id), Node::Outside(f, _) if self.outside(f).name.starts_with("f64::log"));
        let [a, b] = [a, b].map(|x| {
            if are_fixed || is_logarithm(x) {
                x
            } else {
                self.simple(x)
            }
        });
        self.compare(how, a, b)
    }

    /// The `f64` method of this name, the receiver first.
    pub fn written_method(&mut self, name: &str, x: &[Id]) -> Option<Id> {
        let simple = self.all_simple(x);

        Some(match (name, x) {
            ("floor" | "ceil" | "round" | "trunc", _) => self.method(name, x)?,
            ("fract", &[x]) => {
                let whole = self.method("trunc", &[x])?;
                self.machine(Arithmetic::Sub, x, whole)
            }
            ("rem_euclid", &[x, y]) => self.written_rem(name, x, y),
            ("signum", &[x]) => {
                let (minus_one, is_negative) = (self.number(-1.0), self.has_minus_sign(x));
                let sign = self.select(is_negative, minus_one, Self::ONE);
                self.where_number(simple[0], sign)
            }
            ("copysign", &[size, sign]) => {
                let (size, is_negative) = (
                    self.written_method("abs", &[size])?,
                    self.has_minus_sign(sign),
                );
                let opposite = self.written_neg(size);
                self.written_select(is_negative, opposite, size)
            }
            _ => {
                let simple = self.method(name, &simple)?;
                let is_function = !matches!(self.node(simple), Node::Product(..));
                let written = self.with_written(simple, |graph| {
                    graph.as_rust_does(name, x).unwrap_or(simple)
                });
                // It is worked out once, and may be at the very edge of a domain.
                if is_function && self.is_constant(written) {
                    self.simple_forms.remove(&written);
                }
                written
            }
        })
    }

    fn as_rust_does(&mut self, name: &str, x: &[Id]) -> Option<Id> {
        Some(match (name, x) {
            ("log10" | "log2" | "log" | "exp2" | "mul_add", _) => self.library(name, x),
            ("recip", &[x]) => self.machine(Arithmetic::Div, Self::ONE, x),
            ("powf", &[a, b]) if x.iter().any(|&x| self.as_number(x).is_none()) => {
                self.insert(Node::Powf(a, b))
            }
            ("to_radians" | "to_degrees", &[x]) => {
                let factor = self.angle_factor(name);
                self.machine(Arithmetic::Mul, x, factor)
            }
            _ => self.method(name, x)?,
        })
    }

    /// Whether the sign bit is set, as in −0.0.
    fn has_minus_sign(&mut self, x: Id) -> Id {
        let below = self.written_compare(Comparison::Less, x, Self::ZERO);
        let (reciprocal, floor) = (
            self.machine(Arithmetic::Div, Self::ONE, x),
            self.number(f64::NEG_INFINITY),
        );
        let is_minus_zero = self.compare(Comparison::Equal, reciprocal, floor);
        self.or(below, is_minus_zero)
    }

    /// `%` or `rem_euclid`: x − n·|y|, for the true quotient n rounded towards zero, or down.
    pub fn written_rem(&mut self, name: &str, x: Id, y: Id) -> Id {
        if self.is_fixed(x) && self.is_fixed(y) {
            return self.library(name, &[x, y]);
        }
        if self.as_number(y) == Some(0.0) {
            return self.number(f64::NAN);
        }
        let size = self.call(Function::Abs, y);
        let divisor = match self
            .as_number(y)
            .is_some_and(super::algebra::is_power_of_two)
        {
            true => size,
            false => self.library(PERIOD, &[size]),
        };
        let periods = |graph: &mut Self, x: Id| {
            let quotient = graph.machine(Arithmetic::Div, x, divisor);
            graph.call(Function::Floor, quotient)
        };
        let mut n = periods(self, x);
        if name == "%" {
            let opposite = self.neg(x);
            let backwards = periods(self, opposite);
            let backwards = self.neg(backwards);
            n = self.by_sign(x, backwards, n);
        }
        // No multiple of an infinite period is taken away, unless it is added to a negative x.
        let infinity = self.number(f64::INFINITY);
        let mut is_whole_rest = self.compare(Comparison::Equal, size, infinity);
        if name != "%" {
            let has_no_period = self.compare(Comparison::Equal, n, Self::ZERO);
            is_whole_rest = self.and(is_whole_rest, has_no_period);
        }
        let period = self.select(is_whole_rest, Self::ZERO, size);
        let multiple = self.mul(period, n);
        self.sub(x, multiple)
    }

    /// Whether a quotient by this node goes into a remainder, and so must not be rounded up to a whole number.
    pub fn is_period(&self, divisor: Id) -> bool {
        matches!(*self.node(divisor), Node::Outside(f, _) if self.outside(f).name.strip_prefix("f64::") == Some(PERIOD))
    }

    /// A function that the runtime's arithmetic lacks, as `f64` has it.
    fn library(&mut self, name: &str, x: &[Id]) -> Id {
        let numbers = Option::<Vec<f64>>::from_iter(x.iter().map(|&x| self.as_number(x)));
        let known = match (name, numbers.as_deref()) {
            ("log10", Some(&[x])) => Some(x.log10()),
            ("log2", Some(&[x])) => Some(x.log2()),
            ("log", Some(&[x, base])) => Some(x.log(base)),
            ("exp2", Some(&[x])) => Some(x.exp2()),
            ("mul_add", Some(&[x, a, b])) => Some(x.mul_add(a, b)),
            ("%", Some(&[x, y])) => Some(x % y),
            ("rem_euclid", Some(&[x, y])) => Some(x.rem_euclid(y)),
            _ => None,
        };
        if let Some(value) = known {
            return self.number(value);
        }
        let key = format!("f64::{name}");
        let function = self.find_outside(&key, false).unwrap_or_else(|| {
            let function = self.add_outside(&key, false, x.len());
            let x = self.outside(function).arguments.clone();
            let y = self.insert(Node::Outside(function, x.clone()));
            self.outsides[function.0].partials = self
                .library_slopes(name, &x, y)
                .into_iter()
                .map(Some)
                .collect();
            function
        });
        self.insert(Node::Outside(function, x.to_vec()))
    }

    /// The derivatives of such a function y in each of its arguments.
    fn library_slopes(&mut self, name: &str, x: &[Id], y: Id) -> Vec<Id> {
        match (name, x) {
            ("log10", &[x]) => vec![self.product(LN_10.recip(), vec![(x, -1)])],
            ("log2", &[x]) => vec![self.product(LN_2.recip(), vec![(x, -1)])],
            ("exp2", _) => vec![self.scale(LN_2, y)],
            ("log", &[x, base]) => {
                let ln = self.call(Function::Ln, base);
                vec![
                    self.product(1.0, vec![(x, -1), (ln, -1)]),
                    self.product(-1.0, vec![(y, 1), (base, -1), (ln, -1)]),
                ]
            }
            ("mul_add", &[x, a, _]) => vec![a, x, Self::ONE],
            (_, &[x, period]) => {
                let taken = self.sub(y, x);
                vec![Self::ONE, self.product(1.0, vec![(taken, 1), (period, -1)])]
            }
            _ => vec![Self::ONE],
        }
    }
}
