//! One problem for each kind of force that [`problems`](crate::problems) lacks.

use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special::erf;

hamiltonian! {
    /// Exponentials: Toda's ring of three masses, without the motion of their centre.
    pub struct Toda;

    impl Toda {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            let (x, y) = (12.0_f64.sqrt() * q[0], 2.0 * q[1]);
            0.5 * (p[0] * p[0] + p[1] * p[1]) + ((y + x).exp() + (y - x).exp() + (-2.0 * y).exp()) / 24.0
        }
    }
}

hamiltonian! {
    /// A logarithm: a star in the halo of Navarro, Frenk and White.
    pub struct Halo;

    impl Halo {
        fn energy(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 {
            0.5 * p.norm_squared() - q.norm().ln_1p() / q.norm()
        }
    }
}

hamiltonian! {
    /// A table: the same halo, known only at some radii.
    pub struct TabulatedHalo {
        /// The potential by the radius.
        pub potential: Table,
    }

    impl TabulatedHalo {
        fn energy(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 {
            0.5 * p.norm_squared() + self.potential.at(q.norm())
        }
    }
}

impl Default for TabulatedHalo {
    /// It has a thousand points, up to a radius of 2.2.
    fn default() -> Self {
        let radii = Vec::from_iter((0..1000).map(|k| 0.2 + 0.002 * f64::from(k)));
        let values = Vec::from_iter(radii.iter().map(|r| -r.ln_1p() / r));
        let potential = Table::new(&radii, &values).expect("the radii rise");
        TabulatedHalo { potential }
    }
}

hamiltonian! {
    /// A special function: an electron in a Gaussian cloud of charge.
    pub struct Cloud;

    impl Cloud {
        fn energy(&self, p: Vector2<f64>, q: Vector2<f64>) -> f64 {
            0.5 * p.norm_squared() - erf(q.norm()) / q.norm()
        }
    }
}

hamiltonian! {
    /// A relativistic kinetic energy: Sommerfeld's atom.
    pub struct Sommerfeld;

    impl Sommerfeld {
        fn energy(&self, p: Vector2<f64>, q: Vector2<f64>) -> f64 {
            (1.0 + p.norm_squared()).sqrt() - 0.3 / q.norm()
        }
    }
}

hamiltonian! {
    /// A curved metric: the radius and the latitude of a body near a black hole of spin 0.9. Its energy is 0.95, and its angular momentum 2.4.
    pub struct Kerr;

    impl Kerr {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            let (a, energy, momentum) = (0.9, 0.95, 2.4);
            let (r, (sin, cos)) = (q[0], q[1].sin_cos());
            let (sigma, delta) = (r * r + a * a * sin * sin, r * r - 2.0 * r + a * a);
            let radial = delta * p[0] * p[0] - ((r * r + a * a) * energy - a * momentum).powi(2) / delta;
            (radial + p[1] * p[1] + (momentum / cos - a * energy * cos).powi(2)) / (2.0 * sigma)
        }
    }
}

hamiltonian! {
    /// A rotating frame: an asteroid under the Sun and a planet of a thousandth of their mass.
    pub struct RestrictedThreeBodies;

    impl RestrictedThreeBodies {
        fn energy(&self, p: Vector2<f64>, q: Vector2<f64>) -> f64 {
            let (sun, planet) = (Vector2::new(-0.001, 0.0), Vector2::new(0.999, 0.0));
            0.5 * p.norm_squared() + q.y * p.x - q.x * p.y - 0.999 / (q - sun).norm() - 0.001 / (q - planet).norm()
        }
    }
}
