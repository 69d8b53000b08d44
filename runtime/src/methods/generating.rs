//! One step of a generating function S(u, v): P = p − ∂S/∂v and Q = q + ∂S/∂u, at
//! u = λP + (1 − λ)p and v = λq + (1 − λ)Q.
//!
//! With w = (u, v), D = (−∂S/∂v, ∂S/∂u) and Λ = diag(λ, 1 − λ), it solves
//!
//! ```text
//! w = z + Λ·D(w),   and moves to   z + D(w).
//! ```

use crate::arithmetic::Number;
use crate::solvers::{Apart, Equation, Implicit, Points, Sweep};
use crate::stepping::Step;
use crate::system::model::outline;
use crate::system::{Interval, Shape, Space, spans};

/// What S depends on besides (u, v).
#[derive(Clone, Copy)]
pub struct Arguments<W> {
    pub lambda: W,
    pub h: f64,
    /// The time coordinate of v: t + (1 − λ)h.
    pub t: W,
    /// The whole step that this is part of, which decides the side of each switch in t.
    pub whole: Interval,
}

/// The two blocks of (u, v), and of D.
pub type Blocks<'a, W> = ([&'a [W]; 2], [&'a mut [W]; 2]);

/// A generating function, as the map from (u, v) to D.
pub trait Generator<W: Number>: Clone + Send + Sync + 'static {
    type Shape: Shape;
    /// Whether it gives (H_v, H_u), which still lack the factors −h and h. The step folds those into
    /// multiplications that it does anyway.
    const UNSCALED: bool = false;
    /// Whether D in p depends on v alone, and D in q on u alone.
    const SEPARABLE: bool = false;

    fn space(&self) -> Space;

    /// Writes D. A separable generator writes it in p only if `P`, and in q only if `Q`.
    fn evaluate<const P: bool, const Q: bool>(&mut self, at: Arguments<W>, blocks: Blocks<'_, W>);
}

/// The steps of a generator, each with its λ and the whole step that it is part of.
#[derive(Clone)]
pub struct Generating<W, G> {
    pub generator: G,
    pub solver: Implicit<W>,
}

impl<W: Number, G: Generator<W>> Generating<W, G> {
    /// Solves by iteration, from the guess of the generator's `outputs`.
    #[inline(always)]
    pub fn by_fixed_point(&mut self, at: (W, Interval), step: Step<W>, vectors: [&mut [W]; 3]) {
        let (space, [outputs, points, next]) = (self.generator.space(), vectors);
        // Where H is separable u follows from v, and only v is iterated.
        let known = if G::SEPARABLE { space.width() } else { 0 };
        let ((u, points), next) = (points.split_at_mut(known), &mut next[known..]);
        let origin = (step.time, step.z, &*step.delta);
        let mut equation = Implied::new(&mut self.generator, at, origin, G::UNSCALED);
        (equation.u, equation.outputs) = (u, &mut *outputs);
        equation.move_freely();
        equation.follow(points);
        let layout = layout(space, &step.z[known..]);
        (self.solver).fixed_point(&mut equation, layout, [points, next], step.work);

        let h = W::from(step.time.h);
        let (on_p, on_q) = if G::UNSCALED {
            (-h, h)
        } else {
            (1.0.into(), 1.0.into())
        };
        let ((dp, dq), (p, q)) = (space.split_mut(step.delta), space.split(outputs));
        add_multiple::<G::Shape, W>(dp, on_p, p);
        add_multiple::<G::Shape, W>(dq, on_q, q);
    }

    /// Solves by Newton's method.
    #[inline(always)]
    pub fn by_newton(&mut self, at: (W, Interval), step: Step<W>, vectors: [&mut [W]; 3]) {
        let (layout, [d, points, next]) = (layout(self.generator.space(), step.z), vectors);
        let origin = (step.time, step.z, &*step.delta);
        let mut equation = Implied::new(&mut self.generator, at, origin, false);
        (self.solver).newton(&mut equation, layout, [d, points, next], step.work);
        add_multiple::<G::Shape, W>(step.delta, 1.0.into(), d);
    }
}

/// `y` += `factor`·`x`.
#[inline(always)]
fn add_multiple<S: Shape, W: Number>(y: &mut [W], factor: W, x: &[W]) {
    spans::update::<S, W>(
        y,
        x,
        #[inline(always)]
        move |y, x| factor.mul_add(x, y),
    );
}

/// Steps in a pack are the trials of EQUIP's survey: one state, with a λ in each lane.
#[inline(always)]
fn layout<W: Number>(space: Space, z: &[W]) -> Points<'_, W, Apart> {
    Points {
        start: z,
        width: space.width(),
        packs: 1,
        stages: W::WIDTH,
    }
}

/// The equation w = z + Λ·D(w).
struct Implied<'a, W, G> {
    generator: &'a mut G,
    at: Arguments<W>,
    time: Interval,
    z: &'a [W],
    carry: &'a [W],
    /// Λ·D is the outputs times these, in p and in q.
    shares: [W; 2],
    /// For iteration: u where it is not among the points, and the generator's outputs.
    u: &'a mut [W],
    outputs: &'a mut [W],
}

