//! What is owed at the end of a step that has landed on a switch g = 0.
//!
//! An orbit that is past the switch by δg has crossed it earlier by δg/ġ. For so long it has had the flow f⁺ of the far
//! side in place of f⁻, and so it gains the *saltation* (f⁺ − f⁻)·δg/ġ. For the orbit itself δg is the rounding of the
//! landing, which a periodic orbit would repeat. For a tangent vector it is ∇g·δz.

use std::sync::Arc;

use super::curve::Curve;
use super::search::{Course, Side};
use crate::arithmetic::{Dual, Span};
use crate::system::{Readings, System};

#[derive(Clone)]
pub struct Landing {
    /// The end of the step, as the next will see it.
    end: Curve,
    bounds: Readings<Span>,
    values: Readings<f64>,
    /// h f⁻ from the step's polynomial, a point, and f⁻ and f⁺.
    vectors: [Vec<f64>; 4],
}

impl Landing {
    pub fn new(system: &Arc<System>) -> Landing {
        let (mut end, mut bounds, mut values) = (Curve::new(system), Vec::new(), Vec::new());
        end.bounds(0.0.into(), &mut bounds);
        end.values(0.0, &mut values);
        let vectors = [(); 4].map(|()| vec![0.0; system.space().length()]);
        Landing {
            end,
            bounds,
            values,
            vectors,
        }
    }

    /// Writes the `gains` of the state, and then of its tangent vector if it has one. It gives `None` unless the step
    /// along `curve`, which adds `delta` to `z`, ends where a switch leaves its side.
    pub fn saltation(
        &mut self,
        curve: &Curve,
        sides: &[Option<Side>],
        [z, delta]: [&[f64]; 2],
        gains: &mut [f64],
    ) -> Option<()> {
        let (end, bounds, values) = (&mut self.end, &mut self.bounds, &mut self.values);
        let [rates, point, before, after] = &mut self.vectors;
        let (t, h, length) = (curve.time.end(), curve.time.h, rates.len());
        end.arrive(z, delta);
        (end.time.t, end.time.h) = (t, h);
        end.bounds(0.0.into(), bounds);
        let if_left = |j: usize| {
            let (side, (kind, bounds)) = (sides[j]?, bounds.get(j)?);
            (!kind.may_jump() && !side.holds(bounds.value)).then_some((j, side))
        };
        let mut left = (0..sides.len()).filter_map(if_left).peekable();
        left.peek()?;

        (0..length).for_each(|i| rates[i] = curve.components[i].at(1.0).slope);
        let beside = |x: f64, i: usize| (z[i] + delta[i]) + x * rates[i];
        end.time = curve.time;
        (0..length).for_each(|i| end.point[i] = Dual::new(beside(0.0, i), rates[i]));
        end.read(1.0, h, values);
        // Others may have jumped from their sides with it, and are nowhere near their limits.
        let distance = |&(j, side): &(usize, Side)| {
            let Dual { value, slope } = values[j].1;
            ((value - side.nearest_limit(value)) / slope).abs()
        };
        let (j, side) = left.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let (distance, rate) = (distance(&(j, side)), values[j].1.slope / h);

        let mut g = |x: f64, direction: &dyn Fn(usize) -> f64| {
            (0..length).for_each(|i| end.point[i] = Dual::new(beside(x, i), direction(i)));
            end.read(1.0 + x, 0.0, values);
            values[j].1
        };
        // The least share of the step that rounding lets one see on each side. For a tiny step that is many steps.
        let mut gaps = (1..40).map(|k| f64::EPSILON * 4_f64.powi(k));
        let gap = gaps.find(|&gap| {
            [-gap, gap].map(|x| side.holds(g(x, &|_| 0.0).value.into())) == [true, false]
        });
        let gap = gap.filter(|&gap| distance <= 16.0 * gap)?;
        // The flow may round the same switch differently.
        for (x, flow) in [(-32.0 * gap, &mut *before), (32.0 * gap, &mut *after)] {
            (0..length).for_each(|i| point[i] = beside(x, i));
            curve.system.flow(t + x * h, point, flow);
        }

        // What rounding will keep out of the state counts too.
        let own = g(0.0, &|i| delta[i] - (beside(0.0, i) - z[i]));
        for (first, gains) in (0..).step_by(length).zip(gains.chunks_exact_mut(length)) {
            let past = match first {
                0 => (own.value - side.nearest_limit(own.value)) + own.slope,
                _ => g(0.0, &|i| z[first + i] + delta[first + i]).slope,
            };
            (0..length).for_each(|i| gains[i] = (after[i] - before[i]) * (past / rate));
        }
        gains.iter().all(|gain| gain.is_finite()).then_some(())
    }
}
