//! RATTLE for any H, and its compositions. With G = ∂g/∂q, a substep from (p, q) is
//!
//! ```text
//! P = p − ½h H_q(P, q) − G(q)ᵀΛ,
//! Q = q + ½h (H_p(P, q) + H_p(P, Q)),     with Λ such that g(Q) = 0,
//! p′ = P − ½h H_q(P, Q) − G(Q)ᵀμ,         with μ such that G(Q) H_p(p′, Q) = 0.
//! ```
//!
//! The next substep's Λ takes in any μ, so only the last solves for one. Newton's method finds Λ, with ∂g/∂Λ ≈ −h G(Q) M G(q)ᵀ.
//! Where H is not separable, the same iteration solves for P and Q.
//!
//! A force F is taken off H_q, and an integral of g gains ½h (g(P, q) + g(P, Q)). In a heat bath a step is two substeps with the bath
//! between them. Each has its whole kick at the outer end.

use std::sync::Arc;

use crate::manifold::{Corners, Manifold, SLACK, largest};
use crate::methods::bath::{Bath, Thermostat, kinetic_gain};
use crate::safeguards::{Fault, Obstacle};
use crate::solvers::{ROUNDING, Work};
use crate::stepping::{Memory, Method, Problem, Step, Stepper};
use crate::system::Model;
use crate::system::{Interval, Space, Structure, Time, is_finite};

/// The matrix is kept while each iteration shrinks the residuals to this share.
const GOOD_RATE: f64 = 1.0 / 64.0;
/// P and Q may be stuck at changes of this share.
const STUCK: f64 = 64.0 * ROUNDING;
/// A substep that moves q by less than this share could only chase the rounding of g, with a huge Λ.
const SHORTEST: f64 = 16.0 * f64::EPSILON;

type Vector = Vec<f64>;

#[derive(Clone)]
struct Rattle {
    manifold: Manifold,
    corners: Corners,
    structure: Structure,
    space: Space,
    weights: Arc<[f64]>,
    max_iterations: u32,
    /// λ = Λ/h of the last substep, from which the next is guessed, and the Λ of the present one.
    lambda: Vector,
    impulse: Vector,
    /// The start of the substep, and (P, Q).
    q: Vector,
    end: [Vector; 2],
    /// P − p and Q − q, and the last iteration's.
    moves: [Vector; 2],
    last_moves: [Vector; 2],
    /// G(q), H_q(P, q), and H_p(P, q).
    slopes: Vector,
    force: Vector,
    velocity: Vector,
    /// Whether the manifold's G, and for a separable and constant H the force, are those at the Q in `end`.
    is_known: bool,
    /// The rates of the integrals.
    rates: Vector,
    /// With the system for its kinetic energy.
    bath: Option<(Bath<f64>, Model<f64>)>,
}

/// Where a substep lies in its step.
#[derive(Clone, Copy)]
struct Substep {
    h: f64,
    /// The size of the one before, or 0.
    last: f64,
    times: [Time<f64>; 2],
    /// The sizes of the kicks at its two ends.
    kicks: [f64; 2],
}

/// `sum` = `z` + `delta` + `moved`.
fn place(z: &[f64], delta: &[f64], moved: &[f64], sum: &mut [f64]) {
    for ((sum, z), (delta, moved)) in sum.iter_mut().zip(z).zip(delta.iter().zip(moved)) {
        *sum = z + (delta + moved);
    }
}

/// A stepper for the composition with these `weights`. With a `thermostat` those are two halves.
pub fn stepper(
    problem: &Problem,
    weights: &[f64],
    thermostat: Option<Thermostat>,
) -> Box<dyn Stepper> {
    let shared = problem.manifold.as_ref();
    let shared = shared.expect("a system with constraints");
    let manifold = shared.with(|own| own.clone());
    let bath = thermostat.map(|own| (Bath::new(problem, own), problem.model()));
    problem.stepper(Rattle {
        bath,
        ..Rattle::new(manifold, weights, problem.options.max_iterations)
    })
}

