//! A plan in words.

use std::fmt;

use super::{Lanes, Plan, Routine};
use crate::arithmetic::{Level, Number};
use crate::coefficients::runge_kutta::Rule;
use crate::methods::runge_kutta::Form;
use crate::solvers::Solver;
use crate::threads;

/// A choice and its reason.
type Line = (String, &'static str);

impl Plan {
    fn routine_line(&self) -> Line {
        let structure = self.system.structure();
        let (form, why) = match self.form() {
            Form::Nystrom => (
                " in the Nyström form",
                "∂H/∂p is linear in p, so the momenta drop out of the equations",
            ),
            Form::Separable => (", kicks before drifts", "H is T(p) + V(q, t)"),
            Form::Partitioned => (
                ", kicks before drifts",
                "H is T(p) + V(q, t), and a force or an integrand may read p",
            ),
            Form::Gyroscopic => (
                ", with a second round for the linear terms",
                "H is a quadratic form plus V(q, t)",
            ),
            Form::General if structure.plain_flow => (" of the vector field", "it is a plain flow"),
            Form::General if structure.poisson => {
                (" of the vector field", "it is a Poisson system")
            }
            Form::General => (
                " of the vector field",
                "H has no structure that shortens the equations",
            ),
        };
        match &self.routine {
            Routine::Adaptive => (format!("Gauss collocation{form}, with error control"), why),
            Routine::RungeKutta(Rule::Gauss(_)) => (format!("Gauss collocation{form}"), why),
            Routine::RungeKutta(Rule::Avf(nodes)) => {
                (format!("quadrature at {nodes} nodes{form}"), why)
            }
            Routine::EquipOnGauss(..) => (
                format!("Gauss collocation{form}, with a tableau that is tuned in each step"),
                why,
            ),
            Routine::KicksAndDrifts(_) if structure.gyroscopic => (
                "kicks, and the exact flow of the quadratic form".into(),
                why,
            ),
            Routine::KicksAndDrifts(_) => ("kicks and drifts".into(), "H is T(p) + V(q, t)"),
            Routine::ForcedKicks(_) if self.scheme.temperature().is_some() => (
                "kicks and drifts around a heat bath".into(),
                "H is T(p) + V(q, t)",
            ),
            Routine::ForcedKicks(_) => (
                "kicks and drifts".into(),
                "each kick takes in the force and the integrands",
            ),
            Routine::Substeps(links, _) if links.len() == 1 => (
                "the generating function H·h".into(),
                "it needs only the gradient",
            ),
            Routine::Substeps(links, _) => (
                format!("{} substeps of Scheme I", links.len()),
                "they need only the gradient",
            ),
            Routine::ClosedForm(order, _) => (
                format!("the system's own map of order {order}"),
                "H is short enough for K₂ and K₃ in closed form",
            ),
            Routine::Series(2 | 3, _) => (
                "power series, as a correction to a Gauss step".into(),
                "H has loops, or is too long for K₂ and K₃ in closed form",
            ),
            Routine::Series(..) => (
                "power series, as a correction to a Gauss step".into(),
                "terms beyond K₃ have no closed form here",
            ),
            Routine::EquipOnSubsteps(..) => (
                "Scheme I, with a λ that is tuned in each step".into(),
                "that keeps the energy, or the invariant asked for",
            ),
            Routine::Rattle(..) => ("RATTLE".into(), "the system has constraints"),
            Routine::WisdomHolman(..) => (
                "kicks and Kepler drifts, with adaptive steps in close encounters".into(),
                "H has bodies about body 0",
            ),
        }
    }

    fn lanes_line(&self) -> Line {
        let choice = match self.lanes.0 {
            Lanes::Stages => "the stages of a step",
            Lanes::Substeps => "the substeps of a step",
            Lanes::Trials => "trial values of λ",
            Lanes::Bodies => "the bodies",
            Lanes::Members => "members",
            Lanes::Loops => "the iterations of the loops in H",
            Lanes::Nothing => "not used",
        };
        (choice.into(), self.lanes.1)
    }

    fn solver_line(&self) -> Line {
        let (choice, reason) = match (&self.routine, self.options.solver) {
            (Routine::ForcedKicks(_), _) if self.system.structure().forced => (
                "fixed-point iteration",
                "it finds the momenta that the force reads in each kick",
            ),
            (
                Routine::KicksAndDrifts(_) | Routine::ForcedKicks(_) | Routine::WisdomHolman(..),
                _,
            ) => ("none", "the steps are explicit"),
            (Routine::Rattle(..), _) => {
                ("Newton's method", "it finds the forces of the constraints")
            }
            (Routine::Adaptive, _) => (
                "fixed-point iteration",
                "a step on which it fails is shortened",
            ),
            (_, Solver::Auto) => (
                "fixed-point iteration, and Newton's method where that fails",
                "the first is the cheaper",
            ),
            (_, Solver::FixedPoint) => ("fixed-point iteration", "the options ask for it"),
            (_, Solver::Newton) => ("Newton's method", "the options ask for it"),
        };
        (choice.into(), reason)
    }

    fn kernels_line(&self) -> Line {
        let (source, n) = (&self.system.source, self.system.space().width());
        let (choice, reason) = match source.compiled(f64::KIND, n) {
            None => ("interpreted", "the system has no machine code"),
            _ if source.inlined_loop(None, n).is_some() => (
                "inlined",
                "the system is so small that a call would take as long as the force",
            ),
            _ if cfg!(debug_assertions) => ("called", "this is a debug build"),
            _ => (
                "called",
                "only small systems get an inner loop of their own",
            ),
        };
        (choice.into(), reason)
    }

    fn threads_line(&self) -> Line {
        let is_shared = self.lanes.0 == Lanes::Loops || self.system.has_long_pairs();
        match threads::count() {
            _ if !is_shared => (
                "one".into(),
                "only long loops that fill the lanes are shared",
            ),
            _ if !cfg!(feature = "threads") => ("one".into(), "the `threads` feature is off"),
            count => (
                format!("up to {count}"),
                "they share each loop that is long enough",
            ),
        }
    }
}

/// A line for each choice: the routine, what fills the vector lanes, the kernels, the solver, the threads and the instructions.
impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, is_capped) = (self.system.facts.name, self.level < Level::best());
        let reason = if is_capped {
            "HAMILTONIAN_SIMD asks for no more"
        } else {
            "the widest that this processor has"
        };
        let mut lines = vec![
            ("routine", self.routine_line()),
            ("lanes", self.lanes_line()),
            ("kernels", self.kernels_line()),
            ("solver", self.solver_line()),
            ("threads", self.threads_line()),
            ("instructions", (self.level.to_string(), reason)),
        ];
        if self.system.structure().integrals > 0 && !self.routine.takes_integrals() {
            lines.push((
                "integrals",
                (
                    "a step of Gauss beside each step".into(),
                    "this scheme has no stages to take them from",
                ),
            ));
        }
        if self.has_detours() {
            lines.push((
                "switches",
                (
                    "adaptive steps stand in where a step fails at one".into(),
                    "H or its force may jump",
                ),
            ));
        }
        write!(f, "{name} by {}", self.scheme)?;
        lines
            .iter()
            .try_for_each(|(topic, (choice, reason))| write!(f, "\n  {topic:13}{choice}: {reason}"))
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
