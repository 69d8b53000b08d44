//! From a plan to a stepper. Every routine is compiled here, once for each type of number that it runs in.

use std::sync::Arc;

use super::{Lanes, Plan, Purpose, Routine};
use crate::arithmetic::{
    self, Dual, EightMembers, FourLanes, Isa, Lane, Level, ManyMembers, Number, ROW, Task,
};
use crate::coefficients::runge_kutta::Rule;
use crate::methods::composition::{self, Substeps, joint};
use crate::methods::equip::{collocated, surveyed};
use crate::methods::runge_kutta::{self, adaptive, members};
use crate::methods::{rattle, series, splitting, wisdom_holman};
use crate::schemes::{Adaptive, Scheme};
use crate::solvers::Together;
use crate::stepping::adaptive::AdaptiveLanes;
use crate::stepping::detour::Detour;
use crate::stepping::quadrature::Quadrature;
use crate::stepping::{Options, Problem, Stepper};

/// The members that step together on a grid.
pub fn member_lanes(level: Level, has_tangent: bool) -> usize {
    struct Count;

    impl Task for Count {
        type Output = usize;

        fn run<I: Isa>(self) -> usize {
            ManyMembers::<I>::LANES
        }
    }

    if has_tangent {
        ROW
    } else {
        level.dispatch(Count)
    }
}

/// The adaptive stepper of one orbit, which may have a tangent vector, for another stepper to fall back on.
fn adaptive(problem: &Problem, has_tangent: bool) -> Box<dyn Stepper> {
    let (system, routine, level) = (problem.system(), Routine::Adaptive, Level::usable());
    let purpose = Purpose {
        has_members: false,
        has_tangent,
    };
    let plan = Plan {
        scheme: Adaptive.into(),
        system: Arc::clone(system),
        options: problem.options,
        purpose,
        lanes: super::lanes(&routine, system, purpose, level),
        routine,
        level,
    };
    plan.stepper(problem)
}

impl Plan {
    /// The stepper for `problem`, whose first member is the system of the plan.
    pub(crate) fn stepper(&self, problem: &Problem) -> Box<dyn Stepper> {
        struct Job<'a>(&'a Plan, &'a Problem);

        impl Task for Job<'_> {
            type Output = Box<dyn Stepper>;

            fn run<I: Isa>(self) -> Box<dyn Stepper> {
                let Job(plan, problem) = self;
                if const { I::LEVEL.has_lanes() } {
                    match (plan.purpose.has_members, plan.purpose.has_tangent) {
                        (true, true) => return plan.of_states::<Dual<EightMembers<I>>>(problem),
                        (true, false) => return plan.of_states::<ManyMembers<I>>(problem),
                        (false, true) => {
                            return plan.of_orbit::<Dual<arithmetic::Lanes<I>>>(problem);
                        }
                        _ if matches!(plan.lanes.0, Lanes::Loops | Lanes::Nothing) => {}
                        _ => return plan.in_lanes::<I>(problem),
                    }
                } else if plan.purpose.has_tangent {
                    return plan.of_orbit::<Dual<I::Scalar>>(problem);
                }
                plan.of_orbit::<I::Scalar>(problem)
            }
        }

