//! Members with fixed or variable steps, in the lanes of one stepper.
//!
//! Lanes take the common road: fixed-point solves that succeed. A member whose lane fails is run again alone.
//!
//! Lanes share what the stepper remembers of earlier steps. It forgets that after every [`STRETCH`], and a new member
//! joins only then. So each member meets the same steps, whoever its neighbours are.

use super::lanes::Lanes;
use super::outcome::Status;
use super::settings::Settings;
use crate::arithmetic::{ROW, lanes_of, lanes_where};
use crate::driver::engine::Engine;
use crate::error::Error;
use crate::plan::{Plan, Purpose};
use crate::solvers::Solver;
use crate::stepping::{Grid, Problem, WithLanes};
use crate::system::{Frame, Meter, is_finite, meter};

const STRETCH: i64 = 128;
/// After this many steps the lanes are checked for failures, if nothing else has asked for a look.
const LONGEST_UNSEEN: i64 = 32 * STRETCH;
/// Admitting members costs about as much as one lane in this many does by standing empty for a stretch.
const REFILL: usize = 4;

/// For each block, the meter of its flows and that of its energies, where those are wanted.
type Meters = [Vec<Box<dyn Meter>>; 2];

struct Group<'w, 'e> {
    lanes: Lanes<'w, 'e>,
    settings: &'e Settings<'e>,
    /// For each lane, the grid point at which its member joined.
    joined: Vec<i64>,
    /// Its start time. With fixed steps, also the whole ones up to its end, and the time that is left then.
    starts: Vec<f64>,
    lasts: Vec<(i64, f64)>,
    is_fixed: bool,
    engine: Engine,
    meters: Meters,
    /// With fixed steps: the next sample.
    sample: usize,
    /// For each block, the points before the last step and after it.
    frames: [Vec<Frame>; 2],
}

/// Runs the member in `lanes`, and others like it until all lanes are free at once.
pub fn run(mut lanes: Lanes<'_, '_>) -> Result<(), Error> {
    lanes.fill()?;
    let (setup, settings) = (lanes.setup, lanes.setup.settings);
    let (engine, meters) = start_engine(&lanes, 0)?;
    let frame = Frame::new(lanes.space, settings.parts());

    let mut group = Group {
        lanes,
        settings,
        joined: vec![0; setup.sharing.lanes],
        starts: vec![engine.grid.t0; setup.sharing.lanes],
        lasts: vec![(i64::MAX, 0.0); setup.sharing.lanes],
        is_fixed: setup.is_fixed(),
        engine,
        meters,

        sample: 0,
        frames: [(); 2].map(|()| vec![frame.clone(); setup.sharing.lanes / ROW]),
    };
    group.join(group.lanes.in_use)?;
    group.step_all()
}

/// An engine on whose grid point `index` all members start.
fn start_engine(lanes: &Lanes<'_, '_>, index: i64) -> Result<(Engine, Meters), Error> {
    let (settings, space, slots) = (lanes.setup.settings, lanes.space, &lanes.members);
    // A free lane before the last member repeats the next one.
    let members =
        Vec::from_iter((0..slots.len()).map_while(|lane| slots[lane..].iter().flatten().next()));
    let systems = Vec::from_iter(members.iter().map(|member| member.system.clone()));
    let span = members[0].job.span;
    let options = settings
        .options
        .solver(Solver::FixedPoint)
        .start_time(span.start);
    let stepped = (systems.iter()).map(|system| {
        settings
            .scheme
            .stepped(system, settings.is_variable, options.start_time)
    });
    let problem = Problem::new(stepped.collect(), &systems[0], options);
    let purpose = Purpose {
        has_members: true,
        has_tangent: settings.has_chaos,
    };
    let stepper =
        Plan::new(&settings.scheme, problem.system(), options, purpose)?.stepper(&problem);
    let mut starts = vec![0.0; settings.parts() * members.len() * space.length()];
    for (k, z) in starts.chunks_exact_mut(space.length()).enumerate() {
        let (member, is_tangent) = (members[k % members.len()], k >= members.len());
        match &member.run {
            Some(run) if is_tangent => z.copy_from_slice(&run.engine.here.z[z.len()..]),
            _ => space.embed(member.job.start.blocks(), member.energy, z),
        }
    }
    let step = settings.onward_step(span).unwrap_or(0.0);
    let mut engine = Engine::new(stepper, &problem, step, &starts);
    if index != 0 {
        (engine.stepper).begin(engine.grid.interval(index, 1), &starts, None);
        engine.anchor.index = index;
    }
    engine.stepper.show_roughly(settings.sees_only_chaos());
    let meters = [
        (&problem.members, settings.is_watched()),
        (&systems, settings.energy_tolerance.is_some()),
    ]
    .map(|(systems, is_wanted)| {
        systems
            .chunks(ROW)
            .filter(|_| is_wanted)
            .map(meter)
            .collect()
    });
    Ok((engine, meters))
}

