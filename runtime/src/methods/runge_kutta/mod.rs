//! The step of an implicit Runge–Kutta method: Gauss collocation, and AVF.
//!
//! Its equations are in [`collocation`], and in a shorter form for a quadratic T(p) in [`nystrom`]. [`fixed`]
//! takes them with a fixed step, [`adaptive`] with steps that change, and [`fleet`] for members that each
//! have their own. Both [`screen`] their stages for narrow features. In [`flight`], a fixed step begins the next while it is solved.

pub mod adaptive;
mod collocation;
mod dense;
mod fixed;
pub mod fleet;
mod flight;
mod forecast;
mod nystrom;
mod polynomial;
mod resample;
mod screen;
mod solve;
mod stages;

pub use fixed::{FixedSteps, stepper};
pub use solve::ANY;
use solve::Vectors;
use stages::{Manner, Stages};

use crate::arithmetic::Number;
use crate::system::{Kernels, Model, Shape, spans};

/// Whether a system is better off with its stages one after another. Spare lanes are free in registers,
/// but cost a large system memory and bandwidth. And in a debug build, a very long kernel in lanes would
/// overflow the stack.
pub const fn shuns_lanes<K: Kernels>(stages: usize) -> bool {
    !K::Shape::SMALL && (stages <= 2 || cfg!(debug_assertions) && K::STRUCTURE.operations > 4000)
}

/// The same, or whether the iterations of the system's loops fill the lanes of `W` better than the stages would. Only
/// those loops run on threads, which decides for a very long system.
pub fn has_better_use<K: Kernels, W: Number>(model: &Model<K>, stages: usize) -> bool {
    let (is_half_empty, is_long) = (2 * stages <= W::WIDTH, model.n() > spans::SPAN);
    shuns_lanes::<K>(stages)
        || (is_half_empty || is_long) && model.has_strips::<W::Item>()
        || !stages.is_multiple_of(W::WIDTH) && model.has_strips::<W>()
}

/// `in_packs!(build::<K, H, W>(…), const stages)` calls `build` with the packs `W`, or with their items if `K`
/// [`shuns_lanes`]. With `stages, of problem` it asks [`has_better_use`] at run time, and a large system compiles both.
macro_rules! in_packs {
    ($build:ident::<$K:ty, $H:ty, $W:ident $(, $rest:tt)?> $arguments:tt, const $stages:expr) => {
        if const { $crate::methods::runge_kutta::shuns_lanes::<$K>($stages) } {
            $build::<$K, $H, $W::Item $(, $rest)?> $arguments
        } else {
            $build::<$K, $H, $W $(, $rest)?> $arguments
        }
    };
    ($build:ident::<$K:ty, $H:ty, $W:ident $(, $rest:tt)?> $arguments:tt, $stages:expr, of $problem:expr) => {
        if const { $crate::methods::runge_kutta::shuns_lanes::<$K>(1) }
            && $crate::methods::runge_kutta::has_better_use::<$K, $W>(&$problem.members[0], $stages)
        {
            $build::<$K, $H, $W::Item $(, $rest)?> $arguments
        } else {
            $build::<$K, $H, $W $(, $rest)?> $arguments
        }
    };
}

pub(crate) use in_packs;
