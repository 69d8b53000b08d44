//! The polynomial from which an adaptive run reads its output.
//!
//! A step's own polynomial has only half its order between the ends. So its equation is iterated once more on twice the nodes, with
//! both ends held, which takes one to three sweeps:
//!
//! ```text
//! Lⱼ = h bⱼ f(Zⱼ),   Zᵢ = z + cᵢΔ + Σⱼ (μᵢⱼ − cᵢ) Lⱼ,   or in the Nyström form   Qᵢ = q + cᵢΔ + hM Σⱼ (ηᵢⱼ − cᵢ(1 − cⱼ)) Lⱼ.
//! ```
//!
//! Δ is the increment of the step itself, so output has no jumps. The same sums give the terms of
//!
//! ```text
//! z(x) = z + xΔ + x(1 − x) Σₖ (rₖ + sₖu) φₖ(u),   with u = 2x − 1.
//! ```

use super::solve::{RungeKutta, Sizes, Timing};
use super::stages::hold;
use crate::arithmetic::{Kind, Number, Real, STRIP};
use crate::coefficients::adaptive::{FINE_STAGES, STAGES};
use crate::coefficients::dense::{self as tables, DenseTables, factors};
use crate::coefficients::packs::StageMatrix;
use crate::solvers::{Implicit, Points, Sweep, Together, Work};
use crate::system::Interval;
use crate::system::model::{Times, outline};
use crate::system::spans::each;

/// The iteration needs no smaller tolerance: the polynomial is some hundred times as accurate as the points that it comes from.
const TOLERANCE: f64 = 256.0 * f64::EPSILON;
/// With its ends held, the iteration diverges for a mode of over half a period in a step. It ends before the rounding in that shows.
const MOST_SWEEPS: u32 = 5;

/// One component of a step.
#[derive(Clone, Copy)]
struct Chord<T> {
    z: T,
    /// What rounding has kept out of `z`.
    carry: T,
    /// Δ.
    rise: T,
    /// hM for a q in the Nyström form, and else 1.
    factor: T,
}

/// The polynomials of eight components.
#[derive(Clone, Copy)]
pub struct Polynomial<V> {
    chord: Chord<V>,
    /// The rₖ, and then the sₖ.
    terms: [V; FINE_STAGES],
}

/// Its vectors have a row for each pack in each block: first the nodes c, or the even parts, and then the others.
#[derive(Clone)]
pub struct DenseOutput<W: Number> {
    tables: &'static DenseTables,
    solver: Implicit<W>,
    sizes: Sizes,
    /// These are made when output first needs them.
    chords: Vec<Chord<W::Item>>,
    times: Vec<Times<W>>,
    points: [Vec<W>; 2],
    increments: Vec<W>,
    /// The rₖ and the sₖ.
    terms: Vec<W>,
    /// The components in order, and then those of a tangent vector.
    pub polynomials: Vec<Polynomial<W::Strip>>,
}

/// The step from `z` + `carry` to `z` + `delta` that a `method` has just solved.
#[derive(Clone, Copy)]
pub struct Solved<'a, W: Number> {
    pub method: &'a RungeKutta<W>,
    pub time: Interval,
    pub timing: Timing<W::Item>,
    pub z: &'a [W::Item],
    pub carry: &'a [W::Item],
    pub delta: &'a [W::Item],
}

struct Refinement<'a, W: Number> {
    step: Solved<'a, W>,
    tables: &'a DenseTables,
    sizes: Sizes,
    is_nystrom: bool,
    chords: &'a [Chord<W::Item>],
    times: &'a [Times<W>],
    increments: &'a mut [W],
    terms: &'a mut [W],
}

impl<W: Number> DenseOutput<W> {
    /// The packs in each half.
    const HALF: usize = STAGES / W::WIDTH;

    /// For steps of this `method`, which have this `tolerance`.
    pub fn new(method: &RungeKutta<W>, tolerance: f64) -> Self {
        let solver = Implicit::new(MOST_SWEEPS, tolerance.max(TOLERANCE));
        DenseOutput {
            tables: tables::dense(W::WIDTH),
            solver: solver.with_mixed_units(method.model.space().has_mixed_units()),
            sizes: Sizes {
                packs: 2 * Self::HALF,
                ..method.sizes
            },
            chords: Vec::new(),
            times: vec![[0.0.into(); 2]; 2 * Self::HALF],
            points: Default::default(),
            increments: Vec::new(),
            terms: Vec::new(),
            polynomials: Vec::new(),
        }
    }

