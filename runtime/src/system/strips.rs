//! What generated loops call to run in [`Strip`]s.
//!
//! A *row* is the `S` neighbouring entries of a list that one iteration reads or adds to. A strip whose rows follow
//! each other inside their lists runs through [`window`]s, with no call and no mask.
//!
//! Any other strip runs all its lanes too, and [`living`] discards those beyond the end of the loop. An index lies
//! outside its list only there, or on a branch that is not taken. So what is read at it is of no account, and what is
//! added is zero. A thread that owns only a part of an output drops what it writes beyond that.

use std::cell::Cell;

use super::support::load;
use crate::arithmetic::{Rows, STRIP, Strip, mask_of};

/// An output, to which several windows may be open.
type Output<'a> = &'a [Cell<f64>];

/// An inner loop with fewer iterations than this runs them one by one.
pub const SHORTEST_STRIP: usize = 4;

/// Opens an output.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn open(list: &mut [f64]) -> Output<'_> {
    Cell::from_mut(list).as_slice_of_cells()
}

/// The rows of a strip that follow each other from `start`, if the list has them.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn window<E, const S: usize>(list: &[E], start: i64) -> Option<&[E]> {
    let last = list.len().checked_sub(S * STRIP)?;
    (start as usize <= last).then(|| &list[start as usize..][..S * STRIP])
}

#[cold]
#[inline(never)]
fn read_at_edge(list: &[f64], start: i64, entries: &mut [f64]) {
    for (offset, entry) in (0..).zip(entries) {
        *entry = load(list, start.wrapping_add(offset));
    }
}

#[cold]
#[inline(never)]
fn write_at_edge(list: Output<'_>, start: i64, entries: &[f64], adds: bool) {
    if start >= list.len() as i64 || start < -(entries.len() as i64) {
        return;
    }
    for (offset, &value) in (0..).zip(entries) {
        if let Some(entry) = list.get(start.wrapping_add(offset) as usize) {
            entry.set(if adds { entry.get() + value } else { value });
        }
    }
}

/// The columns of a window.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn read_window<V: Strip, const S: usize>(window: &[f64]) -> [V; S] {
    let mut pieces = [V::from(0.0); S];
    for (k, piece) in pieces.iter_mut().enumerate() {
        *piece = V::read(&window[k * STRIP..]);
    }
    V::columns(pieces)
}

/// The same for rows that may reach beyond the list.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn read_rows<V: Strip, const S: usize>(list: &[f64], start: i64) -> [V; S] {
    if let Some(window) = window::<_, S>(list, start) {
        return read_window(window);
    }
    let mut padded = [[0.0; S]; STRIP];
    read_at_edge(list, start, padded.as_flattened_mut());
    read_window(padded.as_flattened())
}

/// Writes the columns to a window, or `ADDS` them.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn write_window<V: Strip, const S: usize, const ADDS: bool>(
    window: Output<'_>,
    columns: [V; S],
) {
    for (k, &piece) in V::rows(columns).iter().enumerate() {
        let entries = &window[k * STRIP..];
        (if ADDS { V::get(entries) + piece } else { piece }).set(entries);
    }
}

/// The same for rows that may reach beyond the list.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn write_rows<V: Strip, const S: usize, const ADDS: bool>(
    list: Output<'_>,
    start: i64,
    columns: [V; S],
) {
    if let Some(window) = window::<_, S>(list, start) {
        return write_window::<V, S, ADDS>(window, columns);
    }
    let mut entries = [[0.0; S]; STRIP];
    write_window::<V, S, false>(open(entries.as_flattened_mut()), columns);
    write_at_edge(list, start, entries.as_flattened(), ADDS);
}

/// `index(i)` for the iterations i from `first` on.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn indices(first: i64, index: impl Fn(i64) -> i64) -> [i64; STRIP] {
    let mut indices = [0; STRIP];
    for (lane, slot) in indices.iter_mut().enumerate() {
        *slot = index(first + lane as i64);
    }
    indices
}

