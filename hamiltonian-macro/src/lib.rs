//! The procedural half of `hamiltonian!`. Use it through `hamiltonian-runtime`.
//!
//! Each pass works on `proc-macro2` types: `parse` reads the block, `validate` finds the systems
//! in it, `evaluate` runs its functions on symbols to build a `graph`, `edges` treats the places
//! where H is not smooth, `differentiate`, `kernels` and `closed_forms` derive the routines, `lower`
//! picks machine operations, and `emit` writes them out.

mod closed_forms;
mod constraints;
mod differentiate;
mod edges;
mod emit;
mod evaluate;
mod expand;
mod graph;
mod kernels;
mod legendre;
mod limits;
mod liveness;
mod lower;
mod operations;
mod parse;
mod parts;
mod poisson;
mod print;
mod program;
mod pushes;
mod quadratic;
mod scopes;
mod sources;
mod stated;
mod structure;
mod units;
mod validate;

/// Takes the path of the runtime crate as one token, followed by the user's block or closure.
#[doc(hidden)]
#[proc_macro]
pub fn expand_hamiltonian(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand::expand(input.into()).into()
}
