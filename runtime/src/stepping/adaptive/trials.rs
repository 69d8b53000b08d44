//! The trials that lead to one step.
//!
//! A trial is refused if its equations are not solved, if it crosses a switch, if its error is too large, if
//! it ends where H is not finite, or if it fails an audit. Each refusal makes the next trial shorter.

use super::estimate::Errors;
use super::{Controller, Layout, Sequel};
use crate::arithmetic::Flaw;
use crate::safeguards::{Fault, Obstacle};
use crate::stepping::Stretch;
use crate::system::{Interval, Space};

/// A run ends when its step is this share of its longest, which a passage at 10⁻¹³ of an orbit's size needs.
const COLLAPSED: f64 = 1e-20;
/// Below this share, it also ends once rounding is the second number's share of the motion. That is a
/// collision away from the origin, where the positions can no longer tell the bodies apart.
const CLOSE: (f64, f64) = (1e-6, 1e-6);
/// Over more steps than this, a polynomial is a worse guess than none.
const LONGEST_GUESS: f64 = 4.0;
/// After this many rejections at one point, the force is taken to be setting in there.
const ONSET_REJECTIONS: u32 = 6;
/// The trials that close in on one switch.
const MOST_CUTS: u32 = 12;
/// Beyond this share of a step no stage lies, so a switch there has not spoilt its polynomial.
const LAST_STAGE: f64 = 0.98;
/// H may overflow where a component is larger than this.
const NEAR_OVERFLOW: f64 = 1e30;

/// Why a trial is not taken.
enum Refusal {
    Unsolved(Fault),
    /// With the share of it at which the switch lies.
    Crosses(f64),
    Inexact(Errors),
    /// Its solve was stuck, perhaps in noise that is now known.
    Noisy,
    /// Rounding has taken over.
    Drowned,
}

impl Controller {
    /// Takes the next step in this `direction` of time. After a failure the cell is empty, at the last good point.
    pub fn take(&mut self, direction: f64) -> Result<(), Fault> {
        // Loops of a length that the compiler does not know would take a fifth of the smallest systems' time.
        let small = |n: usize, blocks: usize| Layout {
            space: Space::new(n, false),
            parts: 1,
            blocks,
        };
        match (
            self.layout.space.width(),
            self.layout.parts,
            self.layout.blocks,
        ) {
            (1, 1, 1) => self.take_as(small(1, 1), direction),
            (2, 1, 1) => self.take_as(small(2, 1), direction),
            (3, 1, 1) => self.take_as(small(3, 1), direction),
            (2, 1, 2) => self.take_as(small(2, 2), direction),
            _ => self.take_as(self.layout, direction),
        }
    }

    #[inline(always)]
    fn take_as(&mut self, layout: Layout, direction: f64) -> Result<(), Fault> {
        let last = self.leave_cell(layout, direction);
        if self.has_collapsed() {
            return Err(self.give_up(Refusal::Drowned));
        }
        let is_cut = self.aim(self.sizes.next, false);
        let sequel = match self.sizes.rungs {
            Some(rungs) if !is_cut => Sequel::Rungs(rungs),
            _ => self.stretch(1.0, last),
        };
        match self.attempt(layout, sequel, is_cut, true) {
            Ok(()) => Ok(()),
            Err(refusal) => self.persevere(refusal),
        }
    }

    /// Goes on after the first trial is refused.
    #[inline(never)]
    fn persevere(&mut self, mut refusal: Refusal) -> Result<(), Fault> {
        let (mut rejections, mut cuts, mut excuses) = (0, 0, false);
        let outcome = loop {
            self.work.statistics.rejected_steps += 1;
            let last = self.cell.h;
            let h = match refusal {
                // A little too far, so that the next trial has the switch in sight again.
                Refusal::Crosses(x) if x > LAST_STAGE => last * (x + 1e-6 * (1.0 - x)),
                Refusal::Crosses(x) => last * 1.01 * x,
                Refusal::Inexact(errors) if rejections == 0 => self.sizes.shortened(last, errors),
                Refusal::Noisy => last,
                _ => 0.25 * last,
            };
            if let Refusal::Crosses(_) = refusal {
                cuts += 1;
            } else {
                self.sizes.plan(h);
                (cuts, rejections) = (0, rejections + 1);
            }
            if matches!(refusal, Refusal::Drowned) || self.has_collapsed() {
                break Err(self.give_up(refusal));
            }
            let is_solved = matches!(refusal, Refusal::Crosses(_) | Refusal::Inexact(_));
            if is_solved && rejections >= ONSET_REJECTIONS && !std::mem::replace(&mut excuses, true)
            {
                self.estimator.excuse();
            }
            let is_cut = self.aim(h, cuts > 0) || cuts > 0;
            let sequel = self.stretch(0.0, if is_solved { last } else { 0.0 });
            match self.attempt(self.layout, sequel, is_cut, cuts < MOST_CUTS) {
                Ok(()) => break Ok(()),
                Err(next) => refusal = next,
            }
        };
        if excuses {
            self.estimator.stop_excusing();
        }
        outcome
    }

