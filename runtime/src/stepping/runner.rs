//! The stepping loop: compensated summation of a method's increments.
//!
//! Most steps [`cruise`](Runner::cruise) in one inlined loop. It stops before a step that has failed
//! or that the guard wants to see. Such a step goes through [`attempts`] and the [`Guards`].

use std::any::Any;

use super::attempts::{self, Attempts};
use super::passes::{self, Sizes};
use super::{Berths, Bulk, Context, Grid, Memory, Method, Step, Stepper};
use crate::arithmetic::{Number, ROW, Real, Row};
use crate::safeguards::{Energy, Fault, Fence, Guards};
use crate::solvers::{Iteration, Solver, Work};
use crate::system::model::outline;
use crate::system::shape::{Large, Vector};
use crate::system::{Field, Frame, Interval, Shape, Space, spans};

#[derive(Clone)]
struct Runner<T: Number, M: Method<T>, F> {
    method: M,
    fence: F,
    context: Context,
    z: Vector<M::Shape, T>,
    /// What rounding has kept out of `z`. It is empty where `delta` holds that [in place](Self::IN_PLACE).
    carry: Vector<M::Shape, T>,
    /// The carry plus the increment of the step in progress.
    delta: Vector<M::Shape, T>,
    /// Increments up to these sizes, in each block, need no inspection.
    records: Sizes<T>,
    guards: Guards,
    /// Whether the method may have a guess from earlier steps.
    guessed: bool,
    work: Work,
}

/// Wraps `method` as a stepper.
pub fn stepper<T: Number, M: Method<T>, F: Fence<T>>(
    context: &Context,
    method: M,
    fence: F,
) -> Box<dyn Stepper> {
    let zeros = |space: Space| M::Shape::filled(space, T::from(0.0));
    let (space, fields) = (context.space, &context.fields);
    Box::new(Runner {
        method,
        fence,
        context: context.clone(),
        z: zeros(space),
        carry: zeros(match Runner::<T, M, F>::IN_PLACE {
            true => Space::new(0, false),
            false => space,
        }),
        delta: zeros(space),
        records: [(-1.0).into(); Space::BLOCKS],
        guards: Guards::new(fields, context.options.energy_guard, M::HAS_ENERGY),
        guessed: false,
        work: Work::default(),
    })
}

impl<T: Number, M: Method<T>, F: Fence<T>> Runner<T, M, F> {
    /// Whether `delta` is the carry between steps. An explicit step is never tried twice, so only one that fails
    /// would need the carry again. That keeps `z` and drops the rest.
    const IN_PLACE: bool = !M::IMPLICIT && !M::Shape::SMALL;
    /// Whether sums run over one number after another, since they are few or are lanes themselves.
    const SUMS_IN_TURN: bool = T::LANES > 1
        || (M::Shape::SMALL && size_of::<Vector<M::Shape, T>>() < 4 * ROW * size_of::<T>());

    /// Steps towards `to`, and returns the grid point reached. If that is not `to`, the next step is in
    /// `delta`. With `hold` that is so for the first.
    #[inline(always)]
    fn cruise(&mut self, grid: Grid, from: i64, to: i64, hold: bool) -> i64 {
        outline!(M::Widest, self.cruise_inline(grid, from, to, hold))
    }

    #[inline(always)]
    fn cruise_inline(&mut self, grid: Grid, mut index: i64, to: i64, hold: bool) -> i64 {
        let direction = (to - index).signum();
        let mut z = M::Shape::take(&mut self.z);
        let mut carry = M::Shape::take(&mut self.carry);
        let mut delta = M::Shape::take(&mut self.delta);
        let watched = self.guards.watched(z.as_ref()[0]);
        while index != to {
            let (time, work) = (grid.interval(index, direction), &mut self.work);
            let (z, carry, delta) = (z.as_mut(), carry.as_mut(), delta.as_mut());
            if const { !Self::IN_PLACE } {
                spans::copy::<M::Shape, T>(delta, carry);
            }
            self.method.increment(Step::new(time, z, delta, work));
            let outside = self.fence.crossed(time.end(), z, delta);
            if hold || (self.beyond_records(self.sizes(z, delta)) | outside) & watched != 0 {
                self.method.complete(delta);
                break;
            }
            (index, self.guessed) = (index + direction, true);
            if const { Self::IN_PLACE } {
                self.method.commit(z, delta, index != to);
            } else {
                passes::commit::<M::Shape, T>(z, carry, delta);
            }
        }
        // Left to store these side by side, the compiler keeps p and q in one register all through the
        // loop. Taking that apart again makes an explicit step a quarter slower.
        if const { M::Shape::SMALL && T::LANES == 1 } && z.as_ref().len() <= 8 {
            for vector in [z.as_mut(), carry.as_mut(), delta.as_mut()] {
                (vector.iter_mut()).for_each(|x| *x = std::hint::black_box(*x));
            }
        }
        (self.z, self.carry, self.delta) = (z, carry, delta);
        index
    }

