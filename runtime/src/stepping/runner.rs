//! The stepping loop: compensated summation of a method's increments.

use super::guard::Guard;
use super::{Grid, Memory, Method, Options, Setup, Stepper};
use crate::arithmetic::{Number, Real};
use crate::solvers::implicit::Solver;
use crate::solvers::lambda::Tuning;
use crate::solvers::statistics::{Fault, Statistics, Work};
use crate::system::model::outlined;
use crate::system::shape::{Shape, Vector};

struct Runner<T: Number, M: Method<T>> {
    method: M,
    options: Options,
    z: Vector<M::Shape, T>,
    /// What rounding has kept out of `z`.
    carry: Vector<M::Shape, T>,
    /// The carry plus the increment of the step in progress.
    delta: Vector<M::Shape, T>,
    /// Increments of p and of q up to these sizes need no inspection.
    records: [T::Value; 2],
    /// One for each lane in use.
    guards: Vec<Guard>,
    alert: bool,
    /// Whether the method is known to remember nothing of earlier steps.
    cold: bool,
    /// Room for two plain vectors.
    scratch: Vec<f64>,
    work: Work,
}

/// Wraps `method` as a stepper.
pub fn stepper<T: Number, M: Method<T>>(setup: &Setup, method: M) -> Box<dyn Stepper> {
    let (n, options) = (setup.n, setup.options);
    let vector = || M::Shape::filled(n, T::from(0.0));
    Box::new(Runner {
        method,
        options,
        z: vector(),
        carry: vector(),
        delta: vector(),
        records: [(-1.0).into(); 2],
        guards: setup
            .fields
            .iter()
            .map(|field| Guard::new(field.clone(), options.energy_guard))
            .collect(),
        alert: true,
        cold: true,
        scratch: vec![0.0; 4 * n],
        work: Work::default(),
    })
}

/// Σ |Δp| and Σ |Δq|.
#[inline(always)]
fn sizes<T: Number>(delta: &[T]) -> [T::Value; 2] {
    let n = delta.len() / 2;
    let mut sizes = [T::Value::from(-0.0); 2];
    for i in 0..n {
        sizes[0] += delta[i].part(0).abs();
        sizes[1] += delta[n + i].part(0).abs();
    }
    sizes
}

/// Adds `delta` to `z`, and keeps in `carry` what does not fit.
#[inline(always)]
fn commit<T: Number>(z: &mut [T], carry: &mut [T], delta: &[T]) {
    for ((z, carry), &delta) in z.iter_mut().zip(carry).zip(delta) {
        let sum = *z + delta;
        *carry = delta - (sum - *z);
        *z = sum;
    }
}

impl<T: Number, M: Method<T>> Runner<T, M> {
    /// Steps towards `to` with fixed-point solves. Stops early before committing a step that needs
    /// attention, and returns the grid point reached.
    #[inline(always)]
    fn cruise(&mut self, grid: Grid, mut index: i64, to: i64) -> i64 {
        let direction = (to - index).signum();
        let h = grid.h * direction as f64;
        let (mut z, mut carry, mut delta) = (
            M::Shape::take(&mut self.z),
            M::Shape::take(&mut self.carry),
            M::Shape::take(&mut self.delta),
        );
        // Lanes that have failed or are not in use do not call for attention.
        let ignored = if T::LANES > 1 {
            T::bits(!z.as_ref()[0].eq(z.as_ref()[0])) | u64::MAX << self.guards.len()
        } else {
            0
        };
        while index != to {
            delta.as_mut().copy_from_slice(carry.as_ref());
            if M::IMPLICIT {
                self.work.fault = None;
            }
            self.method.increment::<false>(
                grid.time(index),
                h,
                z.as_ref(),
                delta.as_mut(),
                &mut self.work,
            );
            if self.alert || self.beyond_records(sizes(delta.as_ref())) & !ignored != 0 {
                break;
            }
            commit(z.as_mut(), carry.as_mut(), delta.as_ref());
            (index, self.cold) = (index + direction, false);
        }
        // Left to store these side by side, the compiler keeps p and q in one register all through the
        // loop. Taking that apart again makes an explicit step a quarter slower.
        if const { M::Shape::SMALL && T::LANES == 1 } && z.as_ref().len() <= 8 {
            for vector in [&mut z, &mut carry, &mut delta] {
                vector
                    .as_mut()
                    .iter_mut()
                    .for_each(|x| *x = std::hint::black_box(*x));
            }
        }
        (self.z, self.carry, self.delta) = (z, carry, delta);
        index
    }

    /// The lanes whose increments set a record, or are not finite.
    #[inline(always)]
    fn beyond_records(&self, [p, q]: [T::Value; 2]) -> u64 {
        T::bits(!(p.le(self.records[0]) & q.le(self.records[1])))
    }

    /// Whether the solve of a single orbit's step has failed.
    fn unsolved(&self) -> bool {
        M::IMPLICIT && T::LANES == 1 && self.delta.as_ref()[0].slot(0, 0).is_nan()
    }

