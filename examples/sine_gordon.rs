//! Two breathers of the sine-Gordon equation u_tt = u_xx − sin u pass through each other on a ring.

use hamiltonian_runtime::prelude::*;

const SITES: usize = 1000;
const LENGTH: f64 = 100.0;
const END: f64 = 100.0;

hamiltonian! {
    /// The field u at each site is q, and p is u_t·dx.
    struct SineGordon { dx: f64 }

    impl SineGordon {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let (n, dx) = (q.len(), self.dx);
            let density = |i: usize| 0.5 * (p[i] / dx).powi(2) + 0.5 * ((q[(i + 1) % n] - q[i]) / dx).powi(2) + 1.0 - q[i].cos();
            dx * (0..n).map(density).sum::<f64>()
        }
    }
}

/// u and u_t of a breather with frequency 0.6 and velocity `v`, at a distance `x` from its centre.
fn breather(x: f64, v: f64) -> (f64, f64) {
    let gamma = (1.0 - v * v).sqrt().recip();
    let u = |t: f64| {
        4.0 * (0.8 / 0.6 * (0.6 * gamma * (t - v * x)).cos() / (0.8 * gamma * (x - v * t)).cosh())
            .atan()
    };
    (u(0.0), (u(1e-5) - u(-1e-5)) / 2e-5)
}

fn main() -> Result<(), Error> {
    let dx = LENGTH / SITES as f64;
    let pairs = (0..SITES).map(|i| {
        (
            breather(i as f64 * dx - 30.0, 0.4),
            breather(i as f64 * dx - 70.0, -0.4),
        )
    });
    let (q, p) = pairs
        .map(|(left, right)| (left.0 + right.0, (left.1 + right.1) * dx))
        .unzip();

    let mut run = Integrator::new(SineGordon { dx }, scheme_v(), State { p, q }, 0.04)?;
    let samples: Vec<_> = run.sample_every(10, END).collect::<Result<_, _>>()?;
    println!("{run}\n{:?}", run.statistics());

    let rows = samples
        .iter()
        .map(|sample| sample.state.q.iter().step_by(4).copied().collect())
        .collect();
    let field = Plot::new()
        .title("Two breathers")
        .labels("x", "t")
        .color_map("u", 0.0..LENGTH, 0.0..END, rows, -4.25..3.75);
    Plot::save_panels(
        &[
            field,
            Plot::energy_error(&samples)?.title("Energy error of Scheme V"),
        ],
        2,
        "plots/sine_gordon.svg",
    )?;
    println!("Wrote plots/sine_gordon.svg.");
    Ok(())
}
