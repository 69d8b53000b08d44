//! Checkpoints.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

use std::fs;
use std::path::Path;

/// Written by the first release, from `planet(Gauss::new(8))` at t = 10.03.
const VERSION_1: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/checkpoints/version-1.json"
);

fn planet<S: Scheme>(scheme: S) -> Result<Integrator<Kepler, S>, Error> {
    Integrator::new(Kepler { mu: 0.0075 }, scheme, Kepler::pericentre(0.6), 0.05)
}

fn check_resume<H: Hamiltonian, S: Scheme>(
    make: impl Fn() -> Result<Integrator<H, S>, Error>,
) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut first, mut second) = (folder.path().join("run.json"), make()?, make()?);
    first.advance_to(1.03)?;
    first.save_checkpoint(&path)?;
    second.advance_to(-0.5)?;
    second.load_checkpoint(&path)?;
    assert_eq!(first.sample(), second.sample());
    first.advance_to(3.0)?;
    second.advance_to(3.0)?;
    assert_eq!(
        (first.sample(), first.statistics()),
        (second.sample(), second.statistics()),
        "{first}"
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    Ok(())
}

#[test]
fn a_resumed_run_continues_bit_for_bit() -> Outcome {
    with_all_schemes!(scheme {
        check_resume(|| planet(scheme.to_owned()))?;
    });
    check_resume(|| chain(523))?;
    check_resume(|| {
        Integrator::with_variable_steps(
            Kepler { mu: 0.0 },
            Gauss::new(8),
            Kepler::pericentre(0.9),
            0.1,
            Options::new(),
        )
    })?;
    check_resume(|| {
        Integrator::with_options(
            DrivenPendulum,
            Splitting::new(4),
            RELEASED,
            0.1,
            Options::new().start_time(0.37),
        )
    })
}

#[test]
fn the_committed_sample_opens() -> Outcome {
    let reference = trajectory("perturbed_kepler", [0.0; 2]);
    let mut run = planet(Gauss::new(8))?;
    run.load_checkpoint(VERSION_1)?;
    assert_eq!((run.time(), run.statistics().steps), (10.03, 200));
    run.advance_to(reference.time)?;
    assert!(reference.error(run.state()) < 1e-6);
    assert!(
        distance(
            run.state(),
            &end(
                Kepler { mu: 0.0075 },
                Gauss::new(8),
                reference.start,
                0.05,
                reference.time
            )?
        ) < 1e-11
    );
    Ok(())
}

