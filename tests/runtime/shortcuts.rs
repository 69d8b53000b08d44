//! The quicker ways to a step of `Composition`, `Generating` and `Gauss` give the scheme's own step. Newton's method takes
//! none of them, and stands for it.

use hamiltonian_runtime::Statistics;
use hamiltonian_runtime::prelude::*;

use crate::common::*;

/// The distance from Newton's run, and the statistics of a run by iteration alone.
fn beside_newton<H: Hamiltonian>(
    system: &H,
    scheme: impl Scheme,
    start: &State<H::Coordinates>,
    (h, steps): (f64, u32),
) -> Result<(f64, Statistics), Error> {
    let [quick, newton] = [Solver::FixedPoint, Solver::Newton].map(|solver| {
        let options = Options::new().solver(solver);
        let mut run =
            Integrator::with_options(system.clone(), scheme.clone(), start.clone(), h, options)?;
        run.advance_to(h * f64::from(steps)).map(|()| run)
    });
    let (quick, newton) = (quick?, newton?);
    assert_moved(&quick, start);
    Ok((distance(quick.state(), newton.state()), quick.statistics()))
}

fn agree<H: Hamiltonian>(system: H, start: State<H::Coordinates>, h: f64) -> Outcome {
    // Their substeps fill the last pack, or leave spare lanes in it.
    for scheme in [
        Composition::triple_jump(4, 0.3),
        Composition::new(6, -0.2),
        Composition::suzuki(6, 0.5),
        Composition::new(10, 1.0),
    ] {
        let (gap, _) = beside_newton(&system, scheme.clone(), &start, (h, 12))?;
        assert!(gap < 5e-15, "{scheme} on {}: {gap:e}", H::NAME);
    }
    // Their local errors are far above rounding, so a Gauss step would not pass for them.
    for (order, lambda) in [(4, 0.0), (5, 0.5), (6, 1.3), (9, 0.3)] {
        let scheme = Generating::new(order, lambda);
        let (gap, _) = beside_newton(&system, scheme, &start, (0.5 * h, 40))?;
        assert!(gap < 1e-14, "{scheme} on {}: {gap:e}", H::NAME);
    }
    Ok(())
}

#[test]
fn on_systems_of_each_kind() -> Outcome {
    agree(DoublePendulum, SWINGING, -0.1)?;
    agree(DrivenPendulum, RELEASED, 0.3)?;
    agree(Kepler { mu: 0.0075 }, Kepler::pericentre(0.3), 0.1)?;
    agree(Chain { stiffness: 1.0 }, Chain::ragged(3), 0.3)
}

hamiltonian! {
    /// Two unequal masses in a well that moves.
    struct Well;

    impl Well {
        fn energy(&self, p: [f64; 2], q: [f64; 2], t: f64) -> f64 {
            let [x, y] = [q[0] - 0.3 * t * t, q[1]];
            0.3 * p[0] * p[0] + 0.9 * p[1] * p[1] + (x - y).exp() + y.powi(4) - 2.0 / (1.0 + x * x + y * y).sqrt()
        }
    }
}

hamiltonian! {
    /// The same where `quartic` is zero. But its momenta cannot drop out of a series.
    struct AnyWell { well: Well, quartic: f64 }

    impl AnyWell {
        fn energy(&self, p: [f64; 2], q: [f64; 2], t: f64) -> f64 {
            self.well.energy(p, q, t) + self.quartic * p[0].powi(4)
        }
    }
}

/// The orders take one stage, half a pack, a whole one and two. Each term moves the step by far more than rounding.
#[test]
fn a_series_without_its_momenta_is_the_same_series() -> Outcome {
    let start = State {
        p: [0.9, -0.8],
        q: [0.2, 0.4],
    };
    for lambda in [0.3, 0.5] {
        let mut before = start;
        for order in (4..=20).step_by(if lambda == 0.5 { 2 } else { 1 }) {
            let scheme = Generating::new(order, lambda);
            let short = end(Well, scheme, start, 0.35, 0.35)?;
            let long = end(
                AnyWell {
                    well: Well,
                    quartic: 0.0,
                },
                scheme,
                start,
                0.35,
                0.35,
            )?;
            let (gap, term) = (distance(&short, &long), distance(&short, &before));
            assert!(gap < 2e-15 && term > 1e-13, "{scheme}: {gap:e}, {term:e}");
            before = short;
        }
    }
    Ok(())
}

/// The fast mode is too faint to show in the size of the local error, and its own is large.
#[test]
fn a_faint_fast_mode_takes_the_step_of_the_scheme() -> Outcome {
    let masses = Chain { stiffness: 1.0 };
    for faint in [1e-7, 1e-9, 1e-11] {
        let q = vec![1e-5 * (1.0 + faint), 1e-5 * (1.0 - faint)];
        let start = State { p: vec![0.0; 2], q };
        for scheme in [Generating::new(4, 0.3), Generating::new(11, 0.5)] {
            let (gap, _) = beside_newton(&masses, scheme, &start, (0.4, 70))?;
            assert!(gap < 1e-19, "{scheme} at {faint:e}: {gap:e}");
        }
    }
    Ok(())
}

/// All substeps at once do not converge here, and each by itself does.
#[test]
fn a_step_too_long_for_the_shortcut_is_still_solved_by_iteration() -> Outcome {
    let scheme = Composition::suzuki(8, 0.5);
    let (gap, _) = beside_newton(&OSCILLATOR, scheme, &RELEASED, (12.0, 2))?;
    assert!(gap < 1e-14, "{gap:e}");
    Ok(())
}

/// Eight evaluations are counted for an iteration of Gauss, and one for one of the series.
#[test]
fn the_series_is_evaluated_about_once_a_step() -> Outcome {
    let (_, counts) = beside_newton(
        &DoublePendulum,
        Generating::new(11, 0.5),
        &SWINGING,
        (0.1, 64),
    )?;
    let series = (8 * counts.iterations - counts.evaluations) / 7;
    assert!((64..96).contains(&series), "{series}");
    Ok(())
}

#[test]
fn samples_and_checkpoints_leave_the_guess_of_the_next_step_as_it_is()
-> Result<(), Box<dyn std::error::Error>> {
    let mut whole = Integrator::new(DrivenPendulum, Gauss::new(16), RELEASED, 1.5)?;
    let (mut broken, mut resumed, folder) = (whole.clone(), whole.clone(), tempfile::tempdir()?);
    whole.advance_to(30.0)?;
    broken.advance_to(7.0)?;
    broken.advance_to(15.0)?;
    broken.save_checkpoint(folder.path().join("run"))?;
    resumed.load_checkpoint(folder.path().join("run"))?;
    resumed.advance_to(30.0)?;
    assert_eq!(resumed.state(), whole.state());
    Ok(())
}
