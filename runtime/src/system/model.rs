//! A system together with its size and its parameters, ready to be evaluated.

use std::sync::Arc;

use super::in_strips::may_have_strips;
use super::interval::Interval;
use super::kernels::{Kernels, Parameter, Role, Sided, Time, job};
use super::shape::Shape;
use super::space::Space;
use super::{Coordinates, Hamiltonian, State, Strides};
use crate::arithmetic::Number;
use crate::error::Error;

/// The kernels of `K` for `n` degrees of freedom, with parameters stored as `P`.
#[derive(Clone)]
pub struct Model<K, P = f64> {
    pub system: Arc<K>,
    pub constants: Arc<[P]>,
    n: usize,
    pub(super) strides: Strides,
}

impl<K: Kernels> Model<K> {
    pub fn new(system: K, n: usize) -> Self {
        let mut constants = Vec::new();
        system.constants(n, &mut constants);
        Model {
            system: Arc::new(system),
            constants: constants.into(),
            n,
            strides: Strides::FLAT,
        }
    }

    /// The model for the number type `T`: lane i gets the parameters of `members[i]`, and spare
    /// lanes those of the last member.
    pub fn gather<T: Number>(members: &[Self]) -> Model<K, T::Parameter> {
        let (first, last) = (&members[0], members.len() - 1);
        let gather = |k: usize| T::gather(|lane| members[lane.min(last)].constants[k]);
        first.with((0..first.constants.len()).map(gather).collect())
    }
}

impl<H: Hamiltonian> Model<H> {
    /// The model for states of the size of `state`, if the system's indices fit that size, and its parameters their roles.
    pub fn checked(system: H, state: &State<H::Coordinates>) -> Result<Self, Error> {
        let n = state.q.as_flat().len();
        if !state.has_width(n) || n == 0 {
            let remedy = match H::STRUCTURE.poisson {
                true => "give at least one, through `PoissonState::new`",
                false => "give one momentum for each position, and at least one",
            };
            let reason = format!("{}; {remedy}", state.lengths());
            return Err(Error::SizeMismatch { reason });
        }
        system.check(n).map_err(|mismatch| Error::SizeMismatch {
            reason: mismatch.message,
        })?;
        let mut refusal = None;
        system
            .parameters(&mut |parameter| refusal = refusal.take().or_else(|| parameter.refusal()));
        refusal.map_or(Ok(()), Err)?;
        Ok(Model {
            strides: State::<H::Coordinates>::STRIDES,
            ..Model::new(system, n)
        })
    }

    /// The model of the time-transformed system, whose clock counts from `epoch`.
    pub fn transformed(&self, epoch: f64) -> Model<H::Transformed> {
        let model = Model::new(H::clone(&self.system).transform(epoch), self.n() + 1);
        Model {
            strides: self.strides,
            ..model
        }
    }
}

impl Parameter<'_> {
    fn refusal(&self) -> Option<Error> {
        let remedy = match self.role {
            Role::Plain => return None,
            _ if self.value.is_nan() => format!(
                "a condition in H reads the parameter `{self}`; give it a number, or an infinity for no limit"
            ),
            Role::Tolerance(largest) if self.value > largest => format!(
                "a loop in H takes the parameter `{self}` for its tolerance; give at most {largest:e}, or if it is a real limit, test `size - limit < 0.0`"
            ),
            _ => return None,
        };
        Some(Error::argument(self.label, self.value, &remedy))
    }
}

impl<K: Kernels, P: Copy> Model<K, P> {
    /// The same system with other constants.
    pub fn with<Q>(&self, constants: Arc<[Q]>) -> Model<K, Q> {
        Model {
            system: Arc::clone(&self.system),
            constants,
            n: self.n,
            strides: self.strides,
        }
    }

    /// Gives one lane of the number type `T` the parameters of `member`.
    pub fn set_lane<T: Number<Parameter = P>>(&mut self, lane: usize, member: &[f64]) {
        for (all, &own) in Arc::make_mut(&mut self.constants).iter_mut().zip(member) {
            let mut lanes = T::parameter(*all);
            lanes.set_slot(lane, 0, own);
            *all = T::gather(|lane| lanes.slot(lane, 0));
        }
    }

    /// The space that its kernels act on.
    #[inline(always)]
    pub fn space(&self) -> Space {
        Space::of(K::STRUCTURE, self.n())
    }

    /// See [`Sided::time`].
    #[inline(always)]
    pub fn time<T: Number>(&self, step: Interval, now: T) -> Time<T> {
        K::STRUCTURE.time(step, now)
    }

    /// The number of degrees of freedom; a constant wherever the system's type fixes it.
    #[inline(always)]
    pub fn n(&self) -> usize {
        K::LENGTH.unwrap_or(self.n)
    }

