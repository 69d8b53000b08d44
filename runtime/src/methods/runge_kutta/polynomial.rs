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
use crate::arithmetic::{Number, Real};
use crate::coefficients::adaptive::{self as tables, FINE_STAGES, Fine, STAGES};
use crate::coefficients::packs::StageMatrix;
use crate::solvers::Implicit;
use crate::stepping::adaptive::{Cell, most_iterations};
use crate::stepping::{Options, Step};
use crate::system::model::outline;
use crate::system::{Kernels, Model, Space};

/// The solve needs no smaller tolerance: the increments are some thirty times as accurate as the stages.
const FINE_TOLERANCE: f64 = 64.0 * f64::EPSILON;

/// The polynomials of as many components as a pack has items.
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
    method: RungeKutta<K, W>,
    tables: &'static Fine,
    /// Made when output first needs them.
    rows: Vec<Rows<W::Value>>,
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
            fine[..block].copy_from_slice(coarse);
            fine[block..].fill(0.0.into());
        }
        (self.method).iterate::<FINE_STAGES>(Manner::Even, Guess::Previous, Step { work, ..step });
        if work.fault.take().is_some() {
            self.stand_in(coarse);
        }
    }

    /// Becomes the polynomial of `cell`, which it has solved.
    #[inline(always)]
    pub fn fit(&mut self, cell: &Cell) {
        let (length, zero) = (
            W::PARTS * self.method.model.space().length(),
            W::Value::from(0.0),
        );
        let rows = Rows {
            z: zero,
            carry: zero,
            rise: zero,
            bulge: [zero; FINE_STAGES],
        };
        self.rows.resize(length.div_ceil(W::WIDTH), rows);
        self.find_bulge(cell.h);
        let (z, carry, delta) = (
            &cell.z[..length],
            &cell.carry[..length],
            &cell.delta[..length],
        );
        for k in 0..length {
            let (rows, item) = (&mut self.rows[k / W::WIDTH], k % W::WIDTH);
            rows.z.set_slot(item, 0, z[k]);
            rows.carry.set_slot(item, 0, carry[k]);
            rows.rise.set_slot(item, 0, delta[k] - carry[k]);
        }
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
            resample(
                source,
                target,
                [0.0.into(), 1.0.into()],
                size,
                &mut [W::from(0.0); STAGES]
            )
        );
    }

    /// The rₖ, from the increments of a step of size `h`.
    #[inline(always)]
    fn find_bulge(&mut self, h: f64) {
        let RungeKutta {
            model,
            increments,
            scratch: [r, moved, _],
            ..
        } = &mut self.method;
        let (n, packs) = (model.n(), Self::PACKS);
        let ((kicks, drifts), r, moved) =
            (increments.split_at(packs * n), &mut r[..n], &mut moved[..n]);
        for block in 0..Space::BLOCKS {
            let from_kicks = block == 1 && K::STRUCTURE.quadratic_kinetic;
            for pack in 0..packs {
                if from_kicks {
                    product(&self.tables.bulge_from_kicks, pack, kicks, moved);
                    model.velocity(moved, r);
                    r.iter_mut().for_each(
                        #[inline(always)]
                        |r| *r = *r * h.into(),
                    );
                } else {
                    product(
                        &self.tables.bulge,
                        pack,
                        &[kicks, drifts][block][..packs * n],
                        r,
                    );
                }
                for part in 0..W::PARTS {
                    for (i, r) in r.iter().enumerate() {
                        let k = (part * Space::BLOCKS + block) * n + i;
                        let bulge =
                            &mut self.rows[k / W::WIDTH].bulge[pack * W::WIDTH..][..W::WIDTH];
                        for (item, bulge) in bulge.iter_mut().enumerate() {
                            bulge.set_slot(k % W::WIDTH, 0, r.slot(item, part));
                        }
                    }
                }
            }
        }
    }

    /// z(x), by Clenshaw's recurrence. The even terms and the odd ones each follow Tₖ₊₂ = 2T₂Tₖ − Tₖ₋₂.
    #[inline(always)]
    pub fn at(&self, x: f64, z: &mut [f64]) {
        let length = W::PARTS * self.method.model.space().length();
        let (rows, z) = (&self.rows[..length.div_ceil(W::WIDTH)], &mut z[..length]);
        let u = 2.0 * x - 1.0;
        let t2 = 2.0 * u * u - 1.0;
        let (x, rest) = (W::Value::from(x), W::Value::from(1.0 - x));
        let (u, twice_t2) = (W::Value::from(u), W::Value::from(2.0 * t2));
        let t2 = W::Value::from(t2);
        for (rows, z) in rows.iter().zip(z.chunks_mut(W::WIDTH)) {
            let (r, zero) = (&rows.bulge, W::Value::from(0.0));
            let [mut even, mut odd] = [(r[FINE_STAGES - 2], zero), (r[FINE_STAGES - 1], zero)];
            for k in (1..FINE_STAGES / 2 - 1).rev() {
                even = (twice_t2.mul_add(even.0, r[2 * k] - even.1), even.0);
                odd = (twice_t2.mul_add(odd.0, r[2 * k + 1] - odd.1), odd.0);
            }
            let odd = twice_t2.mul_add(odd.0, r[1] - odd.1 - odd.0);
            let bulge = u.mul_add(odd, t2.mul_add(even.0, r[0] - even.1));
            let point = rows.z + bulge.mul_add(rest, rows.rise).mul_add(x, rows.carry);
            for (item, z) in z.iter_mut().enumerate() {
                *z = point.slot(item, 0);
            }
        }
    }
}

/// One pack of Σⱼ mᵢⱼ Lⱼ.
#[inline(always)]
fn product<W: Number>(m: &StageMatrix, pack: usize, increments: &[W], out: &mut [W]) {
    m.combine(
        (pack, FINE_STAGES / W::WIDTH),
        increments,
        0..out.len(),
        #[inline(always)]
        |_| W::from(-0.0),
        #[inline(always)]
        |i, sum| out[i] = sum,
    );
}
