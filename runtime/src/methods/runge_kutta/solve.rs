//! A Runge–Kutta method with its storage, and the solution of its stage equations from a guess.

use std::sync::Arc;

use super::{Manner, Stages, flight};
use crate::arithmetic::Number;
use crate::coefficients::packs::StageMatrix;
use crate::coefficients::runge_kutta::Packed;
use crate::solvers::Implicit;
use crate::stepping::Step;
use crate::switches::Rest;
use crate::system::{Interval, Kernels, Model, Shape, Space};

/// The increments Lⱼ, two vectors of scratch, and a block more for a gyroscopic system.
pub type Vectors<'a, W> = [&'a mut [W]; 4];

/// A number of stages that is known only at run time.
pub const ANY: usize = 0;

/// Whose increments a solve starts from.
#[derive(Clone, Copy)]
pub enum Guess {
    /// Those of the step itself.
    Own,
    /// Those of a step of the same size, which ends where this begins.
    Previous,
    /// The same for another size, with the matrix that predicts from it.
    Through(&'static StageMatrix),
}

/// A method for the system `K`, with its stages in packs of type `W`.
#[derive(Clone)]
pub struct RungeKutta<K, W: Number> {
    pub model: Model<K, W::Parameter>,
    pub coefficients: Arc<Packed>,
    solver: Implicit<W>,
    /// The Lⱼ: a guess before a solve, and the solution after it.
    pub increments: Vec<W>,
    /// After an adaptive step of a system with sharp functions, the first has the stages. The Nyström form has only their q.
    pub scratch: [Vec<W>; 3],
    /// The kinks on which the orbit rests.
    pub rests: Arc<[Rest]>,
}

impl<K: Kernels, W: Number> RungeKutta<K, W> {
    /// The blocks of the increments that an iteration keeps: only the kicks in the Nyström form.
    pub const KEPT: usize = if K::STRUCTURE.quadratic_kinetic {
        1
    } else {
        K::STRUCTURE.blocks()
    };

    const EXTRA: usize = K::STRUCTURE.gyroscopic as usize;

    /// `solver` gets the length of the vectors.
    pub fn new(
        model: Model<K, W::Parameter>,
        coefficients: Arc<Packed>,
        solver: impl FnOnce(usize) -> Implicit<W>,
    ) -> Self {
        let length = coefficients.stages.div_ceil(W::WIDTH) * model.space().length();
        RungeKutta {
            solver: solver(length).with_mixed_units(model.space().has_mixed_units()),
            model,
            coefficients,
            rests: Arc::default(),
            increments: vec![W::from(0.0); length],
            scratch: [length, length, Self::EXTRA * length / Space::BLOCKS]
                .map(|length| vec![W::from(0.0); length]),
        }
    }

    #[inline(always)]
    pub fn packs(&self) -> usize {
        self.coefficients.stages.div_ceil(W::WIDTH)
    }

    /// The same as a constant, if `STAGES` is one.
    #[inline(always)]
    pub fn packs_of<const STAGES: usize>(&self) -> usize {
        if STAGES == ANY {
            self.packs()
        } else {
            STAGES / W::WIDTH
        }
    }

    /// The increments that an iteration keeps.
    #[inline(always)]
    pub fn solution(&self) -> &[W] {
        &self.increments[..Self::KEPT * self.packs() * self.model.n()]
    }

    #[inline(always)]
    pub fn solution_mut(&mut self) -> &mut [W] {
        let length = self.solution().len();
        &mut self.increments[..length]
    }

    /// The stages of the step `time`, with the solver and the vectors. A caller that knows `packs` as a
    /// constant gets loops of known length.
    #[inline(always)]
    pub fn parts(
        &mut self,
        packs: usize,
        time: Interval,
        guess: Guess,
    ) -> (Stages<'_, K, W>, &mut Implicit<W>, Vectors<'_, W>) {
        let (model, coefficients, [first, second, third]) =
            (&self.model, &*self.coefficients, &mut self.scratch);
        let guess = match guess {
            Guess::Own if K::STRUCTURE.quadratic_kinetic => &coefficients.eta,
            Guess::Own => &coefficients.mu,
            Guess::Previous => &coefficients.predict,
            Guess::Through(predictor) => predictor,
        };
        let stages = Stages {
            model,
            coefficients,
            packs,
            time,
            t: time.t.into(),
            h: time.h.into(),
            guess,
            manner: Manner::Even,
            rests: &self.rests,
        };
        let length = K::STRUCTURE.blocks() * stages.block();
        let vectors = [
            &mut self.increments[..length],
            &mut first[..length],
            &mut second[..length],
            &mut third[..Self::EXTRA * stages.block()],
        ];
        (stages, &mut self.solver, vectors)
    }

    /// Takes `step` by fixed-point iteration. `STAGES` may promise their number, which spares the code for any other.
    #[inline(always)]
    pub fn iterate<const STAGES: usize>(
        &mut self,
        manner: Manner,
        guess: Guess,
        step: Step<'_, W::Item>,
    ) {
        let packs = self.packs_of::<STAGES>();
        let (stages, solver, vectors) = self.parts(packs, step.time, guess);
        let stages = Stages { manner, ..stages };
        if const { K::Shape::SMALL && W::WIDTH > 1 && STAGES <= W::WIDTH } && packs == 1 {
            stages.in_one_pack::<STAGES>(solver, step, vectors);
        } else if const { !K::Shape::SMALL || W::WIDTH == 1 || STAGES > W::WIDTH || STAGES == ANY }
        {
            stages.by_fixed_point(solver, step, vectors);
        }
    }
}

impl<K: Kernels, W: Number> Stages<'_, K, W> {
    /// The same step with sizes that the compiler knows, so that a short system runs in registers.
    #[inline(always)]
    fn in_one_pack<const STAGES: usize>(
        self,
        solver: &Implicit<W>,
        step: Step<W::Item>,
        [a, b, c, d]: Vectors<W>,
    ) {
        let (stages, length) = (Stages { packs: 1, ..self }, self.space().length());
        if const { matches!(K::LENGTH, Some(9..)) } {
            let vectors = [&mut a[..length], &mut b[..length], &mut c[..length], d];
            stages.by_fixed_point(solver, step, vectors);
        } else {
            let kept = RungeKutta::<K, W>::KEPT * self.model.n();
            let mut l = K::Shape::filled(stages.space(), W::from(0.0));
            let (mut first, mut second, mut third) = (l.clone(), l.clone(), l.clone());
            l.as_mut()[..kept].copy_from_slice(&a[..kept]);
            let vectors = [l.as_mut(), first.as_mut(), second.as_mut(), third.as_mut()];
            if const { STAGES == ANY && flight::pays::<K, W>() } {
                stages.nystrom::<true>(solver, step, vectors);
                a[..length].copy_from_slice(l.as_ref());
            } else {
                stages.by_fixed_point(solver, step, vectors);
                a[..kept].copy_from_slice(&l.as_ref()[..kept]);
                if const { K::STRUCTURE.sharp && STAGES != ANY } {
                    b[..length].copy_from_slice(first.as_ref());
                }
            }
        }
    }

    #[inline(always)]
    pub fn by_fixed_point(&self, solver: &Implicit<W>, step: Step<W::Item>, vectors: Vectors<W>) {
        if const { K::STRUCTURE.quadratic_kinetic } {
            self.nystrom::<false>(solver, step, vectors);
        } else {
            self.collocate(solver, step, vectors);
        }
    }
}