#[test]
fn another_run_is_refused() -> Outcome {
    let start = Kepler::pericentre(0.6);
    assert_refused(
        planet(Gauss::new(6))?.load_checkpoint(VERSION_1),
        &["Gauss::new(8)", "Gauss::new(6)"],
    );
    assert_refused(
        Integrator::new(Pendulum, Gauss::new(8), RELEASED, 0.05)?.load_checkpoint(VERSION_1),
        &["Kepler", "Pendulum"],
    );
    assert_refused(
        Integrator::new(Kepler { mu: 0.0076 }, Gauss::new(8), start, 0.05)?
            .load_checkpoint(VERSION_1),
        &["other parameters"],
    );
    assert_refused(
        Integrator::new(Kepler { mu: 0.0075 }, Gauss::new(8), start, 0.1)?
            .load_checkpoint(VERSION_1),
        &["step is 0.05"],
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.json");
    chain(5)?.save_checkpoint(&path)?;
    assert_refused(
        chain(6)?.load_checkpoint(&path),
        &["degrees of freedom is 5", "6"],
    );
    Ok(())
}

#[test]
fn a_damaged_or_newer_file_is_refused_and_changes_nothing() -> Outcome {
    let (folder, text, mut run) = (
        tempfile::tempdir().unwrap(),
        fs::read_to_string(VERSION_1).unwrap(),
        planet(Gauss::new(8))?,
    );
    let path = folder.path().join("run.json");
    assert_refused(run.load_checkpoint(&path), &["cannot read", "run.json"]);
    let mut refuse = |text: &str, part: &str| {
        fs::write(&path, text).unwrap();
        assert_refused(run.load_checkpoint(&path), &[part]);
    };
    for length in (0..text.trim_end().len()).step_by(37) {
        refuse(&text[..length], "cut short");
    }
    refuse(&text.replace("\"version\":1", "\"version\":2"), "upgrade");
    refuse(&text.replace("\"index\":200", "\"index\":201"), "damaged");
    refuse(&text.replace("\"carry\":[", "\"carry\":[0.0,"), "damaged");
    refuse(
        &text.replace("[0.0,2.0,0.4,0.0]", "[0.0,2.1,0.4,0.0]"),
        "damaged",
    );
    let mut file: serde_json::Value = serde_json::from_str(&text).unwrap();
    file["carry"][0] = 1e-7.into();
    refuse(&file.to_string(), "damaged");
    refuse(&"[".repeat(100_000), "no checkpoint");
    assert_eq!(run.sample(), planet(Gauss::new(8))?.sample());
    Ok(())
}

/// H does not read q, and no energy shows the carry.
#[test]
fn no_changed_digit_changes_the_run() -> Outcome {
    fn check<H: Hamiltonian, S: Scheme>(new: Integrator<H, S>) -> Outcome {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut run) = (folder.path().join("run.json"), new.clone());
        run.advance_to(1.03)?;
        run.set_step(0.07)?;
        run.advance_to(2.0).and(run.save_checkpoint(&path))?;
        let text = fs::read_to_string(&path).unwrap();
        let numbers = |text: &str| {
            let mut file: serde_json::Value = serde_json::from_str(text).ok()?;
            for spare in ["edition", "memory", "hash"] {
                file["internals"][spare].take();
            }
            Some(file)
        };
        let (saved, mut refused) = (numbers(&text), 0);
        for (place, digit) in text.match_indices(|c: char| c.is_ascii_digit()) {
            let other = (digit.as_bytes()[0] - b'0' + 3) % 10;
            let damaged = format!("{}{other}{}", &text[..place], &text[place + 1..]);
            if numbers(&damaged) != saved {
                fs::write(&path, &damaged).unwrap();
                assert!(new.clone().load_checkpoint(&path).is_err(), "{damaged}");
                refused += 1;
            }
        }
        assert!(refused > 100);
        Ok(())
    }
    let (free, start) = (Oscillator { omega: 0.0 }, State { p: 0.7, q: 0.1 });
    check(Integrator::new(free, Splitting::new(2), start, 0.1)?)?;
    check(Integrator::with_variable_steps(
        Kepler { mu: 0.0 },
        Gauss::new(8),
        Kepler::pericentre(0.5),
        0.1,
        Options::new().start_time(0.3),
    )?)
}

fn chain(sites: usize) -> Result<Integrator<Chain, Splitting>, Error> {
    Integrator::new(
        Chain { stiffness: 1.0 },
        Splitting::new(2),
        Chain::ragged(sites),
        0.1,
    )
}

/// The test starts itself as a child that saves after every step, and kills it while it writes.
#[test]
fn a_run_killed_in_mid_write_resumes() -> Outcome {
    const FOLDER: &str = "CHECKPOINT_TEST_FOLDER";
    let mut run = chain(20_000)?;
    if let Ok(folder) = std::env::var(FOLDER) {
        return (0..1000).try_for_each(|_| {
            run.step()
                .and_then(|()| run.save_checkpoint(Path::new(&folder).join("run.json")))
        });
    }
    let killed_in_mid_write = |_: &u32| {
        let folder = tempfile::tempdir().unwrap();
        let mut child = this_program(&["a_run_killed_in_mid_write"])
            .env(FOLDER, folder.path())
            .stdout(std::process::Stdio::null())
            .spawn()
            .unwrap();
        let writing = || {
            fs::read_dir(folder.path()).unwrap().count() > 1
                && folder.path().join("run.json").exists()
        };
        while !writing() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        child.kill().and_then(|()| child.wait()).unwrap();
        run.load_checkpoint(folder.path().join("run.json")).unwrap();
        writing()
    };
    assert!((0..20).find(killed_in_mid_write).is_some());
    let mut unbroken = chain(20_000)?;
    run.step()?;
    unbroken.advance_to(run.time())?;
    assert!(run.statistics().steps >= 2 && run.state() == unbroken.state());
    Ok(())
}

