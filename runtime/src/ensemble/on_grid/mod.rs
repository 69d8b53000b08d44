//! Members with fixed or variable steps, in the lanes of one stepper.
//!
//! Lanes take the common road: fixed-point solves that succeed. A member whose lane fails is run again alone.
//!
//! Lanes share what the stepper remembers of earlier steps. It forgets that after every [`STRETCH`], and a new member
//! comes aboard only then. So each member meets the same steps, whoever its neighbours are.

mod passengers;

use super::kit::Steps;
use super::member::{Layout, Member};
use super::worker::Worker;
use crate::analysis::Lookout;
use crate::arithmetic::{ROW, lanes_of};
use crate::driver::engine::Engine;
use crate::error::Error;
use crate::schemes::Scheme;
use crate::stepping::{Berths, level};
use crate::system::{Frame, Hamiltonian, Meter, State, meter};

const STRETCH: i64 = 128;
/// After this many steps the lanes are checked for failures, if nothing else has asked for a look.
const LONGEST_UNSEEN: i64 = 32 * STRETCH;
/// Taking members aboard costs about as much as one lane in this many does by standing empty for a stretch.
const REFILL: usize = 4;

type Seat<'e, H, S> = Option<Box<Member<'e, H, S>>>;
/// For each eight lanes, the meter of their flows and that of their energies.
type Meters = [Vec<Box<dyn Meter>>; 2];

struct Crew<'w, 'e, H: Hamiltonian, S> {
    worker: &'w mut Worker<'e, H, S>,
    seats: Vec<Seat<'e, H, S>>,
    /// The lanes that are in use, as bits.
    aboard: u64,
    /// For each lane, the grid point at which its member came aboard, and the next at which it has a check or ends.
    boarded: Vec<i64>,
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
    lookouts: Vec<Lookout>,
    /// Scratch.
    state: State<H::Coordinates>,
    z: Vec<f64>,
}

/// Runs `first`, and members with its `layout` until all lanes are free at once.
pub fn run<'e, H: Hamiltonian, S: Scheme>(
    worker: &mut Worker<'e, H, S>,
    layout: &Layout,
    first: Box<Member<'e, H, S>>,
) -> Result<(), Error> {
    let (kit, plan, state) = (worker.kit, worker.kit.plan, first.job.start.clone());
    let mut seats: Vec<Seat<'e, H, S>> = (0..kit.lanes).map(|_| None).collect();
    seats[0] = Some(first);
    fill(worker, layout, &mut seats)?;
    let (engine, [flows, energies]) = launch(worker, &seats, 0)?;
    let (space, parts) = (engine.space, 1 + usize::from(kit.carry_tangent.is_some()));
    let (level, blocks) = (level()?, kit.lanes / ROW);
    let lookout = |_| Lookout::new(level, space, &plan.events, plan.ranged.len());
    let mut crew = Crew {
        worker,
        aboard: occupied(&seats),
        seats,
        boarded: vec![0; kit.lanes],
        stops: vec![i64::MAX; kit.lanes],
        last: (kit.steps == Steps::Fixed)
            .then(|| engine.grid.locate(0, plan.end))
            .transpose()?,
        engine,
        sample: 0,
        frames: [(); 2].map(|()| vec![Frame::new(space, parts); blocks]),
        flows,
        energies,
        lookouts: (0..blocks)
            .filter(|_| plan.is_watched())
            .map(lookout)
            .collect(),
        state,
        z: vec![0.0; parts * space.length()],
    };
    lanes_of(crew.aboard).for_each(|lane| crew.plan_stop(lane));
    crew.sail(layout)
}

fn occupied<T>(seats: &[Option<T>]) -> u64 {
    (seats.iter().rev()).fold(0, |bits, seat| bits << 1 | u64::from(seat.is_some()))
}

/// Seats what members the worker has at hand.
fn fill<'e, H: Hamiltonian, S: Scheme>(
    worker: &mut Worker<'e, H, S>,
    layout: &Layout,
    seats: &mut [Seat<'e, H, S>],
) -> Result<(), Error> {
    let mut free = seats.iter().filter(|seat| seat.is_none()).count();
    for seat in seats.iter_mut().filter(|seat| seat.is_none()) {
        match worker.next_like(layout, free)? {
            Some(member) => (*seat, free) = (Some(member), free - 1),
            None => break,
        }
    }
    Ok(())
}

