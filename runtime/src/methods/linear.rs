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

#[derive(Clone)]
pub struct LinearFlow<K: Kernels, T: Number> {
    /// For each count of terms, the longest time for which that is enough: in each lane, and in all.
    reach: Vec<(T, f64)>,
    scratch: [Vector<K::Shape, T>; 3],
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
        let (in_p, in_q) = space.split_mut(&mut image);
        model.form_product(space.split(&x).into(), [in_q, in_p]);
        in_p.iter_mut().for_each(|x| *x = -*x);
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
        let reaches: Vec<_> = members.iter().map(reach).collect();
        let lanes = |terms: usize| {
            let own = T::gather(|lane| reaches[lane.min(members.len() - 1)][terms]);
            let all = reaches.iter().map(|reach| reach[terms]);
            (T::parameter(own), all.fold(f64::INFINITY, f64::min))
        };
        LinearFlow {
            reach: (0..=TERMS).map(lanes).collect(),
            scratch: from_fn(|_| K::Shape::filled(members[0].space(), T::from(0.0))),
        }
    }

    /// Adds to `delta` the way that `z` + `delta` goes in this `time`.
    #[inline(always)]
    pub fn advance(&mut self, model: &Model<K, T::Parameter>, time: f64, z: &[T], delta: &mut [T]) {
        let ((own, least), length) = (self.reach[TERMS], time.abs());
        let (mut pieces, mut tau, mut terms) = (T::from(1.0), T::from(time), TERMS);
        if length <= least {
            terms = self.reach.partition_point(|reach| reach.1 < length);
        } else {
            pieces = (T::from(length) / own).floor() + 1.0.into();
            pieces = T::select(pieces.lt(PIECES.into()), pieces, PIECES.into());
            tau = tau / pieces;
        }
        // A lane that has had its pieces stands still, so that it does not depend on its neighbours.
        while T::bits(T::from(0.0).lt(pieces)) != 0 {
            let tau = T::select(T::from(0.0).lt(pieces), tau, 0.0.into());
            self.add_series(model, (tau, terms), z, delta);
            pieces -= 1.0.into();
        }
    }

    #[inline(always)]
    fn add_series(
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
        let (in_p, in_q) = space.split_mut(f);
        model.form_gradient(space.split(sum).into(), [in_q, in_p]);
        for force in in_p {
            *force = -*force;
        }
        sum.copy_from_slice(f);
        for k in (2..=terms).rev() {
            let is_needed = self.reach[k - 1].0.lt(tau.abs());
            let factor = T::select(is_needed, tau * (1.0 / k as f64).into(), 0.0.into());
            let (in_p, in_q) = space.split_mut(image);
            model.form_product(space.split(sum).into(), [in_q, in_p]);
            for i in 0..space.length() {
                sum[i] = (if i < space.width() { -factor } else { factor }).mul_add(image[i], f[i]);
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
