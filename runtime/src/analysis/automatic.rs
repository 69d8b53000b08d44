//! The one-call start: pilot runs choose the scheme and the step.

use std::fmt;

use crate::arithmetic::Number;
use crate::driver::Integrator;
use crate::driver::engine::Engine;
use crate::error::Error;
use crate::schemes::{Build, Gauss, Scheme, Splitting};
use crate::solvers::implicit::Solver;
use crate::solvers::statistics::Fault;
use crate::stepping::{Options, Problem, Stepper};
use crate::system::kernels::{Kernels, Structure};
use crate::system::{Hamiltonian, State};

/// No run takes more steps than this.
const MOST_STEPS: f64 = 2e8;
/// The pilot's error in one step, as a share of the accuracy that is asked for at the end.
const LOCAL_SHARE: f64 = 1e-2;
/// The range of that error: above rounding, and small enough for the order to show.
const LOCAL_RANGE: (f64, f64) = (2e-14, 1e-6);
/// An error in one step that rounding hides.
const HIDDEN: f64 = 1e-19;
/// Each run takes this many times the steps of the one before.
const REFINEMENT: f64 = 1.5;

/// A scheme that [`integrate`] may choose. Hand it to [`Integrator::new`] to repeat the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Choice {
    /// Collocation.
    Gauss(Gauss),
    /// An explicit method.
    Splitting(Splitting),
}

impl Scheme for Choice {
    fn order(&self) -> usize {
        match self {
            Choice::Gauss(scheme) => scheme.order(),
            Choice::Splitting(scheme) => scheme.order(),
        }
    }
}

impl Build for Choice {
    fn build<K: Kernels, H: Hamiltonian, W: Number>(
        &self,
        problem: &Problem<'_, K, H>,
    ) -> Result<Box<dyn Stepper>, Error> {
        match self {
            Choice::Gauss(scheme) => scheme.build::<K, H, W>(problem),
            Choice::Splitting(scheme) => scheme.build::<K, H, W>(problem),
        }
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Choice::Gauss(scheme) => scheme.fmt(f),
            Choice::Splitting(scheme) => scheme.fmt(f),
        }
    }
}

/// The result of [`integrate`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution<C> {
    /// The state at the end time.
    pub state: State<C>,
    /// The scheme that was chosen.
    pub scheme: Choice,
    /// The fixed step that was chosen.
    pub step: f64,
    /// The difference from a run with two thirds of the steps, in the measure of the accuracy. The
    /// true error is usually far smaller, until both are at rounding level.
    pub error_estimate: f64,
}

impl<C> fmt::Display for Solution<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} with steps of {:.4e}, error estimate {:.1e}",
            self.scheme, self.step, self.error_estimate
        )
    }
}

/// Integrates from `start` at time 0 to `end`, with a scheme and a fixed step chosen for `accuracy`:
/// the largest error in p and q, over their largest component.
///
/// A pilot run of each candidate finds the step that the hardest part of the orbit needs, and the
/// cheapest candidate wins. Its step then shrinks until two runs agree. All this costs some ten times
/// the final run, so reuse the [`Solution`]'s scheme and step for similar orbits.
///
/// ```
/// use hamiltonian_runtime::prelude::*;
///
/// let pendulum = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - q.cos());
/// let solution = integrate(pendulum, State { p: 0.0, q: 2.0 }, 100.0, 1e-10)?;
/// println!("q = {} by {solution}", solution.state.q);
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// [`Error::AccuracyOutOfReach`] if no step gives the accuracy, as on a long chaotic orbit. Otherwise
/// as for [`Integrator::new`] and [`Integrator::advance_to`].
pub fn integrate<H: Hamiltonian>(
    system: H,
    start: State<H::Coordinates>,
    end: f64,
    accuracy: f64,
) -> Result<Solution<H::Coordinates>, Error> {
    if !(accuracy > 0.0 && accuracy < 1.0) {
        return Err(Error::argument(
            "the accuracy",
            accuracy,
            "give a relative error between 0 and 1, such as 1e-10",
        ));
    }
    if !end.is_normal() {
        return Err(Error::argument(
            "the end time",
            end,
            "give a finite time other than the start time, 0",
        ));
    }
    // A step that needs Newton's method does not resolve the orbit, so it may as well fail quickly.
    let options = Options::new().solver(Solver::FixedPoint);
    let mut make = |scheme: Choice, step: f64| {
        Ok(Integrator::with_options(system.clone(), scheme, start.clone(), step, options)?.engine)
    };
    let (scheme, engine, error_estimate) = choose(&mut make, H::STRUCTURE, end, accuracy)?;
    let mut state = start;
    state.set_flat(&engine.here.z);
    Ok(Solution {
        state,
        scheme,
        step: engine.grid.h,
        error_estimate,
    })
}

type Make<'a> = dyn FnMut(Choice, f64) -> Result<Engine, Error> + 'a;

