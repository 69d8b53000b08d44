//! How the members of an ensemble enter and leave the lanes.

use super::{WisdomHolman, read_member, write_member};
use crate::arithmetic::Number;
use crate::stepping::{LaneState, WithLanes};
use crate::system::Frame;

impl<W: Number> WithLanes for WisdomHolman<W> {
    fn show(&self, frames: &mut [Frame]) {
        Frame::show(&self.shown, frames);
    }

    fn forget_steps(&mut self) {}

    fn lane(&mut self, lane: usize) -> LaneState {
        self.enter();
        let mut slots = read_member(&self.shown, lane);
        let numbers = self.orbits.numbers();
        slots.extend(numbers.flat_map(|x| (0..W::PARTS).map(move |part| x.slot(lane, part))));
        LaneState { slots, guard: None }
    }

    fn set_lane(&mut self, lane: usize, state: LaneState) {
        self.enter();
        let (shown, orbits) = state.slots.split_at(W::PARTS * self.shown.len());
        write_member(&mut self.shown, lane, shown);
        for (x, parts) in self.orbits.numbers().zip(orbits.chunks(W::PARTS)) {
            (0..W::PARTS).for_each(|part| x.set_slot(lane, part, parts[part]));
        }
    }

    fn scale_tangent(&mut self, lane: usize, factor: f64) {
        (self.orbits.numbers()).for_each(|x| x.set_slot(lane, 1, factor * x.slot(lane, 1)));
        (self.shown.iter_mut()).for_each(|x| x.set_slot(lane, 1, factor * x.slot(lane, 1)));
    }
}