fn stepper(engine: &mut Engine) -> &mut dyn WithLanes {
    engine.stepper.lanes().expect("a stepper for members")
}

/// Stands for a failure in a lane, whose cause the member learns when it is run again alone.
fn lost() -> Status {
    Status::Failed(Error::not_finite(0.0, None))
}

/// The points of all members, one after another, at `offset` from the grid point on which the engine stands.
fn side_step(engine: &mut Engine, offset: f64) -> Result<&[f64], Error> {
    let was_rough = engine.stepper.show_roughly(false);
    if offset == 0.0 {
        engine.stepper.read(&mut engine.here.z);
    } else {
        let leg = engine.open_leg();
        engine.stop(leg, offset)?;
    }
    engine.stepper.show_roughly(was_rough);
    Ok(&engine.here.z)
}

impl Group<'_, '_> {
    fn step_all(&mut self) -> Result<(), Error> {
        let (settings, facts) = (self.settings, &self.lanes.setup.facts);
        let sees_each_step = settings.sees_each_step() || !self.is_fixed;
        // Members on one grid in t cannot start at different times, nor can those that share side steps.
        let refills =
            !self.is_fixed || (!facts.structure.time_dependent && settings.times.is_empty());
        let mut idle = 0;
        self.look();
        loop {
            self.take_samples()?;
            self.land_those_at_the_end()?;
            let (in_use, due) = (self.lanes.in_use, self.next_stop());
            if in_use == 0 {
                return Ok(());
            }
            while self.engine.anchor.index < due && self.lanes.in_use == in_use {
                let index = self.engine.anchor.index;
                let pause = (index / STRETCH + 1) * STRETCH;
                let index = if sees_each_step {
                    index + 1
                } else {
                    due.min(pause)
                };
                self.engine.glide_to(index);
                if sees_each_step || index == due {
                    self.look();
                    (0..self.frames[1].len())
                        .try_for_each(|block| self.attend(block, index == due))?;
                }
                if index == pause && self.lanes.in_use != 0 {
                    stepper(&mut self.engine).forget_steps();
                    self.renormalise();
                    idle += self.lanes.free();
                    if refills && REFILL * idle >= self.joined.len() {
                        idle = 0;
                        if self.refill()? {
                            break;
                        }
                    }
                }
            }
        }
    }

    /// With fixed steps, the grid point and the offset of the next sample.
    fn next_sample(&self) -> Option<(i64, f64)> {
        let &time = self
            .settings
            .times
            .get(self.sample)
            .filter(|_| self.is_fixed)?;
        self.engine.grid.locate(0, time).ok()
    }

    /// The next grid point at which something is due: a sample, or a check or the end of some member.
    fn next_stop(&self) -> i64 {
        let last = |lane: usize| self.lasts[lane].0.unsigned_abs();
        let next_checks = self.lanes.next_checks.as_flattened();
        let own = |lane: usize| {
            self.joined[lane].saturating_add_unsigned(last(lane).min(next_checks[lane]))
        };
        let stops = lanes_of(self.lanes.in_use).map(own);
        (stops.chain(self.next_sample().map(|(index, _)| index)))
            .fold(self.engine.anchor.index + LONGEST_UNSEEN, i64::min)
    }

    /// Reads the points of all lanes, and keeps those before.
    fn look(&mut self) {
        let (grid, index) = (self.engine.grid, self.engine.anchor.index);
        self.frames.swap(0, 1);
        stepper(&mut self.engine).show(&mut self.frames[1]);
        for (block, frame) in self.frames[1].iter_mut().enumerate() {
            frame.h.0 = [grid.h; ROW];
            let (starts, joined) = (
                self.starts.as_chunks::<ROW>().0[block],
                self.joined.as_chunks::<ROW>().0[block],
            );
            frame.time.0 = match self.lanes.space.clock() {
                Some(clock) => std::array::from_fn(|k| starts[k] + frame.z[clock].0[k]),
                None => std::array::from_fn(|k| {
                    Grid {
                        t0: starts[k],
                        ..grid
                    }
                    .time(index - joined[k])
                }),
            };
        }
    }

