//! The one place that decides how a run is computed.
//!
//! A scheme names its [`Routine`]. The [`Plan`] adds what fills the vector lanes, and whether steps may take detours.
//! [`build`] makes a stepper of it, and [`text`] prints it.

mod build;
mod routine;
mod tangents;
mod text;

use std::sync::Arc;

pub use routine::Routine;

use crate::arithmetic::{Level, ROW};
use crate::error::Error;
use crate::limits;
use crate::methods::bath::WIDEST_BAND;
use crate::methods::composition::joint;
use crate::methods::runge_kutta::Form;
use crate::methods::wisdom_holman::FEW_BODIES;
use crate::schemes::AnyScheme;
use crate::solvers::Solver;
use crate::stepping::{Options, detour, level};
use crate::system::spans::SPAN;
use crate::system::{Facts, Structure, System};

/// A small system has at most so many numbers in q, and operations in its gradient.
const SMALL: (usize, usize) = (32, 400);
/// A system's lists of integers are long if they have one for this many numbers in q.
const NUMBERS_PER_INTEGER: usize = 4;
/// The longest q of a system with a cutoff whose series fit in memory.
const LONGEST_WITH_ALL_PAIRS: usize = 600;
/// Members with a longer q run alone. On a grid they would leave the cache, and with their own steps one fills the processor.
pub const LONGEST_MEMBERS: (usize, usize) = (4096, 12);
/// So do those whose gradient has more operations: its temporaries would overflow a thread's stack in a debug build.
const MOST_OPERATIONS_IN_LANES: usize = 1000;

/// What a stepper is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Purpose {
    /// Whether each lane has a member of an ensemble.
    pub has_members: bool,
    /// Whether each orbit has a tangent vector.
    pub has_tangent: bool,
}

impl Purpose {
    pub const ORBIT: Purpose = Purpose {
        has_members: false,
        has_tangent: false,
    };
    pub const TANGENT: Purpose = Purpose {
        has_members: false,
        has_tangent: true,
    };
}

/// What fills the lanes of a vector register.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lanes {
    Stages,
    Substeps,
    /// The trial λ of EQUIP.
    Trials,
    Bodies,
    Members,
    /// The iterations of the loops in H.
    Loops,
    Nothing,
}

/// How a run is computed, with the reasons. [`Integrator::plan`](crate::Integrator::plan) gives it, to be printed.
#[derive(Clone)]
pub struct Plan {
    scheme: AnyScheme,
    system: Arc<System>,
    options: Options,
    purpose: Purpose,
    routine: Routine,
    lanes: (Lanes, &'static str),
    level: Level,
}

/// How the members of an ensemble share lanes.
#[derive(Clone, Copy)]
pub struct Sharing {
    /// The members that step together, or 1.
    pub lanes: usize,
    /// The longest q for which they do.
    pub longest: usize,
    /// Whether each chooses its own steps.
    pub is_adaptive: bool,
}

impl Plan {
    /// Checks the `scheme` against the `system` that it is to step.
    pub(crate) fn new(
        scheme: &AnyScheme,
        system: &Arc<System>,
        options: Options,
        purpose: Purpose,
    ) -> Result<Plan, Error> {
        let (level, structure, n) = (level()?, system.structure(), system.space().width());
        if structure.near_pairs && structure.jumps {
            limits::check_pairs(n)?;
        }
        let routine = scheme.routine(&system.facts, options)?;
        match routine {
            Routine::Adaptive if structure.near_pairs => limits::check_pairs(n)?,
            Routine::Series(..) if structure.near_pairs && n > LONGEST_WITH_ALL_PAIRS => {
                let reason = format!(
                    "its series would hold all pairs, not only those within the cutoff, and q has {n} numbers where {LONGEST_WITH_ALL_PAIRS} is the limit; use `Splitting`, `Gauss` or `Composition`"
                );
                return Err(Error::scheme(scheme, reason));
            }
            _ if scheme.temperature().is_some()
                && structure.band.unwrap_or(n).min(n) > WIDEST_BAND =>
            {
                let reason = format!(
                    "its noise needs the root of the mass matrix, whose entries must lie within {WIDEST_BAND} places of the diagonal; number the coordinates so that they do"
                );
                return Err(Error::scheme(scheme, reason));
            }
            Routine::Rattle(..) if purpose.has_tangent => {
                let reason = "it carries no tangent vectors, which tangent maps, chaos indicators and sensitivities need; compare two runs, or write the system in coordinates that need no constraints";
                return Err(Error::scheme(scheme, reason));
            }
            _ => {}
        }
        let lanes = lanes(&routine, system, purpose, level);
        Ok(Plan {
            scheme: scheme.clone(),
            system: Arc::clone(system),
            options,
            purpose,
            routine,
            lanes,
            level,
        })
    }

