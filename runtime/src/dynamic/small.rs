//! The innermost loops for small systems with machine code: once for each size and form, which they then know.
//!
//! They are the loops that the macro would inline its kernels into. Here they keep their numbers in registers through
//! [bare](super::bare) calls.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::sync::Arc;

use super::bare::REGISTERS;
use super::source::Instance;
use crate::arithmetic::{Isa, Lanes, Level, Number, Task};
use crate::methods::runge_kutta::{Form, RungeKutta};
use crate::methods::splitting::KickDrift;
use crate::stepping::Cruise;
use crate::system::field::{Code, InlinedLoop, Loop, Own, called};
use crate::system::model::Times;
use crate::system::{Bare, Compiled, Kernel, Model, Source, Structure};

/// H = |p|²/2 + V, the same with masses, T(p) + V, A(p, q) + V, any H, a Poisson system, and
/// masses with a force.
const UNIT_MASSES: u8 = 0;
const MASSES: u8 = 1;
const SEPARABLE: u8 = 2;
const GYROSCOPIC: u8 = 3;
const GENERAL: u8 = 4;
const POISSON: u8 = 5;
const FORCED: u8 = 6;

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
            separable: FORM <= SEPARABLE || FORM == FORCED,
            forced: FORM == FORCED,
            integrals: (FORM == FORCED) as usize,
            quadratic_kinetic: FORM <= MASSES,
            diagonal_kinetic: FORM <= MASSES,
            gyroscopic: FORM == GYROSCOPIC,
            poisson: FORM == POISSON,
            time_dependent: true,
            // Of these, the loops read only those that `own_loop` tests.
            plain_flow: false,
            force_jumps: false,
            driven: true,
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
        if matches!(kernel, Kernel::Rates) {
            return model.run(kernel, (1, times), [p, q, &[]], [first, second]);
        } else if const { FORM <= MASSES || FORM == FORCED } && matches!(kernel, Kernel::Velocity) {
            for i in 0..N {
                first[i] = if FORM != UNIT_MASSES {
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
        // SAFETY: the loop's caller holds the kernels, which are in its type of number and for the `model`'s constants.
        if unsafe { bare.call::<I, W>(model.constants(), t, &mut x) } != 0 {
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

/// Kicks and drifts with these kernels, for `N` numbers in q.
struct Kicks<I, const N: usize>(Arc<dyn Compiled>, PhantomData<I>);

impl<I: Isa, const N: usize> InlinedLoop<KickDrift<I::Scalar>> for Kicks<I, N> {
    fn run(
        &self,
        routine: &mut KickDrift<I::Scalar>,
        input: &mut Option<Cruise<'_, I::Scalar>>,
    ) -> i64 {
        let [Some(slope), Some(velocity)] =
            [Kernel::Slope, Kernel::Velocity].map(|own| self.0.bare(own))
        else {
            return called(routine, input);
        };
        let (kernels, masses, level) = ([slope, velocity], [1.0; N], PhantomData);
        solve(
            routine,
            Small::<I, N, SEPARABLE> {
                kernels,
                masses,
                level,
            },
            input,
        )
    }
}

#[inline(always)]
fn solve<L: Loop>(routine: &mut L, code: impl Code, input: &mut Option<L::Input<'_>>) -> L::Output {
    L::Number::vectorized(
        #[inline(always)]
        || routine.run(code, input.take().expect("an input")),
    )
}

/// Looks for a loop of a type, for a system with so many numbers in q, and of a form.
struct Find<'a>(TypeId, &'a Instance, usize, u8);

impl Task for Find<'_> {
    type Output = Option<Box<dyn Any>>;

    fn run<I: Isa>(self) -> Self::Output {
        let Find(loop_type, system, n, form) = self;
        if loop_type == TypeId::of::<KickDrift<I::Scalar>>()
            && form <= SEPARABLE
            && !system.facts().structure.bounded
        {
            let kernels = system.compiled(I::Scalar::KIND, n)?;
            return Some(Box::new(Own::<KickDrift<I::Scalar>>(Some(match n {
                1 => Arc::new(Kicks::<I, 1>(kernels, PhantomData)),
                2 => Arc::new(Kicks::<I, 2>(kernels, PhantomData)),
                3 => Arc::new(Kicks::<I, 3>(kernels, PhantomData)),
                _ => return None,
            }))));
        }
        macro_rules! among {
            ($($form:ident: $($n:literal),*;)*) => {
                match (form, n) {
                    _ if loop_type != TypeId::of::<Stages<I>>() => return None,
                    $($(($form, $n) => Arc::new(Solve::<$n, $form>),)*)*
                    _ => return None,
                }
            };
        }
        Some(Box::new(Own::<Stages<I>>(Some(among! {
            MASSES: 1, 2, 3;
            SEPARABLE: 2, 3;
            GYROSCOPIC: 2, 3;
            GENERAL: 1, 2, 3;
            POISSON: 3, 4;
            FORCED: 1, 2, 3;
        }))))
    }
}

/// The [`Own`] loop of this type, if there is one for this `system` and `n` numbers in q.
pub fn own_loop(loop_type: TypeId, system: &Instance, n: usize) -> Option<Box<dyn Any>> {
    let own = system.facts().structure;
    let form = match Form::of(&own) {
        _ if own.sided || own.kinks || own.clocked => return None,
        Form::Partitioned if own.forced && own.diagonal_kinetic && own.integrals == 1 => FORCED,
        _ if own.integrals > 0 => return None,
        _ if own.poisson => POISSON,
        Form::Nystrom => MASSES,
        Form::Separable => SEPARABLE,
        Form::Gyroscopic => GYROSCOPIC,
        Form::General | Form::Partitioned => GENERAL,
    };
    Level::usable().with_lanes(Find(loop_type, system, n, form))?
}
