//! Events and extremes within the close encounters of `WisdomHolman`.

use hamiltonian_runtime::prelude::*;
use models::{Gravity, GravityState};

use crate::common::{Outcome, adapted};

/// A comet that is nearest to a planet at the `time`, at the distance 1e-4.
fn flyby(time: f64) -> Result<(Gravity, GravityState), Error> {
    let (gravity, (sin, cos)) = (Gravity::new(1.0, [1.0, 1e-3, 0.0]), (7.0 * time).sin_cos());
    let q = [
        Vector3::zeros(),
        Vector3::x(),
        Vector3::x() + 1e-4 * Vector3::new(cos, sin, 0.0),
    ];
    let v = [
        Vector3::zeros(),
        Vector3::y(),
        Vector3::y() + 20.2_f64.sqrt() * Vector3::new(-sin, cos, 0.0),
    ];
    let start = adapted(gravity.clone(), gravity.state(&q, &v)?, -time)?
        .state()
        .clone();
    Ok((gravity, start))
}

#[test]
fn a_close_pass_within_a_step_is_found() -> Outcome {
    let times = Vec::from_iter((0..12).map(|k| 0.5 + 0.061 * f64::from(k)));
    let members = times
        .iter()
        .map(|&time| flyby(time))
        .collect::<Result<Vec<_>, _>>()?;
    let distance = |_, state: &GravityState| (state.q[2] - state.q[1]).norm();
    let contact = || Event::new(move |t, state| distance(t, state) - 5e-4).falling();
    let scheme = WisdomHolman::new(4, 1.0);
    let outcomes = Ensemble::new(scheme, 0.8, 1.6)
        .event(contact())
        .extremes(distance)
        .run(members.clone())?;
    for ((time, (gravity, start)), outcome) in times.into_iter().zip(members).zip(outcomes) {
        let hits = Integrator::new(gravity, scheme, start, 0.8)?.section(&contact(), 1.6)?;
        assert_eq!((hits.len(), outcome.hits.len()), (1, 1), "at {time}");
        assert!(
            (hits[0].time - time).abs() < 5e-4
                && (outcome.extremes[0].min / 1e-4 - 1.0).abs() < 0.01,
            "at {time}"
        );
    }
    Ok(())
}
