//! Steps that choose their own size.
//!
//! A [`Collocator`] solves the equations of a step. The [`Controller`] sees
//! only plain numbers. It holds the last step as a [`Cell`], and has [`trials`] find the next, which must pass
//! the [`checks`]. In an ensemble, most steps of a run are taken in [`lanes`] instead.

mod cell;
mod checks;
mod edges;
mod ends;
mod estimate;
mod first;
mod lanes;
mod noise;
mod probe;
mod sizes;
mod trials;

use std::sync::Arc;

pub use cell::{Cell, Dimensions};
pub use checks::NEAR_OVERFLOW;
use dyn_clone::{DynClone, clone_trait_object};
use ends::Ends;
use estimate::Estimator;
pub use estimate::Series;
pub use first::first_step;
pub use lanes::{AdaptiveLanes, LaneSteps, Round, Verdict};
use sizes::Sizes;
pub use sizes::most_iterations;

use super::{Grid, Memory, Problem, Stepper, Stretch};
use crate::arithmetic::{Row, Sharp};
use crate::coefficients::adaptive::STAGES;
use crate::safeguards::Fault;
use crate::solvers::Work;
use crate::switches::{Path, Rest, Rests, Timetable};
use crate::system::{Interval, System};

/// How a step follows the last that was solved, from which its guess comes.
#[derive(Clone, Copy)]
pub enum Sequel {
    /// It starts at the end of that, and is longer by this many rungs.
    Rungs(i32),
    Stretch(Stretch),
    Unrelated,
}

/// Gauss collocation for one system.
pub trait Collocator: DynClone + Send + Sync {
    /// Solves the step in `cell` for its `delta`, which is NaN if that fails. It writes
    /// the Legendre `spectrum` of each component that is judged or searched.
    fn solve(
        &mut self,
        sequel: Sequel,
        cell: &mut Cell,
        spectrum: &mut [[f64; STAGES]],
        work: &mut Work,
    );

    /// Solves the same step with twice the stages, for a `finer` delta.
    fn solve_finely(&mut self, cell: &Cell, finer: &mut [f64], work: &mut Work);

    /// Makes the polynomial for output of the step in `cell`, which it has solved.
    fn fit(&mut self, cell: &Cell, work: &mut Work);

    /// The point at the share `x` of the step, on that polynomial.
    fn interpolate(&self, x: f64, z: &mut [f64]);

    /// Whether the argument of a sharp function leaps among eight `points`, which lie at these `shares` of the step `time`.
    /// It may look at `only` one kind.
    fn leaps_among(
        &mut self,
        time: Interval,
        shares: &Row,
        points: &[Row],
        only: Option<Sharp>,
    ) -> bool;

    /// Keeps the orbit on these kinks from now on.
    fn hold(&mut self, rests: &Arc<[Rest]>);

    /// Exchanges the increments of the last solution with these, which are laid out as the spectrum is.
    fn swap_solution(&mut self, rows: &mut [[f64; STAGES]]);

    /// Saves or restores the last solution.
    fn remember(&mut self, memory: &mut Memory<'_>);
}

clone_trait_object!(Collocator);

/// An adaptive stepper.
#[derive(Clone)]
pub struct Controller {
    collocator: Box<dyn Collocator>,
    layout: Dimensions,
    system: Arc<System>,
    pub cell: Cell,
    /// Whether the collocator has the polynomial of the cell.
    is_refined: bool,
    /// What a tangent vector gains at the end of the cell, if that lies on a switch.
    saltation: Option<Vec<f64>>,
    estimator: Estimator,
    sizes: Sizes,
    timetable: Option<Timetable>,
    path: Option<Path>,
    rests: Rests,
    /// For a system with cusps.
    ends: Option<Ends>,
    /// Whether the cell may start on a switch.
    is_from_switch: bool,
    /// Whether H can end where its force does not show it.
    is_fenced: bool,
    start: Vec<f64>,
    scratch: Vec<f64>,
    work: Work,
}

impl Controller {
    pub fn boxed(
        problem: &Problem,
        collocator: Box<dyn Collocator>,
        layout: Dimensions,
    ) -> Box<dyn Stepper> {
        let (system, space, options) = (problem.system(), problem.space, problem.options);
        let (structure, length) = (system.structure(), layout.length());
        Box::new(Controller {
            collocator,
            layout,
            system: Arc::clone(system),
            cell: Cell::new(length),
            is_refined: false,
            saltation: None,
            estimator: Estimator::new(length, options.step_tolerance()),
            sizes: Sizes::new(options, layout.is_nystrom()),
            timetable: Timetable::new(system),
            path: structure.state_switches.then(|| Path::new(system)),
            rests: Rests::default(),
            ends: structure.cusps.then(|| Ends::new(space.length())),
            is_from_switch: false,
            is_fenced: structure.bounded || system.has_walls(),
            start: vec![0.0; space.length()],
            scratch: vec![0.0; length],
            work: Work::default(),
        })
    }

