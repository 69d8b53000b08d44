//! Standard normal numbers, each a function of the time of its step and of its place in that. So a step that is taken again, or in part,
//! draws the same ones.
//!
//! ChaCha8 turns a key into uniform u and w, and Box and Muller's √(−2 ln u)·(cos 2πw, sin 2πw) makes them normal.

use std::f64::consts::TAU;

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

use crate::arithmetic::{Number, ROW, Row};
use crate::system::Interval;
use crate::system::model::outline;

/// The generator makes this many words of 64 bits at once.
const BATCH: usize = 32;
/// Grids of one step count as the same if they lie within one of so many parts of that.
const PHASES: i64 = 1024;

#[derive(Clone)]
pub struct Normals {
    /// The seed, the stream, the grid and the number of the batch that is at hand.
    key: [u64; 4],
    batch: [f64; BATCH],
    /// The grid and the place of the next number.
    grid: u64,
    place: i64,
}

impl Normals {
    pub fn new(seed: u64, stream: u64) -> Normals {
        Normals {
            key: [seed, stream, 0, 0],
            batch: [0.0; BATCH],
            grid: 0,
            place: 0,
        }
    }

    /// Goes to the first of the `count` numbers of a `whole` step.
    #[inline(always)]
    pub fn seek(&mut self, whole: Interval, count: usize) {
        let parts = (whole.t / whole.h * PHASES as f64).round() as i64;
        self.grid = whole.h.to_bits() ^ parts.rem_euclid(PHASES) as u64;
        self.place = parts.div_euclid(PHASES).wrapping_mul(count as i64);
    }

    /// `V` has eight lanes.
    #[inline(always)]
    pub fn next<V: Number>(&mut self) -> f64 {
        let wanted = [self.grid, self.place.div_euclid(BATCH as i64) as u64];
        if self.key[2..] != wanted {
            self.key[2..].copy_from_slice(&wanted);
            outline!(V, self.fill::<V>());
        }
        let normal = self.batch[self.place as usize % BATCH];
        self.place = self.place.wrapping_add(1);
        normal
    }

    #[inline(always)]
    fn fill<V: Number>(&mut self) {
        let mut generator =
            ChaCha8Rng::from_seed(bytemuck::must_cast(self.key.map(u64::to_le_bytes)));
        for [cosines, sines] in self.batch.as_chunks_mut::<ROW>().0.as_chunks_mut().0 {
            let mut uniform = [Row::default(); 2];
            for x in uniform.iter_mut().flat_map(|row| &mut row.0) {
                *x = ((generator.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON;
            }
            let radius = (uniform[0].load::<V>().ln() * (-2.0).into()).sqrt();
            let (sin, cos) = (uniform[1].load::<V>() * TAU.into()).sin_cos();
            (*cosines, *sines) = (Row::of(radius * cos).0, Row::of(radius * sin).0);
        }
    }
}
