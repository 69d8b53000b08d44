//! Langevin dynamics.

use std::fmt;

use super::Scheme;
use crate::coefficients::splitting::{KicksAndDrifts, Stages};
use crate::error::Error;
use crate::methods::bath::Thermostat;
use crate::methods::splitting::forced::ForcedStages;
use crate::plan::Routine;
use crate::system::Structure;

/// A heat bath for H = ½ pᵀM⁻¹p + V(q, t), by Leimkuhler and Matthews's BAOAB: dp = −V′dt − γp dt + √(2γ kT M) dW.
///
/// The orbit samples exp(−H/kT), with an error of order 2 in the step. It takes constraints, forces and integrals, and the heat
/// that the bath gives counts as [work](crate::Integrator::work).
///
/// A seed gives the same orbit whatever the threads, the output and the checkpoints. Each member of an ensemble has its own noise.
///
/// ```
/// # use hamiltonian_runtime::prelude::*;
/// let well = hamiltonian!(|p: f64, q: f64| 0.5 * (p * p + q * q));
/// let mut run = Integrator::new(well, Langevin::new(1.0, 0.25, 7), State { p: 0.0, q: 0.0 }, 0.5)?;
/// let squares = run.states().take(100_000).map(|sample| Ok(sample?.state.q.powi(2)));
/// assert!((squares.sum::<Result<f64, Error>>()? / 1e5 - 0.25).abs() < 0.01);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Langevin(Thermostat);

impl Langevin {
    /// The bath with the `friction` γ, which is a rate, and the `temperature` kT, which is an energy.
    pub fn new(friction: f64, temperature: f64, seed: u64) -> Langevin {
        Langevin(Thermostat {
            friction,
            temperature,
            seed,
        })
    }

    pub(super) fn temperature(&self) -> f64 {
        self.0.temperature
    }

    pub(super) fn routine(&self, structure: &Structure) -> Result<Routine, Error> {
        for (name, value) in [
            ("friction", self.0.friction),
            ("temperature", self.0.temperature),
        ] {
            if !(0.0..f64::INFINITY).contains(&value) {
                return Err(Error::scheme(
                    self,
                    format!("the {name} is {value}; give a finite one that is not negative"),
                ));
            }
        }
        if !structure.quadratic_kinetic {
            let reason = "it needs fixed steps of H = T(p) + V(q, t) with constant masses; for another H, write a Nosé–Hoover thermostat as `fn flow`";
            return Err(Error::scheme(self, reason));
        }
        if structure.jumps || structure.force_jumps {
            let reason = "H or a force may jump as the state moves, and a step across that would bias the averages; write a steep ramp with `tanh`, `max` or `clamp`, or cut a pair force with a `Cutoff`";
            return Err(Error::scheme(self, reason));
        }
        let (halves, thermostat) = (vec![0.5; 2], Some(self.0));
        Ok(match structure.constrained {
            true => Routine::Rattle(halves, thermostat),
            false => {
                let general = Stages::new(&KicksAndDrifts {
                    kicks: vec![0.5, 0.0, 0.5],
                    drifts: halves,
                });
                Routine::ForcedKicks(ForcedStages {
                    general,
                    nystrom: None,
                    thermostat,
                })
            }
        })
    }
}

impl Scheme for Langevin {
    fn order(&self) -> usize {
        2
    }
}

impl fmt::Display for Langevin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Thermostat {
            friction,
            temperature,
            seed,
        } = self.0;
        write!(f, "Langevin::new({friction:?}, {temperature:?}, {seed})")
    }
}
