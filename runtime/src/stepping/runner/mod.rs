//! The stepping loop: compensated summation of a method's increments.
//!
//! Most steps [`cruise`](Runner::cruise) in one loop. It stops before a step that has failed or that the guard wants to see.
//! Such a step goes through [`attempts`] and the [`Guards`].

mod lanes;

use std::sync::Arc;

use super::attempts::{self, Attempts};
use super::cruise::{Cruise, beyond};
use super::passes::{self, Sizes};
use super::{Bulk, Grid, Memory, Method, Options, Problem, Step, Stepper, WithLanes};
use crate::arithmetic::{Number, Real};
use crate::safeguards::{Domain, Energy, Fault, Guards};
use crate::solvers::{Iteration, Solver, Work};
use crate::system::model::outline;
use crate::system::spans::each;
use crate::system::{Interval, Space, System};

/// From this length of z on, copies of it cost a run more than its calls do.
const BULKY: usize = 128;

#[derive(Clone)]
struct Runner<W: Number> {
    method: Box<dyn Method<W>>,
    is_implicit: bool,
    domain: Domain<W>,
    system: Arc<System>,
    space: Space,
    options: Options,
    /// The lanes that are in use.
    members: usize,
    z: Vec<W>,
    /// What rounding has kept out of `z`, plus the increment of a step in progress.
    delta: Vec<W>,
    /// The first alone, for an implicit method, which may try a step again. An explicit step that fails keeps `z` and drops the rest.
    carry: Vec<W>,
    /// Increments up to these sizes, in each block, need no inspection.
    records: Sizes<W>,
    guards: Guards,
    /// Whether the method may have a guess from earlier steps.
    guessed: bool,
    work: Work,
}

/// Wraps `method` as a stepper.
pub fn stepper<W: Number>(problem: &Problem, method: Box<dyn Method<W>>) -> Box<dyn Stepper> {
    let (space, is_implicit) = (problem.space, method.is_implicit());
    let zeros = |length: usize| vec![W::from(0.0); length];
    Box::new(Runner {
        guards: Guards::new(
            &problem.members,
            problem.options.energy_guard,
            method.has_energy(),
        ),
        method,
        is_implicit,
        domain: Domain::new(&problem.members),
        system: Arc::clone(problem.system()),
        space,
        options: problem.options,
        members: problem.members.len().clamp(1, W::LANES),
        z: zeros(space.length()),
        delta: zeros(space.length()),
        carry: zeros(if is_implicit { space.length() } else { 0 }),
        records: [(-1.0).into(); Space::BLOCKS],
        guessed: false,
        work: Work::default(),
    })
}

impl<W: Number> Runner<W> {
    /// Steps towards `to`, and returns the grid point reached. If that is not `to`, the next step is in
    /// `delta`. With `hold` that is so for the first.
    fn cruise(&mut self, grid: Grid, mut index: i64, to: i64, hold: bool) -> i64 {
        let (direction, watched) = (
            (to - index).signum(),
            outline!(W, self.guards.watched(self.z[0])),
        );
        let Runner {
            z,
            delta,
            carry,
            work,
            domain,
            ..
        } = self;
        let cruise = Cruise {
            grid,
            indices: [index, to],
            hold,
            z,
            delta,
            carry,
            work,
            domain,
            records: self.records,
            watched,
        };
        if let Some(reached) = self.method.cruise(cruise) {
            self.guessed |= reached != index;
            return reached;
        }
        outline!(W, {
            while index != to {
                let time = grid.interval(index, direction);
                self.method
                    .increment(Step::new(time, &self.z, &mut self.delta, &mut self.work));
                let outside = self.domain.crossed(time.end(), &self.z, &self.delta);
                if hold || (beyond::<W>(self.records, self.sizes()) | outside) & watched != 0 {
                    self.method.complete(&mut self.delta);
                    break;
                }
                (index, self.guessed) = (index + direction, true);
                self.commit(index != to);
            }
            index
        })
    }

    /// Adds the step in `delta` to `z`. The run `goes_on` at once with a step of the same size, or may not.
    #[inline(always)]
    fn commit(&mut self, goes_on: bool) {
        match self.is_implicit {
            true => passes::commit_with_copy(&mut self.z, &mut self.delta, &mut self.carry),
            false => self.method.commit(&mut self.z, &mut self.delta, goes_on),
        }
    }

    /// Takes back the step in `delta`.
    #[inline(never)]
    fn drop_step(&mut self) {
        let (delta, carry) = (&mut self.delta, &self.carry[..]);
        each!(delta[i] = carry.get(i).copied().unwrap_or(0.0.into()));
    }

    /// The sizes of the last increment.
    #[inline(always)]
    fn sizes(&self) -> Sizes<W> {
        if !self.is_implicit
            && let Some(sizes) = self.method.sizes()
        {
            return sizes;
        }
        passes::sizes(self.space, &self.delta)
    }

    /// Whether the step in `delta` is solved, for a single orbit.
    fn outcome(&mut self) -> Result<(), Fault> {
        let fault = self.work.fault.take().unwrap_or(Fault::NotFinite(None));
        let is_solved = !self.delta[0].plain().is_nan();
        is_solved.then_some(()).ok_or(fault)
    }

