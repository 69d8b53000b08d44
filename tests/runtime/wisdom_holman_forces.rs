//! Forces and integrals under `WisdomHolman`, against adaptive runs.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

hamiltonian! {
    /// A planet and a grain about a star. The grain loses energy to sunlight, and the planet to a gas.
    struct Dusty { eta: f64, gas: f64 }

    impl Dusty {
        fn energy(p: [Vector2<f64>; 3], q: [Vector2<f64>; 3]) -> f64 {
            let m = [1.0, 1e-40, 1e-4];
            let pairs = [(0, 1), (0, 2), (1, 2)].map(|(i, j): (usize, usize)| m[i] * m[j] / (q[i] - q[j]).norm());
            (0..3).map(|i| 0.5 * p[i].norm_squared() / m[i] - pairs[i]).sum()
        }

        #[force]
        fn drag(&self, p: [Vector2<f64>; 3], q: [Vector2<f64>; 3]) -> [Vector2<f64>; 3] {
            [Vector2::zeros(), -self.eta / (q[1] - q[0]).norm_squared() * p[1], -self.gas * p[2]]
        }

        #[integral]
        fn distance(q: [Vector2<f64>; 3]) -> f64 { (q[1] - q[0]).norm() }
    }
}

#[test]
fn wisdom_and_holman_take_forces_through_encounters() -> Outcome {
    let dusty = Dusty {
        eta: 1e-4,
        gas: 1e-3,
    };
    // The slower grain has a pericentre that no step resolves.
    let starts = [1.0, 0.3].map(|speed| State {
        p: [0.0, 1e-40 * speed, 0.6e-4].map(|p| Vector2::new(0.0, p)),
        q: [0.0, 1.0, 3.0].map(|x| Vector2::new(x, 0.0)),
    });
    let mut errors = Vec::new();
    for start in &starts {
        let exact = adapted(dusty.clone(), *start, 6.0)?;
        for (order, step) in [(2, 0.1), (2, 0.05), (4, 0.3)] {
            let mut run =
                Integrator::new(dusty.clone(), WisdomHolman::new(order, 1.0), *start, step)?;
            let slope = run.sensitivity(|own| &mut own.eta, [6.0])?[0].q[1];
            run.advance_to(6.0)?;
            let members = Ensemble::new(WisdomHolman::new(order, 1.0), step, 6.0)
                .run(starts.map(|own| (dusty.clone(), own)))?;
            let member = &members[usize::from(start != &starts[0])];
            assert!(
                (member.state.q[1] - run.state().q[1]).norm() < 1e-11
                    && (member.integrals[0].1 - run.integral("distance")?).abs() < 1e-11
            );
            let by_eta = Integrator::adaptive(dusty.clone(), *start)?
                .sensitivity(|own| &mut own.eta, [6.0])?[0]
                .q[1];
            errors.push([
                (run.state().q[1] - exact.state().q[1]).norm(),
                (run.work() / exact.work() - 1.0).abs(),
                (run.integral("distance")? - exact.integral("distance")?).abs(),
                (slope - by_eta).norm() / by_eta.norm(),
            ]);
        }
    }
    // No kick can solve for this drag.
    let stiff = Dusty {
        gas: 100.0,
        ..dusty
    };
    let last = end(
        stiff.clone(),
        WisdomHolman::new(2, 1.0),
        starts[0],
        0.1,
        0.5,
    )?;
    assert!((last.q[2] - adapted(stiff, starts[0], 0.5)?.state().q[2]).norm() < 1e-6);
    assert!(
        (0..4).all(|k| errors[0][k] < 1e-4
            && (errors[0][k] / errors[1][k] - 4.0).abs() < 0.5
            && errors[2][k] < 1e-9),
        "{errors:?}"
    );
    assert!(
        largest(errors[3..5].concat()) < 0.05 && largest(errors[5]) < 1e-5,
        "{errors:?}"
    );
    Ok(())
}
