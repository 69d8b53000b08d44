//! The derivative of an orbit in a parameter of its system.

use std::sync::Arc;

use super::delays::Delays;
use super::dependence::{Dependence, Lack};
use super::differences::least_step;
use crate::arithmetic::Dual;
use crate::driver::{Integrator, Run};
use crate::error::Error;
use crate::limits;
use crate::schemes::Scheme;
use crate::system::varied::NUDGE;
use crate::system::{Hamiltonian, Job, Kernel, Point, Source, State, System};
use crate::written::{needs::Tangent, source};

/// On a branch, the two sides may differ by this share.
const AGREEMENT: f64 = 1e-9;

/// A point of the orbit and its derivative, both flat.
struct Visit {
    z: Vec<f64>,
    slope: Vec<f64>,
}

/// A run with a parameter θ, and the times that are asked for.
struct Study<'a> {
    run: &'a Run,
    state: Point<'a>,
    /// The system at each θ.
    family: &'a dyn Fn(f64) -> Arc<dyn Source>,
    theta: f64,
    times: Vec<f64>,
}

impl<H: Hamiltonian, S: Scheme> Integrator<H, S> {
    /// ∂(p, q)/∂θ at each of the `times`, for the field θ that `parameter` names. The present p and q are held fixed, and the run
    /// does not move.
    ///
    /// Like the [`tangent_map`](Self::tangent_map), it comes from the run's own scheme. All that the macro can follow is
    /// differentiated exactly, the places of switches included. Other fields keep their values, also if a constructor has worked
    /// them out from θ. The fields of a closure are `.0`, `.1` and so on.
    ///
    /// A call on parameters that the macro cannot follow is differentiated numerically, to about 1e-12 and at worst 1e-8. It is
    /// called with θ up to 6 % or 0.001 away, and further for as long as its result stays within 1 %.
    ///
    /// ```
    /// use hamiltonian_runtime::prelude::*;
    ///
    /// hamiltonian! {
    ///     struct Spring { omega: f64 }
    ///
    ///     impl Spring {
    ///         fn energy(&self, p: f64, q: f64) -> f64 {
    ///             0.5 * (p * p + (self.omega * q).powi(2))
    ///         }
    ///     }
    /// }
    ///
    /// let run = Integrator::adaptive(Spring { omega: 2.0 }, State { p: 0.0, q: 1.0 })?;
    /// let slopes = run.sensitivity(|spring| &mut spring.omega, [1.0, 3.0])?;
    /// assert!((slopes[1].q + 3.0 * f64::sin(6.0)).abs() < 1e-12); // q = cos ωt
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If a step fails, if the orbit has no derivative in θ, as that under a force |θ| has none at 0, or if rounding hides it.
    pub fn sensitivity(
        &self,
        parameter: impl Fn(&mut H) -> &mut f64,
        times: impl IntoIterator<Item = f64>,
    ) -> Result<Vec<State<H::Coordinates>>, Error> {
        let times = limits::list("the number of times", times)?;
        let family = |theta: f64| {
            let mut system = self.system().clone();
            *parameter(&mut system) = theta;
            source::<H, Tangent>(Arc::new(system))
        };
        let study = Study {
            run: &self.run,
            state: self.state.point(),
            family: &family,
            theta: *parameter(&mut self.system().clone()),
            times,
        };
        let as_state = |Visit { slope, .. }| {
            let mut state = self.state().clone();
            self.run.system.space().extract(&slope, state.blocks_mut());
            state
        };
        Ok(study.visits()?.into_iter().map(as_state).collect())
    }
}

