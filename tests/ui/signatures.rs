use hamiltonian_runtime::{Hamiltonian, hamiltonian};

type Plane = [f64; 2];

hamiltonian! {
    struct NoEnergy;
}

hamiltonian! {
    struct Misnamed;
    impl Misnamed {
        fn energy(&self, p: f64, x: f64) -> f64 { p * x }
    }
}

hamiltonian! {
    struct Unequal;
    impl Unequal {
        fn energy(&self, p: [f64; 2], q: [f64; 3]) -> f64 { p[0] * q[0] }
    }
}

hamiltonian! {
    struct Aliased;
    impl Aliased {
        fn energy(&self, p: Plane, q: Plane) -> f64 { p[0] * q[0] }
    }
}

hamiltonian! {
    struct Typed<T>(T);
    impl<T> Typed<T> {
        fn energy(&self, p: f64, q: f64) -> f64 { p * q }
    }
}

hamiltonian! {
    struct Marked;
    impl Marked {
        fn energy(&self, p: f64, q: f64) -> f64 { p * q }
        #[invariant]
        fn both(&self, p: f64, q: f64) -> [f64; 2] { [p, q] }
    }
}

hamiltonian! {
    struct TwoScales;
    impl TwoScales {
        fn energy(&self, p: f64, q: f64) -> f64 { p * q }
        #[time_scale]
        fn slow(&self, q: f64) -> f64 { q }
        #[time_scale]
        fn fast(&self, p: f64) -> f64 { p }
    }
}

fn integrate<S: Hamiltonian>(_: S, _: S::Coordinates) {}

fn main() {
    // A system with an error causes no more errors where it is used.
    integrate(Misnamed, 1.0);
    integrate(Unequal, [1.0, 2.0]);
    integrate(hamiltonian!(|p, q| p * q), 1.0);
    integrate(hamiltonian!(|q: f64| q), 1.0);
    integrate(hamiltonian!(|p: f32, q: f32| 0.0), 1.0);
}
