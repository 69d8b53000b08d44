//! Compares kernels with the user's own function, as rustc compiled it, and its finite differences.

#[path = "printed.rs"]
pub mod printed;

use std::sync::Arc;

use hamiltonian_runtime::__private::Generated;
use hamiltonian_runtime::__private::{
    Expansion, Interpreter, Isa, Kernels, Lanes, Level, Real, Tape, Task, job,
};
use hamiltonian_runtime::nalgebra::SVector;

/// Tests a closure as a system, at `n` numbers for each of p and q.
macro_rules! agrees {
    ($n:expr, |$p:ident: $pt:ty, $q:ident: $qt:ty| $body:expr) => {
        agrees!($n, |$p: $pt, $q: $qt, _t: f64| $body)
    };
    ($n:expr, |$p:ident: $pt:ty, $q:ident: $qt:ty, $t:ident: f64| $body:expr) => {
        $crate::oracle::agree(
            &hamiltonian_runtime::hamiltonian!(|$p: $pt, $q: $qt, $t: f64| $body),
            $n,
            |$p: $pt, $q: $qt, $t: f64| $body,
        )
    };
}

/// A type of `p` and `q`, out of flat numbers.
pub trait Argument: Sized {
    const SIZE: usize;
    fn read(numbers: &[f64]) -> Self;
}

impl Argument for f64 {
    const SIZE: usize = 1;
    fn read(numbers: &[f64]) -> f64 {
        numbers[0]
    }
}

impl<const D: usize> Argument for SVector<f64, D> {
    const SIZE: usize = D;
    fn read(numbers: &[f64]) -> Self {
        Self::from_column_slice(&numbers[..D])
    }
}

impl<A: Argument, const N: usize> Argument for [A; N] {
    const SIZE: usize = N * A::SIZE;
    fn read(numbers: &[f64]) -> Self {
        std::array::from_fn(|i| A::read(&numbers[i * A::SIZE..]))
    }
}

impl<A: Argument> Argument for &'static [A] {
    const SIZE: usize = 0;
    fn read(numbers: &[f64]) -> Self {
        Vec::leak(numbers.chunks(A::SIZE).map(A::read).collect())
    }
}

/// A system's kernels at one size. A point is p followed by q.
pub struct Probe<'s, S> {
    pub system: &'s S,
    pub c: Vec<f64>,
}

impl<'s, S: Kernels> Probe<'s, S> {
    pub fn new(system: &'s S, n: usize) -> Self {
        // Constants are appended, so what is there already must not matter.
        let mut c = vec![f64::NAN];
        Interpreter::new(Arc::new(system.clone())).constants(n, &mut |datum| datum.value(), &mut c);
        Self {
            system,
            c: c.split_off(1),
        }
    }

    /// The constants in another arithmetic.
    pub fn constants<T: Real>(&self) -> Vec<T> {
        self.c.iter().map(|&c| c.into()).collect()
    }

    pub fn value(&self, t: f64, z: &[f64]) -> f64 {
        let (p, q) = halves(z);
        self.system.value(&self.c, t, p, q)
    }

    pub fn gradient(&self, t: f64, z: &[f64]) -> Vec<f64> {
        let ((p, q), system, c) = (halves(z), self.system, &self.c);
        let whole = filled(z, |dp, dq| {
            system.gradient::<f64, true, true>(c, t, p, q, dp, dq)
        });
        if S::STRUCTURE.separable {
            let apart = filled(z, |dp, dq| {
                system.gradient::<f64, true, false>(c, f64::NAN, p, &[], dp, &mut []);
                system.gradient::<f64, false, true>(c, t, &[], q, &mut [], dq);
            });
            assert_eq!(whole, apart, "the halves of a separable gradient");
        }
        if S::STRUCTURE.gyroscopic {
            let origin = vec![0.0; p.len()];
            let parts = [
                filled(z, |dp, dq| system.form_product(c, p, q, dp, dq)),
                filled(z, |dp, dq| {
                    system.form_gradient(c, &origin, &origin, dp, dq)
                }),
                filled(z, |dp, dq| {
                    dp.fill(0.0);
                    system.potential_slope(c, t, q, dq);
                }),
            ];
            for (i, whole) in whole.iter().enumerate().filter(|(_, x)| x.is_finite()) {
                let terms = parts.each_ref().map(|part| part[i]);
                let size: f64 = terms.iter().map(|term| term.abs()).sum();
                let error = terms.iter().sum::<f64>() - whole;
                assert!(
                    error.abs() <= 1e-12 * (1.0 + size),
                    "A″z, ∇A(0) and V′ are {terms:?}, and ∇H is {whole}"
                );
            }
        }
        whole
    }

