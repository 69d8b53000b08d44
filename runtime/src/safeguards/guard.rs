//! The check that a step has not jumped over a singularity or gone unstable.
//!
//! Either shows as an energy error that rivals the energy of the motion. Evaluating H after every
//! step would double the cost of the cheapest schemes, but both faults come with increments of
//! record size. So only a step that doubles the record is inspected, and a few after it.
//! `docs/mathematics.md` states the rule under "The energy guard".

use std::sync::Arc;

use super::ends::{End, Ends};
use super::fault::Fault;
use super::motion::Motion;
use crate::arithmetic::{Audit, Audited};
use crate::system::{Field, Interval};

/// The steps that are inspected after each record.
const ALERT_STEPS: u32 = 8;
/// The same while jumps of H hide its error, which must then be added up step by step.
const LONG_ALERT_STEPS: u32 = 64;
/// From here on, H may overflow before the increments set their next record.
const NEAR_OVERFLOW: f64 = 1e290;

/// What a guard is shown of a step.
#[derive(Clone, Copy)]
pub(super) struct Shown<'a> {
    pub time: Interval,
    /// Whether its increment has set a record.
    pub record: bool,
    /// Σ |pᵢ Δqᵢ|, which is about 2|h| times the kinetic energy.
    pub action: f64,
    /// The start of the run.
    pub start: &'a [f64],
}

/// The guard of one orbit.
#[derive(Clone)]
pub struct Guard {
    field: Arc<dyn Field>,
    /// Whether it judges the energy error, or only asks that H be finite.
    judges: bool,
    /// Whether every step is inspected.
    has_walls: bool,
    jumps: bool,
    is_poisson: bool,
    first: Interval,
    /// H₀. If that is not given, it is NaN until the first step is seen.
    energy: f64,
    /// The error that the run so far excuses: twice what it had when the guard first saw it, as after a
    /// checkpoint, or a quarter of the mean kinetic energy that it is known to have had.
    excused: Option<f64>,
    /// An error below this needs no judgement.
    passes: f64,
    /// The whole steps inspected, and the sum of their actions.
    seen: (f64, f64),
    /// The error that the start allows. It is worked out when it is first needed.
    allowance: Option<f64>,
    /// The last step inspected, and the smooth change of H in the steps in a row before it and with it.
    lost: (Interval, [f64; 2]),
    alert: u32,
}

impl Guard {
    pub fn new(field: &Arc<dyn Field>, enabled: bool) -> Guard {
        let structure = field.structure();
        Guard {
            field: Arc::clone(field),
            judges: enabled && !structure.time_dependent,
            has_walls: field.has_walls(),
            jumps: structure.near_pairs,
            is_poisson: structure.poisson,
            first: Interval::default(),
            energy: 0.0,
            excused: None,
            passes: 0.0,
            seen: (0.0, 0.0),
            allowance: None,
            lost: Default::default(),
            alert: 0,
        }
    }

    /// Starts afresh, with a run that takes the step `first`.
    pub fn begin(&mut self, first: Interval, energy: Option<f64>) {
        self.energy = if self.judges {
            energy.unwrap_or(f64::NAN)
        } else {
            0.0
        };
        (self.first, self.lost) = (first, (first, [0.0; 2]));
        (self.excused, self.allowance) = (None, None);
        (self.passes, self.seen, self.alert) = (0.0, (0.0, 0.0), 0);
    }

    /// Whether the next step is to be inspected even without a record.
    pub fn is_alert(&self) -> bool {
        self.alert > 0 || self.has_walls
    }

    /// Takes a step to this `energy` if that needs no judgement, as nearly all do. The last step
    /// inspected in a row does, so that the mean kinetic energy is brought up to date.
    #[inline(always)]
    pub(super) fn lets_pass(&mut self, h: f64, record: bool, action: f64, energy: f64) -> bool {
        let passes = (energy - self.energy).abs() < self.passes && (record || self.alert > 1);
        if passes {
            self.count(h, record, action);
        }
        passes
    }

    #[inline(always)]
    fn count(&mut self, h: f64, alarming: bool, action: f64) {
        self.alert = self
            .alert
            .saturating_sub(1)
            .max(if alarming { ALERT_STEPS } else { 0 });
        if h.abs() == self.first.h.abs() {
            self.seen = (self.seen.0 + 1.0, self.seen.1 + action);
        }
    }

    /// Refuses a step to where H is not finite, or that has lost the energy.
    pub(super) fn inspect(&mut self, step: &Shown, ends: &mut Ends) -> Result<(), Fault> {
        let time = step.time;
        let energy = ends.energy(&*self.field, time, End::After);
        if self.lets_pass(time.h, step.record, step.action, energy) {
            return Ok(());
        }
        if self.energy.is_nan() {
            self.energy = self.field.energy(self.first.t, step.start);
        }
        let error = energy - self.energy;
        if !error.is_finite() {
            let flaw = self.field.flaw(time.end(), ends.point(End::After));
            return Err(Fault::NotFinite(flaw));
        }
        let alarming = (step.record && self.judges) || error.abs() > NEAR_OVERFLOW;
        let before = (self.alert, self.seen, self.excused, self.passes);
        self.count(time.h, alarming, step.action);
        if self.judges {
            // A refused step leaves no trace, so that it is refused as often as it is tried.
            self.judge(step, error, ends)
                .inspect_err(|_| (self.alert, self.seen, self.excused, self.passes) = before)
        } else {
            Ok(())
        }
    }

