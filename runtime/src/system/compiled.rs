//! The kernels that a step calls, behind one pointer.

use super::{System, general};
use crate::arithmetic::{Kind, Rounded, Sharp};

/// What can be asked at a point. The letters are the inputs that it reads, and after the arrow its two outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// t, p, q → H.
    Energy,
    /// t, p, q → this invariant.
    Invariant(usize),
    /// t, z → the two blocks of the vector field ż. Every system has it.
    Flow,
    /// p → ∂H/∂p, if H is separable.
    Velocity,
    /// t, q → ∂V/∂q, if H is separable or gyroscopic. For a Poisson system it is ∇H.
    Slope,
    /// t, z → the force F, if there is one.
    Force,
    /// t, z → the rate of each integral.
    Rates,
    /// z → the flow of the quadratic part A of a gyroscopic system.
    FormFlow,
    /// z → the same without its constant term.
    FormProduct,
    /// t, z, and λ and h in `v` → the increment D of the generating function of order 2 or 3.
    Increment(usize),
    /// t, z → zero where H is known to be defined.
    Outside,
    /// t, z → how many switches in t stand differently at its two times.
    SidesDiffer,
    /// t, z, v → the two blocks of H″v.
    HessianProduct,
    /// t, z → the entries of H″ that are not zero, in a square matrix.
    Hessian,
    /// q → the constraints g.
    ConstraintValues,
    /// q → the terms of ∂g/∂q.
    ConstraintSlopes,
}

impl Kernel {
    /// Whether it gives the limit at a special point, where its formula is not finite.
    #[inline(always)]
    pub fn takes_limits(self) -> bool {
        matches!(
            self,
            Kernel::Flow | Kernel::Velocity | Kernel::Slope | Kernel::Force | Kernel::Rates
        )
    }
}

/// The inputs of a kernel at some points, as the slots of one [`Kind`] of number. Each list but `c` has a row for each point.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    /// The system that is asked.
    pub system: &'a System,
    /// The number of points.
    pub rows: usize,
    /// The constants.
    pub c: &'a [f64],
    /// The time, and the one that decides the switches in t.
    pub t: &'a [f64],
    /// The first block of z.
    pub p: &'a [f64],
    /// The second.
    pub q: &'a [f64],
    /// Any further input.
    pub v: &'a [f64],
}

/// The address of a kernel that takes one point or eight in registers, and of what it reads beside its arguments.
#[cfg(feature = "compiler")]
#[derive(Clone, Copy)]
pub struct Bare(pub(crate) usize, pub(crate) usize);

#[cfg(feature = "compiler")]
impl Bare {
    /// That of this `code`.
    ///
    /// # Safety
    /// It must have x86-64's convention `regcall`. It takes pointers to the constants, the two times and its `sources`, and then the
    /// blocks that its kernel is given as up to six numbers. It returns a bit for each lane that needs a limit, and its outputs.
    pub unsafe fn new(code: usize, sources: usize) -> Bare {
        Bare(code, sources)
    }
}

/// The kernels of a system in one [`Kind`] of number. Whatever is not worth machine code is left to `general`.
pub trait Compiled: Send + Sync {
    /// That kind.
    fn kind(&self) -> Kind;

    /// Writes the outputs of `kernel`, each with a row for each point. At a special point a derivative is its limit.
    fn run(&self, kernel: Kernel, inputs: &Inputs<'_>, first: &mut [f64], second: &mut [f64]);

    /// The lanes in which the argument of a sharp function leaps from the first point to another. Where
    /// lanes are points, those are the first and the others. It may look at `only` one kind of function.
    fn leaps(&self, inputs: &Inputs<'_>, only: Option<Sharp>) -> u64 {
        match self.others() {
            Some(others) => others.leaps(inputs, only),
            None => general::leaps(self.kind(), inputs, only),
        }
    }

    /// H with an estimate of its rounding, in plain numbers.
    fn rounded_energy(&self, c: &[Rounded], t: Rounded, z: [&[Rounded]; 2]) -> Option<Rounded> {
        self.others()?.rounded_energy(c, t, z)
    }

    /// The machine code of a `kernel`, if it was made at run time. It lasts as long as `self`.
    #[cfg(feature = "compiler")]
    fn bare(&self, _kernel: Kernel) -> Option<Bare> {
        None
    }

    /// The kernels to which it adds its own.
    fn others(&self) -> Option<&dyn Compiled> {
        None
    }
}
