//! Stepping a group of members side by side.
//!
//! Lanes take the common road: fixed-point solves that succeed. A member whose lane fails is run again
//! alone, where Newton's method can rescue it, or where it gets its exact error and last good state.

use super::{Ensemble, Outcome, Status};
use crate::error::Error;
use crate::schemes::{self, Members, Scheme};
use crate::solvers::implicit::Solver;
use crate::stepping::{Grid, Problem};
use crate::system::kernels::Structure;
use crate::system::model::Model;
use crate::system::{Coordinates, Hamiltonian, State};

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
    /// Members share lanes only if their sizes and integer parameters agree.
    layout: Vec<i64>,
}

impl<C: Coordinates, S: Scheme> Ensemble<'_, C, S> {
    pub(super) fn grid(&self) -> Grid {
        Grid {
            t0: self.options.start_time,
            h: self.step,
        }
    }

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
                    let mut layout = vec![model.n() as i64];
                    system.layout(&mut layout);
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
        for alike in waiting
            .chunk_by(|a, b| a.layout == b.layout)
            .flat_map(|alike| alike.chunks(lanes))
        {
            self.run_in_lanes(alike, lanes, group, &mut outcomes)?;
        }
        outcomes
            .into_iter()
            .zip(group)
            .map(|(outcome, member)| outcome.map_or_else(|| self.run_alone(member), Ok))
            .collect()
    }

    /// Fills in the outcomes of those `members` whose lanes do not fail.
    fn run_in_lanes<H: Hamiltonian<Coordinates = C>>(
        &self,
        members: &[Candidate<H>],
        lanes: usize,
        group: &[(H, State<C>)],
        outcomes: &mut [Option<Outcome<C>>],
    ) -> Result<(), Error> {
        let models: Vec<Model<H>> = members.iter().map(|member| member.model.clone()).collect();
        let problem = Problem::new(&models, &models[0], self.options.solver(Solver::FixedPoint))?;
        let (mut stepper, grid) = (
            schemes::stepper(Members, &self.scheme, &problem)?,
            self.grid(),
        );
        let mut states: Vec<State<C>> = members
            .iter()
            .map(|member| group[member.index].1.clone())
            .collect();
        let mut z = Vec::new();
        for lane in 0..lanes {
            z = states[lane.min(members.len() - 1)].to_flat();
            stepper.write(lane, 0, &z);
        }
        stepper.begin(grid.t0, grid.h);
        let energy = |lane: usize, t: f64, state: &State<C>| {
            models[lane].value(t, state.p.as_flat(), state.q.as_flat())
        };

        let (last, rest) = grid.locate(0, self.end)?;
        let stretch = self
            .escape
            .as_ref()
            .map_or(LONGEST_STRETCH, |(steps, _)| *steps)
            .min(i64::MAX as u64) as i64;
        let (mut index, mut running): (i64, Vec<usize>) = (0, (0..members.len()).collect());
        while !running.is_empty() {
            // Lanes fail by turning to NaN, so these calls have no error to give.
            let next = index + (last - index).clamp(-stretch, stretch);
            let _ = stepper.advance(grid, index, next);
            let finished = next == last && (rest == 0.0 || next.abs_diff(index) < stretch as u64);
            if finished && rest != 0.0 {
                let _ = stepper.step(grid.time(last), rest);
            }
            index = next;
            let time = if finished { self.end } else { grid.time(index) };
            running.retain(|&lane| {
                stepper.read(lane, 0, &mut z);
                if !z.iter().all(|z| z.is_finite()) {
                    return false;
                }
                let (state, member) = (&mut states[lane], members[lane].index);
                state.set_flat(&z);
                let status = match self.escaped(time, state) {
                    true => Status::Escaped,
                    false if finished => Status::Finished,
                    false => return true,
                };
                let energy_error =
                    energy(lane, time, state) - energy(lane, grid.t0, &group[member].1);
                outcomes[member] = energy_error.is_finite().then(|| Outcome {
                    status,
                    time,
                    state: state.clone(),
                    energy_error,
                });
                false
            });
        }
        Ok(())
    }

    fn run_alone<H: Hamiltonian<Coordinates = C>>(
        &self,
        member: &(H, State<C>),
    ) -> Result<Outcome<C>, Error> {
        let mut run = match self.start(member)? {
            Ok(run) => run,
            Err(error) => {
                return Ok(Outcome {
                    status: Status::Failed(error),
                    time: self.options.start_time,
                    state: member.1.clone(),
                    energy_error: 0.0,
                });
            }
        };
        let stretch = self.escape.as_ref().map_or(u64::MAX, |(steps, _)| *steps);
        let status = loop {
            match run.drive(|engine| engine.advance(self.end, stretch)) {
                Err(error) => break Status::Failed(error),
                Ok(_) if !run.energy().is_finite() => {
                    break Status::Failed(Error::Singularity { time: run.time() });
                }
                Ok(_) if self.escaped(run.time(), run.state()) => break Status::Escaped,
                Ok(true) => break Status::Finished,
                Ok(false) => {}
            }
        };
        Ok(Outcome {
            status,
            time: run.time(),
            state: run.state().clone(),
            energy_error: run.energy_error(),
        })
    }
}
