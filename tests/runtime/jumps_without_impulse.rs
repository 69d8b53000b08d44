//! Jumps of H that get no impulse, or that hide a fault.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

#[test]
fn an_unstable_step_is_refused_though_it_crosses_jumps() -> Outcome {
    let notched =
        hamiltonian!(|p: f64, q: f64| 0.5 * (p * p + q * q) + if q > 1.5 { 1e-3 } else { 0.0 });
    let mut run = Integrator::new(notched, Splitting::new(2), State { p: 0.1, q: 1.0 }, 2.01)?;
    let outcome = run.advance_to(2000.0);
    assert!(matches!(outcome, Err(Error::EnergyLost { .. })), "{run}");
    Ok(())
}

#[test]
fn a_cutoff_gives_no_impulse() -> Outcome {
    let near = Cutoff::<2>::open(1.0)?;
    let plateau = hamiltonian!(|p: &[Vector2<f64>], q: &[Vector2<f64>]| {
        let pairs: f64 = near
            .pairs(q)
            .map(|(_, _, d)| 5.0 + 1e-30 * d.norm_squared())
            .sum();
        p.iter().map(|p| 0.5 * p.norm_squared()).sum::<f64>() + pairs
    });
    let [p, q] = [1.0, -2.0].map(|x| vec![Vector2::x() * x, Vector2::zeros()]);
    let run = adapted(plateau, State { p, q }, 1.5)?;
    assert!((run.state().q[0].x + 0.5).abs() < 1e-14, "{run:?}");
    Ok(())
}

hamiltonian! {
    /// A drift along x, with a `rise` of H and a `shift` of the one-form at x = 1.
    struct Drift { rise: f64, shift: f64 }

    impl Drift {
        fn energy(&self, z: [f64; 2]) -> f64 {
            z[1] + if z[0] > 1.0 { self.rise + z[0] - 1.0 } else { 0.0 }
        }

        fn one_form(&self, z: [f64; 2]) -> [f64; 2] {
            [z[1], if z[0] > 1.0 { self.shift } else { 0.0 }]
        }
    }
}

hamiltonian! {
    /// A bead on the line y = 0.
    struct Bead { rise: f64 }

    impl Bead {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            0.5 * (p[0] * p[0] + p[1] * p[1]) + if q[0] > 1.0 { self.rise } else { 0.0 }
        }

        #[constraint]
        fn line(q: [f64; 2]) -> f64 {
            q[1]
        }
    }
}

#[test]
fn what_can_give_no_impulse_refuses_a_jump() -> Outcome {
    let start = PoissonState::new([0.0; 2]);
    let run = adapted(
        Drift {
            rise: 0.0,
            shift: 0.0,
        },
        start,
        3.0,
    )?;
    assert!(gap(run.state().z, [3.0, -2.0]) < 1e-13, "{run:?}");
    for (rise, shift) in [(1e-6, 0.0), (0.0, 1e-6)] {
        assert_refused(
            adapted(Drift { rise, shift }, start, 3.0),
            &["jumps", "ramp"],
        );
        assert_refused(
            end(Drift { rise, shift }, Gauss::new(4), start, 0.3, 3.0),
            &["jumps", "ramp"],
        );
    }
    let start = State {
        p: [1.0, 0.0],
        q: [0.0; 2],
    };
    for step in [0.25, 0.3] {
        assert!(
            gap(
                end(Bead { rise: 0.0 }, Rattle::new(2), start, step, 3.0)?.q,
                [3.0, 0.0]
            ) < 1e-14
        );
        assert_refused(
            end(Bead { rise: 1e-6 }, Rattle::new(2), start, step, 3.0),
            &["jumps", "Rattle"],
        );
    }
    Ok(())
}
