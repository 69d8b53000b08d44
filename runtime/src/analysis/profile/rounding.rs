//! How far the value of a function of the orbit is in doubt, by rounding.

use super::walk::Piece;
use super::{GAPS, Profile, hermite, share};
use crate::analysis::watcher::{Node, Watched};
use crate::system::Space;

/// The roundings by which a point of the orbit may be off.
pub const ROUNDINGS: f64 = 8.0;
/// Over this share of a step, what is rough in a function is the rounding of its own arithmetic.
const GRAIN: f64 = 1.5e-8;
/// The powers of two that may be the levels of a function with steps.
const MEANT: std::ops::Range<f64> = 1e-9..1e9;
/// The factor from one lag to the next at which a function is looked at, to see where it is heading.
const LAG_GROWTH: f64 = 8.0;

/// The values of a function within rounding of a point.
#[derive(Clone, Copy)]
pub struct Spread {
    low: f64,
    value: f64,
    high: f64,
    /// The rounding of the value. A jump or a pole within reach is left out of that.
    pub width: f64,
}

impl Spread {
    /// The sign that they share, if the value is also beyond `band`. Else 0.
    pub fn sign(self, band: f64) -> i8 {
        i8::from(self.low > 0.0 && self.value > band)
            - i8::from(self.high < 0.0 && self.value < -band)
    }
}

/// A function, with room for the points beside the orbit at which it is tried.
pub struct Gauge<'a> {
    pub watched: &'a mut dyn Watched,
    pub scratch: &'a mut [f64],
}