    /// The cell, starting at `from` in the `last` step that was solved.
    fn stretch(&self, from: f64, last: f64) -> Sequel {
        match self.cell.h / last {
            ratio @ 0.0..=LONGEST_GUESS => Sequel::Stretch(Stretch { from, ratio }),
            _ => Sequel::Unrelated,
        }
    }

    /// Moves to the edge of the cell in this `direction`. Returns its size if that is its end, and else 0.
    #[inline(always)]
    fn leave_cell(&mut self, layout: Layout, direction: f64) -> f64 {
        let cell = &mut self.cell;
        let is_onward = cell.h * direction > 0.0;
        if !is_onward {
            cell.empty();
            self.saltation = None;
            self.sizes.plan(self.sizes.next.copysign(direction));
        }
        if let Some(path) = &mut self.path {
            path.arrive(&cell.z, &cell.delta);
        }
        if is_onward {
            Self::salt(&self.saltation, &mut cell.delta);
            cell.commit(layout.length());
            self.estimator.noise.age();
        }
        self.is_refined = false;
        cell.h
    }

    /// Makes the cell a step of about `h`, or of `exactly` that, and tells whether a switch in t ends it sooner.
    #[inline(always)]
    fn aim(&mut self, h: f64, exactly: bool) -> bool {
        let (start, cell) = (self.cell.start, &mut self.cell);
        // A step that ends at an `f64` shows the state of just that time.
        let (end, rounded) = (start.high + h, start.until(start.high + h));
        (cell.h, cell.end) = match !exactly && (rounded - h).abs() < 0.01 * h.abs() {
            true => (rounded, end.into()),
            false => (h, start.after(h)),
        };
        self.timetable.is_some() && self.end_at_switch()
    }

    fn end_at_switch(&mut self) -> bool {
        let (cell, timetable) = (&mut self.cell, self.timetable.as_mut());
        let switch = timetable.and_then(|timetable| match timetable.clear_steps(cell.interval()) {
            2.0.. => None,
            _ => timetable.first(cell.start.high, cell.end.high),
        });
        switch
            .inspect(|&t| (cell.h, cell.end) = (cell.start.until(t), t.into()))
            .is_some()
    }

    /// Solves the cell, and takes it if it is good. A switch may have cut it short, and may cut it again.
    #[inline(always)]
    fn attempt(
        &mut self,
        layout: Layout,
        sequel: Sequel,
        is_cut: bool,
        may_cut: bool,
    ) -> Result<(), Refusal> {
        let before = self.work.statistics.iterations;
        self.work.unchecked = self.sizes.least_iterations;
        self.work.noise = Some(self.estimator.noise.of_solves);
        (self.collocator).solve(
            sequel,
            &mut self.cell,
            &mut self.estimator.spectrum,
            &mut self.work,
        );
        let cell = &self.cell;
        let (z, delta) = (&cell.z[..layout.length()], &cell.delta[..layout.length()]);
        let size: f64 = z
            .iter()
            .zip(delta)
            .map(|(z, delta)| (z + delta).abs())
            .sum();
        if !(size + cell.end.high.abs()).is_finite() {
            return Err(self.unsolved());
        }
        if let Some(path) = &mut self.path
            && let Some(x) = path.first(cell.interval(), &cell.carry, &self.estimator.spectrum)
            && may_cut
            && x < 1.0 - 4.0 * f64::EPSILON
            && (x * cell.h).is_normal()
        {
            return Err(Refusal::Crosses(x));
        }
        let errors = self.errors(layout)?;
        if errors.lenient > 0 {
            return Err(Refusal::Inexact(errors));
        }
        if self.is_fenced || size > NEAR_OVERFLOW {
            self.check_energy()?;
        }
        if self.sizes.wants_audit(self.cell.h, errors) {
            self.audit(errors)?;
        }
        match is_cut {
            true => self.sizes.resume(self.cell.h, errors),
            false => (self.sizes).follow(
                self.cell.h,
                errors,
                (self.work.statistics.iterations - before) as i64,
            ),
        }
        if layout.parts > 1 && self.path.is_some() {
            self.find_saltation();
        }
        Ok(())
    }

