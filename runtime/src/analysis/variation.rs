//! A copy of a run that carries tangent vectors.
//!
//! The scheme itself is run on dual numbers. So with fixed steps the result is the exact derivative of the
//! steps that the integrator takes. An adaptive run resolves the tangent vector as it does the orbit. Where the
//! [plan](Plan::carries) allows it, such a run carries many at once.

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
    /// The vectors that one pass carries.
    count: usize,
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
    /// The `vectors` at a `point` with its tangents, one after another.
    #[inline]
    pub fn read(&mut self, time: f64, point: &[f64], vectors: &mut [f64]) -> Result<(), Error> {
        let (space, mut is_finite) = (self.space, true);
        let (z, tangents) = point.split_at(space.length());
        for (vector, tangent) in
            (vectors.chunks_mut(self.units.len())).zip(tangents.chunks(z.len()))
        {
            // With a clock, the neighbour is ahead by this much of the fictitious time.
            let lead = space.clock().map_or(0.0, |clock| {
                self.system.flow(time, z, &mut self.flow);
                tangent[clock] / self.flow[clock]
            });
            for (k, (x, unit)) in vector.iter_mut().zip(&self.units).enumerate() {
                let i = space.index(k);
                *x = (tangent[i] - lead * self.flow[i]) / unit;
                is_finite &= x.is_finite();
            }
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

    /// Goes back to `mark`, and on from there with these tangent `vectors`, one after another. Any others are zero.
    pub fn load(&mut self, Mark(grid, anchor, here): &Mark, vectors: &[f64]) {
        (self.engine.grid, self.engine.anchor) = (*grid, *anchor);
        self.engine.here.clone_from(here);
        let (space, n) = (self.engine.space, self.physical.space().width());
        let size = self.gauge.units.len();
        let scaled = |i: usize| vectors[i] * self.gauge.units[i % size];
        let state = space.clock().map(|_| self.state());
        let tangent = &mut self.engine.here.z[space.length()..];
        tangent.fill(0.0);
        for k in 0..vectors.len() {
            tangent[k / size * space.length() + space.index(k % size)] = scaled(k);
        }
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

    /// As [`Engine::advance`], and reads the tangent vectors there.
    pub fn advance(&mut self, target: f64, limit: u64, vectors: &mut [f64]) -> Result<bool, Error> {
        // The first step knows nothing of the tangent vector, whose start would be lost in the rounding of a far larger end.
        let (way, engine) = ((target - self.engine.here.time).abs(), &mut self.engine);
        let is_first = (engine.stepper.adaptive()).is_some_and(|own| own.cell.h == 0.0);
        if is_first && 0.0 < way && way < engine.grid.h.abs() {
            engine.go_on(way.copysign(engine.grid.h));
        }
        let arrived = self.engine.advance(target, limit)?;
        let here = &self.engine.here;
        self.gauge
            .read(here.time, &here.z, vectors)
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
        for columns in (vectors.as_mut_slice()).chunks_mut(self.count * self.gauge.units.len()) {
            self.load(&mark, columns);
            arrived = self.advance(target, limit, columns)?;
        }
        Ok(arrived)
    }
}

impl<H: Hamiltonian, S> Integrator<H, S> {
    /// Its system, with the kernels that tangent vectors need.
    pub(super) fn with_tangents(&self) -> Arc<System> {
        (self.run.system).with_source(source::<H, Tangent>(Arc::clone(&self.system)))
    }

    /// A copy for so many tangent vectors.
    pub(super) fn variation(&self, count: usize) -> Result<Variation, Error> {
        self.run.variation(&self.with_tangents(), &[], count)
    }
}

/// How the constants of a system move with a parameter.
#[derive(Clone, Default)]
pub struct Slopes {
    /// Its value, by which errors name it.
    pub theta: f64,
    /// The derivatives of the constants in it. Those left out are zero.
    pub own: Arc<[f64]>,
    /// With variable steps, those of the time transformation's constants.
    pub transformed: Arc<[f64]>,
}

impl Run {
    /// A copy that carries `count` tangent vectors, all at once or one by one. `system` is the run's with the kernels for that. It gets a
    /// coordinate θ for each of the `slopes`.
    pub(super) fn variation(
        &self,
        system: &Arc<System>,
        slopes: &[Slopes],
        count: usize,
    ) -> Result<Variation, Error> {
        let (origin, h, space) = (self.time(), self.engine.grid.h, self.engine.space);
        let physical = system.varied(slopes.iter().map(|s| Arc::clone(&s.own)).collect());
        let of_stepped = |s: &Slopes| {
            Arc::clone(if self.is_variable() {
                &s.transformed
            } else {
                &s.own
            })
        };
        let stepped = (self.scheme.stepped(system, self.is_variable(), origin))
            .varied(slopes.iter().map(of_stepped).collect());
        let problem = Problem::new(vec![stepped], &physical, self.options.start_time(origin));
        let (stepper, count) = match self.plan() {
            plan if plan.carries(count) => (plan.with_vectors(&problem, count), count),
            _ => {
                let plan = Plan::new(
                    &self.scheme,
                    problem.system(),
                    problem.options,
                    Purpose::TANGENT,
                )?;
                (plan.stepper(&problem), 1)
            }
        };
        // The energy counts from the start, and a clock from the present.
        let [mut z, mut start] = [self.engine.point(), self.engine.stepper.starts().to_vec()];
        if let Some(clock) = space.clock() {
            start[clock] -= std::mem::take(&mut z[clock]);
        }
        let [z, start] = [z, start].map(|own| {
            let mut all = vec![0.0; (1 + count) * problem.space.length()];
            (problem.space.beyond(slopes.len()).zip(own)).for_each(|(i, x)| all[i] = x);
            all
        });
        let mut engine = Engine::new(stepper, &problem, h, &z);
        engine.measure_from(self.start.0, &start, h);
        Ok(Variation {
            gauge: Gauge {
                system: Arc::clone(&engine.system),
                space: engine.space,
                units: vec![1.0; physical.space().length()],
                flow: vec![0.0; engine.space.length()],
            },
            engine,
            physical,
            origin,
            count,
        })
    }
}