    /// A copy of its collocator, and the vectors that this works on.
    pub fn collocator(&self) -> (Box<dyn Collocator>, Dimensions) {
        (self.collocator.clone(), self.layout)
    }

    /// The step that it will try next.
    pub fn next_step(&self) -> f64 {
        self.sizes.next
    }

    /// The point at `offset` from the start of the cell. Only one inside it needs the polynomial.
    #[inline(always)]
    pub fn point(&mut self, offset: f64, z: &mut [f64]) {
        let cell = &self.cell;
        if offset == cell.h {
            self.read(z);
        } else if offset == 0.0 {
            z.copy_from_slice(&cell.z);
        } else {
            if !std::mem::replace(&mut self.is_refined, true) {
                self.collocator.fit(cell, &mut self.work);
            }
            self.collocator.interpolate(offset / cell.h, z);
        }
    }

    /// Adds the saltation to the tangent vector in `z`.
    #[inline]
    fn salt(saltation: &Option<Vec<f64>>, z: &mut [f64]) {
        if let Some(gains) = saltation {
            (z.iter_mut().rev().zip(gains.iter().rev())).for_each(|(z, gain)| *z += gain);
        }
    }
}

/// Its grid is its own: only the number of steps and their direction are taken from one that it is given.
impl Stepper for Controller {
    fn advance(&mut self, grid: Grid, from: i64, to: i64) -> Result<(), (i64, Fault)> {
        let direction = (to - from).signum();
        (0..(to - from).abs()).try_for_each(|k| {
            (self.take((grid.h * direction as f64).signum()))
                .map_err(|fault| (from + k * direction, fault))
        })
    }

    #[inline]
    fn read(&self, z: &mut [f64]) {
        for ((z, start), delta) in z.iter_mut().zip(&self.cell.z).zip(&self.cell.delta) {
            *z = start + delta;
        }
        Self::salt(&self.saltation, z);
    }

    fn write(&mut self, next: Interval, z: &[f64]) {
        self.cell.z.copy_from_slice(z);
        self.cell.carry.fill(0.0);
        self.cell.start = next.t.into();
        self.cell.empty();
        self.saltation = None;
        self.estimator.noise.forget();
        self.sizes.begin(next.h);
        self.find_rests_anew(next);
    }

    fn carry(&self, index: usize) -> f64 {
        self.cell.carry[index]
    }

    fn begin(&mut self, first: Interval, starts: &[f64], _: Option<f64>) {
        self.write(first, starts);
        self.start
            .copy_from_slice(&starts[..self.layout.space.length()]);
    }

    fn starts(&self) -> &[f64] {
        &self.start
    }

    /// The state is that at the start of the cell.
    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.numbers(&mut self.cell.z);
        memory.numbers(&mut self.cell.carry);
        self.cell.remember(memory);
        self.sizes.remember(memory);
        self.estimator.noise.remember(memory);
        self.collocator.remember(memory);
        self.ends.iter_mut().for_each(Ends::forget);
        self.is_refined = false;
        self.find_rests_anew(self.cell.interval());
    }

    fn read_at(&mut self, t: f64, z: &mut [f64]) -> Option<f64> {
        self.cell.locate(t).inspect(|&offset| self.point(offset, z))
    }

    fn adaptive(&mut self) -> Option<&mut Controller> {
        Some(self)
    }

    fn work(&self) -> &Work {
        &self.work
    }

    fn work_mut(&mut self) -> &mut Work {
        &mut self.work
    }
}
