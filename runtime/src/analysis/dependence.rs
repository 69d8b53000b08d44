//! How the constants of a system depend on one of its parameters, θ.
//!
//! They are worked out again in dual numbers. A field has the slope 1 or 0, and only a call that the macro cannot follow
//! needs differences.

use std::cell::Cell;
use std::sync::Arc;

use super::differences::{self, least_step, scale};
use crate::arithmetic::{Dual, Moving, Rounded, Ties};
use crate::error::Error;
use crate::system::kernels::Datum;
use crate::system::{Arguments, Job, Source, System};

/// A slope whose rounding is above this share of it has cancelled, as that of sin(θ)/θ does near 0.
const CANCELLED: f64 = 1e-12;
/// A tie without a slope shows within this share of θ, as that of cos θ with 1 does.
const SECOND_ORDER: f64 = 1e-7;

/// Why there is no derivative.
#[derive(Clone, Copy)]
pub enum Lack {
    Branch,
    Call,
    Duplicate,
    Rounding,
    Argument,
    Coincidence(f64),
}

impl Lack {
    /// The error for a parameter whose value is `theta`.
    pub fn at(self, theta: f64) -> Error {
        Error::argument("the parameter", theta, &self.remedy())
    }

    fn remedy(self) -> String {
        match self {
            Lack::Branch => "H jumps, bends or ends there, so it has no derivative in it; take a value beside it".into(),
            Lack::Call => "it goes into a call that `hamiltonian!` cannot follow, whose values jump, bend or are too rough to tell a slope there; take a value beside it, or write that function with the operations that the macro knows".into(),
            Lack::Duplicate => "the closure also holds another copy of it, or the result of a call on it; write the system as a struct".into(),
            Lack::Rounding => "the derivative of H in it is lost to rounding, as that of sin(kq)/k is at a tiny k; write such a term with `sinc` or as a series, or take a larger value".into(),
            Lack::Argument => "H has no derivative in it here, as in the first argument of `gamma_p`; if it goes into a function from outside, state the derivative in that argument, and otherwise take the difference of two runs".into(),
            Lack::Coincidence(time) => format!("it moves a switch in time that is at t = {time:?}, just on the start, on one of the times or on another switch, so the orbit has a kink in it; take a value or a time beside that"),
        }
    }
}

/// The system at a value of θ, unless that takes its integers or the lengths of its lists far from what they are.
pub type Family<'a> = dyn Fn(f64) -> Option<Arc<dyn Source>> + 'a;

pub struct Dependence {
    pub system: Arc<System>,
    theta: f64,
    /// What comes out of the system, and then the constants.
    data: Vec<Dual<f64>>,
    constants: Vec<Dual<Rounded>>,
}

impl Dependence {
    pub fn new(family: &Family<'_>, theta: f64, n: usize) -> Result<Self, Lack> {
        let read = |x: f64, visit: &mut dyn FnMut(Datum<'_>) -> f64| {
            family(x).inspect(|system| system.interpreter().constants(n, visit, &mut Vec::new()));
        };
        let mut own = Dependence {
            system: System::unchecked(family(theta).ok_or(Lack::Branch)?, n),
            theta,
            data: data(&read, theta)?,
            constants: Vec::new(),
        };
        own.constants = own.differentiate();
        Ok(own)
    }

    /// Whether differences have told nothing of some call. Its slope is NaN, which is harmless on a branch that is not taken.
    pub fn has_unknown(&self) -> bool {
        self.data.iter().any(|datum| datum.slope.is_nan())
    }

    /// The derivatives of the constants.
    pub fn slopes(&self) -> Arc<[f64]> {
        self.constants.iter().map(|c| c.slope.value).collect()
    }

