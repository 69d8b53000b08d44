//! The generated derivatives, for users to call.

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::coefficients::gauss;
use crate::error::Error;
use crate::limits::check_size;
use crate::system::{Coordinates, Hamiltonian, Kernel, Recording, State, Structure, System};
use crate::written::{Origin, facts};

const HIGHEST_TERM: usize = 2 * gauss::MAX_STAGES;

/// The second derivatives of H, in blocks. Rows and columns run over all the numbers of p or q.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hessian {
    /// ∂²H/∂pᵢ∂pⱼ.
    pub pp: DMatrix<f64>,
    /// ∂²H/∂pᵢ∂qⱼ.
    pub pq: DMatrix<f64>,
    /// ∂²H/∂qᵢ∂qⱼ.
    pub qq: DMatrix<f64>,
}

/// A term Kᵢ of the generating function at a point (u, v).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term<C> {
    /// Kᵢ.
    pub value: f64,
    /// ∂Kᵢ/∂u as `p`, and ∂Kᵢ/∂v as `q`.
    pub gradient: State<C>,
}

/// The derivatives of the H of a system, for states of one size. They leave out any `#[force]`.
///
/// ```
/// use hamiltonian_runtime::prelude::*;
///
/// let point = State { p: 3.0, q: 2.0 };
/// let quartic = Derivatives::new(hamiltonian!(|p: f64, q: f64| 0.5 * p * p + q.powi(4)), &point)?;
/// assert_eq!(quartic.gradient(0.0, &point)?, State { p: 3.0, q: 32.0 });
/// assert_eq!(quartic.hessian(0.0, &point)?.qq[(0, 0)], 48.0);
/// assert_eq!(quartic.term(2, 1.0, 0.0, &point)?.value, 48.0); // (λ − ½)·H_p·H_q
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// Each method refuses a state of another size, and a point where H or its result is not finite. A Poisson system has only the gradient.
#[derive(Clone)]
pub struct Derivatives<H> {
    written: Arc<H>,
    system: Arc<System>,
    /// Whether H can be infinite or NaN where its derivatives are not.
    is_bounded: bool,
}

impl<H: Hamiltonian> Derivatives<H> {
    /// Checks `system` against the size of `state`, and works out its constants. Stated derivatives are tested there, at t = 0.
    pub fn new(system: H, state: &State<H::Coordinates>) -> Result<Self, Error> {
        let written = Arc::new(system);
        let system = System::of(Arc::clone(&written), state)?.without_force();
        system.check_stated(0.0, state.blocks())?;
        let is_bounded = system.structure().bounded || system.has_walls();
        Ok(Derivatives {
            written,
            system,
            is_bounded,
        })
    }

    #[inline(always)]
    fn structure(&self) -> Structure {
        facts(&*self.written).structure
    }

    /// Whether the macro found H to be of the form T(p) + V(q, t).
    pub fn is_separable(&self) -> bool {
        self.structure().separable
    }

    /// ∂H/∂p as `p`, and ∂H/∂q as `q`; or for a Poisson system ∇H as `z`.
    #[inline]
    pub fn gradient(
        &self,
        t: f64,
        state: &State<H::Coordinates>,
    ) -> Result<State<H::Coordinates>, Error> {
        let ((p, q), mut out) = (self.halves(state)?, state.clone());
        let (dp, dq) = out.blocks_mut();
        if self.structure().poisson {
            self.system.energy_slope(t, q, dq);
        } else {
            self.system
                .gradient_parts(t.into(), [p, q], [true; 2], [dp, dq]);
        }
        self.finite(out, t, state)
    }

    /// The rates of q, or of z.
    pub(super) fn velocity(
        &self,
        t: f64,
        state: &State<H::Coordinates>,
    ) -> Result<H::Coordinates, Error> {
        if !self.structure().poisson {
            return self.gradient(t, state).map(|gradient| gradient.p);
        }
        let ((_, z), mut out) = (self.halves(state)?, state.clone());
        self.system.flow(t, z, out.q.as_flat_mut());
        self.finite(out, t, state).map(|flow| flow.q)
    }

    /// Refuses a Poisson system.
    fn canonical(&self) -> Result<(), Error> {
        let remedy = "it is a Poisson system, and this needs p and q; `gradient` gives its ∇H, and `State::velocity` its ż";
        (!self.structure().poisson).then_some(()).ok_or_else(|| {
            Error::argument(
                "the system",
                format_args!("{}", self.system.facts.name),
                remedy,
            )
        })
    }

    /// The Hessian, as dense blocks, of up to 16,384 rows each. For a large system use [`hessian_product`](Self::hessian_product).
    pub fn hessian(&self, t: f64, state: &State<H::Coordinates>) -> Result<Hessian, Error> {
        let n = self.canonical().and(self.halves(state))?.0.len();
        let remedy = "`hessian_product` needs no matrix";
        check_size("the size of the Hessian", [2 * n, 2 * n], remedy)?;
        let mut whole = DMatrix::zeros(2 * n, 2 * n);
        self.system
            .hessian(t, &state.to_flat(), &mut whole, &mut vec![0.0; 2 * n]);
        if !(whole.iter().all(|entry| entry.is_finite()) && self.is_defined(t, state)) {
            return Err(self.not_finite(t, state));
        }
        let block = |row: usize, column: usize| whole.view((row, column), (n, n)).into_owned();
        Ok(Hessian {
            pp: block(0, 0),
            pq: block(0, n),
            qq: block(n, n),
        })
    }