    /// The sizes of the last increment.
    #[inline(always)]
    fn sizes(&self, z: &[T], delta: &[T]) -> Sizes<T> {
        #[inline(never)]
        fn shared<T: Number>(space: Space, delta: &[T]) -> Sizes<T> {
            T::vectorized(
                #[inline(always)]
                || passes::sizes::<Large, T>(space, delta),
            )
        }

        if let Some(sizes) = self.method.sizes() {
            sizes
        } else if const { Self::SUMS_IN_TURN } {
            passes::measure_in_turn(self.method.space(), z, delta).0
        } else if const { M::Shape::SMALL } {
            passes::sizes::<M::Shape, T>(self.method.space(), delta)
        } else {
            shared(self.method.space(), delta)
        }
    }

    /// The same, and its [action](passes::action).
    #[inline(always)]
    fn measure(&self) -> (Sizes<T>, T::Value) {
        #[inline(never)]
        fn shared<T: Number>(space: Space, z: &[T], delta: &[T]) -> T::Value {
            T::vectorized(
                #[inline(always)]
                || passes::action(space, z, delta),
            )
        }

        let (space, z, delta) = (self.method.space(), self.z.as_ref(), self.delta.as_ref());
        if const { Self::SUMS_IN_TURN } {
            passes::measure_in_turn(space, z, delta)
        } else {
            (self.sizes(z, delta), shared(space, z, delta))
        }
    }

    /// The lanes whose increments set a record, or are not finite.
    #[inline(always)]
    fn beyond_records(&self, [p, q]: Sizes<T>) -> u64 {
        T::bits(!(p.le(self.records[0]) & q.le(self.records[1])))
    }

    /// Whether the step in `delta` is solved, for a single orbit.
    fn outcome(&mut self) -> Result<(), Fault> {
        let fault = self.work.fault.take().unwrap_or(Fault::NotFinite(None));
        let is_solved = !self.delta.as_ref()[0].plain().is_nan();
        is_solved.then_some(()).ok_or(fault)
    }

    /// Finishes a step that cruising has left in `delta`, or has not `tried`.
    fn attend(&mut self, time: Interval, tried: bool) -> Result<(), Fault> {
        if const { M::IMPLICIT && T::LANES == 1 } {
            let first = tried.then(|| (std::mem::replace(&mut self.guessed, true), self.outcome()));
            let solver = self.context.options.solver;
            attempts::persevere(self, solver, time, first)?;
        }
        outline!(M::Widest, {
            let (sizes, action) = self.measure();
            let records = self.beyond_records(sizes);
            let (z, delta) = (self.z.as_mut(), self.delta.as_mut());
            let outside = self.fence.crossed(time.end(), z, delta);
            let energies = if const { T::LANES > 1 } {
                self.fence.energies(time.end(), z, delta)
            } else {
                None
            };
            let method = &self.method;
            let energy: Energy<T> = if const { M::HAS_ENERGY } {
                Some(&|end, z, delta| method.energy(end, time, z, delta))
            } else {
                None
            };
            let known = ([action, sizes[0]], energies, energy);
            (self.guards).inspect(time, (z, delta), known, [records, outside])?;
            for (best, size) in self.records.iter_mut().zip(sizes) {
                // The first step sets none: from beside a singularity, its record would hide the return there.
                let size = Real::select(best.lt(0.0.into()), 0.0.into(), size);
                *best = Real::select(size.le(*best), *best, size + size);
            }
            if const { Self::IN_PLACE } {
                passes::commit_in_place(z, delta);
            } else {
                passes::commit::<M::Shape, T>(z, self.carry.as_mut(), delta);
            }
            Ok(())
        })
    }

