//! Eight consecutive iterations of a loop, one in each lane.
//!
//! Lanes are moved one by one here. The compiler turns that into the shuffles of each instruction set.

use std::cell::Cell;

use super::{Isa, Lanes, Number, ROW};

/// The iterations in a strip.
pub const STRIP: usize = ROW;

/// A number with one lane for each iteration of a strip.
pub trait Strip: Number {
    /// The strip whose lane `i` is `value(i)`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        let mut lanes = [0.0; STRIP];
        for (lane, slot) in lanes.iter_mut().enumerate() {
            *slot = value(lane);
        }
        Self::load(&lanes)
    }

    /// One lane.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn lane(&self, lane: usize) -> f64 {
        self.slot(lane, 0)
    }

    /// 0, 1, …, 7.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn counting() -> Self {
        Self::load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0])
    }

    /// The sum of the lanes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn total(self) -> f64 {
        self.sum().plain()
    }

    /// What each lane held one iteration before, where `earlier` is the strip before this one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn delayed(self, earlier: Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| match lane {
                0 => earlier.lane(STRIP - 1),
                _ => self.lane(lane - 1),
            },
        )
    }

    /// The first eight `entries`, in whole registers.
    fn read(entries: &[f64]) -> Self;

    /// The same from an output.
    fn get(entries: &[Cell<f64>]) -> Self;

    /// Writes them.
    fn set(self, entries: &[Cell<f64>]);

    /// The columns of eight rows of `S` numbers, which lie one after another in `pieces`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn columns<const S: usize>(pieces: [Self; S]) -> [Self; S] {
        let mut columns = pieces;
        for (c, column) in columns.iter_mut().enumerate() {
            *column = Self::from_fn(
                #[inline(always)]
                |lane| pieces[(S * lane + c) / STRIP].lane((S * lane + c) % STRIP),
            );
        }
        columns
    }

    /// The other way round: the rows, cut into pieces of eight numbers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn rows<const S: usize>(columns: [Self; S]) -> [Self; S] {
        let mut pieces = columns;
        for (k, piece) in pieces.iter_mut().enumerate() {
            *piece = Self::from_fn(
                #[inline(always)]
                |lane| columns[(STRIP * k + lane) % S].lane((STRIP * k + lane) / S),
            );
        }
        pieces
    }
}

// Moved number by number, windows that overlap are pieced together from shared loads, at twice the cost.
impl<I: Isa> Strip for Lanes<I> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn read(entries: &[f64]) -> Self {
        // SAFETY: the slice has the eight numbers that make up `Lanes`.
        unsafe { entries[..STRIP].as_ptr().cast::<Self>().read_unaligned() }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn get(entries: &[Cell<f64>]) -> Self {
        // SAFETY: likewise, as a cell has the layout of its content.
        unsafe { entries[..STRIP].as_ptr().cast::<Self>().read_unaligned() }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn set(self, entries: &[Cell<f64>]) {
        let first = entries[..STRIP].as_ptr().cast::<Self>().cast_mut();
        // SAFETY: likewise, and cells may be written through a shared reference.
        unsafe { first.write_unaligned(self) }
    }
}

/// A list that holds at least one row of `S` entries.
#[derive(Clone, Copy)]
pub struct Rows<'a, E, const S: usize>(&'a [E]);

impl<'a, E, const S: usize> Rows<'a, E, S> {
    /// `None` if the list is too short.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    pub fn new(list: &'a [E]) -> Option<Self> {
        (list.len() >= S).then_some(Rows(list))
    }

    /// The row from `start`, or the last one if there is none.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    pub fn nearest(&self, start: i64) -> &'a [E; S] {
        let start = (start as usize).min(self.0.len() - S);
        // SAFETY: `new` has seen that len ≥ S, so start + S ≤ len. The compiler would test that again for each row.
        unsafe { &*self.0.as_ptr().add(start).cast() }
    }
}
