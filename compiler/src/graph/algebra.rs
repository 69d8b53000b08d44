//! Sums, products and powers of reals.
//!
//! Sums keep the user's grouping, because cancellation makes it matter. Products are flattened
//! into a coefficient and integer powers, so that constants fold and powers of one base meet, but
//! only while no intermediate can overflow. Arithmetic on parameters alone stays as written.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::{Array, Bits, Factor, Function, Graph, Id, Node};

/// The largest exponent that is written out as products.
pub const MAX_EXPONENT: i32 = 1024;

/// Whether flattening into these factors is safe. With quantities between 1e-40 and 1e40, it is
/// while the exponents other than the largest add up to five at most.
fn is_light(factors: &[Factor]) -> bool {
    let sizes = factors.iter().map(|factor| factor.1.abs());
    let largest = sizes.clone().max().unwrap_or(0);
    largest <= MAX_EXPONENT && sizes.sum::<i32>() - largest <= 5
}

fn is_moderate(coefficient: f64) -> bool {
    (1e-100..1e100).contains(&coefficient.abs())
}

/// Whether multiplying or dividing by `x` is exact.
pub fn is_power_of_two(x: f64) -> bool {
    x.is_normal() && x.to_bits() << 12 == 0
}

/// Sorts factors and merges those with one base.
fn collect(factors: Vec<Factor>) -> Vec<Factor> {
    let mut powers = BTreeMap::new();
    for (base, exponent) in factors {
        *powers.entry(base).or_insert(0) += exponent;
    }
    powers.into_iter().filter(|power| power.1 != 0).collect()
}

impl Graph {
    /// A real.
    pub fn number(&mut self, value: f64) -> Id {
        self.insert(Node::Number(Bits::new(value)))
    }

