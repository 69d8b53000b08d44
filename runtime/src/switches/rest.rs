//! An orbit that rests on a switch g = 0, as a star does in the plane of a thin disc, or a ball on a floor.
//!
//! Each side pushes it back, or is too high to climb. The force across the surface is then whatever keeps g̈ = ∇ġ·ż at
//! zero. That makes the flow f − X (w·f), with X ∝ J∇g, w ∝ ∇ġ and w·X = 1. The orbit leaves when a side pulls it away.

use std::cmp::Ordering;

use super::impulse::{ARRIVED, LEAST_MOVE};
use super::surface::Place;
use crate::arithmetic::Real;

/// The two sides are seen from this share of the largest coordinate away.
const DISTANCE: f64 = 1e-13;
/// What is seen from so many times further tells a jump from a slope.
pub const FURTHER: f64 = 64.0;

/// The entries of a vector that are not zero.
type Sparse = Vec<(usize, f64)>;

fn dot(a: &Sparse, b: &[f64]) -> f64 {
    a.iter().map(|&(i, a)| a * b[i]).sum()
}

/// One flat surface on which an orbit may rest.
#[derive(Clone)]
pub struct Rest {
    /// The switches that lie there. The first is g.
    pub switches: Vec<usize>,
    /// ∇g, X and w.
    normal: Sparse,
    across: Sparse,
    weights: Sparse,
    /// g̈ over w·f.
    scale: f64,
    /// If H jumps there, the sign of g on its lower side, which is the orbit's.
    low_side: Option<f64>,
}

/// What the two sides of a surface do to g̈.
#[derive(Clone, Copy)]
pub struct Push {
    /// The weaker push back.
    pub least: f64,
    /// The range that the force across the surface has.
    pub range: f64,
}

impl Rest {
    /// Those of the `switches` that can hold the orbit at `place`, and whose forces do not move each other's g.
    pub fn all(place: Place<'_>, switches: &[usize]) -> Vec<Rest> {
        if !breaks_nearby(place) {
            return Vec::new();
        }
        let normals = switches.iter().zip(place.normals(switches));
        let mut rests =
            Vec::from_iter(normals.filter_map(|(&j, normal)| Rest::new(place, j, normal)));
        rests.sort_by(|a, b| a.across.partial_cmp(&b.across).unwrap_or(Ordering::Equal));
        rests.dedup_by(|twin, first| {
            let is_same = twin.across == first.across;
            if is_same {
                first.switches.append(&mut twin.switches);
            }
            is_same
        });
        let mut users = vec![0; place.z.len()];
        let entries = |rest: &Rest| {
            Vec::from_iter(rest.across.iter().chain(&rest.weights).map(|entry| entry.0))
        };
        (rests.iter().flat_map(entries)).for_each(|i| users[i] += 1);
        rests.retain(|rest| {
            let own = entries(rest);
            own.iter()
                .all(|&i| users[i] == own.iter().filter(|&&k| k == i).count())
        });
        Vec::from_iter(rests.into_iter().filter_map(|rest| rest.with_jump(place)))
    }

    fn new(place: Place<'_>, switch: usize, normal: Sparse) -> Option<Rest> {
        let sparse = |v: &[f64], unit: f64| {
            let entries = v.iter().map(|x| x / unit).enumerate();
            Vec::from_iter(entries.filter(|entry| entry.1 != 0.0))
        };
        // ġ = −J∇g·∇H.
        let across = place.across(&normal);
        let system = &place.system.without_force();
        let product = Place { system, ..place }.hessian_product(&across);
        let unit = *across.iter().find(|x| **x != 0.0)?;
        let across = sparse(&across, unit);
        let scale = Some(-dot(&across, &product)).filter(|scale| scale.is_normal())?;
        let weights = sparse(&product, -scale);
        Some(Rest {
            switches: vec![switch],
            normal,
            across,
            weights,
            scale,
            low_side: None,
        })
    }

    /// The same with its `low_side`. Only a surface across one axis keeps an orbit on that, whatever the rounding.
    fn with_jump(self, place: Place<'_>) -> Option<Rest> {
        if !place.system.structure().jumps {
            return Some(self);
        }
        let [[above, below], further] = [1.0, FURTHER].map(|times| {
            beside(place, std::slice::from_ref(&self), times).map(|z| place.at(&z).energy())
        });
        let rise = above.0 - below.0;
        if rise.abs() <= 0.5 * (further[0].0 - further[1].0).abs() + ARRIVED * (above.1 + below.1) {
            return Some(self);
        }
        let is_low = place.energy().0 < 0.5 * (above.0 + below.0);
        let low_side = Some(-rise.signum());
        (is_low && self.normal.len() == 1).then_some(Rest { low_side, ..self })
    }

