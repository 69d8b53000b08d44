//! Gauss collocation for the variational equations δż = J δz + G δθ, where J = ∂f/∂z and G = ∂f/∂θ along an orbit:
//!
//! ```text
//! Lⱼ = h bⱼ (Jⱼ δZⱼ + Gⱼ δθ),   δZᵢ = δz + Σⱼ μᵢⱼ Lⱼ,   Δ = Σⱼ Lⱼ.
//! ```
//!
//! They are linear, so no iteration evaluates the force. A sweep takes the components in turn, each from the newest of the others.

use std::array::from_fn;
use std::sync::Arc;

use crate::arithmetic::{Number, ROW, Row};
use crate::coefficients::adaptive::STAGES;
use crate::coefficients::gauss;
use crate::safeguards::Fault;
use crate::solvers::{Implicit, Points, Sweep, Together, Work};
use crate::stepping::adaptive::most_iterations;
use crate::stepping::{Options, Stretch};
use crate::system::{Interval, Model, Space, System};

/// The stages by which a sweep is judged: one in the middle, and the last. What it lacks grows along the step.
const JUDGED: usize = 2;
/// The sums that are formed at once, which fill the registers.
const TILE: usize = 4;

/// J and G at the `S` stages of a step, from dual numbers `W` with a stage in each lane.
#[derive(Clone)]
pub struct Jacobian<W, const S: usize> {
    /// The system, and then the same with the slopes of its constants in each θ.
    models: Vec<Model<W>>,
    point: Vec<f64>,
    /// A row for each eight stages.
    z: Vec<W>,
    flow: Vec<W>,
    /// For each component of f, the h bⱼ ∂f/∂x that are not zero, with the place of x among z and then θ.
    rows: Vec<Vec<(usize, [f64; S])>>,
}

impl<W: Number, const S: usize> Jacobian<W, S> {
    /// That of a `system` that may have parameters for coordinates.
    pub fn new(system: &Arc<System>) -> Self {
        let (system, slopes) = system.unvaried();
        let (model, length) = (
            Model::new(&[Arc::clone(system)]),
            system.space().dimension(),
        );
        let varied = slopes.iter().map(|slopes| model.with_slopes(slopes));
        Jacobian {
            models: [model.clone()].into_iter().chain(varied).collect(),
            point: vec![0.0; length],
            z: vec![0.0.into(); S / ROW * length],
            flow: vec![0.0.into(); S / ROW * length],
            rows: vec![Vec::new(); length],
        }
    }

    /// Takes it along the step `time`, whose `orbit` writes the point at each share of it.
    #[inline(always)]
    pub fn evaluate(&mut self, time: Interval, orbit: &dyn Fn(f64, &mut [f64])) {
        let (gauss::Tableau { b, nodes, .. }, space) = (gauss::tableau(S), self.models[0].space());
        let (length, weights): (_, [f64; S]) = (space.dimension(), from_fn(|j| time.h * b[j]));
        for (j, &c) in nodes.iter().enumerate() {
            orbit(c, &mut self.point);
            for (z, &x) in self.z[j / ROW * length..].iter_mut().zip(&self.point) {
                z.set_slot(j % ROW, 0, x);
            }
        }
        self.rows.iter_mut().for_each(Vec::clear);
        for input in 0..length + self.models.len() - 1 {
            // A number of z gets the slope 1, and a parameter has its own model.
            let field = self.models[(input + 1).saturating_sub(length)].field();
            for (pack, z) in self.z.chunks_exact_mut(length).enumerate() {
                for (k, z) in z.iter_mut().enumerate() {
                    (0..ROW).for_each(|lane| z.set_slot(lane, 1, f64::from(k == input)));
                }
                let t = W::load(&nodes[pack * ROW..]).mul_add(time.h.into(), time.t.into());
                let flow = space.split_mut(&mut self.flow[pack * length..]);
                field.flow(&[[t; 2]], space.split(z).into(), flow.into());
            }
            for (i, row) in self.rows.iter_mut().enumerate() {
                let mut entry = weights;
                for (pack, entry) in entry.as_chunks_mut::<ROW>().0.iter_mut().enumerate() {
                    *entry =
                        Row::of(W::Value::load(entry) * self.flow[pack * length + i].part(1)).0;
                }
                if entry.iter().fold(false, |any, &x| any | (x != 0.0)) {
                    row.push((input, entry));
                }
            }
        }
    }
}

