//! The search for a scheme and a fixed step that reach an accuracy.

use crate::arithmetic::Flaw;
use crate::driver::engine::Engine;
use crate::error::Error;
use crate::safeguards::Fault;
use crate::schemes::Scheme;
use crate::system::Interval;

/// No run takes fewer steps than the first, or more than the second.
const STEPS: (f64, f64) = (512.0, 2e8);
/// The pilot's error in one step, as a share of the accuracy that is asked for at the end.
const LOCAL_SHARE: f64 = 1e-2;
/// The range of that error: above rounding, and small enough for the order to show.
const LOCAL_RANGE: (f64, f64) = (2e-14, 1e-6);
/// An error in one step that rounding hides.
const HIDDEN: f64 = 1e-19;
/// Each run takes this many times the steps of the one before.
const REFINEMENT: f64 = 1.5;
/// A fixed step sees all that an adaptive run has seen if it spans no more than this many of its steps.
const SCOUT_STEPS: f64 = 4.0;
/// A state counts as at least this share of the orbit's largest.
const SMALLEST_SHARE: f64 = 0.01;

/// What a pilot run has learnt.
struct Plan {
    /// The number of fixed steps at the size of its smallest.
    steps: f64,
    /// The evaluations in a step.
    evaluations: f64,
    /// The largest component along the orbit.
    size: f64,
}

/// Picks from `candidates`, each with the price of an evaluation. `make` starts a run with a scheme and
/// a step. A system that may have narrow features comes with a `scout`, which is an adaptive run. Returns the scheme, its
/// last run, and the estimate of that run's error.
pub fn choose<S: Scheme + Copy>(
    make: &mut dyn FnMut(S, f64) -> Result<Engine, Error>,
    candidates: &[(S, f64)],
    scout: Option<Engine>,
    end: f64,
    accuracy: f64,
) -> Result<(S, Engine, f64), Error> {
    let out_of_reach = |estimate: f64, reason: String| Error::AccuracyOutOfReach {
        time: end,
        requested: accuracy,
        estimate,
        reason,
    };
    let too_fine = |place: String| {
        format!(
            "{place} it needs steps below {:.1e}, as at a singularity, a close encounter, a kink or a narrow feature of H; take `Integrator::adaptive`, a shorter time, a lower accuracy or variable steps",
            end.abs() / STEPS.1
        )
    };
    if accuracy < 4.0 * f64::EPSILON {
        let reason = "it is below the rounding of f64; ask for 1e-13 or more";
        return Err(out_of_reach(f64::INFINITY, reason.to_owned()));
    }
    let tolerance = (LOCAL_SHARE * accuracy).clamp(LOCAL_RANGE.0, LOCAL_RANGE.1);
    let (mut plans, mut stuck) = (Vec::new(), (0.0, None));
    for &(scheme, price) in candidates {
        match pilot(make(scheme, end / STEPS.0)?, scheme.order(), end, tolerance) {
            Ok(plan) => plans.push((price * plan.evaluations * plan.steps, scheme, plan)),
            Err(place) => stuck = place,
        }
    }
    let Some((_, scheme, Plan { steps, size, .. })) =
        plans.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))
    else {
        use Flaw::{Constant, Domain, Overflow, Untabulated};
        let (time, fault) = stuck;
        let reason = match fault {
            Some(Fault::NotFinite(
                flaw @ Some(Constant | Domain | Overflow | Untabulated { .. }),
            )) => Error::not_finite(time, flaw).to_string(),
            _ => too_fine(format!("near t = {time:.6}")),
        };
        return Err(out_of_reach(f64::INFINITY, reason));
    };

    // Beyond this many times the first steps, more only add rounding.
    let useful = REFINEMENT.powi(2) * (tolerance / HIDDEN).powf(1.0 / (scheme.order() + 1) as f64);
    let mut refine = |first: f64| {
        let (mut steps, mut previous, mut best) = (first, None::<Vec<f64>>, f64::INFINITY);
        while steps <= (useful * first).min(STEPS.1) {
            let mut engine = make(scheme, end / steps)?;
            let arrived = engine.advance(end, u64::MAX).is_ok();
            let z = arrived.then(|| engine.here.z[..engine.space.dimension()].to_vec());
            if let (Some(z), Some(previous)) = (&z, &previous) {
                let estimate = distance(z, previous, size).max(f64::EPSILON);
                if estimate <= 0.5 * accuracy {
                    return Ok((scheme, engine, estimate));
                }
                best = best.min(estimate);
            }
            (previous, steps) = (z, (steps * REFINEMENT).ceil());
        }
        let reason = if steps > STEPS.1 {
            too_fine("somewhere on the way".to_owned())
        } else if best.is_infinite() {
            "runs with fixed steps fail, however small; an `Integrator` shows where".to_owned()
        } else {
            format!(
                "runs with smaller steps still differ by {best:.1e}, because the orbit amplifies rounding, as a chaotic one does; ask for less or a shorter time, or use `Integrator`, whose orbits keep their energy and statistics"
            )
        };
        Err(out_of_reach(best, reason))
    };
    let outcome = refine(steps);
    let Some(mut scout) = scout else {
        return outcome;
    };
    // Two runs that both step over a narrow feature agree with each other, but not with the scout.
    let needed = (end.abs() / (SCOUT_STEPS * hardest_step(&mut scout, end)?)).ceil();
    let agrees = |run: &(S, Engine, f64)| {
        distance(
            &run.1.here.z[..scout.space.dimension()],
            &scout.here.z,
            size,
        ) <= accuracy
    };
    match needed > steps && !outcome.as_ref().is_ok_and(agrees) {
        true => refine(needed),
        false => outcome,
    }
}

