//! Members with fixed or variable steps, in the lanes of one stepper.
//!
//! Lanes take the common road: fixed-point solves that succeed. A member whose lane fails is run again alone.
//!
//! Lanes share what the stepper remembers of earlier steps. It forgets that after every [`STRETCH`], and a new member
//! joins only then. So each member meets the same steps, whoever its neighbours are.

mod members;

use super::member::{Member, SharingKey};
use super::worker::Worker;
use crate::analysis::StepFilter;
use crate::arithmetic::{ROW, lanes_of};
use crate::driver::engine::Engine;
use crate::error::Error;
use crate::stepping::{WithLanes, level};
use crate::system::{Coordinates, Frame, Meter, State, meter};

const STRETCH: i64 = 128;
/// After this many steps the lanes are checked for failures, if nothing else has asked for a look.
const LONGEST_UNSEEN: i64 = 32 * STRETCH;
/// Admitting members costs about as much as one lane in this many does by standing empty for a stretch.
const REFILL: usize = 4;

type Slot<'e, C> = Option<Box<Member<'e, C>>>;
/// For each eight lanes, the meter of their flows and that of their energies.
type Meters = [Vec<Box<dyn Meter>>; 2];

struct Group<'w, 'e, C: Coordinates> {
    worker: &'w mut Worker<'e, C>,
    slots: Vec<Slot<'e, C>>,
    /// The lanes that are in use, as bits.
    in_use: u64,
    /// For each lane, the grid point at which its member joined, and the next at which it has a check or ends.
    joined: Vec<i64>,
    stops: Vec<i64>,
    engine: Engine,
    /// With fixed steps: the whole ones up to the end, and the time that is left then.
    last: Option<(i64, f64)>,
    /// With fixed steps: the next sample.
    sample: usize,
    /// For each eight lanes: the points before the last step and after it, and what looks at those.
    frames: [Vec<Frame>; 2],
    flows: Vec<Box<dyn Meter>>,
    energies: Vec<Box<dyn Meter>>,
    step_filters: Vec<StepFilter>,
    /// Scratch.
    state: State<C>,
    z: Vec<f64>,
}

/// Runs `first`, and members with its `layout` until all lanes are free at once.
pub fn run<'e, C: Coordinates>(
    worker: &mut Worker<'e, C>,
    layout: &SharingKey,
    first: Box<Member<'e, C>>,
) -> Result<(), Error> {
    let (setup, settings, state) = (worker.setup, worker.setup.settings, first.job.start.clone());
    let mut slots: Vec<Slot<'e, C>> = (0..setup.sharing.lanes).map(|_| None).collect();
    slots[0] = Some(first);
    fill(worker, layout, &mut slots)?;
    let (engine, [flows, energies]) = start_engine(worker, &slots, 0)?;
    let (space, parts) = (engine.space, 1 + usize::from(setup.has_chaos));
    let (level, blocks) = (level()?, setup.sharing.lanes / ROW);
    let step_filter = |_| StepFilter::new(level, space, &settings.events, settings.ranged.len());
    let mut group = Group {
        worker,
        in_use: occupied(&slots),
        slots,
        joined: vec![0; setup.sharing.lanes],
        stops: vec![i64::MAX; setup.sharing.lanes],
        last: (setup.is_fixed())
            .then(|| engine.grid.locate(0, settings.end))
            .transpose()?,
        engine,
        sample: 0,
        frames: [(); 2].map(|()| vec![Frame::new(space, parts); blocks]),
        flows,
        energies,
        step_filters: (0..blocks)
            .filter(|_| settings.is_watched())
            .map(step_filter)
            .collect(),
        state,
        z: vec![0.0; parts * space.length()],
    };
    lanes_of(group.in_use).for_each(|lane| group.plan_stop(lane));
    group.step_all(layout)
}

fn occupied<T>(slots: &[Option<T>]) -> u64 {
    (slots.iter().rev()).fold(0, |bits, slot| bits << 1 | u64::from(slot.is_some()))
}

/// Admits what members the worker has at hand.
fn fill<'e, C: Coordinates>(
    worker: &mut Worker<'e, C>,
    layout: &SharingKey,
    slots: &mut [Slot<'e, C>],
) -> Result<(), Error> {
    let mut free = slots.iter().filter(|slot| slot.is_none()).count();
    for slot in slots.iter_mut().filter(|slot| slot.is_none()) {
        match worker.next_like(layout, free)? {
            Some(member) => (*slot, free) = (Some(member), free - 1),
            None => break,
        }
    }
    Ok(())
}

