//! The impulse of a jump of H at the surface g(z, t) = 0.
//!
//! It is the limit of a steep ramp, whose force is normal to the surface and keeps H + pₜ. So the point z becomes
//!
//! ```text
//! z′ = z + λ J∇g,   with   H(z′) − λ ∂g/∂t = H(z).
//! ```
//!
//! The orbit is refracted if that has a solution on the far side which moves on. Otherwise it is reflected.
//!
//! H must show the side that the orbit is on, whatever the rounding. So a step stops a few roundings short of the
//! surface, and a refraction puts the point as far beyond it.

use super::surface::{Gap, Place};
use crate::arithmetic::Dual;
use crate::safeguards::Fault;
use crate::system::Switch;

/// The roundings of g by which a step stops short, and within which a point has arrived.
pub const STANDOFF: f64 = 6.0;
pub const ARRIVED: f64 = 16.0;
/// The least move of a component. It takes one off a surface that lies at exactly zero.
pub const LEAST_MOVE: f64 = 1e-140;
const MOST_ITERATIONS: usize = 100;

const IN_POISSON: &str = "H or the one-form jumps there, and a Poisson system has no rule for the impulse; write a steep ramp, with `tanh` or `clamp`";
const AGAINST_WALL: &str = "the orbit rests against a slanted or curved jump of H; state that surface as a `#[constraint]`, or write a steep ramp";
const IN_BOTH: &str = "H jumps at a surface that its own impulse would leave, as it is curved in both p and q; write a steep ramp, with `tanh` or `clamp`";
const IS_FLAT: &str = "H may jump at a condition that has no slope there, and so gives no direction for the impulse; compare a quantity that passes its limit at a finite rate";
const GRAZES: &str =
    "the orbit grazes a jump of H, where it has no tangent map; start a little to one side";

/// A point that has arrived at one switch.
pub struct Arrival<'a> {
    pub place: Place<'a>,
    /// The size by which each component is rounded.
    pub sizes: &'a [f64],
    pub switch: usize,
    /// The sign that g is about to take.
    pub heading: f64,
}

/// λ, and the rate at which g then grows.
#[derive(Clone, Copy)]
struct Root {
    lambda: f64,
    speed: f64,
}

