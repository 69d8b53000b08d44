//! Whether an orbit has a derivative in a parameter, and what that is where the parameter sits on a branch of H.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::dependence::{Dependence, Lack};
use super::differences::least_step;
use super::variation::Slopes;
use crate::driver::Run;
use crate::error::Error;
use crate::system::{Kernel, Source, System};

/// On a branch, the two sides may differ by this share.
const AGREEMENT: f64 = 1e-9;

/// A parameter θ that is free to move.
pub struct Free<'a> {
    pub theta: f64,
    /// The system at each θ.
    pub family: Box<dyn Fn(f64) -> Arc<dyn Source> + 'a>,
}

/// A run with one of those, and the times that are asked for.
struct Study<'a> {
    run: &'a Run,
    /// The present state.
    start: &'a [f64],
    parameter: &'a Free<'a>,
    times: &'a [f64],
}

/// Where θ is.
enum Place {
    Smooth(Dependence),
    /// With the least step that takes it off on both sides.
    OnBranch(f64),
}

impl Run {
    /// [`derivatives`](Self::derivatives) in these `parameters`, whose slopes it works out and checks.
    pub fn derivatives_in(
        &self,
        system: &Arc<System>,
        by_start: bool,
        parameters: &[Free<'_>],
        times: &[f64],
    ) -> Result<DMatrix<f64>, Error> {
        let point = self.engine.point();
        let start = &<[_; 2]>::from(self.engine.space.physical(&point)).concat();
        let (mut studies, mut slopes, mut unknown) = (Vec::new(), Vec::new(), None);
        for parameter in parameters {
            let study = Study {
                run: self,
                start,
                parameter,
                times,
            };
            let place = study.place()?;
            slopes.push(match &place {
                Place::Smooth(own) => {
                    unknown = unknown.or(own.has_unknown().then(|| study.refuse(Lack::Call)));
                    study.slopes(parameter.theta, own)?
                }
                Place::OnBranch(_) => Slopes {
                    theta: parameter.theta,
                    ..Slopes::default()
                },
            });
            studies.push((study, place));
        }
        let mut all = (self.derivatives(system, by_start, &slopes, times))
            .map_err(|error| unknown.unwrap_or(error))?;
        let (n, last) = (start.len(), last_point(times, &all, start.len()));
        if let Some((t, z)) = &last {
            system.check_stated(*t, system.space().split(z))?;
        }
        let first = all.nrows() - parameters.len() * n;
        for (k, (study, place)) in studies.iter().enumerate() {
            let step = match (place, &last) {
                (&Place::OnBranch(step), _) => Some(step),
                // The start may be a point where the branch does not show, as that of |θq| at q = 0.
                (Place::Smooth(own), Some((t, z))) => (own.check_rounding(*t, z))
                    .and_then(|()| own.branch(*t, z))
                    .map_err(|lack| study.refuse(lack))?,
                (Place::Smooth(_), None) => None,
            };
            if let Some(step) = step {
                let sides = study.on_branch(step, &all)?;
                all.rows_mut(first + k * n, n).copy_from(&sides.rows(n, n));
            }
        }
        Ok(all)
    }
}

/// The last of the `times`, and the state there, which has `n` numbers.
fn last_point(times: &[f64], all: &DMatrix<f64>, n: usize) -> Option<(f64, Vec<f64>)> {
    let (&t, column) = times
        .last()
        .zip(all.as_slice().rchunks(all.nrows()).next())?;
    Some((t, column[..n].to_vec()))
}

impl Study<'_> {
    fn refuse(&self, lack: Lack) -> Error {
        lack.at(self.parameter.theta)
    }

