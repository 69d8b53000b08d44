//! When an iteration has reached rounding.
//!
//! A scheme is symplectic only as far as its equation is solved, and a fixed tolerance leaves a bias
//! that shows as energy drift. So an iteration ends when its update is zero, or has stopped
//! shrinking at rounding level. Or it is *closed*: the update u is near rounding and shrinks at a rate ρ,
//! so that one more evaluation leaves a bias ρ²u far below that. Only a tolerance that the user has asked for ends
//! it sooner. Each problem in the lanes decides for itself.

use super::points::{Allowance, Grouping, Points, Problems};
use super::statistics::Work;
use crate::arithmetic::{Number, ROW, Real, Row};

/// An update within this share of each component is rounding.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// An error that repeats in every step is harmless below this share of the state. At 64 times as much, the energy of a Kepler
/// orbit drifts visibly over 10⁷ steps.
pub const NEGLIGIBLE: f64 = f64::EPSILON / 65536.0;
/// A component near zero inherits the rounding of its larger neighbours, up to this share of them.
const SHARED_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// An update that is stuck below this is noise, with no need to ask for the rounding of the force.
pub const NOISE: f64 = 1e-9;
/// A force whose rounding would leave an update above this is no force to integrate, unless the orbit is settling down.
pub const LARGEST_NOISE: f64 = 1e-4;
/// Then its momenta may be nothing but noise. The update must still be within the second share of the whole state.
pub const ALL_NOISE: f64 = 4.0;
const SETTLED: f64 = 1e-13;
/// The error of a step may be this many times ρ²u, which is the error of its points.
const LEVERAGE: f64 = 16.0;

/// How patient an iteration is.
#[derive(Clone, Copy)]
pub struct Patience {
    /// The most iterations.
    pub limit: u32,
    /// This many are not checked at all.
    pub unchecked: u32,
    /// An error within this share of the way from the start is accepted too.
    pub tolerance: f64,
    /// An update below this share of the whole state does not matter, nor does a bias below the second.
    pub negligible: f64,
    pub bias: f64,
    /// An iteration may be closed from this many times rounding, or the tolerance. A mode that converges
    /// slowly can hide below the update, so this bounds what a wrong rate costs.
    pub foresight: f64,
    /// An update must also be within this share of the largest component, or be rounding.
    pub shared: f64,
    /// After this many iterations without progress, shared rounding is accepted.
    pub stalled: f64,
    /// After this many, the iteration ends: as converged if its update is `noise`, and as failed if not.
    pub stuck: f64,
    /// A share of the largest component.
    pub noise: f64,
}

/// Follows the updates of one solve.
pub struct Monitor<'a, W: Number, G: Grouping<W>> {
    points: Points<'a, W, G>,
    patience: Patience,
    /// Σ |start|, and the tolerance times the way from there.
    scale: G::Size,
    tolerated: G::Size,
    pub iterations: u32,
    /// The smallest update so far, and the iterations since.
    best: G::Size,
    idle: G::Size,
    /// The last two updates, or 0.
    last: [G::Size; 2],
    /// Once the update is near rounding: ρ², and what the last two would be without the noise of rounding.
    square: G::Size,
    errors: [G::Size; 2],
    /// The problems that have ended, well or badly, and keep the points that they had.
    pub done: Problems<W, G>,
    /// Those that end after an evaluation at their new points.
    closed: Problems<W, G>,
    converged: Problems<W, G>,
    /// The iterations beyond the unchecked ones that each has needed.
    needed: G::Size,
}

impl<'a, W: Number, G: Grouping<W>> Monitor<'a, W, G> {
    #[inline(always)]
    pub fn new(points: Points<'a, W, G>, patience: Patience) -> Self {
        let (zero, infinity) = (G::Size::from(0.0), G::Size::from(f64::INFINITY));
        Monitor {
            points,
            patience,
            scale: points.scale(),
            tolerated: zero,
            iterations: 0,
            best: infinity,
            idle: zero,
            last: [zero; 2],
            square: 1.0.into(),
            errors: [infinity; 2],
            done: false.into(),
            closed: false.into(),
            converged: false.into(),
            needed: zero,
        }
    }

    /// Takes note of an evaluation, and tells whether it was the last for every problem.
    #[inline(always)]
    pub fn evaluated(&mut self) -> bool {
        self.iterations += 1;
        self.done = self.done | self.closed;
        self.is_over()
    }

    /// Takes in the update that follows from that evaluation, and tells the same.
    #[inline(always)]
    pub fn ended(&mut self, old: &[W], new: &[W]) -> bool {
        (self.iterations > self.patience.unchecked && self.settled(old, new))
            || self.iterations >= self.patience.limit
    }

    #[inline(always)]
    fn is_over(&self) -> bool {
        G::Size::bits(!self.done) == 0
    }

