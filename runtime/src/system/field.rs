//! What a routine asks of its system: the vector field, and its parts where H has them.
//!
//! A routine is written once, for any [`Code`]. The library compiles it with [`Called`] kernels. For a small system a call takes
//! longer than the force, so the user's crate compiles the innermost [`Loop`] of its scheme once more, with the kernels inlined.

use std::any::TypeId;
use std::sync::Arc;

use super::model::Times;
use super::spans::each;
use super::{Interval, Kernel, Model, Space, Structure, System};
use crate::arithmetic::Number;

/// The most numbers in the q of a system whose solves fit in registers, and of one whose explicit steps do. Longer ones gain nothing
/// by loops of their own.
pub const SHORT: usize = 6;
pub const SHORT_IF_EXPLICIT: usize = 32;

/// The way to the kernels of a system.
pub trait Code: Copy + Send + Sync {
    /// The length of q and the structure, if it serves only one system of one size.
    const KNOWN: Option<(usize, Structure)>;
    /// Whether it has [`Kernel::Increment`].
    const CLOSED_FORMS: bool = true;

    /// Runs a `kernel` on so many `rows` of t, p, q and v. See [`Inputs`](super::Inputs).
    fn run<W: Number>(
        self,
        model: &Model<W>,
        kernel: Kernel,
        points: (usize, &[Times<W>]),
        inputs: [&[W]; 3],
        outputs: [&mut [W]; 2],
    );

    /// Whether the argument of a sharp function [leaps](super::Compiled::leaps) among the points in the lanes.
    #[inline(always)]
    fn leaps<W: Number>(self, model: &Model<W>, t: Times<W>, z: [&[W]; 2]) -> bool {
        model.leaps(&[t], z, None) != 0
    }
}

/// Through a pointer, for any system.
#[derive(Clone, Copy)]
pub struct Called;

impl Code for Called {
    const KNOWN: Option<(usize, Structure)> = None;

    #[inline(always)]
    fn run<W: Number>(
        self,
        model: &Model<W>,
        kernel: Kernel,
        points: (usize, &[Times<W>]),
        inputs: [&[W]; 3],
        outputs: [&mut [W]; 2],
    ) {
        model.run(kernel, points, inputs, outputs);
    }
}

/// A system in the number type `W`.
///
/// Each method takes a row for each of its times. A vector of several rows has all of its p and then all of its q.
#[derive(Clone, Copy)]
pub struct Field<'a, W, C = Called> {
    pub model: &'a Model<W>,
    pub code: C,
}

impl<W: Number> Model<W> {
    /// Itself with this way to its kernels.
    #[inline(always)]
    pub fn with<C: Code>(&self, code: C) -> Field<'_, W, C> {
        Field { model: self, code }
    }

    /// Itself with kernels that are called.
    #[inline(always)]
    pub fn field(&self) -> Field<'_, W> {
        self.with(Called)
    }
}

impl<'a, W: Number, C: Code> Field<'a, W, C> {
    #[inline(always)]
    pub fn structure(self) -> &'a Structure {
        match const { &C::KNOWN } {
            Some((_, structure)) => structure,
            None => self.model.structure(),
        }
    }

    #[inline(always)]
    pub fn space(self) -> Space {
        match const { &C::KNOWN } {
            Some((n, structure)) => Space::of(*structure, *n).with_integrals(structure.integrals),
            None => self.model.space(),
        }
    }

    /// The numbers in q.
    #[inline(always)]
    pub fn n(self) -> usize {
        self.space().width()
    }

    /// The time `now` as `step` sees it: with its own side of each switch.
    #[inline(always)]
    pub fn time(self, step: Interval, now: W) -> Times<W> {
        [
            now,
            if self.structure().sided {
                step.sided(now).side
            } else {
                now
            },
        ]
    }

    /// The number that a `kernel` gives at p and q.
    #[inline(always)]
    pub fn value(self, kernel: Kernel, t: Times<W>, (p, q): (&[W], &[W])) -> W {
        let mut value = [t[0]];
        self.code.run(
            self.model,
            kernel,
            (1, &[t]),
            [p, q, &[]],
            [&mut value, &mut []],
        );
        value[0]
    }

    /// The vector field.
    #[inline(always)]
    pub fn flow(self, t: &[Times<W>], [p, q]: [&[W]; 2], [force, velocity]: [&mut [W]; 2]) {
        if self.structure().splits() {
            self.velocity(t.len(), p, velocity);
            self.slope(t, q, force);
            each!(force[_] = |slope| -slope);
        } else {
            self.code.run(
                self.model,
                Kernel::Flow,
                (t.len(), t),
                [p, q, &[]],
                [force, velocity],
            );
        }
    }

    /// ∂T/∂p of a separable system, for so many `rows`.
    #[inline(always)]
    pub fn velocity(self, rows: usize, p: &[W], out: &mut [W]) {
        self.code.run(
            self.model,
            Kernel::Velocity,
            (rows, &[]),
            [p, &[], &[]],
            [out, &mut []],
        );
    }

    /// ∂V/∂q of a separable or a gyroscopic system.
    #[inline(always)]
    pub fn slope(self, t: &[Times<W>], q: &[W], out: &mut [W]) {
        self.code.run(
            self.model,
            Kernel::Slope,
            (t.len(), t),
            [&[], q, &[]],
            [out, &mut []],
        );
    }

    /// The force F.
    #[inline(always)]
    pub fn force(self, t: &[Times<W>], [p, q]: [&[W]; 2], out: &mut [W]) {
        self.model
            .run(Kernel::Force, (t.len(), t), [p, q, &[]], [out, &mut []]);
    }

    /// The rates of the integrals.
    #[inline(always)]
    pub fn rates(self, t: &[Times<W>], [p, q]: [&[W]; 2], out: &mut [W]) {
        self.code.run(
            self.model,
            Kernel::Rates,
            (t.len(), t),
            [p, q, &[]],
            [out, &mut []],
        );
    }

    /// [`Kernel::FormFlow`] or [`Kernel::FormProduct`], for so many `rows`.
    #[inline(always)]
    pub fn form(self, kernel: Kernel, rows: usize, [p, q]: [&[W]; 2], outputs: [&mut [W]; 2]) {
        self.code
            .run(self.model, kernel, (rows, &[]), [p, q, &[]], outputs);
    }

    /// The increment D(u, v) of the generating function of `order` 2 or 3, for this λ and h.
    #[inline(always)]
    pub fn increment(
        self,
        order: usize,
        t: Times<W>,
        [lambda, h]: [W; 2],
        [u, v]: [&[W]; 2],
        d: [&mut [W]; 2],
    ) {
        self.code.run(
            self.model,
            Kernel::Increment(order),
            (1, &[t]),
            [u, v, &[lambda, h]],
            d,
        );
    }
}

