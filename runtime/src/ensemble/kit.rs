//! The routines that an ensemble's members need. Only those of its own kind are compiled.

use super::plan::Plan;
use crate::analysis::Growth;
use crate::arithmetic::ROW;
use crate::driver::Integrator;
use crate::error::Error;
use crate::methods::runge_kutta::fleet;
use crate::schemes::{self, Adaptive, Members, Scheme, Tangents};
use crate::solvers::Solver;
use crate::stepping::adaptive::Fleet;
use crate::stepping::{Context, Options, Problem, Stepper, detour};
use crate::system::{Hamiltonian, Kernels, Meter, Model, State, meter};

/// Gradients longer than this run alone: their temporaries would overflow a thread's stack in a debug build.
const LONGEST_IN_LANES: usize = 1000;

/// A stepper with a member in each lane, and for each eight of them a meter of the system that it steps.
pub type Rig = (Box<dyn Stepper>, Context, Vec<Box<dyn Meter>>);

type Start<H> = State<<H as Hamiltonian>::Coordinates>;
type MakeRun<H, S> = fn(H, S, Start<H>, f64, Options) -> Result<Integrator<H, S>, Error>;
type CarryTangent<H, S> = fn(&mut Integrator<H, S>, f64) -> Result<Growth, Error>;
type MakeRig<H, S> = fn(&S, &[Model<H>], Options) -> Result<Rig, Error>;
type MakeFleet<H, S> = fn(&S, &Problem<'_, H, H>) -> Option<Box<dyn Fleet>>;

/// Which steps the members take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Steps {
    Fixed,
    Variable,
    Own,
}

pub struct Kit<'e, H: Hamiltonian, S> {
    pub plan: &'e Plan<'e, H::Coordinates>,
    pub scheme: &'e S,
    pub steps: Steps,
    /// The members that are stepped together.
    pub lanes: usize,
    with_step: MakeRun<H, S>,
    /// `None` without chaos indicators.
    pub carry_tangent: Option<CarryTangent<H, S>>,
    pub rig: MakeRig<H, S>,
    pub fleet: MakeFleet<H, S>,
}

impl<'e, H: Hamiltonian, S: Scheme> Kit<'e, H, S> {
    /// For `VARIABLE` steps or the scheme's own, with `CHAOS` indicators or without.
    pub fn new<const VARIABLE: bool, const CHAOS: bool>(
        scheme: &'e S,
        plan: &'e Plan<'e, H::Coordinates>,
    ) -> Result<Self, Error> {
        plan.check_steps::<H>(VARIABLE)?;
        plan.check_output::<H>(CHAOS)?;
        let (steps, structure) = match VARIABLE {
            true => (Steps::Variable, <H::Transformed>::STRUCTURE),
            false if scheme.to_string() == Adaptive.to_string() => (Steps::Own, H::STRUCTURE),
            false => (Steps::Fixed, H::STRUCTURE),
        };
        // Lanes have no Newton's method, no detours and no way to change a member.
        let runs_alone = plan.options.solver == Solver::Newton
            || plan.events.iter().any(|event| event.acts())
            || detour::screens(structure, CHAOS)
            || structure.near_pairs
            || structure.operations > LONGEST_IN_LANES;
        let lanes = match steps {
            _ if runs_alone => 1,
            Steps::Own if fleet::suits::<H>() => ROW,
            _ if !scheme.takes_members(structure) => 1,
            _ if CHAOS => schemes::member_lanes(Tangents)?,
            _ => schemes::member_lanes(Members)?,
        };
        Ok(Kit {
            plan,
            scheme,
            steps,
            lanes,
            with_step: with_step::<VARIABLE, H, S>,
            carry_tangent: if const { CHAOS } {
                Some(Integrator::carry_tangent)
            } else {
                None
            },
            rig: |scheme, members, options| {
                if const { VARIABLE } {
                    let stepped = members
                        .iter()
                        .map(|model| model.transformed(options.start_time));
                    rig::<CHAOS, _, H>(scheme, &Vec::from_iter(stepped), &members[0], options)
                } else {
                    rig::<CHAOS, H, H>(scheme, members, &members[0], options)
                }
            },
            fleet: schemes::fleet::<CHAOS, S, H>,
        })
    }

    /// A run of one member that is headed for the end. The outer error is one that every member would have.
    pub fn start(
        &self,
        system: &H,
        start: &Start<H>,
    ) -> Result<Result<Integrator<H, S>, Error>, Error> {
        let step = self.plan.onward_step();
        let mut run = launch(
            self.with_step,
            self.scheme,
            (system, start),
            step,
            self.plan.options,
        )?;
        if let (Ok(run), None) = (&mut run, step) {
            run.engine
                .go_on(run.step_size().copysign(self.plan.direction()));
        }
        Ok(run)
    }
}

/// A run with `VARIABLE` steps or plain ones.
pub fn with_step<const VARIABLE: bool, H: Hamiltonian, S: Scheme>(
    system: H,
    scheme: S,
    start: Start<H>,
    step: f64,
    options: Options,
) -> Result<Integrator<H, S>, Error> {
    if const { VARIABLE } {
        Integrator::transformed(system, scheme, start, step, options)
    } else {
        Integrator::with_options(system, scheme, start, step, options)
    }
}

/// A run of one member, `with_step` if there is one. The outer error is one that every member would have.
pub fn launch<H: Hamiltonian, S: Scheme>(
    with_step: MakeRun<H, S>,
    scheme: &S,
    (system, start): (&H, &Start<H>),
    step: Option<f64>,
    options: Options,
) -> Result<Result<Integrator<H, S>, Error>, Error> {
    let (system, scheme, start) = (system.clone(), scheme.clone(), start.clone());
    shared(match step {
        Some(step) => with_step(system, scheme, start, step, options),
        None => Integrator::from_first_step(system, scheme, start, options),
    })
}

/// Takes out an error in the making of a run that every member would have.
pub fn shared<T>(made: Result<T, Error>) -> Result<Result<T, Error>, Error> {
    match made {
        Err(shared @ (Error::InvalidScheme { .. } | Error::InvalidArgument { .. })) => Err(shared),
        own => Ok(own),
    }
}

fn rig<const CHAOS: bool, K: Kernels, H: Hamiltonian>(
    scheme: &impl Scheme,
    stepped: &[Model<K>],
    physical: &Model<H>,
    options: Options,
) -> Result<Rig, Error> {
    let problem = Problem::new(stepped, physical, options.solver(Solver::FixedPoint))?;
    let stepper = if const { CHAOS } {
        schemes::stepper(Tangents, scheme, &problem)?
    } else {
        schemes::stepper(Members, scheme, &problem)?
    };
    let level = problem.context.level;
    let meters = stepped.chunks(ROW).map(|eight| meter(level, eight));
    Ok((stepper, problem.context, meters.collect()))
}