impl Study<'_> {
    fn refuse(&self, lack: Lack) -> Error {
        Error::argument("the parameter", self.theta, &lack.remedy())
    }

    /// How the constants depend on θ at `x`: those of the system, or of its time transformation with this `epoch`.
    fn dependence(&self, x: f64, epoch: Option<f64>) -> Result<Dependence, Error> {
        let integers = (self.family)(x).integers();
        let family = |x: f64| {
            let system = (self.family)(x);
            let own = system.integers();
            let is_near = own.len() == integers.len()
                && own.iter().zip(&integers).all(|(a, &b)| a.abs_diff(b) <= 1);
            epoch
                .map_or(Some(Arc::clone(&system)), |epoch| system.transformed(epoch))
                .filter(|_| is_near)
        };
        let n = self.state.q.len() + usize::from(epoch.is_some());
        Dependence::new(&family, x, n).map_err(|lack| self.refuse(lack))
    }

    fn visits(&self) -> Result<Vec<Visit>, Error> {
        let (run, theta, step) = (self.run, self.theta, least_step(self.theta));
        let refuse = |lack| self.refuse(lack);
        let size = [self.times.len(), run.system.space().length()];
        limits::check_size("the size of the derivatives", size, "give fewer times")?;
        if !theta.is_finite() {
            return Err(refuse(Lack::Branch));
        }
        let layouts = [-step, 0.0, step].map(|step| (self.family)(theta + step).integers());
        if layouts[0] != layouts[1] || layouts[1] != layouts[2] {
            return self.on_branch(step);
        }
        let own = self.dependence(theta, None)?;
        if let Some(step) = (own.branch(run.time(), &self.state.to_flat())).map_err(refuse)? {
            return self.on_branch(step);
        }
        let visits = self.beside(theta, &own)?;
        // The start may be a point where the branch does not show, as that of |θq| at q = 0.
        match self.times.last().zip(visits.last()) {
            Some((&t, last)) => match own.branch(t, &last.z).map_err(refuse)? {
                Some(step) => self.on_branch(step),
                None => Ok(visits),
            },
            None => Ok(visits),
        }
    }

    /// On a branch the derivative is that of a `step` to either side, if those agree, and their orbits with the run's.
    fn on_branch(&self, step: f64) -> Result<Vec<Visit>, Error> {
        let run = self.run;
        let own = self.follow(
            &System::unchecked((self.family)(self.theta), self.state.q.len()),
            Default::default(),
        )?;
        let side = |x: f64| {
            let dependence = self.dependence(x, None)?;
            let is_defined = (dependence.system)
                .value(Kernel::Energy, run.time(), self.state.blocks())
                .is_finite();
            match is_defined {
                true => self.beside(x, &dependence),
                false => Err(self.refuse(Lack::Branch)),
            }
        };
        let (mut below, above) = (side(self.theta - step)?, side(self.theta + step)?);
        // A step above |θ| has been lost in some sum, or θ is 0. Either way θ tells nothing of the units.
        let (unit, least_size) = match step < self.theta.abs() {
            true => (self.theta.abs(), 0.0),
            false => (1.0, 1.0),
        };
        for block in run.system.space().blocks() {
            let (mut size, mut slope) = (0_f64, 0_f64);
            for ((own, below), above) in own.iter().zip(&mut below).zip(&above) {
                for i in block.clone() {
                    (size, slope) = (size.max(own.z[i].abs()), slope.max(above.slope[i].abs()));
                }
                // Even a smooth orbit and its derivative change over the step.
                let bend = 1e4 * step / unit * size.max(least_size) / unit;
                let rooms = [
                    AGREEMENT * size + 4.0 * step * (slope + bend),
                    AGREEMENT * slope + bend,
                ];
                for i in block.clone() {
                    let jump = (below.z[i] - own.z[i]).abs() + (above.z[i] - own.z[i]).abs();
                    if jump > rooms[0] || (above.slope[i] - below.slope[i]).abs() > rooms[1] {
                        return Err(self.refuse(Lack::Branch));
                    }
                    below.slope[i] = 0.5 * (below.slope[i] + above.slope[i]);
                }
            }
        }
        Ok(below)
    }

    /// The visits for θ = `x`, which is on no branch.
    fn beside(&self, x: f64, own: &Dependence) -> Result<Vec<Visit>, Error> {
        let mut slopes = [own.slopes(), Arc::default()];
        if self.run.is_variable() {
            slopes[1] = self.dependence(x, Some(self.run.time()))?.slopes();
        }
        let visits = self
            .follow(&own.system, slopes)
            .map_err(|error| match own.has_unknown() {
                true => self.refuse(Lack::Call),
                false => error,
            })?;
        if let Some((&t, last)) = self.times.last().zip(visits.last()) {
            (own.system).check_stated(t, own.system.space().split(&last.z))?;
            (own.check_rounding(t, &last.z)).map_err(|lack| self.refuse(lack))?;
        }
        Ok(visits)
    }

    /// Runs `system`, with θ as a coordinate. Its constants have these slopes, and so have those of its time transformation.
    fn follow(
        &self,
        system: &Arc<System>,
        [slopes, transformed]: [Arc<[f64]>; 2],
    ) -> Result<Vec<Visit>, Error> {
        let (run, n, own, varied) = (
            self.run,
            self.state.q.len(),
            self.run.engine.space,
            system.varied(slopes),
        );
        let stepped = match run.is_variable() {
            true => system.stepped(true, run.time()).varied(transformed),
            false => Arc::clone(&varied),
        };
        let (space, by_energy) = (
            own.widened(own.clock().is_some()),
            self.energy_slope(&varied),
        );
        if by_energy.is_nan() {
            return Err(self.refuse(Lack::Argument));
        }
        let [z, start] = run.points().map(|z| {
            let (p, q) = own.split(&z);
            [&[0.0][..p.len().min(1)], p, &[0.0], q].concat()
        });
        let mut tangent = vec![0.0; space.length()];
        let (dp, dq) = space.split_mut(&mut tangent);
        dq[0] = NUDGE;
        // With a clock, pₜ = −H.
        dp.iter_mut().skip(n + 1).for_each(|dp| *dp = -by_energy);

        let mut variation = run.variation_of(&varied, stepped, [[z, tangent].concat(), start])?;
        let mut delays = Delays::new(&varied, run.engine.grid.h);
        let (mut vector, refuse) = (vec![0.0; varied.space().length()], |lack| self.refuse(lack));
        let without_theta = |z: &[f64]| {
            let (p, q) = varied.space().split(z);
            [&p[p.len().min(1)..], &q[1..]].concat()
        };
        let (mut visits, mut now) = (Vec::new(), run.time());
        (delays.iter())
            .try_for_each(|all| all.check_clear(now, &variation.state()).map_err(refuse))?;
        for &time in &self.times {
            let direction = (time - now).signum();
            // With a clock they are switches in the state, which the steps see to.
            while let Some(all) = delays
                .as_mut()
                .filter(|_| time.is_finite() && own.clock().is_none())
                && let Some(delay) = all.next(&mut now, time)
            {
                variation.advance(delay.time, u64::MAX, &mut vector)?;
                if let Some(gain) =
                    (all.gain(delay, &variation.state(), direction)).map_err(refuse)?
                {
                    vector.iter_mut().zip(gain).for_each(|(x, gain)| *x += gain);
                    variation.load(&variation.mark(), &vector);
                }
            }
            variation.advance(time, u64::MAX, &mut vector)?;
            let z = variation.state();
            (delays.iter()).try_for_each(|all| all.check_clear(time, &z).map_err(refuse))?;
            visits.push(Visit {
                z: without_theta(&z),
                slope: without_theta(&vector),
            });
            now = time;
        }
        Ok(visits)
    }

    /// ∂H/∂θ at present.
    fn energy_slope(&self, varied: &System) -> f64 {
        let block = |slope: f64, x: &[f64]| {
            Vec::from_iter(
                [Dual { value: 0.0, slope }]
                    .into_iter()
                    .chain(x.iter().map(|&x| x.into())),
            )
        };
        let (p, q) = (block(0.0, self.state.p), block(NUDGE, self.state.q));
        varied
            .value_in(Job::Value, self.run.time().into(), (&p, &q))
            .slope
    }
}
