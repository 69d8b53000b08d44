//! The switches in the state, along the collocation polynomial of a step.

use std::sync::Arc;

use super::curve::{Component, Curve};
use super::impulse::STANDOFF;
use super::landing::Landing;
use super::search::{Course, LEAST_SEARCHED, Side, SwitchSearch};
use super::surface::Place;
use crate::arithmetic::Dual;
use crate::coefficients::adaptive::STAGES;
use crate::system::{Interval, Switch, System};

/// A step is searched this far where H may jump, so that rounding cannot take its end across.
const BEYOND_END: f64 = 1.0 + 1e-6;

/// Row k has the coefficients of x, x², … in the integral from 0 to x of the Legendre polynomial Pₖ.
const INTEGRALS: [[f64; STAGES]; STAGES] = {
    let mut rows = [[0.0; STAGES]; STAGES];
    let mut k = 0;
    while k < STAGES {
        // Pₖ = Σₘ (−1)ᵏ⁺ᵐ binom(k, m) binom(k + m, m) xᵐ.
        let (mut m, mut term) = (0, if k % 2 == 0 { 1.0 } else { -1.0 });
        while m <= k {
            rows[k][m] = term / (m + 1) as f64;
            term = -term * ((k - m) * (k + m + 1)) as f64 / ((m + 1) * (m + 1)) as f64;
            m += 1;
        }
        k += 1;
    }
    rows
};

/// The search of each step of an orbit.
#[derive(Clone)]
pub struct Path {
    curve: Curve,
    search: SwitchSearch,
    landing: Landing,
    /// Whether H may jump, and whether the last step stops just short of such a place.
    has_jumps: bool,
    stands_off: bool,
}

impl Path {
    /// For a system that has switches in the state.
    pub fn new(system: &Arc<System>) -> Path {
        let mut curve = Curve::new(system);
        Path {
            landing: Landing::new(system),
            search: SwitchSearch::new(&mut curve),
            has_jumps: system.structure().jumps,
            stands_off: false,
            curve,
        }
    }

    /// Moves to the end of the step that adds `delta` to `z`.
    pub fn arrive(&mut self, z: &[f64], delta: &[f64]) {
        self.curve.arrive(z, delta);
    }

    /// See [`Curve::touches`].
    pub fn touches(&mut self, step: Interval, z: &[f64]) -> bool {
        self.curve.touches(step, z, &mut self.search.bounds)
    }

    /// Leaves these `switches` out of its searches.
    pub fn ignore(&mut self, switches: impl Iterator<Item = usize>) {
        self.search.ignored = switches.collect();
    }

    /// Moves the start of the step to `z`.
    pub fn move_start(&mut self, z: &[f64]) {
        (self.curve.components.iter_mut().zip(z)).for_each(|(component, &z)| component.z = z);
    }

    /// The size by which each component of that is rounded.
    pub fn sizes(&self) -> impl Iterator<Item = f64> {
        (self.curve.components.iter()).map(|component| rounded_size(component.z, component.arrival))
    }

    /// The point at the share `x` of the step last searched.
    pub fn point(&self, x: f64) -> Vec<f64> {
        self.curve.point_at(x)
    }

    /// The share of the step `time` at which it should end instead, up to `reach`: on its first switch, or just short of
    /// that if H may jump there. With no reach, only such a jump cuts it. The step has this Legendre `spectrum`, and
    /// rounding has kept `carry` out of its start.
    pub fn cut(
        &mut self,
        time: Interval,
        reach: Option<f64>,
        carry: &[f64],
        spectrum: &[[f64; STAGES]],
    ) -> Option<f64> {
        self.curve.time = time;
        for (i, Component { c, tilt, .. }) in self.curve.components.iter_mut().enumerate() {
            *c = [0.0; STAGES + 1];
            c[0] = carry[i];
            let [first, second, .., last_but_one, last] = spectrum[i].map(f64::abs);
            *tilt = 4.0 * (last_but_one + last) + 64.0 * f64::EPSILON * (first + second);
            for (a, row) in spectrum[i].iter().zip(&INTEGRALS) {
                (0..STAGES).for_each(|m| c[m + 1] += a * row[m]);
            }
        }
        self.blur_negligible(spectrum);
        self.stands_off = false;
        let least = if self.has_jumps { BEYOND_END } else { 1.0 };
        let searched = reach.unwrap_or(1.0).max(least);
        let found = self.search.first(&mut self.curve, 0.0, searched);
        let unsure = |&x: &f64| (LEAST_SEARCHED..found.unwrap_or(1.0).min(1.0)).contains(&x);
        if let Some(x) = self.search.gave_up.filter(unsure) {
            return Some(x);
        }
        let x = found?;
        let (x, slack) = match self.has_jumps.then(|| self.standoff(x)).flatten() {
            Some(share) => ((x - share).max(0.5 * x), 0.5 * share.min(0.5 * x)),
            None => (x, 0.0),
        };
        if (x - 1.0).abs() <= slack.max(4.0 * f64::EPSILON) {
            self.stands_off = slack > 0.0;
            return None;
        }
        match reach {
            Some(reach) => (x <= reach && (x * time.h).is_normal()).then_some(x),
            None => (x < 1.0 && self.has_jumps && (slack > 0.0 || self.passes_jump()))
                .then_some(0.5 * x),
        }
    }

