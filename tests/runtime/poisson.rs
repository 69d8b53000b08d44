//! Poisson systems: their orbits, and what each scheme keeps of them.

use hamiltonian_runtime::nalgebra::{Matrix3, Vector4};
use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::poisson::*;
use hamiltonian_workspace::reference::{Trajectory, orbit};

use crate::common::*;

pub fn tumbling() -> Trajectory<Noncanonical<Vector3<f64>>> {
    orbit("rigid_body_short", PoissonState::new(Vector3::zeros()))
}

fn banana() -> Trajectory<Noncanonical<[f64; 4]>> {
    orbit("guiding_centre_short", PoissonState::new([0.0; 4]))
}

#[test]
fn the_free_body_follows_jacobis_elliptic_functions() -> Outcome {
    let orbit = tumbling();
    assert!(orbit.error(adapted(BODY, orbit.start, orbit.time)?.state()) < 1e-13);
    assert!(orbit.error_of(BODY, Gauss::new(16), 100)? < 1e-13);
    Ok(())
}

#[test]
fn a_guiding_centre_follows_the_equations_derived_by_hand() -> Outcome {
    let orbit = banana();
    let run = adapted(TRAPPED, orbit.start, orbit.time)?;
    assert!(orbit.error(run.state()) < 1e-12);
    assert!((run.state().z[3] / orbit.end.z[3] - 1.0).abs() < 1e-12);
    Ok(())
}

#[test]
fn gauss_and_equip_show_their_orders() -> Outcome {
    let orbit = banana();
    let order = |errors: [f64; 2]| (errors[0] / errors[1]).log2();
    for (expected, steps) in [(2, 800), (4, 200), (6, 100), (8, 50)] {
        let [coarse, fine] =
            [steps, 2 * steps].map(|steps| orbit.error_of(TRAPPED, Gauss::new(expected), steps));
        let observed = order([coarse?, fine?]);
        assert!(
            (observed - expected as f64).abs() < 0.2,
            "{observed} for {expected}"
        );
    }
    let [coarse, fine] = [100, 200].map(|steps| orbit.error_of(TRAPPED, Equip::gauss(6), steps));
    assert!((order([coarse?, fine?]) - 6.0).abs() < 0.2);
    Ok(())
}

#[test]
fn a_top_passes_through_the_pole_at_an_ordinary_step() -> Outcome {
    let top = HeavyTop {
        inertia: Vector3::new(1.0, 1.0, 0.5),
        lever: Vector3::z(),
    };
    // It starts upright, and comes back there in each nutation.
    let orbit = orbit("heavy_top", PoissonState::new([Vector3::zeros(); 2]));
    let mut run = Integrator::new(top, Gauss::new(16), orbit.start, 0.25)?;
    let turning =
        Event::new(|_, state: &PoissonState<[Vector3<f64>; 2]>| state.z[0].cross(&state.z[1]).z);
    let heights = Vec::from_iter(
        run.section(&turning, orbit.time)?
            .iter()
            .map(|hit| hit.state.z[1].z),
    );
    assert!(
        heights
            .iter()
            .filter(|height| (*height - 1.0).abs() < 1e-14)
            .count()
            >= 4,
        "{heights:?}"
    );
    assert!(orbit.error(run.state()) < 1e-13);
    let casimirs = ["unit", "vertical_spin"].map(|name| run.invariant(name).unwrap() - 1.0);
    assert!(largest(casimirs) < 4e-15);
    Ok(())
}

#[test]
fn gauss_keeps_the_length_of_each_spin_and_equip_the_energy_too() -> Outcome {
    let (chain, stretch) = (
        Heisenberg { anisotropy: 0.3 },
        |state: &PoissonState<Vec<Vector3<f64>>>| {
            largest(state.z.iter().map(|spin| spin.norm() - 1.0))
        },
    );
    let mut gauss = Integrator::new(
        chain.clone(),
        Gauss::new(6),
        Heisenberg::disordered(12),
        0.25,
    )?;
    let mut equip = Integrator::new(
        chain.clone(),
        Equip::gauss(6),
        Heisenberg::disordered(12),
        0.25,
    )?;
    assert!(worst(&mut gauss, 40, |run| run.energy_error())? > 1e-9);
    assert!(worst(&mut equip, 40, |run| run.energy_error())? < 1e-14);
    assert!(stretch(gauss.state()).max(stretch(equip.state())) < 2e-15);

    let mut long = Integrator::new(chain, Gauss::new(2), Heisenberg::disordered(10_000), 0.05)?;
    assert!(worst(&mut long, 3, |run| stretch(run.state()))? < 1e-15);
    Ok(())
}

