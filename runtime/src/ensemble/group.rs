//! Stepping a group of members side by side.
//!
//! Lanes take the common road: fixed-point solves that succeed. A member whose lane fails is run again
//! alone, where Newton's method can rescue it, or where it gets its exact error and last good state.

use super::{Ensemble, Outcome, Status};
use crate::driver::engine::Engine;
use crate::error::Error;
use crate::schemes::{self, Members, Scheme};
use crate::solvers::Solver;
use crate::stepping::Problem;
use crate::switches::Timetable;
use crate::system::{Coordinates, Field, Hamiltonian, Model, State, Structure};

/// Systems larger than this run alone: a vector of them would not stay in the cache.
const LARGEST_IN_LANES: usize = 4096;
/// So do gradients longer than this, whose temporaries would overflow a thread's stack in a debug build.
const LONGEST_IN_LANES: usize = 1000;
/// After this many steps a group checks whether any of its members is still running.
const LONGEST_STRETCH: u64 = 4096;

/// A member that can take a lane.
struct Candidate<H> {
    index: usize,
    model: Model<H>,
    /// Members share lanes only if their sizes, their integer parameters and their switches in t agree.
    layout: (usize, Vec<i64>),
}

impl<C: Coordinates, S: Scheme> Ensemble<'_, C, S> {
    pub(super) fn shares_lanes(&self, structure: Structure) -> bool {
        self.scheme.takes_members(structure)
            && structure.operations <= LONGEST_IN_LANES
            && self.options.solver != Solver::Newton
    }

    fn escaped(&self, time: f64, state: &State<C>) -> bool {
        self.escape
            .as_ref()
            .is_some_and(|(_, escaped)| escaped(time, state))
    }

    pub(super) fn run_group<H: Hamiltonian<Coordinates = C>>(
        &self,
        group: &[(H, State<C>)],
    ) -> Result<Vec<Outcome<C>>, Error> {
        let mut outcomes = vec![None; group.len()];
        let mut waiting = Vec::new();
        if self.shares_lanes(H::STRUCTURE) {
            for (index, (system, state)) in group.iter().enumerate() {
                if let Ok(model) = Model::checked(system.clone(), state)
                    && model.n() <= LARGEST_IN_LANES
                {
                    let mut layout = (model.n(), Vec::new());
                    system.layout(&mut layout.1);
                    let settings = Timetable::settings(&model);
                    layout.1.extend(settings.map(|x| x.to_bits() as i64));
                    waiting.push(Candidate {
                        index,
                        model,
                        layout,
                    });
                }
            }
        }
        waiting.sort_by(|a, b| a.layout.cmp(&b.layout));
        let lanes = schemes::member_lanes()?;
        for alike in waiting.chunk_by(|a, b| a.layout == b.layout) {
            for alike in alike.chunks(lanes) {
                let member = |member: &Candidate<H>| (member.model.clone(), &group[member.index].1);
                let (models, states): (Vec<_>, Vec<_>) = alike.iter().map(member).unzip();
                self.run_in_lanes(&models, &states, |lane, outcome| {
                    outcomes[alike[lane].index] = Some(outcome)
                })?;
            }
        }
        outcomes
            .into_iter()
            .zip(group)
            .map(|(outcome, member)| outcome.map_or_else(|| self.run_alone(member), Ok))
            .collect()
    }

    /// Reports the outcomes of those members whose lanes do not fail.
    fn run_in_lanes<H: Hamiltonian<Coordinates = C>>(
        &self,
        models: &[Model<H>],
        states: &[&State<C>],
        mut report: impl FnMut(usize, Outcome<C>),
    ) -> Result<(), Error> {
        let problem = Problem::new(models, &models[0], self.options.solver(Solver::FixedPoint))?;
        let stepper = schemes::stepper(Members, &self.scheme, &problem)?;
        let blocks = states.iter().flat_map(|z| [z.p.as_flat(), z.q.as_flat()]);
        let starts = blocks.collect::<Vec<_>>().concat();
        let mut engine = Engine::new(stepper, &problem.context, self.step, &starts);
        self.follow(&mut engine, models, states, |lane, outcome| {
            if !matches!(outcome.status, Status::Failed(_)) {
                report(lane, outcome);
            }
        });
        Ok(())
    }

    /// Drives the members in the lanes of `engine` from their `starts`, and reports how each ends.
    fn follow<H: Hamiltonian<Coordinates = C>>(
        &self,
        engine: &mut Engine,
        models: &[Model<H>],
        starts: &[&State<C>],
        mut report: impl FnMut(usize, Outcome<C>),
    ) {
        let (space, t0) = (engine.space, engine.grid.t0);
        let stretch = self
            .escape
            .as_ref()
            .map_or(LONGEST_STRETCH, |(steps, _)| *steps);
        let mut running: Vec<(usize, State<C>)> =
            starts.iter().copied().cloned().enumerate().collect();
        while !running.is_empty() {
            let (arrived, time) = (engine.advance(self.end, stretch), engine.here.time);
            running.retain_mut(|(lane, state)| {
                let (model, z) = (
                    &models[*lane],
                    &engine.here.z[*lane * space.length()..][..space.length()],
                );
                space.extract(z, state);
                let mut status = match &arrived {
                    Err(error) => Status::Failed(error.clone()),
                    // A lane fails by turning to NaN.
                    Ok(_) if z[0].is_nan() => Status::Failed(Error::not_finite(time, None)),
                    Ok(_) if self.escaped(time, state) => Status::Escaped,
                    Ok(true) => Status::Finished,
                    Ok(false) => return true,
                };
                let energy =
                    |t: f64, state: &State<C>| model.value(t, state.p.as_flat(), state.q.as_flat());
                let energy_error = energy(time, state) - energy(t0, starts[*lane]);
                if !energy_error.is_finite() && !matches!(status, Status::Failed(_)) {
                    let flaw = (model as &dyn Field).flaw(time, &state.to_flat());
                    status = Status::Failed(Error::not_finite(time, flaw));
                }
                report(
                    *lane,
                    Outcome {
                        status,
                        time,
                        state: state.clone(),
                        energy_error,
                    },
                );
                false
            });
        }
    }

    fn run_alone<H: Hamiltonian<Coordinates = C>>(
        &self,
        member: &(H, State<C>),
    ) -> Result<Outcome<C>, Error> {
        let mut outcome = Outcome {
            status: Status::Finished,
            time: self.options.start_time,
            state: member.1.clone(),
            energy_error: 0.0,
        };
        match self.start(member)? {
            Ok(mut run) => self.follow(&mut run.engine, &[run.model], &[&member.1], |_, end| {
                outcome = end
            }),
            Err(error) => outcome.status = Status::Failed(error),
        }
        Ok(outcome)
    }
}