    /// The share of the step by which it must end before `x`, if H may jump there.
    fn standoff(&mut self, x: f64) -> Option<f64> {
        let (mut rates, Interval { t, h }) = (Vec::new(), self.curve.time);
        self.curve.values(x, &mut rates);
        let (system, z, start) = (&*self.curve.system, &self.point(x), &self.curve.components);
        let (t, h) = (t + x * h, -x * h);
        let step = Interval { t, h };
        let gaps = Place { system, step, z }.gaps(|i| rounded_size(z[i], z[i] - start[i].z));
        let switches = gaps.into_iter().zip(rates);
        let arrived = switches.filter(|(gap, _)| gap.kind.may_jump() && gap.is_within(STANDOFF));
        let shares = arrived.map(|(gap, (_, rate))| STANDOFF * gap.error / rate.slope.abs());
        // One that hardly moves is not the one that is met.
        let least = shares.clone().filter(|x| x.is_finite()).reduce(f64::min)?;
        let shares = shares.filter(|&share| share <= 1e4 * least);
        Some(shares.fold(8.0 * f64::EPSILON * x, f64::max))
    }

    /// Whether the step ends on another side of a jump than it starts.
    fn passes_jump(&mut self) -> bool {
        let mut readings = Vec::new();
        self.curve.values(1.0, &mut readings);
        let has_left = |((kind, end), side): (&(Switch, Dual<f64>), &Option<Side>)| {
            kind.may_jump()
                && end.value.is_finite()
                && side.is_some_and(|side| !side.holds(end.value.into()))
        };
        readings.iter().zip(&self.search.sides).any(has_left)
    }

    /// The jumps on which the step last searched starts, each with the sign that it takes.
    pub fn headings_from_jumps(&mut self) -> Vec<(usize, f64)> {
        let (sides, mut readings) = (&self.search.sides, Vec::new());
        let has_heading = |side: &Side| side.heading(0.0).is_some();
        if self.has_jumps && sides.iter().flatten().any(has_heading) {
            self.curve.values(0.0, &mut readings);
        }
        let heading = |j: usize| Some((j, sides[j]?.heading(readings[j].1.value)?));
        let jumps = (0..readings.len()).filter(|&j| readings[j].0.may_jump());
        jumps.filter_map(heading).collect()
    }

    /// Far ahead of a wave, p and q both move by less than the rounding of the largest. Their signs mean nothing.
    fn blur_negligible(&mut self, spectrum: &[[f64; STAGES]]) {
        let space = self.curve.system.space();
        let moves = |i: usize| spectrum[i][0].abs() + spectrum[i][1].abs();
        let [momenta, positions] = [0..space.width(), space.momenta()..space.dimension()];
        let least = [&momenta, &positions]
            .map(|block| f64::EPSILON * block.clone().map(moves).fold(0.0, f64::max));
        for pair in momenta.zip(positions).map(<[usize; 2]>::from) {
            let is_negligible = moves(pair[0]) < least[0] && moves(pair[1]) < least[1];
            for (i, least) in pair.into_iter().zip(least) {
                self.curve.components[i].unresolved = if is_negligible { least } else { 0.0 };
            }
        }
    }

    /// See [`Landing::saltation`], for the step last searched.
    pub fn saltation(&mut self, z: &[f64], delta: &[f64], gains: &mut [f64]) -> Option<()> {
        (!self.stands_off).then_some(())?;
        (self.landing).saltation(&self.curve, &self.search.sides, [z, delta], gains)
    }
}

/// The size by which `z` is rounded, at the end of a step that has moved it by `way`.
fn rounded_size(z: f64, way: f64) -> f64 {
    z.abs() + 2.0 * way.abs()
}
