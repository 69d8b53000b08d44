//! The functions from outside that graphs know by name.

use hamiltonian_compiler::graph::Outside;

use crate::error::Error;
use crate::special::fits::Special;
use crate::special::{self, elliptic, gamma, sinc};
use crate::system::interpreter::Callee;

/// Those of one graph, by their numbers.
pub struct Library {
    pub callees: Vec<Callee>,
    pub specials: Vec<Option<Special>>,
}

impl Library {
    pub fn of(functions: &[Outside]) -> Result<Library, Error> {
        let look_up = |function: &Outside| {
            let remedy = "only `hamiltonian!` can call it; use a special function or a table";
            let (value, special) = (named(&function.name).filter(|_| !function.is_stated))
                .ok_or_else(|| Error::argument("a function in H", &function.name, remedy))?;
            let stated = None;
            Ok((Callee { value, stated }, special))
        };
        let (callees, specials) = functions
            .iter()
            .map(look_up)
            .collect::<Result<_, Error>>()?;
        Ok(Library { callees, specials })
    }
}

type Function = fn(&[f64]) -> f64;

/// The function of a list of arguments, and the same as a special function if it is one. An order or a shape comes after x.
fn named(name: &str) -> Option<(Function, Option<Special>)> {
    macro_rules! special {
        (|$x:ident, $shape:pat_param| $value:expr) => {{
            const SPECIAL: Special = |$x, $shape| $value;
            (|x| SPECIAL(x[0], x[1]), Some(SPECIAL))
        }};
    }
    Some(match name {
        "erf" => special!(|x, _| special::erf(x)),
        "erfc" => special!(|x, _| special::erfc(x)),
        "gamma" => special!(|x, _| special::gamma(x)),
        "ln_gamma" => special!(|x, _| special::ln_gamma(x)),
        "polygamma" => special!(|x, n| gamma::polygamma(n as _, x)),
        "gamma_p" => special!(|x, a| special::gamma_p(a, x)),
        "gamma_q" => special!(|x, a| special::gamma_q(a, x)),
        "gamma_density" => special!(|x, a| gamma::gamma_density(a, x)),
        "bessel_j" => special!(|x, n| special::bessel_j(n as _, x)),
        "bessel_i" => special!(|x, n| special::bessel_i(n as _, x)),
        "bessel_k" => special!(|x, n| special::bessel_k(n as _, x)),
        "elliptic_k" => special!(|x, _| special::elliptic_k(x)),
        "elliptic_e" => special!(|x, _| special::elliptic_e(x)),
        "elliptic_k_derivative" => special!(|x, n| elliptic::elliptic_k_derivative(n as _, x)),
        "elliptic_e_derivative" => special!(|x, n| elliptic::elliptic_e_derivative(n as _, x)),
        "sinc" => special!(|x, _| special::sinc(x)),
        "sinc_derivative" => special!(|x, n| sinc::sinc_derivative(n as _, x)),
        "f64::log10" => (|x| x[0].log10(), None),
        "f64::log2" => (|x| x[0].log2(), None),
        "f64::log" => (|x| x[0].log(x[1]), None),
        "f64::exp2" => (|x| x[0].exp2(), None),
        "f64::mul_add" => (|x| x[0].mul_add(x[1], x[2]), None),
        "f64::%" => (|x| x[0] % x[1], None),
        "f64::rem_euclid" => (|x| x[0].rem_euclid(x[1]), None),
        "f64::period" => (|x| x[0], None),
        _ => return None,
    })
}
