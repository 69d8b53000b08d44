//! What is done for the members on a grid between its steps: samples, searches, checks and ends.

use super::super::outcome::Status;
use super::Group;
use crate::arithmetic::{ROW, lanes_of, lanes_where};
use crate::driver::engine::Engine;
use crate::error::Error;
use crate::system::Coordinates;

/// Stands for a failure in a lane, whose cause the member learns when it is run again alone.
fn lost() -> Status {
    Status::Failed(Error::not_finite(0.0, None))
}

/// The points of all members, one after another, at `offset` from the grid point on which the engine stands.
fn side_step(engine: &mut Engine, offset: f64) -> Result<&[f64], Error> {
    if offset == 0.0 {
        engine.stepper.read(&mut engine.here.z);
    } else {
        let leg = engine.open_leg();
        engine.stop(leg, offset)?;
    }
    Ok(&engine.here.z)
}

impl<C: Coordinates> Group<'_, '_, C> {
    /// Frees a lane. Its member ends where it has been placed.
    fn land(&mut self, lane: usize, status: Status) -> Result<(), Error> {
        let Some(mut member) = self.slots[lane].take() else {
            return Ok(());
        };
        self.in_use &= !(1 << lane);
        self.plan_stop(lane);
        if let Some(step_filter) = self.step_filters.get_mut(lane / ROW) {
            step_filter.report(lane % ROW, &mut member.outcome.extremes);
            step_filter.vacate(lane % ROW);
        }
        self.worker.finish_or_repeat(*member, status)
    }

    /// Takes the samples in the next fixed step, each by one side step of all lanes.
    pub(super) fn take_samples(&mut self) -> Result<(), Error> {
        let (times, space) = (&self.worker.setup.settings.times, self.engine.space);
        while let Some(&time) = times
            .get(self.sample)
            .filter(|_| self.last.is_some() && self.in_use != 0)
            && let (index, offset) = self.engine.grid.locate(0, time)?
            && index == self.engine.anchor.index
        {
            let (points, mut failed) = (side_step(&mut self.engine, offset)?, 0);
            for (lane, (slot, z)) in
                (self.slots.iter_mut().zip(points.chunks(space.length()))).enumerate()
            {
                if let Some(member) = slot
                    && member.outcome.samples.len() == self.sample
                {
                    space.extract(z, self.state.blocks_mut());
                    member.outcome.samples.push(self.state.clone());
                    failed |= u64::from(!z.iter().all(|z| z.is_finite())) << lane;
                }
            }
            lanes_of(failed).try_for_each(|lane| self.land(lane, lost()))?;
            self.sample += 1;
        }
        Ok(())
    }

    /// Ends the members that have taken all their whole fixed steps.
    pub(super) fn land_those_at_the_end(&mut self) -> Result<(), Error> {
        let (Some((last, rest)), settings, space) =
            (self.last, self.worker.setup.settings, self.engine.space)
        else {
            return Ok(());
        };
        let index = self.engine.anchor.index;
        if !self.stops.contains(&index) {
            return Ok(());
        }
        let has_arrived = |lane: &usize| self.joined[*lane] + last == index;
        let arrived = lanes_of(self.in_use)
            .filter(has_arrived)
            .fold(0, |bits, lane| bits | 1 << lane);
        if settings.is_watched() && (rest != 0.0 || last == 0) {
            for lane in lanes_of(arrived) {
                let status = self.search(lane, 1).unwrap_or_else(lost);
                self.land(lane, status)?;
            }
        } else if arrived != 0 {
            // The guards of the other members must not see this side step.
            let mut copy = (arrived != self.in_use && rest != 0.0).then(|| self.engine.clone());
            let points = side_step(copy.as_mut().unwrap_or(&mut self.engine), rest)?.to_vec();
            for lane in lanes_of(arrived) {
                if let Some(member) = &mut self.slots[lane] {
                    member.place(space, settings.end, &points[lane * space.length()..]);
                }
                self.land(lane, Status::Finished)?;
            }
        }
        Ok(())
    }

