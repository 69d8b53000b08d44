//! Symplecticity, symmetry and invariants.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

use hamiltonian_runtime::nalgebra::DMatrix;

fn defect<H: Hamiltonian>(
    system: H,
    scheme: impl Scheme,
    start: State<H::Coordinates>,
    h: f64,
) -> Result<f64, Error> {
    let map = Integrator::new(system, scheme, start, h)?.tangent_map(h)?;
    assert!(!map.is_identity(0.1), "the identity is symplectic too");
    symplecticity_defect(&map)
}

#[test]
fn large_steps_of_the_double_pendulum_are_symplectic() -> Outcome {
    for lambda in [0.0, 0.3, 0.5, 1.2] {
        for order in [1, 2, 3, 4, 7, 12] {
            assert!(
                defect(
                    DoublePendulum,
                    Generating::new(order, lambda),
                    SWINGING,
                    0.25
                )? < 1e-14,
                "order {order}, λ = {lambda}"
            );
        }
        for order in [2, 6] {
            assert!(
                defect(
                    DoublePendulum,
                    Composition::new(order, lambda),
                    SWINGING,
                    0.5
                )? < 1e-14,
                "order {order}, λ = {lambda}"
            );
        }
    }
    for order in [2, 6, 16, 32] {
        assert!(
            defect(DoublePendulum, Gauss::new(order), SWINGING, 0.75)? < 1e-14,
            "order {order}"
        );
    }
    Ok(())
}

#[test]
fn large_steps_of_separable_and_driven_systems_are_symplectic() -> Outcome {
    with_each!(scheme in [Gauss::new(4), Gauss::new(16), Splitting::new(2), Splitting::new(8), Generating::new(5, 0.3), scheme_iii(0.3)] {
        assert!(defect(HenonHeiles, scheme.to_owned(), State { p: [0.2, -0.1], q: [0.1, 0.3] }, 1.0)? < 1e-14, "{scheme}");
        assert!(defect(DrivenPendulum, scheme.to_owned(), State { p: 0.5, q: 1.0 }, 1.0)? < 1e-14, "{scheme}");
    });
    Ok(())
}

#[test]
fn the_same_check_fails_for_methods_that_are_not_symplectic() -> Outcome {
    // The Taylor method of order 8 on the oscillator, with h = 1.
    let (cos, sin) = (
        1.0 - 1.0 / 2.0 + 1.0 / 24.0 - 1.0 / 720.0 + 1.0 / 40320.0,
        1.0 - 1.0 / 6.0 + 1.0 / 120.0 - 1.0 / 5040.0,
    );
    assert!(symplecticity_defect(&DMatrix::from_row_slice(2, 2, &[cos, -sin, sin, cos]))? > 1e-6);
    assert!(defect(DoublePendulum, Avf::new(), SWINGING, 0.25)? > 1e-6);
    assert!(defect(DoublePendulum, scheme_v(), SWINGING, 0.25)? > 1e-6);
    Ok(())
}

fn round_trip<H: Hamiltonian>(
    system: H,
    scheme: impl Scheme,
    start: State<H::Coordinates>,
) -> Result<f64, Error> {
    let mut run = Integrator::new(system, scheme, start.clone(), 0.2)?;
    run.advance_to(4.0)?;
    run.advance_to(0.0)?;
    Ok(distance(run.state(), &start))
}

#[test]
fn symmetric_schemes_retrace_their_steps() -> Outcome {
    with_each!(scheme in [scheme_i(0.5), Generating::new(3, 0.5), Generating::new(6, 0.5), scheme_iii(0.3), Composition::new(6, 1.0), Gauss::new(4), Avf::new()] {
        assert!(round_trip(DoublePendulum, scheme.to_owned(), SWINGING)? < 1e-14, "{scheme}");
        assert!(round_trip(DrivenPendulum, scheme.to_owned(), RELEASED)? < 1e-14, "{scheme}");
    });
    for order in [2, 4, 6, 8, 10] {
        assert!(
            round_trip(DrivenPendulum, Splitting::new(order), RELEASED)? < 1e-14,
            "order {order}"
        );
    }
    assert!(round_trip(DoublePendulum, scheme_ii(0.3), SWINGING)? > 1e-6);
    Ok(())
}

/// A bias of a hundredth of a rounding in each step would add up to 1e-13 here.
#[test]
fn rounding_does_not_drift() -> Outcome {
    for k in 0..2 {
        let mut run = Integrator::new(
            Kepler { mu: 0.0 },
            Gauss::new(16),
            Kepler::pericentre(0.6 - 1e-3 * f64::from(k)),
            0.06,
        )?;
        let start = *run.state();
        run.advance_to(3000.0)?;
        assert_moved(&run, &start);
        assert!(run.energy_error().abs() < 2e-14, "{run}");
    }
    Ok(())
}

#[test]
fn avf_keeps_a_polynomial_energy_with_enough_nodes() -> Outcome {
    let error = |scheme: Avf| {
        worst(
            &mut Integrator::new(
                HenonHeiles,
                scheme,
                HenonHeiles::on_section(0.125, 0.1, 0.2),
                0.5,
            )?,
            200,
            Integrator::energy_error,
        )
    };
    assert!(error(Avf::new())? < 2e-15);
    assert!(error(Avf::new().nodes(11))? < 2e-15);
    assert!(error(Avf::new().nodes(1))? > 1e-5);
    assert!(
        worst(
            &mut Integrator::new(DoublePendulum, Avf::new(), SWINGING, 0.1)?,
            200,
            Integrator::energy_error
        )? < 1e-14
    );
    Ok(())
}
