//! The methods of `f64`: those that kernels call, and those that are written in terms of others.

use std::f64::consts::{LN_2, LN_10, PI};

use super::algebra::MAX_EXPONENT;
use super::{Arithmetic, Comparison, Function, Graph, Id, Node};

impl Function {
    /// The one that is the method of `f64` with this name.
    fn named(name: &str) -> Option<Self> {
        let found = Self::ALL.iter().copied().find(|own| own.name() == name);
        found.filter(|own| !matches!(own, Self::Confine | Self::Nearest))
    }

    /// Its value at `x`.
    pub fn value(self, x: f64) -> f64 {
        macro_rules! methods {
            ($($variant:ident = $method:ident),*) => {
                match self {
                    $(Self::$variant => x.$method(),)*
                    Self::Confine => x.clamp(-1.0, 1.0),
                }
            };
        }
        methods! {
            Abs = abs, Sqrt = sqrt, FlatSqrt = sqrt, Cbrt = cbrt, Exp = exp, ExpM1 = exp_m1, Ln = ln, Ln1p = ln_1p,
            Sin = sin, Cos = cos, Tan = tan, Asin = asin, Acos = acos, Atan = atan,
            Sinh = sinh, Cosh = cosh, Tanh = tanh, Asinh = asinh, Acosh = acosh, Atanh = atanh,
            Floor = floor, Round = round, Nearest = round_ties_even
        }
    }

    pub(crate) fn is_nonnegative(self) -> bool {
        matches!(
            self,
            Self::Abs | Self::Sqrt | Self::FlatSqrt | Self::Exp | Self::Cosh
        )
    }
}

impl Graph {
    /// f(x).
    pub fn call(&mut self, function: Function, x: Id) -> Id {
        if let Some(value) = self.as_number(x) {
            return self.number(function.value(value));
        }
        match (function, self.monomial(x)) {
            (Function::Sqrt, (1.0, factors)) if matches!(factors[..], [(_, 2)]) => {
                self.call(Function::Abs, factors[0].0)
            }
            (Function::Asin | Function::Acos, _) => {
                let x = self.as_cosine(x);
                self.insert(Node::Call(function, x))
            }
            _ => self.insert(Node::Call(function, x)),
        }
    }

    /// `x` as the argument of `asin` or `acos`. A quotient is computed as a product, and can then pass
    /// ±1 where Rust's does not. A `clamp` of a quotient of lengths only guards against the same, and
    /// must not flatten the derivatives of a straight angle.
    fn as_cosine(&mut self, x: Id) -> Id {
        let (mut inner, mut bounds) = (x, 0);
        while let Node::Select(_, a, b) = *self.node(inner)
            && self.is_continuous(inner)
        {
            match [a, b].map(|id| self.as_number(id).map(f64::abs)) {
                [Some(1.0), None] => inner = b,
                [None, Some(1.0)] => inner = a,
                _ => break,
            }
            bounds += 1;
        }
        let divides_by = |x: Id, divisor: &dyn Fn(&Node) -> bool| {
            let factors = self.moving(&[x]).into_iter();
            let mut factors = factors.flat_map(|id| self.monomial(id).1);
            factors.any(|(base, k)| k < 0 && divisor(self.node(base)))
        };
        let is_length =
            |node: &Node| matches!(node, Node::Call(Function::Sqrt, _) | Node::Hypot(..));
        if bounds > 0 && divides_by(inner, &is_length) {
            let confined = self.call(Function::Confine, inner);
            let size = self.call(Function::Abs, confined);
            let beyond = self.compare(Comparison::Less, Self::ONE, size);
            let cosine = self.select(beyond, x, confined);
            self.clamps.insert(cosine);
            cosine
        } else if divides_by(x, &|_| true) {
            self.call(Function::Confine, x)
        } else {
            x
        }
    }

    /// xʸ. Whole and half exponents become products, which are finite wherever the power is.
    pub fn powf(&mut self, x: Id, y: Id) -> Id {
        let small = |k: f64| k.fract() == 0.0 && k.abs() <= f64::from(MAX_EXPONENT);
        match (self.as_number(x), self.as_number(y)) {
            (Some(x), Some(y)) => self.number(x.powf(y)),
            (_, Some(k)) if small(k) => self.pow(x, k as i32),
            (_, Some(k)) if small(2.0 * k) => {
                let root = self.call(Function::Sqrt, x);
                self.pow(root, (2.0 * k) as i32)
            }
            _ => self.insert(Node::Powf(x, y)),
        }
    }

    /// xᵏ for an integer node k.
    pub fn powi(&mut self, x: Id, k: Id) -> Id {
        match self.as_integer(k) {
            Some(k) if k.unsigned_abs() <= MAX_EXPONENT as u64 => self.pow(x, k as i32),
            _ => self.insert(Node::Powi(x, k)),
        }
    }

