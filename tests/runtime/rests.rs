//! Orbits that rest on a kink.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_6};

use hamiltonian_runtime::prelude::*;

use crate::common::*;

#[test]
fn a_star_stays_in_the_plane_of_a_thin_disc() -> Outcome {
    let kuzmin = hamiltonian!(|p: Vector3<f64>, q: Vector3<f64>| {
        0.5 * p.norm_squared() - 1.0 / (q.x * q.x + q.y * q.y + (1.0 + q.z.abs()).powi(2)).sqrt()
    });
    let omega = 2_f64.powf(-0.75);
    let exact = Vector3::new((50.0 * omega).cos(), (50.0 * omega).sin(), 0.0);
    let starts = [0.0, FRAC_PI_2.cos()].map(|z| State {
        p: Vector3::y() * omega,
        q: Vector3::new(1.0, 0.0, z),
    });
    for start in starts {
        let run = adapted(kuzmin.clone(), start, 50.0)?;
        assert!(
            (run.state().q - exact).norm() < 1e-13 && run.state().q.z == 0.0,
            "{run:?}"
        );
        assert!(run.statistics().steps < 60, "{run}");
        assert_refused(run.tangent_map(51.0), &["rests on a kink"]);
    }
    let members = starts.map(|start| (kuzmin.clone(), start));
    let outcomes = Ensemble::new(Splitting::new(4), 0.5, 50.0).run(members)?;
    assert!(
        outcomes
            .iter()
            .all(|outcome| (outcome.state.q - exact).norm() < 1e-12),
        "{outcomes:?}"
    );

    let (folder, new) = (
        tempfile::tempdir().unwrap(),
        Integrator::adaptive(kuzmin, starts[0])?,
    );
    let (path, [mut run, mut resumed]) = (folder.path().join("run.json"), [new.clone(), new]);
    run.advance_to(7.0)
        .and(run.save_checkpoint(&path))
        .and(resumed.load_checkpoint(&path))?;
    for time in [7.001, 20.0] {
        run.advance_to(time).and(resumed.advance_to(time))?;
        assert_eq!(run.sample(), resumed.sample());
    }
    Ok(())
}

hamiltonian! {
    /// An oscillator with a valley along y = `slant`·x + `bend`·x², whose sides have the slopes `up` and `down`.
    struct Valley { slant: f64, bend: f64, up: f64, down: f64 }

    impl Valley {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            let off = q[1] - (self.slant + self.bend * q[0]) * q[0];
            let valley = if off > 0.0 { self.up * off } else { -self.down * off };
            0.5 * (p[0] * p[0] + p[1] * p[1] + q[0] * q[0] + q[1] * q[1]) + valley
        }
    }
}

#[test]
fn a_valley_is_followed_if_it_is_straight() -> Outcome {
    for (slant, up, down) in [
        (0.0, 1.0, 1.0),
        (1.0, 1.0, 0.0),
        (0.3, 2.0, 1e-3),
        (-7.1, 0.1, 5.0),
    ] {
        for (p, q) in [(0.0, 0.0), (0.0, 1.0), (0.7, 0.0)] {
            let (valley, start) = (
                Valley {
                    slant,
                    bend: 0.0,
                    up,
                    down,
                },
                State {
                    p: [p, p * slant],
                    q: [q, q * slant],
                },
            );
            let x = q * 30_f64.cos() + p * 30_f64.sin();
            let run = adapted(valley.clone(), start, 30.0)?;
            assert!(
                gap(run.state().q, [x, x * slant]) < 1e-12 && run.statistics().steps < 80,
                "{run:?}, {run}"
            );
            let mut run = Integrator::new(valley, Gauss::new(4), start, 1.0)?;
            run.advance_to(30.0)?;
            assert!(gap(run.state().q, [x, x * slant]) < 1e-12, "{run:?}");
        }
    }
    let curved = Valley {
        slant: 0.0,
        bend: 0.1,
        up: 1.0,
        down: 1.0,
    };
    assert_refused(
        adapted(
            curved,
            State {
                p: [1.0, 0.0],
                q: [0.0; 2],
            },
            1.0,
        ),
        &["curved kink", "#[constraint]"],
    );
    Ok(())
}

