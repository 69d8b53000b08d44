//! The kernels of a long system in plain numbers, whose loops take eight iterations at a time and run on threads.

use std::sync::Arc;

use crate::arithmetic::{Isa, Kind, Lanes, Level, Task};
use crate::system::general::row_mut;
use crate::system::kernels::job;
use crate::system::model::outline;
use crate::system::spans::each;
use crate::system::{Compiled, Inputs, Kernel, Kernels, Time, is_finite, special};

/// Whether the p of `K` can be long enough.
pub const fn may_have<K: Kernels>() -> bool {
    match (K::STRUCTURE.strips, K::LENGTH) {
        (Some(shortest), Some(length)) => length >= shortest,
        (strips, _) => strips.is_some(),
    }
}

pub struct InStrips<K> {
    pub system: Arc<K>,
    /// The kernels that have no strips.
    pub others: Arc<dyn Compiled>,
}

/// The arguments of [`Kernels::in_strips`].
struct Call<'a, K, const JOB: u8>(&'a K, &'a Inputs<'a>, [&'a mut [f64]; 2]);

impl<K: Kernels, const JOB: u8> Task for Call<'_, K, JOB> {
    type Output = f64;

    fn run<I: Isa>(self) -> f64 {
        let Call(system, inputs, outputs) = self;
        let [now, side] = inputs.t.try_into().unwrap_or_default();
        let (vp, vq) = inputs.v.split_at(inputs.v.len() / 2);
        let (t, lists) = (Time { now, side }, [inputs.p, inputs.q, vp, vq]);
        outline!(
            Lanes<I>,
            system.in_strips::<Lanes<I>, JOB>(inputs.c, t, lists, outputs)
        )
    }
}

impl<K: Kernels> InStrips<K> {
    #[inline(never)]
    fn call<const JOB: u8>(&self, inputs: &Inputs<'_>, [dp, dq]: [&mut [f64]; 2]) -> f64 {
        let call = Call::<K, JOB>(&self.system, inputs, [dp, dq]);
        Level::usable()
            .with_lanes(call)
            .expect("strips are for a level with lanes")
    }

    fn at_point(&self, kernel: Kernel, inputs: &Inputs<'_>, first: &mut [f64], second: &mut [f64]) {
        match kernel {
            Kernel::Energy => first[0] = self.call::<{ job::VALUE }>(inputs, [&mut [], &mut []]),
            Kernel::HessianProduct => _ = self.call::<{ job::PRODUCT }>(inputs, [first, second]),
            Kernel::Velocity if const { K::STRUCTURE.separable } => {
                _ = self.call::<{ job::VELOCITY }>(inputs, [first, &mut []])
            }
            Kernel::Slope if const { K::STRUCTURE.separable || K::STRUCTURE.gyroscopic } => {
                self.call::<{ job::SLOPE }>(inputs, [&mut [], first]);
            }
            Kernel::Flow if const { K::STRUCTURE.splits() } => {
                self.call::<{ job::VELOCITY }>(inputs, [second, &mut []]);
                self.call::<{ job::SLOPE }>(inputs, [&mut [], first]);
                negate(first);
            }
            Kernel::Flow if const { !K::STRUCTURE.splits() } => {
                self.call::<{ job::GRADIENT }>(inputs, [second, first]);
                negate(first);
            }
            _ => return self.others.run(kernel, inputs, first, second),
        }
        if K::STRUCTURE.special_points && !(is_finite(first) && is_finite(second)) {
            special::mend(self.kind(), kernel, inputs, first, second);
        }
    }
}

fn negate(block: &mut [f64]) {
    type W = f64;
    each!(block[_] = |x| -x);
}

impl<K: Kernels> Compiled for InStrips<K> {
    fn kind(&self) -> Kind {
        self.others.kind()
    }

    fn run(&self, kernel: Kernel, inputs: &Inputs<'_>, first: &mut [f64], second: &mut [f64]) {
        if inputs.rows == 1 {
            return self.at_point(kernel, inputs, first, second);
        }
        for k in 0..inputs.rows {
            self.at_point(
                kernel,
                &inputs.row(k),
                row_mut(first, k, inputs.rows),
                row_mut(second, k, inputs.rows),
            );
        }
    }

    fn others(&self) -> Option<&dyn Compiled> {
        Some(&*self.others)
    }
}
