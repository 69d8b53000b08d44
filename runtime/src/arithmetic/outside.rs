//! Functions that are known by their values in `f64`, and by formulas for their derivatives.
//!
//! The macro writes an [`Outside`] for each special function that a system calls, and for each function whose derivative
//! the user has stated. The formulas may call such functions again, so they give derivatives of every order.

use std::any::TypeId;

use super::{Dual, Exact, Number, Real, Trace};

/// The most arguments.
pub const ARGUMENTS: usize = 8;

/// A function of `N` reals. It has derivatives in at most three, and the others never change.
pub trait Outside<const N: usize>: 'static {
    /// What the user calls it, if the derivatives are theirs.
    const STATED: Option<&'static str>;
    /// The arguments in which it has derivatives.
    const VARIES: [bool; N];

    /// f(x), for `N` numbers.
    fn value(x: &[f64]) -> f64;
    /// ∂f/∂xᵢ, or zero for an argument that never changes.
    fn partials<T: Real>(x: [T; N]) -> [T; N];
}

/// An [`Outside`] as a value, for a tape.
#[derive(Clone, Copy, Debug)]
pub struct Erased {
    pub(super) id: TypeId,
    pub(super) partials: fn(&[Trace]) -> Vec<Trace>,
    value: fn(&[f64]) -> f64,
    dual: fn(&[Dual<f64>]) -> Dual<f64>,
    pub(super) exact: fn(&[Exact]) -> Exact,
}

fn all<T: Copy, const N: usize>(x: &[T]) -> [T; N] {
    std::array::from_fn(|i| x[i])
}

impl Erased {
    pub(super) fn of<F: Outside<N>, const N: usize>() -> Erased {
        const { assert!(N <= ARGUMENTS) };
        Erased {
            id: TypeId::of::<F>(),
            partials: |x| F::partials(all(x)).to_vec(),
            value: F::value,
            dual: |x| Real::outside::<F, N>(all(x)),
            exact: |x| Real::outside::<F, N>(all(x)),
        }
    }

    /// f(x), in one lane after another.
    pub(super) fn by_lane<T: Number>(&self, x: &[T]) -> T {
        let (mut y, mut own) = (x[0], [Dual::from(0.0); ARGUMENTS]);
        for lane in 0..T::LANES {
            for (own, x) in own.iter_mut().zip(x) {
                (own.value, own.slope) = (x.slot(lane, 0), x.slot(lane, T::PARTS - 1));
            }
            let result = match T::PARTS {
                1 => (self.value)(&own.map(|x| x.value)[..x.len()]).into(),
                _ => (self.dual)(&own[..x.len()]),
            };
            (0..T::PARTS).for_each(|part| y.set_slot(lane, part, result.slot(0, part)));
        }
        y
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