#[test]
fn each_site_leaves_when_its_pull_exceeds_the_kink() -> Outcome {
    let pulls: Vec<f64> = vec![2.0, 0.5, -2.0, 1.001];
    let sites = hamiltonian!(|p: &[f64], q: &[f64], t: f64| {
        (0..q.len())
            .map(|i| 0.5 * p[i] * p[i] + q[i].abs() - pulls[i] * q[i] * t.sin())
            .sum::<f64>()
    });
    let start = State {
        p: vec![0.0; 4],
        q: vec![0.0; 4],
    };
    let run = adapted(sites, start, 1.6)?;
    let exact = |pull: f64, from: f64| pull * (from.cos() - 1.6_f64.cos()) - (1.6 - from);
    let (p, late) = (
        exact(2.0, FRAC_PI_6),
        exact(1.001, 1.001_f64.recip().asin()),
    );
    assert!(
        largest(
            run.state()
                .p
                .iter()
                .zip([p, 0.0, -p, late])
                .map(|(a, b)| a - b)
        ) < 1e-14,
        "{run:?}"
    );
    assert!(run.statistics().steps < 150, "{run}");
    Ok(())
}

#[test]
fn a_ball_lies_on_a_floor_until_it_is_lifted() -> Outcome {
    let ball = |slope: f64| {
        hamiltonian!(|p: [f64; 2], q: [f64; 2], t: f64| {
            0.5 * (p[0] * p[0] + p[1] * p[1])
                + q[1] * (1.0 - t)
                + if q[1] < slope * q[0] { 1e3 } else { 0.0 }
        })
    };
    let (start, exact) = (
        State {
            p: [1.0, 0.0],
            q: [0.0; 2],
        },
        State {
            p: [1.0, 4.5],
            q: [4.0, 4.5],
        },
    );
    assert!(distance(adapted(ball(0.0), start, 4.0)?.state(), &exact) < 1e-13);
    assert!(distance(&end(ball(0.0), Gauss::new(4), start, 0.3, 4.0)?, &exact) < 1e-13);
    let start = State {
        p: [1.0, 0.5],
        ..start
    };
    assert_refused(
        adapted(ball(0.5), start, 4.0),
        &["rests against", "#[constraint]"],
    );
    Ok(())
}

#[test]
fn a_kink_is_left_under_a_force_that_rises_from_underflow() -> Outcome {
    let pulse = hamiltonian!(|p: f64, q: f64, t: f64| {
        0.5 * p * p - q * (-((t - 0.5) / 1e-3).powi(2)).exp() + q.min(0.0).powi(3)
    });
    let run = adapted(pulse, State { p: 0.0, q: 0.0 }, 1.0)?;
    assert!(
        (run.state().p - 1e-3 * std::f64::consts::PI.sqrt()).abs() < 1e-15
            && run.statistics().steps < 2000,
        "{run:?}, {run}"
    );
    Ok(())
}

#[test]
fn the_seam_of_a_table_is_a_place_of_rest() -> Outcome {
    let x = Vec::from_iter((0..=64).map(|i| f64::from(i) / 64.0));
    for depth in [
        |x: f64| x * (1.0 - x),
        |x: f64| 1.0 - (std::f64::consts::TAU * x).cos(),
    ] {
        let table = Table::new(&x, &Vec::from_iter(x.iter().copied().map(depth)))?;
        let periodic = hamiltonian!(|p: f64, q: f64| 0.5 * p * p + table.at(q.rem_euclid(1.0)));
        for q in [0.0, 3.0] {
            let run = adapted(periodic.clone(), State { p: 0.0, q }, 100.0)?;
            assert!(
                (run.state().q - q).abs() < 1e-7 && run.statistics().steps < 1000,
                "{run:?}, {run}"
            );
        }
    }
    Ok(())
}
