use hamiltonian_runtime::prelude::*;

hamiltonian! {
    struct Scalar;
    impl Scalar {
        fn energy(p: [f64; 2], q: [f64; 2]) -> f64 { p[0] * q[1] }
        #[force]
        fn drag(v: [f64; 2]) -> f64 { -v[0] }
    }
}

hamiltonian! {
    struct Top;
    impl Top {
        fn energy(z: [f64; 2]) -> f64 { z[0] }
        fn structure() -> [[f64; 2]; 2] { [[0.0, 1.0], [-1.0, 0.0]] }
        #[force]
        fn drag(z: [f64; 2]) -> [f64; 2] { z }
    }
}

hamiltonian! {
    struct Scaled;
    impl Scaled {
        fn energy(p: f64, q: f64) -> f64 { p * q }
        #[time_scale]
        fn pace(q: f64) -> f64 { q }
        #[integral]
        fn area(q: f64) -> f64 { q }
    }
}

hamiltonian! {
    struct Overwritten;
    impl Overwritten {
        fn flow(z: &[f64]) -> Vec<f64> {
            let mut rates = vec![0.0; z.len()];
            for i in 0..z.len() {
                rates[i] = z[i];
            }
            rates[0] = 0.0;
            rates
        }
    }
}

hamiltonian! {
    struct Filtered;
    impl Filtered {
        fn flow(z: &[f64]) -> Vec<f64> { z.iter().filter(|z| **z > 0.0).map(|z| -z).collect() }
    }
}

fn main() {}
