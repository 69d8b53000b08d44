//! Point masses under Newton's law, and by how much a user's H differs from them.

use std::sync::Arc;

use super::kepler::{Vector, difference, dot, scaled_add};
use super::masses::Masses;
use crate::models::Gravity;
use crate::system::System;
use crate::written::{needs::CalledSolves, source};

/// The share of the Newtonian forces that rounding may leave of them.
const ROUNDING: f64 = 256.0 * f64::EPSILON;

/// The system of these masses in space.
pub fn point_masses(g: f64, masses: &[f64]) -> Arc<System> {
    System::unchecked(
        source::<_, CalledSolves>(Arc::new(Gravity::new(g, masses))),
        3 * masses.len(),
    )
}

/// The acceleration that H gives a body, less that from some point masses.
pub struct Residual {
    pub vector: Vector<f64>,
    /// The sum of the sizes of theirs.
    pub scale: f64,
}

impl Residual {
    /// That of a `body` at `q`, where ∂V/∂q is `slope`. The `others` may include it.
    pub fn of(
        g: f64,
        masses: &Masses,
        [q, slope]: [&[f64]; 2],
        body: usize,
        others: &[usize],
    ) -> Self {
        let mut vector = masses
            .vector(slope, body)
            .map(|slope| -slope / masses.all[body]);
        let mut scale = 0.0;
        for &other in others.iter().filter(|&&other| other != body) {
            let d = difference(masses.vector(q, body), masses.vector(q, other));
            let (square, gm) = (dot(d, d), g * masses.all[other]);
            vector = scaled_add(gm / square / square.sqrt(), d, vector);
            scale += gm / square;
        }
        Residual { vector, scale }
    }

    pub fn size(&self) -> f64 {
        dot(self.vector, self.vector).sqrt()
    }

    pub fn rounding(&self) -> f64 {
        ROUNDING * self.scale
    }
}
