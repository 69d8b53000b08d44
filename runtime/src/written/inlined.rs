//! The innermost loops of the schemes, with the kernels of one small system inlined.

#![cfg_attr(all(debug_assertions, not(test)), expect(dead_code))]

use std::any::Any;
use std::sync::Arc;

use super::pointwise::{leaping_points, negate};
use crate::arithmetic::limit::spoilt;
use crate::arithmetic::{Number, numbers};
use crate::system::field::{Code, InlinedLoop, Loop, Own, SHORT_IF_EXPLICIT, padded};
use crate::system::model::Times;
use crate::system::{Kernel, Kernels, Model, Structure, Time};

/// The kernels of `K`, with its `CLOSED_FORMS` or without. Where its type does not fix the length of q, that is `N`.
struct Inlined<'a, K, const N: usize, const CLOSED_FORMS: bool>(&'a K);

impl<K, const N: usize, const CLOSED_FORMS: bool> Copy for Inlined<'_, K, N, CLOSED_FORMS> {}

impl<K, const N: usize, const CLOSED_FORMS: bool> Clone for Inlined<'_, K, N, CLOSED_FORMS> {
    fn clone(&self) -> Self {
        *self
    }
}

const fn length<K: Kernels>(otherwise: usize) -> usize {
    match K::LENGTH {
        Some(n) => n,
        None => otherwise,
    }
}

impl<K: Kernels, const N: usize, const CLOSED_FORMS: bool> Code
    for Inlined<'_, K, N, CLOSED_FORMS>
{
    const KNOWN: Option<(usize, Structure)> = Some((length::<K>(N), K::STRUCTURE));
    const CLOSED_FORMS: bool = CLOSED_FORMS && K::STRUCTURE.closed_forms;

    #[inline(always)]
    fn leaps<W: Number>(self, model: &Model<W>, [now, side]: Times<W>, z: [&[W]; 2]) -> bool {
        leaping_points(
            self.0,
            numbers(model.constants()),
            Time { now, side },
            z,
            None,
        ) != 0
    }

    #[inline(always)]
    fn run<W: Number>(
        self,
        model: &Model<W>,
        kernel: Kernel,
        (rows, times): (usize, &[Times<W>]),
        [p, q, v]: [&[W]; 3],
        [first, second]: [&mut [W]; 2],
    ) {
        let (system, c, n) = (
            self.0,
            numbers::<W>(model.constants()),
            const { length::<K>(N) },
        );
        for row in 0..rows {
            let [now, side] = *times.get(row).unwrap_or(&[W::zeroed(); 2]);
            let (t, own) = (Time { now, side }, row * n..(row + 1) * n);
            let (p, q) = (
                p.get(own.clone()).unwrap_or_default(),
                q.get(own.clone()).unwrap_or_default(),
            );
            let width = if matches!(kernel, Kernel::Rates) {
                K::STRUCTURE.integrals
            } else {
                n
            };
            let (a, b) = (
                first
                    .get_mut(row * width..(row + 1) * width)
                    .unwrap_or_default(),
                second.get_mut(own).unwrap_or_default(),
            );
            match kernel {
                Kernel::Velocity if const { K::STRUCTURE.separable } => {
                    system.gradient::<W, true, false>(c, t, p, q, a, b)
                }
                Kernel::Slope if const { K::STRUCTURE.separable } => {
                    system.gradient::<W, false, true>(c, t, p, q, b, a)
                }
                Kernel::Slope if const { K::STRUCTURE.gyroscopic } => {
                    system.potential_slope(c, t, q, a)
                }
                Kernel::Rates if const { K::STRUCTURE.integrals > 0 } => system.rates(
                    c,
                    t,
                    p,
                    q,
                    #[inline(always)]
                    |k, _, rate| a[k] = rate,
                ),
                Kernel::Flow if const { !K::STRUCTURE.splits() } => {
                    system.gradient::<W, true, true>(c, t, p, q, b, a)
                }
                Kernel::FormFlow if const { K::STRUCTURE.gyroscopic } => {
                    system.form_gradient(c, p, q, b, a)
                }
                Kernel::FormProduct if const { K::STRUCTURE.gyroscopic } => {
                    system.form_product(c, p, q, b, a)
                }
                Kernel::Increment(2) if const { Self::CLOSED_FORMS } => {
                    system.increment::<W, 2>(c, v[0], v[1], t, p, q, a, b)
                }
                Kernel::Increment(_) if const { Self::CLOSED_FORMS } => {
                    system.increment::<W, 3>(c, v[0], v[1], t, p, q, a, b)
                }
                _ => unreachable!(),
            }
            if matches!(
                kernel,
                Kernel::Flow | Kernel::FormFlow | Kernel::FormProduct
            ) {
                negate(a);
            }
            let is_linear = K::STRUCTURE.quadratic_kinetic && matches!(kernel, Kernel::Velocity);
            if const { K::STRUCTURE.special_points }
                && !is_linear
                && kernel.takes_limits()
                && W::bits(spoilt(a) | spoilt(b)) != 0
            {
                // Copies keep the loop's own variables out of memory.
                let mut lists = [
                    padded::<W, SHORT_IF_EXPLICIT>(p),
                    padded(q),
                    padded(a),
                    padded(b),
                ];
                mend(
                    model,
                    kernel,
                    [now, side],
                    [p.len(), q.len(), a.len(), b.len()],
                    &mut lists,
                );
                a.copy_from_slice(&lists[2][..a.len()]);
                b.copy_from_slice(&lists[3][..b.len()]);
            }
        }
    }
}

