//! The check that a step has not jumped over a singularity or gone unstable.
//!
//! Either shows as an energy error that rivals the energy of the motion, or as a [`pole`] on the step's way. Evaluating H after
//! every step would double the cost of the cheapest schemes, but both faults come with increments of
//! record size. So only a step that doubles the record is inspected, and a few after it.
//! `docs/mathematics.md` states the rule under "The energy guard".

use std::sync::Arc;

use super::account::Account;
use super::ends::{End, Ends};
use super::fault::Fault;
use super::motion::SCRATCH_VECTORS;
use super::pole;
use crate::arithmetic::{Audit, Audited};
use crate::system::{Interval, System};

/// The steps that are inspected after each record.
const ALERT_STEPS: u32 = 8;
/// The same while an error grows that must be added up step by step.
const LONG_ALERT_STEPS: u32 = 64;
/// From here on, H may overflow before the increments set their next record.
const NEAR_OVERFLOW: f64 = 1e290;
/// The force changes by more than the first factor from step to step beside a pole. The second is for an inspected step after
/// a gap, in which the record has doubled.
const ABRUPT: (f64, f64) = (1.5, 4.0);

/// What is known of each step without a look at its ends.
#[derive(Clone, Copy)]
pub(super) struct Glance {
    pub time: Interval,
    /// Whether its increment has set a record.
    pub record: bool,
    /// Σ |pᵢ Δqᵢ|, which is about 2|h| times the kinetic energy.
    pub action: f64,
    /// Σ |Δpᵢ|.
    pub kick: f64,
}

impl Glance {
    fn kinetic(&self) -> f64 {
        0.5 * self.action / self.time.h.abs()
    }

    fn middle(&self) -> f64 {
        self.time.t + 0.5 * self.time.h
    }
}

/// What a guard has learnt from the steps that it has taken.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// The steps that it has yet to inspect.
    alert: u32,
    /// The error that the run so far excuses: twice what it had when the guard first saw it, as after a
    /// checkpoint, or a quarter of the mean kinetic energy that it is known to have had.
    excused: Option<f64>,
    /// An error below this needs no judgement.
    passes: f64,
    /// The whole steps inspected, and the sum of their actions.
    seen: (f64, f64),
    /// The error that the start allows, once that is needed, and with a drive the start of each sum in the account.
    allowance: Option<f64>,
    account: Account,
    /// The mean force in the last whole step inspected, and whether it had changed abruptly.
    force: f64,
    was_abrupt: bool,
}

/// The guard of one orbit.
#[derive(Clone)]
pub struct Guard {
    system: Arc<System>,
    /// Whether it judges the energy error, or only asks that H be finite.
    judges: bool,
    /// Whether it searches for poles.
    searches: bool,
    /// Whether every step is inspected.
    has_walls: bool,
    jumps: bool,
    /// Whether the error must be added up step by step, since H is not kept.
    is_driven: bool,
    is_poisson: bool,
    first: Interval,
    /// H₀. If that is not given, it is NaN until the first step is seen.
    energy: f64,
    tally: Tally,
}

impl Guard {
    pub fn new(system: &Arc<System>, judges: bool) -> Guard {
        let (structure, length) = (system.structure(), system.space().dimension());
        let judges = judges && !structure.plain_flow;
        Guard {
            system: Arc::clone(system),
            judges,
            searches: judges && structure.degree.is_none() && length <= pole::LONGEST_SEARCHED,
            has_walls: system.has_walls(),
            // With t held, a jump that moves may lie between the ends of a step that never meets it.
            jumps: structure.near_pairs || (structure.jumps && structure.driven),
            is_driven: structure.driven || system.does_work(),
            is_poisson: structure.poisson,
            first: Interval::default(),
            energy: 0.0,
            tally: Tally::default(),
        }
    }

    /// Starts afresh, with a run that takes the step `first`.
    pub fn begin(&mut self, first: Interval, energy: Option<f64>) {
        self.energy = match self.judges && !self.is_driven {
            true => energy.unwrap_or(f64::NAN),
            false => 0.0,
        };
        (self.first, self.tally) = (first, Tally::default());
    }

    /// Whether the next step is to be inspected even without a record.
    pub fn is_alert(&self) -> bool {
        self.tally.alert > 0 || self.has_walls
    }

    /// Takes a step to this `energy` if that needs no judgement, as nearly all do. The last step
    /// inspected in a row does, so that the mean kinetic energy is brought up to date.
    #[inline(always)]
    pub(super) fn lets_pass(&mut self, step: &Glance, energy: f64) -> bool {
        let passes = (energy - self.energy).abs() < self.tally.passes
            && (step.record || self.tally.alert > 1)
            && !self.may_meet_pole(step);
        if passes {
            self.count(step, step.record);
        }
        passes
    }

