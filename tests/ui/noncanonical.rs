use hamiltonian_runtime::prelude::*;

hamiltonian! {
    struct Bare;
    impl Bare { fn energy(z: [f64; 3]) -> f64 { z[0] } }
}

hamiltonian! {
    struct Small;
    impl Small {
        fn energy(z: [f64; 3]) -> f64 { z[0] }
        fn structure() -> [[f64; 2]; 2] { [[0.0, 1.0], [-1.0, 0.0]] }
    }
}

hamiltonian! {
    struct Odd;
    impl Odd {
        fn energy(z: [f64; 3]) -> f64 { z[0] }
        fn one_form(z: [f64; 3]) -> [f64; 3] { [z[1], z[2], z[0]] }
    }
}

hamiltonian! {
    struct Singular;
    impl Singular {
        fn energy(z: [f64; 4]) -> f64 { z[0] }
        fn one_form(z: [f64; 4]) -> [f64; 4] { [z[1], 0.0, z[2], 0.0] }
    }
}

hamiltonian! {
    struct Squared;
    impl Squared {
        fn energy(z: &[f64]) -> f64 { z.iter().sum() }
        fn bracket(df: &[f64], dg: &[f64]) -> f64 { df[0] * dg[1].powi(2) }
    }
}

hamiltonian! {
    struct Moving;
    impl Moving {
        fn energy(p: f64, q: f64) -> f64 { p * q }
        #[constraint]
        fn rod(q: f64, t: f64) -> f64 { q - t }
    }
}

hamiltonian! {
    struct Filtered;
    impl Filtered {
        fn energy(p: &[f64], q: &[f64]) -> f64 { p.iter().chain(q).sum() }
        #[constraint]
        fn rods(q: &[f64]) -> Vec<f64> { q.iter().filter(|q| **q > 0.0).map(|q| q - 1.0).collect() }
    }
}

hamiltonian! {
    struct Scaled;
    impl Scaled {
        fn energy(p: f64, q: f64) -> f64 { p * q }
        #[constraint]
        fn rod(q: f64) -> f64 { q }
        #[time_scale]
        fn pace(q: f64) -> f64 { q }
    }
}

hamiltonian! {
    struct Sudden;
    impl Sudden {
        fn energy(z: [f64; 2]) -> f64 { z[1] }
        fn one_form(z: [f64; 2], t: f64) -> [f64; 2] { [z[1] + if t > 1.0 { 1.0 } else { 0.0 }, 0.0] }
    }
}

hamiltonian! {
    struct Carried;
    impl Carried {
        fn energy(p: &[f64], q: &[f64]) -> f64 { p.iter().chain(q).sum() }
        #[constraint]
        fn rods(q: &[f64]) -> Vec<f64> {
            let mut last = 0.0;
            let mut rods = Vec::new();
            for &x in q { rods.push(x - last); last = x; }
            rods
        }
    }
}

fn main() {
    // One mistake gives one message.
    let _ = Integrator::adaptive(Bare, PoissonState::new([0.0; 3]));
}
