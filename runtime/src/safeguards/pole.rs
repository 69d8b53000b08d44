//! The search for a singularity on the way of a step, which its two ends need not show.
//!
//! A line is halved again and again, towards where the slope of H changes most. That change shrinks with the piece where H is
//! smooth, and grows at a pole.

use super::ends::Ends;
use super::fault::Fault;
use crate::system::{Interval, System};

/// In a longer z, the slopes of all the other coordinates hide a pole.
pub const LONGEST_SEARCHED: usize = 384;
/// The vectors that a search needs.
pub const SEARCH_VECTORS: usize = 5;
/// A feature counts if it outlasts the first number of halvings, and is followed up to the second.
const HALVINGS: (u32, u32) = (5, 44);
/// It is refused if it is this many times as deep or as high as the energy of the motion at both ends together.
const DEEP: f64 = 2.0;

/// The points `from` + x·`direction`, at the share x of `time`.
struct Line<'a> {
    system: &'a System,
    time: Interval,
    from: &'a [f64],
    direction: &'a [f64],
}

impl Line<'_> {
    fn place(&self, x: f64, point: &mut [f64]) {
        (0..point.len()).for_each(|i| point[i] = self.from[i] + x * self.direction[i]);
    }

    fn slope(&self, x: f64, point: &mut [f64], slope: &mut [f64]) {
        self.place(x, point);
        (self.system).slope(self.time.t + x * self.time.h, point, slope);
    }

    /// The most that one coordinate adds to the change from the slope `a` to `b`, or NaN.
    fn change(&self, a: &[f64], b: &[f64]) -> f64 {
        let terms = (0..a.len()).map(|i| ((a[i] - b[i]) * self.direction[i]).abs());
        terms.fold(0.0, |most, x| if x > most || x.is_nan() { x } else { most })
    }

    /// The x of a narrow feature.
    fn narrowest(&self, [point, mut a, mut b, mut middle]: [&mut [f64]; 4]) -> Option<f64> {
        self.slope(0.0, point, a);
        self.slope(1.0, point, b);
        let (mut most, mut x, mut half) = (self.change(a, b), 0.0, 1.0);
        for halvings in 0..HALVINGS.1 {
            half *= 0.5;
            self.slope(x + half, point, middle);
            let (left, right) = (self.change(a, middle), self.change(middle, b));
            if !(left + right).is_finite() {
                break;
            } else if left.max(right) <= most / 3.0 {
                return (halvings >= HALVINGS.0).then_some(x + half);
            } else if left >= right {
                std::mem::swap(&mut b, &mut middle);
            } else {
                std::mem::swap(&mut a, &mut middle);
                x += half;
            }
            most = most.max(left).max(right);
        }
        Some(x + half)
    }

    /// How far H at that feature lies above both ends, or below them, all at its time. It is 0 if there is none.
    fn height(&self, scratch: &mut [f64]) -> f64 {
        let mut vectors = scratch.chunks_exact_mut(self.from.len());
        let Some(x) = self.narrowest([(); 4].map(|()| vectors.next().expect("room"))) else {
            return 0.0;
        };
        let t = self.time.t + x * self.time.h;
        let point = &mut scratch[..self.from.len()];
        let [a, feature, b] = [0.0, x, 1.0].map(|x| {
            self.place(x, point);
            self.system.energy(t, point)
        });
        (feature - a.max(b)).max(0.0) + (feature - a.min(b)).min(0.0)
    }
}

/// Refuses a step whose positions pass a pole. One that `may_have_bounced` off it is also refused if it was heading for one.
#[cold]
pub(super) fn search(
    system: &System,
    time: Interval,
    may_have_bounced: bool,
    ends: &mut Ends,
) -> Result<(), Fault> {
    let ([from, to], scratch) = ends.both_with_scratch(SEARCH_VECTORS);
    let (direction, scratch) = scratch.split_at_mut(from.len());
    let ([momenta, positions], structure) = (system.space().blocks(), system.structure());
    let height = |time: Interval, direction: &mut [f64], scratch: &mut [f64]| {
        direction[momenta.clone()].fill(0.0);
        system.integrals_in(direction).fill(0.0);
        let line = Line {
            system,
            time,
            from,
            direction,
        };
        line.height(scratch)
    };
    (positions.clone()).for_each(|i| direction[i] = to[i] - from[i]);
    let mut error = height(time, direction, scratch);
    if error == 0.0 && may_have_bounced && !(structure.poisson || structure.constrained) {
        // A fall reaches a pole within the step if two steps do at the speed after one kick. A wall there turns the orbit back.
        let (Interval { t, h }, kicked) = (time, &mut scratch[..from.len()]);
        system.flow(t, from, direction);
        kicked.copy_from_slice(from);
        (momenta.clone()).for_each(|i| kicked[i] += h * direction[i]);
        system.flow(t, kicked, direction);
        let last = kicked;
        system.flow(t + h, to, last);
        let is_still_falling =
            { positions }.all(|i| (last[i] - direction[i]) * direction[i] >= 0.0);
        direction.iter_mut().for_each(|v| *v *= 2.0 * h);
        if !is_still_falling {
            error = height(Interval { t, h: 2.0 * h }, direction, scratch).min(0.0);
        }
    }
    if error == 0.0 {
        return Ok(());
    }
    let energy = |z| system.motion(time, z, scratch).energy();
    let scale = match structure.poisson {
        true => DEEP * system.exchange(time.t, [from, to], scratch),
        false => DEEP * [from, to].map(energy).iter().sum::<f64>(),
    };
    match error.abs() > scale {
        true => Err(Fault::EnergyLost { error, scale }),
        false => Ok(()),
    }
}
