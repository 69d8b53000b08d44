//! The procedural half of `hamiltonian!`. Use it through `hamiltonian-runtime`.
//!
//! It reads Rust and prints Rust. `parse` reads the block, `validate` finds the systems in it, and `evaluate` runs their functions
//! on symbols to build a graph. `hamiltonian-compiler` makes programs of that, and `emit` prints them.

mod definitions;
mod emit;
mod evaluate;
mod expand;
mod limits;
mod liveness;
mod parse;
mod parts;
mod print;
mod pushes;
mod scatter;
mod scopes;
mod sources;
mod stated;
mod validate;

/// Takes the path of the runtime crate as one token, followed by the user's block or closure.
#[doc(hidden)]
#[proc_macro]
pub fn expand_hamiltonian(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand::expand(input.into()).into()
}
