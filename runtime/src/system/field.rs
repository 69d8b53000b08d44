//! A model in plain `f64` behind a trait object, for code that is not worth compiling per system.

use nalgebra::DMatrix;

use super::in_strips::may_have_strips;
use super::kernels::{Kernels, Structure, Switch, Time, job};
use super::model::Model;
use super::space::Space;
use super::state::Strides;
use crate::arithmetic::{Audit, Audited, Dual, Real, Span};

/// Each switch with its value and its rate.
pub type Readings<T> = Vec<(Switch, Dual<T>)>;

/// A number with its derivatives in two directions, and the mixed one.
type Curved = Dual<Dual<f64>>;

/// H and its derivatives at z = (p, q). For a Poisson system, the gradient and H″ stand for the flow and its Jacobian: see [`Space`].
pub trait Field: Send + Sync {
    /// The space of z.
    fn space(&self) -> Space;
    /// What the macro has proved about H.
    fn structure(&self) -> Structure;
    /// How the user indexes q.
    fn strides(&self) -> Strides;
    /// Whether some constant is not finite, as the height of a wall.
    fn has_walls(&self) -> bool;
    /// H.
    fn energy(&self, t: f64, z: &[f64]) -> f64;
    /// The vector field f = (−∂H/∂q, ∂H/∂p).
    fn flow(&self, t: f64, z: &[f64], out: &mut [f64]);
    /// The true ∇H of a Poisson system.
    fn energy_slope(&self, t: f64, z: &[f64], out: &mut [f64]);
    /// H″·v.
    fn hessian_product(&self, t: f64, z: &[f64], v: &[f64], out: &mut [f64]);
    /// H″. `scratch` has the length of z.
    fn hessian(&self, t: f64, z: &[f64], out: &mut DMatrix<f64>, scratch: &mut [f64]);
    /// H, and its `gradient`, with their rounding errors and flaws.
    fn audit_into(&self, t: Audit, z: &[Audit], gradient: &mut [Audit]) -> Audit;
    /// The switches in the state, or those in t alone if `z` is empty.
    fn switch_values(&self, t: Time<Dual<f64>>, z: &[Dual<f64>], out: &mut Readings<f64>);
    /// Bounds on the same.
    fn switch_bounds(&self, t: Time<Dual<Span>>, z: &[Dual<Span>], out: &mut Readings<Span>);
    /// The switches in the state, with their rounding errors.
    fn switch_errors(&self, t: Time<Audit>, z: &[Audit], out: &mut Vec<(Switch, Audit)>);
    /// The same with second derivatives, where H may jump.
    fn switch_curvatures(&self, t: Time<Curved>, z: &[Curved], out: &mut Vec<(Switch, Curved)>);
    /// H with its derivative, where it may jump.
    fn energy_rate(&self, t: Dual<f64>, z: &[Dual<f64>]) -> Dual<f64>;
    /// The indices in z of all but a parameter that poses as a coordinate.
    fn movable(&self) -> Vec<usize>;
}

impl dyn Field + '_ {
    /// [`audit_into`](Field::audit_into), from exact inputs.
    pub fn audit(&self, t: f64, z: &[f64]) -> (Audited, Vec<Audited>) {
        let z: Vec<Audit> = z.iter().map(|&z| z.into()).collect();
        let mut gradient = z.clone();
        let energy = self.audit_into(t.into(), &z, &mut gradient);
        (energy.0, gradient.into_iter().map(|x| x.0).collect())
    }
}

/// Whether all are. It has no early exit, and so runs in vectors.
#[inline]
pub fn is_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |all, x| all & x.is_finite())
}

impl<K: Kernels> Field for Model<K> {
    fn space(&self) -> Space {
        Model::space(self)
    }

    fn structure(&self) -> Structure {
        K::STRUCTURE
    }

    fn strides(&self) -> Strides {
        self.strides
    }

    fn has_walls(&self) -> bool {
        !is_finite(&self.constants)
    }

    fn energy(&self, t: f64, z: &[f64]) -> f64 {
        let (p, q) = self.space().split(z);
        self.value(t, p, q)
    }

    fn flow(&self, t: f64, z: &[f64], out: &mut [f64]) {
        let ((p, q), (force, velocity)) = (self.space().split(z), self.space().split_mut(out));
        self.gradient::<f64, true, true>(t.into(), p, q, velocity, force);
        force.iter_mut().for_each(|f| *f = -*f);
    }

    fn energy_slope(&self, t: f64, z: &[f64], out: &mut [f64]) {
        if const { K::STRUCTURE.poisson } {
            self.system.potential_slope(&self.constants, t, z, out);
        }
    }

