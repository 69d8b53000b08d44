//! Poisson systems.

use hamiltonian_runtime::nalgebra::Matrix3;
use hamiltonian_runtime::prelude::*;

hamiltonian! {
    /// A free rigid body. z is its angular momentum, in its own principal axes.
    pub struct RigidBody {
        /// The moments of inertia.
        pub inertia: Vector3<f64>,
    }

    impl RigidBody {
        fn energy(&self, z: Vector3<f64>) -> f64 {
            0.5 * z.dot(&z.component_div(&self.inertia))
        }

        fn structure(z: Vector3<f64>) -> Matrix3<f64> {
            Matrix3::new(0.0, -z.z, z.y, z.z, 0.0, -z.x, -z.y, z.x, 0.0)
        }

        #[invariant]
        fn length(z: Vector3<f64>) -> f64 {
            z.norm()
        }
    }
}

/// The body of the reference orbit.
pub const BODY: RigidBody = RigidBody {
    inertia: Vector3::new(2.0, 1.0, 2.0 / 3.0),
};

hamiltonian! {
    /// A top on a fixed point. z holds its angular momentum and the upward unit vector, both in its own axes.
    pub struct HeavyTop {
        /// The moments of inertia.
        pub inertia: Vector3<f64>,
        /// The weight times the place of the centre of mass.
        pub lever: Vector3<f64>,
    }

    impl HeavyTop {
        fn energy(&self, z: [Vector3<f64>; 2]) -> f64 {
            let [spin, up] = z;
            0.5 * spin.dot(&spin.component_div(&self.inertia)) + up.dot(&self.lever)
        }

        fn bracket(z: [Vector3<f64>; 2], df: [Vector3<f64>; 2], dg: [Vector3<f64>; 2]) -> f64 {
            -z[0].dot(&df[0].cross(&dg[0])) - z[1].dot(&(df[0].cross(&dg[1]) - dg[0].cross(&df[1])))
        }

        #[invariant]
        fn unit(z: [Vector3<f64>; 2]) -> f64 {
            z[1].norm()
        }

        #[invariant]
        fn vertical_spin(z: [Vector3<f64>; 2]) -> f64 {
            z[0].dot(&z[1])
        }
    }
}

hamiltonian! {
    /// A ring of classical spins, with the exchange between neighbours and a quartic anisotropy.
    pub struct Heisenberg {
        /// The strength of the anisotropy.
        pub anisotropy: f64,
    }

    impl Heisenberg {
        fn energy(&self, z: &[Vector3<f64>]) -> f64 {
            let site = |i: usize| -z[i].dot(&z[(i + 1) % z.len()]) - self.anisotropy * z[i].z.powi(4);
            (0..z.len()).map(site).sum()
        }

        fn bracket(z: &[Vector3<f64>], df: &[Vector3<f64>], dg: &[Vector3<f64>]) -> f64 {
            (0..z.len()).map(|i| z[i].dot(&df[i].cross(&dg[i]))).sum()
        }
    }
}

impl Heisenberg {
    /// So many unit spins in no order.
    pub fn disordered(count: usize) -> PoissonState<Vec<Vector3<f64>>> {
        let spin =
            |k: usize| Vector3::from_fn(|i, _| ((3 * k + i + 1) as f64).powi(2).sin()).normalize();
        PoissonState::new((0..count).map(spin).collect())
    }
}

hamiltonian! {
    /// The guiding centre of a particle in a tokamak with circular flux surfaces. z is (R, Z, φ, v∥). The mass, the charge, the
    /// major radius and the field on the axis are 1.
    pub struct GuidingCentre {
        /// The safety factor near the axis.
        pub safety: f64,
        /// The magnetic moment.
        pub mu: f64,
    }

    impl GuidingCentre {
        /// The poloidal flux ψ, which is R times A_φ. The toroidal field comes from A_Z = −ln R.
        pub fn flux(&self, r: f64, z: f64) -> f64 {
            ((r - 1.0).powi(2) + z * z) / (2.0 * self.safety)
        }

        /// B, along R, Z and φ.
        pub fn field(&self, r: f64, z: f64) -> Vector3<f64> {
            Vector3::new(-z / self.safety, (r - 1.0) / self.safety, 1.0) / r
        }

        fn energy(&self, z: [f64; 4]) -> f64 {
            0.5 * z[3] * z[3] + self.mu * self.field(z[0], z[1]).norm()
        }

        /// A + v∥ b.
        fn one_form(&self, z: [f64; 4]) -> [f64; 4] {
            let [r, z, _, speed] = z;
            let along = speed * self.field(r, z).normalize();
            [along.x, along.y - r.ln(), r * along.z + self.flux(r, z), 0.0]
        }

        #[invariant]
        fn toroidal_momentum(&self, z: [f64; 4]) -> f64 {
            self.one_form(z)[2]
        }
    }
}

/// The particle of the reference orbit, which is a banana.
pub const TRAPPED: GuidingCentre = GuidingCentre {
    safety: 2.0,
    mu: 2e-6,
};
