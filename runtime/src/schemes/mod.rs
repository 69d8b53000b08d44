//! The schemes as users name them: their parameters, their checks, and the routine that each runs.

mod adaptive;
mod any;
mod avf;
mod composition;
mod equip;
mod gauss;
mod generating;
mod langevin;
mod parse;
mod rattle;
mod splitting;
mod wisdom_holman;

use std::fmt::{Debug, Display};
use std::sync::Arc;

pub use self::named::*;
use crate::error::Error;
use crate::plan::Routine;
use crate::stepping::Options;
use crate::system::{Facts, Point, System};
use crate::written::needs::Uses;

/// What users can name.
pub mod named {
    pub use super::Scheme;
    pub use super::adaptive::Adaptive;
    pub use super::any::AnyScheme;
    pub use super::avf::Avf;
    pub use super::composition::{Composition, scheme_iii};
    pub use super::equip::{Equip, scheme_iv, scheme_v};
    pub use super::gauss::Gauss;
    pub use super::generating::{Generating, scheme_i, scheme_ii};
    pub use super::langevin::Langevin;
    pub use super::rattle::Rattle;
    pub use super::splitting::Splitting;
    pub use super::wisdom_holman::WisdomHolman;
}

/// A method of integration: [`Gauss`], [`Splitting`], [`Generating`], [`Composition`], [`Equip`],
/// [`Avf`], [`Rattle`], [`Langevin`] or [`WisdomHolman`]. [`AnyScheme`] holds one that is chosen at run time.
///
/// The trait is sealed. Name it to write code that takes any scheme.
pub trait Scheme: Build + Clone + Debug + Display + Send + Sync + 'static {
    /// The order of accuracy.
    fn order(&self) -> usize;
}

const NEEDS_MOMENTA: &str = "it needs canonical p and q, and a Poisson system or a flow has only z; use `Gauss::new(order)`, `Equip::gauss(order)` or `Integrator::adaptive`";

/// The private half of [`Scheme`].
pub trait Build: Display + Uses {
    /// Itself among all schemes.
    #[doc(hidden)]
    fn to_any(&self) -> AnyScheme;
}

impl AnyScheme {
    /// That of its heat bath.
    pub(crate) fn temperature(&self) -> Option<f64> {
        match self {
            AnyScheme::Langevin(own) => Some(own.temperature()),
            _ => None,
        }
    }

    /// The `system` that it steps, with `variable` steps from this `epoch` or without.
    pub(crate) fn stepped(&self, system: &Arc<System>, variable: bool, epoch: f64) -> Arc<System> {
        system
            .stepped(variable, epoch)
            .with_integrals(self.temperature())
    }

    /// Checks the scheme against a system with these `facts`, and names its routine.
    pub(crate) fn routine(&self, facts: &Facts, options: Options) -> Result<Routine, Error> {
        use AnyScheme as Any;
        if facts.structure.poisson
            && !matches!(self, Any::Adaptive(_) | Any::Gauss(_) | Any::Equip(_))
        {
            return Err(Error::scheme(self, NEEDS_MOMENTA));
        } else if facts.structure.constrained && !matches!(self, Any::Rattle(_) | Any::Langevin(_))
        {
            let reason = format!(
                "it would ignore the constraints {:?}; use `Integrator::new` with `Rattle::new(order)` and a step",
                facts.constraints
            );
            return Err(Error::scheme(self, reason));
        } else if facts.structure.forced
            && matches!(
                self,
                Any::Avf(_) | Any::Composition(_) | Any::Equip(_) | Any::Generating(_)
            )
        {
            let reason = "it would ignore the `#[force]`; use `Integrator::adaptive`, `Gauss::new(order)` or `Splitting::new(order)`";
            return Err(Error::scheme(self, reason));
        }
        match self {
            Any::Adaptive(scheme) => scheme.routine(facts, options),
            Any::Avf(scheme) => scheme.routine(&facts.structure),
            Any::Composition(scheme) => scheme.routine(&facts.structure),
            Any::Equip(scheme) => scheme.routine(facts),
            Any::Gauss(scheme) => scheme.routine(),
            Any::Generating(scheme) => scheme.routine(&facts.structure),
            Any::Langevin(scheme) => scheme.routine(&facts.structure),
            Any::Rattle(scheme) => scheme.routine(&facts.structure),
            Any::Splitting(scheme) => scheme.routine(&facts.structure),
            Any::WisdomHolman(scheme) => scheme.routine(&facts.structure),
        }
    }

    /// Checks what a scheme asks of the values in its `system`, and of the `start`. Any other misfit is left to its [`routine`](Self::routine).
    pub(crate) fn check_start(
        &self,
        system: &System,
        t: f64,
        start: Point<'_>,
    ) -> Result<(), Error> {
        match self {
            AnyScheme::WisdomHolman(scheme) => scheme.check_start(system, t, start.q),
            _ => Ok(()),
        }
    }
}

fn check_order(scheme: &dyn Display, order: usize, allowed: bool, list: &str) -> Result<(), Error> {
    if allowed {
        return Ok(());
    }
    let reason = format!("there is no order {order}; the allowed orders are {list}");
    Err(Error::scheme(scheme, reason))
}

fn check_even_order(scheme: &dyn Display, order: usize, highest: usize) -> Result<(), Error> {
    let allowed = order.is_multiple_of(2) && (2..=highest).contains(&order);
    let list = format!("the even numbers 2, 4, …, {highest}");
    check_order(scheme, order, allowed, &list)
}

fn check_lambda(scheme: &dyn Display, lambda: f64) -> Result<(), Error> {
    if lambda.is_finite() {
        return Ok(());
    }
    let reason = format!("λ is {lambda}; give a finite λ, such as 0.5");
    Err(Error::scheme(scheme, reason))
}
