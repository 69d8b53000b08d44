//! Sizes that do not fit are reported before any step, and never make a kernel panic.

#![allow(clippy::needless_range_loop)]

use hamiltonian_runtime::__private::Generated;
use hamiltonian_runtime::hamiltonian;
use hamiltonian_runtime::nalgebra::Vector3;

use crate::oracle::{Probe, point};

#[track_caller]
fn refuses(system: &impl Generated, n: usize, expected: &str) {
    let message = system.check(n).expect_err("the check passed").message;
    assert!(message.starts_with(expected), "{message}");
    if !expected.contains("their type") {
        let (probe, z) = (Probe::new(system, n), point(2 * n, 1));
        probe.value(0.0, &z);
        probe.hessian_product(0.0, &z, &probe.gradient(0.0, &z));
    }
}

#[test]
fn indices_out_of_range() {
    let chain = hamiltonian!(|p: &[f64], q: &[f64]| (0..q.len()).map(|i| p[i] * q[i + 1]).sum());
    refuses(
        &chain,
        5,
        "`q[i + 1]` is out of range: the index is 5 and the length is 5;",
    );
    let unrolled = hamiltonian!(|p: [f64; 2], q: [f64; 2]| (0..2).map(|i| p[i] * q[2 * i]).sum());
    refuses(
        &unrolled,
        2,
        "`q[2 * i]` is out of range: the index is 2 and the length is 2;",
    );
    let rows = hamiltonian!(|p: &[[f64; 2]], q: &[[f64; 2]]| (0..q.len())
        .map(|i| p[i][0] * q[0][i])
        .sum());
    refuses(
        &rows,
        6,
        "`q[0][i]` is out of range: the index is 2 and the length is 2;",
    );
    let tail =
        hamiltonian!(|p: &[f64], q: &[f64]| p.iter().sum::<f64>() + q[3..].iter().sum::<f64>());
    refuses(
        &tail,
        2,
        "`q[3..]` is out of range: it takes 3..2 and the length is 2;",
    );
}

#[test]
fn an_index_behind_a_comparison_of_reals_is_checked_too() {
    let system = hamiltonian!(|p: &[f64], q: &[f64]| if p[0] > 1e9 { q[1] } else { q[0] });
    refuses(&system, 1, "`q[1]` is out of range");
}

#[test]
fn integer_operations_that_would_panic() {
    let (zero, shift) = (0_usize, -3_i32);
    let underflow = hamiltonian!(|p: &[f64], q: &[f64]| (0..q.len())
        .map(|i| p[i] * q[(i - 1) % q.len()])
        .sum());
    refuses(
        &underflow,
        4,
        "`i - 1` is below zero, which an unsigned integer cannot be: it is 0 - 1;",
    );
    refuses(
        &hamiltonian!(|p: [f64; 2], q: [f64; 2]| p[1] * q[1 % zero]),
        2,
        "`1 % zero` divides an integer by zero;",
    );
    refuses(
        &hamiltonian!(|p: f64, q: f64| p * q * (shift * 1_000_000_000) as f64),
        1,
        "`shift * 1_000_000_000` overflows the type of its integers, -3 and 1000000000;",
    );
    refuses(
        &hamiltonian!(|_p: &[f64], q: &[f64]| q.windows(zero).map(|w| w[0]).sum()),
        2,
        "`q.windows(zero)` is given 0; it needs at least 1",
    );
}

#[test]
fn lengths_of_the_state() {
    let bodies = hamiltonian!(|p: &[Vector3<f64>], q: &[Vector3<f64>]| p
        .iter()
        .zip(q)
        .map(|(p, q)| p.dot(q))
        .sum());
    refuses(
        &bodies,
        7,
        "`p` and `q` hold 7 numbers each, but their elements have 3;",
    );
    refuses(
        &hamiltonian!(|p: f64, q: f64| p * q),
        2,
        "`p` and `q` hold 2 numbers each, but their type has 1;",
    );
    let flat = hamiltonian!(|_p: &[f64], q: &[f64]| q.chunks(3).map(|x| x[0]).sum());
    refuses(
        &flat,
        7,
        "`q.chunks(3)` leaves a remainder: the length is 7 and the chunks have 3;",
    );
    let even = hamiltonian!(|p: &[f64], q: &[f64]| {
        assert_eq!(q.len() % 2, 0, "sites come in pairs");
        p.iter().sum()
    });
    refuses(&even, 3, "`q.len() % 2 == 0` is asserted but false;");
    assert_eq!(even.check(4), Ok(()));
}

