//! What takes the place of a step that cannot resolve some of its bodies.
//!
//! | Remedy | When |
//! |---|---|
//! | Kepler's solution | a pericentre that nothing perturbs |
//! | adaptive steps of small [groups](super::groups) | in a large system, where H is Newton's for those who meet |
//! | adaptive steps of H itself | otherwise |

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::kepler::{Motion, difference, dot, far_drift, scaled_add};
use super::masses::Masses;
use super::newton::Residual;
use super::screen::Close;
use crate::arithmetic::Dual;
use crate::safeguards::Fault;
use crate::solvers::Statistics;
use crate::stepping::{Options, Problem, Snapshot, Stepper};
use crate::system::{Interval, System};

/// A system of up to so many bodies is not worth taking apart.
pub const FEW_BODIES: usize = 16;

/// Adaptive steps begin at this share of the time in which the nearest pair changes.
const FIRST_STEP: f64 = 0.25;

/// What H has beyond Newton's law may be left to a kick, if its change in an encounter is below this share of the velocity.
const UNRESOLVED: f64 = 1e-9;

/// Makes the adaptive stepper of one orbit, with a tangent vector or without.
pub type MakeAdaptive = fn(&Problem, bool) -> Box<dyn Stepper>;

/// An adaptive stepper that keeps nothing from one use to the next.
#[derive(Clone)]
pub struct Fallback {
    stepper: Box<dyn Stepper>,
    fresh: Snapshot,
}

impl Fallback {
    pub fn new(stepper: Box<dyn Stepper>) -> Fallback {
        let fresh = Snapshot::default();
        Fallback { stepper, fresh }
    }

    /// Takes `z` through the `whole` interval, in which the motion changes within the time `quickest`.
    pub fn go(
        &mut self,
        whole: Interval,
        quickest: f64,
        z: &mut [f64],
        total: &mut Statistics,
    ) -> Result<(), Fault> {
        let stepper = &mut *self.stepper;
        if self.fresh.numbers.is_empty() {
            stepper.begin(whole, z, None);
            self.fresh.save(stepper);
        }
        self.fresh.restore(stepper);
        let h = (FIRST_STEP * quickest).clamp(1e-12 * whole.h.abs(), whole.h.abs());
        stepper.begin(
            Interval {
                t: whole.t,
                h: h.copysign(whole.h),
            },
            z,
            None,
        );
        let outcome = (stepper.adaptive().expect("an adaptive stepper")).go_through(whole, z);
        let own = std::mem::take(&mut stepper.work_mut().statistics);
        total.evaluations += own.evaluations;
        total.iterations += own.iterations;
        outcome.map(|_| ())
    }
}

/// One body as seen from another.
pub struct Passage {
    motion: Motion<f64>,
    mu: f64,
}

impl Passage {
    /// That of two of these `masses` in the point `z`.
    pub fn of(g: f64, masses: &Masses, z: &[f64], [body, partner]: [usize; 2]) -> Passage {
        let [own, other] = [body, partner].map(|body| masses.motion(z, body));
        Passage {
            motion: [0, 1].map(|block| difference(own[block], other[block])),
            mu: g * (masses.all[body] + masses.all[partner]),
        }
    }

    /// The time in which their force changes.
    pub fn time(&self) -> f64 {
        let [v, x] = self.motion;
        (dot(x, x) / (dot(v, v) + self.mu / dot(x, x).sqrt())).sqrt()
    }

    /// Whether a step of size `h` may come to their pericentre, and is long beside that.
    fn is_sharp(&self, h: f64) -> bool {
        let q = self.nearest() * dot(self.motion[1], self.motion[1]).sqrt();
        self.time() < 2.0 * h && (q * q * q / self.mu).sqrt() < 0.5 * h
    }

