//! Runs of systems that have tables, and loops that carry values.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

hamiltonian! {
    /// The oscillator by detours. The table holds ω²q²/2 − eᵠ.
    struct Detours { table: Table, weights: Vec<f64> }
    /// A body that is pushed by a force that is tabulated in t.
    struct Pushed(Table);

    impl Pushed {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 { 0.5 * p * p - self.0.at(t) * q }
    }

    impl Detours {
        fn energy(&self, p: f64, q: f64) -> f64 {
            let (mut term, mut exponential) = (1.0, 1.0);
            for n in 1..200 {
                term *= q / f64::from(n);
                exponential += term;
                if term.abs() < 1e-40 {
                    break;
                }
            }
            let square = self.weights.iter().fold(0.0, |sum, weight| sum * p + weight);
            square + self.table.at(q) + exponential
        }
    }
}

fn detours(omega: f64, points: i32) -> Detours {
    let x = Vec::from_iter((-points..=points).map(|i| 1.5 * f64::from(i) / f64::from(points)));
    let y = Vec::from_iter(x.iter().map(|&x| 0.5 * (omega * x).powi(2) - x.exp()));
    Detours {
        table: Table::new(&x, &y).unwrap(),
        weights: vec![0.5, 0.0, 0.0],
    }
}

#[test]
fn every_scheme_takes_the_steps_of_the_plain_h() -> Outcome {
    let (mut schemes, start): (Vec<AnyScheme>, _) = (Vec::new(), State { p: 0.4, q: 0.7 });
    with_implicit_schemes!(scheme { schemes.push(scheme.into()); });
    schemes.extend([Splitting::new(2).into(), Equip::gauss(4).into()]);
    for scheme in schemes {
        let ours = end(detours(1.0, 150), scheme.clone(), start, 0.02, 0.1)?;
        let plain = end(OSCILLATOR, scheme.clone(), start, 0.02, 0.1)?;
        // The spline's slope is within 1e-13 of the true one, and its higher derivatives count less and less.
        assert!(distance(&ours, &plain) < 1e-12, "{scheme}: {ours:?}");
    }
    Ok(())
}

#[test]
fn adaptive_steps_do_not_multiply_with_the_data() -> Outcome {
    let plain = adapted(OSCILLATOR, RELEASED, 3.0)?.statistics().steps;
    for points in [300, 10_000] {
        let mut run = Integrator::adaptive(detours(1.0, points), RELEASED)?;
        let map = run.tangent_map(1.0)?;
        assert!((map[(1, 0)] - 1_f64.sin()).abs() < 1e-6, "{map}");
        run.advance_to(3.0)?;
        assert!((run.state().q - 3_f64.cos()).abs() < 1e-10, "{run}");
        assert!(run.statistics().steps <= 3 * plain, "{run}");
    }
    Ok(())
}

#[test]
fn each_member_reads_its_own_table() -> Outcome {
    let omegas = [1.0, 2.0, 1.0, 0.5];
    let outcomes = Ensemble::new(Gauss::new(8), 0.1, 0.5)
        .run(omegas.map(|omega| (detours(omega, 300), RELEASED)))?;
    for (outcome, omega) in outcomes.iter().zip(omegas) {
        assert!(
            (outcome.state.q - (0.5 * omega).cos()).abs() < 1e-12,
            "{omega}"
        );
    }
    Ok(())
}

#[test]
fn a_table_in_t_may_end_just_where_the_run_does() -> Outcome {
    for end in [37.3, 100.0, -0.7] {
        let times = [f64::min(end, 0.0), f64::max(end, 0.0)];
        let pushed = Pushed(Table::new(&times, &[1.0; 2])?);
        let is_right = |state: &State<f64>| (state.q / (1.0 + 0.5 * end * end) - 1.0).abs() < 1e-13;
        let members = [(pushed.clone(), RELEASED)];
        let outcome = &Ensemble::new(Splitting::new(4), 0.1, end).run(members)?[0];
        assert!(
            outcome.status == Status::Finished && is_right(&outcome.state),
            "{outcome:?}"
        );

        // It does not creep up to the end in ever shorter steps.
        let wider = times.map(|t| 1e3 * t);
        let run = adapted(pushed, RELEASED, end)?;
        let free = adapted(Pushed(Table::new(&wider, &[1.0; 2])?), RELEASED, end)?;
        assert!(is_right(run.state()), "{run}");
        assert!(
            run.statistics().steps <= free.statistics().steps + 1,
            "{run}"
        );
    }
    Ok(())
}

#[test]
fn leaving_the_range_is_an_error_that_names_the_value() -> Outcome {
    let (system, fast) = (detours(1.0, 20), State { p: 2.0, q: 0.0 });
    let outside = Integrator::adaptive(system.clone(), State { p: 0.0, q: -1.75 });
    assert_refused(outside, &["reads at -1.75", "from -1.5 to 1.5"]);
    let mut run = Integrator::adaptive(system.clone(), fast)?;
    assert_refused(run.advance_to(2.0), &["reads at 1.5", "wider range"]);
    let mut run = Integrator::new(system, AnyScheme::from(Splitting::new(2)), fast, 0.1)?;
    assert_refused(run.advance_to(2.0), &["reads at 1.5", "wider range"]);
    assert!((1.3..1.5).contains(&run.state().q));
    Ok(())
}

hamiltonian! {
    /// A well that stiffens at each of its shells.
    struct Shells { widths: Vec<f64> }
    /// The oscillator, with its q² from Heron's iteration.
    struct Heron { tolerance: f64 }

    impl Shells {
        fn energy(&self, p: f64, q: f64) -> f64 {
            let (mut radius, mut h) = (0.0, 0.5 * (p * p + q * q));
            for width in &self.widths {
                radius += width;
                if q < radius {
                    break;
                }
                h += (q - radius) * (q - radius);
            }
            h
        }
    }

    impl Heron {
        fn energy(&self, p: f64, q: f64) -> f64 {
            let (square, mut root) = ((1.0 + q * q).powi(2), 1.5);
            for _ in 0..8 {
                let change = 0.5 * (square / root - root);
                root += change;
                if change.abs() < self.tolerance {
                    break;
                }
            }
            0.5 * (p * p + root)
        }
    }
}

#[test]
fn a_break_is_a_switch_unless_it_tests_convergence() -> Outcome {
    let shells = adapted(
        Shells {
            widths: vec![0.15; 9],
        },
        RELEASED,
        3.0,
    )?;
    assert!(shells.energy_error().abs() < 1e-14, "{shells}");
    let heron = adapted(Heron { tolerance: 1e-13 }, RELEASED, 3.0)?;
    assert!(
        (heron.state().q - 3_f64.cos()).abs() < 1e-13 && heron.statistics().steps < 20,
        "{heron}"
    );
    Ok(())
}
