//! The derivatives of an orbit in its start and in parameters of its system, in the user's types.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::parameters::Free;
use crate::driver::Integrator;
use crate::error::Error;
use crate::limits;
use crate::schemes::Scheme;
use crate::system::{Hamiltonian, State};
use crate::written::{needs::Tangent, source};

/// A point of an orbit with its derivatives, from [`Integrator::derivatives_at`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity<C> {
    /// The time.
    pub time: f64,
    /// The state.
    pub state: State<C>,
    /// Its derivative in the start, laid out as a [`tangent_map`](Integrator::tangent_map) is.
    pub by_start: DMatrix<f64>,
    /// Its derivative in each parameter, in the order given.
    pub by_parameters: Vec<State<C>>,
}

impl<H: Hamiltonian, S: Scheme> Integrator<H, S> {
    /// All that a fit needs at each of the `times`: the state, its derivatives in the present state, and those in the fields that
    /// `parameters` lists. The run does not move.
    ///
    /// They are those of [`tangent_map`](Self::tangent_map) and of [`sensitivity`](Self::sensitivity). An adaptive run of a small
    /// system without switches gets them all in one pass. Other runs take a pass for each.
    ///
    /// ```
    /// use hamiltonian_runtime::prelude::*;
    ///
    /// hamiltonian! {
    ///     struct Stone { mass: f64, weight: f64 }
    ///
    ///     impl Stone {
    ///         fn energy(&self, p: f64, q: f64) -> f64 {
    ///             0.5 * p * p / self.mass + self.weight * q
    ///         }
    ///     }
    /// }
    ///
    /// let run = Integrator::adaptive(Stone { mass: 2.0, weight: 1.0 }, State { p: 0.0, q: 0.0 })?;
    /// let points = run.derivatives_at(|stone| vec![&mut stone.mass, &mut stone.weight], [1.0, 4.0])?;
    /// // q = q₀ + (p₀t − weight·t²/2)/mass
    /// assert!((points[1].state.q + 4.0).abs() < 1e-13);
    /// assert!((points[1].by_start[(1, 0)] - 2.0).abs() < 1e-13);
    /// assert!((points[1].by_parameters[0].q - 2.0).abs() < 1e-13);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As for those two, and if the result would hold over 2³⁰ numbers.
    pub fn derivatives_at(
        &self,
        parameters: impl Fn(&mut H) -> Vec<&mut f64>,
        times: impl IntoIterator<Item = f64>,
    ) -> Result<Vec<Sensitivity<H::Coordinates>>, Error> {
        let times = limits::list("the number of times", times)?;
        let (all, n) = (
            self.vary(true, &parameters, &times)?,
            self.run.system.space().length(),
        );
        let point = |(&time, column): (&f64, &[f64])| {
            let (by_start, by_parameters) = column[n..].split_at(n * n);
            Sensitivity {
                time,
                state: self.as_state(column),
                by_start: DMatrix::from_column_slice(n, n, by_start),
                by_parameters: by_parameters.chunks(n).map(|z| self.as_state(z)).collect(),
            }
        };
        Ok(times
            .iter()
            .zip(all.as_slice().chunks(all.nrows()))
            .map(point)
            .collect())
    }

    /// ∂(p, q)/∂θ at each of the `times`, for the field θ that `parameter` names. The present p and q are held fixed, and the run
    /// does not move.
    ///
    /// Like the [`tangent_map`](Self::tangent_map), it comes from the run's own scheme. All that the macro can follow is
    /// differentiated exactly, the places of switches included. Other fields keep their values, also if a constructor has worked
    /// them out from θ. The fields of a closure are `.0`, `.1` and so on.
    ///
    /// A call on parameters that the macro cannot follow is differentiated numerically, to about 1e-12 and at worst 1e-8. It is
    /// called with θ up to 6 % or 0.001 away, and further for as long as its result stays within 1 %.
    ///
    /// ```
    /// use hamiltonian_runtime::prelude::*;
    ///
    /// hamiltonian! {
    ///     struct Spring { omega: f64 }
    ///
    ///     impl Spring {
    ///         fn energy(&self, p: f64, q: f64) -> f64 {
    ///             0.5 * (p * p + (self.omega * q).powi(2))
    ///         }
    ///     }
    /// }
    ///
    /// let run = Integrator::adaptive(Spring { omega: 2.0 }, State { p: 0.0, q: 1.0 })?;
    /// let slopes = run.sensitivity(|spring| &mut spring.omega, [1.0, 3.0])?;
    /// assert!((slopes[1].q + 3.0 * f64::sin(6.0)).abs() < 1e-12); // q = cos ωt
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If a step fails, if the orbit has no derivative in θ, as that under a force |θ| has none at 0, or if rounding hides it.
    pub fn sensitivity(
        &self,
        parameter: impl Fn(&mut H) -> &mut f64,
        times: impl IntoIterator<Item = f64>,
    ) -> Result<Vec<State<H::Coordinates>>, Error> {
        let times = limits::list("the number of times", times)?;
        let all = self.vary(false, &|system| vec![parameter(system)], &times)?;
        let n = self.run.system.space().length();
        Ok(all
            .as_slice()
            .chunks(2 * n)
            .map(|column| self.as_state(&column[n..]))
            .collect())
    }

    /// See [`Run::derivatives_in`](crate::driver::Run::derivatives_in).
    fn vary(
        &self,
        by_start: bool,
        fields: &dyn Fn(&mut H) -> Vec<&mut f64>,
        times: &[f64],
    ) -> Result<DMatrix<f64>, Error> {
        let free = |(k, &mut theta): (usize, &mut f64)| Free {
            theta,
            family: Box::new(move |x| {
                let mut system = self.system().clone();
                if let Some(field) = fields(&mut system).into_iter().nth(k) {
                    *field = x;
                }
                source::<H, Tangent>(Arc::new(system))
            }),
        };
        let parameters = Vec::from_iter(
            fields(&mut self.system().clone())
                .into_iter()
                .enumerate()
                .map(free),
        );
        (self.run).derivatives_in(&self.with_tangents(), by_start, &parameters, times)
    }

    /// The state that begins a flat list.
    fn as_state(&self, z: &[f64]) -> State<H::Coordinates> {
        let mut state = self.state().clone();
        self.run.system.space().extract(z, state.blocks_mut());
        state
    }
}
