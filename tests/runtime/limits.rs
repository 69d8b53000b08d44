//! Sizes past a limit are refused at once.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

const CHAIN: Chain = Chain { stiffness: 1.0 };

#[test]
fn lists_without_end() {
    let times = (0..1_000_000_000_000_000_000_u64).map(|k| k as f64);
    let ensemble = Ensemble::adaptive(1e18).sample_at(times);
    assert_refused(ensemble.run(ellipses(1)), &["sample times", "10⁸"]);
    let ensemble = Ensemble::adaptive(1.0).sample_at(std::iter::repeat(0.5));
    assert_refused(ensemble.run(ellipses(1)), &["sample times", "10⁸"]);

    let (ensemble, members) = (Ensemble::adaptive(1.0), ellipses(3).cycle());
    assert_refused(ensemble.run(members.clone()), &["members", "`fold`"]);
    assert_refused(ensemble.map(members, |_, _| Ok(())), &["members", "10⁸"]);
}

#[test]
fn samples_that_neither_memory_nor_numpy_can_hold() {
    let ensemble = |count: u32| {
        Ensemble::new(Gauss::new(6), 0.1, 1.0).sample_at((0..count).map(|k| 1e-6 * f64::from(k)))
    };
    let members = [(CHAIN, Chain::ragged(1 << 13))];
    assert_refused(
        ensemble(100_000).run(members.clone()),
        &["100000 × 16384", "8 GiB"],
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chains.npy");
    assert_refused(
        ensemble(1 << 14).write_npy(&path, members),
        &["2 GiB", "fewer samples"],
    );
    assert!(!path.exists());
}

#[test]
fn dense_matrices_of_a_long_chain() -> Outcome {
    let start = Chain::ragged(16_385);
    let hessian = Derivatives::new(CHAIN, &start)?.hessian(0.0, &start);
    assert_refused(hessian, &["32770 × 32770", "`hessian_product`"]);
    let run = Integrator::new(CHAIN, Splitting::new(2), start, 0.1)?;
    assert_refused(run.tangent_map(1.0), &["tangent map", "2³⁰"]);
    assert_refused(run.monodromy(1.0), &["tangent map", "2³⁰"]);
    assert_refused(run.lyapunov_spectrum(1.0), &["`lyapunov_exponents`"]);
    Ok(())
}

#[test]
fn steps_that_would_never_arrive() -> Outcome {
    let (planet, start) = (Kepler { mu: 0.0 }, Kepler::pericentre(0.5));
    let most = |step: f64| Options::new().max_step(step);
    let adaptive = |step: f64| Integrator::adaptive_with_options(planet.clone(), start, most(step));
    assert_refused(adaptive(1e-300), &["max_step = 1e-300", "1e-100"]);
    assert_refused(adaptive(1e-20)?.advance_to(-1.0), &["2⁵² steps of 1e-20"]);
    assert_refused(
        adaptive(1e-20)?.sample_every(1 << 60, 1.0).last().unwrap(),
        &["2⁵²"],
    );
    for step in [1e-300, 1e-20] {
        let ensemble = Ensemble::adaptive(1.0).options(most(step));
        assert_refused(ensemble.run(ellipses(1)), &[&format!("{step:?}")]);
    }
    // A search may have a target that it is not meant to reach.
    let axis = Event::new(|_, planet: &State<[f64; 2]>| planet.q[0]).terminal();
    assert_eq!(adaptive(0.1)?.section(&axis, 1e300)?.len(), 1);

    let gauss = Gauss::new(8);
    let mut fixed = Integrator::new(planet.clone(), gauss, start, 1e-300)?;
    assert_refused(fixed.advance_to(1.0), &["2⁵² steps of 1e-300"]);
    assert_refused(fixed.section(&axis, 1.0), &["2⁵² steps of 1e-300"]);
    let variable = Integrator::with_variable_steps(planet, gauss, start, 1e-300, Options::new());
    assert_refused(variable, &["time scale", "1e-100"]);
    Ok(())
}
