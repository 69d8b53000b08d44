//! What both forms of the stage equations are made of.

use crate::arithmetic::{Number, ROW, blend};
use crate::coefficients::packs::{StageMatrix, StageVector};
use crate::coefficients::runge_kutta::Packed;
use crate::solvers::{Points, Together};
use crate::switches::Rest;
use crate::system::model::outline;
use crate::system::spans::{self, Cut};
use crate::system::{Interval, Kernels, Model, Shape, Space, Time};
use crate::threads;

/// The stages of one step. A vector over them has a block for p and then one for q, each with
/// a row for each pack.
pub struct Stages<'a, K, W: Number> {
    pub model: &'a Model<K, W::Parameter>,
    pub coefficients: &'a Packed,
    pub packs: usize,
    pub time: Interval,
    /// The same t and h as numbers. Members that choose their own steps each have theirs.
    pub t: W::Item,
    pub h: W::Item,
    /// What stands for μ or η in placing the guess.
    pub guess: &'a StageMatrix,
    pub manner: Manner,
    /// The kinks on which the orbit rests.
    pub rests: &'a [Rest],
}

/// What a step has to do with those around it.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    /// They have its size.
    Even,
    /// They have other sizes.
    Varying,
    /// They have its size, and the next is in [`flight`](super::flight) beside it.
    InFlight,
}

