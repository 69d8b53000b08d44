//! Tests of the number types, at every level that the processor runs.

mod derivatives;
mod elementary;
mod lanes;
mod oracle;
mod series;

use super::Number;

/// Calls `$check::<I>()` for each instruction set.
macro_rules! at_every_level {
    ($check:ident) => {{
        use crate::arithmetic::{Isa, Level, Task, wide::Foreign};
        struct Check;
        impl Task for Check {
            type Output = ();
            fn run<I: Isa>(self) {
                $check::<I>();
            }
        }
        for level in Level::ALL {
            level.dispatch_any(Check);
        }
        Check.run::<Foreign>();
    }};
}

use at_every_level;

/// The number with `value(i)` in lane `i`.
fn filled<T: Number>(value: impl Fn(usize) -> f64) -> T {
    let mut number = T::from(0.0);
    for lane in 0..T::LANES {
        number.set_slot(lane, 0, value(lane));
    }
    number
}

/// Equal to the bit, except that all NaNs are alike.
fn same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan())
}

#[track_caller]
fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance * expected.abs().max(1.0),
        "got {actual:e}, expected {expected:e}"
    );
}

/// Values at which operations tend to go wrong, with both signs.
fn awkward_values() -> Vec<f64> {
    let (tiny, integral) = (f64::MIN_POSITIVE, 2f64.powi(52));
    let small = [
        0.0,
        5e-324,
        tiny / 3.0,
        tiny,
        1e-200,
        0.5f64.next_down(),
        0.5,
        1.0,
        1.5,
        2.5,
    ];
    let large = [
        integral - 0.5,
        integral + 1.0,
        1e22,
        1e300,
        f64::MAX,
        f64::INFINITY,
        f64::NAN,
    ];
    small
        .into_iter()
        .chain(large)
        .flat_map(|x| [x, -x])
        .collect()
}
