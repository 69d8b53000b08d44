//! A state whose type is forgotten, for code that is compiled once.

use std::any::Any;
use std::cell::Cell;

use super::state::sealed::Sealed;
use super::state::{Coordinates, State};

/// Up to so many numbers need no allocation.
const SHORT: usize = 4;

/// The numbers of p or of q.
#[derive(Clone, Debug, PartialEq)]
pub struct Flat {
    length: usize,
    /// They are in one of these.
    short: [f64; SHORT],
    long: Vec<f64>,
    /// Whether the type that they come from has momenta.
    has_momenta: bool,
}

pub type FlatState = State<Flat>;

impl Sealed for Flat {
    const SHORTEST: usize = 1;

    fn zeros(length: usize) -> Flat {
        Flat {
            length,
            short: [0.0; SHORT],
            long: vec![0.0; if length > SHORT { length } else { 0 }],
            has_momenta: true,
        }
    }

    fn has_momenta(&self) -> bool {
        self.has_momenta
    }
}

impl Coordinates for Flat {
    #[inline(always)]
    fn as_flat(&self) -> &[f64] {
        self.short.get(..self.length).unwrap_or(&self.long)
    }

    #[inline(always)]
    fn as_flat_mut(&mut self) -> &mut [f64] {
        self.short.get_mut(..self.length).unwrap_or(&mut self.long)
    }
}

impl<C: Coordinates> State<C> {
    pub(crate) fn flat(&self) -> FlatState {
        let [p, q] = [&self.p, &self.q].map(|block| {
            let mut flat = Flat::zeros(block.as_flat().len());
            flat.as_flat_mut().copy_from_slice(block.as_flat());
            flat.has_momenta = C::HAS_MOMENTA;
            flat
        });
        State { p, q }
    }

    /// With so many numbers in p and in q.
    #[inline(always)]
    pub(crate) fn zeros(momenta: usize, positions: usize) -> Self {
        State {
            p: C::zeros(momenta),
            q: C::zeros(positions),
        }
    }

    /// The other way round from [`flat`](Self::flat).
    #[inline(always)]
    pub(crate) fn of(flat: &FlatState) -> Self {
        let mut state = State::zeros(flat.p.length, flat.q.length);
        state.copy(flat);
        state
    }

    /// Takes the numbers of `flat`, if it has as many.
    #[inline(always)]
    fn copy(&mut self, flat: &FlatState) -> bool {
        let ((p, q), (own_p, own_q)) = (flat.blocks(), self.blocks_mut());
        let fits = (p.len(), q.len()) == (own_p.len(), own_q.len());
        if fits {
            own_p.copy_from_slice(p);
            own_q.copy_from_slice(q);
        }
        fits
    }

    /// Calls `show` with `flat` in this type. One that owns memory is kept for the next call.
    #[inline(always)]
    pub(crate) fn shown<R>(flat: &FlatState, show: impl FnOnce(&mut Self) -> R) -> R {
        thread_local!(static KEPT: Cell<Option<Box<dyn Any>>> = const { Cell::new(None) });
        if const { !std::mem::needs_drop::<C>() } {
            return show(&mut State::of(flat));
        }
        let mut kept = KEPT.take().and_then(|kept| kept.downcast::<Self>().ok());
        kept.take_if(|state| !state.copy(flat));
        let mut state = kept.unwrap_or_else(|| Box::new(State::of(flat)));
        let result = show(&mut state);
        KEPT.set(Some(state));
        result
    }
}
