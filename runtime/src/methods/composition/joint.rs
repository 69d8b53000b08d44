//! All substeps of Scheme I solved at once, as the [`Triangular`] equations of one step.

use std::marker::PhantomData;

use super::triangular::{Pack, Triangular};
use super::{History, Shortcut};
use crate::arithmetic::{Number, ROW, Real};
use crate::coefficients::links::Link;
use crate::solvers::{Grouping, Implicit, IterationCount, Points, Sweep};
use crate::stepping::{Memory, Problem, Step};
use crate::system::field::{Code, Loop, Own, SHORT, in_registers};
use crate::system::model::Times;
use crate::system::{Model, Space};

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
pub struct Joint<W: Number, G: Grouping<W>> {
    own: Own<Self>,
    model: Model<W>,
    links: usize,
    packs: Vec<Pack<W>>,
    /// The step and the λ for which they are laid out.
    laid_out: (f64, [W; 2]),
    solver: Implicit<W>,
    /// The free blocks of the outputs, and the other.
    history: History<W>,
    velocities: Vec<W>,
    iteration_count: IterationCount,
    points: [Vec<W>; 2],
    free_blocks: usize,
    times: Vec<Times<W>>,
    totals: Vec<W>,
    scratch: Vec<W>,
    grouping: PhantomData<G>,
}

/// Whether so many `substeps` gain by a joint solve, with this many of them `together` in a pack and `n` numbers in each free block.
pub fn pays(substeps: usize, together: usize, n: usize) -> bool {
    (FEWEST..=MOST).contains(&substeps) && substeps.div_ceil(together) * n * ROW <= LARGEST
}

/// The joint solver of these substeps.
pub fn solver<W: Number, G: Grouping<W>>(
    problem: &Problem,
    links: &[Link],
) -> Box<dyn Shortcut<G::Start>> {
    let (model, options, packs) = (
        problem.model::<W>(),
        problem.options,
        links.len().div_ceil(G::TOGETHER),
    );
    let (n, free_blocks) = (
        model.n(),
        Space::BLOCKS - usize::from(model.structure().separable),
    );
    let (block, length) = (packs * n, free_blocks * packs * n);
    let limit = options.max_iterations.min(MOST_ITERATIONS);
    Box::new(Joint::<W, G> {
        own: Own::of(problem.system()),
        model,
        links: links.len(),
        packs: Pack::all(links, G::TOGETHER),
        laid_out: (f64::NAN, [0.0.into(); 2]),
        solver: Implicit::new(limit, options.tolerance.unwrap_or(0.0)).with_fallback(),
        history: History::new(length, DEPTH),
        iteration_count: IterationCount::default(),
        points: [(); 2].map(|()| vec![W::from(0.0); length]),
        velocities: vec![W::from(0.0); Space::BLOCKS * block - length],
        free_blocks,
        times: vec![[W::from(0.0); 2]; packs],
        totals: vec![W::from(0.0); Space::BLOCKS * n],
        scratch: vec![W::from(0.0); n + block],
        grouping: PhantomData,
    })
}

impl<W: Number, G: Grouping<W>> Joint<W, G> {
    /// Calls `visit(own, item, k)` for each output, where k is its place outside.
    #[inline(always)]
    fn for_each_output(&mut self, n: usize, mut visit: impl FnMut(&mut W, usize, usize)) {
        let packs = self.packs.len();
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
        if step != h || W::bits(differ) != 0 {
            for pack in &mut self.packs {
                pack.lay_out(
                    lambdas,
                    h,
                    if self.free_blocks == 1 { -1.0 } else { 1.0 }.into(),
                );
            }
        }
    }

