//! Large systems on one thread and on two, and gravity beside a hand-written vector loop.

mod by_hand;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::large::{LennardJones, Network, Phi4, SineGordon, Softened};
use hamiltonian_workspace::problems::Chain;
use hamiltonian_workspace::timing::fastest;
use rayon::{ThreadPool, ThreadPoolBuilder};

const ROUNDS: usize = 15;
const SOLVER_ROUNDS: usize = 7;

fn pool(threads: usize) -> ThreadPool {
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    pool.expect("threads")
}

/// The seconds for a step on one thread, on two, and by `other`. Each is timed over this many `steps`.
fn times<H: Hamiltonian, S: Scheme>(
    run: &mut Integrator<H, S>,
    steps: u32,
    other: &mut dyn FnMut(),
) -> [f64; 3] {
    let [one, two] = [1, 2].map(|threads| {
        let pool = pool(threads);
        move |run: &mut Integrator<H, S>| {
            let end = f64::from(run.statistics().steps as u32 + steps) * run.step_size();
            pool.install(|| run.advance_to(end)).expect("good steps");
        }
    });
    let mut twin = Integrator::new(
        run.system().clone(),
        run.scheme().clone(),
        run.state().clone(),
        run.step_size(),
    )
    .expect("a valid run");
    let mut others = || (0..steps).for_each(|_| other());
    fastest(
        ROUNDS,
        [&mut || one(run), &mut || two(&mut twin), &mut others],
    )
    .map(|time| time / f64::from(steps))
}

fn gravity() -> Result<(), Error> {
    println!(
        "| Bodies | ns a pair | By hand | Ratio | Gain of two threads |\n|---|---|---|---|---|"
    );
    for (count, steps) in [(1000, 32), (3000, 4), (10_000, 1)] {
        let (system, start) = Softened::cloud(count);
        let mut bodies = by_hand::Bodies::new(&system, &start);
        let mut run = Integrator::new(system, Splitting::new(2), start, 1e-4)?;
        let [one, two, hand] = times(&mut run, steps, &mut || bodies.step(1e-4));
        let apart = |(i, q): (usize, &Vector3<f64>)| (q.x - bodies.q[0][i]).abs();
        assert!(
            run.state()
                .q
                .iter()
                .enumerate()
                .map(apart)
                .all(|x| x < 1e-12)
        );
        let pairs = 0.5e-9 * (count * (count - 1)) as f64;
        println!(
            "| {count} | {:.2} | {:.2} | {:.2} | {:.2} |",
            one / pairs,
            hand / pairs,
            one / hand,
            one / two
        );
    }
    Ok(())
}

fn row<H: Hamiltonian, S: Scheme>(name: &str, size: usize, mut run: Integrator<H, S>, steps: u32) {
    let [one, two, _] = times(&mut run, steps, &mut || ());
    print_row(&format!("{name}, {}", run.scheme()), size, [one, two]);
}

fn print_row(name: &str, size: usize, [one, two]: [f64; 2]) {
    println!(
        "| {name} | {size} | {:.1} | {:.2} |",
        1e9 * one / size as f64,
        one / two
    );
}

/// Systems of `side`² sites.
fn lattices(side: usize, steps: u32) -> Result<(), Error> {
    let (sites, verlet, h) = (side * side, Splitting::new(2), 0.02);
    let (ring, start) = (SineGordon { dx: 0.1 }, Chain::ragged(sites));
    let explicit = Integrator::new(ring.clone(), verlet, start.clone(), h)?;
    row("sine-Gordon", sites, explicit, steps);
    let implicit = Integrator::new(ring, Gauss::new(4), start.clone(), h)?;
    row("sine-Gordon", sites, implicit, steps / 4);
    let square = Integrator::new(Phi4 { side }, verlet, start, h)?;
    row("φ⁴ on a square", sites, square, steps);
    let (net, start) = Network::net(side);
    row(
        "a net of bonds",
        sites,
        Integrator::new(net, verlet, start, h)?,
        steps,
    );
    Ok(())
}

