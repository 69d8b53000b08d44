//! The loops with inlined kernels, against the same with called or interpreted ones. Of all debug builds only this one has them.

use std::sync::Arc;

use super::source;
use crate::driver::{Run, Steps};
use crate::prelude::*;

const END: f64 = 1.03;

/// The end of an orbit, which passes one point between the steps on its way.
fn by_calls<H: Hamiltonian>(
    system: &H,
    scheme: AnyScheme,
    mut state: State<H::Coordinates>,
    steps: Steps,
) -> Result<Vec<f64>, Error> {
    let source = source::<H, ()>(Arc::new(system.clone()));
    let mut run = Run::new(source, scheme, state.point(), steps, Options::new())?;
    for time in [0.5 * END, END] {
        run.advance(state.blocks_mut(), time, u64::MAX)?;
    }
    Ok(state.point().to_flat())
}

#[track_caller]
fn assert_same(what: &dyn std::fmt::Debug, found: &[f64], expected: &[f64]) {
    let is_same = (found.iter().zip(expected)).all(|(a, b)| (a - b).abs() < 1e-12);
    assert!(is_same, "{what:?}: {found:?} and {expected:?}");
}

fn agree<H: Hamiltonian, S: Scheme>(
    system: &H,
    schemes: &[S],
    start: &State<H::Coordinates>,
) -> Result<(), Error> {
    for scheme in schemes {
        let is_adaptive = matches!(scheme.to_any(), AnyScheme::Adaptive(_));
        let steps = if is_adaptive {
            Steps::Own
        } else {
            Steps::Fixed(0.05)
        };
        let mut run = Integrator::start(
            system.clone(),
            scheme.clone(),
            start.clone(),
            steps,
            Options::new(),
        )?;
        let plan = run.plan().to_string();
        assert_eq!(
            plan.contains("inlined"),
            crate::arithmetic::Level::usable().has_lanes(),
            "{plan}"
        );
        run.advance_to(0.5 * END)?;
        run.advance_to(END)?;
        let expected = by_calls(system, scheme.to_any(), start.clone(), steps)?;
        assert_same(scheme, &run.state().point().to_flat(), &expected);
    }
    Ok(())
}

#[test]
fn a_separable_system_with_a_special_point_at_its_start() -> Result<(), Error> {
    let system = &hamiltonian!(|p: [f64; 2], q: [f64; 2], t: f64| {
        0.5 * p[0] * p[0] + 0.3 * p[1] * p[1] + q[0].hypot(q[1]).powi(3) + q[0] * t
    });
    let start = &State {
        p: [0.3, 0.5],
        q: [0.0; 2],
    };
    agree(system, &[Adaptive], start)?;
    agree(system, &[16, 32].map(Gauss::new), start)?;
    agree(system, &[2, 6].map(Splitting::new), start)?;
    agree(
        system,
        &[1, 2].map(|order| Generating::new(order, 0.3)),
        start,
    )
}

#[test]
fn the_schemes_of_the_paper() -> Result<(), Error> {
    let system = &hamiltonian!(|p: f64, q: f64| 0.5 * p * p + 0.25 * q.powi(4));
    let start = &State { p: 0.3, q: 1.0 };
    agree(system, &[Generating::new(3, 0.3)], start)?;
    agree(
        system,
        &[2, 6].map(|order| Composition::new(order, 0.3)),
        start,
    )?;
    agree(
        system,
        &[Equip::new(1), Equip::new(4), Equip::gauss(8)],
        start,
    )
}

#[test]
fn a_rotating_frame_on_slices() -> Result<(), Error> {
    let system = &hamiltonian!(|p: &[f64], q: &[f64]| {
        0.5 * (p[0] * p[0] + p[1] * p[1]) - q[0] * p[1] + q[1] * p[0] + q[0].ln() + q[1].powi(4)
    });
    let start = &State {
        p: vec![0.3, 0.5],
        q: vec![2.0, 0.1],
    };
    agree(system, &[Gauss::new(16)], start)?;
    agree(system, &[Splitting::new(4)], start)
}

#[test]
fn members_of_any_hamiltonian() -> Result<(), Error> {
    let system = hamiltonian!(|p: f64, q: f64| 0.5 * (1.0 + p * p) * (1.0 + q * q));
    let starts = Vec::from_iter((0..9).map(|k| State {
        p: 0.1 * f64::from(k),
        q: 0.4,
    }));
    let members = || starts.iter().map(|&start| (system.clone(), start));
    let ensembles = [
        Ensemble::new(Gauss::new(16), 0.05, END).run(members())?,
        Ensemble::adaptive(END).run(members())?,
    ];
    for (outcome, &start) in ensembles
        .iter()
        .flat_map(|outcomes| outcomes.iter().zip(&starts))
    {
        let expected = by_calls(&system, Adaptive.into(), start, Steps::Own)?;
        assert_same(&start, &outcome.state.point().to_flat(), &expected);
    }
    Ok(())
}
