//! A Runge–Kutta method with its storage, and the solution of its stage equations from a guess.

use std::sync::Arc;

use super::{Form, Stages};
use crate::arithmetic::{Kind, Number};
use crate::coefficients::packs::StageMatrix;
use crate::coefficients::runge_kutta::Packed;
use crate::solvers::Implicit;
use crate::stepping::Step;
use crate::switches::Rest;
use crate::system::field::{Called, Code, Loop, Own, SHORT, called, in_registers};
use crate::system::model::{Times, outline};
use crate::system::{Interval, Model};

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

/// The t and h of a step. Members that choose their own steps each have theirs.
#[derive(Clone, Copy)]
pub struct Timing<T> {
    pub t: T,
    pub h: T,
    /// Whether the steps around it have other sizes.
    pub varies: bool,
}

impl<T: Number> Timing<T> {
    #[inline(always)]
    pub fn of(Interval { t, h }: Interval, varies: bool) -> Self {
        Timing {
            t: t.into(),
            h: h.into(),
            varies,
        }
    }
}

/// The vectors of a solve. Each has the blocks of z, with a row in each for each pack of stages.
#[derive(Clone)]
pub struct Vectors<V> {
    /// The Lⱼ: a guess before a solve, and the solution after it.
    pub increments: V,
    /// The Zᵢ, and those that follow from a sweep. The Nyström form has only their q.
    pub points: V,
    pub next: V,
    /// One block, or one point, for the forms that need it.
    pub spare: V,
    /// The Lⱼ of the integrals.
    pub rates: V,
}

/// The sizes of those vectors.
#[derive(Clone, Copy, PartialEq)]
pub struct Sizes {
    pub packs: usize,
    pub n: usize,
    pub blocks: usize,
}

/// A method with its stages in packs of type `W`.
#[derive(Clone)]
pub struct RungeKutta<W: Number> {
    pub model: Model<W>,
    pub coefficients: Arc<Packed>,
    pub sizes: Sizes,
    own: Own<Self>,
    /// Whether that is the Nyström form.
    pub is_nystrom: bool,
    /// The diagonal of M in that form.
    pub diagonal: Vec<W::Item>,
    solver: Implicit<W>,
    pub vectors: Vectors<Vec<W>>,
    /// The times of the stages.
    pub times: Vec<Times<W>>,
    /// The kinks on which the orbit rests.
    pub rests: Arc<[Rest]>,
}

impl<W: Number> RungeKutta<W> {
    /// `solver` gets the length of the vectors.
    #[inline(never)]
    pub fn new(
        model: Model<W>,
        coefficients: Arc<Packed>,
        solver: &dyn Fn(usize) -> Implicit<W>,
    ) -> Self {
        let (space, structure) = (model.space(), *model.structure());
        let sizes = Sizes {
            packs: coefficients.stages.div_ceil(W::WIDTH),
            n: space.width(),
            blocks: space.filled_blocks(),
        };
        let (length, zeros) = (sizes.packs * space.dimension(), |length: usize| {
            vec![W::from(0.0); length]
        });
        let spare = Stages::<W>::spare(&structure, sizes);
        let mut method = RungeKutta {
            solver: solver(length).with_mixed_units(space.has_mixed_units()),
            own: Own::of(&model.system),
            model,
            coefficients,
            sizes,
            is_nystrom: structure.is_nystrom(),
            diagonal: Vec::new(),
            vectors: Vectors {
                increments: zeros(length),
                points: zeros(length),
                next: zeros(length),
                spare: zeros(spare),
                rates: zeros(sizes.packs * space.integrals().len()),
            },
            times: vec![[W::from(0.0); 2]; sizes.packs],
            rests: Arc::default(),
        };
        method.find_diagonal();
        method
    }

    /// Reads the diagonal of M off the model.
    #[inline(always)]
    pub fn find_diagonal(&mut self) {
        let (Vectors { points, next, .. }, n) = (&mut self.vectors, self.sizes.n);
        if self.model.structure().diagonal_kinetic {
            points[..n].fill(1.0.into());
            self.model.field().velocity(1, &points[..n], &mut next[..n]);
            self.diagonal.clear();
            self.diagonal.extend(next[..n].iter().map(|m| m.item(0)));
        }
    }

    /// The blocks of the increments that an iteration keeps: only the kicks in the Nyström form.
    #[inline(always)]
    pub fn kept(&self) -> usize {
        if self.is_nystrom {
            1
        } else {
            self.sizes.blocks
        }
    }

    /// Those increments.
    #[inline(always)]
    pub fn solution(&mut self) -> &mut [W] {
        let length = self.kept() * self.sizes.packs * self.sizes.n;
        &mut self.vectors.increments[..length]
    }

