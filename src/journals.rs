//! What the tests read of an ensemble's journal.

use std::path::Path;

/// How many members the file has whole, if it exists. After its first line come entries of a length, that many bytes and
/// a check. The first of them is the header.
pub fn members_in(journal: &Path) -> u32 {
    let bytes = std::fs::read(journal).unwrap_or_default();
    let after = |rest: &[u8]| {
        let length = u64::from_le_bytes(*rest.first_chunk()?) as usize;
        Some(rest.get(length.checked_add(16)?..)?.len())
    };
    let first = bytes.len().checked_sub("hamiltonian ensemble\n".len());
    let ends = std::iter::successors(first, |left| after(&bytes[bytes.len() - left..]));
    ends.skip(2).count() as u32
}