    /// Puts the members of these lanes on the grid where the engine stands.
    fn join(&mut self, lanes: u64) -> Result<(), Error> {
        for lane in lanes_of(lanes) {
            let span = self.lanes.member(lane).job.span;
            (self.joined[lane], self.starts[lane]) = (self.engine.anchor.index, span.start);
            if self.is_fixed {
                self.lasts[lane] = Grid {
                    t0: span.start,
                    ..self.engine.grid
                }
                .locate(0, span.end)?;
            }
        }
        Ok(())
    }

    /// Scales back the tangent vectors that need it.
    fn renormalise(&mut self) {
        let mut has_changed = false;
        for lane in lanes_of(self.lanes.in_use) {
            let growth = self.lanes.member(lane).growth.as_mut();
            if let Some(growth) = growth.filter(|growth| growth.is_out_of_range()) {
                stepper(&mut self.engine).scale_tangent(lane, growth.rescale());
                has_changed = true;
            }
        }
        if has_changed {
            self.look();
        }
    }

    /// Admits new members, and tells whether there were any.
    fn refill(&mut self) -> Result<bool, Error> {
        let (index, staying, admitted) = (
            self.engine.anchor.index,
            self.lanes.in_use,
            self.lanes.fill()?,
        );
        if admitted == 0 {
            return Ok(false);
        }
        self.join(admitted)?;
        let (mut engine, meters) = start_engine(&self.lanes, index)?;
        for lane in lanes_of(staying) {
            stepper(&mut engine).set_lane(lane, stepper(&mut self.engine).lane(lane));
        }
        (self.engine, self.meters) = (engine, meters);
        self.look();
        Ok(true)
    }

    /// Frees a lane. Its member ends where it has been placed, but a lane tells nothing of why it has failed.
    fn land(&mut self, lane: usize, status: Status) -> Result<(), Error> {
        let (job, summary) = self.lanes.release(lane).finish(status);
        match summary.status {
            Status::Failed(_) => self.lanes.worker.run_alone(job),
            _ => self.lanes.worker.source.deliver(job, summary),
        }
    }

    /// Takes the samples in the next fixed step, each by one side step of all lanes.
    fn take_samples(&mut self) -> Result<(), Error> {
        let space = self.lanes.space;
        while let Some((index, offset)) = self.next_sample()
            && index == self.engine.anchor.index
            && self.lanes.in_use != 0
        {
            let (points, mut failed) = (side_step(&mut self.engine, offset)?, 0);
            for lane in lanes_of(self.lanes.in_use) {
                let summary = &mut self.lanes.member(lane).summary;
                if summary.samples.count() == self.sample {
                    let z = &points[lane * space.length()..][..space.length()];
                    summary.sample(space, z);
                    failed |= u64::from(!is_finite(z)) << lane;
                }
            }
            lanes_of(failed).try_for_each(|lane| self.land(lane, lost()))?;
            self.sample += 1;
        }
        Ok(())
    }

    /// Ends the members that have taken all their whole fixed steps.
    fn land_those_at_the_end(&mut self) -> Result<(), Error> {
        let index = self.engine.anchor.index;
        while let Some(first) = lanes_of(self.lanes.in_use)
            .find(|&lane| self.lasts[lane].0 == index - self.joined[lane])
        {
            let end = |lane: usize| (self.joined[lane], self.lasts[lane]);
            let alike = lanes_of(self.lanes.in_use).filter(|&lane| end(lane) == end(first));
            self.land_after(
                self.lasts[first],
                alike.fold(0, |bits, lane| bits | 1 << lane),
            )?;
        }
        Ok(())
    }

    /// Ends the members of the lanes that have `arrived` after the `last` of their whole steps, and have this `rest` to go.
    fn land_after(&mut self, (last, rest): (i64, f64), arrived: u64) -> Result<(), Error> {
        let space = self.lanes.space;
        if self.settings.is_watched() && (rest != 0.0 || last == 0) {
            for lane in lanes_of(arrived) {
                let status = self.search(lane, 1).unwrap_or_else(lost);
                self.land(lane, status)?;
            }
        } else {
            // The guards of the other members must not see this side step.
            let mut copy =
                (arrived != self.lanes.in_use && rest != 0.0).then(|| self.engine.clone());
            let points = side_step(copy.as_mut().unwrap_or(&mut self.engine), rest)?.to_vec();
            for lane in lanes_of(arrived) {
                let member = self.lanes.member(lane);
                member
                    .summary
                    .place(space, member.job.span.end, &points[lane * space.length()..]);
                self.land(lane, Status::Finished)?;
            }
        }
        Ok(())
    }

