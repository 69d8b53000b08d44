//! Runs that choose their own steps.

use std::f64::consts::{PI, TAU};

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::reference::bodies;

use crate::common::*;

const PLANET: Kepler = Kepler { mu: 0.0 };

#[test]
fn the_reference_orbits_are_met_to_rounding() -> Outcome {
    fn check<H: Hamiltonian>(name: &str, system: H, like: H::Coordinates, bound: f64) -> Outcome {
        let orbit = trajectory(name, like);
        let run = adapted(system, orbit.start.clone(), orbit.time)?;
        let error = orbit.error(run.state());
        assert!(error < bound, "{name}: {error:e}");
        Ok(())
    }
    check("henon_heiles_box", HenonHeiles, [0.0; 2], 1e-12)?;
    check("double_pendulum", DoublePendulum, [0.0; 2], 1e-12)?;
    check("driven_pendulum", DrivenPendulum, 0.0, 1e-13)?;
    check("fput_32", Chain { stiffness: 1.0 }, vec![0.0; 32], 1e-12)?;
    // The rounding of H at each pericentre changes the period, by ε/(1 − e) of it.
    check("perturbed_kepler", Kepler { mu: 0.0075 }, [0.0; 2], 2e-12)?;
    check("kepler_0.99", PLANET, [0.0; 2], 3e-11)?;
    check("kepler_0.9999", PLANET, [0.0; 2], 3e-9)?;
    // The comet has 1e-10 of the Sun's mass, and passes 0.02 au from Jupiter.
    let Bodies::<3> { g, m } = bodies("comet");
    check(
        "comet",
        Cluster { g, m: m.to_vec() },
        vec![Vector3::zeros(); 3],
        1e-10,
    )
}

#[test]
fn it_goes_both_ways_and_from_a_late_start() -> Outcome {
    for t0 in [0.0, -3.0, 1.7e9] {
        let mut run =
            Integrator::adaptive_with_options(OSCILLATOR, RELEASED, Options::new().start_time(t0))?;
        for time in [-7.0, -6.99, 0.0, 1e-5, 20.0, 19.9, 3.0].map(|t| t0 + t) {
            run.advance_to(time)?;
            assert_eq!(run.time(), time);
            assert!((run.state().q - (time - t0).cos()).abs() < 4e-15, "{run}");
        }
        // It now heads backwards, and each step shows the state of its time.
        for sample in run.states().take(5) {
            let Sample { time, state, .. } = sample?;
            assert!(time < t0 + 3.0 && (state.q - (time - t0).cos()).abs() < 4e-15);
        }
    }
    Ok(())
}

hamiltonian! {
    /// Two bodies on a line, on springs to the origin and to `centre`, and on one between them.
    struct Springs { m: [f64; 2], k: [f64; 3], centre: f64 }

    impl Springs {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            let stretches = [q[0], q[1] - self.centre, q[1] - self.centre - q[0]];
            (0..2).map(|i| 0.5 * p[i] * p[i] / self.m[i]).sum::<f64>()
                + (0..3).map(|i| 0.5 * self.k[i] * stretches[i].powi(2)).sum::<f64>()
        }
    }
}

#[test]
fn neither_units_nor_the_origin_matter() -> Outcome {
    let follow = |[mass, length, time]: [f64; 3], centre: f64| {
        let k = mass / (time * time);
        let springs = Springs {
            m: [mass; 2],
            k: [k, k, 1.5 * k],
            centre,
        };
        let run = adapted(
            springs,
            State {
                p: [0.0; 2],
                q: [length, centre],
            },
            50.0 * time,
        )?;
        // The two modes have the frequencies 1 and 2.
        let error = run.state().q[0] / length - 0.5 * (50_f64.cos() + 100_f64.cos());
        Ok::<_, Error>((error.abs(), run.statistics().steps as f64))
    };
    let (_, steps) = follow([1.0; 3], 0.0)?;
    for units in [
        [1.0; 3],
        [2e30, 1.5e11, 3e7],
        [1.7e-27, 1e-10, 1e-15],
        [1e100, 1e-90, 1e40],
    ] {
        let (error, own) = follow(units, 0.0)?;
        assert!(
            error < 3e-14 && (own - steps).abs() < 10.0,
            "{units:?}: {error:e}, {own}"
        );
    }
    // The force then has the rounding of the centre, which no step can remove.
    for centre in [1e3, 1e8, 1e11] {
        let (error, own) = follow([1.0; 3], centre)?;
        assert!(
            error < 20.0 * f64::EPSILON * centre && own < 1.5 * steps,
            "{centre}: {error:e}, {own}"
        );
    }
    Ok(())
}

