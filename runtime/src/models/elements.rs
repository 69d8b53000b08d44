//! A Kepler orbit by its elements.
//!
//! Ellipses and hyperbolas share their formulas. With δ = |1 − e| and the eccentric anomaly E, a body is at
//!
//! ```text
//! x = |a| (δ − c),   y = |a| √(δ (1 + e)) s,   r = |a| (δ + e c),   when   M = δ E + e d,
//! ```
//!
//! where s, c and d are sin E, 1 − cos E and E − sin E, or else sinh E, cosh E − 1 and sinh E − E. No digits cancel as e nears 1.

use std::f64::consts::{PI, TAU};

use nalgebra::{Rotation3, Vector3};

use crate::error::Error;

/// An eccentricity below this is the rounding of a circle.
const CIRCULAR: f64 = 8.0 * f64::EPSILON;

/// The elements of a Kepler orbit. Angles are in radians, and the plane of reference is xy.
///
/// ```
/// use hamiltonian_runtime::prelude::*;
///
/// let (position, velocity) = Elements { a: 2.0, e: 0.5, ..Elements::default() }.to_cartesian(1.0)?;
/// assert_eq!(position, Vector3::x());
/// assert!((Elements::from_cartesian(1.0, position, velocity)?.e - 0.5).abs() < 1e-15);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Elements {
    /// The semi-major axis. It is negative for a hyperbola.
    pub a: f64,
    /// The eccentricity. It is 1 for a fall along a line.
    pub e: f64,
    /// The angle from z to the angular momentum. Beyond π/2 the orbit is retrograde.
    pub inclination: f64,
    /// The longitude of the ascending node, Ω.
    pub node: f64,
    /// The argument of periapsis, ω, which counts from the node.
    pub periapsis: f64,
    /// The mean anomaly: E − e sin E, or e sinh E − E for a hyperbola.
    pub mean_anomaly: f64,
}

impl Elements {
    /// The position and the velocity relative to the centre, where `gm` is G times the sum of both masses.
    ///
    /// # Errors
    /// If a number is not finite, `gm` is not positive, a and e make no conic, or the body is at the centre.
    pub fn to_cartesian(&self, gm: f64) -> Result<(Vector3<f64>, Vector3<f64>), Error> {
        check_gm(gm)?;
        let Elements { a, e, .. } = *self;
        if !(a > 0.0 && (0.0..=1.0).contains(&e) || a < 0.0 && e >= 1.0) {
            let remedy =
                "give a > 0 and 0 ≤ e < 1 for an ellipse, or a < 0 and e > 1 for a hyperbola";
            return Err(Error::argument("(a, e)", (a, e), remedy));
        }
        let (size, delta, [s, c, _]) = (a.abs(), (1.0 - e).abs(), self.functions(self.anomaly()));
        let (aspect, rate) = (
            (delta * (1.0 + e)).sqrt(),
            (gm / size).sqrt() / (delta + e * c),
        );
        let turn = Rotation3::from_axis_angle(&Vector3::z_axis(), self.node)
            * Rotation3::from_axis_angle(&Vector3::x_axis(), self.inclination)
            * Rotation3::from_axis_angle(&Vector3::z_axis(), self.periapsis);
        let position = turn * Vector3::new(delta - c, aspect * s, 0.0) * size;
        let velocity = turn * Vector3::new(-s, aspect * (1.0 - a.signum() * c), 0.0) * rate;
        if !position.iter().chain(&velocity).all(|x| x.is_finite()) {
            let remedy =
                "give finite numbers, and for a parabola an e just beside 1 and a = q / (1 − e)";
            return Err(Error::argument("the orbit", self, remedy));
        }
        Ok((position, velocity))
    }

