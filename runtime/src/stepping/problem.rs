//! What a stepper is built for.

use std::sync::Arc;

use super::{Method, Options, Stepper, runner};
use crate::arithmetic::{Level, Number};
use crate::coefficients::runge_kutta::Butcher;
use crate::error::Error;
use crate::manifold::Shared;
use crate::solvers::jacobian::{FromHessian, Jacobian};
use crate::solvers::{Implicit, Solver};
use crate::system::{Model, Space, System};

#[derive(Clone)]
pub struct Problem {
    /// The system that is stepped, or one for each member of an ensemble. With variable steps it is the time-transformed one.
    pub members: Vec<Arc<System>>,
    /// The user's system, for its invariants.
    pub physical: Arc<System>,
    pub space: Space,
    pub options: Options,
    /// That of the first member, if it has constraints.
    pub manifold: Option<Shared>,
}

impl Problem {
    pub fn new(members: Vec<Arc<System>>, physical: &Arc<System>, options: Options) -> Problem {
        Problem {
            space: members[0].space(),
            manifold: Shared::of(&members[0]),
            members,
            physical: Arc::clone(physical),
            options,
        }
    }

    /// The first member.
    pub fn system(&self) -> &Arc<System> {
        &self.members[0]
    }

    /// All members in the number type `W`.
    pub fn model<W: Number>(&self) -> Model<W> {
        Model::new(&self.members)
    }

    /// The stepper that runs `method` on this problem.
    pub fn stepper<W: Number>(&self, method: impl Method<W> + 'static) -> Box<dyn Stepper> {
        runner::stepper(self, Box::new(method))
    }

    /// The same with no tolerance. A solve of EQUIP that ended early would leave a defect far above rounding.
    pub fn exact(&self) -> Problem {
        let mut problem = self.clone();
        problem.options.tolerance = None;
        problem
    }

    /// A solver for equations in `length` numbers.
    pub fn solver<W>(
        &self,
        length: usize,
        jacobian: impl FnOnce() -> Box<dyn Jacobian>,
    ) -> Implicit<W> {
        let options = self.options;
        let solver = Implicit::new(options.max_iterations, options.tolerance.unwrap_or(0.0));
        match options.solver {
            Solver::FixedPoint => solver,
            _ => solver.with_newton(length, jacobian()),
        }
    }

    /// The Jacobian of a Runge–Kutta method, or with `None` of Scheme I.
    pub fn jacobian(&self, butcher: Option<Butcher>) -> Box<dyn Jacobian> {
        FromHessian::boxed(Arc::clone(self.system()), butcher)
    }
}

/// The instruction set that steppers use.
pub fn level() -> Result<Level, Error> {
    Level::current().map_err(|value| {
        Error::argument(
            "HAMILTONIAN_SIMD",
            value,
            "unset it, or set it to portable, avx2 or avx512",
        )
    })
}
