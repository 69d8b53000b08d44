//! The Taylor recurrences. Subscripts in the formulas are coefficients.

use super::super::Number;
use super::Tape;
use super::calls::Call;
use super::operation::{Code, Operation};

/// The storage for expanding one [`Tape`] in a power series.
#[derive(Clone, Debug)]
pub struct Expansion<T> {
    /// A row of histories for each coefficient, and then the places that hold only one.
    values: Vec<T>,
    /// j/k at index `k * terms + j`.
    ratios: Vec<f64>,
    terms: usize,
}

#[inline(never)]
fn ratios(terms: usize) -> Vec<f64> {
    let ratio = |index: usize| (index % terms) as f64 / (index / terms).max(1) as f64;
    (0..terms * terms).map(ratio).collect()
}

impl<T: Number> Expansion<T> {
    /// Room for coefficients 0 to `terms − 1` of `tape`.
    ///
    /// # Panics
    /// If the tape was recorded for fewer.
    pub fn new(tape: &Tape, terms: usize) -> Self {
        assert!(terms <= tape.terms);
        Self {
            values: vec![T::from(0.0); tape.storage(terms)],
            ratios: ratios(terms),
            terms,
        }
    }

    /// Takes coefficient `k` of each input.
    #[inline(always)]
    pub fn feed(&mut self, tape: &Tape, k: usize, inputs: &[T]) {
        let mut pass = self.pass(tape, k);
        for &(input, place) in &tape.inputs {
            pass.store(place, inputs[input as usize]);
        }
    }

    /// Then gives coefficient `k` of each output. Calls must run through k = 0, 1, … in turn, and may start
    /// again from 0 at any time.
    #[inline(never)]
    pub fn coefficient(&mut self, tape: &Tape, k: usize, outputs: &mut [T]) {
        T::vectorized(
            #[inline(always)]
            || match k {
                // For the first few, loops over the coefficients would cost more than what they do.
                0 => self.pass(tape, 0).run(tape, outputs),
                1 if T::WIDTH > 1 && T::PARTS == 1 => self.pass(tape, 1).run(tape, outputs),
                2 if T::WIDTH > 1 && T::PARTS == 1 => self.pass(tape, 2).run(tape, outputs),
                3 if T::WIDTH > 1 && T::PARTS == 1 => self.pass(tape, 3).run(tape, outputs),
                4 if T::WIDTH > 1 && T::PARTS == 1 => self.pass(tape, 4).run(tape, outputs),
                _ => self.pass(tape, k).run(tape, outputs),
            },
        );
    }

    /// # Panics
    /// If this expansion was made for fewer terms, or for a tape of another size.
    #[inline(always)]
    fn pass<'a>(&'a mut self, tape: &'a Tape, k: usize) -> Pass<'a, T> {
        assert!(k < self.terms && self.values.len() == tape.storage(self.terms));
        Pass {
            values: &mut self.values,
            ratios: &self.ratios[k * self.terms..][..=k],
            constants: &tape.constants,
            calls: &tape.calls,
            k,
            row: tape.histories,
            last_row: tape.histories * (self.terms - 1),
        }
    }
}

/// One walk along the tape, for coefficient `k`.
struct Pass<'a, T> {
    values: &'a mut [T],
    /// j/k for j = 0 to k.
    ratios: &'a [f64],
    constants: &'a [f64],
    calls: &'a [Call],
    k: usize,
    /// The number of histories.
    row: usize,
    /// Where the last row starts.
    last_row: usize,
}

