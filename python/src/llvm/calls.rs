//! What machine code calls: the runtime's own functions in each kind of number, its lists of pairs, and the heap.

use std::marker::PhantomData;

use hamiltonian_runtime::__private::function::Function;
use hamiltonian_runtime::__private::{
    AnyCutoff, Data, Dual, Isa, Lane, Lanes, Level, ManyMembers, Number, Outside, Task,
};
use hamiltonian_runtime::dynamic::machine::{Instance, Lease};

use super::number::{Ir, offset};
use super::text::{self, emit, kind, value};

/// The most arguments or results of a call.
const WIDTH: usize = 8;

/// Work that machine code hands back, in a type of number that is chosen at run time.
pub trait Routine {
    /// The address of its version for the type `T`.
    fn address<T: Number>() -> usize;
}

/// The address of the version of `R` for the present kind.
pub fn address<R: Routine>() -> String {
    struct Choose<R>(Lane, PhantomData<R>);

    impl<R: Routine> Task for Choose<R> {
        type Output = usize;

        fn run<I: Isa>(self) -> usize {
            match self.0 {
                Lane::Plain | Lane::Fused => R::address::<I::Scalar>(),
                // No lane depends on another, so eight members are as eight points.
                Lane::Point | Lane::Member(8) => R::address::<Lanes<I>>(),
                Lane::Member(_) => R::address::<ManyMembers<I>>(),
            }
        }
    }

    let address = match kind().lane {
        Lane::Plain => Some(R::address::<f64>()),
        lane => Level::usable().with_lanes(Choose::<R>(lane, PhantomData)),
    };
    text::address(address.expect("only plain numbers are printed for a level without lanes"))
}

/// A function of some numbers, which it replaces with its results.
pub trait InPlace {
    /// What it needs beside them.
    type Context;
    const RESULTS: usize = 1;

    fn apply<T: Number>(context: Option<&Self::Context>, x: &mut [T; WIDTH]);
}

impl<F: InPlace> Routine for F {
    fn address<T: Number>() -> usize {
        extern "C" fn run<F: InPlace, T: Number>(context: Option<&F::Context>, x: &mut [T; WIDTH]) {
            T::vectorized(
                #[inline(always)]
                move || F::apply(context, x),
            );
        }
        run::<F, T> as *const () as usize
    }
}

/// The same with two arguments and the first result in the registers of AVX-512. Memory would add 24 cycles to the chain.
struct InRegisters<F>(PhantomData<F>);