    /// Becomes the polynomial of a `step`.
    pub fn fit(&mut self, step: Solved<'_, W>, work: &mut Work) {
        let is_nystrom = step.method.is_nystrom;
        if self.terms.is_empty() {
            let [first, second] = &mut self.points;
            for vector in [first, second, &mut self.increments, &mut self.terms] {
                vector.resize(self.sizes.packs * step.z.len(), 0.0.into());
            }
            self.chords.resize(step.z.len(), Chord::zero());
            let blank = Polynomial {
                chord: Chord::zero(),
                terms: [0.0.into(); FINE_STAGES],
            };
            self.polynomials
                .resize((W::PARTS * step.z.len()).div_ceil(STRIP), blank);
        }
        // Loops of a length that the compiler does not know would double the time of the smallest systems.
        let integrals = step.method.model.space().integrals().len();
        match (self.sizes.n, self.sizes.blocks, is_nystrom, integrals) {
            (2, 2, true, 0) if const { matches!(W::KIND, Kind::POINTS) } => {
                outline!(W, self.fit_as((2, 2, true, 0), step, work))
            }
            (3, 2, true, 0) if const { matches!(W::KIND, Kind::POINTS) } => {
                outline!(W, self.fit_as((3, 2, true, 0), step, work))
            }
            (2, 2, false, 0) if const { matches!(W::KIND, Kind::POINTS) } => {
                outline!(W, self.fit_as((2, 2, false, 0), step, work))
            }
            shape => outline!(W, self.fit_as(shape, step, work)),
        }
    }

    #[inline(always)]
    fn fit_as(
        &mut self,
        (n, blocks, is_nystrom, integrals): (usize, usize, bool, usize),
        step: Solved<'_, W>,
        work: &mut Work,
    ) {
        let (packs, Timing { t, h, .. }) = (2 * Self::HALF, step.timing);
        let (length, first) = (blocks * n, usize::from(is_nystrom) * n);
        for (i, chord) in self.chords[..length + integrals].iter_mut().enumerate() {
            (chord.z, chord.carry, chord.rise) =
                (step.z[i], step.carry[i], step.delta[i] - step.carry[i]);
            if is_nystrom && i >= n {
                chord.factor = h * step.method.diagonal[i - n];
            }
        }
        let field = step.method.model.field();
        for pack in 0..Self::HALF * usize::from(field.structure().time_dependent) {
            let c = self.tables.c.pack::<W>(pack);
            for (row, c) in [(pack, c), (Self::HALF + pack, W::from(1.0) - c)] {
                self.times[row] = field.time(step.time, c.mul_add(W::splat(h), W::splat(t)));
            }
        }
        let ((increments, rates), (terms, of_integrals)) = (
            self.increments.split_at_mut(packs * length),
            self.terms.split_at_mut(packs * length),
        );
        let mut equation = Refinement {
            step,
            tables: self.tables,
            sizes: Sizes { packs, n, blocks },
            is_nystrom,
            chords: &self.chords[..length],
            times: &self.times[..packs],
            increments: &mut increments[..packs * (length - first)],
            terms,
        };
        let [points, next] = &mut self.points;
        let (points, next) = (
            &mut points[..packs * (length - first)],
            &mut next[..packs * (length - first)],
        );
        let layout = Points::<W, Together> {
            start: &step.z[first..length],
            width: n,
            packs,
            stages: FINE_STAGES,
        };
        equation.extend();
        equation.follow(points);
        work.unchecked = 0;
        self.solver
            .fixed_point(&mut equation, layout, [points, next], work);
        if work.fault.take().is_some() {
            equation.mend(points);
        }
        if integrals > 0 && field.structure().integrals > 0 {
            // As a copy, so that the equation can stay in registers.
            let mut copy = equation;
            outline!(W, {
                copy.find_integrals(points, [rates, of_integrals]);
                copy.find_terms();
            });
        } else {
            equation.find_terms();
        }
        self.transpose(n, blocks, integrals);
    }

