//! The polynomial from which an adaptive run reads its output.
//!
//! A step's own polynomial has only half its order between the ends. So the step is solved again with twice
//! the stages, which from so good a guess takes two or three iterations. That solution gives the rₖ of
//!
//! ```text
//! z(x) = z + xΔ + x(1 − x) Σₖ rₖTₖ(2x − 1),
//! ```
//!
//! where Δ is the increment of the step itself, so that output has no jumps.

use super::Manner;
use super::resample::{Increments, resample};
use super::solve::{Guess, RungeKutta};
use crate::arithmetic::{Number, STRIP};
use crate::coefficients::adaptive::{self as tables, FINE_STAGES, Fine, STAGES};
use crate::coefficients::packs::StageMatrix;
use crate::solvers::Implicit;
use crate::stepping::adaptive::{Cell, most_iterations};
use crate::stepping::{Options, Step};
use crate::system::model::outline;
use crate::system::{Kernels, Model, Shape, spans};

/// The solve needs no smaller tolerance: the increments are some thirty times as accurate as the stages.
const FINE_TOLERANCE: f64 = 64.0 * f64::EPSILON;

/// The polynomials of as many components as a strip has lanes.
#[derive(Clone, Copy)]
struct Rows<V> {
    z: V,
    carry: V,
    /// Δ.
    rise: V,
    /// The rₖ.
    bulge: [V; FINE_STAGES],
}

#[derive(Clone)]
pub struct Polynomial<K, W: Number> {
    pub method: RungeKutta<K, W>,
    tables: &'static Fine,
    /// Made when output first needs them.
    rows: Vec<Rows<W::Strip>>,
}

impl<K: Kernels, W: Number> Polynomial<K, W> {
    const PACKS: usize = FINE_STAGES / W::WIDTH;

    pub fn new(model: Model<K, W::Parameter>, options: Options) -> Self {
        let tables = tables::fine(W::WIDTH, K::STRUCTURE.quadratic_kinetic);
        let tolerance = options.step_tolerance().max(FINE_TOLERANCE);
        Polynomial {
            rows: Vec::new(),
            method: RungeKutta::new(model, tables.method.clone(), |_| {
                Implicit::new(most_iterations(options), tolerance)
            }),
            tables,
        }
    }

    /// Takes `step` again, from its solution `coarse`. Should that fail, the step's own polynomial stands in.
    #[inline(always)]
    pub fn solve(&mut self, coarse: &RungeKutta<K, W>, step: Step<'_, W::Item>) {
        let (n, work) = (coarse.model.n(), step.work);
        let (kept, block) = (RungeKutta::<K, W>::KEPT, STAGES / W::WIDTH * n);
        for (fine, coarse) in (self.method.increments.chunks_exact_mut(2 * block))
            .zip(coarse.increments.chunks_exact(block))
            .take(kept)
        {
            spans::copy::<K::Shape, W>(&mut fine[..block], coarse);
            spans::fill::<K::Shape, W>(&mut fine[block..], 0.0.into());
        }
        (self.method).iterate::<FINE_STAGES>(Manner::Even, Guess::Previous, Step { work, ..step });
        if work.fault.take().is_some() {
            self.stand_in(coarse);
        }
    }

    /// Becomes the polynomial of `cell`, which it has solved.
    #[inline(always)]
    pub fn fit(&mut self, cell: &Cell) {
        let (n, zero) = (self.method.model.n(), W::Strip::from(0.0));
        let length = W::PARTS * K::STRUCTURE.blocks() * n;
        let rows = Rows {
            z: zero,
            carry: zero,
            rise: zero,
            bulge: [zero; FINE_STAGES],
        };
        self.rows.resize(length.div_ceil(STRIP), rows);
        self.find_bulge(cell.h);
        let r = &self.method.scratch[0][..K::STRUCTURE.blocks() * Self::PACKS * n];
        let (z, carry, delta) = (
            &cell.z[..length],
            &cell.carry[..length],
            &cell.delta[..length],
        );
        spans::each::<K::Shape, W::Strip, _>(
            (length.div_ceil(STRIP), &mut self.rows[..]),
            #[inline(always)]
            move |(span, all)| {
                for k in STRIP * span.start..length.min(STRIP * span.end) {
                    let (rows, lane) = (&mut all[k / STRIP - span.start], k % STRIP);
                    rows.z.set_slot(lane, 0, z[k]);
                    rows.carry.set_slot(lane, 0, carry[k]);
                    rows.rise.set_slot(lane, 0, delta[k] - carry[k]);
                    let (part, block, i) = (
                        k / n / K::STRUCTURE.blocks(),
                        k / n % K::STRUCTURE.blocks(),
                        k % n,
                    );
                    for (j, bulge) in rows.bulge.iter_mut().enumerate() {
                        let r = &r[(block * Self::PACKS + j / W::WIDTH) * n + i];
                        bulge.set_slot(lane, 0, r.slot(j % W::WIDTH, part % W::PARTS));
                    }
                }
            },
        );
    }

