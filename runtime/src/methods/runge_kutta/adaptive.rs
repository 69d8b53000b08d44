//! Gauss collocation for adaptive runs: a step of any size from the one before, and its Legendre series.

use std::array::from_fn;
use std::sync::Arc;

use super::dense::{DenseOutput, Solved};
use super::resample::resample;
use super::screen::Screen;
use super::solve::{Guess, RungeKutta, Timing, Vectors};
use crate::arithmetic::{Kind, Number, Row, STRIP, Sharp, numbers, numbers_mut};
use crate::coefficients::adaptive::{self as tables, Coarse, STAGES};
use crate::coefficients::gauss;
use crate::solvers::{Implicit, Work};
use crate::stepping::adaptive::{
    Cell, Collocator, Controller, Dimensions, Sequel, most_iterations,
};
use crate::stepping::{Memory, Problem, Step, Stepper, Stretch};
use crate::switches::Rest;
use crate::system::field::{Called, Code, Loop, Own};
use crate::system::model::outline;
use crate::system::spans::{self, Cut, each, tiles};
use crate::system::{Interval, Space, Structure};

/// Solves end at this share of a tolerance that is given.
const SOLVE_SHARE: f64 = 1.0 / 16.0;

/// Its stages are in packs of type `W`.
#[derive(Clone)]
pub struct AdaptiveSteps<W: Number> {
    own: Own<Self>,
    step: RungeKutta<W>,
    tables: &'static Coarse,
    finer: RungeKutta<W>,
    dense: DenseOutput<W>,
    screen: Option<Screen>,
    /// With a tangent vector, the cell's `z`, `carry` and `delta` as dual numbers.
    duals: [Vec<W::Item>; 3],
}

/// The method of a step, with its solver.
pub(super) fn method<W: Number>(problem: &Problem) -> RungeKutta<W> {
    let (options, is_nystrom) = (problem.options, problem.system().structure().is_nystrom());
    let tolerance = (options.tolerance).map_or(0.0, |_| SOLVE_SHARE * options.step_tolerance());
    let solver = |_| Implicit::new(most_iterations(options), tolerance);
    RungeKutta::new(
        problem.model(),
        tables::coarse(W::WIDTH, is_nystrom).method.clone(),
        &solver,
    )
}

/// An adaptive stepper, with its stages in packs of type `W`.
pub fn stepper<W: Number>(problem: &Problem) -> Box<dyn Stepper> {
    let (step, space) = (method::<W>(problem), problem.space);
    let layout = Dimensions {
        space,
        parts: W::PARTS,
        blocks: step.kept(),
    };
    let gauss = AdaptiveSteps {
        own: Own::of(problem.system()),
        tables: tables::coarse(W::WIDTH, step.is_nystrom),
        finer: step.finer(problem.options),
        dense: DenseOutput::new(&step, problem.options.step_tolerance()),
        screen: Screen::of(problem),
        duals: [(); 3].map(|()| vec![W::Item::from(0.0); (W::PARTS - 1) * space.length()]),
        step,
    };
    Controller::boxed(problem, Box::new(gauss), layout)
}

impl<W: Number> RungeKutta<W> {
    /// Turns the solution of an adaptive step into the guess for a `stretch` of it, as [`resample`] takes that.
    #[inline(always)]
    pub(super) fn guess_stretch(&mut self, stretch: [W; 2]) {
        let (method, size) = (&*self.coefficients, (self.kept(), self.sizes.n));
        let Vectors {
            increments, points, ..
        } = &mut self.vectors;
        resample::<W>(
            (method, increments),
            (method, points),
            &stretch,
            size,
            &mut [stretch[0]; STAGES],
        );
        std::mem::swap(increments, points);
    }
}

/// A `vector` of the cell as numbers of type `W`. Dual numbers are put together in their `own` vector.
#[inline(always)]
fn as_numbers<'a, W: Number>(vector: &'a [f64], own: &'a mut [W]) -> &'a [W] {
    if const { W::PARTS == 1 } {
        return numbers(vector);
    }
    let length = own.len();
    each!(own[i] = W::from(vector[i]).with_derivative(vector[length + i]));
    own
}

/// Calls `solve` with a start and its carry, as numbers of type `W`. It leaves what that adds up to in `delta`.
#[inline(always)]
fn in_numbers<W: Number>(
    [own_z, _, own_delta]: &mut [Vec<W>; 3],
    [z, carry]: [&[f64]; 2],
    delta: &mut [f64],
    solve: impl FnOnce(&[W], &mut [W]),
) {
    if const { W::PARTS == 1 } {
        let carry = &carry[..delta.len()];
        each!(delta[i] = carry[i]);
    } else {
        as_numbers(carry, own_delta);
    }
    solve(
        as_numbers(z, own_z),
        if const { W::PARTS == 1 } {
            numbers_mut(delta)
        } else {
            own_delta
        },
    );
    for (i, own) in own_delta[..(W::PARTS - 1) * z.len() / 2].iter().enumerate() {
        (delta[i], delta[z.len() / 2 + i]) = (own.plain(), own.derivative());
    }
}

