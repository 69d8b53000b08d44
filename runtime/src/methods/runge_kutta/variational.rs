//! An adaptive step with many tangent vectors.
//!
//! The orbit takes its own step first. Its flow is then [linearised](super::linearised) at the stages, once for all the vectors, which
//! go through Gauss collocation eight at a time. The controller judges them as it does the orbit.
//!
//! For output they take the step again with twice the stages. With the Legendre series Σ aₖPₖ of h·δż from that,
//!
//! ```text
//! δz(x) = δz + xΔ − 2x(1 − x) Σₖ aₖ Pₖ′(2x − 1)/(k(k + 1)),   over k ≥ 1.
//! ```

use std::sync::Arc;

use super::linearised::{Jacobian, LinearStep};
use crate::arithmetic::{Dual, EightMembers, Isa, Lanes, Number, ROW, Row, Sharp};
use crate::coefficients::adaptive::{FINE_STAGES, STAGES, ratio};
use crate::solvers::Work;
use crate::stepping::adaptive::{Cell, Collocator, Controller, Dimensions, Sequel};
use crate::stepping::{Memory, Problem, Stepper, Stretch};
use crate::switches::Rest;
use crate::system::model::outline;
use crate::system::varied::NUDGE;
use crate::system::{Interval, Space};

/// Solves end at this share of the tolerance.
const SOLVE_SHARE: f64 = 1.0 / 16.0;
/// But at no less than these, for the step and for its output. The last sweep leaves about a hundredth of its update.
const LEAST_TOLERANCES: [f64; 2] = [16.0 * f64::EPSILON, 1024.0 * f64::EPSILON];
const WHOLE: Stretch = Stretch {
    from: 0.0,
    ratio: 1.0,
};

/// Up to eight tangent vectors, one in each lane.
#[derive(Clone)]
struct Group<V: Number> {
    /// Where each of them begins in a vector of the cell.
    firsts: Vec<usize>,
    /// δz at the start of the step, what rounding has kept out of that, and δθ.
    z: Vec<V>,
    carry: Vec<V>,
    thetas: Vec<V>,
    coarse: LinearStep<V, STAGES>,
    fine: LinearStep<V, FINE_STAGES>,
}

#[derive(Clone)]
struct Variational<W: Number, V: Number> {
    orbit: Box<dyn Collocator>,
    /// The cell and the spectrum of the orbit alone.
    cell: Cell,
    spectrum: Vec<[f64; STAGES]>,
    layout: Dimensions,
    /// Where each number of the orbit's z is in the controller's, which also has the parameters.
    places: Vec<usize>,
    coarse: Jacobian<W, STAGES>,
    fine: Jacobian<W, FINE_STAGES>,
    groups: Vec<Group<V>>,
}

/// An adaptive stepper with `count` tangent vectors, whose `orbit` steps as it would alone.
pub fn stepper<I: Isa>(problem: &Problem, orbit: &Controller, count: usize) -> Box<dyn Stepper> {
    let ((collocator, own), space) = (orbit.collocator(), problem.space);
    let (options, thetas) = (problem.options, space.width() - own.space.width());
    let [coarse, fine] =
        LEAST_TOLERANCES.map(|least| least.max(SOLVE_SHARE * options.step_tolerance()));
    let group = |firsts: &[usize]| Group::<EightMembers<I>> {
        firsts: firsts.to_vec(),
        z: vec![0.0.into(); own.space.dimension()],
        carry: vec![0.0.into(); own.space.dimension()],
        thetas: vec![0.0.into(); thetas],

        coarse: LinearStep::new(own.space, options, coarse),
        fine: LinearStep::new(own.space, options, fine),
    };
    let firsts = Vec::from_iter((1..=count).map(|part| part * space.length()));
    let layout = Dimensions {
        space,
        parts: 1 + count,
        ..own
    };
    let variational = Variational {
        orbit: collocator,
        cell: Cell::new(own.length()),
        spectrum: vec![[0.0; STAGES]; own.length()],
        layout,
        places: Vec::from_iter(space.beyond(thetas)),
        coarse: Jacobian::<Dual<Lanes<I>>, STAGES>::new(problem.system()),
        fine: Jacobian::new(problem.system()),
        groups: firsts.chunks(ROW).map(group).collect(),
    };
    Controller::boxed(problem, Box::new(variational), layout)
}

