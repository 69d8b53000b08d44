//! Time and memory for each site of a chain, as the chain grows.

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

fn main() {
    println!(
        "| For each site | ns a step, 10⁵ | ns a step, 10⁶ | Ratio | Bytes, 10⁵ | Bytes, 10⁶ | Ratio |\n|---|---|---|---|---|---|---|"
    );
    row(Splitting::new(2), 1.0, 40);
    row(Splitting::new(6), 1.0, 10);
    row(scheme_i(0.5), 1.0, 10);
    row(Gauss::new(4), 1.0, 10);
    row(scheme_i(0.5), 625.0, 1);
}