    /// The stages of the step `time`, with the solver and the vectors.
    #[inline(always)]
    pub fn stages<C: Code>(
        &mut self,
        code: C,
        sizes: Sizes,
        time: Interval,
        timing: Timing<W::Item>,
    ) -> (Stages<'_, W, C>, &mut Implicit<W>, Vectors<&mut [W]>) {
        let (field, method, h) = (
            self.model.with(code),
            &*self.coefficients,
            W::splat(timing.h),
        );
        let times = &mut self.times[..sizes.packs];
        if field.structure().time_dependent {
            for (pack, times) in times.iter_mut().enumerate() {
                *times = field.time(time, h.mul_add(method.c.pack(pack), W::splat(timing.t)));
            }
        }
        let (diagonal, rests, varies) = (&self.diagonal[..], &self.rests[..], timing.varies);
        let stages = Stages {
            field,
            method,
            form: Form::of(field.structure()),
            sizes,
            time,
            h: timing.h,
            varies,
            times,
            diagonal,
            rests,
        };
        let (
            Vectors {
                increments,
                points,
                next,
                spare,
                rates,
            },
            length,
        ) = (&mut self.vectors, sizes.blocks * stages.block());
        let vectors = Vectors {
            increments: &mut increments[..length],
            points: &mut points[..length],
            next: &mut next[..length],
            spare: &mut spare[..Stages::<W, C>::spare(field.structure(), sizes)],
            rates: &mut rates[..sizes.packs * field.structure().integrals],
        };
        (stages, &mut self.solver, vectors)
    }

    /// Takes `step` by fixed-point iteration.
    #[inline(always)]
    pub fn iterate(&mut self, timing: Timing<W::Item>, guess: Guess, step: Step<'_, W::Item>) {
        match self.suits_own_loop() {
            true => self.call((timing, guess, step)),
            false => called(self, &mut Some((timing, guess, step))),
        }
    }

    /// The same within a longer [`Loop`].
    #[inline(always)]
    pub fn iterate_with<C: Code>(
        &mut self,
        code: C,
        timing: Timing<W::Item>,
        guess: Guess,
        step: Step<'_, W::Item>,
    ) {
        match const { C::KNOWN } {
            Some(_) => self.run(code, (timing, guess, step)),
            None => self.iterate(timing, guess, step),
        }
    }

    /// Whether a loop of the system's own can take its stages.
    #[inline(always)]
    pub fn suits_own_loop(&self) -> bool {
        W::WIDTH == 1 || self.sizes.packs == 1
    }

    /// [`iterate`](Self::iterate) for these `sizes`, which its callers give as constants where they can.
    #[inline(always)]
    fn solve<C: Code, const NYSTROM: bool>(
        &mut self,
        code: C,
        sizes: Sizes,
        (timing, guess, step): <Self as Loop>::Input<'_>,
    ) {
        let (stages, solver, vectors) = self.stages(code, sizes, step.time, timing);
        let Vectors {
            increments,
            points,
            next,
            spare,
            rates,
        } = vectors;
        in_registers!(
            Stages::<W, C>::IS_SHORT,
            2 * SHORT,
            [next, spare],
            [increments, points],
            {
                let vectors = Vectors {
                    increments,
                    points,
                    next,
                    spare,
                    rates,
                };
                if NYSTROM {
                    stages.nystrom(solver, guess, step, vectors);
                } else {
                    stages.collocate(solver, guess, step, vectors);
                }
            }
        );
    }

    /// The same with called kernels. Each case is a function of its own: one for both forms would leave neither enough registers.
    #[inline(always)]
    fn solve_any(&mut self, input: <Self as Loop>::Input<'_>) {
        let sizes = self.sizes;
        macro_rules! solve {
            ($is_nystrom:literal, $sizes:expr) => {
                outline!(W, self.solve::<Called, $is_nystrom>(Called, $sizes, input))
            };
        }
        match (self.is_nystrom, sizes.packs, sizes.n) {
            (true, 1, n) if const { matches!(W::KIND, Kind::POINTS) } => {
                let (packs, blocks) = (1, 2);
                solve!(true, Sizes { packs, n, blocks })
            }
            (true, ..) => solve!(true, sizes),
            (false, ..) => solve!(false, sizes),
        }
    }
}

/// Whether this code serves one system, which is in the `nystrom` form or in another.
const fn is_in_form<C: Code>(nystrom: bool) -> bool {
    matches!(C::KNOWN, Some((_, structure)) if structure.is_nystrom() == nystrom)
}

impl<W: Number> Loop for RungeKutta<W> {
    type Number = W;
    type Input<'a> = (Timing<W::Item>, Guess, Step<'a, W::Item>);
    type Output = ();

    #[inline(always)]
    fn run<C: Code>(&mut self, code: C, input: Self::Input<'_>) {
        // The stages of a small system are one pack, which stays in registers.
        let (packs, space) = (
            if W::WIDTH == 1 { self.sizes.packs } else { 1 },
            self.model.with(code).space(),
        );
        let sizes = Sizes {
            packs,
            n: space.width(),
            blocks: space.filled_blocks(),
        };
        if const { is_in_form::<C>(true) } {
            self.solve::<C, true>(code, sizes, input);
        } else if const { is_in_form::<C>(false) } {
            self.solve::<C, false>(code, sizes, input);
        } else if const { C::KNOWN.is_none() } {
            self.solve_any(input);
        }
    }

    #[inline(always)]
    fn own(&mut self) -> &mut Own<Self> {
        &mut self.own
    }
}
