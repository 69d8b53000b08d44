//! Timing for the benchmarks.

use std::time::Instant;

/// The seconds that each task takes. The tasks take turns for `rounds` rounds and each keeps its
/// fastest, so that a noisy machine changes their ratios little.
pub fn fastest<const N: usize>(rounds: usize, mut tasks: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..rounds {
        for (task, best) in tasks.iter_mut().zip(&mut best) {
            let start = Instant::now();
            task();
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    best
}