    pub fn hessian_product(&self, t: f64, z: &[f64], v: &[f64]) -> Vec<f64> {
        let ((p, q), (vp, vq)) = (halves(z), halves(v));
        filled(z, |dp, dq| {
            self.system
                .hessian_product(&self.c, t, p, q, vp, vq, dp, dq)
        })
    }

    fn entries_product(&self, t: f64, z: &[f64], v: &[f64]) -> Vec<f64> {
        let ((p, q), mut product) = (halves(z), vec![0.0; z.len()]);
        self.system
            .hessian_entries(&self.c, t, p, q, |i, j, entry| {
                assert!(i <= j);
                product[i] += entry * v[j];
                product[j] += if i == j { 0.0 } else { entry * v[i] };
            });
        product
    }

    /// Compares the value, the gradient and the Hessian with `energy` at one point.
    #[track_caller]
    pub fn compare(&self, t: f64, z: &[f64], energy: impl Fn(&[f64]) -> f64) {
        let direction = point(z.len(), 99);
        printed::agrees_with_interpreter(self.system, &self.c, t, z, &direction);
        assert_close("H", &[self.value(t, z)], &[energy(z)], 1e-13);
        assert_close("∇H", &self.gradient(t, z), &slopes(z, 1e-4, &energy), 1e-9);
        // The gradient has passed, so its differences can judge the Hessian.
        let along = |i: usize| slope(1e-4, |h| self.gradient(t, &moved(z, h, &direction))[i]);
        let expected: Vec<_> = (0..z.len()).map(along).collect();
        assert_close(
            "H″v",
            &self.hessian_product(t, z, &direction),
            &expected,
            1e-9,
        );
        if S::STRUCTURE.closed_forms {
            assert_close(
                "entries",
                &self.entries_product(t, z, &direction),
                &expected,
                1e-9,
            );
        }
    }
}

/// The derivatives of H in q from a power series, of which there are `terms`.
pub fn by_series<S: Kernels>(probe: &Probe<S>, x: f64, terms: usize) -> Vec<f64> {
    let tape = Tape::record(1, terms, |q| {
        vec![
            probe
                .system
                .value(&probe.constants(), 0.0.into(), &[0.0.into()], q),
        ]
    });
    let (mut expansion, mut factorial) = (Expansion::new(&tape, terms), 1.0);
    let derivative = |k: usize| {
        let mut coefficient = [0.0];
        expansion.feed(&tape, k, &[*[x, 1.0].get(k).unwrap_or(&0.0)]);
        expansion.coefficient(&tape, k, &mut coefficient);
        factorial *= k.max(1) as f64;
        factorial * coefficient[0]
    };
    (0..terms).map(derivative).collect()
}

pub fn halves(z: &[f64]) -> (&[f64], &[f64]) {
    z.split_at(z.len() / 2)
}

/// What a kernel writes over outputs that are full of NaN.
pub fn filled(z: &[f64], kernel: impl FnOnce(&mut [f64], &mut [f64])) -> Vec<f64> {
    let mut output = vec![f64::NAN; z.len()];
    let (dp, dq) = output.split_at_mut(z.len() / 2);
    kernel(dp, dq);
    output
}

fn moved(z: &[f64], h: f64, direction: &[f64]) -> Vec<f64> {
    z.iter().zip(direction).map(|(z, v)| z + h * v).collect()
}

/// f′(0) by central differences of order six.
pub fn slope(h: f64, f: impl Fn(f64) -> f64) -> f64 {
    let difference = |k: f64| f(k * h) - f(-k * h);
    (45.0 * difference(1.0) - 9.0 * difference(2.0) + difference(3.0)) / (60.0 * h)
}