#[test]
fn a_body_too_light_for_the_energy_is_resolved() -> Outcome {
    let springs = Springs {
        m: [1.0, 1e-30],
        k: [1.0, 2500e-30, 0.0],
        centre: 0.0,
    };
    let run = adapted(
        springs,
        State {
            p: [0.0; 2],
            q: [1.0, 0.01],
        },
        4.0,
    )?;
    assert!(
        (run.state().q[1] / 0.01 - 200_f64.cos()).abs() < 1e-12,
        "{run:?}"
    );
    Ok(())
}

#[test]
fn a_wave_front_in_a_long_chain_costs_no_extra_steps() -> Outcome {
    let mut start = State {
        p: vec![0.0; 300],
        q: vec![0.0; 300],
    };
    start.p[0] = 0.3;
    let run = adapted(Chain { stiffness: 1.0 }, start.clone(), 10.0)?;
    let fine = end(Chain { stiffness: 1.0 }, Gauss::new(16), start, 0.25, 10.0)?;
    assert!(
        distance(run.state(), &fine) < 1e-15 && run.statistics().steps < 60,
        "{run}"
    );
    Ok(())
}

#[test]
fn a_tolerance_trades_accuracy_for_work() -> Outcome {
    let orbit = trajectory("perturbed_kepler", [0.0; 2]);
    let mut work = u64::MAX;
    for tolerance in [1e-14, 1e-11, 1e-8, 1e-6] {
        let options = Options::new().tolerance(tolerance);
        let mut run =
            Integrator::adaptive_with_options(Kepler { mu: 0.0075 }, orbit.start, options)?;
        run.advance_to(orbit.time)?;
        let (error, counts) = (orbit.error(run.state()), run.statistics());
        assert!(
            error < counts.steps as f64 * tolerance,
            "{tolerance}: {error:e}"
        );
        assert!(std::mem::replace(&mut work, counts.evaluations) > counts.evaluations);
    }
    Ok(())
}

#[test]
fn a_tolerance_ends_the_solves_of_fixed_steps() -> Outcome {
    with_implicit_schemes!(scheme {
        let [exact, loose] = [Options::new(), Options::new().tolerance(1e-6)].map(|options| {
            let mut run = Integrator::with_options(DoublePendulum, scheme.to_owned(), SWINGING, 0.1, options)?;
            run.advance_to(1.0).map(|()| run)
        });
        let (exact, loose) = (exact?, loose?);
        assert!(distance(exact.state(), loose.state()) < 1e-5, "{loose}");
        assert!(4 * loose.statistics().iterations < 3 * exact.statistics().iterations, "{loose}");
    });
    let mut run = Integrator::with_options(
        Pendulum,
        Equip::new(2),
        RELEASED,
        0.1,
        Options::new().tolerance(1e-6),
    )?;
    assert!(worst(&mut run, 20, Integrator::energy_error)? < 1e-15);
    Ok(())
}

#[test]
fn bad_options_are_refused() {
    let start = |options: Options| Integrator::adaptive_with_options(OSCILLATOR, RELEASED, options);
    for tolerance in [0.0, -1e-9, 1.0, f64::NAN] {
        assert_refused(
            start(Options::new().tolerance(tolerance)),
            &["tolerance", "between 0 and 1"],
        );
    }
    assert_refused(start(Options::new().max_step(-1.0)), &["max_step = -1.0"]);
    assert_refused(
        start(Options::new().solver(Solver::Newton)),
        &["Adaptive", "Newton"],
    );
    assert_refused(
        start(Options::new().max_iterations(1)),
        &["max_iterations = 1"],
    );
    let short = Options::new().max_step(0.1);
    assert_refused(
        Integrator::with_options(OSCILLATOR, Gauss::new(2), RELEASED, 0.2, short),
        &["0.2", "max_step"],
    );
    assert_refused(
        Integrator::adaptive(PLANET, State::default()),
        &["not finite"],
    );
}

#[test]
fn no_step_is_longer_than_max_step() -> Outcome {
    let mut run =
        Integrator::adaptive_with_options(OSCILLATOR, RELEASED, Options::new().max_step(0.01))?;
    run.advance_to(5.0)?;
    assert!((500..540).contains(&run.statistics().steps), "{run}");
    Ok(())
}

hamiltonian! {
    /// A stone that falls straight at a mass at `centre`.
    struct Fall { centre: f64 }

    impl Fall {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * p * p - 1.0 / (q - self.centre).abs()
        }
    }
}

