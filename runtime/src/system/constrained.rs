//! The constraints g(q) = 0 of a system, and what they need of H. G is ∂g/∂q.

use super::{Job, Kernel, System, Time};
use crate::arithmetic::{Dual, Rounded};

impl System {
    /// The name of each constraint's function.
    pub fn constraint_names(&self) -> Vec<&'static str> {
        let (mut names, q) = (Vec::new(), vec![0.0; self.space.width()]);
        self.constraint_entries(Job::ConstraintValues, &q, &mut |k, function, _| {
            names.resize(names.len().max(k + 1), "");
            names[k] = self.facts.constraints[function];
        });
        names
    }

    /// The row and the column of each term of G.
    pub fn constraint_places(&self) -> Vec<[usize; 2]> {
        let (mut places, q) = (Vec::new(), vec![0.0; self.space.width()]);
        self.constraint_entries(Job::ConstraintSlopes, &q, &mut |k, i, _| {
            places.extend((i < q.len()).then_some([k, i]))
        });
        places
    }

    /// g(q).
    pub fn constraint_values(&self, q: &[f64], out: &mut [f64]) {
        let t = 0.0.into();
        self.run(Kernel::ConstraintValues, t, [&[], q, &[]], [out, &mut []]);
    }

    /// Their likely rounding errors.
    pub fn constraint_roundings(&self, q: &[f64], out: &mut [f64]) {
        let q = Vec::from_iter(q.iter().map(|&q| Rounded::input(q)));
        self.constraint_entries(Job::ConstraintValues, &q, &mut |k, _, g| out[k] = g.error());
    }

    /// The terms of G(q).
    pub fn constraint_slopes(&self, q: &[f64], out: &mut [f64]) {
        let t = 0.0.into();
        self.run(Kernel::ConstraintSlopes, t, [&[], q, &[]], [out, &mut []]);
    }

    /// ∂H/∂p if the first is `wanted`, and ∂H/∂q − F if the second is. The other may be overwritten too.
    pub fn gradient_parts(
        &self,
        t: Time<f64>,
        [p, q]: [&[f64]; 2],
        wanted: [bool; 2],
        [dp, dq]: [&mut [f64]; 2],
    ) {
        if !self.structure().separable || self.structure().forced && wanted[1] {
            self.flow_of_blocks(t, [p, q], [dq, dp]);
            return dq.iter_mut().for_each(|force| *force = -*force);
        }
        if wanted[0] {
            self.run(Kernel::Velocity, t, [p, &[], &[]], [dp, &mut []]);
        }
        if wanted[1] {
            self.run(Kernel::Slope, t, [&[], q, &[]], [dq, &mut []]);
        }
    }

    /// ∂²H/∂p² times the momenta of `v`, whose positions are zero, in the momenta of `out`. It reads `z` only if that matrix varies.
    pub fn mobility_product(&self, t: f64, z: &[f64], v: &[f64], out: &mut [f64]) {
        let ((vp, vq), (dp, dq)) = (self.space.split(v), self.space.split_mut(out));
        if self.structure().quadratic_kinetic {
            self.run(Kernel::Velocity, t.into(), [vp, &[], &[]], [dp, &mut []]);
        } else if self.structure().gyroscopic {
            self.run(Kernel::FormProduct, t.into(), [vp, vq, &[]], [dq, dp]);
        } else {
            self.hessian_product(t, z, v, out);
        }
    }

    /// d(G ∂H/∂p)/dt where z moves with this `flow`.
    pub fn bending(&self, t: f64, z: &[f64], flow: &[f64], out: &mut [f64]) {
        let z = Vec::from_iter(z.iter().zip(flow).map(|(&z, &f)| Dual::new(z, f)));
        let gradient = self.gradient_in(Dual::new(t, 1.0).into(), &z);
        let velocity = self.space.split_gradient(&gradient).0;
        let q = self.space.split(&z).1;
        out.fill(0.0);
        self.constraint_entries(Job::ConstraintSlopes, q, &mut |k, i, term| {
            out[k] += velocity.get(i).map_or(0.0, |&v| (term * v).slope);
        });
    }
}