impl<K: Kernels, W: Number> Stages<'_, K, W> {
    /// The momenta for each position: 1, or 0 in a Poisson system, whose p and kicks are empty.
    const PAIRED: usize = K::STRUCTURE.blocks() - 1;

    /// Whether the stages are solved in turn. Only a bundle of members has the registers to hide the wait for each.
    pub const IN_TURN: bool = K::Shape::SMALL && W::WIDTH == 1 && W::LANES > ROW;

    #[inline(always)]
    pub fn space(&self) -> Space {
        self.model.space()
    }

    #[inline(always)]
    pub fn flies(&self) -> bool {
        self.manner == Manner::InFlight
    }

    /// The length of a block.
    #[inline(always)]
    pub fn block(&self) -> usize {
        self.packs * self.model.n()
    }

    #[inline(always)]
    pub fn split<'v>(&self, vector: &'v [W]) -> (&'v [W], &'v [W]) {
        vector[..(Self::PAIRED + 1) * self.block()].split_at(Self::PAIRED * self.block())
    }

    #[inline(always)]
    pub fn split_mut<'v>(&self, vector: &'v mut [W]) -> (&'v mut [W], &'v mut [W]) {
        vector[..(Self::PAIRED + 1) * self.block()].split_at_mut(Self::PAIRED * self.block())
    }

    /// The layout of points that go with these blocks of z.
    #[inline(always)]
    pub fn layout<'z>(&self, start: &'z [W::Item]) -> Points<'z, W, Together> {
        Points {
            start,
            width: self.model.n(),
            packs: self.packs,
            stages: self.coefficients.stages,
        }
    }

    /// Lⱼ = h bⱼ f(Zⱼ): the `kicks` in p if `KICKS`, and the `drifts` in q if `DRIFTS`. What a separable
    /// system does not need for that may be empty.
    #[inline(always)]
    pub fn slopes<const KICKS: bool, const DRIFTS: bool>(&self, z: [&[W]; 2], l: [&mut [W]; 2]) {
        let [kicks, drifts] = l;
        let [nq, np] = self.widths::<KICKS, DRIFTS>();
        // Stages that ran side by side would each need a list of pairs.
        if const { W::PLAIN && !K::Shape::SMALL && !K::STRUCTURE.near_pairs }
            && self.model.n() > spans::SPAN
        {
            return self.slopes_on_threads::<KICKS, DRIFTS>(z, [kicks, drifts]);
        }
        for pack in 0..self.packs {
            let row = [
                &mut kicks[pack * nq..][..nq],
                &mut drifts[pack * np..][..np],
            ];
            self.slopes_of::<KICKS, DRIFTS>(pack, z, row);
        }
    }

    /// The same with a job for each stage. That serves loops which cannot be shared, and spares threads a wait after each.
    #[inline(never)]
    fn slopes_on_threads<const KICKS: bool, const DRIFTS: bool>(
        &self,
        z: [&[W]; 2],
        l: [&mut [W]; 2],
    ) {
        let ([mut kicks, mut drifts], [nq, np]) = (l, self.widths::<KICKS, DRIFTS>());
        let rows = (0..self.packs).map(|pack| (pack, [kicks.cut(nq), drifts.cut(np)]));
        threads::for_each(rows, |(pack, row)| {
            outline!(W, self.slopes_of::<KICKS, DRIFTS>(pack, z, row));
        });
    }

    /// The lengths of a row of the kicks, and of the drifts.
    #[inline(always)]
    fn widths<const KICKS: bool, const DRIFTS: bool>(&self) -> [usize; 2] {
        let n = self.model.n();
        [
            if KICKS { Self::PAIRED * n } else { 0 },
            if DRIFTS { n } else { 0 },
        ]
    }

    /// The row of one `pack` in the Lⱼ.
    #[inline(always)]
    fn slopes_of<const KICKS: bool, const DRIFTS: bool>(
        &self,
        pack: usize,
        [p, q]: [&[W]; 2],
        [kicks, drifts]: [&mut [W]; 2],
    ) {
        let [np, nq] = self.widths::<DRIFTS, KICKS>();
        let (p, q) = (&p[pack * np..][..np], &q[pack * nq..][..nq]);
        (self.model).gradient::<W, DRIFTS, KICKS>(self.time_of(pack), p, q, drifts, kicks);
        self.weigh(pack, [kicks, drifts]);
    }

    /// The Lⱼ of one `pack`, in the lanes that are not `done`. Without `DRIFTS`, p and the drifts may be empty.
    #[inline(always)]
    pub fn renew<const DRIFTS: bool>(
        &self,
        pack: usize,
        z: [&[W]; 2],
        l: [&mut [W]; 2],
        done: W::Mask,
    ) {
        let mut fresh = K::Shape::filled(self.space(), W::from(0.0));
        let (kicks, drifts) = self.space().split_mut(fresh.as_mut());
        let drifts = &mut drifts[..self.widths::<true, DRIFTS>()[1]];
        self.slopes_of::<true, DRIFTS>(pack, z, [kicks, drifts]);
        let is_busy = W::bits(done) == 0;
        for (old, new) in l.into_iter().zip([kicks, drifts]) {
            for (old, new) in old[pack * new.len()..].iter_mut().zip(new) {
                *old = if is_busy {
                    *new
                } else {
                    blend(done, *old, *new)
                };
            }
        }
    }

    /// V′(Qⱼ) of a gyroscopic system.
    #[inline(always)]
    pub fn forces(&self, q: &[W], forces: &mut [W]) {
        let n = self.model.n();
        for pack in 0..self.packs {
            (self.model).slope(
                self.time_of(pack),
                &q[pack * n..][..n],
                &mut forces[pack * n..][..n],
            );
        }
    }

    /// Its Lⱼ, with those `forces`.
    #[inline(always)]
    pub fn linear_slopes(&self, [p, q]: [&[W]; 2], forces: &[W], [kicks, drifts]: [&mut [W]; 2]) {
        let n = self.model.n();
        for pack in 0..self.packs {
            let (kicks, drifts) = (&mut kicks[pack * n..][..n], &mut drifts[pack * n..][..n]);
            (self.model).form_gradient([&p[pack * n..][..n], &q[pack * n..][..n]], [drifts, kicks]);
            for (kick, &force) in kicks.iter_mut().zip(&forces[pack * n..][..n]) {
                *kick += force;
            }
            self.weigh(pack, [kicks, drifts]);
        }
    }

    #[inline(always)]
    fn time_of(&self, pack: usize) -> Time<W> {
        let t = W::splat(self.h).mul_add(self.coefficients.c.pack(pack), W::splat(self.t));
        self.model.time(self.time, t)
    }

    /// Turns the gradient of H into the Lⱼ of a pack.
    #[inline(always)]
    fn weigh(&self, pack: usize, [kicks, drifts]: [&mut [W]; 2]) {
        // With one h, the rounding of h·bⱼ only changes H a little. But steps that came back to the same few
        // sizes in each orbit would go round a cycle of such H, and the energy would drift.
        let (h, b): (W, W) = (W::splat(self.h), self.coefficients.b.pack(pack));
        let (weight, varies) = (h * b, self.manner == Manner::Varying);
        Self::scale(kicks, varies, [-h, b, -weight]);
        Self::scale(drifts, varies, [h, b, weight]);
        if const { K::STRUCTURE.kinks } {
            let mut flow = [kicks, drifts];
            for rest in self.rests {
                rest.hold(self.model.n(), &mut flow);
            }
        }
    }

    #[inline(always)]
    fn scale(slopes: &mut [W], varies: bool, [h, b, weight]: [W; 3]) {
        spans::each::<K::Shape, W, _>(
            (slopes.len(), slopes),
            #[inline(always)]
            move |(_, slopes)| {
                for slope in slopes {
                    *slope = if varies {
                        h * (b * *slope)
                    } else {
                        weight * *slope
                    };
                }
            },
        );
    }

    /// One block of Zᵢ = z + `carry` + Σⱼ mᵢⱼ Lⱼ.
    #[inline(always)]
    pub fn place(&self, m: &StageMatrix, z: [&[W::Item]; 2], l: &[W], points: &mut [W]) {
        self.place_packs((m, 0, self.packs), z, l, points);
    }

    /// The same for a `count` of packs from the `first` on.
    #[inline(always)]
    pub fn place_packs(
        &self,
        (m, first, count): (&StageMatrix, usize, usize),
        [z, carry]: [&[W::Item]; 2],
        l: &[W],
        points: &mut [W],
    ) {
        if const { K::STRUCTURE.poisson } && z.is_empty() {
            return;
        }
        let packs = self.packs;
        spans::each_row::<K::Shape, W>(
            (count, z.len(), &mut points[first * z.len()..]),
            #[inline(always)]
            move |(k, span, row)| {
                let (z, carry) = (&z[span.clone()], &carry[span.clone()]);
                m.combine(
                    (first + k, packs),
                    l,
                    span,
                    #[inline(always)]
                    |i| W::splat(carry[i]),
                    #[inline(always)]
                    |i, sum| row[i] = W::splat(z[i]) + sum,
                );
            },
        );
    }

    /// Turns the blocks of the last step's `increments` into a guess for this one.
    #[inline(always)]
    pub fn extend(&self, increments: &mut [W], scratch: &mut [W]) {
        let (n, scratch) = (self.model.n(), &mut scratch[..self.block()]);
        let matrix = (self.coefficients.extend.as_ref()).expect("stages in turn are packs of one");
        for block in increments.chunks_exact_mut(self.block()) {
            scratch.copy_from_slice(block);
            for (pack, row) in block.chunks_exact_mut(n).enumerate() {
                matrix.combine(
                    (pack, self.packs),
                    scratch,
                    0..n,
                    #[inline(always)]
                    |_| W::from(-0.0),
                    #[inline(always)]
                    |i, sum| row[i] = sum,
                );
            }
        }
    }

    /// The rows of a block of `increments`.
    #[inline(always)]
    pub fn rows<'v>(&self, increments: &'v [W]) -> Rows<'v, W> {
        Rows {
            increments,
            packs: self.packs,
            n: self.model.n(),
        }
    }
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
