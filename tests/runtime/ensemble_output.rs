//! What ensembles see along the way: samples, events, extremes and chaos.

use std::f64::consts::{PI, TAU};

use hamiltonian_runtime::prelude::*;

use crate::common::*;

type Planet = State<[f64; 2]>;

/// Runs the body for each way in which members can be stepped: in each kind of lanes, and alone.
macro_rules! with_each_way {
    ($ensemble:ident to $end:expr, $body:block) => {
        let alone = Options::new().solver(Solver::Newton);
        with_each!($ensemble in [
            Ensemble::adaptive($end),
            Ensemble::new(Gauss::new(16), 0.11, $end),
            Ensemble::with_variable_steps(Gauss::new(16), 0.3, $end),
            Ensemble::new(Splitting::new(8), 0.011, $end).options(alone),
        ] $body);
    };
}

#[test]
fn samples_lie_on_the_orbits() -> Outcome {
    for end in [3.3, -1.0] {
        // The start, a time twice, several within a step, points of the grid, and the end.
        let times = [0.0, 0.1, 0.1, 0.101, 0.102, 0.5, 0.9, 1.0].map(|share| share * end);
        with_each_way!(ensemble to end, {
            for (k, outcome) in ensemble.sample_at(times).run(ellipses(5))?.iter().enumerate() {
                assert_eq!(outcome.samples.len(), times.len());
                for (state, time) in outcome.samples.iter().zip(times) {
                    assert!(gap(state.q, on_ellipse(k, time)) < 1e-12, "{k} at {time}: {state:?}");
                }
            }
        });
    }
    Ok(())
}

#[test]
fn samples_in_the_longest_adaptive_steps_are_accurate_to_rounding() -> Outcome {
    let spinner = hamiltonian!(|p: f64, q: f64| 0.25 * (p * p + q * q).powi(2));
    let times = (0..100).map(|k| 0.2 * f64::from(k));
    let ensemble = Ensemble::adaptive(20.0).sample_at(times.clone());
    let separable = ensemble.run([(OSCILLATOR, RELEASED)])?;
    for outcomes in [separable, ensemble.run([(spinner, RELEASED)])?] {
        // The spinner's frequency follows its energy, whose rounding makes the steps themselves lag in proportion to t.
        let end = outcomes[0].state;
        let lag = end.p * 20_f64.cos() + end.q * 20_f64.sin();
        let errors = (outcomes[0].samples.iter().zip(times.clone())).map(|(state, time)| {
            let ((sin, cos), lag) = (time.sin_cos(), lag * time / 20.0);
            gap([state.p, state.q], [lag * cos - sin, cos + lag * sin])
        });
        let worst = largest(errors.chain([lag.abs()]));
        assert!(
            outcomes[0].samples.len() == 100 && worst < 1e-14,
            "{worst:e}"
        );
    }
    Ok(())
}

#[test]
fn output_leaves_adaptive_orbits_as_they_were() -> Outcome {
    let studied = Ensemble::adaptive(9.0)
        .sample_at((0..50).map(|k| 0.17 * f64::from(k)))
        .extremes(|_, planet: &Planet| planet.q[1])
        .event(Event::new(|_, planet: &Planet| planet.q[0]));
    for (plain, studied) in Ensemble::adaptive(9.0)
        .run(ellipses(9))?
        .iter()
        .zip(studied.run(ellipses(9))?)
    {
        assert_eq!(plain.state, studied.state);
    }
    Ok(())
}

#[test]
fn hits_and_extremes_are_those_of_the_ellipses() -> Outcome {
    for end in [10.0_f64, -10.0] {
        with_each_way!(ensemble to end, {
            let ensemble = ensemble
                .event(Event::new(|_, planet: &Planet| planet.q[1]).rising())
                .event(Event::angle(|_, planet: &Planet| planet.q[1].atan2(planet.q[0]), PI))
                .extremes(|_, planet| planet.q[0].hypot(planet.q[1]))
                .extremes(|_, planet| planet.q[1]);
            let outcomes = ensemble.run(ellipses(9).step_by(4))?;
            for (k, outcome) in [0, 4, 8].into_iter().zip(outcomes) {
                let hits = Vec::from_iter(outcome.hits.iter().map(|hit| (hit.event, hit.rising)));
                assert_eq!(hits, [(1, true), (0, true), (1, true)]);
                for (hit, turns) in outcome.hits.iter().zip([0.5, 1.0, 1.5]) {
                    assert!((hit.sample.time - turns * TAU.copysign(end)).abs() < 1e-11, "{hit:?}");
                    assert!((hit.sample.energy + 0.5).abs() < 1e-12);
                }
                let (e, [radius, height]) = (ellipse(k).1, [0, 1].map(|i| outcome.extremes[i]));
                let minor = (1.0 - e * e).sqrt();
                assert!(gap([radius.min, radius.max], [1.0 - e, 1.0 + e]) < 1e-12, "{radius:?}");
                assert!(gap([height.min, height.max], [-minor, minor]) < 1e-12, "{height:?}");
            }
        });
    }
    Ok(())
}

