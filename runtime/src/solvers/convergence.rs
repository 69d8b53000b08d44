//! When an iteration has reached rounding.
//!
//! A scheme is symplectic only as far as its equation is solved, and a fixed tolerance leaves a bias
//! that shows as energy drift. So an iteration ends when its update is zero, or has stopped
//! shrinking at rounding level. Each lane decides for itself.

use std::ops::Range;

use crate::arithmetic::{Number, Real};

/// An update within this share of each component is rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A component near zero inherits the rounding of its larger neighbours, up to this share of them.
const SHARED_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Cancellation inside H, as in `exp(q) - 1` for tiny q, can keep an update as large as this.
const NOISE: f64 = 1e-9;

/// A pack of this few numbers ends in a fixed point or a cycle of two, almost always.
const FEW: usize = 8;

/// How patient an iteration is.
#[derive(Clone, Copy)]
pub struct Patience {
    /// An update below this share of the whole state is too small to leave a bias.
    pub negligible: f64,
    /// Such an update must also be within this share of the largest component, or be rounding.
    pub shared: f64,
    /// After this many iterations without progress, shared rounding is accepted.
    pub stalled: f64,
    /// After this many, the iteration ends: as converged if `noise` allows, and as failed if not.
    pub stuck: f64,
    /// Whether to accept an update that is stuck at the level of noise.
    pub noise: bool,
}

impl Patience {
    /// For fixed-point iteration. Only Newton's method can tell noise from slow divergence, so noise
    /// is accepted only if the iteration is `alone`.
    pub const fn fixed_point(alone: bool) -> Patience {
        Patience {
            negligible: f64::EPSILON / 1024.0,
            shared: ROUNDING * f64::EPSILON,
            stalled: 3.0,
            stuck: 10.0,
            noise: alone,
        }
    }

    /// For Newton's method, whose error is far below its last update.
    pub const NEWTON: Patience = Patience {
        negligible: ROUNDING,
        stalled: 1.0,
        stuck: 6.0,
        ..Patience::fixed_point(true)
    };

    /// The same for a solve that only guides another, and needs no iteration to confirm it.
    pub const fn rough(self) -> Patience {
        Patience {
            negligible: 128.0 * f64::EPSILON,
            shared: 128.0 * f64::EPSILON,
            ..self
        }
    }
}

/// The two latest iterates, as rows of 2n numbers.
pub struct Update<'a, W, Z> {
    pub old: &'a [W],
    pub new: &'a [W],
    /// The state from which the step starts, by component.
    pub start: Z,
    pub n: usize,
    /// The components of each row that the iteration works on.
    pub watched: Range<usize>,
    /// Whether the items of a pack are stages of one problem, to be judged together.
    pub packed: bool,
}

impl<W: Number, Z: Fn(usize) -> W> Update<'_, W, Z> {
    #[inline(always)]
    fn total(&self, x: W::Value) -> W::Value {
        if self.packed {
            W::Value::splat(x.sum())
        } else {
            x
        }
    }

    /// Σ |new − old|, for each lane apart.
    #[inline(always)]
    fn sizes(&self) -> W::Value {
        let mut sum = W::Value::from(-0.0);
        for row in 0..self.old.len() / (2 * self.n) {
            for i in self.watched.clone() {
                let change = self.new[row * 2 * self.n + i] - self.old[row * 2 * self.n + i];
                for part in 0..W::PARTS {
                    sum += change.part(part).abs();
                }
            }
        }
        sum
    }

    /// Σ |start|.
    #[inline(always)]
    pub fn scale(&self) -> W::Value {
        let mut sum = W::Value::from(-0.0);
        for i in self.watched.clone() {
            sum += (self.start)(i).part(0).abs();
        }
        self.total(sum)
    }

    /// Where |new − old| ≤ `own`·size + `shared`·(largest size in p, or in q) for every component.
    #[inline(always)]
    fn within(&self, own: W::Value, shared: W::Value) -> W::Mask {
        let (n, zero) = (self.n, W::Value::from(0.0));
        let mut excess = zero;
        for part in 0..W::PARTS {
            for half in self.watched.start / n..2 {
                let (mut largest, mut worst) = (zero, zero);
                for row in 0..self.old.len() / (2 * n) {
                    for i in half * n..(half + 1) * n {
                        let (old, new) = (
                            self.old[row * 2 * n + i].part(part),
                            self.new[row * 2 * n + i].part(part),
                        );
                        let size = new.abs() + (self.start)(i).part(part).abs();
                        largest = largest.max(size);
                        worst = worst.max((new - old).abs() - own * size);
                    }
                }
                excess = excess.max(worst - shared * largest);
            }
        }
        self.total(excess).le(zero)
    }
}

/// Follows the updates of one solve.
pub struct Monitor<W: Number> {
    patience: Patience,
    negligible: W::Value,
    /// The smallest update so far.
    pub best: W::Value,
    /// The last update, for each lane apart.
    previous: W::Value,
    /// Iterations since the smallest.
    idle: W::Value,
    /// Lanes that have ended, well or badly.
    pub done: W::Mask,
    /// Lanes that have ended well.
    pub converged: W::Mask,
}

impl<W: Number> Monitor<W> {
    #[inline(always)]
    pub fn new(patience: Patience, scale: W::Value) -> Self {
        Monitor {
            patience,
            negligible: scale * patience.negligible.into(),
            best: f64::INFINITY.into(),
            previous: 0.0.into(),
            idle: 0.0.into(),
            done: false.into(),
            converged: false.into(),
        }
    }

    /// Takes in one update, and tells whether every lane has ended. While it is `early`, a small pack
    /// is only checked for standing still or repeating itself, which needs no sum across lanes.
    #[inline(always)]
    pub fn ended<Z: Fn(usize) -> W>(&mut self, update: &Update<'_, W, Z>, early: bool) -> bool {
        let number = W::Value::from;
        let sizes = update.sizes();
        if early && update.packed && W::WIDTH > 1 && update.old.len() <= FEW {
            let repeats = W::bits(!sizes.eq(std::mem::replace(&mut self.previous, sizes))) == 0;
            if repeats {
                self.best = update.total(sizes);
            } else if W::bits(number(0.0).lt(sizes)) != 0 {
                return false;
            }
        }
        let size = update.total(sizes);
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
            let stalled = number(self.patience.stalled).le(self.idle);
            let stuck = number(self.patience.stuck).le(self.idle);
            let mut shared = Real::select(
                stalled,
                number(SHARED_ROUNDING),
                number(self.patience.shared),
            );
            shared = Real::select(stuck & self.patience.noise.into(), number(NOISE), shared);
            accepted = accepted | (doubtful & finite & update.within(number(ROUNDING), shared));
            self.done = self.done | (doubtful & (stuck | !finite));
        }
        self.converged = self.converged | accepted;
        self.done = self.done | accepted;
        W::bits(!self.done) == 0
    }
}
