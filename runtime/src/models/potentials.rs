//! The potentials of galaxies, for a unit mass. Each `gm` is G times a mass.

use nalgebra::Vector3;

use crate::special;

crate::hamiltonian! {
    #![export]

    /// A point mass: Φ = −GM / r.
    #[derive(Copy, PartialEq)]
    pub struct Kepler {
        /// G times the mass.
        pub gm: f64,
    }

    /// Plummer's sphere: Φ = −GM / √(r² + b²).
    #[derive(Copy, PartialEq)]
    pub struct Plummer {
        /// G times the mass.
        pub gm: f64,
        /// The radius of the core.
        pub b: f64,
    }

    /// Hernquist's sphere: Φ = −GM / (r + a).
    #[derive(Copy, PartialEq)]
    pub struct Hernquist {
        /// G times the mass.
        pub gm: f64,
        /// The scale radius.
        pub a: f64,
    }

    /// Hénon's isochrone: Φ = −GM / (b + √(r² + b²)).
    #[derive(Copy, PartialEq)]
    pub struct Isochrone {
        /// G times the mass.
        pub gm: f64,
        /// The radius of the core.
        pub b: f64,
    }

    /// The halo of Navarro, Frenk and White: Φ = −GM ln(1 + r/a) / r.
    #[derive(Copy, PartialEq)]
    pub struct NFW {
        /// 4πGρ₀a³.
        pub gm: f64,
        /// The scale radius.
        pub a: f64,
    }

    /// The disc of Miyamoto and Nagai: Φ = −GM / √(x² + y² + (a + √(z² + b²))²).
    #[derive(Copy, PartialEq)]
    pub struct MiyamotoNagai {
        /// G times the mass.
        pub gm: f64,
        /// The scale length.
        pub a: f64,
        /// The scale height.
        pub b: f64,
    }

    /// A halo with a flat rotation curve: Φ = ½ v² ln(x² + y² + z²/f² + c²).
    #[derive(Copy, PartialEq)]
    pub struct Logarithmic {
        /// v, the circular speed far out.
        pub speed: f64,
        /// c, the radius of the core.
        pub core: f64,
        /// f, which is 1 for a sphere.
        pub flattening: f64,
    }

    /// A sphere with the density r^−α exp(−r²/c²). Its Φ is 0 at infinity.
    #[derive(Copy, PartialEq)]
    pub struct PowerLawCutoff {
        /// G times the whole mass.
        pub gm: f64,
        /// α, which must be below 2.
        pub alpha: f64,
        /// c.
        pub cutoff: f64,
    }

    /// The bar of Long and Murali, which turns about z: a Miyamoto–Nagai disc that is smeared along a line.
    #[derive(Copy, PartialEq)]
    pub struct Bar {
        /// G times the mass.
        pub gm: f64,
        /// Half of the length of the line.
        pub a: f64,
        /// The scale length of the disc. With 0 the bar is round.
        pub b: f64,
        /// Its scale height.
        pub c: f64,
        /// The pattern speed, from x towards y.
        pub omega: f64,
        /// The angle from x to the line at t = 0.
        pub angle: f64,
    }

    /// The Milky Way of galpy (Bovy 2015, ApJS 216, 29). It is also the system of a star in it, H = |p|²/2 + Φ.
    ///
    /// The units are 8 kpc and 220 km/s, which makes 35.6 Myr.
    #[derive(Copy, PartialEq)]
    pub struct MWPotential2014 {
        /// It gives 5 % of the force at the Sun.
        pub bulge: PowerLawCutoff,
        /// It gives 60 %.
        pub disc: MiyamotoNagai,
        /// It gives 35 %.
        pub halo: NFW,
    }

    impl Kepler {
        /// Φ at `q`.
        pub fn potential(&self, q: Vector3<f64>) -> f64 {
            -self.gm / q.norm()
        }
    }

    impl Plummer {
        /// Φ at `q`.
        pub fn potential(&self, q: Vector3<f64>) -> f64 {
            -self.gm / (q.norm_squared() + self.b * self.b).sqrt()
        }
    }

    impl Hernquist {
        /// Φ at `q`.
        pub fn potential(&self, q: Vector3<f64>) -> f64 {
            -self.gm / (q.norm() + self.a)
        }
    }

    impl Isochrone {
        /// Φ at `q`.
        pub fn potential(&self, q: Vector3<f64>) -> f64 {
            -self.gm / (self.b + (q.norm_squared() + self.b * self.b).sqrt())
        }
    }

    impl NFW {
        /// Φ at `q`.
        pub fn potential(&self, q: Vector3<f64>) -> f64 {
            -self.gm * (q.norm() / self.a).ln_1p() / q.norm()
        }
    }

    impl MiyamotoNagai {
        /// Φ at `q`.
        pub fn potential(&self, q: Vector3<f64>) -> f64 {
            let height = self.a + (q.z * q.z + self.b * self.b).sqrt();
            -self.gm / (q.xy().norm_squared() + height * height).sqrt()
        }
    }

    impl Logarithmic {
        /// Φ at `q`.
        pub fn potential(&self, q: Vector3<f64>) -> f64 {
            0.5 * self.speed.powi(2) * (q.xy().norm_squared() + (q.z / self.flattening).powi(2) + self.core.powi(2)).ln()
        }
    }

    impl PowerLawCutoff {
        /// Φ at `q`: that of the mass inside, and that of the shells outside.
        pub fn potential(&self, q: Vector3<f64>) -> f64 {
            let (s, x) = (1.5 - 0.5 * self.alpha, q.norm_squared() / self.cutoff.powi(2));
            let shells = special::gamma(s - 0.5) / special::gamma(s) * special::gamma_q(s - 0.5, x);
            -self.gm * (special::gamma_p(s, x) / q.norm() + shells / self.cutoff)
        }
    }

    impl Bar {
        /// Φ at `q` and the time `t`. In the frame that turns with the bar, give 0 for `t`.
        pub fn potential(&self, q: Vector3<f64>, t: f64) -> f64 {
            let (sin, cos) = (self.angle + self.omega * t).sin_cos();
            let (x, y) = (cos * q.x + sin * q.y, cos * q.y - sin * q.x);
            let across = y * y + (self.b + (q.z * q.z + self.c * self.c).sqrt()).powi(2);
            let to_ends = ((x - self.a).powi(2) + across).sqrt() + ((x + self.a).powi(2) + across).sqrt();
            -self.gm / self.a * (2.0 * self.a / to_ends).atanh()
        }
    }

    impl MWPotential2014 {
        /// Φ at `q`.
        pub fn potential(&self, q: Vector3<f64>) -> f64 {
            self.bulge.potential(q) + self.disc.potential(q) + self.halo.potential(q)
        }

        /// H of a star of unit mass, whose p is its velocity.
        pub fn energy(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 {
            0.5 * p.norm_squared() + self.potential(q)
        }
    }
}

impl MWPotential2014 {
    /// With the published parameters.
    pub fn new() -> MWPotential2014 {
        let (alpha, cutoff, a, b, scale) = (1.8, 1.9 / 8.0, 3.0 / 8.0, 0.28 / 8.0, 16.0 / 8.0);
        MWPotential2014 {
            bulge: PowerLawCutoff {
                gm: 0.05 / special::gamma_p(1.5 - 0.5 * alpha, 1.0 / (cutoff * cutoff)),
                alpha,
                cutoff,
            },
            disc: MiyamotoNagai {
                gm: 0.6 * f64::hypot(1.0, a + b).powi(3),
                a,
                b,
            },
            halo: NFW {
                gm: 0.35 / (f64::ln_1p(1.0 / scale) - 1.0 / (1.0 + scale)),
                a: scale,
            },
        }
    }
}

impl Default for MWPotential2014 {
    fn default() -> Self {
        Self::new()
    }
}