impl<T: Number> Pass<'_, T> {
    #[inline(always)]
    fn run(mut self, tape: &Tape, outputs: &mut [T]) {
        if self.k == 0 {
            for &(operation, place) in &tape.program {
                let y = self.first(operation);
                self.store(place, y);
            }
        } else {
            for &(operation, place) in &tape.program {
                if let Some(y) = self.later(operation, place) {
                    self.store(place, y);
                }
            }
        }
        for (output, &place) in outputs.iter_mut().zip(&tape.outputs) {
            *output = self.now(place);
        }
    }

    #[inline(always)]
    fn index(&self, place: u32) -> usize {
        let place = place as usize;
        place
            + if place < self.row {
                self.k * self.row
            } else {
                self.last_row
            }
    }

    /// Without a bounds check, which would add a quarter to the time of a pass on lanes.
    #[inline(always)]
    fn read(&self, index: usize) -> T {
        // SAFETY: `pass` has checked that `values` has the tape's size and that k < terms. A
        // tape names only its own places, and histories wherever `Code::reads` or `keeps` asks.
        *unsafe { self.values.get_unchecked(index) }
    }

    /// Coefficient k.
    #[inline(always)]
    fn now(&self, place: u32) -> T {
        self.read(self.index(place))
    }

    #[inline(always)]
    fn store(&mut self, place: u32, value: T) {
        let index = self.index(place);
        // SAFETY: as in `read`.
        *unsafe { self.values.get_unchecked_mut(index) } = value;
    }

    /// Coefficient j of a history.
    #[inline(always)]
    fn at(&self, place: u32, j: usize) -> T {
        debug_assert!((place as usize) < self.row && j <= self.k);
        self.read(place as usize + j * self.row)
    }

    #[inline(always)]
    fn constant(&self, index: u32) -> T {
        self.constants[index as usize].into()
    }

    #[inline(always)]
    fn select(&self, [mask, yes, no]: [u32; 3]) -> T {
        T::select(T::from(0.0).lt(self.now(mask)), self.now(yes), self.now(no))
    }

    /// Coefficient 0: the operation itself.
    #[inline(always)]
    fn first(&self, Operation { code, operands }: Operation) -> T {
        let [a, b, c] = operands;
        let (zero, one) = (T::from(0.0), T::from(1.0));
        match code {
            Code::Input => unreachable!("inputs are fed"),
            Code::Constant => self.constant(a),
            Code::Add => self.now(a) + self.now(b),
            Code::Sub => self.now(a) - self.now(b),
            Code::Shift => self.now(a) + self.constant(b),
            Code::Scale => self.now(a) * self.constant(b),
            Code::ScaleAdd => self.now(a).mul_add(self.constant(b), self.now(c)),
            Code::Square => self.at(a, 0) * self.at(a, 0),
            Code::Mul => self.at(a, 0) * self.at(b, 0),
            Code::MulAdd => self.at(a, 0).mul_add(self.at(b, 0), self.now(c)),
            Code::MulSub => (-self.at(a, 0)).mul_add(self.at(b, 0), self.now(c)),
            Code::Div => self.now(a) / self.at(b, 0),
            Code::Sqrt => self.now(a).sqrt(),
            Code::Power if self.constants[b as usize] == -0.5 => self.at(a, 0).rsqrt(),
            Code::Power => self.at(a, 0).powf(self.constant(b)),
            Code::Apply(name) => name.of(self.at(a, 0)),
            Code::Angle => self.now(a).atan2(self.now(b)),
            Code::Outside([low, middle, high]) => {
                let call = u32::from_le_bytes([low, middle, high, 0]) as usize;
                self.calls[call].of([self.now(a), self.now(b), self.now(c)])
            }
            Code::Integral => zero,
            Code::Less => T::select(self.now(a).lt(self.now(b)), one, zero),
            Code::LessEqual => T::select(self.now(a).le(self.now(b)), one, zero),
            Code::Equal => T::select(self.now(a).eq(self.now(b)), one, zero),
            Code::Choose | Code::Select => self.select(operands),
        }
    }

    /// Coefficient k ≥ 1 of the result `y`. Truth values have none: they stay as they are.
    #[inline(always)]
    fn later(&self, Operation { code, operands }: Operation, y: u32) -> Option<T> {
        let [a, b, c] = operands;
        Some(match code {
            Code::Constant | Code::Angle | Code::Outside(_) => T::from(0.0),
            Code::Add => self.now(a) + self.now(b),
            Code::Sub => self.now(a) - self.now(b),
            Code::Shift => self.now(a),
            Code::Scale => self.now(a) * self.constant(b),
            Code::ScaleAdd => self.now(a).mul_add(self.constant(b), self.now(c)),
            Code::Square => {
                (self.at(a, 0) + self.at(a, 0)).mul_add(self.at(a, self.k), self.inner_square(a))
            }
            Code::Mul => self.product(a, b),
            Code::MulAdd => self.product(a, b) + self.now(c),
            Code::MulSub => self.now(c) - self.product(a, b),
            Code::Div => self.quotient(a, b, y),
            Code::Sqrt => self.root(a, y),
            Code::Power => self.power(a, self.constants[b as usize], y),
            Code::Apply(_) | Code::Integral => self.integral(a, b),
            Code::Less | Code::LessEqual | Code::Equal | Code::Choose | Code::Input => return None,
            Code::Select => self.select(operands),
        })
    }

    /// Σ aⱼ bₖ₋ⱼ over 0 < j < `end`. It reads nothing of this pass, so it waits for nothing.
    #[inline(always)]
    fn inner(&self, a: u32, b: u32, end: usize) -> T {
        let mut sum = T::from(0.0);
        for j in 1..end {
            sum = self.at(a, j).mul_add(self.at(b, self.k - j), sum);
        }
        sum
    }

    /// Σ aⱼ aₖ₋ⱼ over 0 < j < k, from half of the terms.
    #[inline(always)]
    fn inner_square(&self, a: u32) -> T {
        let half = self.inner(a, a, self.k.div_ceil(2));
        if self.k % 2 == 1 {
            return half + half;
        }
        let middle = self.at(a, self.k / 2);
        middle.mul_add(middle, half + half)
    }

    /// yₖ = Σ aⱼ bₖ₋ⱼ over 0 ≤ j ≤ k.
    #[inline(always)]
    fn product(&self, a: u32, b: u32) -> T {
        let sum = self
            .at(a, 0)
            .mul_add(self.at(b, self.k), self.inner(a, b, self.k));
        self.at(a, self.k).mul_add(self.at(b, 0), sum)
    }

    /// From yb = a: yₖ = (aₖ − Σ bⱼ yₖ₋ⱼ)/b₀ over 0 < j ≤ k.
    #[inline(always)]
    fn quotient(&self, a: u32, b: u32, y: u32) -> T {
        (self.now(a) - self.inner(b, y, self.k + 1)) / self.at(b, 0)
    }

    /// From y² = a: yₖ = (aₖ − Σ yⱼ yₖ₋ⱼ)/(2y₀) over 0 < j < k. The root of the zero series is zero.
    #[inline(always)]
    fn root(&self, a: u32, y: u32) -> T {
        let (rest, y0, zero) = (
            self.now(a) - self.inner_square(y),
            self.at(y, 0),
            T::from(0.0),
        );
        T::select(y0.eq(zero) & rest.eq(zero), zero, rest / (y0 + y0))
    }

    /// From ay′ = βya′: yₖ = Σ ((β + 1)j/k − 1) aⱼ yₖ₋ⱼ / a₀ over 0 < j ≤ k.
    ///
    /// At a₀ = 0 the series is zero if a is, as in a contact force out of contact. For β > 1 it is
    /// also taken as zero at the moment of contact, where the value and the slope are.
    #[inline(always)]
    fn power(&self, a: u32, beta: f64, y: u32) -> T {
        let zero = T::from(0.0);
        let mut sum = zero;
        for j in 1..self.k + 1 {
            let weight = T::from((beta + 1.0) * self.ratios[j] - 1.0);
            sum = (weight * self.at(y, self.k - j)).mul_add(self.at(a, j), sum);
        }
        let flat = T::Mask::from(beta > 1.0) | self.at(a, self.k).eq(zero);
        T::select(self.at(a, 0).eq(zero) & flat, zero, sum / self.at(a, 0))
    }

    /// From y′ = ba′: yₖ = Σ (j/k) aⱼ bₖ₋ⱼ over 0 < j ≤ k, which needs b only below k.
    #[inline(always)]
    fn integral(&self, a: u32, b: u32) -> T {
        let mut sum = T::from(0.0);
        for j in 1..self.k + 1 {
            sum = (T::from(self.ratios[j]) * self.at(b, self.k - j)).mul_add(self.at(a, j), sum);
        }
        sum
    }
}
