//! What all members of an ensemble share, once it has been checked against their system.

use std::sync::Arc;

use super::settings::Settings;
use crate::driver::{Run, Steps};
use crate::error::Error;
use crate::plan::{Plan, Purpose, Sharing};
use crate::schemes::AnyScheme;
use crate::solvers::Solver;
use crate::stepping::{Problem, Stepper};
use crate::system::{Coordinates, Facts, Source, State, System};

/// A system with its start.
pub type Input<C> = (Arc<dyn Source>, State<C>);

pub struct Setup<'e, C> {
    pub settings: &'e Settings<'e, C>,
    pub scheme: AnyScheme,
    /// Those of the user's system.
    pub facts: Facts,
    pub is_variable: bool,
    pub has_chaos: bool,
    pub sharing: Sharing,
}

impl<'e, C: Coordinates> Setup<'e, C> {
    /// For systems with these `facts`. With variable steps, `transformed` are those of the system that is stepped.
    pub fn new(
        settings: &'e Settings<'e, C>,
        scheme: AnyScheme,
        facts: Facts,
        transformed: Option<Facts>,
        has_chaos: bool,
    ) -> Result<Self, Error> {
        settings.check_steps(transformed)?;
        settings.check_output(&facts, has_chaos)?;
        let mut sharing = Plan::sharing(
            &scheme,
            &transformed.unwrap_or(facts),
            settings.options,
            has_chaos,
        )?;
        // Lanes have no way to change a member.
        if settings.events.iter().any(|event| event.acts()) {
            sharing.lanes = 1;
        }
        sharing.is_adaptive &= transformed.is_none();
        Ok(Setup {
            settings,
            scheme,
            facts,
            is_variable: transformed.is_some(),
            has_chaos,
            sharing,
        })
    }

    /// Whether the members share a grid in t.
    pub fn is_fixed(&self) -> bool {
        !self.is_variable && !self.sharing.is_adaptive
    }

    /// A run of one member that is headed for the end.
    pub fn start(&self, source: &Arc<dyn Source>, start: &State<C>) -> Result<Run, Error> {
        let (step, options) = (self.settings.onward_step(), self.settings.options);
        let mut run = Run::new(
            Arc::clone(source),
            self.scheme.clone(),
            start.point(),
            steps(step, self.is_variable),
            options,
        )?;
        if step.is_none() {
            run.engine
                .go_on(run.engine.grid.h.copysign(self.settings.direction()));
        }
        Ok(run)
    }

    /// A stepper with one of these `members` in each lane, and its problem.
    pub fn stepper(&self, members: &[Arc<System>]) -> Result<(Box<dyn Stepper>, Problem), Error> {
        let options = self.settings.options.solver(Solver::FixedPoint);
        let stepped = members
            .iter()
            .map(|system| system.stepped(self.is_variable, options.start_time));
        let problem = Problem::new(stepped.collect(), &members[0], options);
        let purpose = Purpose {
            has_members: true,
            has_tangent: self.has_chaos,
        };
        Ok((
            Plan::new(&self.scheme, problem.system(), options, purpose)?.stepper(&problem),
            problem,
        ))
    }
}

/// The steps of a run that has this `step`, if any.
pub fn steps(step: Option<f64>, is_variable: bool) -> Steps {
    step.map_or(
        Steps::Own,
        if is_variable {
            Steps::Variable
        } else {
            Steps::Fixed
        },
    )
}

/// Takes out an error in the making of a run that every member would have.
pub fn shared<T>(made: Result<T, Error>) -> Result<Result<T, Error>, Error> {
    match made {
        Err(shared @ (Error::InvalidScheme { .. } | Error::InvalidArgument { .. })) => Err(shared),
        own => Ok(own),
    }
}
