//! Integrals along the steps of a scheme that has no stages to take them from.
//!
//! A step of Gauss sets out from each point of the orbit, and only its integrals are kept. So they have the scheme's own order.

use super::{Grid, Memory, Snapshot, Stepper};
use crate::safeguards::Fault;
use crate::solvers::Work;
use crate::stepping::passes;
use crate::system::{Interval, Space};

/// One orbit, whose `scheme` knows nothing of the integrals.
#[derive(Clone)]
pub struct Quadrature {
    scheme: Box<dyn Stepper>,
    gauss: Box<dyn Stepper>,
    space: Space,
    /// The integrals, and what rounding has kept out of them.
    sums: [Vec<f64>; 2],
    start: Vec<f64>,
    /// Room for a point, and for what the scheme remembers.
    point: Vec<f64>,
    snapshot: Snapshot,
}

impl Quadrature {
    /// `gauss` steps in the whole `space`.
    pub fn around(
        scheme: Box<dyn Stepper>,
        gauss: Box<dyn Stepper>,
        space: Space,
    ) -> Box<dyn Stepper> {
        Box::new(Quadrature {
            scheme,
            gauss,
            space,
            sums: [(); 2].map(|()| vec![0.0; space.integrals().len()]),
            start: Vec::new(),
            point: vec![0.0; space.length()],
            snapshot: Snapshot::default(),
        })
    }

    /// Takes the integrals out of a point `z`, and returns the rest with any tangent vector.
    fn take_apart(&mut self, z: &[f64]) -> Vec<f64> {
        self.sums[0].copy_from_slice(&z[self.space.integrals()]);
        self.sums[1].fill(0.0);
        let parts = z.chunks(self.space.length());
        Vec::from_iter(
            parts
                .flat_map(|part| &part[..self.space.dimension()])
                .copied(),
        )
    }

    /// Leaves in `point` what the integrals gain in this `step`, with their carry.
    fn integrate(&mut self, step: Interval) -> Result<(), Fault> {
        let (state, integrals) = self.point.split_at_mut(self.space.dimension());
        self.scheme.read(state);
        integrals.copy_from_slice(&self.sums[1]);
        self.gauss.begin(step, &self.point, None);
        self.gauss.step(step.t, step.h)?;
        self.gauss.read(&mut self.point);
        Ok(())
    }
}

impl Stepper for Quadrature {
    fn advance(&mut self, grid: Grid, mut index: i64, to: i64) -> Result<(), (i64, Fault)> {
        let direction = (to - index).signum();
        while index != to {
            (self.integrate(grid.interval(index, direction))).map_err(|fault| (index, fault))?;
            self.scheme.advance(grid, index, index + direction)?;
            let [sums, carry] = &mut self.sums;
            passes::commit(sums, carry, &self.point[self.space.integrals()]);
            index += direction;
        }
        Ok(())
    }

    fn read(&self, z: &mut [f64]) {
        let (dimension, length) = (self.space.dimension(), self.space.length());
        let parts = z.len() / length;
        self.scheme.read(&mut z[..parts * dimension]);
        for part in (1..parts).rev() {
            z.copy_within(part * dimension..(part + 1) * dimension, part * length);
            z[part * length..][self.space.integrals()].fill(0.0);
        }
        z[self.space.integrals()].copy_from_slice(&self.sums[0]);
    }

    fn write(&mut self, next: Interval, z: &[f64]) {
        let rest = self.take_apart(z);
        self.scheme.write(next, &rest);
    }

    fn carry(&self, index: usize) -> f64 {
        self.scheme.carry(index)
    }

    fn begin(&mut self, first: Interval, starts: &[f64], energy: Option<f64>) {
        let rest = self.take_apart(starts);
        self.start = starts[..self.space.length()].to_vec();
        self.scheme.begin(first, &rest, energy);
    }

    fn starts(&self) -> &[f64] {
        &self.start
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.snapshot.save(&mut *self.scheme);
        let mut rest = &mut self.snapshot.numbers[..];
        for own in &mut self.sums {
            memory.numbers(
                rest.split_off_mut(..self.space.dimension())
                    .unwrap_or_default(),
            );
            memory.numbers(own);
        }
        memory.numbers(rest);
        self.snapshot.restore(&mut *self.scheme);
    }

    fn work(&self) -> &Work {
        self.scheme.work()
    }

    fn work_mut(&mut self) -> &mut Work {
        self.scheme.work_mut()
    }
}