    /// As `f64::max` or `f64::min`, which pass over a NaN. A tie goes to the operand that is
    /// fixed, so that `x.max(0.0).powf(1.5)` is flat at 0.
    fn extremum(&mut self, a: Id, b: Id, greatest: bool) -> Id {
        let (a, b) = if self.is_fixed(a) { (b, a) } else { (a, b) };
        let (low, high) = if greatest { (b, a) } else { (a, b) };
        let a_wins = self.compare(Comparison::Less, low, high);
        let b_is_number = self.compare(Comparison::Equal, b, b);
        let b_is_nan = self.not(b_is_number);
        let take_a = self.or(a_wins, b_is_nan);
        self.select(take_a, a, b)
    }

    /// The nearest real to x from `low` to `high`.
    pub fn clamp(&mut self, x: Id, low: Id, high: Id) -> Id {
        let below = self.compare(Comparison::AtMost, x, low);
        let above = self.compare(Comparison::AtMost, high, x);
        let capped = self.select(above, high, x);
        let clamped = self.select(below, low, capped);
        self.clamps.extend([capped, clamped]);
        clamped
    }

    /// x − L·nearest(x/L), or x if the side L is zero.
    pub fn nearest_image(&mut self, x: Id, side: Id) -> Id {
        let is_closed = self.compare(Comparison::Less, Self::ZERO, side);
        let reciprocal = self.pow(side, -1);
        let frequency = self.select(is_closed, reciprocal, Self::ZERO);
        let periods = self.mul(x, frequency);
        let periods = self.call(Function::Nearest, periods);
        let shift = self.mul(periods, side);
        self.sub(x, shift)
    }

    fn ceil(&mut self, x: Id) -> Id {
        let opposite = self.neg(x);
        let floor = self.call(Function::Floor, opposite);
        self.neg(floor)
    }

    /// `negative` where x < 0, and `positive` elsewhere.
    pub(super) fn by_sign(&mut self, x: Id, negative: Id, positive: Id) -> Id {
        let below = self.compare(Comparison::Less, x, Self::ZERO);
        self.select(below, negative, positive)
    }

    fn trunc(&mut self, x: Id) -> Id {
        let (up, down) = (self.ceil(x), self.call(Function::Floor, x));
        self.by_sign(x, up, down)
    }

    fn logarithm(&mut self, x: Id, ln_base: Id) -> Id {
        let ln = self.call(Function::Ln, x);
        let quotient = self.divide(ln, ln_base);
        self.with_holes(Arithmetic::Div, [ln, ln_base], quotient)
    }

    /// What `to_radians` or `to_degrees` multiplies by.
    pub(super) fn angle_factor(&mut self, name: &str) -> Id {
        self.number(if name == "to_radians" {
            PI / 180.0
        } else {
            180.0 / PI
        })
    }

    /// The simple form of the `f64` method of this name, the receiver first.
    pub fn method(&mut self, name: &str, arguments: &[Id]) -> Option<Id> {
        Some(match (name, arguments) {
            ("recip", &[x]) => self.pow(x, -1),
            ("powf", &[x, y]) => self.powf(x, y),
            ("exp2", &[x]) => {
                let two = self.number(2.0);
                self.powf(two, x)
            }
            ("log2" | "log10", &[x]) => {
                let ln_base = self.number(if name == "log2" { LN_2 } else { LN_10 });
                self.logarithm(x, ln_base)
            }
            ("log", &[x, base]) => {
                let ln_base = self.call(Function::Ln, base);
                self.logarithm(x, ln_base)
            }
            ("to_radians" | "to_degrees", &[x]) => {
                let factor = self.angle_factor(name);
                self.multiply(x, factor)
            }
            ("atan2", &[y, x]) => self.insert(Node::Atan2(y, x)),
            ("hypot", &[x, y]) => self.insert(Node::Hypot(x, y)),
            ("mul_add", &[x, a, b]) => {
                let product = self.multiply(x, a);
                self.add(product, b)
            }
            ("min" | "max", &[a, b]) => self.extremum(a, b, name == "max"),
            ("clamp", &[x, low, high]) if self.is_fixed(low) && self.is_fixed(high) => {
                // Rust panics at bounds that are out of order.
                let is_ordered = self.compare(Comparison::AtMost, low, high);
                let (clamped, hole) = (self.clamp(x, low, high), self.hole(is_ordered));
                self.add(clamped, hole)
            }
            ("clamp", &[x, low, high]) => self.clamp(x, low, high),
            ("ceil", &[x]) => self.ceil(x),
            ("trunc", &[x]) => self.trunc(x),
            (_, &[x]) => self.call(Function::named(name)?, x),
            _ => return None,
        })
    }
}