#[cfg(unix)]
#[test]
fn saving_keeps_permissions_and_links() -> Outcome {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let (folder, mut run) = (tempfile::tempdir().unwrap(), planet(Gauss::new(8))?);
    let (file, link) = (folder.path().join("run.json"), folder.path().join("latest"));
    symlink("run.json", &link).unwrap();
    run.save_checkpoint(&link)?;
    for mode in [0o600, 0o666] {
        fs::set_permissions(&file, fs::Permissions::from_mode(mode)).unwrap();
        run.step()?;
        run.save_checkpoint(&link)?;
        let mut resumed = planet(Gauss::new(8))?;
        resumed.load_checkpoint(&file)?;
        assert!(link.is_symlink() && resumed.time() == run.time());
        assert_eq!(
            fs::metadata(&file).unwrap().permissions().mode() & 0o777,
            mode
        );
    }
    Ok(())
}

/// Another processor's `sin` may differ in the last bit, inside the block or outside it.
#[test]
fn a_parameter_may_differ_by_rounding_and_no_more() -> Outcome {
    let run = |tilt: f64, drive: f64| {
        let system = hamiltonian!(|p: f64, q: f64, t: f64| 0.5 * p * p
            + (1.0 - tilt.cos()) * q
            + drive * q * t);
        Integrator::new(system, Splitting::new(2), RELEASED, 0.1)
    };
    let (folder, tilt) = (tempfile::tempdir().unwrap(), 0.259_f64);
    let path = folder.path().join("run.json");
    run(tilt, 1.0)?.save_checkpoint(&path)?;
    run(tilt * (1.0 + 2e-15), 1.0)?.load_checkpoint(&path)?;
    // At t = 0 the energy does not show the drive.
    assert_refused(
        run(tilt, 1.0 + 1e-9)?.load_checkpoint(&path),
        &["other parameters"],
    );
    Ok(())
}

#[test]
fn adaptive_and_changed_runs_resume_bit_for_bit() -> Outcome {
    fn check<S: Scheme>(new: Integrator<Kepler, S>) -> Outcome {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut run) = (folder.path().join("run.json"), new.clone());
        for stage in 0..8 {
            match stage {
                0 => {}
                2 => run.set_state(Kepler::pericentre(0.2))?,
                4 => run.set_step(0.7 * run.step_size())?,
                6 => run.step()?,
                _ => run.advance_to(run.time() + 1.23)?,
            }
            run.save_checkpoint(&path)?;
            let (mut resumed, mut original) = (new.clone(), run.clone());
            resumed.load_checkpoint(&path)?;
            for later in [0.0, 1e-3, 2.0].map(|time| run.time() + time) {
                resumed.advance_to(later).and(original.advance_to(later))?;
                let [a, b] = [&resumed, &original].map(|run| {
                    (
                        *run.state(),
                        run.energy_error(),
                        run.statistics().steps,
                        run.statistics().rejected_steps,
                    )
                });
                assert_eq!(a, b, "{stage}: {run}");
            }
        }
        Ok(())
    }
    let (planet, start, late) = (
        Kepler { mu: 0.0 },
        Kepler::pericentre(0.6),
        Options::new().start_time(1e3),
    );
    check(Integrator::adaptive_with_options(
        planet.clone(),
        start,
        late,
    )?)?;
    check(Integrator::with_options(
        planet.clone(),
        Equip::new(2),
        start,
        0.05,
        late,
    )?)?;
    check(Integrator::with_variable_steps(
        planet,
        Gauss::new(16),
        start,
        0.1,
        late,
    )?)
}

#[test]
fn an_adaptive_run_resumes_to_rounding_without_its_memory() -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let (path, new) = (
        folder.path().join("run.json"),
        Integrator::adaptive(Pendulum, RELEASED)?,
    );
    let mut run = new.clone();
    run.advance_to(3.3)
        .and(run.save_checkpoint(&path))
        .and(run.advance_to(9.0))?;
    let saved: serde_json::Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let words = saved["internals"]["memory"].as_array().unwrap().len();
    // Each word in turn is damaged, and then the edition is another.
    for (word, value) in (0..=words).zip([f64::NAN, 1e300, -0.37].into_iter().cycle()) {
        let mut file = saved.clone();
        match word < words {
            true => file["internals"]["memory"][word] = value.to_bits().into(),
            false => file["internals"]["edition"] = 0.into(),
        }
        std::fs::write(&path, file.to_string()).unwrap();
        let mut resumed = new.clone();
        resumed
            .load_checkpoint(&path)
            .and(resumed.advance_to(9.0))?;
        assert!(
            distance(resumed.state(), run.state()) < 1e-14,
            "{word}: {value}"
        );
    }
    Ok(())
}
