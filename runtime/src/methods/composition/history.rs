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
    /// The solutions before that, the latest first.
    earlier: Vec<Vec<W>>,
    /// The last step, and how many of that size in a row are remembered.
    step: f64,
    known: u64,
}

impl<W: Number> History<W> {
    /// Room for a guess from `depth` steps, which is from 2 to 6.
    pub fn new(length: usize, depth: usize) -> Self {
        History {
            latest: vec![0.0.into(); length],
            earlier: vec![vec![0.0.into(); length]; depth - 1],
            step: 0.0,
            known: 0,
        }
    }

    /// Turns `latest` into a guess for a step of size `h`, and tells whether there is any. A constant `depth` unrolls the loops.
    #[inline(always)]
    pub fn extrapolate(&mut self, h: f64, depth: usize) -> bool {
        if self.step != h {
            self.restart(h);
        }
        let known = self.known.min(depth as u64);
        let (weights, length) = (EXTRAPOLATION[known as usize], self.latest.len());
        let (between, oldest) = self.earlier[..depth - 1].split_at_mut(depth - 2);
        let mut rows = [&self.latest[..]; EXTRAPOLATION.len()];
        for k in 1..depth - 1 {
            rows[k] = &between[k - 1][..length];
        }
        // The guess takes the place of the oldest, so that nothing else is moved.
        for (i, guess) in oldest[0][..length].iter_mut().enumerate() {
            let mut sum = *guess * weights[depth - 1].into();
            for k in (0..depth - 1).rev() {
                sum = rows[k][i].mul_add(weights[k].into(), sum);
            }
            *guess = sum;
        }
        for row in self.earlier[..depth - 1].iter_mut() {
            std::mem::swap(row, &mut self.latest);
        }
        self.known = known + 1;
        known > 0
    }

    #[inline(never)]
    fn restart(&mut self, h: f64) {
        for row in self.earlier.iter_mut().chain([&mut self.latest]) {
            row.fill(0.0.into());
        }
        (self.step, self.known) = (h, 0);
    }

    #[inline(always)]
    pub fn forget(&mut self) {
        self.step = 0.0;
    }

    pub fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.real(&mut self.step);
        memory.count(&mut self.known);
        memory.numbers(&mut self.latest);
        self.earlier.iter_mut().for_each(|row| memory.numbers(row));
    }
}
