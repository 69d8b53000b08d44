//! H as a constant quadratic form plus V(q, t): rotating frames and uniform magnetic fields.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

hamiltonian! {
    /// Charges in the plane, in a magnetic field `b`, an electric one `e` and a conical well.
    struct Charges { b: f64, e: f64, cone: f64 }

    impl Charges {
        fn energy(&self, p: &[[f64; 2]], q: &[[f64; 2]]) -> f64 {
            let mut energy = 0.0;
            for i in 0..q.len() {
                let (vx, vy) = (p[i][0] + 0.5 * self.b * q[i][1], p[i][1] - 0.5 * self.b * q[i][0]);
                let r = q[i][0].hypot(q[i][1]);
                energy += 0.5 * (vx * vx + vy * vy) - self.e * q[i][0] + self.cone * r.powi(3);
            }
            energy
        }
    }
}

/// One charge at rest at the origin, and one that moves along x.
fn released() -> State<Vec<[f64; 2]>> {
    State {
        p: vec![[0.0; 2], [1.0, 0.0]],
        q: vec![[0.0; 2]; 2],
    }
}

/// Their positions without the well: a circle about a centre that drifts along −y.
fn cycloid(Charges { b, e, .. }: &Charges, speed: f64, t: f64) -> [f64; 2] {
    let ((sin, cos), drift) = ((b * t).sin_cos(), e / b);
    [
        (speed * sin + drift * (1.0 - cos)) / b,
        (speed * (cos - 1.0) + drift * sin) / b - drift * t,
    ]
}

#[test]
fn splitting_follows_uniform_fields_exactly_at_any_step() -> Outcome {
    for (b, h) in [(1.0, 0.01_f64), (-3.0, 0.5), (40.0, -2.5)] {
        let (fields, time) = (
            Charges {
                b,
                e: 0.3,
                cone: 0.0,
            },
            5.3_f64.copysign(h),
        );
        let state = end(fields.clone(), Splitting::new(2), released(), h, time)?;
        for (q, speed) in state.q.into_iter().zip([0.0, 1.0]) {
            assert!(gap(q, cycloid(&fields, speed, time)) < 1e-14, "{b}: {q:?}");
        }
    }
    Ok(())
}

#[test]
fn the_units_do_not_matter_to_the_drift() -> Outcome {
    for b in [1e-16, 1e15] {
        let fields = Charges {
            b,
            e: 0.0,
            cone: 0.0,
        };
        let state = end(
            fields.clone(),
            Splitting::new(2),
            released(),
            0.7 / b,
            7.0 / b,
        )?;
        assert!(
            b * gap(state.q[1], cycloid(&fields, 1.0, 7.0 / b)) < 1e-14,
            "{b}"
        );
    }
    Ok(())
}

/// The charges start at the tip of the well, where its force reads 0/0.
#[test]
fn splitting_has_its_orders() -> Outcome {
    let fields = Charges {
        b: 1.5,
        e: 0.0,
        cone: 0.2,
    };
    let exact = end(fields.clone(), Gauss::new(16), released(), 0.01, 1.0)?;
    assert!(
        distance(
            &end(fields, Splitting::new(4), released(), 0.01, 1.0)?,
            &exact
        ) < 1e-9
    );

    let start = trajectory("barred_galaxy", [0.0; 2]).start;
    let exact = end(BARRED, Gauss::new(16), start, 0.02, 2.0)?;
    for (order, steps) in [(2, 100.0), (4, 160.0), (6, 20.0), (8, 12.0), (10, 12.0)] {
        let error = |steps: f64| {
            end(BARRED, Splitting::new(order), start, 2.0 / steps, 2.0)
                .map(|state| distance(&state, &exact))
        };
        let observed = (error(steps)? / error(2.0 * steps)?).log2();
        assert!(observed > order as f64 - 0.7, "{order}: {observed}");
    }
    Ok(())
}

#[test]
fn the_barred_galaxy_meets_its_reference() -> Outcome {
    let reference = trajectory("barred_galaxy", [0.0; 2]);
    assert!(reference.error_of(BARRED, Gauss::new(16), 1200)? < 1e-10);
    assert!(reference.error_of(BARRED, Splitting::new(8), 4500)? < 1e-10);
    assert!(reference.error(adapted(BARRED, reference.start, reference.time)?.state()) < 1e-12);
    Ok(())
}

#[test]
fn gauss_needs_as_few_iterations_as_on_an_oscillator_of_that_frequency() -> Outcome {
    for h in [0.3, 1.0] {
        let fields = Charges {
            b: 1.0,
            e: 0.3,
            cone: 0.0,
        };
        let mut run = Integrator::new(fields.clone(), Gauss::new(16), released(), h)?;
        let mut separable = Integrator::new(OSCILLATOR, Gauss::new(16), RELEASED, h)?;
        run.advance_to(30.0)?;
        separable.advance_to(30.0)?;
        assert!(gap(run.state().q[1], cycloid(&fields, 1.0, 30.0)) < 1e-13);
        let [own, other] =
            [run.statistics(), separable.statistics()].map(|counts| counts.evaluations);
        assert!(2 * own < 3 * other, "{own} against {other}");
    }
    Ok(())
}

#[test]
fn a_large_step_of_splitting_is_symplectic() -> Outcome {
    let start = trajectory("barred_galaxy", [0.0; 2]).start;
    let map = Integrator::new(BARRED, Splitting::new(4), start, 0.5)?.tangent_map(0.5)?;
    assert!(!map.is_identity(0.1) && symplecticity_defect(&map)? < 1e-14);
    Ok(())
}

/// Their drifts need different numbers of terms and of pieces, and their solves different numbers of iterations.
#[test]
fn members_have_their_own_frames_and_do_not_depend_on_each_other() -> Outcome {
    let start = trajectory("barred_galaxy", [0.0; 2]).start;
    let members =
        [0.0, 0.1, 1.0, -2.0, 25.0].map(|omega| (BarredGalaxy { omega, ..BARRED }, start));
    with_each!(scheme in [Splitting::new(2), Gauss::new(4)] {
        let ensemble = Ensemble::new(scheme, 0.05, 1.0);
        for (outcome, member) in ensemble.run(members.clone())?.iter().zip(&members) {
            let single = end(member.0.clone(), scheme, start, 0.05, 1.0)?;
            assert!(distance(&outcome.state, &single) < 1e-14, "{scheme}: {member:?}");
            assert_eq!(&ensemble.run([member.clone()])?[0], outcome);
        }
    });
    Ok(())
}
