//! Scheme III and its compositions: a step made of substeps of a generating function.
//!
//! With Φ(λ, h) for Scheme I, Scheme III is Φ(1 − λ, h/2) and then Φ(λ, h/2). A composition takes one
//! such pair for each of its weights γ, with γh for h. Schemes I and II are a single substep.

use std::sync::Arc;

use super::generating::{Generating, Generator};
use crate::arithmetic::Number;
use crate::coefficients::links::Link;
use crate::safeguards::Fence;
use crate::solvers::jacobian::Jacobian;
use crate::stepping::{Context, Memory, Method, Step, Stepper, runner};
use crate::system::model::outline;
use crate::system::shape::Vector;
use crate::system::{Interval, Shape, Space};

/// Each substep keeps its own starting guess while they all fit in this many numbers.
const LARGEST_HISTORY: usize = 1 << 21;

/// The weights of the last steps, latest first, in the polynomial through 0 to 4 of them.
const EXTRAPOLATION: [[f64; 4]; 5] = [
    [0.0; 4],
    [1.0, 0.0, 0.0, 0.0],
    [2.0, -1.0, 0.0, 0.0],
    [3.0, -3.0, 1.0, 0.0],
    [4.0, -6.0, 4.0, -1.0],
];

/// The substeps of a scheme, in each lane of `W` with a λ of its own.
#[derive(Clone)]
pub struct Substeps<W: Number, G: Generator<W>> {
    generating: Generating<W, G>,
    links: Arc<[Link]>,
    /// A row for each substep, or one for all: the guess before a step, and the
    /// generator's output after it.
    pub latest: Vec<W>,
    /// For each of those numbers, its `DEPTH` − 1 values before.
    earlier: Vec<W>,
    /// The last step, and how many of that size in a row are remembered.
    step: f64,
    known: u64,
    scratch: [Vector<G::Shape, W>; 3],
}

impl<W: Number, G: Generator<W>> Substeps<W, G> {
    /// The steps behind a guess. Each saves an iteration, or half of one where H is separable,
    /// except in a survey.
    const DEPTH: usize = if G::SEPARABLE && W::WIDTH == 1 { 2 } else { 4 };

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
            latest: vec![zero; rows * length],
            earlier: vec![zero; rows * length * (Self::DEPTH - 1)],
            step: 0.0,
            known: 0,
            scratch: std::array::from_fn(|_| G::Shape::filled(context.space, zero)),
        }
    }

    /// Turns `latest` into a guess for a step of size `h`, by a polynomial through the last steps.
    #[inline(always)]
    pub fn extrapolate(&mut self, h: f64) {
        if self.step != h {
            self.latest.fill(0.0.into());
            self.earlier.fill(0.0.into());
            (self.step, self.known) = (h, 0);
        }
        let known = self.known.min(Self::DEPTH as u64);
        let weights = &EXTRAPOLATION[known as usize];
        let histories = self.earlier.chunks_exact_mut(Self::DEPTH - 1);
        for (latest, earlier) in self.latest.iter_mut().zip(histories) {
            let mut guess = W::from(-0.0);
            for k in (0..Self::DEPTH - 1).rev() {
                guess = earlier[k].mul_add(weights[k + 1].into(), guess);
                earlier[k] = if k == 0 { *latest } else { earlier[k - 1] };
            }
            *latest = latest.mul_add(weights[0].into(), guess);
        }
        self.known = known + 1;
    }

    #[inline(always)]
    pub fn space(&self) -> Space {
        self.generating.generator.space()
    }

    /// Takes all substeps. Those that are adjoint have `lambdas[1]`, the rest `lambdas[0]`.
    #[inline(always)]
    pub fn by_fixed_point(&mut self, lambdas: [W; 2], mut step: Step<'_, W>) {
        let (length, whole, [a, b, c]) = (self.space().length(), step.time, &mut self.scratch);
        let mut outputs = G::Shape::take(a);
        let (mut points, mut next) = (G::Shape::take(b), G::Shape::take(c));
        let stride = if self.latest.len() > length {
            length
        } else {
            0
        };
        for (k, link) in self.links.iter().enumerate() {
            let (lambda, substep) = substep(link, lambdas, whole, &mut step);
            let guess = &mut self.latest[k * stride..][..length];
            outputs.as_mut().copy_from_slice(guess);
            let vectors = [outputs.as_mut(), points.as_mut(), next.as_mut()];
            (self.generating).by_fixed_point((lambda, whole), substep, vectors);
            guess.copy_from_slice(outputs.as_ref());
        }
        G::Shape::release(a, outputs);
        G::Shape::release(b, points);
        G::Shape::release(c, next);
    }

    /// The same by Newton's method.
    pub fn by_newton(&mut self, lambdas: [W; 2], mut step: Step<'_, W>) {
        let (whole, [d, points, next]) = (step.time, &mut self.scratch);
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
        self.step = 0.0;
    }

    pub fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.real(&mut self.step);
        memory.count(&mut self.known);
        memory.numbers(&mut self.latest);
        memory.numbers(&mut self.earlier);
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

/// Substeps with a fixed λ.
#[derive(Clone)]
struct Composed<T: Number, G: Generator<T>> {
    substeps: Substeps<T, G>,
    lambdas: [T; 2],
}

/// A stepper for these substeps of `generator`, with a fixed λ.
pub fn stepper<T: Number, G: Generator<T>>(
    context: &Context,
    (generator, fence): (G, impl Fence<T>),
    links: Arc<[Link]>,
    lambda: f64,
    jacobian: impl FnOnce() -> Box<dyn Jacobian>,
) -> Box<dyn Stepper> {
    let substeps = Substeps::new(context, generator, links, jacobian);
    let lambdas = [lambda.into(), (1.0 - lambda).into()];
    runner::stepper(context, Composed { substeps, lambdas }, fence)
}

impl<T: Number, G: Generator<T>> Method<T> for Composed<T, G> {
    type Shape = G::Shape;
    type Widest = T;
    const IMPLICIT: bool = true;

    #[inline(always)]
    fn space(&self) -> Space {
        self.substeps.space()
    }

    #[inline(always)]
    fn increment(&mut self, step: Step<'_, T>) {
        self.substeps.extrapolate(step.time.h);
        self.substeps.by_fixed_point(self.lambdas, step);
    }

    fn increment_by_newton(&mut self, step: Step<'_, T>) {
        self.substeps.by_newton(self.lambdas, step);
    }

    fn forget(&mut self) {
        self.substeps.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.substeps.remember(memory);
    }
}
