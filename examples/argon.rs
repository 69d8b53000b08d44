//! Liquid argon near its triple point: a crystal melts in a heat bath, and g(r) shows the shells of the liquid.
//!
//! Lengths are in units of σ = 3.405 Å, energies in ε = 119.8 K, and times in 2.16 ps, the usual values for argon.

use std::f64::consts::PI;

use hamiltonian_runtime::prelude::*;

/// The cubic cells along a side of the box, of four atoms each.
const CELLS: usize = 10;
const ATOMS: usize = 4 * CELLS.pow(3);
const DENSITY: f64 = 0.85;
const TEMPERATURE: f64 = 0.72;
const STEP: f64 = 0.005;
/// The reach of g(r), and its bins.
const REACH: f64 = 4.5;
const BINS: usize = 150;

hamiltonian! {
    struct Argon { near: Cutoff<3> }

    impl Argon {
        fn potential(square: f64) -> f64 {
            4.0 * (square.powi(-6) - square.powi(-3))
        }

        fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
            // With this shift, H does not jump when a pair crosses the cutoff.
            let shift = Self::potential(self.near.radius().powi(2));
            let pairs = self.near.pairs(q).map(|(_, _, d)| Self::potential(d.norm_squared()) - shift);
            p.iter().map(|p| 0.5 * p.norm_squared()).sum::<f64>() + pairs.sum::<f64>()
        }
    }
}

/// Site `i` of a face-centred cubic crystal, in cells.
fn site(i: usize) -> Vector3<f64> {
    let corner = Vector3::new(i / 4 % CELLS, i / 4 / CELLS % CELLS, i / 4 / CELLS / CELLS);
    let face = Vector3::new(i % 2, i / 2 % 2, (i + i / 2) % 2);
    corner.cast::<f64>() + 0.5 * face.cast::<f64>()
}

fn main() -> Result<(), Error> {
    let side = (ATOMS as f64 / DENSITY).cbrt();
    let argon = Argon {
        near: Cutoff::periodic(2.5, [side; 3])?,
    };
    let crystal = State {
        p: vec![Vector3::zeros(); ATOMS],
        q: Vec::from_iter((0..ATOMS).map(|i| side / CELLS as f64 * site(i))),
    };
    let bath = |temperature| Langevin::new(4.0, temperature, 1);
    let mut run = Integrator::new(argon.clone(), bath(3.0), crystal, STEP)?;

    let (within_reach, width) = (Cutoff::periodic(REACH, [side; 3])?, REACH / BINS as f64);
    let (mut counts, mut temperatures) = ([0.0; BINS], Vec::new());
    let (melted, cooled, rounds) = (5, 30, 60);
    for round in 0..rounds {
        run.advance_to(0.25 * f64::from(round + 1))?;
        let state = run.state().clone();
        let temperature =
            state.p.iter().map(|p| p.norm_squared()).sum::<f64>() / (3 * ATOMS) as f64;
        temperatures.push((run.time(), temperature));
        if round >= cooled {
            for (_, _, d) in within_reach.pairs(&state.q) {
                counts[((d.norm() / width) as usize).min(BINS - 1)] +=
                    1.0 / f64::from(rounds - cooled);
            }
        }
        if round == melted {
            let options = Options::new().start_time(run.time());
            run = Integrator::with_options(argon.clone(), bath(TEMPERATURE), state, STEP, options)?;
        }
    }

    // The pairs in a shell, over those of an ideal gas.
    let g = (0..BINS).map(|bin| {
        let r = (bin as f64 + 0.5) * width;
        (
            r,
            counts[bin] / (2.0 * PI * r * r * width * DENSITY * ATOMS as f64),
        )
    });
    let (r, height) = g.clone().fold(
        (0.0, 0.0),
        |peak, point| if point.1 > peak.1 { point } else { peak },
    );
    println!(
        "{ATOMS} atoms at T = {:.2}: g(r) peaks at r = {r:.2} with {height:.2}.",
        temperatures[rounds as usize - 1].1
    );
    let panels = [
        Plot::new()
            .title("Liquid argon")
            .labels("r/σ", "g(r)")
            .line("", g),
        Plot::new()
            .title("Melting and cooling")
            .labels("t", "T")
            .line("", temperatures),
    ];
    Plot::save_panels(&panels, 2, "plots/argon.svg")?;
    println!("Wrote plots/argon.svg.");
    Ok(())
}
