//! Saves each run, and the journal of each ensemble, to the folder named on the command line.
//! `.ci/save-checkpoints` builds it against a release.

mod runs;

use hamiltonian_runtime::prelude::*;

struct Save(String);

impl runs::Job for Save {
    fn on<H: Hamiltonian, S: Scheme>(
        &self,
        name: &str,
        mut run: Integrator<H, S>,
    ) -> Result<(), Error> {
        for (time, ending) in runs::SAVED_AT.into_iter().zip(["json", "later.json"]) {
            run.advance_to(time)?;
            run.save_checkpoint(format!("{}/{name}.{ending}", self.0))?;
        }
        Ok(())
    }
}

fn main() -> Result<(), Error> {
    let save = Save(std::env::args().nth(1).expect("a folder"));
    runs::each_early_run(&save)?;
    runs::each_later_run(&save)?;
    runs::each_ensemble(Some(save.0.as_ref()), runs::JOURNALLED).map(drop)
}