impl<'a, W: Number, G: Generator<W>> Implied<'a, W, G> {
    /// The equation for outputs that are D, or that are `unscaled`.
    #[inline(always)]
    fn new(generator: &'a mut G, at: (W, Interval), step: Origin<'a, W>, unscaled: bool) -> Self {
        let ((lambda, whole), (time @ Interval { t, h }, z, carry)) = (at, step);
        // The step is symplectic only if its two shares add up exactly.
        let scale = W::from(if unscaled { h } else { 1.0 });
        let on_q = scale - lambda * scale;
        let on_p = scale - on_q;
        let t = W::from(t) + if unscaled { on_q } else { on_q * h.into() };
        Implied {
            generator,
            at: Arguments {
                lambda,
                h,
                t,
                whole,
            },
            time,
            z,
            carry,
            shares: [if unscaled { -on_p } else { on_p }, on_q],
            u: &mut [],
            outputs: &mut [],
        }
    }

    /// A separable system takes the new u into account at once, which squares the rate of convergence.
    #[inline(always)]
    fn move_freely(&mut self) {
        if const { G::SEPARABLE } {
            let space = self.generator.space();
            let (p, carry) = (space.split(self.z).0, space.split(self.carry).0);
            let (dp, dq) = space.split_mut(self.outputs);
            place::<G::Shape, W>(p, carry, self.shares[0], dp, self.u);
            (self.generator).evaluate::<false, true>(self.at, ([self.u, &[]], [&mut [], dq]));
        }
    }
}

/// The time of a step, its z, and what rounding has kept out of that.
type Origin<'a, W> = (Interval, &'a [W], &'a [W]);

/// One block of w = z + Λ·D.
#[inline(always)]
fn place<S: Shape, W: Number>(z: &[W], carry: &[W], share: W, d: &[W], w: &mut [W]) {
    spans::each::<S, W, _>(
        (z.len(), &mut w[..z.len()]),
        #[inline(always)]
        move |(span, w)| {
            let (z, carry, d) = (&z[span.clone()], &carry[span.clone()], &d[span]);
            for i in 0..w.len() {
                w[i] = z[i] + share.mul_add(d[i], carry[i]);
            }
        },
    );
}

impl<W: Number, G: Generator<W>> Sweep<W> for Implied<'_, W, G> {
    const IS_DEAR: bool = !G::Shape::SMALL || (W::WIDTH > 1 && !G::SEPARABLE);

    #[inline(always)]
    fn gather(&mut self, points: &[W]) {
        let (dp, dq) = self.generator.space().split_mut(self.outputs);
        if const { G::SEPARABLE } {
            (self.generator).evaluate::<true, false>(self.at, ([&[], points], [dp, &mut []]));
        } else {
            let (u, v) = self.generator.space().split(points);
            (self.generator).evaluate::<true, true>(self.at, ([u, v], [dp, dq]));
        }
        self.move_freely();
    }

    #[inline(always)]
    fn follow(&mut self, points: &mut [W]) {
        let space = self.generator.space();
        let ((p, q), (carry_p, carry_q)) = (space.split(self.z), space.split(self.carry));
        let ((dp, dq), (u, v)) = (
            space.split(self.outputs),
            points.split_at_mut(points.len() - q.len()),
        );
        if const { !G::SEPARABLE } {
            place::<G::Shape, W>(p, carry_p, self.shares[0], dp, u);
        }
        place::<G::Shape, W>(q, carry_q, self.shares[1], dq, v);
    }

    #[inline(always)]
    fn increments(&mut self) -> &mut [W] {
        self.outputs
    }
}

impl<W: Number, G: Generator<W>> Equation<W> for Implied<'_, W, G> {
    fn evaluate(&mut self, w: &[W], d: &mut [W]) {
        let (space, h) = (self.generator.space(), W::from(self.time.h));
        let ((u, v), (dp, dq)) = (space.split(w), space.split_mut(d));
        outline!(W, {
            (self.generator).evaluate::<true, true>(self.at, ([u, v], [dp, dq]));
            if const { G::UNSCALED } {
                spans::each::<G::Shape, W, _>(
                    (dp.len(), (dp, dq)),
                    #[inline(always)]
                    move |(_, (dp, dq))| {
                        for i in 0..dp.len() {
                            (dp[i], dq[i]) = (-h * dp[i], h * dq[i]);
                        }
                    },
                );
            }
        });
    }

    fn place(&self, d: &[W], w: &mut [W]) {
        outline!(W, {
            for (block, share) in self.generator.space().blocks().into_iter().zip(self.shares) {
                let (z, carry) = (&self.z[block.clone()], &self.carry[block.clone()]);
                place::<G::Shape, W>(z, carry, share, &d[block.clone()], &mut w[block]);
            }
        });
    }

    fn step(&self, lane: usize) -> (Interval, f64) {
        (self.time, self.at.lambda.slot(lane, 0))
    }
}
