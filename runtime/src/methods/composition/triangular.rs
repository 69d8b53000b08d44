//! Substeps of Scheme I as the stages of a partitioned Runge–Kutta method, whose matrices are triangular:
//!
//! ```text
//! Dⱼ = hⱼ f(wⱼ),   wⱼ = z + Σ Dᵢ (over i < j) + Λⱼ Dⱼ,   z′ = z + Σ Dⱼ.
//! ```
//!
//! One iteration evaluates every Dⱼ, with no wait for the one before, and then takes running sums. Where the lanes are
//! free, each holds a stretch of consecutive substeps, and only the totals of the stretches cross lanes.

use crate::arithmetic::Number;
use crate::coefficients::links::Link;
use crate::solvers::{Grouping, Sweep};
use crate::system::{Interval, Kernels, Model, Space};

/// For the distances 1, 2 and 4, whether each item is the later of its pair.
const LATER: [[f64; 8]; 3] = [
    [0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0],
    [0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0],
    [0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0],
];

/// The blocks that are iterated, and guessed. Where H is separable the uⱼ follow from the vⱼ, and H_u from H_v.
pub const fn free_blocks<K: Kernels>() -> usize {
    Space::BLOCKS - K::STRUCTURE.separable as usize
}

/// A substep from each stretch. Spare items have no length.
#[derive(Clone, Copy)]
pub struct Pack<W> {
    /// As shares of the step, the length and the start.
    weight: W,
    start: W,
    /// 1 where it takes 1 − λ.
    adjoint: W,
    /// In this step: hⱼ, and Λⱼhⱼ in p and in q.
    length: W,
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
                length: 0.0.into(),
                shares: [0.0.into(); 2],
            }
        };
        (0..packs).map(pack).collect()
    }

    /// Prepares for a step of size `h`. Adjoint substeps have `lambdas[1]`.
    #[inline(always)]
    pub fn lay_out(&mut self, lambdas: [W; 2], h: f64) {
        let lambda = W::select(self.adjoint.eq(1.0.into()), lambdas[1], lambdas[0]);
        self.length = self.weight * h.into();
        // A substep is symplectic only if its two shares add up exactly.
        let on_q = self.length - lambda * self.length;
        self.shares = [self.length - on_q, on_q];
    }

    /// x + `factor`·f in a block, where f is −`output` in p and `output` in q.
    #[inline(always)]
    fn push(block: usize, factor: W, output: W, x: W) -> W {
        (if block == 0 { -factor } else { factor }).mul_add(output, x)
    }

    /// Adds its Dⱼ to the `sums` of a block.
    #[inline(always)]
    fn add(&self, block: usize, outputs: &[W], sums: &mut [W]) {
        for (sum, &output) in sums.iter_mut().zip(outputs) {
            *sum = Self::push(block, self.length, output, *sum);
        }
    }
}

/// The equations of one step.
pub struct Triangular<'a, K, W: Number, G: Grouping<W>> {
    pub model: &'a Model<K, W::Parameter>,
    pub packs: &'a [Pack<W>],
    pub time: Interval,
    pub z: &'a [G::Start],
    pub carry: &'a [G::Start],
    /// The blocks of H_v and of H_u, each with a row for each pack.
    pub outputs: [&'a mut [W]; 2],
    /// Σ Dⱼ over each stretch.
    pub totals: &'a mut [W],
    pub scratch: &'a mut [W],
}

impl<K: Kernels, W: Number, G: Grouping<W>> Triangular<'_, K, W, G> {
    /// Completes a guess.
    #[inline(always)]
    pub fn add_up(&mut self) {
        let n = self.model.n();
        self.totals.fill((-0.0).into());
        for block in 0..free_blocks::<K>() {
            for (pack, row) in self.packs.iter().zip(self.outputs[block].chunks_exact(n)) {
                pack.add(block, row, &mut self.totals[block * n..][..n]);
            }
        }
        self.move_freely();
    }

    /// A separable system takes the new uⱼ into account at once, which squares the rate of convergence.
    #[inline(always)]
    fn move_freely(&mut self) {
        if const { K::STRUCTURE.separable } {
            let (model, n, [all_v, all_u]) = (self.model, self.model.n(), &mut self.outputs);
            let (in_p, in_q) = model.space().split_mut(self.totals);
            let (sums, u) = model.space().split_mut(self.scratch);
            Self::begin(&self.carry[..n], in_p, sums);
            let rows = all_v.chunks_exact(n).zip(all_u.chunks_exact_mut(n));
            for (pack, (h_v, h_u)) in self.packs.iter().zip(rows) {
                Self::place((pack, 0), &self.z[..n], h_v, [sums, u]);
                model.velocity(u, h_u);
                pack.add(1, h_u, in_q);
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
            w[i] = G::start(z[i]) + Pack::push(block, pack.shares[block], outputs[i], sums[i]);
        }
        pack.add(block, outputs, sums);
    }
}

impl<K: Kernels, W: Number, G: Grouping<W>> Sweep<W> for Triangular<'_, K, W, G> {
    #[inline(always)]
    fn gather(&mut self, points: &[W]) {
        let (model, n, time) = (self.model, self.model.n(), self.time);
        let [all_v, all_u] = &mut self.outputs;
        let (u, v) = points.split_at(points.len() - all_v.len());
        self.totals.fill((-0.0).into());
        let (in_p, in_q) = model.space().split_mut(self.totals);
        let rows = all_v.chunks_exact_mut(n).zip(all_u.chunks_exact_mut(n));
        for (k, (pack, (h_v, h_u))) in self.packs.iter().zip(rows).enumerate() {
            let t = pack.start.mul_add(time.h.into(), pack.shares[1]) + time.t.into();
            let (t, v) = (model.time(time, t), &v[k * n..][..n]);
            if const { K::STRUCTURE.separable } {
                model.slope(t, v, h_v);
            } else {
                model.gradient::<W, true, true>(t, &u[k * n..][..n], v, h_u, h_v);
                pack.add(1, h_u, in_q);
            }
            pack.add(0, h_v, in_p);
        }
        self.move_freely();
    }

    #[inline(always)]
    fn follow(&mut self, next: &mut [W]) {
        let (n, length) = (self.model.n(), self.packs.len() * self.model.n());
        let sums = &mut self.scratch[..n];
        let first = Space::BLOCKS - free_blocks::<K>();
        for block in first..Space::BLOCKS {
            let (z, carry) = (&self.z[block * n..][..n], &self.carry[block * n..][..n]);
            Self::begin(carry, &self.totals[block * n..][..n], sums);
            let outputs = self.outputs[block][..length].chunks_exact(n);
            let points = &mut next[(block - first) * length..][..length];
            for (pack, (outputs, w)) in self
                .packs
                .iter()
                .zip(outputs.zip(points.chunks_exact_mut(n)))
            {
                Self::place((pack, block), z, outputs, [sums, w]);
            }
        }
    }

    #[inline(always)]
    fn increments(&mut self) -> &mut [W] {
        self.totals
    }
}
