//! The flow of the quadratic part A of a gyroscopic system, to rounding.
//!
//! Its vector field is f(z) = Bz + f(0), with B = J·A″. Over a time τ it moves z by
//!
//! ```text
//! τ·(f + (τ/2)·B·(f + (τ/3)·B·(f + …))),   with f = f(z).
//! ```
//!
//! B is applied by its kernel, so the cost is linear in the size. And unlike a stored exp(τB), the series has no
//! rounded matrix, which would break the symplectic form in the same way in every step.

use std::array::from_fn;

use crate::arithmetic::Number;
use crate::solvers::NEGLIGIBLE;
use crate::system::shape::Vector;
use crate::system::{Kernels, Model, Shape};

/// The most terms. They reach to about a radian, and a longer time is taken in pieces.
const TERMS: usize = 20;
/// The most pieces. Beyond that the series diverges, and the step is refused.
const PIECES: f64 = 1e6;
/// 1/k. A division would take longer than the rest of a term.
const RECIPROCALS: [f64; TERMS + 1] = {
    let (mut reciprocals, mut k) = ([0.0; TERMS + 1], 1);
    while k <= TERMS {
        reciprocals[k] = 1.0 / k as f64;
        k += 1;
    }
    reciprocals
};

#[derive(Clone)]
pub struct LinearFlow<K: Kernels, T: Number> {
    /// For each count of terms, the longest time for which that is enough: in each lane, and in all.
    reach: Vec<T>,
    least: [f64; TERMS + 1],
    /// Whether those are the same.
    is_uniform: bool,
    scratch: [Vector<K::Shape, T>; 3],
}

/// `out` = f(`z`) if `AFFINE`, and B`z` if not.
#[inline(always)]
fn field<K: Kernels, T: Number, const AFFINE: bool>(
    model: &Model<K, T::Parameter>,
    z: &[T],
    out: &mut [T],
) {
    let (z, (in_p, in_q)) = (model.space().split(z).into(), model.space().split_mut(out));
    if AFFINE {
        model.form_gradient(z, [in_q, in_p]);
    } else {
        model.form_product(z, [in_q, in_p]);
    }
    for force in in_p {
        *force = -*force;
    }
}

/// For each count of terms, the longest time for which the next two are negligible beside the first two, in every
/// component of Bᵏx for some x. Terms of the same parity are compared, so that the units of p and q do not matter.
fn reach<K: Kernels>(model: &Model<K>) -> [f64; TERMS + 1] {
    let space = model.space();
    let mut x: Vec<f64> = (0..space.length())
        .map(|i| 1.5 + ((i * i + 1) as f64).sin())
        .collect();
    // Term k is exp(`logarithm`)·τᵏ·x.
    let (mut logarithm, mut leading, mut longest) = (0.0, Vec::new(), [0.0; TERMS + 3]);
    for (k, longest) in longest.iter_mut().enumerate().skip(1) {
        let mut image = x.clone();
        field::<K, f64, false>(model, &x, &mut image);
        let size = image
            .iter()
            .fold(f64::MIN_POSITIVE, |size, x| x.abs().max(size));
        (x, logarithm) = (
            image.iter().map(|x| x / size).collect(),
            logarithm + (size / k as f64).ln(),
        );
        if k <= 2 {
            leading.push((x.clone(), logarithm));
            continue;
        }
        let j = 2 - k % 2;
        let ratios = x
            .iter()
            .zip(&leading[j - 1].0)
            .map(|(x, leading)| (x / leading).abs());
        let ratio = ratios.filter(|ratio| ratio.is_finite()).fold(0.0, f64::max);
        *longest =
            (((NEGLIGIBLE / ratio).ln() + leading[j - 1].1 - logarithm) / (k - j) as f64).exp();
    }
    let mut best = 0.0;
    from_fn(|terms| {
        best = longest[terms + 1].min(longest[terms + 2]).max(best);
        best
    })
}

impl<K: Kernels, T: Number> LinearFlow<K, T> {
    /// The flow with one of the `members` in each lane.
    pub fn new(members: &[Model<K>]) -> Self {
        let mut reaches = vec![reach(&members[0])];
        for pair in members.windows(2) {
            let (last, is_same) = (
                reaches[reaches.len() - 1],
                pair[0].constants == pair[1].constants,
            );
            reaches.push(if is_same { last } else { reach(&pair[1]) });
        }
        let own = |terms: usize| T::gather(|lane| reaches[lane.min(members.len() - 1)][terms]);
        let least = from_fn(|terms| {
            reaches
                .iter()
                .map(|reach| reach[terms])
                .fold(f64::INFINITY, f64::min)
        });
        LinearFlow {
            reach: (0..=TERMS).map(own).map(T::parameter).collect(),
            least,
            is_uniform: reaches.iter().all(|reach| *reach == least),
            scratch: from_fn(|_| K::Shape::filled(members[0].space(), T::from(0.0))),
        }
    }

    /// Adds to `delta` the way that `z` + `delta` goes in this `time`.
    #[inline(always)]
    pub fn advance(&mut self, model: &Model<K, T::Parameter>, time: f64, z: &[T], delta: &mut [T]) {
        // The branches of a scan are foreseen, so that the series need not wait for it as for a bisection.
        let enough = self.least.iter().position(|&reach| time.abs() <= reach);
        let (mut pieces, mut tau) = (T::from(1.0), T::from(time));
        match enough {
            Some(terms) if self.is_uniform => {
                return self.add_series::<true>(model, (tau, terms), z, delta);
            }
            Some(_) => {}
            None => {
                pieces = (tau.abs() / self.reach[TERMS]).floor() + 1.0.into();
                pieces = T::select(pieces.lt(PIECES.into()), pieces, PIECES.into());
                tau = tau / pieces;
            }
        }
        // A lane that has had its pieces stands still, so that it does not depend on its neighbours.
        while T::bits(T::from(0.0).lt(pieces)) != 0 {
            let tau = T::select(T::from(0.0).lt(pieces), tau, 0.0.into());
            self.add_series::<false>(model, (tau, enough.unwrap_or(TERMS)), z, delta);
            pieces -= 1.0.into();
        }
    }

    /// One piece. Unless the lanes need `ALL` the `terms`, each takes as many as it does need.
    #[inline(always)]
    fn add_series<const ALL: bool>(
        &mut self,
        model: &Model<K, T::Parameter>,
        (tau, terms): (T, usize),
        z: &[T],
        delta: &mut [T],
    ) {
        let (space, [a, b, c]) = (model.space(), &mut self.scratch);
        let mut vectors = [K::Shape::take(a), K::Shape::take(b), K::Shape::take(c)];
        let [f, sum, image] = &mut vectors;
        let (f, sum, image) = (f.as_mut(), sum.as_mut(), image.as_mut());
        for i in 0..space.length() {
            sum[i] = z[i] + delta[i];
        }
        field::<K, T, true>(model, sum, f);
        sum.copy_from_slice(f);
        for k in (2..terms + 1).rev() {
            let mut factor = tau * RECIPROCALS[k].into();
            if !ALL {
                factor = T::select(self.reach[k - 1].lt(tau.abs()), factor, 0.0.into());
            }
            field::<K, T, false>(model, sum, image);
            for i in 0..space.length() {
                sum[i] = factor.mul_add(image[i], f[i]);
            }
        }
        for i in 0..space.length() {
            delta[i] = tau.mul_add(sum[i], delta[i]);
        }
        let [f, sum, image] = vectors;
        K::Shape::release(a, f);
        K::Shape::release(b, sum);
        K::Shape::release(c, image);
    }
}
