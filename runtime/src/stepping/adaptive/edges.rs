//! What a step does where H jumps, or the orbit rests on a kink. Both are settled at its start.

use super::Controller;
use super::checks::Refusal;
use crate::coefficients::DoubleDouble;
use crate::safeguards::Fault;
use crate::switches::{ARRIVED, Arrival, Departure, Place, Rests, sticking};
use crate::system::Interval;

/// The impulses at one point, as in a corner.
const MOST_IMPULSES: usize = 1000;
/// The steps that stand in for one fixed step.
const MOST_STEPS: u32 = 1 << 20;
const IS_ENDLESS: &str = "the next step meets switches of H without end, as where the orbit chatters on a kink; round that off, or take a far smaller step";
const IS_WEDGED: &str = "the orbit is caught between jumps of H that send it back and forth without end; write them as steep ramps";

impl Controller {
    /// Takes steps from the start of `whole` until one holds its end, and writes the point there. Tells whether it has met a switch.
    pub fn go_through(&mut self, whole: Interval, z: &mut [f64]) -> Result<bool, Fault> {
        let (end, mut has_met) = (DoubleDouble::from(whole.t) + whole.h.into(), false);
        let mut steps = 0..MOST_STEPS;
        let offset = loop {
            steps.next().ok_or(Fault::Edge(IS_ENDLESS))?;
            self.take(whole.h.signum())?;
            has_met |= self.sizes.rungs.is_none() || !self.rests.held.is_empty();
            let offset = self.cell.start.until(end.high) + end.low;
            if offset.abs() <= self.cell.h.abs() {
                break offset;
            }
        };
        self.point(offset, z);
        let (step, length) = (
            Interval {
                t: end.high,
                h: -whole.h,
            },
            self.layout.space.length(),
        );
        if let Some(settled) = self.rests.settle(Place {
            system: &self.system,
            step,
            z: &z[..length],
        }) {
            z[..length].copy_from_slice(&settled);
        }
        Ok(has_met)
    }

    /// The next step, as far as it is planned.
    fn ahead(&self) -> Interval {
        Interval {
            t: self.cell.start.high,
            h: self.sizes.next,
        }
    }

    /// Readies the start of the cell, which may lie on a switch. Tells whether it has had an impulse.
    #[inline(never)]
    pub(super) fn meet_edges(&mut self) -> Result<bool, Fault> {
        let length = self.layout.space.length();
        // An orbit comes to rest only where it is put, or where the time changes H.
        let is_held = !self.rests.held.is_empty();
        if (is_held || self.timetable.is_some())
            && let Some(z) = self.find_rests(self.ahead(), is_held)
        {
            self.rests.check_tangent(&self.cell.z[length..])?;
            self.move_start(&z);
        }
        self.check_sticking()?;
        for count in 0..MOST_IMPULSES {
            if !self.system.structure().jumps || !self.cross_any(self.approached())? {
                return Ok(count > 0);
            }
        }
        Err(Fault::Edge(IS_WEDGED))
    }

    /// Refuses a start at which a force holds the orbit.
    pub(super) fn check_sticking(&self) -> Result<(), Fault> {
        let (system, z) = (&*self.system, &self.cell.z[..self.layout.space.length()]);
        let step = Interval {
            h: self.sizes.longest().copysign(self.sizes.next),
            ..self.ahead()
        };
        match system.structure().force_jumps {
            true => sticking::refuse(Place { system, step, z }),
            false => Ok(()),
        }
    }

    /// [`find_rests`](Self::find_rests), for a start that does not follow from the last step.
    pub(super) fn find_rests_anew(&mut self, step: Interval) {
        if self.path.is_some() {
            let was_held = !self.rests.held.is_empty();
            self.rests = Rests::default();
            self.find_rests(step, was_held);
        }
    }

    /// Holds the orbit on the kinks where it rests in this `step`, and returns its start exactly on them.
    fn find_rests(&mut self, step: Interval, was_held: bool) -> Option<Vec<f64>> {
        let (system, z) = (&self.system, &self.cell.z[..self.layout.space.length()]);
        let may_rest = system.structure().kinks && !system.structure().poisson;
        if !(was_held || may_rest && self.path.as_mut()?.touches(step, z)) {
            return None;
        }
        let place = Place { system, step, z };
        let start = (self.rests).find(place, self.sizes.longest());
        if was_held || start.is_some() {
            self.collocator.hold(&self.rests.held);
            (self.path.iter_mut()).for_each(|path| path.ignore(self.rests.switches()));
            self.estimator.noise.added.clone_from(&self.rests.noise);
            if !self.rests.noise.is_empty() {
                self.estimator.noise.estimate(system, &self.cell);
            }
            self.ends.iter_mut().for_each(|ends| ends.forget());
        }
        start
    }

