//! Finding out why a step has failed. None of this runs on the way of a step that succeeds.

use std::fmt;

use crate::arithmetic::Flaw;
use crate::error::Error;
use crate::system::kernels::Parameter;
use crate::system::{Interval, Strides, System};

/// The points at which the way ahead is probed. They reach over two steps, as some stages do.
const PROBES: u32 = 16;
/// The most [`StepRounding`] that a run with variable steps may start with.
const LARGEST_START_NOISE: f64 = 1e-8;
/// Where such a run fails, a body is to blame if the noise is this share of its own momentum. Otherwise the step is.
const LIGHT: f64 = 3e-12;

/// The rounding error that the force leaves in one step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StepRounding {
    /// Its size beside the largest momentum, or the largest position.
    pub level: f64,
    /// The degree of freedom in which it is largest.
    coordinate: usize,
    /// Its size there beside the momentum.
    share: f64,
    strides: Strides,
    has_clock: bool,
    has_momenta: bool,
    h: f64,
}

impl StepRounding {
    /// Whether it shows a light body under variable steps. There any error in the whole energy acts on
    /// the body as a force, and keeps an iteration from converging long before rounding does.
    pub fn is_of_light_body(self) -> bool {
        self.has_clock && self.level > 16.0 * f64::EPSILON
    }
}

/// The cause, and what would work.
impl fmt::Display for StepRounding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (level, h, i) = (self.level, self.h, self.strides.indices(self.coordinate));
        let rate = match self.has_momenta {
            false => "rate of z",
            true => "force on q",
        };
        match self.has_clock {
            false => write!(
                f,
                "rounding in the {rate}{i} moves the state by {level:.1e} of its size in each step, as terms of H cancel there; write them so that they do not, with `ln_1p`, `exp_m1` or a series"
            ),
            true if self.share < LIGHT => write!(
                f,
                "the step {h:?} is too long; take a smaller step. Its error in the energy pulls on each body that the time scale reads, and most on the one with q{i}"
            ),
            true => write!(
                f,
                "the body with q{i} is too light for variable steps: any error in the whole energy pulls on each body that the time scale reads, and rounding alone moves this one by {level:.1e} of the state's size in each step; give it a larger mass, leave it out of the time scale, or take fixed steps"
            ),
        }
    }
}

impl System {
    /// Why H or its gradient is not finite at `z`, if it is not.
    pub fn flaw(&self, t: f64, z: &[f64]) -> Option<Flaw> {
        let is_finite = |values: &[f64]| values.iter().all(|x| x.is_finite());
        if !is_finite(z) {
            return Some(Flaw::Overflow);
        }
        let mut flow = vec![0.0; z.len()];
        self.flow(t, z, &mut flow);
        if self.energy(t, z).is_finite() && is_finite(&flow) {
            return None;
        }
        let (energy, gradient) = self.audit(t, z);
        let flaw = energy.flaw.or(gradient.iter().find_map(|x| x.flaw));
        // The audit rounds a little differently, and so may just miss an overflow.
        flaw.or(Some(Flaw::Overflow))
    }

    /// The first flaw along the parabola on which the orbit leaves `z`.
    pub fn flaw_ahead(&self, Interval { t, h }: Interval, z: &[f64]) -> Option<Flaw> {
        let mut flow = vec![0.0; z.len()];
        let mut along = |t: f64, at: &[f64], time: f64| {
            self.flow(t, at, &mut flow);
            Vec::from_iter(z.iter().zip(&flow).map(|(z, f)| z + time * f))
        };
        let ahead = |k: u32| {
            let time = 2.0 * h * f64::from(k) / f64::from(PROBES);
            let middle = along(t, z, 0.5 * time);
            let end = along(t + 0.5 * time, &middle, time);
            (self.flaw(t + 0.5 * time, &middle)).or_else(|| self.flaw(t + time, &end))
        };
        self.flaw(t, z).or_else(|| (0..=PROBES).find_map(ahead))
    }

