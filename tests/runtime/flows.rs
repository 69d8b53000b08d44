//! Plain flows ż = f(z, t).

use hamiltonian_runtime::prelude::*;

use crate::common::*;

hamiltonian! {
    struct Lorenz { rho: f64 }

    impl Lorenz {
        fn flow(&self, z: [f64; 3]) -> [f64; 3] {
            let [x, y, z] = z;
            [10.0 * (y - x), x * (self.rho - z) - y, x * y - 8.0 / 3.0 * z]
        }

        /// The rate of z, whose integral is known.
        #[integral]
        fn rise(z: [f64; 3]) -> f64 { z[0] * z[1] - 8.0 / 3.0 * z[2] }
    }
}

const LORENZ: Lorenz = Lorenz { rho: 28.0 };

/// Viswanath (2003) has the shortest periodic orbit, with its period and its largest Floquet exponent.
fn periodic() -> (PoissonState<[f64; 3]>, f64, f64) {
    (
        PoissonState::new([-13.763_610_682_134, -19.578_751_942_452, 27.0]),
        1.558_652_210_716_2,
        0.994_65,
    )
}

#[test]
fn the_lorenz_flow_closes_its_shortest_orbit() -> Outcome {
    let (start, period, exponent) = periodic();
    let mut run = Integrator::adaptive(LORENZ, start)?;
    let map = run.monodromy(period)?;
    assert!(((map.trace() - 1.0).ln() / period - exponent).abs() < 1e-5);
    let hits = run.section(
        &Event::new(|_, state: &PoissonState<[f64; 3]>| state.z[2] - 27.0).rising(),
        1.6,
    )?;
    let last = hits.last().unwrap();
    assert!((last.time - period).abs() < 1e-11 && distance(&last.state, &start) < 1e-10);
    assert!((run.integral("rise")? - (run.state().z[2] - 27.0)).abs() < 1e-12);
    assert_eq!((run.energy(), run.energy_error()), (0.0, 0.0));
    assert!(distance(&end(LORENZ, Gauss::new(16), start, 0.02, period)?, &start) < 1e-10);

    let members = vec![(LORENZ, start); 9];
    let mut outcomes = Ensemble::adaptive(period).run(members.clone())?;
    outcomes.extend(Ensemble::new(Gauss::new(8), 0.004, period).run(members.clone())?);
    assert!(
        outcomes
            .iter()
            .all(|own| distance(&own.state, &start) < 1e-10 && own.integrals[0].1.abs() < 1e-10)
    );
    assert_refused(
        Ensemble::adaptive(1.0).energy_tolerance(1e-9).run(members),
        &["plain flow"],
    );
    Ok(())
}

#[test]
fn a_flow_settles_at_a_fixed_point() -> Outcome {
    let run = adapted(Lorenz { rho: 5.0 }, PoissonState::new([1.0; 3]), 300.0)?;
    let side = (32.0_f64 / 3.0).sqrt();
    assert!(
        distance(run.state(), &PoissonState::new([side, side, 4.0])) < 1e-13
            && run.statistics().steps < 3000,
        "{:?}",
        run.statistics()
    );
    Ok(())
}

#[test]
fn the_lorenz_exponents_are_the_published_ones() -> Outcome {
    let run = adapted(LORENZ, PoissonState::new([1.0, 1.0, 1.0]), 20.0)?;
    let spectrum = run.lyapunov_spectrum(1000.0)?;
    // Sprott (2003). Their sum is the divergence.
    assert!(
        largest(
            spectrum
                .iter()
                .zip([0.9056, 0.0, -14.5723])
                .map(|(own, known)| own - known)
        ) < 0.02,
        "{spectrum:?}"
    );
    assert!(
        (spectrum.iter().sum::<f64>() + 41.0 / 3.0).abs() < 1e-8,
        "{spectrum:?}"
    );
    Ok(())
}

hamiltonian! {
    /// A chain of decays from a source that shuts at t = 1. Each has the same rate.
    struct Decays { rate: f64 }

    impl Decays {
        fn flow(&self, z: &[f64], t: f64) -> Vec<f64> {
            let mut rates = vec![0.0; z.len()];
            rates[0] = if t < 1.0 { self.rate * z[0] } else { 0.0 } - self.rate * z[0];
            for i in 1..z.len() {
                rates[i] = if t < 1.0 { 0.0 } else { self.rate * (z[i - 1] - z[i]) };
            }
            rates
        }
    }
}

#[test]
fn a_long_flow_has_switches_and_derivatives() -> Outcome {
    // They follow Poisson's distribution, whose mean is m = rate·(t − 1).
    let start = PoissonState::new(Vec::from_iter((0..40).map(|k| f64::from(k == 0))));
    let exact = |k: usize| (1..=k).fold((-6.0_f64).exp(), |term, j| term * 6.0 / j as f64);
    let mut run = Integrator::adaptive(Decays { rate: 2.0 }, start.clone())?;
    let slopes = run.sensitivity(|own| &mut own.rate, [4.0])?.remove(0);
    run.advance_to(4.0)?;
    let fixed = end(
        Decays { rate: 2.0 },
        Gauss::new(16),
        start.clone(),
        0.25,
        4.0,
    )?;
    for k in 0..40 {
        assert!(gap([run.state().z[k], fixed.z[k]], [exact(k); 2]) < 1e-14);
        assert!((slopes.z[k] - exact(k) * (k as f64 / 2.0 - 3.0)).abs() < 1e-13);
    }
    assert_refused(
        Integrator::new(Decays { rate: 2.0 }, Splitting::new(2), start.clone(), 0.1),
        &["only z", "Gauss::new"],
    );
    assert_refused(
        Integrator::new(Decays { rate: 2.0 }, Equip::gauss(4), start, 0.1),
        &["no energy"],
    );
    Ok(())
}