/// Takes an adaptive run to the `end`, and returns the shortest step that it has had to shrink to.
fn hardest_step(run: &mut Engine, end: f64) -> Result<f64, Error> {
    let (mut last, mut hardest) = (0.0, f64::INFINITY);
    while !run.advance(end, 1)? {
        let next = run.grid.h.abs();
        if next < last {
            hardest = hardest.min(next);
        }
        last = next;
    }
    Ok(hardest)
}

/// Walks the orbit with steps that adapt, comparing each with two half steps. The error is the time at
/// which they became too small, and the last fault there.
fn pilot(
    mut engine: Engine,
    order: usize,
    end: f64,
    tolerance: f64,
) -> Result<Plan, (f64, Option<Fault>)> {
    let (mut z, longest) = (engine.here.z.clone(), engine.grid.h);
    let (mut whole, mut halves, mut size) = (z.clone(), z.clone(), largest(&z));
    let state = ..engine.space.dimension();
    let (mut t, mut h, mut smallest, mut trials) = (0.0, longest, longest.abs(), 0.0);
    let mut fault = None;
    while t != end {
        if h.abs() * STEPS.1 < end.abs() {
            return Err((t, fault));
        }
        let last = h.abs() >= (end - t).abs();
        let step = if last { end - t } else { h };
        let mut run = |pieces: u32, out: &mut [f64]| {
            engine.stepper.write(Interval { t, h: step }, &z);
            let step = step / f64::from(pieces);
            fault = (0..pieces).find_map(|k| engine.take_one(t + f64::from(k) * step, step).err());
            engine.stepper.read(out);
            fault.is_none()
        };
        let error = if run(1, &mut whole) && run(2, &mut halves) {
            distance(&halves[state], &whole, size)
        } else {
            f64::INFINITY
        };
        let factor = (0.9 * (tolerance / error).powf(1.0 / (order + 1) as f64)).clamp(0.25, 1.5);
        h = (step * factor).clamp(-longest.abs(), longest.abs());
        trials += 1.0;
        if error <= tolerance {
            smallest = smallest.min(if last { longest } else { step }.abs());
            t = if last { end } else { t + step };
            z.copy_from_slice(&halves);
            size = size.max(largest(&z[state]));
        }
    }
    Ok(Plan {
        steps: (end.abs() / smallest).ceil(),
        evaluations: engine.stepper.work().statistics.evaluations as f64 / (3.0 * trials),
        size,
    })
}

fn largest(z: &[f64]) -> f64 {
    z.iter().map(|z| z.abs()).fold(f64::MIN_POSITIVE, f64::max)
}

/// The largest difference, over the largest component of `z`, on an orbit of this `size`.
fn distance(z: &[f64], other: &[f64], size: f64) -> f64 {
    let differences = z.iter().zip(other).map(|(a, b)| (a - b).abs());
    differences.fold(0.0, f64::max) / largest(z).max(SMALLEST_SHARE * size)
}
