//! The solve of a step's stages for small systems with machine code: once for each size and form, which it then knows.
//!
//! It is the loop that the macro would inline its kernels into. Here it keeps its vectors in registers through [bare](super::bare) calls.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::sync::Arc;

use bytemuck::{cast_mut, cast_ref};

use super::bare::REGISTERS;
use crate::arithmetic::{Isa, Lanes, Level, Number, Task};
use crate::methods::runge_kutta::RungeKutta;
use crate::system::field::{Code, InlinedLoop, Loop, Own, called};
use crate::system::model::Times;
use crate::system::{Bare, Kernel, Model, Structure};

/// H = |p|²/2 + V, the same with masses, T(p) + V, A(p, q) + V, any H, and a Poisson system.
const UNIT_MASSES: u8 = 0;
const MASSES: u8 = 1;
const SEPARABLE: u8 = 2;
const GYROSCOPIC: u8 = 3;
const GENERAL: u8 = 4;
const POISSON: u8 = 5;

/// The kernels of a system of this `FORM` with `N` numbers in q.
#[derive(Clone, Copy)]
struct Small<I, const N: usize, const FORM: u8> {
    /// The force or the flow, and the velocity or the linear part if it has one.
    kernels: [Bare; 2],
    /// The diagonal of M.
    masses: [f64; N],
    level: PhantomData<I>,
}

impl<I: Isa, const N: usize, const FORM: u8> Code for Small<I, N, FORM> {
    const KNOWN: Option<(usize, Structure)> = Some((
        N,
        Structure {
            separable: FORM <= SEPARABLE,
            quadratic_kinetic: FORM <= MASSES,
            diagonal_kinetic: FORM <= MASSES,
            gyroscopic: FORM == GYROSCOPIC,
            poisson: FORM == POISSON,
            time_dependent: true,
            // The solve reads `sided`, `kinks` and `clocked`, and no other of these.
            band: None,
            constrained: false,
            degree: None,
            operations: 0,
            closed_forms: false,
            jumps: false,
            kinks: false,
            special_points: false,
            cusps: false,
            bounded: false,
            sided: false,
            time_switches: false,
            state_switches: false,
            sharp: false,
            strips: None,
            nested: false,
            near_pairs: false,
            tabulated: false,
            clocked: false,
        },
    ));
    const CLOSED_FORMS: bool = false;

    #[inline(always)]
    fn run<W: Number>(
        self,
        model: &Model<W>,
        kernel: Kernel,
        (_, times): (usize, &[Times<W>]),
        [p, q, _]: [&[W]; 3],
        [first, second]: [&mut [W]; 2],
    ) {
        if const { FORM <= MASSES } && matches!(kernel, Kernel::Velocity) {
            for i in 0..N {
                first[i] = if FORM == MASSES {
                    p[i] * self.masses[i].into()
                } else {
                    p[i]
                };
            }
            return;
        }
        let bare = self.kernels[usize::from(matches!(kernel, Kernel::Velocity | Kernel::FormFlow))];
        let never = [W::zeroed(); 2];
        let (mut x, inputs) = ([W::zeroed(); REGISTERS], p.len() + q.len());
        x[..p.len()].copy_from_slice(p);
        x[p.len()..inputs].copy_from_slice(q);
        let (given, t) = (x, times.first().unwrap_or(&never));
        // SAFETY: the `model` holds the kernels, and their constants.
        if unsafe { bare.call::<I>(model.constants(), cast_ref(t), cast_mut(&mut x)) } != 0 {
            // Copies keep `x` out of memory.
            let (mut copy, lengths) = (given, [p.len(), q.len(), first.len(), second.len()]);
            with_limits(model, kernel, times, &mut copy, lengths);
            x = copy;
        }
        first.copy_from_slice(&x[..first.len()]);
        second.copy_from_slice(&x[first.len()..][..second.len()]);
    }
}

/// Asks again, by the way that knows the limits at special points.
#[cold]
#[inline(never)]
fn with_limits<W: Number>(
    model: &Model<W>,
    kernel: Kernel,
    t: &[Times<W>],
    y: &mut [W; REGISTERS],
    [p, q, first, second]: [usize; 4],
) {
    let x = *y;
    let outputs = y[..first + second].split_at_mut(first).into();
    model.run(kernel, (1, t), [&x[..p], &x[p..][..q], &[]], outputs);
}

type Stages<I> = RungeKutta<Lanes<I>>;

/// The solve for systems with `N` numbers in q, of a `FORM` up to its masses.
struct Solve<const N: usize, const FORM: u8>;

impl<I: Isa, const N: usize, const FORM: u8> InlinedLoop<Stages<I>> for Solve<N, FORM> {
    fn run(&self, routine: &mut Stages<I>, input: &mut Option<<Stages<I> as Loop>::Input<'_>>) {
        let bare = |kernel| routine.model.kernels.bare(kernel);
        let first = bare(if FORM < GENERAL {
            Kernel::Slope
        } else {
            Kernel::Flow
        });
        let second = match FORM {
            SEPARABLE => bare(Kernel::Velocity),
            GYROSCOPIC => bare(Kernel::FormFlow),
            _ => first,
        };
        let (Some(first), Some(second)) = (first, second) else {
            return called(routine, input);
        };
        let masses = std::array::from_fn(|i| routine.diagonal.get(i).map_or(1.0, Number::plain));
        let (kernels, level) = ([first, second], PhantomData);
        if const { FORM == MASSES } && masses == [1.0; N] {
            return solve(
                routine,
                Small::<I, N, UNIT_MASSES> {
                    kernels,
                    masses,
                    level,
                },
                input,
            );
        }
        solve(
            routine,
            Small::<I, N, FORM> {
                kernels,
                masses,
                level,
            },
            input,
        );
    }
}

#[inline(always)]
fn solve<L: Loop>(routine: &mut L, code: impl Code, input: &mut Option<L::Input<'_>>) -> L::Output {
    L::Number::vectorized(
        #[inline(always)]
        || routine.run(code, input.take().expect("an input")),
    )
}

/// The [`Own`] loop of this type, if there is one for this `structure` and `n` numbers in q.
pub fn own_loop(loop_type: TypeId, structure: Structure, n: usize) -> Option<Box<dyn Any>> {
    struct Find(TypeId, u8, usize);

    impl Task for Find {
        type Output = Option<Box<dyn Any>>;

        fn run<I: Isa>(self) -> Self::Output {
            macro_rules! among {
                ($($form:ident: $($n:literal),*;)*) => {
                    match (self.1, self.2) {
                        _ if self.0 != TypeId::of::<Stages<I>>() => return None,
                        $($(($form, $n) => Arc::new(Solve::<$n, $form>),)*)*
                        _ => return None,
                    }
                };
            }
            let solve: Arc<dyn InlinedLoop<Stages<I>>> = among! {
                MASSES: 1, 2, 3;
                SEPARABLE: 2, 3;
                GYROSCOPIC: 2, 3;
                GENERAL: 1, 2, 3;
                POISSON: 3, 4;
            };
            Some(Box::new(Own(Some(solve))))
        }
    }

    let form = match structure {
        Structure { sided: true, .. }
        | Structure { kinks: true, .. }
        | Structure { clocked: true, .. } => return None,
        Structure { poisson: true, .. } => POISSON,
        Structure {
            diagonal_kinetic: true,
            ..
        } => MASSES,
        Structure {
            separable: true, ..
        } => SEPARABLE,
        Structure {
            gyroscopic: true, ..
        } => GYROSCOPIC,
        _ => GENERAL,
    };
    Level::usable().with_lanes(Find(loop_type, form, n))?
}