    /// The pericentre that they would have by themselves, as a share of their distance.
    fn nearest(&self) -> f64 {
        let [v, x] = self.motion;
        let (r, speed) = (dot(x, x).sqrt(), dot(v, v));
        let latus = (r * r * speed - dot(x, v).powi(2)) / self.mu;
        let eccentricity = (1.0 + latus * (speed / self.mu - 2.0 / r)).max(0.0).sqrt();
        (latus / (1.0 + eccentricity) / r).max(1e-6)
    }
}

/// One member of a run, as far as its encounters need it.
#[derive(Clone)]
pub struct Member {
    pub g: f64,
    /// Without any parameters among its coordinates.
    system: Arc<System>,
    pub masses: Masses,
    pub massive: Vec<usize>,
    problem: Problem,
    whole: Option<Fallback>,
    /// The times of the last whole step in which it has had one.
    pub last_met: RangeInclusive<f64>,
}

impl Member {
    /// Number `index` of a `problem`, which the plan has checked.
    pub fn new(problem: &Problem, index: usize, g: f64) -> Member {
        let (stepped, tolerance) = (&problem.members[index], problem.options.tolerance);
        let options = Options {
            tolerance,
            ..Options::default()
        };
        let system = Arc::clone(stepped.unvaried().0);
        let masses = Masses::of(&system).expect("the masses of a planned system");
        Member {
            g,
            system,
            massive: masses.massive(),
            masses,
            problem: Problem::new(vec![Arc::clone(stepped)], &problem.physical, options),
            whole: None,
            last_met: f64::NAN..=f64::NAN,
        }
    }

    fn has_integrals(&self) -> bool {
        !self.problem.space.integrals().is_empty()
    }

    /// Notes an encounter in this `step`, which may be a part of the last that had one.
    pub fn meet(&mut self, step: Interval) {
        if !(self.last_met.contains(&step.t) && self.last_met.contains(&step.end())) {
            self.last_met = step.t.min(step.end())..=step.t.max(step.end());
        }
    }

    fn passage(&self, z: &[f64], close: &Close) -> Passage {
        Passage::of(self.g, &self.masses, z, [close.body, close.partner])
    }

    /// Whether the `close` bodies take all others along, as any with a mass does, and any at all where there are forces or integrals.
    pub fn involves_all(&self, close: &[Close]) -> bool {
        close
            .iter()
            .any(|close| self.has_integrals() || !self.masses.is_massless(close.body))
    }

    /// Takes the point `z`, which may end in a tangent vector, through a `step` by adaptive steps of H.
    pub fn by_whole_system(
        &mut self,
        make: MakeAdaptive,
        (step, close): (Interval, &[Close]),
        z: &mut [f64],
        total: &mut Statistics,
    ) -> Result<(), Fault> {
        let space = self.problem.space;
        let parameters = space.width() - self.system.space().width();
        let point = Vec::from_iter(space.beyond(parameters).map(|i| z[i]));
        let times = close.iter().map(|close| self.passage(&point, close).time());
        let quickest = times.fold(f64::INFINITY, f64::min);
        let has_tangent = z.len() > space.length();
        (self
            .whole
            .get_or_insert_with(|| Fallback::new(make(&self.problem, has_tangent))))
        .go(step, quickest, z, total)
    }

