//! Eight members of an ensemble at one moment, and what their systems say of them there.

use super::model::outline;
use super::shape::Vector;
use super::{Kernels, Model, Shape, Space};
use crate::arithmetic::{Isa, Level, Number, Row, Task, Team};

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

struct InLanes<K: Kernels, V: Number> {
    model: Model<K, V::Parameter>,
    vectors: [Vector<K::Shape, V>; 2],
}

/// The meter of up to eight `members`, with the instructions of `level`.
pub fn meter<K: Kernels>(level: Level, members: &[Model<K>]) -> Box<dyn Meter> {
    struct Job<'a, K>(&'a [Model<K>]);

    impl<K: Kernels> Task for Job<'_, K> {
        type Output = Box<dyn Meter>;

        fn run<I: Isa>(self) -> Box<dyn Meter> {
            Box::new(InLanes::<K, Team<I>> {
                model: Model::gather::<Team<I>>(self.0),
                vectors: [(); 2].map(|()| K::Shape::filled(self.0[0].space(), 0.0.into())),
            })
        }
    }

    level.dispatch(Job(members))
}

#[inline(always)]
fn load<V: Number>(rows: &[Row], numbers: &mut [V]) {
    let rows = &rows[..numbers.len()];
    for i in 0..numbers.len() {
        numbers[i] = rows[i].load();
    }
}

impl<K: Kernels, V: Number> Meter for InLanes<K, V> {
    fn set_lane(&mut self, lane: usize, constants: &[f64]) {
        self.model.set_lane::<V>(lane, constants);
    }

    fn flow(&mut self, frame: &mut Frame) {
        outline!(V, {
            let (space, [z, gradient]) = (self.model.space(), &mut self.vectors);
            load(&frame.z, z.as_mut());
            let ((p, q), (by_p, by_q)) = (
                space.split(z.as_ref()),
                space.split_gradient_mut(gradient.as_mut()),
            );
            (self.model).gradient::<V, true, true>(frame.time.load::<V>().into(), p, q, by_p, by_q);
            let (force, velocity) = space.split_mut(&mut frame.flow);
            for i in 0..space.momenta() {
                force[i] = Row::of(-by_q[i]);
            }
            for i in 0..space.width() {
                velocity[i] = Row::of(by_p[i]);
            }
        });
    }

    fn energy(&mut self, frame: &Frame, space: Space) -> Row {
        outline!(V, {
            let (p, q) = self.model.space().split_mut(self.vectors[0].as_mut());
            load(space.split(&frame.z).0, p);
            load(space.split(&frame.z).1, q);
            Row::of(self.model.value(frame.time.load(), p, q))
        })
    }
}
