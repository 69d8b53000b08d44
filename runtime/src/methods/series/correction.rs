//! The step of a series as a correction to a Gauss step.
//!
//! Gauss collocation has a generating function too, with an increment G(w) that differs from D(w) only by the local error
//! δ(w) = D(w) − G(w). For a constant δ, the equation w = z + Λ·(G(w) + δ) is that of a Gauss step from z + Λδ. So
//!
//! ```text
//! G ← the Gauss increment from z + Λδ,   w = z + Λ·(G + δ),   δ ← D(w) − G
//! ```
//!
//! converges to the scheme's own step z + G + δ, at a rate κ as small as δ. One evaluation of the series is mostly enough.

use super::Series;
use crate::arithmetic::Number;
use crate::coefficients::adaptive::STAGES;
use crate::coefficients::runge_kutta::Rule;
use crate::methods::composition::{History, Shortcut};
use crate::methods::generating::Arguments;
use crate::methods::runge_kutta::FixedSteps;
use crate::solvers::{Implicit, NEGLIGIBLE, ROUNDING};
use crate::stepping::{Memory, Method, Options, Problem, Step};
use crate::system::model::outline;
use crate::system::{Time, spans};

/// A step that needs more evaluations is so long that it is left to plain iteration.
const MOST_ROUNDS: u32 = 12;
/// δ is like a power of the state, so κ is about (r + 1)·(δ/D)·λhω. This stands for λhω. The largest δ/D of any component
/// makes up for longer steps.
const STEEPNESS: f64 = 1.0 / 16.0;
/// A mode that is hardly excited can have a larger κ. So each time after this many steps, one is solved without trust in it.
const TRUSTED_STEPS: u64 = 31;
/// The steps behind a guess of δ.
const DEPTH: usize = 6;

/// The Gauss steps of a problem, with their stages in packs of type `W`.
pub fn reference<W: Number>(problem: &Problem) -> Box<dyn Method<W::Item>> {
    let Options {
        max_iterations,
        tolerance,
        ..
    } = problem.options;
    let solver = |_| Implicit::new(max_iterations, tolerance.unwrap_or(0.0)).with_fallback();
    Box::new(FixedSteps::<W>::with_solver(
        problem,
        Rule::Gauss(STAGES),
        &solver,
    ))
}

#[derive(Clone)]
pub struct Correction<T: Number> {
    gauss: Box<dyn Method<T>>,
    series: Series<T>,
    options: Options,
    /// δ.
    history: History<T>,
    /// The steps for which the estimate of κ is still trusted.
    trusted: u64,
    /// G, w and D.
    vectors: [Vec<T>; 3],
}

/// How far an evaluation has moved δ, and an estimate of κ. Both are the largest over the components.
#[derive(Clone, Copy)]
struct Update {
    /// As a share of rounding, or of the tolerance.
    size: f64,
    rate: f64,
}

impl Update {
    /// δ ← D − G, and what that has done. Its rate is the largest δ/D.
    #[inline(always)]
    fn of<T: Number>(delta: &mut [T], [z, g, d]: [&[T]; 3], tolerance: f64) -> Update {
        let (mut size, mut rate) = (0.0, 0.0);
        for (i, delta) in delta.iter_mut().enumerate() {
            let old = std::mem::replace(delta, d[i] - g[i]);
            for part in 0..T::PARTS {
                let [z, d, change, delta] =
                    [z[i], d[i], *delta - old, *delta].map(|x| x.slot(0, part).abs());
                let allowed = ROUNDING * (z + 4.0 * d) + tolerance * d + f64::MIN_POSITIVE;
                // Unlike `max`, this lets a NaN through.
                size = if change <= size * allowed {
                    size
                } else {
                    change / allowed + 0.0 * size
                };
                rate = f64::max(rate, delta / (d + allowed));
            }
        }
        Update { size, rate }
    }

    fn larger(self, other: Update) -> Update {
        let is_larger = self.size.is_nan() || self.size > other.size;
        Update {
            size: if is_larger { self.size } else { other.size },
            rate: self.rate.max(other.rate),
        }
    }
}

impl<T: Number> Correction<T> {
    pub(super) fn new(gauss: Box<dyn Method<T>>, series: Series<T>, options: Options) -> Self {
        let length = series.recording.space.length();
        Correction {
            gauss,
            series,
            options,
            history: History::new(length, DEPTH),
            trusted: 0,
            vectors: [(); 3].map(|()| vec![T::from(0.0); length]),
        }
    }

