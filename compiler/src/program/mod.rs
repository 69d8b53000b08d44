//! What a system is compiled to: lists of operations and loops, ready to be printed or interpreted.
//!
//! Each [`Register`] has one [`Kind`], and one statement that defines it. It can be read from there to the end of the loop
//! that the statement is in. Only a [`Statement::Variable`] changes afterwards. No operation can fail, and there are no
//! branches but the ends of loops: both arms of a choice are worked out.

mod encoding;
mod operators;
mod statements;

pub(crate) use encoding::{Encoded, encoded};
pub use operators::{
    Comparison, Function, Kind, Lookup, Method, Operation, OutsideId, Side, SourceId,
};
pub use statements::{Array, Index, Loop, Op, Register, Statement, Window};

encoded! {
    /// What a program works out. It reads t, p and q, and overwrites the outputs `dp` and `dq` that it names.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub enum Job {
        /// Returns H.
        Value,
        /// ∂H/∂p of a separable system into `dp`. It reads only p.
        Velocity,
        /// ∂V/∂q of a separable or a gyroscopic system, or ∇H of a Poisson system, into `dq`. It does not read p.
        Slope,
        /// ∂H/∂p into `dp` and ∂H/∂q less any force into `dq`, or ż of a Poisson system into `dp`. Without a program of its own it is
        /// `Velocity` and `Slope`, or the `BracketProduct` with `Slope`.
        Gradient,
        /// ∇A of a gyroscopic system into both outputs.
        FormGradient,
        /// A″ times (`vp`, `vq`) likewise. It reads no more than those.
        FormProduct,
        /// B(z) times `vq` into `dp`.
        BracketProduct,
        /// The derivative of `Gradient` along (`vp`, `vq`). A Poisson system has a program for both, or for neither.
        HessianProduct,
        /// Reports each entry (i, j) of the Hessian with i ≤ j that is not always zero. Indices run over p and then q.
        HessianEntries,
        /// Returns K₂ or K₃ at λ, and writes its gradient. Time counts as one more coordinate, on whose momentum H depends
        /// with slope 1.
        Term(order: usize),
        /// Writes (−∂S/∂q, ∂S/∂p) for S = K₁h + K₂h², or with K₃h³ too.
        Increment(order: usize),
        /// Returns zero where H is known to be defined, or else is sure to spoil the gradient.
        Outside,
        /// Returns how many switches in t stand differently at the time and at its side.
        SidesDiffer,
        /// Reports each switch that reads t alone.
        TimeSwitches,
        /// Reports each switch that reads the state.
        StateSwitches,
        /// Reports the argument of each function that can make a narrow smooth feature.
        SharpArguments,
        /// Reports the entry (k, function, gₖ) once for each constraint k. Those of a function follow each other.
        ConstraintValues,
        /// Reports the entries (k, i, term) for the terms of each ∂gₖ/∂qᵢ, in an order that does not depend on q. Those
        /// with an i outside q do not count.
        ConstraintSlopes,
        /// Returns the invariant with this number.
        Invariant(number: usize),
        /// ∂L/∂v of a Lagrangian into `dp`, with v in the place of p.
        Momenta,
        /// `Gradient` without the force, unless `Velocity` and `Slope` make that up.
        EnergyGradient,
        /// The force F into `dp`.
        Force,
        /// Reports the entry (k, 0, rate) for the work of the force, and then for each integral.
        Rates,
    }
}

encoded! {
    /// The body of one kernel.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Program {
        /// What it does, in order.
        pub statements: Vec<Statement>,
        /// What it returns.
        pub results: Vec<Register>,
        /// How many registers it has.
        pub registers: Registers,
    }
}

encoded! {
    /// The number of registers of each kind.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub struct Registers {
        /// Reals.
        pub reals: u32,
        /// Masks.
        pub masks: u32,
        /// Integers and flags, which are numbered together.
        pub integers: u32,
        /// Integers that know their type.
        pub typed: u32,
    }
}

encoded! {
    /// A list of parameters among the constants. Nested lists are padded with zeros to be rectangular.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct List {
        /// Where it comes from.
        pub source: SourceId,
        /// Whether the constants are the reciprocals of that.
        pub is_reciprocal: bool,
    }
}

encoded! {
    /// What is known of a function from outside, beside its value. Both programs read an [`Op::Argument`] for each of its own.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Derivatives {
        /// For each argument, whether it has a derivative in that. The others never change.
        pub varies: Vec<bool>,
        /// Returns the derivative in each argument, or zero.
        pub partials: Program,
        /// Reports the arguments of the sharp functions in it, so that bounds on it miss no narrow bump.
        pub sharp_arguments: Program,
    }
}

encoded! {
    /// All the programs of one system.
    ///
    /// Jobs get their real parameters as one list of *constants*: the results of the program `constants`, and then the `lists`.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Programs {
        /// The jobs that the system has.
        pub jobs: Vec<(Job, Program)>,
        /// Returns each expression of parameters alone that a job reads. It may read the lists.
        pub constants: Program,
        /// See above.
        pub lists: Vec<List>,
        /// One entry for each [`OutsideId`].
        pub outsides: Vec<Derivatives>,
    }
}

impl Programs {
    /// The program for a job.
    #[inline]
    pub fn get(&self, job: Job) -> Option<&Program> {
        self.jobs.iter().find(|own| own.0 == job).map(|own| &own.1)
    }

    /// The programs in a form that generated code can hold.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.write(&mut bytes);
        bytes
    }

    /// The programs again.
    ///
    /// # Panics
    /// It may, unless the bytes come from [`to_bytes`](Self::to_bytes) in this version of the crate.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self::read(&mut bytes.iter())
    }
}