    /// The state and its carry, between steps.
    #[inline(always)]
    fn sum(&mut self) -> [&mut [T]; 2] {
        let carry = if Self::IN_PLACE {
            &mut self.delta
        } else {
            &mut self.carry
        };
        [self.z.as_mut(), carry.as_mut()]
    }

    #[inline(always)]
    fn members(&self) -> usize {
        self.context.fields.len().clamp(1, T::LANES)
    }

    /// [`Stepper::begin`], but for the guards' copy of the `starts`.
    #[inline(always)]
    fn start_afresh(&mut self, first: Interval, starts: &[f64], energy: Option<f64>) {
        self.write(first, starts);
        self.records = [(-1.0).into(); Space::BLOCKS];
        self.guards.begin(first, energy);
        self.method.begin(first.t, self.z.as_ref());
    }

    fn forget(&mut self) {
        self.method.forget();
        self.guessed = false;
    }
}

impl<T: Number, M: Method<T>, F: Fence<T>> Attempts for Runner<T, M, F> {
    fn attempt(&mut self, by: Iteration, time: Interval, noise: Option<f64>) -> Result<(), Fault> {
        self.forget();
        self.work.noise = noise;
        if const { M::IMPLICIT && T::LANES == 1 } && by == Iteration::Newton {
            let (z, delta, work) = (self.z.as_ref(), self.delta.as_mut(), &mut self.work);
            delta.copy_from_slice(self.carry.as_ref());
            self.method
                .increment_by_newton(Step::new(time, z, delta, work));
        } else {
            let Interval { t: t0, h } = time;
            self.cruise(Grid { t0, h }, 0, 1, true);
            self.guessed = true;
        }
        self.work.noise = None;
        self.outcome()
    }

    fn start(&self) -> (&dyn Field, Vec<f64>) {
        let mut z = vec![0.0; self.context.space.length()];
        self.read(&mut z);
        (&*self.context.fields[0], z)
    }
}

impl<T: Number, M: Method<T>, F: Fence<T>> Stepper for Runner<T, M, F> {
    fn advance(&mut self, grid: Grid, mut index: i64, to: i64) -> Result<(), (i64, Fault)> {
        let (direction, options) = ((to - index).signum(), self.context.options);
        let cruises = !M::IMPLICIT || options.solver != Solver::Newton;
        while index != to {
            if cruises {
                index = self.cruise(grid, index, to, self.guards.alert);
                if index == to {
                    break;
                }
            }
            let time = grid.interval(index, direction);
            if let Err(fault) = self.attend(time, cruises) {
                self.forget();
                if const { Self::IN_PLACE } {
                    self.delta.as_mut().fill(0.0.into());
                }
                self.guards.alert = true;
                let limits = (options.max_iterations, options.solver != Solver::FixedPoint);
                let (field, z) = self.start();
                return Err((index, fault.explained(field, time, &z, limits)));
            }
            index += direction;
        }
        Ok(())
    }

    fn rehearse(&mut self, whole: Interval) -> bool {
        if const { M::REHEARSES && T::LANES == 1 } && self.context.options.solver != Solver::Newton
        {
            self.cruise(
                Grid {
                    t0: whole.t,
                    h: whole.h,
                },
                0,
                1,
                true,
            );
            self.method.keep_whole_step();
            return self.outcome().is_ok();
        }
        false
    }

    fn guess_part(&mut self, h: f64, ratio: f64) {
        if const { M::REHEARSES && T::LANES == 1 } {
            self.method.guess_part(h, ratio);
        }
    }

    fn read(&self, out: &mut [f64]) {
        let (z, members) = (self.z.as_ref(), self.members());
        for (k, out) in out.chunks_exact_mut(z.len()).enumerate() {
            (0..z.len()).for_each(|i| out[i] = z[i].slot(k % members, k / members));
        }
    }

