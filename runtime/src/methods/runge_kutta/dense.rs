//! The polynomials from which adaptive runs in lanes read their samples.
//!
//! A step's own polynomial has only half its order between the ends. Each sweep of Picard's iteration on the
//! stages and the nodes between them adds an order, or two in the Nyström form. The last gives the Legendre series hf = Σ aₖPₖ(2x − 1),
//! and with its integrals Iₖ(x) = ∫Pₖ and Jₖ(x) = ∫Iₖ from 0,
//!
//! ```text
//! z(x) = z + Σₖ aₖIₖ(x),   or in the Nyström form   q(x) = q + hM(xp + Σₖ aₖJₖ(x)).
//! ```

use super::solve::RungeKutta;
use crate::arithmetic::{Number, Row, blend};
use crate::coefficients::adaptive::STAGES;
use crate::coefficients::dense::{self as tables, Basis, MIRRORED, NODES, legendre};
use crate::system::Model;

/// Sweeps go on until the error is estimated below this share of p and of q, or below a tolerance that is given.
const ACCURACY: f64 = 1e-11;
/// The second sweep would change the series by about these multiples of |a₇|(ωh)² in the Nyström form, and of |a₈|ωh in
/// the other.
const SECOND_CHANGE: [f64; 2] = [1.0 / 500.0, 1.0 / 8.0];
/// A change of the series is this many times what it does to their integrals.
const SMOOTHING: f64 = 16.0;
const MOST_SWEEPS: usize = 8;

pub struct DenseOutput<W> {
    tables: &'static tables::DenseTables,
    tolerance: f64,
    is_nystrom: bool,
    /// The blocks that a solve keeps.
    kept: usize,
    /// Room for the points at the nodes and the flow there, node after node, and for their times.
    rows: [Vec<W>; 2],
    times: [[W; 2]; NODES],
    /// The aₖ, component after component.
    series: Vec<[W; NODES]>,
    /// The same for the points at the nodes, and for hf there.
    points: Vec<[W; NODES]>,
    slopes: Vec<[W; NODES]>,
    /// The Pₖ, the Iₖ and the Jₖ.
    basis: Box<Basis<W>>,
}

/// Calls `emit(i, Σⱼ mᵢⱼ xⱼ)` for each i, where `m` goes column by column.
#[inline(always)]
fn product<W: Number, const I: usize, const J: usize>(
    m: &[[f64; I]; J],
    x: &[W],
    mut emit: impl FnMut(usize, W),
) {
    /// So many sums at a time fit in registers.
    const TILE: usize = 4;
    for tile in 0..I.div_ceil(TILE) {
        let mut sums = [W::from(-0.0); TILE];
        for j in 0..J {
            for i in 0..TILE {
                sums[i] = x[j].mul_add(m[j][(tile * TILE + i).min(I - 1)].into(), sums[i]);
            }
        }
        for (i, sum) in sums.into_iter().enumerate() {
            if tile * TILE + i < I {
                emit(tile * TILE + i, sum);
            }
        }
    }
}

/// The Legendre series `a` of a function with these `values` at the nodes.
#[inline(always)]
fn spectrum<W: Number>(tables: &tables::DenseTables, values: &[W; NODES], a: &mut [W; NODES]) {
    let [mut sums, mut differences] = [[W::from(0.0); STAGES]; 2];
    for (j, [left, right]) in MIRRORED.into_iter().enumerate() {
        (sums[j], differences[j]) = (values[left] + values[right], values[left] - values[right]);
    }
    product(
        &tables.even,
        &sums,
        #[inline(always)]
        |k, sum| a[2 * k] = sum,
    );
    product(
        &tables.odd,
        &differences,
        #[inline(always)]
        |k, sum| a[2 * k + 1] = sum,
    );
}

impl<W: Number> DenseOutput<W> {
    pub fn new(method: &RungeKutta<W>, tolerance: f64) -> Self {
        let space = method.model.space();
        let [series, points, slopes] =
            [(); 3].map(|()| vec![[W::from(0.0); NODES]; space.length()]);
        DenseOutput {
            tables: tables::dense(method.is_nystrom),
            is_nystrom: method.is_nystrom,
            kept: method.kept(),
            rows: [(); 2].map(|()| vec![W::from(0.0); NODES * space.length()]),
            times: [[W::from(0.0); 2]; NODES],
            tolerance: tolerance.max(ACCURACY),
            series,
            points,
            slopes,
            basis: Box::new([[W::from(0.0); NODES + 2]; 3]),
        }
    }

    /// Becomes the polynomial of the step from `z` that `method` has just solved, in the lanes where it is `wanted`.
    #[inline(always)]
    pub fn fit(&mut self, method: &RungeKutta<W>, step: [W; 2], z: &[W], mut wanted: W::Mask) {
        let (n, kept) = (method.model.n(), self.kept);
        let increments = &method.vectors.increments[..kept * STAGES * n];
        for (k, (points, slopes)) in
            (self.points.iter_mut().zip(&mut self.slopes).take(kept * n)).enumerate()
        {
            let mut own = [W::from(0.0); STAGES];
            for j in 0..STAGES {
                own[j] = increments[(k / n * STAGES + j) * n + k % n];
                slopes[j] = own[j] * self.tables.unweighted[j].into();
            }
            product(
                &self.tables.from_stages,
                &own,
                #[inline(always)]
                |i, sum| points[STAGES + i] = sum,
            );
        }
        let mut last = W::from(0.0);
        for sweep in 0..MOST_SWEEPS {
            // On the step's own polynomial, hf at the stages is known.
            self.evaluate(&method.model, step, z, if sweep == 0 { STAGES } else { 0 });
            let [change, mut next] = self.transform(z, n, (sweep > 0).then_some(wanted));
            if sweep > 0 {
                next = change * change / last;
                wanted = wanted & next.lt(change);
            }
            (wanted, last) = (
                wanted & W::from(SMOOTHING * self.tolerance).lt(next),
                change,
            );
            if W::bits(wanted) == 0 {
                return;
            }
            for (points, slopes) in self.points.iter_mut().zip(&self.slopes[..kept * n]) {
                product(
                    &self.tables.from_nodes,
                    slopes,
                    #[inline(always)]
                    |i, sum| points[i] = sum,
                );
            }
        }
    }

