//! The one-call start: pilot runs choose the scheme and the step.

use std::fmt;

use super::pilot::choose;
use crate::arithmetic::Number;
use crate::driver::Integrator;
use crate::error::Error;
use crate::schemes::{AnyScheme, Build, Gauss, Scheme, Splitting};
use crate::solvers::Solver;
use crate::stepping::{Options, Problem, Stepper};
use crate::system::{Hamiltonian, Kernels, State};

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
    const TAKES_POISSON: bool = true;
    const TAKES_CONSTRAINTS: bool = true;

    fn build<K: Kernels, H: Hamiltonian, W: Number>(
        &self,
        problem: &Problem<'_, K, H>,
    ) -> Result<Box<dyn Stepper>, Error> {
        match self {
            Choice::Gauss(scheme) => scheme.build_if_fit::<K, H, W>(problem),
            Choice::Splitting(scheme) => scheme.build_if_fit::<K, H, W>(problem),
        }
    }
}

impl From<Choice> for AnyScheme {
    fn from(choice: Choice) -> AnyScheme {
        match choice {
            Choice::Gauss(scheme) => scheme.into(),
            Choice::Splitting(scheme) => scheme.into(),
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
/// the largest error in p and q, over their largest component at the end. If they end near zero, a
/// hundredth of their largest along the orbit counts instead.
///
/// A pilot run of each candidate finds the step that the hardest part of the orbit needs, and the
/// cheapest candidate wins. Its step then shrinks until two runs agree. All this costs some ten times
/// the final run, so reuse the [`Solution`]'s scheme and step for similar orbits.
///
/// If H can have a narrow barrier or pulse, the result is also held against an adaptive run, and the step
/// is made short enough for whatever that has met.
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
/// as for [`Integrator::new`].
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
        Ok(
            Integrator::with_options(system.clone(), scheme, start.clone(), step, options)?
                .engine
                .shown(),
        )
    };
    // With each candidate, the cost of one evaluation. Gauss does eight at once, but mixes them too.
    let mut candidates = vec![(Choice::Gauss(Gauss::new(16)), 0.25)];
    candidates.extend(
        H::STRUCTURE
            .separable
            .then_some((Choice::Splitting(Splitting::new(8)), 1.0)),
    );
    let mut scout = None;
    if const { H::STRUCTURE.sharp && !H::STRUCTURE.constrained } {
        scout = Some(
            Integrator::adaptive(system.clone(), start.clone())?
                .engine
                .shown(),
        );
    }
    let (scheme, engine, error_estimate) = choose(&mut make, &candidates, scout, end, accuracy)?;
    let mut state = start;
    engine.space.extract(&engine.here.z, &mut state);
    Ok(Solution {
        state,
        scheme,
        step: engine.grid.h,
        error_estimate,
    })
}
