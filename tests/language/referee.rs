//! Runs a drawn program on edge values, beside the function that rustc compiled. Overflow panics there.

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use hamiltonian_runtime::__private::{Arguments, Interpreter, Job};
use hamiltonian_runtime::__private::Generated;

pub trait Edge: Sized {
    fn draw(random: &mut Rng) -> Self;
}

macro_rules! integers {
    ($($ty:ty),*) => {$(
        impl Edge for $ty {
            fn draw(random: &mut Rng) -> Self {
                let centres = [0, 0, 0, Self::MAX, Self::MIN, Self::MAX / 2, 1 << random.u32(..Self::BITS), random.u128(..) as Self];
                centres[random.usize(..centres.len())].wrapping_add(random.i8(-1..5) as Self)
            }
        }
    )*};
}

integers!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);

impl Edge for f64 {
    fn draw(random: &mut Rng) -> f64 {
        use std::f64::consts::PI;
        let sizes = [0.0, 1.0, 2.0, 3.0, 8.0, 10.0, 27.0, 49.0, 125.0, 1000.0, 1e15, 0.001, 0.1, 0.2, 0.3, 0.7, 1.1, 0.5, 2.5, 536870912.0, PI, f64::INFINITY];
        sizes[random.usize(..sizes.len())] * if random.u8(..4) == 0 { -1.0 } else { 1.0 }
    }
}

impl<E: Edge> Edge for Vec<E> {
    fn draw(random: &mut Rng) -> Self {
        (0..SITES).map(|_| E::draw(random)).collect()
    }
}

const SITES: usize = 3;
const DRAWS: u64 = 300;

/// H from the programs alone.
fn interpret(interpreter: &Interpreter, c: &[f64], p: &[f64], q: &[f64]) -> f64 {
    let constants = |k: usize| c[k];
    let arguments = Arguments { p, q, ..Arguments::new(SITES, &constants) };
    interpreter.eval(Job::Value, &arguments, [&mut [], &mut []], &mut |_| {})
}

/// Holds each of the `cases`, which `system` chooses by its number, against the `energy`. Each reads one site at a time.
pub fn judge<S: Generated + Debug>(
    cases: &[&str],
    system: impl Fn(usize, &mut Rng) -> S,
    energy: impl Fn(&S, &[f64], &[f64]) -> f64,
) -> usize {
    std::panic::set_hook(Box::new(|_| ()));
    let fault = |case: usize, seed: u64| {
        let random = &mut Rng::with_seed(seed);
        let (system, mut c) = (system(case, random), Vec::new());
        let q = [(); SITES].map(|()| Some(f64::draw(random)).filter(|x| x.is_finite()).unwrap_or(0.9));
        let site = |k: usize| std::array::from_fn::<f64, SITES, _>(|i| f64::from(i == k));
        let expected = catch_unwind(AssertUnwindSafe(|| [0, 1, 2].map(|k| energy(&system, &site(k), &q))));
        let found = catch_unwind(AssertUnwindSafe(|| {
            system.check(SITES)?;
            let interpreter = Interpreter::new(std::sync::Arc::new(system.clone()));
            interpreter.constants(SITES, &mut |datum| datum.value(), &mut c);
            let printed = [0, 1, 2].map(|k| system.value(&c, 0.0, &site(k), &q));
            let interpreted = [0, 1, 2].map(|k| interpret(&interpreter, &c, &site(k), &q));
            assert_eq!(format!("{interpreted:?}"), format!("{printed:?}"));
            Ok(printed)
        }));
        let is_same = |(a, b): (&f64, &f64)| a == b || a.is_nan() && b.is_nan();
        let agrees = match (&found, &expected) {
            (Ok(Ok(found)), Ok(expected)) => found.iter().zip(expected).all(is_same),
            (Ok(Err(hamiltonian_runtime::__private::Mismatch { message })), Ok(_)) => message.contains("too large for an index"),
            // What is left to rustc panics as the function does.
            (found, _) => expected.is_err() && !matches!(found, Ok(Ok(_))),
        };
        (!agrees).then(|| format!("{} is {:?}, not {:?}, for {system:?} and q = {q:?}", cases[case], found.ok(), expected.ok()))
    };
    let faults = (0..cases.len()).filter_map(|case| (0..DRAWS).find_map(|seed| fault(case, seed)));
    faults.inspect(|fault| eprintln!("{fault}\n")).count()
}
