//! The switches in the state, along the collocation polynomial of a step.

use std::sync::Arc;

use super::search::{Course, Search};
use crate::arithmetic::{Dual, Span};
use crate::coefficients::adaptive::STAGES;
use crate::system::{Field, Interval, Readings, Switch, Time};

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

/// One component, z + Σₘ cₘxᵐ for x from 0 to 1.
#[derive(Clone, Copy, Default)]
struct Component {
    z: f64,
    c: [f64; STAGES + 1],
    /// What the step before has added to it. It has landed on a switch only to the rounding of that.
    arrival: f64,
    /// What the steps do not resolve of it, if it is negligible beside the others.
    unresolved: f64,
}

impl Component {
    fn at(&self, x: f64) -> Dual<f64> {
        let horner = |(value, slope): (f64, f64), c: &f64| (value * x + c, slope * x + value);
        let (way, slope) = self.c.iter().rfold((0.0, 0.0), horner);
        Dual {
            value: self.z + way,
            slope,
        }
    }

    /// From its Taylor series about the middle of `x`.
    fn over(&self, x: Span) -> Dual<Span> {
        let (middle, radius, mut c) = (0.5 * (x.low + x.high), 0.5 * (x.high - x.low), self.c);
        for lowest in 0..if middle == 0.0 { 0 } else { STAGES } {
            (lowest..STAGES)
                .rev()
                .for_each(|m| c[m] += middle * c[m + 1]);
        }
        let (mut spread, mut bend) = (0.0, 0.0);
        for m in (2..=STAGES).rev() {
            (spread, bend) = (
                (spread + c[m].abs()) * radius,
                (bend + m as f64 * c[m].abs()) * radius,
            );
        }
        let rounding =
            f64::EPSILON * (2.0 * self.z.abs() + 8.0 * (c[0].abs() + self.arrival.abs()));
        Dual {
            value: Span::around(
                self.z + c[0],
                (c[1].abs() + spread) * radius + rounding + self.unresolved,
            ),
            slope: Span::around(c[1], bend),
        }
    }
}

#[derive(Clone)]
struct Curve {
    field: Arc<dyn Field>,
    time: Interval,
    components: Vec<Component>,
    point: Vec<Dual<f64>>,
    region: Vec<Dual<Span>>,
}

impl Curve {
    /// No switch in t lies inside the step, so its middle decides them all.
    fn sided<T: From<f64>>(&self, now: T) -> Time<T> {
        Time {
            now,
            side: (self.time.t + 0.5 * self.time.h).into(),
        }
    }

    /// The switches at `self.point`, with the time at `x` and running at this `rate`.
    fn read(&self, x: f64, rate: f64, out: &mut Readings<f64>) {
        let now = Dual {
            value: self.time.t + x * self.time.h,
            slope: rate,
        };
        self.field.switch_values(self.sided(now), &self.point, out);
    }
}

impl Course for Curve {
    fn values(&mut self, x: f64, out: &mut Readings<f64>) {
        (self.point.iter_mut().zip(&self.components))
            .for_each(|(z, component)| *z = component.at(x));
        self.read(x, self.time.h, out);
    }

    fn bounds(&mut self, x: Span, out: &mut Readings<Span>) {
        (self.region.iter_mut().zip(&self.components))
            .for_each(|(z, component)| *z = component.over(x));
        let Interval { t, h } = self.time;
        let rounding = Span::around(0.0, 2.0 * f64::EPSILON * (t.abs() + h.abs() * x.high));
        let value = Span::between(t + h * x.low, t + h * x.high) + rounding;
        (self.field).switch_bounds(
            self.sided(Dual {
                value,
                slope: h.into(),
            }),
            &self.region,
            out,
        );
    }
}

/// The search of each step of an orbit.
#[derive(Clone)]
pub struct Path {
    curve: Curve,
    search: Search,
    readings: Readings<f64>,
    /// Whether every switch is an onset.
    is_smooth: bool,
}

impl Path {
    /// For a system that has switches in the state.
    pub fn new(field: &Arc<dyn Field>) -> Path {
        let length = field.space().length();
        let mut curve = Curve {
            field: Arc::clone(field),
            time: Interval::default(),
            components: vec![Component::default(); length],
            point: vec![0.0.into(); length],
            region: vec![0.0.into(); length],
        };
        let (search, mut readings) = (Search::new(&mut curve), Vec::new());
        curve.values(0.0, &mut readings);
        let is_smooth = readings.iter().all(|reading| reading.0 == Switch::Onset);
        Path {
            curve,
            search,
            readings,
            is_smooth,
        }
    }

    /// Moves to the end of the step that adds `delta` to `z`.
    pub fn arrive(&mut self, z: &[f64], delta: &[f64]) {
        for (i, component) in self.curve.components.iter_mut().enumerate() {
            (component.z, component.arrival) = (z[i] + delta[i], delta[i]);
        }
    }

