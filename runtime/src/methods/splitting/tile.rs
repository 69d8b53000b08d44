//! A kick and a drift on part of a large system, with T = ½ Σ wᵢpᵢ².

use crate::arithmetic::{Number, Real};
use crate::stepping::passes::add;
use crate::system::spans::Cut;

/// The vectors that a kick and a drift act on, or a part of them. `P` is a slice. Equal `weights` may be a single tile.
pub struct Tile<'a, P, T> {
    pub z: [P; 2],
    pub delta: [&'a mut [T]; 2],
    pub point: &'a mut [T],
    pub slope: &'a [T],
    pub weights: &'a [T],
}

/// The factors of a kick and of the drift after it.
#[derive(Clone, Copy)]
pub struct Factors<T> {
    pub kick: T,
    pub drift: T,
}

/// The numbers that a pass takes at once. It reads them all before it writes any, so the compiler can use
/// vectors with no test for overlap, which would cost a system of some tens of numbers a fifth of its time.
const RUN: usize = 4;

/// Calls a method of a `tile` for each whole run, and then for each number that is left. It gives Σ |Δq|.
macro_rules! in_runs {
    ($tile:ident.$run:ident($($argument:expr),*)) => {{
        let (n, mut sizes) = ($tile.point.len(), [T::Value::from(0.0); RUN]);
        let runs = if T::LANES == 1 { n / RUN } else { 0 };
        $tile.weights = &$tile.weights[..n];
        for i in 0..runs {
            $tile.$run::<RUN>(i, &mut sizes, $($argument),*);
        }
        // Seeing the last sums, the compiler would take the loop in vectors of two.
        let [a, b, c, d] = if T::LANES == 1 { std::hint::black_box(sizes) } else { sizes };
        let mut size = [(a + b) + (c + d)];
        for i in RUN * runs..n {
            $tile.$run::<1>(i, &mut size, $($argument),*);
        }
        size[0]
    }};
}

/// Run `i` of `N` numbers.
#[inline(always)]
fn run<T: Copy, const N: usize>(x: &[T], i: usize) -> [T; N] {
    x.as_chunks().0[i]
}

impl<T: Number> Tile<'_, &[T], T> {
    /// Kicks and drifts.
    #[inline(always)]
    pub fn push(&mut self, factors: Factors<T>) -> T::Value {
        in_runs!(self.push_run(factors))
    }

    #[inline(always)]
    fn push_run<const N: usize>(
        &mut self,
        i: usize,
        sizes: &mut [T::Value; N],
        factors: Factors<T>,
    ) {
        let z = [run::<T, N>(self.z[0], i), run(self.z[1], i)];
        let delta = [run(self.delta[0], i), run(self.delta[1], i)];
        self.kick_and_drift(
            (i, sizes),
            factors,
            z,
            delta,
            [run(self.slope, i), run(self.weights, i)],
        );
    }
}

impl<T: Number> Tile<'_, &mut [T], T> {
    /// Ends a step with the kick `last`, commits it, and kicks and drifts in the next.
    #[inline(always)]
    pub fn turn(&mut self, last: T, factors: Factors<T>) -> T::Value {
        in_runs!(self.turn_run(last, factors))
    }

    #[inline(always)]
    fn turn_run<const N: usize>(
        &mut self,
        i: usize,
        sizes: &mut [T::Value; N],
        last: T,
        factors: Factors<T>,
    ) {
        let [mut p, mut q] = [run::<T, N>(self.z[0], i), run(self.z[1], i)];
        let [mut dp, mut dq] = [run::<T, N>(self.delta[0], i), run(self.delta[1], i)];
        let [slope, weights] = [run::<T, N>(self.slope, i), run(self.weights, i)];
        for j in 0..N {
            (p[j], dp[j]) = add(p[j], last.mul_add(slope[j], dp[j]));
            (q[j], dq[j]) = add(q[j], dq[j]);
        }
        self.z[0].as_chunks_mut().0[i] = p;
        self.z[1].as_chunks_mut().0[i] = q;
        self.kick_and_drift((i, sizes), factors, [p, q], [dp, dq], [slope, weights]);
    }
}

impl<P, T: Number> Tile<'_, P, T> {
    /// Writes Δp + kick·V′, then Δq + drift·w·(p + Δp), and q + Δq, for run `i`. It adds |Δq| to the `sizes`.
    #[inline(always)]
    fn kick_and_drift<const N: usize>(
        &mut self,
        (i, sizes): (usize, &mut [T::Value; N]),
        Factors { kick, drift }: Factors<T>,
        [p, mut q]: [[T; N]; 2],
        [mut dp, mut dq]: [[T; N]; 2],
        [slope, w]: [[T; N]; 2],
    ) {
        for j in 0..N {
            dp[j] = kick.mul_add(slope[j], dp[j]);
            dq[j] = drift.mul_add(w[j] * (p[j] + dp[j]), dq[j]);
            q[j] += dq[j];
            sizes[j] += dq[j].part(0).abs();
        }
        self.delta[0].as_chunks_mut().0[i] = dp;
        self.delta[1].as_chunks_mut().0[i] = dq;
        self.point.as_chunks_mut().0[i] = q;
    }
}

impl<P: Cut, T: Number> Cut for Tile<'_, P, T> {
    #[inline(always)]
    fn cut(&mut self, length: usize) -> Self {
        Tile {
            weights: match self.weights.len() == self.point.len() {
                true => self.weights.cut(length),
                false => self.weights,
            },
            z: [self.z[0].cut(length), self.z[1].cut(length)],
            delta: [self.delta[0].cut(length), self.delta[1].cut(length)],
            point: self.point.cut(length),
            slope: self.slope.cut(length),
        }
    }
}
