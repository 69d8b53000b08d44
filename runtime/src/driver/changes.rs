//! Changing a run where it stands.

use std::borrow::Borrow;
use std::sync::Arc;

use super::{Integrator, Run, Steps};
use crate::error::Error;
use crate::system::{Blocks, Hamiltonian, Kernel, Point, Source, State};

/// A change takes effect at the present time, on the grid or off it. Off it, or with another step, a new
/// grid begins there. The statistics go on counting. A change that is refused leaves the run as it was.
impl<H: Hamiltonian, S> Integrator<H, S> {
    /// Goes on from `state`, as a new run from there would. H₀ becomes its energy, so that
    /// [`energy_error`](Self::energy_error) tells the error of the steps and not the work of the change.
    ///
    /// It costs about one evaluation of H, and allocates nothing. Pass a reference to keep a `Vec`.
    ///
    /// ```
    /// # use hamiltonian_runtime::prelude::*;
    /// # let oscillator = hamiltonian!(|p: f64, q: f64| 0.5 * (p * p + q * q));
    /// let mut run = Integrator::new(oscillator, Gauss::new(16), State { p: 0.0, q: 1.0 }, 0.5)?;
    /// run.advance_to(1.2)?;
    /// run.set_state(State { p: -run.state().p, ..*run.state() })?;
    /// run.advance_to(2.4)?;
    /// assert!((run.state().q - 1.0).abs() < 1e-15);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the state is not finite, is singular, is off the constraints, or has another size.
    pub fn set_state(&mut self, state: impl Borrow<State<H::Coordinates>>) -> Result<(), Error> {
        self.run
            .set_state(state.borrow().point(), self.state.blocks_mut())
    }

    /// Goes on with other parameters, as a new run of `system` from the present state would. H₀ becomes
    /// its energy there. It costs as much as making a run.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn set_system(&mut self, system: H) -> Result<(), Error> {
        let system = Arc::new(system);
        self.run
            .set_system((self.source)(Arc::clone(&system)), self.state.point())?;
        self.system = system;
        Ok(())
    }

    /// Goes on with steps of `step`. H₀ stays, so the energy error is still that of the whole run. Each
    /// change of step moves that error a little for good: only a constant step keeps it bounded.
    ///
    /// An adaptive run tries `step` next, and goes on choosing for itself.
    ///
    /// # Errors
    /// If the step is zero or not finite, or is lost in the rounding of the time.
    pub fn set_step(&mut self, step: f64) -> Result<(), Error> {
        self.run.set_step(step)
    }
}

impl Run {
    /// Goes on from `state`, and makes the run's `own` the same.
    pub fn set_state(&mut self, state: Point<'_>, own: Blocks<'_>) -> Result<(), Error> {
        let (time, n) = (self.time(), self.system.space().width());
        if !state.has_width(n) {
            let each = if state.has_momenta { " of each" } else { "" };
            let reason = format!(
                "{}, but the run has {n}{each}; give that many, or make a new run",
                state.lengths()
            );
            return Err(Error::SizeMismatch { reason });
        }
        state.check_finite(time)?;
        let energy = self.system.value(Kernel::Energy, time, state.blocks());
        self.check_point(state, energy)?;
        self.engine.start_again(state.blocks(), energy);
        self.engine.extract(own);
        self.start = (time, energy);
        (self.bookmark.iter_mut()).for_each(|bookmark| bookmark.note_change(time));
        Ok(())
    }

    /// Checks that a step can start from `state`, where H is `energy`.
    fn check_point(&mut self, state: Point<'_>, energy: f64) -> Result<(), Error> {
        let (engine, time, mut is_finite) = (&self.engine, self.time(), energy.is_finite());
        if let Some((z, flow)) = self.scratch.split_at_mut_checked(engine.space.length()) {
            if let Some(clock) = engine.space.clock() {
                z[clock] = engine.here.z[clock];
            }
            engine.space.embed(state.blocks(), energy, z);
            engine.system.flow(time, z, flow);
            is_finite &= flow.iter().all(|f| f.is_finite());
            if is_finite && engine.space.clock().is_some_and(|clock| flow[clock] <= 0.0) {
                return Err(Error::TimeStalled { time });
            }
        }
        if is_finite {
            return engine.check_constraints(time, state.blocks());
        }
        let flaw = self.system.flaw(time, &state.to_flat());
        Err(self.system.not_finite(time, flaw))
    }

    /// Gives a new run the sums of those integrals that an `old` one has too.
    pub fn inherit_integrals(&mut self, old: &Run) {
        let (names, engine) = (self.system.facts.integrals, &mut self.engine);
        for (name, &sum) in old.system.facts.integrals.iter().zip(old.integrals().1) {
            if let Some(k) = names.iter().position(|own| own == name) {
                engine.here.z[engine.space.dimension() + 1 + k] = sum;
                engine.go_on(engine.grid.h);
            }
        }
    }

    fn set_system(&mut self, source: Arc<dyn Source>, state: Point<'_>) -> Result<(), Error> {
        let (old, options) = (&self.engine, self.options.start_time(self.time()));
        let steps = if self.is_variable() {
            Steps::Variable(old.grid.h)
        } else {
            Steps::Fixed(old.grid.h)
        };
        let mut run = Run::with_any_step(source, self.scheme.clone(), state, steps, options)
            .map_err(|mut error| {
                if let Error::Constraint { reason, .. } = &mut error {
                    reason.push_str(
                        "; make a new run from that state, as `set_system` keeps the old one",
                    );
                }
                error
            })?;
        run.inherit_integrals(self);
        if !self.is_variable() {
            (run.engine.grid, run.engine.anchor) = (old.grid, old.anchor);
            run.engine.here.offset = old.here.offset;
            run.engine.start_again(state.blocks(), run.start.1);
        }
        run.engine.anchor.steps = old.anchor.steps;
        run.engine.stepper.work_mut().statistics = self.statistics();
        (self.system, self.engine, self.start) = (run.system, run.engine, run.start);
        (self.bookmark.iter_mut()).for_each(|bookmark| bookmark.note_change(run.start.0));
        Ok(())
    }

    fn set_step(&mut self, step: f64) -> Result<(), Error> {
        let engine = &mut self.engine;
        let time = engine.space.clock().map_or(engine.here.time, |_| 0.0);
        self.options.check_step(step, time)?;
        if engine.space.clock().is_some() {
            crate::limits::check_step("the step", step)?;
        }
        let start = engine.stepper.starts().to_vec();
        engine.measure_from(self.start.0, &start, step);
        Ok(())
    }
}
