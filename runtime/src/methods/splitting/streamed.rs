//! Kicks and drifts of a large system with T = ½ Σ wᵢpᵢ², in few passes over memory.
//!
//! A kick and the drift after it act on each degree of freedom alone, and so share one pass. Between two steps
//! that pass also takes the last kick of the first, and commits it. So beside its force, a step of Verlet's
//! method is one pass over six vectors, and one that reads two of them for the guard.

use std::ops::Range;

use super::tile::{Factors, Tile};
use crate::arithmetic::{Number, Real, sum_over};
use crate::coefficients::splitting::{Stage, Stages};
use crate::safeguards::End;
use crate::stepping::passes::{self, Sizes};
use crate::stepping::{Memory, Method, Step};
use crate::system::model::outline;
use crate::system::spans::{self, Cut, TILE, tiles};
use crate::system::{Interval, Kernel, Model};

#[derive(Clone)]
pub struct Streamed<T: Number> {
    model: Model<T>,
    first_kick: f64,
    /// Every drift, with the kick after it.
    stages: Vec<Stage>,
    /// The inverse masses w. If all are equal, one tile of them serves every tile.
    weights: Vec<T>,
    /// V′, and the q at which it is taken. The last V′ of a step is the first of the next.
    slope: Vec<T>,
    point: Vec<T>,
    /// 1 if `slope` is V′ at the present state.
    fresh: u64,
    /// The size of the last step, and the sizes of its increment.
    h: f64,
    sizes: Sizes<T>,
    /// The factor of the last kick, while the increment lacks it.
    kept_back: Option<f64>,
    /// Whether the commit has taken the first kick and drift of the next step.
    has_begun: bool,
}

/// The weights of this `tile`.
#[inline(always)]
fn weights_of<T>(weights: &[T], tile: Range<usize>) -> &[T] {
    let start = if weights.len() > TILE { tile.start } else { 0 };
    &weights[start..][..tile.end - tile.start]
}

impl<T: Number> Streamed<T> {
    pub fn new(model: Model<T>, stages: Stages) -> Self {
        let (point, zero) = (vec![T::from(1.0); model.n()], T::Value::from(0.0));
        let mut slope = point.clone();
        model.field().velocity(1, &point, &mut slope);
        let is_first = |w: &T| (0..T::LANES).all(|lane| w.slot(lane, 0) == slope[0].slot(lane, 0));
        let distinct = match slope.iter().all(is_first) {
            true => slope.len().min(TILE),
            false => slope.len(),
        };
        Streamed {
            model,
            first_kick: stages.first_kick,
            stages: stages.all,
            weights: slope[..distinct].to_vec(),
            slope,
            point,
            fresh: 0,
            h: 0.0,
            sizes: [zero; 2],
            kept_back: None,
            has_begun: false,
        }
    }

    /// The step.
    #[inline(always)]
    fn take(&mut self, step: Step<'_, T>) {
        let (space, time @ Interval { t, h }) = (self.model.space(), step.time);
        let (has_begun, mut evaluations) = (std::mem::take(&mut self.has_begun), 0);
        self.h = h;
        if self.first_kick == 0.0 {
            self.slope.fill(0.0.into());
        } else if self.fresh == 0 {
            let q = space.split(step.z).1;
            self.model.field().slope(
                &[self.model.field().time(time, t.into())],
                q,
                &mut self.slope,
            );
            evaluations += 1;
        }
        for index in 0..self.stages.len() {
            if index > 0 || !has_begun {
                let vectors = (space.split(step.z).into(), &mut *step.delta);
                self.pass::<&[T]>(
                    index,
                    vectors,
                    #[inline(always)]
                    |tile, factors| tile.push(factors),
                );
            }
            let (stage, is_last) = (self.stages[index], index + 1 == self.stages.len());
            if !is_last || stage.kick != 0.0 {
                let now = self.model.field().time(time, (t + h * stage.time).into());
                self.model
                    .field()
                    .slope(&[now], &self.point, &mut self.slope);
                self.kept_back = is_last.then_some(-h * stage.kick);
                evaluations += 1;
            }
        }
        self.sizes[0] = self.size_in_p(space.split(step.delta).0);
        self.fresh = u64::from(self.kept_back.is_some());
        step.work.statistics.evaluations += evaluations;
    }

    /// The factors of the drift of this `stage`, and of the kick before it.
    #[inline(always)]
    fn factors(&self, stage: usize) -> Factors<T> {
        let before = stage.checked_sub(1);
        let kick = before.map_or(self.first_kick, |before| self.stages[before].kick);
        Factors {
            kick: T::from(-self.h * kick),
            drift: T::from(self.h * self.stages[stage].drift),
        }
    }

