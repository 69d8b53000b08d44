//! The macro's kernels in one type of number.

use std::marker::PhantomData;
use std::sync::Arc;

use crate::arithmetic::limit::spoilt;
use crate::arithmetic::{
    Kind, Lane, Number, ROW, Real, Sharp, leaps, numbers, numbers_mut, slots_mut,
};
use crate::system::model::outline;
use crate::system::scratch::Scratch;
use crate::system::{Compiled, Inputs, Kernel, Kernels, Time, general, special};

/// Those of `K` that steps need, in the type `T`.
pub struct Pointwise<K, T>(pub Arc<K>, pub PhantomData<T>);

/// The length of a row, in one of the lists of a kernel.
#[derive(Clone, Copy)]
enum Width {
    Empty,
    One,
    /// That of q.
    Block,
    /// That of p, which a Poisson system lacks.
    Momenta,
    Integrals,
}

use Width::{Block, Empty, Momenta, One};

const OF_FLOW: [Width; 4] = [Momenta, Block, Momenta, Block];
const OF_NUMBER: [Width; 4] = [Momenta, Block, One, Empty];

/// One point.
struct Point<'a, T> {
    c: &'a [T],
    t: Time<T>,
    p: &'a [T],
    q: &'a [T],
}

impl<K: Kernels, T: Number> Pointwise<K, T> {
    /// Whether states are of this type, and not only stages.
    const HOLDS_STATES: bool = T::WIDTH == 1;

