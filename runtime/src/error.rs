//! Everything that can go wrong, with its remedy.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::arithmetic::Flaw;

/// Why a call failed. After a failed step the integrator still holds its last good state.
///
/// `Debug` prints the same sentence as `Display`, so `?` in `main` and `unwrap` show the remedy.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The step is zero, not finite, or too small to move the time.
    #[error(
        "the step {step:?} cannot advance the time from t = {time:?}; give a finite step that is not zero and not lost in the rounding of t"
    )]
    #[non_exhaustive]
    InvalidStep {
        /// The step that was given.
        step: f64,
        /// The time at which it was to be taken.
        time: f64,
    },

    /// A number in the start is not finite.
    #[error(
        "the start at t = {time:?} has {name}[{index}] = {value}; give finite values for all of the state"
    )]
    #[non_exhaustive]
    InvalidStart {
        /// `"p"`, `"q"` or `"z"`.
        name: &'static str,
        /// The position among all the numbers of `p` or `q`.
        index: usize,
        /// The number.
        value: f64,
        /// The start time.
        time: f64,
    },

    /// The scheme's order, λ or weights are not allowed, or the scheme does not fit the system.
    #[error("{scheme} cannot be used: {reason}")]
    #[non_exhaustive]
    InvalidScheme {
        /// The scheme, as it prints.
        scheme: String,
        /// What is wrong, and what would work.
        reason: String,
    },

    /// Some other argument or setting is not allowed.
    #[error("{name} = {value} is not allowed; {remedy}")]
    #[non_exhaustive]
    InvalidArgument {
        /// What the value stands for.
        name: &'static str,
        /// The value, as it prints.
        value: String,
        /// What would work.
        remedy: String,
    },

    /// The lengths of p, q and the parameters disagree, or an index is out of range.
    #[error("{reason}")]
    #[non_exhaustive]
    SizeMismatch {
        /// The values at fault, and the remedy.
        reason: String,
    },

    /// H or its derivatives are not finite: at a singularity, outside the domain of H, by overflow, or
    /// through a parameter.
    #[error("H or its derivatives are not finite at or just after t = {time:?}: {reason}")]
    #[non_exhaustive]
    Singularity {
        /// The time of the last good state.
        time: f64,
        /// Which of these it is, and the remedy.
        reason: String,
    },

    /// The implicit equation of a step was not solved.
    #[error(
        "the step from t = {time:?} did not converge: the relative residual is {residual:.1e} after {iterations} iterations; {remedy}"
    )]
    #[non_exhaustive]
    NoConvergence {
        /// The time of the last good state.
        time: f64,
        /// The smallest update, relative to the size of the state.
        residual: f64,
        /// The iterations spent.
        iterations: u32,
        /// The cause, and what would work.
        remedy: String,
    },

    /// A step threw the energy off by more than the motion accounts for.
    #[error(
        "the step from t = {time:?} would take the energy error to {error:.1e}, beyond the orbit's energy scale of {scale:.1e}: it jumps over a singularity or is unstable; take a smaller step or variable steps, if the system can have them (`Options::energy_guard(false)` turns this check off)"
    )]
    #[non_exhaustive]
    EnergyLost {
        /// The time of the last good state.
        time: f64,
        /// H − H₀ after the refused step, less the work of a time-dependent H. If the ends of the step hide a singularity, it is
        /// how far H there lies from them.
        error: f64,
        /// The largest error that the guard would have let pass.
        scale: f64,
    },

    /// A strict EQUIP step found no parameter that keeps its quantity.
    #[error(
        "no parameter keeps the quantity in the step from t = {time:?}: the smallest defect is {defect:.1e}; take a smaller step or a higher order, or drop `strict` so that later steps take the defect back"
    )]
    #[non_exhaustive]
    NoRoot {
        /// The time of the last good state.
        time: f64,
        /// The smallest defect that was found.
        defect: f64,
    },

    /// With variable steps, the time scale g is not positive.
    #[error(
        "the time stops advancing at t = {time:?}; the `#[time_scale]` function must stay positive along the orbit, and a collision cannot be passed"
    )]
    #[non_exhaustive]
    TimeStalled {
        /// The time of the last good state.
        time: f64,
    },

    /// A run with adaptive or variable steps would never reach its target. It has shown that for a quarter of a million steps.
    #[error("the run makes no headway at t = {time:?}, with steps of {step:.1e}: {reason}")]
    #[non_exhaustive]
    NoHeadway {
        /// The time of the last good state.
        time: f64,
        /// The mean of the last steps, in time.
        step: f64,
        /// The cause, and what would work.
        reason: String,
    },

    /// A state is off the constraints, or they depend on each other there.
    #[error("the constraints fail at t = {time:?}: {reason}")]
    #[non_exhaustive]
    Constraint {
        /// The time of the state.
        time: f64,
        /// The constraints at fault, the residual, and the remedy.
        reason: String,
    },

    /// The B of a Poisson system is not skew at the start, or breaks the Jacobi identity there.
    #[error("B is no Poisson structure at t = {time:?}: {reason}")]
    #[non_exhaustive]
    NotPoisson {
        /// The time of the start.
        time: f64,
        /// The sum that should be zero, and the remedy.
        reason: String,
    },

    /// [`integrate`](crate::integrate) cannot promise the accuracy that was asked for.
    #[error("an accuracy of {requested:e} at t = {time:?} is out of reach: {reason}")]
    #[non_exhaustive]
    AccuracyOutOfReach {
        /// The end time.
        time: f64,
        /// The accuracy that was asked for.
        requested: f64,
        /// The smallest error estimate of any run; infinite if there was none.
        estimate: f64,
        /// The cause, and what would work.
        reason: String,
    },

    /// A file could not be read or written.
    #[error("cannot {action} {}: {reason}", path.display())]
    #[non_exhaustive]
    File {
        /// `"read"`, `"write"` or `"resume from"`.
        action: &'static str,
        /// The file.
        path: std::path::PathBuf,
        /// The cause, and the remedy where there is one.
        reason: String,
    },

    /// An error of the user's own, from [`Error::custom`].
    #[error(transparent)]
    Custom(Custom),
}

