//! One step of a generating function S(u, v): P = p − ∂S/∂v and Q = q + ∂S/∂u, at
//! u = λP + (1 − λ)p and v = λq + (1 − λ)Q.
//!
//! With w = (u, v), D = (−∂S/∂v, ∂S/∂u) and Λ = diag(λ, 1 − λ), it solves
//!
//! ```text
//! w = z + Λ·D(w),   and moves to   z + D(w).
//! ```
//!
//! | Scheme | S | D |
//! |---|---|---|
//! | I | H·h | h times the vector field |
//! | II, and order 3 | K₁h + K₂h² + K₃h³, with K₂ = (λ − ½) H_u·H_v | the system's own map, which the compiler derives in `closed_forms.rs` |
//! | higher orders | a sum to any order | a [`series`](super::series) |

use super::series::Series;
use crate::arithmetic::Number;
use crate::solvers::{Apart, Equation, Implicit, Points, Sweep};
use crate::stepping::Step;
use crate::system::field::{Called, Code, Field};
use crate::system::model::{Times, outline};
use crate::system::spans::each;
use crate::system::{Interval, Model, Recording, Space};

/// Up to this many numbers in q, an iteration costs less than working out its rate of convergence.
const CHEAP: usize = 32;

/// What S depends on besides (u, v).
#[derive(Clone, Copy)]
pub struct Arguments<W> {
    pub lambda: W,
    pub h: f64,
    /// The time coordinate of v, t + (1 − λ)h, with its side of each switch.
    pub t: Times<W>,
}

/// The two blocks of (u, v), and of D.
pub type Blocks<'a, W> = ([&'a [W]; 2], [&'a mut [W]; 2]);

/// A generating function.
#[derive(Clone)]
pub enum Generator<W> {
    SchemeI,
    /// S cut after K₂ or K₃. The recording serves at special points.
    ClosedForm(usize, Option<Recording>),
    Series(Series<W>),
}

/// Its steps, each with its λ and the whole step that it is part of.
#[derive(Clone)]
pub struct Generating<W> {
    pub model: Model<W>,
    pub generator: Generator<W>,
    pub solver: Implicit<W>,
}

impl<W: Number> Generating<W> {
    /// Whether D is h times the vector field.
    #[inline(always)]
    pub fn is_flow(&self) -> bool {
        matches!(self.generator, Generator::SchemeI)
    }

    /// Whether D in p depends on v alone, and D in q on u alone. Then u follows from v, and only v is iterated.
    #[inline(always)]
    pub fn is_separable(&self) -> bool {
        self.is_flow() && self.model.structure().separable
    }

    /// Takes the `step` by iteration, from a guess of the generator's `outputs`. It is told whether that `is_flow`: Scheme I.
    #[inline(always)]
    pub fn by_fixed_point<C: Code>(
        &mut self,
        (code, is_flow): (C, bool),
        at: (W, Interval),
        step: Step<W>,
        [outputs, points, next]: [&mut [W]; 3],
    ) {
        let field = self.model.with(code);
        let n = field.n();
        let known = if is_flow && field.structure().separable {
            n
        } else {
            0
        };
        let ((u, points), next) = (points[..2 * n].split_at_mut(known), &mut next[known..2 * n]);
        let mut equation = Implied::new(
            (field, &mut self.generator, is_flow),
            at,
            (step.time, step.z, step.delta),
            known > 0,
        );
        (equation.u, equation.outputs) = (u, &mut outputs[..2 * n]);
        equation.follow_in_u();
        equation.follow(points);
        let (factors, layout) = (equation.factors, layout(n, &step.z[known..2 * n]));
        (self.solver).fixed_point(&mut equation, layout, [points, next], step.work);
        add_increment(n, factors, outputs, step.delta);
    }

    /// Takes it by Newton's method.
    pub fn by_newton(
        &mut self,
        at: (W, Interval),
        step: Step<W>,
        [d, points, next]: [&mut [W]; 3],
    ) {
        outline!(W, {
            let (n, is_flow) = (self.model.n(), self.is_flow());
            let mut equation = Implied::new(
                (self.model.field(), &mut self.generator, is_flow),
                at,
                (step.time, step.z, step.delta),
                false,
            );
            let (lambda, z) = (equation.at.lambda, step.z);
            equation.shares = [
                W::from(1.0) - (W::from(1.0) - lambda),
                W::from(1.0) - lambda,
            ];
            (self.solver).newton(&mut equation, layout(n, z), [d, points, next], step.work);
            add_increment(n, [1.0.into(); 2], d, step.delta);
        });
    }
}

/// `delta` += D, which is the `outputs` times a factor for each block.
#[inline(always)]
fn add_increment<W: Number>(n: usize, factors: [W; 2], outputs: &[W], delta: &mut [W]) {
    for block in 0..Space::BLOCKS {
        let (factor, output, delta) = (
            factors[block],
            &outputs[block * n..][..n],
            &mut delta[block * n..][..n],
        );
        each!(delta[i] = |delta| factor.mul_add(output[i], delta));
    }
}

/// Steps in a pack are the trials of EQUIP's survey: one state, with a λ in each lane.
#[inline(always)]
fn layout<W: Number>(width: usize, start: &[W]) -> Points<'_, W, Apart> {
    Points {
        start,
        width,
        packs: 1,
        stages: W::WIDTH,
    }
}

