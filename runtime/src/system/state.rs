//! A point of phase space, in the types that the user wrote.

use std::any::type_name;
use std::fmt::{self, Debug};

use bytemuck::Pod;
use nalgebra::SVector;

use super::Noncanonical;
use crate::error::Error;

/// Momenta and positions, in the type written for `p` and `q` (`Vec` in place of a slice).
#[derive(Clone, Copy, Default, PartialEq)]
pub struct State<C> {
    /// The momenta.
    pub p: C,
    /// The positions.
    pub q: C,
}

/// `State { p, q }`, or `PoissonState { z }`.
impl<C: Debug> Debug for State<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A bound of `Coordinates` would tell too, but every type that holds a state and derives `Debug` would need it.
        let family = |name: &'static str| name.split('<').next();
        if family(type_name::<C>()) == family(type_name::<Noncanonical<()>>()) {
            return f.debug_struct("PoissonState").field("z", &self.q).finish();
        }
        (f.debug_struct("State").field("p", &self.p))
            .field("q", &self.q)
            .finish()
    }
}

/// A type that `p` and `q` can have: `f64`, an nalgebra vector of fixed size, an array of these
/// (arrays of arrays too), or a `Vec` of any of them.
pub trait Coordinates: sealed::Sealed + Clone + Debug + PartialEq + Send + Sync + 'static {
    /// All the numbers, in order.
    fn as_flat(&self) -> &[f64];
    /// All the numbers, in order, to be changed.
    fn as_flat_mut(&mut self) -> &mut [f64];
}

pub(super) mod sealed {
    pub trait Sealed {
        /// How many numbers it holds. For a `Vec`, those of one element.
        const SHORTEST: usize;
        /// How its numbers are indexed.
        const STRIDES: super::Strides = super::Strides::FLAT;
        /// Whether a state of this type has numbers in its p.
        const HAS_MOMENTA: bool = true;
        /// The same for a value, which may have forgotten its type.
        #[inline(always)]
        fn has_momenta(&self) -> bool {
            Self::HAS_MOMENTA
        }
        /// A value with so many numbers, if the type leaves that open.
        fn zeros(length: usize) -> Self;
    }
    /// A type that the user can write for p, q or z.
    pub trait Plain {
        /// A value that owns no memory.
        fn blank() -> Self;
    }
    /// A fixed number of `f64`s with nothing between them.
    pub trait Block: super::Pod + super::Debug + PartialEq + Send + Sync {
        /// How they are indexed.
        const STRIDES: super::Strides;
    }
}
use sealed::{Block, Plain, Sealed};

/// The numbers that one step in each index passes, from the outermost on. Zeros fill the rest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Strides([usize; 4]);

impl Strides {
    pub const FLAT: Strides = Strides([1, 0, 0, 0]);

    const fn of_list<B: Block>() -> Strides {
        let [a, b, c, _] = <B as Block>::STRIDES.0;
        Strides([B::SHORTEST, a, b, c])
    }

    /// The indices of number `k`, as in `[2][0]`.
    pub fn indices(self, mut k: usize) -> String {
        let strides = self.0.into_iter().filter(|&stride| stride > 0);
        strides.fold(String::new(), |text, stride| {
            let index = k / stride;
            k %= stride;
            format!("{text}[{index}]")
        })
    }
}

impl Block for f64 {
    const STRIDES: Strides = Strides([0; 4]);
}
impl<const D: usize> Block for SVector<f64, D> {
    const STRIDES: Strides = Strides::FLAT;
}
impl<B: Block, const N: usize> Block for [B; N] {
    const STRIDES: Strides = Strides::of_list::<B>();
}

impl<B: Block> Sealed for B {
    const SHORTEST: usize = size_of::<B>() / size_of::<f64>();
    const STRIDES: Strides = <B as Block>::STRIDES;

    #[inline(always)]
    fn zeros(_: usize) -> B {
        B::zeroed()
    }
}
impl<B: Block> Plain for B {
    fn blank() -> B {
        B::zeroed()
    }
}
impl<B: Block> Coordinates for B {
    #[inline(always)]
    fn as_flat(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline(always)]
    fn as_flat_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }
}

impl<B: Block> Sealed for Vec<B> {
    const SHORTEST: usize = B::SHORTEST;
    const STRIDES: Strides = Strides::of_list::<B>();

