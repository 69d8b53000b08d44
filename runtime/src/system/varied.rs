//! A system with one of its parameters as a further coordinate θ, which comes first and never moves.
//!
//! Its constants are c + θ·c′. A tangent vector that starts along θ then turns into the derivative of the orbit in the parameter,
//! with any scheme. The momentum of θ acts on nothing, so its force is left at zero.

use std::fmt;
use std::sync::Arc;

use bytemuck::TransparentWrapper;

use super::Hamiltonian;
use super::kernels::{Datum, Kernels, Mismatch, Parameter, Structure, Switch, Time};
use super::shape::Large;
use crate::arithmetic::{Dual, Free, Real, Sharp};

/// The length of the tangent vector along θ: 2⁻¹⁰⁰. Solvers judge a vector by its largest entry, and this must never be that.
pub const NUDGE: f64 = 1.0 / (1_u128 << 100) as f64;

#[derive(Clone)]
pub struct Varied<K> {
    pub system: K,
    /// The derivatives of its constants in the parameter, and of those of its time transformation. Those left out are zero.
    pub slopes: [Arc<[f64]>; 2],
}

impl<K: Kernels> Varied<K> {
    /// The constants at `theta`.
    #[inline(always)]
    fn at<T: Real>(&self, c: &[T::Parameter], theta: T) -> Vec<T> {
        let mut moved = Vec::with_capacity(c.len());
        for (i, &c) in c.iter().enumerate() {
            let (c, slope) = (T::parameter(c), *self.slopes[0].get(i).unwrap_or(&0.0));
            moved.push(if slope == 0.0 {
                c
            } else {
                theta.mul_add((slope / NUDGE).into(), c)
            });
        }
        moved
    }

    /// The same for a kernel that is linear, and so is not given the point. Only schemes call those, and in their own numbers.
    #[inline(always)]
    fn nudged<T: Real>(&self, c: &[T::Parameter]) -> Vec<T> {
        self.at(c, T::infinitesimal(NUDGE))
    }

    /// The switches in t alone. `c` are the constants, and `n` is the length of p.
    pub fn switches_at(&self, c: &[f64], n: usize, t: f64) -> Vec<TimeSwitch> {
        let [by_time, by_theta] = [(1.0, 0.0), (0.0, NUDGE)].map(|(slope, nudge)| {
            let (c, mut all) = (self.at(c, Dual::infinitesimal(nudge)), Vec::new());
            let visit = |kind: Switch, value: Free<Dual<f64>>| all.push((kind, value.0));
            (self.system).time_switches(&c, n - 1, Free(Dual { value: t, slope }), visit);
            all
        });
        let both = by_time.into_iter().zip(by_theta);
        both.filter(|((kind, _), _)| matches!(kind, Switch::Sign | Switch::Whole))
            .map(|((kind, g), (_, moved))| TimeSwitch {
                kind,
                value: g.value,
                by_time: g.slope,
                by_theta: moved.slope,
            })
            .collect()
    }
}

/// A switch g(t, θ) with its derivatives.
pub struct TimeSwitch {
    pub kind: Switch,
    pub value: f64,
    pub by_time: f64,
    pub by_theta: f64,
}

/// A block without θ, if there is one.
#[inline(always)]
fn tail<T>(block: &[T]) -> &[T] {
    block.get(1..).unwrap_or_default()
}

/// The same in numbers whose parameters can move.
#[inline(always)]
fn rest<T>(block: &[T]) -> &[Free<T>] {
    Free::wrap_slice(tail(block))
}

/// The same for an output, in which θ gets zero.
#[inline(always)]
fn output<T: Real>(block: &mut [T]) -> &mut [Free<T>] {
    let Some((first, rest)) = block.split_first_mut() else {
        return &mut [];
    };
    *first = 0.0.into();
    Free::wrap_slice_mut(rest)
}

#[inline(always)]
fn free<T>(t: impl Into<Time<T>>) -> Time<Free<T>> {
    t.into().map(Free)
}

impl<K: Kernels> Kernels for Varied<K> {
    type Shape = Large;
    const LENGTH: Option<usize> = None;
    const IS_VARIED: bool = true;
    const STRUCTURE: Structure = Structure {
        closed_forms: false,
        strips: None,
        ..K::STRUCTURE
    };