    /// Takes in the points that have just been read. Some check for escape may be `due`.
    pub(super) fn attend(&mut self, due: bool) -> Result<(), Error> {
        let (setup, settings, space) = (
            self.worker.setup,
            self.worker.setup.settings,
            self.engine.space,
        );
        for block in 0..self.frames[1].len() {
            let (in_use, first) = (self.in_use >> (block * ROW) & ((1 << ROW) - 1), block * ROW);
            if in_use == 0 {
                continue;
            }
            let [before, frame] = self.frames.each_mut().map(|frames| &mut frames[block]);
            let mut failed = lanes_where(|lane| frame.z[0].0[lane].is_nan());
            let mut searched = 0;
            let mut reviewed = if due || setup.has_chaos { in_use } else { 0 };
            let members = lanes_of(in_use)
                .filter_map(|lane| Some((lane, self.slots[first + lane].as_ref()?)));
            if let Some(meter) = self.energies.get_mut(block) {
                let energies = meter.energy(frame, space);
                for (lane, member) in members.clone() {
                    reviewed |=
                        u64::from(!settings.tolerates(energies.0[lane] - member.energy)) << lane;
                }
            }
            // A variable step that passes a target has its own side step, and one that gains no time its own error.
            for (lane, member) in members.filter(|_| self.last.is_none()) {
                let target = settings
                    .times
                    .get(member.outcome.samples.len())
                    .unwrap_or(&settings.end);
                let is_after = |a: f64, b: f64| (a - b) * settings.direction() > 0.0;
                let time = frame.time.0[lane];
                let is_plain = is_after(*target, time) && is_after(time, before.time.0[lane]);
                searched |= u64::from(!is_plain) << lane;
            }
            if let Some(clock) = space.clock() {
                for lane in lanes_of(in_use & !failed) {
                    let steps = self.engine.anchor.index.abs_diff(self.joined[first + lane]);
                    let stalls = self.slots[first + lane].as_mut().is_some_and(|member| {
                        let engine = &mut member.single_run().0.run.engine;
                        (engine.check_headway(steps, frame.z[clock].0[lane], settings.end)).is_err()
                    });
                    failed |= u64::from(stalls) << lane;
                }
            }
            if let Some(step_filter) = self.step_filters.get_mut(block) {
                self.flows[block].flow(frame);
                searched = step_filter.screen(
                    frame,
                    [in_use, searched],
                    [&settings.events, &settings.ranged],
                    &mut self.state,
                );
            }

            for lane in lanes_of((failed & in_use) << first) {
                self.land(lane, lost())?;
            }
            for lane in lanes_of(searched << first & self.in_use) {
                if let Some(status) = self.search(lane, 0) {
                    self.land(lane, status)?;
                }
            }
            for lane in lanes_of(reviewed << first & self.in_use) {
                if let Some(status) = self.review(lane) {
                    self.land(lane, status)?;
                }
            }
        }
        Ok(())
    }

    /// Lets the member's single run take a step: the last one again from frame 0, or the next from frame 1.
    fn search(&mut self, lane: usize, from: usize) -> Option<Status> {
        let (member, space) = (self.slots[lane].as_mut()?, self.engine.space);
        let (block, lane, index) = (
            lane / ROW,
            lane % ROW,
            self.engine.anchor.index - self.joined[lane],
        );
        self.frames[from][block].read(lane, &mut self.z);
        (member.single_run().0.run.engine).stand_at(index - 1 + from as i64, &self.z);
        let mut step_filter = self.step_filters.get_mut(block);
        (step_filter.iter())
            .for_each(|step_filter| step_filter.report(lane, &mut member.outcome.extremes));
        if let status @ Some(_) = member.search_step() {
            return status;
        }
        let (single, outcome) = member.single_run();
        (step_filter.iter_mut()).for_each(|step_filter| {
            step_filter.learn(lane, &outcome.extremes, single.longest_unseen())
        });
        // The lane's own end differs by rounding. Should a zero lie between the two, it would count twice or not at all.
        let frame = &self.frames[1][block];
        frame.read(lane, &mut self.z);
        space.extract(&self.z, self.state.blocks_mut());
        let agrees = self.worker.setup.settings.events.iter().all(|event| {
            let own = event.at(frame.time.0[lane], &self.state);
            own.partial_cmp(&0.0) == event.at(single.run.time(), &single.state).partial_cmp(&0.0)
        });
        (!agrees).then(lost)
    }

    /// Takes in the end of a step, and tells whether the member ends there.
    #[inline(always)]
    fn review(&mut self, lane: usize) -> Option<Status> {
        let (member, frame) = (self.slots[lane].as_mut()?, &self.frames[1][lane / ROW]);
        let steps = self.engine.anchor.index - self.joined[lane];
        let is_last = self.last == Some((steps, 0.0));
        let time = if is_last {
            self.worker.setup.settings.end
        } else {
            frame.time.0[lane % ROW]
        };
        if let status @ Some(_) =
            member.review_lane((frame, lane % ROW), time, steps.unsigned_abs(), &mut self.z)
        {
            return status;
        }
        self.plan_stop(lane);
        None
    }
}
