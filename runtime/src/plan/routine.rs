//! The numerical routines among which a scheme chooses.

use std::sync::Arc;

use crate::coefficients::links::{self, Link};
use crate::coefficients::runge_kutta::Rule;
use crate::coefficients::splitting::Stages;
use crate::methods::bath::Thermostat;
use crate::methods::equip::Goal;
use crate::methods::splitting::forced::ForcedStages;
use crate::system::Structure;

#[derive(Clone)]
pub enum Routine {
    /// Gauss collocation with error control.
    Adaptive,
    RungeKutta(Rule),
    KicksAndDrifts(Stages),
    /// The same with a force, integrals or a heat bath.
    ForcedKicks(ForcedStages),
    /// These substeps of Scheme I, with this λ.
    Substeps(Arc<[Link]>, f64),
    /// A generating function of this order and λ, by the system's own map or by its series.
    ClosedForm(usize, f64),
    Series(usize, f64),
    /// EQUIP on Gauss collocation with so many stages, or on substeps of Scheme I.
    EquipOnGauss(usize, Goal),
    EquipOnSubsteps(Arc<[Link]>, Goal),
    /// RATTLE, composed with these weights, and perhaps in a heat bath.
    Rattle(Vec<f64>, Option<Thermostat>),
    /// Kepler drifts and kicks, of this order and with this constant of gravity.
    WisdomHolman(usize, f64),
}

impl Routine {
    /// Substeps of Scheme I, which are explicit where they can be.
    pub fn of_substeps(links: Arc<[Link]>, lambda: f64, structure: &Structure) -> Routine {
        match links::explicit(&links, lambda).filter(|_| structure.separable) {
            Some(explicit) => Routine::KicksAndDrifts(Stages::new(&explicit)),
            None => Routine::Substeps(links, lambda),
        }
    }

    /// The stages of Gauss or AVF that it solves for.
    pub(super) fn stages(&self) -> Option<usize> {
        match *self {
            Routine::Adaptive | Routine::Series(..) => Some(crate::coefficients::adaptive::STAGES),
            Routine::RungeKutta(rule) => Some(rule.stages()),
            Routine::EquipOnGauss(stages, _) => Some(stages),
            _ => None,
        }
    }

    /// Whether the members of an ensemble can take it side by side on one grid. The others fill the lanes with their own work,
    /// or have a matrix for each member.
    pub(super) fn takes_members(&self) -> bool {
        matches!(
            self,
            Routine::RungeKutta(_)
                | Routine::KicksAndDrifts(_)
                | Routine::Substeps(..)
                | Routine::ClosedForm(..)
                | Routine::ForcedKicks(ForcedStages {
                    thermostat: None,
                    ..
                })
        )
    }

    /// Whether its own steps add up integrals. The others get a [`Quadrature`](crate::stepping::quadrature::Quadrature).
    pub(super) fn takes_integrals(&self) -> bool {
        matches!(
            self,
            Routine::Adaptive
                | Routine::RungeKutta(_)
                | Routine::ForcedKicks(_)
                | Routine::Rattle(..)
                | Routine::WisdomHolman(..)
        )
    }
}
