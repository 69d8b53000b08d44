//! A copy of a run that carries a tangent vector.
//!
//! The scheme itself is run on dual numbers. So with fixed steps the result is the exact derivative of the
//! steps that the integrator takes. An adaptive run resolves the tangent vector as it does the orbit.

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::driver::engine::{Anchor, Engine, Position};
use crate::driver::{Integrator, Run};
use crate::error::Error;
use crate::plan::{Plan, Purpose};
use crate::stepping::{Grid, Problem};
use crate::system::{Hamiltonian, Space, System};
use crate::written::{needs::Tangent, source};

/// Its grid starts at the run's present time. Vectors are in the user's p and q, at equal physical time.
pub struct Variation {
    pub engine: Engine,
    /// The user's system.
    pub physical: Arc<System>,
    /// The time at which it starts.
    pub origin: f64,
    pub gauge: Gauge,
}

/// Reads the user's tangent vector off a point of the system that is stepped.
#[derive(Clone)]
pub struct Gauge {
    system: Arc<System>,
    space: Space,
    /// The unit in which each component of a vector is given and returned.
    pub units: Vec<f64>,
    flow: Vec<f64>,
}

impl Gauge {
    /// The `vector` at a `point` with its tangent.
    #[inline]
    pub fn read(&mut self, time: f64, point: &[f64], vector: &mut [f64]) -> Result<(), Error> {
        let space = self.space;
        let (z, tangent) = point.split_at(space.length());
        // With a clock, the neighbour is ahead by this much of the fictitious time.
        let lead = space.clock().map_or(0.0, |clock| {
            self.system.flow(time, z, &mut self.flow);
            tangent[clock] / self.flow[clock]
        });
        let mut is_finite = true;
        for (k, (x, unit)) in vector.iter_mut().zip(&self.units).enumerate() {
            let i = space.index(k);
            *x = (tangent[i] - lead * self.flow[i]) / unit;
            is_finite &= x.is_finite();
        }
        is_finite.then_some(()).ok_or_else(|| Error::argument(
            "the end time",
            time,
            "the tangent map is not finite by then; take a shorter time, or use `lyapunov_spectrum`, which renormalises",
        ))
    }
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
        let scaled = |i: usize| vector[i] * self.gauge.units[i];
        let state = space.clock().map(|_| self.state());
        let tangent = &mut self.engine.here.z[space.length()..];
        (0..vector.len()).for_each(|k| tangent[space.index(k)] = scaled(k));
        // With a clock, the neighbour starts at the same time, and with pₜ = −H too.
        if let Some(state) = state {
            let mut flow = vec![0.0; 2 * n];
            self.physical.flow(here.time, &state, &mut flow);
            tangent[n] = (0..n)
                .map(|i| flow[i] * scaled(n + i) - flow[n + i] * scaled(i))
                .sum();
            tangent[2 * n + 1] = 0.0;
        }
        self.engine.go_on(grid.h);
    }

    /// As [`Engine::advance`], and reads the tangent vector there.
    pub fn advance(&mut self, target: f64, limit: u64, vector: &mut [f64]) -> Result<bool, Error> {
        // The first step knows nothing of the tangent vector, whose start would be lost in the rounding of a far larger end.
        let (way, engine) = ((target - self.engine.here.time).abs(), &mut self.engine);
        let is_first = (engine.stepper.adaptive()).is_some_and(|own| own.cell.h == 0.0);
        if is_first && 0.0 < way && way < engine.grid.h.abs() {
            engine.go_on(way.copysign(engine.grid.h));
        }
        let arrived = self.engine.advance(target, limit)?;
        let here = &self.engine.here;
        self.gauge
            .read(here.time, &here.z, vector)
            .map(|()| arrived)
    }

    /// Carries each column of `vectors` along the same stretch of the orbit.
    pub fn carry(
        &mut self,
        vectors: &mut DMatrix<f64>,
        target: f64,
        limit: u64,
    ) -> Result<bool, Error> {
        let (mark, mut arrived) = (self.mark(), false);
        for column in vectors
            .as_mut_slice()
            .chunks_exact_mut(self.gauge.units.len())
        {
            self.load(&mark, column);
            arrived = self.advance(target, limit, column)?;
        }
        Ok(arrived)
    }
}

impl<H: Hamiltonian, S> Integrator<H, S> {
    pub(super) fn variation(&self) -> Result<Variation, Error> {
        let system = self
            .run
            .system
            .with_source(source::<H, Tangent>(Arc::clone(&self.system)));
        self.run.variation(&system)
    }
}

impl Run {
    /// A copy with a tangent vector, for which `system` has the kernels.
    pub(super) fn variation(&self, system: &Arc<System>) -> Result<Variation, Error> {
        let [mut z, start] = self.points();
        z.resize(2 * z.len(), 0.0);
        self.variation_of(
            system,
            system.stepped(self.is_variable(), self.time()),
            [z, start],
        )
    }

    /// The present point and the one at the start, with a clock that counts from the present.
    pub(super) fn points(&self) -> [Vec<f64>; 2] {
        let [mut z, mut start] = [self.engine.point(), self.engine.stepper.starts().to_vec()];
        if let Some(clock) = self.engine.space.clock() {
            start[clock] -= std::mem::take(&mut z[clock]);
        }
        [z, start]
    }

    /// A copy for this `physical` system and the one that is `stepped`, at the point `z` with its tangent vector. Its energy counts from `start`.
    pub(super) fn variation_of(
        &self,
        physical: &Arc<System>,
        stepped: Arc<System>,
        [z, mut start]: [Vec<f64>; 2],
    ) -> Result<Variation, Error> {
        let (origin, h) = (self.time(), self.engine.grid.h);
        let problem = Problem::new(vec![stepped], physical, self.options.start_time(origin));
        let plan = Plan::new(
            &self.scheme,
            problem.system(),
            problem.options,
            Purpose::TANGENT,
        )?;
        let mut engine = Engine::new(plan.stepper(&problem), &problem, h, &z);
        start.resize(z.len(), 0.0);
        engine.measure_from(self.start.0, &start, h);
        Ok(Variation {
            gauge: Gauge {
                system: Arc::clone(&engine.system),
                space: engine.space,
                units: vec![1.0; physical.space().length()],
                flow: vec![0.0; engine.space.length()],
            },
            engine,
            physical: Arc::clone(physical),
            origin,
        })
    }
}
