//! Gauss collocation for adaptive runs: a step of any size from the one before, and its Legendre series.

use std::array::from_fn;
use std::sync::Arc;

use super::polynomial::Polynomial;
use super::resample::{Increments, resample};
use super::solve::{Guess, RungeKutta};
use super::{Manner, in_packs, screen};
use crate::arithmetic::{Number, Row, Sharp};
use crate::coefficients::adaptive::{self as tables, Coarse, STAGES};
use crate::coefficients::gauss;
use crate::solvers::{Implicit, Work};
use crate::stepping::adaptive::{
    AuditedProduct, Cell, Collocator, Controller, Layout, Sequel, most_iterations,
};
use crate::stepping::{Memory, Problem, Step, Stepper, Stretch, may_take_turns};
use crate::switches::Rest;
use crate::system::model::outline;
use crate::system::shape::Vector;
use crate::system::spans::{self, Cut, tiles};
use crate::system::{Hamiltonian, Interval, Kernels, Shape};

/// Solves end at this share of a tolerance that is given.
const SOLVE_SHARE: f64 = 1.0 / 16.0;

/// Its stages are in packs of type `W`, which is the lanes `L` or one item of them.
#[derive(Clone)]
struct Gauss<K: Kernels, W: Number, L> {
    step: RungeKutta<K, W>,
    tables: &'static Coarse,
    polynomial: Polynomial<K, W>,
    /// The cell's `z` and `delta`, as numbers of the method.
    vectors: [Vector<K::Shape, W::Item>; 2],
    /// Room for eight points to screen.
    points: Vec<L>,
}

/// An adaptive stepper, with its stages in packs of type `W` unless they take turns.
pub fn stepper<K: Kernels, H: Hamiltonian, W: Number>(
    problem: &Problem<'_, K, H>,
) -> Box<dyn Stepper> {
    if const { may_take_turns::<K, W>() } && problem.takes_turns() {
        return packed::<K, H, W::Item, W>(problem);
    }
    in_packs!(packed::<K, H, W, W>(problem), const STAGES)
}

/// The method of a step, with its solver.
pub(super) fn method<K: Kernels, H, W: Number>(problem: &Problem<'_, K, H>) -> RungeKutta<K, W> {
    let options = problem.context.options;
    let tables = tables::coarse(W::WIDTH, K::STRUCTURE.quadratic_kinetic);
    let tolerance = (options.tolerance).map_or(0.0, |_| SOLVE_SHARE * options.step_tolerance());
    let solver = |_| Implicit::new(most_iterations(options), tolerance);
    RungeKutta::new(problem.model::<W>(), tables.method.clone(), solver)
}

fn packed<K: Kernels, H, W: Number, L: Number<Parameter = W::Parameter>>(
    problem: &Problem<'_, K, H>,
) -> Box<dyn Stepper> {
    let (context, options) = (&problem.context, problem.context.options);
    let tables = tables::coarse(W::WIDTH, K::STRUCTURE.quadratic_kinetic);
    let gauss = Gauss::<K, W, L> {
        step: method(problem),
        tables,
        polynomial: Polynomial::new(problem.model::<W>(), options),
        vectors: [(); 2].map(|()| K::Shape::filled(context.space, W::Item::from(0.0))),
        points: vec![0.0.into(); usize::from(K::STRUCTURE.sharp) * context.space.length()],
    };
    let layout = Layout {
        space: context.space,
        parts: W::PARTS,
        blocks: RungeKutta::<K, W>::KEPT,
    };
    let mut product: Option<AuditedProduct> = None;
    if const { W::PARTS > 1 } {
        let model = problem.members[0].clone();
        product = Some(Arc::new(move |t, z, v| model.audit_product(t, z, v)));
    }
    Controller::boxed(context, Box::new(gauss), layout, product)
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
        resample::<K::Shape, W>(source, target, stretch, size, &mut [W::from(0.0); STAGES]);
        std::mem::swap(&mut self.increments, &mut self.scratch[0]);
    }
}

