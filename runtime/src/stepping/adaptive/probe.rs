//! The search for a narrow feature between the stages of a step, along which the argument of a sharp function leaps.
//!
//! The step's polynomial is halved until no argument leaps along any piece. Each piece is then no wider than a
//! feature in it, and a Gauss rule of its own integrates what the stages have missed,
//!
//! ```text
//! r(x) = h f(z(x)) − Σ aₖPₖ(x).
//! ```
//!
//! Where f is smooth, r is nowhere larger than the last terms, and both ∫r and ∫rP₁ over the whole step are as small as its
//! error. So a divisor that vanishes harmlessly, as in sin x / x or in a branch that is not taken, lets the step stand.

use std::array::from_fn;

use super::estimate::Series;
use super::noise::Noise;
use super::{Cell, Collocator};
use crate::arithmetic::{Row, Sharp};
use crate::coefficients::adaptive::STAGES;
use crate::coefficients::gauss;
use crate::system::System;

/// Pieces end at this share of the step, where x runs out of digits.
const SHORTEST: f64 = 4.0 * f64::EPSILON;
/// A step with more pieces than this is cut short.
const MOST_PIECES: u32 = 1024;
/// An argument that still leaps along this many of the shortest is only rounding.
const MOST_SHORTEST: u32 = 64;
/// ∫rP₁ is one order larger than the error, and counts by this share.
const FIRST_MOMENT: f64 = 1.0 / 16.0;
/// The Legendre terms of z(x). In the Nyström form, q is the second integral of the flow.
const TERMS: usize = STAGES + 2;

/// A step that has passed its estimate.
pub struct Probe<'a> {
    system: &'a System,
    collocator: &'a mut dyn Collocator,
    cell: &'a Cell,
    series: Series<'a, f64>,
    /// The Legendre series of z(x) − z.
    path: Vec<[f64; TERMS]>,
    /// The step with a point of its path for its start, and the noise of the flow there.
    here: Cell,
    noise: Noise,
    points: Vec<Row>,
    flow: Vec<f64>,
    /// ∫r over the last piece. Then ∫r and ∫rP₁ over all so far, and what the noise of the flow can add to those.
    missed: Vec<f64>,
    totals: Vec<[f64; 3]>,
    pieces: u32,
    shortest: u32,
}

impl<'a> Probe<'a> {
    pub fn new(
        system: &'a System,
        collocator: &'a mut dyn Collocator,
        cell: &'a Cell,
        series: Series<'a, f64>,
        noise: &Noise,
    ) -> Self {
        let (layout, length) = (series.layout, cell.z.len());
        let mut probe = Probe {
            system,
            collocator,
            cell,
            series,
            path: series.spectrum.iter().map(|a| integral(a)).collect(),
            here: cell.clone(),
            noise: noise.clone(),
            points: vec![Row::default(); layout.space.length()],
            flow: vec![0.0; length],
            missed: vec![0.0; length],
            totals: vec![[0.0; 3]; length],
            pieces: 0,
            shortest: 0,
        };
        (probe.path.iter_mut().zip(&cell.carry)).for_each(|(c, carry)| c[0] += carry);
        if layout.is_nystrom() {
            probe.add_drifts();
        }
        probe
    }

    /// q(x) = q + h ∫ Mp. The flow applies M, to one term of p at a time.
    fn add_drifts(&mut self) {
        let (cell, n) = (self.cell, self.series.layout.space.width());
        let mut drifts = vec![[0.0; TERMS - 1]; cell.z.len()];
        let is_momentum = |i: &usize| i % (2 * n) < n;
        for k in 0..TERMS - 1 {
            for i in (0..cell.z.len()).filter(is_momentum) {
                self.here.z[i] = self.path[i][k] + if k == 0 { cell.z[i] } else { 0.0 };
            }
            self.evaluate();
            (drifts.iter_mut().zip(&self.flow)).for_each(|(a, flow)| a[k] = cell.h * flow);
        }
        for i in (0..cell.z.len()).filter(|i| !is_momentum(i)) {
            self.path[i] = integral(&drifts[i]);
            self.path[i][0] += cell.carry[i];
        }
    }

    /// The share of the step that comes before the first feature, if it has one. That is ½ for one too faint to be placed.
    pub fn first(mut self) -> Option<f64> {
        self.halve(0.0, 1.0).or_else(|| {
            for (missed, [zeroth, first, noise]) in self.missed.iter_mut().zip(&self.totals) {
                *missed = zeroth.abs().max(FIRST_MOMENT * first.abs()) - noise;
            }
            self.matters().then_some(0.5)
        })
    }

    fn halve(&mut self, a: f64, width: f64) -> Option<f64> {
        let half = 0.5 * width;
        self.scan(a, half).or_else(|| self.scan(a + half, half))
    }

