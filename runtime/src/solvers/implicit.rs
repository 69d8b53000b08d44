//! The iteration that solves the implicit equation of a step.

use super::convergence::{Monitor, Patience, Update};
use super::jacobian::{Jacobian, Site};
use super::newton::Newton;
use super::statistics::{Fault, Work};
use crate::arithmetic::Number;

/// How implicit schemes solve the equation of a step. Each choice converges to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Fixed-point iteration, and Newton's method for the steps on which that fails.
    #[default]
    Auto,
    /// Fixed-point iteration alone. It is the cheaper one, but needs h·‖H″‖ to be small.
    FixedPoint,
    /// Newton's method alone, on the generated Hessian. Small systems factorise it; large ones use
    /// only its products with vectors.
    Newton,
}

/// Beyond this many fixed-point iterations, Newton's method is the quicker way.
const WORTHWHILE_ITERATIONS: u32 = 60;

/// From this iteration on, every update gets the monitor's full attention.
const EARLY_ITERATIONS: u32 = 20;

/// Points up to this length live in registers, where a copy is free and a swap of slices is not.
const LONGEST_COPIED: usize = 16;

/// The equations D = F(w) and w = z + A·D, for increments D and evaluation points w.
///
/// Both are stored as rows of 2n numbers, one row for each pack of stages.
pub trait Equation<W: Number> {
    /// Whether the items of a pack are stages of one problem, and not problems of their own.
    const PACKED: bool;
    /// Whether [`sweep`](Equation::sweep) reads only the q half of the points.
    const SEPARABLE: bool;
    /// Whether the solution is only a guess for another solve.
    const ROUGH: bool = false;

    /// The degrees of freedom.
    fn n(&self) -> usize;
    /// The number of points in one evaluation of F.
    fn stages(&self) -> usize;
    /// Component `i` of z.
    fn start(&self, i: usize) -> W;
    /// What the Jacobian depends on besides the points.
    fn site(&self, lane: usize) -> Site;
    /// D = F(w).
    fn evaluate(&mut self, points: &[W], increments: &mut [W]);
    /// w = z + A·D.
    fn place(&self, increments: &[W], points: &mut [W]);
    /// One fixed-point iteration, from `points` to `next`.
    fn sweep(&mut self, points: &[W], increments: &mut [W], next: &mut [W]);
}

/// The settings and the storage of a scheme's solves.
pub struct Implicit<W> {
    solver: Solver,
    max_iterations: u32,
    newton: Option<Newton>,
    image: Vec<W>,
}

impl<W: Number> Implicit<W> {
    /// A solver for `length` numbers. The Jacobian is built only if Newton's method may run.
    pub fn new(
        solver: Solver,
        max_iterations: u32,
        length: usize,
        jacobian: impl FnOnce() -> Box<dyn Jacobian>,
    ) -> Self {
        let newton = (solver != Solver::FixedPoint).then(|| Newton::new(jacobian()));
        let image = Vec::with_capacity(if newton.as_ref().is_some_and(Newton::is_ready) {
            length
        } else {
            0
        });
        Implicit {
            solver,
            max_iterations,
            newton,
            image,
        }
    }

