//! What the tests share.

use hamiltonian_runtime::prelude::*;
pub use hamiltonian_workspace::problems::*;
pub use hamiltonian_workspace::reference::{distance, flat, largest, trajectory};

pub type Outcome = Result<(), Error>;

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
        for $scheme in [1, 2, 4].map(Equip::new) $body
    };
}

/// The state at `time`.
pub fn end<H: Hamiltonian>(
    system: H,
    scheme: impl Scheme,
    start: State<H::Coordinates>,
    step: f64,
    time: f64,
) -> Result<State<H::Coordinates>, Error> {
    let mut run = Integrator::new(system, scheme, start, step)?;
    run.advance_to(time)?;
    Ok(run.state().clone())
}

/// The largest size of `quantity` over the next steps.
pub fn worst<H: Hamiltonian, S>(
    run: &mut Integrator<H, S>,
    steps: usize,
    quantity: impl Fn(&Integrator<H, S>) -> f64,
) -> Result<f64, Error> {
    let values: Result<Vec<f64>, Error> = (0..steps)
        .map(|_| run.step().map(|()| quantity(run)))
        .collect();
    Ok(largest(values?))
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

/// Runs tests of this program in a child process.
pub fn this_program(arguments: &[&str]) -> std::process::Command {
    let mut command =
        std::process::Command::new(std::env::current_exe().expect("the path of the tests"));
    command.args(arguments);
    command
}