    /// How the constants depend on θ at `x`: those of the system, or of its time transformation with this `epoch`.
    fn dependence(&self, x: f64, epoch: Option<f64>) -> Result<Dependence, Error> {
        let integers = (self.parameter.family)(x).integers();
        let family = |x: f64| {
            let system = (self.parameter.family)(x);
            let own = system.integers();
            let is_near = own.len() == integers.len()
                && own.iter().zip(&integers).all(|(a, &b)| a.abs_diff(b) <= 1);
            epoch
                .map_or(Some(Arc::clone(&system)), |epoch| system.transformed(epoch))
                .filter(|_| is_near)
        };
        let n = self.run.system.space().width() + usize::from(epoch.is_some());
        Dependence::new(&family, x, n).map_err(|lack| self.refuse(lack))
    }

    /// The slopes at θ = `x`, where the system has its `own` dependence.
    fn slopes(&self, x: f64, own: &Dependence) -> Result<Slopes, Error> {
        Ok(Slopes {
            theta: self.parameter.theta,
            own: own.slopes(),
            transformed: match self.run.is_variable() {
                true => self.dependence(x, Some(self.run.time()))?.slopes(),
                false => Arc::default(),
            },
        })
    }

    /// As far as the start shows.
    fn place(&self) -> Result<Place, Error> {
        let (Free { theta, family }, refuse) = (self.parameter, |lack| self.refuse(lack));
        if !theta.is_finite() {
            return Err(refuse(Lack::Branch));
        }
        let step = least_step(*theta);
        let layouts = [-step, 0.0, step].map(|step| family(theta + step).integers());
        if layouts[0] != layouts[1] || layouts[1] != layouts[2] {
            return Ok(Place::OnBranch(step));
        }
        let own = self.dependence(*theta, None)?;
        let step = own.branch(self.run.time(), self.start).map_err(refuse)?;
        Ok(step.map_or(Place::Smooth(own), Place::OnBranch))
    }

    /// The orbit and its derivative for θ = `x`, which is beside a branch.
    fn beside(&self, x: f64) -> Result<DMatrix<f64>, Error> {
        let (own, space) = (self.dependence(x, None)?, self.run.system.space());
        let energy = (own.system).value(Kernel::Energy, self.run.time(), space.split(self.start));
        if !energy.is_finite() {
            return Err(self.refuse(Lack::Branch));
        }
        let all = (self
            .run
            .derivatives(&own.system, false, &[self.slopes(x, &own)?], self.times))
        .map_err(|error| {
            if own.has_unknown() {
                self.refuse(Lack::Call)
            } else {
                error
            }
        })?;
        if let Some((t, z)) = last_point(self.times, &all, space.length()) {
            own.check_rounding(t, &z)
                .map_err(|lack| self.refuse(lack))?;
        }
        Ok(all)
    }

    /// On a branch the derivative is that of a `step` to either side, if those agree, and their orbits with the run's `own`.
    fn on_branch(&self, step: f64, own: &DMatrix<f64>) -> Result<DMatrix<f64>, Error> {
        let (theta, n) = (self.parameter.theta, self.start.len());
        let (below, above) = (self.beside(theta - step)?, self.beside(theta + step)?);
        // A step above |θ| has been lost in some sum, or θ is 0. Either way θ tells nothing of the units.
        let (unit, least_size) = match step < theta.abs() {
            true => (theta.abs(), 0.0),
            false => (1.0, 1.0),
        };
        for block in self.run.system.space().blocks() {
            let (mut size, mut slope) = (0_f64, 0_f64);
            for k in 0..self.times.len() {
                let (own, below, above) = (own.column(k), below.column(k), above.column(k));
                for i in block.clone() {
                    (size, slope) = (size.max(own[i].abs()), slope.max(above[n + i].abs()));
                }
                // Even a smooth orbit and its derivative change over the step.
                let bend = 1e4 * step / unit * size.max(least_size) / unit;
                let rooms = [
                    AGREEMENT * size + 4.0 * step * (slope + bend),
                    AGREEMENT * slope + bend,
                ];
                for i in block.clone() {
                    let jump = (below[i] - own[i]).abs() + (above[i] - own[i]).abs();
                    if jump > rooms[0] || (above[n + i] - below[n + i]).abs() > rooms[1] {
                        return Err(self.refuse(Lack::Branch));
                    }
                }
            }
        }
        Ok((below + above) * 0.5)
    }
}
