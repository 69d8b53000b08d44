//! When an orbit begins to [`rest`](super::rest) on a switch, and when it leaves.

use std::sync::Arc;

use super::impulse::ARRIVED;
use super::rest::{FURTHER, Push, Rest, block_sizes, is_abrupt, pushes};
use super::surface::Place;
use crate::safeguards::Fault;
use crate::solvers::root::{Bracket, Point};
use crate::system::{Interval, System};

/// The share of its range by which the force must pull away.
const SLACK: f64 = 1e-12;
/// An oscillation about a kink counts as rest if it is within rounding, and quicker than this share of a step.
const QUICK: f64 = 1e-3;
/// The pieces of a step at whose ends the pushes are seen.
const PIECES: usize = 8;

const IS_CURVED: &str = "the orbit slides along a curved kink or jump of H; state that surface as a `#[constraint]`, or round it off";
const HAS_NO_TANGENT: &str = "the orbit rests on a kink or a jump of H, across which it has no tangent map; start it a little off, or round that off";

/// The surfaces on which an orbit rests.
#[derive(Clone, Default)]
pub struct Rests {
    /// The switches that stood still on their limits at the last start, and those of them that can hold.
    still: Vec<usize>,
    candidates: Vec<Rest>,
    pub held: Arc<[Rest]>,
    /// What they add to the rounding of some components of the flow.
    pub noise: Vec<(usize, f64)>,
}

/// What ends a step of an orbit at rest.
pub enum Departure {
    /// It leaves at this share of the step.
    At(f64),
    /// The pushes change too quickly to tell.
    Unresolved,
}

impl Rests {
    /// Finds those at `place`, for a run with steps as long as `longest`. Returns the point exactly on them.
    pub fn find(&mut self, place: Place<'_>, longest: f64) -> Option<Vec<f64>> {
        let gaps = place.gaps(block_sizes(place));
        if self.held.is_empty() && !gaps.iter().any(|gap| gap.is_within(ARRIVED)) {
            return None;
        }
        let (flow, last) = (place.flow(), place.system.space().dimension() - 1);
        let rates = place.rates(1.0, |i| flow[i]);
        let frequency = block_sizes(place.at(&flow))(last) / block_sizes(place)(last);
        let is_still = |&j: &usize| {
            let slowest = (ARRIVED * gaps[j].error * frequency).max(0.0);
            gaps[j].is_within(ARRIVED) && rates[j].1.slope.abs() <= slowest
        };
        let mut still = Vec::from_iter((0..gaps.len()).filter(is_still).chain(self.switches()));
        still.sort_unstable();
        still.dedup();
        // The forces of this step are those after any switch in t.
        let t = place.step.inside()[0];
        let step = Interval { t, ..place.step };
        if still != self.still {
            self.candidates = Rest::all(Place { step, ..place }, &still);
            self.still = still;
        }
        let z = &settled(place, &self.candidates);
        let [near, far] =
            [1.0, FURTHER].map(|times| pushes(Place { step, z, ..place }, &self.candidates, times));
        let (mut held, time) = (Vec::new(), QUICK * longest);
        self.noise.clear();
        for (rest, (push, far)) in self.candidates.iter().zip(near.into_iter().zip(far)) {
            let j = rest.switches[0];
            let is_quick =
                gaps[j].value.abs() + rates[j].1.slope.abs() * time <= push.range * time * time;
            if is_abrupt(rest, [push, far]) && push.least >= -SLACK * push.range && is_quick {
                self.noise.extend(rest.noise(push));
                held.push(rest.clone());
            }
        }
        self.held = held.into();
        self.settle(place)
    }

    /// The switches on which it rests.
    pub fn switches(&self) -> impl Iterator<Item = usize> {
        self.held.iter().flat_map(|rest| &rest.switches).copied()
    }

    /// The nearest point that lies on them and stands still there, if there are any.
    pub fn settle(&self, place: Place<'_>) -> Option<Vec<f64>> {
        // Twice: the first leaves the rounding of what it takes off, which can exceed that of a point near zero.
        (!self.held.is_empty()).then(|| settled(place.at(&settled(place, &self.held)), &self.held))
    }

