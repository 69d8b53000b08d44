//! The motion of a body about a point mass μ, in universal variables, for every conic.
//!
//! With r = |x|, η = x·v, β = 2μ/r − v² and ζ = μ − βr, the time t is reached at the s that solves
//!
//! ```text
//! t = r s + η G₂ + ζ G₃,      Gₙ = sⁿ Σₖ (−βs²)ᵏ/(n + 2k)!.
//! ```
//!
//! The state there follows from G₁ and G₂ alone. So an error in s only moves the body along its orbit, and leaves its energy.

use std::f64::consts::TAU;

use crate::arithmetic::{Dual, Number, Real, lanes_of};
use crate::solvers::root::{Bracket, Point};

pub type Vector<W> = [W; 3];

/// The velocity and the position.
pub type Motion<W> = [Vector<W>; 2];

/// The series have so many terms, and reach rounding up to this |βs²|. So far, too, one drift follows a hyperbola. Beyond, the terms
/// of Kepler's equation would cancel.
const TERMS: usize = 12;
const REACH: f64 = 4.0;

/// The share of s by which the last correction may miss, but for a factor of about ten.
const TOLERANCE: f64 = 1e-17;

/// Each s aims this factor beyond the root. A last correction as small as rounding would be rounded with a bias.
const OVERSHOOT: f64 = 1.0 + 1e-6;

/// A lane that has not converged after so many iterations gets its root from a bracket.
const ITERATIONS: usize = 5;

/// The coefficients are scaled by 17!, which makes them whole numbers. Rounded ones would make the energy drift.
const SCALE: f64 = 355_687_428_096_000.0;

/// Those of Gₙ.
const fn series(n: usize) -> [f64; TERMS] {
    let (mut all, mut term, mut k) = ([0.0; TERMS], SCALE, 1);
    while k < n + 2 * TERMS {
        term /= k as f64;
        if k >= n && (k - n).is_multiple_of(2) {
            all[(k - n) / 2] = term;
        }
        k += 1;
    }
    all
}

#[inline(always)]
pub fn dot<W: Real>(a: Vector<W>, b: Vector<W>) -> W {
    a[2].mul_add(b[2], a[1].mul_add(b[1], a[0] * b[0]))
}

/// `factor`·a + b.
#[inline(always)]
pub fn scaled_add<W: Real>(factor: W, a: Vector<W>, b: Vector<W>) -> Vector<W> {
    [
        factor.mul_add(a[0], b[0]),
        factor.mul_add(a[1], b[1]),
        factor.mul_add(a[2], b[2]),
    ]
}

/// a − b.
#[inline(always)]
pub fn difference<W: Real>(a: Vector<W>, b: Vector<W>) -> Vector<W> {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline(always)]
pub fn inverse_distance<W: Real>([_, x]: &Motion<W>) -> W {
    dot(*x, *x).rsqrt()
}

/// Σ cₖyᵏ, from y, y² and y⁴. The largest terms come last, so that they are rounded once.
#[inline(always)]
fn polynomial<W: Real>(c: [f64; TERMS], [y, y2, y4]: [W; 3]) -> W {
    let mut pairs = [y; TERMS / 2];
    for k in 0..TERMS / 2 {
        pairs[k] = y.mul_add(c[2 * k + 1].into(), c[2 * k].into());
    }
    let (middle, last) = (
        pairs[3].mul_add(y2, pairs[2]),
        pairs[5].mul_add(y2, pairs[4]),
    );
    (last.mul_add(y4, middle)).mul_add(y4, pairs[1].mul_add(y2, pairs[0]))
}

/// G₁, G₂ and G₃, for |βs²| up to 16 times the [`REACH`].
#[inline(always)]
fn functions<W: Number>(beta: W, mut s: W) -> [W; 3] {
    let size = (beta * (s * s)).abs();
    let halved = [W::from(REACH).lt(size), W::from(4.0 * REACH).lt(size)];
    let is_far = W::bits(halved[0]) != 0;
    if is_far {
        for mask in halved {
            s = W::select(mask, s * 0.5.into(), s);
        }
    }
    let (y, scaled) = (-beta * (s * s), s * s / SCALE.into());
    let powers = [y, y * y, (y * y) * (y * y)];
    let mut g2 = scaled * polynomial(const { series(2) }, powers);
    let mut g3 = (scaled * s) * polynomial(const { series(3) }, powers);
    let mut g1 = (-beta).mul_add(g3, s);
    if is_far {
        for mask in halved {
            let (g0, twice) = ((-beta).mul_add(g2, 1.0.into()), g1 + g1);
            g3 = W::select(mask, twice.mul_add(g2, g3 + g3), g3);
            g2 = W::select(mask, twice * g1, g2);
            g1 = W::select(mask, twice * g0, g1);
        }
    }
    [g1, g2, g3]
}

