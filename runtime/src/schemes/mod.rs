//! The schemes as users name them: their parameters, their checks, and the routine that each runs.

mod adaptive;
mod any;
mod avf;
mod composition;
mod equip;
mod gauss;
mod generating;
mod parse;
mod rattle;
mod splitting;

use std::fmt::{Debug, Display};

pub use adaptive::Adaptive;
pub use any::AnyScheme;
pub use avf::Avf;
pub use composition::{Composition, scheme_iii};
pub use equip::{Equip, scheme_iv, scheme_v};
pub use gauss::Gauss;
pub use generating::{Generating, scheme_i, scheme_ii};
pub use rattle::Rattle;
pub use splitting::Splitting;

use crate::arithmetic::{Bundle, Dual, Isa, Lanes, Number, Task, Team};
use crate::error::Error;
use crate::limits;
use crate::methods::runge_kutta;
use crate::stepping::adaptive::Fleet;
use crate::stepping::detour::{self, Detour};
use crate::stepping::{Options, Problem, Stepper, level};
use crate::system::{Hamiltonian, Kernels, Structure};

/// A method of integration: [`Gauss`], [`Splitting`], [`Generating`], [`Composition`], [`Equip`],
/// [`Avf`] or [`Rattle`]. [`AnyScheme`] holds one that is chosen at run time.
///
/// The trait is sealed. Name it to write code that takes any scheme.
pub trait Scheme: Build + Clone + Debug + Display + Send + Sync + 'static {
    /// The order of accuracy.
    fn order(&self) -> usize;
}

const NEEDS_MOMENTA: &str = "it needs canonical p and q, and this is a Poisson system; use `Gauss::new(order)`, `Equip::gauss(order)` or `Integrator::adaptive`";

/// The private half of [`Scheme`].
pub trait Build: Display {
    /// Whether it can step a Poisson system, and one with constraints.
    #[doc(hidden)]
    const TAKES_POISSON: bool = false;
    #[doc(hidden)]
    const TAKES_CONSTRAINTS: bool = false;

    /// [`build`](Build::build), if it takes that kind of system. Otherwise nothing is compiled for that.
    #[doc(hidden)]
    fn build_if_fit<K: Kernels, H: Hamiltonian, W: Number>(
        &self,
        problem: &Problem<'_, K, H>,
    ) -> Result<Box<dyn Stepper>, Error> {
        if const { K::STRUCTURE.poisson && !Self::TAKES_POISSON } {
            Err(Error::scheme(&self, NEEDS_MOMENTA))
        } else if const { K::STRUCTURE.constrained && !Self::TAKES_CONSTRAINTS } {
            let reason = format!(
                "it would ignore the constraints {:?}; use `Integrator::new` with `Rattle::new(order)` and a step",
                K::CONSTRAINTS
            );
            Err(Error::scheme(&self, reason))
        } else {
            self.build::<K, H, W>(problem)
        }
    }

    /// Checks the scheme against the problem, and compiles it for states of type `W::Item`. It may
    /// put its stages in the lanes of `W`.
    #[doc(hidden)]
    fn build<K: Kernels, H: Hamiltonian, W: Number>(
        &self,
        problem: &Problem<'_, K, H>,
    ) -> Result<Box<dyn Stepper>, Error>;

    /// Whether it can step the members of an ensemble in lanes.
    #[doc(hidden)]
    fn takes_members(&self, _structure: Structure) -> bool {
        true
    }

    /// The lanes of `W` for members that choose their own steps, if it is that kind of scheme.
    #[doc(hidden)]
    fn fleet<K: Kernels, H: Hamiltonian, W: Number<Item = W>>(
        &self,
        _problem: &Problem<'_, K, H>,
    ) -> Option<Box<dyn Fleet>> {
        None
    }
}

/// What a stepper is for. That decides its number type on each instruction set.
pub trait Purpose {
    type Number<I: Isa>: Number;
}

/// One orbit.
pub struct Orbit;
/// One orbit and a tangent vector.
pub struct Tangent;
/// An orbit in each lane.
pub struct Members;
/// An orbit and a tangent vector in each lane.
pub struct Tangents;

impl Purpose for Orbit {
    type Number<I: Isa> = Lanes<I>;
}

impl Purpose for Tangent {
    type Number<I: Isa> = Dual<Lanes<I>>;
}

impl Purpose for Members {
    type Number<I: Isa> = Bundle<I>;
}

