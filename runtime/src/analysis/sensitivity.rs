//! The derivative of an orbit in a parameter of its system.

use std::sync::Arc;

use super::differences::slopes;
use crate::arithmetic::Dual;
use crate::driver::Integrator;
use crate::error::Error;
use crate::schemes::Scheme;
use crate::system::varied::{NUDGE, Varied};
use crate::system::{Coordinates, Hamiltonian, Kernels, Model, State, layout_of};

impl<H: Hamiltonian, S: Scheme> Integrator<H, S> {
    /// ∂(p, q)/∂θ at each of the `times`, for the field θ that `parameter` names. The present p and q are held fixed, and the run
    /// does not move.
    ///
    /// Like the [`tangent_map`](Self::tangent_map), it comes from the run's own scheme. H may read θ through any function of
    /// parameters; those are differentiated numerically, to about 1e-12. Other fields keep their values, also if a constructor has
    /// worked them out from θ.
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
    /// If a step fails, if H has no derivative in θ, or if θ moves a switch in time.
    pub fn sensitivity(
        &self,
        parameter: impl Fn(&mut H) -> &mut f64,
        times: impl IntoIterator<Item = f64>,
    ) -> Result<Vec<State<H::Coordinates>>, Error> {
        let (n, own, (model, by_energy)) =
            (self.model.n(), self.engine.space, self.varied(&parameter)?);
        let space = own.widened(own.clock().is_some());
        let [z, start] = self.points().map(|z| {
            let (p, q) = own.split(&z);
            [&[0.0][..p.len().min(1)], p, &[0.0], q].concat()
        });
        let mut tangent = vec![0.0; space.length()];
        let (dp, dq) = space.split_mut(&mut tangent);
        dq[0] = NUDGE;
        // With a clock, pₜ = −H.
        dp.iter_mut().skip(n + 1).for_each(|dp| *dp = -by_energy);

        let mut variation = self.variation_of(&model, [[z, tangent].concat(), start])?;
        let mut vector = vec![0.0; model.space().length()];
        let slope = |time: f64| {
            variation.advance(time, u64::MAX, &mut vector)?;
            let ((p, q), mut slope) = (model.space().split(&vector), self.state().clone());
            slope.p.as_flat_mut().copy_from_slice(&p[p.len().min(1)..]);
            slope.q.as_flat_mut().copy_from_slice(&q[1..]);
            Ok(slope)
        };
        times.into_iter().map(slope).collect()
    }

    /// The system with the `parameter` as a coordinate, and ∂H/∂θ.
    fn varied(
        &self,
        parameter: &dyn Fn(&mut H) -> &mut f64,
    ) -> Result<(Model<Varied<H>>, f64), Error> {
        let (n, time, mut system) = (self.model.n(), self.time(), self.system().clone());
        let value = *parameter(&mut system);
        let refuse = |remedy: &str| Error::argument("the parameter", value, remedy);
        let own = layout_of(&system);
        let mut differentiate = |constants: &dyn Fn(&H, &mut Vec<f64>)| {
            let mut at = |x: f64| {
                let mut all = Vec::new();
                *parameter(&mut system) = x;
                (layout_of(&system) == own).then(|| constants(&system, &mut all));
                all
            };
            let slopes = Some(value)
                .filter(|value| value.is_finite())
                .and_then(|value| slopes(&mut at, value));
            slopes.map(Arc::from).ok_or_else(|| {
                refuse(
                    "H jumps or ends there, so it has no derivative in it; take a value beside it",
                )
            })
        };
        let plain = differentiate(&|system, out| system.constants(n, out))?;
        let transformed = match self.engine.space.clock() {
            Some(_) => {
                differentiate(&|system, out| system.clone().transform(time).constants(n + 1, out))?
            }
            None => Arc::from([]),
        };
        let model = Model::new(
            Varied {
                system: self.system().clone(),
                slopes: [plain, transformed],
            },
            n + 1,
        );
        if model.system.moves_time_switch(&model.constants, n, time) {
            return Err(refuse(
                "it moves a switch in time, which no tangent vector follows; take the difference of two runs, or make the switch smooth",
            ));
        }
        let by_energy = self.energy_slope(&model);
        if by_energy.is_nan() {
            return Err(refuse(
                "H has no derivative in it here, as in the first argument of `gamma_p`; if it goes into a function from outside, state the derivative in that argument, and otherwise take the difference of two runs",
            ));
        }
        Ok((model, by_energy))
    }

    /// ∂H/∂θ at present.
    fn energy_slope(&self, model: &Model<Varied<H>>) -> f64 {
        let block = |theta: Dual<f64>, x: &H::Coordinates| {
            Vec::from_iter(
                [theta]
                    .into_iter()
                    .chain(x.as_flat().iter().map(|&x| x.into())),
            )
        };
        let State { p, q } = self.state();
        let (p, q) = (
            block(0.0.into(), p),
            block(
                Dual {
                    value: 0.0,
                    slope: NUDGE,
                },
                q,
            ),
        );
        model
            .system
            .value(&model.constants, self.time().into(), &p, &q)
            .slope
    }
}
