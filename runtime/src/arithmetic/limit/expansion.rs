//! Sums of real powers of a positive infinitesimal ε, and their algebra.

use super::unbounded::Unbounded;

/// Powers that differ by less than this are the same: thirds do not add up exactly.
const SAME_POWER: f64 = 1e-9;
/// A sum that is this many bits below its largest part has cancelled, and is zero.
pub const CANCELLED_BITS: f64 = 44.0;
/// The same for a negative power. Those cancel over many operations, and leave more behind.
const CANCELLED_POLE_BITS: f64 = 24.0;

#[derive(Clone, Copy, Debug)]
#[repr(C)]
struct Term {
    power: f64,
    coefficient: Unbounded,
}

/// Σ cₖ ε^pₖ + O(ε^`order`), with at most `N` terms in rising powers.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Limit<const N: usize> {
    terms: [Term; N],
    count: u64,
    /// Infinite if the sum is exact, and NaN if the number is undefined.
    order: f64,
}

// SAFETY: it is made of `f64`s and a `u64`, with no padding. A count beyond the terms only fails a check of bounds.
unsafe impl<const N: usize> bytemuck::Zeroable for Limit<N> {}
// SAFETY: likewise.
unsafe impl<const N: usize> bytemuck::Pod for Limit<N> {}

/// Adds up like powers in `sum`, as far as that has room. Returns their number, and the order left out.
#[inline(never)]
fn add_like(mut terms: Vec<Term>, order: f64, sum: &mut [Term]) -> (usize, f64) {
    terms.retain(|term| term.power < order - SAME_POWER);
    terms.sort_by(|a, b| a.power.total_cmp(&b.power));
    let mut count = 0;
    for like in terms.chunk_by(|a, b| b.power - a.power < SAME_POWER) {
        let parts = like.iter().map(|term| term.coefficient);
        let coefficient = parts.clone().fold(Unbounded::new(0.0), Unbounded::plus);
        let largest = parts.map(Unbounded::magnitude).fold(f64::MIN, f64::max);
        let power = like[0].power;
        let bits = match power < -SAME_POWER {
            true => CANCELLED_POLE_BITS,
            false => CANCELLED_BITS,
        };
        if coefficient.sign().is_nan() {
            return (0, f64::NAN);
        } else if coefficient.sign().is_finite() && coefficient.magnitude() < largest - bits {
            continue;
        } else if count == sum.len() {
            return (count, power);
        }
        sum[count] = Term { power, coefficient };
        count += 1;
    }
    (count, order)
}

impl<const N: usize> Limit<N> {
    /// O(ε^`order`).
    #[inline(never)]
    pub fn within(order: f64) -> Self {
        let (power, coefficient) = (0.0, Unbounded::new(0.0));
        Self {
            terms: [Term { power, coefficient }; N],
            count: 0,
            order,
        }
    }

    pub fn undefined() -> Self {
        Self::within(f64::NAN)
    }

    /// `coefficient`·ε^`power`.
    #[inline(never)]
    pub fn monomial(coefficient: Unbounded, power: f64) -> Self {
        Self::collect(f64::INFINITY, [Term { power, coefficient }].into_iter())
    }

    /// The sum of the terms, and of O(ε^`order`).
    fn collect(order: f64, terms: impl Iterator<Item = Term>) -> Self {
        let mut sum = Self::within(order);
        let (count, order) = add_like(terms.collect(), order, &mut sum.terms);
        (sum.count, sum.order) = (count as u64, order);
        sum
    }

    fn terms(&self) -> impl Iterator<Item = Term> + Clone {
        self.terms[..self.count as usize].iter().copied()
    }

    /// The lowest power that may be there.
    pub fn lead(&self) -> f64 {
        self.terms().next().map_or(self.order, |term| term.power)
    }

    /// A number with the sign of this one for small ε.
    pub fn sign(&self) -> f64 {
        match self.terms().next() {
            Some(term) => term.coefficient.sign(),
            None if self.order.is_nan() => f64::NAN,
            None => 0.0,
        }
    }

