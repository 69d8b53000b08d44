//! The journal of an ensemble, and its NumPy files.

use std::path::Path;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::journals::members_in;

use crate::common::*;

type Planet = State<[f64; 2]>;

/// Among them are one that cannot start, and one that falls into the centre.
fn members(count: u32) -> Vec<(Kepler, Planet)> {
    let mut members: Vec<_> = ellipses(count).collect();
    (members[1].1.p[0], members[4].1.p) = (f64::NAN, [0.0; 2]);
    members
}

/// It calls `at_end` whenever it asks whether a member has escaped.
fn study(at_end: &(dyn Fn() + Sync)) -> Ensemble<'_, [f64; 2], Adaptive> {
    Ensemble::adaptive(2.0)
        .sample_at([0.1, 1.5])
        .event(Event::new(|_, planet: &Planet| planet.q[0]))
        .extremes(|_, planet| planet.q[1])
        .escape_when(u64::MAX, move |_, _| {
            at_end();
            false
        })
}

/// Checks that a run with this `journal` gives the usual outcomes, and returns how many members the file has then.
fn resume(journal: &Path, count: u32) -> Result<u32, Error> {
    let outcomes = study(&|| ()).journal(journal).run(members(count))?;
    // As text, a NaN equals itself.
    assert_eq!(
        format!("{outcomes:?}"),
        format!("{:?}", study(&|| ()).run(members(count))?)
    );
    assert!(matches!(
        outcomes[1].status,
        Status::Failed(Error::InvalidStart {
            name: "p",
            index: 0,
            ..
        })
    ));
    Ok(members_in(journal))
}

#[test]
#[ignore = "another test starts it"]
fn die_at_the_twelfth_member() -> Outcome {
    let journal = std::env::var("JOURNAL").unwrap();
    let at_end = || {
        if members_in(journal.as_ref()) >= 11 {
            std::process::abort();
        }
    };
    on_threads(1, || {
        study(&at_end)
            .journal(&journal)
            .run(members(20))
            .map(|_| ())
    })
}

#[test]
fn a_killed_ensemble_resumes_without_redoing_a_member() -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let journal = folder.path().join("new/journal");
    let mut child = this_program(&[
        "--ignored",
        "--exact",
        "ensemble_files::die_at_the_twelfth_member",
    ]);
    assert!(
        !child
            .env("JOURNAL", &journal)
            .current_dir(&folder)
            .output()
            .unwrap()
            .status
            .success()
    );
    let before = std::fs::read(&journal).unwrap();
    assert_eq!(members_in(&journal), 11);
    for (count, kept) in [(20, 20), (20, 20), (6, 20), (23, 23)] {
        assert_eq!(resume(&journal, count)?, kept);
    }
    assert!(std::fs::read(&journal).unwrap().starts_with(&before));
    Ok(())
}

/// The file is what `die_at_the_twelfth_member` left.
#[test]
fn a_journal_of_the_first_format_opens() -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let journal = folder.path().join("journal");
    std::fs::copy("tests/checkpoints/version-1.journal", &journal).unwrap();
    let outcomes = study(&|| ()).journal(&journal).run(members(20))?;
    assert_eq!(members_in(&journal), 20);
    for (k, outcome) in outcomes
        .iter()
        .enumerate()
        .filter(|(k, _)| ![1, 4].contains(k))
    {
        assert!(
            gap(outcome.state.q, on_ellipse(k, 2.0)) < 1e-13,
            "{outcome:?}"
        );
        assert!(
            gap(outcome.samples[1].q, on_ellipse(k, 1.5)) < 1e-11,
            "{outcome:?}"
        );
    }
    Ok(())
}