impl<W: Number> AdaptiveSteps<W> {
    const PACKS: usize = STAGES / W::WIDTH;

    /// Adds the drifts to the increments, where the Nyström form has left them out.
    #[inline(never)]
    fn add_drifts(step: &mut RungeKutta<W>, time: Interval, start: [&[W::Item]; 2]) {
        outline!(W, {
            let (stages, _, vectors) =
                step.stages(Called, step.sizes, time, Timing::of(time, false));
            let ([kicks, drifts], momenta) = (
                stages.split_mut(Self::PACKS, vectors.increments),
                &mut vectors.points[..stages.block()],
            );
            stages.place(
                0..Self::PACKS,
                &stages.method.mu,
                [stages.split(1, start[0])[0], stages.split(1, start[1])[0]],
                kicks,
                momenta,
            );
            stages.drifts(momenta, drifts);
        });
    }

    /// Whether the argument of a sharp function leaps among the stages that have just been solved.
    #[inline(always)]
    fn leaps<C: Code>(&mut self, code: C, time: Interval) -> bool {
        let (step, field) = (&self.step, self.step.model.with(code));
        let (stages, n) = (&step.vectors.points, field.n());
        if const { matches!(W::KIND, Kind::POINTS) } {
            return code.leaps(
                &step.model,
                step.times[0],
                field.space().split(stages).into(),
            );
        }
        let screen = self
            .screen
            .as_mut()
            .expect("a system with sharp functions has one");
        for (block, points) in screen.points.chunks_exact_mut(n).enumerate() {
            for (i, point) in points.iter_mut().enumerate() {
                *point = Row(from_fn(|j| {
                    stages[(block * Self::PACKS + j / W::WIDTH) * n + i].slot(j % W::WIDTH, 0)
                }));
            }
        }
        screen.leaps(time, &Row(from_fn(|j| gauss::tableau(STAGES).c[j])), None)
    }

    /// Turns the last solution into a guess.
    #[inline(always)]
    fn guess(&mut self, sequel: Sequel) -> Guess {
        match sequel {
            Sequel::Rungs(rungs) => return Guess::Through(self.tables.predictor(rungs)),
            Sequel::Stretch(Stretch { from, ratio }) => {
                self.step.guess_stretch([from.into(), ratio.into()])
            }
            Sequel::Unrelated => self.step.vectors.increments.fill(0.0.into()),
        }
        Guess::Own
    }

    /// aₖ = Σⱼ σₖⱼ Lⱼ for the integrals.
    #[inline(always)]
    fn transform_rates(&self, spectrum: &mut [[f64; STAGES]]) {
        let n = spectrum.len();
        for pack in 0..Self::PACKS * usize::from(n > 0) {
            self.tables.spectrum.combine(
                (pack, Self::PACKS),
                (&self.step.vectors.rates, n),
                0..n,
                #[inline(always)]
                |_| W::from(-0.0),
                #[inline(always)]
                |i, a| write_part(a, 0, &mut spectrum[i][pack * W::WIDTH..]),
            );
        }
    }

