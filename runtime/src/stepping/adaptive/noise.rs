//! The rounding of the force, which looks like an error that no smaller step removes.

use super::cell::Cell;
use crate::arithmetic::{Audit, Audited};
use crate::solvers::ALL_NOISE;
use crate::stepping::Memory;
use crate::system::System;

/// The Legendre coefficients of a noisy force stay within this many times its estimated rounding.
const MARGIN: f64 = 8.0;
/// No solve is accepted with more noise than this, unless the orbit may be settling down.
const LARGEST_IN_SOLVES: f64 = 1e-6;
/// An estimate serves this many steps.
const LIFE: u64 = 8;
/// After one that has changed nothing, so many steps pass before another is made unasked.
const PAUSE: u64 = 128;
/// Up to this length of z, the storage is made in advance. Larger systems may never need it.
const LARGEST_PREPARED: usize = 1 << 15;

#[derive(Clone)]
pub struct Noise {
    /// A bound on the noise in each component of the flow, or zero if none has been asked for.
    pub rates: Vec<f64>,
    /// The share of the state at which a solve may be stuck.
    pub of_solves: f64,
    /// What some components have beyond the rounding of the kernels.
    pub added: Vec<(usize, f64)>,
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
            added: Vec::new(),
            life: 0,
            audits: vec![0.0.into(); 2 * prepared],
        }
    }

    /// Whether it is still in use. One that is paused counts as such, unless the orbit `is_close` to something.
    pub fn is_known(&self, is_close: bool) -> bool {
        self.life > 0 && !(is_close && self.life > LIFE)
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
            life if life == 1 || life == LIFE + 1 => self.forget(),
            _ => self.life -= 1,
        }
    }

    /// Drops an estimate that has changed nothing.
    pub fn pause(&mut self) {
        self.forget();
        self.life = LIFE + PAUSE;
    }

    pub fn forget(&mut self) {
        self.rates.fill(0.0);
        (self.life, self.of_solves) = (0, 0.0);
    }

    /// Follows the rounding of the stages of `cell` through the flow at its start.
    #[cold]
    pub fn estimate(&mut self, system: &System, cell: &Cell) {
        let (space, t) = (system.space(), cell.start.high);
        self.audits.resize(2 * space.length(), 0.0.into());
        let (z, gradient) = self.audits.split_at_mut(space.length());
        for (i, z) in z.iter_mut().enumerate() {
            *z = Audit(Audited::input(
                cell.z[i],
                cell.z[i].abs() + cell.delta[i].abs(),
            ));
        }
        system.audit_into(
            Audit(Audited::input(t, t.abs() + cell.h.abs())),
            z,
            gradient,
        );
        // The flow has the blocks of the gradient the other way round.
        let ((kicks, drifts), (by_p, by_q)) = (
            space.split_mut(&mut self.rates),
            space.split_gradient(gradient),
        );
        for (rate, slope) in kicks.iter_mut().chain(drifts).zip(by_q.iter().chain(by_p)) {
            *rate = slope.0.error();
        }
        for i in space.integrals() {
            self.rates[i] = gradient[i].0.error();
        }
        if cell.z.len() > z.len() {
            let [plain, moved @ ..] =
                [0.0, 1.0, 2.0].map(|pattern| shaken_flow(system, t, &cell.z, pattern));
            for (i, rate) in self.rates.iter_mut().enumerate() {
                let change: f64 = moved.iter().map(|moved| (moved[i] - plain[i]).abs()).sum();
                *rate = if i < z.len() {
                    rate.max(change)
                } else {
                    change
                };
            }
        }
        // No shake reaches from one point of a table to the next, and terms that cancel may do so in every shake.
        let (point, tangents) = cell.z.split_at(space.length());
        for (k, tangent) in tangents.chunks(space.length()).enumerate() {
            let mut product = system.audit_product(t, point, tangent);
            space.swap_blocks(&mut product);
            let rates = self.rates[(k + 1) * space.length()..].iter_mut();
            let errors = product.iter().map(|entry| entry.0.error());
            for (rate, error) in rates.zip(errors).filter(|(_, error)| error.is_finite()) {
                *rate = rate.max(error);
            }
        }
        (self.added.iter()).for_each(|&(i, rate)| self.rates[i] += rate);
        if system.structure().tabulated || system.structure().may_settle() {
            self.spread(system, cell);
        }
        // So does the rounding of a clock, in a motion that sets in late: through p it reaches q, and then pₜ.
        if system.structure().clocked {
            (0..2).for_each(|_| self.spread(system, cell));
        }
        for rate in &mut self.rates {
            *rate = if rate.is_finite() {
                MARGIN * *rate
            } else {
                0.0
            };
        }
        self.life = LIFE;
    }

    /// The ripple of a table, or the noise at an equilibrium, is far above the rounding of the stages. So what it does to them shows in the other block of the flow.
    fn spread(&mut self, system: &System, cell: &Cell) {
        let space = system.space();
        let (point, mut change) = (&cell.z[..space.length()], vec![0.0; space.length()]);
        for rates in self.rates.chunks_exact_mut(space.length()) {
            system.hessian_product(cell.start.high, point, rates, &mut change);
            space.swap_blocks(&mut change);
            (rates.iter_mut().zip(&change))
                .for_each(|(rate, change)| *rate += (cell.h * change).abs());
        }
    }

    /// Whether a solve of `cell` that was stuck at `residual` is worth another try, with the noise allowed for.
    /// Without that, a slow divergence could pass for noise.
    pub fn explains(&mut self, residual: f64, system: &System, cell: &Cell) -> bool {
        if residual > LARGEST_IN_SOLVES {
            return false;
        }
        let z = &cell.z[..system.space().length()];
        let level = (2.0 * MARGIN * system.noise(cell.interval(), z).level).min(ALL_NOISE);
        let explains = level > 2.0 * self.of_solves
            && residual <= level
            && (level <= LARGEST_IN_SOLVES || system.structure().may_settle());
        if explains {
            self.estimate(system, cell);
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

/// The flow of a `point`, and of any tangent vectors, after a shake by a few roundings in some `pattern`.
/// Pattern 0 is none.
fn shaken_flow(system: &System, t: f64, point: &[f64], pattern: f64) -> Vec<f64> {
    let shake =
        |i: usize, x: f64| x + x * 2.0 * f64::EPSILON * (pattern * (i as f64 + 1.0).powi(2)).sin();
    let (space, t) = (system.space(), shake(point.len(), t));
    let point = Vec::from_iter(point.iter().enumerate().map(|(i, &x)| shake(i, x)));
    let (mut flow, (z, tangents)) = (point.clone(), point.split_at(space.length()));
    system.flow(t, z, &mut flow);
    for (tangent, rates) in tangents
        .chunks(z.len())
        .zip(flow.chunks_mut(z.len()).skip(1))
    {
        system.hessian_product(t, z, tangent, rates);
        space.swap_blocks(rates);
    }
    flow
}
