//! The number types that kernels and schemes compute with.
//!
//! A generated kernel is generic over [`Real`], so the same code serves `f64`, vector lanes, dual
//! numbers and power series. A scheme is generic over [`Number`], which adds what solvers need: a
//! look at single lanes, and the switch to the processor's wide instructions. [`Level::dispatch`]
//! picks those instructions at run time.

mod audited;
mod chain_rule;
mod checked;
mod cold;
mod dual;
pub mod function;
mod level;
pub(crate) mod limit;
mod moving;
mod number;
mod operators;
mod outside;
mod real;
mod rounded;
mod row;
mod scalar;
mod series;
mod sharp;
mod span;
mod strip;
mod sums;
#[cfg(test)]
mod tests;
mod wide;

pub(crate) use audited::Audited;
pub use audited::Flaw;
pub(crate) use checked::{Checked, Doubt};
pub(crate) use cold::{Audit, Careful, EXACT_TERMS, Exact};
pub use dual::Dual;
pub use level::{Isa, Level, Portable, Task};
pub(crate) use limit::Limit;
pub(crate) use moving::{Moving, Ties};
pub use number::{Kind, Lane, Number};
pub(crate) use number::{numbers, numbers_mut, slots, slots_mut};
pub(crate) use outside::ARGUMENTS;
pub use outside::{Erased, Outside, Plain, Same, is_same};
pub(crate) use real::ROUNDER;
pub use real::{Mask, Real};
pub use rounded::Rounded;
pub(crate) use row::{ROW, Row, blend, lanes_of, lanes_where, mask_of};
pub use scalar::Fused;
pub use series::{Expansion, Tape, Trace};
pub use sharp::Sharp;
pub(crate) use sharp::leaps;
pub use span::Span;
pub(crate) use strip::Rows;
pub use strip::{STRIP, Strip};
pub(crate) use sums::sum_over;
pub use wide::{EightMembers, FourLanes, Lanes, ManyMembers};