    fn constants_from<T: Real<Parameter = T>>(
        &self,
        n: usize,
        read: impl FnMut(Datum<'_>) -> T,
        out: &mut Vec<T>,
    ) {
        self.system.constants_from(n - 1, read, out);
    }
    #[inline(always)]
    fn value<T: Real>(&self, c: &[T::Parameter], t: T, p: &[T], q: &[T]) -> T {
        self.system
            .value(&self.at(c, q[0]), Free(t), rest(p), rest(q))
            .0
    }
    #[inline(always)]
    fn gradient<T: Real, const P: bool, const Q: bool>(
        &self,
        c: &[T::Parameter],
        t: impl Into<Time<T>>,
        p: &[T],
        q: &[T],
        dp: &mut [T],
        dq: &mut [T],
    ) {
        let is_given = |wanted: bool| wanted || !K::STRUCTURE.separable;
        let c = if is_given(Q) {
            self.at(c, q[0])
        } else {
            self.nudged(c)
        };
        let (dp, dq) = (
            if is_given(P) { output(dp) } else { &mut [] },
            if is_given(Q) { output(dq) } else { &mut [] },
        );
        (self.system).gradient::<Free<T>, P, Q>(&c, free(t), rest(p), rest(q), dp, dq);
    }
    #[inline(always)]
    fn form_gradient<T: Real>(
        &self,
        c: &[T::Parameter],
        p: &[T],
        q: &[T],
        dp: &mut [T],
        dq: &mut [T],
    ) {
        (self.system).form_gradient(
            &self.nudged::<T>(c),
            rest(p),
            rest(q),
            output(dp),
            output(dq),
        );
    }
    #[inline(always)]
    fn form_product<T: Real>(
        &self,
        c: &[T::Parameter],
        vp: &[T],
        vq: &[T],
        dp: &mut [T],
        dq: &mut [T],
    ) {
        (self.system).form_product(
            &self.nudged::<T>(c),
            rest(vp),
            rest(vq),
            output(dp),
            output(dq),
        );
    }
    #[inline(always)]
    fn potential_slope<T: Real>(
        &self,
        c: &[T::Parameter],
        t: impl Into<Time<T>>,
        q: &[T],
        dq: &mut [T],
    ) {
        (self.system).potential_slope(&self.at(c, q[0]), free(t), rest(q), output(dq));
    }
    /// The gradient in dual numbers, which also gives the column of θ.
    #[inline(always)]
    fn hessian_product<T: Real>(
        &self,
        c: &[T::Parameter],
        t: T,
        p: &[T],
        q: &[T],
        vp: &[T],
        vq: &[T],
        dp: &mut [T],
        dq: &mut [T],
    ) {
        let dual = |(&value, &slope): (&T, &T)| Dual { value, slope };
        let z = Vec::from_iter(p.iter().zip(vp).chain(q.iter().zip(vq)).map(dual));
        let (mut gradient, t) = (
            z.clone(),
            Dual {
                value: t,
                slope: 0.0.into(),
            },
        );
        let ((p, q), (by_p, by_q)) = (z.split_at(p.len()), gradient.split_at_mut(q.len()));
        self.gradient::<Dual<T>, true, true>(c, t, p, q, by_p, by_q);
        (dp.iter_mut().chain(dq).zip(gradient)).for_each(|(out, x)| *out = x.slope);
    }
    #[inline(always)]
    fn outside<T: Real>(&self, c: &[T::Parameter], t: T, p: &[T], q: &[T]) -> T {
        self.system.outside(c, t, tail(p), tail(q))
    }
    #[inline(always)]
    fn sides_differ<T: Real>(
        &self,
        c: &[T::Parameter],
        t: impl Into<Time<T>>,
        p: &[T],
        q: &[T],
    ) -> T {
        self.system.sides_differ(c, t, tail(p), tail(q))
    }
    #[inline(always)]
    fn sharp_arguments<T: Real>(
        &self,
        c: &[T::Parameter],
        t: impl Into<Time<T>>,
        p: &[T],
        q: &[T],
        visit: impl FnMut(Sharp, T),
    ) {
        self.system.sharp_arguments(c, t, tail(p), tail(q), visit);
    }
    fn time_switches<T: Real>(
        &self,
        c: &[T::Parameter],
        n: usize,
        t: T,
        visit: impl FnMut(Switch, T),
    ) {
        self.system.time_switches(c, n - 1, t, visit);
    }
    fn state_switches<T: Real>(
        &self,
        c: &[T::Parameter],
        t: impl Into<Time<T>>,
        p: &[T],
        q: &[T],
        mut visit: impl FnMut(Switch, T),
    ) {
        let visit = |kind: Switch, value: Free<T>| visit(kind, value.0);
        // Bounds on a path, which have no extent, have a margin in every coordinate. That of θ would be magnified.
        let theta = q[0].extent().map_or(0.0.into(), |_| q[0]);
        (self.system).state_switches(&self.at(c, theta), free(t), rest(p), rest(q), visit);
    }
}

impl<H: Hamiltonian> Hamiltonian for Varied<H> {
    type Coordinates = Vec<f64>;
    type Transformed = Varied<H::Transformed>;
    const NAME: &'static str = H::NAME;
    const INVARIANTS: &'static [&'static str] = H::INVARIANTS;
    const FINGERPRINT: u64 = H::FINGERPRINT;
    const HAS_STATED: bool = H::HAS_STATED;

    fn transform(self, epoch: f64) -> Self::Transformed {
        let [own, transformed] = self.slopes;
        Varied {
            system: self.system.transform(epoch),
            slopes: [transformed, own],
        }
    }
    fn check(&self, n: usize) -> Result<(), Mismatch> {
        self.system.check(n - 1)
    }
    fn layout(&self, out: &mut Vec<i64>) {
        self.system.layout(out);
    }
    fn parameters(&self, visit: &mut dyn FnMut(Parameter<'_>)) {
        self.system.parameters(visit);
    }
    #[inline(always)]
    fn invariant<T: Real>(&self, index: usize, c: &[T::Parameter], t: T, p: &[T], q: &[T]) -> T {
        (self.system)
            .invariant(index, &self.at(c, q[0]), Free(t), rest(p), rest(q))
            .0
    }
}

impl<H: fmt::Debug> fmt::Debug for Varied<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.system.fmt(f)
    }
}
