//! A crate may forbid any lint: what the macro emits neither trips one nor allows one.

#![forbid(dead_code, unused, unsafe_code, missing_docs, nonstandard_style)]

use hamiltonian_runtime::prelude::*;

hamiltonian! {
    struct Chain<const N: usize> { stiffness: f64, masses: Vec<f64> }
    impl<const N: usize> Chain<N> {
        fn spring(&self, x: f64) -> f64 {
            0.5 * self.stiffness * x * x
        }
        fn energy(&self, p: [f64; N], q: [f64; N]) -> f64 {
            (0..N).map(|i| 0.5 * p[i] * p[i] / self.masses[i] + self.spring(q[i] - q[(i + 1) % N])).sum()
        }
        #[invariant]
        fn momentum(&self, p: [f64; N], _q: [f64; N]) -> f64 {
            p.iter().sum()
        }
        #[time_scale]
        fn pace(&self, _p: [f64; N], q: [f64; N]) -> f64 {
            1.0 + q[0] * q[0]
        }
    }
}

mod wells {
    hamiltonian_runtime::hamiltonian! {
        pub struct Well(pub f64, Hidden);
        struct Hidden;
        impl Well {
            pub fn new(depth: f64) -> Well { Well(depth, Hidden) }
            pub fn potential(&self, q: f64) -> f64 { self.0 * (1..20).fold(q, |x, _| x * x) }
        }
    }
}

hamiltonian! {
    struct Trapped(wells::Well);
    struct Free;
    impl Trapped { fn energy(&self, p: f64, q: f64) -> f64 { p * p + self.0.potential(q) } }
    impl Free { fn energy(&self, p: f64, _q: f64) -> f64 { p * p } }
}

fn main() -> Result<(), Error> {
    assert_eq!(Trapped(wells::Well::new(2.0)).energy(1.0, 1.0) + Free.energy(1.0, 0.0), 4.0);

    let chain = Chain::<2> { stiffness: 1.0, masses: vec![1.0, 2.0] };
    let start = State { p: [0.25, 0.5], q: [0.0, 0.5] };
    let mut run = Integrator::new(chain, Gauss::new(4), start, 0.1)?;
    run.advance_to(1.0)?;
    assert!((run.invariant("momentum").unwrap() - 0.75).abs() < 1e-15);

    let falling = hamiltonian!(|p: f64, q: f64| 0.5 * p * p + q);
    let mut run = Integrator::new(falling, Gauss::new(2), State { p: 0.0, q: 0.0 }, 0.5)?;
    run.advance_to(2.0)?;
    assert!((run.state().q + 2.0).abs() < 1e-15);
    Ok(())
}
