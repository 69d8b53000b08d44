//! The switches along a polynomial in x, which runs from 0 to 1 over a step.

use std::sync::Arc;

use super::impulse::ARRIVED;
use super::rest::block_sizes;
use super::search::Course;
use super::surface::Place;
use crate::arithmetic::{Dual, Span};
use crate::coefficients::adaptive::STAGES;
use crate::system::{Interval, Readings, System, Time};

/// Below this no number has its digits, nor its sign.
const UNDERFLOW: f64 = 1e-300;

/// One component, z + Σₘ cₘxᵐ for x from 0 to 1.
#[derive(Clone, Copy, Default)]
pub struct Component {
    pub z: f64,
    pub c: [f64; STAGES + 1],
    /// What the step before has added to it. It has landed on a switch only to the rounding of that.
    pub arrival: f64,
    /// What the steps do not resolve of it, if it is negligible beside the others.
    pub unresolved: f64,
    /// The error of its slope. At the start of a step that is all there is to the slope of an orbit at rest.
    pub tilt: f64,
}

impl Component {
    pub fn at(&self, x: f64) -> Dual<f64> {
        let horner = |(value, slope): (f64, f64), c: &f64| (value * x + c, slope * x + value);
        let (way, slope) = self.c.iter().rfold((0.0, 0.0), horner);
        Dual::new(self.z + way, slope)
    }

    /// From its Taylor series about the middle of `x`.
    fn over(&self, x: Span) -> Dual<Span> {
        let (middle, radius, mut c) = (0.5 * (x.low + x.high), 0.5 * (x.high - x.low), self.c);
        for lowest in 0..if middle == 0.0 { 0 } else { STAGES } {
            for m in (lowest..STAGES).rev() {
                c[m] += middle * c[m + 1];
            }
        }
        let (mut spread, mut bend) = (0.0, 0.0);
        for m in (2..=STAGES).rev() {
            spread = (spread + c[m].abs()) * radius;
            bend = (bend + m as f64 * c[m].abs()) * radius;
        }
        let rounding = UNDERFLOW
            + f64::EPSILON * (2.0 * self.z.abs() + 8.0 * (c[0].abs() + self.arrival.abs()));
        let way = (c[1].abs() + spread) * radius;
        let doubt = way + rounding + self.unresolved + self.tilt * middle.abs();
        Dual::new(Span::around(self.z + c[0], doubt), Span::around(c[1], bend))
    }
}

#[derive(Clone)]
pub struct Curve {
    pub system: Arc<System>,
    pub time: Interval,
    pub components: Vec<Component>,
    pub point: Vec<Dual<f64>>,
    region: Vec<Dual<Span>>,
}

impl Curve {
    pub fn new(system: &Arc<System>) -> Curve {
        let length = system.space().length();
        Curve {
            system: Arc::clone(system),
            time: Interval::default(),
            components: vec![Component::default(); length],
            point: vec![0.0.into(); length],
            region: vec![0.0.into(); length],
        }
    }

    /// Moves its start to the end of the step that adds `delta` to `z`.
    pub fn arrive(&mut self, z: &[f64], delta: &[f64]) {
        for (i, component) in self.components.iter_mut().enumerate() {
            (component.z, component.arrival) = (z[i] + delta[i], delta[i]);
        }
    }

    /// Whether a switch may lie within the rounding of the largest component from `z`, at the start of this `step`.
    pub fn touches(&mut self, step: Interval, z: &[f64], bounds: &mut Readings<Span>) -> bool {
        let system = &*self.system;
        let place = Place { system, step, z };
        let size = block_sizes(place);
        for (i, (region, &z)) in self.region.iter_mut().zip(z).enumerate() {
            region.value = Span::around(z, 4.0 * ARRIVED * f64::EPSILON * size(i));
        }
        system.switches(place.time(step.t.into()), &self.region, bounds);
        bounds
            .iter()
            .any(|(kind, bounds)| kind.has_limit_between(bounds.value.low, bounds.value.high))
    }

    /// The point at `x`.
    pub fn point_at(&self, x: f64) -> Vec<f64> {
        Vec::from_iter(self.components.iter().map(|own| own.at(x).value))
    }

    /// No switch in t lies inside the step, so its middle decides them all.
    fn sided<T: From<f64>>(&self, now: T) -> Time<T> {
        let side = (self.time.t + 0.5 * self.time.h).into();
        Time { now, side }
    }

    /// The switches at `self.point`, with the time at `x` and running at this `rate`.
    pub fn read(&self, x: f64, rate: f64, out: &mut Readings<f64>) {
        let now = Dual::new(self.time.t + x * self.time.h, rate);
        self.system.switches(self.sided(now), &self.point, out);
    }
}

impl Course for Curve {
    fn values(&mut self, x: f64, out: &mut Readings<f64>) {
        (self.point.iter_mut().zip(&self.components))
            .for_each(|(z, component)| *z = component.at(x));
        self.read(x, self.time.h, out);
    }

    fn bounds(&mut self, x: Span, out: &mut Readings<Span>) {
        (self.region.iter_mut().zip(&self.components))
            .for_each(|(z, component)| *z = component.over(x));
        let Interval { t, h } = self.time;
        let rounding = Span::around(0.0, 2.0 * f64::EPSILON * (t.abs() + h.abs() * x.high));
        let value = Span::between(t + h * x.low, t + h * x.high) + rounding;
        let t = self.sided(Dual::new(value, h.into()));
        self.system.switches(t, &self.region, out);
    }
}
