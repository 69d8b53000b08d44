//! The test that B is a Poisson structure at one point. For all constant vectors u, v and w,
//!
//! ```text
//! u·Bv + v·Bu = 0,   and   u·B′[Bw]v + v·B′[Bu]w + w·B′[Bv]u = 0,
//! ```
//!
//! where B′[x] is the derivative along x. A short z is tested with the unit vectors, so that its units hide nothing, and a long one
//! with vectors in no special direction: as they are, and scaled so that rows of B in small units count as much as the others.

use crate::arithmetic::{Dual, Real, Rounded};

/// The longest z that is tested entry by entry.
const LONGEST_BY_ENTRY: usize = 12;
/// A sum that should vanish may be this many times its estimated rounding.
const ROUNDINGS: f64 = 256.0;
/// The share of each coordinate by which the second point lies aside.
const ASIDE: f64 = 1e-3;
/// Each round of scaling halves the orders of magnitude between the rows.
const SCALINGS: usize = 6;

type Number = Dual<Rounded>;

/// Writes B(z)·v for z and v.
pub type Product<'a> = &'a dyn Fn(&[Number], &[Number], &mut [Number]);

/// A vector, with its name in a message.
type Probe = (String, Vec<f64>);

fn probes(n: usize) -> Vec<Probe> {
    let unit = |i: usize| {
        let vector = (0..n).map(|k| f64::from(k == i));
        (format!("z[{i}]"), vector.collect())
    };
    let mixed = |(name, first): (&str, usize)| {
        let vector = (0..n).map(|k| ((first * n + k + 1) as f64).powi(2).sin());
        (name.to_owned(), vector.collect())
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

/// B at one point, seen through the probes.
struct Sample<'a> {
    product: Product<'a>,
    z: &'a [f64],
    probes: &'a [Probe],
    /// B times each.
    columns: Vec<Vec<Number>>,
}

impl<'a> Sample<'a> {
    fn new(product: Product<'a>, z: &'a [f64], probes: &'a [Probe]) -> Self {
        let mut sample = Sample {
            product,
            z,
            probes,
            columns: Vec::new(),
        };
        sample.columns =
            Vec::from_iter((0..probes.len()).map(|j| sample.column(j, |_| 0.0.into())));
        sample
    }

    /// B times probe `j`, and its derivative along `x`.
    fn column(&self, j: usize, x: impl Fn(usize) -> Rounded) -> Vec<Number> {
        let point = |(i, &z): (usize, &f64)| Dual::new(Rounded::input(z), x(i));
        let z = Vec::from_iter(self.z.iter().enumerate().map(point));
        let v = Vec::from_iter(self.probes[j].1.iter().map(|&v| Number::from(v)));
        let mut out = z.clone();
        (self.product)(&z, &v, &mut out);
        out
    }

    /// Each pair with i ≤ j.
    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        let n = self.probes.len();
        (0..n).flat_map(move |i| (i..n).map(move |j| (i, j)))
    }

    /// A sum that a skew B would make zero, in words.
    fn symmetric_part(&self) -> Option<String> {
        let (probes, columns) = (self.probes, &self.columns);
        let bracket = |i: usize, j: usize| dot(&probes[i].1, columns[j].iter().map(|x| x.value));
        self.pairs().find_map(|(i, j)| {
            let ((a, b), sum) = ((&probes[i].0, &probes[j].0), bracket(i, j) + bracket(j, i));
            is_off(sum).then(|| format!("{{{a}, {b}}} + {{{b}, {a}}} is {:.3e}", sum.value))
        })
    }

    /// The same for the Jacobi identity.
    fn cyclic_sum(&self) -> Option<String> {
        let (probes, columns) = (self.probes, &self.columns);
        let nested = |i: usize, j: usize, k: usize| {
            let rates = self.column(j, |at| columns[k][at].value);
            dot(&probes[i].1, rates.into_iter().map(|x| x.slope))
        };
        let pairs = self.pairs().filter(|(i, j)| i < j);
        let mut triples = pairs.flat_map(|(i, j)| (j + 1..probes.len()).map(move |k| (i, j, k)));
        triples.find_map(|(i, j, k)| {
            let sum = nested(i, j, k) + nested(j, k, i) + nested(k, i, j);
            let [a, b, c] = [i, j, k].map(|at| &probes[at].0);
            let (is_off, sum) = (is_off(sum), sum.value);
            is_off
                .then(|| format!("{{{{{a}, {b}}}, {c}}} and its cyclic shifts add up to {sum:.3e}"))
        })
    }
}

/// A point near `z` with no zeros, which would hide a wrong sign.
fn beside(z: &[f64]) -> Vec<f64> {
    let nonzero = z.iter().map(|z| z.abs()).filter(|&z| z > 0.0);
    let least = nonzero.reduce(f64::min).unwrap_or(1.0);
    let moved = |(k, z): (usize, &f64)| z + ASIDE * z.abs().max(least) * (2.0 + (k as f64).sin());
    z.iter().enumerate().map(moved).collect()
}

/// The `probes` times the diagonal D for which the rows of DBD have about the size 1 at `z`. `None` if those of B are alike.
fn scaled(product: Product<'_>, z: &[f64], probes: &[Probe]) -> Option<Vec<Probe>> {
    let mut scaled = probes.to_vec();
    for round in 0..SCALINGS {
        let columns = Sample::new(product, z, &scaled).columns;
        let row = |i: usize| {
            let scale: f64 = scaled.iter().map(|probe| probe.1[i].abs()).sum();
            let sizes = columns.iter().map(|column| column[i].value.value.abs());
            scale * sizes.sum::<f64>()
        };
        let rows = Vec::from_iter((0..z.len()).map(row));
        let filled = || rows.iter().copied().filter(|row| row.is_normal());
        if filled().reduce(f64::max)? < 1e4 * filled().reduce(f64::min)? {
            return (round > 0).then_some(scaled);
        }
        for (_, probe) in &mut scaled {
            let filled = probe.iter_mut().zip(&rows).filter(|x| x.1.is_normal());
            filled.for_each(|(x, row)| *x /= row.sqrt());
        }
    }
    Some(scaled)
}

/// Tells where B is not skew at `z` or beside it, or breaks the Jacobi identity at `z`.
pub fn check(product: Product<'_>, z: &[f64]) -> Result<(), String> {
    let (probes, nearby) = (probes(z.len()), beside(z));
    check_with(product, [z, &nearby], &probes)?;
    let scaled = (z.len() > LONGEST_BY_ENTRY).then(|| scaled(product, z, &probes));
    (scaled.flatten()).map_or(Ok(()), |probes| check_with(product, [z, &nearby], &probes))
}

fn check_with(
    product: Product<'_>,
    [z, nearby]: [&[f64]; 2],
    probes: &[Probe],
) -> Result<(), String> {
    let [here, nearby] = [z, nearby].map(|z| Sample::new(product, z, probes));
    let kind = match z.len() > LONGEST_BY_ENTRY {
        true => ", for linear functions in no special direction",
        false => "",
    };
    let beside = || Some(nearby.symmetric_part()? + " just beside this point");
    if let Some(sum) = here.symmetric_part().or_else(beside) {
        return Err(format!(
            "{sum}{kind}, but B must be skew; give each entry its opposite across the diagonal"
        ));
    }
    here.cyclic_sum().map_or(Ok(()), |sum| Err(format!(
        "{sum}{kind}, against the Jacobi identity; check the signs and the entries of B, or give the potential of a two-form as `fn one_form`"
    )))
}
