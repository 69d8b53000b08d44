//! Whether a fixed step comes near a switch, judged by the cubic through its ends and the flows there.

use std::sync::Arc;

use super::curve::Curve;
use super::search::{Course, SwitchSearch};
use super::surface::Place;
use crate::arithmetic::{Dual, Span};
use crate::system::{Interval, Readings, Switch, System};

/// The substeps of a scheme may stray beyond the ends of its step, by about this share of it.
const STRAY: f64 = 0.25;
/// The orbit is taken to lie within this share of the cubic's last term of it.
const MARGIN: f64 = 0.25;
const HALVINGS: u32 = 4;

#[derive(Clone)]
pub struct Approach {
    curve: Curve,
    flows: [Vec<f64>; 2],
    bounds: Readings<Span>,
}

impl Approach {
    pub fn new(system: &Arc<System>) -> Approach {
        Approach {
            curve: Curve::new(system),
            flows: [(); 2].map(|()| vec![0.0; system.space().length()]),
            bounds: Vec::new(),
        }
    }

    /// Whether the `step` between these `ends` stays away from all jumps, and if it `minds_kinks` from those too.
    pub fn is_clear(&mut self, step: Interval, ends: [&[f64]; 2], minds_kinks: bool) -> bool {
        let Approach { curve, flows, .. } = self;
        for ((t, z), flow) in step.inside().into_iter().zip(ends).zip(&mut *flows) {
            curve.system.flow(t, &z[..flow.len()], flow);
        }
        curve.time = step;
        for (i, component) in curve.components.iter_mut().enumerate() {
            let rise = ends[1][i] - ends[0][i];
            let [first, last] = [0, 1].map(|end| step.h * flows[end][i]);
            let cubic = first + last - 2.0 * rise;
            component.z = ends[0][i];
            component.c[1..4].copy_from_slice(&[first, rise - first - cubic, cubic]);
            // Symmetric steps, as about a turning point, have no cubic term.
            component.unresolved = MARGIN * (cubic.abs() + MARGIN * MARGIN * (last - first).abs());
        }
        self.is_clear_over(Span::between(-STRAY, 1.0 + STRAY), minds_kinks, HALVINGS)
    }

    fn is_clear_over(&mut self, x: Span, minds_kinks: bool, halvings: u32) -> bool {
        self.curve.bounds(x, &mut self.bounds);
        let is_met = |(kind, bounds): &(Switch, Dual<Span>)| {
            (minds_kinks || kind.may_jump())
                && kind.has_limit_between(bounds.value.low, bounds.value.high)
        };
        if !self.bounds.iter().any(is_met) {
            return true;
        }
        let middle = 0.5 * (x.low + x.high);
        let halves = [Span::between(x.low, middle), Span::between(middle, x.high)];
        let is_clear = |half| self.is_clear_over(half, minds_kinks, halvings - 1);
        halvings > 0 && halves.into_iter().all(is_clear)
    }

    /// See [`Curve::touches`].
    pub fn touches(&mut self, step: Interval, z: &[f64]) -> bool {
        self.curve.touches(step, z, &mut self.bounds)
    }

    /// Whether H really jumps along the last step.
    pub fn meets_jump(&mut self) -> bool {
        self.meets_break(|[a, b]| {
            let ((a, rounding), (b, _)) = (a.energy(), b.energy());
            ((a - b).abs(), rounding)
        })
    }

    /// The same for the force.
    pub fn meets_kink(&mut self) -> bool {
        self.meets_break(|[a, b]| {
            let (a, b) = (a.flow(), b.flow());
            let size: f64 = a.iter().map(|a| a.abs()).sum();
            let change = a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum();
            (change, f64::EPSILON * size)
        })
    }

    /// Whether a `change` across some switch stays as its two sides close in. It comes with its rounding.
    fn meets_break(&mut self, change: fn([Place<'_>; 2]) -> (f64, f64)) -> bool {
        let curve = &mut self.curve;
        (curve.components.iter_mut()).for_each(|component| component.unresolved = 0.0);
        let (mut search, mut from) = (SwitchSearch::new(curve), -1e-6);
        while let Some(x) = search.first(curve, from, 1.0) {
            let across = |share: f64| {
                let sides = [x - share, x + share].map(|x| (x, curve.point_at(x)));
                let (system, Interval { t, h }) = (&*curve.system, curve.time);
                change(sides.each_ref().map(|(x, z)| {
                    let step = Interval { t: t + x * h, h };
                    Place { system, step, z }
                }))
            };
            let [(near, rounding), (far, _)] = [1e-8, 64e-8].map(across);
            if near > 0.5 * far + 16.0 * rounding {
                return true;
            }
            from = x + 1e-8;
            if from >= 1.0 {
                break;
            }
        }
        false
    }
}
