//! Newton's method: D ← D + (I − ∂F/∂D)⁻¹ (F(w) − D), with w = z + A·D.
//!
//! Its linear algebra costs far more than a call, so it knows the equation only as a trait object and
//! is compiled once for each number type.

use super::convergence::{Monitor, NOISE, Patience, ROUNDING};
use super::implicit::Implicit;
use super::points::{Grouping, Points};
use super::statistics::Work;
use crate::arithmetic::Number;
use crate::system::Interval;
use crate::system::model::outline;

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
        [increments, points, next]: [&mut [W]; 3],
        work: &mut Work,
    ) {
        // The error is far below the last update, so that may be as large as rounding.
        let patience = Patience {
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
        };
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
                points.copy_from_slice(next);
            }
        });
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
        let (width, together) = (layout.width, G::TOGETHER);
        let (length, problems) = (points.len() / layout.packs, W::LANES / together);
        for problem in 0..problems {
            // The linear system has one whole stage after another.
            let locate = |k: usize| {
                let (stage, block, i) = (k / length, k % length / width, k % width);
                let row = block * layout.packs + stage / together;
                (row * width + i, problem + stage % together)
            };
            let entry = |vector: &[W], k: usize, part: usize| {
                let (index, lane) = locate(k);
                vector[index].slot(lane, part)
            };
            let fresh = first || problems > 1;
            linear.linearise(equation.step(problem), fresh, &|k| entry(points, k, 0));
            for part in 0..W::PARTS {
                let residual = |k| entry(&self.image, k, part) - entry(increments, k, part);
                for (k, change) in linear.solve(&residual).iter().enumerate() {
                    let (index, lane) = locate(k);
                    let corrected = increments[index].slot(lane, part) + change;
                    increments[index].set_slot(lane, part, corrected);
                }
            }
        }
    }
}
