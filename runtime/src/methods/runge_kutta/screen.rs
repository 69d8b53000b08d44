//! The quick test for a narrow feature between the stages of a step: whether the argument of some sharp function
//! [leaps](crate::arithmetic::leaps) from the first stage to another. It costs a fraction of one evaluation of the force.

use std::array::from_fn;

use crate::arithmetic::{Lanes, Portable, Row, Sharp, numbers, slots};
use crate::stepping::Problem;
use crate::system::{Interval, Model};

/// The test for eight points in plain numbers.
#[derive(Clone)]
pub struct Screen {
    /// Only the layout of its numbers counts here, which is the same for every instruction set.
    model: Model<Lanes<Portable>>,
    /// Room for the points.
    pub points: Vec<Row>,
}

impl Screen {
    /// That of a system with sharp functions.
    pub fn of(problem: &Problem) -> Option<Screen> {
        let screen = || Screen {
            model: problem.model(),
            points: vec![Row::default(); problem.space.dimension()],
        };
        problem.system().structure().sharp.then(screen)
    }

    /// Whether one leaps among its `points`, which lie at these `shares` of the `step`. It may look at `only` one kind.
    pub fn leaps(&self, step: Interval, shares: &Row, only: Option<Sharp>) -> bool {
        let now = shares.0.map(|share| step.t + share * step.h);
        let times = [
            Row(now),
            Row(from_fn(|k| {
                step.seen_by(self.model.structure(), now[k]).side
            })),
        ];
        self.model.leaps(
            numbers(slots(&times)),
            self.model
                .space()
                .split(numbers(slots(&self.points)))
                .into(),
            only,
        ) != 0
    }
}
