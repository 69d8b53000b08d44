//! Starting guesses from the solutions of the last steps.

use crate::arithmetic::Number;
use crate::stepping::Memory;
use crate::system::model::outline;
use crate::system::spans;

/// The weights of the last steps, latest first, in the polynomial through 0 to 6 of them.
const EXTRAPOLATION: [[f64; 6]; 7] = [
    [0.0; 6],
    [1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    [2.0, -1.0, 0.0, 0.0, 0.0, 0.0],
    [3.0, -3.0, 1.0, 0.0, 0.0, 0.0],
    [4.0, -6.0, 4.0, -1.0, 0.0, 0.0],
    [5.0, -10.0, 10.0, -5.0, 1.0, 0.0],
    [6.0, -15.0, 20.0, -15.0, 6.0, -1.0],
];

/// Numbers that change smoothly from step to step.
#[derive(Clone)]
pub struct History<W> {
    /// The guess before a step, and the solution after it.
    pub latest: Vec<W>,
    /// For each of those numbers, its values before. Each step writes over the oldest, so that no other is moved.
    earlier: Vec<W>,
    /// The steps behind a guess, less one.
    places: usize,
    /// The last step, and how many of that size there have been in a row.
    step: f64,
    known: u64,
}

impl<W: Number> History<W> {
    /// Room for a guess from `depth` steps, which is 2, 4 or 6.
    pub fn new(length: usize, depth: usize) -> Self {
        History {
            latest: vec![0.0.into(); length],
            earlier: vec![0.0.into(); length * (depth - 1)],
            places: depth - 1,
            step: 0.0,
            known: 0,
        }
    }

    /// Turns `latest` into a guess for a step of size `h`, and tells whether there is any.
    #[inline(never)]
    pub fn extrapolate(&mut self, h: f64) -> bool {
        outline!(W, self.extrapolate_first(self.latest.len(), h))
    }

    /// The same for a caller that knows its `length`.
    #[inline(always)]
    pub fn extrapolate_first(&mut self, length: usize, h: f64) -> bool {
        match self.places {
            1 => self.extrapolate_from::<1>(length, h),
            3 => self.extrapolate_from::<3>(length, h),
            _ => self.extrapolate_from::<5>(length, h),
        }
    }

    #[inline(always)]
    fn extrapolate_from<const PLACES: usize>(&mut self, length: usize, h: f64) -> bool {
        if self.step != h {
            self.latest.fill(0.0.into());
            self.earlier.fill(0.0.into());
            (self.step, self.known) = (h, 0);
        }
        let known = self.known;
        let weights = EXTRAPOLATION[known.min(PLACES as u64 + 1) as usize];
        // The places after the oldest are ever later, and go round.
        let (oldest, mut by_place) = ((known % PLACES as u64) as usize, [0.0; PLACES]);
        for (place, weight) in by_place.iter_mut().enumerate() {
            *weight = weights[if place < oldest {
                oldest - place
            } else {
                PLACES + oldest - place
            }];
        }
        let earlier = &mut self.earlier.as_chunks_mut::<PLACES>().0[..length];
        spans::pass::<W, _>(
            (length, (&mut self.latest[..length], earlier)),
            #[inline(always)]
            move |(_, (latest, earlier))| {
                for (latest, earlier) in latest.iter_mut().zip(earlier) {
                    let mut guess = W::from(-0.0);
                    for place in 0..PLACES {
                        guess = earlier[place].mul_add(by_place[place].into(), guess);
                    }
                    earlier[oldest] = *latest;
                    *latest = latest.mul_add(weights[0].into(), guess);
                }
            },
        );
        self.known = known.wrapping_add(1);
        known > 0
    }

    #[inline(always)]
    pub fn forget(&mut self) {
        self.step = 0.0;
    }

    pub fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.real(&mut self.step);
        memory.count(&mut self.known);
        memory.numbers(&mut self.latest);
        memory.numbers(&mut self.earlier);
    }
}
