//! The state of a Poisson system, and what its kernels share.

use std::fmt;
use std::ops::{Deref, DerefMut};

use super::state::sealed::{Plain, Sealed};
use super::state::{Coordinates, State};

/// A point of a Poisson system. Make it with [`PoissonState::new`], and read or change it as `state.z`.
///
/// It is a [`State`] whose `p` holds no numbers, so samples, events, ensembles and writers take it as they take any other.
///
/// ```
/// use hamiltonian_runtime::prelude::*;
///
/// let mut state = PoissonState::new(Vector3::new(0.6, 0.0, 0.8));
/// state.z.x *= -1.0;
/// assert_eq!(state.z.norm(), 1.0);
/// ```
pub type PoissonState<C> = State<Noncanonical<C>>;

/// The [`Coordinates`] of a [`PoissonState`], as in `Sample<Noncanonical<Vector3<f64>>>`.
#[derive(Clone, Copy, PartialEq)]
pub struct Noncanonical<C> {
    /// The coordinates, in the type written for `z` (`Vec` in place of a slice).
    pub z: C,
    /// Whether it only fills the place of p.
    is_blank: bool,
}

impl<C: Coordinates + Plain> PoissonState<C> {
    /// The state with these coordinates.
    pub fn new(z: C) -> Self {
        State {
            p: Noncanonical {
                z: C::blank(),
                is_blank: true,
            },
            q: Noncanonical { z, is_blank: false },
        }
    }
}

impl<C> Deref for PoissonState<C> {
    type Target = Noncanonical<C>;

    #[inline(always)]
    fn deref(&self) -> &Noncanonical<C> {
        &self.q
    }
}

impl<C> DerefMut for PoissonState<C> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Noncanonical<C> {
        &mut self.q
    }
}

impl<C: fmt::Debug> fmt::Debug for Noncanonical<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_blank {
            ().fmt(f)
        } else {
            self.z.fmt(f)
        }
    }
}

impl<C: Coordinates + Plain> Sealed for Noncanonical<C> {
    const SHORTEST: usize = C::SHORTEST;
    const HAS_MOMENTA: bool = false;

    #[inline(always)]
    fn zeros(length: usize) -> Self {
        Noncanonical {
            z: C::zeros(length),
            is_blank: length == 0,
        }
    }
}

impl<C: Coordinates + Plain> Coordinates for Noncanonical<C> {
    #[inline(always)]
    fn as_flat(&self) -> &[f64] {
        if self.is_blank { &[] } else { self.z.as_flat() }
    }

    #[inline(always)]
    fn as_flat_mut(&mut self) -> &mut [f64] {
        if self.is_blank {
            &mut []
        } else {
            self.z.as_flat_mut()
        }
    }
}