impl<V: Number> Group<V> {
    /// The number at this `place` in each of its parts of a `vector`.
    #[inline(always)]
    fn read(&self, vector: &[f64], place: usize) -> V {
        let mut row = Row::default();
        for (x, first) in row.0.iter_mut().zip(&self.firsts) {
            *x = vector[first + place];
        }
        row.load()
    }

    /// The other way round.
    #[inline(always)]
    fn write(&self, number: V, vector: &mut [f64], place: usize) {
        for (x, first) in Row::of(number).0.into_iter().zip(&self.firsts) {
            vector[first + place] = x;
        }
    }

    /// Takes up its vectors at the start of a `cell` in this `space`.
    #[inline(always)]
    fn start(&mut self, cell: &Cell, space: Space, places: &[usize]) {
        for (i, &place) in places[..self.z.len()].iter().enumerate() {
            self.z[i] = self.read(&cell.z, place);
            self.carry[i] = self.read(&cell.carry, place);
        }
        for k in 0..self.thetas.len() {
            self.thetas[k] = self.read(&cell.z, space.momenta() + k) * NUDGE.recip().into();
        }
    }
}

impl<W: Number, V: Number<Item = V>> Variational<W, V> {
    /// Takes the step again for the tangent vectors, with twice the stages.
    #[inline(always)]
    fn refine(&mut self) {
        let (orbit, time) = (&self.orbit, self.cell.interval());
        self.fine.evaluate(time, &|x, z| orbit.interpolate(x, z));
        for group in &mut self.groups {
            group.fine.guess(Some(&group.coarse.series), WHOLE);
            // Should that fail, the step's own polynomial stands in.
            if (group
                .fine
                .solve(&self.fine, [&group.z, &group.thetas], Work::default()))
            .is_some()
            {
                group.fine.guess(Some(&group.coarse.series), WHOLE);
            }
        }
    }
}

impl<W: Number, V: Number<Item = V>> Collocator for Variational<W, V> {
    fn solve(
        &mut self,
        sequel: Sequel,
        cell: &mut Cell,
        spectrum: &mut [[f64; STAGES]],
        work: &mut Work,
    ) {
        let own = &mut self.cell;
        (own.start, own.end, own.h) = (cell.start, cell.end, cell.h);
        for (i, &place) in self.places.iter().enumerate() {
            (own.z[i], own.carry[i]) = (cell.z[place], cell.carry[place]);
        }
        self.orbit.solve(sequel, own, &mut self.spectrum, work);
        for (i, &place) in self.places.iter().enumerate() {
            (cell.delta[place], spectrum[place]) = (own.delta[i], self.spectrum[i]);
        }
        cell.leaps = own.leaps;
        if work.fault.is_some() {
            return;
        }
        // The next step is sized by the iterations of the orbit alone.
        self.orbit.fit(own, &mut Work::default());
        let (orbit, judged) = (
            &self.orbit,
            self.layout.blocks * self.groups[0].z.len() / self.layout.space.filled_blocks(),
        );
        outline!(V, {
            self.coarse
                .evaluate(cell.interval(), &|x, z| orbit.interpolate(x, z));
            for group in &mut self.groups {
                group.start(cell, self.layout.space, &self.places);
                match sequel {
                    Sequel::Rungs(rungs) => group.coarse.guess(
                        None,
                        Stretch {
                            from: 1.0,
                            ratio: ratio(rungs),
                        },
                    ),
                    Sequel::Stretch(stretch) => group.coarse.guess(None, stretch),
                    Sequel::Unrelated => group.coarse.forget(),
                }
                let fault =
                    (group.coarse).solve(&self.coarse, [&group.z, &group.thetas], work.clone());
                work.fault = work.fault.take().or(fault);
                group.coarse.transform();
                for (i, &place) in self.places[..group.z.len()].iter().enumerate() {
                    let delta = group.carry[i] + group.coarse.rises[i];
                    group.write(delta, &mut cell.delta, place);
                }
                for (i, &place) in self.places[..judged].iter().enumerate() {
                    for (k, &a) in group.coarse.series[i].iter().enumerate() {
                        for (a, first) in Row::of(a).0.into_iter().zip(&group.firsts) {
                            spectrum[first + place][k] = a;
                        }
                    }
                }
            }
        });
    }