    /// The value of a node that is one.
    pub fn as_number(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Number(value) => Some(value.get()),
            _ => None,
        }
    }

    /// Any real as a coefficient and factors.
    pub fn monomial(&self, id: Id) -> (f64, Vec<Factor>) {
        match self.node(id) {
            Node::Number(value) => (value.get(), Vec::new()),
            Node::Product(coefficient, factors) => (coefficient.get(), factors.clone()),
            _ => (1.0, vec![(id, 1)]),
        }
    }

    /// Applies aᵏ·√a = √a²ᵏ⁺¹, |a|² = a², and √a² = a where a cannot be negative.
    fn normalize(&self, factors: Vec<Factor>) -> Vec<Factor> {
        let factors = collect(factors);
        let root_of = |base| {
            let root = Node::Call(Function::Sqrt, base);
            factors.iter().find(|factor| *self.node(factor.0) == root)
        };
        let rooted = factors.iter().map(|&(base, k)| match root_of(base) {
            Some(&(root, _)) => (root, 2 * k),
            None => (base, k),
        });
        let even = |(base, k): Factor| match *self.node(base) {
            Node::Call(Function::Sqrt, a) if k % 2 == 0 && self.is_nonnegative(a) => (a, k / 2),
            Node::Call(Function::Abs, a) if k % 2 == 0 => (a, k),
            _ => (base, k),
        };
        collect(collect(rooted.collect()).into_iter().map(even).collect())
    }

    /// The coefficient times the powers.
    pub fn product(&mut self, coefficient: f64, factors: Vec<Factor>) -> Id {
        let factors = self.normalize(factors);
        match factors[..] {
            [] => self.number(coefficient),
            _ if coefficient == 0.0 => Self::ZERO,
            [(base, 1)] if coefficient == 1.0 => base,
            _ => self.insert(Node::Product(Bits::new(coefficient), factors)),
        }
    }

    /// a·b, flattened into one product where that is safe.
    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        let ((ca, fa), (cb, fb)) = (self.monomial(a), self.monomial(b));
        let c = ca * cb;
        let trivial = |c: f64| c == 0.0 || c.abs() == 1.0;
        if !(is_moderate(c) || trivial(ca) || trivial(cb)) {
            return self.product(1.0, vec![(a, 1), (b, 1)]);
        }
        let factors = self.normalize([&fa[..], &fb[..]].concat());
        if fa.is_empty() || fb.is_empty() || is_light(&factors) {
            return self.product(c, factors);
        }
        let whole = [fa, fb].map(|factors| (self.product(1.0, factors), 1));
        self.product(c, whole.to_vec())
    }

    /// The same for a number.
    pub fn scale(&mut self, coefficient: f64, a: Id) -> Id {
        let coefficient = self.number(coefficient);
        self.mul(coefficient, a)
    }

    /// −a.
    pub fn neg(&mut self, a: Id) -> Id {
        self.scale(-1.0, a)
    }

    /// aᵏ, for |k| ≤ 1024.
    pub fn pow(&mut self, a: Id, k: i32) -> Id {
        let (c, factors) = self.monomial(a);
        // The reciprocals of a list of parameters are a list of their own.
        let power = |&(base, e): &Factor| match *self.node(base) {
            Node::Load(Array::List(list), at) if e * k < 0 => (
                self.insert(Node::Load(Array::Reciprocals(list), at)),
                -e * k,
            ),
            _ => (base, e * k),
        };
        let powers: Vec<_> = factors.iter().map(power).collect();
        if powers.is_empty() || k.abs() <= 1 || is_light(&powers) && is_moderate(c.powi(k)) {
            return self.product(c.powi(k), powers);
        }
        // (σ/r)⁶ = (σ²/r²)³ needs no square root.
        let has_root =
            |&(base, _): &Factor| matches!(self.node(base), Node::Call(Function::Sqrt, _));
        if k % 2 == 0 && k != 2 && factors.iter().any(has_root) {
            let square = self.pow(a, 2);
            return self.product(1.0, vec![(square, k / 2)]);
        }
        self.product(1.0, vec![(a, k)])
    }

    /// `a * b`, in one operation if both are fixed.
    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        let exact = |id| {
            self.as_number(id)
                .is_some_and(|x| x == 0.0 || is_power_of_two(x))
        };
        match (self.as_number(a), self.as_number(b)) {
            (Some(x), Some(y)) => self.number(x * y),
            _ if self.is_fixed(a) && self.is_fixed(b) && !exact(a) && !exact(b) => {
                self.insert(Node::Mul(a.min(b), a.max(b)))
            }
            _ => self.mul(a, b),
        }
    }

    /// `a / b` likewise.
    pub fn divide(&mut self, a: Id, b: Id) -> Id {
        let exact = |id| self.as_number(id).is_some_and(is_power_of_two);
        match (self.as_number(a), self.as_number(b)) {
            (Some(x), Some(y)) => self.number(x / y),
            _ if self.is_fixed(a) && self.is_fixed(b) && !exact(a) && !exact(b) => {
                self.insert(Node::Div(a, b))
            }
            _ => {
                let reciprocal = self.pow(b, -1);
                self.mul(a, reciprocal)
            }
        }
    }

    /// a + b.
    pub fn add(&mut self, a: Id, b: Id) -> Id {
        let ((ca, fa), (cb, fb)) = (self.monomial(a), self.monomial(b));
        if fa == fb {
            self.product(ca + cb, fa)
        } else if ca == 0.0 {
            b
        } else if cb == 0.0 {
            a
        } else if ca.abs() == cb.abs() && ca.abs() != 1.0 && is_power_of_two(ca) {
            let (a, b) = (self.product(ca.signum(), fa), self.product(cb.signum(), fb));
            let sum = self.insert(Node::Add(a.min(b), a.max(b)));
            self.scale(ca.abs(), sum)
        } else {
            self.insert(Node::Add(a.min(b), a.max(b)))
        }
    }

    /// a − b.
    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        let b = self.neg(b);
        self.add(a, b)
    }

    /// The sum of `term` over all values of `variable`.
    pub fn sum(&mut self, variable: Id, term: Id) -> Id {
        if self.as_number(term) == Some(0.0) {
            return Self::ZERO;
        }
        self.insert(Node::Sum(variable, term))
    }

    /// The sum of terms whose order is free, as in a derivative. Like terms are collected, a
    /// shared denominator and coefficient move outside, and the slowest term is added last.
    pub fn total(&mut self, terms: &[Id]) -> Id {
        let mut like = BTreeMap::new();
        for &term in terms {
            let (coefficient, factors) = self.monomial(term);
            *like.entry(factors).or_insert(0.0) += coefficient;
        }
        let terms: Vec<_> = like.into_iter().filter(|term| term.1 != 0.0).collect();
        if let [(factors, coefficient)] = &terms[..] {
            return self.product(*coefficient, factors.clone());
        }
        let (shared, coefficient) = (shared_factors(&terms), self.shared_coefficient(&terms));
        let mut queue = BinaryHeap::new();
        for (mut factors, c) in terms {
            factors.extend(shared.iter().map(|&(base, k)| (base, -k)));
            let term = self.product(c / coefficient, factors);
            queue.push(Reverse((self.depth(term), term)));
        }
        while let Some(Reverse((_, a))) = queue.pop() {
            let Some(Reverse((_, b))) = queue.pop() else {
                let outside = self.product(coefficient, shared);
                return self.mul(outside, a);
            };
            let sum = self.add(a, b);
            queue.push(Reverse((self.depth(sum), sum)));
        }
        Self::ZERO
    }

    /// A coefficient that divides all others exactly. Terms with a constant factor absorb any
    /// coefficient at no cost, so the others choose.
    fn shared_coefficient(&self, terms: &[(Vec<Factor>, f64)]) -> f64 {
        let absorbs = |factors: &[Factor]| factors.iter().any(|f| self.is_constant(f.0));
        let smallest = (terms.iter())
            .map(|(factors, c)| (factors.is_empty() || absorbs(factors), c.abs()))
            .min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let divides = |g: &f64| terms.iter().all(|&(_, c)| (c / g).mul_add(*g, -c) == 0.0);
        let size = smallest.map(|term| term.1).filter(divides).unwrap_or(1.0);
        if terms.iter().all(|term| term.1 < 0.0) {
            -size
        } else {
            size
        }
    }
}

/// The factors that all terms have, if a denominator is among them.
fn shared_factors(terms: &[(Vec<Factor>, f64)]) -> Vec<Factor> {
    let mut shared = terms.first().map(|term| term.0.clone()).unwrap_or_default();
    for (factors, _) in terms {
        shared.retain_mut(|(base, k)| {
            let other = factors
                .iter()
                .find(|f| f.0 == *base && f.1.signum() == k.signum());
            other
                .inspect(|f| *k = k.signum() * k.abs().min(f.1.abs()))
                .is_some()
        });
    }
    if shared.iter().all(|factor| factor.1 > 0) {
        shared.clear();
    }
    shared
}
