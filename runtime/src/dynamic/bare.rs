//! A call of machine code with all its numbers in vector registers.
//!
//! A sweep over the stages is one chain of some 45 cycles, and the way through memory to a kernel and back would add 24. No
//! convention that Rust knows returns several vectors, so this is Intel's `regcall`.

use std::arch::asm;
use std::arch::x86_64::{__m256d, __m512d};

use crate::arithmetic::{Isa, Level, Number};
use crate::system::Bare;

/// The most numbers that go in, and that come out.
pub const REGISTERS: usize = 6;

/// The addresses of the code, of the constants, of the two times and of the sources.
type Addresses = [usize; 4];

impl Bare {
    /// Replaces the inputs in `x` by the outputs.
    ///
    /// # Safety
    /// Its [`Compiled`](crate::system::Compiled) must live, and `c` must be all of that system's constants. `W` must be its
    /// kind of number: `I::Scalar` or `Lanes<I>`.
    #[inline(always)]
    pub(super) unsafe fn call<I: Isa, W: Number>(
        self,
        c: &[f64],
        t: &[W; 2],
        x: &mut [W; REGISTERS],
    ) -> u64 {
        let addresses = [
            self.0,
            c.as_ptr().expose_provenance(),
            t.as_ptr().expose_provenance(),
            self.1,
        ];
        let x = std::ptr::from_mut(x);
        // SAFETY: the promises of the two callers. Eight lanes are one or two registers, and their type proves that those exist.
        unsafe {
            match const { (W::LANES, I::LEVEL) } {
                (1, _) => in_xmm(addresses, &mut *x.cast()),
                (_, Level::Avx512) => in_zmm(addresses, &mut *x.cast()),
                _ => in_ymm(addresses, &mut *x.cast()),
            }
        }
    }
}

macro_rules! call {
    ($name:ident, $feature:literal, $vectors:ty: $($k:literal $register:tt),*) => {
        #[inline]
        #[target_feature(enable = $feature)]
        unsafe fn $name([code, c, t, sources]: Addresses, x: &mut $vectors) -> u64 {
            let bits: usize;
            // SAFETY: see `Bare::call`. `regcall` keeps all the registers that C keeps.
            unsafe {
                asm!(
                    "call r11", in("r11") code, inout("rax") c => bits, in("rcx") t, in("rdx") sources,
                    $(inout($register) x[$k],)* clobber_abi("sysv64"),
                );
            }
            bits as u64
        }
    };
}

call!(in_xmm, "sse2", [f64; REGISTERS]: 0 "xmm0", 1 "xmm1", 2 "xmm2", 3 "xmm3", 4 "xmm4", 5 "xmm5");
call!(in_zmm, "avx512f", [__m512d; REGISTERS]: 0 "zmm0", 1 "zmm1", 2 "zmm2", 3 "zmm3", 4 "zmm4", 5 "zmm5");
call!(in_ymm, "avx", [__m256d; 2 * REGISTERS]: 0 "ymm0", 1 "ymm1", 2 "ymm2", 3 "ymm3", 4 "ymm4", 5 "ymm5", 6 "ymm6", 7 "ymm7", 8 "ymm8", 9 "ymm9", 10 "ymm10", 11 "ymm11");
