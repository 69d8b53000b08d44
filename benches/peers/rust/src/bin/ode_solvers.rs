//! The crate ode_solvers: Dop853 on fixed-size vectors, with right-hand sides written by hand.
//!
//! A state is the momenta, or velocities, and then the positions.

use ode_solvers::dop_shared::OutputType;
use ode_solvers::{Dop853, SVector, System};
use peers::{Bench, Phase, Problem};

const BODIES: usize = 6;
const SITES: usize = 32;

fn main() -> Result<(), String> {
    let bench = Bench::from_args()?;
    for problem in &bench.problems {
        match problem.name.as_str() {
            "henon_heiles_box" => sweep(&bench, problem, henon_heiles),
            "perturbed_kepler" => sweep(&bench, problem, perturbed_kepler),
            "double_pendulum" => sweep(&bench, problem, double_pendulum),
            "barred_galaxy" => sweep(&bench, problem, barred_galaxy),
            "driven_pendulum" => sweep(&bench, problem, driven_pendulum),
            "fput_32" => sweep(&bench, problem, fput),
            "outer_solar_system" => {
                let pulls = std::array::from_fn(|i| problem.gravity * problem.masses[i]);
                sweep(&bench, problem, |state| gravitation(&pulls, state));
            }
            name => return Err(format!("{name} has no right-hand side here")),
        }
    }
    Ok(())
}

fn henon_heiles(&[px, py, x, y]: &[f64; 4]) -> [f64; 4] {
    [-x - 2.0 * x * y, y * y - x * x - y, px, py]
}

fn perturbed_kepler(&[px, py, x, y]: &[f64; 4]) -> [f64; 4] {
    let r2 = x * x + y * y;
    let pull = (-0.0075 - r2) / (r2 * r2 * r2.sqrt());
    [pull * x, pull * y, px, py]
}

fn double_pendulum(&[p0, p1, q0, q1]: &[f64; 4]) -> [f64; 4] {
    let (sin, cos) = (q0 - q1).sin_cos();
    let inverse = (1.0 + sin * sin).recip();
    let (v0, v1) = ((p0 - p1 * cos) * inverse, (2.0 * p1 - p0 * cos) * inverse);
    let coupling = v0 * v1 * sin;
    [-2.0 * q0.sin() - coupling, coupling - q1.sin(), v0, v1]
}

fn barred_galaxy(&[px, py, x, y]: &[f64; 4]) -> [f64; 4] {
    let squeezed = 1.5625 * y;
    let pull = (0.01 + x * x + squeezed * y).recip();
    [py - pull * x, -px - pull * squeezed, px + y, py - x]
}

/// Time is a third component, because Dop853 in ode_solvers 0.6.2 passes its twelfth stage the
/// time at the start of the step (c₁₂ = 0 in place of 1), which would cost it its order.
fn driven_pendulum(&[p, q, t]: &[f64; 3]) -> [f64; 3] {
    [0.125 * (2.0 * t).sin() - q.sin(), p, 1.0]
}

fn fput(state: &[f64; 2 * SITES]) -> [f64; 2 * SITES] {
    let (p, q) = state.split_at(SITES);
    let mut chain = [0.0; SITES + 2];
    chain[1..=SITES].copy_from_slice(q);
    let tension: [f64; SITES + 1] = std::array::from_fn(|i| {
        let stretch = chain[i + 1] - chain[i];
        stretch + 0.25 * stretch * stretch
    });
    let mut rates = [0.0; 2 * SITES];
    for i in 0..SITES {
        rates[i] = tension[i + 1] - tension[i];
        rates[SITES + i] = p[i];
    }
    rates
}

/// `pulls` holds G·m for each body.
fn gravitation(pulls: &[f64; BODIES], state: &[f64; 6 * BODIES]) -> [f64; 6 * BODIES] {
    let (v, q) = state.split_at(3 * BODIES);
    let mut rates = [0.0; 6 * BODIES];
    rates[3 * BODIES..].copy_from_slice(v);
    for i in 0..BODIES {
        for j in 0..i {
            let apart = [0, 1, 2].map(|k| q[3 * j + k] - q[3 * i + k]);
            let r2 = apart[0] * apart[0] + apart[1] * apart[1] + apart[2] * apart[2];
            let inverse_cube = (r2 * r2.sqrt()).recip();
            for k in 0..3 {
                rates[3 * i + k] += pulls[j] * inverse_cube * apart[k];
                rates[3 * j + k] -= pulls[i] * inverse_cube * apart[k];
            }
        }
    }
    rates
}

struct Rates<F>(F);

impl<const N: usize, F: Fn(&[f64; N]) -> [f64; N]> System<f64, SVector<f64, N>> for Rates<F> {
    fn system(&self, _: f64, state: &SVector<f64, N>, rates: &mut SVector<f64, N>) {
        *rates = self.0(&(*state).into()).into();
    }
}

fn sweep<const N: usize>(bench: &Bench, problem: &Problem, rates: impl Fn(&[f64; N]) -> [f64; N]) {
    let Phase { p, q } = &problem.start;
    let mass = |i: usize| problem.masses.get(i / 3).copied().unwrap_or(1.0);
    let velocities = p.iter().enumerate().map(|(i, p)| p / mass(i));
    let start = SVector::<f64, N>::from_iterator(velocities.chain(q.iter().copied()).chain([0.0]));

    let tolerances = (32..136).map(|i| 10_f64.powf(f64::from(-i) / 8.0));
    let ladder = tolerances.map(|tolerance| (format!("tolerance {tolerance:.1e}"), tolerance));
    bench.sweep("ode_solvers", problem, 1, ladder, |tolerance| {
        let span = problem.end_time;
        let mut solver = Dop853::new(Rates(&rates), 0.0, span, span, start, tolerance, tolerance);
        // Dense output, the default, would cost three more evaluations a step.
        solver.set_output(OutputType::Sparse);
        solver.integrate().ok()?;
        let end = solver.y_out().last()?.as_slice();
        Some(Phase {
            p: (0..p.len()).map(|i| end[i] * mass(i)).collect(),
            q: end[p.len()..][..q.len()].to_vec(),
        })
    });
}
