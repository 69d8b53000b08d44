//! Fixed steps over a singularity or beyond stability are refused, with a drive too, and honest ones are not.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

hamiltonian! {
    /// A point mass at `centre`.
    struct Fall { centre: f64 }

    impl Fall {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * p * p - 1.0 / (q - self.centre).abs()
        }
    }
}

hamiltonian! {
    /// A point mass at the origin, a spring, a pendulum and a drive that acts as a force and on the spring.
    struct Driven { mass: f64, spring: f64, gravity: f64, force: f64, pump: f64, omega: f64 }

    impl Driven {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            let (drive, well) = ((self.omega * t).sin(), if self.mass == 0.0 { 0.0 } else { self.mass / q.abs() });
            0.5 * (p * p + (self.spring + self.pump * drive) * q * q) - well - self.gravity * q.cos() + self.force * q * drive
        }
    }
}

const FREE: Driven = Driven {
    mass: 0.0,
    spring: 0.0,
    gravity: 0.0,
    force: 0.0,
    pump: 0.0,
    omega: 1.0,
};

fn between(random: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.f64())
}

/// Starts that reach the origin, each with a step and a time by which it has. They rest, fall, or rise to come back.
fn falls(count: usize) -> impl Iterator<Item = (State<f64>, f64, f64)> {
    let mut random = fastrand::Rng::with_seed(1);
    let drawn = (0..count).map(move |k| {
        let q = between(&mut random, 0.1, 10.0);
        let p = [0.0, -between(&mut random, 0.1, 100.0), 1.3 * random.f64()][k % 3] / q.sqrt();
        let axis = 1.0 / (2.0 / q - p * p);
        let time = if p < 0.0 {
            (q / -p).min(1.2 * q.powf(1.5))
        } else {
            6.3 * axis.powf(1.5) * if p > 0.0 { 1.0 } else { 0.5 }
        };
        (
            State { p, q },
            time / between(&mut random, 1.0, 300.0),
            time,
        )
    });
    [(State { p: 0.0, q: 1.75 }, 0.05, 10.0)]
        .into_iter()
        .chain(drawn)
}

#[test]
fn every_fall_through_a_point_mass_is_refused() -> Outcome {
    let driven = Driven {
        mass: 1.0,
        force: 1e-6,
        ..FREE
    };
    for (k, (start, h, time)) in falls(180).enumerate() {
        let (order, way, centre) = ([2, 4, 8][k / 3 % 3], [1.0, -1.0][k % 2], (k % 5) as f64);
        let (h, time, p) = (way * h, way * (time + 2.0 * h), way * start.p);
        let moved = State {
            p,
            q: centre + start.q,
        };
        for result in [
            end(Fall { centre }, Splitting::new(order), moved, h, time),
            end(
                driven.clone(),
                Splitting::new(order),
                State { p, ..start },
                h,
                time,
            ),
        ] {
            assert!(
                matches!(result, Err(Error::EnergyLost { .. })),
                "{start:?}, order {order}, h = {h}: {result:?}"
            );
        }
        let result = end(Fall { centre }, Gauss::new(2 * order), moved, h, time);
        assert!(
            result.is_err(),
            "{start:?}, Gauss {order}, h = {h}: {result:?}"
        );
    }
    Ok(())
}

#[test]
fn so_is_each_in_an_ensemble() -> Outcome {
    let starts = (0..40).map(|k| {
        (
            Fall { centre: 0.0 },
            State {
                p: -f64::from(k % 4),
                q: 1.0 + 0.025 * f64::from(k),
            },
        )
    });
    for outcome in Ensemble::new(Splitting::new(2), 0.05, 4.0).run(starts)? {
        assert!(
            matches!(outcome.status, Status::Failed(Error::EnergyLost { .. })),
            "{outcome:?}"
        );
    }
    Ok(())
}

#[test]
fn a_driven_oscillator_is_refused_just_beyond_stability() -> Outcome {
    // Verlet's method is stable up to hω = 2.
    for (force, pump, q) in [(1e-3, 0.0, 1.0), (1.0, 0.0, 0.0), (0.0, 1e-3, 1.0)] {
        let system = Driven {
            spring: 1.0,
            force,
            pump,
            omega: 0.3,
            ..FREE
        };
        for h in [2.01, 2.1, 3.0] {
            let mut run =
                Integrator::new(system.clone(), Splitting::new(2), State { p: 0.0, q }, h)?;
            let result = run.advance_to(500.0);
            assert!(
                matches!(result, Err(Error::EnergyLost { .. })) && run.state().q.abs() < 1e3,
                "{run}"
            );
        }
    }
    Ok(())
}

#[test]
fn driven_runs_that_resolve_their_motion_pass() -> Outcome {
    let mut random = fastrand::Rng::with_seed(2);
    for k in 0..200 {
        let mut some = |low: f64, high: f64| {
            if random.bool() {
                between(&mut random, low, high)
            } else {
                0.0
            }
        };
        let (spring, gravity, force, pump) = (
            some(0.01, 1.0),
            some(0.01, 1.0),
            some(1e-3, 10.0),
            some(0.01, 0.5),
        );
        let start = State {
            p: some(0.01, 3.0),
            q: some(0.01, 3.0),
        };
        let omega = if k % 4 == 0 {
            spring.sqrt().max(0.1)
        } else {
            between(&mut random, 0.1, 30.0)
        };
        let system = Driven {
            spring,
            gravity: gravity / (1.0 + force),
            force,
            pump: pump * spring,
            omega,
            ..FREE
        };
        let h = between(&mut random, 0.05, 1.0) / omega.max(1.5);
        let verlet =
            Integrator::new(system.clone(), Splitting::new(2), start, h)?.advance_to(150.0 * h);
        let gauss =
            Integrator::new(system.clone(), Gauss::new(16), start, 4.0 * h)?.advance_to(150.0 * h);
        assert!(
            verlet.is_ok() && gauss.is_ok(),
            "{system:?} {start:?}, h = {h}: {verlet:?} {gauss:?}"
        );
    }
    Ok(())
}

hamiltonian! {
    /// The fall with z = (p, q), a drive, and a one-form whose t pushes too.
    struct PoissonFall { mass: f64, force: f64, push: f64 }

    impl PoissonFall {
        fn energy(&self, z: [f64; 2], t: f64) -> f64 {
            0.5 * z[0] * z[0] - self.mass / z[1].abs() + self.force * z[1] * t.sin()
        }

        fn one_form(&self, z: [f64; 2], t: f64) -> [f64; 2] {
            [0.0, z[0] + self.push * (3.0 * t).sin()]
        }
    }
}

#[test]
fn a_driven_poisson_system_is_judged_too() -> Outcome {
    let run = |system: PoissonFall, State { p, q }: State<f64>, h: f64, time: f64| {
        Integrator::new(system, Gauss::new(4), PoissonState::new([p, q]), h)?.advance_to(time)
    };
    for (start, h, time) in falls(60)
        .step_by(3)
        .map(|(start, h, _)| (State { p: 0.0, ..start }, h, 1.2 * start.q.powf(1.5)))
    {
        let falling = PoissonFall {
            mass: 1.0,
            force: 1e-6,
            push: 0.0,
        };
        assert!(
            run(falling, start, h, time + 2.0 * h).is_err(),
            "Poisson {start:?}, h = {h}"
        );
    }
    for (force, push) in [(1.0, 0.0), (0.0, 1.0), (10.0, 0.1)] {
        run(
            PoissonFall {
                mass: 0.0,
                force,
                push,
            },
            RELEASED,
            0.2,
            20.0,
        )?;
    }
    Ok(())
}