    #[inline(always)]
    fn is_abrupt(&self, step: &Glance) -> bool {
        let factor = match self.tally.alert {
            0 => ABRUPT.1,
            _ => ABRUPT.0,
        };
        let last = self.tally.force * step.time.h.abs();
        self.searches && (step.kick > factor * last || factor * step.kick < last)
    }

    /// The step over a pole may have a small kick, as the forces on the two sides cancel.
    #[inline(always)]
    fn may_meet_pole(&self, step: &Glance) -> bool {
        self.tally.was_abrupt || self.is_abrupt(step)
    }

    /// Side steps do not use up the alert.
    #[inline(always)]
    fn count(&mut self, step: &Glance, alarming: bool) {
        let (h, is_abrupt) = (step.time.h.abs(), self.is_abrupt(step));
        let tally = &mut self.tally;
        if h == self.first.h.abs() {
            tally.alert = tally.alert.saturating_sub(1);
            tally.seen = (tally.seen.0 + 1.0, tally.seen.1 + step.action);
            (tally.force, tally.was_abrupt) = (step.kick / h, is_abrupt);
        }
        if alarming {
            tally.alert = tally.alert.max(ALERT_STEPS);
        }
    }

    /// Refuses a step to where H is not finite, or that has lost the energy. The run has this `start`.
    pub(super) fn inspect(
        &mut self,
        step: &Glance,
        start: &[f64],
        ends: &mut Ends,
    ) -> Result<(), Fault> {
        let time = step.time;
        let energy = ends.energy(&self.system, time, End::After);
        if self.lets_pass(step, energy) {
            return Ok(());
        }
        if self.energy.is_nan() {
            self.energy = self.system.energy(self.first.t, start);
        }
        let error = energy - self.energy;
        if !error.is_finite() {
            let flaw = self.system.flaw(time.end(), ends.point(End::After));
            return Err(Fault::NotFinite(flaw));
        }
        let (before, may_meet_pole) = (self.tally, self.may_meet_pole(step));
        let is_alarming = (step.record && self.judges) || error.abs() > NEAR_OVERFLOW;
        self.count(step, is_alarming);
        let mut verdict = match (self.judges, self.is_poisson) {
            (false, _) => Ok(()),
            (true, false) => self.judge(step, error, start, ends),
            (true, true) => self.judge_change(step, ends),
        };
        if verdict.is_ok() && may_meet_pole {
            let is_rough = self.change(step, ends).abs() > step.kinetic() / 1024.0;
            verdict = pole::search(&self.system, time, is_rough, ends);
        }
        // A refused step leaves no trace, so that it is refused as often as it is tried.
        verdict.inspect_err(|_| self.tally = before)
    }

    /// The error that the run up to `step` excuses.
    fn excuse(&mut self, step: &Glance, start: &[f64], ends: &mut Ends) -> f64 {
        let (tally, h) = (&mut self.tally, self.first.h.abs());
        let inherited = match tally.excused {
            Some(excused) => excused,
            None if self.is_driven || ends.begin_at(start) => 0.0,
            None => 2.0 * (ends.energy(&self.system, step.time, End::Before) - self.energy).abs(),
        };
        // The step itself may be the disaster, and does not count yet.
        let is_whole = step.time.h.abs() == h;
        let own = if is_whole { step.action } else { 0.0 };
        let duration = (step.time.end() - self.first.t).abs().max(tally.seen.0 * h);
        let quarter_of_mean = |action: f64| 0.25 * 0.5 * action / duration;
        let kept = *(tally.excused).insert(inherited.max(quarter_of_mean(tally.seen.1)));
        if !(self.jumps || self.is_driven) {
            tally.passes = kept.max(tally.allowance.unwrap_or(0.0)).min(NEAR_OVERFLOW);
        }
        inherited.max(quarter_of_mean(tally.seen.1 - own))
    }

    /// The change of H in `step`, with t held at its middle, and less any jumps and any work. It is 0 if a wall that moves hides it.
    fn change(&self, step: &Glance, ends: &mut Ends) -> f64 {
        let (system, t) = (&self.system, step.middle());
        let after = system.energy(t, ends.point(End::After));
        let mut work = system.space().work(ends.point(End::After));
        let mut change = after - system.energy(t, ends.point(End::Before));
        work -= system.space().work(ends.point(End::Before));
        change -= work;
        if self.jumps && (self.is_poisson || change.abs() > step.kinetic() / 1024.0) {
            let ([before, after], scratch) = ends.both_with_scratch(2);
            // Across a singularity the quadrature is of no use, and far too large or NaN.
            let smooth = system.smooth_change(t, before, after, scratch) - work;
            if smooth.abs() < change.abs() {
                change = smooth;
            }
        }
        if change.is_finite() { change } else { 0.0 }
    }