    /// Lays the terms out as polynomials.
    #[inline(always)]
    fn transpose(&mut self, width: usize, blocks: usize, integrals: usize) {
        let (packs, mut k) = (2 * Self::HALF, 0);
        for part in 0..W::PARTS {
            for block in 0..blocks + usize::from(integrals > 0) {
                let n = if block < blocks { width } else { integrals };
                let terms = &self.terms[block * packs * width..][..packs * n];
                for (i, chord) in self.chords[block * width..][..n].iter().enumerate() {
                    let own = &mut self.polynomials[k / STRIP];
                    let put = |row: &mut W::Strip, value: f64| row.set_slot(k % STRIP, 0, value);
                    put(&mut own.chord.z, chord.z.slot(0, part));
                    put(&mut own.chord.carry, chord.carry.slot(0, part));
                    put(&mut own.chord.rise, chord.rise.slot(0, part));
                    for (j, term) in own.terms.iter_mut().enumerate() {
                        put(term, terms[j / W::WIDTH * n + i].slot(j % W::WIDTH, part));
                    }
                    k += 1;
                }
            }
        }
    }
}

impl<W: Number> Refinement<'_, W> {
    const HALF: usize = DenseOutput::<W>::HALF;

    /// The length of half a block.
    #[inline(always)]
    fn half(&self) -> usize {
        Self::HALF * self.sizes.n
    }

    /// The Lⱼ of the step's own polynomial.
    #[inline(always)]
    fn extend(&mut self) {
        let (half, own) = (self.half(), &self.step.method.vectors.increments);
        for k in 0..2 * (self.sizes.blocks - usize::from(self.is_nystrom)) {
            let (source, part) = (
                &own[k / 2 * half..][..half],
                &mut self.increments[k * half..][..half],
            );
            self.tables.extension[k % 2].apply((Self::HALF, self.sizes.n), source, part);
        }
    }

    /// Those stand in where the iteration has left the domain of H.
    #[inline(always)]
    fn mend(&mut self, scratch: &mut [W]) {
        scratch.copy_from_slice(self.increments);
        self.extend();
        let mut sum = W::Value::from(0.0);
        for increment in &*scratch {
            sum += increment.part(0).abs() + increment.part(W::PARTS - 1).abs();
        }
        let is_finite = W::Value::splat(sum.sum()).lt(f64::INFINITY.into());
        for (own, &found) in self.increments.iter_mut().zip(&*scratch) {
            *own = W::select(is_finite, found, *own);
        }
    }

    /// The products of these `matrices` with the Lⱼ of which a `block` is the integral, into its `terms`.
    #[inline(always)]
    fn integrate(&mut self, block: usize, matrices: &[StageMatrix; 2]) {
        let (half, is_twice) = (self.half(), self.is_nystrom && block == 1);
        for (part, matrix) in matrices.iter().enumerate() {
            let source = if is_twice { part } else { 2 * block + 1 - part };
            let (source, product) = (
                &self.increments[source * half..][..half],
                &mut self.terms[(2 * block + part) * half..][..half],
            );
            matrix.apply((Self::HALF, self.sizes.n), source, product);
        }
    }

    /// The `terms` of the integrals, by way of their `increments`. Where a rate is not finite, the chord stands in.
    #[inline(always)]
    fn find_integrals(&mut self, points: &mut [W], [increments, terms]: [&mut [W]; 2]) {
        let (field, n) = (
            self.step.method.model.field(),
            terms.len() / self.sizes.packs,
        );
        self.follow(points);
        field.rates(
            self.times,
            points
                .split_at((self.sizes.blocks - 1) * 2 * self.half())
                .into(),
            terms,
        );
        mirror(
            self.tables,
            W::splat(self.step.timing.h),
            n,
            terms,
            increments,
        );
        let halves = increments
            .chunks(Self::HALF * n)
            .rev()
            .zip(terms.chunks_mut(Self::HALF * n));
        for (matrix, (source, product)) in self.tables.integrals[0].terms.iter().zip(halves) {
            matrix.apply((Self::HALF, n), source, product);
            each!(product[_] = |x| W::select(x.abs().lt(f64::INFINITY.into()), x, 0.0.into()));
        }
    }

    #[inline(always)]
    fn find_terms(&mut self) {
        for block in 0..self.sizes.blocks {
            self.integrate(
                block,
                &self.tables.integrals[usize::from(self.is_nystrom) * block].terms,
            );
        }
        let (n, chords) = (self.sizes.n, self.chords);
        for pack in 0..2 * Self::HALF * usize::from(self.is_nystrom) {
            let in_q = &mut self.terms[(2 * Self::HALF + pack) * n..][..n];
            each!(in_q[i] = |term| term * W::splat(chords[n + i].factor));
        }
    }
}

