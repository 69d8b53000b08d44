//! Snapshots of generated code and of its operation counts.

use hamiltonian_runtime::hamiltonian;
use hamiltonian_runtime::nalgebra::Vector3;

/// The cost of each kernel, and then the gradient's code.
fn summary(generated: &str) -> String {
    let costs = generated
        .lines()
        .map(str::trim)
        .filter(|line| line.starts_with("///"));
    let gradient = generated
        .lines()
        .skip_while(|line| !line.contains("fn gradient"))
        .skip(1);
    let lines = costs.chain(
        gradient
            .take_while(|line| *line != "    }")
            .map(|line| &line[8..]),
    );
    lines.collect::<Vec<_>>().join("\n")
}

/// A test that takes a snapshot of a system with these fields and this energy.
macro_rules! snapshot {
    ($name:ident { $($fields:tt)* } $energy:item) => {
        #[test]
        fn $name() {
            hamiltonian! {
                #[show]
                struct System { $($fields)* }

                impl System { $energy }
            }
            insta::assert_snapshot!(summary(System::GENERATED));
        }
    };
}

snapshot!(henon_heiles {} fn energy(p: [f64; 2], q: [f64; 2]) -> f64 {
    let [x, y] = q;
    0.5 * (p[0] * p[0] + p[1] * p[1]) + 0.5 * (x * x + y * y) + x * x * y - y.powi(3) / 3.0
});

snapshot!(kepler { mu: f64 } fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
    let r = (q[0] * q[0] + q[1] * q[1]).sqrt();
    0.5 * (p[0].powi(2) + p[1].powi(2)) - 1.0 / r - self.mu / (3.0 * r.powi(3))
});

snapshot!(double_pendulum {} fn energy(p: [f64; 2], q: [f64; 2]) -> f64 {
    let d = q[0] - q[1];
    let kinetic = p[0] * p[0] + 2.0 * p[1] * p[1] - 2.0 * p[0] * p[1] * d.cos();
    kinetic / (2.0 * (1.0 + d.sin().powi(2))) - 2.0 * q[0].cos() - q[1].cos()
});

snapshot!(gravity { g: f64, m: Vec<f64> } fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
    let (g, m) = (self.g, &self.m);
    let pairs = |i: usize| (0..i).map(|j| -g * m[i] * m[j] / (q[i] - q[j]).norm()).sum::<f64>();
    (0..q.len()).map(|i| p[i].norm_squared() / (2.0 * m[i]) + pairs(i)).sum()
});

snapshot!(ring { beta: f64 } fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
    let spring = |d: f64| d * d / 2.0 + self.beta * d.powi(4) / 4.0;
    (0..q.len()).map(|i| p[i] * p[i] / 2.0 + spring(q[(i + 1) % q.len()] - q[i])).sum()
});

#[test]
fn whole_listing() {
    hamiltonian! {
        #[show]
        struct Pendulum { g: f64, length: f64 }

        impl Pendulum {
            fn energy(&self, p: f64, q: f64) -> f64 {
                0.5 * p * p - self.g / self.length * q.cos()
            }
        }
    }
    insta::assert_snapshot!(Pendulum::GENERATED);
}
