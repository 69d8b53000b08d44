//! Ensembles of Hénon–Heiles: the share of the core's peak rate, threads, and a million members.

use std::hint::black_box;

use hamiltonian_runtime::__private::{Isa, Level, ManyMembers, Number, Real, Task};
use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::HenonHeiles;
use hamiltonian_workspace::timing::fastest;
use rayon::ThreadPoolBuilder;

const MEMBERS: u32 = 512;
const STEPS: f64 = 4600.0;
/// A step of order 8 has 19 stages. Each has 8 operations for the kick and the drift, 4 for their
/// points, and 7 for the force, with a multiply-add counted as two.
const FLOPS_PER_STEP: f64 = 19.0 * 19.0;
const REPEATS: u32 = 1_000_000;

/// Independent multiply-adds in registers, and nothing else. Gives their number of operations.
struct Peak;

impl Task for Peak {
    type Output = f64;

    fn run<I: Isa>(self) -> f64 {
        ManyMembers::<I>::vectorized(
            #[inline(always)]
            || {
                let factor = ManyMembers::<I>::from(black_box(0.5));
                let mut sums = black_box([factor; 3]);
                for _ in 0..REPEATS {
                    for sum in &mut sums {
                        *sum = sum.mul_add(factor, factor);
                    }
                }
                2.0 * f64::from(REPEATS) * (black_box(sums).len() * ManyMembers::<I>::LANES) as f64
            },
        )
    }
}

fn members(count: u32) -> impl Iterator<Item = (HenonHeiles, State<[f64; 2]>)> {
    (0..count).map(move |k| {
        (
            HenonHeiles,
            HenonHeiles::on_section(0.02, 0.1 * f64::from(k) / f64::from(count), 0.0),
        )
    })
}

fn main() {
    let level = Level::current().expect("a known level");
    let [one, two] = [1, 2].map(|threads| {
        ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .expect("a pool")
    });
    let ensemble = Ensemble::new(Splitting::new(8), 1000.0 / STEPS, 1000.0);
    let run = || _ = black_box(ensemble.run(members(MEMBERS)).expect("a valid ensemble"));
    let [peak, single, double] = fastest(
        100,
        [
            &mut || _ = level.dispatch(Peak),
            &mut || one.install(run),
            &mut || two.install(run),
        ],
    );
    let (peak, reached) = (
        level.dispatch(Peak) / peak,
        f64::from(MEMBERS) * STEPS * FLOPS_PER_STEP / single,
    );
    println!(
        "{level}: {:.1} Gflop/s on one core, {:.0} % of its {:.1} in bare multiply-adds",
        reached / 1e9,
        100.0 * reached / peak,
        peak / 1e9
    );
    println!("two threads: {:.2} times one", single / double);

    let short = Ensemble::new(Splitting::new(8), 0.25, 10.0);
    for count in [10_000, 1_000_000] {
        let mut seconds = [0.0];
        let fold = || {
            short.fold(members(count), 0.0, |worst: f64, outcome| {
                worst.max(outcome.energy_error.abs())
            })
        };
        let memory = one.install(|| {
            allocation_counter::measure(|| seconds = fastest(1, [&mut || _ = black_box(fold())]))
        });
        println!(
            "a fold of {count} members over 40 steps: {:.2} µs each, {} kB at most",
            seconds[0] * 1e6 / f64::from(count),
            memory.bytes_max / 1000
        );
    }
}
