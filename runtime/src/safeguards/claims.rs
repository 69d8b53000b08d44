//! What a system claims of itself, and the macro cannot prove. It is tested at the start of a run, and stated derivatives
//! along it too.

use nalgebra::DMatrix;

use super::bracket;
use crate::arithmetic::{Checked, Doubt, Dual};
use crate::error::Error;
use crate::system::{Coordinates, Hamiltonian, Model, State};

/// A pivot below this is rounding, in a matrix whose rows have entries of the size of 1.
const LEAST_PIVOT: f64 = 1e-13;

impl<H: Hamiltonian> Model<H> {
    /// Refuses a stated derivative that is not its function's slope at `state`, and a mass matrix that is singular there or
    /// a B that is no Poisson structure.
    pub fn check_claims(&self, time: f64, state: &State<H::Coordinates>) -> Result<(), Error> {
        self.check_stated(time, state.blocks().into())?;
        if const { H::HAS_LAGRANGIAN } && is_singular(self.mass_matrix(time, state.q.as_flat())) {
            let reason = format!(
                "the mass matrix ∂²L/∂v² is singular at q = {:?}, so p does not determine the velocities; start elsewhere, take coordinates that are regular there, or give each a kinetic term",
                state.q.as_flat()
            );
            return Err(Error::Singularity { time, reason });
        }
        if const { !H::HAS_EXACT_BRACKET } {
            let (c, t) = (&self.constants, Dual::from(time));
            let product =
                |z: &[_], v: &[_], out: &mut [_]| self.system.bracket_product(c, t, z, v, out);
            bracket::check(&product, state.q.as_flat())
                .map_err(|reason| Error::NotPoisson { time, reason })?;
        }
        Ok(())
    }

    /// Refuses a stated derivative that is not its function's slope at this point.
    #[inline]
    pub fn check_stated(&self, time: f64, [p, q]: [&[f64]; 2]) -> Result<(), Error> {
        if const { !H::HAS_STATED } {
            return Ok(());
        }
        let [p, q] = [p, q].map(|x| Vec::from_iter(x.iter().map(|&x| Checked::from(x))));
        let (system, c, t) = (&self.system, &self.constants, Checked::from(time));
        let mut values = vec![system.value(c, t, &p, &q)];
        values.extend((0..H::INVARIANTS.len()).map(|index| system.invariant(index, c, t, &p, &q)));
        system.constraint_values(c, &q, |_, _, g| values.push(g));
        if const { H::STRUCTURE.poisson } {
            let mut product = q.clone();
            system.bracket_product(c, t, &q, &q, &mut product);
            values.extend(product);
        }
        let doubt = values.iter().find_map(|x| x.doubt);
        doubt.map_or(Ok(()), |doubt| Err(wrong_derivative(doubt)))
    }

    fn mass_matrix(&self, time: f64, q: &[f64]) -> DMatrix<f64> {
        let (n, q) = (
            q.len(),
            Vec::from_iter(q.iter().map(|&q| Dual::<f64>::from(q))),
        );
        let columns = (0..n).flat_map(|j| {
            let (mut v, mut p) = (vec![Dual::from(0.0); n], q.clone());
            v[j].slope = 1.0;
            self.system
                .momenta(&self.constants, time.into(), &v, &q, &mut p);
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
