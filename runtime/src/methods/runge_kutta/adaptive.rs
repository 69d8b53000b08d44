//! Gauss collocation for adaptive runs: a step of any size from the one before, and its Legendre series.

use super::polynomial::Polynomial;
use super::resample::{Increments, resample};
use super::solve::{Guess, RungeKutta};
use super::{Manner, in_packs};
use crate::arithmetic::Number;
use crate::coefficients::adaptive::{self as tables, Coarse, STAGES};
use crate::solvers::{Implicit, Work};
use crate::stepping::adaptive::{Cell, Collocator, Controller, Layout, Sequel, most_iterations};
use crate::stepping::{Memory, Problem, Step, Stepper, Stretch};
use crate::system::model::outline;
use crate::system::shape::Vector;
use crate::system::{Kernels, Shape, Space};

/// Solves end at this share of a tolerance that is given.
const SOLVE_SHARE: f64 = 1.0 / 16.0;

#[derive(Clone)]
struct Gauss<K: Kernels, W: Number> {
    step: RungeKutta<K, W>,
    tables: &'static Coarse,
    polynomial: Polynomial<K, W>,
    /// The cell's `z` and `delta`, as numbers of the method.
    vectors: [Vector<K::Shape, W::Item>; 2],
}

/// An adaptive stepper, with its stages in packs of type `W`.
pub fn stepper<K: Kernels, H, W: Number>(problem: &Problem<'_, K, H>) -> Box<dyn Stepper> {
    in_packs!(packed::<K, H, W>(problem), const STAGES)
}

/// The method of a step, with its solver.
pub(super) fn method<K: Kernels, H, W: Number>(problem: &Problem<'_, K, H>) -> RungeKutta<K, W> {
    let options = problem.context.options;
    let tables = tables::coarse(W::WIDTH, K::STRUCTURE.quadratic_kinetic);
    let tolerance = (options.tolerance).map_or(0.0, |_| SOLVE_SHARE * options.step_tolerance());
    let solver = |_| Implicit::new(most_iterations(options), tolerance);
    RungeKutta::new(problem.model::<W>(), tables.method.clone(), solver)
}

fn packed<K: Kernels, H, W: Number>(problem: &Problem<'_, K, H>) -> Box<dyn Stepper> {
    let (context, options) = (&problem.context, problem.context.options);
    let tables = tables::coarse(W::WIDTH, K::STRUCTURE.quadratic_kinetic);
    let gauss = Gauss::<K, W> {
        step: method(problem),
        tables,
        polynomial: Polynomial::new(problem.model::<W>(), options),
        vectors: [(); 2].map(|()| K::Shape::filled(context.space, W::Item::from(0.0))),
    };
    let layout = Layout {
        space: context.space,
        parts: W::PARTS,
        blocks: RungeKutta::<K, W>::KEPT,
    };
    Controller::boxed(context, Box::new(gauss), layout)
}

impl<K: Kernels, W: Number> RungeKutta<K, W> {
    /// Turns the solution of an adaptive step into the guess for a `stretch` of it, as [`resample`] takes that.
    #[inline(always)]
    pub(super) fn guess_stretch(&mut self, stretch: [W; 2]) {
        let (coefficients, packs) = (&*self.coefficients, STAGES / W::WIDTH);
        let source = Increments {
            coefficients,
            packs,
            values: &self.increments[..],
        };
        let target = Increments {
            coefficients,
            packs,
            values: &mut self.scratch[0][..],
        };
        let size = (Self::KEPT, self.model.n());
        resample(source, target, stretch, size, &mut [W::from(0.0); STAGES]);
        std::mem::swap(&mut self.increments, &mut self.scratch[0]);
    }
}

/// `numbers` from plain vectors, one for each part.
#[inline(always)]
fn load<T: Number>(plain: &[f64], numbers: &mut [T]) {
    let (length, plain) = (numbers.len(), &plain[..T::PARTS * numbers.len()]);
    for (i, number) in numbers.iter_mut().enumerate() {
        for part in 0..T::PARTS {
            number.set_slot(0, part, plain[part * length + i]);
        }
    }
}

/// The other way round.
#[inline(always)]
fn store<T: Number>(numbers: &[T], plain: &mut [f64]) {
    let (length, plain) = (numbers.len(), &mut plain[..T::PARTS * numbers.len()]);
    for (i, number) in numbers.iter().enumerate() {
        for part in 0..T::PARTS {
            plain[part * length + i] = number.slot(0, part);
        }
    }
}

impl<K: Kernels, W: Number> Gauss<K, W> {
    const PACKS: usize = STAGES / W::WIDTH;

