//! The test problems.

use hamiltonian_runtime::prelude::*;

hamiltonian! {
    /// A harmonic oscillator of frequency `omega`.
    pub struct Oscillator {
        /// ω.
        pub omega: f64,
    }

    impl Oscillator {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * (p * p + (self.omega * q).powi(2))
        }
    }
}

hamiltonian! {
    /// A pendulum of unit length, mass and gravity.
    pub struct Pendulum;

    impl Pendulum {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * p * p - q.cos()
        }
    }
}

hamiltonian! {
    /// A pendulum under a periodic torque.
    pub struct DrivenPendulum;

    impl DrivenPendulum {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            0.5 * p * p - q.cos() - 0.125 * q * (2.0 * t).sin()
        }
    }
}

hamiltonian! {
    /// Two unit pendulums, one hanging from the other. H is not separable.
    pub struct DoublePendulum;

    impl DoublePendulum {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            let (sin, cos) = (q[0] - q[1]).sin_cos();
            let kinetic = (p[0] * p[0] + 2.0 * p[1] * p[1] - 2.0 * p[0] * p[1] * cos) / (2.0 * (1.0 + sin * sin));
            kinetic - 2.0 * q[0].cos() - q[1].cos()
        }
    }
}

hamiltonian! {
    /// Hénon and Heiles's star in a galaxy. Orbits can escape above H = 1/6.
    pub struct HenonHeiles;

    impl HenonHeiles {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            let [x, y] = q;
            0.5 * (p[0] * p[0] + p[1] * p[1]) + 0.5 * (x * x + y * y) + x * x * y - y.powi(3) / 3.0
        }
    }
}

impl HenonHeiles {
    /// The state with this energy, q₁ and p₁ on the plane q₀ = 0, moving towards positive q₀. Where
    /// there is none, p₀ is NaN.
    pub fn on_section(energy: f64, q1: f64, p1: f64) -> State<[f64; 2]> {
        let p0 = (2.0 * (energy - HenonHeiles.energy([0.0, p1], [0.0, q1]))).sqrt();
        State {
            p: [p0, p1],
            q: [0.0, q1],
        }
    }
}

hamiltonian! {
    /// A planet with a relativistic correction of strength `mu`.
    pub struct Kepler {
        /// 0 for the two-body problem.
        pub mu: f64,
    }

    impl Kepler {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            let r = (q[0] * q[0] + q[1] * q[1]).sqrt();
            0.5 * (p[0].powi(2) + p[1].powi(2)) - 1.0 / r - self.mu / (3.0 * r.powi(3))
        }

        #[invariant]
        fn angular_momentum(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            q[0] * p[1] - q[1] * p[0]
        }

        /// One component of the Laplace–Runge–Lenz vector, which is kept if `mu` is 0.
        #[invariant]
        fn lenz(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            -p[0] * self.angular_momentum(p, q) - q[1] / q[0].hypot(q[1])
        }

        #[time_scale]
        fn distance(&self, q: [f64; 2]) -> f64 {
            (q[0] * q[0] + q[1] * q[1]).sqrt()
        }
    }
}

impl Kepler {
    /// The pericentre of the ellipse with eccentricity `e`, semi-major axis 1 and period 2π.
    pub fn pericentre(e: f64) -> State<[f64; 2]> {
        State {
            p: [0.0, ((1.0 + e) / (1.0 - e)).sqrt()],
            q: [1.0 - e, 0.0],
        }
    }
}

hamiltonian! {
    /// A planet with no correction.
    pub struct TwoBodies;

    impl TwoBodies {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            0.5 * (p[0] * p[0] + p[1] * p[1]) - 1.0 / (q[0] * q[0] + q[1] * q[1]).sqrt()
        }
    }
}

hamiltonian! {
    /// A star in the plane of a barred galaxy, seen from the frame that turns with the bar. The potential is the logarithmic
    /// one of Binney and Tremaine, *Galactic Dynamics*, with a circular speed of 1.
    pub struct BarredGalaxy {
        /// The angular speed of the bar.
        pub omega: f64,
        /// The radius of the core.
        pub core: f64,
        /// The ratio of the bar's short axis to its long one.
        pub flattening: f64,
    }

    impl BarredGalaxy {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            let [x, y] = q;
            let potential = 0.5 * (self.core.powi(2) + x * x + (y / self.flattening).powi(2)).ln();
            0.5 * (p[0] * p[0] + p[1] * p[1]) - self.omega * (x * p[1] - y * p[0]) + potential
        }
    }
}

/// The galaxy of the reference trajectory.
pub const BARRED: BarredGalaxy = BarredGalaxy {
    omega: 1.0,
    core: 0.1,
    flattening: 0.8,
};

hamiltonian! {
    /// `N` bodies under gravity.
    pub struct Bodies<const N: usize> {
        /// The gravitational constant.
        pub g: f64,
        /// The masses.
        pub m: [f64; N],
    }

    impl<const N: usize> Bodies<N> {
        fn energy(&self, p: [Vector3<f64>; N], q: [Vector3<f64>; N]) -> f64 {
            let mut energy = 0.0;
            for i in 0..N {
                energy += p[i].norm_squared() / (2.0 * self.m[i]);
                for j in 0..i {
                    energy -= self.g * self.m[i] * self.m[j] / (q[i] - q[j]).norm();
                }
            }
            energy
        }
    }
}

hamiltonian! {
    /// Any number of bodies under gravity.
    pub struct Cluster {
        /// The gravitational constant.
        pub g: f64,
        /// The masses.
        pub m: Vec<f64>,
    }

    impl Cluster {
        fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
            let mut energy: f64 = p.iter().zip(&self.m).map(|(p, m)| p.norm_squared() / (2.0 * m)).sum();
            for i in 0..q.len() {
                for j in 0..i {
                    energy -= self.g * self.m[i] * self.m[j] / (q[i] - q[j]).norm();
                }
            }
            energy
        }
    }
}

hamiltonian! {
    /// The Fermi–Pasta–Ulam–Tsingou chain of 32 masses between two walls.
    pub struct Fput32;

    impl Fput32 {
        fn spring(d: f64) -> f64 {
            d * d / 2.0 + d.powi(3) / 12.0
        }

        fn energy(&self, p: [f64; 32], q: [f64; 32]) -> f64 {
            let inner: f64 = q.windows(2).map(|pair| Self::spring(pair[1] - pair[0])).sum();
            0.5 * p.iter().map(|p| p * p).sum::<f64>() + Self::spring(q[0]) + inner + Self::spring(-q[31])
        }
    }
}

hamiltonian! {
    /// The same chain with any number of masses. Its highest frequency is 2·√`stiffness`.
    pub struct Chain {
        /// The factor on every spring's energy.
        pub stiffness: f64,
    }

    impl Chain {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let spring = |d: f64| self.stiffness * (d * d / 2.0 + d.powi(3) / 12.0);
            let inner: f64 = q.windows(2).map(|pair| spring(pair[1] - pair[0])).sum();
            0.5 * p.iter().map(|p| p * p).sum::<f64>() + spring(q[0]) + inner + spring(-q[q.len() - 1])
        }
    }
}

impl Chain {
    /// A start at rest that excites modes all over the spectrum.
    pub fn ragged(sites: usize) -> State<Vec<f64>> {
        State {
            p: vec![0.0; sites],
            q: (0..sites)
                .map(|i| 0.1 * ((i * i % 1009) as f64).sin())
                .collect(),
        }
    }
}