#[test]
fn a_spin_wave_has_its_frequency_with_either_solver() -> Outcome {
    // sᵢ = (a cos(ki + ωt), a sin(ki + ωt), c) with ω = −2c(1 − cos k), for ṡ = ∇H × s.
    let (count, k) = (30, std::f64::consts::TAU * 4.0 / 30.0);
    let wave = |t: f64| {
        let phase = |i: i32| k * f64::from(i) - 1.6 * (1.0 - k.cos()) * t;
        PoissonState::new(Vec::from_iter(
            (0..count).map(|i| Vector3::new(0.6 * phase(i).cos(), 0.6 * phase(i).sin(), 0.8)),
        ))
    };
    for solver in [Solver::FixedPoint, Solver::Newton] {
        let (ring, options) = (
            Heisenberg { anisotropy: 0.0 },
            Options::new().solver(solver),
        );
        let mut run = Integrator::with_options(ring, Gauss::new(10), wave(0.0), 0.25, options)?;
        run.advance_to(1.0)?;
        assert!(distance(run.state(), &wave(1.0)) < 1e-14);
    }
    Ok(())
}

hamiltonian! {
    /// A field line of B = ∇ψ × ∇θ − ∇χ × ∇φ, with φ for the time, in the angle θ − `shear`·t² and a radius r with ψ = r²/2.
    struct FieldLine { shear: f64 }

    impl FieldLine {
        fn energy(&self, z: [f64; 2], t: f64) -> f64 {
            0.5 * z[0] * z[0] * (1.0 + t) * (1.0 - 2.0 * self.shear * t)
        }

        fn one_form(z: [f64; 2], t: f64) -> [f64; 2] {
            [0.0, 0.5 * z[0] * z[0] * (1.0 + t)]
        }
    }
}

#[test]
fn a_one_form_may_depend_on_time() -> Outcome {
    // r²(1 + t) is the momentum of the angle, and so is constant.
    let [r, angle] = end(
        FieldLine { shear: 0.25 },
        Gauss::new(16),
        PoissonState::new([1.0, 0.0]),
        0.25,
        3.0,
    )?
    .z;
    assert!(largest([r - 0.5, angle - (3.0 - 0.25 * 9.0)]) < 1e-14);
    Ok(())
}

hamiltonian! {
    /// A rotor that turns three times as fast where x is negative, beside a coordinate in other units that runs away.
    struct Geared;

    impl Geared {
        fn energy(z: Vector4<f64>) -> f64 {
            0.5 * z.xy().norm_squared() + 1e12 * z.w
        }

        fn structure(z: Vector4<f64>) -> [[f64; 4]; 4] {
            let rate = if z.x < 0.0 { 3.0 } else { 1.0 };
            [[0.0, -rate, 0.0, 0.0], [rate, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0], [0.0, 0.0, -1.0, 0.0]]
        }
    }
}

#[test]
fn an_adaptive_run_sees_a_switch_in_b_and_each_coordinate_in_its_own_units() -> Outcome {
    let period = std::f64::consts::PI * (1.0 + 1.0 / 3.0);
    let z = adapted(Geared, PoissonState::new(Vector4::x()), 3.0 * period + 1.0)?
        .state()
        .z;
    assert!(largest([z.x - 1_f64.cos(), z.y - 1_f64.sin()]) < 1e-13);
    Ok(())
}

hamiltonian! {
    /// B is the cross product with (`twist`·y, 1, z), which is a Poisson structure only without a twist.
    struct Twisted { twist: f64, flaw: f64 }

    impl Twisted {
        fn energy(&self, z: Vector3<f64>) -> f64 {
            z.norm_squared()
        }

        fn structure(&self, z: Vector3<f64>) -> Matrix3<f64> {
            let x = self.twist * z.y;
            1e-30 * Matrix3::new(0.0, -z.z, 1.0, z.z, 0.0, -x, 2.0 * self.flaw * z.z - 1.0, x, 0.0)
        }
    }

    struct Lattice { twist: f64 }

    impl Lattice {
        fn energy(&self, z: &[f64]) -> f64 {
            z.iter().sum()
        }

        /// Volterra's, if it has no twist.
        fn bracket(&self, z: &[f64], df: &[f64], dg: &[f64]) -> f64 {
            (1..z.len()).map(|i| (z[i - 1] * z[i] + self.twist * z[0]) * (df[i - 1] * dg[i] - df[i] * dg[i - 1])).sum()
        }
    }
}

#[test]
fn a_matrix_that_is_no_poisson_structure_is_refused() -> Outcome {
    let start = PoissonState::new(Vector3::new(0.3, 0.4, 0.5));
    let make =
        |twist: f64, flaw: f64| Integrator::new(Twisted { twist, flaw }, Gauss::new(2), start, 0.1);
    make(0.0, 0.0)?;
    assert_refused(make(0.0, 1e-9), &["{z[0], z[2]}", "1.000e-39", "skew"]);
    assert_refused(make(1e-9, 0.0), &["{{z[0], z[1]}, z[2]}", "Jacobi"]);
    let (flawed, on_axis) = (
        Twisted {
            twist: 0.0,
            flaw: 1.0,
        },
        PoissonState::new(Vector3::x()),
    );
    assert_refused(
        Integrator::new(flawed, Gauss::new(2), on_axis, 0.1),
        &["beside", "skew"],
    );
    let start = PoissonState::new(Vec::from_iter((0..1000).map(|i| 2.0 + f64::from(i).sin())));
    let make = |twist: f64| Integrator::new(Lattice { twist }, Gauss::new(2), start.clone(), 0.1);
    make(0.0)?;
    assert_refused(make(1e-6), &["Jacobi"]);
    Ok(())
}