    /// For members with these `facts`, which may have a tangent vector each. They run alone if the scheme is refused, and report that.
    pub(crate) fn sharing(
        scheme: &AnyScheme,
        facts: &Facts,
        options: Options,
        has_tangent: bool,
    ) -> Result<Sharing, Error> {
        let (level, structure, routine) =
            (level()?, &facts.structure, scheme.routine(facts, options));
        let is_adaptive = matches!(scheme, AnyScheme::Adaptive(_));
        // Lanes have no Newton's method and no detours.
        let runs_alone = options.solver == Solver::Newton
            || !level.has_lanes()
            || detour::screens(structure, has_tangent)
            || structure.near_pairs
            || structure.operations > MOST_OPERATIONS_IN_LANES;
        let has_switches = structure.sided || structure.time_switches || structure.state_switches;
        let (lanes, longest) = match routine {
            _ if runs_alone => (1, 0),
            Ok(routine)
                if structure.integrals > 0 && (is_adaptive || !routine.takes_integrals()) =>
            {
                (1, 0)
            }
            Ok(Routine::Adaptive) if !has_switches && structure.operations <= SMALL.1 => {
                (ROW, LONGEST_MEMBERS.1)
            }
            // Eight stages keep the sixteen registers of AVX2 as busy as members do, and no orbit waits for a slower one.
            Ok(Routine::RungeKutta(rule))
                if rule.stages() == ROW && level == Level::Avx2 && !has_tangent =>
            {
                (1, 0)
            }
            Ok(Routine::WisdomHolman(..)) => {
                (build::member_lanes(level, has_tangent), 2 * FEW_BODIES)
            }
            Ok(routine) if routine.takes_members() => {
                (build::member_lanes(level, has_tangent), LONGEST_MEMBERS.0)
            }
            _ => (1, 0),
        };
        Ok(Sharing {
            lanes,
            longest,
            is_adaptive,
        })
    }

    /// The form that stage equations take.
    fn form(&self) -> Form {
        Form::of(self.system.structure())
    }

    /// Whether kicks and drifts share passes over memory. The test of the domain and that for a switch would need the whole increment,
    /// or the committed state, between two steps.
    fn streams(&self) -> bool {
        let Structure {
            diagonal_kinetic,
            bounded,
            sided,
            ..
        } = *self.system.structure();
        diagonal_kinetic && !bounded && !sided && self.system.space().width() >= ROW
    }

    /// Whether so many `substeps` are solved at once, with this many of them `together` in a vector.
    fn joins(&self, substeps: usize, together: usize) -> bool {
        self.lanes.0 != Lanes::Loops
            && joins(&self.system, self.purpose, self.level, substeps, together)
    }

    /// Whether a fixed step can be handed to an adaptive stepper, near a jump or a kink.
    fn has_detours(&self) -> bool {
        let is_fixed = !matches!(self.routine, Routine::Adaptive) && !self.purpose.has_members;
        // An adaptive step would have no noise.
        is_fixed
            && self.scheme.temperature().is_none()
            && detour::may_serve(&self.system, self.purpose.has_tangent)
    }
}

fn joins(
    system: &System,
    purpose: Purpose,
    level: Level,
    substeps: usize,
    together: usize,
) -> bool {
    let free = system.space().width() * if system.structure().separable { 1 } else { 2 };
    purpose == Purpose::ORBIT && level.has_lanes() && joint::pays(substeps, together, free)
}

/// What fills the lanes, and why.
fn lanes(
    routine: &Routine,
    system: &System,
    purpose: Purpose,
    level: Level,
) -> (Lanes, &'static str) {
    let (n, has_strips) = (
        system.space().width(),
        system.has_strips() && !purpose.has_tangent,
    );
    let is_small = n <= SMALL.0 && system.structure().operations <= SMALL.1;
    let otherwise = |reason| match has_strips {
        true => (Lanes::Loops, reason),
        false => (Lanes::Nothing, reason),
    };
    if purpose.has_members {
        return (Lanes::Members, "they share a grid");
    } else if !level.has_lanes() {
        return otherwise("this processor has no AVX2, so stages take turns");
    } else if matches!(routine, Routine::WisdomHolman(..)) {
        return (
            Lanes::Bodies,
            "their Kepler orbits do not depend on each other",
        );
    }
    // Where loops look their indices up in a long list, each look-up had better serve eight stages.
    if has_strips && n > SPAN && system.source.integers().len() < n / NUMBERS_PER_INTEGER {
        return (
            Lanes::Loops,
            "only those run on threads, which decides for so long a system",
        );
    }
    match (routine, routine.stages()) {
        (_, Some(_)) if is_small || purpose.has_tangent => {
            (Lanes::Stages, "eight cost little more than one")
        }
        (_, Some(1 | 2)) => otherwise(
            "one or two stages would leave most of a vector empty, and take memory for all of it",
        ),
        (_, Some(3 | 4)) if has_strips => (
            Lanes::Loops,
            "the stages would leave half of a vector empty",
        ),
        (_, Some(stages)) if system.has_long_pairs() && !stages.is_multiple_of(ROW) => {
            (Lanes::Loops, "spare stages would cost as much as true ones")
        }
        (_, Some(_)) => (Lanes::Stages, "they fill a vector"),
        (Routine::EquipOnSubsteps(..), _) if !purpose.has_tangent => (
            Lanes::Trials,
            "a survey of eight finds the root of the energy",
        ),
        (Routine::Substeps(links, _), _) if joins(system, purpose, level, links.len(), ROW) => {
            (Lanes::Substeps, "there are enough to be solved at once")
        }
        _ => otherwise("each evaluation waits for the one before"),
    }
}
