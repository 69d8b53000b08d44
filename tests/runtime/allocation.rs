//! A step allocates nothing.

use hamiltonian_runtime::prelude::*;

use crate::common::*;
use crate::switches::Vee;

fn check<H: Hamiltonian>(system: H, scheme: impl Scheme, start: State<H::Coordinates>) -> Outcome {
    for solver in [Solver::Auto, Solver::Newton] {
        let mut run = Integrator::with_options(
            system.clone(),
            scheme.clone(),
            start.clone(),
            0.05,
            Options::new().solver(solver),
        )?;
        let counted = allocation_counter::measure(|| run.step().and_then(|()| run.step()).unwrap());
        assert_eq!(counted.count_total, 0, "{run} by {solver:?}");
    }
    Ok(())
}

#[test]
fn with_any_scheme_or_solver() -> Outcome {
    assert_eq!(
        allocation_counter::measure(|| drop(std::hint::black_box(vec![1]))).count_total,
        1
    );
    with_all_schemes!(scheme {
        check(Pendulum, scheme.to_owned(), RELEASED)?;
        check(Chain { stiffness: 1.0 }, scheme, Chain::ragged(70))?;
    });
    Ok(())
}

#[test]
fn nor_does_an_adaptive_one_or_a_change_of_state() -> Outcome {
    fn check<H: Hamiltonian, S: Scheme>(mut run: Integrator<H, S>) -> Outcome {
        let start = run.state().clone();
        run.advance_to(0.33)?;
        let counted = allocation_counter::measure(|| {
            run.set_state(&start).unwrap();
            (0..30).for_each(|_| run.step().unwrap());
        });
        assert_eq!(counted.count_total, 0, "{run:?}");
        Ok(())
    }
    let (chain, planet) = (Chain { stiffness: 1.0 }, Kepler { mu: 0.0 });
    with_all_schemes!(scheme {
        check(Integrator::new(chain.clone(), scheme, Chain::ragged(9), 0.05)?)?;
    });
    check(Integrator::adaptive(Vee { centre: 0.0 }, RELEASED)?)?;
    check(Integrator::adaptive(chain, Chain::ragged(70))?)?;
    check(Integrator::with_variable_steps(
        planet,
        Gauss::new(16),
        Kepler::pericentre(0.5),
        0.1,
        Options::new(),
    )?)
}

/// The state, its copy in the stepper, the carry and the start have 16 bytes a site, and V′ and its q have 8.
#[test]
fn a_long_chain_keeps_ten_numbers_a_site() -> Outcome {
    const SITES: usize = 20_000;
    let (chain, start, mut run) = (Chain { stiffness: 1.0 }, Chain::ragged(SITES), None);
    let made = allocation_counter::measure(|| {
        run = Integrator::new(chain, Splitting::new(2), start.clone(), 0.125).ok();
    });
    assert!(made.bytes_max < 81 * SITES as u64, "{made:?}");
    let mut run = run.unwrap();
    let counted = allocation_counter::measure(|| {
        run.advance_to(1.5).unwrap();
        run.set_state(&start).unwrap();
        run.step().unwrap();
    });
    assert_eq!(counted.count_total, 0);
    run.set_step(0.0625)?;
    assert_eq!(
        allocation_counter::measure(|| run.step().unwrap()).count_total,
        0
    );
    Ok(())
}