    /// Adds the drifts to the increments, where the Nyström form has left them out.
    #[inline(always)]
    fn add_drifts(&mut self, cell: &Cell, [z, carry]: [&mut [W::Item]; 2]) {
        if const { K::STRUCTURE.quadratic_kinetic } {
            load(&cell.carry, carry);
            let (stages, _, [increments, scratch, ..]) =
                self.step.parts(Self::PACKS, cell.interval(), Guess::Own);
            let ((kicks, drifts), momenta) =
                (stages.split_mut(increments), stages.split_mut(scratch).0);
            let p = [&*z, &*carry].map(|z| stages.space().split(z).0);
            stages.place(&stages.coefficients.mu, p, kicks, momenta);
            stages.slopes::<false, true>([momenta, &[]], [&mut [], drifts]);
        }
    }

    /// Turns the last solution into a guess.
    #[inline(always)]
    fn guess(&mut self, sequel: Sequel) -> Guess {
        match sequel {
            Sequel::Rungs(rungs) => return Guess::Through(self.tables.predictor(rungs)),
            Sequel::Stretch(Stretch { from, ratio }) => {
                self.step.guess_stretch([from.into(), ratio.into()])
            }
            Sequel::Unrelated => self.step.increments.fill(0.0.into()),
        }
        Guess::Own
    }

    /// aₖ = Σⱼ σₖⱼ Lⱼ.
    #[inline(always)]
    fn transform(&self, blocks: usize, spectrum: &mut [[f64; STAGES]]) {
        let (n, packs) = (self.step.model.n(), Self::PACKS);
        let spectrum = &mut spectrum[..W::PARTS * Space::BLOCKS * n];
        for block in 0..blocks {
            for pack in 0..packs {
                self.tables.spectrum.combine(
                    (pack, packs),
                    &self.step.increments[block * packs * n..][..packs * n],
                    0..n,
                    #[inline(always)]
                    |_| W::from(-0.0),
                    #[inline(always)]
                    |i, a| {
                        for part in 0..W::PARTS {
                            let row = &mut spectrum[(part * Space::BLOCKS + block) * n + i];
                            for item in 0..W::WIDTH {
                                row[pack * W::WIDTH + item] = a.slot(item, part);
                            }
                        }
                    },
                );
            }
        }
    }
}

impl<K: Kernels, W: Number> Collocator for Gauss<K, W> {
    fn solve(
        &mut self,
        sequel: Sequel,
        cell: &mut Cell,
        spectrum: &mut [[f64; STAGES]],
        work: &mut Work,
    ) {
        outline!(W, {
            let guess = self.guess(sequel);
            let (mut z, mut delta) = (
                K::Shape::take(&mut self.vectors[0]),
                K::Shape::take(&mut self.vectors[1]),
            );
            load(&cell.z, z.as_mut());
            load(&cell.carry, delta.as_mut());
            let step = Step::new(cell.interval(), z.as_ref(), delta.as_mut(), work);
            self.step.iterate::<STAGES>(Manner::Varying, guess, step);
            store(delta.as_ref(), &mut cell.delta);
            if const { K::STRUCTURE.state_switches } {
                self.add_drifts(cell, [z.as_mut(), delta.as_mut()]);
                self.transform(Space::BLOCKS, spectrum);
            } else {
                self.transform(RungeKutta::<K, W>::KEPT, spectrum);
            }
            K::Shape::release(&mut self.vectors[0], z);
            K::Shape::release(&mut self.vectors[1], delta);
        });
    }

    fn solve_finely(&mut self, cell: &Cell, finer: &mut [f64], work: &mut Work) {
        let [z, delta] = self.vectors.each_mut().map(AsMut::as_mut);
        load(&cell.z, z);
        load(&cell.carry, delta);
        // The guess is never good enough for one iteration.
        work.unchecked = 1;
        outline!(
            W,
            self.polynomial
                .solve(&self.step, Step::new(cell.interval(), z, delta, work))
        );
        store(delta, finer);
    }

    fn fit(&mut self, cell: &Cell) {
        outline!(W, self.polynomial.fit(cell));
    }

    fn interpolate(&self, x: f64, z: &mut [f64]) {
        W::vectorized(
            #[inline(always)]
            || self.polynomial.at(x, z),
        );
    }

    fn swap_solution(&mut self, rows: &mut [[f64; STAGES]]) {
        let (n, kept) = (self.step.model.n(), RungeKutta::<K, W>::KEPT);
        for block in 0..kept {
            for i in 0..n {
                for part in 0..W::PARTS {
                    let row = &mut rows[(part * Space::BLOCKS + block) * n + i];
                    for (stage, given) in row.iter_mut().enumerate() {
                        let (pack, item) = (stage / W::WIDTH, stage % W::WIDTH);
                        let own = &mut self.step.increments[(block * Self::PACKS + pack) * n + i];
                        let old = own.slot(item, part);
                        own.set_slot(item, part, std::mem::replace(given, old));
                    }
                }
            }
        }
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        let kept = RungeKutta::<K, W>::KEPT * Self::PACKS * self.step.model.n();
        memory.numbers(&mut self.step.increments[..kept]);
    }
}
