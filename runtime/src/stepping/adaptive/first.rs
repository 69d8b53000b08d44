//! The size of the first step.

use crate::system::System;

/// The first step is this share of the quickest time in the motion. Coming from below, the steps cannot
/// pass over a weak and fast force that a strong and slow one would hide.
const SHARE: f64 = 1.0 / 256.0;
/// Where the start shows no time at all. Each factor of two from the right step costs one step.
const WITHOUT_SCALE: f64 = 1e-12;

/// A step that is sure to be short, from the frequency of the motion and the rate at which its force changes.
pub fn first_step(system: &System, t: f64, z: &[f64]) -> f64 {
    let space = system.space();
    // The flow f, and its first two derivatives in time were H″ constant: v ← J H″ v.
    let mut v = vec![0.0; z.len()];
    system.flow(t, z, &mut v);
    if v.iter().all(|v| *v == 0.0) {
        v.fill(1.0);
    }
    let norm = |block: &[f64]| block.iter().fold(0.0, |norm, x| x.abs().max(norm));
    let mut product = v.clone();
    let [[force, velocity], [jerk, acceleration], [snap, second]] = [(); 3].map(|()| {
        let norms = <[_; 2]>::from(space.pairs(&v)).map(norm);
        system.hessian_product(t, z, &v, &mut product);
        space.turn(&mut product);
        std::mem::swap(&mut v, &mut product);
        norms
    });
    // A frequency that is only rounding would give a huge step. The time to cross the size of q guards against that.
    let size = norm(space.split(z).1);
    // From the origin, q must not be lost in the rounding of what it has become at the end of the step.
    let from_origin = match (size, velocity) {
        (0.0, 0.0) if acceleration > 0.0 => SHARE / WITHOUT_SCALE,
        (0.0, _) => acceleration / velocity,
        _ => 0.0,
    };
    let rates = [
        from_origin,
        jerk / force,
        (snap / force).sqrt(),
        (second / velocity).sqrt(),
        velocity / size,
        (acceleration / size).sqrt(),
    ];
    let steps = rates.into_iter().map(|rate| SHARE / rate);
    (steps.filter(|step| step.is_normal()).reduce(f64::min)).unwrap_or(WITHOUT_SCALE)
}