/// `numbers` from plain vectors, one for each part.
#[inline(always)]
fn load<S: Shape, T: Number>(plain: &[f64], numbers: &mut [T]) {
    let length = numbers.len();
    for part in 0..T::PARTS {
        spans::each::<S, T, _>(
            (length, (&plain[part * length..][..length], &mut *numbers)),
            #[inline(always)]
            move |(_, (plain, numbers))| {
                for (number, &plain) in numbers.iter_mut().zip(plain) {
                    number.set_slot(0, part, plain);
                }
            },
        );
    }
}

/// The other way round.
#[inline(always)]
fn store<S: Shape, T: Number>(numbers: &[T], plain: &mut [f64]) {
    let length = numbers.len();
    for part in 0..T::PARTS {
        spans::each::<S, T, _>(
            (length, (numbers, &mut plain[part * length..][..length])),
            #[inline(always)]
            move |(_, (numbers, plain))| {
                for (plain, number) in plain.iter_mut().zip(numbers) {
                    *plain = number.slot(0, part);
                }
            },
        );
    }
}

impl<K: Kernels, W: Number, L: Number<Parameter = W::Parameter>> Gauss<K, W, L> {
    const PACKS: usize = STAGES / W::WIDTH;

    /// Adds the drifts to the increments, where the Nyström form has left them out.
    #[inline(always)]
    fn add_drifts(&mut self, cell: &Cell, [z, carry]: [&mut [W::Item]; 2]) {
        if const { K::STRUCTURE.quadratic_kinetic } {
            load::<K::Shape, _>(&cell.carry, carry);
            let (stages, _, [increments, scratch, ..]) =
                self.step.parts(Self::PACKS, cell.interval(), Guess::Own);
            let ((kicks, drifts), momenta) =
                (stages.split_mut(increments), stages.split_mut(scratch).0);
            let p = [&*z, &*carry].map(|z| stages.space().split(z).0);
            stages.place(&stages.coefficients.mu, p, kicks, momenta);
            stages.slopes::<false, true>([momenta, &[]], [&mut [], drifts]);
        }
    }

    /// Whether the argument of a sharp function leaps among the stages that have just been solved.
    #[inline(always)]
    fn leaps(&mut self, time: Interval) -> bool {
        let (model, stages) = (&self.step.model, &self.step.scratch[0]);
        if const { W::WIDTH == STAGES } {
            let nodes = self.step.coefficients.c.pack(0);
            return screen::leaps::<K, W>(model, time, nodes, stages, None);
        }
        let n = model.n();
        for (block, points) in self.points.chunks_exact_mut(n).enumerate() {
            for (i, point) in points.iter_mut().enumerate() {
                *point = Row(from_fn(|j| stages[(block * STAGES + j) * n + i].plain())).load();
            }
        }
        self.points_leap(time, &Row(from_fn(|j| gauss::tableau(STAGES).c[j])), None)
    }

    /// The same for `points` at these `shares` of the step.
    #[inline(always)]
    fn points_leap(&self, time: Interval, shares: &Row, only: Option<Sharp>) -> bool {
        outline!(
            L,
            screen::leaps::<K, L>(&self.step.model, time, shares.load(), &self.points, only)
        )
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
        let (n, sigma) = (self.step.model.n(), &self.tables.spectrum);
        let (values, tangents) = spectrum.split_at_mut(K::STRUCTURE.blocks() * n);
        for block in 0..blocks {
            let increments = &self.step.increments[block * Self::PACKS * n..][..Self::PACKS * n];
            let tangents = (W::PARTS > 1).then(|| &mut tangents[block * n..][..n]);
            spans::each::<K::Shape, W, _>(
                (n, (&mut values[block * n..][..n], tangents)),
                #[inline(always)]
                move |(span, mut rest)| {
                    for tile in tiles(span) {
                        let (values, mut tangents) = rest.cut(tile.len());
                        for pack in 0..Self::PACKS {
                            sigma.combine(
                                (pack, Self::PACKS),
                                increments,
                                tile.clone(),
                                #[inline(always)]
                                |_| W::from(-0.0),
                                #[inline(always)]
                                |i, a| {
                                    write_part(a, 0, &mut values[i][pack * W::WIDTH..]);
                                    if let Some(tangents) = &mut tangents {
                                        write_part(a, 1, &mut tangents[i][pack * W::WIDTH..]);
                                    }
                                },
                            );
                        }
                    }
                },
            );
        }
    }
}

