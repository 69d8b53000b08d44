//! An orbit that both sides of a switch g = 0 drive back to it, as dry friction does at rest.
//!
//! The equations then have no solution, and steps would chatter about the surface without end.

use super::impulse::{ARRIVED, LEAST_MOVE};
use super::rest::FURTHER;
use super::surface::Place;
use crate::safeguards::Fault;

const STICKS: &str = "the force changes its sign there, and drives the orbit back from both sides, as dry friction does when a body sticks; round it off, as with `(v / w).tanh()` for the sign of v and a small w, or stop before it with a terminal event";

/// Refuses to go on from such a `place`. Its step tells how far the orbit moves, and so how it is rounded.
pub fn refuse(place: Place<'_>) -> Result<(), Fault> {
    let flow = place.flow();
    let gaps = place.gaps(|i| place.z[i].abs() + (place.step.h * flow[i]).abs());
    let slopes = place.rates(0.0, |i| flow[i]);
    let sticks = |&j: &usize| {
        // The flow itself leads across the surface, in this time.
        let time = 4.0 * ARRIVED * (gaps[j].error + LEAST_MOVE) / slopes[j].1.slope;
        let rate_of_g = |times: f64| {
            let z = Vec::from_iter(place.z.iter().zip(&flow).map(|(z, f)| z + times * time * f));
            let flow = place.at(&z).flow();
            place.at(&z).rates(1.0, |i| flow[i])[j].1.slope * place.step.h.signum()
        };
        let [above, below, far_above, far_below] = [1.0, -1.0, FURTHER, -FURTHER].map(rate_of_g);
        let is_abrupt = far_below - far_above < 2.0 * (below - above);
        above < 0.0 && 0.0 < below && is_abrupt && FURTHER * time.abs() < place.step.h.abs()
    };
    let mut arrived = (0..gaps.len()).filter(|&j| gaps[j].is_within(ARRIVED));
    arrived
        .find(sticks)
        .map_or(Ok(()), |_| Err(Fault::Edge(STICKS)))
}
