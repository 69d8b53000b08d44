//! Storage for values of any type that a program borrows from its thread, so that only the first run allocates.
//!
//! A number type may have a lifetime, so no `Any` can keep a `Vec` of it. The thread keeps plain memory instead.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut, Index, IndexMut};

use hamiltonian_compiler::program::Register;

/// Memory that is aligned for the widest vector.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line(MaybeUninit<[u8; 64]>);

thread_local! {
    static SPARE: RefCell<Vec<Vec<Line>>> = const { RefCell::new(Vec::new()) };
}

/// Memory that goes back to its thread.
struct Memory(Vec<Line>);

impl Memory {
    fn new(bytes: usize) -> Self {
        let spare = (bytes > 0).then(|| SPARE.try_with(|spare| spare.borrow_mut().pop()).ok());
        let mut lines = spare.flatten().flatten().unwrap_or_default();
        let length = bytes.div_ceil(size_of::<Line>()).max(lines.len());
        lines.resize(length, Line(MaybeUninit::uninit()));
        Self(lines)
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if !self.0.is_empty() {
            _ = SPARE.try_with(|spare| spare.borrow_mut().push(std::mem::take(&mut self.0)));
        }
    }
}

/// A slice of `T`s, which a [`Register`] can index too.
pub struct Registers<T> {
    memory: Memory,
    length: usize,
    values: PhantomData<T>,
}

impl<T: Copy> Registers<T> {
    /// So many copies of a `value`.
    pub fn new(length: usize, value: T) -> Self {
        const { assert!(align_of::<T>() <= align_of::<Line>()) };
        let bytes = size_of::<T>().checked_mul(length);
        let mut memory = Memory::new(bytes.expect("registers fit in memory"));
        let start = memory.0.as_mut_ptr().cast::<MaybeUninit<T>>();
        // SAFETY: the memory is aligned for `T`, has room for `length` of them, and is this function's alone.
        unsafe { std::slice::from_raw_parts_mut(start, length) }.fill(MaybeUninit::new(value));
        Self {
            memory,
            length,
            values: PhantomData,
        }
    }
}

impl<T> Deref for Registers<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: `new` has written `length` values there, and only such a slice can change them.
        unsafe { std::slice::from_raw_parts(self.memory.0.as_ptr().cast(), self.length) }
    }
}

impl<T> DerefMut for Registers<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.memory.0.as_mut_ptr().cast(), self.length) }
    }
}

impl<T> Index<Register> for Registers<T> {
    type Output = T;

    fn index(&self, register: Register) -> &T {
        &(**self)[register.index as usize]
    }
}

impl<T> IndexMut<Register> for Registers<T> {
    fn index_mut(&mut self, register: Register) -> &mut T {
        &mut (**self)[register.index as usize]
    }
}