    /// H.
    #[inline(always)]
    pub fn value<T: Number<Parameter = P>>(&self, t: T, p: &[T], q: &[T]) -> T {
        if const { may_have_strips::<K, T>() } && self.has_strips::<T>() {
            let (inputs, outputs) = ([p, q, &[], &[]], [&mut [][..], &mut []]);
            return self.in_strips::<T, { job::VALUE }>(t.into(), inputs, outputs);
        }
        kernel::<K, T, T>(
            #[inline(always)]
            || self.system.value(&self.constants, t, p, q),
        )
    }

    /// See [`Kernels::gradient`]. At a special point it is the limit.
    #[inline(always)]
    pub fn gradient<T: Number<Parameter = P>, const DP: bool, const DQ: bool>(
        &self,
        t: Time<T>,
        p: &[T],
        q: &[T],
        dp: &mut [T],
        dq: &mut [T],
    ) {
        kernel::<K, T, ()>(
            #[inline(always)]
            || {
                if const { may_have_strips::<K, T>() } && self.has_strips::<T>() {
                    self.gradient_in_strips::<T, DP, DQ>(t, [p, q], [dp, dq]);
                } else {
                    (self.system).gradient::<T, DP, DQ>(&self.constants, t, p, q, dp, dq);
                }
                if const { K::STRUCTURE.special_points && (DQ || !K::STRUCTURE.quadratic_kinetic) }
                {
                    let length = |wanted: bool| {
                        if wanted || !K::STRUCTURE.separable {
                            self.n()
                        } else {
                            0
                        }
                    };
                    let (np, nq) = (length(DP), length(DQ));
                    let paired = K::STRUCTURE.blocks() - 1;
                    self.mend_gradient::<T, false>(
                        t,
                        [&p[..paired * np], &q[..nq]],
                        [&mut dp[..np], &mut dq[..paired * nq]],
                    );
                }
            },
        );
    }

    /// ∂T/∂p of a separable system.
    #[inline(always)]
    pub fn velocity<T: Number<Parameter = P>>(&self, p: &[T], out: &mut [T]) {
        self.gradient::<T, true, false>(T::from(0.0).into(), p, &[], out, &mut []);
    }

    /// ∇A of a gyroscopic system.
    #[inline(always)]
    pub fn form_gradient<T: Number<Parameter = P>>(
        &self,
        [p, q]: [&[T]; 2],
        [dp, dq]: [&mut [T]; 2],
    ) {
        kernel::<K, T, ()>(
            #[inline(always)]
            || self.system.form_gradient(&self.constants, p, q, dp, dq),
        );
    }

    /// A″·v of a gyroscopic system.
    #[inline(always)]
    pub fn form_product<T: Number<Parameter = P>>(
        &self,
        [vp, vq]: [&[T]; 2],
        [dp, dq]: [&mut [T]; 2],
    ) {
        kernel::<K, T, ()>(
            #[inline(always)]
            || self.system.form_product(&self.constants, vp, vq, dp, dq),
        );
    }

    /// ∂V/∂q of a separable or a gyroscopic system.
    #[inline(always)]
    pub fn slope<T: Number<Parameter = P>>(&self, t: Time<T>, q: &[T], out: &mut [T]) {
        if const { K::STRUCTURE.gyroscopic } {
            kernel::<K, T, ()>(
                #[inline(always)]
                || {
                    if const { may_have_strips::<K, T>() } && self.has_strips::<T>() {
                        self.in_strips::<T, { job::SLOPE }>(t, [&[], q, &[], &[]], [&mut [], out]);
                    } else {
                        self.system.potential_slope(&self.constants, t, q, out);
                    }
                    if const { K::STRUCTURE.special_points } {
                        self.mend_gradient::<T, true>(t, [&[], q], [&mut [], out]);
                    }
                },
            );
        } else {
            self.gradient::<T, false, true>(t, &[], q, &mut [], out);
        }
    }
}

/// Runs a kernel of `K`. A small one is inlined. A large one is compiled once, however many schemes
/// call it. With debug assertions that is left to the optimiser: a build without one needs small frames.
#[inline(always)]
pub fn kernel<K: Kernels, T: Number, R>(body: impl FnOnce() -> R) -> R {
    #[inline]
    fn apart<T: Number, R>(body: impl FnOnce() -> R) -> R {
        T::vectorized(body)
    }

    if const { !K::Shape::SMALL } {
        outline!(T, body())
    } else if const { cfg!(debug_assertions) } {
        apart::<T, R>(body)
    } else {
        body()
    }
}

/// `outline!(T, body)` runs `body` as a function of its own, with the instructions of `T`.
///
/// That function belongs to the calling module, by which the compiler shares the work among its threads.
macro_rules! outline {
    ($number:ty, $body:expr) => {{
        #[inline(never)]
        fn outlined<T: $crate::arithmetic::Number, R>(body: impl FnOnce() -> R) -> R {
            T::vectorized(body)
        }
        outlined::<$number, _>(
            #[inline(always)]
            || $body,
        )
    }};
}

pub(crate) use outline;
