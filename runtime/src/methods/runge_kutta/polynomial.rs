//! The polynomial from which an adaptive run reads its output.
//!
//! A step's own polynomial has only half its order between the ends. So the step is solved again with twice
//! the stages, which from so good a guess takes two or three iterations. With R(cⱼ) from that solution,
//!
//! ```text
//! z(x) = z + xΔ + x(1 − x) Σⱼ ℓⱼ(x) R(cⱼ),
//! ```
//!
//! where Δ is the increment of the step itself, so that output has no jumps.

use super::resample::{Increments, resample};
use super::solve::{Guess, RungeKutta};
use crate::arithmetic::{Number, Real};
use crate::coefficients::adaptive::{self as tables, FINE_STAGES, Fine, STAGES};
use crate::coefficients::packs::StageMatrix;
use crate::solvers::Implicit;
use crate::stepping::adaptive::{Cell, most_iterations};
use crate::stepping::{Options, Step, Stretch};
use crate::system::{Kernels, Model, Space};

/// The solve needs no smaller tolerance: the increments are some thirty times as accurate as the stages.
const FINE_TOLERANCE: f64 = 16.0 * f64::EPSILON;

/// The polynomials of as many components as a pack has items.
#[derive(Clone, Copy)]
struct Rows<V> {
    z: V,
    carry: V,
    /// Δ.
    rise: V,
    /// The R(cⱼ).
    bulge: [V; FINE_STAGES],
}

#[derive(Clone)]
pub struct Polynomial<K, W: Number> {
    method: RungeKutta<K, W>,
    tables: &'static Fine,
    rows: Vec<Rows<W::Value>>,
}

impl<K: Kernels, W: Number> Polynomial<K, W> {
    const PACKS: usize = FINE_STAGES / W::WIDTH;

    pub fn new(model: Model<K, W::Parameter>, options: Options) -> Self {
        let (tables, zero) = (
            tables::fine(W::WIDTH, K::STRUCTURE.quadratic_kinetic),
            W::Value::from(0.0),
        );
        let tolerance = options.step_tolerance().max(FINE_TOLERANCE);
        let rows = Rows {
            z: zero,
            carry: zero,
            rise: zero,
            bulge: [zero; FINE_STAGES],
        };
        Polynomial {
            rows: vec![rows; (W::PARTS * model.space().length()).div_ceil(W::WIDTH)],
            method: RungeKutta::new(model, tables.method.clone(), |_| {
                Implicit::new(most_iterations(options), tolerance)
            }),
            tables,
        }
    }

    /// Becomes the polynomial of `step`, which is that of `cell` and has the solution `coarse`.
    #[inline(always)]
    pub fn fit(&mut self, coarse: &RungeKutta<K, W>, cell: &Cell, step: Step<'_, W::Item>) {
        let (fine, n) = (&mut self.method, coarse.model.n());
        // Should the solve fail, the step's own polynomial stands in.
        for solves in [true, false] {
            let source = Increments {
                coefficients: &coarse.coefficients,
                packs: STAGES / W::WIDTH,
                values: &coarse.increments[..],
            };
            let target = Increments {
                coefficients: &fine.coefficients,
                packs: Self::PACKS,
                values: &mut fine.increments[..],
            };
            let (whole, size) = (
                Stretch {
                    from: 0.0,
                    ratio: 1.0,
                },
                (RungeKutta::<K, W>::KEPT, n),
            );
            resample(source, target, whole, size, &mut [W::from(0.0); STAGES]);
            if solves {
                fine.iterate(
                    Self::PACKS,
                    Guess::Own,
                    Step::new(step.time, step.z, step.delta, step.work),
                );
            }
            if step.work.fault.take().is_none() {
                break;
            }
        }
        self.find_bulge(cell.h);
        let length = W::PARTS * Space::BLOCKS * n;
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

    /// The R(cⱼ), from the increments of a step of size `h`.
    #[inline(always)]
    fn find_bulge(&mut self, h: f64) {
        let RungeKutta {
            model,
            increments,
            scratch: [r, moved],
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

    /// z(x).
    #[inline(always)]
    pub fn at(&self, x: f64, z: &mut [f64]) {
        let (basis, length) = (
            self.lagrange(x),
            W::PARTS * self.method.model.space().length(),
        );
        let (rows, z) = (&self.rows[..length.div_ceil(W::WIDTH)], &mut z[..length]);
        for (rows, z) in rows.iter().zip(z.chunks_mut(W::WIDTH)) {
            let mut sums = [W::Value::from(-0.0); 4];
            for (j, &bulge) in rows.bulge.iter().enumerate() {
                sums[j % 4] = bulge.mul_add(
                    basis[j / W::WIDTH].slot(j % W::WIDTH, 0).into(),
                    sums[j % 4],
                );
            }
            let bulge = (sums[0] + sums[1]) + (sums[2] + sums[3]);
            let point = rows.z
                + bulge
                    .mul_add((1.0 - x).into(), rows.rise)
                    .mul_add(x.into(), rows.carry);
            for (item, z) in z.iter_mut().enumerate() {
                *z = point.slot(item, 0);
            }
        }
    }

    /// The packs of ℓⱼ(x) = wⱼ Πₖ (x − cₖ), over k ≠ j. There is no division, so x may be a node.
    #[inline(always)]
    fn lagrange(&self, x: f64) -> [W::Value; FINE_STAGES] {
        let [mut basis, mut products] = [[W::Value::from(1.0); FINE_STAGES]; 2];
        for pack in 0..Self::PACKS {
            basis[pack] = self.tables.lagrange.pack(pack);
            products[pack] = W::Value::from(x) - self.tables.method.c.pack(pack);
            for level in 0..W::WIDTH.ilog2() {
                let others = products[pack].exchange(1 << level);
                (basis[pack], products[pack]) = (basis[pack] * others, products[pack] * others);
            }
        }
        for pack in 0..Self::PACKS {
            for other in 1..Self::PACKS {
                basis[pack] = basis[pack] * products[(pack + other) % Self::PACKS];
            }
        }
        basis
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
