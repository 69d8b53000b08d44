//! Why a step failed.

use super::diagnosis::StepRounding;
use super::headway::Stall;
use crate::arithmetic::Flaw;
use crate::error::Error;
use crate::system::{Interval, System};

/// An [`Error`] that still lacks its time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    NotFinite(Option<Flaw>),
    NoConvergence {
        residual: f64,
        iterations: u32,
        obstacle: Obstacle,
    },
    /// A step passes a kink or a jump of the constraint with this name.
    Corner(&'static str),
    EnergyLost {
        error: f64,
        scale: f64,
    },
    NoRoot {
        defect: f64,
    },
    /// The orbit cannot go on from a jump or a kink of H, for this reason.
    Edge(&'static str),
    /// A run that sizes its steps makes no headway with this mean one.
    Stalled {
        step: f64,
        stall: Stall,
    },
    /// An adaptive run has come down to this step in vain.
    Collapsed {
        step: f64,
        flaw: Option<Flaw>,
    },
}

/// What kept an iteration from converging.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    Step,
    NotFinite,
    MaxIterations,
    FixedPointOnly,
    Noise(StepRounding),
    Constraints,
}

impl Obstacle {
    fn remedy(self) -> String {
        let remedy = match self {
            Obstacle::Step => "take a smaller step",
            Obstacle::NotFinite => {
                "the iteration ran to where the force is not finite; take a smaller step"
            }
            Obstacle::MaxIterations => "take a smaller step, or raise `max_iterations`",
            Obstacle::FixedPointOnly => {
                "take a smaller step, or use `Solver::Auto` or `Solver::Newton`"
            }
            Obstacle::Constraints => {
                "it finds no point on the constraints; take a smaller step, and if that fails at the same time, they depend on each other there"
            }
            Obstacle::Noise(noise) => return noise.to_string(),
        };
        remedy.to_owned()
    }
}

impl Fault {
    /// The same with its true cause, for the step from `z` whose solves could take `most` iterations, and
    /// Newton's method or not.
    pub fn explained(
        mut self,
        system: &System,
        step: Interval,
        z: &[f64],
        (most, newton): (u32, bool),
    ) -> Fault {
        match &mut self {
            Fault::NotFinite(flaw @ None) => *flaw = system.flaw_ahead(step, z),
            Fault::NoConvergence {
                obstacle,
                iterations,
                ..
            } => match obstacle {
                // An overflow may be the iteration's own divergence.
                Obstacle::NotFinite => match system.flaw_ahead(step, z) {
                    None | Some(Flaw::Overflow) => {}
                    flaw => return Fault::NotFinite(flaw),
                },
                Obstacle::Step if !newton => *obstacle = Obstacle::FixedPointOnly,
                Obstacle::Step if *iterations == most => *obstacle = Obstacle::MaxIterations,
                _ => {}
            },
            _ => {}
        }
        self
    }

    /// The error for a step from `time`.
    pub fn at(self, time: f64) -> Error {
        match self {
            Fault::NotFinite(flaw) => Error::not_finite(time, flaw),
            Fault::Corner(name) => Error::Constraint {
                time,
                reason: format!(
                    "the next step passes a kink or a jump of `{name}`, where no step keeps the energy; round that corner over a few steps, as with `x.hypot(w)` for `x.abs()`, or stop before it with a terminal event"
                ),
            },
            Fault::NoConvergence {
                residual,
                iterations,
                obstacle,
            } => Error::NoConvergence {
                time,
                residual,
                iterations,
                remedy: obstacle.remedy(),
            },
            Fault::EnergyLost { error, scale } => Error::EnergyLost { time, error, scale },
            Fault::Edge(reason) => {
                let reason = reason.to_owned();
                Error::Singularity { time, reason }
            }
            Fault::NoRoot { defect } => Error::NoRoot { time, defect },
            Fault::Stalled { step, stall } => {
                let reason = stall.to_string();
                Error::NoHeadway { time, step, reason }
            }
            Fault::Collapsed { step, flaw } => {
                let cause = match flaw {
                    None | Some(Flaw::Pole) => {
                        "they still do not resolve the orbit, as at a collision, or at rest where the force changes sign; soften that term"
                    }
                    Some(Flaw::Domain) => {
                        "the orbit leaves the domain of H, where a root, a logarithm or an inverse function gives NaN; extend that term"
                    }
                    Some(Flaw::Overflow) => {
                        "a number overflows the range of f64; rescale the units, rewrite the term that grows"
                    }
                    Some(Flaw::Untabulated { .. }) => return Error::not_finite(time, flaw),
                    Some(Flaw::Constant) => {
                        "the orbit meets an infinite or NaN constant, such as a hard wall; give that a finite height, which reflects the orbit"
                    }
                };
                let reason = format!(
                    "the steps have shrunk to {step:.1e}, and {cause}, or stop before it with an event"
                );
                Error::Singularity { time, reason }
            }
        }
    }
}
