//! A run, whatever the types of its system, its scheme and its state.

use std::sync::Arc;

use super::Bookmark;
use super::engine::Engine;
use crate::error::Error;
use crate::plan::{Plan, Purpose};
use crate::schemes::AnyScheme;
use crate::solvers::Statistics;
use crate::stepping::adaptive::first_step;
use crate::stepping::{Options, Problem};
use crate::system::{Blocks, Kernel, Point, Source, System};

/// The steps that a run is given.
#[derive(Clone, Copy)]
pub enum Steps {
    Fixed(f64),
    /// Fixed steps in the fictitious time of the system's time scale.
    Variable(f64),
    /// It finds the first for itself.
    Own,
}

/// The state is kept by its caller, in the user's types. A method that reads it or moves the run is handed its numbers.
#[derive(Clone)]
pub struct Run {
    /// The user's system. With variable steps the engine has its time transformation.
    pub system: Arc<System>,
    pub scheme: AnyScheme,
    pub options: Options,
    pub engine: Engine,
    /// The time from which the energy is measured, and H then.
    pub start: (f64, f64),
    /// The step with which the run was made.
    #[cfg_attr(not(feature = "checkpoint"), expect(dead_code))]
    pub first_step: f64,
    pub bookmark: Option<Bookmark>,
    /// Room for a point and its flow, where a new state needs more checks than a finite H.
    pub(super) scratch: Vec<f64>,
}

impl Run {
    pub fn new(
        source: Arc<dyn Source>,
        scheme: AnyScheme,
        start: Point<'_>,
        steps: Steps,
        options: Options,
    ) -> Result<Run, Error> {
        options.check_alone()?;
        match steps {
            Steps::Fixed(step) => options.check(step)?,
            // The grid of the fictitious time starts at 0.
            Steps::Variable(step) => options.check_step(step, 0.0)?,
            Steps::Own => {}
        }
        Run::with_any_step(source, scheme, start, steps, options)
    }

    /// The same for options and a step that are known to be good.
    pub(super) fn with_any_step(
        source: Arc<dyn Source>,
        scheme: AnyScheme,
        start: Point<'_>,
        steps: Steps,
        options: Options,
    ) -> Result<Run, Error> {
        let (time, is_variable) = (options.start_time, matches!(steps, Steps::Variable(_)));
        start.check_finite(time)?;
        let system = System::fitting(source, start)?;
        if is_variable && system.source.transformed(time).is_none() {
            let remedy = "variable steps need a time scale; give it one, or take adaptive steps";
            return Err(Error::argument("the system", system.facts.name, remedy));
        }
        system.check_claims(time, start)?;
        let (energy, flaw) = (
            system.value(Kernel::Energy, time, start.blocks()),
            system.flaw(time, &start.to_flat()),
        );
        if flaw.is_none() {
            scheme.check_start(&system, time, start)?;
        }
        let space = if is_variable {
            system.space().widened(true)
        } else {
            system.space()
        };
        let mut z = vec![0.0; space.length()];
        space.embed(start.blocks(), energy, &mut z);
        let step = match steps {
            Steps::Fixed(step) | Steps::Variable(step) => step,
            Steps::Own => first_step(&system, time, &z).min(options.max_step),
        };
        let engine = match (
            Run::assemble(&system, &scheme, options, is_variable, (z, step)),
            flaw,
        ) {
            (Err(error @ Error::InvalidScheme { .. }), _) => Err(error),
            (_, Some(_)) => Err(system.not_finite(time, flaw)),
            (engine, None) => engine,
        }?;
        engine.check_constraints(time, start.blocks())?;
        if is_variable {
            engine.system.check_time_scale(time, step, &engine.here.z)?;
            let mut flow = engine.here.z.clone();
            engine.system.flow(time, &engine.here.z, &mut flow);
            let gain = step * flow[space.clock().unwrap_or_default()];
            crate::limits::check_step("the step times the time scale", gain)?;
        }
        let is_checked = is_variable || system.structure().special_points;
        let scratch = vec![
            0.0;
            if is_checked {
                2 * engine.space.length()
            } else {
                0
            }
        ];
        Ok(Run {
            system,
            scheme,
            options,
            engine,
            start: (time, energy),
            first_step: step,
            bookmark: None,
            scratch,
        })
    }

    /// The engine that steps `system` from the point `z` with steps of `h`. Any integrals that it lacks are zero.
    pub fn assemble(
        system: &Arc<System>,
        scheme: &AnyScheme,
        options: Options,
        is_variable: bool,
        (mut z, h): (Vec<f64>, f64),
    ) -> Result<Engine, Error> {
        let stepped = scheme.stepped(system, is_variable, options.start_time);
        z.resize(stepped.space().length(), 0.0);
        let plan = Plan::new(scheme, &stepped, options, Purpose::ORBIT)?;
        let problem = Problem::new(vec![stepped], system, options);
        Ok(Engine::single(plan.stepper(&problem), &problem, h, z))
    }

    /// How it is computed.
    pub fn plan(&self) -> Plan {
        Plan::new(
            &self.scheme,
            &self.engine.system,
            self.options,
            Purpose::ORBIT,
        )
        .expect("the plan with which it was made")
    }

    pub fn is_variable(&self) -> bool {
        self.engine.space.clock().is_some()
    }

    #[inline]
    pub fn time(&self) -> f64 {
        self.engine.here.time
    }

    /// The work of the forces, if there are any, and the user's integrals.
    #[inline(always)]
    pub fn integrals(&self) -> (Option<f64>, &[f64]) {
        match self.engine.here.z.get(self.engine.space.integrals()) {
            Some([work, others @ ..]) => (self.engine.system.does_work().then_some(*work), others),
            _ => (None, &[]),
        }
    }

    /// H − H₀ − work, where H is `energy`.
    #[inline(always)]
    pub fn energy_error(&self, energy: f64) -> f64 {
        energy - self.start.1 - self.integrals().0.unwrap_or(0.0)
    }

    /// Moves the engine along the orbit, and brings the `state` up to date whatever the outcome. Stated derivatives are tested
    /// again each time that the steps have doubled.
    #[inline(always)]
    pub fn travel<R>(
        &mut self,
        (p, q): Blocks<'_>,
        action: impl FnOnce(&mut Engine) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (before, result) = (self.engine.anchor.steps, action(&mut self.engine));
        self.engine.extract((p, q));
        if self.system.facts.has_stated
            && self.engine.anchor.steps.leading_zeros() < before.leading_zeros()
        {
            self.system.check_stated(self.time(), (p, q))?;
        }
        result
    }

    /// Goes towards `time` past at most `limit` grid points, and tells whether it has arrived.
    #[inline(always)]
    pub fn advance(&mut self, state: Blocks<'_>, time: f64, limit: u64) -> Result<bool, Error> {
        self.options.check_reach(time)?;
        self.travel(state, |engine| engine.advance(time, limit))
    }

    pub fn statistics(&self) -> Statistics {
        Statistics {
            steps: self.engine.anchor.steps,
            ..self.engine.stepper.work().statistics
        }
    }
}
