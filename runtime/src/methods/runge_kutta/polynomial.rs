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

use super::resample::resample;
use super::solve::{Guess, RungeKutta, Timing, Vectors};
use crate::arithmetic::{Number, STRIP};
use crate::coefficients::adaptive::{self as tables, FINE_STAGES, Fine, STAGES};
use crate::solvers::Implicit;
use crate::stepping::adaptive::{Cell, most_iterations};
use crate::stepping::{Options, Step};
use crate::system::Model;
use crate::system::model::outline;
use crate::system::spans::each;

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
pub struct Polynomial<W: Number> {
    pub method: RungeKutta<W>,
    tables: &'static Fine,
    /// Made when output first needs them.
    rows: Vec<Rows<W::Strip>>,
}

impl<W: Number> Polynomial<W> {
    const PACKS: usize = FINE_STAGES / W::WIDTH;

    pub fn new(model: Model<W>, options: Options) -> Self {
        let tables = tables::fine(W::WIDTH, model.structure().quadratic_kinetic);
        let solver = |_| {
            Implicit::new(
                most_iterations(options),
                options.step_tolerance().max(FINE_TOLERANCE),
            )
        };
        Polynomial {
            rows: Vec::new(),
            method: RungeKutta::new(model, tables.method.clone(), &solver),
            tables,
        }
    }

    /// Takes `step` again, from its solution `coarse`. Should that fail, the step's own polynomial stands in.
    pub fn solve(&mut self, coarse: &RungeKutta<W>, step: Step<'_, W::Item>) {
        let (fine, work, size) = (&mut self.method, step.work, (coarse.kept(), coarse.sizes.n));
        let (length, solution) = (STAGES / W::WIDTH * size.1, &coarse.vectors.increments[..]);
        outline!(
            W,
            for block in 0..size.0 {
                let (guess, zeros) = fine.vectors.increments[2 * block * length..][..2 * length]
                    .split_at_mut(length);
                each!(guess[i] = solution[block * length + i]);
                each!(zeros[_] = W::from(0.0));
            }
        );
        fine.iterate(
            Timing::of(step.time, false),
            Guess::Previous,
            Step { work, ..step },
        );
        if work.fault.take().is_some() {
            let (target, whole) = (
                (&*fine.coefficients, &mut fine.vectors.increments[..]),
                [0.0.into(), 1.0.into()],
            );
            resample::<W>(
                (&coarse.coefficients, solution),
                target,
                &whole,
                size,
                &mut [whole[0]; STAGES],
            );
        }
    }

    /// Becomes the polynomial of `cell`, which it has solved.
    #[inline(always)]
    pub fn fit(&mut self, cell: &Cell) {
        self.find_bulge(cell.h);
        let (n, blocks, zero) = (
            self.method.sizes.n,
            self.method.sizes.blocks,
            W::Strip::from(0.0),
        );
        let count = cell.z.len().div_ceil(STRIP);
        if self.rows.len() != count {
            self.rows.resize(
                count,
                Rows {
                    z: zero,
                    carry: zero,
                    rise: zero,
                    bulge: [zero; FINE_STAGES],
                },
            );
        }
        let (r, mut k) = (&self.method.vectors.points, 0);
        for part in 0..W::PARTS {
            for block in 0..blocks {
                for i in 0..n {
                    let (rows, lane) = (&mut self.rows[k / STRIP], k % STRIP);
                    rows.z.set_slot(lane, 0, cell.z[k]);
                    rows.carry.set_slot(lane, 0, cell.carry[k]);
                    rows.rise.set_slot(lane, 0, cell.delta[k] - cell.carry[k]);
                    for pack in 0..Self::PACKS {
                        let r = &r[(block * Self::PACKS + pack) * n + i];
                        for item in 0..W::WIDTH {
                            rows.bulge[pack * W::WIDTH + item].set_slot(
                                lane,
                                0,
                                r.slot(item, part),
                            );
                        }
                    }
                    k += 1;
                }
            }
        }
    }

    /// The rₖ in place of the points, from the increments of a step of size `h`.
    #[inline(always)]
    fn find_bulge(&mut self, h: f64) {
        let (size, kept) = ((Self::PACKS, self.method.sizes.n), self.method.kept());
        let (
            Vectors {
                increments,
                points: r,
                next,
                ..
            },
            length,
        ) = (&mut self.method.vectors, size.0 * size.1);
        for block in 0..kept {
            (self.tables.bulge).apply(
                size,
                &increments[block * length..][..length],
                &mut r[block * length..][..length],
            );
        }
        if self.method.is_nystrom {
            let (moved, in_q) = (&mut next[..length], &mut r[length..2 * length]);
            self.tables
                .bulge_from_kicks
                .apply(size, &increments[..length], moved);
            self.method.model.field().velocity(Self::PACKS, moved, in_q);
            each!(in_q[_] = |r| r * h.into());
        }
    }

    /// z(x).
    #[inline(always)]
    pub fn at(&self, x: f64, z: &mut [f64]) {
        for (rows, z) in self.rows.iter().zip(z.chunks_mut(STRIP)) {
            let point = rows.at(x);
            // Pairs are stored whole, as their reader loads them.
            let (pairs, rest) = z.as_chunks_mut::<2>();
            for k in 0..STRIP / 2 {
                let pair = [point.slot(2 * k, 0), point.slot(2 * k + 1, 0)];
                match pairs.get_mut(k) {
                    Some(own) => *own = pair,
                    None => {
                        rest.fill(pair[0]);
                        break;
                    }
                }
            }
        }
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
