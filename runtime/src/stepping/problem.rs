//! What a scheme is built for.

use std::sync::Arc;

use super::{Method, Options, Stepper, runner};
use crate::arithmetic::{Level, Number};
use crate::coefficients::runge_kutta::Butcher;
use crate::error::Error;
use crate::manifold::Shared;
use crate::safeguards::Domain;
use crate::solvers::jacobian::{FromHessian, Jacobian};
use crate::solvers::{Implicit, Solver};
use crate::system::{Field, Hamiltonian, Kernels, Model, Space, layout_of, may_have_strips, spans};

/// A system's lists of integers are long if they have one for this many numbers in `p`.
const NUMBERS_PER_INTEGER: usize = 4;

/// The part of a problem that does not depend on the system's type.
#[derive(Clone)]
pub struct Context {
    pub space: Space,
    pub options: Options,
    pub level: Level,
    /// Each member's model in plain `f64`.
    pub fields: Arc<[Arc<dyn Field>]>,
    /// That of the first member, if it has constraints.
    pub manifold: Option<Shared>,
}

impl Context {
    /// The same with no tolerance. A solve of EQUIP that ended early would leave a defect far above rounding.
    pub fn exact(&self) -> Context {
        let mut context = self.clone();
        context.options.tolerance = None;
        context
    }

    /// A solver for equations in `length` numbers.
    pub fn solver<W: Number>(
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
        FromHessian::boxed(Arc::clone(&self.fields[0]), butcher)
    }
}

/// The equations of `K`, which come from the user's system `H`. The two differ only with variable
/// steps, where `K` is the time-transformed system.
pub struct Problem<'a, K, H> {
    /// One model, or one for each member of an ensemble.
    pub members: &'a [Model<K>],
    /// The user's system, for its invariants.
    pub physical: &'a Model<H>,
    pub context: Context,
}

impl<'a, K: Kernels, H> Problem<'a, K, H> {
    pub fn new(
        members: &'a [Model<K>],
        physical: &'a Model<H>,
        options: Options,
    ) -> Result<Self, Error> {
        let fields = members
            .iter()
            .map(|model| Arc::new(model.clone()) as Arc<dyn Field>)
            .collect();
        Ok(Problem {
            members,
            physical,
            context: Context {
                space: members[0].space(),
                options,
                level: level()?,
                fields,
                manifold: Shared::of(&members[0]),
            },
        })
    }

    /// The model in the number type `T`.
    pub fn model<T: Number>(&self) -> Model<K, T::Parameter> {
        Model::gather::<T>(self.members)
    }

    /// The stepper that runs `method` on this problem.
    pub fn stepper<T: Number>(&self, method: impl Method<T>) -> Box<dyn Stepper> {
        runner::stepper(&self.context, method, Domain::new(self.members))
    }
}

impl<K: Kernels, H: Hamiltonian> Problem<'_, K, H> {
    /// Whether what would fill the lanes is taken one item after another, since only the loops of plain numbers run on threads.
    /// Loops that look their indices up in a long list keep to lanes, where each look-up serves eight items.
    pub fn takes_turns(&self) -> bool {
        let n = self.members[0].n();
        n > spans::SPAN && layout_of(&*self.physical.system).len() < n / NUMBERS_PER_INTEGER
    }
}

/// Whether any problem of `K` [`takes_turns`](Problem::takes_turns) with the items of `W`. Processors without quick lanes are
/// too rare to compile that for.
pub const fn may_take_turns<K: Kernels, W: Number>() -> bool {
    W::QUICK_LANES && may_have_strips::<K, W::Item>() && !matches!(K::LENGTH, Some(..=spans::SPAN))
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
