//! The flow at the two ends of a step, where no stage lies.
//!
//! An orbit that passes through a cusp there, such as the centre of a galaxy, leaves no trace in the Legendre series.

use super::cell::Cell;
use crate::switches::Rest;
use crate::system::System;

#[derive(Clone)]
pub struct Ends {
    /// At the start and at the end of the cell.
    pub flows: [Vec<f64>; 2],
    /// Whether the first is that of the present start.
    knows_start: bool,
    point: Vec<f64>,
}

impl Ends {
    pub fn new(length: usize) -> Ends {
        Ends {
            flows: [(); 2].map(|()| vec![0.0; length]),
            knows_start: false,
            point: vec![0.0; length],
        }
    }

    pub fn evaluate(&mut self, system: &System, cell: &Cell, rests: &[Rest]) {
        let [start, end] = &mut self.flows;
        if !std::mem::replace(&mut self.knows_start, true) {
            system.flow(cell.start.high, &cell.z, start);
        }
        (self.point.iter_mut().enumerate()).for_each(|(i, z)| *z = cell.z[i] + cell.delta[i]);
        system.flow(cell.end.high, &self.point, end);
        for (rest, side) in rests.iter().flat_map(|rest| [(rest, 0), (rest, 1)]) {
            let space = system.space();
            rest.hold(
                space.width(),
                &mut space.split_mut(&mut self.flows[side]).into(),
            );
        }
    }

    /// Moves on from a cell that it has evaluated.
    pub fn commit(&mut self) {
        self.flows.swap(0, 1);
    }

    pub fn forget(&mut self) {
        self.knows_start = false;
    }
}
