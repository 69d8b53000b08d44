//! Fixed steps across switches in t. A step with a switch inside is taken in two parts, which is still a
//! symplectic map, since the parts do not depend on the state.

use crate::safeguards::Fault;
use crate::stepping::{Grid, Snapshot, Stepper};
use crate::switches::Timetable;
use crate::system::Interval;

#[derive(Clone)]
pub struct Splitter {
    timetable: Timetable,
    /// The stepper before the first part of a step.
    before: Snapshot,
}

impl Splitter {
    pub fn new(timetable: Timetable, stepper: &mut dyn Stepper) -> Splitter {
        let mut before = Snapshot::default();
        before.save(stepper);
        Splitter { timetable, before }
    }

    /// As [`Stepper::advance`].
    pub fn advance(
        &mut self,
        stepper: &mut dyn Stepper,
        grid: Grid,
        mut index: i64,
        to: i64,
    ) -> Result<(), (i64, Fault)> {
        let direction = (to - index).signum();
        while index != to {
            let step = grid.interval(index, direction);
            let mut whole = (self.timetable.clear_steps(step) as i64).min((to - index).abs());
            if whole == 0 {
                let [from, end] = step.inside();
                if let Some(switch) = self.timetable.first(from, end) {
                    self.in_parts(stepper, step, switch)
                        .map_err(|fault| (index, fault))?;
                    index += direction;
                    continue;
                }
                whole = 1;
            }
            stepper.advance(grid, index, index + whole * direction)?;
            index += whole * direction;
        }
        Ok(())
    }

    /// Takes `step`, which holds the switch `first`, from each of its switches to the next.
    fn in_parts(
        &mut self,
        stepper: &mut dyn Stepper,
        step: Interval,
        first: f64,
    ) -> Result<(), Fault> {
        self.before.save(stepper);
        let (mut t, mut next) = (step.t, Some(first));
        let mut take = || {
            while let Some(switch) = next {
                stepper.step(t, switch - t)?;
                (t, next) = (switch, self.timetable.first(switch, step.inside()[1]));
            }
            stepper.step(t, step.h - (t - step.t))
        };
        take().inspect_err(|_| self.before.restore(stepper))
    }
}
