//! What the tests share.

use hamiltonian_runtime::prelude::*;
pub use hamiltonian_workspace::problems::*;
pub use hamiltonian_workspace::reference::{distance, flat, largest, trajectory};

pub type Outcome = Result<(), Error>;

/// [`Integrator::new`], or its like in [`optimised`].
pub type Maker<H, S> =
    fn(H, S, State<<H as Hamiltonian>::Coordinates>, f64) -> Result<Integrator<H, S>, Error>;

pub const OSCILLATOR: Oscillator = Oscillator { omega: 1.0 };
/// The oscillator's start, from which q = cos t.
pub const RELEASED: State<f64> = State { p: 0.0, q: 1.0 };
/// A start of the double pendulum with nothing special about it.
pub const SWINGING: State<[f64; 2]> = State {
    p: [0.3, -0.4],
    q: [1.0, 0.5],
};

/// Runs the body with each of the schemes, which may differ in type.
macro_rules! with_each {
    ($scheme:ident in [$($value:expr),* $(,)?] $body:block) => {$({
        let $scheme = $value;
        $body
    })*};
}

/// Runs the body with every path through the schemes that take any H.
macro_rules! with_implicit_schemes {
    ($scheme:ident $body:block) => {
        for $scheme in [(1, 0.3), (2, 0.3), (3, 0.5), (6, 0.3), (7, 0.5)].map(|(order, lambda)| Generating::new(order, lambda)) $body
        for $scheme in [scheme_iii(0.0), Composition::new(4, 0.3)] $body
        for $scheme in [2, 8, 20].map(Gauss::new) $body
        with_each!($scheme in [Avf::new()] $body);
    };
}

/// Runs the body with every path through all the schemes.
macro_rules! with_all_schemes {
    ($scheme:ident $body:block) => {
        with_implicit_schemes!($scheme $body);
        for $scheme in [2, 6].map(Splitting::new) $body
        for $scheme in [Equip::new(1), Equip::new(2), Equip::new(4), Equip::gauss(8)] $body
    };
}

/// Asserts that a run has left `start`. One that stands still keeps every invariant, and agrees with
/// every other such run. Only one from the origin may, as that is a rest point of many systems.
#[track_caller]
pub fn assert_moved<H: Hamiltonian, S>(run: &Integrator<H, S>, start: &State<H::Coordinates>) {
    if largest(flat(start)) > 0.0 {
        assert_ne!(flat(run.state()), flat(start), "at t = {}", run.time());
    }
}

/// The state at `time`.
pub fn end<H: Hamiltonian>(
    system: H,
    scheme: impl Scheme,
    start: State<H::Coordinates>,
    step: f64,
    time: f64,
) -> Result<State<H::Coordinates>, Error> {
    let mut run = Integrator::new(system, scheme, start.clone(), step)?;
    run.advance_to(time)?;
    assert_moved(&run, &start);
    Ok(run.state().clone())
}

/// An adaptive run that has reached `time`.
pub fn adapted<H: Hamiltonian>(
    system: H,
    start: State<H::Coordinates>,
    time: f64,
) -> Result<Integrator<H, Adaptive>, Error> {
    let mut run = Integrator::adaptive(system, start)?;
    run.advance_to(time).map(|()| run)
}

/// The largest size of `quantity` over the next steps.
pub fn worst<H: Hamiltonian, S>(
    run: &mut Integrator<H, S>,
    steps: usize,
    quantity: impl Fn(&Integrator<H, S>) -> f64,
) -> Result<f64, Error> {
    let mut values = Vec::new();
    for _ in 0..steps {
        let before = run.state().clone();
        run.step()?;
        assert_moved(run, &before);
        values.push(quantity(run));
    }
    Ok(largest(values))
}

/// Asserts that the result is an error whose message has all these parts.
#[track_caller]
pub fn assert_refused<T>(result: Result<T, Error>, parts: &[&str]) {
    let message = result.err().expect("an error").to_string();
    assert!(
        parts.iter().all(|part| message.contains(part)),
        "{parts:?} not all in: {message}"
    );
}

/// Runs tests of this program in a child process, under the emulator of `.ci/emulate` if there is one.
pub fn this_program(arguments: &[&str]) -> std::process::Command {
    let runner = std::env::var("HAMILTONIAN_RUNNER").unwrap_or_default();
    let program = std::env::current_exe().expect("the path of the tests");
    let mut words = runner.split_whitespace().map(Into::into).chain([program]);
    let mut command = std::process::Command::new(words.next().expect("a program"));
    command.args(words).args(arguments);
    command
}

/// Kepler ellipses from their pericentres, with eccentricities up to 0.9 and periods from 2π to 8 times that.
pub fn ellipses(count: u32) -> impl Iterator<Item = (Kepler, State<[f64; 2]>)> + Clone {
    (0..count).map(|k| {
        let (size, e) = ellipse(k as usize);
        let State { p, q } = Kepler::pericentre(e);
        let (p, q) = (p.map(|p| p / size.sqrt()), q.map(|q| q * size));
        (Kepler { mu: 0.0 }, State { p, q })
    })
}

/// The semi-major axis and the eccentricity of one of those.
pub fn ellipse(k: usize) -> (f64, f64) {
    (1.0 + (k % 4) as f64, 0.15 * (k % 7) as f64)
}

/// Its position at `time`, from Kepler's equation.
pub fn on_ellipse(k: usize, time: f64) -> [f64; 2] {
    let (size, e) = ellipse(k);
    let mean = time / size.powf(1.5);
    let anomaly = (0..500).fold(mean, |anomaly: f64, _| mean + e * anomaly.sin());
    [
        size * (anomaly.cos() - e),
        size * (1.0 - e * e).sqrt() * anomaly.sin(),
    ]
}

/// The largest difference between two positions.
pub fn gap(a: [f64; 2], b: [f64; 2]) -> f64 {
    largest([a[0] - b[0], a[1] - b[1]])
}

/// Runs `job` on this many threads.
pub fn on_threads<R: Send>(threads: usize, job: impl FnOnce() -> R + Send) -> R {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.expect("a pool").install(job)
}

/// Asserts that the `value` in this `case` is within a `bound`.
#[track_caller]
pub fn assert_below(case: impl std::fmt::Debug, value: f64, bound: f64) {
    assert!(value <= bound, "{case:?}: {value:e} is beyond {bound:e}");
}