/// A user's error inside an [`Error`]. Two are equal if they print the same.
#[derive(Debug)]
pub struct Custom(AssertUnwindSafe<Arc<dyn std::error::Error + Send + Sync>>);

impl Clone for Custom {
    fn clone(&self) -> Custom {
        Custom(AssertUnwindSafe(Arc::clone(&self.0)))
    }
}

impl PartialEq for Custom {
    fn eq(&self, other: &Custom) -> bool {
        self.to_string() == other.to_string()
    }
}

impl fmt::Display for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&*self.0.0, f)
    }
}

impl std::error::Error for Custom {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source()
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error {
    /// Wraps an error of your own, or a message, so that a closure of [`Ensemble::map`](crate::Ensemble::map) can
    /// return it. [`downcast_ref`](Self::downcast_ref) gets it back.
    ///
    /// ```
    /// use hamiltonian_runtime::Error;
    ///
    /// let error = "x".parse::<f64>().map_err(Error::custom).unwrap_err();
    /// assert!(error.downcast_ref::<std::num::ParseFloatError>().is_some());
    /// assert_eq!(Error::custom("unbound").to_string(), "unbound");
    /// ```
    pub fn custom(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
        Error::Custom(Custom(AssertUnwindSafe(error.into().into())))
    }

    /// The error that [`custom`](Self::custom) has wrapped, if it is an `E`.
    pub fn downcast_ref<E: std::error::Error + 'static>(&self) -> Option<&E> {
        match self {
            Error::Custom(Custom(error)) => error.downcast_ref(),
            _ => None,
        }
    }

    pub(crate) fn argument(name: &'static str, value: impl fmt::Debug, remedy: &str) -> Error {
        Error::InvalidArgument {
            name,
            value: format!("{value:?}"),
            remedy: remedy.to_owned(),
        }
    }

    pub(crate) fn not_finite(time: f64, flaw: Option<Flaw>) -> Error {
        let reason = match flaw {
            Some(Flaw::Pole) => {
                "the orbit meets a singularity, where H or its slope divides by zero; check the start, soften that term, or stop before it with a terminal event"
            }
            Some(Flaw::Domain) => {
                "the orbit leaves the domain of H, where a root, a logarithm or an inverse function gives NaN; take a smaller step, or stop before the edge with a terminal event"
            }
            Some(Flaw::Overflow) => {
                "a number overflows the range of f64; if the orbit should stay bounded take a smaller step, and otherwise rescale the units or rewrite the term that grows"
            }
            Some(Flaw::Constant) => {
                "H reads a constant there that is infinite or NaN, such as a hard wall; check the parameters, give the wall a finite height, which reflects the orbit, or stop before it with a terminal event"
            }
            Some(Flaw::Untabulated { value, range }) => &format!(
                "the orbit leaves a table, which H reads at {value:?} while its points run from {:?} to {:?}; tabulate a wider range, or stop before the edge with a terminal event",
                range[0], range[1]
            ),
            None => {
                "a derivative that is needed does not exist there, or a stage of the step leaves the domain of H; take a smaller step, or move the point"
            }
        };
        let reason = reason.to_owned();
        Error::Singularity { time, reason }
    }

    #[cfg(any(
        feature = "checkpoint",
        feature = "csv",
        feature = "npy",
        feature = "plot"
    ))]
    pub(crate) fn file(
        action: &'static str,
        path: &std::path::Path,
        reason: impl fmt::Display,
    ) -> Error {
        Error::File {
            action,
            path: path.to_owned(),
            reason: reason.to_string(),
        }
    }

    pub(crate) fn scheme(scheme: &dyn fmt::Display, reason: impl Into<String>) -> Error {
        let (scheme, reason) = (scheme.to_string(), reason.into());
        Error::InvalidScheme { scheme, reason }
    }
}
