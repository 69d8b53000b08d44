//! A list of vectors, laid out as one column for each of their components.
//!
//! Loops over pairs read each vector many times. From columns, a strip needs no shuffles for that.

use super::scratch::Scratch;
use super::strips::{open, read_window, write_window};
use crate::arithmetic::{STRIP, Strip};

/// The distance between the columns of a list of `length` numbers in rows of `width`. It has room for a whole last
/// strip, and keeps the columns out of each other's way in the cache.
#[inline(always)]
pub fn column_length(length: usize, width: usize) -> i64 {
    (length.div_ceil(width).next_multiple_of(2 * STRIP) + STRIP) as i64
}

/// Columns of zeros for such a list.
pub fn zero_columns(length: usize, width: usize) -> Scratch {
    let mut columns = Scratch::new(width * column_length(length, width) as usize);
    columns.fill(0.0);
    columns
}

/// The columns of a `list` whose rows have `S` numbers.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn to_columns<V: Strip, const S: usize>(list: &[f64]) -> Scratch {
    let (length, windows) = (
        column_length(list.len(), S) as usize,
        list.chunks_exact(S * STRIP),
    );
    let (mut columns, whole) = (Scratch::new(S * length), windows.len() * STRIP);
    for column in columns.chunks_exact_mut(length) {
        column[whole..].fill(0.0);
    }
    for (k, &entry) in windows.remainder().iter().enumerate() {
        columns[k % S * length + whole + k / S] = entry;
    }
    let all = open(&mut columns);
    for (k, window) in windows.enumerate() {
        for (c, strip) in read_window::<V, S>(window).into_iter().enumerate() {
            strip.set(&all[c * length + k * STRIP..]);
        }
    }
    columns
}

/// Adds the `columns` to such a `list`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn add_columns<V: Strip, const S: usize>(columns: &[f64], list: &mut [f64]) {
    let (length, mut windows) = (
        column_length(list.len(), S) as usize,
        list.chunks_exact_mut(S * STRIP),
    );
    let whole = windows.len() * STRIP;
    for (k, window) in windows.by_ref().enumerate() {
        let mut strips = [V::from(0.0); S];
        for (c, strip) in strips.iter_mut().enumerate() {
            *strip = V::read(&columns[c * length + k * STRIP..]);
        }
        write_window::<V, S, true>(open(window), strips);
    }
    for (k, entry) in windows.into_remainder().iter_mut().enumerate() {
        *entry += columns[k % S * length + whole + k / S];
    }
}