impl<F: InPlace> Routine for InRegisters<F> {
    #[cfg(target_arch = "x86_64")]
    fn address<T: Number>() -> usize {
        use std::arch::x86_64::__m512d;
        use std::mem::transmute_copy;

        /// # Safety
        /// A `T` is one such register.
        #[target_feature(enable = "avx2,fma,avx512f,avx512dq,avx512vl")]
        #[expect(improper_ctypes_definitions)]
        unsafe extern "C" fn run<F: InPlace, T: Number>(
            context: Option<&F::Context>,
            others: &mut [T; WIDTH],
            a: __m512d,
            b: __m512d,
        ) -> __m512d {
            let mut x = [T::from(0.0); WIDTH];
            // SAFETY: the caller's promise.
            [x[0], x[1]] = unsafe { transmute_copy(&[a, b]) };
            F::apply(context, &mut x);
            others[1..F::RESULTS].copy_from_slice(&x[1..F::RESULTS]);
            // SAFETY: likewise.
            unsafe { transmute_copy(&x[0]) }
        }
        if const { T::LANES == 8 } {
            run::<F, T> as *const () as usize
        } else {
            0
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn address<T: Number>() -> usize {
        0
    }
}

/// Prints a call of `F` with a pointer to its `context`, and gives its results.
pub fn call<F: InPlace>(context: &str, arguments: &[Ir]) -> Vec<Ir> {
    let (lanes, numbers) = (kind().lanes(), text::scratch(WIDTH * kind().lanes()));
    let result = |k: usize| Ir::load(&offset(&numbers, k * lanes));
    if let (true, 8, Level::Avx512, [a] | [a, _]) = (cfg!(unix), lanes, Level::usable(), arguments)
    {
        let (of, b, function) = (
            text::reals(),
            arguments[arguments.len() - 1],
            address::<InRegisters<F>>(),
        );
        let first = value!(
            "call {of} {function}(ptr {context}, ptr {numbers}, {of} {a}, {of} {b}) nounwind"
        );
        return [Ir::named(first)]
            .into_iter()
            .chain((1..F::RESULTS).map(result))
            .collect();
    }
    for (k, x) in arguments.iter().enumerate() {
        x.store(&offset(&numbers, k * lanes));
    }
    emit!(
        "call void {}(ptr {context}, ptr {numbers}) nounwind",
        address::<F>()
    );
    (0..F::RESULTS).map(result).collect()
}

macro_rules! in_place {
    ($($name:ident $(<$f:ident>)?, $results:literal, |$x:ident| $body:expr;)*) => {$(
        pub struct $name $(<$f>(PhantomData<$f>))?;

        impl $(<$f: Function>)? InPlace for $name $(<$f>)? {
            type Context = ();
            const RESULTS: usize = $results;

            #[inline(always)]
            fn apply<T: Number>(_: Option<&()>, $x: &mut [T; WIDTH]) {
                $body;
            }
        }
    )*};
}

in_place! {
    Apply<F>, 1, |x| x[0] = F::of(x[0]);
    Powf, 1, |x| x[0] = x[0].powf(x[1]);
    Atan2, 1, |x| x[0] = x[0].atan2(x[1]);
    Hypot, 1, |x| x[0] = x[0].hypot(x[1]);
    SinCos, 2, |x| (x[0], x[1]) = x[0].sin_cos();
    SinCosBeside, 4, |x| (x[0], x[1], x[2], x[3]) = x[0].sin_cos_beside(x[1]);
}

/// A special function or a table.
pub struct OutsideCall<F, const N: usize>(PhantomData<F>);

impl<F: Outside<N>, const N: usize> InPlace for OutsideCall<F, N> {
    type Context = F;

    #[inline(always)]
    fn apply<T: Number>(function: Option<&F>, x: &mut [T; WIDTH]) {
        if let (Some(function), Some(&arguments)) = (function, x.first_chunk()) {
            x[0] = T::outside(function, arguments);
        }
    }
}

/// A list of candidate pairs, as machine code reads it: a word for each field.
#[repr(C)]
pub struct Pairs<'a> {
    /// For each particle, the place of its first partner and their number.
    rows: *const usize,
    row_words: usize,
    partners: *const u32,
    partner_count: usize,
    lease: Lease<'a>,
}

/// Lends the pairs of a source's cutoff among particles in q, whose numbers have so many `PARTS`.
pub struct Lend<const PARTS: usize>;

impl<const PARTS: usize> Routine for Lend<PARTS> {
    fn address<T: Number>() -> usize {
        /// # Safety
        /// `q` points to `n` numbers.
        unsafe extern "C" fn lend<'a, T: Number>(
            system: &'a Instance,
            source: usize,
            q: *const T,
            n: usize,
            start: i64,
            count: i64,
        ) -> Box<Pairs<'a>> {
            // SAFETY: the caller's promise.
            let q = unsafe { std::slice::from_raw_parts(q, n) };
            let lease = match system.cutoff(source) {
                AnyCutoff::In1(cutoff) => cutoff.__list(q, start, count),
                AnyCutoff::In2(cutoff) => cutoff.__list(q, start, count),
                AnyCutoff::In3(cutoff) => cutoff.__list(q, start, count),
            };
            let (rows, partners) = (lease.view().0.as_flattened(), lease.view().1);
            Box::new(Pairs {
                rows: rows.as_ptr(),
                row_words: rows.len(),
                partners: partners.as_ptr(),
                partner_count: partners.len(),
                lease,
            })
        }
        match PARTS {
            1 => lend::<T> as *const () as usize,
            _ => lend::<Dual<T>> as *const () as usize,
        }
    }
}

/// Takes such a list back.
pub extern "C" fn give_back(_: Option<Box<Pairs<'_>>>) {}

/// Zeros on the heap, with a pointer to them in the first word.
#[repr(C)]
pub struct Buffer(*mut f64, Vec<f64>);

pub extern "C" fn allocate(words: usize) -> Box<Buffer> {
    let mut zeros = vec![0.0; words];
    Box::new(Buffer(zeros.as_mut_ptr(), zeros))
}

pub extern "C" fn release(_: Option<Box<Buffer>>) {}
