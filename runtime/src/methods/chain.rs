//! A step made of substeps of a generating-function scheme.

use std::sync::Arc;

use super::generator::Generator;
use super::substep::{Substep, is_survey};
use crate::arithmetic::Number;
use crate::solvers::implicit::Implicit;
use crate::solvers::jacobian::Jacobian;
use crate::solvers::statistics::Work;
use crate::stepping::{Memory, Method, Setup, Stepper, runner};
use crate::system::shape::{Shape, Vector};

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

/// One substep of a chain.
#[derive(Clone, Copy)]
pub struct Link {
    /// Its share of the step.
    pub weight: f64,
    /// Whether it takes 1 − λ in place of λ.
    pub adjoint: bool,
}

impl Link {
    /// Scheme I or II: one substep.
    pub fn single() -> Arc<[Link]> {
        Arc::new([Link {
            weight: 1.0,
            adjoint: false,
        }])
    }

    /// For each weight γ, Scheme III: Φ with 1 − λ and then Φ with λ, each over γh/2.
    pub fn symmetric(weights: &[f64]) -> Arc<[Link]> {
        weights
            .iter()
            .flat_map(|gamma| {
                [true, false].map(|adjoint| Link {
                    weight: 0.5 * gamma,
                    adjoint,
                })
            })
            .collect()
    }
}

/// The substeps of a scheme, in each lane of `W` with a λ of its own.
pub struct Chain<W: Number, G: Generator<W>> {
    generator: G,
    links: Arc<[Link]>,
    implicit: Implicit<W>,
    /// A row of 2n numbers for each substep, or one for all: the guess before a step, and the
    /// generator's output after it.
    pub latest: Vec<W>,
    /// For each of those numbers, its `DEPTH` − 1 values before.
    earlier: Vec<W>,
    /// The last step, and how many of that size in a row are remembered.
    step: f64,
    known: u64,
    scratch: [Vector<G::Shape, W>; 3],
}

impl<W: Number, G: Generator<W>> Chain<W, G> {
    /// The steps behind a guess. Each saves an iteration, or half of one where H is separable.
    const DEPTH: usize = if G::SEPARABLE && !is_survey::<W>() {
        2
    } else {
        4
    };

    pub fn new(
        setup: &Setup,
        generator: G,
        links: Arc<[Link]>,
        jacobian: impl FnOnce() -> Box<dyn Jacobian>,
    ) -> Self {
        let (n, zero) = (setup.n, W::from(0.0));
        let rows = if links.len() * 2 * n <= LARGEST_HISTORY {
            links.len()
        } else {
            1
        };
        Chain {
            generator,
            links,
            implicit: setup.solver(2 * n, jacobian),
            latest: vec![zero; rows * 2 * n],
            earlier: vec![zero; rows * 2 * n * (Self::DEPTH - 1)],
            step: 0.0,
            known: 0,
            scratch: std::array::from_fn(|_| G::Shape::filled(n, zero)),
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
        for (latest, earlier) in self
            .latest
            .iter_mut()
            .zip(self.earlier.chunks_exact_mut(Self::DEPTH - 1))
        {
            let mut guess = W::from(-0.0);
            for k in (0..Self::DEPTH - 1).rev() {
                guess = earlier[k].mul_add(weights[k + 1].into(), guess);
                earlier[k] = if k == 0 { *latest } else { earlier[k - 1] };
            }
            *latest = latest.mul_add(weights[0].into(), guess);
        }
        self.known = known + 1;
    }

    /// Adds all substeps to `delta`. Those that are adjoint take `lambdas[1]`, the rest `lambdas[0]`.
    #[inline(always)]
    pub fn run<const NEWTON: bool>(
        &mut self,
        lambdas: [W; 2],
        (mut t, step): (f64, f64),
        z: &[W],
        delta: &mut [W],
        work: &mut Work,
    ) {
        let n = self.generator.n();
        let [a, b, c] = &mut self.scratch;
        let (mut points, mut next, mut outputs) =
            (G::Shape::take(a), G::Shape::take(b), G::Shape::take(c));
        let stride = if self.latest.len() > 2 * n { 2 * n } else { 0 };
        for (k, link) in self.links.iter().enumerate() {
            let (lambda, h) = (
                W::select(link.adjoint.into(), lambdas[1], lambdas[0]),
                link.weight * step,
            );
            let history = &mut self.latest[k * stride..][..2 * n];
            let mut substep =
                Substep::<W, G, NEWTON>::new(&mut self.generator, lambda, t, h, z, delta);
            outputs.as_mut().copy_from_slice(history);
            if !NEWTON {
                substep.follow(outputs.as_mut(), points.as_mut());
            }
            self.implicit.solve::<_, NEWTON>(
                &mut substep,
                points.as_mut(),
                next.as_mut(),
                outputs.as_mut(),
                work,
            );
            history.copy_from_slice(outputs.as_ref());
            let [on_p, on_q] = substep.factors;
            let ((dp, dq), (p, q)) = (delta.split_at_mut(n), outputs.as_ref().split_at(n));
            for i in 0..n {
                (dp[i], dq[i]) = (on_p.mul_add(p[i], dp[i]), on_q.mul_add(q[i], dq[i]));
            }
            t += h;
        }
        G::Shape::release(a, points);
        G::Shape::release(b, next);
        G::Shape::release(c, outputs);
        if NEWTON {
            self.forget();
        }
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

/// A chain with a fixed λ.
struct FixedLambda<T: Number, G: Generator<T>> {
    chain: Chain<T, G>,
    lambda: f64,
}

/// A stepper for these substeps of `generator`, with a fixed λ.
pub fn stepper<T: Number, G: Generator<T>>(
    setup: &Setup,
    generator: G,
    links: Arc<[Link]>,
    lambda: f64,
    jacobian: impl FnOnce() -> Box<dyn Jacobian>,
) -> Box<dyn Stepper> {
    runner::stepper(
        setup,
        FixedLambda {
            chain: Chain::new(setup, generator, links, jacobian),
            lambda,
        },
    )
}

impl<T: Number, G: Generator<T>> Method<T> for FixedLambda<T, G> {
    type Shape = G::Shape;
    type Widest = T;
    const IMPLICIT: bool = true;

    #[inline(always)]
    fn increment<const NEWTON: bool>(
        &mut self,
        t: f64,
        h: f64,
        z: &[T],
        delta: &mut [T],
        work: &mut Work,
    ) {
        self.chain.extrapolate(h);
        self.chain.run::<NEWTON>(
            [self.lambda.into(), (1.0 - self.lambda).into()],
            (t, h),
            z,
            delta,
            work,
        );
    }

    fn forget(&mut self) {
        self.chain.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.chain.remember(memory);
    }
}
