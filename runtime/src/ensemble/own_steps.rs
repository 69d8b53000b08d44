//! Members that choose their own steps, in [`AdaptiveLanes`].

use super::member::{Member, SharingKey};
use super::outcome::Status;
use super::worker::Worker;
use crate::analysis::StepFilter;
use crate::arithmetic::{Level, ROW, Row, lanes_of, lanes_where};
use crate::error::Error;
use crate::plan::Plan;
use crate::stepping::Problem;
use crate::stepping::adaptive::AdaptiveLanes;
use crate::system::{Coordinates, Space, State};

/// With a lane free, the worker is asked for a member again after this many rounds.
const PATIENCE: u32 = 64;
/// A step that is lent costs as much as this many in a lane gain. A member that has lost the second number so
/// goes on alone.
const STRAIN: (u64, u64) = (4, 256);

struct Group<'w, 'e, C: Coordinates> {
    worker: &'w mut Worker<'e, C>,
    runs: Box<dyn AdaptiveLanes>,
    space: Space,
    members: [Option<Box<Member<'e, C>>>; ROW],
    /// The lanes that are in use, as bits.
    in_use: u64,
    steps: [u64; ROW],
    next_checks: [u64; ROW],
    /// The step by which each member will have made up for those that it was lent.
    recovered: [u64; ROW],
    /// The time of each member's next sample, or NaN.
    next_samples: Row,
    energies: Row,
    step_filter: Option<StepFilter>,
    /// Scratch.
    state: State<C>,
    z: Vec<f64>,
    points: Vec<Row>,
}

/// Runs `first`, and members with its `layout` for as long as the worker has any.
pub fn run<'e, C: Coordinates>(
    worker: &mut Worker<'e, C>,
    layout: &SharingKey,
    mut first: Box<Member<'e, C>>,
) -> Result<(), Error> {
    let (setup, settings, system) = (worker.setup, worker.setup.settings, first.system.clone());
    let problem = Problem::new(vec![system.clone()], &system, settings.options);
    let Some(mut runs) = Plan::adaptive_lanes(&problem, setup.has_chaos) else {
        return worker.run_alone(first.job);
    };
    let (space, engine) = (system.space(), &mut first.single_run().0.run.engine);
    for lane in 0..ROW {
        runs.reclaim(lane, engine.controller());
        runs.vacate(lane);
    }
    let step_filter = || {
        StepFilter::new(
            Level::usable(),
            space,
            &settings.events,
            settings.ranged.len(),
        )
    };
    let mut group = Group {
        worker,
        runs,
        space,
        members: Default::default(),
        in_use: 0,
        steps: [0; ROW],
        next_checks: [0; ROW],
        recovered: [0; ROW],
        next_samples: Row::default(),
        energies: Row::default(),
        step_filter: settings.is_watched().then(step_filter),
        z: engine.here.z.clone(),
        state: first.job.start.clone(),
        points: vec![Row::default(); space.length()],
    };
    group.admit(0, first);
    loop {
        while let Some(lane) = group.members.iter().position(Option::is_none)
            && let free = ROW - group.in_use.count_ones() as usize
            && let Some(member) = group.worker.next_like(layout, free)?
        {
            group.admit(lane, member);
        }
        let (in_use, mut rounds) = (group.in_use, 0);
        if in_use == 0 {
            return Ok(());
        }
        while group.in_use == in_use && rounds < PATIENCE {
            group.round()?;
            rounds += 1;
        }
    }
}

