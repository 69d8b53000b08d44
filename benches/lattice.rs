//! Time and memory for each site of a chain, as the chain grows, and Verlet's method beside a plain pass over memory.

use std::hint::black_box;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::Chain;
use hamiltonian_workspace::timing::fastest;

const SIZES: [usize; 2] = [100_000, 1_000_000];

fn row(scheme: impl Scheme, stiffness: f64, steps: u32) {
    let [(mut small, few), (mut large, many)] = SIZES.map(|sites| {
        let mut run = None;
        let memory = allocation_counter::measure(|| {
            let run = run.insert(
                Integrator::new(
                    Chain { stiffness },
                    scheme.clone(),
                    Chain::ragged(sites),
                    0.1,
                )
                .expect("a valid run"),
            );
            run.advance_to(0.1 * f64::from(steps)).expect("good steps");
        });
        (
            run.expect("made above"),
            memory.bytes_max as f64 / sites as f64,
        )
    });
    let advance = |run: &mut Integrator<Chain, _>| {
        run.advance_to(run.time() + 0.1 * f64::from(steps))
            .expect("good steps")
    };
    let seconds = fastest(
        3,
        [&mut || advance(&mut small), &mut || advance(&mut large)],
    );
    let [short, long] = [0, 1].map(|k| seconds[k] * 1e9 / (SIZES[k] as f64 * f64::from(steps)));
    let omega = 0.2 * stiffness.sqrt();
    println!(
        "| {scheme}, hω = {omega} | {short:.1} | {long:.1} | {:.2} | {few:.0} | {many:.0} | {:.2} |",
        long / short,
        many / few
    );
}

/// Reads and writes the six vectors that a step does: p and q, their carries, the force, and the q at which it is taken.
fn plain_pass(vectors: &mut [Vec<f64>; 6]) {
    let n = vectors[0].len();
    let [a, b, c, d, e, f] = vectors.each_mut().map(|vector| &mut vector[..n]);
    for i in 0..n {
        (a[i], b[i], c[i], d[i], e[i], f[i]) = (-a[i], -b[i], -c[i], -d[i], -e[i], -f[i]);
    }
}

fn verlet_beside_a_plain_pass(sites: usize) {
    const STEPS: u32 = 50;
    let (chain, start, h) = (Chain { stiffness: 1.0 }, Chain::ragged(sites), 0.125);
    let mut together = Integrator::new(chain, Splitting::new(2), start, h).expect("a valid run");
    let mut singly = together.clone();
    let (mut vectors, mut all) = ([(); 6].map(|()| vec![1.0; sites]), vec![1.0; 10 * sites]);
    let [together, singly, six, ten] = fastest(
        8,
        [
            &mut || {
                (together.advance_to(together.time() + h * f64::from(STEPS))).expect("good steps")
            },
            &mut || (0..STEPS).for_each(|_| singly.step().expect("a good step")),
            &mut || (0..STEPS).for_each(|_| plain_pass(black_box(&mut vectors))),
            &mut || {
                (0..STEPS).for_each(|_| {
                    black_box(&mut all)
                        .iter_mut()
                        .for_each(|x: &mut f64| *x = -*x)
                })
            },
        ],
    )
    .map(|seconds| seconds * 1e9 / (sites as f64 * f64::from(STEPS)));
    println!(
        "| {sites} | {together:.1} | {singly:.1} | {six:.1} | {:.2} | {ten:.1} | {:.2} |",
        together / six,
        together / ten
    );
}

fn main() {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1);
    one_thread.build_global().expect("the first pool");
    println!(
        "| Sites | Verlet, ns a site | One step a call | A pass over the step's 48 bytes | Ratio | Over the run's 80 | Ratio |\n|---|---|---|---|---|---|---|"
    );
    for sites in [10_000, 100_000, 1_000_000] {
        verlet_beside_a_plain_pass(sites);
    }
    println!();
    println!(
        "| For each site | ns a step, 10⁵ | ns a step, 10⁶ | Ratio | Bytes, 10⁵ | Bytes, 10⁶ | Ratio |\n|---|---|---|---|---|---|---|"
    );
    row(Splitting::new(2), 1.0, 40);
    row(Splitting::new(6), 1.0, 10);
    row(scheme_i(0.5), 1.0, 10);
    row(Gauss::new(4), 1.0, 10);
    row(scheme_i(0.5), 625.0, 1);
}
