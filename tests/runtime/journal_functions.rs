//! A journal gives no outcome of other closures, or of another function that H calls from outside.

use std::sync::RwLock;
use std::sync::atomic::{AtomicU32, Ordering};

use hamiltonian_runtime::prelude::*;

use crate::common::*;

type Point = State<f64>;

/// Oscillators that pass q = 0 at the start and at t = 2π. The amplitudes rise to 1, but that of member 77 is 1.5.
fn swings() -> impl Iterator<Item = (Oscillator, Point)> {
    let amplitude = |k: u32| {
        if k == 77 {
            1.5
        } else {
            f64::from(k + 1) / 80.0
        }
    };
    (0..80).map(move |k| {
        (
            OSCILLATOR,
            State {
                p: amplitude(k),
                q: 0.0,
            },
        )
    })
}

/// Checks that the journal of the ensemble with the `old` number serves it again, and is refused with the `new` one.
#[track_caller]
fn assert_noticed<'a, S: Scheme>(
    [old, new]: [f64; 2],
    ensemble: impl Fn(f64) -> Ensemble<'a, f64, S>,
) {
    let folder = tempfile::tempdir().unwrap();
    let journal = folder.path().join("journal");
    let run = |number: f64| ensemble(number).journal(&journal).run(swings());
    let (outcomes, before) = (run(old), std::fs::read(&journal).unwrap());
    assert_eq!(outcomes, ensemble(old).run(swings()));
    assert_eq!(outcomes, run(old));
    assert_refused(run(new), &["a function gave other values", "another path"]);
    assert_eq!(std::fs::read(&journal).unwrap(), before);
}

fn assert_closures_noticed<'a, S: Scheme>(plain: impl Fn() -> Ensemble<'a, f64, S>) {
    // Many members differ, or only one, which starts and ends far from the limit, or hardly any.
    for limits in [
        [0.5, 2.0],
        [2.0, 0.5],
        [2.0, 1.2],
        [1.2, 2.0],
        [0.5, 0.500001],
    ] {
        assert_noticed(limits, |limit| {
            plain().escape_when(1, move |_, z| z.q.abs() > limit)
        });
    }
    assert_noticed([2.0, 1.2], |limit| {
        plain().escape_when(1, move |_, z| z.q < -limit)
    });
    assert_noticed([2.0, 1.2], |limit| {
        plain().extremes(move |_, z| z.q.min(limit))
    });
    assert_noticed([2.0, 1.2], |limit| {
        plain().event(Event::new(move |_, z: &Point| (z.q - limit).max(-0.5)))
    });
    // Only member 77 meets this wall.
    assert_noticed([1.0, 0.999], |elasticity| {
        let wall = Event::new(|_, z: &Point| z.q - 1.2).rising();
        plain().event(wall.then(move |_, z| z.p *= -elasticity))
    });
}

#[test]
fn other_closures_are_refused() {
    let end = std::f64::consts::TAU;
    assert_closures_noticed(|| Ensemble::adaptive(end).options(Options::new().max_step(0.5)));
    assert_closures_noticed(|| Ensemble::new(Splitting::new(4), 0.1, end));
    // No orbit is at its outermost in this short while.
    assert_noticed([0.0, 0.1], |length| {
        Ensemble::new(Splitting::new(4), 0.1, end)
            .escape_when(1, move |t, _| (2.25..2.25 + length).contains(&t))
    });
}

#[test]
fn the_check_takes_no_steps() -> Outcome {
    let (folder, calls) = (tempfile::tempdir().unwrap(), AtomicU32::new(0));
    let ensemble = Ensemble::new(Splitting::new(4), 0.01, 30.0)
        .escape_when(1, |_, _| calls.fetch_add(1, Ordering::Relaxed) == u32::MAX)
        .journal(folder.path().join("journal"));
    ensemble.run(swings())?;
    assert!(calls.swap(0, Ordering::Relaxed) > 80 * 3000);
    ensemble.run(swings())?;
    assert!(calls.load(Ordering::Relaxed) < 4 * 3000);
    Ok(())
}

/// Where the wall begins, where it is undefined, and the stiffness. They stand for edits of the program.
static EDITS: RwLock<[f64; 3]> = RwLock::new([0.0; 3]);

fn depth(q: f64) -> f64 {
    let [wall, edge, _] = *EDITS.read().unwrap();
    if q > edge {
        f64::NAN
    } else {
        (q - wall).max(0.0)
    }
}

fn wall(order: f64, q: f64) -> f64 {
    depth(q).powf(order)
}

fn stiffness(scale: f64) -> f64 {
    scale * EDITS.read().unwrap()[2]
}

hamiltonian! {
    struct Walled { scale: f64 }

    #[derivative(of = wall, by = q)]
    fn wall_slope(order: f64, q: f64) -> f64 {
        order * wall(order - 1.0, q)
    }

    impl Walled {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * (p * p + stiffness(self.scale) * q * q) + wall(6.0, q)
        }
    }
}

#[test]
fn other_functions_from_outside_are_refused_or_run() -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let run = |edits: [f64; 3], name: &str| {
        *EDITS.write().unwrap() = edits;
        let members = swings().map(|(_, start)| (Walled { scale: 1.0 }, start));
        let ensemble = Ensemble::new(Splitting::new(4), 0.1, std::f64::consts::TAU);
        ensemble.journal(folder.path().join(name)).run(members)
    };
    let outcomes = run([2.0, 9.0, 1.0], "first")?;
    assert_eq!(run([2.0, 9.0, 1.0], "first")?, outcomes);
    assert_refused(
        run([1.2, 9.0, 1.0], "first"),
        &["member 77", "from outside"],
    );
    assert_refused(run([2.0, 9.0, 1.1], "first"), &["other parameters"]);

    let failed = run([2.0, 1.2, 1.0], "second")?;
    assert!(matches!(failed[77].status, Status::Failed(_)));
    assert_eq!(run([2.0, 9.0, 1.0], "second")?, outcomes);
    Ok(())
}

/// Its records have no readings, and only their ends tell.
#[test]
fn a_journal_of_the_first_format_is_refused_for_another_escape() {
    let folder = tempfile::tempdir().unwrap();
    let journal = folder.path().join("journal");
    std::fs::copy("tests/checkpoints/e4c4b53/fixed.journal", &journal).unwrap();
    let ensemble = Ensemble::new(Splitting::new(4), 0.02, 4.0)
        .with_chaos()
        .escape_when(u64::MAX, |_, planet: &State<[f64; 2]>| planet.q[0] < -1.0);
    let planets = (0..40).map(|k| (Kepler { mu: 0.0 }, Kepler::pericentre(0.01 * f64::from(k))));
    assert_refused(ensemble.journal(journal).run(planets), &["`escape_when`"]);
}
