//! A model of the Milky Way, and stars in it. The units are 8 kpc and 220 km/s, which makes 35.6 Myr.

use hamiltonian_runtime::prelude::*;

hamiltonian! {
    /// A Hernquist bulge, a Miyamoto–Nagai disc and a Navarro–Frenk–White halo.
    pub struct Galaxy {
        /// GM and the radius of the bulge.
        pub bulge: [f64; 2],
        /// GM, the length and the height of the disc.
        pub disc: [f64; 3],
        /// 4πGρ₀a³ and the radius a of the halo.
        pub halo: [f64; 2],
    }

    impl Galaxy {
        fn energy(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 {
            let (r, [mass, a, b]) = (q.norm(), self.disc);
            let bulge = self.bulge[0] / (r + self.bulge[1]);
            let disc = mass / (q.x * q.x + q.y * q.y + (a + (q.z * q.z + b * b).sqrt()).powi(2)).sqrt();
            let halo = self.halo[0] * (1.0 + r / self.halo[1]).ln() / r;
            0.5 * p.norm_squared() - bulge - disc - halo
        }
    }
}

/// Ten billion years.
pub const AGE: f64 = 281.0;

impl Galaxy {
    /// The three parts give 5, 60 and 35 % of the force at the Sun. The disc and the halo are those of Bovy's
    /// MWPotential2014 (ApJS 216, 29).
    pub fn milky_way() -> Galaxy {
        let (core, a, b, scale) = (0.075_f64, 0.375_f64, 0.035, 2.0_f64);
        Galaxy {
            bulge: [0.05 * (1.0 + core).powi(2), core],
            disc: [0.6 * (1.0 + (a + b).powi(2)).powf(1.5), a, b],
            halo: [0.35 / ((1.0 / scale).ln_1p() - 1.0 / (1.0 + scale)), scale],
        }
    }

    /// Whether the star with this number belongs to the halo, as three in ten do.
    pub fn is_in_halo(number: u32) -> bool {
        number % 10 >= 7
    }

    /// The start of a star. Those of the disc circle at 4 to 14 kpc, with random velocities of up to 45 km/s. Those of
    /// the halo lie within 25 kpc, and move at up to 200 km/s along each axis.
    pub fn star(number: u32) -> State<Vector3<f64>> {
        // Multiples of irrational numbers fill the cube from −1 to 1 evenly.
        let [x, y, z, u, v, w] = [2.0_f64, 3.0, 5.0, 7.0, 11.0, 13.0]
            .map(|prime| 2.0 * (f64::from(number + 1) * prime.sqrt()).fract() - 1.0);
        match Galaxy::is_in_halo(number) {
            true => State {
                p: 0.9 * Vector3::new(u, v, w),
                q: 1.8 * Vector3::new(x, y, z),
            },
            false => State {
                p: Vector3::new(0.2 * u, 1.0 + 0.12 * v, 0.1 * w),
                q: Vector3::new(1.125 + 0.625 * x, 0.0, 0.04 * z),
            },
        }
    }
}
