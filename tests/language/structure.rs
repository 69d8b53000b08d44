//! What the macro proves about H, which decides the schemes that may run.

use hamiltonian_runtime::__private::{Kernels, Structure};
use hamiltonian_runtime::hamiltonian;

/// Separable, quadratic kinetic energy, dependent on time, and the degree.
fn facts<S: Kernels>(_: S) -> (bool, bool, bool, Option<u32>) {
    let s = S::STRUCTURE;
    (s.separable, s.quadratic_kinetic, s.time_dependent, s.degree)
}

macro_rules! facts {
    (|$p:ident, $q:ident, $t:ident| $($body:expr => $expected:expr;)*) => {$(
        let system = hamiltonian!(|$p: f64, $q: f64, $t: f64| {
            let _ = ($p, $q, $t);
            $body
        });
        assert_eq!(facts(system), $expected, "{}", stringify!($body));
    )*};
}

#[test]
fn one_degree_of_freedom() {
    let m = 2.0_f64;
    facts!(|p, q, t|
        p * p / 20.0 => (true, true, false, Some(2));
        (p * p + q.powi(4)) / m.sqrt() => (true, true, false, Some(4));
        0.5 * p * p + 0.5 * q * q - q * t.sin() => (true, true, true, None);
        p * p + q * q * t => (true, true, true, Some(3));
        if m > 0.0 { p * p + q } else { q * q } => (true, true, false, Some(2));
        p * p + q.abs() + 0.0 * t => (true, true, false, None);
        (p - 1.0).powi(2) + q => (true, false, false, Some(2));
        p.powi(4) + q => (true, false, false, Some(4));
        p * p.abs() + 1.0 / q => (true, false, false, None);
        (1.0 + p * p).sqrt() + q => (true, false, false, None);
        (1.0 + q * q) * (1.0 + p * p) / 2.0 => (false, false, false, Some(4));
        t.exp() * p * p + q => (false, false, true, None);
        if q > 0.0 { p * p } else { 2.0 * p * p } => (false, false, false, None);
        (p * p + q * q).powi(2) => (false, false, false, Some(4));
    );
}

#[test]
fn a_constant_quadratic_form_plus_a_potential() {
    macro_rules! gyroscopic {
        (|$p:ident, $q:ident, $t:ident| $($body:expr => $expected:expr;)*) => {$(
            let system = hamiltonian!(|$p: f64, $q: f64, $t: f64| {
                let _ = $t;
                $body
            });
            assert_eq!(structure(system).gyroscopic, $expected, "{}", stringify!($body));
        )*};
    }
    fn structure<S: Kernels>(_: S) -> Structure {
        S::STRUCTURE
    }
    let m = 2.0_f64;
    gyroscopic!(|p, q, t|
        (p - m * (q - 1.0)).powi(2) / m + q.cos() * t => true;
        m.sqrt() * (p * p + p * q + q.abs()) - 1.0 / q => true;
        if m > 0.0 { p * q + q.exp() } else { p * p } => true;
        p * p + q.powi(4) => false;
        p * p + t * p * q => false;
        (p - q * q).powi(2) => false;
        (p * q + q.sin()).powi(2) => false;
        if q > 0.0 { p * q } else { p * p } => false;
    );
}

#[test]
fn sums() {
    let m = [1.0, 2.0];
    let lattice = hamiltonian!(|p: &[f64], q: &[f64]| {
        let sites: f64 = (0..q.len())
            .map(|i| p[i] * p[i] / m[i] + q[i] * q[(i + 1) % q.len()].powi(2))
            .sum();
        (sites + p.iter().sum::<f64>().powi(2)) / q.len() as f64
    });
    assert_eq!(facts(lattice), (true, true, false, Some(3)));
    let coupled =
        hamiltonian!(|p: &[f64], q: &[f64]| p.iter().sum::<f64>() * q.iter().sum::<f64>());
    assert_eq!(facts(coupled), (false, false, false, Some(2)));
}

#[test]
fn short_systems_get_closed_forms() {
    fn form<S: Kernels>(_: S) -> (bool, Option<usize>) {
        (S::STRUCTURE.closed_forms, S::LENGTH)
    }
    let short = hamiltonian!(|p: [f64; 8], q: [f64; 8]| (0..8).map(|i| p[i] * q[i]).sum());
    let long = hamiltonian!(|p: [f64; 32], q: [f64; 32]| (0..32).map(|i| p[i] * q[i]).sum());
    let longer = hamiltonian!(|p: [f64; 33], q: [f64; 33]| (0..33).map(|i| p[i] * q[i]).sum());
    let open = hamiltonian!(|p: &[f64], q: &[f64]| p[0] * q[0]);
    assert_eq!(
        [form(short), form(long), form(longer), form(open)],
        [
            (true, Some(8)),
            (false, Some(32)),
            (false, Some(33)),
            (false, None)
        ]
    );
}