/// The sums and then the differences of the Lⱼ = h bⱼ fⱼ at mirrored nodes, for one block of `n` components of the `flow`.
#[inline(always)]
fn mirror<W: Number>(tables: &DenseTables, h: W, n: usize, flow: &[W], increments: &mut [W]) {
    let half = DenseOutput::<W>::HALF * n;
    for pack in 0..DenseOutput::<W>::HALF {
        let (weight, at) = (h * tables.b.pack(pack), pack * n);
        let (left, right) = (&flow[at..][..n], &flow[at + half..][..n]);
        let (sums, differences) = increments[at..].split_at_mut(half);
        let (sums, differences) = (&mut sums[..n], &mut differences[..n]);
        each!(sums[i] = weight * (left[i] + right[i]));
        each!(differences[i] = weight * (left[i] - right[i]));
    }
}

impl<W: Number> Sweep<W> for Refinement<'_, W> {
    const IS_SHORT: bool = false;

    /// The sums and the differences of the Lⱼ = h bⱼ f(Zⱼ).
    #[inline(always)]
    fn gather(&mut self, points: &[W]) {
        let (method, n, half) = (self.step.method, self.sizes.n, self.half());
        let (kicks, drifts) = self.terms.split_at_mut((self.sizes.blocks - 1) * 2 * half);
        let mut h = W::splat(self.step.timing.h);
        let drifts = if self.is_nystrom {
            method.model.field().slope(self.times, points, kicks);
            h = -h;
            &mut []
        } else {
            method.model.field().flow(
                self.times,
                points.split_at(kicks.len()).into(),
                [kicks, drifts],
            );
            drifts
        };
        if !method.rests.is_empty() {
            for row in (0..2 * Self::HALF).map(|row| row * n..(row + 1) * n) {
                hold(
                    &method.rests,
                    n,
                    [
                        kicks.get_mut(row.clone()).unwrap_or_default(),
                        drifts.get_mut(row).unwrap_or_default(),
                    ],
                );
            }
        }
        for block in 0..self.sizes.blocks - usize::from(self.is_nystrom) {
            let at = 2 * block * half;
            mirror(
                self.tables,
                h,
                n,
                &self.terms[at..],
                &mut self.increments[at..],
            );
        }
    }

    /// The Zᵢ, or only the Qᵢ.
    #[inline(always)]
    fn follow(&mut self, points: &mut [W]) {
        let (n, half, first) = (self.sizes.n, self.half(), usize::from(self.is_nystrom));
        for block in first..self.sizes.blocks {
            self.integrate(block, &self.tables.integrals[first].at_nodes);
            let chords = &self.chords[block * n..][..n];
            for pack in 0..Self::HALF {
                let (c, at) = (self.tables.c.pack::<W>(pack), 2 * block * half + pack * n);
                let (even, odd) = (&self.terms[at..][..n], &self.terms[at + half..][..n]);
                let (left, right) = points[at - 2 * first * half..].split_at_mut(half);
                let (left, right) = (&mut left[..n], &mut right[..n]);
                each!(left[i] = chords[i].at::<W>(c, even[i] + odd[i]));
                each!(right[i] = chords[i].at::<W>(W::from(1.0) - c, even[i] - odd[i]));
            }
        }
    }

    /// It keeps them even if it has not converged.
    #[inline(always)]
    fn increments(&mut self) -> &mut [W] {
        &mut []
    }
}

impl<V: Number> Polynomial<V> {
    /// z(x). Each factor of the φₖ halves the number of terms.
    #[inline(always)]
    pub fn at(&self, x: V) -> V {
        let (u, rest) = (x + x - 1.0.into(), V::from(1.0) - x);
        let mut sums = [u; STAGES];
        for (k, sum) in sums.iter_mut().enumerate() {
            *sum = u.mul_add(self.terms[STAGES + k], self.terms[k]);
        }
        for (level, factor) in factors(u).into_iter().enumerate() {
            for k in 0..STAGES >> (level + 1) {
                sums[k] = factor.mul_add(sums[2 * k + 1], sums[2 * k]);
            }
        }
        self.chord.z
            + sums[0]
                .mul_add(rest, self.chord.rise)
                .mul_add(x, self.chord.carry)
    }
}

impl<T: Number> Chord<T> {
    fn zero() -> Self {
        let [z, carry, rise, factor] = [0.0, 0.0, 0.0, 1.0].map(T::from);
        Chord {
            z,
            carry,
            rise,
            factor,
        }
    }

    /// The points at the shares `c`, which lie this far `off` it.
    #[inline(always)]
    fn at<W: Number<Item = T>>(self, c: W, off: W) -> W {
        let along = c.mul_add(W::splat(self.rise), W::splat(self.carry));
        W::splat(self.z) + off.mul_add(W::splat(self.factor), along)
    }
}