    fn scan(&mut self, a: f64, width: f64) -> Option<f64> {
        self.pieces += 1;
        if self.shortest > MOST_SHORTEST {
            None
        } else if self.pieces > MOST_PIECES {
            Some(a)
        } else if !self.leaps(a, width, None) {
            self.integrate(a, width);
            self.matters().then_some(a)
        } else if width > SHORTEST {
            self.halve(a, width)
        } else {
            // A divisor leaps at its zero, and anything may at a switch. Otherwise this is a feature that only a shorter step can place.
            let structure = self.system.structure();
            let has_switches = structure.time_switches || structure.state_switches;
            self.shortest += 1;
            (!has_switches && !self.leaps(a, width, Some(Sharp::Pole))).then_some(a)
        }
    }

    fn leaps(&mut self, a: f64, width: f64, only: Option<Sharp>) -> bool {
        let shares = Row(from_fn(|j| a + width * gauss::tableau(STAGES).nodes[j]));
        for (j, basis) in shares.0.map(legendre).iter().enumerate() {
            for (i, point) in self.points.iter_mut().enumerate() {
                point.0[j] = self.cell.z[i] + dot(&self.path[i], basis);
            }
        }
        (self.collocator).leaps_among(self.cell.interval(), &shares, &self.points, only)
    }

    /// Adds a piece to the totals, and leaves in `missed` what neither the terms after a₇ nor the noise explain.
    fn integrate(&mut self, a: f64, width: f64) {
        let (h, spectrum, rule) = (self.cell.h, self.series.spectrum, gauss::tableau(STAGES));
        self.missed.fill(0.0);
        for (c, b) in rule.c.iter().zip(&rule.b) {
            let basis = self.go_to(a + width * c);
            self.evaluate();
            for (i, total) in self.totals.iter_mut().enumerate() {
                let term = width * b * (h * self.flow[i] - dot(&spectrum[i], &basis));
                self.missed[i] += term;
                total[0] += term;
                total[1] += term * basis[1];
            }
        }
        self.go_to(a + 0.5 * width);
        self.noise.estimate(self.system, &self.here);
        for (i, missed) in self.missed.iter_mut().enumerate() {
            let noise = width * h.abs() * self.noise.rates[i];
            self.totals[i][2] += noise;
            *missed = missed.abs() - noise - width * (spectrum[i][6].abs() + spectrum[i][7].abs());
        }
    }

    /// Whether what is `missed` is more than the step may err by.
    fn matters(&mut self) -> bool {
        for (missed, delta) in self.missed.iter_mut().zip(&self.cell.delta) {
            *missed = delta + missed.max(0.0);
        }
        !self.series.agrees(&self.missed)
    }

    /// Moves the start of `here` to the share `x` of the step, and returns the Pₖ there.
    fn go_to(&mut self, x: f64) -> [f64; TERMS] {
        let (cell, basis) = (self.cell, legendre(x));
        for (i, z) in self.here.z.iter_mut().enumerate() {
            *z = cell.z[i] + dot(&self.path[i], &basis);
        }
        self.here.start = cell.start + (x * cell.h).into();
        basis
    }

    /// The flow at the start of `here`, and that of its tangent vector.
    fn evaluate(&mut self) {
        let (space, t) = (self.series.layout.space, self.here.start.high);
        let (z, tangents) = self.here.z.split_at(space.length());
        let (flow, rates) = self.flow.split_at_mut(space.length());
        self.system.flow(t, z, flow);
        for (tangent, rates) in tangents.chunks(z.len()).zip(rates.chunks_mut(z.len())) {
            self.system.hessian_product(t, z, tangent, rates);
            space.turn(rates);
        }
    }
}

/// Each Pₖ at the share `x`, by (k + 1)Pₖ₊₁ = (2k + 1)(2x − 1)Pₖ − kPₖ₋₁.
fn legendre(x: f64) -> [f64; TERMS] {
    let mut p = [1.0; TERMS];
    p[1] = 2.0 * x - 1.0;
    for k in 1..TERMS - 1 {
        p[k + 1] = ((2 * k + 1) as f64 * p[1] * p[k] - k as f64 * p[k - 1]) / (k + 1) as f64;
    }
    p
}

/// The series of the integral from 0, by ∫Pₖ = (Pₖ₊₁ − Pₖ₋₁)/(4k + 2) with P₋₁ = −1.
fn integral(a: &[f64]) -> [f64; TERMS] {
    let mut c = [0.0; TERMS];
    for (k, a) in a.iter().enumerate() {
        let term = a / (4 * k + 2) as f64;
        c[k + 1] += term;
        c[k.saturating_sub(1)] += if k == 0 { term } else { -term };
    }
    c
}

fn dot(a: &[f64], basis: &[f64; TERMS]) -> f64 {
    a.iter().zip(basis).map(|(a, p)| a * p).sum()
}
