//! How the members of an ensemble enter and leave the lanes of a runner.

use super::Runner;
use crate::arithmetic::Number;
use crate::stepping::{LaneState, WithLanes};
use crate::system::Frame;

impl<W: Number> WithLanes for Runner<W> {
    fn show(&self, frames: &mut [Frame]) {
        Frame::show(&self.z, frames);
    }

    fn forget_steps(&mut self) {
        self.forget();
    }

    fn lane(&mut self, lane: usize) -> LaneState {
        let numbers = self.z.iter().chain(&self.delta);
        let slots = numbers
            .flat_map(|x| (0..W::PARTS).map(move |part| x.slot(lane, part)))
            .collect();
        let (guard, start) = self.guards.of_lane(lane);
        let records = self.records.map(|x| x.slot(lane, 0));
        LaneState {
            slots,
            guard: Some((records, guard.clone(), start.to_vec())),
        }
    }

    fn set_lane(&mut self, lane: usize, state: LaneState) {
        for (x, parts) in
            (self.z.iter_mut().chain(&mut self.delta)).zip(state.slots.chunks(W::PARTS))
        {
            (0..W::PARTS).for_each(|part| x.set_slot(lane, part, parts[part]));
        }
        if let Some((records, guard, start)) = state.guard {
            (self.records.iter_mut().zip(records))
                .for_each(|(own, record)| own.set_slot(lane, 0, record));
            let own = self.guards.of_lane(lane);
            *own.0 = guard;
            own.1.copy_from_slice(&start);
        }
        self.keep_carry();
    }

    fn scale_tangent(&mut self, lane: usize, factor: f64) {
        for x in self.z.iter_mut().chain(&mut self.delta) {
            x.set_slot(lane, 1, factor * x.slot(lane, 1));
        }
        self.keep_carry();
    }
}
