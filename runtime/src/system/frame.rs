//! Eight members of an ensemble at one moment, and what their systems say of them there.

use std::sync::Arc;

use super::model::outline;
use super::{Kernel, Model, Space, System};
use crate::arithmetic::{
    EightMembers, Isa, Level, Number, ROW, Row, Task, numbers, numbers_mut, slots, slots_mut,
};

/// Where each of eight members stands after a step.
#[derive(Clone, Default)]
pub struct Frame {
    pub time: Row,
    /// The step that has led there.
    pub h: Row,
    /// The point, and then its tangent vector if it has one.
    pub z: Vec<Row>,
    /// The vector field, once a [`Meter`] has been asked for it.
    pub flow: Vec<Row>,
}

impl Frame {
    pub fn new(space: Space, parts: usize) -> Frame {
        Frame {
            z: vec![Row::default(); parts * space.length()],
            flow: vec![Row::default(); space.length()],
            ..Frame::default()
        }
    }

    /// Copies the lanes of the point `z`, eight to a frame.
    pub fn show<W: Number>(z: &[W], frames: &mut [Frame]) {
        outline!(
            W,
            for (block, frame) in frames.iter_mut().enumerate().take(W::LANES / ROW) {
                for (part, rows) in frame.z.chunks_exact_mut(z.len()).enumerate() {
                    for (row, z) in rows.iter_mut().zip(z) {
                        *row = Row::part_of(z, block * ROW, part);
                    }
                }
            }
        );
    }

    /// Copies out the point of one lane.
    #[inline]
    pub fn read(&self, lane: usize, z: &mut [f64]) {
        (z.iter_mut().zip(&self.z)).for_each(|(z, row)| *z = row.0[lane]);
    }
}

/// Evaluates the systems of a frame's members, all at once.
pub trait Meter {
    /// Gives a lane the constants of another member.
    fn set_lane(&mut self, lane: usize, constants: &[f64]);
    /// Fills in the vector field.
    fn flow(&mut self, frame: &mut Frame);
    /// H at the user's part of each point, which lies in `space`.
    fn energy(&mut self, frame: &Frame, space: Space) -> Row;
}

/// The meter of up to eight `members`.
pub fn meter(members: &[Arc<System>]) -> Box<dyn Meter> {
    struct Job<'a>(&'a [Arc<System>]);

    impl Task for Job<'_> {
        type Output = Box<dyn Meter>;

        fn run<I: Isa>(self) -> Box<dyn Meter> {
            Box::new(Model::<EightMembers<I>>::new(self.0))
        }
    }

    Level::usable().dispatch(Job(members))
}

impl<W: Number> Meter for Model<W> {
    fn set_lane(&mut self, lane: usize, constants: &[f64]) {
        Model::set_lane(self, lane, constants);
    }

    fn flow(&mut self, frame: &mut Frame) {
        outline!(W, {
            let (z, flow) = (
                numbers(slots(&frame.z)),
                numbers_mut(slots_mut(&mut frame.flow)),
            );
            let (space, t) = (self.space(), [frame.time.load(); 2]);
            self.field()
                .flow(&[t], space.split(z).into(), space.split_mut(flow).into());
        });
    }

    fn energy(&mut self, frame: &Frame, space: Space) -> Row {
        let z = space.physical(numbers(slots(&frame.z)));
        outline!(
            W,
            Row::of(
                self.field()
                    .value(Kernel::Energy, [frame.time.load(); 2], z)
            )
        )
    }
}
