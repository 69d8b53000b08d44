//! The generating function of any order, by power series in h.
//!
//! With the Gauss tableau (a, b, c) of s = ⌈r/2⌉ stages, f = (−H_q, H_p) and Λ = diag(λ, 1 − λ), each
//! stage is a series Zᵢ = Σ Zᵢ,ₖ hᵏ with Zᵢ,₀ = (u, v). For k = 0, …, r − 1:
//!
//! ```text
//! Fᵢ,ₖ   = coefficient of hᵏ in f(Zᵢ)
//! Dₖ₊₁   = Σⱼ bⱼ Fⱼ,ₖ               = (−∂Kₖ₊₁/∂v, ∂Kₖ₊₁/∂u)
//! Zᵢ,ₖ₊₁ = Σⱼ (aᵢⱼ − Λbⱼ) Fⱼ,ₖ
//! ```
//!
//! Where H_p = wp, the momenta drop out. With F for the force alone, τᵢ = cᵢ − (1 − λ), and η for the product of the two matrices:
//!
//! ```text
//! Qᵢ,₁ = w τᵢ u,   Qᵢ,ₖ₊₂ = w Σⱼ ηᵢⱼ Fⱼ,ₖ,      and in q   D₁ = wu,   Dₖ₊₂ = −w Σⱼ bⱼ τⱼ Fⱼ,ₖ.
//! ```
//!
//! The gradient kernel is recorded once on a tape, which gives Fᵢ,ₖ in O(k) operations. Coefficients
//! are stored with their power of h multiplied in, so that they cannot overflow in any units.

use std::ops::Range;

use super::weights::Weights;
use crate::arithmetic::Number;
use crate::methods::generating::Blocks;
use crate::system::{Recording, Time};

/// h and the time coordinate of v.
pub type At<T> = (f64, Time<T>);

/// A component of Z, and the output of the tape that its later coefficients follow from.
#[derive(Clone, Copy)]
struct Component {
    place: usize,
    block: usize,
    source: usize,
    factor: f64,
}

/// The series construction, with its stages in packs of type `W`.
#[derive(Clone)]
pub struct Recurrence<W: Number> {
    recording: Recording,
    order: usize,
    weights: Weights<W>,
    /// Those that the tape reads.
    components: Vec<Component>,
    /// The values on the tape, pack after pack.
    values: Vec<W>,
}

impl<W: Number> Recurrence<W> {
    pub fn new(recording: Recording, order: usize, lambda: f64) -> Self {
        let (tape, n) = (&*recording.tape, recording.space.width());
        let weights = Weights::new(order, lambda, recording.inverse_masses.is_some());
        let component = |&(i, place): &(usize, usize)| {
            let ((source, factor), w) = match &recording.inverse_masses {
                Some(w) => (tape.outputs[i - n], w[i - n]),
                None => (tape.outputs[i], 1.0),
            };
            Component {
                place,
                block: i / n,
                source,
                factor: w * factor,
            }
        };
        let inputs = tape.inputs.iter().filter(|input| input.0 < 2 * n);
        Recurrence {
            order,
            components: inputs.map(component).collect(),
            values: vec![0.0.into(); weights.times.len() * tape.size()],
            weights,
            recording,
        }
    }

    /// Works out all Fᵢ,ₖ.
    #[inline(always)]
    pub fn expand(&mut self, (h, t): At<W::Item>, [u, v]: [&[W::Item]; 2]) {
        let (n, packs) = (u.len(), self.weights.times.len());
        let tape = &*self.recording.tape;
        for pack in 0..packs {
            let values = &mut self.values[pack * tape.size()..];
            for &(i, place) in &tape.inputs {
                values[place] = W::splat(match i.checked_sub(n) {
                    None => u[i],
                    Some(i) => *v.get(i).unwrap_or(if i == n { &t.now } else { &t.side }),
                });
            }
            tape.start(values);
        }
        for k in 1..self.order {
            match packs {
                1 if const { W::WIDTH > 1 } => self.place(k, 1, h, u),
                _ => self.place(k, packs, h, u),
            }
            let tape = &*self.recording.tape;
            for pack in 0..packs {
                tape.advance(k, &mut self.values[pack * tape.size()..]);
            }
        }
    }

    /// Zᵢ,ₖ and the time, for k ≥ 1.
    #[inline(always)]
    fn place(&mut self, k: usize, packs: usize, h: f64, u: &[W::Item]) {
        let (tape, values, n) = (&*self.recording.tape, &mut self.values[..], u.len());
        let ((inputs, times), size) = (tape.inputs.split_at(self.components.len()), tape.size());
        let inverse_masses = self.recording.inverse_masses.as_deref();
        // Qₖ follows from Fₖ₋₂, with one more power of h, where the momenta have dropped out.
        let (lag, scale) = inverse_masses.map_or((1, 1.0), |_| (2, h));
        for pack in 0..packs {
            let (own, tau) = (pack * size + k, self.weights.times[pack]);
            if let (1, Some(w)) = (k, inverse_masses) {
                for &(i, place) in inputs {
                    values[own + place] =
                        W::from(h) * (tau * (W::from(w[i - n]) * W::splat(u[i - n])));
                }
            } else {
                for z in &self.components {
                    let f = |from: usize| &values[from * size + z.source + k - lag];
                    let sum = self.weights.combine(k - lag, z.block, (pack, packs), f);
                    values[own + z.place] = W::from(h * (scale * z.factor)) * sum;
                }
            }
            for &(i, place) in times {
                values[own + place] = tau * W::from(if (k, i) == (1, 2 * n) { h } else { 0.0 });
            }
        }
    }

    /// Σ hᵏ bⱼ Fⱼ,ₖ in one `output`, over the stages and these `powers`. A `MOMENT` has τⱼ in it too.
    #[inline(always)]
    pub fn total<const MOMENT: bool>(&self, output: usize, powers: Range<usize>) -> W::Item {
        let (tape, mut total) = (&*self.recording.tape, W::from(-0.0));
        let (place, factor) = tape.outputs[output];
        for (pack, &tau) in self.weights.times.iter().enumerate() {
            let f = &self.values[pack * tape.size() + place..][powers.clone()];
            let first = powers.start + usize::from(MOMENT);
            let b = [self.weights.b(first, pack), self.weights.b(first + 1, pack)];
            let ((pairs, last), mut sum) = (f.as_chunks::<2>(), W::from(-0.0));
            if let [last] = last {
                sum = b[0] * *last;
            }
            for &[first, second] in pairs.iter().rev() {
                sum += b[0].mul_add(first, b[1] * second);
            }
            total += if MOMENT { tau * sum } else { sum };
        }
        total.sum() * factor.into()
    }

    /// D = Σₖ Dₖ₊₁hᵏ⁺¹.
    #[inline(always)]
    pub fn sum(&mut self, at: At<W::Item>, ([u, v], [dp, dq]): Blocks<'_, W::Item>) {
        self.expand(at, [u, v]);
        let (h, n, r) = (W::Item::from(at.0), dp.len(), self.order);
        for i in 0..n {
            dp[i] = h * self.total::<false>(i, 0..r);
            dq[i] = h * match &self.recording.inverse_masses {
                Some(w) => W::Item::from(w[i]) * (u[i] - h * self.total::<true>(i, 0..r - 1)),
                None => self.total::<false>(n + i, 0..r),
            };
        }
    }
}