    fn solve_finely(&mut self, cell: &Cell, finer: &mut [f64], work: &mut Work) {
        let mut own = self.cell.delta.clone();
        self.orbit.solve_finely(&self.cell, &mut own, work);
        finer.copy_from_slice(&cell.delta);
        outline!(V, {
            self.refine();
            for (i, &place) in self.places.iter().enumerate() {
                finer[place] = own[i];
                for group in self.groups.iter().filter(|group| i < group.z.len()) {
                    group.write(group.carry[i] + group.fine.rises[i], finer, place);
                }
            }
        });
    }

    /// The orbit has its polynomial already.
    fn fit(&mut self, _: &Cell, _: &mut Work) {
        outline!(V, {
            self.refine();
            for group in &mut self.groups {
                group.fine.transform();
            }
        });
    }

    fn interpolate(&self, x: f64, z: &mut [f64]) {
        // The parameters stay as they are in `z`. Those of the orbit are 0.
        let (length, weights) = (self.places.len(), bulges(x));
        self.orbit.interpolate(x, &mut z[..length]);
        for (i, &place) in self.places.iter().enumerate().rev() {
            z[place] = std::mem::take(&mut z[i]);
        }
        outline!(V, {
            for group in &self.groups {
                for (i, &place) in self.places[..group.z.len()].iter().enumerate() {
                    let mut way = group.coarse.rises[i].mul_add(x.into(), group.carry[i]);
                    for (a, &weight) in group.fine.series[i].iter().zip(&weights) {
                        way = a.mul_add(weight.into(), way);
                    }
                    group.write(group.z[i] + way, z, place);
                }
            }
        });
    }

    fn leaps_among(
        &mut self,
        time: Interval,
        shares: &Row,
        points: &[Row],
        only: Option<Sharp>,
    ) -> bool {
        let points = Vec::from_iter(self.places.iter().map(|&place| points[place]));
        self.orbit.leaps_among(time, shares, &points, only)
    }

    fn hold(&mut self, _: &Arc<[Rest]>) {
        unreachable!("it is planned only for systems without switches")
    }

    fn swap_solution(&mut self, _: &mut [[f64; STAGES]]) {
        unreachable!("it is not planned for members")
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.orbit.remember(memory);
        for group in &mut self.groups {
            memory.numbers(group.coarse.series.as_flattened_mut());
        }
    }
}

/// What lies between the integral of each Pₖ and its chord, at the share `x`. It follows kP′ₖ₊₁ = (2k + 1)uP′ₖ − (k + 1)P′ₖ₋₁.
fn bulges(x: f64) -> [f64; FINE_STAGES] {
    let (u, mut weights) = (2.0 * x - 1.0, [0.0; FINE_STAGES]);
    let (mut before, mut slope) = (0.0, -2.0 * x * (1.0 - x));
    for (k, weight) in weights.iter_mut().enumerate().skip(1) {
        let (k, share) = (k as f64, (k as f64).recip());
        *weight = slope * (k * (k + 1.0)).recip();
        (before, slope) = (slope, (2.0 + share) * u * slope - (1.0 + share) * before);
    }
    weights
}
