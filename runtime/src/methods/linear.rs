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
use std::slice::from_ref;
use std::sync::Arc;

use crate::arithmetic::Number;
use crate::solvers::NEGLIGIBLE;
use crate::system::field::{Code, Field};
use crate::system::spans::each;
use crate::system::{Kernel, Model, System};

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
pub struct LinearFlow<W: Number> {
    /// For each count of terms, the longest time for which that is enough: in each lane, and in all.
    reach: Vec<W>,
    least: [f64; TERMS + 1],
    /// Whether those are the same.
    is_uniform: bool,
}

/// `out` = f(`z`) or B`z`, as the `kernel` says.
#[inline(always)]
fn apply<W: Number, C: Code>(field: Field<'_, W, C>, kernel: Kernel, z: &[W], out: &mut [W]) {
    let space = field.space();
    field.form(
        kernel,
        1,
        space.split(z).into(),
        space.split_mut(out).into(),
    );
}

/// For each count of terms, the longest time for which the next two are negligible beside the first two, in every
/// component of Bᵏx for some x. Terms of the same parity are compared, so that the units of p and q do not matter.
fn reach(system: &Arc<System>) -> [f64; TERMS + 1] {
    let (space, model) = (system.space(), &Model::<f64>::new(from_ref(system)));
    let mut x: Vec<f64> = (0..space.dimension())
        .map(|i| 1.5 + ((i * i + 1) as f64).sin())
        .collect();
    // Term k is exp(`logarithm`)·τᵏ·x.
    let (mut logarithm, mut leading, mut longest) = (0.0, Vec::new(), [0.0; TERMS + 3]);
    for (k, longest) in longest.iter_mut().enumerate().skip(1) {
        let mut image = x.clone();
        apply(model.field(), Kernel::FormProduct, &x, &mut image);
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

impl<W: Number> LinearFlow<W> {
    /// The flow with one of the `members` in each lane.
    pub fn new(members: &[Arc<System>]) -> Self {
        let mut reaches = vec![reach(&members[0])];
        for pair in members.windows(2) {
            let (last, is_same) = (
                reaches[reaches.len() - 1],
                pair[0].constants == pair[1].constants,
            );
            reaches.push(if is_same { last } else { reach(&pair[1]) });
        }
        let own = |terms: usize| {
            let mut own = W::from(0.0);
            (0..W::LANES).for_each(|lane| {
                own.set_slot(lane, 0, reaches[lane.min(members.len() - 1)][terms])
            });
            own
        };
        let least = from_fn(|terms| {
            reaches
                .iter()
                .map(|reach| reach[terms])
                .fold(f64::INFINITY, f64::min)
        });
        LinearFlow {
            reach: (0..=TERMS).map(own).collect(),
            least,
            is_uniform: reaches.iter().all(|reach| *reach == least),
        }
    }

    /// Adds to `delta` the way that `z` + `delta` goes in this `time`. `scratch` has three times the length of z.
    #[inline(always)]
    pub fn advance<C: Code>(
        &self,
        field: Field<'_, W, C>,
        time: f64,
        z: &[W],
        [delta, scratch]: [&mut [W]; 2],
    ) {
        // The branches of a scan are foreseen, so that the series need not wait for it as for a bisection.
        let enough = self.least.iter().position(|&reach| time.abs() <= reach);
        let (mut pieces, mut tau) = (W::from(1.0), W::from(time));
        match enough {
            Some(terms) if self.is_uniform => {
                return self.add_series::<C, true>(field, (tau, terms), z, [delta, scratch]);
            }
            Some(_) => {}
            None => {
                pieces = (tau.abs() / self.reach[TERMS]).floor() + 1.0.into();
                pieces = W::select(pieces.lt(PIECES.into()), pieces, PIECES.into());
                tau = tau / pieces;
            }
        }
        // A lane that has had its pieces stands still, so that it does not depend on its neighbours.
        while W::bits(W::from(0.0).lt(pieces)) != 0 {
            let tau = W::select(W::from(0.0).lt(pieces), tau, 0.0.into());
            self.add_series::<C, false>(field, (tau, enough.unwrap_or(TERMS)), z, [delta, scratch]);
            pieces -= 1.0.into();
        }
    }

    /// One piece. Unless the lanes need `ALL` the `terms`, each takes as many as it does need.
    #[inline(always)]
    fn add_series<C: Code, const ALL: bool>(
        &self,
        field: Field<'_, W, C>,
        (tau, terms): (W, usize),
        z: &[W],
        [delta, scratch]: [&mut [W]; 2],
    ) {
        let (f, scratch) = scratch.split_at_mut(z.len());
        let (sum, image) = scratch.split_at_mut(z.len());
        let moved = &*delta;
        each!(image[i] = z[i] + moved[i]);
        apply(field, Kernel::FormFlow, image, f);
        let f = &f[..];
        each!(sum[i] = f[i]);
        for k in (2..terms + 1).rev() {
            let mut factor = tau * RECIPROCALS[k].into();
            if !ALL {
                factor = W::select(self.reach[k - 1].lt(tau.abs()), factor, 0.0.into());
            }
            apply(field, Kernel::FormProduct, sum, image);
            let image = &image[..];
            each!(sum[i] = factor.mul_add(image[i], f[i]));
        }
        let sum = &sum[..];
        each!(delta[i] = |delta| tau.mul_add(sum[i], delta));
    }
}
