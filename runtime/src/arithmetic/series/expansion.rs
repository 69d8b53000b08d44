//! The Taylor recurrences. Subscripts in the formulas are coefficients.

use super::super::Number;
use super::Tape;
use super::operation::{Code, Operation};

/// The storage for expanding one [`Tape`] in a power series.
#[derive(Clone, Debug)]
pub struct Expansion<T>(Vec<T>);

impl<T: Number> Expansion<T> {
    /// Room for coefficients 0 to `terms − 1` of `tape`.
    ///
    /// # Panics
    /// If the tape was recorded for fewer.
    pub fn new(tape: &Tape, terms: usize) -> Self {
        assert!(terms <= tape.terms);
        Self(vec![T::from(0.0); tape.size()])
    }

    /// Takes coefficient `k` of each input.
    pub fn feed(&mut self, tape: &Tape, k: usize, inputs: &[T]) {
        for &(input, place) in &tape.inputs {
            self.0[place + k] = inputs[input];
        }
    }

    /// Then gives coefficient `k` of each output. Calls must run through k = 0, 1, … in turn, and may start
    /// again from 0 at any time.
    pub fn coefficient(&mut self, tape: &Tape, k: usize, outputs: &mut [T]) {
        match k {
            0 => tape.start(&mut self.0),
            _ => tape.advance(k, &mut self.0),
        }
        for (output, &(place, factor)) in outputs.iter_mut().zip(&tape.outputs) {
            *output = self.0[place + k] * factor.into();
        }
    }
}

impl Tape {
    /// Works out coefficient 0 of all `values`, from that of the inputs.
    #[inline(never)]
    pub fn start<T: Number>(&self, values: &mut [T]) {
        T::vectorized(
            #[inline(always)]
            || {
                let mut pass = Pass::new(self, 0, values);
                for &(operation, place) in &self.program {
                    pass.store(place, pass.first(operation));
                }
            },
        );
    }

    /// The same for coefficient `k` ≥ 1, once those before it are known.
    #[inline(never)]
    pub fn advance<T: Number>(&self, k: usize, values: &mut [T]) {
        T::vectorized(
            #[inline(always)]
            || {
                let mut pass = Pass::new(self, k, values);
                for &(operation, place) in &self.program {
                    pass.store(place, pass.later(operation, place));
                }
            },
        );
    }
}

/// One walk along the tape, for coefficient `k`.
struct Pass<'a, T> {
    tape: &'a Tape,
    k: usize,
    values: &'a mut [T],
}

impl<'a, T: Number> Pass<'a, T> {
    #[inline(always)]
    fn new(tape: &'a Tape, k: usize, values: &'a mut [T]) -> Self {
        assert!(k < tape.terms && tape.size() <= values.len());
        Pass { tape, k, values }
    }

    /// Coefficient j ≤ k of a history. A bounds check would add a quarter to the time of a pass on lanes.
    #[inline(always)]
    fn at(&self, place: u32, j: usize) -> T {
        debug_assert!(j <= self.k);
        // SAFETY: a tape names only its own places, and `new` has checked that `values` reaches k beyond those.
        unsafe { *self.values.as_ptr().add(j).add(place as usize) }
    }

    /// Coefficient k.
    #[inline(always)]
    fn now(&self, place: u32) -> T {
        self.at(place, self.k)
    }

    #[inline(always)]
    fn store(&mut self, place: u32, value: T) {
        // SAFETY: as in `at`.
        unsafe { *self.values.as_mut_ptr().add(self.k).add(place as usize) = value };
    }

    #[inline(always)]
    fn constant(&self, index: u32) -> T {
        self.tape.constants[index as usize].into()
    }

