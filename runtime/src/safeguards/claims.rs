//! What a system claims of itself, and the macro cannot prove. It is tested at the start of a run, and stated derivatives
//! along it too.

use nalgebra::DMatrix;

use super::bracket;
use crate::arithmetic::{Checked, Doubt, Dual};
use crate::error::Error;
use crate::system::{Job, Point, System};

/// A pivot below this is rounding, in a matrix whose rows have entries of the size of 1.
const LEAST_PIVOT: f64 = 1e-13;

impl System {
    /// Refuses a stated derivative that is not its function's slope at `state`, and a mass matrix that is singular there or
    /// a B that is no Poisson structure.
    pub fn check_claims(&self, time: f64, state: Point<'_>) -> Result<(), Error> {
        self.check_stated(time, state.blocks())?;
        if self.facts.has_lagrangian && is_singular(self.mass_matrix(time, state.q)) {
            let reason = format!(
                "the mass matrix ∂²L/∂v² is singular at q = {:?}, so p does not determine the velocities; start elsewhere, take coordinates that are regular there, or give each a kinetic term",
                state.q
            );
            return Err(Error::Singularity { time, reason });
        }
        if !self.facts.has_exact_bracket {
            let t = Dual::from(time);
            let product = |z: &[_], v: &[_], out: &mut [_]| self.bracket_product(t, z, v, out);
            bracket::check(&product, state.q)
                .map_err(|reason| Error::NotPoisson { time, reason })?;
        }
        Ok(())
    }

    /// Refuses a stated derivative that is not its function's slope at this point.
    pub fn check_stated(&self, time: f64, (p, q): (&[f64], &[f64])) -> Result<(), Error> {
        if !self.facts.has_stated {
            return Ok(());
        }
        let [p, q] = [p, q].map(|x| Vec::from_iter(x.iter().map(|&x| Checked::from(x))));
        let t = Checked::from(time);
        let invariants = (0..self.facts.invariants.len()).map(Job::Invariant);
        let jobs = [Job::Value].into_iter().chain(invariants);
        let mut values = Vec::from_iter(jobs.map(|job| self.value_in(job, t, (&p, &q))));
        self.constraint_entries(Job::ConstraintValues, &q, &mut |_, _, g| values.push(g));
        let mut rates = vec![t; self.structure().integrals];
        self.rates_in(t.into(), [&p, &q], &mut rates);
        values.extend(rates);
        if self.structure().forced || self.structure().plain_flow {
            values.extend(self.gradient_in(t.into(), &[&p[..], &q].concat()));
        } else if self.structure().poisson {
            let mut product = q.clone();
            self.bracket_product(t, &q, &q, &mut product);
            values.extend(product);
        }
        let doubt = values.iter().find_map(|x| x.doubt);
        doubt.map_or(Ok(()), |doubt| Err(wrong_derivative(doubt)))
    }

    fn mass_matrix(&self, time: f64, q: &[f64]) -> DMatrix<f64> {
        let n = q.len();
        let q = Vec::from_iter(q.iter().map(|&q| Dual::<f64>::from(q)));
        let columns = (0..n).flat_map(|j| {
            let (mut v, mut p) = (vec![Dual::from(0.0); n], q.clone());
            v[j].slope = 1.0;
            let t = Dual::from(time).into();
            self.eval(Job::Momenta, t, [&v, &q], [&mut p, &mut []], &mut |_| ());
            p.into_iter().map(|p| p.slope)
        });
        DMatrix::from_iterator(n, n, columns)
    }
}

/// Whether a symmetric matrix is singular to rounding, in whatever units its rows are. One that is not finite is left to the
/// test of H.
fn is_singular(mut matrix: DMatrix<f64>) -> bool {
    if !matrix.iter().all(|x| x.is_finite()) {
        return false;
    }
    for i in 0..matrix.nrows() {
        let size = if matrix[(i, i)] == 0.0 {
            matrix.row(i).amax()
        } else {
            matrix[(i, i)].abs().sqrt()
        };
        if size == 0.0 {
            return true;
        }
        matrix.row_mut(i).unscale_mut(size);
        matrix.column_mut(i).unscale_mut(size);
    }
    matrix.lu().u().diagonal().amin() < LEAST_PIVOT
}

fn wrong_derivative(Doubt { name, at, slopes }: Doubt) -> Error {
    let [stated, measured] = slopes;
    let remedy = format!(
        "just beyond {at:?}, the values of `{name}` have the slope {measured:.4e}: correct the function that has `#[derivative(of = {name})]`"
    );
    Error::argument("a stated derivative", format_args!("{stated:.4e}"), &remedy)
}
