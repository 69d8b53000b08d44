//! The choice of instructions at run time.
//!
//! The types that stand for AVX2 and AVX-512 have no name outside this module tree. Code gets them
//! only from [`Level::dispatch`], after the processor has been asked, and so a value of a vector
//! type proves that its instructions exist.

use std::fmt;
use std::sync::OnceLock;

use super::Number;
use super::wide::{Baseline, HalfBaseline, Register};

/// The environment variable that caps the level.
const CAP: &str = "HAMILTONIAN_SIMD";

/// A set of vector instructions. Later levels are wider.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Level {
    /// What every processor of the target has.
    Portable,
    /// AVX2 and FMA.
    Avx2,
    /// AVX-512 F, DQ and VL.
    Avx512,
}

/// Work that is generic over the instructions.
pub trait Task {
    /// What the work gives.
    type Output;
    /// Does the work. Only code inside [`Number::vectorized`] is compiled with `I`'s instructions.
    fn run<I: Isa>(self) -> Self::Output;
}

/// A [`Level`] as a type.
pub trait Isa: Copy + fmt::Debug + Send + Sync + 'static {
    /// The level that this type stands for.
    const LEVEL: Level;
    /// A single number: `f64` or [`Fused`](super::Fused).
    type Scalar: Number<Item = Self::Scalar, Value = Self::Scalar, Mask = bool>;
    /// The registers of [`Lanes`](super::Lanes): 8 lanes.
    type Pack: Register;
    /// Those of [`FourLanes`](super::FourLanes).
    type Half: Register;
    /// The registers of [`ManyMembers`](super::ManyMembers): enough to hide the latency of an operation.
    type Members: Register;

    /// Runs `body` with the instructions enabled.
    fn vectorized<R>(body: impl FnOnce() -> R) -> R;
}

impl Level {
    /// Every level, narrowest first.
    pub const ALL: [Self; 3] = [Self::Portable, Self::Avx2, Self::Avx512];

    /// The best level that the processor has, capped by `HAMILTONIAN_SIMD`, which is read once.
    ///
    /// # Errors
    /// The variable's value, if it is neither empty nor the name of a level.
    pub fn current() -> Result<Self, String> {
        static CURRENT: OnceLock<Result<Level, String>> = OnceLock::new();
        let read = || Self::capped(&std::env::var_os(CAP).unwrap_or_default().to_string_lossy());
        CURRENT.get_or_init(read).clone()
    }

    /// Whether steps use vector lanes at this level. An x86 processor without AVX2 is too rare to compile them for.
    pub const fn has_lanes(self) -> bool {
        !matches!(self, Self::Portable) || !cfg!(target_arch = "x86_64")
    }

    /// [`current`](Self::current) for callers that cannot fail. A run has reported a bad cap before it gets to them.
    pub fn usable() -> Self {
        static USABLE: OnceLock<Level> = OnceLock::new();
        *USABLE.get_or_init(|| Self::current().unwrap_or(Self::Portable))
    }

    /// Runs `task` at this level, or at the processor's best if that is lower. The library's own tests have only one.
    pub fn dispatch<K: Task>(self, task: K) -> K::Output {
        self.among::<K, { cfg!(own_level) }>(task)
    }

    /// The same if the level [has lanes](Self::has_lanes). The task is not compiled for any other.
    pub fn with_lanes<K: Task>(self, task: K) -> Option<K::Output> {
        match self.min(Self::best()) {
            #[cfg(all(target_arch = "x86_64", any(not(own_level), own_level = "avx512")))]
            Self::Avx512 => Some(task.run::<x86::Avx512>()),
            #[cfg(all(target_arch = "x86_64", any(not(own_level), own_level = "avx2")))]
            Self::Avx2 => Some(task.run::<x86::Avx2>()),
            #[cfg(not(target_arch = "x86_64"))]
            Self::Portable => Some(task.run::<Portable>()),
            _ => {
                drop(task);
                None
            }
        }
    }

    /// The same for a test that compares levels.
    pub fn dispatch_any<K: Task>(self, task: K) -> K::Output {
        self.among::<K, false>(task)
    }