/// Asks the kernel that knows the limits at special points.
#[cold]
#[inline(never)]
fn mend<W: Number>(
    model: &Model<W>,
    kernel: Kernel,
    t: Times<W>,
    [np, nq, na, nb]: [usize; 4],
    [p, q, a, b]: &mut [[W; SHORT_IF_EXPLICIT]; 4],
) {
    model.run(
        kernel,
        (1, &[t]),
        [&p[..np], &q[..nq], &[]],
        [&mut a[..na], &mut b[..nb]],
    );
}

struct WithKernels<K, const N: usize, const CLOSED_FORMS: bool>(Arc<K>);

impl<L: Loop, K: Kernels, const N: usize, const CLOSED_FORMS: bool> InlinedLoop<L>
    for WithKernels<K, N, CLOSED_FORMS>
{
    fn run(&self, routine: &mut L, input: &mut Option<L::Input<'_>>) -> L::Output {
        L::Number::vectorized(
            #[inline(always)]
            || {
                routine.run(
                    Inlined::<K, N, CLOSED_FORMS>(&self.0),
                    input.take().expect("an input"),
                )
            },
        )
    }
}

/// The sizes of a system for which it gets loops of its own. These are types, since rustc walks through all the code behind an `if const`.
pub trait Size {
    /// The loop `L` for `n` numbers in q.
    fn inlined<L: Loop, K: Kernels, const CLOSED_FORMS: bool>(
        _system: &Arc<K>,
        _n: usize,
    ) -> Option<Box<dyn Any>> {
        None
    }
}

/// The one that its types fix.
pub struct Fixed;
/// Those of a plane and of space, for slices.
pub struct Sliced;
/// None: its force outweighs a call.
pub struct Large;

impl Size for Large {}

// Without optimisation they would gain nothing.
impl Size for Fixed {
    #[cfg(any(test, not(debug_assertions)))]
    fn inlined<L: Loop, K: Kernels, const CLOSED_FORMS: bool>(
        system: &Arc<K>,
        _: usize,
    ) -> Option<Box<dyn Any>> {
        if const { length::<K>(0) <= L::LONGEST && K::STRUCTURE.integrals <= SHORT_IF_EXPLICIT } {
            return WithKernels::<K, 0, CLOSED_FORMS>::boxed::<L>(system);
        }
        None
    }
}

impl Size for Sliced {
    #[cfg(any(test, not(debug_assertions)))]
    fn inlined<L: Loop, K: Kernels, const CLOSED_FORMS: bool>(
        system: &Arc<K>,
        n: usize,
    ) -> Option<Box<dyn Any>> {
        match n {
            _ if K::STRUCTURE.integrals > SHORT_IF_EXPLICIT => None,
            2 => WithKernels::<K, 2, CLOSED_FORMS>::boxed::<L>(system),
            3 => WithKernels::<K, 3, CLOSED_FORMS>::boxed::<L>(system),
            _ => None,
        }
    }
}

impl<K: Kernels, const N: usize, const CLOSED_FORMS: bool> WithKernels<K, N, CLOSED_FORMS> {
    fn boxed<L: Loop>(system: &Arc<K>) -> Option<Box<dyn Any>> {
        Some(Box::new(Own::<L>(Some(Arc::new(Self(Arc::clone(system)))))))
    }
}