    /// The coefficient of ε^`power`.
    pub fn coefficient(&self, power: f64) -> Unbounded {
        let term = self.terms().find(|t| (t.power - power).abs() < SAME_POWER);
        term.map_or(Unbounded::new(0.0), |term| term.coefficient)
    }

    /// Whether it grows without bound as ε → 0.
    pub fn diverges(&self) -> bool {
        self.count > 0 && self.lead() < -SAME_POWER
    }

    /// The limit as ε → 0, or NaN if too few terms are known to tell.
    #[inline(never)]
    pub fn get(&self) -> f64 {
        if self.diverges() {
            f64::INFINITY.copysign(self.sign())
        } else if self.order > SAME_POWER {
            self.coefficient(0.0).get()
        } else {
            f64::NAN
        }
    }

    /// The terms that vanish with ε.
    #[inline(never)]
    pub fn tail(&self) -> Self {
        Self::collect(self.order, self.terms().filter(|t| t.power > SAME_POWER))
    }

    #[inline(never)]
    pub fn plus(&self, other: &Self) -> Self {
        if (self.order + other.order).is_nan() {
            return Self::undefined();
        }
        let terms = self.terms().chain(other.terms());
        Self::collect(self.order.min(other.order), terms)
    }

    #[inline(never)]
    pub fn times(&self, other: &Self) -> Self {
        if (self.order + other.order).is_nan() {
            return Self::undefined();
        }
        let product = |a: Term, b: Term| Term {
            power: a.power + b.power,
            coefficient: a.coefficient.times(b.coefficient),
        };
        let products = (self.terms()).flat_map(|a| other.terms().map(move |b| product(a, b)));
        let order = (self.order + other.lead()).min(other.order + self.lead());
        Self::collect(order, products)
    }

    /// Σ `coefficient(k)`·uᵏ, where u is this number and vanishes with ε. The function is called for
    /// k = 0, 1, … in turn.
    #[inline(never)]
    pub fn substitute(&self, coefficient: &mut dyn FnMut(f64) -> Unbounded) -> Self {
        let (mut sum, mut power) = (Self::within(f64::INFINITY), Self::from(1.0));
        for k in 0..2 * N {
            sum = sum.plus(&power.times(&Self::monomial(coefficient(k as f64), 0.0)));
            power = power.times(self);
            if power.lead() >= sum.order {
                break;
            }
        }
        sum.plus(&Self::within(power.lead()))
    }

    /// (c εᵖ (1 + u))ᵃ = cᵃ εᵖᵃ Σ binom(a, k) uᵏ.
    #[inline(never)]
    pub fn power(&self, a: f64) -> Self {
        let Some(Term { power, coefficient }) = self.terms().next() else {
            return match a {
                0.0 => Self::from(1.0),
                0.0.. => Self::within(self.order * a),
                _ => Self::undefined(),
            };
        };
        let u = self.times(&Self::monomial(coefficient.powf(-1.0), -power));
        let mut binomial = 1.0;
        let series = u.tail().substitute(&mut |k| {
            let next = binomial * (a - k) / (k + 1.0);
            Unbounded::new(std::mem::replace(&mut binomial, next))
        });
        series.times(&Self::monomial(coefficient.powf(a), power * a))
    }

    /// ∫ `self` dx, from ε = 0.
    #[inline(never)]
    pub fn integral(&self, x: &Self) -> Self {
        let weighted = |number: &Self, weight: fn(f64) -> f64| {
            let terms = number.terms().map(|term| Term {
                coefficient: term.coefficient.scale(weight(term.power)),
                ..term
            });
            Self::collect(number.order, terms)
        };
        // ε·dx/dε has the powers of x, and the integral of εᵖ dε/ε is εᵖ/p.
        let integrand = self.times(&weighted(x, |power| power));
        match integrand.lead() {
            lead if lead > SAME_POWER => weighted(&integrand, f64::recip),
            _ => Self::undefined(),
        }
    }
}

impl<const N: usize> From<f64> for Limit<N> {
    fn from(value: f64) -> Self {
        Self::monomial(Unbounded::new(value), 0.0)
    }
}
