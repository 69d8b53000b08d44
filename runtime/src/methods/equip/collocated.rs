//! Gauss collocation as a family, with the parameters α and β of [`Tilts`].
//!
//! The stages have taken the lanes, so trials come one after another, each from the solutions before. E is nearly linear in
//! both parameters. Where it is the energy of a canonical system, the parameter is tuned while the stages converge, by forecasts of E.

use std::sync::Arc;

use super::{Family, Goal, Pending};
use crate::arithmetic::Number;
use crate::coefficients::runge_kutta::Rule;
use crate::coefficients::tilts::Tilts;
use crate::methods::runge_kutta::FixedSteps;
use crate::solvers::{Effort, Found, Iteration, LambdaSolver, Tuning};
use crate::stepping::{Memory, Method, Problem, Step, Stepper};
use crate::system::model::outline;
use crate::system::spans::{self, each};

/// A move of the state changes the quantity by about this many times less than one along its gradient would.
const SLACK: f64 = 32.0;
/// A defect of up to this many tolerances is mostly rounding, and may be beyond the hold of α.
const FAINT: f64 = 16.0;
/// Where no parameter has a hold on the quantity, as on a circular orbit, its rounding may add up to this many tolerances.
const WALK: f64 = 1024.0;
/// A forecast takes one sweep for this many that Gauss has needed.
const SWEEPS: u64 = 8;
/// Half the width of the difference that stands for ∂/∂α in a tangent map.
const DIFFERENCE: f64 = 1.0 / 1024.0;

#[derive(Clone)]
struct Collocated<W: Number> {
    steps: FixedSteps<W>,
    tilts: &'static Tilts,
    /// The parameters of the last trial, and the increments of Gauss itself.
    last: [f64; 2],
    centre: Vec<W>,
    /// The increment of the last trial, and the state that it led to.
    delta: Vec<W::Item>,
    z: Vec<W::Item>,
}

/// An EQUIP stepper on Gauss collocation with 2 to 8 `stages`.
pub fn stepper<W: Number>(problem: &Problem, stages: usize, goal: Goal) -> Box<dyn Stepper> {
    let mut steps = FixedSteps::<W>::new(&problem.exact(), Rule::Gauss(stages));
    let tilts = Tilts::of_gauss(stages, W::WIDTH, steps.method.is_nystrom);
    // Trials write in their own copy, and a step must not allocate.
    Arc::make_mut(&mut steps.method.coefficients);
    let z = vec![W::Item::from(0.0); problem.space.length()];
    let family = Collocated::<W> {
        centre: steps.method.solution().to_vec(),
        steps,
        tilts,
        last: [0.0; 2],
        delta: z.clone(),
        z,
    };
    super::stepper(problem, Box::new(family), goal)
}

impl<W: Number> Collocated<W> {
    /// The quantity after the step with these `parameters`, from the guess that `steps` has.
    fn take(&mut self, pending: &mut Pending<W::Item>, parameters: [f64; 2]) -> W::Item {
        outline!(W, {
            // Newton's method takes μ in either form.
            let (nystrom, newton) = (
                self.steps.method.is_nystrom,
                pending.iteration == Iteration::Newton,
            );
            let last = std::mem::replace(&mut self.last, parameters);
            if [last, parameters] != [[0.0; 2]; 2] || newton {
                let method = Arc::make_mut(&mut self.steps.method.coefficients);
                (self.tilts).apply(parameters, [nystrom, newton || !nystrom], method);
            }
            let Step {
                time,
                z,
                delta,
                work,
            } = &mut pending.step;
            self.delta.copy_from_slice(delta);
            let trial = Step::new(*time, z, &mut self.delta, work);
            match pending.iteration {
                Iteration::FixedPoint => self.steps.increment(trial),
                Iteration::Newton => self.steps.increment_by_newton(trial),
            }
            self.arrive(pending)
        })
    }

