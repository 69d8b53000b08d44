//! The growth of one tangent vector δ along an orbit, and the chaos indicators that follow from it.

use super::variation::Gauge;
use crate::driver::engine::Engine;
use crate::error::Error;

/// The vector is renormalised once |δ|² has left this range.
const SQUARES: std::ops::Range<f64> = 1e-100..1e100;

/// Y(t) = (2/t) ∫ s d(ln|δ|), with its mean over time. Each Y stands for half a step to either side.
pub struct Growth {
    gauge: Gauge,
    vector: Vec<f64>,
    /// |δ|², and its logarithm with all that renormalising has taken out.
    square: f64,
    logarithm: f64,
    /// t, the last step, Y, t·Y, and ∫ Y dt.
    t: f64,
    h: f64,
    y: f64,
    integral: f64,
    sum: f64,
}

impl Growth {
    /// For a vector of length 1.
    pub fn new(gauge: Gauge) -> Growth {
        Growth {
            vector: gauge.units.clone(),
            gauge,
            square: 1.0,
            logarithm: 0.0,
            t: 0.0,
            h: 0.0,
            y: 0.0,
            integral: 0.0,
            sum: 0.0,
        }
    }

    /// Takes in the `point` with its tangent, at `time`, which is `elapsed` from the start.
    #[inline]
    pub fn add(&mut self, elapsed: f64, time: f64, point: &[f64]) -> Result<(), Error> {
        if elapsed <= self.t {
            return Ok(());
        }
        self.gauge.read(time, point, &mut self.vector)?;
        let remedy =
            "one step stretches tangent vectors beyond what f64 can tell apart; take a smaller one";
        match self.add_square(elapsed, self.vector.iter().map(|x| x * x).sum()) {
            true => Ok(()),
            false => Err(Error::argument("the step", elapsed - self.t, remedy)),
        }
    }

    /// The unit of each component.
    pub fn units(&self) -> &[f64] {
        &self.gauge.units
    }

    /// Takes in a later |δ|² in those units, and tells whether it could.
    #[inline]
    pub fn add_square(&mut self, elapsed: f64, square: f64) -> bool {
        let (h, gain, earlier) = (elapsed - self.t, (square / self.square).ln(), self.y);
        if !gain.is_finite() {
            return false;
        }
        self.square = square;
        self.logarithm += gain;
        self.integral += (self.t + 0.5 * h) * gain;
        (self.t, self.h, self.y) = (elapsed, h, self.integral / elapsed);
        self.sum += 0.5 * h * (earlier + self.y);
        true
    }

    /// Whether the vector is too long or too short to go on with.
    #[inline]
    pub fn is_out_of_range(&self) -> bool {
        !SQUARES.contains(&self.square)
    }

    /// The factor by which the caller must now multiply the vector.
    pub fn rescale(&mut self) -> f64 {
        std::mem::replace(&mut self.square, 1.0).sqrt().recip()
    }

    /// Does that, if need be, for an engine that stands at the last point.
    pub fn renormalise(&mut self, engine: &mut Engine) {
        if self.is_out_of_range() {
            let (factor, length) = (self.rescale(), engine.space.length());
            engine.here.z[length..]
                .iter_mut()
                .for_each(|x| *x *= factor);
            engine.go_on(engine.grid.h);
        }
    }

    /// Whether it has taken in a step.
    pub fn has_begun(&self) -> bool {
        self.t > 0.0
    }

    /// ⟨Y⟩.
    pub fn megno(&self) -> f64 {
        (self.sum + 0.5 * self.h * self.y) / self.t
    }

    /// ln|δ|/t.
    pub fn lyapunov(&self) -> f64 {
        0.5 * self.logarithm / self.t
    }
}
