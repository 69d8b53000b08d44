//! A model in plain `f64` behind a trait object, for code that is not worth compiling per system.

use nalgebra::DMatrix;

use super::kernels::Kernels;
use super::model::Model;

/// H and its derivatives at z = (p, q).
pub trait Field: Send + Sync {
    /// The length of z.
    fn dimension(&self) -> usize;
    /// Whether H depends on t.
    fn time_dependent(&self) -> bool;
    /// H.
    fn energy(&self, t: f64, z: &[f64]) -> f64;
    /// The vector field f = (−∂H/∂q, ∂H/∂p).
    fn flow(&self, t: f64, z: &[f64], out: &mut [f64]);
    /// H″·v.
    fn hessian_product(&self, t: f64, z: &[f64], v: &[f64], out: &mut [f64]);
    /// H″. `scratch` has the length of z.
    fn hessian(&self, t: f64, z: &[f64], out: &mut DMatrix<f64>, scratch: &mut [f64]);
}

impl<K: Kernels> Field for Model<K> {
    fn dimension(&self) -> usize {
        2 * self.n()
    }

    fn time_dependent(&self) -> bool {
        K::STRUCTURE.time_dependent
    }

    fn energy(&self, t: f64, z: &[f64]) -> f64 {
        let (p, q) = z.split_at(self.n());
        self.value(t, p, q)
    }

    fn flow(&self, t: f64, z: &[f64], out: &mut [f64]) {
        let (p, q) = z.split_at(self.n());
        let (force, velocity) = out.split_at_mut(self.n());
        self.gradient::<f64, true, true>(t, p, q, velocity, force);
        force.iter_mut().for_each(|f| *f = -*f);
    }

    #[inline(never)]
    fn hessian_product(&self, t: f64, z: &[f64], v: &[f64], out: &mut [f64]) {
        let ((p, q), (vp, vq)) = (z.split_at(self.n()), v.split_at(self.n()));
        let (dp, dq) = out.split_at_mut(self.n());
        self.system
            .hessian_product(&self.constants, t, p, q, vp, vq, dp, dq);
    }

    fn hessian(&self, t: f64, z: &[f64], out: &mut DMatrix<f64>, scratch: &mut [f64]) {
        let (m, entries) = (z.len(), out.as_mut_slice());
        if const { K::STRUCTURE.closed_forms } {
            let (p, q) = z.split_at(self.n());
            entries.fill(0.0);
            self.system
                .hessian_entries(&self.constants, t, p, q, |i, j, value| {
                    entries[i * m + j] = value;
                    entries[j * m + i] = value;
                });
        } else {
            scratch.fill(0.0);
            for (j, column) in entries.chunks_exact_mut(m).enumerate() {
                scratch[j] = 1.0;
                self.hessian_product(t, z, scratch, column);
                scratch[j] = 0.0;
            }
        }
    }
}