    /// The jumps at which the start has arrived, each with the sign that it is heading for.
    fn approached(&self) -> Vec<(usize, f64)> {
        let (system, z) = (&self.system, &self.cell.z[..self.layout.space.length()]);
        let (place, sizes) = (
            Place {
                system,
                step: self.ahead(),
                z,
            },
            self.start_sizes(),
        );
        let flow = place.flow();
        let (gaps, rates) = (place.gaps(|i| sizes[i]), place.rates(1.0, |i| flow[i]));
        let heading = |j: usize| {
            let (gap, rate) = (gaps[j], rates[j].1.slope);
            let has_arrived = gap.kind.may_jump() && gap.is_within(ARRIVED) && rate.abs() > 0.0;
            (has_arrived && self.rests.switches().all(|held| held != j))
                .then_some((j, rate.signum() * place.step.h.signum()))
        };
        (0..gaps.len()).filter_map(heading).collect()
    }

    fn start_sizes(&self) -> Vec<f64> {
        self.path.iter().flat_map(|path| path.sizes()).collect()
    }

    /// Gives the impulse of the first of these `switches` that the start is not past, and tells whether there is one.
    fn cross_any(&mut self, switches: Vec<(usize, f64)>) -> Result<bool, Fault> {
        let (sizes, (z, tangent)) = (
            self.start_sizes(),
            self.cell.z.split_at(self.layout.space.length()),
        );
        let place = Place {
            system: &self.system,
            step: self.ahead(),
            z,
        };
        for (switch, heading) in switches {
            let arrival = Arrival {
                place,
                sizes: &sizes,
                switch,
                heading,
            };
            if let Some(after) = arrival.cross(tangent)? {
                self.move_start(&after);
                self.ends.iter_mut().for_each(|ends| ends.forget());
                self.estimator.noise.forget();
                self.is_from_switch = true;
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn move_start(&mut self, z: &[f64]) {
        self.cell.z[..z.len()].copy_from_slice(z);
        self.path.iter_mut().for_each(|path| path.move_start(z));
    }

    /// The share of a trial at which the flow of its start would meet a jump. What lies beyond one may keep it from being solved.
    pub(super) fn jump_straight_ahead(&mut self) -> Option<f64> {
        let (system, cell) = (&self.system, &self.cell);
        let path = self.path.as_mut().filter(|_| system.structure().jumps)?;
        let (step, z) = (cell.interval(), &cell.z[..self.layout.space.length()]);
        let line = |rate: f64| std::array::from_fn(|k| if k == 0 { step.h * rate } else { 0.0 });
        let spectrum = Vec::from_iter(Place { system, step, z }.flow().into_iter().map(line));
        path.cut(step, Some(1.0), &cell.carry, &spectrum)
    }

    /// Searches the trial for switches, up to this `reach` if it may still be cut.
    #[inline(never)]
    pub(super) fn check_path(&mut self, reach: Option<f64>) -> Result<(), Refusal> {
        let (Some(path), cell) = (&mut self.path, &self.cell) else {
            return Ok(());
        };
        let cut = path.cut(
            cell.interval(),
            reach,
            &cell.carry,
            &self.estimator.spectrum,
        );
        // An orbit that stands still on a jump shows its heading only now.
        let headings = path.headings_from_jumps();
        if !headings.is_empty() && self.cross_any(headings).map_err(Refusal::Edge)? {
            return Err(Refusal::Jumped);
        }
        if let Some(x) = cut {
            return Err(Refusal::Crosses(x));
        }
        let (Some(path), false) = (&self.path, self.rests.held.is_empty()) else {
            return Ok(());
        };
        let departure =
            (self.rests).departure(&self.system, self.cell.interval(), |x| path.point(x));
        match departure.map_err(Refusal::Edge)? {
            Some(Departure::At(x)) if reach.is_some() => Err(Refusal::Crosses(x)),
            Some(Departure::Unresolved) => Err(Refusal::Strides(0.5)),
            _ => Ok(()),
        }
    }
}
