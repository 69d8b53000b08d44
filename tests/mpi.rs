//! Ensembles over MPI, on this machine. Each test starts this program under `mpirun`, where [`rank`] plays a scene.

use std::path::Path;
use std::process::Output;
use std::sync::atomic::{AtomicU32, Ordering};

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::journals::members_in;
use hamiltonian_workspace::problems::Oscillator;
use hamiltonian_workspace::ranks::mpirun;

const MEMBERS: u32 = 300;

/// Of unequal cost, and with some that cannot start.
fn members(count: u32) -> impl Iterator<Item = (Oscillator, State<f64>)> {
    (0..count).map(|k| {
        let omega = if k % 50 == 7 {
            f64::NAN
        } else {
            1.2_f64.powi(k as i32 % 13)
        };
        (
            Oscillator { omega },
            State {
                p: f64::from(k),
                q: 1.0,
            },
        )
    })
}

/// It calls `at_end` for each member that it has run: once, and again for a journal.
fn ensemble(end: f64, at_end: &(dyn Fn() + Sync)) -> Ensemble<'_, f64, Adaptive> {
    Ensemble::adaptive(end)
        .sample_at([0.5, 1.0])
        .event(Event::new(|_, state: &State<f64>| state.q).rising())
        .extremes(|_, state| state.q)
        .escape_when(u64::MAX, move |t, _| {
            (t == end).then(at_end);
            false
        })
}

#[test]
#[ignore = "the other tests start it"]
fn rank() -> Result<(), Error> {
    let (scene, ranks) = (std::env::var("SCENE").unwrap(), Mpi::start()?);
    let refusal = || Mpi::start().unwrap_err().to_string();
    for refusal in [refusal(), std::thread::spawn(refusal).join().unwrap()] {
        assert!(refusal.contains("exists already"), "{refusal}");
    }
    let (is_odd_one, ended) = (ranks.rank() == 1, AtomicU32::new(0));
    let at_end = || match (&*scene, ended.fetch_add(1, Ordering::Relaxed)) {
        ("killed", 40) if is_odd_one => {
            let pid = std::process::id().to_string();
            _ = std::process::Command::new("sh")
                .args(["-c", "kill -9 $0", &pid])
                .status();
        }
        ("panic", 5) if is_odd_one => panic!("a closure has panicked"),
        _ => std::thread::sleep(std::time::Duration::from_millis(3)),
    };
    let end = if is_odd_one && scene == "other end" {
        2.5
    } else {
        2.0
    };
    let shift = f64::from(is_odd_one && scene == "other members");
    let own = || {
        members(MEMBERS).map(|(system, start)| {
            (
                system,
                State {
                    q: start.q + shift,
                    ..start
                },
            )
        })
    };
    let mut ensemble = ensemble(end, &at_end);
    if scene != "plain" {
        ensemble = ensemble.journal("journal");
    }
    if is_odd_one && scene == "early end" {
        return Ok(());
    }
    let outcomes = ranks.run(&ensemble, own()).inspect_err(|error| {
        std::fs::write(format!("error {}", ranks.rank()), error.to_string()).unwrap();
    });
    let Ok(outcomes) = outcomes else {
        return Ok(());
    };
    assert_eq!(outcomes.is_some(), ranks.rank() == 0);
    if let Some(outcomes) = outcomes {
        std::fs::write("outcomes", format!("{outcomes:?}")).unwrap();
    }
    ranks.write_npy(&ensemble, "outcomes.npy", own())?;
    std::fs::write(format!("ended {}", ranks.rank()), format!("{ended:?}")).unwrap();
    Ok(())
}

/// A program that starts and ends MPI itself.
#[test]
#[ignore = "another test starts it"]
fn own_start() -> Result<(), Error> {
    let universe = mpi::initialize_with_threading(mpi::Threading::Funneled);
    let foreign = std::thread::spawn(|| Mpi::start().unwrap_err().to_string());
    assert!(foreign.join().unwrap().contains("on that thread"));
    drop(Mpi::start()?);
    let (ranks, ensemble) = (Mpi::start()?, Ensemble::adaptive(1.0));
    ranks.run(&ensemble, members(3))?;
    drop(universe);
    let error = ranks.run(&ensemble, members(3)).unwrap_err();
    drop(ranks);
    assert!(error.to_string().contains("ended") && Mpi::start().unwrap_err() == error);
    Ok(())
}

#[test]
fn a_wrong_start_is_an_error() {
    let mut command = mpirun(2);
    let output = command.args(["--exact", "own_start", "--ignored"]).output();
    assert!(output.as_ref().unwrap().status.success(), "{output:?}");
}

