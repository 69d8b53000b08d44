//! Fixed steps across the switches that a scheme cannot take.
//!
//! No scheme sees a jump of H, nor does the derivative of its step see a jump of the force. So a step that comes near
//! one is taken again by an adaptive stepper, which ends its own steps there. So is one that fails at a kink, or starts at rest on one, and one near a jump of a force beyond H.

use std::sync::Arc;

use super::adaptive::first_step;
use super::{Grid, Memory, Snapshot, Stepper};
use crate::safeguards::Fault;
use crate::solvers::Work;
use crate::switches::{Approach, Place, Rests};
use crate::system::{Interval, Structure, System};

/// Up to this many numbers in p, tangent vectors are carried across the edge of a `Cutoff`. Switches are read for all pairs.
const FEW_PARTICLES: usize = 128;

const WITH_CONSTRAINTS: &str = "H jumps within the next step, and `Rattle` cannot give the impulse; write a steep ramp, with `tanh` or `clamp`";

/// A stepper on a grid, with an adaptive one to fall back on.
#[derive(Clone)]
pub struct Detour {
    scheme: Box<dyn Stepper>,
    /// Each detour starts from a copy of it. A system with constraints has none.
    adaptive: Option<Box<dyn Stepper>>,
    system: Arc<System>,
    approach: Approach,
    /// With a tangent vector, steps are screened for kinks too, and not for jumps alone.
    has_tangent: bool,
    /// Whether it was last put at rest on a kink. No orbit comes to that by itself.
    may_rest: bool,
    before: Snapshot,
    /// The points before a step and after it.
    ends: [Vec<f64>; 2],
}

/// Whether every step of an orbit, with a tangent vector or without, is screened for switches.
pub fn screens(structure: &Structure, has_tangent: bool) -> bool {
    structure.jumps
        || (structure.force_jumps || structure.kinks && has_tangent) && !structure.constrained
}

/// Whether such an orbit can have any use for detours. Molecular dynamics takes the edge of a `Cutoff` as it comes.
pub fn may_serve(system: &System, has_tangent: bool) -> bool {
    let structure = system.structure();
    let is_crowded =
        structure.near_pairs && !structure.jumps && system.space().width() > FEW_PARTICLES;
    let has_kinks = structure.kinks && !structure.constrained && !structure.near_pairs;
    !is_crowded && (screens(structure, has_tangent) || has_kinks)
}

/// Whether the orbit rests on a kink at the start `z` of this `step`.
pub fn starts_at_rest(system: &System, step: Interval, z: &[f64]) -> bool {
    let Structure {
        kinks,
        poisson,
        constrained,
        near_pairs,
        ..
    } = *system.structure();
    let place = Place { system, step, z };
    kinks
        && !(poisson || constrained || near_pairs)
        && Rests::default().find(place, step.h.abs()).is_some()
}

impl Detour {
    /// `scheme` with detours, for an orbit that may have a tangent vector.
    pub fn around(
        scheme: Box<dyn Stepper>,
        adaptive: Option<Box<dyn Stepper>>,
        system: &Arc<System>,
        has_tangent: bool,
    ) -> Box<dyn Stepper> {
        let length = system.space().length() * (1 + usize::from(has_tangent));
        Box::new(Detour {
            scheme,
            adaptive,
            system: Arc::clone(system),
            approach: Approach::new(system),
            has_tangent,
            may_rest: false,
            before: Snapshot::default(),
            ends: [(); 2].map(|()| vec![0.0; length]),
        })
    }

    /// Whether the orbit rests on a kink before the step `next`.
    fn is_at_rest(&mut self, next: Interval) -> bool {
        let z = &mut self.ends[0];
        self.scheme.read(z);
        let z = &z[..self.system.space().length()];
        !self.system.structure().near_pairs
            && self.approach.touches(next, z)
            && starts_at_rest(&self.system, next, z)
    }

    /// Takes the step from the grid point `index` by the scheme, or by a detour if it comes near a switch or fails.
    fn screened(&mut self, grid: Grid, index: i64, direction: i64) -> Result<(), Fault> {
        let (step, [start, end]) = (grid.interval(index, direction), &mut self.ends);
        self.before.save(&mut *self.scheme);
        self.scheme.read(start);
        if let Err((_, fault)) = self.scheme.advance(grid, index, index + direction) {
            return self.rescue(step, fault);
        }
        self.scheme.read(end);
        if self.is_clear(
            step,
            self.has_tangent || self.system.structure().force_jumps,
        ) {
            return Ok(());
        }
        if self.adaptive.is_none() && !self.approach.meets_jump() {
            return Ok(());
        }
        // Only its values tell whether a force ends smoothly at its cutoff.
        let structure = self.system.structure();
        if structure.near_pairs && !structure.jumps && !self.approach.meets_kink() {
            return Ok(());
        }
        self.before.restore(&mut *self.scheme);
        self.by_own_steps(step).map(|_| self.go_on(step))
    }

