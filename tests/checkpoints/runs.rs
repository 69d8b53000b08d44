//! The runs and ensembles whose files are kept for each release: every scheme family, on each kind of system.

use std::path::Path;

use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::{Outcome, Table};
use hamiltonian_workspace::linkages::Rods;
use hamiltonian_workspace::poisson::BODY;
use hamiltonian_workspace::problems::{Chain, DoublePendulum, DrivenPendulum, Kepler};

/// The times at which a run is saved, to `<name>.json` and to `<name>.later.json`.
pub const SAVED_AT: [f64; 2] = [1.03, 2.0];

/// Something to do with each run.
pub trait Job {
    fn on<H: Hamiltonian, S: Scheme>(&self, name: &str, run: Integrator<H, S>)
    -> Result<(), Error>;
}

/// The runs that every release has.
pub fn each_early_run(job: &impl Job) -> Result<(), Error> {
    fn planet<S: Scheme>(job: &impl Job, name: &str, scheme: S) -> Result<(), Error> {
        let (system, start) = (Kepler { mu: 0.0075 }, Kepler::pericentre(0.6));
        job.on(name, Integrator::new(system, scheme, start, 0.05)?)
    }
    planet(job, "scheme_i", scheme_i(0.3))?;
    planet(job, "scheme_ii", scheme_ii(0.3))?;
    planet(job, "series", Generating::new(6, 0.3))?;
    planet(job, "composition", Composition::new(4, 0.3))?;
    planet(job, "scheme_iv", scheme_iv())?;
    planet(job, "equip", Equip::new(4))?;
    planet(job, "equip_keep", Equip::new(2).keep("lenz"))?;
    planet(job, "gauss", Gauss::new(20))?;
    planet(job, "avf", Avf::new())?;
    planet(job, "splitting", Splitting::new(6))?;

    let (gauss, options) = (Gauss::new(8), Options::new().start_time(-0.5));
    let (comet, start) = (Kepler { mu: 0.0 }, Kepler::pericentre(0.9));
    job.on(
        "variable_steps",
        Integrator::with_variable_steps(comet, gauss, start, 0.1, options)?,
    )?;
    let start = State { p: 0.0, q: 1.0 };
    job.on(
        "driven",
        Integrator::with_options(DrivenPendulum, gauss, start, 0.1, options)?,
    )?;
    let start = State {
        p: [0.3, -0.4],
        q: [1.0, 0.5],
    };
    job.on(
        "not_separable",
        Integrator::new(DoublePendulum, gauss, start, 0.1)?,
    )?;
    let (chain, start) = (Chain { stiffness: 1.0 }, Chain::ragged(5));
    job.on(
        "lattice",
        Integrator::new(chain, Splitting::new(4), start, 0.1)?,
    )
}

hamiltonian! {
    /// A bead with a kink, a switch in time, a table and an integer.
    struct Bead { table: Table, power: i32 }

    impl Bead {
        fn lagrangian(&self, q: f64, v: f64, t: f64) -> f64 {
            let push = if t > 1.5 { 0.25 * q } else { 0.0 };
            0.5 * v * v - q.abs() - q.powi(self.power) - self.table.at(q) + push
        }
    }
}

/// The runs that the first release lacks.
pub fn each_later_run(job: &impl Job) -> Result<(), Error> {
    let (planet, start) = (Kepler { mu: 0.0075 }, Kepler::pericentre(0.6));
    let mut changed = Integrator::adaptive(planet.clone(), start)?;
    job.on("adaptive", changed.clone())?;
    changed.advance_to(0.5)?;
    changed.set_state(Kepler::pericentre(0.2))?;
    job.on("changed", changed)?;
    let equip = Integrator::new(planet, Equip::gauss(8), start, 0.05)?;
    job.on("equip_gauss", equip)?;

    let start = Rods::state(&[1.0, 0.5], &[0.0, 0.3]);
    job.on("rods", Integrator::new(Rods, Rattle::new(4), start, 0.05)?)?;
    let start = PoissonState::new(Vector3::new(0.5, 0.1, 0.8));
    job.on("poisson", Integrator::adaptive(BODY, start)?)?;

    let x = Vec::from_iter((-8..=8).map(|i| 0.25 * f64::from(i)));
    let table = Table::new(&x, &Vec::from_iter(x.iter().map(|x| 0.125 * x * x)))?;
    let start = State { p: 0.0, q: 1.0 };
    job.on(
        "switches",
        Integrator::adaptive(Bead { table, power: 4 }, start)?,
    )
}

/// The number of members in each kept journal.
pub const JOURNALLED: usize = 40;

type Planet = State<[f64; 2]>;
/// The outcomes of each ensemble.
pub type Outcomes = [Vec<Outcome<[f64; 2]>>; 2];

/// Runs an adaptive and a fixed ensemble of `count` planets, with their journals in `folder` if there is one.
pub fn each_ensemble(folder: Option<&Path>, count: usize) -> Result<Outcomes, Error> {
    let planets = (0..count).map(|k| (Kepler { mu: 0.0 }, Kepler::pericentre(0.01 * k as f64)));
    let never = |_, _: &Planet| false;
    let mut adaptive = Ensemble::adaptive(4.0)
        .sample_at([0.1, 1.5])
        .event(Event::new(|_, planet: &Planet| planet.q[0]))
        .extremes(|_, planet| planet.q[1])
        .escape_when(u64::MAX, never);
    let mut fixed = Ensemble::new(Splitting::new(4), 0.02, 4.0)
        .with_chaos()
        .escape_when(u64::MAX, never);
    if let Some(folder) = folder {
        adaptive = adaptive.journal(folder.join("adaptive.journal"));
        fixed = fixed.journal(folder.join("fixed.journal"));
    }
    Ok([adaptive.run(planets.clone())?, fixed.run(planets)?])
}
