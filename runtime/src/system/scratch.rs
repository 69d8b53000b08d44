//! Storage that a kernel borrows from its thread, so that only the first call allocates.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

thread_local! {
    static SPARE: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) };
}

/// Some numbers, whose values are at first arbitrary.
pub struct Scratch {
    storage: Vec<f64>,
    length: usize,
}

impl Scratch {
    pub fn new(length: usize) -> Scratch {
        let spare = SPARE.try_with(|spare| spare.borrow_mut().pop());
        let mut storage = spare.ok().flatten().unwrap_or_default();
        storage.resize(storage.len().max(length), 0.0);
        Scratch { storage, length }
    }

    /// Its row `k` of `N` numbers, for which it grows if need be.
    #[inline]
    pub fn row<const N: usize>(&mut self, k: usize) -> &mut [f64; N] {
        if self.storage.len() < (k + 1) * N {
            self.storage.resize((k + 1) * N, 0.0);
        }
        &mut self.storage.as_chunks_mut().0[k]
    }
}

impl Deref for Scratch {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[..self.length]
    }
}

impl DerefMut for Scratch {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[..self.length]
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        _ = SPARE.try_with(|spare| spare.borrow_mut().push(std::mem::take(&mut self.storage)));
    }
}