    fn forget(&mut self) {
        self.method.forget();
        self.cold = true;
    }

    /// Finishes a step that cruising has left in `delta`, or has not tried: solves it by Newton's
    /// method if need be, has it inspected, and commits it.
    #[inline(always)]
    fn attend(&mut self, t: f64, h: f64) -> Result<(), Fault> {
        self.cold = false;
        if const { M::IMPLICIT && T::LANES == 1 }
            && (self.options.solver == Solver::Newton
                || (self.options.solver == Solver::Auto && self.unsolved()))
        {
            self.forget();
            self.work.fault = None;
            self.delta.as_mut().copy_from_slice(self.carry.as_ref());
            self.method.increment::<true>(
                t,
                h,
                self.z.as_ref(),
                self.delta.as_mut(),
                &mut self.work,
            );
        }
        let sizes = sizes(self.delta.as_ref());
        self.inspect(self.beyond_records(sizes), t + h, sizes[0] + sizes[1])?;
        for (best, size) in self.records.iter_mut().zip(sizes) {
            *best = Real::select(size.le(*best), *best, size + size);
        }
        commit(self.z.as_mut(), self.carry.as_mut(), self.delta.as_ref());
        Ok(())
    }

    /// Shows the state after the step to the guards of the lanes that ask for it.
    #[inline(never)]
    fn inspect(&mut self, records: u64, t: f64, size: T::Value) -> Result<(), Fault> {
        let (z, delta) = (self.z.as_ref(), self.delta.as_mut());
        let (state, scratch) = self.scratch.split_at_mut(z.len());
        self.alert = false;
        for (lane, guard) in self.guards.iter_mut().enumerate() {
            let record = records >> lane & 1 == 1;
            if !record && !guard.is_alert() {
                continue;
            }
            for (i, x) in state.iter_mut().enumerate() {
                *x = z[i].slot(lane, 0) + delta[i].slot(lane, 0);
            }
            let verdict = if size.slot(lane, 0).is_finite() {
                guard.inspect(record, t, state, scratch)
            } else {
                Err(self.work.fault.unwrap_or(Fault::Singularity))
            };
            match verdict {
                Ok(()) => self.alert |= guard.is_alert(),
                Err(fault) if T::LANES == 1 => {
                    self.alert = true;
                    self.method.forget();
                    return Err(fault);
                }
                Err(_) => delta
                    .iter_mut()
                    .for_each(|delta| delta.set_slot(lane, 0, f64::NAN)),
            }
        }
        Ok(())
    }
}

impl<T: Number, M: Method<T>> Stepper for Runner<T, M> {
    fn advance(&mut self, grid: Grid, from: i64, to: i64) -> Result<(), (i64, Fault)> {
        let direction = (to - from).signum();
        let mut index = from;
        while index != to {
            if !M::IMPLICIT || self.options.solver != Solver::Newton {
                index = M::Widest::vectorized(
                    #[inline(always)]
                    || self.cruise(grid, index, to),
                );
                if index == to {
                    break;
                }
                // A guess extrapolated over a long step can be worse than none.
                if self.unsolved() && !self.cold {
                    self.forget();
                    continue;
                }
            }
            let (t, h) = (grid.time(index), grid.h * direction as f64);
            outlined::<M::Widest, _>(
                #[inline(always)]
                || self.attend(t, h),
            )
            .map_err(|fault| (index, fault))?;
            index += direction;
        }
        Ok(())
    }

    fn read(&self, lane: usize, part: usize, z: &mut [f64]) {
        z.iter_mut()
            .zip(self.z.as_ref())
            .for_each(|(out, z)| *out = z.slot(lane, part));
    }

    fn write(&mut self, lane: usize, part: usize, z: &[f64]) {
        for ((z, carry), &value) in self.z.as_mut().iter_mut().zip(self.carry.as_mut()).zip(z) {
            z.set_slot(lane, part, value);
            carry.set_slot(lane, part, 0.0);
        }
        self.method.forget();
    }

    fn begin(&mut self, t: f64, h: f64) {
        let z = self.z.as_ref();
        let (state, scratch) = self.scratch.split_at_mut(z.len());
        for (lane, guard) in self.guards.iter_mut().enumerate() {
            state
                .iter_mut()
                .zip(z)
                .for_each(|(out, z)| *out = z.slot(lane, 0));
            guard.begin(t, h, state, scratch);
        }
        self.method.begin(t, z);
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.cold = false;
        memory.numbers(self.z.as_mut());
        memory.numbers(self.carry.as_mut());
        memory.count(&mut self.work.statistics.second_parameter_steps);
        memory.count(&mut self.work.statistics.missed_steps);
        self.method.remember(memory);
    }

    fn statistics(&self) -> Statistics {
        self.work.statistics
    }

    fn set_statistics(&mut self, statistics: Statistics) {
        self.work.statistics = statistics;
    }

    fn tuning(&self) -> Option<Tuning> {
        self.method.tuning()
    }
}
