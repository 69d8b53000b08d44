//! The trials that lead to one step. Each one that is refused makes the next shorter.

use super::checks::Refusal;
use super::{Controller, Dimensions, Sequel, cell};
use crate::arithmetic::Flaw;
use crate::safeguards::{Fault, Obstacle};
use crate::stepping::Stretch;
use crate::system::{Interval, Space};

/// A run ends when its step is this share of its longest, which a passage at 10⁻¹³ of an orbit's size needs.
const COLLAPSED: f64 = 1e-20;
/// Over more steps than this, a polynomial is a worse guess than none.
pub const LONGEST_GUESS: f64 = 4.0;
/// After this many rejections at one point, the force is taken to be setting in there.
const ONSET_REJECTIONS: u32 = 6;
/// The trials that close in on one switch.
const MOST_CUTS: u32 = 12;
/// Such a trial may fall short, so its polynomial is searched this far.
const REACH: f64 = 1.25;

impl Controller {
    /// Takes the next step in this `direction` of time. After a failure the cell is empty, at the last good point.
    pub fn take(&mut self, direction: f64) -> Result<(), Fault> {
        // Loops of a length that the compiler does not know would take a fifth of the smallest systems' time.
        let small = |space: Space, blocks: usize| Dimensions {
            space,
            parts: 1,
            blocks,
        };
        let Dimensions {
            space,
            parts,
            blocks,
        } = self.layout;
        match (
            space.momenta(),
            space.width(),
            parts,
            blocks,
            space.integrals().len(),
        ) {
            (3, _, 1, 2, 1) => {
                self.take_as(small(Space::new(3, false).with_integrals(1), 2), direction)
            }
            (1, _, 1, 1, 0) => self.take_as(small(Space::new(1, false), 1), direction),
            (2, _, 1, 1, 0) => self.take_as(small(Space::new(2, false), 1), direction),
            (3, _, 1, 1, 0) => self.take_as(small(Space::new(3, false), 1), direction),
            (2, _, 1, 2, 0) => self.take_as(small(Space::new(2, false), 2), direction),
            (0, 3, 1, _, 0) => self.take_as(small(Space::poisson(3), 1), direction),
            (0, 4, 1, _, 0) => self.take_as(small(Space::poisson(4), 1), direction),
            _ => self.take_as(self.layout, direction),
        }
    }

    #[inline(always)]
    fn take_as(&mut self, layout: Dimensions, direction: f64) -> Result<(), Fault> {
        let mut last = self.leave_cell(layout, direction);
        if self.has_collapsed() {
            return Err(self.give_up(Refusal::Drowned));
        }
        if self.path.is_some() && (self.is_from_switch || !self.rests.held.is_empty()) {
            match self.meet_edges() {
                Ok(has_jumped) => last = if has_jumped { 0.0 } else { last },
                Err(fault) => return Err(self.give_up(Refusal::Edge(fault))),
            }
        }
        let is_cut = self.aim(self.sizes.next, false);
        let sequel = match self.sizes.rungs {
            Some(rungs) if !is_cut => Sequel::Rungs(rungs),
            _ => self.stretch(1.0, last),
        };
        match self.attempt(layout, sequel, is_cut, Some(1.0)) {
            Ok(()) => Ok(()),
            Err(refusal) => self.try_shorter(refusal),
        }
    }

    /// The same with a first trial that a lane has solved in this many `iterations`, or has failed to.
    pub fn take_over(&mut self, iterations: i64) -> Result<(), Fault> {
        if self.has_collapsed() {
            return Err(self.give_up(Refusal::Drowned));
        }
        let first = match self.cell.delta.iter().all(|delta| delta.is_finite()) {
            true => self.judge(self.layout, iterations, false, None),
            false => self.attempt(self.layout, Sequel::Unrelated, false, None),
        };
        first.or_else(|refusal| self.try_shorter(refusal))
    }