    fn zeros(length: usize) -> Self {
        vec![B::zeroed(); length / B::SHORTEST.max(1)]
    }
}
impl<B: Block> Plain for Vec<B> {
    fn blank() -> Self {
        Vec::new()
    }
}
impl<B: Block> Coordinates for Vec<B> {
    #[inline(always)]
    fn as_flat(&self) -> &[f64] {
        bytemuck::cast_slice(self)
    }

    #[inline(always)]
    fn as_flat_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(self)
    }
}

impl<C: Coordinates> State<C> {
    /// The fewest numbers that q can hold in a run.
    #[cfg(any(feature = "csv", feature = "npy"))]
    pub(crate) const SHORTEST: usize = C::SHORTEST;

    /// How the user indexes a block.
    pub(crate) const STRIDES: Strides = C::STRIDES;

    /// What the user calls the blocks that hold numbers.
    pub(crate) const NAMES: &[&str] = if C::HAS_MOMENTA { &["p", "q"] } else { &["z"] };

    /// The numbers of p and of q.
    #[inline(always)]
    pub(crate) fn blocks(&self) -> (&[f64], &[f64]) {
        (
            if C::HAS_MOMENTA {
                self.p.as_flat()
            } else {
                &[]
            },
            self.q.as_flat(),
        )
    }

    /// The same, to be changed.
    #[inline(always)]
    pub(crate) fn blocks_mut(&mut self) -> (&mut [f64], &mut [f64]) {
        (
            if C::HAS_MOMENTA {
                self.p.as_flat_mut()
            } else {
                &mut []
            },
            self.q.as_flat_mut(),
        )
    }

    /// z = (p, q).
    pub(crate) fn to_flat(&self) -> Vec<f64> {
        [self.p.as_flat(), self.q.as_flat()].concat()
    }

    /// Takes the number `z(i)` for each index into z = (p, q).
    #[inline(always)]
    pub(crate) fn fill(&mut self, z: impl Fn(usize) -> f64) {
        let (p, q) = self.blocks_mut();
        (0..p.len()).for_each(|i| p[i] = z(i));
        (0..q.len()).for_each(|i| q[i] = z(p.len() + i));
    }

    /// Its numbers, as they were given.
    #[inline(always)]
    pub(crate) fn point(&self) -> Point<'_> {
        Point {
            p: self.p.as_flat(),
            q: self.q.as_flat(),
            has_momenta: self.q.has_momenta(),
        }
    }
}

/// The numbers of p and of q in a state, to be changed.
pub type Blocks<'a> = (&'a mut [f64], &'a mut [f64]);

/// A state of any type, which has yet to be checked.
#[derive(Clone, Copy)]
pub struct Point<'a> {
    pub p: &'a [f64],
    pub q: &'a [f64],
    /// Whether its type has momenta.
    pub has_momenta: bool,
}

impl<'a> Point<'a> {
    #[inline(always)]
    pub fn blocks(self) -> (&'a [f64], &'a [f64]) {
        (self.p, self.q)
    }

    /// z = (p, q).
    pub fn to_flat(self) -> Vec<f64> {
        [self.p, self.q].concat()
    }

    /// Whether it has `n` numbers in each block that its type has.
    #[inline(always)]
    pub fn has_width(self, n: usize) -> bool {
        self.q.len() == n && self.p.len() == if self.has_momenta { n } else { 0 }
    }

    /// Its lengths, in words.
    pub fn lengths(self) -> String {
        match (self.p.len(), self.q.len()) {
            (_, z) if !self.has_momenta => format!("z holds {z} numbers"),
            (p, q) => format!("p holds {p} numbers and q holds {q}"),
        }
    }

    /// Checks that a run can start here.
    pub fn check_finite(self, time: f64) -> Result<(), Error> {
        let blocks = if self.has_momenta {
            [("p", self.p), ("q", self.q)]
        } else {
            [("", &[][..]), ("z", self.q)]
        };
        for (name, values) in blocks {
            if !super::is_finite(values)
                && let Some(index) = values.iter().position(|value| !value.is_finite())
            {
                return Err(Error::InvalidStart {
                    name,
                    index,
                    value: values[index],
                    time,
                });
            }
        }
        Ok(())
    }
}