impl Arrival<'_> {
    /// The point after the impulse, followed by its `tangent` vector if it has one. `None` if it is past the switch already.
    pub fn cross(&self, tangent: &[f64]) -> Result<Option<Vec<f64>>, Fault> {
        let (place, gap) = (self.place, self.gap(self.place.z));
        if gap.value * self.heading > gap.error {
            return Ok(None);
        }
        let normal = place.normals(&[self.switch]).remove(0);
        let beyond = self.beside(&normal, self.heading)?;
        let [(energy, rounding), (far_energy, far_rounding)] =
            [place.z, &beyond].map(|z| place.at(z).energy());
        if !far_energy.is_finite() {
            return Err(Fault::NotFinite(place.system.flaw(place.step.t, &beyond)));
        }
        if gap.is_within(1.0) {
            // Only H itself can tell on which side the point counts.
            let near_energy = place.at(&self.beside(&normal, -self.heading)?).energy().0;
            if (energy - far_energy).abs() <= (energy - near_energy).abs() + 4.0 * rounding {
                return Ok(None);
            }
        }
        if place.system.structure().poisson {
            self.check_unbroken(&beyond)?;
            let tangent = self.carry(tangent, &beyond, None)?;
            return Ok(Some([beyond, tangent].concat()));
        }

        let (across, onward) = (place.across(&normal), self.heading * place.step.h.signum());
        let solve = |base, sign, rounding| self.solve(base, &across, sign, (energy, rounding));
        let (base, root) = match solve(&beyond, onward, rounding.max(far_rounding)) {
            Some(root) => (&beyond[..], root),
            None => {
                let reflection = solve(place.z, -onward, rounding);
                (place.z, reflection.ok_or(Fault::Edge(AGAINST_WALL))?)
            }
        };
        let after = moved(base, root.lambda, &across);
        let (from, to) = (self.gap(base), self.gap(&after));
        if (to.value - from.value).abs() > to.error {
            return Err(Fault::Edge(IN_BOTH));
        }
        let tangent = self.carry(tangent, &after, Some((root, &across)))?;
        Ok(Some([after, tangent].concat()))
    }

    fn gap(&self, z: &[f64]) -> Gap {
        self.place.at(z).gaps(|i| self.sizes[i].max(z[i].abs()))[self.switch]
    }

    /// The nearest point at which g surely has this `sign`.
    fn beside(&self, normal: &[(usize, f64)], sign: f64) -> Result<Vec<f64>, Fault> {
        let shifted = |doublings: i32| {
            let (mut z, roundings) = (self.place.z.to_vec(), sign * 2_f64.powi(doublings));
            for &(i, slope) in normal {
                z[i] += (f64::EPSILON * self.sizes[i] + LEAST_MOVE).copysign(slope) * roundings;
            }
            z
        };
        let is_sure = |gap: Gap| gap.value * sign > 0.5 * STANDOFF * gap.error;
        let found = (2..500).map(shifted).find(|z| is_sure(self.gap(z)));
        found.ok_or(Fault::Edge(IS_FLAT))
    }

    /// Refuses a jump of H, or of a one-form, between the point and the one `beyond` the surface.
    fn check_unbroken(&self, beyond: &[f64]) -> Result<(), Fault> {
        let moves = |i: usize| (beyond[i] - self.place.z[i]).abs() / f64::EPSILON + self.sizes[i];
        let [near, far] = [self.place.z, beyond].map(|z| self.place.at(z).gaps(moves));
        let is_broken = |(near, far): (&Gap, &Gap)| {
            near.kind == Switch::Setting
                && (near.value - far.value).abs() > ARRIVED * (near.error + far.error)
        };
        match near.iter().zip(&far).any(is_broken) {
            true => Err(Fault::Edge(IN_POISSON)),
            false => Ok(()),
        }
    }

    /// The root of φ(λ) = H(`base` + λ J∇g) − λ ∂g/∂t − `energy` at which ġ = −φ′ has this `sign`. Each iteration
    /// solves the parabola that φ is for a quadratic T(p), or else goes to its vertex.
    fn solve(
        &self,
        base: &[f64],
        across: &[f64],
        sign: f64,
        (energy, rounding): (f64, f64),
    ) -> Option<Root> {
        let place = self.place;
        let largest = |v: &[f64]| v.iter().fold(LEAST_MOVE, |a, x| x.abs().max(a));
        let drift = place.rates(1.0, |_| 0.0)[self.switch].1.slope;
        let (mut lambda, mut stride) = (0.0, -sign * largest(base) / largest(across));
        for _ in 0..MOST_ITERATIONS {
            let z = moved(base, lambda, across);
            let here = place.at(&z);
            let h = (place.system).energy_in(place.step.t.into(), &here.along(|i| across[i]));
            let (phi, speed) = (h.value - lambda * drift - energy, drift - h.slope);
            let noise = 4.0 * (rounding + f64::EPSILON * (lambda * speed).abs());
            if phi.abs() <= noise && speed * sign > 0.0 {
                return Some(Root { lambda, speed });
            }
            let product = here.hessian_product(across);
            let curvature: f64 = product.iter().zip(across).map(|(a, b)| a * b).sum();
            let square = speed * speed - 2.0 * curvature * phi;
            let wanted = sign * square.max(0.0).sqrt();
            let change = match speed * wanted > 0.0 {
                true => 2.0 * phi / (speed + wanted),
                false => (speed - wanted) / curvature,
            };
            if square <= 0.0 && (change * speed).abs() <= noise {
                return None;
            }
            lambda += if change.is_finite() { change } else { stride };
            stride *= 2.0;
        }
        None
    }

    /// The `tangent` vector at the point `after` the impulse. A neighbour that is ahead by δg has met the surface earlier by
    /// τ = δg/ġ, at the offset u = δz − τż. It has had the impulse that belongs there, and the new flow since.
    fn carry(
        &self,
        tangent: &[f64],
        after: &[f64],
        impulse: Option<(Root, &[f64])>,
    ) -> Result<Vec<f64>, Fault> {
        if tangent.is_empty() {
            return Ok(Vec::new());
        }
        let place = self.place;
        let rate = |rates: &[(Switch, Dual<f64>)]| rates[self.switch].1.slope;
        let (flow, ahead) = (place.flow(), rate(&place.rates(0.0, |i| tangent[i])));
        let tau = match ahead {
            0.0 => 0.0,
            _ => ahead / rate(&place.rates(1.0, |i| flow[i])),
        };
        let mut offset = moved(tangent, -tau, &flow);
        if let Some((Root { lambda, speed }, across)) = impulse {
            let t = Dual::new(place.step.t, -tau);
            let energy_change = |z: &[f64], u: &[f64]| {
                let z = place.at(z).along(|i| u[i]);
                place.system.energy_in(t, &z).slope
            };
            let (before, (turn, drift)) = (energy_change(place.z, &offset), self.bend(t, &offset));
            offset = moved(&offset, lambda, &place.across(&turn));
            let excess = energy_change(after, &offset) - lambda * drift - before;
            offset = moved(&offset, excess / speed, across);
        }
        let tangent = moved(&offset, tau, &place.at(after).flow());
        (tangent.iter().all(|x| x.is_finite()))
            .then_some(tangent)
            .ok_or(Fault::Edge(GRAZES))
    }

    /// How ∇g and ∂g/∂t change along the `offset`, with which the time `t` changes too.
    fn bend(&self, t: Dual<f64>, offset: &[f64]) -> (Vec<(usize, f64)>, f64) {
        let (place, mut readings) = (self.place, Vec::new());
        let z = place.along(|i| offset[i]);
        let mut change = |along: Option<usize>| {
            let seed = |value, is_it: bool| Dual::new(value, f64::from(is_it).into());
            let z = Vec::from_iter((0..z.len()).map(|i| seed(z[i], along == Some(i))));
            (place.system).switches(place.time(seed(t, along.is_none())), &z, &mut readings);
            readings[self.switch].1.slope.slope
        };
        let movable = place.system.movable().into_iter();
        let turn = movable.map(|i| (i, change(Some(i))));
        (turn.collect(), change(None))
    }
}

/// z + λ·`direction`.
fn moved(z: &[f64], lambda: f64, direction: &[f64]) -> Vec<f64> {
    Vec::from_iter(z.iter().zip(direction).map(|(z, d)| z + lambda * d))
}