/// Writes one `part` of each item of a `pack`.
#[inline(always)]
fn write_part<W: Number>(pack: W, part: usize, row: &mut [f64]) {
    for (item, number) in row[..W::WIDTH].iter_mut().enumerate() {
        *number = pack.slot(item, part);
    }
}

impl<K: Kernels, W: Number, L: Number<Parameter = W::Parameter>> Collocator for Gauss<K, W, L> {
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
            load::<K::Shape, _>(&cell.z, z.as_mut());
            load::<K::Shape, _>(&cell.carry, delta.as_mut());
            let step = Step::new(cell.interval(), z.as_ref(), delta.as_mut(), work);
            self.step.iterate::<STAGES>(Manner::Varying, guess, step);
            store::<K::Shape, _>(delta.as_ref(), &mut cell.delta);
            if const { K::STRUCTURE.sharp } {
                cell.leaps = self.leaps(cell.interval());
            }
            if const { K::STRUCTURE.state_switches } {
                self.add_drifts(cell, [z.as_mut(), delta.as_mut()]);
                self.transform(K::STRUCTURE.blocks(), spectrum);
            } else {
                self.transform(RungeKutta::<K, W>::KEPT, spectrum);
            }
            K::Shape::release(&mut self.vectors[0], z);
            K::Shape::release(&mut self.vectors[1], delta);
        });
    }

    fn solve_finely(&mut self, cell: &Cell, finer: &mut [f64], work: &mut Work) {
        let [z, delta] = self.vectors.each_mut().map(AsMut::as_mut);
        load::<K::Shape, _>(&cell.z, z);
        load::<K::Shape, _>(&cell.carry, delta);
        // The guess is never good enough for one iteration.
        work.unchecked = 1;
        outline!(
            W,
            self.polynomial
                .solve(&self.step, Step::new(cell.interval(), z, delta, work))
        );
        store::<K::Shape, _>(delta, finer);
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

    fn leaps_among(
        &mut self,
        time: Interval,
        shares: &Row,
        points: &[Row],
        only: Option<Sharp>,
    ) -> bool {
        if const { K::STRUCTURE.sharp } {
            (self.points.iter_mut().zip(points)).for_each(|(own, row)| *own = row.load());
            return self.points_leap(time, shares, only);
        }
        false
    }

    fn hold(&mut self, rests: &Arc<[Rest]>) {
        (self.step.rests, self.polynomial.method.rests) = (Arc::clone(rests), Arc::clone(rests));
    }

    fn swap_solution(&mut self, rows: &mut [[f64; STAGES]]) {
        let (n, kept) = (self.step.model.n(), RungeKutta::<K, W>::KEPT);
        for block in 0..kept {
            for i in 0..n {
                for part in 0..W::PARTS {
                    let row = &mut rows[(part * K::STRUCTURE.blocks() + block) * n + i];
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

    /// Component by component, however the stages are packed.
    fn remember(&mut self, memory: &mut Memory<'_>) {
        let n = self.step.model.n();
        for block in self.step.solution_mut().chunks_exact_mut(Self::PACKS * n) {
            for (i, pack) in (0..n).flat_map(|i| (0..Self::PACKS).map(move |pack| (i, pack))) {
                memory.numbers(&mut block[pack * n + i..][..1]);
            }
        }
    }
}