/// The scheme, its last run, and the estimate of that run's error.
fn choose(
    make: &mut Make<'_>,
    structure: Structure,
    end: f64,
    accuracy: f64,
) -> Result<(Choice, Engine, f64), Error> {
    let out_of_reach = |estimate: f64, reason: String| Error::AccuracyOutOfReach {
        time: end,
        requested: accuracy,
        estimate,
        reason,
    };
    let tolerance = (LOCAL_SHARE * accuracy).clamp(LOCAL_RANGE.0, LOCAL_RANGE.1);
    // With each candidate, the cost of one evaluation. Gauss does eight at once, but mixes them too.
    let mut candidates = vec![(Choice::Gauss(Gauss::new(16)), 0.25)];
    candidates.extend(
        structure
            .separable
            .then_some((Choice::Splitting(Splitting::new(8)), 1.0)),
    );
    let mut plans = Vec::new();
    for (scheme, price) in candidates {
        let plan = pilot(make(scheme, end)?, scheme.order(), end, tolerance);
        plans.push(plan.map(|(steps, evaluations)| (scheme, steps, price * evaluations * steps)));
    }
    let cost = |plan: &Result<(Choice, f64, f64), Error>| {
        plan.as_ref().map_or(f64::INFINITY, |plan| plan.2)
    };
    plans.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
    let (scheme, mut steps, _) = plans.swap_remove(0)?;

    // Beyond this many steps, more only add rounding.
    let useful =
        steps * REFINEMENT.powi(2) * (tolerance / HIDDEN).powf(1.0 / (scheme.order() + 1) as f64);
    let (mut previous, mut best) = (None::<Vec<f64>>, f64::INFINITY);
    while steps <= useful.min(MOST_STEPS) {
        let mut engine = make(scheme, end / steps)?;
        let next = (steps * REFINEMENT).ceil();
        let z = match engine.advance(end, u64::MAX) {
            Ok(_) => Some(engine.here.z.clone()),
            Err(error) if next > useful && best.is_infinite() => return Err(error),
            Err(_) => None,
        };
        if let (Some(z), Some(previous)) = (&z, &previous) {
            let error_estimate = distance(z, previous).max(f64::EPSILON);
            if error_estimate <= 0.5 * accuracy {
                return Ok((scheme, engine, error_estimate));
            }
            best = best.min(error_estimate);
        }
        (previous, steps) = (z, next);
    }
    Err(out_of_reach(
        best,
        if steps > MOST_STEPS {
            format!(
                "it needs fixed steps below {:.1e}; take a shorter time, or variable steps for a close encounter",
                (end / steps).abs()
            )
        } else {
            format!(
                "runs with smaller steps still differ by {best:.1e}, because the orbit amplifies rounding, as a chaotic one does; ask for less or a shorter time, or use `Integrator`, whose orbits keep their energy and statistics"
            )
        },
    ))
}

/// Walks the orbit with steps that adapt, comparing each with two half steps. Returns the number of
/// fixed steps at the size of the smallest, and the evaluations in a step.
fn pilot(mut engine: Engine, order: usize, end: f64, tolerance: f64) -> Result<(f64, f64), Error> {
    let (stepper, mut z) = (&mut *engine.stepper, engine.here.z);
    let (mut whole, mut halves) = (z.clone(), z.clone());
    let (mut t, mut h, mut smallest, mut taken) = (0.0, end / 16.0, end.abs(), 0.0);
    let (mut step_cost, mut fault) = (0.0, None);
    while t != end {
        if h.abs() * MOST_STEPS < end.abs() {
            return fault.map_or(Ok((f64::INFINITY, 1.0)), Err);
        }
        let last = h.abs() >= (end - t).abs();
        let size = if last { end - t } else { h };
        let spent = stepper.statistics().evaluations;
        let mut run = |pieces: u32, out: &mut [f64]| {
            stepper.write(0, 0, &z);
            let size = size / f64::from(pieces);
            (0..pieces).try_for_each(|k| stepper.step(t + f64::from(k) * size, size))?;
            stepper.read(0, 0, out);
            Ok(())
        };
        let outcome: Result<(), Fault> = run(1, &mut whole).and_then(|()| run(2, &mut halves));
        fault = outcome.err().map(|fault| fault.at(t));
        let error = if fault.is_some() {
            f64::INFINITY
        } else {
            distance(&halves, &whole)
        };
        h = size * (0.9 * (tolerance / error).powf(1.0 / (order + 1) as f64)).clamp(0.25, 1.5);
        if error <= tolerance {
            // A step counts only once the error has set its size.
            if h.abs() < 1.4 * size.abs() {
                smallest = smallest.min(h.abs());
            }
            t = if last { end } else { t + size };
            z.copy_from_slice(&halves);
            step_cost += (stepper.statistics().evaluations - spent) as f64 / 3.0;
            taken += 1.0;
        }
    }
    Ok(((end.abs() / smallest).ceil().max(taken), step_cost / taken))
}

/// The largest difference, over the largest component of `z`.
fn distance(z: &[f64], other: &[f64]) -> f64 {
    let difference = z
        .iter()
        .zip(other)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f64::max);
    difference / z.iter().map(|z| z.abs()).fold(f64::MIN_POSITIVE, f64::max)
}
