//! What both forms of the stage equations are made of.

use super::Form;
use super::solve::Sizes;
use crate::arithmetic::{Number, ROW};
use crate::coefficients::packs::{StageMatrix, StageVector};
use crate::coefficients::runge_kutta::Packed;
use crate::solvers::{Points, Together};
use crate::stepping::passes;
use crate::switches::Rest;
use crate::system::field::{Called, Code, Field, SHORT, in_registers};
use crate::system::model::Times;
use crate::system::spans::{self, each};
use crate::system::{Interval, Structure};

/// The stages of one step. A vector over them has the blocks of z, each with a row for each pack.
pub struct Stages<'a, W: Number, C = Called> {
    pub field: Field<'a, W, C>,
    pub method: &'a Packed,
    pub form: Form,
    pub sizes: Sizes,
    pub time: Interval,
    pub h: W::Item,
    /// Whether the steps around it have other sizes.
    pub varies: bool,
    pub times: &'a [Times<W>],
    /// See [`RungeKutta::diagonal`](super::solve::RungeKutta::diagonal).
    pub diagonal: &'a [W::Item],
    pub rests: &'a [Rest],
}

impl<W: Number, C: Code> Stages<'_, W, C> {
    /// Whether the stages of a general H are solved in turn. Only many members have the registers to hide the wait for each.
    pub const IN_TURN: bool = W::WIDTH == 1 && W::LANES > ROW;

    /// Whether its vectors are in registers.
    pub const IS_SHORT: bool = C::KNOWN.is_some() && W::WIDTH > 1;

    /// The length of the spare vector.
    #[inline(always)]
    pub fn spare(structure: &Structure, Sizes { packs, n, blocks }: Sizes) -> usize {
        match structure.gyroscopic {
            _ if Self::IN_TURN => blocks * n,
            true => packs * n,
            false => 0,
        }
    }

    /// The length of a block.
    #[inline(always)]
    pub fn block(&self) -> usize {
        self.sizes.packs * self.sizes.n
    }

    /// The last block of a vector with so many `rows` in each, and what comes before it.
    #[inline(always)]
    pub fn split<'v, T>(&self, rows: usize, vector: &'v [T]) -> [&'v [T]; 2] {
        let (block, blocks) = (rows * self.sizes.n, self.sizes.blocks);
        vector[..blocks * block]
            .split_at((blocks - 1) * block)
            .into()
    }

    /// The same, to be changed.
    #[inline(always)]
    pub fn split_mut<'v, T>(&self, rows: usize, vector: &'v mut [T]) -> [&'v mut [T]; 2] {
        let (block, blocks) = (rows * self.sizes.n, self.sizes.blocks);
        vector[..blocks * block]
            .split_at_mut((blocks - 1) * block)
            .into()
    }

    /// The layout of points that go with these blocks of z.
    #[inline(always)]
    pub fn layout<'z>(&self, start: &'z [W::Item]) -> Points<'z, W, Together> {
        Points {
            start,
            width: self.sizes.n,
            packs: self.sizes.packs,
            stages: self.method.stages,
        }
    }

    /// Lⱼ = h bⱼ f(Zⱼ).
    #[inline(always)]
    pub fn increments(&self, points: &[W], increments: &mut [W]) {
        let (packs, field) = (self.sizes.packs, self.field);
        self.weighed(
            1.0,
            (self.split(packs, points), self.split_mut(packs, increments)),
            #[inline(always)]
            |t, z, f| field.flow(t, z, f),
        );
    }

    /// Their block in p, −h bⱼ V′(Qⱼ), where H is separable.
    #[inline(always)]
    pub fn kicks(&self, positions: &[W], kicks: &mut [W]) {
        self.weighed(
            -1.0,
            ([&[], positions], [kicks, &mut []]),
            #[inline(always)]
            |t, [_, q], [slope, _]| self.field.slope(t, q, slope),
        );
    }

    /// Their block in q likewise, h bⱼ T′(Pⱼ).
    #[inline(always)]
    pub fn drifts(&self, momenta: &[W], drifts: &mut [W]) {
        self.weighed(
            1.0,
            ([momenta, &[]], [&mut [], drifts]),
            #[inline(always)]
            |t, [p, _], [_, velocity]| self.field.velocity(t.len(), p, velocity),
        );
    }

    /// ±h bⱼ times what `evaluate` gives. Kernels that are inlined take one pack at a time, so that it is stored only once.
    #[inline(always)]
    fn weighed(
        &self,
        sign: f64,
        ([p, q], [kicks, drifts]): ([&[W]; 2], [&mut [W]; 2]),
        evaluate: impl Fn(&[Times<W>], [&[W]; 2], [&mut [W]; 2]),
    ) {
        let (packs, n) = (self.sizes.packs, self.sizes.n);
        if const { C::KNOWN.is_none() } {
            evaluate(self.times, [p, q], [kicks, drifts]);
            return self.weigh(0..packs, sign, [kicks, drifts]);
        }
        for pack in 0..packs {
            let row = |block: &[W]| {
                if block.is_empty() {
                    0..0
                } else {
                    pack * n..(pack + 1) * n
                }
            };
            let (z, rows) = ([&p[row(p)], &q[row(q)]], [row(kicks), row(drifts)]);
            let (kicks, drifts) = (&mut kicks[rows[0].clone()], &mut drifts[rows[1].clone()]);
            in_registers!(true, SHORT, [], [kicks, drifts], {
                evaluate(&self.times[pack..=pack], z, [kicks, drifts]);
                self.weigh(pack..pack + 1, sign, [kicks, drifts]);
            });
        }
    }

    /// Multiplies the rows of these `packs` by ±h bⱼ, and holds the orbit on its kinks. A block may be empty.
    #[inline(always)]
    pub fn weigh(&self, packs: std::ops::Range<usize>, sign: f64, [kicks, drifts]: [&mut [W]; 2]) {
        let (n, h) = (self.sizes.n, W::splat(self.h) * sign.into());
        for (row, pack) in packs.enumerate() {
            // With one h, the rounding of h·bⱼ only changes H a little. But steps that came back to the same few
            // sizes in each orbit would go round a cycle of such H, and the energy would drift.
            let (b, varies) = (self.method.b.pack::<W>(pack), self.varies);
            let kicks = kicks.get_mut(row * n..(row + 1) * n).unwrap_or_default();
            let drifts = drifts.get_mut(row * n..(row + 1) * n).unwrap_or_default();
            each!(kicks[_] = |f| if varies { h * (b * f) } else { (h * b) * f });
            each!(drifts[_] = |f| if varies { h * (b * f) } else { (h * b) * f });
            if const { W::LANES == W::WIDTH }
                && self.field.structure().kinks
                && !self.rests.is_empty()
            {
                hold(self.rests, n, [kicks, drifts]);
            }
        }
    }

    /// One block of Zᵢ = z + `carry` + Σⱼ mᵢⱼ Lⱼ, for these `packs`.
    #[inline(always)]
    pub fn place(
        &self,
        packs: std::ops::Range<usize>,
        m: &StageMatrix,
        [z, carry]: [&[W::Item]; 2],
        l: &[W],
        points: &mut [W],
    ) {
        let (first, all, n) = (packs.start, self.sizes.packs, self.sizes.n);
        spans::each_row::<W>(
            (packs.len(), n, &mut points[first * n..]),
            #[inline(always)]
            move |(k, span, row)| {
                let (z, carry) = (&z[span.clone()], &carry[span.clone()]);
                m.combine(
                    (first + k, all),
                    (l, n),
                    span,
                    #[inline(always)]
                    |i| W::splat(carry[i]),
                    #[inline(always)]
                    |i, sum| row[i] = W::splat(z[i]) + sum,
                );
            },
        );
    }

    /// Lⱼ = h bⱼ g(Zⱼ) for the rate g of each integral, which gains Σⱼ Lⱼ in `delta`.
    #[inline(always)]
    pub fn integrate(&self, points: &[W], increments: &mut [W], delta: &mut [W::Item]) {
        let (packs, n, h) = (
            self.sizes.packs,
            self.field.structure().integrals,
            W::splat(self.h),
        );
        self.field
            .rates(self.times, self.split(packs, points), increments);
        for pack in 0..packs {
            let (b, row) = (
                self.method.b.pack::<W>(pack),
                &mut increments[pack * n..][..n],
            );
            each!(row[_] = |g| h * (b * g));
        }
        let l = Rows {
            increments,
            packs,
            n,
        };
        for k in 0..n {
            passes::add_to_integral(
                delta,
                self.sizes.blocks * self.sizes.n + k,
                l.total(None, k),
            );
        }
    }

    /// The rows of a block of `increments`.
    #[inline(always)]
    pub fn rows<'v>(&self, increments: &'v [W]) -> Rows<'v, W> {
        Rows {
            increments,
            packs: self.sizes.packs,
            n: self.sizes.n,
        }
    }
}

#[cold]
#[inline(never)]
pub fn hold<W: Number>(rests: &[Rest], n: usize, mut flow: [&mut [W]; 2]) {
    W::vectorized(
        #[inline(always)]
        || {
            for rest in rests {
                rest.hold(n, &mut flow);
            }
        },
    );
}

/// One block of the Lⱼ.
#[derive(Clone, Copy)]
pub struct Rows<'a, W> {
    increments: &'a [W],
    packs: usize,
    n: usize,
}

impl<W: Number> Rows<'_, W> {
    /// Σⱼ Lⱼ in component `i`, or the same with `weights`.
    #[inline(always)]
    pub fn total(self, weights: Option<&StageVector>, i: usize) -> W::Item {
        let mut sum = W::from(-0.0);
        for pack in 0..self.packs {
            let increment = self.increments[pack * self.n + i];
            sum += match weights {
                Some(weights) => weights.pack::<W>(pack) * increment,
                None => increment,
            };
        }
        sum.sum()
    }
}
