//! The energy that is in a motion, measured so that neither the origin of q nor that of H matters.

use crate::system::{Interval, System};

/// A force counts for no more work than it does from rest in this many steps.
const LONGEST_FALL: f64 = 32.0;

/// The times in a step at which a drive is looked at.
const DRIVE_SAMPLES: u32 = 8;

/// The vectors that these measures need.
pub const SCRATCH_VECTORS: usize = 3;

/// The energies of one point.
#[derive(Clone, Copy)]
pub struct Motion {
    /// ½ Σ |pᵢ ∂H/∂pᵢ|.
    pub kinetic: f64,
    /// F²/2k for the force F and the stiffness k along it: the energy of the spring that would pull so.
    pub potential: f64,
    /// |h| Σ |Fᵢ ∂H/∂pᵢ| + h² Fᵀ H_pp F, which bounds the energy error of a stable step of low order.
    pub exchanged: f64,
}

impl Motion {
    pub fn energy(self) -> f64 {
        self.kinetic + self.potential
    }

    /// The energy error that an orbit from this point may come to have.
    pub fn allowance(self) -> f64 {
        3.0 * self.kinetic + 8.0 * self.potential
    }
}

fn dot(a: &[f64], b: &[f64], size: fn(f64) -> f64) -> f64 {
    a.iter().zip(b).map(|(a, b)| size(a * b)).sum::<f64>().abs()
}

impl System {
    /// The mean motion of as many springs in its heat bath, or none if it has no bath.
    pub fn thermal_motion(&self) -> Motion {
        let each = 0.5 * self.temperature.unwrap_or(0.0) * self.space().width() as f64;
        Motion {
            kinetic: each,
            potential: each,
            exchanged: 0.0,
        }
    }

    /// ∇H, laid out as z is.
    pub fn slope(&self, t: f64, z: &[f64], out: &mut [f64]) {
        if self.space().momenta() == 0 {
            self.integrals_in(out).fill(0.0);
            return self.energy_slope(t, z, out);
        }
        self.flow_without_force(t, z, out);
        let (p, q) = self.space().split_mut(out);
        p.iter_mut().zip(q).for_each(|(p, q)| (*p, *q) = (*q, -*p));
    }

    /// The energies at `z`, for steps of size `h`.
    pub fn motion(&self, Interval { t, h }: Interval, z: &[f64], scratch: &mut [f64]) -> Motion {
        let space = self.space();
        let (flow, rest) = scratch.split_at_mut(z.len());
        let (direction, product) = rest.split_at_mut(z.len());
        self.flow_without_force(t, z, flow);
        let ((p, _), (force, velocity)) = (space.split(z), space.split(flow));
        let [momenta, positions] = space.blocks();

        // The force gives the acceleration a = H_pp F, along which H_qq gives the stiffness.
        direction.fill(0.0);
        direction[momenta.clone()].copy_from_slice(force);
        self.hessian_product(t, z, direction, product);
        direction.fill(0.0);
        direction[positions.clone()].copy_from_slice(&product[momenta]);
        self.hessian_product(t, z, direction, product);
        let acceleration = &direction[positions.clone()];
        let pull = dot(force, acceleration, |x| x);
        let frequency_squared = dot(acceleration, &product[positions], |x| x) / pull;
        Motion {
            kinetic: 0.5 * dot(p, velocity, f64::abs),
            potential: 0.5 * pull * (LONGEST_FALL * h).powi(2).min(1.0 / frequency_squared),
            exchanged: h.abs() * dot(force, velocity, f64::abs) + h * h * pull,
        }
    }

    /// Σ |∂H/∂zᵢ Δzᵢ| of a Poisson system, with the larger slope of the two `ends`: the energy that a step moves between the coordinates.
    pub fn exchange(&self, t: f64, ends: [&[f64]; 2], scratch: &mut [f64]) -> f64 {
        let [a, b] = ends;
        let (at_a, at_b) = scratch[..2 * a.len()].split_at_mut(a.len());
        self.energy_slope(t, a, at_a);
        self.energy_slope(t, b, at_b);
        (0..self.space().dimension())
            .map(|i| at_a[i].abs().max(at_b[i].abs()) * (b[i] - a[i]).abs())
            .sum()
    }

    /// Twice the most by which the true orbit between these `ends` can change H, with its t held at the middle of the `step`.
    /// That has the rate ∇H·f(t), which is zero if f has no t.
    #[cold]
    pub fn drive(&self, step: Interval, ends: [&[f64]; 2], scratch: &mut [f64]) -> f64 {
        let (slope, flow) = scratch[..2 * ends[0].len()].split_at_mut(ends[0].len());
        let ([first, last], mut rate) = (step.inside(), 0.0_f64);
        for z in ends {
            self.slope(step.t + 0.5 * step.h, z, slope);
            for k in 0..DRIVE_SAMPLES {
                let share = f64::from(k) / f64::from(DRIVE_SAMPLES - 1);
                self.flow_without_force(first + share * (last - first), z, flow);
                rate = rate.max(dot(slope, flow, |x| x));
            }
        }
        2.0 * step.h.abs() * rate
    }

    /// ∫ ∇H·dz along the line from `a` to `b`, by Simpson's rule: the change of H without its jumps.
    pub fn smooth_change(&self, t: f64, a: &[f64], b: &[f64], scratch: &mut [f64]) -> f64 {
        let (point, slope) = scratch[..2 * a.len()].split_at_mut(a.len());
        let mut change = 0.0;
        for (x, weight) in [(0.0, 1.0 / 6.0), (0.5, 4.0 / 6.0), (1.0, 1.0 / 6.0)] {
            (0..a.len()).for_each(|i| point[i] = a[i] + x * (b[i] - a[i]));
            self.slope(t, point, slope);
            change += weight * (0..a.len()).map(|i| slope[i] * (b[i] - a[i])).sum::<f64>();
        }
        change
    }
}
