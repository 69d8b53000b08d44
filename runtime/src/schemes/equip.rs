//! Schemes IV and V, EQUIP of higher order, and EQUIP on Gauss collocation.

use std::fmt;

use super::{NEEDS_MOMENTA, Scheme, check_order};
use crate::coefficients::composition;
use crate::coefficients::links::Link;
use crate::error::Error;
use crate::methods::equip::Goal;
use crate::plan::Routine;
use crate::system::{Facts, Structure};

/// Schemes whose λ is tuned in every step to keep the energy, of order 1, 2, 4, 6, 8 or 10.
///
/// The base is Scheme I at order 1 and [`Composition::new`](crate::Composition::new) from order 2 up.
/// [`Equip::gauss`] has Gauss collocation for its base, and is far quicker at equal error.
/// Besides the energy they keep every invariant of the form pᵀCq, such as angular momentum. Since λ
/// depends on the state, **the map is not symplectic**.
///
/// [`LambdaSolver`](crate::LambdaSolver) picks the parameters, and aims at the energy of the start. A
/// step that finds none takes the smallest defect and is counted in
/// [`Statistics::missed_steps`](crate::Statistics::missed_steps); later steps take the defect back.
/// [`Integrator::tuning`](crate::Integrator::tuning) reports each step's λ.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Equip {
    order: usize,
    on_gauss: bool,
    invariant: Option<String>,
    strict: bool,
}

impl Equip {
    /// The scheme of this order.
    pub fn new(order: usize) -> Equip {
        Equip {
            order,
            on_gauss: false,
            invariant: None,
            strict: false,
        }
    }

    /// The same on Gauss collocation, of even order from 4 to 16. Besides the energy it keeps every quadratic invariant,
    /// and so the quadratic Casimirs of a Poisson system.
    ///
    /// In place of λ it tunes a parameter α of the tableau, and from order 6 up it has a second parameter.
    ///
    /// ```
    /// # use hamiltonian_runtime::prelude::*;
    /// let pendulum = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - q.cos());
    /// let mut run = Integrator::new(pendulum, Equip::gauss(8), State { p: 0.0, q: 2.0 }, 0.5)?;
    /// run.advance_to(100.0)?;
    /// assert!((run.energy() + 2.0_f64.cos()).abs() < 1e-14);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn gauss(order: usize) -> Equip {
        Equip {
            on_gauss: true,
            ..Equip::new(order)
        }
    }

    /// Keeps the `#[invariant]` of this name in place of the energy.
    #[must_use]
    pub fn keep(mut self, invariant: impl Into<String>) -> Equip {
        self.invariant = Some(invariant.into());
        self
    }

    /// Makes a step that finds no root an [`Error::NoRoot`].
    #[must_use]
    pub fn strict(mut self) -> Equip {
        self.strict = true;
        self
    }

    /// The index of the invariant to keep, or `None` for the energy.
    fn kept(&self, names: &[&str], structure: Structure) -> Result<Option<usize>, Error> {
        let reason = match &self.invariant {
            None if structure.plain_flow => "a plain flow has no energy to keep; use Gauss, or keep an `#[invariant]` with `Equip::keep`".to_owned(),
None if !structure.driven => return Ok(None),
            None if structure.poisson => "H or the structure depends on t, so the true orbit need not keep its energy; use Gauss, or keep an `#[invariant]` with `Equip::keep`".to_owned(),
            None => "H depends on t, so the true orbit does not keep its energy; use Gauss or Composition, or keep an `#[invariant]` with `Equip::keep`".to_owned(),
            Some(name) => match names.iter().position(|known| *known == name.trim_start_matches("r#")) {
                Some(index) => return Ok(Some(index)),
                None => format!("the system has no invariant {name:?}; name one of {names:?}, or mark a function with `#[invariant]`"),
            },
        };
        Err(Error::scheme(self, reason))
    }

    pub(super) fn routine(&self, facts: &Facts) -> Result<Routine, Error> {
        let order = self.order;
        if self.on_gauss {
            let allowed = order.is_multiple_of(2) && (4..=16).contains(&order);
            check_order(self, order, allowed, "the even numbers 4, 6, …, 16")?;
        } else {
            let allowed = matches!(order, 1 | 2 | 4 | 6 | 8 | 10);
            check_order(self, order, allowed, "1, 2, 4, 6, 8 and 10")?;
        }
        let goal = Goal {
            invariant: self.kept(facts.invariants, facts.structure)?,
            strict: self.strict,
        };
        let links = match order {
            _ if self.on_gauss => return Ok(Routine::EquipOnGauss(order / 2, goal)),
            _ if facts.structure.poisson => return Err(Error::scheme(self, NEEDS_MOMENTA)),
            1 => Link::single(),
            _ => Link::symmetric(&composition::best(order)),
        };
        Ok(Routine::EquipOnSubsteps(links, goal))
    }
}

/// Scheme IV: `Equip::new(1)`.
pub fn scheme_iv() -> Equip {
    Equip::new(1)
}

/// Scheme V: `Equip::new(2)`.
pub fn scheme_v() -> Equip {
    Equip::new(2)
}

impl Scheme for Equip {
    fn order(&self) -> usize {
        self.order
    }
}

impl fmt::Display for Equip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let constructor = if self.on_gauss { "gauss" } else { "new" };
        write!(f, "Equip::{constructor}({})", self.order)?;
        if let Some(name) = &self.invariant {
            write!(f, ".keep({name:?})")?;
        }
        f.write_str(if self.strict { ".strict()" } else { "" })
    }
}