    /// The same for so many `blocks`.
    #[inline(always)]
    fn transform(&self, space: Space, blocks: usize, spectrum: &mut [[f64; STAGES]]) {
        let (n, sigma) = (space.width(), &self.tables.spectrum);
        let (values, tangents) = spectrum.split_at_mut(space.length());
        for block in 0..blocks {
            let increments =
                &self.step.vectors.increments[block * Self::PACKS * n..][..Self::PACKS * n];
            let tangents = (W::PARTS > 1).then(|| &mut tangents[block * n..][..n]);
            spans::pass::<W, _>(
                (n, (&mut values[block * n..][..n], tangents)),
                #[inline(always)]
                move |(span, mut rest)| {
                    for tile in tiles(span) {
                        let (values, mut tangents) = rest.cut(tile.len());
                        for pack in 0..Self::PACKS {
                            sigma.combine(
                                (pack, Self::PACKS),
                                (increments, n),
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

/// Writes as many lanes as fit. Pairs are stored whole, as their reader loads them.
#[inline(always)]
fn write_in_pairs<V: Number>(point: V, z: &mut [f64]) {
    let (pairs, rest) = z.as_chunks_mut::<2>();
    for k in 0..STRIP / 2 {
        let pair = [point.slot(2 * k, 0), point.slot(2 * k + 1, 0)];
        match pairs.get_mut(k) {
            Some(own) => *own = pair,
            None => return rest.iter_mut().take(1).for_each(|last| *last = pair[0]),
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

/// One trial.
impl<W: Number> Loop for AdaptiveSteps<W> {
    type Number = W;
    type Input<'a> = (Guess, &'a mut Cell, &'a mut [[f64; STAGES]], &'a mut Work);
    type Output = ();

    #[inline(always)]
    fn run<C: Code>(&mut self, code: C, (guess, cell, spectrum, work): Self::Input<'_>) {
        let (field, time) = (self.step.model.with(code), cell.interval());
        let (space, structure) = (field.space(), field.structure());
        let (
            is_nystrom,
            &Structure {
                state_switches,
                sharp,
                ..
            },
        ) = (structure.is_nystrom(), structure);
        let (step, length) = (&mut self.step, W::PARTS * space.length());
        let start = [&cell.z[..length], &cell.carry[..length]];
        in_numbers(
            &mut self.duals,
            start,
            &mut cell.delta[..length],
            #[inline(always)]
            |z, delta| {
                step.iterate_with(
                    code,
                    Timing::of(time, true),
                    guess,
                    Step::new(time, z, delta, work),
                );
            },
        );
        cell.leaps = sharp && self.leaps(code, time);
        // A search for switches needs the whole path.
        if state_switches && is_nystrom {
            let scratch = &mut bytemuck::cast_slice_mut(spectrum)[..length];
            in_numbers(&mut self.duals, start, scratch, |z, carry| {
                Self::add_drifts(&mut self.step, time, [z, carry])
            });
        }
        let blocks = space.filled_blocks() - usize::from(is_nystrom && !state_switches);
        self.transform(space, blocks, spectrum);
        self.transform_rates(&mut spectrum[space.integrals()]);
    }

    #[inline(always)]
    fn own(&mut self) -> &mut Own<Self> {
        &mut self.own
    }
}

impl<W: Number> Collocator for AdaptiveSteps<W> {
    fn solve(
        &mut self,
        sequel: Sequel,
        cell: &mut Cell,
        spectrum: &mut [[f64; STAGES]],
        work: &mut Work,
    ) {
        let guess = self.guess(sequel);
        self.call((guess, cell, spectrum, work));
    }

    fn solve_finely(&mut self, cell: &Cell, finer: &mut [f64], work: &mut Work) {
        in_numbers(
            &mut self.duals,
            [&cell.z, &cell.carry],
            finer,
            |z, delta| {
                (self.finer).audit(&self.step, Step::new(cell.interval(), z, delta, work));
            },
        );
    }

    fn fit(&mut self, cell: &Cell, work: &mut Work) {
        let ([z, carry, delta], time) = (&mut self.duals, cell.interval());
        let step = Solved {
            method: &self.step,
            time,
            timing: Timing::of(time, true),
            z: as_numbers(&cell.z, z),
            carry: as_numbers(&cell.carry, carry),
            delta: as_numbers(&cell.delta, delta),
        };
        self.dense.fit(step, work);
    }

    fn interpolate(&self, x: f64, z: &mut [f64]) {
        W::vectorized(
            #[inline(always)]
            || {
                for (polynomial, z) in self.dense.polynomials.iter().zip(z.chunks_mut(STRIP)) {
                    write_in_pairs(polynomial.at(x.into()), z);
                }
            },
        );
    }

    fn leaps_among(
        &mut self,
        time: Interval,
        shares: &Row,
        points: &[Row],
        only: Option<Sharp>,
    ) -> bool {
        self.screen.as_mut().is_some_and(|screen| {
            (screen.points.iter_mut().zip(points)).for_each(|(own, row)| *own = *row);
            screen.leaps(time, shares, only)
        })
    }

    fn hold(&mut self, rests: &Arc<[Rest]>) {
        (self.step.rests, self.finer.rests) = (Arc::clone(rests), Arc::clone(rests));
    }

    fn swap_solution(&mut self, rows: &mut [[f64; STAGES]]) {
        let (n, blocks) = (self.step.sizes.n, self.step.sizes.blocks);
        for (block, increments) in self
            .step
            .solution()
            .chunks_exact_mut(Self::PACKS * n)
            .enumerate()
        {
            for (part, i) in (0..W::PARTS).flat_map(|part| (0..n).map(move |i| (part, i))) {
                for (stage, given) in rows[(part * blocks + block) * n + i].iter_mut().enumerate() {
                    let (own, item) = (&mut increments[stage / W::WIDTH * n + i], stage % W::WIDTH);
                    own.set_slot(item, part, std::mem::replace(given, own.slot(item, part)));
                }
            }
        }
    }

    /// Component by component, however the stages are packed.
    fn remember(&mut self, memory: &mut Memory<'_>) {
        let n = self.step.sizes.n;
        for block in self.step.solution().chunks_exact_mut(Self::PACKS * n) {
            for (i, pack) in (0..n).flat_map(|i| (0..Self::PACKS).map(move |pack| (i, pack))) {
                memory.numbers(&mut block[pack * n + i..][..1]);
            }
        }
    }
}
