//! The small reference trajectories, with a high order of each family.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

fn check<H: Hamiltonian>(
    system: H,
    name: &str,
    like: H::Coordinates,
    [gauss, generating, composition, splitting]: [u32; 4],
) -> Outcome {
    let reference = trajectory(name, like);
    let mut errors = vec![
        reference.error_of(system.clone(), Gauss::new(16), gauss)?,
        reference.error_of(system.clone(), Gauss::new(24), gauss)?,
        reference.error_of(system.clone(), Generating::new(15, 0.5), generating)?,
        reference.error_of(system.clone(), Composition::new(10, 0.3), composition)?,
    ];
    if splitting > 0 {
        errors.push(reference.error_of(system.clone(), Splitting::new(8), 2 * splitting)?);
        errors.push(reference.error_of(system, Splitting::new(10), splitting)?);
    }
    assert!(largest(errors.clone()) < 1e-10, "{errors:?}");
    Ok(())
}

#[test]
fn henon_heiles_box() -> Outcome {
    check(
        HenonHeiles,
        "henon_heiles_box",
        [0.0; 2],
        [800, 2800, 2500, 3000],
    )
}

#[test]
fn perturbed_kepler() -> Outcome {
    check(
        Kepler { mu: 0.0075 },
        "perturbed_kepler",
        [0.0; 2],
        [1500, 3600, 3400, 4000],
    )
}

#[test]
fn double_pendulum() -> Outcome {
    check(
        DoublePendulum,
        "double_pendulum",
        [0.0; 2],
        [900, 2000, 2000, 0],
    )
}

#[test]
fn driven_pendulum() -> Outcome {
    check(DrivenPendulum, "driven_pendulum", 0.0, [100, 250, 300, 300])
}