    /// Takes in the points that have just been read in a `block`. Some check for escape may be `due`.
    fn attend(&mut self, block: usize, due: bool) -> Result<(), Error> {
        let (settings, space, first) = (self.settings, self.lanes.space, block * ROW);
        let (in_use, index) = (
            self.lanes.in_use >> first & ((1 << ROW) - 1),
            self.engine.anchor.index,
        );
        if in_use == 0 {
            return Ok(());
        }
        let [before, frame] = self.frames.each_mut().map(|frames| &mut frames[block]);
        let [flows, energies] = self.meters.each_mut().map(|meters| meters.get_mut(block));
        let (mut failed, mut searched) =
            (lanes_where(|lane| frame.z[0].0[lane].is_nan()) & in_use, 0);
        let reviewed = match energies {
            None if !due && self.is_fixed && settings.sees_only_chaos() => {
                self.lanes.grow(block, frame, in_use)
            }
            _ if due || settings.has_chaos => in_use,
            Some(meter) => self.lanes.inaccurate(block, frame, &mut **meter),
            None => 0,
        };
        if let Some(clock) = space.clock() {
            for lane in lanes_of(in_use & !failed) {
                // A variable step that passes a target has its own side step, and one that gains no time its own error.
                let (member, time) = (self.lanes.member(first + lane), frame.time.0[lane]);
                let span = member.job.span;
                let is_after = |a: f64, b: f64| (a - b) * span.direction() > 0.0;
                let target = member.target();
                let is_plain = is_after(target, time) && is_after(time, before.time.0[lane]);
                searched |= u64::from(!is_plain) << lane;
                let (steps, elapsed) = (
                    index.abs_diff(self.joined[first + lane]),
                    frame.z[clock].0[lane],
                );
                let headway = member.engine().check_headway(steps, elapsed, span.end);
                failed |= u64::from(headway.is_err()) << lane;
            }
        }
        if let Some(meter) = flows {
            meter.flow(frame);
            let middle = self.engine.grid.time(index) - 0.5 * self.engine.grid.h;
            searched |=
                in_use & lanes_where(|lane| self.engine.stepper.swerves(first + lane, middle));
            searched = self.lanes.screen(block, frame, [in_use, searched]);
        }

        lanes_of(failed << first).try_for_each(|lane| self.land(lane, lost()))?;
        for lane in lanes_of(searched << first & self.lanes.in_use) {
            if let Some(status) = self.search(lane, 0) {
                self.land(lane, status)?;
            }
        }
        for lane in lanes_of(reviewed << first & self.lanes.in_use) {
            let (frame, steps) = (&self.frames[1][block], index - self.joined[lane]);
            let is_last = self.lasts[lane] == (steps, 0.0);
            let time = if is_last {
                self.lanes.member(lane).job.span.end
            } else {
                frame.time.0[lane % ROW]
            };
            if let Some(status) = self.lanes.review(lane, frame, time, steps.unsigned_abs()) {
                if settings.sees_only_chaos() {
                    // Its frame may have been rough.
                    let z = &side_step(&mut self.engine, 0.0)?[lane * space.length()..];
                    self.lanes.member(lane).summary.place(space, time, z);
                }
                self.land(lane, status)?;
            }
        }
        Ok(())
    }

    /// Lets the member's own run take a step: the last one again from frame 0, or the next from frame 1.
    fn search(&mut self, lane: usize, from: usize) -> Option<Status> {
        let (lanes, index) = (
            &mut self.lanes,
            self.engine.anchor.index - self.joined[lane],
        );
        self.frames[from][lane / ROW].read(lane % ROW, &mut lanes.z);
        let engine = lanes.members[lane].as_mut()?.engine();
        engine.stand_at(index - 1 + from as i64, &lanes.z);
        if let status @ Some(_) = lanes.search(lane) {
            return status;
        }
        // The lane's own end differs by rounding. Should a zero lie between the two, it would count twice or not at all.
        let (frame, end) = (
            &self.frames[1][lane / ROW],
            &lanes.members[lane].as_ref()?.summary,
        );
        (lanes.state).fill(|i| frame.z[lanes.space.index(i)].0[lane % ROW]);
        let agrees = self.settings.events.iter().all(|event| {
            let own = event.at(frame.time.0[lane % ROW], &lanes.state);
            own.partial_cmp(&0.0) == event.at(end.time, &end.state).partial_cmp(&0.0)
        });
        (!agrees).then(lost)
    }
}