    /// Compares `error`, which is H − H₀, with its limit.
    fn judge(
        &mut self,
        step: &Glance,
        mut error: f64,
        start: &[f64],
        ends: &mut Ends,
    ) -> Result<(), Fault> {
        // A lower bound of the limit, which needs no derivative.
        let least = self
            .excuse(step, start, ends)
            .max(step.kinetic() / 16.0)
            .max(self.system.thermal_motion().allowance());
        if self.jumps || self.is_driven {
            let sum = self.add_up(step, least, ends);
            let is_unexplained = self.is_driven || sum.abs() < error.abs();
            let whole = if self.is_driven { sum } else { error };
            if step.record && whole.abs() > least {
                self.tally.alert = LONG_ALERT_STEPS;
            }
            error = if is_unexplained { sum } else { error };
        }
        if error.abs() <= least.max(self.tally.allowance.unwrap_or(0.0)) {
            return Ok(());
        }
        let scale = self.limit(step, error, start, ends).max(least);
        match error.abs() > scale {
            true => Err(Fault::EnergyLost { error, scale }),
            false => Ok(()),
        }
    }

    /// Enters `step` in the account, and returns the error there. With a drive, a sum begins at a change that is not far below the
    /// `least` limit, and is held against the motion at that point, as a run is against its start.
    fn add_up(&mut self, step: &Glance, least: f64, ends: &mut Ends) -> f64 {
        let (change, system, tally) = (self.change(step, ends), &self.system, &mut self.tally);
        let sum = tally.account.open(step.time);
        if self.is_driven && sum.error == 0.0 {
            if change.abs() <= least / 64.0 {
                return 0.0;
            }
            let (z, scratch) = ends.with_scratch(End::Before, SCRATCH_VECTORS);
            let t = step.middle();
            let inside = Interval { t, ..step.time };
            let allowance = system.motion(inside, z, scratch).allowance();
            tally.allowance = Some(allowance.max(tally.allowance.unwrap_or(0.0)));
        }
        sum.add(change);
        let limit = least.max(tally.allowance.unwrap_or(0.0));
        if self.is_driven && sum.error.abs().max(8.0 * change.abs()) > limit {
            let (points, scratch) = ends.both_with_scratch(2);
            sum.forgive(system.drive(step.time, points, scratch));
        }
        sum.error
    }

    /// A Poisson system has no kinetic energy. So the change in the one step is held against what it exchanges.
    fn judge_change(&mut self, step: &Glance, ends: &mut Ends) -> Result<(), Fault> {
        let (error, t) = (self.change(step, ends), step.middle());
        let (points, scratch) = ends.both_with_scratch(2);
        let mut scale = 0.25 * self.system.exchange(t, points, scratch);
        if self.is_driven && error.abs() > scale {
            scale += self.system.drive(step.time, points, scratch);
        }
        match error.abs() > scale && error.abs() > 64.0 * self.rounding(t, points[1]) {
            true => Err(Fault::EnergyLost { error, scale }),
            false => Ok(()),
        }
    }

    /// That of H, with what the rounding of `z` does to it.
    #[cold]
    fn rounding(&self, t: f64, z: &[f64]) -> f64 {
        let z = Vec::from_iter(z.iter().map(|&z| Audit(Audited::input(z, z))));
        let Audit(energy) = self.system.audit_into(t.into(), &z, &mut z.clone());
        energy.error()
    }

    /// The largest error that a good `step` can have, or a lower bound that `error` is within.
    #[cold]
    fn limit(&mut self, step: &Glance, error: f64, start: &[f64], ends: &mut Ends) -> f64 {
        let (z, scratch) = ends.with_scratch(End::After, SCRATCH_VECTORS);
        let allowance = *(self.tally.allowance)
            .get_or_insert_with(|| self.system.motion(self.first, start, scratch).allowance());
        let (t, h) = (step.time.inside()[1], step.time.h);
        let motion = self.system.motion(Interval { t, h }, z, scratch);
        let limit = allowance
            .max(motion.kinetic / 8.0 + motion.potential / 4.0)
            .max(motion.exchanged.min(0.5 * motion.energy()));
        if error.abs() <= limit {
            return limit;
        }
        limit.max(64.0 * self.system.audit(t, z).0.error())
    }
}
