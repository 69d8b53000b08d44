//! The pipeline, and what is left standing after an error.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Error, Expr, Result};

use crate::emit::{self, Target};
use crate::evaluate::{Model, evaluate};
use crate::parse::{Input, Marker, parse};
use crate::program::{Function, Program};
use crate::validate::{find_energy, likely_coordinates, validate};

/// Expands the runtime's path, as one token, followed by the user's code.
pub fn expand(tokens: TokenStream) -> TokenStream {
    let mut tokens = tokens.into_iter();
    let runtime = tokens.next().into_token_stream();
    let input = match parse(tokens.collect()) {
        Ok(input) => input,
        Err(error) => return report(&error),
    };
    let (program, written) = (Program::new(&input.items), &input.written);
    let generated = find_energy(&input, &program).and_then(|energy| {
        let target = Target::new(runtime, &input, energy);
        match generate(&input, &program, energy, target.clone()) {
            Err(error) if !input.is_closure => {
                Ok([report(&error), stand_in(&input, &program, energy, target)]
                    .into_iter()
                    .collect())
            }
            result => result,
        }
    });
    match (generated, input.is_closure) {
        (Ok(generated), true) => quote!({ let _ = #written; #generated }),
        (Ok(generated), false) => quote!(#written #generated),
        (Err(error), true) => report(&error),
        (Err(error), false) => [written.clone(), report(&error)].into_iter().collect(),
    }
}

fn generate<'a>(
    input: &Input,
    program: &Program<'a>,
    energy: Function<'a>,
    target: Target,
) -> Result<TokenStream> {
    let system = validate(input, program, energy)?;
    // Errors that belong to no expression point at the function's name.
    let name = Expr::Verbatim(energy.signature.ident.to_token_stream());
    let model = evaluate(program, &system, &name)?;
    Ok(emit::system(&target.describing(&system), model))
}

/// The traits for a system that has an error, so that its uses cause no more errors.
fn stand_in<'a>(
    input: &Input,
    program: &Program<'a>,
    energy: Function<'a>,
    target: Target,
) -> TokenStream {
    let has_time_scale = input
        .marks
        .iter()
        .any(|mark| mark.marker == Marker::TimeScale);
    let target = target.standing_in(likely_coordinates(program, energy));
    emit::system(&target, Model::empty(has_time_scale))
}

/// The first message only, so that the result is one item or expression.
fn report(error: &Error) -> TokenStream {
    error
        .into_iter()
        .next()
        .map(Error::into_compile_error)
        .unwrap_or_default()
}
