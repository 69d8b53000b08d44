//! The switches in the state, along the collocation polynomial of a step.

use std::sync::Arc;

use super::curve::{Component, Curve};
use super::landing::Landing;
use super::search::Search;
use crate::coefficients::adaptive::STAGES;
use crate::system::{Field, Interval};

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
    search: Search,
    landing: Landing,
}

impl Path {
    /// For a system that has switches in the state.
    pub fn new(field: &Arc<dyn Field>) -> Path {
        let mut curve = Curve::new(field);
        Path {
            landing: Landing::new(field),
            search: Search::new(&mut curve),
            curve,
        }
    }

    /// Moves to the end of the step that adds `delta` to `z`.
    pub fn arrive(&mut self, z: &[f64], delta: &[f64]) {
        self.curve.arrive(z, delta);
    }

    /// The share of the step `time` at which it first meets a switch, up to `reach`. The step has this Legendre `spectrum`,
    /// and rounding has kept `carry` out of its start.
    pub fn first(
        &mut self,
        time: Interval,
        reach: f64,
        carry: &[f64],
        spectrum: &[[f64; STAGES]],
    ) -> Option<f64> {
        self.curve.time = time;
        for (i, Component { c, .. }) in self.curve.components.iter_mut().enumerate() {
            *c = [0.0; STAGES + 1];
            c[0] = carry[i];
            for (a, row) in spectrum[i].iter().zip(&INTEGRALS) {
                (0..STAGES).for_each(|m| c[m + 1] += a * row[m]);
            }
        }
        self.blur_negligible(spectrum);
        self.search.first(&mut self.curve, 0.0, reach)
    }

    /// Far ahead of a wave, p and q both move by less than the rounding of the largest. Their signs mean nothing.
    fn blur_negligible(&mut self, spectrum: &[[f64; STAGES]]) {
        let (space, moves) = (self.curve.field.space(), |i: usize| {
            spectrum[i][0].abs() + spectrum[i][1].abs()
        });
        let [momenta, positions] = [0..space.width(), space.momenta()..space.length()];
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
        (self.landing).saltation(&self.curve, &self.search.sides, [z, delta], gains)
    }
}