    /// Takes a `step` in which the scheme has met this `fault`, if a switch may be the cause.
    fn rescue(&mut self, step: Interval, fault: Fault) -> Result<(), Fault> {
        if matches!(fault, Fault::EnergyLost { scale, .. } if !self.may_owe_to_jump(step, scale)) {
            return Err(fault);
        }
        match self.by_own_steps(step) {
            Ok(has_met) if has_met || !self.is_clear(step, true) => self.go_on(step),
            Err(edge @ Fault::Edge(_)) if self.adaptive.is_some() => return Err(edge),
            _ => return Err(fault),
        }
        Ok(())
    }

    /// Whether a jump may be all that has taken the energy error of `step` beyond this `scale`. It is not if the run has come most of that way before.
    fn may_owe_to_jump(&mut self, step: Interval, scale: f64) -> bool {
        let (structure, length) = (self.system.structure(), self.system.space().length());
        self.scheme.read(&mut self.ends[0]);
        let [start, now] =
            [self.scheme.starts(), &self.ends[0]].map(|z| self.system.energy(step.t, &z[..length]));
        let is_kept = !structure.driven && !self.system.does_work() && !structure.near_pairs;
        structure.jumps && !(is_kept && (now - start).abs() > 0.25 * scale)
    }

    fn is_clear(&mut self, step: Interval, minds_kinks: bool) -> bool {
        let ends = self.ends.each_ref().map(Vec::as_slice);
        self.approach.is_clear(step, ends, minds_kinks)
    }

    /// Finds the ends of the `step` from where the scheme stands, and tells whether there is a switch between them.
    fn by_own_steps(&mut self, step: Interval) -> Result<bool, Fault> {
        let mut stepper = self.adaptive.clone().ok_or(Fault::Edge(WITH_CONSTRAINTS))?;
        let [z, end] = &mut self.ends;
        self.scheme.read(z);
        let first = first_step(&self.system, step.t, &z[..self.system.space().length()]);
        let h = first.min(step.h.abs()).copysign(step.h);
        stepper.begin(Interval { h, ..step }, z, None);
        let controller = stepper.adaptive().expect("an adaptive stepper");
        let has_met = controller.go_through(step, end)?;
        let (own, total) = (
            stepper.work().statistics,
            &mut self.scheme.work_mut().statistics,
        );
        total.evaluations += own.evaluations;
        total.iterations += own.iterations;
        Ok(has_met)
    }

    fn go_on(&mut self, step: Interval) {
        self.scheme.write(
            Interval {
                t: step.end(),
                ..step
            },
            &self.ends[1],
        );
    }
}

impl Stepper for Detour {
    fn advance(&mut self, grid: Grid, mut index: i64, to: i64) -> Result<(), (i64, Fault)> {
        let direction = (to - index).signum();
        while index != to {
            let step = grid.interval(index, direction);
            let outcome = if self.may_rest && self.is_at_rest(step) {
                self.by_own_steps(step).map(|_| self.go_on(step))
            } else if screens(self.system.structure(), self.has_tangent) {
                self.screened(grid, index, direction)
            } else {
                let Err((reached, fault)) = self.scheme.advance(grid, index, to) else {
                    break;
                };
                index = reached;
                self.rescue(grid.interval(index, direction), fault)
            };
            outcome.map_err(|fault| (index, fault))?;
            index += direction;
        }
        Ok(())
    }

    fn rehearse(&mut self, whole: Interval) -> bool {
        self.scheme.rehearse(whole)
    }

    fn guess_part(&mut self, h: f64, ratio: f64) {
        self.scheme.guess_part(h, ratio);
    }

    fn swerves(&self, member: usize, t: f64) -> bool {
        self.scheme.swerves(member, t)
    }

    fn read(&self, z: &mut [f64]) {
        self.scheme.read(z);
    }

    fn write(&mut self, next: Interval, z: &[f64]) {
        self.scheme.write(next, z);
        self.may_rest = self.is_at_rest(next);
    }

    fn carry(&self, index: usize) -> f64 {
        self.scheme.carry(index)
    }

    fn begin(&mut self, first: Interval, starts: &[f64], energy: Option<f64>) {
        self.scheme.begin(first, starts, energy);
        self.may_rest = self.is_at_rest(first);
    }

    fn starts(&self) -> &[f64] {
        self.scheme.starts()
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.scheme.remember(memory);
    }

    fn work(&self) -> &Work {
        self.scheme.work()
    }

    fn work_mut(&mut self) -> &mut Work {
        self.scheme.work_mut()
    }
}