    /// Makes the series of the slopes, in all lanes or in those that are `renewed`. Returns the largest share of a block
    /// of `z` by which they have changed, and for a first sweep also that which is expected of the second.
    #[inline(always)]
    fn transform(&mut self, z: &[W], n: usize, renewed: Option<W::Mask>) -> [W; 2] {
        let mut largest = [W::from(0.0); 2];
        for block in 0..self.kept {
            let [mut change, mut size, mut bend, mut last] = [W::from(0.0); 4];
            for i in (0..n).map(|i| block * n + i) {
                let (a, slopes) = (&mut self.series[i], &self.slopes[i]);
                if let Some(renewed) = renewed {
                    let old = *a;
                    spectrum(self.tables, slopes, a);
                    for k in 0..NODES {
                        change += (a[k] - old[k]).abs();
                        a[k] = blend(renewed, a[k], old[k]);
                    }
                } else {
                    spectrum(self.tables, slopes, a);
                    change += a[STAGES].abs() + a[STAGES + 1].abs();
                }
                // In an oscillation a₁ is (ωh)²z/2, and a₂ is (ωh)²a₀/12.
                bend += a[1].abs() * 2.0.into() + a[2].abs() * 12.0.into();
                size += z[i].abs() + a[0].abs() + a[1].abs();
                last += a[STAGES - 1].abs();
            }
            let weight = W::from(1.0) / size;
            let second = match self.is_nystrom {
                true => (last + change) * (bend * weight) * SECOND_CHANGE[0].into(),
                false => change * (bend * weight).sqrt() * SECOND_CHANGE[1].into(),
            };
            for (largest, change) in largest.iter_mut().zip([change, second]) {
                *largest = W::select(largest.lt(change * weight), change * weight, *largest);
            }
        }
        largest
    }

    /// hf at the nodes from the `first` on. `points` has their distances from `z`, or in the Nyström form the sums Σⱼ ηᵢⱼLⱼ.
    #[inline(always)]
    fn evaluate(&mut self, model: &Model<W>, [t, h]: [W; 2], z: &[W], first: usize) {
        let (n, m, rows) = (model.n(), model.space().momenta(), NODES - first);
        let ([points, flow], times) = (&mut self.rows, &mut self.times[..rows]);
        let ((p, q), (force, velocity)) = (
            points[..rows * (m + n)].split_at_mut(rows * m),
            flow[..rows * (m + n)].split_at_mut(rows * m),
        );
        for (row, &c) in self.tables.nodes[first..].iter().enumerate() {
            let (node, c) = (first + row, W::from(c));
            times[row] = [h.mul_add(c, t); 2];
            for i in 0..m {
                let own = self.points[i][node];
                p[row * m + i] = if self.is_nystrom {
                    c.mul_add(z[i], own)
                } else {
                    z[i] + own
                };
            }
            for i in 0..n * usize::from(!self.is_nystrom) {
                q[row * n + i] = z[m + i] + self.points[m + i][node];
            }
        }
        if self.is_nystrom {
            model.field().velocity(rows, p, velocity);
            for row in 0..rows {
                for i in 0..n {
                    q[row * n + i] = h.mul_add(velocity[row * n + i], z[n + i]);
                }
            }
            model.field().slope(times, q, force);
        } else {
            model.field().flow(times, [p, q], [force, velocity]);
        }
        for row in 0..rows {
            for i in 0..m {
                self.slopes[i][first + row] =
                    force[row * m + i] * if self.is_nystrom { -h } else { h };
            }
            for i in 0..n * usize::from(!self.is_nystrom) {
                self.slopes[m + i][first + row] = h * velocity[row * n + i];
            }
        }
    }

    /// z(`x`) in the step of size `h` from `z` + `carry`.
    #[inline(always)]
    pub fn at(
        &mut self,
        model: &Model<W>,
        [z, carry]: [&[W]; 2],
        [x, h]: [W; 2],
        point: &mut [Row],
    ) {
        legendre(x, &mut self.basis);
        let (n, [_, once, twice]) = (model.n(), &*self.basis);
        let kept = self.kept * n;
        for i in 0..kept {
            point[i] = Row::of(z[i] + self.sum(i, once, carry[i]));
        }
        if self.is_nystrom {
            for i in 0..n {
                self.rows[0][i] = x.mul_add(z[i], self.sum(i, twice, x * carry[i]));
            }
            let [momentum, velocity] = &mut self.rows;
            model
                .field()
                .velocity(1, &momentum[..n], &mut velocity[..n]);
            for i in 0..n {
                point[n + i] = Row::of(z[n + i] + h.mul_add(velocity[i], carry[n + i]));
            }
        }
    }

    /// `first` + Σₖ aₖfₖ in component `i`, from the small terms up.
    #[inline(always)]
    fn sum(&self, i: usize, f: &[W; NODES + 2], first: W) -> W {
        let (a, mut sums) = (&self.series[i], [first, W::from(-0.0), W::from(-0.0)]);
        for k in (0..NODES).rev() {
            sums[k % 3] = a[k].mul_add(f[k], sums[k % 3]);
        }
        sums[0] + (sums[1] + sums[2])
    }
}