impl Rattle {
    fn new(manifold: Manifold, weights: &[f64], max_iterations: u32) -> Rattle {
        let (structure, space) = (*manifold.system.structure(), manifold.system.space());
        let vector = || vec![0.0; space.width()];
        let multipliers = || vec![0.0; manifold.names().len()];
        Rattle {
            corners: Corners::new(&manifold),
            structure,
            space,
            weights: weights.into(),
            max_iterations,
            lambda: multipliers(),
            impulse: multipliers(),
            q: vector(),
            end: [vector(), vector()],
            moves: [vector(), vector()],
            last_moves: [vector(), vector()],
            slopes: manifold.slopes.clone(),
            force: vector(),
            velocity: vector(),
            is_known: false,
            rates: vec![0.0; structure.integrals],
            bath: None,
            manifold,
        }
    }

    fn take(
        &mut self,
        time: Interval,
        z: &[f64],
        delta: &mut [f64],
        work: &mut Work,
    ) -> Result<(), Fault> {
        let (delta, integrals) = delta.split_at_mut(self.space.dimension());
        let ((p, q), (dp, dq)) = (self.space.split(z), self.space.split_mut(delta));
        let stays =
            (self.end[1].iter().zip(q.iter().zip(&*dq))).all(|(known, (q, dq))| *known == q + dq);
        if !(std::mem::take(&mut self.is_known) && stays) {
            (0..q.len()).for_each(|i| self.end[1][i] = q[i] + dq[i]);
            self.arrive(self.time(time, 0.0), self.structure.splits(), work);
        }
        let (mut share, mut last) = (0.0, 0.0);
        for k in 0..self.weights.len() {
            let (h, from) = (self.weights[k] * time.h, self.time(time, share));
            let is_last = k + 1 == self.weights.len();
            share = if is_last {
                1.0
            } else {
                share + self.weights[k]
            };
            let times = [from, self.time(time, share)];
            let kicks = match self.bath {
                None => [0.5 * h; 2],
                Some(_) if is_last => [0.0, h],
                Some(_) => [h, 0.0],
            };
            let substep = Substep {
                h,
                last,
                times,
                kicks,
            };
            self.solve(substep, [p, q], [dp, dq], work)?;
            self.arrive(times[1], kicks[1] != 0.0, work);
            self.integrate(substep, integrals);
            let chord = [&self.q[..], &self.moves[1]];
            if let Some(name) = self.corners.find(&self.manifold, chord, &self.slopes) {
                return Err(Fault::Corner(name));
            }
            for i in 0..dp.len() {
                dp[i] += self.moves[0][i] - kicks[1] * self.force[i];
                dq[i] += self.moves[1][i];
            }
            last = h;
            if self.bath.is_some() && !is_last {
                integrals[0] += self.stir(time, p, dp, work)?;
            }
        }
        self.project(time.seen_by(&self.structure, time.end()), p, dp, work)?;
        self.is_known = !self.structure.time_dependent;
        Ok(())
    }

    /// Gives `p` + `dp` velocities along the constraints at Q, and leaves it in the place of P.
    fn project(
        &mut self,
        t: Time<f64>,
        p: &[f64],
        dp: &mut [f64],
        work: &mut Work,
    ) -> Result<(), Fault> {
        let [end_p, end_q] = &mut self.end;
        let projected = self.manifold.project_momenta(t, [p, end_q], [dp, end_p]);
        work.statistics.iterations += u64::from(projected.map_err(|excess| unsolved(excess, 0))?);
        Ok(())
    }

    /// Adds what the `integrals` gain in a `substep` that is solved.
    fn integrate(&mut self, substep: Substep, integrals: &mut [f64]) {
        let ends = [&self.q, &self.end[1]]
            .into_iter()
            .zip(substep.times)
            .zip(substep.kicks);
        for ((q, t), size) in ends.filter(|end| end.1 != 0.0 && self.structure.integrals > 0) {
            (self.manifold.system).rates(t, [&self.end[0], q], &mut self.rates);
            (integrals.iter_mut().zip(&self.rates)).for_each(|(sum, rate)| *sum += size * rate);
        }
    }

    /// Lets the bath act along the constraints for the whole `step`, and returns its heat.
    fn stir(
        &mut self,
        step: Interval,
        p: &[f64],
        dp: &mut [f64],
        work: &mut Work,
    ) -> Result<f64, Fault> {
        let t = self.time(step, 0.5);
        self.project(t, p, dp, work)?;
        let Some((bath, _)) = &mut self.bath else {
            return Ok(0.0);
        };
        let [before, impulse] = &mut self.moves;
        before.copy_from_slice(&self.end[0]);
        bath.impulse(step, before, impulse, work);
        work.fault.take().map_or(Ok(()), Err)?;
        (dp.iter_mut().zip(&*impulse)).for_each(|(dp, impulse)| *dp += impulse);
        self.project(t, p, dp, work)?;
        let ([before, impulse], [mean, velocity]) = (&mut self.moves, &mut self.last_moves);
        (0..p.len()).for_each(|i| impulse[i] = self.end[0][i] - before[i]);
        let gain = |(_, model): &(_, Model<f64>)| {
            kinetic_gain(model.field(), [before, impulse], [mean, velocity])
        };
        Ok(self.bath.as_ref().map_or(0.0, gain))
    }