    #[inline(always)]
    fn iterate<C: Code>(&mut self, code: C, step: Step<'_, G::Start>) -> bool {
        let field = self.model.with(code);
        let (n, free_blocks) = (
            field.n(),
            Space::BLOCKS - usize::from(field.structure().separable),
        );
        let (packs, totals) = (&self.packs[..], &mut self.totals[..Space::BLOCKS * n]);
        if field.structure().time_dependent {
            for (times, pack) in self.times.iter_mut().zip(packs) {
                *times = field.time(step.time, pack.time(step.time));
            }
        }
        let start = &step.z[(Space::BLOCKS - free_blocks) * n..Space::BLOCKS * n];
        let [points, next] = &mut self.points;
        let length = packs.len() * start.len();
        let (points, next) = (&mut points[..length], &mut next[..length]);
        let (all_v, rest) = self.history.latest.split_at_mut(packs.len() * n);
        let all_u = if free_blocks == 1 {
            &mut self.velocities
        } else {
            rest
        };
        let all_u = &mut all_u[..all_v.len()];
        let (sums, momenta) = self.scratch.split_at_mut(n);
        let is_short = C::KNOWN.is_some();
        let momenta = &mut momenta[..if is_short { n } else { all_v.len() }];
        in_registers!(is_short, 2 * SHORT, [sums, totals, momenta], [], {
            let mut equation = Triangular::<W, G, C> {
                field,
                packs,
                n,
                free_blocks,
                times: &self.times[..packs.len()],
                z: step.z,
                carry: step.delta,
                outputs: [all_v, all_u],
                totals,
                sums,
                momenta,
            };
            equation.add_up(None);
            equation.follow(points);
            let layout = Points::<W, G> {
                start,
                width: n,
                packs: packs.len(),
                stages: self.links * W::WIDTH / G::TOGETHER,
            };
            (self.solver).fixed_point(&mut equation, layout, [points, next], step.work);

            let mut size = W::Value::from(0.0);
            for total in &*totals {
                size += total.part(0).abs();
            }
            let is_solved = W::bits(!size.lt(f64::INFINITY.into())) == 0;
            if is_solved {
                for (delta, &total) in step.delta.iter_mut().zip(&*totals) {
                    *delta += G::merge(total);
                }
            }
            is_solved
        })
    }
}

impl<W: Number, G: Grouping<W>> Loop for Joint<W, G> {
    type Number = W;
    /// See [`Shortcut::solve`].
    type Input<'a> = (&'a [G::Start; 2], Step<'a, G::Start>, &'a mut [G::Start]);
    type Output = bool;

    #[inline(always)]
    fn run<C: Code>(&mut self, code: C, (lambdas, step, outputs): Self::Input<'_>) -> bool {
        self.lay_out(step.time.h, [G::start(lambdas[0]), G::start(lambdas[1])]);
        let is_solved = self.iterate(code, step);
        if const { G::TRIALS } {
            self.for_each_output(
                self.model.with(code).n(),
                #[inline(always)]
                |own, _, k| outputs[k] = G::merge(*own),
            );
        }
        is_solved
    }

    #[inline(always)]
    fn own(&mut self) -> &mut Own<Self> {
        &mut self.own
    }
}

impl<W: Number, G: Grouping<W>> Shortcut<G::Start> for Joint<W, G> {
    fn extrapolate(&mut self, h: f64) {
        if !self.history.extrapolate(h) {
            self.iteration_count = IterationCount::default();
        }
    }

    fn guess(&mut self, outputs: &[G::Start]) {
        self.iteration_count = IterationCount::default();
        self.for_each_output(self.model.n(), |own, item, k| G::set(own, item, outputs[k]));
    }

    fn solve(
        &mut self,
        lambdas: &[G::Start; 2],
        step: Step<'_, G::Start>,
        outputs: &mut [G::Start],
    ) -> bool {
        let (time, mut iteration_count) = (step.time, self.iteration_count);
        let is_solved = iteration_count.keep(step.work, |work| {
            self.call((lambdas, Step::new(time, step.z, step.delta, work), outputs))
        });
        self.iteration_count = iteration_count;
        // One of these iterations is one for each substep.
        step.work.statistics.iterations += iteration_count.iterations * (self.links as u64 - 1);
        is_solved
    }

    fn forget(&mut self) {
        self.history.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.count(&mut self.iteration_count.iterations);
        self.history.remember(memory);
    }
}
