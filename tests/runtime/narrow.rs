//! Smooth barriers and pulses that are far narrower than the steps around them.

use std::f64::consts::PI;

use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special::{erf, gamma_q};

use crate::common::*;

const KINDS: usize = 12;

hamiltonian! {
    /// Bumps of height 1 at most, each of its own kind, along q or along t. They lie on a spring, or on a force cos t.
    struct Bumps { places: [f64; KINDS], widths: [f64; KINDS], heights: [f64; KINDS], table: Table, along: [f64; 2], around: [f64; 2] }

    impl Bumps {
        fn sum(&self, s: f64) -> f64 {
            let x = |k: usize| (s - self.places[k]) / self.widths[k];
            let logistic = |x: f64| 1.0 / (1.0 + (-x).exp());
            let h = self.heights;
            h[0] * (-x(0) * x(0)).exp()
                + h[1] / x(1).cosh().powi(2)
                + h[2] * 0.5 * ((x(2) + 2.0).tanh() - (x(2) - 2.0).tanh())
                + h[3] * logistic(x(3) + 4.0) * logistic(4.0 - x(3))
                + h[4] * 0.5 * (erf(x(4) + 2.0) - erf(x(4) - 2.0))
                + h[5] / (1.0 + x(5).powi(8))
                + h[6] / (1.0 + x(6) * x(6)).powi(3)
                + h[7] * (1.0 + x(7) * x(7)).powf(-3.3)
                + h[8] * (1.0 - x(8).exp() + x(8)).exp()
                + h[9] * 2_f64.powf(-x(9).powi(4))
                + h[10] * gamma_q(3.0, x(10) * x(10))
                + h[11] * self.table.at(x(11))
        }

        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            let ([barrier, pulse], [spring, drive]) = (self.along, self.around);
            0.5 * (p * p + spring * q * q) + (barrier - pulse * q) * self.sum(barrier * q + pulse * t) - drive * q * t.cos()
        }
    }
}

impl Bumps {
    /// One bump. The others are too wide to give any sign of its place.
    fn one(kind: usize, [place, width, height]: [f64; 3], table: &Table) -> Bumps {
        let only =
            |own: f64, others: f64| std::array::from_fn(|k| if k == kind { own } else { others });
        Bumps {
            places: only(place, -1e30),
            widths: only(width, 1e30),
            heights: only(height, 0.0),
            table: table.clone(),
            along: [1.0, 0.0],
            around: [0.0; 2],
        }
    }

    /// ∫ f(bump) ds, by the trapezoidal rule in asinh x.
    fn integral(&self, kind: usize, f: impl Fn(f64) -> f64) -> f64 {
        let (centred, width, du) = (
            Bumps {
                places: [0.0; KINDS],
                ..self.clone()
            },
            self.widths[kind],
            1.0 / 128.0,
        );
        let term = |u: f64| f(centred.sum(width * u.sinh())) * width * u.cosh() * du;
        (-900..=900).map(|k| term(f64::from(k) * du)).sum()
    }
}

/// exp(−x²), on a plain that reaches to ±10¹³.
fn tabulated_bump() -> Table {
    let far = |k: i32| 12.0 * 1.2_f64.powi(k);
    let half = Vec::from_iter(
        (0..240)
            .map(|k| 0.05 * f64::from(k))
            .chain((0..152).map(far)),
    );
    let x = Vec::from_iter(
        half[1..]
            .iter()
            .rev()
            .map(|x| -x)
            .chain(half.iter().copied()),
    );
    Table::new(&x, &Vec::from_iter(x.iter().map(|x| (-x * x).exp()))).unwrap()
}

/// A number between two powers of ten.
fn between(random: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    10_f64.powf(low + (high - low) * random.f64())
}

/// What the rounding of its place does to a bump. The last kind is a spline, which is not smooth at its points.
fn blur(kind: usize, [place, width, _]: [f64; 3]) -> f64 {
    let floor = if kind + 1 == KINDS { 1e-8 } else { 1e-11 };
    floor + 50.0 * f64::EPSILON * place.abs() / width
}