#[test]
fn nothing_beyond_a_terminal_hit_or_the_end_is_reported() -> Outcome {
    with_each_way!(ensemble to 1.0, {
        let ensemble = ensemble
            .event(Event::new(|_, planet: &Planet| planet.q[1] - 0.6).terminal())
            .sample_at([0.5, 0.64, 0.65, 0.9])
            .extremes(|t, _| t);
        let outcomes = ensemble.run(ellipses(4).step_by(3))?;
        let (stopped, finished) = (&outcomes[0], &outcomes[1]);
        assert!(stopped.status == Status::Stopped && (stopped.time - 0.6_f64.asin()).abs() < 1e-13);
        assert_eq!((stopped.samples.len(), stopped.hits.len()), (2, 1));
        assert_eq!((stopped.extremes[0].min, stopped.extremes[0].max), (0.0, stopped.time));
        assert!(finished.status == Status::Stopped || finished.extremes[0].max == 1.0);
    });
    with_each_way!(ensemble to 1.0, {
        let outcome = &ensemble.extremes(|t, _| t).run(ellipses(1))?[0];
        assert!((outcome.extremes[0].max - 1.0).abs() < 1e-15);
    });
    Ok(())
}

/// A peak is higher than the one before by little, and may lie anywhere in a step that is most of a period.
#[test]
fn the_last_of_many_close_peaks_is_found() -> Outcome {
    let members = || {
        (0..20).map(|k| {
            (
                Oscillator {
                    omega: 1.0 + 0.01 * f64::from(k),
                },
                RELEASED,
            )
        })
    };
    let tilted = |t: f64, state: &State<f64>| state.q + 1e-7 * t;
    let coarse = Ensemble::new(Gauss::new(32), 3.5, 40.0)
        .extremes(tilted)
        .run(members())?;
    for outcomes in [
        Ensemble::adaptive(40.0).extremes(tilted).run(members())?,
        coarse,
    ] {
        for (outcome, (Oscillator { omega }, _)) in outcomes.iter().zip(members()) {
            let last = (40.0 * omega / TAU).floor() * TAU / omega;
            assert!(
                (outcome.extremes[0].max - 1.0 - 1e-7 * last).abs() < 1e-12,
                "{outcome:?}"
            );
        }
    }
    Ok(())
}

/// Steps double in free flight, and know nothing of the functions.
#[test]
fn long_steps_hide_neither_hits_nor_a_close_passage() -> Outcome {
    let free = hamiltonian!(|p: f64, _q: f64| 0.5 * p * p);
    let members = (0..9).map(|k| {
        (
            free.clone(),
            State {
                p: 1.0,
                q: -60.5 - 4.0 * f64::from(k),
            },
        )
    });
    let ensemble = Ensemble::adaptive(100.0)
        .event(Event::new(|_, state: &State<f64>| (PI * state.q).sin()))
        .extremes(|_, state| state.q.hypot(0.01));
    for outcome in ensemble.run(members)? {
        assert_eq!(outcome.hits.len(), 100);
        assert!(
            (outcome.extremes[0].min - 0.01).abs() < 1e-11,
            "{:?}",
            outcome.extremes
        );
    }
    Ok(())
}

#[test]
fn events_can_act_on_members() -> Outcome {
    let wall = Event::new(|_, state: &State<f64>| state.q)
        .falling()
        .then(|_, state| state.p *= -0.5);
    let outcome = &Ensemble::adaptive(5.0)
        .event(wall)
        .sample_at([PI])
        .run([(OSCILLATOR, RELEASED)])?[0];
    assert!(outcome.hits.len() == 2 && (outcome.samples[0].q - 0.5).abs() < 1e-14);
    assert!(
        (outcome.state.q - 0.25 * 5_f64.cos()).abs() < 1e-14 && outcome.energy_error.abs() < 1e-15
    );
    Ok(())
}

#[test]
fn a_function_that_is_not_finite_fails_its_member() -> Outcome {
    let root = |_: f64, planet: &Planet| (planet.q[0] + 1.2).sqrt();
    with_each_way!(ensemble to 4.0, {
        let outcomes = ensemble.extremes(root).run(ellipses(5).step_by(4))?;
        assert_eq!(outcomes[0].status, Status::Finished);
        assert!(matches!(&outcomes[1].status, Status::Failed(error) if error.to_string().contains("`extremes` = NaN")));
    });
    Ok(())
}