    /// The share of the step `time` at which it first meets a switch. The step has this Legendre `spectrum`,
    /// and rounding has kept `carry` out of its start.
    pub fn first(
        &mut self,
        time: Interval,
        carry: &[f64],
        spectrum: &[[f64; STAGES]],
    ) -> Option<f64> {
        self.curve.time = time;
        if self.is_smooth && self.all_awake() {
            self.search.sides.fill(None);
            return None;
        }
        for (i, Component { c, .. }) in self.curve.components.iter_mut().enumerate() {
            *c = [0.0; STAGES + 1];
            c[0] = carry[i];
            for (a, row) in spectrum[i].iter().zip(&INTEGRALS) {
                (0..STAGES).for_each(|m| c[m + 1] += a * row[m]);
            }
        }
        self.blur_negligible(spectrum);
        self.search.first(&mut self.curve, 0.0, 1.0)
    }

    /// Far ahead of a wave, p and q both move by less than the rounding of the largest. Their signs mean nothing.
    fn blur_negligible(&mut self, spectrum: &[[f64; STAGES]]) {
        let (space, moves) = (self.curve.field.space(), |i: usize| {
            spectrum[i][0].abs() + spectrum[i][1].abs()
        });
        let [momenta, positions] = space.blocks();
        let least = space
            .blocks()
            .map(|block| f64::EPSILON * block.map(moves).fold(0.0, f64::max));
        for pair in momenta.zip(positions).map(<[usize; 2]>::from) {
            let is_negligible = moves(pair[0]) < least[0] && moves(pair[1]) < least[1];
            for (i, least) in pair.into_iter().zip(least) {
                self.curve.components[i].unresolved = if is_negligible { least } else { 0.0 };
            }
        }
    }

    /// Whether every term with an onset shows in the force already, so that the steps resolve it.
    fn all_awake(&mut self) -> bool {
        let Curve {
            point, components, ..
        } = &mut self.curve;
        (point.iter_mut().zip(components)).for_each(|(z, component)| *z = component.z.into());
        self.curve.read(0.0, 0.0, &mut self.readings);
        self.readings.iter().all(|reading| reading.1.value > 1.0)
    }

    /// What a `tangent` vector gains if the step last searched, from `z` by `delta`, ends on a switch g. A
    /// neighbour crosses earlier by ∇g·δz/ġ, and for so long has the flow f⁺ of the far side in place of f⁻.
    pub fn saltation(&mut self, z: &[f64], delta: &[f64], tangent: &[f64]) -> Option<Vec<f64>> {
        let Interval { t, h } = self.curve.time;
        let rates = Vec::from_iter(
            self.curve
                .components
                .iter()
                .map(|component| component.at(1.0).slope),
        );
        // The end, as the next step will see it.
        let (mut end, mut bounds) = (self.curve.clone(), Vec::new());
        end.time.t += h;
        for (i, component) in end.components.iter_mut().enumerate() {
            *component = Component {
                z: z[i] + delta[i],
                arrival: delta[i],
                ..Component::default()
            };
        }
        end.bounds(0.0.into(), &mut bounds);
        let mut sides = self.search.sides.iter().zip(&bounds).enumerate();
        let (j, side) = sides.find_map(|(j, (side, (kind, bounds)))| {
            Some((
                j,
                side.filter(|side| *kind != Switch::Onset && !side.holds(bounds.value))?,
            ))
        })?;

        let beside =
            |x: f64| Vec::from_iter((0..rates.len()).map(|i| end.components[i].z + x * rates[i]));
        let mut g = |x: f64, direction: &[f64], rate: f64| {
            for (i, value) in beside(x).into_iter().enumerate() {
                self.curve.point[i] = Dual {
                    value,
                    slope: direction[i],
                };
            }
            self.curve.read(1.0 + x, rate, &mut self.readings);
            self.readings[j].1
        };
        let lead = h * g(0.0, tangent, 0.0).slope / g(0.0, &rates, h).slope;
        let mut gaps = (0..16).map(|k| 4.0 * f64::EPSILON * 4_f64.powi(k));
        let gap = gaps.find(|&gap| {
            [-gap, gap].map(|x| side.holds(g(x, tangent, 0.0).value.into())) == [true, false]
        })?;
        let [before, after] = [-2.0 * gap, 2.0 * gap].map(|x| {
            let mut flow = vec![0.0; rates.len()];
            end.field.flow(t + (1.0 + x) * h, &beside(x), &mut flow);
            flow
        });
        Some(
            after
                .iter()
                .zip(before)
                .map(|(after, before)| (after - before) * lead)
                .collect(),
        )
    }
}
