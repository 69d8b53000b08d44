//! Members that choose their own steps, in the lanes of a [`Fleet`].

use super::member::{Layout, Member};
use super::outcome::Status;
use super::worker::Worker;
use crate::analysis::Lookout;
use crate::arithmetic::{ROW, Row, lanes_of, lanes_where};
use crate::error::Error;
use crate::schemes::Scheme;
use crate::stepping::Problem;
use crate::stepping::adaptive::Fleet;
use crate::system::{Hamiltonian, Space, State};

/// With a lane free, the worker is asked for a member again after this many rounds.
const PATIENCE: u32 = 64;
/// A step that is lent costs as much as this many in a lane gain. A member that has lost the second number so
/// goes on alone.
const STRAIN: (u64, u64) = (4, 256);

struct Crew<'w, 'e, H: Hamiltonian, S> {
    worker: &'w mut Worker<'e, H, S>,
    fleet: Box<dyn Fleet>,
    space: Space,
    members: [Option<Box<Member<'e, H, S>>>; ROW],
    /// The lanes that are in use, as bits.
    aboard: u64,
    steps: [u64; ROW],
    next_checks: [u64; ROW],
    /// The step by which each member will have made up for those that it was lent.
    recovered: [u64; ROW],
    /// The time of each member's next sample, or NaN.
    next_samples: Row,
    energies: Row,
    lookout: Option<Lookout>,
    /// Scratch.
    state: State<H::Coordinates>,
    z: Vec<f64>,
    points: Vec<Row>,
}

/// Runs `first`, and members with its `layout` for as long as the worker has any.
pub fn run<'e, H: Hamiltonian, S: Scheme>(
    worker: &mut Worker<'e, H, S>,
    layout: &Layout,
    mut first: Box<Member<'e, H, S>>,
) -> Result<(), Error> {
    let (kit, plan, model) = (worker.kit, worker.kit.plan, first.model.clone());
    let problem = Problem::new(std::slice::from_ref(&model), &model, plan.options)?;
    let Some(mut fleet) = (kit.fleet)(kit.scheme, &problem) else {
        return worker.run_alone(first.job);
    };
    let (space, engine) = (model.space(), &mut first.escorted().0.run.engine);
    for lane in 0..ROW {
        fleet.reclaim(lane, engine.controller());
        fleet.vacate(lane);
    }
    let lookout = || {
        Lookout::new(
            problem.context.level,
            space,
            &plan.events,
            plan.ranged.len(),
        )
    };
    let mut crew = Crew {
        worker,
        fleet,
        space,
        members: Default::default(),
        aboard: 0,
        steps: [0; ROW],
        next_checks: [0; ROW],
        recovered: [0; ROW],
        next_samples: Row::default(),
        energies: Row::default(),
        lookout: plan.is_watched().then(lookout),
        z: engine.here.z.clone(),
        state: first.job.start.clone(),
        points: vec![Row::default(); space.length()],
    };
    crew.board(0, first);
    loop {
        while let Some(lane) = crew.members.iter().position(Option::is_none)
            && let free = ROW - crew.aboard.count_ones() as usize
            && let Some(member) = crew.worker.next_like(layout, free)?
        {
            crew.board(lane, member);
        }
        let (aboard, mut rounds) = (crew.aboard, 0);
        if aboard == 0 {
            return Ok(());
        }
        while crew.aboard == aboard && rounds < PATIENCE {
            crew.round()?;
            rounds += 1;
        }
    }
}

