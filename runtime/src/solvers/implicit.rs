//! The settings and the storage of a scheme's implicit solves.

use super::jacobian::Jacobian;
use super::linear::Linear;

/// How implicit schemes solve the equation of a step. Each choice converges to rounding, or to
/// [`Options::tolerance`](crate::Options::tolerance).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Fixed-point iteration, and Newton's method for the steps on which that fails.
    #[default]
    Auto,
    /// Fixed-point iteration alone. It is the cheaper one, but needs h·‖H″‖ to be small.
    FixedPoint,
    /// Newton's method alone, on the generated Hessian. Small systems factorise it; large ones use
    /// only its products with vectors.
    Newton,
}

/// The loop that one attempt at a step runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Iteration {
    FixedPoint,
    Newton,
}

/// A solver for points of type `W`. Its two loops are in [`fixed_point`](super::fixed_point) and
/// [`newton`](super::newton).
#[derive(Clone)]
pub struct Implicit<W> {
    pub(super) max_iterations: u32,
    /// See [`Patience::tolerance`](super::convergence::Patience::tolerance).
    pub(super) tolerance: f64,
    /// Whether something else takes over when fixed-point iteration fails.
    pub(super) has_fallback: bool,
    /// Whether even the smallest component must reach its own rounding.
    pub(super) has_mixed_units: bool,
    /// `None` if Newton's method is not to run.
    pub(super) linear: Option<Linear>,
    /// F(w), for Newton's method.
    pub(super) image: Vec<W>,
}

impl<W> Implicit<W> {
    /// A solver that has only fixed-point iteration.
    pub fn new(max_iterations: u32, tolerance: f64) -> Self {
        Implicit {
            max_iterations,
            tolerance,
            has_fallback: false,
            has_mixed_units: false,
            linear: None,
            image: Vec::new(),
        }
    }

    /// The same for a caller that has another way to solve the step.
    pub fn with_fallback(self) -> Self {
        Implicit {
            has_fallback: true,
            ..self
        }
    }

    /// The same for a space that [has mixed units](crate::system::Space::has_mixed_units), or has none.
    pub fn with_mixed_units(self, has_mixed_units: bool) -> Self {
        Implicit {
            has_mixed_units,
            ..self
        }
    }

    /// The same with Newton's method, for `length` numbers.
    pub fn with_newton(self, length: usize, jacobian: Box<dyn Jacobian>) -> Self {
        let linear = Linear::new(jacobian);
        Implicit {
            image: Vec::with_capacity(if linear.is_ready() { length } else { 0 }),
            linear: Some(linear),
            ..self.with_fallback()
        }
    }
}
