//! What lanes gain over single runs, and what output adds to an ensemble, on one thread.

use std::hint::black_box;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::galaxy::{AGE, Galaxy};
use hamiltonian_workspace::problems::HenonHeiles;
use hamiltonian_workspace::timing::fastest;

const MEMBERS: u32 = 128;
const ROUNDS: usize = 20;

type Star = State<Vector3<f64>>;

fn stars() -> impl Iterator<Item = (Galaxy, Star)> {
    (0..MEMBERS).map(|number| (Galaxy::milky_way(), Galaxy::star(number)))
}

fn wells() -> impl Iterator<Item = (HenonHeiles, State<[f64; 2]>)> {
    let y = |k: u32| 0.5 * f64::from(k) / f64::from(MEMBERS);
    (0..MEMBERS).map(move |k| (HenonHeiles, HenonHeiles::on_section(0.125, y(k), 0.0)))
}

fn keep<T>(results: Result<T, Error>) {
    black_box(results.expect("a valid ensemble"));
}

/// The stars with each kind of output, as multiples of their end states alone.
fn output<S: Scheme>(name: &str, plain: impl Fn() -> Ensemble<'static, Vector3<f64>, S>) {
    let times = || (1..=1000).map(|k| AGE * (f64::from(k) / 1000.0));
    let radius = |_: f64, star: &Star| star.q.norm();
    let turns = || Event::new(|_, star: &Star| star.q.y).rising();
    let seconds = fastest(
        ROUNDS,
        [
            &mut || keep(plain().run(stars())),
            &mut || keep(plain().sample_at(times()).run(stars())),
            &mut || keep(plain().extremes(radius).run(stars())),
            &mut || keep(plain().sample_at(times()).extremes(radius).run(stars())),
            &mut || keep(plain().event(turns()).run(stars())),
            &mut || keep(plain().energy_tolerance(1.0).run(stars())),
            &mut || keep(plain().map(stars(), |run, end| run.advance_to(end))),
        ],
    );
    let ratios = seconds[1..]
        .iter()
        .map(|own| format!(" {:.2} |", own / seconds[0]));
    let each = 1e6 * seconds[0] / f64::from(MEMBERS);
    println!("| {name} | {each:.0} |{}", String::from_iter(ratios));
}

fn main() {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()
        .expect("a pool");
    println!("| Stars | µs each | samples | extremes | both | a section | energy check | `map` |");
    println!("|---|---|---|---|---|---|---|---|");
    output("adaptive", || Ensemble::adaptive(AGE));
    output("Splitting 8", || {
        Ensemble::new(Splitting::new(8), AGE / 4000.0, AGE)
    });

    let fixed = || Ensemble::new(Splitting::new(6), 1.0, 1000.0);
    let [chaos, mapped_chaos, own, mapped_own] = fastest(
        ROUNDS,
        [
            &mut || keep(fixed().with_chaos().run(wells())),
            &mut || keep(fixed().map(wells(), |run, end| run.megno(end))),
            &mut || keep(Ensemble::adaptive(1000.0).run(wells())),
            &mut || keep(Ensemble::adaptive(1000.0).map(wells(), |run, end| run.advance_to(end))),
        ],
    );
    let (chaos, own) = (mapped_chaos / chaos, mapped_own / own);
    println!(
        "Hénon–Heiles, as fast as by `map`: {chaos:.1} times with MEGNO, and {own:.1} times with adaptive steps"
    );
}
