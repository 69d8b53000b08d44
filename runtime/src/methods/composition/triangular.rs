//! Substeps of Scheme I as the stages of a partitioned Runge–Kutta method, whose matrices are triangular:
//!
//! ```text
//! Dⱼ = hⱼ f(wⱼ),   wⱼ = z + Σ Dᵢ (over i < j) + Λⱼ Dⱼ,   z′ = z + Σ Dⱼ.
//! ```
//!
//! One iteration evaluates every Dⱼ, with no wait for the one before, and then takes running sums. Where the lanes are
//! free, each holds a stretch of consecutive substeps, and only the totals of the stretches cross lanes.

use std::ops::Range;

use crate::arithmetic::Number;
use crate::coefficients::links::Link;
use crate::solvers::{Grouping, Sweep};
use crate::system::field::{Code, Field};
use crate::system::model::Times;
use crate::system::{Interval, Space};

/// For the distances 1, 2 and 4, whether each item is the later of its pair.
const LATER: [[f64; 8]; 3] = [
    [0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0],
    [0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0],
    [0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0],
];

/// A substep from each stretch. Spare items have no length.
#[derive(Clone, Copy)]
pub struct Pack<W> {
    /// As shares of the step, the length and the start.
    weight: W,
    start: W,
    /// 1 where it takes 1 − λ.
    adjoint: W,
    /// In this step: the factors that make Dⱼ and ΛⱼDⱼ of the outputs, in p and in q.
    lengths: [W; 2],
    shares: [W; 2],
}

impl<W: Number> Pack<W> {
    /// The packs of these substeps, cut into this many `stretches`.
    pub fn all(links: &[Link], stretches: usize) -> Vec<Self> {
        let packs = links.len().div_ceil(stretches);
        let pack = |pack: usize| {
            let each = |value: &dyn Fn(usize) -> f64| {
                let link = |item: usize| (item % stretches * packs + pack).min(links.len());
                W::load(&std::array::from_fn::<_, 8, _>(|item| value(link(item))))
            };
            Pack {
                weight: each(&|j| links.get(j).map_or(0.0, |link| link.weight)),
                start: each(&|j| links[..j].iter().map(|link| link.weight).sum()),
                adjoint: each(&|j| links.get(j).is_some_and(|link| link.adjoint).into()),
                lengths: [0.0.into(); 2],
                shares: [0.0.into(); 2],
            }
        };
        (0..packs).map(pack).collect()
    }

    /// Prepares for a step of size `h`. Adjoint substeps have `lambdas[1]`. The outputs in p have this `sign`.
    #[inline(always)]
    pub fn lay_out(&mut self, lambdas: [W; 2], h: f64, sign: W) {
        let (lambda, length) = (
            W::select(self.adjoint.eq(1.0.into()), lambdas[1], lambdas[0]),
            self.weight * h.into(),
        );
        // A substep is symplectic only if its two shares add up exactly.
        let on_q = length - lambda * length;
        (self.lengths, self.shares) = ([sign * length, length], [sign * (length - on_q), on_q]);
    }

    /// The time of its point in this `step`.
    #[inline(always)]
    pub fn time(&self, step: Interval) -> W {
        self.start.mul_add(step.h.into(), self.shares[1]) + step.t.into()
    }

    /// Adds its Dⱼ to the `sums` of a block.
    #[inline(always)]
    fn add(&self, block: usize, outputs: &[W], sums: &mut [W]) {
        for (sum, &output) in sums.iter_mut().zip(outputs) {
            *sum = self.lengths[block].mul_add(output, *sum);
        }
    }
}

/// The rows of `n` numbers. Unlike `chunks_exact`, this takes no division.
#[inline(always)]
fn rows<W>(block: &[W], n: usize) -> impl Iterator<Item = &[W]> {
    (0..).map(move |k| &block[k * n..][..n])
}

/// The equations of one step.
pub struct Triangular<'a, W: Number, G: Grouping<W>, C> {
    pub field: Field<'a, W, C>,
    pub packs: &'a [Pack<W>],
    pub n: usize,
    /// The blocks that are iterated, and guessed. Where H is separable the uⱼ follow from the vⱼ, and H_u from H_v.
    pub free_blocks: usize,
    pub times: &'a [Times<W>],
    pub z: &'a [G::Start],
    pub carry: &'a [G::Start],
    /// The blocks of the vector field, each with a row for each pack. For a separable H the first is H_v.
    pub outputs: [&'a mut [W]; 2],
    /// Σ Dⱼ over each stretch.
    pub totals: &'a mut [W],
    /// Room for the sums of a block, and for the uⱼ of a separable H in one call of a kernel.
    pub sums: &'a mut [W],
    pub momenta: &'a mut [W],
}

