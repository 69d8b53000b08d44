//! The quantity that an EQUIP scheme keeps.

use std::slice::from_ref;

use crate::arithmetic::{Number, Real, Rounded};
use crate::stepping::Problem;
use crate::system::{Kernel, Model, Space};

/// The energy of the system that is stepped, or an invariant of the user's.
#[derive(Clone)]
pub struct Quantity<W> {
    model: Model<W>,
    kernel: Kernel,
    space: Space,
    start_time: f64,
}

impl<W: Number> Quantity<W> {
    pub fn new(problem: &Problem, invariant: Option<usize>) -> Self {
        Quantity {
            model: invariant.map_or_else(
                || problem.model(),
                |_| Model::new(from_ref(&problem.physical)),
            ),
            kernel: invariant.map_or(Kernel::Energy, Kernel::Invariant),
            space: problem.space,
            start_time: problem.options.start_time,
        }
    }

    #[inline(always)]
    pub fn is_energy(&self) -> bool {
        self.kernel == Kernel::Energy
    }

    /// The time and the blocks that it reads at `z`.
    #[inline(always)]
    fn point<'z, T: Real>(&self, t: f64, z: &'z [T]) -> (T, (&'z [T], &'z [T])) {
        match self.space.clock() {
            Some(clock) if !self.is_energy() => {
                (T::from(self.start_time) + z[clock], self.space.physical(z))
            }
            _ => (t.into(), self.space.split(z)),
        }
    }

    #[inline(always)]
    pub fn at(&self, t: f64, z: &[W]) -> W {
        let (t, blocks) = self.point(t, z);
        self.model.field().value(self.kernel, [t; 2], blocks)
    }

    /// The constants that [`rounded`](Self::rounded) takes.
    pub fn constants(&self) -> Vec<Rounded> {
        self.model
            .system
            .constants
            .iter()
            .map(|&c| c.into())
            .collect()
    }

    /// The same with an estimate of its rounding.
    pub fn rounded(&self, constants: &[Rounded], t: f64, z: &[Rounded]) -> Rounded {
        let (t, blocks) = self.point(t, z);
        self.model.system.rounded(self.kernel, constants, t, blocks)
    }
}
