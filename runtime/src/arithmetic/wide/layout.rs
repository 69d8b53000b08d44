//! What the lanes of a vector mean, and with that, a vector as a [`Number`].

use std::marker::PhantomData;

use super::super::{Isa, Lane, Number};
use super::{Pair, Register, Wide};

/// Eight points of one problem, such as its stages.
pub type Lanes<I> = Wide<Pack<I, <I as Isa>::Pack>>;

/// Four, for a power series. No kernel takes them.
pub type FourLanes<I> = Wide<Pack<I, <I as Isa>::Half>>;

/// The members of an ensemble, in several interleaved registers.
pub type ManyMembers<I> = Wide<OfMembers<I, <I as Isa>::Members>>;

/// Eight such members, for steps that have other work to hide the latency of an operation.
pub type EightMembers<I> = Wide<OfMembers<I, <I as Isa>::Pack>>;

/// The registers of a [`Wide`], and their instruction set.
pub trait Layout: Copy + Send + Sync + 'static {
    type Register: Register;
    type Isa: Isa;
}

/// The layout of [`Lanes`].
#[derive(Clone, Copy)]
pub struct Pack<I, R>(PhantomData<(I, R)>);

/// The layout of [`ManyMembers`] and of [`EightMembers`].
#[derive(Clone, Copy)]
pub struct OfMembers<I, R>(PhantomData<(I, R)>);

/// Two numbers side by side, so that the chains of operations in a long function overlap.
#[derive(Clone, Copy)]
pub struct Twice<L>(PhantomData<L>);

impl<L: Layout> Layout for Twice<L> {
    type Register = Pair<L::Register>;
    type Isa = L::Isa;
}

impl<I: Isa, R: Register> Layout for Pack<I, R> {
    type Register = R;
    type Isa = I;
}

impl<I: Isa, R: Register> Layout for OfMembers<I, R> {
    type Register = R;
    type Isa = I;
}

/// The part of [`Number`] that is the same for both layouts.
macro_rules! lanes {
    ($vector:ty) => {
        const LANES: usize = <$vector>::LANES;
        const PARTS: usize = 1;
        const QUICK_LANES: bool = <$vector>::FUSED;
        type Value = Self;
        type Strip = Lanes<I>;

        #[inline(always)]
        fn vectorized<R>(body: impl FnOnce() -> R) -> R {
            I::vectorized(body)
        }
        #[inline(always)]
        fn part(self, _: usize) -> Self {
            self
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn slot(&self, lane: usize, _: usize) -> f64 {
            self.0.lanes()[lane]
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn set_slot(&mut self, lane: usize, _: usize, value: f64) {
            self.0.lanes_mut()[lane] = value;
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn bits(mask: Self::Mask) -> u64 {
            <$vector>::bits(mask.0)
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn max(self, other: Self) -> Self {
            Wide(self.0.max(other.0))
        }
    };
}

impl<I: Isa, V: Register> Number for Wide<Pack<I, V>> {
    lanes!(V);
    const LANE: Lane = Lane::Point;
    const WIDTH: usize = Self::LANES;
    type Item = I::Scalar;

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn splat(item: I::Scalar) -> Self {
        Self::from(item.slot(0, 0))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn load(constants: &[f64]) -> Self {
        let mut pack = Self::from(0.0);
        pack.0
            .lanes_mut()
            .copy_from_slice(&constants[..Self::WIDTH]);
        pack
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn item(&self, index: usize) -> I::Scalar {
        self.slot(index, 0).into()
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn exchange(self, mask: usize) -> Self {
        Wide(self.0.exchange(mask))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn sum(self) -> I::Scalar {
        self.0.sum().into()
    }
}

impl<I: Isa, V: Register> Number for Wide<OfMembers<I, V>> {
    lanes!(V);
    const LANE: Lane = Lane::Member(V::LANES);
    const WIDTH: usize = 1;
    type Item = Self;

    #[inline(always)]
    fn splat(item: Self) -> Self {
        item
    }
    #[inline(always)]
    fn load(constants: &[f64]) -> Self {
        Self::from(constants[0])
    }
    #[inline(always)]
    fn item(&self, _: usize) -> Self {
        *self
    }
    #[inline(always)]
    fn exchange(self, _: usize) -> Self {
        self
    }
    #[inline(always)]
    fn sum(self) -> Self {
        self
    }
}