    #[inline(never)]
    fn hessian_product(&self, t: f64, z: &[f64], v: &[f64], out: &mut [f64]) {
        let space = self.space();
        let ((p, q), (vp, vq), (dp, dq)) = (
            space.split(z),
            space.split(v),
            space.split_gradient_mut(out),
        );
        if const { may_have_strips::<K, f64>() } && self.has_strips::<f64>() {
            self.in_strips::<f64, { job::PRODUCT }>(t.into(), [p, q, vp, vq], [dp, dq]);
        } else {
            (self.system).hessian_product(&self.constants, t, p, q, vp, vq, dp, dq);
        }
        if const { K::STRUCTURE.special_points } && !is_finite(out) {
            let dual = |(&value, &slope): (&f64, &f64)| Dual { value, slope };
            let z: Vec<_> = z.iter().zip(v).map(dual).collect();
            let mut gradient: Vec<_> = out.iter().map(|slope| dual((&0.0, slope))).collect();
            self.mend_whole::<_, false>(Dual::from(t).into(), &z, &mut gradient, true);
            out.iter_mut()
                .zip(gradient)
                .for_each(|(out, x)| *out = x.slope);
        }
    }

    fn hessian(&self, t: f64, z: &[f64], out: &mut DMatrix<f64>, scratch: &mut [f64]) {
        let (m, entries) = (z.len(), out.as_mut_slice());
        if const { K::STRUCTURE.closed_forms } {
            let (p, q) = self.space().split(z);
            entries.fill(0.0);
            self.system
                .hessian_entries(&self.constants, t, p, q, |i, j, value| {
                    entries[i * m + j] = value;
                    entries[j * m + i] = value;
                });
            if !K::STRUCTURE.special_points || is_finite(entries) {
                return;
            }
        }
        scratch.fill(0.0);
        for (j, column) in entries.chunks_exact_mut(m).enumerate() {
            scratch[j] = 1.0;
            self.hessian_product(t, z, scratch, column);
            scratch[j] = 0.0;
        }
    }

    fn audit_into(&self, t: Audit, z: &[Audit], gradient: &mut [Audit]) -> Audit {
        let ((p, q), (dp, dq)) = (
            self.space().split(z),
            self.space().split_gradient_mut(gradient),
        );
        (self.system).gradient::<Audit, true, true>(&self.constants, t, p, q, dp, dq);
        self.system.value(&self.constants, t, p, q)
    }

    fn switch_values(&self, t: Time<Dual<f64>>, z: &[Dual<f64>], out: &mut Readings<f64>) {
        if const { K::STRUCTURE.time_switches || K::STRUCTURE.state_switches } {
            self.switches(t, z, out);
        }
    }

    fn switch_bounds(&self, t: Time<Dual<Span>>, z: &[Dual<Span>], out: &mut Readings<Span>) {
        if const { K::STRUCTURE.time_switches || K::STRUCTURE.state_switches } {
            self.switches(t, z, out);
        }
    }

    fn switch_errors(&self, t: Time<Audit>, z: &[Audit], out: &mut Vec<(Switch, Audit)>) {
        if const { K::STRUCTURE.kinks } {
            self.switches(t, z, out);
        }
    }

    fn switch_curvatures(&self, t: Time<Curved>, z: &[Curved], out: &mut Vec<(Switch, Curved)>) {
        if const { K::STRUCTURE.jumps } {
            self.switches(t, z, out);
        }
    }

    fn energy_rate(&self, t: Dual<f64>, z: &[Dual<f64>]) -> Dual<f64> {
        if const { K::STRUCTURE.jumps } {
            let (p, q) = self.space().split(z);
            return self.system.value(&self.constants, t, p, q);
        }
        f64::NAN.into()
    }

    fn movable(&self) -> Vec<usize> {
        let parameter = K::IS_VARIED.then(|| self.space().momenta());
        Vec::from_iter((0..self.space().length()).filter(|&i| Some(i) != parameter))
    }
}

impl<K: Kernels> Model<K> {
    /// H″·v, with its rounding errors. It is no part of [`Field`], so that only programs with tangent vectors compile it.
    pub fn audit_product(&self, t: f64, z: &[f64], v: &[f64]) -> Vec<Audit> {
        let [z, v, mut product] =
            [z, v, v].map(|x| Vec::from_iter(x.iter().map(|&x| Audit::from(x))));
        let space = self.space();
        let ((p, q), (vp, vq), (dp, dq)) = (
            space.split(&z),
            space.split(&v),
            space.split_gradient_mut(&mut product),
        );
        (self.system).hessian_product(&self.constants, t.into(), p, q, vp, vq, dp, dq);
        product
    }

    fn switches<T: Real<Parameter = f64>>(&self, t: Time<T>, z: &[T], out: &mut Vec<(Switch, T)>) {
        out.clear();
        let visit = |kind: Switch, value: T| out.push((kind, value));
        if z.is_empty() {
            (self.system).time_switches(&self.constants, self.n(), t.now, visit);
        } else {
            let (p, q) = self.space().split(z);
            self.system.state_switches(&self.constants, t, p, q, visit);
        }
    }
}
