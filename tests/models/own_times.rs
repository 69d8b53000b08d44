//! Members of an ensemble that have their own start and end, against exact solutions.

use hamiltonian_runtime::Outcome;
use hamiltonian_runtime::prelude::*;

use crate::is_refused;

hamiltonian! {
    struct Spring;
    struct Driven;

    impl Spring {
        fn energy(&self, p: f64, q: f64) -> f64 { 0.5 * (p * p + q * q) }

        #[time_scale]
        fn pace(&self, q: f64) -> f64 { 1.0 + 0.1 * q * q }
    }

    impl Driven {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 { 0.5 * (p * p + q * q) - q * t }
    }
}

const MEMBERS: usize = 100;
const START: State<f64> = State { p: 0.0, q: 1.0 };

fn start(k: usize) -> f64 {
    0.37 * k as f64 - 20.0
}

/// Some members go backwards, and one stays.
fn end(k: usize) -> f64 {
    start(k) + 0.53 * (k % 41) as f64 - 0.53 * 9.0
}

/// The q of member `k` at `t`, under the force `drive`·t.
fn exact(drive: f64, k: usize, t: f64) -> f64 {
    let (sin, cos) = (t - start(k)).sin_cos();
    drive * (t - sin) + (1.0 - drive * start(k)) * cos
}

#[track_caller]
fn check(outcomes: &[Outcome<f64>], drive: f64, end: impl Fn(usize) -> f64, times: &[f64]) {
    assert_eq!(outcomes.len(), MEMBERS);
    for (k, outcome) in outcomes.iter().enumerate() {
        assert_eq!((&outcome.status, outcome.time), (&Status::Finished, end(k)));
        assert!(
            (outcome.state.q - exact(drive, k, end(k))).abs() < 1e-10,
            "{k}"
        );
        let inside = Vec::from_iter(
            times
                .iter()
                .filter(|&&t| (t - start(k)) * (end(k) - t) >= 0.0),
        );
        assert_eq!(outcome.samples.len(), inside.len());
        for (place, (sample, &t)) in
            (outcome.first_sample..).zip(outcome.samples.iter().zip(inside))
        {
            assert!(
                times[place] == t && (sample.q - exact(drive, k, t)).abs() < 1e-10,
                "{k} {t}"
            );
        }
    }
}

#[test]
fn each_kind_of_step_keeps_to_them() -> Result<(), Error> {
    let (springs, driven) = (
        vec![(Spring, START); MEMBERS],
        vec![(Driven, START); MEMBERS],
    );
    let adaptive = || {
        Ensemble::adaptive(f64::NAN)
            .start_times(start)
            .end_times(end)
    };
    let fixed = || {
        Ensemble::new(Gauss::new(8), 0.07, 0.0)
            .start_times(start)
            .end_times(end)
    };
    let variable = || {
        Ensemble::with_variable_steps(Gauss::new(8), 0.07, 0.0)
            .start_times(start)
            .end_times(end)
    };
    check(&adaptive().run(driven.clone())?, 1.0, end, &[]);
    check(&fixed().run(driven)?, 1.0, end, &[]);
    check(&fixed().run(springs.clone())?, 0.0, end, &[]);
    check(&variable().run(springs.clone())?, 0.0, end, &[]);

    let zero = || Event::new(|_, state: &State<f64>| state.q);
    let watched = [
        adaptive().event(zero()).run(springs.clone())?,
        fixed().event(zero()).run(springs.clone())?,
        variable().event(zero()).run(springs.clone())?,
    ];
    for (k, outcome) in watched
        .iter()
        .flat_map(|outcomes| outcomes.iter().enumerate())
    {
        let zeros = ((end(k) - start(k)).abs() / std::f64::consts::PI).round();
        assert_eq!(outcome.hits.len(), zeros as usize, "{k}");
        assert!(
            outcome
                .hits
                .iter()
                .all(|hit| exact(0.0, k, hit.sample.time).abs() < 1e-10)
        );
    }
    let times = fixed().map(springs, |run, end| Ok((run.time(), end)))?;
    assert_eq!(times[7], Ok((start(7), end(7))));
    Ok(())
}

#[test]
fn a_member_has_the_samples_of_its_own_time() -> Result<(), Error> {
    let springs = vec![(Spring, START); MEMBERS];
    let rising = [-30.0, -20.0, -3.3, 0.0, 9.0, 17.0, 25.0];
    for (end, times) in [(17.0, rising), (-21.0, rising.map(|t| -t))] {
        let adaptive = Ensemble::adaptive(end).start_times(start).sample_at(times);
        check(&adaptive.run(springs.clone())?, 0.0, |_| end, &times);
        let fixed = Ensemble::new(Gauss::new(8), 0.1, end)
            .start_times(start)
            .sample_at(times);
        check(&fixed.run(springs.clone())?, 0.0, |_| end, &times);
    }
    let backwards = Ensemble::adaptive(-21.0)
        .start_times(start)
        .sample_at(rising);
    is_refused(
        backwards.run(springs.clone()),
        "the sample times go the other way",
    );
    let unordered = Ensemble::adaptive(20.0)
        .start_times(start)
        .sample_at([0.0, 2.0, 1.0]);
    is_refused(unordered.run(springs.clone()), "give times in order");
    let lost = Ensemble::adaptive(1.0).start_times(|k| if k == 3 { f64::NAN } else { 0.0 });
    is_refused(lost.run(springs), "the member = 3");
    Ok(())
}

#[test]
fn files_know_the_times() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let [journal, array] = ["journal", "npy"].map(|name| folder.path().join(name));
    let ensemble = |shift: f64| {
        Ensemble::adaptive(3.0)
            .start_times(move |k| k as f64 + shift)
            .sample_at([0.5, 3.0])
            .journal(&journal)
    };
    let springs = vec![(Spring, START); 2];
    let first = ensemble(0.0).run(springs.clone())?;
    assert_eq!(
        (first[1].first_sample, &first),
        (1, &ensemble(0.0).run(springs.clone())?)
    );
    is_refused(ensemble(0.1).run(springs.clone()), "other times");

    ensemble(0.0).write_npy(&array, springs)?;
    let bytes = std::fs::read(array).unwrap();
    let last_q = Vec::from_iter(
        bytes
            .as_rchunks()
            .1
            .iter()
            .rev()
            .take(2)
            .map(|&word| f64::from_le_bytes(word)),
    );
    assert!((last_q[0] - 2_f64.cos()).abs() < 1e-14 && last_q[1].is_nan());
    Ok(())
}