#[test]
fn a_collision_is_an_error_that_leaves_the_run_just_before_it() -> Outcome {
    let arrival = PI / 8_f64.sqrt();
    for centre in [0.0, 1.0, -1e4] {
        let mut run = Integrator::adaptive(
            Fall { centre },
            State {
                p: 0.0,
                q: centre + 1.0,
            },
        )?;
        run.advance_to(arrival - 1e-3)?;
        for _ in 0..2 {
            assert_refused(run.advance_to(2.0), &["collision", "t = 1.1107"]);
            assert!(
                (run.time() - arrival).abs() < 1e-7 && run.state().q > centre,
                "{run}"
            );
        }
        assert!(run.statistics().steps < 1000);
        run.set_state(State {
            p: 0.0,
            q: centre + 1.0,
        })?;
        run.advance_to(2.0)?;
    }
    let mut head_on = Integrator::adaptive(
        PLANET,
        State {
            p: [0.0; 2],
            q: [0.6, 0.8],
        },
    )?;
    assert_refused(head_on.advance_to(2.0), &["collision"]);
    Ok(())
}

#[test]
fn walls_and_blow_ups_are_errors_too() -> Outcome {
    let system = |wall: f64, root: f64, quartic: f64| {
        hamiltonian!(|p: f64, q: f64| {
            0.5 * p * p + root * (3.0 - q).ln() - quartic * q.powi(4)
                + if q < -2.0 { wall } else { 0.0 }
        })
    };
    let mut run = Integrator::adaptive(system(f64::INFINITY, 0.0, 0.0), State { p: -1.0, q: 0.0 })?;
    assert_refused(run.advance_to(5.0), &["hard wall"]);
    assert!((run.time() - 2.0).abs() < 1e-14 && run.energy().is_finite());
    run.advance_to(0.0)?;
    assert!(run.state().q.abs() < 1e-14);

    let mut run = Integrator::adaptive(system(0.0, 1.0, 0.0), State { p: 1.0, q: 0.0 })?;
    assert_refused(run.advance_to(5.0), &["steps have shrunk"]);
    assert!(run.state().q < 3.0 && run.state().q > 2.999);
    // q = −1/(1 − t) has H = 0, and no wall before it in this direction.
    let escape = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - 0.5 * q.powi(4));
    let mut run = Integrator::adaptive(escape, State { p: -1.0, q: -1.0 })?;
    assert_refused(run.advance_to(5.0), &["steps have shrunk"]);
    assert!((run.time() - 1.0).abs() < 1e-12);
    Ok(())
}

#[test]
fn rest_and_free_flight_take_few_steps() -> Outcome {
    let resting = adapted(OSCILLATOR, State::default(), 1e9)?;
    let flying = adapted(Oscillator { omega: 0.0 }, State { p: 2.0, q: 1.0 }, 1e9)?;
    assert_eq!(*resting.state(), State::default());
    assert!((flying.state().q / (2e9 + 1.0) - 1.0).abs() < 1e-15);
    assert!(resting.statistics().steps < 100 && flying.statistics().steps < 100);
    Ok(())
}

#[test]
fn samples_are_as_accurate_as_steps_and_change_nothing() -> Outcome {
    let (e, start) = (0.6, Kepler::pericentre(0.6));
    let mut run = Integrator::adaptive(PLANET, start)?;
    let anomalies = (1..=700).map(|k| 0.01 * f64::from(k));
    for (anomaly, sample) in anomalies
        .clone()
        .zip(run.sample_at(anomalies.map(|x| x - e * x.sin())))
    {
        let (sin, cos) = anomaly.sin_cos();
        let exact = State {
            p: [-sin, 0.8 * cos].map(|v| v / (1.0 - e * cos)),
            q: [cos - e, 0.8 * sin],
        };
        assert!(distance(&sample?.state, &exact) < 1e-13, "{anomaly}");
    }
    let crossing = Event::new(|_, state: &State<[f64; 2]>| state.q[1]).falling();
    let apocentres = run.section(&crossing, 20.0)?;
    assert!(apocentres.len() == 2 && (apocentres[1].time - 5.0 * PI).abs() < 1e-12);
    run.advance_with_progress(30.0)?;

    let plain = adapted(PLANET, start, 30.0)?;
    assert_eq!(
        (run.state(), run.statistics().steps),
        (plain.state(), plain.statistics().steps)
    );
    // The ends of steps need no polynomial.
    let mut stepped = Integrator::adaptive(PLANET, start)?;
    let times: Vec<f64> = stepped
        .sample_every(10, 30.0)
        .map(|sample| Ok(sample?.time))
        .collect::<Result<_, Error>>()?;
    assert_eq!(
        times.len() as u64,
        plain.statistics().steps.div_ceil(10) + 1
    );
    assert_eq!(
        (stepped.state(), stepped.statistics()),
        (plain.state(), plain.statistics())
    );

    // Where H is not separable, the energy shows the error between the steps.
    let mut run = Integrator::adaptive(DoublePendulum, SWINGING)?;
    for sample in run.sample_at((0..500).map(|k| 0.013 * f64::from(k))) {
        assert!(sample?.energy_error.abs() < 4e-15);
    }
    Ok(())
}