        let stepper = match problem.space.integrals().is_empty() || self.routine.takes_integrals() {
            true => self.level.dispatch(Job(self, problem)),
            false => {
                let alone = Problem::new(
                    vec![problem.system().without_integrals()],
                    &problem.physical,
                    problem.options,
                );
                let routine =
                    Routine::RungeKutta(Rule::Gauss(self.scheme.order().div_ceil(2).max(ROW)));
                let (gauss, options) = (
                    self.with(routine, Purpose::ORBIT),
                    Options::new().energy_guard(false),
                );
                let gauss = self.level.dispatch(Job(
                    &gauss,
                    &Problem {
                        options,
                        ..problem.clone()
                    },
                ));
                Quadrature::around(self.level.dispatch(Job(self, &alone)), gauss, problem.space)
            }
        };
        if !self.has_detours() {
            return stepper;
        }
        let adaptive = (!self.system.structure().constrained).then(|| {
            let problem = Problem {
                options: Options::default(),
                ..problem.clone()
            };
            adaptive(&problem, self.purpose.has_tangent)
        });
        Detour::around(
            stepper,
            adaptive,
            problem.system(),
            self.purpose.has_tangent,
        )
    }

    /// The same with another routine.
    fn with(&self, routine: Routine, purpose: Purpose) -> Plan {
        let lanes = super::lanes(&routine, &self.system, purpose, self.level);
        Plan {
            routine,
            lanes,
            purpose,
            ..self.clone()
        }
    }

    /// For one orbit that fills the lanes. A series with few stages takes half as many.
    fn in_lanes<I: Isa>(&self, problem: &Problem) -> Box<dyn Stepper> {
        match self.routine {
            Routine::Series(order, lambda) if series::distinct_stages(order, lambda) <= ROW / 2 => {
                let gauss = series::reference::<arithmetic::Lanes<I>>(problem);
                series::stepper::<FourLanes<I>>(problem, order, lambda, gauss)
            }
            _ => self.of_orbit::<arithmetic::Lanes<I>>(problem),
        }
    }

    /// For one orbit, with its stages or trials in packs of type `W`. Those with a tangent vector are too seldom needed to compile them all.
    fn of_orbit<W: Number>(&self, problem: &Problem) -> Box<dyn Stepper> {
        match self.routine {
            Routine::Adaptive => adaptive::stepper::<W>(problem),
            Routine::RungeKutta(rule) => runge_kutta::stepper::<W>(problem, rule),
            Routine::EquipOnGauss(stages, goal) => collocated::stepper::<W>(problem, stages, goal),
            Routine::Series(order, lambda) if const { W::PARTS > 1 } => {
                series::stepper::<W::Item>(problem, order, lambda, series::reference::<W>(problem))
            }
            Routine::Series(order, lambda) if const { W::PARTS == 1 } => {
                series::stepper::<W>(problem, order, lambda, series::reference::<W>(problem))
            }
            Routine::EquipOnSubsteps(ref links, goal) if const { W::PARTS > 1 } => {
                surveyed::stepper::<W::Item>(problem, links, goal, [false; 2])
            }
            Routine::EquipOnSubsteps(ref links, goal) if const { W::PARTS == 1 } => {
                // Trials that fill the lanes would take twice the iterations of a joint solve, unless H is separable.
                let of_survey = self.system.structure().separable && self.joins(links.len(), 1);
                surveyed::stepper::<W>(
                    problem,
                    links,
                    goal,
                    [self.joins(links.len(), ROW), of_survey],
                )
            }
            Routine::Substeps(ref links, lambda) if const { W::WIDTH > 1 && W::PARTS == 1 } => {
                let substeps = Substeps::of_scheme_i(problem, links.clone());
                composition::stepper(
                    problem,
                    substeps.with(Some(joint::solver::<W, Together>(problem, links))),
                    lambda,
                )
            }
            // A processor with a fused multiply-add has lanes for the bodies.
            Routine::WisdomHolman(order, g) if const { !matches!(W::LANE, Lane::Fused) } => {
                wisdom_holman::stepper::<W>(problem, order, g, adaptive)
            }
            Routine::Rattle(ref weights, thermostat) => {
                rattle::stepper(problem, weights, thermostat)
            }
            _ => self.of_states::<W::Item>(problem),
        }
    }

    /// The routines that need no lanes of their own, for states of type `W`.
    fn of_states<W: Number>(&self, problem: &Problem) -> Box<dyn Stepper> {
        match self.routine {
            Routine::RungeKutta(rule) if const { W::LANES > 1 } => {
                runge_kutta::stepper::<W>(problem, rule)
            }
            Routine::KicksAndDrifts(ref stages) => {
                splitting::stepper::<W>(problem, stages.clone(), self.streams())
            }
            Routine::ForcedKicks(ref stages) => splitting::forced::stepper::<W>(problem, stages),
            Routine::Substeps(ref links, lambda) => composition::stepper(
                problem,
                Substeps::<W>::of_scheme_i(problem, links.clone()),
                lambda,
            ),
            Routine::WisdomHolman(order, g) if const { W::LANES > 1 } => {
                wisdom_holman::stepper::<W>(problem, order, g, adaptive)
            }
            Routine::ClosedForm(order, lambda) => series::closed_form::<W>(problem, order, lambda),
            _ => unreachable!("only routines that take members are planned for them"),
        }
    }

    /// Eight lanes for adaptive runs of systems like that of `problem`, which may have tangent vectors. A wall gives no sign of
    /// itself but H, which they do not evaluate.
    pub(crate) fn adaptive_lanes(
        problem: &Problem,
        has_tangent: bool,
    ) -> Option<Box<dyn AdaptiveLanes>> {
        struct Job<'a>(&'a Problem, bool);

        impl Task for Job<'_> {
            type Output = Option<Box<dyn AdaptiveLanes>>;

            fn run<I: Isa>(self) -> Self::Output {
                match self.1 {
                    true if const { I::LEVEL.has_lanes() } => {
                        Some(members::adaptive_lanes::<Dual<EightMembers<I>>>(self.0))
                    }
                    false if const { I::LEVEL.has_lanes() } => {
                        Some(members::adaptive_lanes::<EightMembers<I>>(self.0))
                    }
                    _ => None,
                }
            }
        }

        (!problem.system().has_walls())
            .then(|| Level::usable().dispatch(Job(problem, has_tangent)))?
    }
}