#[test]
fn chaos_indicators_are_those_of_single_runs() -> Outcome {
    macro_rules! check {
        ($ensemble:expr) => {
            let singles = $ensemble.map(ellipses(5), |run, end| {
                Ok([run.megno(end)?, run.lyapunov_exponents(1, end)?[0]])
            })?;
            for (outcome, single) in $ensemble.with_chaos().run(ellipses(5))?.iter().zip(singles) {
                let own = [outcome.megno, outcome.lyapunov].map(Option::unwrap);
                assert!(gap(own, single?) < 1e-9, "{outcome:?}");
            }
        };
    }
    check!(Ensemble::new(Splitting::new(4), 0.05, 8.02));
    check!(Ensemble::with_variable_steps(Gauss::new(16), 0.2, -8.0));
    Ok(())
}

/// At the top of an inverted spring every vector grows like exp(kt), here far beyond the range of `f64`.
#[test]
fn a_known_exponent_is_found() -> Outcome {
    // An oscillation beside it sets the steps, and so the units of the vector, the same for both durations.
    let hill = |k: f64| {
        hamiltonian!(|p: [f64; 2], q: [f64; 2]| 0.5
            * (p[0] * p[0] + p[1] * p[1] - (k * q[0]).powi(2) + q[1] * q[1]))
    };
    let members = || {
        [0.5, 2.0].map(|k| {
            (
                hill(k),
                State {
                    p: [0.0; 2],
                    q: [0.0, 1.0],
                },
            )
        })
    };
    let fixed = |end: f64| {
        Ensemble::new(Splitting::new(8), 0.25, end)
            .with_chaos()
            .run(members())
    };
    let own = |end: f64| Ensemble::adaptive(end).with_chaos().run(members());
    for (early, late) in [(fixed(200.0)?, fixed(400.0)?), (own(200.0)?, own(400.0)?)] {
        for ((early, late), k) in early.iter().zip(late).zip([0.5, 2.0]) {
            // The first vector has only a part along the direction that grows.
            let growth = 400.0 * late.lyapunov.unwrap() - 200.0 * early.lyapunov.unwrap();
            assert!((growth / 200.0 - k).abs() < 1e-9, "{early:?} {late:?}");
            // ⟨Y⟩ = kt/2, where the last Y stands for half a step more, and a step is below 4/k.
            assert!((late.megno.unwrap() - 200.0 * k).abs() < 2.0, "{late:?}");
        }
    }
    Ok(())
}

#[test]
fn many_samples_make_a_batch_smaller() -> Outcome {
    let made = std::sync::atomic::AtomicU32::new(0);
    let members = (0..300).map(|_| {
        made.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        (OSCILLATOR, RELEASED)
    });
    // The members leave before their first sample.
    let ensemble = Ensemble::adaptive(1.0)
        .sample_at(vec![1.0; 50_000])
        .escape_when(1, |_, _| true);
    let held =
        |most: u32, count: u32| most.max(made.load(std::sync::atomic::Ordering::Relaxed) - count);
    let (count, most) = on_threads(1, || {
        ensemble.fold(members, (0, 0), |(count, most), _| {
            (count + 1, held(most, count))
        })
    })?;
    assert!(count == 300 && most * 50_000 * 16 < 40 << 20, "{most}");
    Ok(())
}

#[test]
fn functions_see_each_members_own_size() -> Outcome {
    let springs = hamiltonian!(|p: &[Vector2<f64>], q: &[Vector2<f64>]| {
        (0..q.len())
            .map(|i| 0.5 * (p[i].norm_squared() + q[i].norm_squared()))
            .sum::<f64>()
    });
    let (sizes, sum) = ([1, 3, 2, 3], |_, state: &State<Vec<Vector2<f64>>>| {
        state.q.iter().map(|q| q.y).sum()
    });
    let members = sizes.map(|n| {
        (
            springs.clone(),
            State {
                p: vec![Vector2::zeros(); n],
                q: vec![Vector2::y(); n],
            },
        )
    });
    let ensemble = Ensemble::adaptive(4.0)
        .sample_at([1.0])
        .extremes(sum)
        .event(Event::new(sum));
    for (outcome, n) in ensemble.run(members)?.iter().zip(sizes) {
        let (size, hit) = (n as f64, &outcome.hits[0].sample);
        let errors = [
            sum(1.0, &outcome.samples[0]) - size * 1_f64.cos(),
            sum(4.0, &outcome.state) - size * 4_f64.cos(),
            outcome.extremes[0].min + size,
            hit.time - std::f64::consts::FRAC_PI_2,
            hit.state.p[n - 1].y + 1.0,
        ];
        assert!(largest(errors) < 1e-13, "{n}: {errors:?}");
    }
    Ok(())
}