    /// Finishes a step that cruising has left in `delta`, or has not `tried`.
    fn attend(&mut self, time: Interval, tried: bool) -> Result<(), Fault> {
        if const { W::LANES == 1 } && self.is_implicit {
            let first = tried.then(|| (std::mem::replace(&mut self.guessed, true), self.outcome()));
            let solver = self.options.solver;
            attempts::solve(self, solver, time, first)?;
        }
        outline!(W, {
            let (sizes, action) = (
                self.sizes(),
                passes::action(self.space, &self.z, &self.delta),
            );
            let lanes = [
                beyond::<W>(self.records, sizes),
                self.domain.crossed(time.end(), &self.z, &self.delta),
            ];
            let (energies, method) = (
                self.domain.energies(time.end(), &self.z, &self.delta),
                &self.method,
            );
            let energy = |end, z: &[W], delta: &[W]| method.energy(end, time, z, delta);
            let energy: Energy<W> = if method.has_energy() {
                Some(&energy)
            } else {
                None
            };
            let known = ([action, sizes[0]], energies, energy);
            (self.guards).inspect(time, (&self.z, &mut self.delta), known, lanes)?;
            for (best, size) in self.records.iter_mut().zip(sizes) {
                // The first step sets none: from beside a singularity, its record would hide the return there.
                let size = Real::select(best.lt(0.0.into()), 0.0.into(), size);
                *best = Real::select(size.le(*best), *best, size + size);
            }
            self.commit(false);
            Ok(())
        })
    }

    /// Brings the copy of the carry up to date.
    fn keep_carry(&mut self) {
        if self.is_implicit {
            self.carry.copy_from_slice(&self.delta);
        }
    }

    /// [`Stepper::begin`], but for the guards' copy of the `starts`.
    fn start_afresh(&mut self, first: Interval, starts: &[f64], energy: Option<f64>) {
        self.write(first, starts);
        self.records = [(-1.0).into(); Space::BLOCKS];
        self.guards.begin(first, energy);
        self.method.begin(first.t, &self.z);
    }

    fn forget(&mut self) {
        self.method.forget();
        self.guessed = false;
    }
}

impl<W: Number> Attempts for Runner<W> {
    fn attempt(&mut self, by: Iteration, time: Interval, noise: Option<f64>) -> Result<(), Fault> {
        self.forget();
        self.drop_step();
        self.work.noise = noise;
        let step = Step::new(time, &self.z, &mut self.delta, &mut self.work);
        match by {
            Iteration::Newton => self.method.increment_by_newton(step),
            Iteration::FixedPoint => self.method.increment(step),
        }
        (self.guessed, self.work.noise) = (by == Iteration::FixedPoint, None);
        self.outcome()
    }

    fn start(&self) -> (&System, Vec<f64>) {
        let mut z = vec![0.0; self.space.length()];
        self.read(&mut z);
        (&self.system, z)
    }
}

impl<W: Number> Stepper for Runner<W> {
    fn advance(&mut self, grid: Grid, mut index: i64, to: i64) -> Result<(), (i64, Fault)> {
        let (direction, options) = ((to - index).signum(), self.options);
        let cruises = !self.is_implicit || options.solver != Solver::Newton;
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
                self.drop_step();
                self.guards.alert = true;
                let limits = (options.max_iterations, options.solver != Solver::FixedPoint);
                let (system, z) = self.start();
                return Err((index, fault.explained(system, time, &z, limits)));
            }
            index += direction;
        }
        Ok(())
    }

    fn rehearse(&mut self, whole: Interval) -> bool {
        if W::LANES > 1 || !self.method.guesses_parts() || self.options.solver == Solver::Newton {
            return false;
        }
        self.method
            .increment(Step::new(whole, &self.z, &mut self.delta, &mut self.work));
        self.method.keep_whole_step();
        self.outcome().is_ok()
    }

    fn guess_part(&mut self, h: f64, ratio: f64) {
        self.method.guess_part(h, ratio);
    }

    fn read(&self, out: &mut [f64]) {
        for (k, out) in out.chunks_exact_mut(self.z.len()).enumerate() {
            let (lane, part) = if W::LANES == 1 {
                (0, k)
            } else {
                (k % self.members, k / self.members)
            };
            (out.iter_mut().zip(&self.z)).for_each(|(out, z)| *out = z.slot(lane, part));
        }
    }

    fn write(&mut self, next: Interval, values: &[f64]) {
        self.method.regrid(next.h);
        let length = self.z.len();
        for (lane, part) in (0..W::LANES * W::PARTS).map(|k| (k % W::LANES, k / W::LANES)) {
            // Spare lanes repeat the last member.
            let values =
                &values[(lane.min(self.members - 1) + part * self.members) * length..][..length];
            (self.z.iter_mut().zip(values)).for_each(|(z, &value)| z.set_slot(lane, part, value));
        }
        self.delta.fill(0.0.into());
        self.keep_carry();
        self.forget();
    }

    fn carry(&self, index: usize) -> f64 {
        self.delta[index].plain()
    }

    fn begin(&mut self, first: Interval, starts: &[f64], energy: Option<f64>) {
        self.guards.starts.clear();
        (self.guards.starts).extend(&starts[..self.members * self.z.len()]);
        self.start_afresh(first, starts, energy);
    }

    fn starts(&self) -> &[f64] {
        &self.guards.starts
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.guessed = true;
        memory.numbers(&mut self.z);
        memory.numbers(&mut self.delta);
        self.keep_carry();
        for count in self.work.counts_of_steps() {
            memory.count(count);
        }
        self.method.remember(memory);
    }

    fn lanes(&mut self) -> Option<&mut dyn WithLanes> {
        if const { W::LANES > 1 } {
            Some(self)
        } else {
            None
        }
    }

    fn bulk(&mut self) -> Option<&mut dyn Bulk> {
        if const { W::PLAIN } && self.z.len() >= BULKY && self.space.integrals().is_empty() {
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

impl<W: Number> Bulk for Runner<W> {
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
        let (own_p, own_q) = self.space.split(&self.z);
        for (out, own) in [(p, own_p), (q, own_q)] {
            (out[..own.len()].iter_mut().zip(own)).for_each(|(out, own)| *out = own.plain());
        }
    }
}