fn play(scene: &str, ranks: usize, folder: &Path) -> Output {
    let (mut command, test) = (
        mpirun(ranks),
        ["--exact", "rank", "--ignored", "--nocapture"],
    );
    command.args(test);
    if let Some(level) = scene.strip_prefix("one more with ") {
        command.args([":", "-n", "1", "env", &format!("HAMILTONIAN_SIMD={level}")]);
        command.arg(std::env::current_exe().unwrap()).args(test);
    }
    command
        .env("SCENE", scene)
        .env("MPIEXEC_TIMEOUT", "120")
        .env("RAYON_NUM_THREADS", "2");
    command.current_dir(folder).output().expect("mpirun")
}

fn text(folder: &Path, name: &str) -> String {
    std::fs::read_to_string(folder.join(name)).unwrap_or_else(|_| panic!("no file {name}"))
}

/// Plays a run to its end, checks it against one process, and returns the members that each rank has run.
fn play_to_the_end(scene: &str, ranks: usize, folder: &Path) -> Vec<u32> {
    let output = play(scene, ranks, folder);
    assert!(output.status.success(), "{output:?}");
    let (alone, npy) = (ensemble(2.0, &|| ()), folder.join("alone.npy"));
    assert_eq!(
        text(folder, "outcomes"),
        format!("{:?}", alone.run(members(MEMBERS)).unwrap())
    );
    alone.write_npy(&npy, members(MEMBERS)).unwrap();
    for ending in ["npy", "hits.npy"] {
        let [theirs, own] = [folder.join("outcomes"), npy.clone()]
            .map(|path| std::fs::read(path.with_extension(ending)));
        assert_eq!(theirs.unwrap(), own.unwrap());
    }
    (0..ranks)
        .map(|rank| text(folder, &format!("ended {rank}")).parse().unwrap())
        .collect()
}

#[test]
fn ranks_share_the_members_and_give_the_results_of_one_process() {
    for ranks in [1, 3] {
        let ended = play_to_the_end("plain", ranks, tempfile::tempdir().unwrap().path());
        assert_eq!(ended.iter().sum::<u32>(), 2 * (MEMBERS - 6));
        assert!(ended.iter().all(|ended| *ended > 0), "{ended:?}");
    }
}

#[test]
fn a_killed_rank_ends_the_job_which_can_be_resumed() {
    for ranks in [1, 3] {
        let folder = tempfile::tempdir().unwrap();
        let output = play("killed", 3, folder.path());
        assert_eq!(output.status.code(), Some(128 + 9), "{output:?}");
        assert!(!folder.path().join("outcomes").exists());
        let journal = folder.path().join("journal");
        let before = std::fs::read(&journal).unwrap();
        assert!((10..MEMBERS).contains(&members_in(&journal)));
        play_to_the_end("resumed", ranks, folder.path());
        assert_eq!(members_in(&journal), MEMBERS);
        // A kill may have cut the last record.
        assert!(
            std::fs::read(&journal)
                .unwrap()
                .starts_with(&before[..before.len() / 2])
        );
    }
}

#[test]
fn a_panic_ends_the_job() {
    let output = play("panic", 3, tempfile::tempdir().unwrap().path());
    assert_eq!(output.status.code(), Some(101), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("a closure has panicked"));
}

#[test]
fn every_rank_learns_of_a_mistake() {
    for (scene, message) in [
        ("other end", "the rank that differs = 1"),
        ("other members", "rank 1 has not the same one"),
        ("early end", "the rank that has ended = 1"),
        ("bad journal", "it is no journal"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        if scene == "bad journal" {
            std::fs::write(folder.path().join("journal"), "notes").unwrap();
        }
        let output = play(scene, 3, folder.path());
        assert!(output.status.success(), "{output:?}");
        for rank in [0, 2] {
            let error = text(folder.path(), &format!("error {rank}"));
            assert!(error.contains(message), "{scene}: {error}");
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn ranks_with_other_instructions_are_refused() {
    if !(is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")) {
        return;
    }
    let is_portable = std::env::var("HAMILTONIAN_SIMD").is_ok_and(|level| level == "portable");
    let other = if is_portable { "avx2" } else { "portable" };
    let folder = tempfile::tempdir().unwrap();
    let output = play(&format!("one more with {other}"), 2, folder.path());
    assert!(output.status.success(), "{output:?}");
    for rank in 0..3 {
        let error = text(folder.path(), &format!("error {rank}"));
        assert!(
            error.contains("= 2") && error.contains("-x HAMILTONIAN_SIMD=portable"),
            "{error}"
        );
    }
}
