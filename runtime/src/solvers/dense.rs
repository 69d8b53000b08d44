//! LU factorisation of I − B in storage that is reused. nalgebra's own allocates on every call.

use nalgebra::{DMatrix, DVectorViewMut};

/// The product `out` = B·`v`, called as `product(v, out)`.
pub type Product<'a> = dyn FnMut(&[f64], &mut [f64]) + 'a;

#[derive(Clone)]
pub struct DenseLu {
    lu: DMatrix<f64>,
    pivots: Vec<usize>,
}

impl DenseLu {
    pub fn new(size: usize) -> DenseLu {
        DenseLu {
            lu: DMatrix::zeros(size, size),
            pivots: vec![0; size],
        }
    }

    /// Forms I − B column by column and factorises it, with partial pivoting.
    pub fn factorise(&mut self, product: &mut Product<'_>, unit: &mut [f64]) {
        let size = self.pivots.len();
        unit.fill(0.0);
        for (j, column) in self.lu.as_mut_slice().chunks_exact_mut(size).enumerate() {
            unit[j] = -1.0;
            product(unit, column);
            unit[j] = 0.0;
            column[j] += 1.0;
        }
        for k in 0..size {
            self.pivots[k] = k + self.lu.column(k).rows_range(k..).iamax();
            self.lu.swap_rows(k, self.pivots[k]);
            let (left, right) = self.lu.as_mut_slice().split_at_mut((k + 1) * size);
            let (pivot, below) = left[k * size + k..].split_at_mut(1);
            below.iter_mut().for_each(|x| *x /= pivot[0]);
            for column in right.chunks_exact_mut(size) {
                let factor = column[k];
                for (x, l) in column[k + 1..].iter_mut().zip(&*below) {
                    *x -= factor * l;
                }
            }
        }
    }

    /// Replaces `x` by (I − B)⁻¹·`x`, or by NaN if the matrix is singular.
    pub fn solve(&self, x: &mut [f64]) {
        for (k, &pivot) in self.pivots.iter().enumerate() {
            x.swap(k, pivot);
        }
        let mut x = DVectorViewMut::from_slice(x, self.pivots.len());
        if !(self.lu.solve_lower_triangular_with_diag_mut(&mut x, 1.0)
            && self.lu.solve_upper_triangular_mut(&mut x))
        {
            x.fill(f64::NAN);
        }
    }
}