#[test]
fn events_are_found_however_long_the_steps_grow() -> Outcome {
    let mut run = adapted(
        Oscillator { omega: 0.0 },
        State { p: TAU, q: 0.0 },
        1e4 + 0.5,
    )?;
    let turns = run.section(
        &Event::angle(|_, state: &State<f64>| state.q, 0.0),
        10_300.5,
    )?;
    assert_eq!(turns.len(), 300);
    for (k, turn) in turns.iter().enumerate() {
        assert!((turn.time - 10_001.0 - k as f64).abs() < 1e-10);
    }
    Ok(())
}

#[test]
fn the_hits_before_a_collision_come_before_its_error() -> Outcome {
    let mut run = Integrator::adaptive(Fall { centre: 0.0 }, RELEASED)?;
    let near = [Event::new(|_, state: &State<f64>| state.q - 1e-6)];
    let hits: Vec<_> = run.events(&near, 2.0).collect();
    assert!(hits.len() == 2 && hits[1].is_err());
    assert!((hits[0].clone()?.sample.state.p + (2e6 - 2.0_f64).sqrt()).abs() < 1e-9);
    Ok(())
}

/// Unbiased rounding grows by 10 over this span, and a drift by 100.
#[test]
fn the_energy_error_grows_like_the_root_of_the_time() -> Outcome {
    let mut squares = [0.0; 2];
    for k in 0..16 {
        let e = 0.9 + 1e-4 * f64::from(k);
        let start = State {
            p: [0.0, ((1.0 - e) / (1.0 + e)).sqrt()],
            q: [1.0 + e, 0.0],
        };
        let mut run = Integrator::adaptive(PLANET, start)?;
        for (square, orbits) in squares.iter_mut().zip([5.0, 500.0]) {
            run.advance_to(orbits * TAU)?;
            *square += run.energy_error().powi(2) / 16.0;
        }
    }
    let [early, late] = squares.map(f64::sqrt);
    assert!(late < 25.0 * early && late < 1e-13, "{early:e}, {late:e}");
    Ok(())
}

hamiltonian! {
    /// Wells, waves, a mass that depends on the place, a magnetic field and a drive, in any units and about any origin.
    struct Drawn { a: [f64; 10], momentum: f64, length: f64, time: f64, origin: f64 }

    impl Drawn {
        fn energy(&self, p: [f64; 2], q: [f64; 2], t: f64) -> f64 {
            let a = self.a;
            let [x, y] = q.map(|q| (q - self.origin) / self.length);
            let [u, v] = [p[0] / self.momentum - a[0] * y, p[1] / self.momentum + a[0] * x];
            let kinetic = 0.5 * u * u / (1.0 + a[1] * a[1] * x * x) + (1.0 + a[2] * a[2] + v * v).sqrt();
            let well = -a[3].abs() / (0.01 + a[4] * a[4] + (x - a[5]).powi(2) + y * y).sqrt();
            let wave = a[6] * (3.0 * a[7] * x + y).sin() + a[8] * y * (8.0 * a[9] * t / self.time).cos();
            self.momentum * self.length / self.time * (kinetic + well + wave + 0.1 * (x * x + y * y).powi(2))
        }
    }
}

#[test]
fn drawn_systems_agree_with_fine_fixed_steps() -> Outcome {
    let mut random = fastrand::Rng::with_seed(13);
    for _ in 0..24 {
        let mut draw = || 2.0 * random.f64() - 1.0;
        let [momentum, length, time] = [(); 3].map(|()| 10_f64.powf(20.0 * draw()));
        let system = Drawn {
            a: [(); 10].map(|()| draw()),
            momentum,
            length,
            time,
            origin: 4.0 * length * draw(),
        };
        let start = State {
            p: [(); 2].map(|()| momentum * draw()),
            q: [(); 2].map(|()| system.origin + length * draw()),
        };
        let end_time = 4.0 * time * draw().signum();
        let run = adapted(system.clone(), start, end_time)?;
        let fine = end(system, Gauss::new(16), start, time / 64.0, end_time)?;
        let errors = (0..2).flat_map(|i| {
            [
                (run.state().p[i] - fine.p[i]) / momentum,
                (run.state().q[i] - fine.q[i]) / length,
            ]
        });
        assert!(largest(errors) < 1e-12, "{run:?} against {fine:?}");
    }
    Ok(())
}
