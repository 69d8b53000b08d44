//! The substeps of a step, each solved from the end of the one before.

use std::sync::Arc;

use super::{History, Shortcut};
use crate::arithmetic::Number;
use crate::coefficients::links::Link;
use crate::methods::generating::{Generating, Generator};
use crate::solvers::jacobian::Jacobian;
use crate::stepping::{Context, Memory, Step};
use crate::system::model::outline;
use crate::system::shape::Vector;
use crate::system::{Interval, Shape, Space, spans};

/// Each substep keeps its own starting guess while they all fit in this many numbers.
const LARGEST_HISTORY: usize = 1 << 21;

/// The substeps of a scheme, in each lane of `W` with a λ of its own.
#[derive(Clone)]
pub struct Substeps<W: Number, G: Generator<W>> {
    generating: Generating<W, G>,
    links: Arc<[Link]>,
    /// The generator's outputs: a row for each substep, or one for all.
    pub history: History<W>,
    /// The quicker way, which is tried first and has the history of the run.
    shortcut: Option<Box<dyn Shortcut<W>>>,
    scratch: [Vector<G::Shape, W>; 4],
}

impl<W: Number, G: Generator<W>> Substeps<W, G> {
    /// The steps behind a guess. Each saves an iteration, or half of one where H is separable.
    const DEPTH: usize = match (W::WIDTH, G::SEPARABLE) {
        (1, true) => 2,
        (1, false) | (_, true) => 4,
        (_, false) => 6,
    };

    pub fn new(
        context: &Context,
        generator: G,
        links: Arc<[Link]>,
        jacobian: impl FnOnce() -> Box<dyn Jacobian>,
    ) -> Self {
        let (length, zero) = (context.space.length(), W::from(0.0));
        let is_short = links.len() * length <= LARGEST_HISTORY;
        let rows = if is_short { links.len() } else { 1 };
        let solver = context.solver(length, jacobian);
        Substeps {
            generating: Generating { generator, solver },
            links,
            history: History::new(rows * length, Self::DEPTH),
            shortcut: None,
            scratch: std::array::from_fn(|_| G::Shape::filled(context.space, zero)),
        }
    }

    pub fn with(self, shortcut: Option<Box<dyn Shortcut<W>>>) -> Self {
        Substeps { shortcut, ..self }
    }

    /// Makes a guess for a step of size `h`, by a polynomial through the last steps.
    #[inline(always)]
    pub fn extrapolate(&mut self, h: f64) {
        if let Some(shortcut) = &mut self.shortcut {
            shortcut.extrapolate(h);
        } else if const { Self::DEPTH == 2 } {
            self.history.extrapolate::<G::Shape, 1>(h);
        } else if const { Self::DEPTH == 4 } {
            self.history.extrapolate::<G::Shape, 3>(h);
        } else {
            self.history.extrapolate::<G::Shape, 5>(h);
        }
    }

    /// Takes `guess(k)` for output k of its history. That is worked out with the instructions of `T`.
    #[inline(always)]
    pub fn take_guess<T: Number>(&mut self, guess: impl Fn(usize) -> W + Copy + Sync) {
        let (space, has_shortcut) = (self.space(), self.shortcut.is_some());
        let length = if G::SEPARABLE && has_shortcut {
            space.width()
        } else {
            space.length()
        };
        for (k, row) in self
            .history
            .latest
            .chunks_exact_mut(space.length())
            .enumerate()
        {
            spans::each::<G::Shape, T, _>(
                (length, &mut row[..length]),
                #[inline(always)]
                move |(span, row)| {
                    for (i, output) in span.zip(row) {
                        *output = guess(k * space.length() + i);
                    }
                },
            );
        }
        if let Some(shortcut) = &mut self.shortcut {
            shortcut.guess(&self.history.latest);
        }
    }

    #[inline(always)]
    pub fn space(&self) -> Space {
        self.generating.generator.space()
    }

    /// Takes all substeps. Those that are adjoint have `lambdas[1]`, the rest `lambdas[0]`.
    #[inline(always)]
    pub fn by_fixed_point(&mut self, lambdas: [W; 2], mut step: Step<'_, W>) {
        if self.by_shortcut(lambdas, &mut step) {
            return;
        }
        let (length, whole, [a, b, c, d]) = (self.space().length(), step.time, &mut self.scratch);
        let (mut outputs, mut before) = (G::Shape::take(a), G::Shape::take(d));
        let (mut points, mut next) = (G::Shape::take(b), G::Shape::take(c));
        let stride = if self.history.latest.len() > length {
            length
        } else {
            0
        };
        for (k, link) in self.links.iter().enumerate() {
            let (lambda, substep) = substep(link, lambdas, whole, &mut step);
            let guess = &mut self.history.latest[k * stride..][..length];
            let learns = k > 0 && stride > 0 && self.links.len() > 2;
            spans::each::<G::Shape, W, _>(
                (length, (&*guess, (outputs.as_mut(), before.as_mut()))),
                #[inline(always)]
                move |(_, (guess, (outputs, before)))| {
                    for (i, output) in outputs.iter_mut().enumerate() {
                        // What the guess of one substep has missed, that of the next misses too.
                        *output = match learns {
                            true => guess[i] + (*output - before[i]),
                            false => guess[i],
                        };
                    }
                    before.copy_from_slice(guess);
                },
            );
            let vectors = [outputs.as_mut(), points.as_mut(), next.as_mut()];
            (self.generating).by_fixed_point((lambda, whole), substep, vectors);
            spans::copy::<G::Shape, W>(guess, outputs.as_ref());
        }
        G::Shape::release(a, outputs);
        G::Shape::release(b, points);
        G::Shape::release(c, next);
        G::Shape::release(d, before);
    }

    /// Whether the shortcut has solved the step. The call gets copies, so that small vectors stay in registers.
    #[inline(always)]
    fn by_shortcut(&mut self, lambdas: [W; 2], step: &mut Step<'_, W>) -> bool {
        let Some(shortcut) = &mut self.shortcut else {
            return false;
        };
        let [z, delta, ..] = self.scratch.each_mut().map(AsMut::as_mut);
        spans::copy::<G::Shape, W>(z, step.z);
        spans::copy::<G::Shape, W>(delta, step.delta);
        let fault = step.work.fault;
        let copy = Step::new(step.time, z, delta, step.work);
        let is_solved = shortcut.solve(lambdas, copy, &mut self.history.latest);
        spans::copy::<G::Shape, W>(step.delta, delta);
        if !is_solved {
            shortcut.forget();
            self.history.latest.fill(0.0.into());
            step.work.fault = fault;
        }
        is_solved
    }

    /// The same by Newton's method.
    pub fn by_newton(&mut self, lambdas: [W; 2], mut step: Step<'_, W>) {
        let (whole, [d, points, next, _]) = (step.time, &mut self.scratch);
        outline!(
            W,
            for link in self.links.iter() {
                let (lambda, substep) = substep(link, lambdas, whole, &mut step);
                let vectors = [d.as_mut(), points.as_mut(), next.as_mut()];
                self.generating.by_newton((lambda, whole), substep, vectors);
            }
        );
        self.forget();
    }

    #[inline(always)]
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
    let substep = Step::new(Interval { t, h }, rest.z, rest.delta, rest.work);
    let lambda = W::select(link.adjoint.into(), lambdas[1], lambdas[0]);
    (lambda, substep)
}