/// u = δ + aδ² + bδ³ − βaδ⁴/12 − βbδ⁵/20, where a move δ in s takes the time r·u.
struct Series<W> {
    u: W,
    a: W,
    b: W,
    beta: W,
}

impl<W: Number> Series<W> {
    /// δ up to its term in u⁴, or with `FIFTH` in u⁵.
    #[inline(always)]
    fn reverted<const FIFTH: bool>(&self) -> W {
        let &Series { u, a, b, beta } = self;
        let (a2, u2) = (a * a, u * u);
        let third = a2.mul_add(2.0.into(), -b);
        let mut fourth = a * a2.mul_add(
            (-5.0).into(),
            b.mul_add(5.0.into(), beta * (1.0 / 12.0).into()),
        );
        if FIFTH {
            let with_a = a2.mul_add(14.0.into(), b.mul_add((-21.0).into(), beta * (-0.5).into()));
            fourth = u.mul_add(
                a2.mul_add(with_a, b * b.mul_add(3.0.into(), beta * 0.05.into())),
                fourth,
            );
        }
        (u2 * u2).mul_add(fourth, u2.mul_add(third.mul_add(u, -a), u))
    }

    /// Whether the first leaves only rounding of this `s`.
    #[inline(always)]
    fn is_last(&self, s: W) -> W::Mask {
        let [u, a, b, beta] = [
            self.u.part(0),
            self.a.part(0),
            self.b.part(0),
            self.beta.part(0),
        ];
        let bend = beta.abs().mul_add(0.025.into(), a.mul_add(a, b.abs())) * (u * u);
        (bend * bend * u.abs()).le(s.part(0).abs() * TOLERANCE.into())
    }
}

/// An orbit, as seen from one of its points.
#[derive(Clone, Copy)]
struct Conic<W> {
    mu: W,
    r: W,
    inverse_r: W,
    eta: W,
    beta: W,
    zeta: W,
}

impl<W: Number> Conic<W> {
    #[inline(always)]
    fn of(mu: W, [v, x]: Motion<W>, inverse_r: W) -> Self {
        let (r, speed) = (dot(x, x) * inverse_r, dot(v, v));
        Conic {
            mu,
            r,
            inverse_r,
            eta: dot(x, v),
            beta: (mu + mu).mul_add(inverse_r, -speed),
            zeta: r.mul_add(speed, -mu),
        }
    }

    /// The time at s, where the functions are `g`.
    #[inline(always)]
    fn time(&self, s: W, [_, g2, g3]: [W; 3]) -> W {
        self.zeta.mul_add(g3, self.eta.mul_add(g2, self.r * s))
    }

    /// The distance there, which is dt/ds.
    #[inline(always)]
    fn distance(&self, [g1, g2, _]: [W; 3]) -> W {
        self.eta.mul_add(g1, self.zeta.mul_add(g2, self.r))
    }

    /// The series of the time beyond a point with this 1/r, η and ζ.
    #[inline(always)]
    fn series(&self, t: W, [inverse_r, eta, zeta]: [W; 3]) -> Series<W> {
        Series {
            u: t * inverse_r,
            a: (eta * 0.5.into()) * inverse_r,
            b: (zeta * (1.0 / 6.0).into()) * inverse_r,
            beta: self.beta,
        }
    }

    /// The same from s, where the functions are `g`, to the time `t`.
    #[inline(always)]
    fn rest(&self, t: W, s: W, g @ [g1, g2, _]: [W; 3]) -> Series<W> {
        let g0 = (-self.beta).mul_add(g2, 1.0.into());
        let there = [
            W::from(1.0) / self.distance(g),
            self.eta.mul_add(g0, self.zeta * g1),
            self.zeta.mul_add(g0, -(self.beta * self.eta) * g1),
        ];
        self.series(t - self.time(s, g), there)
    }

    /// Where the `motion` has got to a small `delta` beyond the s of the functions `g`.
    #[inline(always)]
    fn arrival(&self, [v, x]: Motion<W>, [g1, g2, g3]: [W; 3], delta: W) -> Motion<W> {
        let (g0, square) = ((-self.beta).mul_add(g2, 1.0.into()), delta * delta);
        let cubic = square.mul_add(
            self.beta * self.beta * (1.0 / 120.0).into(),
            self.beta * (-1.0 / 6.0).into(),
        );
        let d1 = (delta * square).mul_add(cubic, delta);
        let d2 = square * square.mul_add(self.beta * (-1.0 / 24.0).into(), 0.5.into());
        let (g1, g2) = (
            g1 + g0.mul_add(d1, -(self.beta * g1) * d2),
            g2 + g1.mul_add(d1, g0 * d2),
        );
        let (pull, inverse) = (
            -self.mu * self.inverse_r,
            W::from(1.0) / self.distance([g1, g2, g3]),
        );
        // Gauss's f − 1 and g, and their rates.
        let (f, g) = (pull * g2, self.r.mul_add(g1, self.eta * g2));
        let (df, dg) = (pull * g1, -self.mu * g2);
        let mut after = [v, x];
        for c in 0..3 {
            after[0][c] = inverse.mul_add(df.mul_add(x[c], dg * v[c]), v[c]);
            after[1][c] = x[c] + f.mul_add(x[c], g * v[c]);
        }
        after
    }
}