    #[inline(always)]
    fn settled(&mut self, old: &[W], new: &[W]) -> bool {
        let (number, patience) = (G::Size::from, self.patience);
        if patience.tolerance > 0.0 && self.iterations == patience.unchecked + 1 {
            self.tolerated = self.points.travel(new) * number(patience.tolerance);
        }
        let size = self.points.update(old, new);
        let earlier = std::mem::replace(&mut self.last, [size; 2]);
        self.last[1] = earlier[0];
        self.needed += Real::select(self.done, number(0.0), number(1.0));
        let progress = size.lt(self.best);
        self.best = Real::select(progress, size, self.best);
        self.idle = Real::select(progress, number(0.0), self.idle + number(1.0));
        let rounding = self.scale.mul_add(number(ROUNDING), self.tolerated);
        let negligible = self.scale * number(patience.negligible);
        let near =
            size.le(rounding.mul_add(number(patience.foresight), negligible + self.tolerated));
        if G::Size::bits(!self.done & (near | !progress)) == 0 {
            return false;
        }

        let ripe = !self.done & (!progress | size.le(negligible + self.tolerated));
        let bias = self.bias(near, earlier);
        let may_close = patience.foresight > 0.0 && self.iterations < patience.limit;
        let closing = bias.le(self
            .tolerated
            .mul_add(number(1.0 / LEVERAGE), self.scale * number(patience.bias)));
        let closing = closing & near & !self.done & !(ripe & progress) & may_close.into();

        let mut accepted = ripe & size.le(number(0.0));
        let doubtful = (ripe | closing) & !accepted;
        if G::Size::bits(doubtful) != 0 {
            let finite = size.lt(number(f64::INFINITY));
            let stuck = number(patience.stuck).le(self.idle);
            let allowance = self.allowance(closing, stuck);
            let is_fine = match G::TRIALS {
                true => size.le(negligible) | closing | size.le(self.scale * allowance.shared),
                false => self.points.within([old, new], allowance),
            };
            let good = doubtful & finite & is_fine;
            (accepted, self.closed) = (accepted | (good & !closing), good & closing);
            self.needed += Real::select(self.closed, number(1.0), number(0.0));
            self.done = self.done | (doubtful & !good & (stuck | !finite));
        }
        self.converged = self.converged | accepted | self.closed;
        self.done = self.done | accepted;
        self.is_over()
    }

    /// ρ²u, where the update is `near` rounding. Updates in p and in q take turns, so ρ is taken over two if it can be.
    #[inline(always)]
    fn bias(&mut self, near: Problems<W, G>, [last, before]: [G::Size; 2]) -> G::Size {
        let (size, has_two) = (self.last[0], G::Size::from(0.0).lt(before));
        let ratio = size / Real::select(has_two, before, last);
        let square = Real::select(has_two, ratio, ratio * ratio);
        self.square = Real::select(near & square.lt(self.square), square, self.square);
        let earlier = Real::select(self.errors[1].lt(before), self.errors[1], before);
        let expected = earlier * self.square;
        let error = Real::select(has_two & expected.lt(size), expected, size);
        self.errors = [
            Real::select(near, error, f64::INFINITY.into()),
            self.errors[0],
        ];
        error * self.square
    }

    /// What each component must meet. Where the iteration is `closing`, its error will be ρ² times its update.
    #[inline(always)]
    fn allowance(&self, closing: Problems<W, G>, stuck: Problems<W, G>) -> Allowance<G::Size> {
        let (number, patience) = (G::Size::from, self.patience);
        let factor = Real::select(closing, number(1.0) / self.square, number(0.0));
        let stalled = number(patience.stalled).le(self.idle);
        let stuck = match patience.noise > LARGEST_NOISE {
            true => stuck & self.last[0].le(self.scale * number(SETTLED)),
            false => stuck,
        };
        let shared = Real::select(stalled, number(SHARED_ROUNDING), number(patience.shared));
        Allowance {
            own: self.gain(factor * number(patience.bias / ROUNDING)) * number(ROUNDING),
            travelled: self.gain(factor * number(1.0 / LEVERAGE)) * number(patience.tolerance),
            shared: Real::select(stuck, shared.max(number(patience.noise)), shared),
        }
    }

    /// `gain`, but from 1 to the foresight.
    #[inline(always)]
    fn gain(&self, gain: G::Size) -> G::Size {
        let most = G::Size::from(self.patience.foresight);
        Real::select(gain.lt(most), gain, most).max(1.0.into())
    }

    /// Counts the work, and puts NaN in the `increments` of the lanes that have failed.
    #[inline(always)]
    pub fn finish(&self, increments: &mut [W], work: &mut Work) {
        work.statistics.iterations += u64::from(self.iterations);
        work.statistics.evaluations += u64::from(self.iterations) * self.points.stages as u64;
        if const { W::LANES == ROW && W::WIDTH == 1 } {
            let unchecked = f64::from(self.patience.unchecked);
            work.spent = Row::of(G::spread(self.needed + unchecked.into()));
        }
        if G::Size::bits(!self.converged) != 0 {
            let converged = G::lanes(self.converged);
            for increment in increments {
                *increment = W::select(converged, *increment, W::from(f64::NAN));
            }
            let sizes = [self.best.plain(), self.last[0].plain()];
            work.unsolved(sizes, self.scale.plain(), self.iterations);
        }
    }
}
