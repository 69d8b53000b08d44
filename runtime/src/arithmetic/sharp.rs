//! How far the argument of a function may move while a few of its values still tell all that it does.

pub use hamiltonian_compiler::Sharp;

use super::Real;

/// Whether the argument *leaps* from `a` to `b`: by a factor of 3, by more if it is a rise near zero, or by 2 if it is a phase.
/// One that is not finite never does.
///
/// The eight stages of a step cannot miss a zero in this way. Around a simple or a double one, some stage differs from
/// the first in its sign or by a factor of 3.5.
#[inline(always)]
pub fn leaps<T: Real>(sharp: Sharp, a: T, b: T) -> T::Mask {
    let room = match sharp {
        Sharp::Pole => (a + b).abs() * 0.5.into(),
        Sharp::Rise => (a + b).abs().mul_add(0.5.into(), 4.0.into()),
        Sharp::Phase => 2.0.into(),
    };
    room.lt((a - b).abs())
}