    /// Solves `equation` for `increments`, which become NaN in the lanes that fail.
    ///
    /// Fixed-point iteration starts from the guess in `points`. Newton's method starts from D = 0,
    /// since extrapolation misleads on the stiff problems that need it.
    #[inline(always)]
    pub fn solve<'a, E: Equation<W>, const NEWTON: bool>(
        &mut self,
        equation: &mut E,
        mut points: &'a mut [W],
        mut next: &'a mut [W],
        increments: &mut [W],
        work: &mut Work,
    ) {
        let n = equation.n();
        let watched = if E::SEPARABLE && !NEWTON {
            n..2 * n
        } else {
            0..2 * n
        };
        let alone = NEWTON || self.solver == Solver::FixedPoint;
        let limit = if alone {
            self.max_iterations
        } else {
            self.max_iterations.min(WORTHWHILE_ITERATIONS)
        };
        let patience = if NEWTON {
            Patience::NEWTON
        } else {
            Patience::fixed_point(alone)
        };
        let patience = if E::ROUGH { patience.rough() } else { patience };
        if NEWTON {
            increments.fill(W::from(0.0));
            equation.place(increments, points);
            self.image.resize(increments.len(), W::from(0.0));
        }
        macro_rules! update {
            () => {
                Update {
                    old: points,
                    new: next,
                    start: start_of(equation),
                    n,
                    watched: watched.clone(),
                    packed: E::PACKED,
                }
            };
        }

        let scale = update!().scale();
        let mut monitor = Monitor::<W>::new(patience, scale);
        let mut iterations = 0;
        while iterations < limit {
            iterations += 1;
            if NEWTON {
                equation.evaluate(points, &mut self.image);
                self.correct(equation, points, increments, iterations == 1);
                equation.place(increments, next);
            } else {
                equation.sweep(points, increments, next);
            }
            if monitor.ended(
                &update!(),
                !NEWTON && iterations < limit.min(EARLY_ITERATIONS),
            ) {
                break;
            }
            // A lane that has ended keeps its points, so that it does not depend on its neighbours.
            let independent = W::LANES > if E::PACKED { W::WIDTH } else { 1 };
            if points.len() > LONGEST_COPIED && !independent {
                std::mem::swap(&mut points, &mut next);
                continue;
            }
            for row in 0..points.len() / (2 * n) {
                for i in watched.clone() {
                    let k = row * 2 * n + i;
                    points[k] = if independent {
                        W::select(monitor.done, points[k], next[k])
                    } else {
                        next[k]
                    };
                }
            }
        }

        work.statistics.iterations += u64::from(iterations);
        work.statistics.newton_iterations += if NEWTON { u64::from(iterations) } else { 0 };
        work.statistics.evaluations += u64::from(iterations) * equation.stages() as u64;
        if W::bits(!monitor.converged) != 0 {
            for increment in increments {
                *increment = W::select(monitor.converged, *increment, W::from(f64::NAN));
            }
            report(work, monitor.best.slot(0, 0), scale.slot(0, 0), iterations);
        }
    }

    /// D ← D + (I − ∂F/∂D)⁻¹ (F(w) − D), for each problem and each part of the numbers.
    #[inline(never)]
    fn correct<E: Equation<W>>(
        &mut self,
        equation: &E,
        points: &[W],
        increments: &mut [W],
        first: bool,
    ) {
        let Some(newton) = &mut self.newton else {
            return;
        };
        let m = 2 * equation.n();
        let (problems, width) = if E::PACKED {
            (1, W::WIDTH)
        } else {
            (W::LANES, 1)
        };
        for problem in 0..problems {
            // Unknown k is component k % m of stage k / m.
            let locate = |k: usize| (k / m / width * m + k % m, problem + k / m % width);
            newton.linearise(equation.site(problem), first || problems > 1, &|k| {
                let (index, lane) = locate(k);
                points[index].slot(lane, 0)
            });
            for part in 0..W::PARTS {
                let correction = newton.solve(&|k| {
                    let (index, lane) = locate(k);
                    self.image[index].slot(lane, part) - increments[index].slot(lane, part)
                });
                for (k, change) in correction.iter().enumerate() {
                    let (index, lane) = locate(k);
                    let corrected = increments[index].slot(lane, part) + change;
                    increments[index].set_slot(lane, part, corrected);
                }
            }
        }
    }
}

#[inline(always)]
fn start_of<W: Number>(equation: &impl Equation<W>) -> impl Fn(usize) -> W {
    #[inline(always)]
    |i| equation.start(i)
}

/// Records a failed solve. If not even the first update was finite, H is to blame.
#[cold]
fn report(work: &mut Work, update: f64, scale: f64, iterations: u32) {
    let residual = if scale > 0.0 { update / scale } else { update };
    let fault = if update.is_finite() || iterations > 1 {
        Fault::NoConvergence {
            residual,
            iterations,
        }
    } else {
        Fault::Singularity
    };
    work.fault.get_or_insert(fault);
}