#[test]
fn a_journal_that_is_cut_or_damaged_costs_only_work() -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let journal = folder.path().join("journal");
    resume(&journal, 6)?;
    let whole = std::fs::read(&journal).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() - 50] ^= 1;
    for bytes in [
        &whole[..5],
        &whole[..100],
        &whole[..whole.len() - 3],
        &flipped,
        &vec![0; whole.len()],
        &[&[0; 64], &whole[64..]].concat(),
        &[&whole[..64], &[0; 4096]].concat(),
    ] {
        std::fs::write(&journal, bytes).unwrap();
        resume(&journal, 6)?;
        assert_eq!(
            std::fs::metadata(&journal).unwrap().len(),
            whole.len() as u64
        );
        assert_eq!(resume(&journal, 6)?, 6);
    }
    Ok(())
}

#[test]
fn the_journal_of_another_ensemble_is_refused_and_kept() -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let journal = folder.path().join("journal");
    let ensemble = |end: f64, shift: f64| {
        (Ensemble::adaptive(end).extremes(move |_, planet: &Planet| planet.q[0] + shift))
            .journal(&journal)
    };
    ensemble(1.0, 0.0).run(ellipses(3))?;
    let before = std::fs::read(&journal).unwrap();
    assert_refused(
        ensemble(2.0, 0.0).run(ellipses(3)),
        &["its end time is 1.0", "is 2.0", "another path"],
    );
    assert_refused(
        ensemble(1.0, 0.0).sample_at([0.5]).run(ellipses(3)),
        &["sample times"],
    );
    assert_refused(
        ensemble(1.0, 0.5).run(ellipses(3)),
        &["member 0", "`extremes`"],
    );
    assert_refused(
        ensemble(1.0, 0.0).run(ellipses(4).skip(1)),
        &["member 0 has another start"],
    );
    let heavier = ellipses(3).map(|(_, start)| (Kepler { mu: 0.1 }, start));
    assert_refused(ensemble(1.0, 0.0).run(heavier), &["other parameters"]);
    assert_refused(
        ensemble(1.0, 0.0).map(ellipses(3), |_, _| Ok(())),
        &["`map`"],
    );
    ensemble(1.0, 0.0).fold(ellipses(1), (), |(), _| {
        assert_refused(
            ensemble(1.0, 0.0).run(ellipses(3)),
            &["another ensemble is writing"],
        );
    })?;
    assert_eq!(std::fs::read(&journal).unwrap(), before);

    let mut damaged = before;
    damaged[40] ^= 1;
    for (bytes, reason) in [
        (&b"my notes"[..], "no journal"),
        (&damaged, "header is damaged"),
    ] {
        std::fs::write(&journal, bytes).unwrap();
        assert_refused(ensemble(1.0, 0.0).run(ellipses(3)), &[reason]);
        assert_eq!(std::fs::read(&journal).unwrap(), bytes);
    }
    Ok(())
}

/// The header of an array, and its words of 64 bits.
fn load(path: &Path) -> (String, Vec<u64>) {
    let bytes = std::fs::read(path).unwrap();
    let (header, data) =
        bytes[10..].split_at(usize::from(u16::from_le_bytes([bytes[8], bytes[9]])));
    let words = data.as_chunks().0.iter().copied().map(u64::from_le_bytes);
    (String::from_utf8(header.to_vec()).unwrap(), words.collect())
}

