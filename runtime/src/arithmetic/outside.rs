//! Functions that are known by their values in `f64`, and by formulas for their derivatives.
//!
//! The macro writes an [`Outside`] for each special function that a system calls, and for each function whose derivative
//! the user has stated. A table is one too. The formulas may call such functions again, so they give derivatives of every order.

use std::any::TypeId;
use std::fmt;
use std::sync::Arc;

use super::{Dual, Exact, Flaw, Number, Real, Sharp, Trace};

/// The most arguments.
pub const ARGUMENTS: usize = 8;

/// A real that is nothing but an `f64` in each lane.
pub trait Plain: Real {
    /// The lanes.
    fn lanes(&self) -> &[f64];
    /// The same, to be changed.
    fn lanes_mut(&mut self) -> &mut [f64];
}

impl Plain for f64 {
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        std::slice::from_ref(self)
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }
}

/// A function of `N` reals. It has derivatives in at most three, and the others never change.
pub trait Outside<const N: usize>: Clone + Send + Sync + 'static {
    /// What the user calls it, if the derivatives are theirs.
    fn stated(&self) -> Option<&'static str> {
        None
    }
    /// The arguments in which it has derivatives.
    fn varies(&self) -> [bool; N];
    /// f(x).
    fn value(&self, x: [f64; N]) -> f64;
    /// The same in all lanes, if it has a way that beats a call for each.
    #[inline(always)]
    fn in_lanes<T: Plain>(&self, _x: [T; N]) -> Option<T> {
        None
    }
    /// ∂f/∂xᵢ, or zero for an argument that never changes.
    fn partials<T: Real>(&self, x: [T; N]) -> [T; N];
    /// Visits the arguments of the sharp functions in it, as far as they are known.
    fn sharp_arguments(&self, _x: [f64; N], _visit: impl FnMut(Sharp, f64)) {}
    /// Tells functions of one type apart.
    fn identity(&self) -> usize {
        0
    }
    /// How far rounding that is built into it makes it ripple near `x`.
    fn ripple(&self, _x: [f64; N]) -> f64 {
        0.0
    }
    /// Why it has no value at `x`, if it can say.
    fn flaw(&self, _x: [f64; N]) -> Option<Flaw> {
        None
    }
}

/// What a tape asks of an [`Outside`].
pub(super) trait Methods: Send + Sync {
    fn id(&self) -> (TypeId, usize);
    fn partials(&self, x: &[Trace]) -> Vec<Trace>;
    fn value(&self, x: &[f64]) -> f64;
    fn dual(&self, x: &[Dual<f64>]) -> Dual<f64>;
    fn exact(&self, x: &[Exact]) -> Exact;
}

struct WithArity<F, const N: usize>(F);

fn all<T: Copy, const N: usize>(x: &[T]) -> [T; N] {
    std::array::from_fn(|i| x[i])
}

impl<F: Outside<N>, const N: usize> Methods for WithArity<F, N> {
    fn id(&self) -> (TypeId, usize) {
        (TypeId::of::<F>(), self.0.identity())
    }
    fn partials(&self, x: &[Trace]) -> Vec<Trace> {
        self.0.partials(all(x)).to_vec()
    }
    fn value(&self, x: &[f64]) -> f64 {
        self.0.value(all(x))
    }
    fn dual(&self, x: &[Dual<f64>]) -> Dual<f64> {
        Real::outside(&self.0, all(x))
    }
    fn exact(&self, x: &[Exact]) -> Exact {
        Real::outside(&self.0, all(x))
    }
}

/// An [`Outside`] of any type, for a tape.
#[derive(Clone)]
pub struct Erased(pub(super) Arc<dyn Methods>);

impl Erased {
    pub(super) fn of<F: Outside<N>, const N: usize>(f: &F) -> Erased {
        const { assert!(N <= ARGUMENTS) };
        Erased(Arc::new(WithArity::<F, N>(f.clone())))
    }

    /// f(x), in one lane after another.
    pub(super) fn by_lane<T: Number>(&self, x: &[T]) -> T {
        let (mut y, mut own) = (x[0], [Dual::from(0.0); ARGUMENTS]);
        for lane in 0..T::LANES {
            for (own, x) in own.iter_mut().zip(x) {
                (own.value, own.slope) = (x.slot(lane, 0), x.slot(lane, T::PARTS - 1));
            }
            let result = match T::PARTS {
                1 => self.0.value(&own.map(|x| x.value)).into(),
                _ => self.0.dual(&own),
            };
            (0..T::PARTS).for_each(|part| y.set_slot(lane, part, result.slot(0, part)));
        }
        y
    }
}

impl fmt::Debug for Erased {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.id().fmt(f)
    }
}

/// Two names of one function.
#[diagnostic::on_unimplemented(
    message = "`hamiltonian!` took this for the function of that name in `hamiltonian_runtime::special`",
    label = "this is another function",
    note = "call the one in `special`, or state this one's derivative with `#[derivative(of = …)]` in a block"
)]
pub trait Same<F> {}

impl<F> Same<F> for F {}

/// Compiles only if the path that the user `_wrote` leads to the function that the macro `_meant`.
pub fn is_same<F, G: Same<F>>(_meant: F, _wrote: G) {}
