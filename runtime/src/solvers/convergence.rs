//! When an iteration has reached rounding.
//!
//! A scheme is symplectic only as far as its equation is solved, and a fixed tolerance leaves a bias
//! that shows as energy drift. So an iteration ends when its update is zero, or has stopped
//! shrinking at rounding level. Only a tolerance that the user has asked for ends it sooner. Each lane
//! decides for itself.

use super::statistics::Work;
use crate::arithmetic::{Number, ROW, Real, Row};

/// An update within this share of each component is rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A component near zero inherits the rounding of its larger neighbours, up to this share of them.
const SHARED_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// An update that is stuck below this is noise, with no need to ask for the rounding of the force.
pub const NOISE: f64 = 1e-9;
/// A pack of this few components ends in a fixed point or a cycle of two, almost always.
const FEW: usize = 4;

/// How patient an iteration is.
#[derive(Clone, Copy)]
pub struct Patience {
    /// The most iterations.
    pub limit: u32,
    /// This many are not checked at all.
    pub unchecked: u32,
    /// Before this iteration, a small pack is only checked for standing still or repeating itself.
    pub early: u32,
    /// An update within this share of the way from the start is accepted too.
    pub tolerance: f64,
    /// An update below this share of the whole state is too small to leave a bias.
    pub negligible: f64,
    /// Such an update must also be within this share of the largest component, or be rounding.
    pub shared: f64,
    /// After this many iterations without progress, shared rounding is accepted.
    pub stalled: f64,
    /// After this many, the iteration ends: as converged if its update is `noise`, and as failed if not.
    pub stuck: f64,
    /// A share of the largest component.
    pub noise: f64,
}

/// The state from which a step starts, in the blocks that the iteration works on.
#[derive(Clone, Copy)]
pub enum Start<'a, W: Number> {
    /// The items of a pack are stages of one problem, and are judged together.
    Stages(&'a [W::Item]),
    /// Each lane is a problem of its own.
    Lanes(&'a [W]),
    /// Likewise, and the solutions are only guesses for another solve.
    Trials(&'a [W]),
}

/// The points of an iteration: block after block, each of `packs` rows of `width` numbers.
#[derive(Clone, Copy)]
pub struct Points<'a, W: Number> {
    pub start: Start<'a, W>,
    pub width: usize,
    pub packs: usize,
    /// The evaluations that one iteration counts as.
    pub stages: usize,
}

impl<W: Number> Points<'_, W> {
    /// How many items of a pack belong to one problem.
    #[inline(always)]
    pub fn together(&self) -> usize {
        match self.start {
            Start::Stages(_) => W::WIDTH,
            Start::Lanes(_) | Start::Trials(_) => 1,
        }
    }

    /// The components of the start.
    #[inline(always)]
    fn components(&self) -> usize {
        match self.start {
            Start::Stages(z) => z.len(),
            Start::Lanes(z) | Start::Trials(z) => z.len(),
        }
    }

    #[inline(always)]
    fn start(&self, i: usize) -> W {
        match self.start {
            Start::Stages(z) => W::splat(z[i]),
            Start::Lanes(z) | Start::Trials(z) => z[i],
        }
    }

    /// The sum over the items of each problem.
    #[inline(always)]
    fn total(&self, x: W::Value) -> W::Value {
        match self.together() {
            1 => x,
            _ => W::Value::splat(x.sum()),
        }
    }

    /// Σ |points − start|.
    #[inline(always)]
    fn travel(&self, points: &[W]) -> W::Value {
        let mut sum = W::Value::from(-0.0);
        for (row, points) in points.chunks_exact(self.width).enumerate() {
            for (i, &point) in points.iter().enumerate() {
                sum += (point - self.start(row / self.packs * self.width + i))
                    .part(0)
                    .abs();
            }
        }
        self.total(sum)
    }

    /// Where |new − old| ≤ rounding + `tolerance`·|new − start| + `shared`·(largest size in its block)
    /// for every component.
    #[inline(always)]
    fn within(&self, old: &[W], new: &[W], tolerance: f64, shared: W::Value) -> W::Mask {
        let zero = W::Value::from(0.0);
        let mut excess = zero;
        for part in 0..W::PARTS {
            for block in 0..self.components() / self.width {
                let (mut largest, mut worst) = (zero, zero);
                for row in block * self.packs..(block + 1) * self.packs {
                    for i in 0..self.width {
                        let k = row * self.width + i;
                        let (old, new) = (old[k].part(part), new[k].part(part));
                        let start = self.start(block * self.width + i).part(part);
                        let size = new.abs() + start.abs();
                        let allowed = (new - start)
                            .abs()
                            .mul_add(tolerance.into(), size * ROUNDING.into());
                        largest = largest.max(size);
                        worst = worst.max((new - old).abs() - allowed);
                    }
                }
                excess = excess.max(worst - shared * largest);
            }
        }
        self.total(excess).le(zero)
    }
}

