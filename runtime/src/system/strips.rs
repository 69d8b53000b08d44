//! What generated loops call to run in [`Strip`]s.
//!
//! A *row* is the `S` neighbouring entries of a list that one iteration reads or adds to. As in
//! [`support`](super::support), a read outside a list gives zero and a write there is dropped. So the last
//! strip of a loop runs all its lanes, and [`living`] discards those beyond the end.

use std::ops::Range;

use super::support::{load, scatter};
use crate::arithmetic::{STRIP, Strip, mask_of};

/// An inner loop with fewer iterations than this runs them one by one.
pub const SHORTEST_STRIP: usize = 4;

/// The `length` entries from `start`, if the list has them.
#[inline(always)]
fn inside(list: &[f64], start: i64, length: usize) -> Option<Range<usize>> {
    let start = start as usize;
    (start < (list.len() + 1).saturating_sub(length)).then(|| start..start + length)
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
fn write_at_edge(list: &mut [f64], start: i64, entries: &[f64], adds: bool) {
    for (offset, &value) in (0..).zip(entries) {
        if let Some(entry) = list.get_mut(start.wrapping_add(offset) as usize) {
            *entry = if adds { *entry + value } else { value };
        }
    }
}

/// The columns of eight rows that follow each other from `start`.
#[inline(always)]
pub fn read_rows<V: Strip, const S: usize>(list: &[f64], start: i64) -> [V; S] {
    let mut padded;
    let rows = match inside(list, start, S * STRIP) {
        Some(rows) => &list[rows],
        None => {
            padded = [[0.0; S]; STRIP];
            read_at_edge(list, start, padded.as_flattened_mut());
            padded.as_flattened()
        }
    };
    V::columns(rows)
}

/// Writes those rows, or `ADDS` to them.
#[inline(always)]
pub fn write_rows<V: Strip, const S: usize, const ADDS: bool>(
    list: &mut [f64],
    start: i64,
    columns: [V; S],
) {
    let pieces = V::rows(columns);
    if let Some(rows) = inside(list, start, S * STRIP) {
        let rows = &mut list[rows];
        for (k, &piece) in pieces.iter().enumerate() {
            let entries = &mut rows[k * STRIP..];
            let sum = if ADDS {
                V::load(entries) + piece
            } else {
                piece
            };
            sum.store(entries);
        }
    } else {
        let mut entries = [[0.0; STRIP]; S];
        for k in 0..S {
            pieces[k].store(&mut entries[k]);
        }
        write_at_edge(list, start, entries.as_flattened(), ADDS);
    }
}

/// The columns of the rows that begin at `start(i)`, for the iterations i from `first` on.
#[inline(always)]
pub fn gather_rows<V: Strip, const S: usize>(
    list: &[f64],
    first: i64,
    start: impl Fn(i64) -> i64,
) -> [V; S] {
    let (mut starts, mut last) = ([0; STRIP], 0);
    for (lane, slot) in starts.iter_mut().enumerate() {
        *slot = start(first + lane as i64) as usize;
        last = last.max(*slot);
    }
    let mut rows = [[0.0; S]; STRIP];
    if inside(list, last as i64, S).is_some() {
        for lane in 0..STRIP {
            rows[lane].copy_from_slice(&list[starts[lane]..][..S]);
        }
        V::columns(rows.as_flattened())
    } else {
        for lane in 0..STRIP {
            read_at_edge(list, starts[lane] as i64, &mut rows[lane]);
        }
        V::columns(rows.as_flattened())
    }
}

/// Adds one lane of the columns to its row, which is as for [`gather_rows`].
#[inline(always)]
pub fn add_row<V: Strip, const S: usize>(
    list: &mut [f64],
    first: i64,
    start: impl Fn(i64) -> i64,
    columns: &[V; S],
    lane: usize,
) {
    let (start, mut row) = (start(first + lane as i64), [0.0; S]);
    for c in 0..S {
        row[c] = columns[c].lane(lane);
    }
    match inside(list, start, S) {
        Some(entries) => {
            let entries = &mut list[entries];
            for c in 0..S {
                entries[c] += row[c];
            }
        }
        None => write_at_edge(list, start, &{ row }, true),
    }
}

/// What each lane's `value` was one iteration before. The `carry` keeps it for the next strip.
#[inline(always)]
pub fn delay<V: Strip>(carry: &mut V, value: V) -> V {
    value.delayed(std::mem::replace(carry, value))
}

/// Adds what the last strip of a stencil has `carried` to the entries from `start`.
#[inline(always)]
pub fn add_carried<V: Strip, const N: usize>(list: &mut [f64], start: i64, carried: [V; N]) {
    for (offset, carry) in carried.iter().enumerate() {
        let at = start.wrapping_add(offset as i64);
        scatter(list, at, carry.lane(STRIP - 1));
    }
}

/// The values, with zero in the lanes beyond the `rest` of the loop.
#[inline(always)]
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
#[inline(always)]
pub fn ramp<V: Strip>(first: i64, stride: i64) -> V {
    V::counting().mul_add(V::from(stride as f64), V::from(first as f64))
}

/// `integer(i)` as a real, for the iterations i from `first` on.
#[inline(always)]
pub fn cast_each<V: Strip>(first: i64, integer: impl Fn(i64) -> i64) -> V {
    V::from_fn(
        #[inline(always)]
        |lane| integer(first + lane as i64) as f64,
    )
}

/// `flag(i)` likewise.
#[inline(always)]
pub fn test_each<V: Strip>(first: i64, flag: impl Fn(i64) -> bool) -> V::Mask {
    let mut bits = 0;
    for lane in 0..STRIP {
        bits |= u64::from(flag(first + lane as i64)) << lane;
    }
    mask_of::<V>(bits)
}