/// The equation w = z + Λ·D(w).
struct Implied<'a, W, C> {
    field: Field<'a, W, C>,
    is_flow: bool,
    generator: &'a mut Generator<W>,
    n: usize,
    is_separable: bool,
    at: Arguments<W>,
    time: Interval,
    z: &'a [W],
    carry: &'a [W],
    /// D is the generator's outputs times the first of these, in p and in q, and Λ·D is them times the second.
    factors: [W; 2],
    shares: [W; 2],
    /// For iteration: u where it is not among the points, and the outputs.
    u: &'a mut [W],
    outputs: &'a mut [W],
}

impl<W: Number, C: Code> Sweep<W> for Implied<'_, W, C> {
    const IS_SHORT: bool = C::KNOWN.is_some();

    /// D(w).
    #[inline(always)]
    fn gather(&mut self, w: &[W]) {
        let (dp, dq) = self.outputs.split_at_mut(self.n);
        if self.is_separable {
            self.field.slope(&[self.at.t], w, dp);
            self.follow_in_u();
        } else if self.is_flow {
            self.field
                .flow(&[self.at.t], w.split_at(self.n).into(), [dp, dq]);
        } else {
            self.generator
                .evaluate(self.field, self.at, (w.split_at(self.n).into(), [dp, dq]));
        }
    }

    /// w = z + Λ·D.
    #[inline(always)]
    fn follow(&mut self, w: &mut [W]) {
        let (u, v) = w.split_at_mut(w.len() - self.n);
        if !self.is_separable {
            self.place(0, self.outputs, u);
        }
        self.place(1, self.outputs, v);
    }

    #[inline(always)]
    fn increments(&mut self) -> &mut [W] {
        self.outputs
    }

    #[inline(always)]
    fn is_dear(&self) -> bool {
        self.n > CHEAP
            || (C::KNOWN.is_none() && matches!(self.generator, Generator::Series(_)))
            || (W::WIDTH > 1 && !self.is_separable)
    }
}

impl<W: Number> Generator<W> {
    /// Writes D at w, for an order above 1.
    #[inline(always)]
    pub fn evaluate<C: Code>(
        &mut self,
        field: Field<'_, W, C>,
        at: Arguments<W>,
        (w, [dp, dq]): Blocks<'_, W>,
    ) {
        match self {
            Generator::ClosedForm(order, recording) if const { W::WIDTH == 1 } => {
                field.increment(*order, at.t, [at.lambda, at.h.into()], w, [dp, dq]);
                // The recording has one member's parameters. In an ensemble, the member is run again alone.
                if const { W::LANES == 1 }
                    && field.structure().special_points
                    && let Some(recording) = recording
                {
                    recording.mend(*order, at, (w, [dp, dq]));
                }
            }
            Generator::Series(series) if const { W::LANES == 1 && C::KNOWN.is_none() } => {
                series.evaluate(at, (w, [dp, dq]))
            }
            _ => unreachable!(),
        }
    }
}

impl<'a, W: Number, C: Code> Implied<'a, W, C> {
    #[inline(always)]
    fn new(
        (field, generator, is_flow): (Field<'a, W, C>, &'a mut Generator<W>, bool),
        (lambda, whole): (W, Interval),
        (time @ Interval { t, h }, z, carry): (Interval, &'a [W], &'a [W]),
        is_separable: bool,
    ) -> Self {
        // The step is symplectic only if its two shares add up exactly.
        let (scale, sign) = (
            W::from(if is_flow { h } else { 1.0 }),
            W::from(if is_separable { -1.0 } else { 1.0 }),
        );
        let on_q = scale - lambda * scale;
        let on_p = scale - on_q;
        let t = field.time(
            whole,
            W::from(t) + if is_flow { on_q } else { on_q * h.into() },
        );
        Implied {
            field,
            is_flow,
            generator,
            n: field.n(),
            is_separable,
            at: Arguments { lambda, h, t },
            time,
            z,
            carry,
            factors: [sign * scale, scale],
            shares: [sign * on_p, on_q],
            u: &mut [],
            outputs: &mut [],
        }
    }

    /// One `block` of w = z + Λ·D.
    #[inline(always)]
    fn place(&self, block: usize, outputs: &[W], w: &mut [W]) {
        let (n, share) = (self.n, self.shares[block]);
        let (z, carry, d, w) = (
            &self.z[block * n..][..n],
            &self.carry[block * n..][..n],
            &outputs[block * n..][..n],
            &mut w[..n],
        );
        each!(w[i] = z[i] + share.mul_add(d[i], carry[i]));
    }

    /// A separable system takes the new u into account at once, which squares the rate of convergence.
    #[inline(always)]
    fn follow_in_u(&mut self) {
        if self.is_separable {
            let u = std::mem::take(&mut self.u);
            self.place(0, self.outputs, u);
            self.field.velocity(1, u, &mut self.outputs[self.n..]);
            self.u = u;
        }
    }
}

/// Newton's method takes D itself.
impl<W: Number> Equation<W> for Implied<'_, W, Called> {
    fn evaluate(&mut self, w: &[W], d: &mut [W]) {
        outline!(W, {
            let (blocks, factor) = (
                (w.split_at(self.n).into(), d.split_at_mut(self.n).into()),
                self.factors[1],
            );
            match self.is_flow {
                true => self.field.flow(&[self.at.t], blocks.0, blocks.1),
                false => self.generator.evaluate(self.field, self.at, blocks),
            }
            each!(d[_] = |output| factor * output);
        });
    }

    fn place(&self, d: &[W], w: &mut [W]) {
        outline!(
            W,
            for block in 0..Space::BLOCKS {
                Implied::place(self, block, d, &mut w[block * self.n..]);
            }
        );
    }

    fn step(&self, lane: usize) -> (Interval, f64) {
        (self.time, self.at.lambda.slot(lane, 0))
    }
}