#[test]
fn arrays_hold_all_that_was_asked() -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let (path, ensemble) = (folder.path().join("planets.npy"), study(&|| ()));
    ensemble.write_npy(&path, members(5))?;
    let (header, words) = load(&path);
    let fields = "[('status', '<i8'), ('t', '<f8'), ('p', '<f8', (2,)), ('q', '<f8', (2,)), ('energy_error', '<f8'), \
        ('sample_p', '<f8', (2, 2)), ('sample_q', '<f8', (2, 2)), ('min', '<f8', (1,)), ('max', '<f8', (1,))]";
    assert!(
        header.contains(fields) && header.contains("(5,)") && words.len() == 5 * 17,
        "{header}"
    );
    assert_eq!(
        Vec::from_iter(words.chunks(17).map(|row| row[0])),
        [0, 2, 0, 0, 2]
    );
    let numbers = |words: &[u64]| Vec::from_iter(words.iter().copied().map(f64::from_bits));
    let [(sin, cos), (first, second)] = [2.0_f64, 0.1].map(f64::sin_cos);
    let (third, fourth) = 1.5_f64.sin_cos();
    let circle = [
        2.0, -sin, cos, cos, sin, 0.0, -first, second, -third, fourth, second, first, fourth,
        third, 0.0, 1.0,
    ];
    assert!(
        largest(
            numbers(&words[1..17])
                .iter()
                .zip(circle)
                .map(|(a, b)| a - b)
        ) < 1e-13
    );
    let fallen = numbers(&words[4 * 17..]);
    assert!(fallen[7..9].iter().all(|x| x.is_finite()) && fallen[9..11].iter().all(|x| x.is_nan()));

    let (header, words) = load(&folder.path().join("planets.hits.npy"));
    assert!(
        header.contains(
            "[('member', '<i8'), ('event', '<i8'), ('rising', '<i8'), ('t', '<f8'), ('p'"
        )
    );
    assert!(header.contains("('lenz', '<f8')]") && words[..3] == [0, 0, 0]);
    assert!((f64::from_bits(words[3]) - std::f64::consts::FRAC_PI_2).abs() < 1e-14);

    let chaotic = Ensemble::new(Splitting::new(4), 0.1, 1.0).with_chaos();
    chaotic.write_npy(&path, ellipses(1))?;
    let ((header, words), outcome) = (load(&path), &chaotic.run(ellipses(1))?[0]);
    assert!(header.contains("('energy_error', '<f8'), ('megno', '<f8'), ('lyapunov', '<f8')]"));
    assert_eq!(
        numbers(&words[7..]),
        [outcome.megno.unwrap(), outcome.lyapunov.unwrap()]
    );
    Ok(())
}

#[test]
fn each_array_has_its_own_hits_and_no_stale_ones() -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let (at, ensemble) = (|name: &str| folder.path().join(name), study(&|| ()));
    for (name, count) in [("w0.25", 1), ("w0.5", 9), ("w0.5.old", 1), ("w0.npy", 1)] {
        ensemble.write_npy(at(name), ellipses(count))?;
    }
    let hits = |name: &str| load(&at(&format!("{name}.hits.npy"))).1;
    assert!(hits("w0.25").len() < hits("w0.5").len() && hits("w0.5.old") == hits("w0"));
    assert_refused(
        ensemble.write_npy(at("w0"), ellipses(9)),
        &["share", "w0.npy"],
    );

    Ensemble::adaptive(1.0).write_npy(at("w0.5"), ellipses(1))?;
    write_npy(at("w0.npy"), Vec::<Sample<f64>>::new())?;
    assert!(!at("w0.5.hits.npy").exists() && !at("w0.hits.npy").exists());
    assert!(at("w0.25.hits.npy").exists());

    std::fs::write(at("own.hits.npy"), [b'x'; 100]).unwrap();
    Ensemble::adaptive(1.0).write_npy(at("own.npy"), ellipses(1))?;
    assert!(at("own.hits.npy").exists());
    Ok(())
}

#[test]
fn an_array_keeps_the_members_before_one_of_another_size() {
    let folder = tempfile::tempdir().unwrap();
    let (path, ensemble) = (
        folder.path().join("chains.npy"),
        Ensemble::new(Gauss::new(6), 0.1, 0.2),
    );
    let chains = || [5, 5, 9].map(|sites| (Chain { stiffness: 1.0 }, Chain::ragged(sites)));
    assert_refused(
        ensemble.write_npy(&path, chains()),
        &["member 2 has 9", "room for 5"],
    );
    let (header, words) = load(&path);
    assert!(header.contains("(2,)") && words.len() == 2 * 13);
    assert_refused(
        ensemble.write_npy(path.join("below a file.npy"), chains()),
        &["cannot write"],
    );
}