impl<W: Number, G: Grouping<W>, C: Code> Triangular<'_, W, G, C> {
    /// The packs that one call of a kernel takes. Those that are inlined take one, which then stays in registers.
    #[inline(always)]
    fn calls(&self) -> impl Iterator<Item = Range<usize>> + use<W, G, C> {
        let (calls, packs) = if C::KNOWN.is_some() {
            (self.packs.len(), 1)
        } else {
            (1, self.packs.len())
        };
        (0..calls).map(move |k| k * packs..(k + 1) * packs)
    }

    /// Adds up the outputs in the free blocks: those at the `points`, or else the guess that is there.
    #[inline(always)]
    pub fn add_up(&mut self, points: Option<&[W]>) {
        let n = self.n;
        self.totals.fill((-0.0).into());
        for call in self.calls() {
            let (own, [all_v, all_u]) = (call.start * n..call.end * n, &mut self.outputs);
            if let Some(points) = points {
                let ((u, v), t) = (
                    points.split_at(points.len() - all_v.len()),
                    &self.times[call.clone()],
                );
                match self.free_blocks {
                    1 => self.field.slope(t, &v[own.clone()], &mut all_v[own]),
                    _ => self.field.flow(
                        t,
                        [&u[own.clone()], &v[own.clone()]],
                        [&mut all_v[own.clone()], &mut all_u[own]],
                    ),
                }
            }
            for k in call {
                for block in 0..self.free_blocks {
                    self.packs[k].add(
                        block,
                        &self.outputs[block][k * n..][..n],
                        &mut self.totals[block * n..][..n],
                    );
                }
            }
        }
        if self.free_blocks == 1 {
            self.move_freely();
        }
    }

    /// A separable system takes the new uⱼ into account at once, which squares the rate of convergence.
    #[inline(always)]
    fn move_freely(&mut self) {
        let (n, calls, [all_v, all_u]) = (self.n, self.calls(), &mut self.outputs);
        let ((in_p, in_q), sums) = (self.totals.split_at_mut(n), &mut *self.sums);
        Self::begin(&self.carry[..n], in_p, sums);
        for call in calls {
            let (packs, own) = (&self.packs[call.clone()], call.start * n..call.end * n);
            let (u, h_u) = (
                &mut self.momenta[..packs.len() * n],
                &mut all_u[own.clone()],
            );
            for (k, (pack, h_v)) in packs.iter().zip(rows(&all_v[own], n)).enumerate() {
                Self::place((pack, 0), &self.z[..n], h_v, [sums, &mut u[k * n..][..n]]);
            }
            self.field.velocity(packs.len(), u, h_u);
            for (pack, h_u) in packs.iter().zip(rows(h_u, n)) {
                pack.add(1, h_u, &mut in_q[..n]);
            }
        }
    }

    /// In a block, the `carry` plus the `totals` of the stretches before each.
    #[inline(always)]
    fn begin(carry: &[G::Start], totals: &[W], sums: &mut [W]) {
        for i in 0..sums.len() {
            let (mut before, mut total) = (G::start(carry[i]), totals[i]);
            for (level, later) in LATER[..G::TOGETHER.ilog2() as usize].iter().enumerate() {
                let partner = total.exchange(1 << level);
                (before, total) = (partner.mul_add(W::load(later), before), total + partner);
            }
            sums[i] = before;
        }
    }

    /// One block of a pack's wⱼ, from the `sums` before it, which then take it in.
    #[inline(always)]
    fn place(
        (pack, block): (&Pack<W>, usize),
        z: &[G::Start],
        outputs: &[W],
        [sums, w]: [&mut [W]; 2],
    ) {
        for i in 0..w.len() {
            w[i] = G::start(z[i]) + pack.shares[block].mul_add(outputs[i], sums[i]);
        }
        pack.add(block, outputs, sums);
    }
}

impl<W: Number, G: Grouping<W>, C: Code> Sweep<W> for Triangular<'_, W, G, C> {
    const IS_SHORT: bool = false;

    #[inline(always)]
    fn gather(&mut self, points: &[W]) {
        self.add_up(Some(points));
    }

    #[inline(always)]
    fn follow(&mut self, next: &mut [W]) {
        let (n, length) = (self.n, self.packs.len() * self.n);
        let sums = &mut *self.sums;
        let first = Space::BLOCKS - self.free_blocks;
        for block in first..Space::BLOCKS {
            let (z, carry) = (&self.z[block * n..][..n], &self.carry[block * n..][..n]);
            Self::begin(carry, &self.totals[block * n..][..n], sums);
            let outputs = rows(self.outputs[block], n);
            let points = &mut next[(block - first) * length..][..length];
            for (k, (pack, outputs)) in self.packs.iter().zip(outputs).enumerate() {
                Self::place((pack, block), z, outputs, [sums, &mut points[k * n..][..n]]);
            }
        }
    }

    #[inline(always)]
    fn increments(&mut self) -> &mut [W] {
        self.totals
    }
}
