//! The substeps of a step, each solved from the end of the one before.

use std::sync::Arc;

use super::{History, Shortcut};
use crate::arithmetic::Number;
use crate::coefficients::links::Link;
use crate::methods::generating::{Generating, Generator};
use crate::solvers::jacobian::Jacobian;
use crate::stepping::{Memory, Problem, Step};
use crate::system::field::{Code, Loop, Own, SHORT, in_registers};
use crate::system::spans::each;
use crate::system::{Interval, Model};

/// Each substep keeps its own starting guess while they all fit in this many numbers.
const LARGEST_HISTORY: usize = 1 << 21;

/// The substeps of a scheme, in each lane of `W` with a λ of its own.
#[derive(Clone)]
pub struct Substeps<W: Number> {
    own: Own<Self>,
    generating: Generating<W>,
    links: Arc<[Link]>,
    /// The generator's outputs: a row for each substep, or one for all.
    pub history: History<W>,
    /// The quicker way, which is tried first and has the history of the run.
    shortcut: Option<Box<dyn Shortcut<W>>>,
    /// The points of a solve, and those that follow from them.
    points: [Vec<W>; 2],
    /// The outputs of a substep, and by how much those of the one before have missed their guess.
    outputs: Vec<W>,
    missed: Vec<W>,
}

impl<W: Number> Substeps<W> {
    /// These `links` of Scheme I.
    pub fn of_scheme_i(problem: &Problem, links: Arc<[Link]>) -> Self {
        Self::new(problem, Generator::SchemeI, links, &|| {
            problem.jacobian(None)
        })
    }

    #[inline(never)]
    pub fn new(
        problem: &Problem,
        generator: Generator<W>,
        links: Arc<[Link]>,
        jacobian: &dyn Fn() -> Box<dyn Jacobian>,
    ) -> Self {
        let (length, zeros) = (problem.space.length(), |length: usize| {
            vec![W::from(0.0); length]
        });
        let rows = if links.len() * length <= LARGEST_HISTORY {
            links.len()
        } else {
            1
        };
        let generating = Generating {
            model: problem.model(),
            generator,
            solver: problem.solver(length, jacobian),
        };
        // Each step behind a guess saves an iteration, or half of one where H is separable.
        let depth = match (W::WIDTH, generating.is_separable()) {
            (1, true) => 2,
            (1, false) | (_, true) => 4,
            (_, false) => 6,
        };
        Substeps {
            own: match generating.generator {
                Generator::Series(_) => Own(None),
                _ => Own::of(problem.system()),
            },
            generating,
            history: History::new(rows * length, depth),
            shortcut: None,
            points: [zeros(length), zeros(length)],
            outputs: zeros(length),
            missed: zeros(length),
            links,
        }
    }

    pub fn with(self, shortcut: Option<Box<dyn Shortcut<W>>>) -> Self {
        Substeps { shortcut, ..self }
    }

    /// Makes a guess for a step of size `h`, by a polynomial through the last steps.
    #[inline(always)]
    pub fn extrapolate(&mut self, h: f64) {
        match &mut self.shortcut {
            Some(shortcut) => shortcut.extrapolate(h),
            None => _ = self.history.extrapolate(h),
        }
    }

    /// Whether a loop of the system's own can take them.
    pub fn suits_own_loop(&self) -> bool {
        self.shortcut.is_none() && !matches!(self.generating.generator, Generator::Series(_))
    }

    pub fn model(&self) -> &Model<W> {
        &self.generating.model
    }

    /// Takes `guess(k)` for output k of its history. That is worked out with the instructions of `V`.
    #[inline(always)]
    pub fn take_guess<V: Number>(&mut self, guess: impl Fn(usize) -> W + Copy + Sync) {
        let (n, is_half) = (
            self.generating.model.n(),
            self.generating.is_separable() && self.shortcut.is_some(),
        );
        let (mut first, latest) = (0, &mut self.history.latest);
        while first < latest.len() {
            let row = &mut latest[first..][..if is_half { n } else { 2 * n }];
            crate::system::spans::assign::<V, _>(
                row,
                #[inline(always)]
                move |i, _| guess(first + i),
            );
            first += 2 * n;
        }
        if let Some(shortcut) = &mut self.shortcut {
            shortcut.guess(&self.history.latest);
        }
    }

    /// Takes all substeps. Those that are adjoint have `lambdas[1]`, the rest `lambdas[0]`.
    #[inline(always)]
    pub fn by_fixed_point(&mut self, lambdas: &[W; 2], mut step: Step<'_, W>) {
        if !self.by_shortcut(lambdas, &mut step) {
            self.call((lambdas, step));
        }
    }

