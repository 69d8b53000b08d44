//! What a run says of how it is computed.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::large::{Phi4, Softened};
use hamiltonian_workspace::poisson::BODY;
use hamiltonian_workspace::problems::{BARRED, Chain, DoublePendulum, Kepler};

use crate::common::Outcome;

/// The line of a plan on this topic.
fn line<H: Hamiltonian, S>(run: Integrator<H, S>, topic: &str) -> String {
    let plan = run.plan().to_string();
    let line = plan
        .lines()
        .find_map(|line| line.trim().strip_prefix(topic));
    line.unwrap_or_else(|| panic!("{plan}")).trim().into()
}

#[test]
fn the_routine_follows_from_the_structure_of_h() -> Outcome {
    let (planet, start) = (|| Kepler { mu: 0.0 }, Kepler::pericentre(0.6));
    let spin = PoissonState::new(Vector3::new(1.0, 0.2, 0.3));
    let lines = [
        (
            line(Integrator::adaptive(planet(), start)?, "routine"),
            "Nyström form, with error control: ∂H/∂p is linear",
        ),
        (
            line(Integrator::adaptive(DoublePendulum, start)?, "routine"),
            "H has no structure",
        ),
        (
            line(Integrator::adaptive(BODY, spin)?, "routine"),
            "it is a Poisson system",
        ),
        (
            line(
                Integrator::new(BARRED, Splitting::new(4), start, 0.1)?,
                "routine",
            ),
            "the exact flow of the quadratic form",
        ),
        (
            line(
                Integrator::new(planet(), scheme_ii(0.3), start, 0.1)?,
                "routine",
            ),
            "the system's own map of order 2",
        ),
        (
            line(
                Integrator::new(planet(), scheme_iii(0.0), start, 0.1)?,
                "routine",
            ),
            "kicks and drifts",
        ),
        (
            line(
                Integrator::new(
                    Chain { stiffness: 1.0 },
                    scheme_ii(0.3),
                    Chain::ragged(9),
                    0.1,
                )?,
                "routine",
            ),
            "H has loops",
        ),
    ];
    for (line, expected) in lines {
        assert!(line.contains(expected), "{line}");
    }
    Ok(())
}

#[test]
fn the_solver_follows_from_the_scheme_and_the_options() -> Outcome {
    let (planet, start) = (|| Kepler { mu: 0.0 }, Kepler::pericentre(0.6));
    let explicit = Integrator::new(planet(), Splitting::new(4), start, 0.1)?;
    assert!(
        explicit
            .plan()
            .to_string()
            .starts_with("Kepler by Splitting::new(4)\n")
    );
    assert_eq!(line(explicit, "solver"), "none: the steps are explicit");
    let options = Options::new().solver(Solver::Newton);
    let implicit = Integrator::with_options(planet(), Gauss::new(4), start, 0.1, options)?;
    assert_eq!(
        line(implicit, "solver"),
        "Newton's method: the options ask for it"
    );
    Ok(())
}

/// To hand each stage to a thread takes copies of q, which would cost a lattice more than its force.
#[test]
fn pairs_give_their_stages_to_threads_and_a_lattice_keeps_them_in_lanes() -> Outcome {
    let (cloud, start) = Softened::cloud(300);
    let pairs = Integrator::new(cloud, Gauss::new(16), start, 0.01)?;
    let lattice = Integrator::new(Phi4 { side: 30 }, Gauss::new(16), Chain::ragged(900), 0.1)?;
    if pairs.plan().to_string().contains("has no AVX2") {
        return Ok(());
    }
    assert!(line(pairs, "threads").starts_with("up to"));
    assert!(line(lattice, "threads").starts_with("one"));
    Ok(())
}