/// The `motion` after the time `t`, which begins at this 1/r. No lane depends on another.
#[inline(always)]
pub fn drift<W: Number>(mu: W, t: W, motion: &Motion<W>, inverse_r: W) -> Motion<W> {
    let conic = Conic::of(mu, *motion, inverse_r);
    let first = conic.series(t * OVERSHOOT.into(), [inverse_r, conic.eta, conic.zeta]);
    let (mut s, mut left) = (first.reverted::<true>(), ITERATIONS);
    let (g, delta, is_solved) = loop {
        let (g, size) = (functions(conic.beta, s), conic.beta * (s * s));
        let rest = conic.rest(t, s, g);
        let is_in_range = W::from(-REACH).le(size) & size.le((16.0 * REACH).into());
        let (delta, is_last) = (rest.reverted::<false>(), rest.is_last(s));
        left -= 1;
        if W::bits(is_in_range & !is_last) == 0 || left == 0 {
            break (g, delta, is_in_range & is_last);
        }
        s = W::select(is_last, s, s.mul_add(OVERSHOOT.into(), delta));
    };
    let after = conic.arrival(*motion, g, delta);
    let lanes = W::bits(!is_solved & conic.beta.eq(conic.beta));
    if lanes == 0 {
        return after;
    }
    // Copies keep the others in registers.
    let mut both = [*motion, after];
    lane_by_lane(lanes, [mu, t], &mut both);
    both[1]
}

/// Puts the drifts of these `lanes` into `after`.
#[cold]
#[inline(never)]
fn lane_by_lane<W: Number>(lanes: u64, [mu, t]: [W; 2], [motion, after]: &mut [Motion<W>; 2]) {
    for lane in lanes_of(lanes) {
        let own = |x: W| {
            Dual::new(
                x.slot(lane, 0),
                if W::PARTS > 1 { x.slot(lane, 1) } else { 0.0 },
            )
        };
        let far = far_drift(own(mu), own(t), motion.map(|vector| vector.map(own)));
        for (after, far) in after.as_flattened_mut().iter_mut().zip(far.as_flattened()) {
            (0..W::PARTS).for_each(|part| after.set_slot(lane, part, far.slot(0, part)));
        }
    }
}

/// The same for any time and any eccentricity. It leaves out the whole turns of an ellipse, and takes a hyperbola in pieces.
pub fn far_drift(
    mu: Dual<f64>,
    mut t: Dual<f64>,
    mut motion: Motion<Dual<f64>>,
) -> Motion<Dual<f64>> {
    loop {
        let conic = Conic::of(mu, motion, inverse_distance(&motion));
        let beta = conic.beta;
        let mut longest = REACH.sqrt() / beta.value.abs().sqrt();
        if beta.value > 0.0 {
            let period = mu * TAU.into() / (beta * beta.sqrt());
            if t.value.abs() > 0.5 * period.value {
                t -= period * (t.value / period.value).round().into();
            }
            longest = TAU / beta.value.sqrt();
        } else if -beta.value
            * conic
                .distance(functions(beta, longest.copysign(t.value).into()))
                .value
            < mu.value
        {
            // A piece that ended near the pericentre would lose the digits of the energy.
            longest *= 2.0;
        }
        let time = |s: f64| conic.time(s.into(), functions(beta, s.into()));
        let miss = |s: f64| Point::new(s, time(s).value - t.value);
        let further = |s: f64| miss(s.abs().min(longest).copysign(t.value));
        let is_short = |point: Point| point.y * t.value.signum() < 0.0;
        let (mut near, mut far) = (miss(0.0), further(t.value / conic.r.value));
        while is_short(far) && 0.0 < far.x.abs() && far.x.abs() < longest {
            (near, far) = (far, further(2.0 * far.x));
        }
        if is_short(far) && far.x != 0.0 {
            motion = conic.arrival(motion, functions(beta, far.x.into()), 0.0.into());
            t -= time(far.x);
            continue;
        }
        let mut bracket = Bracket::new(near, far);
        while bracket.far.y != 0.0
            && let Some(s) = bracket.proposal(4.0 * f64::EPSILON * bracket.far.x.abs())
        {
            bracket.narrow(miss(s));
        }
        // The last correction gives s its derivative.
        let s = bracket.best().x.into();
        let g = functions(beta, s);
        return conic.arrival(motion, g, conic.rest(t, s, g).u);
    }
}
