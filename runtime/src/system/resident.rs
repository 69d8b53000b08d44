//! The rows of a strip in a short list that lives in registers.
//!
//! The step around the kernel moves such a list in pieces of eight. A row that began elsewhere would have to go through
//! memory, and wait there for the pieces. So these take whole pieces, and shuffle. Every `start` is a constant.

use std::cell::Cell;

use super::strips::open;
use crate::arithmetic::{STRIP, Strip};

/// A copy of the first `N` entries, taken in pieces. The compiler would turn shuffles of the list's own back into reads
/// across them.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn in_pieces<V: Strip, const N: usize>(list: &[f64]) -> [f64; N] {
    let (mut copy, whole) = ([0.0; N], N - N % STRIP);
    copy[whole..].copy_from_slice(&list[whole..N]);
    for first in (0..whole).step_by(STRIP) {
        V::read_whole(&list[first..]).set(&open(&mut copy)[first..]);
    }
    copy
}

/// Piece `k` of the list, with zeros outside it.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
fn piece<V: Strip>(list: &[f64], k: i64) -> V {
    let rest = list.get((k * STRIP as i64) as usize..).unwrap_or_default();
    match rest.len() >= STRIP {
        true => V::read(rest),
        false => V::from_fn(
            #[inline(always)]
            |lane| rest.get(lane).copied().unwrap_or(0.0),
        ),
    }
}

/// The eight numbers from `offset` on in two pieces.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
fn across<V: Strip>([low, high]: [V; 2], offset: usize) -> V {
    V::from_fn(
        #[inline(always)]
        |lane| match offset + lane {
            at @ ..STRIP => low.lane(at),
            at => high.lane(at - STRIP),
        },
    )
}

/// The piece in which `start` lies, and its place in that.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
fn locate(start: i64) -> (i64, usize) {
    (
        start.div_euclid(STRIP as i64),
        start.rem_euclid(STRIP as i64) as usize,
    )
}

/// As [`read_rows`](super::strips::read_rows).
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn read_resident<V: Strip, const S: usize>(list: &[f64], start: i64) -> [V; S] {
    let ((first, offset), mut pieces) = (locate(start), [V::from(0.0); S]);
    for (k, rows) in (first..).zip(&mut pieces) {
        *rows = across([piece(list, k), piece(list, k + 1)], offset);
    }
    V::columns(pieces)
}

/// Adds the columns to the rows from `start`.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn add_resident<V: Strip, const S: usize>(list: &[Cell<f64>], start: i64, columns: [V; S]) {
    // Adding −0 is no operation at all.
    let ((first, offset), rows, nothing) = (locate(start), V::rows(columns), V::from(-0.0));
    for k in 0..S + usize::from(offset > 0) {
        let [low, high] = [k.wrapping_sub(1), k].map(|k| *rows.get(k).unwrap_or(&nothing));
        let terms = across([low, high], STRIP - offset);
        let rest = list
            .get(((first + k as i64) * STRIP as i64) as usize..)
            .unwrap_or_default();
        if rest.len() >= STRIP {
            (V::get(rest) + terms).set(rest);
        } else {
            for (lane, entry) in rest.iter().enumerate() {
                entry.set(entry.get() + terms.lane(lane));
            }
        }
    }
}

/// Sets all entries to −0, which the first addition then costs nothing to overwrite.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn clear_resident<V: Strip>(list: &mut [f64]) {
    let (pieces, rest) = open(list).as_chunks::<STRIP>();
    for piece in pieces {
        V::from(-0.0).set(piece);
    }
    for entry in rest {
        entry.set(-0.0);
    }
}