#[test]
fn a_barrier_of_any_kind_turns_a_free_particle_back_or_delays_it() -> Outcome {
    let (mut random, table) = (fastrand::Rng::with_seed(1), tabulated_bump());
    for round in 0..2 * KINDS {
        let (kind, is_high) = (round % KINDS, round < KINDS);
        let (place, time) = (random.f64(), if random.bool() { 1.0 } else { -1.0 });
        let bump = [
            place,
            between(&mut random, -6.0, -2.0),
            if is_high { 1.0 } else { 0.3 },
        ];
        let (system, way) = (
            Bumps::one(kind, bump, &table),
            between(&mut random, 1.0, 4.0),
        );
        let start = State {
            p: time,
            q: place - way,
        };
        let State { p, q } = *adapted(system.clone(), start, 2.0 * way * time)?.state();
        let case = format!("kind {kind}, {bump:?}, from {way}: {p}, {q}");
        assert!(
            (p * time - if is_high { -1.0 } else { 1.0 }).abs() < blur(kind, bump),
            "{case}"
        );
        if !is_high {
            let delay = system.integral(kind, |v| 1.0 / (1.0 - 2.0 * v).sqrt() - 1.0);
            assert!(
                (place + way - q - delay).abs() < 1e-9 * delay + way * blur(kind, bump),
                "{case}, {delay}"
            );
        }
    }
    Ok(())
}

#[test]
fn a_barrier_of_any_kind_holds_an_oscillator_on_its_side() -> Outcome {
    let (mut random, table) = (fastrand::Rng::with_seed(2), tabulated_bump());
    let draw = |kind: usize| {
        // Some are just within reach.
        let place = -1.0 + between(&mut random, -3.0, 0.2);
        let bump = [place, between(&mut random, -7.0, -5.0), 1.0];
        (
            bump,
            Bumps {
                around: [1.0, 0.0],
                ..Bumps::one(kind, bump, &table)
            },
        )
    };
    let members = Vec::from_iter((0..KINDS).map(draw));
    let check = |kind: usize, bump: [f64; 3], state: &State<f64>, time: f64| {
        // It is a mirror, but for a few widths.
        let q = (time - 2.0 * bump[0].acos()).cos();
        assert!(
            (state.q - q).abs() < 30.0 * bump[1] / (1.0 - bump[0].powi(2)).sqrt(),
            "{bump:?}: {state:?}, {q}"
        );
        assert!(
            (state.p.hypot(state.q) - 1.0).abs() < blur(kind, bump),
            "{bump:?}: {state:?}"
        );
    };
    for (kind, (bump, system)) in members.iter().enumerate() {
        let time = 2.5 * bump[0].acos();
        check(
            kind,
            *bump,
            adapted(system.clone(), RELEASED, time)?.state(),
            time,
        );
    }
    Ok(())
}

#[test]
fn a_pulse_of_any_kind_and_strength_gives_its_impulse() -> Outcome {
    let (mut random, table) = (fastrand::Rng::with_seed(3), tabulated_bump());
    for round in 0..2 * KINDS {
        let (kind, drive) = (round % KINDS, f64::from(round < KINDS));
        let time = if random.bool() { 30.0 } else { -30.0 };
        let (width, strength) = (
            between(&mut random, -6.0, -2.0),
            between(&mut random, -10.0, 0.0),
        );
        let bump = [time * (0.2 + 0.6 * random.f64()), width, strength / width];
        let system = Bumps {
            along: [0.0, 1.0],
            around: [0.0, drive],
            ..Bumps::one(kind, bump, &table)
        };
        let impulse = system.integral(kind, |force| force) * time.signum();
        let p = adapted(system, State { p: 0.0, q: 0.0 }, time)?.state().p;
        let error = p - drive * time.sin() - impulse;
        assert!(
            error.abs() < 1e-13 + impulse.abs() * (1e-9 + blur(kind, bump)),
            "kind {kind}, {bump:?}: {error:e} of {impulse:e}"
        );
    }
    Ok(())
}

