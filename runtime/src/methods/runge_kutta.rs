//! The step of an implicit Runge–Kutta method.

use super::stage_equation::{Coefficients, StageEquation};
use super::stages::{StageMatrix, StageVector};
use crate::arithmetic::Number;
use crate::solvers::implicit::Implicit;
use crate::solvers::jacobian::Butcher;
use crate::solvers::statistics::Work;
use crate::stepping::{Memory, Method, Problem, Stepper, runner};
use crate::system::kernels::Kernels;
use crate::system::model::Model;
use crate::system::shape::Shape;

/// A method in the forms of [`stage_equation`](super::stage_equation). Matrices go row by row.
pub struct Tableau<'a> {
    pub butcher: Butcher,
    /// Extrapolates the stages from the Lⱼ of the step before.
    pub predict: &'a [f64],
    pub eta: &'a [f64],
    pub predict_nystrom: &'a [f64],
    /// The weights of the Lⱼ in q′, for the Nyström form.
    pub position_weights: Vec<f64>,
}

struct RungeKutta<K: Kernels, W: Number> {
    model: Model<K, W::Parameter>,
    coefficients: Coefficients,
    implicit: Implicit<W>,
    points: Vec<W>,
    next: Vec<W>,
    /// The Lⱼ of the last step.
    increments: Vec<W>,
    /// Its size, or 0.
    last_step: f64,
}

/// A stepper for `tableau`, with its stages in packs of type `W`.
pub fn stepper<K: Kernels, H, W: Number>(
    problem: &Problem<'_, K, H>,
    tableau: Tableau<'_>,
) -> Box<dyn Stepper> {
    // Spare lanes are free in registers, but cost a large system memory and bandwidth. And in a debug
    // build, a very long kernel in lanes would overflow the stack.
    let too_long = cfg!(debug_assertions) && K::STRUCTURE.operations > 4000;
    if const { !K::Shape::SMALL } && (tableau.butcher.b.len() <= 2 || too_long) {
        return packed::<K, H, W::Item>(problem, tableau);
    }
    packed::<K, H, W>(problem, tableau)
}

fn packed<K: Kernels, H, W: Number>(
    problem: &Problem<'_, K, H>,
    tableau: Tableau<'_>,
) -> Box<dyn Stepper> {
    let Butcher { b, c, mu } = &tableau.butcher;
    let stages = b.len();
    let matrix = |entries: &[f64]| StageMatrix::new::<W>(stages, |i, j| entries[i * stages + j]);
    let nystrom = K::STRUCTURE.quadratic_kinetic;
    let coefficients = Coefficients {
        stages,
        b: StageVector::weights(stages, |j| b[j]),
        c: StageVector::nodes::<W>(stages, |j| c[j]),
        mu: matrix(mu),
        position_weights: StageVector::weights(stages, |j| tableau.position_weights[j]),
        iterate: matrix(if nystrom { tableau.eta } else { mu }),
        predict: matrix(if nystrom {
            tableau.predict_nystrom
        } else {
            tableau.predict
        }),
    };
    let length = stages.div_ceil(W::WIDTH) * 2 * problem.setup.n;
    let vector = || vec![W::from(0.0); length];
    let method = RungeKutta::<K, W> {
        model: problem.model::<W>(),
        coefficients,
        implicit: problem
            .setup
            .solver(length, || problem.setup.jacobian(Some(tableau.butcher))),
        points: vector(),
        next: vector(),
        increments: vector(),
        last_step: 0.0,
    };
    runner::stepper(&problem.setup, method)
}

/// Solves one step, and leaves its increment in the first row of `next`.
#[inline(always)]
fn solve<K: Kernels, W: Number, const NEWTON: bool>(
    implicit: &mut Implicit<W>,
    mut equation: StageEquation<'_, K, W>,
    [points, next, increments]: [&mut [W]; 3],
    work: &mut Work,
) {
    if !NEWTON {
        equation.predict(increments, points);
    }
    implicit.solve::<_, NEWTON>(&mut equation, points, next, increments, work);
    equation.finish::<NEWTON>(increments, next);
}

#[inline(always)]
fn unpack<W: Number>(row: &[W], delta: &mut [W::Item]) {
    for (delta, pack) in delta.iter_mut().zip(row) {
        *delta = pack.item(0);
    }
}

impl<K: Kernels, W: Number> Method<W::Item> for RungeKutta<K, W> {
    type Shape = K::Shape;
    type Widest = W;
    const IMPLICIT: bool = true;

    #[inline(always)]
    fn increment<const NEWTON: bool>(
        &mut self,
        t: f64,
        h: f64,
        z: &[W::Item],
        delta: &mut [W::Item],
        work: &mut Work,
    ) {
        if self.last_step != h {
            self.increments.fill(0.0.into());
        }
        self.last_step = if NEWTON { 0.0 } else { h };
        let n = self.model.n();
        let packs = self.increments.len() / (2 * n);
        let equation = StageEquation {
            model: &self.model,
            coefficients: &self.coefficients,
            packs,
            t,
            h,
            z,
            carry: delta,
        };

        if const { K::Shape::SMALL && W::WIDTH > 1 && !NEWTON } && packs == 1 {
            // The same step, but with sizes that the compiler knows, so that it runs in registers.
            let mut points = K::Shape::filled(n, W::from(0.0));
            let (mut next, mut increments) = (points.clone(), points.clone());
            increments.as_mut().copy_from_slice(&self.increments);
            solve::<K, W, NEWTON>(
                &mut self.implicit,
                StageEquation {
                    packs: 1,
                    ..equation
                },
                [points.as_mut(), next.as_mut(), increments.as_mut()],
                work,
            );
            self.increments.copy_from_slice(increments.as_ref());
            unpack(next.as_ref(), delta);
        } else {
            let length = packs * 2 * n;
            solve::<K, W, NEWTON>(
                &mut self.implicit,
                equation,
                [
                    &mut self.points[..length],
                    &mut self.next[..length],
                    &mut self.increments[..length],
                ],
                work,
            );
            unpack(&self.next, delta);
        }
    }

    fn forget(&mut self) {
        self.last_step = 0.0;
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.real(&mut self.last_step);
        memory.numbers(&mut self.increments);
    }
}
