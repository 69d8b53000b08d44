//! The check that a step has not jumped over a singularity or gone unstable.
//!
//! Either shows as an energy error larger than the terms of H themselves. Evaluating H after every
//! step would double the cost of the cheapest schemes, but both faults come with increments of
//! record size. So only a step that doubles the record is inspected, and a few after it.

use std::sync::Arc;

use crate::solvers::statistics::Fault;
use crate::system::field::Field;

/// The steps that are inspected after each record.
const ALERT_STEPS: u32 = 8;
/// After a blow-up of H ~ zᵏ, the scale is k times the error. This allows for k up to 16.
const BLOW_UP_SHARE: f64 = 1.0 / 16.0;

/// The guard of one orbit.
pub struct Guard {
    field: Arc<dyn Field>,
    enabled: bool,
    energy: f64,
    scale: f64,
    alert: u32,
}

impl Guard {
    pub fn new(field: Arc<dyn Field>, enabled: bool) -> Guard {
        let enabled = enabled && !field.time_dependent();
        Guard {
            field,
            enabled,
            energy: 0.0,
            scale: 0.0,
            alert: 0,
        }
    }

    /// Takes `z` as the start of a run with steps of size `h`. Both slices are overwritten.
    pub fn begin(&mut self, t: f64, h: f64, z: &mut [f64], scratch: &mut [f64]) {
        if !self.enabled {
            return;
        }
        self.energy = self.field.energy(t, z);
        // An orbit may start at rest where every term of H is zero, so the momentum that a few steps
        // would give counts too. The positions stay, lest they run into a wall of the potential.
        let (here, n) = (self.terms(t, z, scratch), z.len() / 2);
        z[..n]
            .iter_mut()
            .zip(&*scratch)
            .for_each(|(p, force)| *p += f64::from(ALERT_STEPS) * h * force);
        self.scale = self.energy.abs() + here.max(self.terms(t, z, scratch));
    }

    /// Σ |zᵢ ∂H/∂zᵢ|: the size of the terms of H, whatever cancels between them. Leaves the vector
    /// field in `flow`.
    fn terms(&self, t: f64, z: &[f64], flow: &mut [f64]) -> f64 {
        self.field.flow(t, z, flow);
        let (force, velocity) = flow.split_at(z.len() / 2);
        z.iter()
            .zip(velocity.iter().chain(force))
            .map(|(z, slope)| (z * slope).abs())
            .sum()
    }

    /// Whether the next step is to be inspected even without a record.
    pub fn is_alert(&self) -> bool {
        self.alert > 0
    }

    /// Inspects `z`, the state after a step.
    pub fn inspect(
        &mut self,
        record: bool,
        t: f64,
        z: &[f64],
        scratch: &mut [f64],
    ) -> Result<(), Fault> {
        self.alert = self.alert.saturating_sub(1);
        if !z.iter().all(|z| z.is_finite()) {
            return Err(Fault::Singularity);
        }
        if !self.enabled {
            return Ok(());
        }
        if record {
            self.alert = ALERT_STEPS;
        }
        let error = self.field.energy(t, z) - self.energy;
        if !error.is_finite() {
            return Err(Fault::Singularity);
        }
        // An eccentric orbit has errors near its centre that are large only beside its start.
        if error.abs() > self.scale && error.abs() > BLOW_UP_SHARE * self.terms(t, z, scratch) {
            return Err(Fault::EnergyLost {
                error,
                scale: self.scale,
            });
        }
        Ok(())
    }
}
