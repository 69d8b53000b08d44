//! The number type that records.

use std::ops::{BitAnd, BitOr, Not};

use super::super::function::Function;
use super::super::operators::operators;
use super::super::{Erased, Mask, Outside, Real};
use super::calls;
use super::operation::{Code, Operation};
use super::recorder::Recorder;
use Term::{Known, Node};

/// Integer powers up to this become products, which unlike the power rule never divide by the base.
const LARGEST_PRODUCT: f64 = 64.0;

/// A value inside [`Tape::record`](super::Tape::record). Constants and parameters fold, and an
/// exact zero times anything is zero.
#[derive(Clone, Copy, Debug)]
pub struct Trace(Term);

/// A comparison of traces: 1 or 0, decided by coefficient 0.
#[derive(Clone, Copy, Debug)]
pub struct TraceMask(Trace);

#[derive(Clone, Copy, Debug)]
enum Term {
    Known(f64),
    Node(u32),
}

fn record(code: Code, operands: [u32; 3]) -> Trace {
    Trace(Node(Recorder::with(|recorder| {
        recorder.operation(code, operands)
    })))
}

fn constant(value: f64) -> u32 {
    Recorder::with(|recorder| recorder.constant(value))
}

impl Trace {
    pub(super) fn input(index: u32) -> Self {
        record(Code::Input, [index, 0, 0])
    }

    /// The result of an operation.
    pub(super) fn at(node: u32) -> Self {
        Self(Node(node))
    }

    /// The value, if it is constant.
    pub fn known(self) -> Option<f64> {
        match self.0 {
            Known(value) => Some(value),
            Node(_) => None,
        }
    }

    /// The operation that gives this value.
    pub(super) fn node(self) -> u32 {
        match self.0 {
            Known(value) => record(Code::Constant, [constant(value), 0, 0]).node(),
            Node(node) => node,
        }
    }

    fn binary(self, code: Code, other: Self) -> Self {
        record(code, [self.node(), other.node(), 0])
    }

    /// (x, α), if this value was recorded as xα.
    pub(super) fn scaled(self) -> Option<(u32, f64)> {
        let Node(node) = self.0 else { return None };
        Recorder::with(|recorder| {
            let Operation {
                code,
                operands: [x, factor, _],
            } = recorder.operations[node as usize];
            (code == Code::Scale).then(|| (x, recorder.constants[factor as usize]))
        })
    }

    fn scale(self, factor: f64) -> Self {
        match (self.0, self.scaled()) {
            (Known(x), _) => Self::from(x * factor),
            _ if factor == 0.0 => Self::from(0.0),
            _ if factor == 1.0 => self,
            (_, Some((x, inner))) if (inner * factor).is_normal() => {
                Self(Node(x)).scale(inner * factor)
            }
            (Node(x), _) => record(Code::Scale, [x, constant(factor), 0]),
        }
    }

    fn sum(self, other: Self) -> Self {
        match (self.0, other.0) {
            (Known(a), Known(b)) => Self::from(a + b),
            (Known(_), Node(_)) => other.sum(self),
            (Node(_), Known(0.0)) => self,
            // That is one link less in the chain of operations that wait for each other.
            (Node(_), Known(_)) if self.scaled().is_some() => self.sum(Self(Node(other.node()))),
            (Node(a), Known(b)) => record(Code::Shift, [a, constant(b), 0]),
            (Node(a), Node(b)) => match (self.scaled(), other.scaled()) {
                (_, Some((x, -1.0))) => record(Code::Sub, [a, x, 0]),
                (Some((x, -1.0)), _) => record(Code::Sub, [b, x, 0]),
                (_, Some((x, factor))) => record(Code::ScaleAdd, [x, constant(factor), a]),
                (Some((x, factor)), _) => record(Code::ScaleAdd, [x, constant(factor), b]),
                (None, None) => record(Code::Add, [a.min(b), a.max(b), 0]),
            },
        }
    }

    fn product(self, other: Self) -> Self {
        match (self.0, other.0) {
            (_, Known(b)) => self.scale(b),
            (Known(a), _) => other.scale(a),
            (Node(a), Node(b)) => match (self.scaled(), other.scaled()) {
                // With the sign outside, x and −x need only one history.
                (Some((x, -1.0)), _) => -(Self(Node(x)) * other),
                (_, Some((x, -1.0))) => -(self * Self(Node(x))),
                _ if a == b => record(Code::Square, [a, 0, 0]),
                _ => record(Code::Mul, [a.min(b), a.max(b), 0]),
            },
        }
    }

    fn quotient(self, other: Self) -> Self {
        match (self.0, other.0) {
            (Known(a), Known(b)) => Self::from(a / b),
            (Known(0.0), _) => self,
            (_, Known(b)) if b.recip().is_normal() => self.scale(b.recip()),
            _ => self.binary(Code::Div, other),
        }
    }