hamiltonian! {
    struct Counted { count: usize }

    impl Counted {
        fn energy(&self, z: &[Vector3<f64>]) -> f64 {
            (0..self.count).map(|i| z[i].z).sum()
        }

        fn bracket(z: &[Vector3<f64>], df: &[Vector3<f64>], dg: &[Vector3<f64>]) -> f64 {
            (0..z.len()).map(|i| z[i].dot(&df[i].cross(&dg[i]))).sum()
        }
    }
}

#[test]
fn spins_that_the_energy_never_reads_are_refused() -> Outcome {
    let velocity =
        |spins: usize| Heisenberg::disordered(spins).velocity(&Counted { count: 4 }, 0.0);
    velocity(4)?;
    assert_refused(velocity(6), &["`z` has 6 entries", "first 4"]);
    Ok(())
}

#[test]
fn what_needs_p_and_q_says_so() -> Outcome {
    let start = tumbling().start;
    with_each!(scheme in [Splitting::new(2), scheme_ii(0.5), scheme_iii(0.5), Avf::new()] {
        assert_refused(Integrator::new(BODY, scheme, start, 0.1), &["Poisson system", "Gauss::new"]);
    });
    assert_refused(
        Integrator::new(TRAPPED, scheme_v(), banana().start, 1.0),
        &["Equip::gauss"],
    );
    let derivatives = Derivatives::new(BODY, &start)?;
    assert_refused(derivatives.hessian(0.0, &start), &["Poisson system"]);
    assert!((derivatives.gradient(0.0, &start)?.z - Vector3::new(0.3, 0.0, 1.2)).amax() < 1e-15);
    assert!((start.velocity(&BODY, 0.0)?.z - Vector3::new(0.0, -0.48, 0.0)).amax() < 1e-15);
    let void = PoissonState::new(Vector3::new(0.0, f64::NAN, 0.0));
    assert_refused(
        Integrator::new(BODY, Gauss::new(2), void, 0.1),
        &["z[1] = NaN"],
    );
    Ok(())
}

#[test]
fn a_tiny_coordinate_has_all_its_digits() -> Outcome {
    // About its heaviest axis, the body wobbles with the frequency √½.
    let wobble = adapted(
        BODY,
        PoissonState::new(Vector3::new(1.0, 1e-40, 0.0)),
        100.0,
    )?
    .state()
    .z
    .y;
    assert!((wobble / 1e-40 - 5000_f64.sqrt().cos()).abs() < 1e-13);
    Ok(())
}

hamiltonian! {
    /// Spins in fields of their own. The first has a bracket in other `units`, with a `flaw` in its skewness and a `twist`
    /// against the Jacobi identity.
    struct Odd { field: f64, units: f64, flaw: f64, twist: f64 }

    impl Odd {
        fn energy(&self, z: &[Vector3<f64>]) -> f64 {
            (self.field - 1.0) * z[0].z + z.iter().map(|spin| spin.z).sum::<f64>()
        }

        fn bracket(&self, z: &[Vector3<f64>], df: &[Vector3<f64>], dg: &[Vector3<f64>]) -> f64 {
            let axis = z[0] + self.twist * Vector3::new(z[0].y, 0.0, 0.0);
            let first = axis.dot(&df[0].cross(&dg[0])) + self.flaw * df[0].x * dg[0].y;
            self.units * first + (1..z.len()).map(|i| z[i].dot(&df[i].cross(&dg[i]))).sum::<f64>()
        }
    }
}

#[test]
fn small_units_hide_nothing_in_a_long_z() -> Outcome {
    let spins = vec![Vector3::new(0.6, 0.0, 0.8); 8];
    let make = |[field, units, flaw, twist]: [f64; 4], spins: &[Vector3<f64>]| {
        Integrator::adaptive(
            Odd {
                field,
                units,
                flaw,
                twist,
            },
            PoissonState::new(spins.to_vec()),
        )
    };
    for units in [1e-30, 1e30] {
        make([1.0, units, 0.0, 0.0], &spins)?;
        assert_refused(make([1.0, units, 1e-3, 0.0], &spins), &["skew"]);
    }
    for decay in 1..60 {
        let spin = |k: i32| Vector3::new(0.6, f64::from(k).sin(), 0.8) * 0.1_f64.powi(decay * k);
        make([1.0, 1.0, 0.0, 0.0], &Vec::from_iter((0..8).map(spin)))?;
    }
    assert_refused(make([1.0, 1e-10, 0.0, 1e-3], &spins), &["Jacobi"]);
    let mut spins = spins;
    spins[0] *= 1e-12;
    let mut run = make([30.0, 1.0, 0.0, 0.0], &spins)?;
    run.advance_to(10.0)?;
    assert!((run.state().z[0].x / 0.6e-12 - 300_f64.cos()).abs() < 1e-13);
    Ok(())
}