    /// The point in a `row`, whose p and q have these `lengths`.
    #[inline(always)]
    fn point<'a>(inputs: &Inputs<'a>, row: usize, [np, nq]: [usize; 2]) -> Point<'a, T> {
        let [now, side] = *numbers(inputs.t).get(row).unwrap_or(&[T::from(0.0); 2]);
        let (p, q) = (
            &numbers(inputs.p)[row * np..][..np],
            &numbers(inputs.q)[row * nq..][..nq],
        );
        Point {
            c: numbers(inputs.c),
            t: Time { now, side },
            p,
            q,
        }
    }

    #[inline(always)]
    fn length(inputs: &Inputs<'_>, width: Width) -> usize {
        match width {
            Empty => 0,
            One => 1,
            Width::Integrals => K::STRUCTURE.integrals,
            Momenta if K::STRUCTURE.poisson => 0,
            Block | Momenta => K::LENGTH.unwrap_or(inputs.system.space().width()),
        }
    }

    /// Runs `body` on each row. The `widths` are those of p, q and the two outputs. A derivative that is spoilt is then `mended`.
    #[inline(always)]
    fn rows(
        (inputs, first, second): (&Inputs<'_>, &mut [f64], &mut [f64]),
        [wp, wq, wa, wb]: [Width; 4],
        mended: Option<Kernel>,
        body: impl Fn(Point<'_, T>, &mut [T], &mut [T]),
    ) {
        let lengths = [Self::length(inputs, wp), Self::length(inputs, wq)];
        let (na, nb) = (Self::length(inputs, wa), Self::length(inputs, wb));
        let (first, second) = (numbers_mut::<T>(first), numbers_mut::<T>(second));
        for row in 0..inputs.rows {
            let point = Self::point(inputs, row, lengths);
            let (a, b) = (&mut first[row * na..][..na], &mut second[row * nb..][..nb]);
            let input = if lengths[1] > 0 {
                point.q[0]
            } else {
                point.p[0]
            };
            body(point, a, b);
            if const { K::STRUCTURE.special_points }
                && let Some(kernel) = mended
                && T::bits((spoilt(a) | spoilt(b)) & input.eq(input)) != 0
            {
                special::mend(
                    T::KIND,
                    kernel,
                    &inputs.row(row),
                    slots_mut(a),
                    slots_mut(b),
                );
            }
        }
    }
}

#[inline(always)]
pub fn negate<T: Real>(block: &mut [T]) {
    for x in block {
        *x = -*x;
    }
}

/// [`Compiled::leaps`] where lanes are points.
#[inline(always)]
pub fn leaping_points<K: Kernels, T: Number>(
    system: &K,
    c: &[T],
    t: Time<T>,
    [p, q]: [&[T]; 2],
    only: Option<Sharp>,
) -> u64 {
    let mut lanes = T::Mask::from(false);
    system.sharp_arguments(
        c,
        t,
        p,
        q,
        #[inline(always)]
        |sharp, x: T| {
            if only.is_none_or(|only| only == sharp) {
                lanes = lanes | leaps(sharp, T::splat(x.item(0)), x);
            }
        },
    );
    T::bits(lanes)
}

/// Runs a kernel on the rows of a `call`, as a function of its own with the instructions of `T`.
macro_rules! rows {
    ($call:expr, $widths:expr, $mended:expr, |$x:ident, $a:pat_param, $b:pat_param| $body:expr) => {
        T::vectorized(
            #[inline(always)]
            move || {
                Pointwise::<K, T>::rows(
                    $call,
                    $widths,
                    $mended,
                    #[inline(always)]
                    |$x, $a, $b| $body,
                )
            },
        )
    };
}

impl<K: Kernels, T: Number> Compiled for Pointwise<K, T> {
    fn kind(&self) -> Kind {
        T::KIND
    }

    fn run(&self, kernel: Kernel, inputs: &Inputs<'_>, first: &mut [f64], second: &mut [f64]) {
        let system = &*self.0;
        let call = (inputs, &mut *first, &mut *second);
        match kernel {
            Kernel::Slope if const { K::STRUCTURE.separable } => {
                rows!(
                    call,
                    [Empty, Block, Block, Empty],
                    Some(kernel),
                    |x, out, _| {
                        system.gradient::<T, false, true>(x.c, x.t, &[], x.q, &mut [], out);
                    }
                )
            }
            Kernel::Slope if const { K::STRUCTURE.gyroscopic } => {
                rows!(
                    call,
                    [Empty, Block, Block, Empty],
                    Some(kernel),
                    |x, out, _| { system.potential_slope(x.c, x.t, x.q, out) }
                )
            }
            Kernel::Velocity if const { K::STRUCTURE.separable } => {
                let mended = const {
                    if K::STRUCTURE.quadratic_kinetic {
                        None
                    } else {
                        Some(Kernel::Velocity)
                    }
                };
                rows!(call, [Block, Empty, Block, Empty], mended, |x, out, _| {
                    system.gradient::<T, true, false>(x.c, x.t, x.p, &[], out, &mut []);
                })
            }
            Kernel::Force if const { K::STRUCTURE.forced && Self::HOLDS_STATES } => {
                rows!(
                    call,
                    [Momenta, Block, Block, Empty],
                    Some(kernel),
                    |x, out, _| system.force(x.c, x.t, x.p, x.q, out)
                )
            }
            Kernel::Rates if const { K::STRUCTURE.integrals > 0 } => {
                rows!(
                    call,
                    [Momenta, Block, Width::Integrals, Empty],
                    Some(kernel),
                    |x, out, _| {
                        system.rates(
                            x.c,
                            x.t,
                            x.p,
                            x.q,
                            #[inline(always)]
                            |k, _, rate| out[k] = rate,
                        );
                    }
                )
            }
            Kernel::Flow if const { !K::STRUCTURE.splits() } => {
                rows!(call, OF_FLOW, Some(kernel), |x, force, velocity| {
                    system.gradient::<T, true, true>(x.c, x.t, x.p, x.q, velocity, force);
                    negate(force);
                })
            }
            Kernel::FormFlow if const { K::STRUCTURE.gyroscopic } => {
                rows!(call, OF_FLOW, None, |x, force, velocity| {
                    system.form_gradient(x.c, x.p, x.q, velocity, force);
                    negate(force);
                })
            }
            Kernel::FormProduct if const { K::STRUCTURE.gyroscopic && Self::HOLDS_STATES } => {
                rows!(call, OF_FLOW, None, |x, force, velocity| {
                    system.form_product(x.c, x.p, x.q, velocity, force);
                    negate(force);
                })
            }
            Kernel::Outside if const { K::STRUCTURE.bounded && Self::HOLDS_STATES } => {
                rows!(call, OF_NUMBER, None, |x, out, _| out[0] =
                    system.outside(x.c, x.t.now, x.p, x.q))
            }
            Kernel::SidesDiffer if const { K::STRUCTURE.sided && Self::HOLDS_STATES } => {
                rows!(call, OF_NUMBER, None, |x, out, _| out[0] =
                    system.sides_differ(x.c, x.t, x.p, x.q))
            }
            _ => general::run(T::KIND, kernel, inputs, first, second),
        }
    }

    fn leaps(&self, inputs: &Inputs<'_>, only: Option<Sharp>) -> u64 {
        let lengths = [Self::length(inputs, Momenta), Self::length(inputs, Block)];
        if const {
            K::STRUCTURE.sharp
                && matches!(
                    T::KIND,
                    Kind {
                        lane: Lane::Point,
                        parts: 1
                    }
                )
        } {
            return outline!(T, {
                let x = Self::point(inputs, 0, lengths);
                leaping_points(&*self.0, x.c, x.t, [x.p, x.q], only)
            });
        } else if const { K::STRUCTURE.sharp && matches!(T::LANE, Lane::Member(ROW)) } {
            return outline!(T, {
                let (mut firsts, mut lanes) = (Scratch::new(0), T::Mask::from(false));
                for row in 0..inputs.rows {
                    let (x, mut k) = (Self::point(inputs, row, lengths), 0);
                    self.0.sharp_arguments(
                        x.c,
                        x.t,
                        x.p,
                        x.q,
                        #[inline(always)]
                        |sharp, x: T| {
                            let first = firsts.row(k);
                            if row == 0 {
                                *first = crate::arithmetic::Row::of(x).0;
                            }
                            lanes = lanes
                                | leaps(sharp, crate::arithmetic::Row(*first).load(), x.part(0));
                            k += 1;
                        },
                    );
                }
                T::bits(lanes)
            });
        }
        general::leaps(T::KIND, inputs, only)
    }
}

/// One more kernel beside the `others`: the maps of order 2 and 3 if `CLOSED_FORMS`, and else H.
pub struct Beside<K, T, const CLOSED_FORMS: bool> {
    pub system: Arc<K>,
    pub others: Arc<dyn Compiled>,
    pub number: PhantomData<T>,
}

impl<K: Kernels, T: Number> Compiled for Beside<K, T, true> {
    fn kind(&self) -> Kind {
        T::KIND
    }

    fn run(&self, kernel: Kernel, inputs: &Inputs<'_>, first: &mut [f64], second: &mut [f64]) {
        let (Kernel::Increment(order), &[lambda, h]) = (kernel, numbers::<T>(inputs.v)) else {
            return self.others.run(kernel, inputs, first, second);
        };
        let system = &*self.system;
        rows!(
            (inputs, first, second),
            OF_FLOW,
            None,
            |x, dp, dq| match order {
                2 => system.increment::<T, 2>(x.c, lambda, h, x.t, x.p, x.q, dp, dq),
                _ => system.increment::<T, 3>(x.c, lambda, h, x.t, x.p, x.q, dp, dq),
            }
        );
    }

    fn others(&self) -> Option<&dyn Compiled> {
        Some(&*self.others)
    }
}

impl<K: Kernels, T: Number> Compiled for Beside<K, T, false> {
    fn kind(&self) -> Kind {
        T::KIND
    }

    fn run(&self, kernel: Kernel, inputs: &Inputs<'_>, first: &mut [f64], second: &mut [f64]) {
        if kernel != Kernel::Energy {
            return self.others.run(kernel, inputs, first, second);
        }
        let system = &*self.system;
        rows!((inputs, first, second), OF_NUMBER, None, |x, out, _| out
            [0] =
            system.value(x.c, x.t.now, x.p, x.q));
    }

    fn others(&self) -> Option<&dyn Compiled> {
        Some(&*self.others)
    }
}