/// A matrix over the stages that keeps apart what is even and what is odd about the middle of the step. It takes the sums of mirrored
/// stages to the first half of its product, and their differences to the second.
#[derive(Clone)]
struct Mirrored<const S: usize>([[f64; S]; S]);

impl<const S: usize> Mirrored<S> {
    fn new(entry: impl Fn(usize, usize) -> f64) -> Self {
        let sign = |i: usize| if i < S / 2 { 1.0 } else { -1.0 };
        Mirrored(from_fn(|i| {
            from_fn(|j| 0.5 * (entry(i, j) + sign(i) * entry(i, S - 1 - j)))
        }))
    }

    /// The product, and the sum over `x`.
    #[inline(always)]
    fn apply<V: Number>(&self, x: &[V; S]) -> ([V; S], V) {
        let (mut parts, mut total, mut product) = (*x, V::from(-0.0), *x);
        for j in 0..S / 2 {
            (parts[j], parts[S / 2 + j]) = (x[j] + x[S - 1 - j], x[j] - x[S - 1 - j]);
            total += parts[j];
        }
        for (tile, sums) in product.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
            let (half, mut own) = (TILE * tile / (S / 2) * (S / 2), [V::from(-0.0); TILE]);
            for j in 0..S / 2 {
                for (k, sum) in own.iter_mut().enumerate() {
                    *sum = parts[half + j].mul_add(self.0[TILE * tile + k][j].into(), *sum);
                }
            }
            *sums = own;
        }
        (product, total)
    }
}

/// A step with `S` stages, for a tangent vector in each lane of `V`.
#[derive(Clone)]
pub struct LinearStep<V: Number, const S: usize> {
    space: Space,
    /// μ − ½, and the σ of the Legendre series.
    nu: Mirrored<S>,
    sigma: Mirrored<S>,
    solver: Implicit<V>,
    /// For each component the Lⱼ: a guess before a solve, and the solution after it.
    increments: Vec<[V; S]>,
    /// The Legendre series of h·δż, from [`transform`](Self::transform).
    pub series: Vec<[V; S]>,
    /// Δ.
    pub rises: Vec<V>,
    /// For each component the δZᵢ, and then δθ.
    stages: Vec<[V; S]>,
    /// The [`JUDGED`] δZᵢ before and after a sweep, as the solver lays them out.
    points: [Vec<V>; 2],
}

struct Equations<'a, V, const S: usize> {
    rows: &'a [Vec<(usize, [f64; S])>],
    nu: &'a Mirrored<S>,
    z: &'a [V],
    n: usize,
    increments: &'a mut [[V; S]],
    rises: &'a mut [V],
    stages: &'a mut [[V; S]],
}

impl<V: Number, const S: usize> Equations<'_, V, S> {
    /// δZᵢ = δz + Δ/2 + Σⱼ (μᵢⱼ − ½) Lⱼ, for component `k`. The sums of the Lⱼ give its odd part, and their differences the even.
    #[inline(always)]
    fn place(&mut self, k: usize) {
        let ((parts, rise), stages) = (self.nu.apply(&self.increments[k]), &mut self.stages[k]);
        let middle = rise.mul_add(0.5.into(), self.z[k]);
        for i in 0..S / 2 {
            let (odd, even) = (parts[i], middle + parts[S / 2 + i]);
            (stages[i], stages[S - 1 - i]) = (even + odd, even - odd);
        }
        self.rises[k] = rise;
    }
}

impl<V: Number, const S: usize> Sweep<V> for Equations<'_, V, S> {
    const IS_SHORT: bool = false;

    /// It goes on from its own δZᵢ, which are the same.
    #[inline(always)]
    fn gather(&mut self, _: &[V]) {
        for (k, row) in self.rows.iter().enumerate() {
            let mut sums = [V::from(0.0); S];
            for (input, entry) in row {
                for (j, &stage) in self.stages[*input].iter().enumerate() {
                    sums[j] = stage.mul_add(entry[j].into(), sums[j]);
                }
            }
            self.increments[k] = sums;
            self.place(k);
        }
    }

    #[inline(always)]
    fn follow(&mut self, next: &mut [V]) {
        for (next, stages) in next
            .chunks_exact_mut(JUDGED * self.n)
            .zip(self.stages.chunks(self.n))
        {
            for (i, stages) in stages.iter().enumerate() {
                (next[i], next[self.n + i]) = (stages[S / 2], stages[S - 1]);
            }
        }
    }

    #[inline(always)]
    fn increments(&mut self) -> &mut [V] {
        self.rises
    }
}

