//! Runge–Kutta steps of one size, each from the solution of the one before.

use super::resample::resample;
use super::solve::{Guess, RungeKutta, Timing};
use crate::arithmetic::Number;
use crate::coefficients::runge_kutta::Rule;
use crate::solvers::{Implicit, IterationCount};
use crate::stepping::{Cruise, Memory, Method, Problem, Step, Stepper};
use crate::system::field::{Called, Code, Loop, Own};
use crate::system::model::outline;

#[derive(Clone)]
pub struct FixedSteps<W: Number> {
    own: Own<Self>,
    pub method: RungeKutta<W>,
    /// The size of the step that the increments are a guess for, or 0.
    last_step: f64,
    /// That of the solves from the step before.
    iteration_count: IterationCount,
    guess: Guess,
    /// The increments of a whole step, for side steps within it, and scratch.
    whole: [Vec<W>; 2],
}

impl<W: Number> FixedSteps<W> {
    /// Steps that have the solver which the `problem` asks for.
    pub fn new(problem: &Problem, rule: Rule) -> Self {
        Self::with_solver(problem, rule, &|length| {
            problem.solver(length, || problem.jacobian(Some(rule.butcher())))
        })
    }

    /// `solver` gets the length of the vectors.
    pub fn with_solver(
        problem: &Problem,
        rule: Rule,
        solver: &dyn Fn(usize) -> Implicit<W>,
    ) -> Self {
        let coefficients = rule.packed(W::WIDTH, problem.system().structure().is_nystrom());
        FixedSteps {
            own: Own::of(problem.system()),
            method: RungeKutta::new(problem.model(), coefficients, solver),
            last_step: 0.0,
            iteration_count: IterationCount::default(),
            guess: Guess::Previous,
            whole: Default::default(),
        }
    }

    /// Takes the `step` by this way to `iterate`.
    #[inline(always)]
    fn take(
        &mut self,
        step: Step<'_, W::Item>,
        iterate: impl FnOnce(&mut RungeKutta<W>, Timing<W::Item>, Guess, Step<'_, W::Item>),
    ) {
        if std::mem::replace(&mut self.last_step, step.time.h) != step.time.h {
            self.method.vectors.increments.fill(0.0.into());
            self.iteration_count = IterationCount::default();
        }
        let guess = std::mem::replace(&mut self.guess, Guess::Previous);
        // A member must not depend on what its neighbours have needed.
        let iteration_count = match matches!(guess, Guess::Previous) && <W::Item>::LANES == 1 {
            true => &mut self.iteration_count,
            false => &mut IterationCount::default(),
        };
        iteration_count.keep(
            step.work,
            #[inline(always)]
            |work| {
                let step = Step::new(step.time, step.z, step.delta, work);
                iterate(&mut self.method, Timing::of(step.time, false), guess, step);
            },
        );
    }
}

impl<W: Number> Loop for FixedSteps<W> {
    type Number = W;
    type Input<'a> = Cruise<'a, W::Item>;
    type Output = i64;

    #[inline(always)]
    fn run<C: Code>(&mut self, code: C, cruise: Self::Input<'_>) -> i64 {
        let field = self.method.model.with(code);
        cruise.in_registers(
            field.space(),
            &{ *field.structure() },
            #[inline(always)]
            |step| {
                self.take(
                    step,
                    #[inline(always)]
                    |method, timing, guess, step| method.run(code, (timing, guess, step)),
                )
            },
        )
    }

    #[inline(always)]
    fn own(&mut self) -> &mut Own<Self> {
        &mut self.own
    }
}

/// A stepper for the method, with its stages in packs of type `W`.
pub fn stepper<W: Number>(problem: &Problem, rule: Rule) -> Box<dyn Stepper> {
    problem.stepper(FixedSteps::<W>::new(problem, rule))
}

impl<W: Number> Method<W::Item> for FixedSteps<W> {
    fn increment(&mut self, step: Step<'_, W::Item>) {
        self.take(step, RungeKutta::iterate);
    }

    fn cruise(&mut self, cruise: Cruise<'_, W::Item>) -> Option<i64> {
        self.method
            .suits_own_loop()
            .then(|| self.call_own(cruise))?
    }

    fn increment_by_newton(&mut self, step: Step<'_, W::Item>) {
        if const { <W::Item>::LANES == 1 } {
            outline!(W, {
                let (stages, solver, vectors) = self.method.stages(
                    Called,
                    self.method.sizes,
                    step.time,
                    Timing::of(step.time, false),
                );
                stages.by_newton(solver, step, vectors);
            });
        }
        self.forget();
    }

    fn stay(&mut self) {
        self.guess = Guess::Own;
    }

    fn guesses_parts(&self) -> bool {
        true
    }

    fn keep_whole_step(&mut self) {
        self.whole[0].clone_from(&self.method.vectors.increments);
        self.whole[1].resize(self.method.coefficients.stages, 0.0.into());
    }

    fn guess_part(&mut self, h: f64, ratio: f64) {
        let (kept, method) = (self.method.kept(), &mut self.method);
        let (coefficients, size) = (&*method.coefficients, (kept, method.sizes.n));
        if const { <W::Item>::LANES == 1 } {
            let target = (coefficients, &mut method.vectors.increments[..]);
            let [whole, basis] = &mut self.whole;
            resample::<W>(
                (coefficients, whole),
                target,
                &[0.0.into(), ratio.into()],
                size,
                basis,
            );
        }
        (self.last_step, self.guess) = (h, Guess::Own);
    }

    fn forget(&mut self) {
        self.last_step = 0.0;
    }

    /// Pack by pack, as checkpoints have it.
    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.real(&mut self.last_step);
        memory.count(&mut self.iteration_count.iterations);
        self.guess = Guess::Previous;
        let (n, packs) = (self.method.sizes.n, self.method.sizes.packs);
        for pack in 0..packs {
            for block in self.method.vectors.increments.chunks_exact_mut(packs * n) {
                memory.numbers(&mut block[pack * n..][..n]);
            }
        }
    }
}