    /// Refuses a `tangent` vector that points off one of them.
    pub fn check_tangent(&self, tangent: &[f64]) -> Result<(), Fault> {
        let size = SLACK * tangent.iter().fold(0.0, |a, x| x.abs().max(a));
        match size > 0.0 && self.held.iter().any(|rest| rest.is_left_by(tangent, size)) {
            true => Err(Fault::Edge(HAS_NO_TANGENT)),
            false => Ok(()),
        }
    }

    /// Whether the orbit leaves one in the `step`, whose `point` is known at each share of it.
    pub fn departure(
        &self,
        system: &System,
        step: Interval,
        point: impl Fn(f64) -> Vec<f64>,
    ) -> Result<Option<Departure>, Fault> {
        let ([first, last], start) = (step.inside(), point(0.0));
        let sizes = [&start, &point(1.0)].map(|z| block_sizes(Place { system, step, z }));
        // The rounding of the force across a slanted surface takes the point off its plane.
        let point = |x: f64| {
            let mut z = point(x);
            (self.held.iter()).for_each(|rest| rest.settle(rest.rise(&start, &z), 0.0, &mut z));
            z
        };
        let pushes = |x: f64| {
            let t = first + x * (last - first);
            let (step, z) = (Interval { t, ..step }, &point(x));
            pushes(Place { system, step, z }, &self.held, 1.0)
        };
        if let departure @ Some(_) = first_pull(self.held.len(), pushes) {
            return Ok(departure);
        }
        let (t, h) = (step.end(), -step.h);
        let back = Interval { t, h };
        let [from, to] = [(step, &start), (back, &point(1.0))]
            .map(|(step, z)| Place { system, step, z }.gaps(|i| sizes[0](i) + sizes[1](i)));
        let is_flat =
            (self.switches()).all(|j| (to[j].value - from[j].value).abs() <= ARRIVED * to[j].error);
        is_flat.then_some(None).ok_or(Fault::Edge(IS_CURVED))
    }
}

/// The point of `place` without the g and ġ that rounding has given it.
fn settled(place: Place<'_>, rests: &[Rest]) -> Vec<f64> {
    let (flow, mut z) = (place.flow(), place.z.to_vec());
    let readings = place.rates(1.0, |i| flow[i]);
    for rest in rests {
        let (kind, g) = readings[rest.switches[0]];
        rest.settle(kind.beyond_limit(g.value), g.slope, &mut z);
    }
    z
}

/// Where one of so many `pushes` first turns into a pull, before the end of the step.
fn first_pull(count: usize, pushes: impl Fn(f64) -> Vec<Push>) -> Option<Departure> {
    let share = |k: usize| k as f64 / PIECES as f64;
    let seen = Vec::from_iter((0..=PIECES).map(|k| pushes(share(k))));
    let widest = |j: usize| {
        seen.iter()
            .fold(f64::MIN_POSITIVE, |a, all| all[j].range.max(a))
    };
    let ranges = Vec::from_iter((0..count).map(widest));
    let margin =
        |all: &[Push]| (0..count).fold(f64::INFINITY, |a, j| (all[j].least / ranges[j]).min(a));
    let Some(k) = (1..=PIECES).find(|&k| margin(&seen[k]) < -4.0 * SLACK) else {
        // A parabola through three of them must not dip below zero in between.
        let is_resolved = |three: &[Vec<Push>], j: usize| {
            let [a, b, c] = [0, 1, 2].map(|k| three[k][j].least);
            (a - 2.0 * b + c).abs() <= 0.25 * b.abs() + 16.0 * SLACK * ranges[j]
        };
        let is_resolved = seen
            .windows(3)
            .all(|three| (0..count).all(|j| is_resolved(three, j)));
        return (!is_resolved).then_some(Departure::Unresolved);
    };
    let at = |x: f64| Point::new(x, margin(&pushes(x)) + 2.0 * SLACK);
    let mut bracket = Bracket::new(at(0.0), at(share(k)));
    while bracket.far.y < -0.5 * SLACK
        && let Some(x) = bracket.proposal(f64::EPSILON * bracket.far.x)
    {
        bracket.narrow(at(x));
    }
    (bracket.far.x < 1.0 - 4.0 * f64::EPSILON).then_some(Departure::At(bracket.far.x))
}