    /// The time at a `share` of the `step`.
    fn time(&self, step: Interval, share: f64) -> Time<f64> {
        step.seen_by(&self.structure, step.t + share * step.h)
    }

    /// Evaluates G at the end of a substep, and the force if that is `wanted`.
    fn arrive(&mut self, t: Time<f64>, wanted: bool, work: &mut Work) {
        let ([p, q], outputs) = (&self.end, [&mut self.velocity[..], &mut self.force]);
        self.manifold.linearise(q);
        if wanted {
            (self.manifold.system).gradient_parts(t, [p, q], [false, true], outputs);
            work.statistics.evaluations += 1;
        }
    }

    /// P and Q from Λ, and from their last values.
    fn sweep(&mut self, substep: Substep, z: [&[f64]; 2], delta: [&[f64]; 2], work: &mut Work) {
        let (h, [start, end], [p, q], [dp, dq]) = (substep.h, substep.times, z, delta);
        let ([kick, drift], [end_p, end_q]) = (&mut self.moves, &mut self.end);
        let (velocity, force) = (&mut self.velocity, &mut self.force);
        let (manifold, is_separable) = (&mut self.manifold, self.structure.splits());
        let system = &manifold.system;
        if !is_separable {
            system.gradient_parts(start, [end_p, &self.q], [true; 2], [velocity, force]);
            work.statistics.evaluations += 3;
        }
        (kick.iter_mut().zip(&*force)).for_each(|(kick, force)| *kick = -substep.kicks[0] * force);
        manifold.push(&self.slopes, &self.impulse, kick);
        place(p, dp, kick, end_p);
        let [later, scratch] = &mut manifold.gradient;
        system.gradient_parts(start, [end_p, &self.q], [true, false], [velocity, scratch]);
        if !is_separable {
            system.gradient_parts(end, [end_p, end_q], [true, false], [later, scratch]);
        }
        let later = if is_separable { &*velocity } else { &*later };
        (drift.iter_mut().zip(velocity.iter().zip(later)))
            .for_each(|(drift, (a, b))| *drift = 0.5 * h * (a + b));
        place(q, dq, drift, end_q);
    }

    /// How much the last sweep has changed P and Q, each as a share of its size. Where H is separable they follow from Λ alone.
    fn change(&mut self) -> f64 {
        let mut change: f64 = 0.0;
        if self.structure.splits() {
            return change;
        }
        for ((new, old), end) in self.moves.iter().zip(&mut self.last_moves).zip(&self.end) {
            (old.iter_mut().zip(new)).for_each(|(old, new)| *old -= new);
            change = change.max(largest(&*old) / largest(end.iter().chain(new)));
            old.copy_from_slice(new);
        }
        change
    }

    /// Factorises ∂g/∂Λ at the present P and Q.
    fn factorise(&mut self, substep: Substep) -> Option<()> {
        let [p, q] = &self.end;
        self.manifold.linearise(q);
        self.manifold
            .factorise(substep.times[1].now, [p, q], Some(&self.slopes))
    }

    /// Sets what rounding leaves of g(Q): through q, through the drift, and through the force that Λ has cancelled in that.
    fn tolerate(&mut self, h: f64) {
        let sizes = self.manifold.gradient[0].iter_mut();
        for (size, (q, drift)) in sizes.zip(self.q.iter().zip(&self.moves[1])) {
            *size = q.abs() + drift.abs();
        }
        self.manifold.tolerate(0.5 * h * h, &self.force);
    }

    /// Evaluates g(Q), and tells by how much it exceeds rounding. It may first `widen` that by all that is dear to know.
    fn excess(&mut self, widen: bool) -> f64 {
        let (manifold, q) = (&mut self.manifold, &self.end[1]);
        if widen {
            manifold.tolerate_largest(largest(q.iter().chain(&self.moves[1])));
            manifold.tolerate_formula(q);
        }
        (manifold.system).constraint_values(q, &mut manifold.residuals);
        manifold.excess()
    }

