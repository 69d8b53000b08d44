//! The sizes at which a system gets other kernels.

/// The longest p that is kept on the stack.
pub const SMALL_LENGTH: usize = 32;
/// The dearest gradient of such a system, or of one that is given closed forms.
pub const SMALL_OPERATIONS: usize = 300;
/// The dearest gradient whose loops are also written in strips, which are compiled once for each instruction set.
pub const STRIP_OPERATIONS: usize = 1500;
/// The shortest p that gains by strips: with elementary functions, with loops in loops, and with plain arithmetic, of
/// which LLVM makes good vector code itself.
pub const STRIP_LENGTHS: [usize; 3] = [24, 48, 2048];
/// The longest p that is given closed forms.
pub const CLOSED_FORM_LENGTH: usize = 12;
/// The dearest order-3 increment that is kept.
pub const CLOSED_FORM_OPERATIONS: usize = 1500;
