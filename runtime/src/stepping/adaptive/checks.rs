//! What a trial step must pass.

use super::estimate::{BIT, Errors, Series};
use super::probe::Probe;
use super::{Cell, Controller, Dimensions};
use crate::arithmetic::{Audit, Audited};
use crate::safeguards::Fault;
use crate::switches::share_before_end;
use crate::system::{System, spans};

/// In a close passage, a run ends once rounding is this share of the motion. That is a collision away from the
/// origin, where the positions can no longer tell the bodies apart.
const DROWNED: f64 = 1e-6;
/// The rounding of the state is then more than the first of these shares of some force. Or that of t is more than the second.
const MISPLACED: [f64; 2] = [1e-11, 1e-3];
/// H may overflow where a component is larger than this.
pub const NEAR_OVERFLOW: f64 = 1e30;
/// A step that strides over a narrow feature keeps at least this share. A force that sets in like √t is one at every scale.
const LEAST_KEPT: f64 = 1.0 / 16.0;
/// And at most this, so that it does not end within rounding of the feature.
const MOST_KEPT: f64 = 63.0 / 64.0;

/// Why a trial is not taken.
pub enum Refusal {
    Unsolved(Fault),
    /// With the share of it at which the switch lies.
    Crosses(f64),
    /// It has a narrow smooth feature between its stages, or the end of a table, and must be shortened to this share.
    Strides(f64),
    Inexact(Errors),
    /// Its solve was stuck, perhaps in noise that is now known.
    Noisy,
    /// Its start has had an impulse.
    Jumped,
    /// No step can go on from its start.
    Edge(Fault),
    /// Rounding has taken over.
    Drowned,
}

impl Controller {
    /// Judges the cell, which has just been solved. It is searched for switches up to this `reach`, if any, and may
    /// have been cut short by one.
    #[inline(always)]
    pub(super) fn check(
        &mut self,
        layout: Dimensions,
        is_cut: bool,
        reach: Option<f64>,
    ) -> Result<Errors, Refusal> {
        let cell = &self.cell;
        let (z, delta) = (&cell.z[..layout.length()], &cell.delta[..layout.length()]);
        let size: f64 = spans::sum::<f64, _, _>(
            (z.len(), (z, delta)),
            #[inline(always)]
            |(_, (z, delta))| {
                z.iter()
                    .zip(delta)
                    .map(|(z, delta)| (z + delta).abs())
                    .sum()
            },
        );
        if !(size + cell.end.high.abs()).is_finite() {
            return Err(self.unsolved(reach));
        }
        if self.path.is_some() {
            self.check_path(reach)?;
        }
        let errors = self.errors(layout)?;
        if errors.lenient > 0 {
            return Err(Refusal::Inexact(errors));
        }
        if self.is_fenced || size > NEAR_OVERFLOW {
            self.check_energy()?;
        }
        if self.ends.is_some() {
            self.check_ends(is_cut, errors)?;
        }
        if self.cell.leaps {
            self.probe()?;
        }
        let is_due = self.sizes.wants_audit(self.cell.h, errors);
        self.sizes.count();
        if is_due {
            self.audit(errors)?;
        }
        Ok(errors)
    }

