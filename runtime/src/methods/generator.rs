//! The gradient of a generating function S = K₁h + … + Kᵣhʳ, from the kernels that the macro emits.

use crate::arithmetic::Number;
use crate::system::kernels::Kernels;
use crate::system::model::{Model, kernel};
use crate::system::shape::Shape;

/// Where a generating function is evaluated, besides (u, v).
#[derive(Clone, Copy)]
pub struct Setting<W> {
    pub lambda: W,
    /// The time coordinate of v: t + (1 − λ)h.
    pub t: W,
    pub h: f64,
}

/// The map from (u, v) to the increment (−∂S/∂v, ∂S/∂u).
pub trait Generator<W: Number>: Send + Sync + 'static {
    type Shape: Shape;
    /// Whether the outputs still lack their factors −h and h. The caller folds those into
    /// multiplications that it does anyway.
    const UNSCALED: bool = false;
    /// Whether `dp` depends on v alone, and `dq` on u alone.
    const SEPARABLE: bool = false;

    /// The degrees of freedom.
    fn n(&self) -> usize;

    /// Writes the increment. A separable generator writes `dp` only if `DP`, and `dq` only if `DQ`.
    fn evaluate<const DP: bool, const DQ: bool>(
        &mut self,
        setting: Setting<W>,
        u: &[W],
        v: &[W],
        dp: &mut [W],
        dq: &mut [W],
    );
}

/// S cut after K_R in closed form, for R = 1, 2 or 3.
pub struct Closed<K, W: Number, const R: usize>(pub Model<K, W::Parameter>);

impl<K: Kernels, W: Number, const R: usize> Generator<W> for Closed<K, W, R> {
    type Shape = K::Shape;
    const UNSCALED: bool = R == 1;
    const SEPARABLE: bool = R == 1 && K::STRUCTURE.separable;

    #[inline(always)]
    fn n(&self) -> usize {
        self.0.n()
    }

    #[inline(always)]
    fn evaluate<const DP: bool, const DQ: bool>(
        &mut self,
        Setting { lambda, t, h }: Setting<W>,
        u: &[W],
        v: &[W],
        dp: &mut [W],
        dq: &mut [W],
    ) {
        let model = &self.0;
        if const { R == 1 } {
            model.gradient::<W, DQ, DP>(t, u, v, dq, dp);
        } else {
            kernel::<K, W, ()>(
                #[inline(always)]
                || {
                    model.system.increment::<W, R>(
                        &model.constants,
                        lambda,
                        h.into(),
                        t,
                        u,
                        v,
                        dp,
                        dq,
                    )
                },
            );
        }
    }
}
