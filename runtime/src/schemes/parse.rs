//! Reading a scheme from the text that it prints: a constructor, and any methods after it.

use std::str::FromStr;

use super::{
    Adaptive, AnyScheme, Avf, Composition, Equip, Gauss, Generating, Langevin, Rattle, Splitting,
};
use super::{WisdomHolman, scheme_i, scheme_ii, scheme_iii, scheme_iv, scheme_v};
use crate::error::Error;

const FORMS: &str = "write it as in Rust: `Gauss::new(16)`, `Splitting::new(8)`, `Generating::new(2, 0.5)`, `Composition::new(4, 0.0)`, `Equip::new(4).keep(\"name\").strict()`, `Equip::gauss(8)`, `Avf::new().nodes(4)`, `Rattle::new(4)`, `Langevin::new(0.5, 1.0, 7)`, `WisdomHolman::new(2, 1.0)` or `Adaptive`";

/// The text is that of `Display`, or one of `scheme_i(λ)` to `scheme_v()`, with any spaces. Orders and
/// parameters are checked when a run is made.
impl FromStr for AnyScheme {
    type Err = Error;

    fn from_str(text: &str) -> Result<AnyScheme, Error> {
        read(text.trim()).ok_or_else(|| Error::argument("the scheme", text, FORMS))
    }
}

fn read(text: &str) -> Option<AnyScheme> {
    if text == Adaptive.to_string() {
        return Some(Adaptive.into());
    }
    let mut calls = text.strip_suffix(')')?.split(')').map(|call| {
        let (name, arguments) = call.split_once('(')?;
        let name: String = name.split_whitespace().collect();
        Some((name, arguments.trim()))
    });
    let (name, arguments) = calls.next()??;
    calls.try_fold(construct(&name, arguments)?, |scheme, call| {
        let (method, argument) = call?;
        Some(match (scheme, method.as_str(), argument) {
            (AnyScheme::Avf(avf), ".nodes", nodes) => avf.nodes(number(nodes)?).into(),
            (AnyScheme::Equip(equip), ".strict", "") => equip.strict().into(),
            (AnyScheme::Equip(equip), ".keep", name) => equip
                .keep(name.strip_prefix('"')?.strip_suffix('"')?)
                .into(),
            _ => return None,
        })
    })
}

fn construct(name: &str, arguments: &str) -> Option<AnyScheme> {
    let arguments: Vec<&str> = arguments.splitn(3, ',').collect();
    Some(match (name, &arguments[..]) {
        ("Gauss::new", [order]) => Gauss::new(number(order)?).into(),
        ("Splitting::new", [order]) => Splitting::new(number(order)?).into(),
        ("Rattle::new", [order]) => Rattle::new(number(order)?).into(),
        ("Equip::new", [order]) => Equip::new(number(order)?).into(),
        ("Equip::gauss", [order]) => Equip::gauss(number(order)?).into(),
        ("WisdomHolman::new", [order, g]) => WisdomHolman::new(number(order)?, number(g)?).into(),
        ("Langevin::new", [friction, temperature, seed]) => {
            Langevin::new(number(friction)?, number(temperature)?, number(seed)?).into()
        }
        ("Avf::new", [""]) => Avf::new().into(),
        (_, [order, lambda]) => {
            let (order, lambda) = (number(order)?, number(lambda)?);
            match name {
                "Generating::new" => Generating::new(order, lambda).into(),
                "Composition::new" => Composition::new(order, lambda).into(),
                "Composition::triple_jump" => Composition::triple_jump(order, lambda).into(),
                "Composition::suzuki" => Composition::suzuki(order, lambda).into(),
                _ => return None,
            }
        }
        ("Composition::with_weights", [order, lambda, list]) => {
            let weights = list.trim().strip_prefix('[')?.strip_suffix(']')?.trim();
            let weights = weights.split_terminator(',').map(number);
            let weights: Vec<f64> = weights.collect::<Option<_>>()?;
            Composition::with_weights(number(order)?, number(lambda)?, weights).into()
        }
        ("scheme_i", [lambda]) => scheme_i(number(lambda)?).into(),
        ("scheme_ii", [lambda]) => scheme_ii(number(lambda)?).into(),
        ("scheme_iii", [lambda]) => scheme_iii(number(lambda)?).into(),
        ("scheme_iv", [""]) => scheme_iv().into(),
        ("scheme_v", [""]) => scheme_v().into(),
        _ => return None,
    })
}

fn number<T: FromStr>(text: &str) -> Option<T> {
    text.trim().parse().ok()
}
