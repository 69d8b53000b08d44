//! The test that B is a Poisson structure at one point. For all constant vectors u, v and w,
//!
//! ```text
//! u·Bv + v·Bu = 0,   and   u·B′[Bw]v + v·B′[Bu]w + w·B′[Bv]u = 0,
//! ```
//!
//! where B′[x] is the derivative along x. A short z is tested with the unit vectors, so that its units hide nothing, and a long one
//! with vectors in no special direction.

use crate::arithmetic::{Dual, Real, Rounded};

/// The longest z that is tested entry by entry.
const LONGEST_BY_ENTRY: usize = 12;
/// A sum that should vanish may be this many times its estimated rounding.
const ROUNDINGS: f64 = 256.0;

type Number = Dual<Rounded>;

/// Writes B(z)·v for z and v.
pub type Product<'a> = &'a dyn Fn(&[Number], &[Number], &mut [Number]);

/// A vector, with its name in a message.
type Probe = (String, Vec<f64>);

fn probes(n: usize) -> Vec<Probe> {
    let unit = |i: usize| {
        (
            format!("z[{i}]"),
            Vec::from_iter((0..n).map(|k| f64::from(u8::from(k == i)))),
        )
    };
    let mixed = |(name, first): (&str, usize)| {
        (
            name.to_owned(),
            Vec::from_iter((0..n).map(|k| ((first * n + k + 1) as f64).powi(2).sin())),
        )
    };
    match n <= LONGEST_BY_ENTRY {
        true => (0..n).map(unit).collect(),
        false => [("f", 0), ("g", 1), ("h", 2)].map(mixed).into(),
    }
}

fn dot(u: &[f64], v: impl Iterator<Item = Rounded>) -> Rounded {
    let terms = u.iter().zip(v).filter(|(u, _)| **u != 0.0);
    terms.fold(0.0.into(), |sum, (&u, v)| v.mul_add(u.into(), sum))
}

/// Whether `x` is surely not zero. One that is not finite is left to the test of the flow.
fn is_off(x: Rounded) -> bool {
    x.value.abs() > ROUNDINGS * x.error()
}

/// Tells where B is not skew at `z`, or breaks the Jacobi identity.
pub fn check(product: Product<'_>, z: &[f64]) -> Result<(), String> {
    // B·v, and its derivative along x.
    let apply = |v: &[f64], x: &dyn Fn(usize) -> Rounded| {
        let point = |(i, &z): (usize, &f64)| Dual {
            value: Rounded::input(z),
            slope: x(i),
        };
        let z = Vec::from_iter(z.iter().enumerate().map(point));
        let (v, mut out) = (
            Vec::from_iter(v.iter().map(|&v| Number::from(v))),
            z.clone(),
        );
        product(&z, &v, &mut out);
        out
    };
    let (probes, kind) = (
        probes(z.len()),
        if z.len() > LONGEST_BY_ENTRY {
            ", for linear functions in no special direction"
        } else {
            ""
        },
    );
    let columns = Vec::from_iter(probes.iter().map(|(_, v)| apply(v, &|_| 0.0.into())));
    let bracket = |i: usize, j: usize| dot(&probes[i].1, columns[j].iter().map(|x| x.value));
    let nested = |i: usize, j: usize, k: usize| {
        let rates = apply(&probes[j].1, &|at| columns[k][at].value);
        dot(&probes[i].1, rates.into_iter().map(|x| x.slope))
    };
    let pairs = (0..probes.len()).flat_map(|i| (i..probes.len()).map(move |j| (i, j)));
    for (i, j) in pairs.clone() {
        let ((a, b), sum) = ((&probes[i].0, &probes[j].0), bracket(i, j) + bracket(j, i));
        if is_off(sum) {
            return Err(format!(
                "{{{a}, {b}}} + {{{b}, {a}}} is {:.3e}{kind}, but B must be skew; give each entry its opposite across the diagonal",
                sum.value
            ));
        }
    }
    for (i, j, k) in pairs
        .filter(|(i, j)| i < j)
        .flat_map(|(i, j)| (j + 1..probes.len()).map(move |k| (i, j, k)))
    {
        let (sum, [a, b, c]) = (
            nested(i, j, k) + nested(j, k, i) + nested(k, i, j),
            [i, j, k].map(|at| &probes[at].0),
        );
        if is_off(sum) {
            return Err(format!(
                "{{{{{a}, {b}}}, {c}}} and its cyclic shifts add up to {:.3e}{kind}, against the Jacobi identity; check the signs and the entries of B, or give the potential of a two-form as `fn one_form`",
                sum.value
            ));
        }
    }
    Ok(())
}
