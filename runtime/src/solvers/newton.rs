//! Newton's method: D ← D + (I − ∂F/∂D)⁻¹ (F(w) − D), with w = z + A·D.
//!
//! Its linear algebra costs far more than a call, so it knows the equation only as a trait object and
//! is compiled once for each number type.

use super::convergence::{Monitor, NOISE, Patience, ROUNDING};
use super::implicit::Implicit;
use super::points::{Grouping, Points};
use super::statistics::Work;
use super::vectors::tabulate;
use crate::arithmetic::Number;
use crate::system::model::outline;
use crate::system::{Interval, spans};

/// The equations D = F(w) and w = z + A·D, for increments D and points w of the same layout.
pub trait Equation<W> {
    /// D = F(w).
    fn evaluate(&mut self, points: &[W], increments: &mut [W]);
    /// w = z + A·D.
    fn place(&self, increments: &[W], points: &mut [W]);
    /// The step, and the λ in this lane, for the [`Jacobian`](super::jacobian::Jacobian).
    fn step(&self, lane: usize) -> (Interval, f64);
}

impl<W: Number> Implicit<W> {
    /// Solves for `increments`, which become NaN in the lanes that fail. It starts from D = 0, since
    /// extrapolation misleads on the stiff problems that need it.
    #[inline(never)]
    pub fn newton<G: Grouping<W>>(
        &mut self,
        equation: &mut dyn Equation<W>,
        layout: Points<'_, W, G>,
        [increments, mut points, mut next]: [&mut [W]; 3],
        work: &mut Work,
    ) {
        let patience = self.patience_of_newton(work);
        increments.fill(W::from(0.0));
        self.image.resize(increments.len(), W::from(0.0));
        equation.place(increments, points);
        outline!(W, {
            let mut monitor = Monitor::new(layout, patience);
            loop {
                let is_first = monitor.iterations == 0;
                equation.evaluate(points, &mut self.image);
                monitor.evaluated();
                self.correct(equation, layout, points, increments, is_first);
                equation.place(increments, next);
                if monitor.ended(points, next) {
                    work.statistics.newton_iterations += u64::from(monitor.iterations);
                    return monitor.finish(increments, work);
                }
                std::mem::swap(&mut points, &mut next);
            }
        });
    }

    /// The error is far below the last update, so that may be as large as rounding.
    fn patience_of_newton(&self, work: &Work) -> Patience {
        Patience {
            limit: self.max_iterations,
            unchecked: 0,
            tolerance: self.tolerance,
            negligible: ROUNDING,
            bias: 0.0,
            foresight: 0.0,
            shared: ROUNDING * f64::EPSILON,
            stalled: 1.0,
            stuck: 6.0,
            noise: work.noise.unwrap_or(NOISE),
        }
    }

    /// Adds the correction to the increments, for each problem and each part of the numbers.
    #[inline(never)]
    fn correct<G: Grouping<W>>(
        &mut self,
        equation: &dyn Equation<W>,
        layout: Points<'_, W, G>,
        points: &[W],
        increments: &mut [W],
        first: bool,
    ) {
        let Some(linear) = &mut self.linear else {
            return;
        };
        let (width, together, image) = (layout.width, G::TOGETHER, &self.image[..]);
        let (blocks, problems) = (points.len() / (layout.packs * width), W::LANES / together);
        for problem in 0..problems {
            // The linear system has one whole stage after another.
            let locate = |row: usize| {
                let (stage, block) = (row / blocks, row % blocks);
                let first = (block * layout.packs + stage / together) * width;
                (first..first + width, problem + stage % together)
            };
            for (row, x) in linear.vector().chunks_exact_mut(width).enumerate() {
                let (own, lane) = locate(row);
                let points = &points[own];
                tabulate(x, move |i| points[i].slot(lane, 0));
            }
            linear.linearise(equation.step(problem), first || problems > 1);
            for part in 0..W::PARTS {
                for (row, x) in linear.vector().chunks_exact_mut(width).enumerate() {
                    let (own, lane) = locate(row);
                    let (f, d) = (&image[own.clone()], &increments[own]);
                    tabulate(x, move |i| f[i].slot(lane, part) - d[i].slot(lane, part));
                }
                for (row, x) in linear.solve().chunks_exact(width).enumerate() {
                    let (own, lane) = locate(row);
                    let vectors = (width, (&mut increments[own], x));
                    spans::pass::<f64, _>(vectors, move |(_, (d, x))| {
                        for (d, x) in d.iter_mut().zip(x) {
                            d.set_slot(lane, part, d.slot(lane, part) + x);
                        }
                    });
                }
            }
        }
    }
}
