//! From velocities to a state, and back.

use super::Derivatives;
use crate::error::Error;
use crate::system::{Coordinates, Hamiltonian, Job, State, System};
use crate::written::facts;

impl<C: Coordinates> State<C> {
    /// The state at t = 0 of a system that has a `lagrangian`, with the positions `q` and the velocities `v`. Its momenta
    /// are ∂L/∂v.
    ///
    /// ```
    /// use hamiltonian_runtime::prelude::*;
    ///
    /// hamiltonian! {
    ///     struct Pendulum { length: f64 }
    ///
    ///     impl Pendulum {
    ///         fn lagrangian(&self, q: f64, v: f64) -> f64 {
    ///             0.5 * (self.length * v).powi(2) + 9.81 * self.length * q.cos()
    ///         }
    ///     }
    /// }
    ///
    /// let pendulum = Pendulum { length: 2.0 };
    /// let start = State::from_velocity(&pendulum, 0.0, 0.5)?;
    /// assert_eq!((start.p, start.velocity(&pendulum, 0.0)?), (2.0, 0.5));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the system has an `energy` instead, a number is not finite, or the mass matrix is singular at `q`.
    pub fn from_velocity<H: Hamiltonian<Coordinates = C>>(
        system: &H,
        q: C,
        v: C,
    ) -> Result<Self, Error> {
        Self::from_velocity_at(system, 0.0, q, v)
    }

    /// The same at another `time`, for a Lagrangian that depends on t.
    ///
    /// # Errors
    /// As for [`from_velocity`](Self::from_velocity).
    pub fn from_velocity_at<H: Hamiltonian<Coordinates = C>>(
        system: &H,
        time: f64,
        q: C,
        v: C,
    ) -> Result<Self, Error> {
        if !facts(system).has_lagrangian {
            let remedy =
                "it has an `energy` and no `lagrangian`: give its momenta, as in `State { p, q }`";
            return Err(Error::argument(
                "the system",
                format_args!("{}", facts(system).name),
                remedy,
            ));
        }
        if !v.as_flat().iter().all(|v| v.is_finite()) {
            return Err(Error::argument("v", v, "give finite velocities"));
        }
        let mut state = State { p: v.clone(), q };
        state.point().check_finite(time)?;
        let model = System::of(system.clone().into(), &state)?;
        let (point, outputs) = (
            [v.as_flat(), state.q.as_flat()],
            [state.p.as_flat_mut(), &mut []],
        );
        model.eval(Job::Momenta, time.into(), point, outputs, &mut |_| ());
        model.check_claims(time, state.point())?;
        state.velocity(system, time).map(|_| state)
    }

    /// The velocities ∂H/∂p of any system in this state, at `time`. For a Poisson system they are ż, in the field `z`.
    ///
    /// # Errors
    /// If the state does not fit the system, or H or its gradient is not finite there.
    pub fn velocity<H: Hamiltonian<Coordinates = C>>(
        &self,
        system: &H,
        time: f64,
    ) -> Result<C, Error> {
        Derivatives::new(system.clone(), self)?.velocity(time, self)
    }
}