/// Follows the updates of one solve.
pub struct Monitor<'a, W: Number> {
    points: Points<'a, W>,
    patience: Patience,
    /// Σ |start|.
    scale: W::Value,
    /// An update below this is worth a closer look.
    negligible: W::Value,
    pub iterations: u32,
    /// The smallest update so far, and the iterations since.
    best: W::Value,
    idle: W::Value,
    /// The last update, for each lane apart.
    last: W::Value,
    /// Lanes that have ended, well or badly.
    pub done: W::Mask,
    converged: W::Mask,
    /// The iterations that were checked before each lane ended.
    checked: W::Value,
}

impl<'a, W: Number> Monitor<'a, W> {
    #[inline(always)]
    pub fn new(points: Points<'a, W>, mut patience: Patience) -> Self {
        if let Start::Trials(_) = points.start {
            (patience.negligible, patience.shared) = (32.0 * ROUNDING, 32.0 * ROUNDING);
        }
        let mut scale = W::Value::from(-0.0);
        for i in 0..points.components() {
            scale += points.start(i).part(0).abs();
        }
        let scale = points.total(scale);
        Monitor {
            points,
            patience,
            scale,
            negligible: scale * patience.negligible.into(),
            iterations: 0,
            best: f64::INFINITY.into(),
            idle: 0.0.into(),
            last: 0.0.into(),
            done: false.into(),
            converged: false.into(),
            checked: 0.0.into(),
        }
    }

    /// Takes in one update, and tells whether the iteration is over in every lane.
    #[inline(always)]
    pub fn ended(&mut self, old: &[W], new: &[W]) -> bool {
        if self.patience.tolerance > 0.0 && self.iterations == self.patience.unchecked {
            self.negligible += self.points.travel(new) * self.patience.tolerance.into();
        }
        self.iterations += 1;
        (self.iterations > self.patience.unchecked && self.settled(old, new))
            || self.iterations >= self.patience.limit
    }

    #[inline(always)]
    fn settled(&mut self, old: &[W], new: &[W]) -> bool {
        let (number, points, patience) = (W::Value::from, &self.points, &self.patience);
        let mut sizes = number(-0.0);
        for k in 0..old.len() {
            for part in 0..W::PARTS {
                sizes += (new[k] - old[k]).part(part).abs();
            }
        }
        let previous = std::mem::replace(&mut self.last, sizes);
        self.checked += Real::select(self.done, number(0.0), number(1.0));
        let is_small = points.together() > 1 && points.packs * points.width <= FEW;
        // This check needs no sum across lanes.
        if is_small && self.iterations < patience.early {
            if W::bits(!sizes.eq(previous)) == 0 {
                self.best = points.total(sizes);
            } else if W::bits(number(0.0).lt(sizes)) != 0 {
                return false;
            }
        }
        let size = points.total(sizes);
        let progress = size.lt(self.best);
        self.best = Real::select(progress, size, self.best);
        self.idle = Real::select(progress, number(0.0), self.idle + number(1.0));
        let mut doubtful = !self.done & !(progress & self.negligible.lt(size));
        if W::bits(doubtful) == 0 {
            return false;
        }

        let mut accepted = doubtful & size.le(number(0.0));
        doubtful = doubtful & !accepted;
        if W::bits(doubtful) != 0 {
            let finite = size.lt(number(f64::INFINITY));
            let stalled = number(patience.stalled).le(self.idle);
            let stuck = number(patience.stuck).le(self.idle);
            let shared = Real::select(stalled, number(SHARED_ROUNDING), number(patience.shared));
            let shared = Real::select(stuck, shared.max(number(patience.noise)), shared);
            accepted = accepted
                | (doubtful & finite & points.within(old, new, patience.tolerance, shared));
            self.done = self.done | (doubtful & (stuck | !finite));
        }
        self.converged = self.converged | accepted;
        self.done = self.done | accepted;
        W::bits(!self.done) == 0
    }

    /// Counts the work, and puts NaN in the `increments` of the lanes that have failed.
    #[inline(always)]
    pub fn finish(&self, increments: &mut [W], work: &mut Work) {
        work.statistics.iterations += u64::from(self.iterations);
        work.statistics.evaluations += u64::from(self.iterations) * self.points.stages as u64;
        if const { W::LANES == ROW && W::WIDTH == 1 } {
            work.spent = Row::of(self.checked + f64::from(self.patience.unchecked).into());
        }
        if W::bits(!self.converged) != 0 {
            for increment in increments {
                *increment = W::select(self.converged, *increment, W::from(f64::NAN));
            }
            let last = self.points.total(self.last).plain();
            work.unsolved(
                [self.best.plain(), last],
                self.scale.plain(),
                self.iterations,
            );
        }
    }
}