/// The same for a scheme that solves equations, one step at a time after some that give it a guess and a size.
fn solver_row<H: Hamiltonian, S: Scheme>(
    name: &str,
    size: usize,
    mut run: Integrator<H, S>,
    early: usize,
) -> Result<(), Error> {
    (0..early).try_for_each(|_| run.step())?;
    let scheme = run.scheme().to_string();
    let [mut one, mut two] = [(1, run.clone()), (2, run)].map(|(threads, mut run)| {
        let pool = pool(threads);
        move || pool.install(|| run.step()).expect("a good step")
    });
    let [one, two] = fastest(SOLVER_ROUNDS, [&mut one, &mut two]);
    print_row(&format!("{name}, {scheme}"), size, [one, two]);
    Ok(())
}

/// Adaptive runs of `side`² sites.
fn adaptive(side: usize) -> Result<(), Error> {
    let (sites, start) = (side * side, Chain::ragged(side * side));
    let ring = Integrator::adaptive(SineGordon { dx: 0.1 }, start.clone())?;
    solver_row("sine-Gordon", sites, ring, 10)?;
    solver_row(
        "φ⁴ on a square",
        sites,
        Integrator::adaptive(Phi4 { side }, start)?,
        10,
    )?;
    let (net, start) = Network::net(side);
    solver_row(
        "a net of bonds",
        sites,
        Integrator::adaptive(net, start)?,
        10,
    )
}

/// Implicit steps on a ring of so many `sites`, whose highest frequency is 20.
fn implicit(sites: usize) -> Result<(), Error> {
    fn on_ring(name: &str, sites: usize, scheme: impl Scheme, h: f64) -> Result<(), Error> {
        let run = Integrator::new(SineGordon { dx: 0.1 }, scheme, Chain::ragged(sites), h)?;
        solver_row(name, sites, run, 2)
    }
    on_ring("sine-Gordon", sites, Gauss::new(16), 0.05)?;
    on_ring("sine-Gordon", sites, Composition::new(4, 0.5), 0.01)?;
    on_ring("sine-Gordon", sites, Equip::new(2), 0.01)?;
    on_ring("sine-Gordon", sites, Equip::gauss(4), 0.01)?;
    on_ring("sine-Gordon", sites, Generating::new(7, 0.5), 0.01)?;
    on_ring("sine-Gordon by Newton's method", sites, scheme_i(0.5), 0.25)
}

/// The net of `side`² masses, with its bonds shuffled.
fn unordered(side: usize) -> Result<(), Error> {
    let (mut net, start) = Network::net(side);
    fastrand::Rng::with_seed(1).shuffle(&mut net.bonds);
    let run = Integrator::new(net, Splitting::new(2), start, 0.02)?;
    row("a net of bonds in no order", side * side, run, 2);
    Ok(())
}

fn main() -> Result<(), Error> {
    let wanted = |part: &str| {
        std::env::args()
            .skip(1)
            .all(|word| word.starts_with('-') || word == part)
    };
    if wanted("gravity") {
        gravity()?;
    }
    println!(
        "\n| System | Sites or atoms | ns a step for each | Gain of two threads |\n|---|---|---|---|"
    );
    for (side, steps) in [(100, 200), (1000, 8)] {
        if wanted("lattices") {
            lattices(side, steps)?;
        }
    }
    if wanted("unordered") {
        unordered(1000)?;
    }
    if wanted("adaptive") {
        adaptive(500)?;
    }
    if wanted("implicit") {
        implicit(250_000)?;
    }
    for (cells, steps) in [([10, 10, 10], 100), ([20, 20, 25], 20)]
        .into_iter()
        .filter(|_| wanted("argon"))
    {
        let (system, start) = LennardJones::crystal(cells)?;
        let atoms = start.q.len();
        row(
            "argon",
            atoms,
            Integrator::new(system, Splitting::new(2), start, 0.005)?,
            steps,
        );
    }
    Ok(())
}
