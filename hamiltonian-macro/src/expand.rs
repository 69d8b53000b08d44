//! The pipeline, and what is left standing after an error.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Error, Expr, Item};

use crate::definitions::{Definitions, Function};
use crate::emit::{self, Target};
use crate::evaluate::{Failure, Model, evaluate};
use crate::parse::{Input, Marker, parse};
use crate::parts::{self, Request};
use crate::stated;
use crate::validate::{find_energies, likely_coordinates, takes_z, validate};

/// Expands the runtime's path, as one token, followed by the parts that have been asked for and by the user's code.
pub fn expand(tokens: TokenStream) -> TokenStream {
    let mut tokens = tokens.into_iter();
    let runtime = tokens.next().into_token_stream();
    let input = match parse(tokens.collect()) {
        Ok(input) => input,
        Err(error) => return report(&error),
    };
    let expansion = Expansion {
        definitions: Definitions::new(&input),
        input: &input,
        runtime,
    };
    match input.is_closure {
        true => expansion.closure(),
        false => expansion.block(),
    }
}

struct Expansion<'a> {
    runtime: TokenStream,
    input: &'a Input,
    definitions: Definitions<'a>,
}

impl<'a> Expansion<'a> {
    fn closure(&self) -> TokenStream {
        let written = &self.input.block.written;
        let energies = find_energies(self.input, &self.definitions).map_err(Failure::from);
        match energies.and_then(|energies| self.generate(energies[0])) {
            Ok(generated) => quote!({ let _ = #written; #generated }),
            Err(failure) => report(&failure.error),
        }
    }

    fn block(&self) -> TokenStream {
        let (runtime, input) = (&self.runtime, self.input);
        let generated = match find_energies(input, &self.definitions) {
            Ok(energies) => {
                let systems = energies.into_iter().map(|energy| self.system(energy));
                let systems: Result<TokenStream, _> = systems.collect();
                systems.unwrap_or_else(|(request, method)| {
                    parts::ask(runtime, input, &request, method)
                })
            }
            Err(error) => self.without_system(&error),
        };
        // The user's code has gone out with the first request.
        let (written, exports) = (input.parts.is_empty())
            .then(|| (&input.block.written, parts::exports(runtime, &input.block)))
            .unzip();
        quote!(#written #exports #generated)
    }

    fn target(&self, energy: Function<'a>) -> Target {
        let shown = self.is_marked(energy, Marker::Show);
        Target::new(self.runtime.clone(), self.input, energy, shown)
    }

    /// Whether the struct of this `energy`, or one of its functions, has the attribute.
    fn is_marked(&self, energy: Function<'a>, marker: Marker) -> bool {
        let owner = energy.owner_name();
        (self.input.block.marks.iter()).any(|mark| mark.owner == owner && mark.marker == marker)
    }

    fn generate(&self, energy: Function<'a>) -> Result<TokenStream, Failure> {
        let system = validate(self.input, &self.definitions, energy)?;
        // Errors that belong to no expression point at the function's name.
        let name = Expr::Verbatim(energy.name().to_token_stream());
        let model = evaluate(&self.definitions, &system, &name)?;
        let target = self.target(energy).describing(&system);
        Ok(emit::system(&target, model))
    }

    /// The code of a system, unless it needs a part first. After an error it still has its traits, so that its uses cause no more.
    fn system(&self, energy: Function<'a>) -> Result<TokenStream, (Request, Span)> {
        let failure = match self.generate(energy) {
            Ok(code) => return Ok(code),
            Err(failure) => failure,
        };
        if let Some(wanted) = failure.wanted {
            return Err(wanted);
        }
        let coordinates = likely_coordinates(&self.definitions, energy);
        let is_poisson = takes_z(energy);
        let target = self.target(energy).standing_in(coordinates, is_poisson);
        let model = Model::empty(self.is_marked(energy, Marker::TimeScale));
        let (error, code) = (report(&failure.error), emit::system(&target, model));
        Ok(quote!(#error #code))
    }

    /// A block of parts needs no energy.
    fn without_system(&self, error: &Error) -> TokenStream {
        let block = &self.input.block;
        let exported = |item| parts::exportable(item, block);
        let mut marks = block.marks.iter();
        let is_meant = marks.any(|own| own.marker != Marker::Derivative);
        if is_meant || block.items.iter().find_map(exported).is_none() {
            return report(error);
        }
        if let Err(error) = stated::find(self.input, &self.definitions) {
            return report(&error);
        }
        let mut items = block.items.iter();
        let first = items.find(|own| matches!(own, Item::Struct(_)));
        let Some((name, _)) = first.and_then(exported) else {
            return TokenStream::new();
        };
        let target = Target::of_part(self.runtime.clone(), name).refusing(&error.to_string());
        emit::system(&target, Model::empty(false))
    }
}

/// The first message only, so that the result is one item or expression.
fn report(error: &Error) -> TokenStream {
    let first = error.into_iter().next();
    first.map(Error::into_compile_error).unwrap_or_default()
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
    fn jumps_and_kinks_are_ruled_out_only_where_there_are_none() {
        let image = "let d = q[0] - q[1]; let d = d - l * (d / l).round();";
        let well = "let v = |s: f64| s.powi(-6) - s.powi(-3); let s = q[0] * q[0] + q[1] * q[1];";
        let [bend, kink, jump] = [(false, false), (false, true), (true, true)];
        let check = |before: &str, potential: &str, (jumps, kinks): (bool, bool)| {
            let code = closure(&format!("{before} p[0] + ({potential})"));
            let proved = format!("jumps : {jumps} , kinks : {kinks}");
            assert!(code.contains(&proved), "{potential}");
        };
        for (potential, proved) in [
            ("if q[0] > a { (q[0] - a).powf(2.5) } else { 0.0 }", bend),
            ("q[0].max(0.0).powf(1.5) + q[1].abs().powi(3)", bend),
            ("q[0].max(0.0).powf(a)", kink),
            ("if q[0] > a { l * (q[0] - a) } else { 0.0 }", kink),
            ("if q[0] > a { l * (q[0] - a) + 1e-19 } else { 0.0 }", jump),
            (
                "if q[0] > 0.0 { q[1] * q[1] + 1e-19 } else { q[1] * q[1] }",
                jump,
            ),
            ("if q[0] > 0.0 { q[1].abs() } else { q[1] }", jump),
            (
                "if q[0].abs() < a { q[0] * q[0] } else { a * q[0].abs() }",
                kink,
            ),
            ("if q[0].abs() < a { q[0] } else { a }", jump),
            ("if q[0] * q[0] < a * a { q[0] } else { a }", jump),
            ("q[0].signum()", jump),
        ] {
            check("", potential, proved);
        }
        check(well, "if s < a * a { v(s) - v(a * a) } else { 0.0 }", kink);
        check(well, "if s < a * a { v(s) - l } else { 0.0 }", jump);
        check(
            well,
            "if s < a * a { (a - s.sqrt()).powi(2) } else { 0.0 }",
            bend,
        );
        check(image, "if d * d < a { 1.0 - d * d / a } else { 0.0 }", kink);
        check(image, "d * d + d", jump);
        check(image, "d * d * d", jump);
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
    fn a_declared_system_is_never_taken_for_a_part() {
        let block = |mark: &str| {
            let first = "struct A; impl A { fn energy(p: f64, q: f64) -> f64 { p * q } }";
            expand(&format!(
                "{first} {mark} struct B; impl B {{ fn energy(r: f64, x: f64) -> f64 {{ r * x }} }}"
            ))
        };
        let error = "arguments take their roles from their names";
        assert!(!block("").contains(error) && block("#[system]").contains(error));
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
