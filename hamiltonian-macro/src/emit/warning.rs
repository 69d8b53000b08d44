//! The warning that a system will take long to build.

use hamiltonian_compiler::program::Job::{ConstraintSlopes, ConstraintValues, Invariant, Value};
use hamiltonian_compiler::{Compiled, Cost};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use crate::evaluate::Unrolled;
use crate::limits::QUIET_OPERATIONS;

/// The warning for the dearest kernel, on the loop that is to blame or else on the `function`.
///
/// On stable Rust a macro can warn only by using something that is deprecated. That stays a warning where warnings are denied.
pub fn of_long_build(
    compiled: &Compiled,
    unrolled: Option<&Unrolled>,
    function: Span,
) -> Option<TokenStream> {
    let is_constraint = |job| matches!(job, ConstraintValues | ConstraintSlopes);
    let operations = (compiled.kernels.routines.iter())
        .filter(|&(&job, _)| matches!(job, Value | Invariant(_)) || is_constraint(job))
        .map(|(_, routine)| Cost::of(&compiled.graph, &routine.roots()).total())
        .fold(compiled.kernels.structure.operations, usize::max);
    let cost =
        format!("a kernel of {operations} operations, which can take minutes to build in release");
    let note = match unrolled.map(|unrolled| &unrolled.reason) {
        Some(Some(reason)) => format!(
            "this loop is unrolled into {cost}. What keeps it from staying a loop: {reason}"
        ),
        Some(None) => format!(
            "this loop is unrolled into {cost}. In an `energy`, it stays a loop if its bound is a field"
        ),
        None => format!(
            "this function makes {cost}. In an `energy`, repeated terms can be a sum over a loop"
        ),
    };
    let site = unrolled.map_or(function, |unrolled| unrolled.site);
    let name = Ident::new("LONG_BUILD", site);
    (operations > QUIET_OPERATIONS).then(|| {
        quote! {
            #[warn(warnings)]
            const _: () = {
                #[deprecated(note = #note)]
                const LONG_BUILD: () = ();
                #name
            };
        }
    })
}
