//! Runge–Kutta steps of one size, each from the solution of the one before.

use super::resample::{Increments, resample};
use super::solve::{ANY, Guess, RungeKutta};
use super::{Manner, flight, in_packs};
use crate::arithmetic::Number;
use crate::coefficients::runge_kutta::Rule;
use crate::solvers::{Implicit, Pace};
use crate::stepping::{Memory, Method, Problem, Step, Stepper};
use crate::system::model::outline;
use crate::system::{Kernels, Space};

/// For `STAGES`, see [`RungeKutta::iterate`].
#[derive(Clone)]
pub struct FixedSteps<K, W: Number, const STAGES: usize> {
    pub method: RungeKutta<K, W>,
    /// The size of the step that the increments are a guess for, or 0.
    last_step: f64,
    /// That of the solves from the step before.
    pace: Pace,
    guess: Guess,
    /// Whether steps may be in [`flight`], and whether the last one has left a guess that way.
    may_fly: bool,
    has_flown: bool,
    /// The increments of a whole step, for side steps within it, and scratch.
    whole: [Vec<W>; 2],
}

impl<K: Kernels, W: Number, const STAGES: usize> FixedSteps<K, W, STAGES> {
    /// `solver` gets the length of the vectors.
    pub fn new<H>(
        problem: &Problem<'_, K, H>,
        rule: Rule,
        solver: impl FnOnce(usize) -> Implicit<W>,
    ) -> Self {
        let coefficients = rule.packed(W::WIDTH, K::STRUCTURE.quadratic_kinetic);
        FixedSteps {
            method: RungeKutta::new(problem.model::<W>(), coefficients, solver),
            last_step: 0.0,
            pace: Pace::default(),
            guess: Guess::Previous,
            may_fly: false,
            has_flown: false,
            whole: Default::default(),
        }
    }

    /// Makes the last solution the guess for nearly the same step again.
    pub fn stay(&mut self) {
        self.guess = Guess::Own;
    }

    /// The manner of the next step and its guess.
    #[inline(always)]
    fn take_off(&mut self, guess: Guess) -> (Manner, Guess) {
        let follows = self.may_fly && matches!(guess, Guess::Previous) && self.pace.iterations > 0;
        let flies = follows && flight::is_worthwhile(self.pace.iterations, self.has_flown);
        let has_guess = std::mem::replace(&mut self.has_flown, flies) && follows;
        if has_guess {
            let n = self.method.model.n();
            self.method.increments.copy_within(n..2 * n, 0);
        }
        let manner = if flies {
            Manner::InFlight
        } else {
            Manner::Even
        };
        (manner, if has_guess { Guess::Own } else { guess })
    }
}

/// A stepper for the method, with its stages in packs of type `W`.
pub fn stepper<K: Kernels, H, W: Number>(
    problem: &Problem<'_, K, H>,
    rule: Rule,
) -> Box<dyn Stepper> {
    in_packs!(packed::<K, H, W>(problem, rule), rule.stages(), of problem)
}

fn packed<K: Kernels, H, W: Number>(problem: &Problem<'_, K, H>, rule: Rule) -> Box<dyn Stepper> {
    let context = &problem.context;
    let solver = |length: usize| context.solver(length, || context.jacobian(Some(rule.butcher())));
    problem.stepper(FixedSteps::<K, W, ANY> {
        may_fly: flight::pays::<K, W>() && rule.stages() <= W::WIDTH,
        ..FixedSteps::new(problem, rule, solver)
    })
}

impl<K: Kernels, W: Number, const STAGES: usize> Method<W::Item> for FixedSteps<K, W, STAGES> {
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
            self.pace = Pace::default();
        }
        let guess = std::mem::replace(&mut self.guess, Guess::Previous);
        // A member must not depend on what its neighbours have needed.
        let keeps_pace = matches!(guess, Guess::Previous) && <W::Item>::LANES == 1;
        let (manner, guess) = match const { STAGES == ANY && flight::pays::<K, W>() } {
            true => self.take_off(guess),
            false => (Manner::Even, guess),
        };
        let pace = match keeps_pace {
            true => &mut self.pace,
            false => &mut Pace::default(),
        };
        pace.keep(
            step.work,
            #[inline(always)]
            |work| {
                let step = Step::new(step.time, step.z, step.delta, work);
                self.method.iterate::<STAGES>(manner, guess, step);
            },
        );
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
            resample::<K::Shape, W>(source, target, [0.0.into(), ratio.into()], size, basis)
        );
        (self.last_step, self.guess) = (h, Guess::Own);
    }

    fn forget(&mut self) {
        self.last_step = 0.0;
    }

    /// Pack by pack, as checkpoints have it.
    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.real(&mut self.last_step);
        memory.count(&mut self.pace.iterations);
        let mut has_flown = u64::from(self.has_flown);
        memory.count(&mut has_flown);
        (self.guess, self.has_flown) = (Guess::Previous, has_flown != 0);
        let (n, packs) = (self.method.model.n(), self.method.packs());
        for pack in 0..packs {
            for block in self.method.increments.chunks_exact_mut(packs * n) {
                memory.numbers(&mut block[pack * n..][..n]);
            }
        }
    }
}
