//! Switches in t that a parameter θ moves.
//!
//! A switch g(t, θ) = 0 is delayed by τ′ = −(∂g/∂θ)/(∂g/∂t) for each unit of θ. For so long the orbit keeps the flow f⁻
//! of the near side in place of f⁺, and so its derivative in θ gains (f⁻ − f⁺)·τ′.

use std::sync::Arc;

use super::dependence::Lack;
use super::variation::Variation;
use crate::error::Error;
use crate::switches::Timetable;
use crate::system::varied::TimeSwitch;
use crate::system::{Interval, Switch, System};

/// A switch that θ moves.
#[derive(Clone, Copy)]
struct Delay {
    time: f64,
    /// At this distance from the time, rounding leaves no doubt of the side.
    gap: f64,
    /// τ′. It is `None` if switches that differ in it fall together.
    rate: Option<f64>,
}

pub struct Delays {
    system: Arc<System>,
    timetable: Timetable,
    step: f64,
    /// The value of θ, by which errors name it.
    theta: f64,
}

impl Delays {
    /// Those of a `variation` with the coordinate θ, if its system has switches in t.
    pub fn new(variation: &Variation, theta: f64) -> Option<Delays> {
        let system = &variation.physical;
        Some(Delays {
            timetable: Timetable::new(system)?,
            system: Arc::clone(system),
            step: variation.engine.grid.h,
            theta,
        })
    }

    /// Takes the `variation` and its `vector` past those on the way to `time`. With a clock they are switches in the state, which the
    /// steps see to.
    pub fn pass(
        &mut self,
        variation: &mut Variation,
        time: f64,
        vector: &mut [f64],
    ) -> Result<(), Error> {
        let mut now = variation.engine.here.time;
        let direction = (time - now).signum();
        while time.is_finite()
            && variation.engine.space.clock().is_none()
            && let Some(delay) = self.next(&mut now, time)
        {
            variation.advance(delay.time, u64::MAX, vector)?;
            let gain = self.gain(delay, &variation.state(), direction);
            if let Some(gain) = gain.map_err(|lack| lack.at(self.theta))? {
                vector.iter_mut().zip(gain).for_each(|(x, gain)| *x += gain);
                variation.load(&variation.mark(), vector);
            }
        }
        Ok(())
    }

    fn margin(&self, t: f64) -> f64 {
        Interval { t, h: self.step }.margin(t)
    }

    /// The next one on the way from `from` to `to`. It moves `from` past that.
    fn next(&mut self, from: &mut f64, to: f64) -> Option<Delay> {
        loop {
            let time = self.timetable.first(*from, to)?;
            let delay = self.at(time);
            let gap = delay.map_or(self.margin(time), |delay| delay.gap);
            *from = (time + gap.copysign(to - *from)).clamp(time.min(to), time.max(to));
            if delay.is_some() {
                return delay;
            }
        }
    }

    /// The one within rounding of `time`.
    fn at(&self, time: f64) -> Option<Delay> {
        let (here, margin) = (self.system.moving_switches(time), self.margin(time));
        let limit = |own: &TimeSwitch| match own.kind {
            Switch::Whole => own.value.round(),
            _ => 0.0,
        };
        // For each switch −1 if it is crossed within the gap, 0 if it is touched, and else 1.
        let sides = |gap: f64| {
            let [before, after] = [time - gap, time + gap].map(|t| self.system.moving_switches(t));
            let side = |j: usize| {
                let [a, b] = [&before, &after].map(|all| all[j].value - limit(&here[j]));
                f64::from(a != 0.0 && b != 0.0) * a.signum() * b.signum()
            };
            Vec::from_iter((0..here.len()).map(side))
        };
        let distance = |&j: &usize| ((here[j].value - limit(&here[j])) / here[j].by_time).abs();
        let close = sides(margin);
        let mut met = Vec::from_iter((0..here.len()).filter(|&j| close[j] <= 0.0));
        // Others may have jumped from their sides with the nearest, and are nowhere near their limits.
        let nearest = met.iter().map(distance).fold(f64::MAX / 16.0, f64::min);
        met.retain(|j| distance(j) <= 16.0 * nearest.max(margin));
        let rates = Vec::from_iter(met.iter().map(|&j| -here[j].by_theta / here[j].by_time));
        let rate = *rates.iter().find(|&&rate| rate != 0.0)?;
        let gap = ((0..16).map(|k| margin * 4_f64.powi(k))).find(|&gap| {
            let sides = sides(gap);
            met.iter().any(|&j| sides[j] < 0.0)
        });
        let agree = rates.iter().all(|own| (own / rate - 1.0).abs() < 1e-9);
        Some(Delay {
            time,
            gap: 4.0 * gap.unwrap_or(margin),
            rate: gap.and(agree.then_some(rate)),
        })
    }

    /// Refuses a `variation` that stands where the flow jumps on a switch that θ moves.
    pub fn check_clear(&self, variation: &Variation) -> Result<(), Error> {
        let time = variation.engine.here.time;
        match self
            .at(time)
            .map(|delay| self.gain(delay, &variation.state(), 1.0))
        {
            None | Some(Ok(None)) => Ok(()),
            _ => Err(Lack::Coincidence(time).at(self.theta)),
        }
    }

    /// What the derivative gains if the orbit passes at `z` in this `direction` of time. It is `None` if the flow does not jump.
    fn gain(&self, delay: Delay, z: &[f64], direction: f64) -> Result<Option<Vec<f64>>, Lack> {
        let [earlier, before, after, later] = [-3.0, -1.0, 1.0, 3.0].map(|gaps| {
            let mut flow = z.to_vec();
            (self.system).flow(delay.time + gaps * direction * delay.gap, z, &mut flow);
            flow
        });
        let is_smooth = |i: usize| {
            let drift = (before[i] - earlier[i]).abs() + (later[i] - after[i]).abs();
            (after[i] - before[i]).abs() <= 16.0 * (drift + f64::EPSILON * before[i].abs())
        };
        if (0..z.len()).all(is_smooth) {
            return Ok(None);
        }
        let rate = delay.rate.ok_or(Lack::Coincidence(delay.time))?;
        Ok(Some(Vec::from_iter(
            before.iter().zip(after).map(|(a, b)| (a - b) * rate),
        )))
    }
}