    #[inline(always)]
    fn among<K: Task, const ONLY_OWN: bool>(self, task: K) -> K::Output {
        match self.min(Self::best()) {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 if const { !cfg!(own_level) || cfg!(own_level = "avx512") } => {
                task.run::<x86::Avx512>()
            }
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 if const { !ONLY_OWN || cfg!(own_level = "avx2") } => {
                task.run::<x86::Avx2>()
            }
            _ if const { !ONLY_OWN || cfg!(own_level = "portable") } => task.run::<Portable>(),
            level => panic!("these tests were not built for {level}; run them through cargo"),
        }
    }

    fn capped(cap: &str) -> Result<Self, String> {
        if cap.is_empty() {
            return Ok(Self::best());
        }
        let named = |level: &Self| level.to_string().eq_ignore_ascii_case(cap);
        let level = Self::ALL.into_iter().find(named).ok_or(cap)?;
        Ok(level.min(Self::best()))
    }

    /// The best that the processor has.
    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        if x86::has_avx2() {
            return if x86::has_avx512() {
                Self::Avx512
            } else {
                Self::Avx2
            };
        }
        Self::Portable
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        })
    }
}

/// [`Level::Portable`].
#[derive(Clone, Copy, Debug)]
pub struct Portable;

impl Isa for Portable {
    const LEVEL: Level = Level::Portable;
    type Scalar = f64;
    type Pack = Baseline;
    type Half = HalfBaseline;
    type Members = Baseline;

    #[inline(always)]
    fn vectorized<R>(body: impl FnOnce() -> R) -> R {
        body()
    }
}

/// Runs `body` with the fused multiply-add enabled, for callers that hold no proof of it.
#[inline(always)]
pub(super) fn with_fma<R>(body: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        assert!(x86::has_avx2(), "`Fused` needs AVX2 and FMA; use `f64`");
        x86::Avx2::vectorized(body)
    }
    #[cfg(not(target_arch = "x86_64"))]
    body()
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::is_x86_feature_detected as has;

    use super::super::Fused;
    use super::super::wide::{Pair, Ymm, Zmm};
    use super::{Isa, Level};

    #[inline(always)]
    pub fn has_avx2() -> bool {
        has!("avx2") && has!("fma")
    }

    pub fn has_avx512() -> bool {
        (!cfg!(own_level) || cfg!(own_level = "avx512"))
            && has!("avx512f")
            && has!("avx512dq")
            && has!("avx512vl")
    }

    macro_rules! isa {
        ($name:ident, $features:literal, pack: $pack:ty, members: $members:ty) => {
            #[derive(Clone, Copy, Debug)]
            pub struct $name;

            impl Isa for $name {
                const LEVEL: Level = Level::$name;
                type Scalar = Fused;
                type Pack = $pack;
                type Half = Ymm;
                type Members = $members;

                #[inline(always)]
                fn vectorized<R>(body: impl FnOnce() -> R) -> R {
                    #[inline]
                    #[target_feature(enable = $features)]
                    fn enabled<R>(body: impl FnOnce() -> R) -> R {
                        body()
                    }
                    // SAFETY: `dispatch` and `with_fma`, which alone name this type, have detected
                    // the features.
                    unsafe { enabled(body) }
                }
            }
        };
    }

    isa!(Avx2, "avx2,fma", pack: Pair<Ymm>, members: Pair<Pair<Ymm>>);
    isa!(Avx512, "avx2,fma,avx512f,avx512dq,avx512vl", pack: Zmm, members: Pair<Pair<Zmm>>);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cap_lowers_the_level_and_never_raises_it() {
        assert_eq!(Level::capped(""), Ok(Level::best()));
        assert_eq!(Level::capped("portable"), Ok(Level::Portable));
        assert_eq!(Level::capped("AVX2"), Ok(Level::Avx2.min(Level::best())));
        assert_eq!(Level::capped("avx512"), Ok(Level::best()));
        assert_eq!(Level::capped("sse9"), Err("sse9".to_owned()));
    }

    #[test]
    fn dispatch_reaches_the_level_asked_for() {
        struct Which;
        impl Task for Which {
            type Output = Level;
            fn run<I: Isa>(self) -> Level {
                I::LEVEL
            }
        }
        for level in Level::ALL {
            assert_eq!(level.dispatch_any(Which), level.min(Level::best()));
        }
    }
}
