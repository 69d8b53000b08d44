//! The times at which H switches whatever the state.

use std::sync::Arc;

use super::search::{Course, LEAST_SEARCHED, SwitchSearch};
use crate::arithmetic::{Dual, Span};
use crate::system::{Interval, Readings, Switch, System};

/// The steps over which it looks ahead at a time.
const HORIZON: f64 = 1024.0;
/// No stage lies beyond this share of an adaptive step.
const LAST_STAGE: f64 = 0.99;

/// The switches of a system as functions of t.
#[derive(Clone)]
struct Times {
    system: Arc<System>,
}

/// Keeps those at which something happens.
fn select<T>(readings: &mut Readings<T>) {
    readings.retain(|(kind, _)| *kind != Switch::Setting);
}

impl Course for Times {
    fn values(&mut self, t: f64, out: &mut Readings<f64>) {
        self.system.switches(Dual::from(t).into(), &[], out);
        select(out);
    }

    fn bounds(&mut self, value: Span, out: &mut Readings<Span>) {
        let t = Dual {
            value,
            slope: 1.0.into(),
        };
        self.system.switches(t.into(), &[], out);
        select(out);
    }
}

/// The switches in t alone, found as they are needed.
#[derive(Clone)]
pub struct Timetable {
    times: Times,
    search: SwitchSearch,
    /// A stretch of time with no switch inside it.
    clear: Span,
}

impl Timetable {
    /// The switches of `field`, if there are any.
    pub fn new(system: &Arc<System>) -> Option<Timetable> {
        let mut times = Times {
            system: Arc::clone(system),
        };
        let search = SwitchSearch::new(&mut times);
        let clear = f64::NAN.into();
        (!search.sides.is_empty()).then_some(Timetable {
            times,
            search,
            clear,
        })
    }

    /// The numbers that place the switches of `field`. Systems that agree in them switch together.
    pub fn settings(system: &System) -> impl Iterator<Item = f64> {
        let mut readings = Vec::new();
        system.switches(Dual::from(0.0).into(), &[], &mut readings);
        readings.retain(|reading| reading.0 == Switch::Setting);
        readings.into_iter().map(|reading| reading.1.value)
    }

    /// How many steps like `step`, from its start on, are known to hold no switch.
    pub fn clear_steps(&mut self, Interval { t, h }: Interval) -> f64 {
        let ahead = |clear: Span| (if h > 0.0 { clear.high } else { clear.low } - t) / h;
        if !self.clear.holds(t) || ahead(self.clear) == 0.0 {
            let horizon = t + HORIZON * h;
            let switch = self.search(t, horizon);
            self.clear = Span::between(t, self.search.gave_up.or(switch).unwrap_or(horizon));
        }
        ahead(self.clear).floor()
    }

    /// The first switch after `from`, and up to `to`.
    pub fn first(&mut self, mut from: f64, to: f64) -> Option<f64> {
        loop {
            let switch = self.search(from, to);
            let has_come_on = |&reached: &f64| (reached - from) / (to - from) > LEAST_SEARCHED;
            match self
                .search
                .gave_up
                .filter(|_| from != to)
                .filter(has_come_on)
            {
                Some(reached) => from = reached,
                None => return switch,
            }
        }
    }

    /// The same by one search, which may give up.
    fn search(&mut self, from: f64, to: f64) -> Option<f64> {
        let after = if to > from {
            from.next_up()
        } else {
            from.next_down()
        };
        (from != to).then(|| self.search.first(&mut self.times, after, to))?
    }
}

/// The share of a `step` from `z` after which H ends, as it does where the time leaves a table. Shorter steps that knew nothing of
/// that would creep up to it.
pub fn share_before_end(system: &System, Interval { t, h }: Interval, z: &[f64]) -> Option<f64> {
    let is_defined = |share: f64| system.energy(t + share * h, z).is_finite();
    let (structure, mut share) = (system.structure(), 0.0);
    if !(structure.tabulated && structure.time_dependent) || is_defined(LAST_STAGE) {
        return None;
    }
    for part in (1..=f64::MANTISSA_DIGITS as i32).map(|k| 0.5_f64.powi(k)) {
        share += if is_defined(share + part) { part } else { 0.0 };
    }
    (t + share * h != t && share < LAST_STAGE).then_some(share)
}