    /// The constants with θ moved by `shift`, and each call along its tangent.
    fn constants_at<'a>(&self, shift: f64, ties: &'a Cell<Ties>) -> Vec<Moving<'a>> {
        let mut data = self.data.iter();
        let read = &mut |_: Datum<'_>| {
            let Dual { value, slope } = data.next().copied().unwrap_or(f64::NAN.into());
            Moving {
                dual: Dual {
                    value: if shift == 0.0 {
                        value
                    } else {
                        value + shift * slope
                    }
                    .into(),
                    slope: slope.into(),
                },
                ties: (slope != 0.0).then_some(ties),
            }
        };
        let mut constants = Vec::new();
        (self.system.interpreter).constants(self.system.space().width(), read, &mut constants);
        constants
    }

    /// Where the rules of calculus cancel, differences may do better.
    fn differentiate(&self) -> Vec<Dual<Rounded>> {
        let ties = Cell::default();
        let at = |x: f64| (self.constants_at(x - self.theta, &ties).into_iter()).map(|c| c.dual);
        let mut constants = Vec::from_iter(at(self.theta));
        // That is a wall, or belongs to a branch that is not taken.
        (constants.iter_mut().filter(|c| !c.value.value.is_finite()))
            .for_each(|c| c.slope = 0.0.into());
        let is_exact = |x: Rounded| x.value.is_finite() && x.error() <= CANCELLED * x.value.abs();
        let doubts = Vec::from_iter(constants.iter().map(|c| !is_exact(c.slope)));
        if doubts.contains(&true) {
            let values = &mut |x: f64, _: &[bool]| at(x).map(|c| c.value.value).collect();
            let estimates = differences::slopes(values, self.theta, &doubts);
            for (c, estimate) in constants.iter_mut().zip(estimates) {
                if let Some(own) = estimate
                    && (own.error < c.slope.error() || !c.slope.value.is_finite())
                {
                    c.slope = own.slope.into();
                }
            }
        }
        constants
    }

    /// The gradient. H is worked out too, for its ties.
    fn gradient<'a>(&self, c: &[Moving<'a>], t: f64, z: &[f64]) -> Vec<Moving<'a>> {
        let (space, z) = (
            self.system.space(),
            Vec::from_iter(z.iter().map(|&z| Moving::from(z))),
        );
        let (mut gradient, constants) = (z.clone(), &|k: usize| c[k]);
        let at = &Arguments::at(
            space.width(),
            constants,
            Moving::from(t).into(),
            space.split(&z).into(),
        );
        let interpreter = &self.system.interpreter;
        interpreter.eval(Job::Value, at, [&mut [], &mut []], &mut |_| ());
        interpreter.eval(
            Job::Gradient,
            at,
            space.split_gradient_mut(&mut gradient).into(),
            &mut |_| (),
        );
        gradient
    }

    /// If θ sits on a branch of H at the point `z`, the least step that takes it off on both sides.
    pub fn branch(&self, t: f64, z: &[f64]) -> Result<Option<f64>, Lack> {
        let ties = |shift: f64| {
            let count = Cell::default();
            self.gradient(&self.constants_at(shift, &count), t, z);
            count.get()
        };
        let own = ties(0.0);
        if own.is_blind && self.has_unknown() {
            return Err(Lack::Call);
        } else if own.all == 0 {
            return Ok(None);
        }
        // Some never end, as that of x with itself.
        let lasting = [-1.0, 1.0].map(|side| (side, ties(side * SECOND_ORDER * scale(self.theta))));
        let is_clear = |ties: Ties, lasting: Ties| ties.crossed == 0 && ties.all <= lasting.all;
        if lasting.iter().all(|&(_, lasting)| is_clear(own, lasting)) {
            return Ok(None);
        }
        let clears = |&step: &f64| {
            (lasting.iter()).all(|&(side, lasting)| is_clear(ties(side * step), lasting))
        };
        std::iter::successors(Some(least_step(self.theta)), |step| Some(16.0 * step))
            .take_while(|&step| step < SECOND_ORDER * self.theta.abs().max(1.0))
            .find(clears)
            .map(Some)
            .ok_or(Lack::Branch)
    }

    /// Refuses a derivative of the flow at `z` that has far more rounding than the flow itself.
    pub fn check_rounding(&self, t: f64, z: &[f64]) -> Result<(), Lack> {
        let count = Cell::default();
        let constants = Vec::from_iter(self.constants.iter().map(|&dual| Moving {
            dual,
            ties: (dual.slope.error() != 0.0).then_some(&count),
        }));
        let gradient = self.gradient(&constants, t, z);
        let is_lost = |block: &[Moving<'_>]| {
            let largest = |size: fn(Dual<Rounded>) -> f64| {
                block.iter().map(|x| size(x.dual)).fold(0.0, f64::max)
            };
            let own = largest(|x| x.value.error()) / self.theta.abs().max(1.0);
            largest(|x| x.slope.error()) > 1e-8 * largest(|x| x.slope.value.abs()) + 1e3 * own
        };
        match self.system.space().split_gradient(&gradient) {
            (dp, dq) if is_lost(dp) || is_lost(dq) => Err(Lack::Rounding),
            _ => Ok(()),
        }
    }
}

/// Hands each datum of the system at a value of θ to a function, which gives its number.
type Reader<'a> = dyn Fn(f64, &mut dyn FnMut(Datum<'_>) -> f64) + 'a;

/// The data with their derivatives.
fn data(read: &Reader<'_>, theta: f64) -> Result<Vec<Dual<f64>>, Lack> {
    let (mut values, mut calls, mut duplicates) = (Vec::new(), Vec::new(), Vec::new());
    read(theta, &mut |datum| {
        values.push(datum.value());
        calls.push(matches!(datum, Datum::Call(_)) && values[values.len() - 1].is_finite());
        duplicates.push(matches!(datum, Datum::Duplicate(_)));
        values[values.len() - 1]
    });
    // A call is made only as far from θ as its own differences need.
    let mut at = |x: f64, wanted: &[bool]| {
        let mut all = Vec::new();
        read(x, &mut |datum| {
            let i = all.len();
            all.push(match (datum, values.get(i)) {
                (Datum::Call(_), Some(&known)) if wanted.get(i) != Some(&true) => known,
                _ => datum.value(),
            });
            all[i]
        });
        all.truncate(if all.len() == values.len() {
            all.len()
        } else {
            0
        });
        all
    };
    let moved = at(theta.next_up(), &[]);
    let estimates = match calls.contains(&true) {
        true => differences::slopes(&mut at, theta, &calls),
        false => Vec::new(),
    };
    let datum = |(i, &value): (usize, &f64)| {
        let is_theta = moved.get(i).ok_or(Lack::Branch)?.to_bits() != value.to_bits();
        let slope = match is_theta {
            true if duplicates[i] => return Err(Lack::Duplicate),
            _ if calls[i] => estimates[i].map_or(f64::NAN, |own| own.slope),
            _ => f64::from(is_theta),
        };
        Ok(Dual { value, slope })
    };
    values.iter().enumerate().map(datum).collect()
}
