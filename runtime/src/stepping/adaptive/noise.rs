//! The rounding of the force, which looks like an error that no smaller step removes.

use super::cell::Cell;
use crate::arithmetic::{Audit, Audited};
use crate::stepping::Memory;
use crate::system::Field;

/// The Legendre coefficients of a noisy force stay within this many times its estimated rounding.
const MARGIN: f64 = 8.0;
/// No solve is accepted with more noise than this.
const LARGEST_IN_SOLVES: f64 = 1e-6;
/// An estimate serves this many steps.
const LIFE: u64 = 8;
/// Up to this length of z, the storage is made in advance. Larger systems may never need it.
const LARGEST_PREPARED: usize = 1 << 15;

#[derive(Clone)]
pub struct Noise {
    /// A bound on the noise in each component of the flow, or zero if none has been asked for.
    pub rates: Vec<f64>,
    /// The share of the state at which a solve may be stuck.
    pub of_solves: f64,
    /// The steps that it has left.
    life: u64,
    audits: Vec<Audit>,
}

impl Noise {
    pub fn new(length: usize) -> Noise {
        let prepared = if length <= LARGEST_PREPARED {
            length
        } else {
            0
        };
        Noise {
            rates: vec![0.0; length],
            of_solves: 0.0,
            life: 0,
            audits: vec![0.0.into(); 2 * prepared],
        }
    }

    /// Whether it is still in use.
    pub fn is_known(&self) -> bool {
        self.life > 0
    }

    /// Whether it is of the present point.
    pub fn is_fresh(&self) -> bool {
        self.life == LIFE
    }

    /// Counts a step.
    #[inline]
    pub fn age(&mut self) {
        match self.life {
            0 => {}
            1 => self.forget(),
            _ => self.life -= 1,
        }
    }

    pub fn forget(&mut self) {
        self.rates.fill(0.0);
        (self.life, self.of_solves) = (0, 0.0);
    }

    /// Follows the rounding of the stages of `cell` through the flow at its start.
    #[cold]
    pub fn estimate(&mut self, field: &dyn Field, cell: &Cell) {
        let (space, t) = (field.space(), cell.start.high);
        self.audits.resize(2 * space.length(), 0.0.into());
        let (z, gradient) = self.audits.split_at_mut(space.length());
        for (i, z) in z.iter_mut().enumerate() {
            *z = Audit(Audited::input(
                cell.z[i],
                cell.z[i].abs() + cell.delta[i].abs(),
            ));
        }
        field.audit_into(
            Audit(Audited::input(t, t.abs() + cell.h.abs())),
            z,
            gradient,
        );
        let mut errors = gradient.iter().map(|slope| slope.0.error());
        let tangent = (cell.z.len() > z.len()).then(|| of_tangent(field, t, &cell.z));
        let mut tangent = tangent.into_iter().flatten();
        // The flow has the blocks of the gradient the other way round.
        for rates in self.rates.chunks_exact_mut(space.length()) {
            let (kicks, drifts) = space.split_mut(rates);
            for rate in drifts.iter_mut().chain(kicks) {
                let error = errors.next().or_else(|| tangent.next());
                *rate = MARGIN * error.filter(|error| error.is_finite()).unwrap_or(0.0);
            }
        }
        self.life = LIFE;
    }

    /// Whether a solve of `cell` that was stuck at `residual` is worth another try, with the noise allowed for.
    /// Without that, a slow divergence could pass for noise.
    pub fn explains(&mut self, residual: f64, field: &dyn Field, cell: &Cell) -> bool {
        let z = &cell.z[..field.space().length()];
        let level = 2.0 * MARGIN * field.noise(cell.interval(), z).level;
        let explains =
            level > 2.0 * self.of_solves && residual <= level && level <= LARGEST_IN_SOLVES;
        if explains {
            self.estimate(field, cell);
            self.of_solves = level;
        }
        explains
    }

    pub fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.count(&mut self.life);
        memory.real(&mut self.of_solves);
        memory.numbers(&mut self.rates);
    }
}

/// How far H″·δz moves when both vectors in `point` move by a few roundings.
fn of_tangent(field: &dyn Field, t: f64, point: &[f64]) -> Vec<f64> {
    let [plain, moved @ ..] = [0.0, 1.0, 2.0].map(|pattern: f64| {
        let shift = |i: usize| 2.0 * f64::EPSILON * (pattern * (i as f64 + 1.0).powi(2)).sin();
        let point = Vec::from_iter(point.iter().enumerate().map(|(i, x)| x + x * shift(i)));
        let (z, tangent) = point.split_at(point.len() / 2);
        let mut product = z.to_vec();
        field.hessian_product(t + t * shift(point.len()), z, tangent, &mut product);
        product
    });
    let change = |i: usize| moved.iter().map(|moved| (moved[i] - plain[i]).abs()).sum();
    (0..plain.len()).map(change).collect()
}