    /// Whether `test` holds, if need be once the noise of the force is known.
    fn holds(&mut self, test: impl Fn(Series<'_, f64>, &Self) -> bool) -> bool {
        if test(self.estimator.series(self.layout, &self.cell), self) {
            return true;
        }
        if !self.estimator.noise.is_fresh() {
            self.estimator.noise.estimate(&self.system, &self.cell);
        }
        test(self.estimator.series(self.layout, &self.cell), self)
    }

    /// Holds the series against the flow at those ends of the cell that are not on a switch.
    fn check_ends(&mut self, is_cut: bool, errors: Errors) -> Result<(), Refusal> {
        (self.ends.iter_mut())
            .for_each(|ends| ends.evaluate(&self.system, &self.cell, &self.rests.held));
        let meets = self.holds(|series, run| {
            let ends = [(-1.0, run.is_from_switch), (1.0, is_cut)].into_iter();
            let mut ends = ends.zip(run.ends.iter().flat_map(|ends| &ends.flows));
            ends.all(|((side, is_switch), flow)| is_switch || series.meets(side, |i| flow[i]))
        });
        let (strict, lenient) = (8 * BIT, 8 * BIT);
        meets.then_some(()).ok_or(Refusal::Inexact(Errors {
            strict,
            lenient,
            ..errors
        }))
    }

    /// Looks between the stages.
    #[cold]
    fn probe(&mut self) -> Result<(), Refusal> {
        let (system, collocator) = (&self.system, &mut *self.collocator);
        let (series, noise) = (
            self.estimator.series(self.layout, &self.cell),
            &self.estimator.noise,
        );
        match Probe::new(system, collocator, &self.cell, series, noise).first() {
            Some(x) => Err(Refusal::Strides(x.clamp(LEAST_KEPT, MOST_KEPT))),
            None => Ok(()),
        }
    }

    /// Holds the cell against a solution with twice the stages.
    fn audit(&mut self, errors: Errors) -> Result<(), Refusal> {
        (self.collocator).solve_finely(&self.cell, &mut self.scratch, &mut self.work);
        let passes = self.holds(|series, run| series.agrees(&run.scratch));
        self.sizes.note_audit(self.cell.h, errors, passes);
        passes.then_some(()).ok_or(Refusal::Inexact(errors))
    }

    #[cold]
    fn unsolved(&mut self, reach: Option<f64>) -> Refusal {
        let (fault, noise) = (self.work.fault.take(), &mut self.estimator.noise);
        if let Some(Fault::NoConvergence { residual, .. }) = fault
            && noise.explains(residual, &self.system, &self.cell)
        {
            return Refusal::Noisy;
        }
        if let Some(x) = share_before_end(&self.system, self.cell.interval(), &self.cell.z) {
            return Refusal::Strides(x);
        }
        let cut = (reach == Some(1.0))
            .then(|| self.jump_straight_ahead())
            .flatten();
        cut.map_or(
            Refusal::Unsolved(fault.unwrap_or(Fault::NotFinite(None))),
            Refusal::Crosses,
        )
    }

    fn check_energy(&mut self) -> Result<(), Refusal> {
        let (cell, system, end) = (
            &self.cell,
            &self.system,
            &mut self.scratch[..self.layout.space.length()],
        );
        (0..end.len()).for_each(|i| end[i] = cell.z[i] + cell.delta[i]);
        match system.energy(cell.end.high, end).is_finite() {
            true => Ok(()),
            false => Err(Refusal::Unsolved(Fault::NotFinite(
                system.flaw(cell.end.high, end),
            ))),
        }
    }

    /// The errors of the cell, less the noise of the force where that may be behind them.
    #[inline(always)]
    fn errors(&mut self, layout: Dimensions) -> Result<Errors, Refusal> {
        let (estimator, cell) = (&mut self.estimator, &self.cell);
        let [errors] = estimator.series(layout, cell).errors();
        let is_close = self.sizes.is_close();
        let is_wanted = match errors.lenient > 0 {
            true => errors.is_flat && !estimator.noise.is_fresh(),
            false => (errors.is_flat || is_close) && !estimator.noise.is_known(is_close),
        };
        if is_wanted {
            self.errors_above_noise(errors, is_close)
        } else {
            Ok(errors)
        }
    }

    #[cold]
    fn errors_above_noise(&mut self, before: Errors, is_close: bool) -> Result<Errors, Refusal> {
        let (estimator, cell) = (&mut self.estimator, &self.cell);
        estimator.noise.estimate(&self.system, cell);
        let series = estimator.series(self.layout, cell);
        if is_close && series.noise_level() > DROWNED && has_lost_place(&self.system, cell) {
            return Err(Refusal::Drowned);
        }
        let [errors] = series.errors();
        if !is_close && errors.lenient <= 0 && errors.strict > before.strict - BIT {
            estimator.noise.pause();
        }
        Ok(errors)
    }
}

/// Whether the rounding of the state or of t is behind the noise at the start of `cell`. The far tail of a narrow feature is
/// noisy too, by the rounding of its own formula, but that passes as the feature rises.
#[cold]
fn has_lost_place(system: &System, cell: &Cell) -> bool {
    let (t, z) = (cell.start.high, &cell.z[..system.space().dimension()]);
    let gradient = |[of_z, of_t]: [f64; 2]| {
        let z = Vec::from_iter(z.iter().map(|&z| Audit(Audited::input(z, of_z * z.abs()))));
        let mut gradient = z.clone();
        system.audit_into(Audit(Audited::input(t, of_t * t.abs())), &z, &mut gradient);
        gradient
    };
    // Magnified so that a share at its limit is as large as the force.
    let moved = gradient(MISPLACED.map(f64::recip));
    let is_placed =
        |(moved, own): (&Audit, Audit)| moved.0.error() <= own.0.value.abs() + 2.0 * own.0.error();
    !moved.iter().zip(gradient([0.0; 2])).all(is_placed)
}
