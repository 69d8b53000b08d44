//! The members in a worker's lanes, and what is done for each between steps, however those are taken.

use super::member::{Member, SharingKey};
use super::outcome::Status;
use super::setup::Setup;
use super::worker::Worker;
use crate::analysis::{StepFilter, Watch};
use crate::arithmetic::{ROW, Row, lanes_of, lanes_where};
use crate::error::Error;
use crate::system::Meter;
use crate::system::{FlatState, Frame, Space};

/// A *block* is eight lanes, which one [`Frame`] shows.
pub struct Lanes<'w, 'e> {
    pub worker: &'w mut Worker<'e>,
    pub setup: &'e Setup<'e>,
    /// What its members agree in, and the space in which they step.
    key: SharingKey,
    pub space: Space,
    /// 1 if they run forwards, and −1 if backwards.
    pub direction: f64,
    pub members: Vec<Option<Box<Member<'e>>>>,
    /// The lanes that have one, as bits.
    pub in_use: u64,
    /// The steps after which each is due for a [review](Self::review), and its H₀.
    pub next_checks: Vec<[u64; ROW]>,
    energies: Vec<Row>,
    /// For each block, the units of its tangent vectors.
    units: Vec<Vec<Row>>,
    /// One for each block, if steps are searched for events or extremes.
    filters: Vec<StepFilter>,
    /// Scratch: a state, and a point with its tangent vector.
    pub state: FlatState,
    pub z: Vec<f64>,
}

impl<'w, 'e> Lanes<'w, 'e> {
    /// With the `first` member in lane 0.
    pub fn new(worker: &'w mut Worker<'e>, key: SharingKey, first: Box<Member<'e>>) -> Self {
        let (setup, settings, space) = (worker.setup, worker.setup.settings, first.system.space());
        let space = if settings.is_variable {
            space.widened(true)
        } else {
            space.with_integrals(first.system.structure().integrals)
        };
        let blocks = setup.sharing.lanes / ROW;
        let filter = |_| StepFilter::new(space, &settings.events, settings.ranged.len());
        let mut lanes = Lanes {
            worker,
            setup,
            key,
            space,
            direction: first.job.span.direction(),
            members: (0..blocks * ROW).map(|_| None).collect(),
            in_use: 0,
            next_checks: vec![[0; ROW]; blocks],
            energies: vec![Row::default(); blocks],
            units: vec![vec![Row([1.0; ROW]); (settings.parts() - 1) * space.length()]; blocks],
            filters: (0..blocks)
                .filter(|_| settings.is_watched())
                .map(filter)
                .collect(),
            state: first.job.start.clone(),
            z: vec![0.0; settings.parts() * space.length()],
        };
        lanes.admit(0, first);
        lanes
    }

    fn admit(&mut self, lane: usize, member: Box<Member<'e>>) {
        self.next_checks[lane / ROW][lane % ROW] = member.next_check;
        self.energies[lane / ROW].0[lane % ROW] = member.energy;
        let units = member.growth.iter().flat_map(|growth| growth.units());
        (self.units[lane / ROW].iter_mut().zip(units))
            .for_each(|(row, &unit)| row.0[lane % ROW] = unit);
        self.members[lane] = Some(member);
        self.in_use |= 1 << lane;
    }

    pub fn free(&self) -> usize {
        self.members.len() - self.in_use.count_ones() as usize
    }

    /// Admits what members the worker has at hand, and returns their lanes.
    pub fn fill(&mut self) -> Result<u64, Error> {
        let staying = self.in_use;
        for lane in lanes_of(!staying).take(self.free()) {
            match self.worker.next_like(&self.key, self.free())? {
                Some(member) => self.admit(lane, member),
                None => break,
            }
        }
        Ok(self.in_use & !staying)
    }

    /// The member of a lane that is in use.
    #[inline(always)]
    pub fn member(&mut self, lane: usize) -> &mut Member<'e> {
        self.members[lane].as_mut().expect("a lane in use")
    }

    /// Frees that lane.
    pub fn release(&mut self, lane: usize) -> Box<Member<'e>> {
        let mut member = self.members[lane].take().expect("a lane in use");
        self.in_use &= !(1 << lane);
        if let Some(filter) = self.filters.get_mut(lane / ROW) {
            filter.report(lane % ROW, &mut member.summary.extremes);
            filter.vacate(lane % ROW);
        }
        member
    }

    /// Those of the lanes in a `block` that have `moved` to `frame` whose steps need a search. Some are `searched` in any case.
    #[inline]
    pub fn screen(&mut self, block: usize, frame: &Frame, [moved, searched]: [u64; 2]) -> u64 {
        let functions = [&self.setup.settings.events[..], &self.setup.settings.ranged];
        (self.filters.get_mut(block)).map_or(searched, |filter| {
            filter.screen(frame, [moved, searched], functions, &mut self.state)
        })
    }

    /// Takes in the tangent vectors of these `lanes` of a `block` after a fixed step. Returns those for which that needs a review.
    pub fn grow(&mut self, block: usize, frame: &Frame, lanes: u64) -> u64 {
        let mut squares = [0.0; ROW];
        for (row, units) in frame.z[self.space.length()..]
            .iter()
            .zip(&self.units[block])
        {
            (0..ROW).for_each(|lane| squares[lane] += (row.0[lane] / units.0[lane]).powi(2));
        }
        lanes_of(lanes).fold(0, |left, lane| {
            let member = self.member(block * ROW + lane);
            let elapsed = (frame.time.0[lane] - member.job.span.start).abs();
            let has_grown = (member.growth.as_mut())
                .is_some_and(|growth| growth.add_square(elapsed, squares[lane]));
            left | u64::from(!has_grown) << lane
        })
    }

    /// The lanes of a `block` whose errors of energy in `frame` are beyond the tolerance.
    pub fn inaccurate(&self, block: usize, frame: &Frame, meter: &mut dyn Meter) -> u64 {
        let (settings, first, energies) = (
            self.setup.settings,
            &self.energies[block],
            meter.energy(frame, self.space),
        );
        let work = frame.z[self.space.integrals()]
            .first()
            .copied()
            .unwrap_or_default();
        lanes_where(|lane| !settings.tolerates(energies.0[lane] - first.0[lane] - work.0[lane]))
    }

    /// Lets the member's own run go over a step, at whose start it has been put. Tells whether the member ends in it.
    pub fn search(&mut self, lane: usize) -> Option<Status> {
        let (member, filter) = (
            self.members[lane].as_mut()?,
            self.filters.get_mut(lane / ROW),
        );
        let Some(filter) = filter else {
            return member.search_step();
        };
        filter.report(lane % ROW, &mut member.summary.extremes);
        let status = member.search_step();
        let unseen = (member.watch.as_deref()).map_or(f64::INFINITY, Watch::longest_unseen);
        filter.learn(lane % ROW, &member.summary.extremes, unseen);
        status
    }

    /// Takes in a member's point in `frame`, at `time` and after so many `steps`. Tells whether it ends there.
    #[inline(always)]
    pub fn review(&mut self, lane: usize, frame: &Frame, time: f64, steps: u64) -> Option<Status> {
        let (member, space) = (self.members[lane].as_mut()?, self.space);
        let (block, lane) = (lane / ROW, lane % ROW);
        (member.summary.state).fill(|i| frame.z[space.index(i)].0[lane]);
        member.summary.time = time;
        member.summary.read_integrals(space, |i| frame.z[i].0[lane]);
        if member.growth.is_some() {
            frame.read(lane, &mut self.z);
        }
        let status = member.review(steps, Some(&self.z));
        self.next_checks[block][lane] = member.next_check;
        status
    }
}