hamiltonian! {
    /// An oscillator that is pushed, or squeezed, by Gaussian pulses.
    struct Train { times: Vec<f64>, width: f64, push: f64, squeeze: f64 }

    impl Train {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            let mut pulses = 0.0;
            for time in &self.times {
                pulses += (-((t - time) / self.width).powi(2)).exp() / self.width;
            }
            0.5 * (p * p + q * q) + (0.5 * self.squeeze * q - self.push) * q * pulses
        }
    }
}

fn train(width: f64, [push, squeeze]: [f64; 2]) -> Train {
    let times = (1..=20).map(|k| 5.0 * f64::from(k)).collect();
    Train {
        times,
        width,
        push,
        squeeze,
    }
}

/// What a push of 1 adds to q(103).
fn response(width: f64) -> f64 {
    let waves = (1..=20).map(|k| (103.0 - 5.0 * f64::from(k)).sin());
    PI.sqrt() * (-0.25 * width * width).exp() * waves.sum::<f64>()
}

#[test]
fn each_pulse_of_a_train_counts_alone_and_in_an_ensemble() -> Outcome {
    let q = adapted(train(0.02, [1.0, 0.0]), RELEASED, 103.0)?.state().q;
    assert!((q - 103_f64.cos() - response(0.02)).abs() < 1e-11, "{q}");

    let widths = [0.02, 1.0 / 3.0, 1e-3, 5e-3, 1e-4];
    let members = widths.map(|width| (train(width, [1.0, 0.0]), RELEASED));
    for (outcome, width) in Ensemble::adaptive(103.0).run(members)?.iter().zip(widths) {
        let error = outcome.state.q - 103_f64.cos() - response(width);
        assert!(error.abs() < 1e-12 / width, "{width}: {error:e}");
    }
    Ok(())
}

#[test]
fn a_pulse_that_only_neighbouring_orbits_feel_is_in_the_derivatives() -> Outcome {
    let (width, rest) = (1e-5, State { p: 0.0, q: 0.0 });
    let run = Integrator::adaptive(train(width, [0.0, 1.0]), rest)?;
    // The squeeze at t = 5 is the kick −√π q, up to terms of the order of its width.
    let slope = run.tangent_map(7.0)?[(1, 1)];
    let exact = 7_f64.cos() - PI.sqrt() * 5_f64.cos() * 2_f64.sin();
    assert!((slope - exact).abs() < 10.0 * width, "{slope}, {exact}");
    Ok(())
}

#[test]
fn a_periodic_barrier_keeps_a_free_particle_in_its_cell() -> Outcome {
    let wall = |exponential: f64| {
        hamiltonian!(|p: f64, q: f64| 0.5 * p * p
            + exponential * (1e4 * ((exponential * q).cos() - 1.0)).exp()
            + (1.0 - exponential) * (0.5 * (1.0 - exponential) * q).cos().powi(20_000))
    };
    for system in [1.0, 0.0].map(wall) {
        let mut run = Integrator::adaptive(system, State { p: 1.0, q: PI })?;
        for sample in run.sample_at((1..=100).map(f64::from)) {
            let State { p, q } = sample?.state;
            assert!(0.0 < q && q < 2.0 * PI, "{p}, {q}");
        }
        assert!(run.energy_error().abs() < 1e-10, "{run}");
    }
    Ok(())
}

#[test]
fn integrate_finds_a_pulse_between_the_steps_of_its_pilots_or_says_why_not() -> Outcome {
    let single = |width: f64| Train {
        times: vec![61.803],
        ..train(width, [1.0, 0.0])
    };
    let q = integrate(single(1e-3), RELEASED, 70.0, 1e-4)?.state.q;
    let exact = 70_f64.cos() + PI.sqrt() * (70.0 - 61.803_f64).sin();
    assert!((q - exact).abs() < 1e-4, "{q}, {exact}");
    assert_refused(
        integrate(single(1e-8), RELEASED, 70.0, 1e-4),
        &["narrow feature", "`Integrator::adaptive`"],
    );
    Ok(())
}

fn bell(x: f64) -> f64 {
    (-x * x).exp()
}

