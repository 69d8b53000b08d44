//! Error against computing time for every family, on a separable and on a non-separable problem.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::{DoublePendulum, Kepler};
use hamiltonian_workspace::reference::{Trajectory, trajectory};
use hamiltonian_workspace::timing::fastest;

/// A scheme gets no more steps once a run takes this many seconds.
const LONGEST: f64 = 0.25;

/// Seconds and error for ever more steps. Steps that are too large to be taken are passed over.
fn curve<H: Hamiltonian>(
    system: &H,
    scheme: impl Scheme,
    reference: &Trajectory<H::Coordinates>,
) -> (String, Vec<(f64, f64)>) {
    let mut points: Vec<(f64, f64)> = Vec::new();
    for steps in (0..60).map(|k| (150.0 * 1.2_f64.powi(k)) as u32) {
        let mut error = None;
        let [seconds] = fastest(
            3,
            [&mut || {
                error = reference
                    .error_of(system.clone(), scheme.clone(), steps)
                    .ok()
            }],
        );
        points.extend(
            error
                .filter(|error| *error < 0.5)
                .map(|error| (seconds, error)),
        );
        if error.is_some_and(|error| error < 2e-11 || seconds > LONGEST) {
            break;
        }
    }
    (scheme.to_string().replace("::new", ""), points)
}

fn compare<H: Hamiltonian<Coordinates = [f64; 2]>>(title: &str, system: H, name: &str) -> Plot {
    let reference = trajectory(name, [0.0; 2]);
    let curves = [
        curve(&system, Gauss::new(16), &reference),
        curve(&system, Gauss::new(8), &reference),
        curve(&system, Generating::new(11, 0.5), &reference),
        curve(&system, Composition::new(8, 0.0), &reference),
        curve(&system, Equip::new(6), &reference),
        curve(&system, Equip::gauss(16), &reference),
        curve(&system, Avf::new(), &reference),
        curve(&system, Splitting::new(8), &reference),
    ];
    println!("\n| {title} | ms for 1e-3 | ms for 1e-6 | ms for 1e-10 |\n|---|---|---|---|");
    let plot = Plot::new()
        .title(title)
        .labels("computing time (s)", "error at t = 200")
        .log_x()
        .log_y();
    curves
        .into_iter()
        .filter(|(_, points)| !points.is_empty())
        .fold(plot, |plot, (name, points)| {
            let times = [1e-3, 1e-6, 1e-10].map(|goal| {
                let seconds = points
                    .iter()
                    .filter(|(_, error)| *error <= goal)
                    .map(|(seconds, _)| *seconds)
                    .reduce(f64::min);
                seconds.map_or(format!("over {}", LONGEST * 1e3), |seconds| {
                    format!("{:.2}", seconds * 1e3)
                })
            });
            println!("| {name} | {} |", times.join(" | "));
            plot.line(name, points)
        })
}

fn main() -> Result<(), Error> {
    let panels = [
        compare(
            "Perturbed Kepler",
            Kepler { mu: 0.0075 },
            "perturbed_kepler",
        ),
        compare("Double pendulum", DoublePendulum, "double_pendulum"),
    ];
    Plot::save_panels(&panels, 2, "plots/schemes.svg")?;
    println!("\nWrote plots/schemes.svg.");
    Ok(())
}
