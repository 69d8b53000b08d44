//! A heat bath: the exact flow of dp = −γp dt + √(2γ kT M) dW over one step,
//!
//! ```text
//! p′ = cp + √((1 − c²) kT) L⁻ᵀξ,   with   c = exp(−γh)   and   LLᵀ = M⁻¹ = ∂²H/∂p².
//! ```
//!
//! The ξ are independent standard [`normals`].

mod normals;

use self::normals::Normals;
use crate::arithmetic::Number;
use crate::safeguards::Fault;
use crate::solvers::Work;
use crate::stepping::{Memory, Problem};
use crate::system::Interval;
use crate::system::field::Field;
use crate::system::spans::each;

/// The most entries beside the diagonal of M⁻¹, on one side in a row.
pub const WIDEST_BAND: usize = 1024;

const NEGATIVE_MASS: &str = "the kinetic energy is not positive, so a heat bath has no equilibrium; give every mass a value above zero";

/// γ, kT and the seed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Thermostat {
    pub friction: f64,
    pub temperature: f64,
    pub seed: u64,
}

/// The bath of one orbit.
#[derive(Clone)]
pub struct Bath<W> {
    thermostat: Thermostat,
    normals: Normals,
    /// The step of the grid.
    h: f64,
    /// The first coordinates, which are parameters and get no noise.
    parameters: usize,
    /// Column j of L from its diagonal down, with the reciprocal of the first entry. An infinite mass has 0 there, and gets no noise.
    columns: Vec<W>,
    /// The length of a column.
    height: usize,
    /// Whether the kinetic energy is. Otherwise no step succeeds.
    pub is_positive: bool,
    /// A step, with its c − 1 and √((1 − c²) kT).
    factors: [f64; 3],
}

impl<W: Number> Bath<W> {
    pub fn new(problem: &Problem, thermostat: Thermostat) -> Self {
        let (model, n) = (problem.model::<W>(), problem.space.width());
        let height = model.structure().band.map_or(n, |band| n.min(band + 1));
        let mut columns = lower_band(model.field(), height);
        factorise(&mut columns, height);
        Bath {
            thermostat,
            normals: Normals::new(thermostat.seed, problem.options.stream),
            h: 0.0,
            parameters: n - problem.system().unvaried().0.space().width(),
            is_positive: columns.iter().all(|entry| entry.plain().is_finite()),
            columns,
            height,
            factors: [0.0; 3],
        }
    }

    /// p′ − p over this `step`.
    #[inline(always)]
    pub fn impulse(&mut self, step: Interval, p: &[W], impulse: &mut [W], work: &mut Work) {
        let Thermostat {
            friction,
            temperature,
            ..
        } = self.thermostat;
        if self.factors[0] != step.h {
            let damping = (-friction * step.h.abs()).exp_m1();
            self.factors = [
                step.h,
                damping,
                (-damping * (2.0 + damping) * temperature).sqrt(),
            ];
        }
        if !self.is_positive {
            work.fault = Some(Fault::Edge(NEGATIVE_MASS));
        }
        let whole = Interval {
            h: self.h.copysign(step.h),
            ..step
        };
        self.normals.seek(whole, impulse.len() - self.parameters);
        impulse[..self.parameters].fill(0.0.into());
        for (j, column) in self
            .columns
            .chunks_exact(self.height)
            .enumerate()
            .skip(self.parameters)
            .rev()
        {
            let mut rest = W::from(self.normals.next::<W::Strip>());
            for (&entry, &later) in column[1..].iter().zip(&impulse[j + 1..]) {
                rest -= entry * later;
            }
            impulse[j] = rest * column[0];
        }
        let [_, damping, spread] = self.factors.map(W::from);
        each!(impulse[i] = |noise| damping.mul_add(p[i], spread * noise));
    }

    pub fn regrid(&mut self, h: f64) {
        self.h = h;
    }

    pub fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.real(&mut self.h);
    }
}

/// So many entries of each column of M⁻¹, from its diagonal down. Columns that have no row in common share one product.
fn lower_band<W: Number>(field: Field<'_, W>, height: usize) -> Vec<W> {
    let (n, zero) = (field.n(), W::from(0.0));
    let (period, mut product, mut columns) =
        (n.min(2 * height - 1), vec![zero; n], vec![zero; n * height]);
    for first in 0..period {
        let probe = Vec::from_iter((0..n).map(|j| W::from(f64::from(j % period == first))));
        field.velocity(1, &probe, &mut product);
        for j in (first..n).step_by(period) {
            let entries = &product[j..n.min(j + height)];
            columns[j * height..][..entries.len()].copy_from_slice(entries);
        }
    }
    columns
}

/// Cholesky's method on those `columns`.
fn factorise<W: Number>(mut columns: &mut [W], height: usize) {
    while let Some(column) = columns.split_off_mut(..height) {
        if column[0].plain() != 0.0 {
            let scale = W::from(1.0) / column[0].sqrt();
            column.iter_mut().for_each(|entry| *entry = *entry * scale);
            column[0] = scale;
        }
        for (k, later) in (1..height).zip(columns.chunks_exact_mut(height)) {
            (later.iter_mut().zip(&column[k..]))
                .for_each(|(entry, &own)| *entry -= own * column[k]);
        }
    }
}

/// T(p + Δ) − T(p) = Δ·T′(p + Δ/2), for a quadratic T. The other two vectors are scratch.
#[inline(always)]
pub fn kinetic_gain<W: Number>(
    field: Field<'_, W>,
    [p, change]: [&[W]; 2],
    [mean, velocity]: [&mut [W]; 2],
) -> W {
    each!(mean[i] = change[i].mul_add(0.5.into(), p[i]));
    field.velocity(1, mean, velocity);
    let mut gain = W::from(0.0);
    for (&change, &velocity) in change.iter().zip(&*velocity) {
        gain = change.mul_add(velocity, gain);
    }
    gain
}
