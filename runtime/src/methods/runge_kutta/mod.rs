//! The step of an implicit Runge–Kutta method: Gauss collocation, and AVF.
//!
//! Its equations are in [`collocation`], and in a shorter form for a quadratic T(p) in [`nystrom`].

mod collocation;
mod nystrom;
mod stages;

use std::sync::Arc;

use stages::Stages;

use crate::arithmetic::Number;
use crate::coefficients::runge_kutta::{Butcher, Packed};
use crate::solvers::Implicit;
use crate::stepping::{Memory, Method, Problem, Step, Stepper};
use crate::system::{Kernels, Model, Shape, Space};

/// The increments Lⱼ, and two vectors of scratch.
type Vectors<'a, W> = [&'a mut [W]; 3];

#[derive(Clone)]
struct RungeKutta<K: Kernels, W: Number> {
    model: Model<K, W::Parameter>,
    coefficients: Arc<Packed>,
    solver: Implicit<W>,
    packs: usize,
    /// The Lⱼ of the last step.
    increments: Vec<W>,
    /// Its size, or 0.
    last_step: f64,
    scratch: [Vec<W>; 2],
}

/// A stepper for the method, with its stages in packs of type `W`.
pub fn stepper<K: Kernels, H, W: Number>(
    problem: &Problem<'_, K, H>,
    method: Butcher,
) -> Box<dyn Stepper> {
    // Spare lanes are free in registers, but cost a large system memory and bandwidth. And in a debug
    // build, a very long kernel in lanes would overflow the stack.
    let too_long = cfg!(debug_assertions) && K::STRUCTURE.operations > 4000;
    if const { !K::Shape::SMALL } && (method.b.len() <= 2 || too_long) {
        return packed::<K, H, W::Item>(problem, method);
    }
    packed::<K, H, W>(problem, method)
}

fn packed<K: Kernels, H, W: Number>(
    problem: &Problem<'_, K, H>,
    method: Butcher,
) -> Box<dyn Stepper> {
    let coefficients = method.packed(W::WIDTH, K::STRUCTURE.quadratic_kinetic);
    let (context, packs) = (&problem.context, coefficients.stages.div_ceil(W::WIDTH));
    let vector = vec![W::from(0.0); packs * context.space.length()];
    problem.stepper(RungeKutta::<K, W> {
        model: problem.model::<W>(),
        coefficients: Arc::new(coefficients),
        solver: context.solver(vector.len(), || context.jacobian(Some(method))),
        packs,
        scratch: [vector.clone(), vector.clone()],
        increments: vector,
        last_step: 0.0,
    })
}

impl<K: Kernels, W: Number> Stages<'_, K, W> {
    #[inline(always)]
    fn by_fixed_point(&self, solver: &Implicit<W>, step: Step<W::Item>, [a, b, c]: Vectors<W>) {
        let length = Space::BLOCKS * self.block();
        let vectors = [&mut a[..length], &mut b[..length], &mut c[..length]];
        if const { K::STRUCTURE.quadratic_kinetic } {
            self.nystrom(solver, step, vectors);
        } else {
            self.collocate(solver, step, vectors);
        }
    }
}

impl<K: Kernels, W: Number> Method<W::Item> for RungeKutta<K, W> {
    type Shape = K::Shape;
    type Widest = W;
    const IMPLICIT: bool = true;

    #[inline(always)]
    fn space(&self) -> Space {
        self.model.space()
    }

    #[inline(always)]
    fn increment(&mut self, step: Step<'_, W::Item>) {
        if std::mem::replace(&mut self.last_step, step.time.h) != step.time.h {
            self.increments.fill(0.0.into());
        }
        let (model, coefficients, packs) = (&self.model, &self.coefficients, self.packs);
        let stages = Stages {
            model,
            coefficients,
            packs,
            time: step.time,
        };
        if const { K::Shape::SMALL && W::WIDTH > 1 } && packs == 1 {
            // The same step, but with sizes that the compiler knows, so that it runs in registers.
            let mut l = K::Shape::filled(model.space(), W::from(0.0));
            let (mut first, mut second) = (l.clone(), l.clone());
            let kept = model.n() * if K::STRUCTURE.quadratic_kinetic { 1 } else { 2 };
            l.as_mut()[..kept].copy_from_slice(&self.increments[..kept]);
            let vectors = [l.as_mut(), first.as_mut(), second.as_mut()];
            Stages { packs: 1, ..stages }.by_fixed_point(&self.solver, step, vectors);
            self.increments[..kept].copy_from_slice(&l.as_ref()[..kept]);
        } else {
            let [first, second] = &mut self.scratch;
            stages.by_fixed_point(&self.solver, step, [&mut self.increments, first, second]);
        }
    }

    fn increment_by_newton(&mut self, step: Step<'_, W::Item>) {
        let (model, coefficients, packs) = (&self.model, &self.coefficients, self.packs);
        let stages = Stages {
            model,
            coefficients,
            packs,
            time: step.time,
        };
        let [first, second] = &mut self.scratch;
        stages.by_newton(
            &mut self.solver,
            step,
            [&mut self.increments, first, second],
        );
        self.forget();
    }

    fn forget(&mut self) {
        self.last_step = 0.0;
    }

    /// Pack by pack, as checkpoints have it.
    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.real(&mut self.last_step);
        let n = self.model.n();
        let (kicks, drifts) = self.increments.split_at_mut(self.packs * n);
        for (kicks, drifts) in kicks.chunks_exact_mut(n).zip(drifts.chunks_exact_mut(n)) {
            memory.numbers(kicks);
            memory.numbers(drifts);
        }
    }
}