    /// The elements of a body with this position and velocity relative to the centre.
    ///
    /// The node and the periapsis lie in 0 to 2π, and an ellipse's mean anomaly in −π to π. An orbit in the xy plane has its node on x, and a
    /// circle its periapsis at the node. A parabola comes as the conic next to it, with a huge a.
    ///
    /// # Errors
    /// If a number is not finite, `gm` is not positive, or the body is at the centre.
    pub fn from_cartesian(
        gm: f64,
        position: Vector3<f64>,
        velocity: Vector3<f64>,
    ) -> Result<Elements, Error> {
        check_gm(gm)?;
        let (r, spin) = (position.norm(), position.cross(&velocity));
        let (radial, latus) = (
            position.dot(&velocity) / gm.sqrt(),
            spin.norm_squared() / gm,
        );
        let (a, e) = shape(r, radial, latus, 2.0 / r - velocity.norm_squared() / gm);
        let [e_sin, e_cos] = [radial / a.abs().sqrt(), 1.0 - r / a];
        let anomaly = if a > 0.0 {
            e_sin.atan2(e_cos)
        } else {
            (e_sin / e).asinh()
        };

        let outwards = position / r;
        let pole = pole(outwards, spin);
        let sine = pole.xy().norm();
        let node = if sine > 0.0 {
            pole.x.atan2(-pole.y)
        } else {
            0.0
        };
        let to_node = Vector3::new(node.cos(), node.sin(), 0.0);
        let latitude = outwards
            .dot(&pole.cross(&to_node))
            .atan2(outwards.dot(&to_node));
        let circle = Elements {
            a,
            inclination: sine.atan2(pole.z),
            node: within_turn(node),
            mean_anomaly: latitude,
            ..Elements::default()
        };

        let (delta, [s, c, d]) = ((1.0 - e).abs(), circle.functions(anomaly));
        let true_anomaly = ((delta * (1.0 + e)).sqrt() * s).atan2(delta - c);
        if !(true_anomaly + latitude + a).is_finite() {
            let remedy = "give finite numbers, and a position other than that of the centre";
            return Err(Error::argument(
                "the position and the velocity",
                [position, velocity].map(<[f64; 3]>::from),
                remedy,
            ));
        }
        Ok(match e < CIRCULAR {
            true => circle,
            false => Elements {
                e,
                periapsis: within_turn(latitude - true_anomaly),
                mean_anomaly: delta * anomaly + e * d,
                ..circle
            },
        })
    }

    /// s, c and d at the eccentric anomaly `x`.
    fn functions(&self, x: f64) -> [f64; 3] {
        let sine = if self.a > 0.0 { f64::sin } else { f64::sinh };
        let (s, square) = (sine(x), -self.a.signum() * x * x);
        let series = (1..10).rfold(1.0, |sum, k| {
            1.0 + sum * square / f64::from((2 * k + 2) * (2 * k + 3))
        });
        let d = if x.abs() < 1.0 {
            series * x.powi(3) / 6.0
        } else {
            self.a.signum() * (x - s)
        };
        [s, 2.0 * sine(0.5 * x).powi(2), d]
    }

    /// The E of Kepler's equation. That is convex, so Newton's method falls to it from any bound above.
    fn anomaly(&self) -> f64 {
        let (e, delta, is_bound) = (self.e, (1.0 - self.e).abs(), self.a > 0.0);
        let signed = if is_bound {
            libm::remainder(self.mean_anomaly, TAU)
        } else {
            self.mean_anomaly
        };
        let mean = signed.abs();
        let bound = (mean / delta).min((PI * PI * mean / e).cbrt());
        let mut x = bound.min(if is_bound {
            PI
        } else {
            ((mean + bound) / e).asinh()
        });
        loop {
            let [_, c, d] = self.functions(x);
            match x - (delta * x + e * d - mean) / (delta + e * c) {
                next if next < x => x = next,
                _ => {
                    return if mean.is_nan() {
                        mean
                    } else {
                        x.copysign(signed)
                    };
                }
            }
        }
    }
}

fn check_gm(gm: f64) -> Result<(), Error> {
    match gm > 0.0 && gm.is_finite() {
        true => Ok(()),
        false => Err(Error::argument(
            "gm",
            gm,
            "give G times the sum of both masses, which must be positive",
        )),
    }
}

/// a and e, from r, r·v/√GM, the semi-latus rectum and α = 1/a.
fn shape(r: f64, radial: f64, latus: f64, alpha: f64) -> (f64, f64) {
    let alpha = if alpha == 0.0 {
        -f64::EPSILON / r
    } else {
        alpha
    };
    let e = (1.0 - r * alpha).hypot(radial * alpha.abs().sqrt());
    if alpha > 0.0 && e < 0.5 {
        return (1.0 / alpha, e);
    }
    let pericentre = latus / (1.0 + (1.0 - latus * alpha).sqrt());
    let e = 1.0 - pericentre * alpha;
    // Near 1 the rounding of e spoils either the pericentre or the energy. The one that moves the body more is kept.
    if pericentre > r * (r * alpha).powi(2) {
        let e = if e == 1.0 {
            1.0 - f64::EPSILON.copysign(alpha)
        } else {
            e
        };
        return (pericentre / (1.0 - e), e);
    }
    (1.0 / alpha, e)
}

/// The direction of the angular momentum. A fall along a line gets the least inclined plane that holds it.
fn pole(outwards: Vector3<f64>, spin: Vector3<f64>) -> Vector3<f64> {
    let across = |axis: Vector3<f64>| outwards.cross(&axis).cross(&outwards).try_normalize(0.0);
    across(spin)
        .or(across(Vector3::z()))
        .unwrap_or(-Vector3::y())
}

/// The same angle from 0 to below 2π.
fn within_turn(angle: f64) -> f64 {
    angle.rem_euclid(TAU).abs() % TAU
}