    /// Takes the step's own polynomial, after a solve that has failed.
    #[cold]
    fn stand_in(&mut self, coarse: &RungeKutta<K, W>) {
        let fine = &mut self.method;
        let source = Increments {
            coefficients: &coarse.coefficients,
            packs: coarse.packs(),
            values: &coarse.increments[..],
        };
        let target = Increments {
            coefficients: &fine.coefficients,
            packs: Self::PACKS,
            values: &mut fine.increments[..],
        };
        let size = (RungeKutta::<K, W>::KEPT, coarse.model.n());
        outline!(
            W,
            resample::<K::Shape, W>(
                source,
                target,
                [0.0.into(), 1.0.into()],
                size,
                &mut [W::from(0.0); STAGES]
            )
        );
    }

    /// The rₖ in the first vector of scratch, from the increments of a step of size `h`.
    #[inline(always)]
    fn find_bulge(&mut self, h: f64) {
        let RungeKutta {
            model,
            increments,
            scratch: [r, moved, _],
            ..
        } = &mut self.method;
        let (n, block) = (model.n(), Self::PACKS * model.n());
        let ((kicks, drifts), (in_p, in_q)) = (increments.split_at(block), r.split_at_mut(block));
        product::<K::Shape, W>(&self.tables.bulge, n, kicks, in_p);
        if const { K::STRUCTURE.poisson } {
            return;
        } else if const { !K::STRUCTURE.quadratic_kinetic } {
            return product::<K::Shape, W>(&self.tables.bulge, n, &drifts[..block], in_q);
        }
        product::<K::Shape, W>(&self.tables.bulge_from_kicks, n, kicks, moved);
        for pack in 0..Self::PACKS {
            let r = &mut in_q[pack * n..][..n];
            model.velocity(&moved[pack * n..][..n], r);
            spans::each::<K::Shape, W, _>(
                (n, r),
                #[inline(always)]
                move |(_, r)| {
                    for r in r {
                        *r = *r * h.into();
                    }
                },
            );
        }
    }

    /// z(x).
    #[inline(always)]
    pub fn at(&self, x: f64, z: &mut [f64]) {
        let length = W::PARTS * self.method.model.space().length();
        let rows = &self.rows[..length.div_ceil(STRIP)];
        spans::each::<K::Shape, W::Strip, _>(
            (length, &mut z[..length]),
            #[inline(always)]
            move |(span, z)| {
                for (rows, z) in rows[span.start / STRIP..].iter().zip(z.chunks_mut(STRIP)) {
                    let point = rows.at(x);
                    for (lane, z) in z.iter_mut().enumerate() {
                        *z = point.slot(lane, 0);
                    }
                }
            },
        );
    }
}

impl<V: Number> Rows<V> {
    /// z(x), by Clenshaw's recurrence. The even terms and the odd ones each follow Tₖ₊₂ = 2T₂Tₖ − Tₖ₋₂.
    #[inline(always)]
    fn at(&self, x: f64) -> V {
        let u = 2.0 * x - 1.0;
        let t2 = 2.0 * u * u - 1.0;
        let (x, rest) = (V::from(x), V::from(1.0 - x));
        let (u, twice_t2, t2) = (V::from(u), V::from(2.0 * t2), V::from(t2));
        let (r, zero) = (&self.bulge, V::from(0.0));
        let [mut even, mut odd] = [(r[FINE_STAGES - 2], zero), (r[FINE_STAGES - 1], zero)];
        for k in (1..FINE_STAGES / 2 - 1).rev() {
            even = (twice_t2.mul_add(even.0, r[2 * k] - even.1), even.0);
            odd = (twice_t2.mul_add(odd.0, r[2 * k + 1] - odd.1), odd.0);
        }
        let odd = twice_t2.mul_add(odd.0, r[1] - odd.1 - odd.0);
        let bulge = u.mul_add(odd, t2.mul_add(even.0, r[0] - even.1));
        self.z + bulge.mul_add(rest, self.rise).mul_add(x, self.carry)
    }
}

/// Σⱼ mᵢⱼ Lⱼ, for rows of `n` components.
#[inline(always)]
fn product<S: Shape, W: Number>(m: &StageMatrix, n: usize, increments: &[W], out: &mut [W]) {
    spans::each_row::<S, W>(
        (FINE_STAGES / W::WIDTH, n, out),
        #[inline(always)]
        move |(pack, span, row)| {
            m.combine(
                (pack, FINE_STAGES / W::WIDTH),
                increments,
                span,
                #[inline(always)]
                |_| W::from(-0.0),
                #[inline(always)]
                |i, sum| row[i] = sum,
            );
        },
    );
}
