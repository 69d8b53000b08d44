//! The one-call start: pilot runs choose the scheme and the step.

use std::fmt;
use std::sync::Arc;

use super::pilot::choose;
use crate::driver::engine::Engine;
use crate::driver::{Run, Steps};
use crate::error::Error;
use crate::schemes::{Adaptive, AnyScheme, Build, Gauss, Scheme, Splitting};
use crate::solvers::Solver;
use crate::stepping::Options;
use crate::system::{Hamiltonian, Point, Source, State};
use crate::written::needs::{Grid, GridKicks, GridSolves, Kicks, SteadySolves, Uses};
use crate::written::source;

/// A scheme that [`integrate`] may choose. Hand it to [`Integrator::new`](crate::Integrator::new) to repeat the run.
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

impl Uses for Choice {
    type Orbit = (SteadySolves, Kicks);
    type Members = (Grid, (GridSolves, GridKicks));
}

impl Build for Choice {
    fn to_any(&self) -> AnyScheme {
        (*self).into()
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
/// as for [`Integrator::new`](crate::Integrator::new).
pub fn integrate<H: Hamiltonian>(
    system: H,
    start: State<H::Coordinates>,
    end: f64,
    accuracy: f64,
) -> Result<Solution<H::Coordinates>, Error> {
    let (scheme, engine, error_estimate) = run_to(
        source::<H, <Choice as Uses>::Orbit>(Arc::new(system)),
        start.point(),
        end,
        accuracy,
    )?;
    let mut state = start;
    engine.space.extract(&engine.here.z, state.blocks_mut());
    Ok(Solution {
        state,
        scheme,
        step: engine.grid.h,
        error_estimate,
    })
}

/// The scheme, its engine at the `end`, and the estimate of its error.
fn run_to(
    system: Arc<dyn Source>,
    start: Point<'_>,
    end: f64,
    accuracy: f64,
) -> Result<(Choice, Engine, f64), Error> {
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
    let engine = |scheme: AnyScheme, steps, options| {
        Ok::<_, Error>(
            Run::new(Arc::clone(&system), scheme, start, steps, options)?
                .engine
                .shown(),
        )
    };
    let mut make = |scheme: Choice, step: f64| engine(scheme.into(), Steps::Fixed(step), options);
    let structure = system.facts().structure;
    // With each candidate, the cost of one evaluation. Gauss does eight at once, but mixes them too.
    let mut candidates = vec![(Choice::Gauss(Gauss::new(16)), 0.25)];
    candidates.extend(
        structure
            .separable
            .then_some((Choice::Splitting(Splitting::new(8)), 1.0)),
    );
    let scout = (structure.sharp && !structure.constrained)
        .then(|| engine(Adaptive.into(), Steps::Own, Options::new()));
    choose(&mut make, &candidates, scout.transpose()?, end, accuracy)
}