impl Purpose for Tangents {
    type Number<I: Isa> = Dual<Team<I>>;
}

/// The members that one stepper for this purpose takes.
pub fn member_lanes<U: Purpose>(purpose: U) -> Result<usize, Error> {
    struct Count<U>(U);

    impl<U: Purpose> Task for Count<U> {
        type Output = usize;

        fn run<I: Isa>(self) -> usize {
            U::Number::<I>::LANES
        }
    }

    Ok(level()?.dispatch(Count(purpose)))
}

/// Builds a stepper for this processor.
pub fn stepper<U: Purpose, S: Scheme, K: Kernels, H: Hamiltonian>(
    _: U,
    scheme: &S,
    problem: &Problem<'_, K, H>,
) -> Result<Box<dyn Stepper>, Error> {
    struct Job<'a, U, S, K, H>(&'a S, &'a Problem<'a, K, H>, std::marker::PhantomData<U>);

    impl<U: Purpose, S: Scheme, K: Kernels, H: Hamiltonian> Task for Job<'_, U, S, K, H> {
        type Output = Result<Box<dyn Stepper>, Error>;

        fn run<I: Isa>(self) -> Self::Output {
            if const { K::STRUCTURE.near_pairs && K::STRUCTURE.jumps } {
                limits::check_pairs(self.1.context.space.width())?;
            }
            let scheme = self.0.build_if_fit::<K, H, U::Number<I>>(self.1)?;
            if const {
                <U::Number<I> as Number>::Item::LANES == 1
                    && detour::may_serve(K::STRUCTURE, U::Number::<I>::PARTS > 1)
            } {
                return Ok(with_detours::<K, H, U::Number<I>>(scheme, self.1));
            }
            Ok(scheme)
        }
    }

    problem
        .context
        .level
        .dispatch(Job::<U, S, K, H>(scheme, problem, std::marker::PhantomData))
}

/// A `scheme` on a grid with its [`Detour`]s.
fn with_detours<K: Kernels, H: Hamiltonian, W: Number>(
    mut scheme: Box<dyn Stepper>,
    problem: &Problem<'_, K, H>,
) -> Box<dyn Stepper> {
    if scheme.adaptive().is_some() {
        return scheme;
    }
    let adaptive = || {
        if const { K::STRUCTURE.constrained } {
            return None;
        }
        let mut context = problem.context.clone();
        context.options = Options::default();
        Some(runge_kutta::adaptive::stepper::<K, H, W>(&Problem {
            context,
            ..*problem
        }))
    };
    Detour::around(scheme, adaptive, &problem.context, W::PARTS)
}

/// Builds the scheme's fleet for this processor, with `TANGENTS` or without.
pub fn fleet<const TANGENTS: bool, S: Scheme, H: Hamiltonian>(
    scheme: &S,
    problem: &Problem<'_, H, H>,
) -> Option<Box<dyn Fleet>> {
    struct Job<'a, const TANGENTS: bool, S, H>(&'a S, &'a Problem<'a, H, H>);

    impl<const TANGENTS: bool, S: Scheme, H: Hamiltonian> Task for Job<'_, TANGENTS, S, H> {
        type Output = Option<Box<dyn Fleet>>;

        fn run<I: Isa>(self) -> Self::Output {
            if const { TANGENTS } {
                self.0.fleet::<H, H, Dual<Team<I>>>(self.1)
            } else {
                self.0.fleet::<H, H, Team<I>>(self.1)
            }
        }
    }

    (problem.context.level).dispatch(Job::<TANGENTS, S, H>(scheme, problem))
}

fn check_order(scheme: &dyn Display, order: usize, allowed: bool, list: &str) -> Result<(), Error> {
    if allowed {
        Ok(())
    } else {
        Err(Error::scheme(
            scheme,
            format!("there is no order {order}; the allowed orders are {list}"),
        ))
    }
}

fn check_even_order(scheme: &dyn Display, order: usize, highest: usize) -> Result<(), Error> {
    let allowed = order.is_multiple_of(2) && (2..=highest).contains(&order);
    check_order(
        scheme,
        order,
        allowed,
        &format!("the even numbers 2, 4, …, {highest}"),
    )
}

fn check_lambda(scheme: &dyn Display, lambda: f64) -> Result<(), Error> {
    if lambda.is_finite() {
        Ok(())
    } else {
        Err(Error::scheme(
            scheme,
            format!("λ is {lambda}; give a finite λ, such as 0.5"),
        ))
    }
}