    /// Λ ← Λ + A⁻¹g/h.
    fn correct(&mut self, h: f64) {
        self.manifold.solve();
        (self.impulse.iter_mut().zip(&self.manifold.residuals))
            .for_each(|(impulse, x)| *impulse += x / h);
    }

    /// Finds Λ, P and Q for the substep from z + delta, whose q is in `end`.
    fn solve(
        &mut self,
        substep: Substep,
        z: [&[f64]; 2],
        delta: [&[f64]; 2],
        work: &mut Work,
    ) -> Result<(), Fault> {
        let (h, span) = (substep.h, 0.5 * (substep.last + substep.h));
        self.q.copy_from_slice(&self.end[1]);
        self.slopes.copy_from_slice(&self.manifold.slopes);
        (self.impulse.iter_mut().zip(&self.lambda))
            .for_each(|(impulse, lambda)| *impulse = span * lambda);
        (0..z[0].len()).for_each(|i| self.end[0][i] = z[0][i] + delta[0][i]);
        self.last_moves.iter_mut().for_each(|moves| moves.fill(0.0));
        self.sweep(substep, z, delta, work);
        if !self.end.iter().all(|block| is_finite(block)) {
            return Err(Fault::NotFinite(None));
        }
        self.factorise(substep)
            .ok_or(unsolved(1.0 / f64::EPSILON, 1))?;
        self.tolerate(h);
        let mut is_wide = largest(&self.moves[1]) <= SHORTEST * largest(&self.q);
        let mut excess = self.excess(is_wide);
        let (holds, mut change) = (is_wide && excess <= SLACK, self.change());
        let mut is_settled = change <= ROUNDING;
        for iteration in 1..=self.max_iterations {
            work.statistics.iterations += 1;
            // A last correction leaves only rounding, where a residual within the tolerance would leave a bias.
            let is_last = (holds || excess <= 1.0) && is_settled;
            if !holds && (excess > 1.0 || is_last) {
                self.correct(h);
            }
            self.sweep(substep, z, delta, work);
            if is_last {
                // Two substeps that nearly cancel tell little of λ.
                if !holds && span.abs() >= 0.25 * h.abs() {
                    (self.lambda.iter_mut().zip(&self.impulse))
                        .for_each(|(lambda, impulse)| *lambda = impulse / span);
                }
                return Ok(());
            }
            let (last_excess, last_change) = (excess, change);
            (excess, change) = (self.excess(false), self.change());
            is_settled =
                change <= ROUNDING || (last_change..=work.noise.unwrap_or(STUCK)).contains(&change);
            if excess > (0.5 * last_excess).max(1.0) && !std::mem::replace(&mut is_wide, true) {
                excess = self.excess(true);
            }
            let is_slow = !holds && excess > (GOOD_RATE * last_excess).max(1.0);
            if !excess.is_finite() || is_slow && self.factorise(substep).is_none() {
                return Err(unsolved(last_excess, iteration));
            }
        }
        let left = excess.max(change / f64::EPSILON);
        Err(unsolved(left, self.max_iterations))
    }
}

/// The fault of a solve that has left this `excess` over rounding.
fn unsolved(excess: f64, iterations: u32) -> Fault {
    if excess.is_nan() {
        return Fault::NotFinite(None);
    }
    Fault::NoConvergence {
        residual: excess * f64::EPSILON,
        iterations,
        obstacle: Obstacle::Constraints,
    }
}

impl Method<f64> for Rattle {
    fn increment(&mut self, step: Step<'_, f64>) {
        let outcome = self.take(step.time, step.z, step.delta, step.work);
        if outcome.is_err() || !is_finite(step.delta) {
            step.work.fault = outcome.err();
            step.delta.fill(f64::NAN);
        }
    }

    /// It knows no other way.
    fn increment_by_newton(&mut self, step: Step<'_, f64>) {
        self.increment(step);
    }

    fn forget(&mut self) {
        self.lambda.fill(0.0);
    }

    fn regrid(&mut self, h: f64) {
        self.bath.iter_mut().for_each(|own| own.0.regrid(h));
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.numbers(&mut self.lambda);
        self.bath.iter_mut().for_each(|own| own.0.remember(memory));
    }
}
