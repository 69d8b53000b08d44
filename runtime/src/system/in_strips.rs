//! The choice of [`Kernels::in_strips`], for a long system in a number type that has no lanes of its own.

use super::kernels::{Kernels, Time, job};
use super::model::{Model, outline};
use crate::arithmetic::{Isa, Lanes, Level, Number, Task};

/// The shortest `p` for which strips are faster than one iteration after another.
const SHORTEST: usize = 32;

/// Whether a system can be long enough for strips.
pub const fn may_have_strips<K: Kernels>() -> bool {
    K::STRUCTURE.strips && !matches!(K::LENGTH, Some(..SHORTEST))
}

struct Call<'a, K, const JOB: u8> {
    system: &'a K,
    constants: &'a [f64],
    t: Time<f64>,
    inputs: [&'a [f64]; 4],
    outputs: [&'a mut [f64]; 2],
}

impl<K: Kernels, const JOB: u8> Task for Call<'_, K, JOB> {
    type Output = f64;

    fn run<I: Isa>(self) -> f64 {
        outline!(
            Lanes<I>,
            (self.system).in_strips::<Lanes<I>, JOB>(
                self.constants,
                self.t,
                self.inputs,
                self.outputs
            )
        )
    }
}

impl<K: Kernels, P: Copy> Model<K, P> {
    /// Whether its kernels run in strips, if they are asked for plain numbers.
    #[inline(always)]
    pub fn has_strips(&self) -> bool {
        may_have_strips::<K>() && self.n() >= SHORTEST
    }

    /// See [`Kernels::in_strips`]. `T` must be [plain](Number::PLAIN).
    #[inline(always)]
    pub(super) fn in_strips<T: Number<Parameter = P>, const JOB: u8>(
        &self,
        t: Time<T>,
        inputs: [&[T]; 4],
        outputs: [&mut [T]; 2],
    ) -> f64 {
        dispatch(Call::<K, JOB> {
            system: &self.system,
            constants: T::plain_parameters(&self.constants),
            t: t.map(|t| t.plain()),
            inputs: inputs.map(T::as_plain),
            outputs: outputs.map(T::as_plain_mut),
        })
    }

    /// [`Kernels::gradient`] in strips.
    #[inline(always)]
    pub(super) fn gradient_in_strips<T: Number<Parameter = P>, const DP: bool, const DQ: bool>(
        &self,
        t: Time<T>,
        [p, q]: [&[T]; 2],
        [dp, dq]: [&mut [T]; 2],
    ) {
        let inputs = [p, q, &[], &[]];
        if const { !K::STRUCTURE.separable } {
            self.in_strips::<T, { job::GRADIENT }>(t, inputs, [dp, dq]);
        }
        if const { K::STRUCTURE.separable && DP } {
            self.in_strips::<T, { job::VELOCITY }>(t, inputs, [dp, &mut []]);
        }
        if const { K::STRUCTURE.separable && DQ } {
            self.in_strips::<T, { job::SLOPE }>(t, inputs, [&mut [], dq]);
        }
    }
}

#[inline(never)]
fn dispatch(call: impl Task<Output = f64>) -> f64 {
    Level::usable().dispatch(call)
}
