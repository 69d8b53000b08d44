//! Members that choose their own steps, in [`AdaptiveLanes`].

use super::lanes::Lanes;
use super::outcome::Status;
use crate::arithmetic::{ROW, Row, lanes_of, lanes_where};
use crate::driver::engine::Engine;
use crate::error::Error;
use crate::plan::Plan;
use crate::stepping::Problem;
use crate::stepping::adaptive::AdaptiveLanes;

/// With a lane free, the worker is asked for a member again after this many rounds.
const PATIENCE: u32 = 64;
/// A step that is lent costs as much as this many in a lane gain. A member that has lost the second number so
/// goes on alone.
const STRAIN: (u64, u64) = (4, 256);

struct Group<'w, 'e> {
    lanes: Lanes<'w, 'e>,
    runs: Box<dyn AdaptiveLanes>,
    steps: [u64; ROW],
    /// The step by which each member will have made up for those that it was lent.
    recovered: [u64; ROW],
    /// The time of each member's next sample, or else the end. Its own run reads those off the step that it is lent.
    targets: Row,
}

/// Runs the member in `lanes`, and others like it for as long as the worker has any.
pub fn run(mut lanes: Lanes<'_, '_>) -> Result<(), Error> {
    let (settings, system) = (lanes.setup.settings, lanes.member(0).system.clone());
    let problem = Problem::new(vec![system.clone()], &system, settings.options);
    let Some(mut runs) = Plan::adaptive_lanes(&problem, settings.has_chaos) else {
        let first = lanes.release(0);
        return lanes.worker.run_alone(first.job);
    };
    for lane in 0..ROW {
        runs.reclaim(lane, lanes.member(0).engine().controller());
        runs.vacate(lane);
    }
    let mut group = Group {
        lanes,
        runs,
        steps: [0; ROW],
        recovered: [0; ROW],
        targets: Row::default(),
    };
    group.start(0);
    loop {
        lanes_of(group.lanes.fill()?).for_each(|lane| group.start(lane));
        let (in_use, mut rounds) = (group.lanes.in_use, 0);
        if in_use == 0 {
            return Ok(());
        }
        while group.lanes.in_use == in_use && rounds < PATIENCE {
            group.round()?;
            rounds += 1;
        }
    }
}

impl Group<'_, '_> {
    /// Takes up a member that has just been admitted.
    fn start(&mut self, lane: usize) {
        let member = self.lanes.member(lane);
        self.runs.set_lane(lane, &member.system.constants);
        self.runs.reclaim(lane, member.engine().controller());
        (self.steps[lane], self.recovered[lane]) = (0, 0);
        self.targets.0[lane] = member.target();
    }

    /// Frees a lane. Its member ends with `status` where it has been placed, or goes on alone.
    fn land(&mut self, lane: usize, status: Option<Status>) -> Result<(), Error> {
        let mut member = self.lanes.release(lane);
        self.runs.vacate(lane);
        let status = status.unwrap_or_else(|| member.go_on_alone());
        self.lanes.worker.finish(member, status)
    }

    /// Tries a step in each lane, and attends to those that are taken.
    fn round(&mut self) -> Result<(), Error> {
        let (settings, round) = (self.lanes.setup.settings, self.runs.try_steps());
        let mut leaving = 0;
        for lane in lanes_of(round.doubtful & self.lanes.in_use) {
            leaving |= u64::from(self.take_over(lane)?) << lane;
        }
        let moved = (round.taken | round.doubtful) & self.lanes.in_use;
        for (lane, steps) in self.steps.iter_mut().enumerate() {
            *steps += moved >> lane & 1;
        }

        let (frame, meter) = self.runs.ends(settings.is_watched());
        let (times, direction) = (frame.time, self.lanes.direction);
        let due = lanes_where(|lane| (times.0[lane] - self.targets.0[lane]) * direction >= 0.0);
        let searched = self.lanes.screen(0, frame, [moved, leaving | due]);
        let next_checks = &self.lanes.next_checks[0];
        let mut reviewed = leaving | lanes_where(|lane| self.steps[lane] >= next_checks[lane]);
        if settings.has_chaos {
            reviewed = moved;
        } else if settings.energy_tolerance.is_some() {
            reviewed |= self.lanes.inaccurate(0, frame, meter);
        }

        for lane in lanes_of(searched & moved) {
            self.lend(lane);
            match self.lanes.search(lane) {
                None => self.targets.0[lane] = self.lanes.member(lane).target(),
                status => self.land(lane, status)?,
            }
        }
        for lane in lanes_of(reviewed & moved & self.lanes.in_use) {
            self.review(lane, leaving >> lane & 1 == 1)?;
        }
        Ok(())
    }

    /// Puts the member's own engine at the start of the step that its lane has taken.
    fn lend(&mut self, lane: usize) -> &mut Engine {
        let engine = self.lanes.member(lane).engine();
        self.runs.lend(lane, engine.controller());
        engine.enter_cell(self.steps[lane]);
        engine
    }

    /// Lets the member's own controller find this step, and tells whether it needs that too often.
    fn take_over(&mut self, lane: usize) -> Result<bool, Error> {
        let (end, steps) = (self.lanes.member(lane).job.span.end, self.steps[lane]);
        let member = self.lanes.member(lane);
        let engine = member.engine();
        let iterations = self.runs.lend(lane, engine.controller());
        if let Err(fault) = engine.take_over(iterations, steps, end) {
            engine.enter_cell(steps);
            let error = fault.at(engine.here.time);
            _ = member.note();
            return self.land(lane, Some(Status::Failed(error))).map(|()| false);
        }
        self.runs.reclaim(lane, engine.controller());
        self.recovered[lane] = self.recovered[lane].max(steps) + STRAIN.0;
        Ok(self.recovered[lane] > steps + STRAIN.1)
    }

    /// Takes in the end of a step, after which the member may be `leaving` its lane.
    fn review(&mut self, lane: usize, leaving: bool) -> Result<(), Error> {
        let frame = self.runs.ends(false).0;
        let time = frame.time.0[lane];
        let status = self.lanes.review(lane, frame, time, self.steps[lane]);
        if status.is_some() || leaving {
            return self.land(lane, status);
        }
        if (self.lanes.member(lane).growth.as_ref()).is_some_and(|growth| growth.is_out_of_range())
        {
            let (z, engine) = (self.lanes.z.clone(), self.lend(lane));
            (engine.here.time, engine.here.z) = (time, z);
            let member = self.lanes.member(lane);
            member.renormalise();
            self.runs.reclaim(lane, member.engine().controller());
        }
        Ok(())
    }
}
