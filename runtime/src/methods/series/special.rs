//! The series at special points, as a limit.

use super::Recurrence;
use crate::arithmetic::limit::{limit, mend, spoilt};
use crate::arithmetic::{Dual, EXACT_TERMS, Exact, Number};
use crate::methods::generating::{Arguments, Blocks};
use crate::system::special::either_side;
use crate::system::{Recording, Time};

/// The terms of an expansion beyond those that the series loses.
const SPARE_TERMS: usize = 6;

/// The limit of `formula` towards `w`, for a series of order `r`.
fn exact_limit(
    formula: &dyn Fn(&[Exact]) -> Vec<Exact>,
    w: &[Dual<f64>],
    r: usize,
) -> Vec<Dual<f64>> {
    let unwrapped = |w: &[_]| {
        let w: Vec<Exact> = w.iter().copied().map(Exact).collect();
        formula(&w).into_iter().map(|x| x.0).collect()
    };
    limit(&unwrapped, w, (r + SPARE_TERMS) as f64)
}

impl Recording {
    /// Replaces what is not finite in D, the increment of order `r`, by its limit.
    #[inline(always)]
    pub fn mend<T: Number>(&self, r: usize, at: Arguments<T>, (w, [dp, dq]): Blocks<T>) {
        if T::bits(spoilt(dp) | spoilt(dq)) != 0 {
            let at = Arguments {
                lambda: at.lambda.plain(),
                h: at.h,
                t: at.t.map(|t| t.plain()),
            };
            let mut d = [&*dp, dq].concat();
            mend(&w.concat(), &mut d, &|_, w| self.limit(r, at, w));
            (dp.iter_mut().chain(dq).zip(d)).for_each(|(own, limit)| *own = limit);
        }
    }

    fn limit(&self, r: usize, at: Arguments<f64>, w: &[Dual<f64>]) -> Vec<Dual<f64>> {
        let [now, side] = at.t;
        either_side(Time { now, side }, &|t| {
            let increment = |w: &[Exact]| {
                let mut d = w.to_vec();
                let blocks = (
                    self.space.split(w).into(),
                    self.space.split_mut(&mut d).into(),
                );
                let mut series = Recurrence::<Exact>::new(self.clone(), r, at.lambda);
                series.sum((at.h, t.map(Exact::from)), blocks);
                d
            };
            exact_limit(&increment, w, r)
        })
    }

    /// Σⱼ bⱼ Fⱼ,ᵢ₋₁ at `w`, for all recorded outputs.
    pub fn coefficient(&self, i: usize, lambda: f64, w: &[f64]) -> Vec<f64> {
        let mut d = self.last::<f64>(i, lambda, w);
        if self.structure.special_points && i + SPARE_TERMS <= EXACT_TERMS {
            let formula = |w: &[Exact]| self.last(i, lambda, w);
            mend(w, &mut d, &|_, w| exact_limit(&formula, w, i));
        }
        d
    }

    fn last<T: Number<Item = T>>(&self, i: usize, lambda: f64, w: &[T]) -> Vec<T> {
        let (at, w) = ((1.0, T::from(0.0).into()), self.space.split(w).into());
        let mut series = Recurrence::<T>::new(self.clone(), i, lambda);
        series.expand(at, w);
        Vec::from_iter((0..self.tape.outputs.len()).map(|k| series.total::<false>(k, i - 1..i)))
    }
}