/// The columns of the rows at `starts`. Each row is wholly in the list, or else of no account.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn gather_rows<V: Strip, const S: usize>(list: &[f64], starts: &[i64; STRIP]) -> [V; S] {
    let mut columns = [V::from(0.0); S];
    if let Some(rows) = Rows::<_, S>::new(list) {
        for (c, column) in columns.iter_mut().enumerate() {
            *column = V::from_fn(
                #[inline(always)]
                |lane| rows.nearest(starts[lane])[c],
            );
        }
    }
    columns
}

/// Adds one lane of the columns to its row, likewise.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn add_row<V: Strip, const S: usize>(
    list: Output<'_>,
    starts: &[i64; STRIP],
    columns: &[V; S],
    lane: usize,
) {
    if let Some(rows) = Rows::<_, S>::new(list) {
        for (entry, column) in rows.nearest(starts[lane]).iter().zip(columns) {
            entry.set(entry.get() + column.lane(lane));
        }
    }
}

/// The `starts` of rows in the part of an output from `origin` on.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn within(mut starts: [i64; STRIP], origin: i64) -> [i64; STRIP] {
    for start in &mut starts {
        *start = start.wrapping_sub(origin);
    }
    starts
}

/// Whether the list has all those rows.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn has_rows<const S: usize>(list: Output<'_>, starts: &[i64; STRIP]) -> bool {
    let (places, mut has_all) = ((list.len() + 1).saturating_sub(S), true);
    for &start in starts {
        has_all = has_all && (start as usize) < places;
    }
    has_all
}

/// [`add_row`] for a part that may hold only some of the row, or none.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn add_row_to_part<V: Strip, const S: usize>(
    list: Output<'_>,
    starts: &[i64; STRIP],
    columns: &[V; S],
    lane: usize,
) {
    for (offset, column) in (0..).zip(columns) {
        if let Some(entry) = list.get(starts[lane].wrapping_add(offset) as usize) {
            entry.set(entry.get() + column.lane(lane));
        }
    }
}

/// What each lane's `value` was one iteration before. The `carry` keeps it for the next strip.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn delay<V: Strip>(carry: &mut V, value: V) -> V {
    value.delayed(std::mem::replace(carry, value))
}

/// Adds what the last strip of a stencil has `carried` to the entries from `start`.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn add_carried<V: Strip, const N: usize>(list: Output<'_>, start: i64, carried: [V; N]) {
    let mut entries = [0.0; N];
    for (entry, carry) in entries.iter_mut().zip(&carried) {
        *entry = carry.lane(STRIP - 1);
    }
    write_at_edge(list, start, &entries, true);
}

/// The values, with zero in the lanes beyond the `rest` of the loop.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn living<V: Strip, const N: usize>(rest: usize, mut values: [V; N]) -> [V; N] {
    if rest < STRIP {
        let lives = V::counting().lt(V::from(rest as f64));
        for value in &mut values {
            *value = V::select(lives, *value, V::from(0.0));
        }
    }
    values
}

/// The integers `first`, `first` + `stride`, … as reals.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn ramp<V: Strip>(first: i64, stride: i64) -> V {
    V::counting().mul_add(V::from(stride as f64), V::from(first as f64))
}

/// The integers as reals.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn cast_each<V: Strip>(integers: &[i64; STRIP]) -> V {
    V::from_fn(
        #[inline(always)]
        |lane| integers[lane] as f64,
    )
}

/// `integer(i)` as a real, for the iterations i from `first` on.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn cast_typed<V: Strip>(first: i64, integer: impl Fn(i64) -> super::typed::Typed) -> V {
    V::from_fn(
        #[inline(always)]
        |lane| integer(first + lane as i64).real(),
    )
}

/// `flag(i)` for the iterations i from `first` on.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn test_each<V: Strip>(first: i64, flag: impl Fn(i64) -> bool) -> V::Mask {
    let mut bits = 0;
    for lane in 0..STRIP {
        bits |= u64::from(flag(first + lane as i64)) << lane;
    }
    mask_of::<V>(bits)
}