impl<'e, H: Hamiltonian, S: Scheme> Crew<'_, 'e, H, S> {
    fn board(&mut self, lane: usize, mut member: Box<Member<'e, H, S>>) {
        self.fleet.set_lane(lane, &member.model.constants);
        (self.fleet).reclaim(lane, member.escorted().0.run.engine.controller());
        (self.steps[lane], self.recovered[lane]) = (0, 0);
        (self.next_checks[lane], self.energies.0[lane]) = (member.next_check, member.energy);
        self.members[lane] = Some(member);
        self.aboard |= 1 << lane;
        self.note_samples(lane);
    }

    fn note_samples(&mut self, lane: usize) {
        let times = &self.worker.kit.plan.times;
        let next = self.members[lane]
            .as_ref()
            .and_then(|member| times.get(member.outcome.samples.len()));
        self.next_samples.0[lane] = next.copied().unwrap_or(f64::NAN);
    }

    /// Frees a lane. Its member ends with `status` where it has been placed, or goes on alone.
    fn land(&mut self, lane: usize, status: Option<Status>) -> Result<(), Error> {
        let Some(mut member) = self.members[lane].take() else {
            return Ok(());
        };
        self.aboard &= !(1 << lane);
        self.fleet.vacate(lane);
        if let Some(lookout) = &mut self.lookout {
            lookout.report(lane, &mut member.outcome.extremes);
            lookout.vacate(lane);
        }
        let status = status.unwrap_or_else(|| member.go_on_alone());
        self.worker.finish(*member, status)
    }

    /// Tries a step in each lane, and attends to those that are taken.
    fn round(&mut self) -> Result<(), Error> {
        let (plan, round) = (self.worker.kit.plan, self.fleet.try_steps());
        let mut leaving = 0;
        for lane in lanes_of(round.doubtful) {
            leaving |= u64::from(self.take_over(lane)?) << lane;
        }
        let moved = (round.taken | round.doubtful) & self.aboard;
        for (lane, steps) in self.steps.iter_mut().enumerate() {
            *steps += moved >> lane & 1;
        }

        let (frame, meter) = self.fleet.ends(self.lookout.is_some());
        let (times, direction) = (frame.time, plan.direction());
        let mut searched =
            leaving | lanes_where(|lane| (times.0[lane] - plan.end) * direction >= 0.0);
        if let Some(lookout) = &mut self.lookout {
            searched |= lookout.screen(
                frame,
                [moved, searched],
                [&plan.events, &plan.ranged],
                &mut self.state,
            );
        }
        let mut reviewed = leaving | lanes_where(|lane| self.steps[lane] >= self.next_checks[lane]);
        if plan.energy_tolerance.is_some() {
            let energies = meter.energy(frame, self.space);
            reviewed |=
                lanes_where(|lane| !plan.tolerates(energies.0[lane] - self.energies.0[lane]));
        }
        if self.worker.kit.carry_tangent.is_some() {
            reviewed = moved;
        }

        for lane in lanes_of(searched & moved) {
            self.search(lane)?;
        }
        if !plan.times.is_empty() {
            self.sample(moved & self.aboard, &times);
        }
        for lane in lanes_of(reviewed & moved & self.aboard) {
            self.review(lane, leaving >> lane & 1 == 1)?;
        }
        Ok(())
    }

    /// Lets the member's own controller find this step, and tells whether it needs that too often.
    fn take_over(&mut self, lane: usize) -> Result<bool, Error> {
        let Some(member) = &mut self.members[lane] else {
            return Ok(false);
        };
        let (engine, steps) = (&mut member.escorted().0.run.engine, self.steps[lane]);
        let iterations = self.fleet.lend(lane, engine.controller());
        if let Err(fault) = engine.take_over(iterations, steps, self.worker.kit.plan.end) {
            engine.enter_cell(steps);
            let error = fault.at(engine.here.time);
            member.place_at_escort();
            let (escort, outcome) = member.escorted();
            _ = escort.note(outcome);
            return self.land(lane, Some(Status::Failed(error))).map(|()| false);
        }
        self.fleet.reclaim(lane, engine.controller());
        self.recovered[lane] = self.recovered[lane].max(steps) + STRAIN.0;
        Ok(self.recovered[lane] > steps + STRAIN.1)
    }

    /// Lets the member's escort go over the step that its lane has taken.
    fn search(&mut self, lane: usize) -> Result<(), Error> {
        let Some(member) = &mut self.members[lane] else {
            return Ok(());
        };
        let engine = &mut member.escorted().0.run.engine;
        self.fleet.lend(lane, engine.controller());
        engine.enter_cell(self.steps[lane]);
        (self.lookout.iter())
            .for_each(|lookout| lookout.report(lane, &mut member.outcome.extremes));
        if let status @ Some(_) = member.search_step() {
            return self.land(lane, status);
        }
        if let Some(lookout) = &mut self.lookout {
            let (escort, outcome) = member.escorted();
            lookout.learn(lane, &outcome.extremes, escort.longest_unseen());
        }
        self.note_samples(lane);
        Ok(())
    }

    /// Takes the samples in the steps that have `moved` these lanes to their `ends`.
    fn sample(&mut self, moved: u64, ends: &Row) {
        let (direction, mut is_refined) = (self.worker.kit.plan.direction(), false);
        loop {
            let next = &self.next_samples;
            let due = moved & lanes_where(|lane| (ends.0[lane] - next.0[lane]) * direction >= 0.0);
            if due == 0 {
                return;
            } else if !std::mem::replace(&mut is_refined, true) {
                self.fleet.refine(due);
            }
            self.fleet.points(next, &mut self.points);
            for lane in lanes_of(due) {
                if let Some(member) = &mut self.members[lane] {
                    let mut state = self.state.clone();
                    state.fill(|i| self.points[i].0[lane]);
                    member.outcome.samples.push(state);
                }
                self.note_samples(lane);
            }
        }
    }

    /// Takes in the end of a step, after which the member may be `leaving` its lane.
    fn review(&mut self, lane: usize, leaving: bool) -> Result<(), Error> {
        let Some(member) = &mut self.members[lane] else {
            return Ok(());
        };
        let (frame, steps) = (self.fleet.ends(false).0, self.steps[lane]);
        let time = frame.time.0[lane];
        let status = member.review_lane((frame, lane), time, steps, &mut self.z);
        self.next_checks[lane] = member.next_check;
        if status.is_some() || leaving {
            return self.land(lane, status);
        }
        if let Some(growth) = &mut member.growth
            && let Some(escort) = &mut member.escort
            && growth.is_out_of_range()
        {
            let engine = &mut escort.run.engine;
            self.fleet.lend(lane, engine.controller());
            engine.enter_cell(steps);
            (engine.here.time, engine.here.z) = (time, self.z.clone());
            growth.renormalise(engine);
            self.fleet.reclaim(lane, engine.controller());
        }
        Ok(())
    }
}