pub fn slopes(z: &[f64], h: f64, f: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let unit = |i| (0..z.len()).map(|j| f64::from(i == j)).collect::<Vec<_>>();
    (0..z.len())
        .map(|i| slope(h, |h| f(&moved(z, h, &unit(i)))))
        .collect()
}

/// Numbers between −0.9 and 0.9, none of them near 0.
pub fn point(length: usize, seed: u64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut number = || (0.1 + 0.8 * random.f64()) * if random.bool() { 1.0 } else { -1.0 };
    (0..length).map(|_| number()).collect()
}

/// Asserts agreement relative to the largest expected number, or to 1.
#[track_caller]
pub fn assert_close(what: &str, found: &[f64], expected: &[f64], tolerance: f64) {
    let scale = expected
        .iter()
        .fold(1.0, |scale: f64, x| scale.max(x.abs()));
    let close = found
        .iter()
        .zip(expected)
        .all(|(a, b)| (a - b).abs() <= tolerance * scale);
    assert!(
        close && found.len() == expected.len(),
        "{what} is {found:?}, not {expected:?}"
    );
}

/// Compares a system with its energy function at a few points.
#[track_caller]
pub fn agree<S: Generated, A: Argument>(system: &S, n: usize, energy: impl Fn(A, A, f64) -> f64) {
    assert_eq!(system.check(n), Ok(()));
    let probe = Probe::new(system, n);
    for seed in 1..=3 {
        let t = 0.3 * seed as f64;
        probe.compare(t, &point(2 * n, seed), |z| {
            energy(A::read(&z[..n]), A::read(&z[n..]), t)
        });
    }
}

/// Compares the kernels in strips with `energy`, and with the kernels that [`agree`] has held to its differences.
#[track_caller]
pub fn agree_in_strips<S: Generated, A: Argument>(
    system: &S,
    n: usize,
    energy: impl Fn(A, A, f64) -> f64,
) {
    assert_eq!(system.check(n), Ok(()));
    let (probe, t, z, v) = (Probe::new(system, n), 0.3, point(2 * n, 1), point(2 * n, 2));
    let value = vec![energy(A::read(&z[..n]), A::read(&z[n..]), t)];
    let expected = [
        value,
        probe.gradient(t, &z),
        probe.hessian_product(t, &z, &v),
    ];
    for level in Level::ALL {
        let found = level.dispatch_any(InStrips(&probe, t, &z, &v));
        for ((name, found), expected) in ["H", "∇H", "H″v"].iter().zip(found).zip(&expected) {
            assert_close(
                &format!("{name} for n = {n} with {level}"),
                &found,
                expected,
                1e-13,
            );
        }
    }
}

/// H, its gradient and its Hessian's product at a time, a point and a direction.
pub struct InStrips<'a, S>(pub &'a Probe<'a, S>, pub f64, pub &'a [f64], pub &'a [f64]);

impl<S: Kernels> Task for InStrips<'_, S> {
    type Output = [Vec<f64>; 3];

    fn run<I: Isa>(self) -> [Vec<f64>; 3] {
        let InStrips(Probe { system, c }, t, z, v) = self;
        let ((p, q), (vp, vq), t) = (halves(z), halves(v), t.into());
        let value = system.in_strips::<Lanes<I>, { job::VALUE }>(
            c,
            t,
            [p, q, &[], &[]],
            [&mut [], &mut []],
        );
        let gradient = filled(z, |dp, dq| {
            if const { S::STRUCTURE.separable } {
                system.in_strips::<Lanes<I>, { job::VELOCITY }>(
                    c,
                    t,
                    [p, &[], &[], &[]],
                    [dp, &mut []],
                );
                system.in_strips::<Lanes<I>, { job::SLOPE }>(
                    c,
                    t,
                    [&[], q, &[], &[]],
                    [&mut [], dq],
                );
            } else {
                system.in_strips::<Lanes<I>, { job::GRADIENT }>(c, t, [p, q, &[], &[]], [dp, dq]);
            }
        });
        let product = filled(z, |dp, dq| {
            system.in_strips::<Lanes<I>, { job::PRODUCT }>(c, t, [p, q, vp, vq], [dp, dq]);
        });
        [vec![value], gradient, product]
    }
}
