use hamiltonian_runtime::nalgebra::{Matrix2, SMatrix};
use hamiltonian_runtime::{hamiltonian, special};

fn erf(x: f64) -> f64 {
    x
}

fn wave(k: f64, x: f64) -> f64 {
    (k * x).sin()
}

hamiltonian! {
    struct Relativistic;
    impl Relativistic {
        fn lagrangian(&self, q: f64, v: f64) -> f64 { -(1.0 - v * v).sqrt() - q }
    }
}

hamiltonian! {
    struct Massless;
    impl Massless {
        fn lagrangian(&self, q: [f64; 2], v: [f64; 2]) -> f64 { v[0] * v[0] + q[0] * v[1] }
    }
}

hamiltonian! {
    struct Long;
    impl Long {
        fn lagrangian(&self, q: &[f64], v: &[f64]) -> f64 { v[0] * v[0] - q[0] }
    }
}

hamiltonian! {
    struct Partial;
    #[derivative(of = wave, by = x)]
    fn wave_x(k: f64, x: f64) -> f64 { k * (k * x).cos() }
    impl Partial {
        fn energy(&self, p: f64, q: f64) -> f64 { wave(p, q) }
    }
}

hamiltonian! {
    struct Unnamed;
    #[derivative(of = wave)]
    fn wave_slope(k: f64, x: f64) -> f64 { k * (k * x).cos() }
    impl Unnamed {
        fn energy(&self, p: f64, q: f64) -> f64 { p * wave(1.0, q) }
    }
}

fn main() {
    hamiltonian!(|p: f64, q: f64| p * erf(q));
    hamiltonian!(|p: f64, q: f64| special::gamma_p(p, q));
    hamiltonian!(|p: f64, q: f64| Matrix2::new(p, q, p, q).try_inverse().unwrap().m11);
    hamiltonian!(|p: f64, q: f64| SMatrix::<f64, 7, 7>::from_fn(|i, j| p + q.powi((i * j) as i32)).determinant());
    hamiltonian!(|p: f64, q: f64| Matrix2::new(p, q, q, p).symmetric_eigenvalues().x);
    hamiltonian!(|p: f64, q: f64| p * q * std::cell::Cell::new(1.0).replace(2.0));
}
