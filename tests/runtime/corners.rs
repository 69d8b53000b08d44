//! Constraints that are not smooth, and constrained runs at their other edges.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::linkages::Rods;
use rayon::prelude::*;

use crate::common::*;

hamiltonian! {
    /// A bead on a wire with a kink, a rounded one, a stair, a joint of two parabolas and waves, all at x = 0.
    struct Wire { parts: [f64; 5] }

    impl Wire {
        fn energy(p: Vector2<f64>, q: Vector2<f64>) -> f64 {
            0.5 * p.norm_squared() + q.y
        }

        #[constraint]
        fn wire(&self, q: Vector2<f64>) -> f64 {
            let ([kink, rounded, stair, joint, waves], x) = (self.parts, q.x);
            let right = if x > 0.0 { stair + joint * x * x } else { 0.0 };
            q.y - kink * x.abs() - rounded * x.hypot(0.1) - right - waves * (1.0 - x.cos())
        }
    }
}

fn slide(
    parts: [f64; 5],
    order: usize,
    h: f64,
) -> Result<(Integrator<Wire, Rattle>, Outcome), Error> {
    let start = State {
        p: Vector2::zeros(),
        q: Vector2::x(),
    }
    .projected(&Wire { parts })?;
    let mut run = Integrator::new(Wire { parts }, Rattle::new(order), start, h)?;
    let outcome = run.advance_to(8.0_f64.copysign(h));
    Ok((run, outcome))
}

#[test]
fn a_kink_or_a_jump_of_a_constraint_ends_the_run_before_it() -> Outcome {
    for parts in [
        [0.15, 0.0, 0.0, 0.0, 0.0],
        [0.01, 0.0, 0.0, 0.0, 0.5],
        [0.0, 0.0, 1e-3, 0.0, 0.5],
    ] {
        for (order, h) in [(4, 0.0013), (2, 0.01), (2, -0.017), (8, 0.05)] {
            let (run, outcome) = slide(parts, order, h)?;
            assert!(
                outcome.is_err()
                    && (0.0..0.1).contains(&run.state().q.x)
                    && run.energy_error().abs() < 1e-4,
                "{parts:?} {run}"
            );
            assert_refused(outcome, &["kink or a jump of `wire`", "hypot"]);
        }
    }
    Ok(())
}

#[test]
fn a_rounded_corner_and_a_smooth_joint_pass() -> Outcome {
    for parts in [
        [0.0, 0.15, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, 0.5, 0.0],
        [0.0, 0.0, 0.0, 0.2, 2.0],
    ] {
        for (order, h) in [(2, 0.003), (6, 0.02)] {
            let (run, outcome) = slide(parts, order, h)?;
            outcome?;
            assert!(run.energy_error().abs() < 1e-4, "{run}");
        }
    }
    Ok(())
}

#[test]
fn a_run_takes_its_own_state_back_at_rest_and_at_the_origin() -> Outcome {
    let wire = Wire {
        parts: [0.0, 0.0, 0.0, 0.0, 0.7],
    };
    let start = State {
        p: Vector2::zeros(),
        q: Vector2::x(),
    }
    .projected(&wire)?;
    for event in [
        Event::new(|_, state: &State<Vector2<f64>>| state.p.x),
        Event::new(|_, state: &State<Vector2<f64>>| state.q.x),
    ] {
        let mut run = Integrator::new(wire.clone(), Rattle::new(4), start, 0.1)?;
        let hits = run.section(&event, 40.0)?;
        assert!(hits.len() > 5);
        hits.iter().try_for_each(|hit| run.set_state(hit.state))?;
    }
    Ok(())
}

#[test]
fn clones_of_a_long_chain_step_side_by_side() -> Outcome {
    // The kernels of so many numbers start threads of their own.
    let start = Rods::state(&vec![1.0; 70_000], &vec![0.0; 70_000]);
    let run = Integrator::new(Rods, Rattle::new(2), start, 1e-4)?;
    let step = |mut run: Integrator<Rods, Rattle>| {
        run.step()?;
        run.set_state(run.state().clone())?;
        Ok((run.multipliers("top")?, run.state().clone()))
    };
    let alone = step(run.clone())?;
    let ends: Result<Vec<_>, Error> =
        on_threads(3, || vec![run; 6].into_par_iter().map(step).collect());
    assert!(ends?.iter().all(|end| *end == alone));
    Ok(())
}