    /// xⁿ by repeated squaring.
    fn power(self, n: u32) -> Self {
        match n {
            0 => Self::from(1.0),
            1 => self,
            _ => (self * self).power(n / 2) * self.power(n % 2),
        }
    }

    fn compare(self, code: Code, other: Self, known: fn(f64, f64) -> bool) -> TraceMask {
        match (self.0, other.0) {
            (Known(a), Known(b)) => known(a, b).into(),
            _ => TraceMask(self.binary(code, other)),
        }
    }
}

impl From<f64> for Trace {
    fn from(value: f64) -> Self {
        Self(Known(value))
    }
}

operators! {
    [] Trace, |a, b|
    add: a.sum(b),
    sub: a.sum(b.scale(-1.0)),
    mul: a.product(b),
    div: a.quotient(b),
    neg: a.scale(-1.0),
}

impl Real for Trace {
    type Mask = TraceMask;

    fn mul_add(self, a: Self, b: Self) -> Self {
        self * a + b
    }
    fn lt(self, other: Self) -> TraceMask {
        self.compare(Code::Less, other, Real::lt)
    }
    fn le(self, other: Self) -> TraceMask {
        self.compare(Code::LessEqual, other, Real::le)
    }
    fn eq(self, other: Self) -> TraceMask {
        self.compare(Code::Equal, other, Real::eq)
    }
    fn select(mask: TraceMask, yes: Self, no: Self) -> Self {
        mask.pick(Code::Select, yes, no)
    }
    fn abs(self) -> Self {
        Self::select(self.lt(0.0.into()), -self, self)
    }
    fn sqrt(self) -> Self {
        match self.0 {
            Known(x) => x.sqrt().into(),
            Node(x) => record(Code::Sqrt, [x, 0, 0]),
        }
    }
    fn rsqrt(self) -> Self {
        self.powf((-0.5).into())
    }
    fn powf(self, exponent: Self) -> Self {
        match (self.0, exponent.0) {
            (Known(x), Known(a)) => x.powf(a).into(),
            (_, Known(0.5)) => self.sqrt(),
            (_, Known(a)) if a.fract() == 0.0 && a.abs() <= LARGEST_PRODUCT => {
                let base = if a < 0.0 {
                    Self::from(1.0) / self
                } else {
                    self
                };
                base.power(a.abs() as u32)
            }
            (Node(x), Known(a)) => record(Code::Power, [x, constant(a), 0]),
            (_, Node(_)) => (exponent * self.ln()).exp(),
        }
    }
    /// θ = θ₀ + ∫ (x dy − y dx)/(x² + y²).
    fn atan2(self, x: Self) -> Self {
        if let (Known(y), Known(x)) = (self.0, x.0) {
            return y.atan2(x).into();
        }
        let square = x * x + self * self;
        let turn =
            self.binary(Code::Integral, x / square) - x.binary(Code::Integral, self / square);
        self.binary(Code::Angle, x) + turn
    }
    fn hypot(self, other: Self) -> Self {
        match (self.0, other.0) {
            (Known(a), Known(b)) => a.hypot(b).into(),
            _ => (self * self + other * other).sqrt(),
        }
    }
    fn sin_cos(self) -> (Self, Self) {
        (self.sin(), self.cos())
    }
    fn apply<F: Function>(self) -> Self {
        let x = match self.0 {
            Known(x) => return F::value(x).into(),
            Node(x) => x,
        };
        let (y, new) = Recorder::with(|recorder| recorder.function(F::NAME, x));
        if new {
            let slope = F::slope(self, Self(Node(y))).node();
            Recorder::with(|recorder| recorder.operations[y as usize].operands[1] = slope);
        }
        Self(Node(y))
    }
    fn outside<F: Outside<N>, const N: usize>(f: &F, x: [Self; N]) -> Self {
        match x.iter().all(|x| x.known().is_some()) {
            true => f.value(x.map(|x| x.known().unwrap_or_default())).into(),
            false => calls::record(Erased::of(f), &x),
        }
    }
}

impl TraceMask {
    fn pick(self, code: Code, yes: Trace, no: Trace) -> Trace {
        match (self.0.0, yes.0, no.0) {
            (Known(0.0), ..) => no,
            (Known(_), ..) => yes,
            (_, Known(a), Known(b)) if a == b => yes,
            (Node(mask), ..) => record(code, [mask, yes.node(), no.node()]),
        }
    }
}

impl Mask for TraceMask {
    fn is_sure(self) -> bool {
        self.0.known() == Some(1.0)
    }
}

impl From<bool> for TraceMask {
    fn from(value: bool) -> Self {
        Self(f64::from(value).into())
    }
}

impl BitAnd for TraceMask {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.pick(Code::Choose, other.0, 0.0.into()))
    }
}

impl BitOr for TraceMask {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.pick(Code::Choose, 1.0.into(), other.0))
    }
}

impl Not for TraceMask {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.pick(Code::Choose, 0.0.into(), 1.0.into()))
    }
}
