//! Numbers that fill vector registers.
//!
//! A [`Register`] is a register with its instructions. [`Wide`] makes a [`Real`](super::Real) of any
//! vector, and its [`Layout`] says what the lanes mean: the stages of one problem ([`Lanes`]) or the
//! members of an ensemble ([`ManyMembers`]).
//!
//! An instruction is emitted only where its operation has been inlined all the way into
//! [`Number::vectorized`](super::Number::vectorized). Elsewhere it is a call: right, but slow.

mod derived;
mod elementary;
mod layout;
#[cfg(any(test, not(target_arch = "x86_64")))]
mod plain;
mod real;
mod register;
#[cfg(target_arch = "x86_64")]
mod x86;

use layout::Layout;
pub use layout::{EightMembers, FourLanes, Lanes, ManyMembers};
use real::{Wide, WideMask};
pub use register::{Pair, Register};
#[cfg(target_arch = "x86_64")]
pub use x86::{Ymm, Zmm};

/// Four lanes in registers that every processor of the target has.
#[cfg(target_arch = "x86_64")]
pub type HalfBaseline = Pair<x86::Xmm>;
/// Four lanes in registers that every processor of the target has.
#[cfg(not(target_arch = "x86_64"))]
pub type HalfBaseline = Pair<Pair<plain::Plain>>;
/// Eight such lanes.
pub type Baseline = Pair<HalfBaseline>;

/// The sines and cosines of two angles in one register, for [`Fused`](super::Fused).
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn sin_cos_of_two(a: f64, b: f64) -> [(f64, f64); 2] {
    let mut angles = Ymm::splat(a);
    angles.lanes_mut()[1] = b;
    let angles = Wide::<layout::OfMembers<super::level::Portable, Ymm>>(angles);
    let (sin, cos) = super::level::with_fma(
        #[inline(always)]
        || elementary::sin_cos(angles),
    );
    let (sin, cos) = (sin.0.lanes(), cos.0.lanes());
    [(sin[0], cos[0]), (sin[1], cos[1])]
}

/// The baseline of other processors, so that it is tested here too.
#[cfg(test)]
#[derive(Clone, Copy, Debug)]
pub struct Foreign;

#[cfg(test)]
impl super::Isa for Foreign {
    const LEVEL: super::Level = super::Level::Portable;
    type Scalar = f64;
    type Pack = Pair<Self::Half>;
    type Half = Pair<Pair<plain::Plain>>;
    type Members = Self::Pack;

    fn vectorized<R>(body: impl FnOnce() -> R) -> R {
        body()
    }
}