    /// The error that the run up to `step` excuses.
    fn excuse(&mut self, step: &Shown, ends: &mut Ends) -> f64 {
        let inherited = match self.excused {
            Some(excused) => excused,
            None if ends.begin_at(step.start) => 0.0,
            None => 2.0 * self.error_before(step, ends).abs(),
        };
        // The step itself may be the disaster, and does not count yet.
        let h = self.first.h.abs();
        let own = if step.time.h.abs() == h {
            step.action
        } else {
            0.0
        };
        let duration = (step.time.end() - self.first.t).abs().max(self.seen.0 * h);
        let quarter_of_mean = |action: f64| 0.25 * 0.5 * action / duration;
        let kept = *self
            .excused
            .insert(inherited.max(quarter_of_mean(self.seen.1)));
        if !self.jumps {
            self.passes = kept.max(self.allowance.unwrap_or(0.0)).min(NEAR_OVERFLOW);
        }
        inherited.max(quarter_of_mean(self.seen.1 - own))
    }

    #[cold]
    fn error_before(&self, step: &Shown, ends: &mut Ends) -> f64 {
        ends.energy(&*self.field, step.time, End::Before) - self.energy
    }

    /// Compares `error` with its limit.
    fn judge(&mut self, step: &Shown, error: f64, ends: &mut Ends) -> Result<(), Fault> {
        if self.is_poisson {
            return self.judge_change(step, error, ends);
        }
        // A lower bound of the limit, which needs no derivative.
        let least = self
            .excuse(step, ends)
            .max(step.action / (32.0 * step.time.h.abs()));
        if self.jumps {
            let change = error - self.error_before(step, ends);
            self.add_to_lost(step.time, change, change.abs() > least / 64.0, ends);
        }
        if error.abs() <= least.max(self.allowance.unwrap_or(0.0)) {
            return Ok(());
        }
        let scale = self.limit(step, error, ends).max(least);
        if error.abs() > scale && (!self.jumps || self.lost.1[1].abs() > scale) {
            return Err(Fault::EnergyLost { error, scale });
        }
        if error.abs() > scale && step.record {
            self.alert = LONG_ALERT_STEPS;
        }
        Ok(())
    }

    /// A Poisson system has no kinetic energy. So what the one step adds to the `error` is held against what it exchanges.
    fn judge_change(&mut self, step: &Shown, error: f64, ends: &mut Ends) -> Result<(), Fault> {
        let change = (error - self.error_before(step, ends)).abs();
        let (t, (points, scratch)) = (step.time.end(), ends.both_with_scratch());
        let scale = 0.25 * self.field.exchange(t, points, scratch);
        match change > scale && change > 64.0 * self.rounding(t, points[1]) {
            true => Err(Fault::EnergyLost { error, scale }),
            false => Ok(()),
        }
    }

    /// That of H, with what the rounding of `z` does to it.
    #[cold]
    fn rounding(&self, t: f64, z: &[f64]) -> f64 {
        let z = Vec::from_iter(z.iter().map(|&z| Audit(Audited::input(z, z))));
        self.field
            .audit_into(t.into(), &z, &mut z.clone())
            .0
            .error()
    }

    /// The largest error that a good `step` can have, or a lower bound that `error` is within.
    #[cold]
    fn limit(&mut self, step: &Shown, error: f64, ends: &mut Ends) -> f64 {
        let (time, (z, scratch)) = (step.time, ends.after_with_scratch());
        let allowance = *self.allowance.get_or_insert_with(|| {
            let start = self.field.motion(self.first, step.start, scratch);
            3.0 * start.kinetic + 8.0 * start.potential
        });
        let Motion {
            kinetic,
            potential,
            exchanged,
        } = self.field.motion(time, z, scratch);
        let limit = allowance
            .max(kinetic / 8.0 + potential / 4.0)
            .max(exchanged.min(0.5 * (kinetic + potential)));
        if error.abs() <= limit {
            return limit;
        }
        limit.max(64.0 * self.field.audit(time.end(), z).0.error())
    }

    /// Notes that H has changed by `change` in `step`, less its jumps if it `may_jump`.
    fn add_to_lost(&mut self, step: Interval, mut change: f64, may_jump: bool, ends: &mut Ends) {
        if may_jump {
            let ([before, after], scratch) = ends.both_with_scratch();
            // Across a singularity the quadrature is of no use, and far too large or NaN.
            let smooth = self.field.smooth_change(step.t, before, after, scratch);
            change = if smooth.abs() < change.abs() {
                smooth
            } else {
                change
            };
        }
        let (last, [earlier, so_far]) = self.lost;
        let sum = match step.t {
            t if t == last.t => earlier,
            t if (t - last.end()).abs() <= step.margin(t) => so_far,
            _ => 0.0,
        };
        self.lost = (step, [sum, sum + change]);
    }
}
