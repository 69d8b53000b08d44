//! The guards of all the lanes of a stepper.

use std::sync::Arc;

use super::fault::Fault;
use super::guard::{Guard, Shown};
use super::motion::SCRATCH_VECTORS;
use crate::arithmetic::Number;
use crate::system::{Field, Interval};

/// Up to this length of z, the guards' scratch is made in advance. Larger systems may never need it.
const LARGEST_PREPARED: usize = 1 << 15;

#[derive(Clone)]
pub struct Guards {
    /// One for each lane in use.
    guards: Vec<Guard>,
    /// Their starts, one after another.
    pub starts: Vec<f64>,
    /// Whether one of them wants to see the next step.
    pub alert: bool,
    /// One lane's state before and after a step, and the guards' scratch.
    vectors: [Vec<f64>; 3],
}

impl Guards {
    /// The guards of members with these `fields`, which have yet to [`begin`](Self::begin).
    pub fn new(fields: &[Arc<dyn Field>], judge: bool) -> Guards {
        let length = fields[0].space().length();
        let scratch = SCRATCH_VECTORS
            * if length <= LARGEST_PREPARED {
                length
            } else {
                0
            };
        Guards {
            guards: fields
                .iter()
                .map(|field| Guard::new(field, judge))
                .collect(),
            starts: vec![0.0; fields.len() * length],
            alert: true,
            vectors: [
                vec![0.0; length],
                vec![0.0; length],
                Vec::with_capacity(scratch),
            ],
        }
    }

    /// Starts afresh, with members that take the step `first` from their `starts`.
    pub fn begin(&mut self, first: Interval, starts: &[f64], energy: Option<f64>) {
        let length = self.starts.len();
        self.starts.copy_from_slice(&starts[..length]);
        self.guards
            .iter_mut()
            .for_each(|guard| guard.begin(first, energy));
        self.alert = true;
    }

    /// The guard of one lane, and its start.
    pub fn of_lane(&mut self, lane: usize) -> (&mut Guard, &mut [f64]) {
        let length = self.vectors[0].len();
        (
            &mut self.guards[lane],
            &mut self.starts[lane * length..][..length],
        )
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
    #[inline(never)]
    pub fn inspect<T: Number>(
        &mut self,
        time: Interval,
        (z, delta): (&[T], &mut [T]),
        (action, energies): (T::Value, Option<T>),
        [records, outside]: [u64; 2],
    ) -> Result<(), Fault> {
        let [before, after, scratch] = &mut self.vectors;
        self.alert = false;
        for (lane, guard) in self.guards.iter_mut().enumerate() {
            let has = |lanes: u64| lanes >> lane & 1 == 1;
            let has_failed = T::LANES > 1 && z[0].slot(lane, 0).is_nan();
            if has_failed || !(has(records | outside) || guard.is_alert()) {
                continue;
            }
            let (record, action) = (has(records), action.slot(lane, 0));
            if let Some(energies) = &energies
                && guard.lets_pass(time.h, record, action, energies.slot(lane, 0))
            {
                self.alert = true;
                continue;
            }
            let mut is_finite = true;
            for (after, (z, delta)) in after.iter_mut().zip(z.iter().zip(&*delta)) {
                *after = z.slot(lane, 0) + delta.slot(lane, 0);
                is_finite &= after.is_finite();
            }
            if guard.looks_back() {
                (before.iter_mut().zip(z)).for_each(|(before, z)| *before = z.slot(lane, 0));
            }
            let step = Shown {
                time,
                record,
                action,
                start: &self.starts[lane * z.len()..][..z.len()],
                before,
                after,
            };
            let verdict = match is_finite {
                true => guard.inspect(&step, scratch),
                false => Err(Fault::NotFinite(None)),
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
