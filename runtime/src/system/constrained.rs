//! A system with constraints g(q) = 0 in plain `f64` behind a trait object, so that its solvers are compiled once.

use super::field::Field;
use super::kernels::{Kernels, Time};
use super::model::Model;
use crate::arithmetic::{Dual, Rounded};

/// The constraints, and what they need of H. G is ∂g/∂q.
pub trait Constrained: Field {
    /// The name of each constraint's function.
    fn names(&self) -> Vec<&'static str>;
    /// The row and the column of each term of G.
    fn places(&self) -> Vec<[usize; 2]>;
    /// g(q).
    fn values(&self, q: &[f64], out: &mut [f64]);
    /// Their likely rounding errors.
    fn roundings(&self, q: &[f64], out: &mut [f64]);
    /// The terms of G(q).
    fn slopes(&self, q: &[f64], out: &mut [f64]);
    /// ∂H/∂p if the first is `wanted`, and ∂H/∂q if the second is. The other may be overwritten too.
    fn gradient_parts(&self, t: Time<f64>, z: [&[f64]; 2], wanted: [bool; 2], out: [&mut [f64]; 2]);
    /// ∂²H/∂p² times the momenta of `v`, whose positions are zero, in the momenta of `out`. It reads `z` only if that matrix varies.
    fn mobility_product(&self, t: f64, z: &[f64], v: &[f64], out: &mut [f64]);
    /// d(G ∂H/∂p)/dt where z moves with this `flow`.
    fn bending(&self, t: f64, z: &[f64], flow: &[f64], out: &mut [f64]);
}

impl<K: Kernels> Constrained for Model<K> {
    fn names(&self) -> Vec<&'static str> {
        let mut names = Vec::new();
        self.system
            .constraint_values(&self.constants, &vec![0.0; self.n()], |k, function, _| {
                names.resize(names.len().max(k + 1), "");
                names[k] = K::CONSTRAINTS[function];
            });
        names
    }

    fn places(&self) -> Vec<[usize; 2]> {
        let (mut places, n) = (Vec::new(), self.n());
        self.system
            .constraint_slopes(&self.constants, &vec![0.0; n], |k, i, _| {
                places.extend((i < n).then_some([k, i]))
            });
        places
    }

    fn values(&self, q: &[f64], out: &mut [f64]) {
        self.system
            .constraint_values(&self.constants, q, |k, _, g| out[k] = g);
    }

    fn roundings(&self, q: &[f64], out: &mut [f64]) {
        let q = Vec::from_iter(q.iter().map(|&q| Rounded::input(q)));
        self.system
            .constraint_values(&self.constants, &q, |k, _, g| out[k] = g.error());
    }

    fn slopes(&self, q: &[f64], out: &mut [f64]) {
        let mut out = out.iter_mut();
        self.system
            .constraint_slopes(&self.constants, q, |_, i, term| {
                if i < q.len()
                    && let Some(out) = out.next()
                {
                    *out = term;
                }
            });
    }

    fn gradient_parts(
        &self,
        t: Time<f64>,
        [p, q]: [&[f64]; 2],
        wanted: [bool; 2],
        [dp, dq]: [&mut [f64]; 2],
    ) {
        if const { !K::STRUCTURE.separable } {
            return self.gradient::<f64, true, true>(t, p, q, dp, dq);
        }
        if wanted[0] {
            self.velocity(p, dp);
        }
        if wanted[1] {
            self.slope(t, q, dq);
        }
    }

    fn mobility_product(&self, t: f64, z: &[f64], v: &[f64], out: &mut [f64]) {
        let (v_blocks, (dp, dq)) = (self.space().split(v), self.space().split_gradient_mut(out));
        if const { K::STRUCTURE.quadratic_kinetic } {
            self.velocity(v_blocks.0, dp);
        } else if const { K::STRUCTURE.gyroscopic } {
            self.form_product(v_blocks.into(), [dp, dq]);
        } else {
            self.hessian_product(t, z, v, out);
        }
    }

    fn bending(&self, t: f64, z: &[f64], flow: &[f64], out: &mut [f64]) {
        let (c, t) = (
            &self.constants,
            Dual {
                value: t,
                slope: 1.0,
            },
        );
        let z = Vec::from_iter(
            z.iter()
                .zip(flow)
                .map(|(&value, &slope)| Dual { value, slope }),
        );
        let ((p, q), mut gradient) = (self.space().split(&z), z.clone());
        let (v, dq) = self.space().split_gradient_mut(&mut gradient);
        self.system.gradient::<_, true, false>(c, t, p, q, v, dq);
        out.fill(0.0);
        self.system.constraint_slopes(c, q, |k, i, term| {
            out[k] += v.get(i).map_or(0.0, |&v| (term * v).slope)
        });
    }
}