    /// Goes on after the first trial is refused.
    #[inline(never)]
    fn try_shorter(&mut self, mut refusal: Refusal) -> Result<(), Fault> {
        let (mut rejections, mut cuts, mut excuses) = (0, 0, false);
        let outcome = loop {
            self.work.statistics.rejected_steps += 1;
            let last = self.cell.h;
            let h = match refusal {
                Refusal::Crosses(x) => last * x,
                Refusal::Strides(x) => last * x,
                Refusal::Inexact(errors) if rejections == 0 => self.sizes.shortened(last, errors),
                Refusal::Noisy => last,
                Refusal::Jumped => 0.5 * last,
                _ => 0.25 * last,
            };
            if let Refusal::Crosses(_) = refusal {
                cuts += 1;
            } else {
                self.sizes.plan(h);
                (cuts, rejections) = (0, rejections + 1);
            }
            if matches!(refusal, Refusal::Drowned | Refusal::Edge(_)) || self.has_collapsed() {
                break Err(self.give_up(refusal));
            }
            let is_solved = matches!(
                refusal,
                Refusal::Crosses(_) | Refusal::Strides(_) | Refusal::Inexact(_)
            ) && !self.cell.delta[0].is_nan();
            if is_solved && rejections >= ONSET_REJECTIONS && !std::mem::replace(&mut excuses, true)
            {
                self.estimator.excuse();
            }
            let is_cut = self.aim(h, cuts > 0) || cuts > 0;
            let sequel = self.stretch(0.0, if is_solved { last } else { 0.0 });
            let reach = (cuts < MOST_CUTS).then_some(if cuts > 0 { REACH } else { 1.0 });
            match self.attempt(self.layout, sequel, is_cut, reach) {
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
    fn leave_cell(&mut self, layout: Dimensions, direction: f64) -> f64 {
        let cell = &mut self.cell;
        let is_onward = cell.h * direction > 0.0;
        // A step that a switch has cut short leaves no rungs.
        self.is_from_switch = (self.path.is_some() || self.timetable.is_some())
            && (!is_onward || self.sizes.rungs.is_none());
        if let Some(ends) = &mut self.ends {
            if is_onward {
                ends.commit()
            } else {
                ends.forget()
            }
        }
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
            self.saltation = None;
            cell.commit(layout.length());
            self.estimator.noise.age();
        }
        self.is_refined = false;
        cell.h
    }

    /// Makes the cell a step of about `h`, or of `exactly` that, and tells whether a switch in t ends it sooner.
    #[inline(always)]
    fn aim(&mut self, h: f64, exactly: bool) -> bool {
        (self.cell.h, self.cell.end) = cell::aim(self.cell.start, h, exactly);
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

    /// Solves the cell, and takes it if it is good.
    #[inline(always)]
    fn attempt(
        &mut self,
        layout: Dimensions,
        sequel: Sequel,
        is_cut: bool,
        reach: Option<f64>,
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
        let iterations = (self.work.statistics.iterations - before) as i64;
        self.judge(layout, iterations, is_cut, reach)
    }

    /// Takes the cell, which has been solved in this many `iterations`, if it is good.
    #[inline(always)]
    fn judge(
        &mut self,
        layout: Dimensions,
        iterations: i64,
        is_cut: bool,
        reach: Option<f64>,
    ) -> Result<(), Refusal> {
        let errors = self.check(layout, is_cut, reach)?;
        match is_cut {
            true => self.sizes.resume(self.cell.h, errors),
            false => (self.sizes).follow(self.cell.h, errors, iterations),
        }
        if self.path.is_some() && (is_cut || layout.parts > 1) {
            self.land();
        }
        Ok(())
    }

    /// Adds the saltation, if the cell ends on a switch. That of a tangent vector is kept apart from the polynomial.
    fn land(&mut self) {
        let (cell, gains) = (&mut self.cell, &mut self.scratch);
        if (self.path.as_mut())
            .is_some_and(|path| path.saltation(&cell.z, &cell.delta, gains).is_some())
        {
            let (own, tangent) = gains.split_at(self.layout.space.length());
            (cell.delta.iter_mut().zip(own)).for_each(|(delta, gain)| *delta += gain);
            self.saltation = Some(tangent.to_vec());
        }
    }

    #[inline(always)]
    fn has_collapsed(&self) -> bool {
        let h = self.sizes.next.abs();
        !(h >= COLLAPSED * self.sizes.longest() && h >= f64::MIN_POSITIVE)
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
            let h = direction * share * self.sizes.longest();
            self.system.flaw_ahead(Interval { t, h }, z)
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
        (self.sizes).plan(direction * step.max(2.0 * COLLAPSED * self.sizes.longest()));
        self.saltation = None;
        self.cell.empty();
        match refusal {
            Refusal::Edge(fault) => fault,
            _ => (self.check_sticking().err()).unwrap_or(Fault::Collapsed { step, flaw }),
        }
    }
}