    /// Goes up to the end of the drift of this `stage`, by `act` on each tile. That measures Δq.
    #[inline(always)]
    fn pass<'a, P: Cut>(
        &'a mut self,
        stage: usize,
        (z, delta): ([P; 2], &'a mut [T]),
        act: impl Fn(&mut Tile<'a, P, T>, Factors<T>) -> T::Value + Copy + Sync,
    ) {
        let factors = self.factors(stage);
        let whole = Tile {
            z,
            delta: self.model.space().split_mut(delta).into(),
            point: &mut self.point,
            slope: &self.slope,
            weights: &self.weights,
        };
        self.sizes[1] = spans::sum::<T, _, _>(
            (self.slope.len(), whole),
            #[inline(always)]
            move |(span, mut rest)| {
                let mut size = T::Value::from(0.0);
                for tile in tiles(span) {
                    size += act(&mut rest.cut(tile.len()), factors);
                }
                size
            },
        );
    }

    /// Σ |Δp| as it will be with the kick that is kept back.
    #[inline(always)]
    fn size_in_p(&self, dp: &[T]) -> T::Value {
        let last = T::Value::from(self.kept_back.unwrap_or(0.0));
        spans::sum::<T, _, _>(
            (dp.len(), (&self.slope[..], dp)),
            #[inline(always)]
            move |(_, (slope, dp))| {
                sum_over(
                    [dp, slope, slope],
                    #[inline(always)]
                    |dp, slope, _| last.mul_add(slope, dp).abs(),
                )
            },
        )
    }

    /// T(`p` + `dp`) − T(`p`).
    #[inline(always)]
    fn kinetic_gain(&self, p: &[T], dp: &[T]) -> T::Value {
        let mut gain = T::Value::from(0.0);
        for tile in tiles(0..p.len()) {
            let weights = weights_of(&self.weights, tile.clone());
            gain += sum_over(
                [&p[tile.clone()], &dp[tile], weights],
                #[inline(always)]
                |p, dp, weight| weight * dp * dp.mul_add(0.5.into(), p),
            );
        }
        gain
    }
}

impl<T: Number> Method<T> for Streamed<T> {
    fn is_implicit(&self) -> bool {
        false
    }

    fn increment(&mut self, step: Step<'_, T>) {
        outline!(T, self.take(step));
    }

    fn sizes(&self) -> Option<Sizes<T>> {
        Some(self.sizes)
    }

    fn complete(&mut self, delta: &mut [T]) {
        if let Some(last) = self.kept_back.take().map(T::from) {
            outline!(
                T,
                for (dp, &slope) in delta.iter_mut().zip(&self.slope) {
                    *dp = last.mul_add(slope, *dp);
                }
            );
        }
    }

    fn commit(&mut self, z: &mut [T], delta: &mut [T], goes_on: bool) {
        self.has_begun = goes_on && self.first_kick != 0.0 && self.kept_back.is_some();
        if let Some(last) = self.kept_back.take_if(|_| self.has_begun) {
            let vectors = (self.model.space().split_mut(z).into(), delta);
            outline!(
                T,
                self.pass::<&mut [T]>(
                    0,
                    vectors,
                    #[inline(always)]
                    |tile, factors| tile.turn(last.into(), factors)
                )
            );
        } else {
            self.complete(delta);
            outline!(T, passes::commit_in_place(z, delta));
        }
    }

    /// A jump may be one in p, which the weights do not show.
    fn has_energy(&self) -> bool {
        T::PLAIN && !self.model.structure().near_pairs
    }

    /// No vector holds the new p, so H is taken with the old one.
    fn energy(&self, end: End, time: Interval, z: &[T], delta: &[T]) -> f64 {
        let ((p, q), (dp, _)) = (self.model.space().split(z), self.model.space().split(delta));
        let (t, q, gain) = match end {
            End::Before => (time.t, q, 0.0),
            End::After => {
                let gain = outline!(T, self.kinetic_gain(p, dp));
                (time.end(), &self.point[..], gain.plain())
            }
        };
        self.model
            .field()
            .value(Kernel::Energy, [T::from(t); 2], (p, q))
            .plain()
            + gain
    }

    fn forget(&mut self) {
        self.fresh = 0;
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.count(&mut self.fresh);
        memory.numbers(&mut self.slope);
    }
}
