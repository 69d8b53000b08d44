use hamiltonian_runtime::hamiltonian;

fn outside(x: f64) -> f64 {
    x
}

hamiltonian! {
    struct Recursive;
    impl Recursive {
        fn tower(x: f64) -> f64 { if x > 1.0 { x } else { Self::tower(x.exp()) } }
        fn energy(&self, p: f64, q: f64) -> f64 { p * Self::tower(q) }
    }
}

hamiltonian! {
    struct Configured;
    impl Configured {
        fn energy(&self, p: f64, q: f64) -> f64 {
            #[cfg(test)]
            let q = 2.0 * q;
            p * q
        }
    }
}

fn main() {
    let table = [1.0, 2.0];
    hamiltonian!(|p: f64, q: f64| p * outside(q));
    hamiltonian!(|p: f64, q: f64| p * q.gamma());
    hamiltonian!(|p: f64, q: f64| p ^ 2.0 + q);
    hamiltonian!(|p: f64, q: f64| p * p / 2 + q);
    hamiltonian!(|p: f64, q: f64| p * dbg!(q));
    hamiltonian!(|p: f64, q: f64| p * table[q as usize]);
    hamiltonian!(|p: f64, q: f64| p * table[if q > 0.0 { 1 } else { 0 }]);
    hamiltonian!(|p: f64, mut q: f64| {
        while q > 1.0 {
            q /= 2.0;
        }
        p * q
    });
    hamiltonian!(|p: f64, q: f64| {
        let mut h = p;
        let mut add = |x: f64| h += x;
        add(q);
        h
    });
    hamiltonian!(|p: f64, q: f64| {
        assert!(q > 0.0);
        p * q
    });
    hamiltonian!(|p: f64, q: f64| {
        outside(table[0]);
        p * q
    });
}