impl<'e, C: Coordinates> Group<'_, 'e, C> {
    fn admit(&mut self, lane: usize, mut member: Box<Member<'e, C>>) {
        self.runs.set_lane(lane, &member.system.constants);
        (self.runs).reclaim(lane, member.single_run().0.run.engine.controller());
        (self.steps[lane], self.recovered[lane]) = (0, 0);
        (self.next_checks[lane], self.energies.0[lane]) = (member.next_check, member.energy);
        self.members[lane] = Some(member);
        self.in_use |= 1 << lane;
        self.note_samples(lane);
    }

    fn note_samples(&mut self, lane: usize) {
        let times = &self.worker.setup.settings.times;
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
        self.in_use &= !(1 << lane);
        self.runs.vacate(lane);
        if let Some(step_filter) = &mut self.step_filter {
            step_filter.report(lane, &mut member.outcome.extremes);
            step_filter.vacate(lane);
        }
        let status = status.unwrap_or_else(|| member.go_on_alone());
        self.worker.finish(*member, status)
    }

    /// Tries a step in each lane, and attends to those that are taken.
    fn round(&mut self) -> Result<(), Error> {
        let (settings, round) = (self.worker.setup.settings, self.runs.try_steps());
        let mut leaving = 0;
        for lane in lanes_of(round.doubtful) {
            leaving |= u64::from(self.take_over(lane)?) << lane;
        }
        let moved = (round.taken | round.doubtful) & self.in_use;
        for (lane, steps) in self.steps.iter_mut().enumerate() {
            *steps += moved >> lane & 1;
        }

        let (frame, meter) = self.runs.ends(self.step_filter.is_some());
        let (times, direction) = (frame.time, settings.direction());
        let mut searched =
            leaving | lanes_where(|lane| (times.0[lane] - settings.end) * direction >= 0.0);
        if let Some(step_filter) = &mut self.step_filter {
            searched |= step_filter.screen(
                frame,
                [moved, searched],
                [&settings.events, &settings.ranged],
                &mut self.state,
            );
        }
        let mut reviewed = leaving | lanes_where(|lane| self.steps[lane] >= self.next_checks[lane]);
        if settings.energy_tolerance.is_some() {
            let energies = meter.energy(frame, self.space);
            reviewed |=
                lanes_where(|lane| !settings.tolerates(energies.0[lane] - self.energies.0[lane]));
        }
        if self.worker.setup.has_chaos {
            reviewed = moved;
        }

        for lane in lanes_of(searched & moved) {
            self.search(lane)?;
        }
        if !settings.times.is_empty() {
            self.sample(moved & self.in_use, &times);
        }
        for lane in lanes_of(reviewed & moved & self.in_use) {
            self.review(lane, leaving >> lane & 1 == 1)?;
        }
        Ok(())
    }

    /// Lets the member's own controller find this step, and tells whether it needs that too often.
    fn take_over(&mut self, lane: usize) -> Result<bool, Error> {
        let Some(member) = &mut self.members[lane] else {
            return Ok(false);
        };
        let (engine, steps) = (&mut member.single_run().0.run.engine, self.steps[lane]);
        let iterations = self.runs.lend(lane, engine.controller());
        if let Err(fault) = engine.take_over(iterations, steps, self.worker.setup.settings.end) {
            engine.enter_cell(steps);
            let error = fault.at(engine.here.time);
            member.place_at_single();
            let (single, outcome) = member.single_run();
            _ = single.note(outcome);
            return self.land(lane, Some(Status::Failed(error))).map(|()| false);
        }
        self.runs.reclaim(lane, engine.controller());
        self.recovered[lane] = self.recovered[lane].max(steps) + STRAIN.0;
        Ok(self.recovered[lane] > steps + STRAIN.1)
    }

    /// Lets the member's single run go over the step that its lane has taken.
    fn search(&mut self, lane: usize) -> Result<(), Error> {
        let Some(member) = &mut self.members[lane] else {
            return Ok(());
        };
        let engine = &mut member.single_run().0.run.engine;
        self.runs.lend(lane, engine.controller());
        engine.enter_cell(self.steps[lane]);
        (self.step_filter.iter())
            .for_each(|step_filter| step_filter.report(lane, &mut member.outcome.extremes));
        if let status @ Some(_) = member.search_step() {
            return self.land(lane, status);
        }
        if let Some(step_filter) = &mut self.step_filter {
            let (single, outcome) = member.single_run();
            step_filter.learn(lane, &outcome.extremes, single.longest_unseen());
        }
        self.note_samples(lane);
        Ok(())
    }

    /// Takes the samples in the steps that have `moved` these lanes to their `ends`.
    fn sample(&mut self, moved: u64, ends: &Row) {
        let (direction, mut is_refined) = (self.worker.setup.settings.direction(), false);
        loop {
            let next = &self.next_samples;
            let due = moved & lanes_where(|lane| (ends.0[lane] - next.0[lane]) * direction >= 0.0);
            if due == 0 {
                return;
            } else if !std::mem::replace(&mut is_refined, true) {
                self.runs.refine();
            }
            self.runs.points(next, &mut self.points);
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
        let (frame, steps) = (self.runs.ends(false).0, self.steps[lane]);
        let time = frame.time.0[lane];
        let status = member.review_lane((frame, lane), time, steps, &mut self.z);
        self.next_checks[lane] = member.next_check;
        if status.is_some() || leaving {
            return self.land(lane, status);
        }
        if let Some(growth) = &mut member.growth
            && let Some(single) = &mut member.single
            && growth.is_out_of_range()
        {
            let engine = &mut single.run.engine;
            self.runs.lend(lane, engine.controller());
            engine.enter_cell(steps);
            (engine.here.time, engine.here.z) = (time, self.z.clone());
            growth.renormalise(engine);
            self.runs.reclaim(lane, engine.controller());
        }
        Ok(())
    }
}
