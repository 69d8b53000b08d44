//! The checkpoints and journals that each release has written.

#[path = "../checkpoints/runs.rs"]
mod runs;

use std::fs;
use std::path::PathBuf;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::journals::members_in;
use serde_json::Value;

use crate::common::*;

const FIRST_RELEASE: &str = "tests/checkpoints/066be8b";

/// The folder of one release.
struct Resume(PathBuf);

impl Resume {
    /// The p and q that a file shows, and its count of steps.
    fn stored(&self, file: &str) -> (Vec<f64>, u64) {
        let file: Value = serde_json::from_slice(&fs::read(self.0.join(file)).unwrap()).unwrap();
        let mut z: Vec<f64> = serde_json::from_value(file["here"]["z"].clone()).unwrap();
        if file["setup"]["variable_steps"] == true {
            z.pop();
            z.remove(z.len() / 2);
        }
        (z, file["statistics"][0].as_u64().unwrap())
    }
}

impl runs::Job for Resume {
    fn on<H: Hamiltonian, S: Scheme>(&self, name: &str, mut run: Integrator<H, S>) -> Outcome {
        let (file, [saved, later]) = (format!("{name}.json"), runs::SAVED_AT);
        run.load_checkpoint(self.0.join(&file))?;
        let shown = (flat(run.state()), run.statistics().steps);
        assert_eq!((run.time(), shown), (saved, self.stored(&file)), "{run}");

        run.advance_to(later)?;
        let (z, steps) = self.stored(&format!("{name}.later.json"));
        let error = largest(flat(run.state()).iter().zip(z).map(|(x, y)| x - y));
        assert!(error < 1e-12, "{run}: {error:e}");
        // An adaptive run may choose other steps than it did.
        if std::any::type_name::<S>() != std::any::type_name::<Adaptive>() {
            assert_eq!(run.statistics().steps, steps, "{run}");
        }
        Ok(())
    }
}

/// The folders of the releases after the first, which had fewer kinds of run and no journals.
fn later_releases() -> Vec<PathBuf> {
    let entries = fs::read_dir("tests/checkpoints").unwrap();
    let mut folders = Vec::from_iter(entries.map(|entry| entry.unwrap().path()));
    folders.retain(|path| path.is_dir() && !path.ends_with(FIRST_RELEASE));
    assert!(!folders.is_empty());
    folders
}

#[test]
fn their_checkpoints_open_and_go_on_as_they_did() -> Outcome {
    runs::each_early_run(&Resume(FIRST_RELEASE.into()))?;
    for release in later_releases().into_iter().map(Resume) {
        runs::each_early_run(&release)?;
        runs::each_later_run(&release)?;
    }
    Ok(())
}

#[test]
fn their_journals_open_and_go_on() -> Outcome {
    let count = runs::JOURNALLED + 2;
    let afresh = runs::each_ensemble(None, count)?;
    for release in later_releases() {
        let (folder, names) = (
            tempfile::tempdir().unwrap(),
            ["adaptive.journal", "fixed.journal"],
        );
        for name in names {
            fs::copy(release.join(name), folder.path().join(name)).unwrap();
        }
        let resumed = runs::each_ensemble(Some(folder.path()), count)?;
        assert_eq!(runs::each_ensemble(Some(folder.path()), count)?, resumed);
        for (old, new) in names.map(|name| (release.join(name), folder.path().join(name))) {
            assert!(fs::read(&new).unwrap().starts_with(&fs::read(old).unwrap()));
            assert_eq!(members_in(&new) as usize, count);
        }
        for (ours, theirs) in afresh.iter().flatten().zip(resumed.iter().flatten()) {
            assert!(distance(&ours.state, &theirs.state) < 1e-12, "{theirs:?}");
            let parts = |outcome: &hamiltonian_runtime::Outcome<_>| {
                let lengths = [outcome.samples.len(), outcome.hits.len()];
                (lengths, outcome.extremes.len(), outcome.megno.is_some())
            };
            assert_eq!(parts(ours), parts(theirs));
        }
    }
    Ok(())
}