    /// The quantity at the end of the last trial.
    #[inline(always)]
    fn arrive(&mut self, pending: &Pending<W::Item>) -> W::Item {
        let Step { time, z, .. } = pending.step;
        let (end, delta) = (&mut self.z, &self.delta[..]);
        each!(end[i] = z[i] + delta[i]);
        pending.quantity.at(time.end(), &self.z)
    }

    /// Makes a guess for these `parameters`, on the line through the solutions of Gauss and of the last trial.
    #[inline(always)]
    fn guess(&mut self, parameters: [f64; 2]) {
        let tuned = usize::from(parameters[1] != 0.0);
        let share = parameters[tuned] / self.last[tuned];
        let is_on_line = share.is_finite() && self.z[0].plain().is_finite();
        let (guess, centre) = (self.steps.method.solution(), &self.centre[..]);
        each!(
            guess[i] = |last| if is_on_line {
                (last - centre[i]).mul_add(share.into(), centre[i])
            } else {
                centre[i]
            }
        );
    }

    /// As [`take`](Self::take), from that guess.
    fn retake(&mut self, pending: &mut Pending<W::Item>, parameters: [f64; 2]) -> W::Item {
        outline!(W, self.guess(parameters));
        self.steps.stay();
        self.take(pending, parameters)
    }

    /// A forecast of the energy that `retake` would give, from so many `sweeps`.
    fn forecast(
        &mut self,
        pending: &mut Pending<W::Item>,
        parameters: [f64; 2],
        sweeps: u64,
    ) -> f64 {
        outline!(W, {
            self.guess(parameters);
            self.last = parameters;
            let (method, step) = (&mut self.steps.method, &mut pending.step);
            (self.tilts).apply(
                parameters,
                [false, true],
                Arc::make_mut(&mut method.coefficients),
            );
            self.delta.copy_from_slice(step.delta);
            let trial = Step::new(step.time, step.z, &mut self.delta, step.work);
            let rest = method.forecast(sweeps, &self.tilts.reciprocals, trial);
            self.arrive(pending).plain() + rest
        })
    }

    /// The sizes that α and β are expected to have, for a defect of this many `tolerances`. The last is that
    /// of β where the defect is only rounding.
    ///
    /// With the Legendre coefficients γₖ of the kicks and θ = γ₁/γ₀, α is about θ², and the local error γₛ₋₁²θ²/γ₀.
    /// β moves p by βθ²γ₀, and has to match that error or the defect, which is at least the rounding of p for each tolerance.
    #[inline(always)]
    fn scales(&self, p: &[W::Item], tolerances: f64) -> [f64; 3] {
        let (n, packs) = (p.len(), self.steps.method.sizes.packs);
        let (centre, mut sizes) = (&self.centre[..], [0.0; 3]);
        for (size, legendre) in sizes.iter_mut().zip(&self.tilts.legendre) {
            *size = spans::total::<W, f64>(
                0..n,
                #[inline(always)]
                move |i| {
                    let mut sum = W::from(-0.0);
                    for pack in 0..packs {
                        sum = legendre.pack::<W>(pack).mul_add(centre[pack * n + i], sum);
                    }
                    sum.sum().plain().abs()
                },
            );
        }
        let (kick, [_, first, last]) = (sizes[0] + sizes[1], sizes);
        let (square, momentum) = (
            (first / kick).powi(2),
            p.iter().map(|p| p.plain().abs()).sum::<f64>(),
        );
        let least = SLACK * tolerances * f64::EPSILON * (momentum + kick) / (square * kick);
        [square, (last / kick).powi(2) + least, least]
    }

