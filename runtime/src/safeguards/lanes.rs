//! The guards of all the lanes of a stepper.

use std::sync::Arc;

use super::ends::{Ends, Energy, Lane, Room};
use super::fault::Fault;
use super::guard::{Glance, Guard};
use crate::arithmetic::Number;
use crate::system::{Interval, System};

#[derive(Clone)]
pub struct Guards {
    /// One for each lane in use.
    guards: Vec<Guard>,
    /// Their starts, one after another.
    pub starts: Vec<f64>,
    /// Whether one of them wants to see the next step.
    pub alert: bool,
    room: Room,
}

impl Guards {
    /// The guards of members with these `fields`, which have yet to [`begin`](Self::begin). A method that
    /// `has_energy` gives it with every step that is inspected.
    pub fn new(systems: &[Arc<System>], judge: bool, has_energy: bool) -> Guards {
        let guards = systems.iter().map(|system| Guard::new(system, judge));
        Guards {
            guards: guards.collect(),
            starts: Vec::new(),
            alert: true,
            room: Room::new(systems[0].space().length(), has_energy),
        }
    }

    /// Starts afresh, with members that take the step `first` from their [`starts`](Self::starts).
    pub fn begin(&mut self, first: Interval, energy: Option<f64>) {
        for guard in &mut self.guards {
            guard.begin(first, energy);
        }
        self.alert = true;
    }

    /// The guard of one lane, and its start.
    pub fn of_lane(&mut self, lane: usize) -> (&mut Guard, &mut [f64]) {
        let length = self.starts.len() / self.guards.len();
        let start = &mut self.starts[lane * length..][..length];
        (&mut self.guards[lane], start)
    }

    /// The lanes that are in use and have not failed, by one component of the state.
    #[inline(always)]
    pub fn watched<T: Number>(&self, component: T) -> u64 {
        match T::LANES {
            1 => 1,
            _ => T::bits(component.eq(component)) & !(u64::MAX << self.guards.len()),
        }
    }

    /// Shows the step from `z` to the guards that ask for it, and to those of the lanes that have set
    /// `records` or may be `outside` the domain. One of several lanes that is refused turns to NaN.
    ///
    /// Several lanes come with their `energies` after the step. A single one may come with its `energy`.
    #[inline(never)]
    pub fn inspect<T: Number>(
        &mut self,
        time: Interval,
        (z, delta): (&[T], &mut [T]),
        ([action, kick], energies, energy): ([T::Value; 2], Option<T>, Energy<T>),
        [records, outside]: [u64; 2],
    ) -> Result<(), Fault> {
        self.alert = false;
        for (lane, guard) in self.guards.iter_mut().enumerate() {
            let has = |lanes: u64| lanes >> lane & 1 == 1;
            let has_failed = T::LANES > 1 && z[0].slot(lane, 0).is_nan();
            if has_failed || !(has(records | outside) || guard.is_alert()) {
                continue;
            }
            let step = Glance {
                time,
                record: has(records),
                action: action.slot(lane, 0),
                kick: kick.slot(lane, 0),
            };
            if let Some(energies) = &energies
                && guard.lets_pass(&step, energies.slot(lane, 0))
            {
                self.alert = true;
                continue;
            }
            let start = &self.starts[lane * z.len()..][..z.len()];
            let increment = Lane {
                z,
                delta,
                lane,
                energy,
            };
            let verdict = match Ends::of(&increment, &mut self.room) {
                Some(mut ends) => guard.inspect(&step, start, &mut ends),
                None => Err(Fault::NotFinite(None)),
            };
            match verdict {
                Ok(()) => self.alert |= guard.is_alert(),
                Err(fault) if T::LANES == 1 => return Err(fault),
                Err(_) => delta.iter_mut().for_each(|x| x.set_slot(lane, 0, f64::NAN)),
            }
        }
        Ok(())
    }
}