impl<V: Number<Item = V>, const S: usize> LinearStep<V, S> {
    /// Its solves end at this `tolerance`.
    pub fn new(space: Space, options: Options, tolerance: f64) -> Self {
        let (gauss::Tableau { mu, spectrum, .. }, zero) = (gauss::tableau(S), V::from(0.0));
        let solver = Implicit::new(most_iterations(options), tolerance);
        LinearStep {
            space,
            nu: Mirrored::new(|i, j| mu[i % (S / 2) * S + j] - 0.5),
            sigma: Mirrored::new(|i, j| spectrum[(i % (S / 2) * 2 + i / (S / 2)) * S + j]),
            solver: solver.with_mixed_units(space.has_mixed_units()),
            increments: vec![[zero; S]; space.dimension()],
            series: vec![[zero; S]; space.dimension()],
            rises: vec![zero; space.dimension()],
            stages: vec![[zero; S]; space.dimension()],
            points: [(); 2].map(|()| vec![zero; JUDGED * space.dimension()]),
        }
    }

    /// aₖ = Σⱼ σₖⱼ Lⱼ.
    #[inline(always)]
    pub fn transform(&mut self) {
        for (series, increments) in self.series.iter_mut().zip(&self.increments) {
            let parts = self.sigma.apply(increments).0;
            for k in 0..S / 2 {
                (series[2 * k], series[2 * k + 1]) = (parts[k], parts[S / 2 + k]);
            }
        }
    }

    /// Lⱼ = r bⱼ Σₖ aₖPₖ(x + r cⱼ), for a stretch of the step with this `series`. Without one, it is the last step's.
    #[inline(always)]
    pub fn guess(&mut self, series: Option<&[[V; STAGES]]>, Stretch { from, ratio }: Stretch) {
        let gauss::Tableau { b, nodes, .. } = gauss::tableau(S);
        let u: [f64; S] = from_fn(|j| 2.0 * (from + ratio * nodes[j]) - 1.0);
        // (k + 1)Pₖ₊₁ = (2k + 1)uPₖ − kPₖ₋₁.
        let mut weights: [[f64; S]; STAGES] = [from_fn(|j| ratio * b[j]); STAGES];
        for k in 0..STAGES - 1 {
            let share = k as f64 / (k + 1) as f64;
            for j in 0..S {
                weights[k + 1][j] =
                    (1.0 + share) * u[j] * weights[k][j] - share * weights[k.saturating_sub(1)][j];
            }
        }
        for (i, increments) in self.increments.iter_mut().enumerate() {
            let terms = series.map_or(&self.series[i][..STAGES], |series| &series[i]);
            for (tile, increments) in increments.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
                let mut sums = [V::from(0.0); TILE];
                for (a, weights) in terms.iter().zip(&weights) {
                    for (j, sum) in sums.iter_mut().enumerate() {
                        *sum = a.mul_add(weights[TILE * tile + j].into(), *sum);
                    }
                }
                *increments = sums;
            }
        }
    }

    /// For a step that has nothing to do with the last.
    pub fn forget(&mut self) {
        self.increments.as_flattened_mut().fill(V::zeroed());
    }

    /// Iterates from the guess, for the vectors `z` and `thetas`. One that fails gets NaN for its Δ, and the fault comes back.
    #[inline(always)]
    pub fn solve<W>(
        &mut self,
        jacobian: &Jacobian<W, S>,
        [z, thetas]: [&[V]; 2],
        mut work: Work,
    ) -> Option<Fault> {
        self.stages.truncate(z.len());
        for &theta in thetas {
            self.stages.push([theta; S]);
        }
        let (n, [points, next]) = (self.space.width(), &mut self.points);
        let mut equations = Equations {
            rows: &jacobian.rows,
            nu: &self.nu,
            z,
            n,
            increments: &mut self.increments,
            rises: &mut self.rises,
            stages: &mut self.stages,
        };
        for k in 0..z.len() {
            equations.place(k);
        }
        equations.follow(points);
        let layout = Points::<V, Together> {
            start: z,
            width: n,
            packs: JUDGED,
            stages: S,
        };
        (self.solver).fixed_point(&mut equations, layout, [points, next], &mut work);
        work.fault
    }
}
