use hamiltonian_runtime::prelude::*;

hamiltonian! {
    struct First;
    struct Looping;
    impl First { fn energy(p: f64, q: f64) -> f64 { p * q } }
    impl Looping { fn energy(p: f64, mut q: f64) -> f64 { while q > 1.0 { q -= p; } q } }
}

hamiltonian! {
    struct Misspelt;
    impl Misspelt { fn hamiltonian(&self, p: f64, q: f64) -> f64 { p * q } }
}

fn takes(_: impl Hamiltonian) {}

#[derive(Clone, Debug)]
struct Plain;

impl Plain {
    fn potential(&self, q: f64) -> f64 { q }
}

hamiltonian! {
    struct WithPlain(Plain);
    impl WithPlain { fn energy(&self, p: f64, q: f64) -> f64 { p + self.0.potential(q) } }
}

fn bump(x: f64) -> f64 { x }

hamiltonian! {
    struct Part;
    impl Part { fn potential(&self, q: f64) -> f64 { bump(q) } }
}

hamiltonian! {
    struct WithPart(Part);
    impl WithPart { fn energy(&self, p: f64, q: f64) -> f64 { p + self.0.potential(q) } }
}

fn main() {
    takes(Looping);
    takes(Misspelt);

    hamiltonian!(|p: &[f64], q: &[f64]| (0..q.len()).map(|i| bump(i as f64) * p[i]).sum());
    hamiltonian!(|p: f64, q: f64| {
        let mut powers = [q; 400];
        for n in 1..400 {
            powers[n] = (powers[n - 1] * p).sin();
        }
        powers[399]
    });
}
