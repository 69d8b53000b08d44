//! How the members of an ensemble enter and leave the lanes of a runner.

use super::Runner;
use crate::arithmetic::{Number, ROW, Row};
use crate::stepping::{LaneState, WithLanes};
use crate::system::Frame;
use crate::system::model::outline;

impl<W: Number> WithLanes for Runner<W> {
    fn show(&self, frames: &mut [Frame]) {
        outline!(
            W,
            for (block, frame) in frames.iter_mut().enumerate().take(W::LANES / ROW) {
                for (part, rows) in frame.z.chunks_exact_mut(self.z.len()).enumerate() {
                    for (row, z) in rows.iter_mut().zip(&self.z) {
                        *row = Row::part_of(z, block * ROW, part);
                    }
                }
            }
        );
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
        LaneState {
            slots,
            records: self.records.map(|x| x.slot(lane, 0)),
            guard: guard.clone(),
            start: start.to_vec(),
        }
    }

    fn set_lane(&mut self, lane: usize, state: LaneState) {
        for (x, parts) in
            (self.z.iter_mut().chain(&mut self.delta)).zip(state.slots.chunks(W::PARTS))
        {
            (0..W::PARTS).for_each(|part| x.set_slot(lane, part, parts[part]));
        }
        (self.records.iter_mut().zip(state.records))
            .for_each(|(own, record)| own.set_slot(lane, 0, record));
        let (guard, start) = self.guards.of_lane(lane);
        *guard = state.guard;
        start.copy_from_slice(&state.start);
        self.keep_carry();
    }

    fn scale_tangent(&mut self, lane: usize, factor: f64) {
        for x in self.z.iter_mut().chain(&mut self.delta) {
            x.set_slot(lane, 1, factor * x.slot(lane, 1));
        }
        self.keep_carry();
    }
}