/// An engine on whose grid point `index` all members start.
fn launch<H: Hamiltonian, S: Scheme>(
    worker: &Worker<'_, H, S>,
    seats: &[Seat<'_, H, S>],
    index: i64,
) -> Result<(Engine, Meters), Error> {
    let (kit, plan) = (worker.kit, worker.kit.plan);
    // A free lane before the last member repeats the next one.
    let members = (0..seats.len()).map_while(|lane| seats[lane..].iter().flatten().next());
    let members: Vec<_> = members.collect();
    let models: Vec<_> = members.iter().map(|member| member.model.clone()).collect();
    let (stepper, context, flows) = (kit.rig)(kit.scheme, &models, plan.options)?;
    let (space, parts) = (context.space, 1 + usize::from(kit.carry_tangent.is_some()));
    let mut starts = vec![0.0; parts * members.len() * space.length()];
    for (k, z) in starts.chunks_exact_mut(space.length()).enumerate() {
        let (member, is_tangent) = (members[k % members.len()], k >= members.len());
        match &member.escort {
            Some(escort) if is_tangent => z.copy_from_slice(&escort.run.engine.here.z[z.len()..]),
            _ => space.embed(&member.job.start, member.energy, z),
        }
    }
    let mut engine = Engine::new(
        stepper,
        &context,
        plan.onward_step().unwrap_or(0.0),
        &starts,
    );
    if index != 0 {
        engine
            .stepper
            .begin(engine.grid.interval(index, 1), &starts, None);
        engine.anchor.index = index;
    }
    let measured = models
        .chunks(ROW)
        .filter(|_| plan.energy_tolerance.is_some());
    let energies = measured.map(|eight| meter(context.level, eight)).collect();
    Ok((engine, [flows, energies]))
}

fn berths(engine: &mut Engine) -> &mut dyn Berths {
    engine.stepper.berths().expect("a stepper for members")
}

impl<H: Hamiltonian, S: Scheme> Crew<'_, '_, H, S> {
    fn sail(&mut self, layout: &Layout) -> Result<(), Error> {
        let (kit, plan) = (self.worker.kit, self.worker.kit.plan);
        let sees_each_step = plan.is_watched()
            || plan.energy_tolerance.is_some()
            || kit.carry_tangent.is_some()
            || self.last.is_none();
        // Members on one grid in t cannot start at different times, nor can those that share side steps.
        let refills =
            self.last.is_none() || (!H::STRUCTURE.time_dependent && plan.times.is_empty());
        let mut idle = 0;
        self.look();
        loop {
            self.take_samples()?;
            self.land_those_at_the_end()?;
            if self.aboard == 0 {
                return Ok(());
            }
            let (aboard, due) = (self.aboard, self.next_stop());
            while self.engine.anchor.index < due && self.aboard == aboard {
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
                if index == pause && self.aboard != 0 {
                    berths(&mut self.engine).forget_steps();
                    self.renormalise();
                    idle += kit.lanes - self.aboard.count_ones() as usize;
                    if refills && REFILL * idle >= kit.lanes && self.refill(layout, &mut idle)? {
                        break;
                    }
                }
            }
        }
    }

    /// Notes the next stop of a lane.
    #[inline]
    fn plan_stop(&mut self, lane: usize) {
        let check = self.seats[lane]
            .as_ref()
            .map(|member| i64::try_from(member.next_check).unwrap_or(i64::MAX));
        let own = check.map(|check| self.last.map_or(check, |(last, _)| last.min(check)));
        self.stops[lane] = own.map_or(i64::MAX, |own| self.boarded[lane].saturating_add(own));
    }

    /// The next grid point at which something is due.
    fn next_stop(&self) -> i64 {
        let (plan, index) = (self.worker.kit.plan, self.engine.anchor.index);
        let sample = plan.times.get(self.sample).filter(|_| self.last.is_some());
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
        berths(&mut self.engine).show(&mut self.frames[1]);
        for (frame, boarded) in self.frames[1]
            .iter_mut()
            .zip(self.boarded.as_chunks::<ROW>().0)
        {
            frame.h.0 = [grid.h; ROW];
            frame.time.0 = match space.clock() {
                Some(clock) => frame.z[clock].0.map(|elapsed| grid.t0 + elapsed),
                None => boarded.map(|boarded| grid.time(index - boarded)),
            };
        }
    }

    /// Scales back the tangent vectors that need it.
    fn renormalise(&mut self) {
        let mut has_changed = false;
        for (lane, seat) in self.seats.iter_mut().enumerate() {
            let growth = seat.as_mut().and_then(|member| member.growth.as_mut());
            if let Some(growth) = growth.filter(|growth| growth.is_out_of_range()) {
                berths(&mut self.engine).scale_tangent(lane, growth.rescale());
                has_changed = true;
            }
        }
        if has_changed {
            self.look();
        }
    }

    /// Takes new members aboard, and tells whether there were any. Free lanes are no longer `idle` then.
    fn refill(&mut self, layout: &Layout, idle: &mut usize) -> Result<bool, Error> {
        let (index, staying) = (self.engine.anchor.index, self.aboard);
        fill(self.worker, layout, &mut self.seats)?;
        (self.aboard, *idle) = (occupied(&self.seats), 0);
        if self.aboard == staying {
            return Ok(false);
        }
        for lane in lanes_of(self.aboard & !staying) {
            self.boarded[lane] = index;
            self.plan_stop(lane);
        }
        let (mut engine, [flows, energies]) = launch(self.worker, &self.seats, index)?;
        for lane in lanes_of(staying) {
            berths(&mut engine).adopt(lane, berths(&mut self.engine));
        }
        (self.engine, self.flows, self.energies) = (engine, flows, energies);
        self.look();
        Ok(true)
    }
}
