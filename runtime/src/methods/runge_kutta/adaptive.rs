//! Gauss collocation for adaptive runs: a step of any size from the one before, and its Legendre series.

use std::array::from_fn;
use std::sync::Arc;

use super::polynomial::Polynomial;
use super::resample::resample;
use super::screen::Screen;
use super::solve::{Guess, RungeKutta, Timing, Vectors};
use crate::arithmetic::{Kind, Number, Row, Sharp, numbers, numbers_mut};
use crate::coefficients::adaptive::{self as tables, Coarse, STAGES};
use crate::coefficients::gauss;
use crate::solvers::{Implicit, Work};
use crate::stepping::adaptive::{
    Cell, Collocator, Controller, Dimensions, Sequel, most_iterations,
};
use crate::stepping::{Memory, Problem, Step, Stepper, Stretch};
use crate::switches::Rest;
use crate::system::Interval;
use crate::system::field::Called;
use crate::system::model::outline;
use crate::system::spans::{self, Cut, each, tiles};

/// Solves end at this share of a tolerance that is given.
const SOLVE_SHARE: f64 = 1.0 / 16.0;

/// Its stages are in packs of type `W`.
#[derive(Clone)]
struct Gauss<W: Number> {
    step: RungeKutta<W>,
    tables: &'static Coarse,
    polynomial: Polynomial<W>,
    screen: Option<Screen>,
    /// With a tangent vector, the cell's `z` and `delta` as dual numbers.
    duals: [Vec<W::Item>; 2],
}

/// The method of a step, with its solver.
pub(super) fn method<W: Number>(problem: &Problem) -> RungeKutta<W> {
    let (options, is_nystrom) = (
        problem.options,
        problem.system().structure().quadratic_kinetic,
    );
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
    let gauss = Gauss {
        tables: tables::coarse(W::WIDTH, step.is_nystrom),
        polynomial: Polynomial::new(step.model.clone(), problem.options),
        screen: Screen::of(problem),
        duals: [(); 2].map(|()| vec![W::Item::from(0.0); (W::PARTS - 1) * space.length()]),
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

/// Calls `solve` with the start of `cell` and with its carry, as numbers of type `W`. It leaves what that adds up to in `delta`.
#[inline(always)]
fn in_numbers<W: Number>(
    duals: &mut [Vec<W>; 2],
    [z, carry]: [&[f64]; 2],
    delta: &mut [f64],
    solve: impl FnOnce(&[W], &mut [W]),
) {
    if const { W::PARTS == 1 } {
        each!(delta[i] = carry[i]);
        return solve(numbers(z), numbers_mut(delta));
    }
    let ([own_z, own_delta], length) = (duals, z.len() / 2);
    each!(own_z[i] = W::from(z[i]).with_derivative(z[length + i]));
    each!(own_delta[i] = W::from(carry[i]).with_derivative(carry[length + i]));
    solve(own_z, own_delta);
    for (i, own) in own_delta.iter().enumerate() {
        (delta[i], delta[length + i]) = (own.plain(), own.derivative());
    }
}

impl<W: Number> Gauss<W> {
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
    fn leaps(&mut self, time: Interval) -> bool {
        let (step, Some(screen)) = (&self.step, &mut self.screen) else {
            return false;
        };
        let (stages, n) = (&step.vectors.points, step.sizes.n);
        if const { matches!(W::KIND, Kind::POINTS) } {
            return step
                .model
                .leaps(&step.times, step.model.space().split(stages).into(), None)
                != 0;
        }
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

    /// aₖ = Σⱼ σₖⱼ Lⱼ.
    #[inline(always)]
    fn transform(&self, blocks: usize, spectrum: &mut [[f64; STAGES]]) {
        let (n, sigma) = (self.step.sizes.n, &self.tables.spectrum);
        let (values, tangents) = spectrum.split_at_mut(self.step.sizes.blocks * n);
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

/// Writes one `part` of each item of a `pack`.
#[inline(always)]
fn write_part<W: Number>(pack: W, part: usize, row: &mut [f64]) {
    for (item, number) in row[..W::WIDTH].iter_mut().enumerate() {
        *number = pack.slot(item, part);
    }
}

impl<W: Number> Collocator for Gauss<W> {
    fn solve(
        &mut self,
        sequel: Sequel,
        cell: &mut Cell,
        spectrum: &mut [[f64; STAGES]],
        work: &mut Work,
    ) {
        outline!(W, {
            let (guess, time, step) = (self.guess(sequel), cell.interval(), &mut self.step);
            let start = [&cell.z[..], &cell.carry];
            in_numbers(&mut self.duals, start, &mut cell.delta, |z, delta| {
                step.iterate(
                    Timing::of(time, true),
                    guess,
                    Step::new(time, z, delta, work),
                );
            });
            cell.leaps = self.leaps(time);
            // A search for switches needs the whole path.
            let (step, is_searched) = (
                &mut self.step,
                self.polynomial.method.model.structure().state_switches,
            );
            if is_searched && step.is_nystrom {
                let scratch = bytemuck::cast_slice_mut(spectrum);
                let scratch = &mut scratch[..cell.delta.len()];
                in_numbers(&mut self.duals, start, scratch, |z, carry| {
                    Self::add_drifts(step, time, [z, carry])
                });
            }
            self.transform(
                if is_searched {
                    self.step.sizes.blocks
                } else {
                    self.step.kept()
                },
                spectrum,
            );
        });
    }

    fn solve_finely(&mut self, cell: &Cell, finer: &mut [f64], work: &mut Work) {
        // The guess is never good enough for one iteration.
        work.unchecked = 1;
        in_numbers(
            &mut self.duals,
            [&cell.z, &cell.carry],
            finer,
            |z, delta| {
                self.polynomial
                    .solve(&self.step, Step::new(cell.interval(), z, delta, work));
            },
        );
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
        self.screen.as_mut().is_some_and(|screen| {
            (screen.points.iter_mut().zip(points)).for_each(|(own, row)| *own = *row);
            screen.leaps(time, shares, only)
        })
    }

    fn hold(&mut self, rests: &Arc<[Rest]>) {
        (self.step.rests, self.polynomial.method.rests) = (Arc::clone(rests), Arc::clone(rests));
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