    #[inline(always)]
    fn select(&self, [mask, yes, no]: [u32; 3]) -> T {
        T::select(
            T::from(0.0).lt(self.at(mask, 0)),
            self.now(yes),
            self.now(no),
        )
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
            Code::SquareAdd => self.at(a, 0).mul_add(self.at(a, 0), self.now(c)),
            Code::Mul => self.at(a, 0) * self.at(b, 0),
            Code::MulAdd => self.at(a, 0).mul_add(self.at(b, 0), self.now(c)),
            Code::MulSub => (-self.at(a, 0)).mul_add(self.at(b, 0), self.now(c)),
            Code::Div => self.now(a) / self.at(b, 0),
            Code::Sqrt => self.now(a).sqrt(),
            Code::Power if self.tape.constants[b as usize] == -0.5 => self.at(a, 0).rsqrt(),
            Code::Power => self.at(a, 0).powf(self.constant(b)),
            Code::Apply(name) => name.of(self.at(a, 0)),
            Code::Angle => self.now(a).atan2(self.now(b)),
            Code::Outside([low, middle, high]) => {
                let call = u32::from_le_bytes([low, middle, high, 0]) as usize;
                self.tape.calls[call].of([self.now(a), self.now(b), self.now(c)])
            }
            Code::Integral => zero,
            Code::Less => T::select(self.now(a).lt(self.now(b)), one, zero),
            Code::LessEqual => T::select(self.now(a).le(self.now(b)), one, zero),
            Code::Equal => T::select(self.now(a).eq(self.now(b)), one, zero),
            Code::Choose | Code::Select => self.select(operands),
        }
    }

    /// Coefficient k ≥ 1 of the result `y`.
    #[inline(always)]
    fn later(&self, Operation { code, operands }: Operation, y: u32) -> T {
        let [a, b, c] = operands;
        match code {
            Code::Constant | Code::Angle | Code::Outside(_) | Code::Input => T::from(0.0),
            Code::Less | Code::LessEqual | Code::Equal | Code::Choose => T::from(0.0),
            Code::Add => self.now(a) + self.now(b),
            Code::Sub => self.now(a) - self.now(b),
            Code::Shift => self.now(a),
            Code::Scale => self.now(a) * self.constant(b),
            Code::ScaleAdd => self.now(a).mul_add(self.constant(b), self.now(c)),
            Code::Square => self.square(a),
            Code::SquareAdd => self.square(a) + self.now(c),
            Code::Mul => self.product(a, b),
            Code::MulAdd => self.product(a, b) + self.now(c),
            Code::MulSub => self.now(c) - self.product(a, b),
            Code::Div => self.quotient(a, b, y),
            Code::Sqrt => self.root(a, y),
            Code::Power => self.power(a, self.tape.constants[b as usize], y),
            Code::Apply(_) | Code::Integral => self.integral(a, b),
            Code::Select => self.select(operands),
        }
    }

    /// Σ `weight`(j/k)·aⱼ bₖ₋ⱼ over 0 < j < k, from the middle outwards. It reads nothing of this pass, so it waits for nothing.
    #[inline(always)]
    fn inner(&self, a: u32, b: u32, weight: impl Fn(f64) -> Option<f64>) -> T {
        let (k, mut sums) = (self.k, [T::from(0.0); 2]);
        if k.is_multiple_of(2) {
            sums[0] = weighed(weight(0.5), self.at(a, k / 2)) * self.at(b, k / 2);
        }
        for j in (1..k.div_ceil(2)).rev() {
            for (sum, j) in sums.iter_mut().zip([j, k - j]) {
                // SAFETY: j < k < terms, and there are terms² ratios.
                let ratio = *unsafe { self.tape.ratios.get_unchecked(k * self.tape.terms + j) };
                *sum = weighed(weight(ratio), self.at(a, j)).mul_add(self.at(b, k - j), *sum);
            }
        }
        sums[0] + sums[1]
    }

    /// Σ aⱼ aₖ₋ⱼ over 0 < j < k, from half of the terms.
    #[inline(always)]
    fn inner_square(&self, a: u32) -> T {
        let (k, mut half) = (self.k, T::from(0.0));
        for j in (1..k.div_ceil(2)).rev() {
            half = self.at(a, j).mul_add(self.at(a, k - j), half);
        }
        match k % 2 {
            0 => self.at(a, k / 2).mul_add(self.at(a, k / 2), half + half),
            _ => half + half,
        }
    }

    /// yₖ = Σ aⱼ aₖ₋ⱼ over 0 ≤ j ≤ k.
    #[inline(always)]
    fn square(&self, a: u32) -> T {
        (self.at(a, 0) + self.at(a, 0)).mul_add(self.now(a), self.inner_square(a))
    }

    /// yₖ = Σ aⱼ bₖ₋ⱼ over 0 ≤ j ≤ k.
    #[inline(always)]
    fn product(&self, a: u32, b: u32) -> T {
        let sum = self
            .at(a, 0)
            .mul_add(self.now(b), self.inner(a, b, |_| None));
        self.now(a).mul_add(self.at(b, 0), sum)
    }

    /// From yb = a: yₖ = (aₖ − Σ bⱼ yₖ₋ⱼ)/b₀ over 0 < j ≤ k.
    #[inline(always)]
    fn quotient(&self, a: u32, b: u32, y: u32) -> T {
        let sum = self
            .now(b)
            .mul_add(self.at(y, 0), self.inner(b, y, |_| None));
        (self.now(a) - sum) / self.at(b, 0)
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
        let (zero, inner) = (
            T::from(0.0),
            self.inner(a, y, |ratio| Some((beta + 1.0) * ratio - 1.0)),
        );
        let sum = (T::from(beta) * self.at(y, 0)).mul_add(self.now(a), inner);
        let flat = T::Mask::from(beta > 1.0) | self.now(a).eq(zero);
        T::select(self.at(a, 0).eq(zero) & flat, zero, sum / self.at(a, 0))
    }

    /// From y′ = ba′: yₖ = Σ (j/k) aⱼ bₖ₋ⱼ over 0 < j ≤ k, which needs b only below k.
    #[inline(always)]
    fn integral(&self, a: u32, b: u32) -> T {
        self.now(a).mul_add(self.at(b, 0), self.inner(a, b, Some))
    }
}

#[inline(always)]
fn weighed<T: Number>(weight: Option<f64>, x: T) -> T {
    match weight {
        Some(weight) => T::from(weight) * x,
        None => x,
    }
}