    /// Takes the `close` bodies in `z` through a `step` if each is alone with body 0, and tells whether they are.
    pub fn by_kepler(&self, (step, close): (Interval, &[Close]), z: &mut [f64]) -> bool {
        let masses = &self.masses;
        // The pericentre of a body with a mass is a matter for all the others, the massless too.
        let is_alone = masses.all.len() == 2 || self.massive.len() == 1;
        if self.system.structure().time_dependent || self.has_integrals() || !is_alone {
            return false;
        }
        let massless =
            Vec::from_iter((0..masses.all.len()).filter(|&body| masses.is_massless(body)));
        let is_newtons = |q: &[f64]| {
            let slope = self.system.potential_slope(step.t, q);
            let recoil = 2.0 * Residual::of(self.g, masses, [q, &slope], 0, &massless).scale;
            (close.iter().map(|close| close.body).chain([0]))
                .map(|body| Residual::of(self.g, masses, [q, &slope], body, &self.massive))
                .all(|residual| residual.size() <= residual.rounding().max(recoil))
        };
        if !(is_newtons(self.system.space().split(z).1) && is_newtons(&self.at_nearest(z, close))) {
            return false;
        }
        let start = z.to_vec();
        for close in close {
            let (Passage { motion, mu }, sun) =
                (self.passage(&start, close), masses.motion(&start, 0));
            let after = far_drift(mu.into(), step.h.into(), motion.map(|x| x.map(Dual::from)));
            let after = after.map(|x| x.map(|x| x.value));
            let share = self.g * masses.all[close.body] / mu;
            let [v, x] = [0, 1].map(|block| scaled_add(share, motion[block], sun[block]));
            let centre = [v, scaled_add(step.h, v, x)];
            for (body, share) in [(0, -share), (close.body, 1.0 - share)] {
                masses.set_motion(
                    z,
                    body,
                    [0, 1].map(|block| scaled_add(share, after[block], centre[block])),
                );
            }
        }
        true
    }

    /// The positions in `z`, with each `close` body as near to a partner as it may come.
    fn at_nearest(&self, z: &[f64], close: &[Close]) -> Vec<f64> {
        let mut q = self.system.space().split(z).1.to_vec();
        for close in close {
            let passage = self.passage(z, close);
            let nearest = scaled_add(
                passage.nearest(),
                passage.motion[1],
                self.masses.vector(&q, close.partner),
            );
            self.masses.put(&mut q, close.body, nearest);
        }
        q
    }

    /// Whether groups of point masses can take the `close` bodies through a `step` from `z`.
    pub fn suits_groups(&self, (step, close): (Interval, &[Close]), z: &[f64]) -> bool {
        if self.has_integrals() {
            return false;
        }
        let masses = &self.masses;
        if masses.all.len() <= FEW_BODIES {
            return false;
        }
        // The strong force on a body that has a partner is that of the partner, unless it has a pericentre too.
        let pairs = close.iter().filter(|close| close.partner != 0);
        let paired = BTreeSet::from_iter(pairs.flat_map(|close| [close.body, close.partner]));
        let counts = |close: &Close| {
            close.partner != 0
                || !paired.contains(&close.body)
                || self.passage(z, close).is_sharp(step.h.abs())
        };
        let close = &Vec::from_iter(close.iter().copied().filter(counts));
        // At the pericentre of a massive body, the recoil of body 0 reaches all the others.
        if (close.iter()).any(|close| close.partner == 0 && !masses.is_massless(close.body)) {
            return false;
        }
        let residual = |q: &[f64], slope: &[f64], body| {
            Residual::of(self.g, masses, [q, slope], body, &self.massive)
        };
        let nearest = self.at_nearest(z, close);
        let (slope, mut at_start) = (self.system.potential_slope(step.t, &nearest), None);
        close.iter().all(|close| {
            let all_at_once = residual(&nearest, &slope, close.body);
            if all_at_once.size() <= all_at_once.rounding() {
                return true;
            }
            // What does not change as the partner comes to the other side of the body is no part of their encounter.
            let (passage, mut q) = (
                self.passage(z, close),
                self.system.space().split(z).1.to_vec(),
            );
            let before = residual(
                &q,
                at_start.get_or_insert_with(|| self.system.potential_slope(step.t, &q)),
                close.body,
            );
            let beside = scaled_add(
                passage.nearest(),
                passage.motion[1],
                masses.vector(&q, close.body),
            );
            masses.put(&mut q, close.partner, beside);
            let after = residual(&q, &self.system.potential_slope(step.t, &q), close.body);
            let change = difference(after.vector, before.vector);
            let [v, _] = Passage::of(self.g, masses, z, [close.body, 0]).motion;
            dot(change, change).sqrt()
                <= after.rounding() + UNRESOLVED * dot(v, v).sqrt() / step.h.abs()
        })
    }
}
