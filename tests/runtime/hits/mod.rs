//! That no hit is lost, repeated or made up. The times are those of free flight, free fall and Kepler's ellipses.

use fastrand::Rng;
use hamiltonian_runtime::prelude::*;

use crate::common::*;

hamiltonian! {
    /// Two balls on lines, or one in a plane.
    struct Flight {
        gravity: f64,
    }

    impl Flight {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            0.5 * (p[0] * p[0] + p[1] * p[1]) + self.gravity * (q[0] + q[1])
        }

        #[time_scale]
        fn pace(&self, p: [f64; 2]) -> f64 {
            1.0 + 0.01 * p[0] * p[0]
        }
    }
}

type Point = State<[f64; 2]>;
type Events = Vec<Event<'static, [f64; 2]>>;

const FREE: Flight = Flight { gravity: 0.0 };
const FALL: Flight = Flight { gravity: 2.0 };
const ALONG_X: Point = State {
    p: [1.0, 0.0],
    q: [0.0, 1.0],
};
/// The cases of each property test.
const CASES: u64 = 12;

/// Runs the body with an adaptive run, and with fixed and variable steps of `step`.
macro_rules! with_each_run {
    ($run:ident of $system:expr, $start:expr, $step:expr, $body:block) => {{
        let mut $run = Integrator::adaptive($system, $start)?;
        $body
        let (gauss, options) = (Gauss::new(16), Options::new());
        for mut $run in [
            Integrator::new($system, gauss, $start, $step)?,
            Integrator::with_variable_steps($system, gauss, $start, $step, options)?,
        ] $body
    }};
}

/// The same with ensembles.
macro_rules! with_each_ensemble {
    ($ensemble:ident to $end:expr, $step:expr, $body:block) => {
        with_each!($ensemble in [
            Ensemble::adaptive($end),
            Ensemble::new(Gauss::new(16), $step, $end),
            Ensemble::with_variable_steps(Gauss::new(16), $step, $end),
        ] $body);
    };
}

mod meetings;
mod targets;

/// The event and the time of each hit.
fn hits<H: Hamiltonian, S>(
    run: &mut Integrator<H, S>,
    events: &[Event<'_, H::Coordinates>],
    end: f64,
) -> Result<Vec<(usize, f64)>, Error> {
    (run.events(events, end))
        .map(|hit| hit.map(|hit| (hit.event, hit.sample.time)))
        .collect()
}

#[track_caller]
fn assert_hits(found: &[(usize, f64)], expected: &[(usize, f64)], tolerance: f64, case: &str) {
    let sorted = |hits: &[(usize, f64)]| {
        let mut hits = hits.to_vec();
        hits.sort_by_key(|hit| hit.0);
        hits
    };
    let agree =
        |(a, b): (&(usize, f64), (usize, f64))| a.0 == b.0 && (a.1 - b.1).abs() <= tolerance;
    assert!(
        found.len() == expected.len() && sorted(found).iter().zip(sorted(expected)).all(agree),
        "{case}: {found:?}, not {expected:?}"
    );
}

fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}