    /// Takes the force across the surface out of a flow. A block that does not count may be empty.
    #[inline(always)]
    pub fn hold<T: Real>(&self, width: usize, flow: &mut [&mut [T]; 2]) {
        let mut pull = T::from(0.0);
        for &(i, w) in &self.weights {
            if let Some(&f) = flow[i / width].get(i % width) {
                pull += f * T::from(w);
            }
        }
        for &(i, x) in &self.across {
            if let Some(f) = flow[i / width].get_mut(i % width) {
                *f -= pull * T::from(x);
            }
        }
    }

    /// The rounding that this leaves in each component of the flow, under such a `push`.
    pub fn noise(&self, push: Push) -> impl Iterator<Item = (usize, f64)> {
        let slanted = self.across.iter().filter(|_| self.across.len() > 1);
        slanted.map(move |&(i, x)| (i, f64::EPSILON * (x * push.range / self.scale).abs()))
    }

    /// Moves `z` so that it loses this `g` and its `rate`.
    pub fn settle(&self, g: f64, rate: f64, z: &mut [f64]) {
        if self.low_side.is_none() {
            let square: f64 = self.normal.iter().map(|(_, n)| n * n).sum();
            for &(i, n) in &self.normal {
                z[i] -= n * g / square;
            }
        }
        (self.across.iter()).for_each(|&(i, x)| z[i] -= x * rate / self.scale);
    }

    /// What g gains from one point to another, if it is flat.
    pub fn rise(&self, from: &[f64], to: &[f64]) -> f64 {
        let terms = self.normal.iter().map(|&(i, n)| n * (to[i] - from[i]));
        terms.sum()
    }

    /// Whether a `tangent` vector changes g or ġ by more than this `size`, in their own units.
    pub fn is_left_by(&self, tangent: &[f64], size: f64) -> bool {
        let leaves = |v: &Sparse| dot(v, tangent).abs() > size * v[0].1.abs();
        leaves(&self.normal) || leaves(&self.weights)
    }
}

/// The size of the largest component in the block of each.
pub fn block_sizes(place: Place<'_>) -> impl Fn(usize) -> f64 + use<> {
    let momenta = place.system.space().momenta();
    let sizes = <[_; 2]>::from(place.system.space().split(place.z))
        .map(|z| z.iter().fold(0.0, |a, z| z.abs().max(a)));
    move |i| sizes[usize::from(i >= momenta)]
}

/// Whether H or the flow jumps between two points on either side of `place`, in a direction that no simple surface contains.
/// It spares a chain of soft contacts the search for all their normals.
fn breaks_nearby(place: Place<'_>) -> bool {
    let size = block_sizes(place);
    let [near, far] = [1.0, FURTHER].map(|times| {
        let [above, below] = [times, -times].map(|times| {
            let way = |i: usize| {
                times * ((i + 1) as f64).powi(2).sin() * (DISTANCE * size(i) + LEAST_MOVE)
            };
            let mut z = place.z.to_vec();
            for i in place.system.movable() {
                z[i] += way(i);
            }
            let mut values = place.at(&z).flow();
            values.push(place.system.energy(place.step.t, &z));
            values
        });
        Vec::from_iter(above.iter().zip(below).map(|(a, b)| (a - b).abs()))
    });
    near.iter().zip(far).any(|(near, far)| far < 2.0 * near)
}

/// The points on the side of all `rests` where g > 0 and on the other, at so many `times` the usual distance.
fn beside(place: Place<'_>, rests: &[Rest], times: f64) -> [Vec<f64>; 2] {
    let size = block_sizes(place);
    [times, -times].map(|times| {
        let mut z = place.z.to_vec();
        for rest in rests {
            let times = rest.low_side.map_or(times, |side| side * times.abs());
            for &(i, slope) in &rest.normal {
                z[i] += times * (DISTANCE * size(i) + LEAST_MOVE).copysign(slope);
            }
        }
        z
    })
}

/// The push on each of the `rests`, as it is seen from so many `times` the usual distance.
pub fn pushes(place: Place<'_>, rests: &[Rest], times: f64) -> Vec<Push> {
    let flows = beside(place, rests, times).map(|z| place.at(&z).flow());
    let push = |rest: &Rest| {
        let pull = |flow: &Vec<f64>| rest.scale * dot(&rest.weights, flow);
        let [above, below] = flows.each_ref().map(pull);
        let (least, range) = match rest.low_side {
            Some(side) => (-side * above, above.abs()),
            None => (below.min(-above), below - above),
        };
        Push { least, range }
    };
    rests.iter().map(push).collect()
}

/// Whether `rest` holds by a jump of H, or of the force. Those are its pushes from near and from [`FURTHER`].
pub fn is_abrupt(rest: &Rest, [near, far]: [Push; 2]) -> bool {
    rest.low_side.is_some() || (near.range > 0.0 && far.range < 2.0 * near.range)
}