    /// The Hessian times `vector`, at about twice the cost of the gradient.
    pub fn hessian_product(
        &self,
        t: f64,
        state: &State<H::Coordinates>,
        vector: &State<H::Coordinates>,
    ) -> Result<State<H::Coordinates>, Error> {
        self.canonical()
            .and(self.halves(state))
            .and(self.halves(vector))?;
        let (mut product, mut out) = (vector.to_flat(), state.clone());
        self.system
            .hessian_product(t, &state.to_flat(), &vector.to_flat(), &mut product);
        self.system.space().extract(&product, out.blocks_mut());
        self.finite(out, t, state)
    }

    /// Kᵢ and its gradient for this λ, at (u, v) = `point`, for i from 1 to 128. K₁ is H.
    ///
    /// Time counts as one more coordinate of v, and its momentum is 0. Rounding grows with i, relative
    /// to the size of Kᵢ.
    pub fn term(
        &self,
        i: usize,
        lambda: f64,
        t: f64,
        point: &State<H::Coordinates>,
    ) -> Result<Term<H::Coordinates>, Error> {
        self.canonical()?;
        if self.structure().constrained {
            let remedy = "it has constraints, which the terms of a generating function would ignore; write it without them";
            return Err(Error::argument(
                "the system",
                format_args!("{}", self.system.facts.name),
                remedy,
            ));
        }
        if !(1..=HIGHEST_TERM).contains(&i) {
            return Err(Error::argument(
                "the index of the term",
                i,
                "give one from 1 to 128",
            ));
        }
        if !lambda.is_finite() {
            return Err(Error::argument("λ", lambda, "give a finite λ, such as 0.5"));
        }
        let ((u, v), mut gradient) = (self.halves(point)?, point.clone());
        let (du, dv) = (gradient.p.as_flat_mut(), gradient.q.as_flat_mut());
        let (c, at) = (&self.system.constants, (lambda, t, u, v));
        let mut value = H::Origin::term(&*self.written, i, c, at, (du, dv)).unwrap_or(f64::NAN);
        // The series serves at special points too.
        if !(value + du.iter().chain(&*dv).sum::<f64>()).is_finite() {
            let (n, w) = (u.len(), [u, &[0.0], v, &[t]].concat());
            let d = Recording::flow_and_value(&self.system, i).coefficient(i, lambda, &w);
            dv.iter_mut().zip(&d).for_each(|(dv, d)| *dv = -d);
            du.copy_from_slice(&d[n + 1..][..n]);
            // Kᵢ = Σⱼ bⱼ·(coefficient of hⁱ⁻¹ in H(Zⱼ))/i.
            value = d[w.len()] / i as f64;
        }
        if !value.is_finite() {
            return Err(self.not_finite(t, point));
        }
        Ok(Term {
            value,
            gradient: self.finite(gradient, t, point)?,
        })
    }

    /// `result`, if it is finite and so is H at the point that it belongs to.
    #[inline]
    fn finite(
        &self,
        result: State<H::Coordinates>,
        t: f64,
        at: &State<H::Coordinates>,
    ) -> Result<State<H::Coordinates>, Error> {
        let (p, q) = result.blocks();
        let is_finite = p.iter().chain(q).fold(true, |all, x| all & x.is_finite());
        if is_finite && self.is_defined(t, at) {
            Ok(result)
        } else {
            Err(self.not_finite(t, at))
        }
    }

    /// Whether H is finite, where its derivatives would not tell.
    #[inline]
    fn is_defined(&self, t: f64, at: &State<H::Coordinates>) -> bool {
        !self.is_bounded
            || self
                .system
                .value(Kernel::Energy, t, at.blocks())
                .is_finite()
    }

    #[cold]
    fn not_finite(&self, t: f64, at: &State<H::Coordinates>) -> Error {
        match at.point().check_finite(t) {
            Ok(()) => self
                .system
                .not_finite(t, self.system.flaw(t, &at.to_flat())),
            Err(_) => Error::not_finite(t, None),
        }
    }

    #[inline]
    fn halves<'a>(
        &self,
        state: &'a State<H::Coordinates>,
    ) -> Result<(&'a [f64], &'a [f64]), Error> {
        let (p, q, n) = (
            state.p.as_flat(),
            state.q.as_flat(),
            self.system.space().width(),
        );
        if state.point().has_width(n) {
            return Ok((p, q));
        }
        let reason = format!(
            "{}, but these `Derivatives` were made for {n}; make new ones for this size",
            state.point().lengths()
        );
        Err(Error::SizeMismatch { reason })
    }
}

impl<H: Hamiltonian> std::fmt::Debug for Derivatives<H> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Derivatives").field(&self.written).finish()
    }
}