/// Defines a system with a list `m`, and returns a function that makes one of a given length.
macro_rules! with_list {
    (|$this:ident, $p:ident, $q:ident: $ty:ty| $body:expr) => {{
        hamiltonian! {
            struct Sites { m: Vec<f64> }

            impl Sites {
                fn energy(&$this, $p: $ty, $q: $ty) -> f64 { $body }
            }
        }
        |length| Sites {
            m: vec![1.0; length],
        }
    }};
}

#[test]
fn zipped_lists_must_have_one_length() {
    let sites =
        with_list!(|self, p, _q: &[f64]| p.iter().zip(&self.m).map(|(p, m)| p * p / m).sum());
    assert_eq!(sites(4).check(4), Ok(()));
    for length in [3, 5] {
        refuses(
            &sites(length),
            4,
            &format!(
                "`p.iter().zip(&self.m)` pairs lists of different lengths: 4 for p and {length} for self.m;"
            ),
        );
    }
}

#[test]
fn a_list_for_each_site_must_not_be_longer() {
    let open = with_list!(|self, p, q: &[f64]| (0..q.len()).map(|i| p[i] * p[i] / self.m[i]).sum());
    assert_eq!(open(4).check(4), Ok(()));
    refuses(
        &open(3),
        4,
        "`self.m[i]` is out of range: the index is 3 and the length is 3;",
    );
    refuses(
        &open(5),
        4,
        "`self.m` has 5 entries, but the energy reads only the first 4;",
    );
    let unrolled =
        with_list!(|self, p, q: [f64; 3]| (0..q.len()).map(|i| p[i] * p[i] / self.m[i]).sum());
    assert_eq!(unrolled(3).check(3), Ok(()));
    refuses(
        &unrolled(4),
        3,
        "`self.m` has 4 entries, but the energy reads only the first 3;",
    );
}

#[test]
fn a_list_that_sets_the_loop_must_not_be_shorter() {
    let springs = with_list!(|self, p, q: &[f64]| {
        let stretch: f64 = q
            .windows(2)
            .zip(&self.m)
            .map(|(w, k)| k * (w[1] - w[0]).powi(2))
            .sum();
        stretch + p.iter().map(|p| p * p).sum::<f64>()
    });
    assert_eq!(springs(4).check(5), Ok(()));
    refuses(
        &springs(3),
        5,
        "`q` has 5 entries, but the energy reads only the first 4;",
    );
    let count = 2_usize;
    let counted = hamiltonian!(|p: &[f64], q: &[f64]| (0..count).map(|i| p[i] * q[i]).sum());
    refuses(
        &counted,
        3,
        "`p` and `q` have 3 entries, but the energy reads only the first 2;",
    );
}

#[test]
fn other_lists_may_be_read_in_part() {
    let table = with_list!(|self, p, q: &[f64]| (0..q.len())
        .map(|i| p[i] * q[i] * self.m[i % 2] + self.m[0])
        .sum());
    assert_eq!(table(9).check(5), Ok(()));
    let cut = with_list!(|self, p, q: &[f64]| {
        let m = &self.m[..q.len()];
        (0..q.len()).map(|i| p[i] * p[i] / m[i]).sum()
    });
    assert_eq!(cut(9).check(5), Ok(()));
}

#[test]
fn flat_coordinates_have_several_entries_for_each_site() {
    let falling = with_list!(|self, p, q: &[f64]| {
        let weight: f64 = (0..self.m.len()).map(|i| self.m[i] * q[3 * i + 1]).sum();
        weight + p.iter().map(|p| p * p).sum::<f64>()
    });
    assert_eq!(falling(4).check(12), Ok(()));
    refuses(
        &falling(3),
        12,
        "`q` has 12 entries, but the energy reads only the first 8;",
    );
    let pairs = with_list!(|self, p, q: &[f64]| {
        let n = q.len() / 3;
        let later = |i: usize| {
            (i + 1..n)
                .map(|j| self.m[i] * q[3 * i] * q[3 * j])
                .sum::<f64>()
        };
        (0..n).map(later).sum::<f64>() + p.iter().sum::<f64>()
    });
    assert_eq!(pairs(4).check(12), Ok(()));
    refuses(
        &pairs(6),
        12,
        "`self.m` has 6 entries, but the energy reads only the first 3;",
    );
}
