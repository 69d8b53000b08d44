//! Starting guesses from the solutions of the last steps.

use crate::arithmetic::Number;
use crate::stepping::Memory;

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
    /// The last step, and how many of that size there have been in a row.
    step: f64,
    known: u64,
}

impl<W: Number> History<W> {
    /// Room for a guess from `depth` steps, which is from 2 to 6.
    pub fn new(length: usize, depth: usize) -> Self {
        History {
            latest: vec![0.0.into(); length],
            earlier: vec![0.0.into(); length * (depth - 1)],
            step: 0.0,
            known: 0,
        }
    }

    /// Turns `latest` into a guess for a step of size `h`, and tells whether there is any. A constant `depth` unrolls the loops.
    #[inline(always)]
    pub fn extrapolate(&mut self, h: f64, depth: usize) -> bool {
        if self.step != h {
            self.latest.fill(0.0.into());
            self.earlier.fill(0.0.into());
            (self.step, self.known) = (h, 0);
        }
        let (known, places) = (self.known, depth - 1);
        let weights = EXTRAPOLATION[known.min(depth as u64) as usize];
        // The places after the oldest are ever later, and go round.
        let (oldest, mut by_place) = ((known % places as u64) as usize, [0.0; 5]);
        for (place, weight) in by_place[..places].iter_mut().enumerate() {
            *weight = weights[if place < oldest {
                oldest - place
            } else {
                places + oldest - place
            }];
        }
        for (latest, earlier) in self
            .latest
            .iter_mut()
            .zip(self.earlier.chunks_exact_mut(places))
        {
            let mut guess = W::from(-0.0);
            for place in 0..places {
                guess = earlier[place].mul_add(by_place[place].into(), guess);
            }
            earlier[oldest] = *latest;
            *latest = latest.mul_add(weights[0].into(), guess);
        }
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
