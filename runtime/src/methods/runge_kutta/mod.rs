//! The step of an implicit Runge–Kutta method: Gauss collocation, and AVF.
//!
//! Its equations are in [`collocation`], and in a shorter form for a quadratic T(p) in [`nystrom`]. This
//! file takes them with a fixed step, [`adaptive`] with steps that change, and [`fleet`] for members that each
//! have their own.

pub mod adaptive;
mod collocation;
mod dense;
pub mod fleet;
mod nystrom;
mod polynomial;
mod resample;
mod solve;
mod stages;

use resample::{Increments, resample};
use solve::{Guess, RungeKutta, Vectors};
use stages::Stages;

use crate::arithmetic::Number;
use crate::coefficients::runge_kutta::Butcher;
use crate::solvers::sure_iterations;
use crate::stepping::{Memory, Method, Problem, Step, Stepper};
use crate::system::model::outline;
use crate::system::{Kernels, Shape, Space};

#[derive(Clone)]
struct FixedSteps<K, W: Number> {
    method: RungeKutta<K, W>,
    /// The size of the step that the increments are a guess for, or 0.
    last_step: f64,
    /// The iterations of that step.
    iterations: u64,
    guess: Guess,
    /// The increments of a whole step, for side steps within it, and scratch.
    whole: [Vec<W>; 2],
}

/// Whether a system is better off with its stages one after another. Spare lanes are free in registers,
/// but cost a large system memory and bandwidth. And in a debug build, a very long kernel in lanes would
/// overflow the stack.
const fn shuns_lanes<K: Kernels>(stages: usize) -> bool {
    !K::Shape::SMALL && (stages <= 2 || cfg!(debug_assertions) && K::STRUCTURE.operations > 4000)
}

/// A stepper for the method, with its stages in packs of type `W`.
pub fn stepper<K: Kernels, H, W: Number>(
    problem: &Problem<'_, K, H>,
    method: Butcher,
) -> Box<dyn Stepper> {
    if const { !K::Shape::SMALL } && shuns_lanes::<K>(method.b.len()) {
        return packed::<K, H, W::Item>(problem, method);
    }
    packed::<K, H, W>(problem, method)
}

fn packed<K: Kernels, H, W: Number>(
    problem: &Problem<'_, K, H>,
    method: Butcher,
) -> Box<dyn Stepper> {
    let (context, coefficients) = (
        &problem.context,
        method.packed(W::WIDTH, K::STRUCTURE.quadratic_kinetic),
    );
    let solver = |length: usize| context.solver(length, || context.jacobian(Some(method)));
    problem.stepper(FixedSteps::<K, W> {
        method: RungeKutta::new(problem.model::<W>(), coefficients.into(), solver),
        last_step: 0.0,
        iterations: 0,
        guess: Guess::Previous,
        whole: Default::default(),
    })
}

impl<K: Kernels, W: Number> Method<W::Item> for FixedSteps<K, W> {
    type Shape = K::Shape;
    type Widest = W;
    const IMPLICIT: bool = true;
    const REHEARSES: bool = true;

    #[inline(always)]
    fn space(&self) -> Space {
        self.method.model.space()
    }

    #[inline(always)]
    fn increment(&mut self, step: Step<'_, W::Item>) {
        if std::mem::replace(&mut self.last_step, step.time.h) != step.time.h {
            self.method.increments.fill(0.0.into());
            self.iterations = 0;
        }
        let guess = std::mem::replace(&mut self.guess, Guess::Previous);
        let (before, work) = (step.work.statistics.iterations, step.work);
        // A member must not depend on what its neighbours have needed.
        if const { <W::Item>::LANES == 1 } {
            work.unchecked = sure_iterations(self.iterations);
        }
        let step = Step::new(step.time, step.z, step.delta, work);
        self.method.iterate(self.method.packs(), false, guess, step);
        self.iterations = work.statistics.iterations - before;
    }

    fn increment_by_newton(&mut self, step: Step<'_, W::Item>) {
        let (stages, solver, vectors) =
            self.method
                .parts(self.method.packs(), step.time, Guess::Own);
        stages.by_newton(solver, step, vectors);
        self.forget();
    }

    fn keep_whole_step(&mut self) {
        self.whole[0].clone_from(&self.method.increments);
        self.whole[1].resize(self.method.coefficients.stages, 0.0.into());
    }

    fn guess_part(&mut self, h: f64, ratio: f64) {
        let (method, [whole, basis]) = (&mut self.method, &mut self.whole);
        let (coefficients, packs) = (&*method.coefficients, method.packs());
        let source = Increments {
            coefficients,
            packs,
            values: &whole[..],
        };
        let target = Increments {
            coefficients,
            packs,
            values: &mut method.increments[..],
        };
        let size = (RungeKutta::<K, W>::KEPT, method.model.n());
        outline!(
            W,
            resample(source, target, [0.0.into(), ratio.into()], size, basis)
        );
        (self.last_step, self.iterations, self.guess) = (h, 0, Guess::Own);
    }

    fn forget(&mut self) {
        self.last_step = 0.0;
    }

    /// Pack by pack, as checkpoints have it.
    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.real(&mut self.last_step);
        memory.count(&mut self.iterations);
        self.guess = Guess::Previous;
        let (n, packs) = (self.method.model.n(), self.method.packs());
        let (kicks, drifts) = self.method.increments.split_at_mut(packs * n);
        for (kicks, drifts) in kicks.chunks_exact_mut(n).zip(drifts.chunks_exact_mut(n)) {
            memory.numbers(kicks);
            memory.numbers(drifts);
        }
    }
}