hamiltonian! {
    /// A force of 1 wherever a narrow function of t is above ½.
    struct Gate { form: usize, place: f64, width: f64, table: Table }

    #[derivative(of = bell)]
    fn bell_slope(x: f64) -> f64 {
        -2.0 * x * bell(x)
    }

    impl Gate {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            let x = (t - self.place) / self.width;
            let level = if self.form == 0 { bell(x) } else { self.table.at(x) };
            0.5 * p * p - if level > 0.5 { q } else { 0.0 }
        }
    }
}

#[test]
fn a_condition_on_an_outside_function_or_a_table_opens_at_a_narrow_bump() -> Outcome {
    for (form, width) in [(0, 1e-2), (0, 1e-6), (1, 1e-2), (1, 1e-6)] {
        let gate = Gate {
            form,
            place: 61.803,
            width,
            table: tabulated_bump(),
        };
        let p = adapted(gate, State { p: 0.0, q: 0.0 }, 100.0)?.state().p;
        assert!(
            (p / (2.0 * width * 2_f64.ln().sqrt()) - 1.0).abs() < 1e-7,
            "{form}, {width}: {p}"
        );
    }
    Ok(())
}

#[test]
fn a_hard_core_and_a_point_mass_are_met_inside_a_trap() -> Outcome {
    let trap = |[core, mass, softening]: [f64; 3]| {
        hamiltonian!(|p: f64, q: f64| 0.5 * (p * p + q * q)
            + (core / (q - 0.3)).powi(12)
            + mass / ((q - 0.3).powi(2) + softening * softening).sqrt())
    };
    let systems = [[1e-4, 0.0, 1.0], [0.0, 1e-9, 1e-9]].map(trap);
    // Each is a mirror at q = 0.3.
    let (time, exact) = (3.0 * 0.3_f64.acos() - 0.5, (0.3_f64.acos() - 0.5).cos());
    let members = Ensemble::adaptive(time).run(systems.clone().map(|system| (system, RELEASED)))?;
    for (system, member) in systems.into_iter().zip(members) {
        for q in [adapted(system, RELEASED, time)?.state().q, member.state.q] {
            assert!((q - exact).abs() < 1e-3, "{q}, {exact}");
        }
    }
    Ok(())
}

#[test]
fn a_divisor_that_vanishes_harmlessly_is_no_obstacle() -> Outcome {
    // A fall through the centre of a uniform ball.
    let ball = hamiltonian!(|p: f64, q: f64| 0.5 * p * p
        + if q * q < 4.0 {
            0.5 * q * q - 6.0
        } else {
            -8.0 / (q * q).sqrt()
        });
    let run = adapted(ball, RELEASED, 30.0)?;
    assert!(
        (run.state().q - 30_f64.cos()).abs() < 1e-13 && run.statistics().steps < 60,
        "{run}"
    );

    let well = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - q.sin() / q);
    let run = adapted(well, RELEASED, 100.0)?;
    assert!(
        run.energy_error().abs() < 1e-12 && run.statistics().steps < 300,
        "{run}"
    );
    Ok(())
}

#[test]
fn the_noisy_tail_of_a_pulse_is_no_collision_for_a_particle_at_rest() -> Outcome {
    let (table, bump) = (tabulated_bump(), [1e3, 1e-6, 1e6]);
    for (kind, impulse) in [(0, PI.sqrt()), (2, 4.0)] {
        let system = Bumps {
            along: [0.0, 1.0],
            ..Bumps::one(kind, bump, &table)
        };
        let p = adapted(system, State { p: 0.0, q: 0.0 }, 2e3)?.state().p;
        assert!((p - impulse).abs() < 1e-6, "kind {kind}: {p}");
    }
    Ok(())
}

#[test]
fn a_barrier_below_the_rounding_of_a_step_is_met_or_ends_the_run() -> Outcome {
    let wall =
        |width: f64| hamiltonian!(|p: f64, q: f64| 0.5 * p * p + (-(q / width).powi(2)).exp());
    let start = State { p: 1.0, q: -1e9 };
    assert!((adapted(wall(1e-9), start, 2e9)?.state().p + 1.0).abs() < 1e-12);
    assert!(adapted(wall(1e-15), start, 2e9).is_err());
    Ok(())
}
