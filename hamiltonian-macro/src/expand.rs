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

#[cfg(test)]
mod tests {
    /// The expansion, on a stack as large as the compiler's.
    fn expand(code: &str) -> String {
        let code = format!("runtime {code}");
        let thread = std::thread::Builder::new().stack_size(8 << 20);
        let expansion = thread.spawn(move || super::expand(code.parse().unwrap()).to_string());
        expansion.unwrap().join().unwrap()
    }

    fn closure(body: &str) -> String {
        expand(&format!("|p: &[f64], q: &[f64]| {{ {body} }}"))
    }

    #[test]
    fn expansion_is_deterministic() {
        let body = "(1..q.len()).map(|i| m[i] * (q[i] - q[i - 1]).hypot(p[i]).sin() / k[i]).sum()";
        assert!(!closure(body).contains("compile_error"));
        assert_eq!(closure(body), closure(body));
    }

    #[test]
    fn code_size_does_not_depend_on_the_length() {
        let lines = |n: usize| {
            let chain = "q.windows(2).map(|w| (w[1] - w[0]).powi(4)).sum::<f64>() + p[0]";
            expand(&format!("|p: [f64; {n}], q: [f64; {n}]| {chain}"))
                .matches(';')
                .count()
        };
        assert_eq!(lines(33), lines(1_000_000));
    }

    #[test]
    fn every_way_to_nest_meets_a_limit() {
        let ways = [
            ("(", ")"),
            ("{", "}"),
            ("-", ""),
            ("&mut ", ""),
            ("|a, b| ", ""),
            ("return ", ""),
            ("x = ", ""),
            ("..", ""),
            ("if a {} else ", ""),
            ("x as A<B, ", ">"),
            ("#[a] -", ""),
            ("-----return ", ""),
            ("", ".sin()"),
            ("", "[0]"),
            ("", "(0)"),
            ("", " as f64"),
            ("", "?"),
            ("", " + x"),
            ("x as fn() -> ", ""),
            ("match ", " {}"),
        ];
        for (before, after) in ways {
            let body = format!("{}x{}", before.repeat(3000), after.repeat(3000));
            assert!(closure(&body).contains("split it up"), "{before} {after}");
        }
    }

    #[test]
    fn values_that_double_meet_a_limit() {
        let steps = [
            "(a, a)",
            "[a; 2]",
            "a * a + a",
            "|| (a(), a())",
            "a.chain(a)",
            "f(a, a)",
            "a.x",
        ];
        for step in steps {
            let body = format!(
                "let a = A; {} let b = if p[0] > 0.0 {{ a }} else {{ a }}; b as f64",
                format!("let a = {step};").repeat(400)
            );
            assert!(closure(&body).contains("compile_error"), "{step}");
        }
    }

    #[test]
    fn long_comments_are_not_nesting() {
        let system = "struct S; impl S { fn energy(p: f64, q: f64) -> f64 { p * q } }";
        assert!(!expand(&("/// A line.\n".repeat(3000) + system)).contains("compile_error"));
    }

    #[test]
    fn nested_loops_with_many_sums_are_swept_once() {
        let mut body = "let s = [q[i7]; 8];".to_owned();
        for level in (0..8).rev() {
            let range = if level == 0 {
                "q.len()".to_owned()
            } else {
                format!("i{}", level - 1)
            };
            let additions: String = (0..8)
                .map(|k| format!("t[{k}] += (u * q[i{level} + {k}]).sin();"))
                .collect();
            body = format!(
                "let mut t = [0.0; 8]; for i{level} in 0..{range} {{ let u = {{ {body} s[0] \
                 * s[1] * s[2] * s[3] * s[4] * s[5] * s[6] * s[7] }}; {additions} }} let s = \
                 t;"
            );
        }
        assert!(!closure(&format!("{body} s[0]")).contains("compile_error"));
    }
}
