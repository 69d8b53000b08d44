//! Sums over lists that the compiler can take in vectors.

use super::{Number, ROW};

/// Σᵢ `term`(aᵢ, bᵢ, cᵢ) for the values of these numbers. Single ones are added in eight interleaved parts.
#[inline(always)]
pub fn sum_over<T: Number>(
    [a, b, c]: [&[T]; 3],
    term: impl Fn(T::Value, T::Value, T::Value) -> T::Value,
) -> T::Value {
    let (n, mut sum, mut done) = (a.len(), T::Value::from(-0.0), 0);
    let (b, c) = (&b[..n], &c[..n]);
    if const { T::LANES == 1 } && n >= ROW {
        let (mut s, rows) = ([sum; ROW], a.as_chunks::<ROW>().0.iter());
        for ((a, b), c) in rows.zip(b.as_chunks::<ROW>().0).zip(c.as_chunks::<ROW>().0) {
            for i in 0..ROW {
                s[i] += term(a[i].part(0), b[i].part(0), c[i].part(0));
            }
        }
        // Seeing the last sums, the compiler would take the loop in vectors of two.
        let s = std::hint::black_box(s);
        sum = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
        done = n - n % ROW;
    }
    for i in done..n {
        sum += term(a[i].part(0), b[i].part(0), c[i].part(0));
    }
    sum
}