    #[inline(always)]
    fn in_turn<C: Code>(
        &mut self,
        (code, is_flow): (C, bool),
        lambdas: [W; 2],
        mut step: Step<'_, W>,
    ) {
        let length = 2 * self.generating.model.with(code).n();
        let (whole, [points, next]) = (step.time, &mut self.points);
        let stride = if self.history.latest.len() > length {
            length
        } else {
            0
        };
        let (points, next) = (&mut points[..length], &mut next[..length]);
        let (outputs, missed) = (&mut self.outputs[..length], &mut self.missed[..length]);
        let carries_misses = self.links.len() > 2 && stride > 0;
        in_registers!(
            C::KNOWN.is_some(),
            2 * SHORT,
            [outputs, missed, points, next],
            [],
            {
                for (k, link) in self.links.iter().enumerate() {
                    let ((lambda, substep), kept) = (
                        substep(link, lambdas, whole, &mut step),
                        &mut self.history.latest[k * stride..][..length],
                    );
                    // What the guess of one substep has missed, that of the next misses too.
                    let (guess, last) =
                        (&*kept, Some(&*missed).filter(|_| carries_misses && k > 0));
                    each!(
                        outputs[i] = if let Some(last) = last {
                            guess[i] + last[i]
                        } else {
                            guess[i]
                        }
                    );
                    self.generating.by_fixed_point(
                        (code, is_flow),
                        (lambda, whole),
                        substep,
                        [outputs, points, next],
                    );
                    let solution = &*outputs;
                    each!(missed[i] = solution[i] - guess[i]);
                    each!(kept[i] = solution[i]);
                }
            }
        );
    }

    /// Whether the shortcut has solved the step.
    #[inline(always)]
    fn by_shortcut(&mut self, lambdas: &[W; 2], step: &mut Step<'_, W>) -> bool {
        let (Some(shortcut), fault) = (&mut self.shortcut, step.work.fault) else {
            return false;
        };
        let own = Step::new(step.time, step.z, step.delta, step.work);
        let is_solved = shortcut.solve(lambdas, own, &mut self.history.latest);
        if !is_solved {
            shortcut.forget();
            self.history.latest.fill(0.0.into());
            step.work.fault = fault;
        }
        is_solved
    }

    /// The same by Newton's method.
    pub fn by_newton(&mut self, lambdas: &[W; 2], mut step: Step<'_, W>) {
        let (whole, [points, next]) = (step.time, &mut self.points);
        for link in self.links.iter() {
            let (lambda, substep) = substep(link, *lambdas, whole, &mut step);
            self.generating
                .by_newton((lambda, whole), substep, [&mut self.outputs, points, next]);
        }
        self.forget();
    }

    pub fn forget(&mut self) {
        match &mut self.shortcut {
            Some(shortcut) => shortcut.forget(),
            None => self.history.forget(),
        }
    }

    pub fn remember(&mut self, memory: &mut Memory<'_>) {
        match &mut self.shortcut {
            Some(shortcut) => shortcut.remember(memory),
            None => self.history.remember(memory),
        }
    }
}

impl<W: Number> Loop for Substeps<W> {
    type Number = W;
    type Input<'a> = (&'a [W; 2], Step<'a, W>);
    type Output = ();

    #[inline(always)]
    fn run<C: Code>(&mut self, code: C, (&lambdas, step): Self::Input<'_>) {
        let is_flow = self.generating.is_flow();
        if const { C::KNOWN.is_none() } {
            self.in_turn((code, is_flow), lambdas, step);
        } else if const { C::CLOSED_FORMS } && !is_flow {
            self.in_turn((code, false), lambdas, step);
        } else {
            self.in_turn((code, true), lambdas, step);
        }
    }

    #[inline(always)]
    fn own(&mut self) -> &mut Own<Self> {
        &mut self.own
    }
}

/// The λ and the substep of `link`, which is the next in `rest`, what is left of the step `whole`.
#[inline(always)]
fn substep<'a, W: Number>(
    link: &Link,
    lambdas: [W; 2],
    whole: Interval,
    rest: &'a mut Step<'_, W>,
) -> (W, Step<'a, W>) {
    let (t, h) = (rest.time.t, link.weight * whole.h);
    rest.time.t += h;
    (
        lambdas[usize::from(link.adjoint)],
        Step::new(Interval { t, h }, rest.z, rest.delta, rest.work),
    )
}
