//! Systems of many particles or sites.

use hamiltonian_runtime::prelude::*;

/// The state of any number of particles.
pub type Particles = State<Vec<Vector3<f64>>>;

hamiltonian! {
    /// The sine-Gordon equation u_tt = u_xx − sin u on a ring. The field at each site is q, and p is u_t·dx.
    pub struct SineGordon {
        /// The distance between sites.
        pub dx: f64,
    }

    impl SineGordon {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let (n, dx) = (q.len(), self.dx);
            let density = |i: usize| 0.5 * (p[i] / dx).powi(2) + 0.5 * ((q[(i + 1) % n] - q[i]) / dx).powi(2) + 1.0 - q[i].cos();
            dx * (0..n).map(density).sum::<f64>()
        }
    }
}

hamiltonian! {
    /// Toda's chain with free ends: a spring that is shortened by d has the energy eᵈ − d.
    pub struct TodaChain;

    impl TodaChain {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let springs = q.windows(2).map(|pair| (pair[0] - pair[1]).exp() - (pair[0] - pair[1]));
            p.iter().map(|p| 0.5 * p * p).sum::<f64>() + springs.sum::<f64>()
        }
    }
}

hamiltonian! {
    /// The φ⁴ field on a periodic square lattice, row after row.
    pub struct Phi4 {
        /// The sites in a row.
        pub side: usize,
    }

    impl Phi4 {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let (n, mut energy) = (self.side, p.iter().map(|p| 0.5 * p * p).sum::<f64>());
            for i in 0..n {
                for j in 0..n {
                    let (here, right, below) = (q[i * n + j], q[i * n + (j + 1) % n], q[(i + 1) % n * n + j]);
                    energy += 0.5 * ((right - here).powi(2) + (below - here).powi(2)) + 0.25 * (here * here - 1.0).powi(2);
                }
            }
            energy
        }
    }
}

hamiltonian! {
    /// Unit masses on springs of unit length and stiffness.
    pub struct Network {
        /// The two ends of each spring.
        pub bonds: Vec<(usize, usize)>,
    }

    impl Network {
        fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
            let springs = self.bonds.iter().map(|&(i, j)| 0.5 * ((q[i] - q[j]).norm() - 1.0).powi(2));
            p.iter().map(|p| 0.5 * p.norm_squared()).sum::<f64>() + springs.sum::<f64>()
        }
    }
}

impl Network {
    /// A square net of `side` × `side` masses, which all move.
    pub fn net(side: usize) -> (Network, Particles) {
        let masses = 0..side * side;
        let left = |i: usize| (!i.is_multiple_of(side)).then(|| (i, i - 1));
        let above = |i: usize| (i >= side).then(|| (i, i - side));
        let bonds = masses.clone().flat_map(|i| [left(i), above(i)]).flatten();
        let site = |i: usize| Vector3::new((i % side) as f64, (i / side) as f64, 0.0);
        let (p, q) = (
            masses.clone().map(|i| 0.1 * scattered(i)).collect(),
            masses.map(site).collect(),
        );
        (
            Network {
                bonds: bonds.collect(),
            },
            State { p, q },
        )
    }
}

hamiltonian! {
    /// Bodies under Plummer's softened gravity, with G = 1.
    pub struct Softened {
        /// The masses.
        pub m: Vec<f64>,
        /// The length within which the force levels off.
        pub softening: f64,
    }

    impl Softened {
        fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
            let mut energy: f64 = p.iter().zip(&self.m).map(|(p, m)| p.norm_squared() / (2.0 * m)).sum();
            for i in 0..q.len() {
                for j in 0..i {
                    energy -= self.m[i] * self.m[j] / ((q[i] - q[j]).norm_squared() + self.softening.powi(2)).sqrt();
                }
            }
            energy
        }
    }
}

impl Softened {
    /// `count` bodies of total mass 1 in the unit cube, whose velocities fill another.
    pub fn cloud(count: usize) -> (Softened, Particles) {
        let system = Softened {
            m: vec![1.0 / count as f64; count],
            softening: 0.01,
        };
        let momentum = |i: usize| scattered(count + i).add_scalar(-0.5) / count as f64;
        let (p, q) = (
            (0..count).map(momentum).collect(),
            (0..count).map(scattered).collect(),
        );
        (system, State { p, q })
    }
}

hamiltonian! {
    /// Lennard-Jones atoms, in units of their mass, σ and ε. The potential is shifted to be zero at the cutoff.
    pub struct LennardJones {
        /// The cutoff and the box.
        pub near: Cutoff<3>,
    }

    impl LennardJones {
        fn potential(square: f64) -> f64 {
            4.0 * (square.powi(-6) - square.powi(-3))
        }

        fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
            let shift = Self::potential(self.near.radius().powi(2));
            let pairs = self.near.pairs(q).map(|(_, _, d)| Self::potential(d.norm_squared()) - shift);
            p.iter().map(|p| 0.5 * p.norm_squared()).sum::<f64>() + pairs.sum::<f64>()
        }
    }
}

impl LennardJones {
    /// A face-centred cubic crystal of `cells`, at the density 0.8442 of the triple point and with a cutoff of 2.5.
    /// Its temperature of 1.44 melts it.
    ///
    /// # Errors
    /// If the box is too small for the cutoff.
    pub fn crystal(cells: [usize; 3]) -> Result<(LennardJones, Particles), Error> {
        let (spacing, [nx, ny, nz]) = ((4.0 / 0.8442_f64).cbrt(), cells);
        let basis = [
            [0.0, 0.0, 0.0],
            [0.5, 0.5, 0.0],
            [0.5, 0.0, 0.5],
            [0.0, 0.5, 0.5],
        ];
        let site = |i: usize| {
            let corner = [i / 4 % nx, i / 4 / nx % ny, i / 4 / nx / ny].map(|k| k as f64);
            spacing * (Vector3::from(corner) + Vector3::from(basis[i % 4]))
        };
        // A number that is even on (−½, ½) has the variance 1/12.
        let momentum = |i: usize| (12.0 * 1.44_f64).sqrt() * scattered(i).add_scalar(-0.5);
        let atoms = 0..4 * nx * ny * nz;
        let near = Cutoff::periodic(2.5, cells.map(|k| k as f64 * spacing))?;
        let (p, q) = (
            atoms.clone().map(momentum).collect(),
            atoms.map(site).collect(),
        );
        Ok((LennardJones { near }, State { p, q }))
    }
}

/// Point `i` of a scatter that is even in the unit cube: Weyl's sequence of the squares.
fn scattered(i: usize) -> Vector3<f64> {
    Vector3::new(2.0, 3.0, 5.0).map(|prime: f64| ((i * i) as f64 * prime.sqrt()).fract())
}
