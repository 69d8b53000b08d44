//! An orbit at many times, with its derivatives in the start and in parameters.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;

use super::delays::Delays;
use super::dependence::Lack;
use super::variation::{Slopes, Variation};
use crate::arithmetic::Dual;
use crate::driver::Run;
use crate::error::Error;
use crate::limits;
use crate::system::varied::NUDGE;
use crate::system::{Job, System};

impl Run {
    /// A column for each of the `times`. It has the state, then if asked its derivative in each number of the start, and then that in
    /// each parameter whose `slopes` are given. `system` is the run's, with the kernels for tangent vectors.
    pub fn derivatives(
        &self,
        system: &Arc<System>,
        by_start: bool,
        slopes: &[Slopes],
        times: &[f64],
    ) -> Result<DMatrix<f64>, Error> {
        let n = system.space().length();
        let (starts, remedy) = match by_start {
            true => (
                n,
                "give fewer times, or take `sensitivity`, which leaves out the start",
            ),
            false => (0, "give fewer times"),
        };
        let count = starts + slopes.len();
        limits::check_size(
            "the size of the derivatives",
            [times.len(), (1 + count) * n],
            remedy,
        )?;
        if count <= 1 || self.plan().carries(count) {
            return self.pass(system, 0..starts, slopes, times);
        }
        let mut all = DMatrix::zeros((1 + count) * n, times.len());
        for k in 0..count {
            let own = match k.checked_sub(starts) {
                Some(k) => self.pass(system, 0..0, &slopes[k..=k], times)?,
                None => self.pass(system, k..k + 1, &[], times)?,
            };
            all.rows_mut(0, n).copy_from(&own.rows(0, n));
            all.rows_mut((1 + k) * n, n).copy_from(&own.rows(n, n));
        }
        Ok(all)
    }

    /// The same in one pass, with these numbers of the start.
    fn pass(
        &self,
        system: &Arc<System>,
        starts: Range<usize>,
        slopes: &[Slopes],
        times: &[f64],
    ) -> Result<DMatrix<f64>, Error> {
        let (count, n) = (starts.len() + slopes.len(), system.space().length());
        let mut variation = self.variation(system, slopes, count)?;
        let space = variation.physical.space();
        let places = Vec::from_iter(space.beyond(slopes.len()));
        let mut vectors = DMatrix::zeros(space.length(), count);
        for (k, &place) in places[starts.clone()].iter().enumerate() {
            vectors[(place, k)] = 1.0;
        }
        for k in 0..slopes.len() {
            vectors[(space.momenta() + k, starts.len() + k)] = NUDGE;
        }
        let vectors = vectors.as_mut_slice();
        variation.load(&variation.mark(), vectors);
        for (k, own) in slopes.iter().enumerate() {
            variation
                .move_energy(k)
                .map_err(|lack| lack.at(own.theta))?;
        }

        let mut delays = slopes
            .first()
            .and_then(|own| Delays::new(&variation, own.theta));
        delays
            .iter()
            .try_for_each(|all| all.check_clear(&variation))?;
        let mut all = Vec::with_capacity((1 + count) * n * times.len());
        for &time in times {
            (delays.iter_mut()).try_for_each(|all| all.pass(&mut variation, time, vectors))?;
            variation.advance(time, u64::MAX, vectors)?;
            delays
                .iter()
                .try_for_each(|all| all.check_clear(&variation))?;
            let (z, stepped) = (&variation.engine.here.z, variation.engine.space);
            all.extend(places.iter().map(|&place| z[stepped.index(place)]));
            for vector in vectors.chunks_exact(space.length()) {
                all.extend(places.iter().map(|&place| vector[place]));
            }
        }
        Ok(DMatrix::from_vec((1 + count) * n, times.len(), all))
    }
}

impl Variation {
    /// Checks that H has a derivative in θₖ at the start. With a clock, the vector along θₖ gets pₜ = −H from that.
    fn move_energy(&mut self, k: usize) -> Result<(), Lack> {
        let space = self.physical.space();
        let mut z = Vec::from_iter(self.state().into_iter().map(Dual::from));
        z[space.momenta() + k].slope = NUDGE;
        let energy = (self.physical).value_in(Job::Value, self.origin.into(), space.split(&z));
        if energy.slope.is_nan() {
            return Err(Lack::Argument);
        }
        let engine = &mut self.engine;
        if engine.space.clock().is_some() {
            engine.here.z[engine.space.length() + space.width()] = -energy.slope;
            engine.go_on(engine.grid.h);
        }
        Ok(())
    }
}