/// An engine on whose grid point `index` all members start.
fn start_engine<C: Coordinates>(
    worker: &Worker<'_, C>,
    slots: &[Slot<'_, C>],
    index: i64,
) -> Result<(Engine, Meters), Error> {
    let (setup, settings) = (worker.setup, worker.setup.settings);
    // A free lane before the last member repeats the next one.
    let members = (0..slots.len()).map_while(|lane| slots[lane..].iter().flatten().next());
    let members: Vec<_> = members.collect();
    let systems: Vec<_> = members.iter().map(|member| member.system.clone()).collect();
    let (stepper, problem) = setup.stepper(&systems)?;
    let flows = problem.members.chunks(ROW).map(meter).collect();
    let (space, parts) = (problem.space, 1 + usize::from(setup.has_chaos));
    let mut starts = vec![0.0; parts * members.len() * space.length()];
    for (k, z) in starts.chunks_exact_mut(space.length()).enumerate() {
        let (member, is_tangent) = (members[k % members.len()], k >= members.len());
        match &member.single {
            Some(single) if is_tangent => z.copy_from_slice(&single.run.engine.here.z[z.len()..]),
            _ => space.embed(member.job.start.blocks(), member.energy, z),
        }
    }
    let mut engine = Engine::new(
        stepper,
        &problem,
        settings.onward_step().unwrap_or(0.0),
        &starts,
    );
    if index != 0 {
        engine
            .stepper
            .begin(engine.grid.interval(index, 1), &starts, None);
        engine.anchor.index = index;
    }
    let measured = systems
        .chunks(ROW)
        .filter(|_| settings.energy_tolerance.is_some());
    let energies = measured.map(meter).collect();
    Ok((engine, [flows, energies]))
}

fn lanes(engine: &mut Engine) -> &mut dyn WithLanes {
    engine.stepper.lanes().expect("a stepper for members")
}

impl<C: Coordinates> Group<'_, '_, C> {
    fn step_all(&mut self, layout: &SharingKey) -> Result<(), Error> {
        let (setup, settings) = (self.worker.setup, self.worker.setup.settings);
        let sees_each_step = settings.is_watched()
            || settings.energy_tolerance.is_some()
            || setup.has_chaos
            || self.last.is_none();
        // Members on one grid in t cannot start at different times, nor can those that share side steps.
        let refills = self.last.is_none()
            || (!setup.facts.structure.time_dependent && settings.times.is_empty());
        let mut idle = 0;
        self.look();
        loop {
            self.take_samples()?;
            self.land_those_at_the_end()?;
            if self.in_use == 0 {
                return Ok(());
            }
            let (in_use, due) = (self.in_use, self.next_stop());
            while self.engine.anchor.index < due && self.in_use == in_use {
                let index = self.engine.anchor.index;
                let pause = (index / STRETCH + 1) * STRETCH;
                self.engine.glide_to(if sees_each_step {
                    index + 1
                } else {
                    due.min(pause)
                });
                let index = self.engine.anchor.index;
                if sees_each_step || index == due {
                    self.look();
                    self.attend(index == due)?;
                }
                if index == pause && self.in_use != 0 {
                    lanes(&mut self.engine).forget_steps();
                    self.renormalise();
                    idle += setup.sharing.lanes - self.in_use.count_ones() as usize;
                    if refills
                        && REFILL * idle >= setup.sharing.lanes
                        && self.refill(layout, &mut idle)?
                    {
                        break;
                    }
                }
            }
        }
    }

    /// Notes the next stop of a lane.
    #[inline]
    fn plan_stop(&mut self, lane: usize) {
        let check = self.slots[lane]
            .as_ref()
            .map(|member| i64::try_from(member.next_check).unwrap_or(i64::MAX));
        let own = check.map(|check| self.last.map_or(check, |(last, _)| last.min(check)));
        self.stops[lane] = own.map_or(i64::MAX, |own| self.joined[lane].saturating_add(own));
    }

    /// The next grid point at which something is due.
    fn next_stop(&self) -> i64 {
        let (settings, index) = (self.worker.setup.settings, self.engine.anchor.index);
        let sample = settings
            .times
            .get(self.sample)
            .filter(|_| self.last.is_some());
        let sample = sample.and_then(|&time| self.engine.grid.locate(0, time).ok());
        let stops = self.stops.iter().copied();
        stops
            .chain(sample.map(|(index, _)| index))
            .fold(index + LONGEST_UNSEEN, i64::min)
    }

    /// Reads the points of all lanes, and keeps those before.
    fn look(&mut self) {
        let (grid, space, index) = (
            self.engine.grid,
            self.engine.space,
            self.engine.anchor.index,
        );
        self.frames.swap(0, 1);
        lanes(&mut self.engine).show(&mut self.frames[1]);
        for (frame, joined) in self.frames[1]
            .iter_mut()
            .zip(self.joined.as_chunks::<ROW>().0)
        {
            frame.h.0 = [grid.h; ROW];
            frame.time.0 = match space.clock() {
                Some(clock) => frame.z[clock].0.map(|elapsed| grid.t0 + elapsed),
                None => joined.map(|joined| grid.time(index - joined)),
            };
        }
    }

    /// Scales back the tangent vectors that need it.
    fn renormalise(&mut self) {
        let mut has_changed = false;
        for (lane, slot) in self.slots.iter_mut().enumerate() {
            let growth = slot.as_mut().and_then(|member| member.growth.as_mut());
            if let Some(growth) = growth.filter(|growth| growth.is_out_of_range()) {
                lanes(&mut self.engine).scale_tangent(lane, growth.rescale());
                has_changed = true;
            }
        }
        if has_changed {
            self.look();
        }
    }

    /// Admits new members, and tells whether there were any. Free lanes are no longer `idle` then.
    fn refill(&mut self, layout: &SharingKey, idle: &mut usize) -> Result<bool, Error> {
        let (index, staying) = (self.engine.anchor.index, self.in_use);
        fill(self.worker, layout, &mut self.slots)?;
        (self.in_use, *idle) = (occupied(&self.slots), 0);
        if self.in_use == staying {
            return Ok(false);
        }
        for lane in lanes_of(self.in_use & !staying) {
            self.joined[lane] = index;
            self.plan_stop(lane);
        }
        let (mut engine, [flows, energies]) = start_engine(self.worker, &self.slots, index)?;
        for lane in lanes_of(staying) {
            lanes(&mut engine).set_lane(lane, lanes(&mut self.engine).lane(lane));
        }
        (self.engine, self.flows, self.energies) = (engine, flows, energies);
        self.look();
        Ok(true)
    }
}
