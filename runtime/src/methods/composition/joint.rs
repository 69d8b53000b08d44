//! All substeps of Scheme I solved at once, as the [`Triangular`] equations of one step.

use std::marker::PhantomData;

use super::triangular::{Pack, Triangular, free_blocks};
use super::{History, Shortcut};
use crate::arithmetic::{Number, Real};
use crate::coefficients::links::Link;
use crate::solvers::{Grouping, Implicit, Pace, Points, Sweep};
use crate::stepping::{Memory, Options, Step};
use crate::system::model::outline;
use crate::system::shape::Vector;
use crate::system::{Kernels, Model, Shape, Space};

/// Fewer substeps are quicker in turn.
const FEWEST: usize = 6;
/// So are more, which only recursions of high order have. Their steps to and fro slow a joint iteration down.
const MOST: usize = 512;
/// And so are those that hold more numbers than this, and leave the cache.
const LARGEST: usize = 1 << 15;
/// A step that needs more iterations is too long to gain by it.
const MOST_ITERATIONS: u32 = 40;
/// The steps behind a guess.
const DEPTH: usize = 6;

#[derive(Clone)]
struct Joint<K: Kernels, W: Number, G> {
    model: Model<K, W::Parameter>,
    links: usize,
    packs: Vec<Pack<W>>,
    /// The step and the λ for which they are laid out.
    laid_out: (f64, [W; 2]),
    solver: Implicit<W>,
    /// The free blocks of the outputs, and the other.
    history: History<W>,
    velocities: Vec<W>,
    pace: Pace,
    points: [Vec<W>; 2],
    scratch: [Vector<K::Shape, W>; 2],
    grouping: PhantomData<G>,
}

/// The joint solver of these substeps, if they gain by one.
pub fn solver<K: Kernels, W: Number, G: Grouping<W>>(
    model: Model<K, W::Parameter>,
    links: &[Link],
    options: Options,
) -> Option<Box<dyn Shortcut<G::Start>>> {
    let packs = links.len().div_ceil(G::TOGETHER);
    let (space, block) = (model.space(), packs * model.n());
    let length = free_blocks::<K>() * block;
    if !(FEWEST..=MOST).contains(&links.len()) || length * W::LANES > LARGEST {
        return None;
    }
    let limit = options.max_iterations.min(MOST_ITERATIONS);
    Some(Box::new(Joint::<K, W, G> {
        model,
        links: links.len(),
        packs: Pack::all(links, G::TOGETHER),
        laid_out: (f64::NAN, [0.0.into(); 2]),
        solver: Implicit::new(limit, options.tolerance.unwrap_or(0.0)).with_fallback(),
        history: History::new(length, DEPTH),
        pace: Pace::default(),
        points: [(); 2].map(|()| vec![W::from(0.0); length]),
        velocities: vec![W::from(0.0); Space::BLOCKS * block - length],
        scratch: [(); 2].map(|()| K::Shape::filled(space, W::from(0.0))),
        grouping: PhantomData,
    }))
}

impl<K: Kernels, W: Number, G: Grouping<W>> Joint<K, W, G> {
    /// Calls `visit(own, item, k)` for each output, where k is its place outside.
    #[inline(always)]
    fn for_each_output(&mut self, mut visit: impl FnMut(&mut W, usize, usize)) {
        let (n, packs) = (self.model.n(), self.packs.len());
        for (block, rows) in self.history.latest.chunks_exact_mut(packs * n).enumerate() {
            for (pack, row) in rows.chunks_exact_mut(n).enumerate() {
                for item in 0..G::TOGETHER {
                    let link = (item * packs + pack).min(self.links - 1);
                    for (i, own) in row.iter_mut().enumerate() {
                        visit(own, item, (link * Space::BLOCKS + block) * n + i);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn lay_out(&mut self, h: f64, lambdas: [W; 2]) {
        let (step, old) = std::mem::replace(&mut self.laid_out, (h, lambdas));
        let differ = !(old[0].eq(lambdas[0]) & old[1].eq(lambdas[1]));
        if step != h || W::bits(differ) != 0 || W::PARTS > 1 {
            for pack in &mut self.packs {
                pack.lay_out(lambdas, h);
            }
        }
    }

    #[inline(always)]
    fn iterate(&mut self, step: Step<'_, G::Start>) -> bool {
        let (n, packs, [a, b]) = (self.model.n(), &self.packs[..], &mut self.scratch);
        let (mut totals, mut scratch) = (K::Shape::take(a), K::Shape::take(b));
        let start = &step.z[(Space::BLOCKS - free_blocks::<K>()) * n..Space::BLOCKS * n];
        let [points, next] = &mut self.points;
        let length = packs.len() * start.len();
        let (points, next) = (&mut points[..length], &mut next[..length]);
        let (all_v, rest) = self.history.latest.split_at_mut(packs.len() * n);
        let all_u = if K::STRUCTURE.separable {
            &mut self.velocities
        } else {
            rest
        };
        let all_u = &mut all_u[..all_v.len()];
        let mut equation = Triangular::<K, W, G> {
            model: &self.model,
            packs,
            time: step.time,
            z: step.z,
            carry: step.delta,
            outputs: [all_v, all_u],
            totals: totals.as_mut(),
            scratch: scratch.as_mut(),
        };
        equation.add_up();
        equation.follow(points);
        let layout = Points::<W, G> {
            start,
            width: n,
            packs: packs.len(),
            stages: self.links * W::WIDTH / G::TOGETHER,
        };
        (self.solver).fixed_point(&mut equation, layout, [points, next], step.work);

        let mut size = W::Value::from(0.0);
        for total in totals.as_ref() {
            size += total.part(0).abs();
        }
        let is_solved = W::bits(!size.lt(f64::INFINITY.into())) == 0;
        if is_solved {
            for (delta, &total) in step.delta.iter_mut().zip(totals.as_ref()) {
                *delta += G::merge(total);
            }
        }
        K::Shape::release(a, totals);
        K::Shape::release(b, scratch);
        is_solved
    }
}

impl<K: Kernels, W: Number, G: Grouping<W>> Shortcut<G::Start> for Joint<K, W, G> {
    fn extrapolate(&mut self, h: f64) {
        if !outline!(W, self.history.extrapolate::<K::Shape, { DEPTH - 1 }>(h)) {
            self.pace = Pace::default();
        }
    }

    fn guess(&mut self, outputs: &[G::Start]) {
        self.pace = Pace::default();
        self.for_each_output(|own, item, k| G::set(own, item, outputs[k]));
    }

    fn solve(
        &mut self,
        lambdas: [G::Start; 2],
        step: Step<'_, G::Start>,
        outputs: &mut [G::Start],
    ) -> bool {
        let (time, mut pace) = (step.time, self.pace);
        let is_solved = pace.keep(step.work, |work| {
            outline!(W, {
                self.lay_out(time.h, [G::start(lambdas[0]), G::start(lambdas[1])]);
                let is_solved = self.iterate(Step::new(time, step.z, step.delta, work));
                if const { G::TRIALS } {
                    self.for_each_output(
                        #[inline(always)]
                        |own, _, k| outputs[k] = G::merge(*own),
                    );
                }
                is_solved
            })
        });
        self.pace = pace;
        // One of these iterations is one for each substep.
        step.work.statistics.iterations += pace.iterations * (self.links as u64 - 1);
        is_solved
    }

    fn forget(&mut self) {
        self.history.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.count(&mut self.pace.iterations);
        self.history.remember(memory);
    }
}