impl Gauge<'_> {
    fn at(&mut self, t: f64, z: impl Fn(usize) -> f64) -> f64 {
        (self.scratch.iter_mut().enumerate()).for_each(|(i, x)| *x = z(i));
        self.watched.value(t, self.scratch)
    }

    /// The function at the share `x` of the cubic from `a` to `b`.
    pub fn on_cubic(&mut self, [a, b]: [&Node; 2], x: f64) -> f64 {
        let ([_, by_rise, by_first, by_last], from, to) = (hermite(x), &a.position, &b.position);
        let width = to.offset - from.offset;
        let cubic = |from: f64, to: f64, leaving: f64, arriving: f64| {
            from + by_rise * (to - from) + width * (by_first * leaving + by_last * arriving)
        };
        let t = cubic(from.time, to.time, a.pace, b.pace);
        self.at(t, |i| cubic(from.z[i], to.z[i], a.flow[i], b.flow[i]))
    }

    /// The function at the point that lies `lag` along the tangent at `node`.
    pub fn beside(&mut self, node: &Node, lag: f64) -> f64 {
        self.at(node.time_after(lag), |i| {
            node.position.z[i] + lag * node.flow[i]
        })
    }

    /// The function within rounding of that point.
    pub fn spread(&mut self, node: &Node, lag: f64) -> Spread {
        self.spread_with(node, lag, |_| 0.0)
    }

    /// The function at `node`, within what the rounding of the run's steps has added up to. That is a random walk, each
    /// of whose steps is the rounding of a move.
    pub fn drifted_spread(&mut self, node: &Node, run: (Space, u64, f64)) -> Spread {
        let ((space, steps, h), z) = (run, &node.position.z);
        let speed = |block: &[f64]| block.iter().fold(0.0, |speed, flow| flow.abs().max(speed));
        let (p, q) = space.physical(&node.flow[..space.length()]);
        let moves = [p, q].map(|block| (h * speed(block)).abs());
        self.spread_with(node, 0.0, |i| {
            (steps as f64).sqrt() * moves[usize::from(i >= space.momenta())].min(z[i].abs())
        })
    }

    /// A component has the rounding of its size, of the way that it has come in its step, and of `more`.
    fn spread_with(&mut self, node: &Node, lag: f64, more: impl Fn(usize) -> f64) -> Spread {
        let (z, flow, offset) = (&node.position.z, &node.flow, node.position.offset);
        let (t, centre) = (node.time_after(lag), |i: usize| z[i] + lag * flow[i]);
        let doubt =
            |i: usize| ROUNDINGS * f64::EPSILON * (z[i].abs() + (offset * flow[i]).abs() + more(i));
        let value = self.beside(node, lag);
        let (mut low, mut high, mut straight, mut bent) = (value, value, 0.0_f64, 0.0_f64);
        let mut include = |[a, b]: [f64; 2]| {
            (low, high) = (low.min(a).min(b), high.max(a).max(b));
            let size = if (a < value) != (b < value) {
                &mut straight
            } else {
                &mut bent
            };
            *size = size.max(f64::min((a - value).abs(), (b - value).abs()));
        };
        include([-2.0, 2.0].map(|way| self.at(t + way * f64::EPSILON * t, centre)));
        // Any two components move against each other in one of these patterns of signs, and together in the last.
        for bit in 0..=z.len().next_power_of_two().ilog2() {
            let moved = |i: usize| {
                if i >> bit & 1 == 0 {
                    doubt(i)
                } else {
                    -doubt(i)
                }
            };
            include([-1.0, 1.0].map(|way| self.at(t, |i| centre(i) + way * moved(i))));
        }
        let width = if low == high {
            ROUNDINGS * quantum(&[value])
        } else if straight > bent && straight.is_finite() {
            straight
        } else {
            0.0
        };
        Spread {
            low: low.min(value - width),
            value,
            high: high.max(value + width),
            width,
        }
    }

    /// The sign that the function has `lag` after `node`, or else that it takes on if it passes through zero there
    /// within the step `h`, with the lag that shows it. Both are signed as the search goes.
    pub fn heading(&mut self, node: &Node, mut lag: f64, h: f64, band: f64) -> Option<(i8, f64)> {
        let mut sign = |lag: f64| self.spread(node, lag).sign(band);
        if let ahead @ (-1 | 1) = sign(lag) {
            return Some((ahead, lag));
        }
        while lag.abs() < h.abs() {
            lag = (LAG_GROWTH * lag.abs())
                .max(f64::EPSILON * h.abs())
                .copysign(h);
            if let ahead @ (-1 | 1) = sign(lag)
                && let behind @ (-1 | 1) = sign(-lag)
            {
                // The same sign on both sides is that of a touch, or of the tangent's leaving the orbit.
                return (ahead != behind).then_some((ahead, lag));
            }
        }
        None
    }

    /// The sign of the change of the function across `node`, over the least lag up to `h` that shows more than `band`.
    pub fn slope(&mut self, node: &Node, h: f64, band: f64) -> i8 {
        let lags = std::iter::successors(Some(f64::EPSILON * h), |lag| Some(LAG_GROWTH * lag));
        (lags.take_while(|lag| lag.abs() < h.abs()))
            .map(|lag| self.beside(node, lag) - self.beside(node, -lag))
            .find(|change| change.abs() > band)
            .map_or(0, |change| change.signum() as i8)
    }

    /// The roughness that the function's own arithmetic gives it in a `piece` of a leg of this `length`.
    pub fn grain(&mut self, piece: &Piece<'_>, length: f64) -> f64 {
        let [from, to] = piece.ends.map(|end| &end.position);
        let width = (GRAIN * length / (to.offset - from.offset)).abs().min(1e-3);
        // A kink or a jump may lie at one of these places, but hardly at both.
        let [here, there] = [0.381_966, 0.732_051].map(|place| {
            let [first, inner @ .., last]: [f64; GAPS + 1] =
                std::array::from_fn(|k| self.on_cubic(piece.ends, place + width * share(k)));
            let profile = Profile::of(first, inner, last);
            if profile.is_finite() {
                profile.roughness
            } else {
                0.0
            }
        });
        let profile = &piece.profile;
        let least = if profile.is_flat() {
            0.0
        } else {
            quantum(&profile.values)
        };
        here.min(there).max(0.5 * ROUNDINGS * least)
    }
}

/// Where terms have cancelled, what is left is a multiple of their last bit. This is the greatest power of two of
/// which all `values` are multiples, or 0 if it is one that a user may have meant.
fn quantum(values: &[f64]) -> f64 {
    let last_bit = |x: &f64| {
        let zeros = x.to_bits().trailing_zeros().min(f64::MANTISSA_DIGITS - 1);
        (x.abs().next_up() - x.abs()) * (1_u64 << zeros) as f64
    };
    let least = values
        .iter()
        .filter(|x| x.is_normal())
        .map(last_bit)
        .reduce(f64::min);
    least.filter(|least| !MEANT.contains(least)).unwrap_or(0.0)
}