    /// Checks that a time-transformed system can start from `z` with steps of `h`.
    pub fn check_time_scale(&self, time: f64, h: f64, z: &[f64]) -> Result<(), Error> {
        if let flaw @ Some(_) = self.flaw(time, z) {
            return Err(Error::not_finite(time, flaw));
        }
        let mut flow = vec![0.0; z.len()];
        self.flow(time, z, &mut flow);
        if self.space().clock().is_some_and(|clock| flow[clock] <= 0.0) {
            return Err(Error::TimeStalled { time });
        }
        // The iteration may well converge on such a force, so its failure cannot be waited for.
        let noise = self.noise(Interval { t: time, h }, z);
        if noise.level > LARGEST_START_NOISE {
            let (residual, remedy) = (noise.level, noise.to_string());
            return Err(Error::NoConvergence {
                time,
                residual,
                iterations: 0,
                remedy,
            });
        }
        Ok(())
    }

    /// h times the rounding of the vector field at `z`, with what the error in p does to q.
    pub fn noise(&self, Interval { t, h }: Interval, z: &[f64]) -> StepRounding {
        let (space, (_, gradient)) = (self.space(), self.audit(t, z));
        let (velocity, force) = space.split_gradient(&gradient);
        let (mut kick, mut drift) = (vec![0.0; z.len()], vec![0.0; z.len()]);
        for (kick, force) in kick.iter_mut().zip(force) {
            *kick = h.abs() * force.error();
        }
        self.hessian_product(t, z, &kick, &mut drift);
        for (drift, velocity) in drift.iter_mut().zip(velocity) {
            *drift = h.abs() * (drift.abs() + velocity.error());
        }
        let (p, q) = space.physical(z);
        let share =
            |i: usize| (h * force[i].error()).abs() / (p[i].abs() + (h * force[i].value).abs());
        let mut noise = StepRounding {
            share: 0.0,
            level: 0.0,
            coordinate: 0,
            strides: self.facts.strides,
            has_clock: space.clock().is_some(),
            has_momenta: space.momenta() > 0,
            h,
        };
        for (block, rates, errors) in [(p, force, kick), (q, velocity, drift)] {
            let sizes = block.iter().zip(rates);
            let size = sizes.fold(0.0, |size, (z, f)| {
                f64::max(size, z.abs() + (h * f.value).abs())
            });
            for (coordinate, error) in errors[..block.len()].iter().enumerate() {
                let level = error / size;
                if size > 0.0 && level > noise.level {
                    (noise.level, noise.coordinate) = (level, coordinate);
                }
            }
        }
        if space.clock().is_some() {
            noise.share = share(noise.coordinate);
        }
        noise
    }
    /// The error for a point at which H or a derivative is not finite. A parameter that is NaN, or that
    /// is zero in a divisor, takes the blame before the point does.
    pub fn not_finite(&self, time: f64, flaw: Option<Flaw>) -> Error {
        let mut culprit = None;
        self.source.parameters(&mut |parameter| {
            culprit = culprit.take().or_else(|| blame(&parameter, flaw));
        });
        let of_bracket = "H, its slope or B divides by zero there, as where a two-form is singular; move the point";
        let is_pole = self.structure().poisson && flaw == Some(Flaw::Pole);
        match culprit.or_else(|| is_pole.then(|| of_bracket.to_owned())) {
            Some(reason) => Error::Singularity { time, reason },
            None => Error::not_finite(time, flaw),
        }
    }
}

fn blame(parameter: &Parameter<'_>, flaw: Option<Flaw>) -> Option<String> {
    let &Parameter { value, divides, .. } = parameter;
    let remedy = match flaw {
        _ if parameter.label.contains("f64::") => return None,
        Some(Flaw::Constant | Flaw::Pole) if divides && value == 0.0 => {
            "H divides by it, or takes its logarithm; give a value other than zero"
        }
        Some(Flaw::Constant) if !value.is_finite() => "H reads it here; give a finite value",
        _ => return None,
    };
    Some(format!(
        "the parameter `{parameter}` is {value:?}, and {remedy}"
    ))
}