    fn write(&mut self, _: Interval, values: &[f64]) {
        // Spare lanes repeat the last member.
        let (members, z) = (self.members(), self.z.as_mut());
        for (lane, part) in (0..T::LANES * T::PARTS).map(|k| (k % T::LANES, k / T::LANES)) {
            let values = &values[(lane.min(members - 1) + part * members) * z.len()..][..z.len()];
            (0..z.len()).for_each(|i| z[i].set_slot(lane, part, values[i]));
        }
        self.sum()[1].fill(0.0.into());
        self.forget();
    }

    fn carry(&self, index: usize) -> f64 {
        let carry = if Self::IN_PLACE {
            &self.delta
        } else {
            &self.carry
        };
        carry.as_ref()[index].plain()
    }

    fn begin(&mut self, first: Interval, starts: &[f64], energy: Option<f64>) {
        let length = self.members() * self.method.space().length();
        self.guards.starts.resize(length, 0.0);
        self.guards.starts.copy_from_slice(&starts[..length]);
        self.start_afresh(first, starts, energy);
    }

    fn starts(&self) -> &[f64] {
        &self.guards.starts
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.guessed = true;
        for vector in self.sum() {
            memory.numbers(vector);
        }
        for count in self.work.counts_of_steps() {
            memory.count(count);
        }
        self.method.remember(memory);
    }

    fn berths(&mut self) -> Option<&mut dyn Berths> {
        if const { T::LANES > 1 } {
            Some(self)
        } else {
            None
        }
    }

    fn bulk(&mut self) -> Option<&mut dyn Bulk> {
        if const { !M::Shape::SMALL && T::LANES * T::PARTS == 1 } {
            Some(self)
        } else {
            None
        }
    }

    fn work(&self) -> &Work {
        &self.work
    }

    fn work_mut(&mut self) -> &mut Work {
        &mut self.work
    }
}

impl<T: Number, M: Method<T>, F: Fence<T>> Bulk for Runner<T, M, F> {
    fn begin_in_place(
        &mut self,
        first: Interval,
        fill: &mut dyn FnMut(&mut Vec<f64>),
        energy: Option<f64>,
    ) {
        let mut start = std::mem::take(&mut self.guards.starts);
        fill(&mut start);
        self.start_afresh(first, &start, energy);
        self.guards.starts = start;
    }

    fn read_blocks(&self, [p, q]: [&mut [f64]; Space::BLOCKS]) {
        let (own_p, own_q) = self.method.space().split(self.z.as_ref());
        for (out, own) in [(p, own_p), (q, own_q)] {
            (out[..own.len()].iter_mut().zip(own)).for_each(|(out, own)| *out = own.plain());
        }
    }
}

impl<T: Number, M: Method<T>, F: Fence<T>> Berths for Runner<T, M, F> {
    fn show(&self, frames: &mut [Frame]) {
        let z = self.z.as_ref();
        for (block, frame) in frames.iter_mut().enumerate().take(T::LANES / ROW) {
            for (part, rows) in frame.z.chunks_exact_mut(z.len()).enumerate() {
                for (row, z) in rows.iter_mut().zip(z) {
                    *row = Row::part_of(z, block * ROW, part);
                }
            }
        }
    }

    fn forget_steps(&mut self) {
        self.forget();
    }

    fn adopt(&mut self, lane: usize, other: &mut dyn Berths) {
        let other: &mut Self = other.as_any().downcast_mut().expect("the same type");
        for (own, other) in self.sum().into_iter().zip(other.sum()) {
            for (own, other) in own.iter_mut().zip(other) {
                (0..T::PARTS).for_each(|part| own.set_slot(lane, part, other.slot(lane, part)));
            }
        }
        for (own, other) in self.records.iter_mut().zip(&other.records) {
            own.set_slot(lane, 0, other.slot(lane, 0));
        }
        let (own, other) = (self.guards.of_lane(lane), other.guards.of_lane(lane));
        std::mem::swap(own.0, other.0);
        own.1.copy_from_slice(other.1);
    }

    fn scale_tangent(&mut self, lane: usize, factor: f64) {
        for x in self.sum().into_iter().flatten() {
            x.set_slot(lane, 1, factor * x.slot(lane, 1));
        }
    }

    fn as_any(&mut self) -> &mut dyn Any {
        self
    }
}
