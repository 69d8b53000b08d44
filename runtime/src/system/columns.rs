//! A list of vectors, laid out as one column for each of their components.
//!
//! Loops over pairs read each vector many times. From columns, a strip needs no shuffles for that.

use super::scratch::Scratch;
use crate::arithmetic::STRIP;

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

/// The columns of `list`.
pub fn to_columns(list: &[f64], width: usize) -> Scratch {
    let (mut columns, length) = (
        zero_columns(list.len(), width),
        column_length(list.len(), width),
    );
    for (c, column) in columns.chunks_exact_mut(length as usize).enumerate() {
        let entries = list.iter().skip(c).step_by(width);
        (column.iter_mut().zip(entries)).for_each(|(column, entry)| *column = *entry);
    }
    columns
}

/// Adds the `columns` to `list`.
pub fn add_columns(columns: &[f64], width: usize, list: &mut [f64]) {
    let length = column_length(list.len(), width);
    for (c, column) in columns.chunks_exact(length as usize).enumerate() {
        let entries = list.iter_mut().skip(c).step_by(width);
        (entries.zip(column)).for_each(|(entry, column)| *entry += column);
    }
}
