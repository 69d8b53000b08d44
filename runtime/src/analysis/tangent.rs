//! Tangent maps.

use nalgebra::DMatrix;

use super::variation::Variation;
use crate::driver::Integrator;
use crate::error::Error;
use crate::limits::check_size;
use crate::schemes::Scheme;
use crate::system::Hamiltonian;

impl Variation {
    /// The tangent map from the origin to `end`.
    fn map(&mut self, end: f64) -> Result<DMatrix<f64>, Error> {
        let size = self.gauge.units.len();
        let remedy =
            "take `lyapunov_exponents` or `megno`, which carry a few vectors, or a smaller system";
        check_size("the size of the tangent map", [size, size], remedy)?;
        let mut map = DMatrix::identity(size, size);
        self.carry(&mut map, end, u64::MAX)?;
        Ok(map)
    }

    /// The same over `period`. A late origin rounds the end, and δż = J H″ δz makes up for that.
    fn map_over(&mut self, period: f64) -> Result<DMatrix<f64>, Error> {
        let end = self.origin + period;
        let (mut map, rest) = (self.map(end)?, period - (end - self.origin));
        let (z, space) = (self.state(), self.physical.space());
        let mut product = z.clone();
        for column in map
            .as_mut_slice()
            .chunks_exact_mut(z.len())
            .filter(|_| rest != 0.0)
        {
            self.physical.hessian_product(end, &z, column, &mut product);
            space.turn(&mut product);
            (column.iter_mut().zip(&product)).for_each(|(x, rate)| *x += rest * rate);
        }
        Ok(map)
    }
}

impl<H: Hamiltonian, S: Scheme> Integrator<H, S> {
    /// ∂(P, Q)/∂(p, q) of the steps from the present state to `time`. The run does not move.
    ///
    /// Rows and columns run over all the numbers of p and then of q, or of z. For [`Equip`](crate::Equip) it
    /// includes the change of λ with the state. With variable steps it compares orbits at equal
    /// physical time, and is symplectic to the accuracy of the scheme.
    ///
    /// # Errors
    /// If a step fails, the map overflows, or it would have over 32,768 rows.
    pub fn tangent_map(&self, time: f64) -> Result<DMatrix<f64>, Error> {
        self.variation(self.run.system.space().length())?.map(time)
    }

    /// The monodromy matrix of the periodic orbit through the present state: the tangent map over
    /// one `period`. The orbit is stable if its eigenvalues lie on the unit circle.
    ///
    /// # Errors
    /// As for [`tangent_map`](Self::tangent_map).
    pub fn monodromy(&self, period: f64) -> Result<DMatrix<f64>, Error> {
        self.variation(self.run.system.space().length())?
            .map_over(period)
    }
}

/// The largest entry of |MᵀJM − J|, which is at rounding level exactly if the map M is symplectic.
/// J is the canonical one, so this says nothing of a Poisson system.
///
/// ```
/// # use hamiltonian_runtime::prelude::*;
/// let pendulum = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - q.cos());
/// let run = Integrator::new(pendulum, scheme_ii(0.25), State { p: 0.3, q: 2.0 }, 0.5)?;
/// assert!(symplecticity_defect(&run.tangent_map(0.5)?)? < 1e-15);
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// If `map` is not a finite square matrix of even size.
pub fn symplecticity_defect(map: &DMatrix<f64>) -> Result<f64, Error> {
    let n = map.nrows() / 2;
    if n == 0 || map.shape() != (2 * n, 2 * n) {
        return Err(Error::argument(
            "the shape of the map",
            map.shape(),
            "give a square matrix of even size",
        ));
    }
    let mut form = map.rows(0, n).tr_mul(&map.rows(n, n));
    for i in 0..n {
        form[(i, n + i)] -= 1.0;
    }
    let defect = &form - form.transpose();
    match defect.iter().find(|entry| !entry.is_finite()) {
        Some(entry) => Err(Error::argument(
            "an entry of MᵀJM",
            entry,
            "give a matrix of finite entries below 1e150",
        )),
        None => Ok(defect.amax()),
    }
}
