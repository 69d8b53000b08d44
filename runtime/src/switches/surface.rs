//! The surfaces g = 0 of the switches, as they lie around one point.

use crate::arithmetic::{Audit, Audited, Dual};
use crate::system::{Interval, Readings, Switch, System};

/// A point, with the `step` that starts there.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub system: &'a System,
    pub step: Interval,
    pub z: &'a [f64],
}

/// How a switch stands to the nearest value at which H changes its formula.
#[derive(Clone, Copy)]
pub struct Gap {
    pub kind: Switch,
    /// g, which is the switch less that value.
    pub value: f64,
    /// The rounding of g.
    pub error: f64,
}

impl Gap {
    /// Whether it is a switch at all, and g is zero within so many times its rounding.
    pub fn is_within(self, roundings: f64) -> bool {
        self.kind != Switch::Setting && self.value.abs() <= roundings * self.error
    }
}

impl Place<'_> {
    /// The same time at another point.
    pub fn at<'a>(&'a self, z: &'a [f64]) -> Place<'a> {
        Place { z, ..*self }
    }

    /// Each switch, if component i is known to the rounding of `size(i)`.
    pub fn gaps(self, size: impl Fn(usize) -> f64) -> Vec<Gap> {
        let input = |x: f64, size: f64| Audit(Audited::input(x, 2.0 * size));
        let z = Vec::from_iter(self.z.iter().enumerate().map(|(i, &z)| input(z, size(i))));
        let (Interval { t, .. }, mut readings) = (self.step, Vec::new());
        (self.system).switches(self.time(input(t, t.abs())), &z, &mut readings);
        let gap = |(kind, Audit(reading)): (Switch, Audit)| Gap {
            kind,
            value: kind.beyond_limit(reading.value),
            error: reading.error(),
        };
        readings.into_iter().map(gap).collect()
    }

    /// The switches, with their rates along the `direction` while the time runs at this `pace`.
    pub fn rates(self, pace: f64, direction: impl Fn(usize) -> f64) -> Readings<f64> {
        let (t, mut readings) = (Dual::new(self.step.t, pace), Vec::new());
        (self.system).switches(self.time(t), &self.along(direction), &mut readings);
        readings
    }

    /// The gradient of each of these `switches`, as its entries that are not zero.
    pub fn normals(self, switches: &[usize]) -> Vec<Vec<(usize, f64)>> {
        let mut normals = vec![Vec::new(); switches.len()];
        for i in self.system.movable() {
            let rates = self.rates(0.0, |k| f64::from(k == i));
            for (normal, &j) in normals.iter_mut().zip(switches) {
                normal.extend(Some((i, rates[j].1.slope)).filter(|entry| entry.1 != 0.0));
            }
        }
        normals
    }

    /// The point with a `direction`.
    pub fn along(self, direction: impl Fn(usize) -> f64) -> Vec<Dual<f64>> {
        Vec::from_iter((0..self.z.len()).map(|i| Dual::new(self.z[i], direction(i))))
    }

    /// The time `now`, with the switches in t as the step has them.
    pub fn time<T: From<f64>>(self, now: T) -> crate::system::Time<T> {
        let side = self.step.inside()[0].into();
        crate::system::Time { now, side }
    }

    pub fn flow(self) -> Vec<f64> {
        let mut flow = vec![0.0; self.z.len()];
        self.system.flow(self.step.t, self.z, &mut flow);
        flow
    }

    /// H, and its rounding.
    pub fn energy(self) -> (f64, f64) {
        let energy = self.system.audit(self.step.t, self.z).0;
        (energy.value, energy.error())
    }

    /// H″·v.
    pub fn hessian_product(self, v: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; v.len()];
        (self.system).hessian_product(self.step.t, self.z, v, &mut product);
        product
    }

    /// J∇g, the way in which a force across the surface with this `normal` moves the point.
    pub fn across(self, normal: &[(usize, f64)]) -> Vec<f64> {
        let mut vector = vec![0.0; self.z.len()];
        normal.iter().for_each(|&(i, slope)| vector[i] = slope);
        self.system.space().turn(&mut vector);
        vector
    }
}
