//! A copy of a run that carries a tangent vector.
//!
//! The scheme itself is run on dual numbers. So with fixed steps the result is the exact derivative of the
//! steps that the integrator takes. An adaptive run resolves the tangent vector as it does the orbit.

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::driver::Integrator;
use crate::driver::engine::{Anchor, Engine, Position};
use crate::error::Error;
use crate::schemes::{self, Scheme, Tangent};
use crate::stepping::{Grid, Problem};
use crate::system::{Field, Hamiltonian, Kernels, Model};

/// Its grid starts at the run's present time. Vectors are in the user's p and q, at equal physical time.
pub struct Variation {
    pub engine: Engine,
    /// The user's system.
    pub physical: Arc<dyn Field>,
    /// The time at which it starts.
    pub origin: f64,
    /// The unit in which each component of a vector is given and returned.
    pub units: Vec<f64>,
    flow: Vec<f64>,
}

/// A point that a [`Variation`] can come back to.
pub struct Mark(Grid, Anchor, Position);

impl Variation {
    /// The time since the origin.
    pub fn elapsed(&self) -> f64 {
        let Engine {
            grid, anchor, here, ..
        } = &self.engine;
        (grid.t0 - self.origin) + self.engine.elapsed(*anchor, here.offset, &here.z)
    }

    /// The user's state.
    pub fn state(&self) -> Vec<f64> {
        let (p, q) = self.engine.space.physical(&self.engine.here.z);
        [p, q].concat()
    }

    pub fn mark(&self) -> Mark {
        Mark(
            self.engine.grid,
            self.engine.anchor,
            self.engine.here.clone(),
        )
    }

    /// Goes back to `mark`, and on from there with this tangent vector.
    pub fn load(&mut self, Mark(grid, anchor, here): &Mark, vector: &[f64]) {
        (self.engine.grid, self.engine.anchor) = (*grid, *anchor);
        self.engine.here.clone_from(here);
        let (space, n) = (self.engine.space, self.physical.space().width());
        let scaled = |i: usize| vector[i] * self.units[i];
        // With a clock, the neighbour starts at the same time, and with pₜ = −H too.
        let mut by_energy = 0.0;
        if space.clock().is_some() {
            self.physical.flow(here.time, &self.state(), &mut self.flow);
            by_energy = (0..n)
                .map(|i| self.flow[i] * scaled(n + i) - self.flow[n + i] * scaled(i))
                .sum();
        }
        let (dp, dq) = space.split_mut(&mut self.engine.here.z[space.length()..]);
        for i in 0..space.width() {
            (dp[i], dq[i]) = if i < n {
                (scaled(i), scaled(n + i))
            } else {
                (by_energy, 0.0)
            };
        }
        self.engine.go_on(grid.h);
    }

    /// As [`Engine::advance`], and reads the tangent vector there.
    pub fn advance(&mut self, target: f64, limit: u64, vector: &mut [f64]) -> Result<bool, Error> {
        let arrived = self.engine.advance(target, limit)?;
        let Engine {
            space, here, field, ..
        } = &self.engine;
        let (z, tangent) = here.z.split_at(space.length());
        // With a clock, the neighbour is ahead by this much of the fictitious time.
        let lead = space.clock().map_or(0.0, |clock| {
            field.flow(here.time, z, &mut self.flow);
            tangent[clock] / self.flow[clock]
        });
        let n = vector.len() / 2;
        for (k, i) in (0..n).chain(space.width()..space.width() + n).enumerate() {
            vector[k] = (tangent[i] - lead * self.flow[i]) / self.units[k];
        }
        if vector.iter().all(|x| x.is_finite()) {
            return Ok(arrived);
        }
        Err(Error::argument(
            "the end time",
            here.time,
            "the tangent map is not finite by then; take a shorter time, or use `lyapunov_spectrum`, which renormalises",
        ))
    }

    /// Carries each column of `vectors` along the same stretch of the orbit.
    pub fn carry(
        &mut self,
        vectors: &mut DMatrix<f64>,
        target: f64,
        limit: u64,
    ) -> Result<bool, Error> {
        let (mark, mut arrived) = (self.mark(), false);
        for column in vectors.as_mut_slice().chunks_exact_mut(self.units.len()) {
            self.load(&mark, column);
            arrived = self.advance(target, limit, column)?;
        }
        Ok(arrived)
    }
}

impl<H: Hamiltonian, S: Scheme> Integrator<H, S> {
    pub(super) fn variation(&self) -> Result<Variation, Error> {
        let (space, origin) = (self.engine.space, self.time());
        let [mut z, mut start] =
            [&self.engine.here.z, self.engine.stepper.starts()].map(<[f64]>::to_vec);
        if let Some(clock) = space.clock() {
            start[clock] -= std::mem::take(&mut z[clock]);
        }
        z.resize(2 * space.length(), 0.0);
        start.resize(z.len(), 0.0);
        let mut engine = if const { <H::Transformed>::STRUCTURE.clocked } && space.clock().is_some()
        {
            self.dual_engine(&self.model.transformed(origin), &z)?
        } else {
            self.dual_engine(&self.model, &z)?
        };
        engine.measure_from(self.start.0, &start, self.step_size());
        Ok(Variation {
            engine,
            physical: Arc::new(self.model.clone()),
            origin,
            units: vec![1.0; self.model.space().length()],
            flow: vec![0.0; space.length()],
        })
    }

    fn dual_engine<K: Kernels>(&self, stepped: &Model<K>, z: &[f64]) -> Result<Engine, Error> {
        let options = self.options.start_time(self.time());
        let problem = Problem::new(std::slice::from_ref(stepped), &self.model, options)?;
        let stepper = schemes::stepper(Tangent, &self.scheme, &problem)?;
        Ok(Engine::new(stepper, &problem.context, self.step_size(), z))
    }
}