    /// Searches for a root with parameters of these `scales`: by forecasts if they have `sweeps`, and else by solved steps.
    fn search(
        &mut self,
        (solver, centre): (LambdaSolver, f64),
        (scales, sweeps): ([f64; 2], Option<u64>),
        pending: &mut Pending<W::Item>,
    ) -> Tuning {
        let target = pending.target;
        if self.steps.method.sizes.blocks > 1
            && let Some(sweeps) = sweeps
        {
            let defect = &mut |parameters, effort| match effort {
                Effort::Forecast => self.forecast(pending, parameters, sweeps) - target,
                Effort::Exact => self.retake(pending, parameters).plain() - target,
            };
            if let Some(tuning) = solver.foresee(centre, scales, defect) {
                return tuning;
            }
            // What the forecasts have left may be far from any solution.
            (self.steps.method.solution()).copy_from_slice(&self.centre);
        }
        solver.follow(centre, scales, &mut |parameters| {
            self.retake(pending, parameters).plain() - target
        })
    }
}

impl<W: Number> Family<W::Item> for Collocated<W> {
    fn tune(&mut self, solver: LambdaSolver, pending: &mut Pending<W::Item>) -> Tuning {
        let iterations = pending.step.work.statistics.iterations;
        let after = self.take(pending, [0.0; 2]).plain();
        let (centre, tolerance) = (after - pending.target, solver.tolerance());
        if centre.is_nan() || centre.abs() <= tolerance {
            return solver.untuned(centre);
        }
        self.centre.copy_from_slice(self.steps.method.solution());
        let p = self.steps.method.model.space().pairs(pending.step.z).0;
        let [alpha, beta, least] = outline!(W, self.scales(p, centre.abs() / tolerance));
        let searches: &[[f64; 2]] = match self.tilts.has_second() {
            // With two stages α tilts the first pair.
            false => &[[beta, 0.0]],
            true if centre.abs() <= FAINT * tolerance => &[[0.0, least], [alpha, 0.0]],
            true => &[[alpha, beta]],
        };
        let sweeps = (pending.step.work.statistics.iterations - iterations).div_ceil(SWEEPS);
        let can_forecast =
            pending.quantity.is_energy() && pending.iteration == Iteration::FixedPoint;
        let sweeps = can_forecast.then_some(sweeps);
        let mut tuning = solver.untuned(centre);
        for &scales in searches {
            tuning = self.search((solver, centre), (scales, sweeps), pending);
            if tuning.found != Found::Missed {
                return tuning;
            }
        }
        let is_rounding =
            (after - pending.before).abs() <= 2.0 * tolerance && centre.abs() <= WALK * tolerance;
        if is_rounding {
            tuning.found = Found::Unchanged;
        }
        tuning
    }

    /// The coefficients carry no derivative, so the direction in which the parameter moves the end is a difference.
    fn differentiate(&mut self, tuning: Tuning, pending: &mut Pending<W::Item>) {
        let (root, tuned) = (
            self.last,
            usize::from(tuning.found == Found::SecondParameter),
        );
        let mut direction = self.z.clone();
        for sign in [-1.0, 1.0] {
            let mut parameters = root;
            parameters[tuned] += sign * DIFFERENCE;
            self.retake(pending, parameters);
            for (slope, delta) in direction.iter_mut().zip(&self.delta) {
                let lower = if sign > 0.0 { slope.derivative() } else { 0.0 };
                *slope = slope.with_derivative(sign * delta.plain() + lower);
            }
        }
        let (time, quantity) = (pending.step.time, pending.quantity);
        let change =
            (self.retake(pending, root) - quantity.at(time.t, pending.step.z)).derivative();
        for (slope, z) in direction.iter_mut().zip(&self.z) {
            *slope = z.with_derivative(slope.derivative());
        }
        let share = -change / quantity.at(time.end(), &direction).derivative();
        for (delta, slope) in self.delta.iter_mut().zip(&direction) {
            let correction = Some(share * slope.derivative()).filter(|x| x.is_finite());
            *delta = delta.with_derivative(delta.derivative() + correction.unwrap_or(0.0));
        }
    }

    fn delta(&self) -> &[W::Item] {
        &self.delta
    }

    fn forget(&mut self) {
        self.steps.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.steps.remember(memory);
    }
}
