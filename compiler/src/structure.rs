//! What has been proved about a system, and the kinds of places where it is not smooth.

use crate::program::encoded;

/// What has been proved about H. The names in backticks are those of [jobs](crate::program::Job).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Structure {
    /// H = T(p) + V(q, t). It has `Velocity` and `Slope`.
    pub separable: bool,
    /// H is separable and ∂H/∂p = Mp for a constant matrix M.
    pub quadratic_kinetic: bool,
    /// And M is diagonal.
    pub diagonal_kinetic: bool,
    /// H is not separable, but it is A(p, q) + V(q, t) for a polynomial A of degree two with constant coefficients.
    /// It has `FormGradient`, `FormProduct` and `Slope`.
    pub gyroscopic: bool,
    /// A bound on |i − j| where ∂²H/∂pᵢ∂pⱼ is not zero.
    pub band: Option<usize>,
    /// It is ż = B(z)∇H. In every kernel `p` and `dq` are empty, z is in `q`, and what `Gradient` writes to `dp` is ż.
    /// It has `Slope`, which is ∇H, and `BracketProduct`.
    pub poisson: bool,
    /// It has `ConstraintValues` and `ConstraintSlopes`.
    pub constrained: bool,
    /// It is ż = f(z, t), laid out as a Poisson system whose H is zero. It has no `BracketProduct`.
    pub plain_flow: bool,
    /// ṗ gains a force F. It has `Force`, and its `Gradient` has ∂H/∂q − F. The flags above tell of H alone.
    pub forced: bool,
    /// That force, or a plain flow, may jump as the state moves.
    pub force_jumps: bool,
    /// The numbers that `Rates` reports, or 0 if it has neither a force nor an integral.
    pub integrals: usize,
    /// The vector field or an integrand depends on t.
    pub time_dependent: bool,
    /// H or B does.
    pub driven: bool,
    /// A bound on the degree of H in p, q and t, if it is a polynomial.
    pub degree: Option<u32>,
    /// The operations in the gradient's code, with the body of a loop counted once.
    pub operations: usize,
    /// It has `HessianEntries`, `Term` and `Increment`. They are left out for systems with loops or very many operations.
    pub closed_forms: bool,
    /// H may jump as the state moves, other than at the edge of a `Cutoff`. With a clock, any switch in t counts as a jump.
    pub jumps: bool,
    /// H or its force may.
    pub kinks: bool,
    /// At some point a derivative may read 0·∞ while H is finite.
    pub special_points: bool,
    /// At such a point the force may jump, with no switch to tell of it.
    pub cusps: bool,
    /// It has `Outside`.
    pub bounded: bool,
    /// The side of a time matters, and it has `SidesDiffer`.
    pub sided: bool,
    /// It has `TimeSwitches`.
    pub time_switches: bool,
    /// It has `StateSwitches`.
    pub state_switches: bool,
    /// H may have a narrow smooth feature, and it has `SharpArguments`.
    pub sharp: bool,
    /// It pays to run its loops in strips, from this length of `p` on.
    pub strips: Option<usize>,
    /// The gradient has loops in loops that come back to the same entries, as those over pairs do and those over a lattice do not.
    pub nested: bool,
    /// The system sums over the pairs of a `Cutoff`. Its kernels then serve no other system's parameters.
    pub near_pairs: bool,
    /// H reads a `Table`, whose derivatives ripple.
    pub tabulated: bool,
    /// `p` ends in pₜ, and `q` in the time since the start.
    pub clocked: bool,
}

impl Structure {
    /// Whether the vector field is (−V′(q, t), T′(p)).
    pub const fn splits(self) -> bool {
        self.separable && !self.forced
    }

    /// Whether its orbits may settle down, so that their motion ends up as the rounding of forces that cancel.
    pub const fn may_settle(self) -> bool {
        self.forced || self.plain_flow
    }

    /// Whether the momenta drop out of the equations of a step. An integrand or a force may read them.
    pub const fn is_nystrom(self) -> bool {
        self.diagonal_kinetic && self.integrals == 0
    }

    /// How many of p and q hold numbers.
    #[inline]
    pub const fn blocks(self) -> usize {
        if self.poisson { 1 } else { 2 }
    }
}

encoded! {
    /// At which values of a real H changes its formula.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
    pub enum Switch {
        /// At zero.
        Sign,
        /// At each whole number.
        Whole,
        /// The same two where H itself may jump as the state moves.
        SignJump,
        /// See [`SignJump`](Self::SignJump).
        WholeJump,
        /// Nowhere: it is a constant on which the places of the switches in t depend, or a value that no switch in the state may break.
        Setting,
    }
}

impl Switch {
    /// Whether H itself may jump there.
    #[inline]
    pub fn may_jump(self) -> bool {
        matches!(self, Self::SignJump | Self::WholeJump)
    }

    /// A `value` less the nearest at which H changes its formula.
    #[inline]
    pub fn beyond_limit(self, value: f64) -> f64 {
        match self {
            Self::Whole | Self::WholeJump => value - value.round(),
            _ => value,
        }
    }

    /// Whether H changes its formula at a value from `low` to `high`.
    #[inline]
    pub fn has_limit_between(self, low: f64, high: f64) -> bool {
        match self {
            Self::Sign | Self::SignJump => low <= 0.0 && 0.0 <= high,
            Self::Whole | Self::WholeJump => low.ceil() <= high,
            Self::Setting => false,
        }
    }
}

encoded! {
    /// At which values of its argument a smooth function can change abruptly. `edges/sharp.rs` says which is which.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
    pub enum Sharp {
        /// Near zero, however near: it is a divisor.
        Pole,
        /// Within a few units of zero: it is an exponent, or the x of tanh x.
        Rise,
        /// Anywhere, over a unit: it is an angle, or counts the features of a table.
        Phase,
    }
}