/// The innermost loop of a routine.
pub trait Loop: Sized + 'static {
    type Number: Number;
    /// What one call works on, and what it gives.
    type Input<'a>;
    type Output;

    /// The most numbers in the q of a system for which it is compiled.
    const LONGEST: usize = SHORT;

    /// The loop. It is `#[inline(always)]`, and its caller has the instructions of the number type.
    fn run<C: Code>(&mut self, code: C, input: Self::Input<'_>) -> Self::Output;

    /// Where it keeps the version for its own system.
    fn own(&mut self) -> &mut Own<Self>;

    /// Runs that version, if there is one.
    #[inline(always)]
    fn call_own(&mut self, input: Self::Input<'_>) -> Option<Self::Output> {
        let own = self.own().0.take()?;
        let output = own.run(self, &mut Some(input));
        self.own().0 = Some(own);
        Some(output)
    }

    /// Runs it, or else the one for any system.
    #[inline(always)]
    fn call(&mut self, input: Self::Input<'_>) -> Self::Output {
        match self.own().0 {
            Some(_) => self.call_own(input).expect("it is there"),
            None => called(self, &mut Some(input)),
        }
    }
}

/// A loop with [`Called`] kernels.
#[inline(never)]
pub fn called<L: Loop>(routine: &mut L, input: &mut Option<L::Input<'_>>) -> L::Output {
    L::Number::vectorized(
        #[inline(always)]
        || routine.run(Called, input.take().expect("an input")),
    )
}

/// A loop that is compiled with the kernels of one system.
pub trait InlinedLoop<L: Loop>: Send + Sync {
    /// It takes the `input` from where it lies. A copy of what has just been written would wait longer than a call takes.
    fn run(&self, routine: &mut L, input: &mut Option<L::Input<'_>>) -> L::Output;
}

/// The same, if the system has it.
pub struct Own<L: Loop>(pub Option<Arc<dyn InlinedLoop<L>>>);

impl<L: Loop> Own<L> {
    pub fn of(system: &System) -> Self {
        let found = system.inlined_loop(TypeId::of::<L>());
        found
            .and_then(|own| own.downcast().ok())
            .map_or(Own(None), |own| *own)
    }
}

impl<L: Loop> Clone for Own<L> {
    fn clone(&self) -> Self {
        Own(self.0.clone())
    }
}

/// A `list`, and then zeros.
#[inline(always)]
pub fn padded<W: Number, const MOST: usize>(list: &[W]) -> [W; MOST] {
    let mut copy = [W::zeroed(); MOST];
    copy[..list.len()].copy_from_slice(list);
    copy
}

/// `in_registers!(is_short, MOST, [a, b], [c], body)` runs `body` with local copies of these slices, which the compiler can keep in
/// registers. Those in the second list are written back. Unless they are short, and their lengths known, it takes the slices themselves.
macro_rules! in_registers {
    ($is_short:expr, $most:expr, [$($scratch:ident),*], [$($kept:ident),*], $body:expr) => {{
        let is_short: bool = $is_short;
        $(
            let mut copy;
            let $scratch: &mut [W] = if is_short {
                copy = $crate::system::field::padded::<W, { $most }>($scratch);
                &mut copy[..$scratch.len()]
            } else {
                $scratch
            };
        )*
        $(
            let mut copy;
            let $kept: (&mut [W], &mut [W]) = if is_short {
                copy = $crate::system::field::padded::<W, { $most }>($kept);
                (&mut copy[..$kept.len()], $kept)
            } else {
                ($kept, &mut [])
            };
        )*
        let output = {
            $(let $kept = &mut *$kept.0;)*
            $body
        };
        $(if is_short {
            $kept.1.copy_from_slice($kept.0);
        })*
        output
    }};
}

pub(crate) use in_registers;
