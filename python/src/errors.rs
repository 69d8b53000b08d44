//! The runtime's errors as Python's, in Python's spellings.

use std::any::Any;

use hamiltonian_runtime::Error;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    hamiltonian,
    IntegrationError,
    PyRuntimeError,
    "An orbit cannot be followed further. The run holds its last good state."
);

/// What messages say in Rust, and the same in Python. They are applied in this order.
const SPELLINGS: &[(&str, &str)] = &[
    (
        "`Integrator::new` with `Rattle::new(order)` and a step",
        "`scheme=Rattle(order)` and a `step`",
    ),
    ("`Integrator::adaptive`", "adaptive steps"),
    ("`Ensemble::adaptive`", "adaptive steps"),
    ("`Options::energy_guard(false)`", "`energy_guard=False`"),
    ("`Options::", "`"),
    ("Solver::FixedPoint", "solver=\"fixed_point\""),
    ("Solver::Newton", "solver=\"newton\""),
    ("Solver::Auto", "solver=\"auto\""),
    ("`State::projected`", "`hamiltonian.projected`"),
    ("`State::velocity`", "`Integrator.v`"),
    ("`f64::INFINITY`", "`np.inf`"),
    (" in its `hamiltonian!` block", ""),
    ("`#[time_scale]`", "`@system.time_scale`"),
    ("`#[constraint]`", "`@system.constraint`"),
    ("`#[force]`", "`@system.force`"),
    ("`fn flow`", "a `@flow`"),
    ("`(v / w).tanh()`", "`np.tanh(v / w)`"),
    ("`#[invariant]`", "`@system.invariant`"),
    (
        "called: only small systems get an inner loop of their own",
        "called: LLVM compiles each when it is first needed",
    ),
    ("::new(", "("),
    ("::", "."),
];

pub fn in_python(text: &dyn std::fmt::Display) -> String {
    (SPELLINGS.iter()).fold(text.to_string(), |text, (rust, python)| {
        text.replace(rust, python)
    })
}

pub fn translate(error: Error) -> PyErr {
    let message = in_python(&error);
    match error {
        Error::InvalidStep { .. }
        | Error::InvalidStart { .. }
        | Error::InvalidScheme { .. }
        | Error::InvalidArgument { .. }
        | Error::SizeMismatch { .. }
        | Error::NotPoisson { .. } => PyValueError::new_err(message),
        Error::File { .. } => PyOSError::new_err(error.to_string()),
        _ => IntegrationError::new_err(message),
    }
}

/// The exception of a user's action, which has unwound through the runtime, or else an ordinary one for a fault of the library.
pub fn from_panic(payload: Box<dyn Any + Send>) -> PyErr {
    payload.downcast::<PyErr>().map_or_else(
        |payload| {
            let text = (payload.downcast_ref::<String>().map(String::as_str))
                .or(payload.downcast_ref::<&str>().copied());
            PyRuntimeError::new_err(format!(
                "a fault in the library, please report it: {}",
                text.unwrap_or("it was stopped")
            ))
        },
        |raised| *raised,
    )
}