    /// Holds the cell against a solution with twice the stages.
    fn audit(&mut self, errors: Errors) -> Result<(), Refusal> {
        let Controller {
            cell,
            estimator,
            scratch: finer,
            ..
        } = self;
        self.collocator.solve_finely(cell, finer, &mut self.work);
        if !estimator.agrees(self.layout, cell, finer) && !estimator.noise.is_fresh() {
            estimator.noise.estimate(&*self.field, cell);
        }
        let passes = estimator.agrees(self.layout, cell, finer);
        self.sizes.note_audit(cell.h, errors, passes);
        passes.then_some(()).ok_or(Refusal::Inexact(errors))
    }

    #[cold]
    fn unsolved(&mut self) -> Refusal {
        let (fault, noise) = (self.work.fault.take(), &mut self.estimator.noise);
        if let Some(Fault::NoConvergence { residual, .. }) = fault
            && noise.explains(residual, &*self.field, &self.cell)
        {
            return Refusal::Noisy;
        }
        Refusal::Unsolved(fault.unwrap_or(Fault::NotFinite(None)))
    }

    fn check_energy(&mut self) -> Result<(), Refusal> {
        let (cell, field, end) = (
            &self.cell,
            &self.field,
            &mut self.scratch[..self.layout.space.length()],
        );
        (0..end.len()).for_each(|i| end[i] = cell.z[i] + cell.delta[i]);
        match field.energy(cell.end.high, end).is_finite() {
            true => Ok(()),
            false => Err(Refusal::Unsolved(Fault::NotFinite(
                field.flaw(cell.end.high, end),
            ))),
        }
    }

    /// The errors of the cell, less the noise of the force where that may be behind them.
    #[inline(always)]
    fn errors(&mut self, layout: Layout) -> Result<Errors, Refusal> {
        let (estimator, cell) = (&mut self.estimator, &self.cell);
        let errors = estimator.errors(layout, cell);
        let is_close = self.sizes.next.abs() < CLOSE.0 * self.sizes.longest;
        let is_wanted = match errors.lenient > 0 {
            true => errors.is_flat && !estimator.noise.is_fresh(),
            false => (errors.is_flat || is_close) && !estimator.noise.is_known(),
        };
        if is_wanted {
            self.errors_above_noise(is_close)
        } else {
            Ok(errors)
        }
    }

    #[cold]
    fn errors_above_noise(&mut self, is_close: bool) -> Result<Errors, Refusal> {
        let (estimator, cell) = (&mut self.estimator, &self.cell);
        estimator.noise.estimate(&*self.field, cell);
        if is_close && estimator.noise_level(self.layout, cell) > CLOSE.1 {
            return Err(Refusal::Drowned);
        }
        Ok(estimator.errors(self.layout, cell))
    }

    fn find_saltation(&mut self) {
        let (cell, length) = (&self.cell, self.layout.space.length());
        let tangent = Vec::from_iter((length..cell.z.len()).map(|i| cell.z[i] + cell.delta[i]));
        self.saltation =
            (self.path.as_mut()).and_then(|path| path.saltation(&cell.z, &cell.delta, &tangent));
    }

    #[inline(always)]
    fn has_collapsed(&self) -> bool {
        let h = self.sizes.next.abs();
        !(h >= COLLAPSED * self.sizes.longest && h >= f64::MIN_POSITIVE)
    }

    /// Empties the cell, and names the cause.
    #[cold]
    fn give_up(&mut self, refusal: Refusal) -> Fault {
        let direction = self.sizes.next.signum();
        let (step, t, z) = (
            self.sizes.next.abs(),
            self.cell.start.high,
            &self.cell.z[..self.layout.space.length()],
        );
        let ahead = |share: f64| {
            let h = direction * share * self.sizes.longest;
            self.field.flaw_ahead(Interval { t, h }, z)
        };
        let flaw: Option<Flaw> = match refusal {
            Refusal::Unsolved(Fault::NotFinite(flaw @ Some(_))) => flaw,
            Refusal::Unsolved(Fault::NoConvergence {
                obstacle: Obstacle::Step,
                ..
            }) => None,
            Refusal::Unsolved(_) => [1e-15, 1e-10, 1e-5].into_iter().find_map(ahead),
            _ => None,
        };
        // The run can still be turned round.
        (self.sizes).plan(direction * step.max(2.0 * COLLAPSED * self.sizes.longest));
        self.saltation = None;
        self.cell.empty();
        Fault::Collapsed { step, flaw }
    }
}
