//! The averaged vector field method.

use std::fmt;

use super::Scheme;
use crate::coefficients::gauss;
use crate::coefficients::runge_kutta::Rule;
use crate::error::Error;
use crate::plan::Routine;
use crate::system::Structure;

const MOST_NODES: usize = gauss::MAX_STAGES;
/// The nodes for an H that is no polynomial. They fill one vector.
const DEFAULT_NODES: usize = 8;

/// The averaged vector field method z′ = z + h ∫₀¹ f(z + ξ(z′ − z)) dξ, of order 2.
///
/// It keeps the energy as far as its Gauss quadrature is exact. It is symmetric, but it is not
/// symplectic and does not keep angular momentum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Avf {
    nodes: Option<usize>,
}

impl Avf {
    /// With the fewest nodes that are exact for a polynomial H, and 8 for any other.
    pub fn new() -> Avf {
        Avf::default()
    }

    /// With this many nodes, from 1 to 64. They are exact for H of degree up to twice their number.
    #[must_use]
    pub fn nodes(self, nodes: usize) -> Avf {
        Avf { nodes: Some(nodes) }
    }

    pub(super) fn routine(&self, structure: &Structure) -> Result<Routine, Error> {
        let exact = |degree: u32| degree.div_ceil(2).max(1) as usize;
        let exact = structure.degree.map(exact);
        let s = self.nodes.or(exact).unwrap_or(DEFAULT_NODES);
        if !(1..=MOST_NODES).contains(&s) {
            let reason =
                format!("it would have {s} nodes; set from 1 to {MOST_NODES} with `Avf::nodes`");
            return Err(Error::scheme(self, reason));
        }
        Ok(Routine::RungeKutta(Rule::Avf(s)))
    }
}

impl Scheme for Avf {
    fn order(&self) -> usize {
        2
    }
}

impl fmt::Display for Avf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Avf::new()")?;
        self.nodes
            .map_or(Ok(()), |nodes| write!(f, ".nodes({nodes})"))
    }
}
