//! The check that a step has stayed where H is defined, for systems whose force would not show it,
//! and H for all the members of an ensemble at once.

use std::sync::Arc;

use crate::arithmetic::Number;
use crate::system::spans::each;
use crate::system::{Kernel, Model, System};

/// A quick test that sends a step to the guard, which then evaluates H.
#[derive(Clone)]
pub struct Domain<W> {
    is_bounded: bool,
    /// A model, if it needs one, and room for the end of a step.
    model: Option<Model<W>>,
    end: Vec<W>,
}

impl<W: Number> Domain<W> {
    pub fn new(members: &[Arc<System>]) -> Self {
        let is_bounded = members[0].structure().bounded;
        let model = (is_bounded || W::LANES > 1).then(|| Model::new(members));
        let length = model.as_ref().map_or(0, |model| model.space().length());
        Domain {
            is_bounded,
            model,
            end: vec![0.0.into(); length],
        }
    }

    /// What a `kernel` gives at `z` + `delta`.
    #[inline(always)]
    fn at_end(&mut self, kernel: Kernel, t: f64, z: &[W], delta: &[W]) -> Option<W> {
        let (model, end) = (self.model.as_ref()?, &mut self.end[..z.len()]);
        each!(end[i] = z[i] + delta[i]);
        let z = model.space().split(end);
        Some(model.field().value(kernel, [t.into(); 2], z))
    }

    /// The lanes in which H may not be defined there.
    #[inline(always)]
    pub fn crossed(&mut self, t: f64, z: &[W], delta: &[W]) -> u64 {
        if self.is_bounded
            && let Some(outside) = self.at_end(Kernel::Outside, t, z, delta)
        {
            return W::bits(!outside.eq(0.0.into()));
        }
        0
    }

    /// H there if there are several lanes, with NaN where that point is not finite.
    #[inline(always)]
    pub fn energies(&mut self, t: f64, z: &[W], delta: &[W]) -> Option<W> {
        if const { W::LANES == 1 } {
            return None;
        }
        let mut energies = self.at_end(Kernel::Energy, t, z, delta)?;
        for end in &self.end {
            energies = end.mul_add(0.0.into(), energies);
        }
        Some(energies)
    }
}
