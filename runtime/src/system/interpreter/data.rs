//! What programs read from their system.

use std::sync::OnceLock;

use hamiltonian_compiler::program::Programs;

use crate::special::fits::Special;
use crate::system::Cutoff;
use crate::system::kernels::Datum;
use crate::system::support::Typed;
use crate::table::Table;

/// A system as the interpreter sees it. It is asked only for the sources that its programs read, by their numbers.
///
/// Where the indices `at` lead to nothing, it gives zero.
pub trait Data: Send + Sync + 'static {
    /// Its programs.
    fn programs(&self) -> &Programs;

    /// The number of elements in a p of `n` reals, but for a clock.
    fn elements(&self, n: usize) -> i64;

    /// Its functions from outside, by their numbers.
    fn callees(&self) -> &[Callee];

    /// One of those as a special function, if it is one and this system does not know that in its own code.
    fn special(&self, _function: usize) -> Option<Special> {
        None
    }

    /// Visits a real, or each of a list. Nested lists are padded with zeros to be rectangular.
    fn reals(&self, _source: usize, _visit: &mut dyn FnMut(Datum<'_>)) {
        no_source()
    }

    /// An integer. For a list of reals it is the number that [`reals`](Data::reals) visits.
    fn integer(&self, _source: usize, _at: &[usize]) -> i64 {
        no_source()
    }

    /// An integer with its type.
    fn typed(&self, _source: usize, _at: &[usize]) -> Typed {
        no_source()
    }

    /// Visits a table, which may be a temporary.
    fn table(&self, _source: usize, _at: &[usize], _visit: &mut dyn FnMut(AnyTable<'_>)) {
        no_source()
    }

    /// A cutoff.
    fn cutoff(&self, _source: usize) -> AnyCutoff<'_> {
        no_source()
    }

    /// With variable steps, the time from which its last coordinate counts.
    fn epoch(&self) -> f64 {
        0.0
    }
}

/// The end of a request that no program makes.
#[cold]
pub fn no_source() -> ! {
    unreachable!("a system has every source that its programs read")
}

/// The value of a function from outside.
#[derive(Clone, Copy)]
pub struct Callee {
    /// The function. It ignores what follows its own arguments.
    pub value: fn(&[f64]) -> f64,
    /// What the user calls it, if its derivatives are theirs.
    pub stated: Option<&'static str>,
}

/// A table of either kind, if there is one at its place in a list.
#[derive(Clone, Copy)]
pub enum AnyTable<'a> {
    /// In one dimension.
    In1(Option<&'a Table<1>>),
    /// In two.
    In2(Option<&'a Table<2>>),
}

/// A cutoff of any kind.
#[derive(Clone, Copy)]
pub enum AnyCutoff<'a> {
    /// In one dimension.
    In1(&'a Cutoff<1>),
    /// In two.
    In2(&'a Cutoff<2>),
    /// In three.
    In3(&'a Cutoff<3>),
}

/// Programs that generated code holds as bytes. They are read when they are first needed.
pub struct Embedded(&'static [u8], OnceLock<Programs>);

impl Embedded {
    /// Those with these bytes.
    pub const fn new(bytes: &'static [u8]) -> Self {
        Self(bytes, OnceLock::new())
    }

    /// The programs.
    pub fn get(&self) -> &Programs {
        self.1.get_or_init(|| Programs::from_bytes(self.0))
    }
}