    /// G and w for the present δ. Returns whether the Gauss step is solved.
    #[inline(always)]
    fn collocate(&mut self, shares: [T; 2], again: bool, step: &mut Step<'_, T>) -> bool {
        let ([g, w, _], delta) = (&mut self.vectors, &self.history.latest[..]);
        let (length, z, carry) = (w.len(), step.z, &*step.delta);
        let share = move |i: usize| shares[usize::from(2 * i >= length)];
        spans::pass::<T, _>(
            (length, (&mut g[..], &mut w[..])),
            #[inline(always)]
            move |(span, (g, w))| {
                for (i, (g, w)) in span.zip(g.iter_mut().zip(w)) {
                    *w = share(i).mul_add(delta[i], carry[i]);
                    *g = *w;
                }
            },
        );
        if again {
            self.gauss.stay();
        }
        self.gauss.increment(Step::new(step.time, z, g, step.work));
        spans::pass::<T, _>(
            (length, (&mut g[..], &mut w[..])),
            #[inline(always)]
            move |(span, (g, w))| {
                for (i, (g, w)) in span.zip(g.iter_mut().zip(w)) {
                    *g -= *w;
                    *w = z[i] + share(i).mul_add(*g, *w);
                }
            },
        );
        g[0].plain().is_finite()
    }

    /// δ ← D(w) − G.
    #[inline(always)]
    fn correct(&mut self, at: Arguments<T>, z: &[T]) -> Update {
        let (space, [g, w, d]) = (self.series.recording.space, &mut self.vectors);
        let blocks = (space.split(w).into(), space.split_mut(d).into());
        self.series.evaluate(at, blocks);
        let tolerance = self.options.tolerance.unwrap_or(0.0);
        let Update { size, rate } = spans::fold::<T, _, _>(
            (z.len(), (&mut self.history.latest[..], [z, &g[..], &d[..]])),
            #[inline(always)]
            move |(_, (delta, inputs))| Update::of(delta, inputs, tolerance),
            Update::larger,
        );
        let rate = rate * STEEPNESS * (self.series.order + 1) as f64;
        Update { size, rate }
    }

    #[inline(always)]
    fn iterate(&mut self, lambda: T, step: &mut Step<'_, T>) -> bool {
        let (whole, shares) = (step.time, [lambda, T::from(1.0) - lambda]);
        let Time { now, side } = whole.sided(shares[1].mul_add(whole.h.into(), whole.t.into()));
        let at = Arguments {
            lambda,
            h: whole.h,
            t: [now, side],
        };
        let (mut foreseen, mut is_credible, mut last) = (false, true, f64::INFINITY);
        for round in 0..=self.options.max_iterations.min(MOST_ROUNDS) {
            if !self.collocate(shares, round > 0, step) {
                break;
            } else if last <= 1.0 {
                return true;
            } else if foreseen && self.trusted > 0 {
                self.trusted -= 1;
                return true;
            }
            let Update { size, rate } = self.correct(at, step.z);
            step.work.statistics.iterations += 1;
            step.work.statistics.evaluations += 1;
            if size.is_nan() || size >= last {
                break;
            } else if foreseen {
                is_credible &= size <= 1.0;
                self.trusted = if is_credible { TRUSTED_STEPS } else { 0 };
            }
            (foreseen, last) = (rate * size <= NEGLIGIBLE / ROUNDING, size);
        }
        false
    }
}

impl<T: Number> Shortcut<T> for Correction<T> {
    fn extrapolate(&mut self, h: f64) {
        if !self.history.extrapolate(h) {
            self.gauss.forget();
            self.trusted = 0;
        }
    }

    fn solve(&mut self, &[lambda, _]: &[T; 2], mut step: Step<'_, T>, _: &mut [T]) -> bool {
        let is_solved = outline!(T, self.iterate(lambda, &mut step));
        let increments = self.vectors[0].iter().zip(&self.history.latest);
        for (sum, (&g, &delta)) in step.delta.iter_mut().zip(increments).filter(|_| is_solved) {
            *sum += g + delta;
        }
        is_solved
    }

    fn forget(&mut self) {
        self.history.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.count(&mut self.trusted);
        self.history.remember(memory);
        self.gauss.remember(memory);
    }
}
