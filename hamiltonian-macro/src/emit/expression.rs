//! One operation as a Rust expression in its operands.

use std::cell::Cell;

use hamiltonian_compiler::program::{Array, Comparison, Index, Kind, Lookup, Op, Register};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::outside;
use super::printer::Printer;
use crate::sources::{self, index};

/// The name of an array.
pub fn array(array: Array) -> Ident {
    match array {
        Array::State(side) => format_ident!("__{}", side.name()),
        Array::Direction(side) => format_ident!("__v{}", side.name()),
        Array::Output(side) => format_ident!("__d{}", side.name()),
        Array::List(number) => format_ident!("__list{number}"),
        Array::History(variable) => format_ident!("__history{}", variable.index),
    }
}

/// The method of `Real` for a comparison.
pub fn comparison(how: Comparison) -> TokenStream {
    match how {
        Comparison::Less => quote!(__Real::lt),
        Comparison::AtMost => quote!(__Real::le),
        Comparison::Equal => quote!(__Real::eq),
    }
}

/// Whether Clippy could take the literal for a constant of `std`, and refuse it in the user's crate. An
/// `allow` is no way out, since a crate may forbid the lint.
fn resembles_a_constant(value: f64) -> bool {
    use std::f64::consts::*;
    let digits = value.abs().to_string();
    let leading = &digits[..digits.len() - 1];
    let quotients = [FRAC_1_PI, FRAC_1_SQRT_2, FRAC_2_PI, FRAC_2_SQRT_PI];
    let angles = [
        TAU, PI, FRAC_PI_2, FRAC_PI_3, FRAC_PI_4, FRAC_PI_6, FRAC_PI_8,
    ];
    let others = [E, LN_2, LN_10, LOG2_10, LOG2_E, LOG10_2, LOG10_E, SQRT_2];
    let mut constants = quotients.iter().chain(&angles).chain(&others);
    let shortest = if value.abs() > 3.0 { "3.1" } else { "2.71" };
    leading.len() >= shortest.len() && constants.any(|x| x.to_string().starts_with(leading))
}

fn number(value: f64) -> TokenStream {
    let bits = value.to_bits();
    let literal = match value {
        _ if resembles_a_constant(value) => quote!(f64::from_bits(#bits)),
        _ if value.is_finite() => Literal::f64_suffixed(value).into_token_stream(),
        f64::INFINITY => quote!(f64::INFINITY),
        f64::NEG_INFINITY => quote!(f64::NEG_INFINITY),
        _ => quote!(f64::NAN),
    };
    quote!(__T::from(#literal))
}

impl Printer<'_> {
    /// A real or a condition as an operand in lanes. An integer stays as it is.
    pub fn in_lanes(&self, register: Register) -> TokenStream {
        let operand = self.operand(register);
        match register.kind {
            _ if self.lanes.contains(&register) => operand,
            Kind::Integer | Kind::Typed => operand,
            Kind::Real => quote!(__V::from(#operand)),
            Kind::Flag | Kind::Mask => quote!(__rt::mask::<__V>(#operand)),
        }
    }

    /// The expression, and whether it has a value for each lane of a strip, as it does if any operand has.
    pub(super) fn expression(&self, op: &Op) -> (TokenStream, bool) {
        let is_in_lanes = Cell::new(false);
        let plain = self.operation(op, quote!(__T), &|register| {
            is_in_lanes.set(is_in_lanes.get() || self.lanes.contains(&register));
            self.operand(register)
        });
        match is_in_lanes.get() {
            true => (self.operation(op, quote!(__V), &|x| self.in_lanes(x)), true),
            false => (plain, false),
        }
    }

    /// The operation in numbers of the type `ty`, where `x` gives an operand.
    fn operation(
        &self,
        op: &Op,
        ty: TokenStream,
        x: &dyn Fn(Register) -> TokenStream,
    ) -> TokenStream {
        let call = |function: TokenStream, operands: &[Register]| {
            let operands = operands.iter().copied().map(x);
            quote!(#function(#(#operands),*))
        };
        let method = |name: &str, operands: &[Register]| {
            let name = format_ident!("{name}");
            call(quote!(#ty::#name), operands)
        };
        let infix = |a: Register, operator: TokenStream, b: Register| {
            TokenStream::from_iter([x(a), operator, x(b)])
        };
        let prefix = |operator: TokenStream, a: Register| TokenStream::from_iter([operator, x(a)]);
        let indices = |all: &[Register]| {
            Vec::from_iter(all.iter().copied().map(x).map(|at| quote!(#at as usize)))
        };
        match *op {
            Op::Number(value) => number(value),
            Op::Constant(at) => {
                let at = index(at);
                quote!(__c[#at])
            }
            Op::Parameter(source) => sources::number(&self.sources[source], &[]),
            Op::Epoch => quote!(__T::from(self.1)),
            Op::Argument(at) => {
                let at = index(at);
                quote!(__x[#at])
            }
            Op::Time => quote!(__t),
            Op::SideTime => quote!(__side),
            Op::Lambda => quote!(__lambda),
            Op::Step => quote!(__h),
            Op::Load(from, Index::Any(at)) => {
                let (list, at) = (array(from), x(at));
                quote!(__rt::load(#list, #at))
            }
            Op::Load(from, at) => self.entry(from, at),
            Op::Cast(a) => match (a.kind, x(a)) {
                (Kind::Typed, a) => quote!(__T::from(#a.real())),
                (_, a) => quote!(__T::from(#a as f64)),
            },
            Op::Neg(a) => prefix(quote!(-), a),
            Op::Add(a, b) => infix(a, quote!(+), b),
            Op::Sub(a, b) => infix(a, quote!(-), b),
            Op::Mul(a, b) => infix(a, quote!(*), b),
            Op::Div(a, b) => infix(a, quote!(/), b),
            Op::Periods(a, b) => call(quote!(__rt::periods), &[a, b]),
            Op::MulAdd(a, b, c) => method("mul_add", &[a, b, c]),
            Op::Rsqrt(a) => method("rsqrt", &[a]),
            Op::RecipBeside(a, b) => method("recip_beside", &[a, b]),
            Op::SinCos(a) => method("sin_cos", &[a]),
            Op::SinCosBeside(a, b) => method("sin_cos_beside", &[a, b]),
            Op::Call(function, a) => method(function.name(), &[a]),
            Op::Powf(a, b) => method("powf", &[a, b]),
            Op::Powi(a, b) => call(quote!(__rt::powi), &[a, b]),
            Op::Atan2(a, b) => method("atan2", &[a, b]),
            Op::Hypot(a, b) => method("hypot", &[a, b]),
            Op::Outside(function, ref all) => {
                let (name, arguments) = (outside::name(function), all.iter().copied().map(x));
                quote!(#ty::outside(&#name, [#(#arguments),*]))
            }
            Op::Table(source, ref all) => {
                let (reals, at) = all.split_at(all.partition_point(|own| own.kind == Kind::Real));
                let table = sources::read(&self.sources[source], &indices(at));
                let reals = reals.iter().copied().map(x);
                quote!(__rt::tabulated(#table, [#(#reals),*]))
            }

            Op::Linear(constant, ref terms) => self.linear(constant, terms),
            Op::Count => self.count.clone(),
            Op::Integer(source, ref at) => sources::read(&self.sources[source], &indices(at)),
            Op::Arithmetic(operation, a, b) => sources::arithmetic(operation, &x(a), &x(b)),
            Op::Typed(method, ref all) => {
                let name = format_ident!("{}", method.name());
                call(quote!(__rt::Typed::#name), all)
            }
            Op::Near(lookup, list, a) => match (lookup, format_ident!("__near{list}")) {
                (Lookup::Particles, _) => x(a),
                (Lookup::Start, list) => call(quote!(#list.start), &[a]),
                (Lookup::Count, list) => call(quote!(#list.count), &[a]),
                (Lookup::Partner, list) => call(quote!(#list.partner), &[a]),
            },

            Op::Truth(value) => quote!(#value),
            Op::Mask(a) => call(quote!(__rt::mask::<__T>), &[a]),
            Op::Compare(how, a, b) if a.kind == Kind::Real => call(comparison(how), &[a, b]),
            Op::Compare(Comparison::Less, a, b) => infix(a, quote!(<), b),
            Op::Compare(Comparison::AtMost, a, b) => infix(a, quote!(<=), b),
            Op::Compare(Comparison::Equal, a, b) => infix(a, quote!(==), b),
            Op::Not(a) => prefix(quote!(!), a),
            Op::And(a, b) => infix(a, quote!(&), b),
            Op::Or(a, b) => infix(a, quote!(|), b),

            Op::Copy(a) => x(a),
            Op::Select(a, b, c) => {
                let is_in_lanes = [b, c].iter().any(|arm| self.lanes.contains(arm));
                match (a.kind == Kind::Mask || is_in_lanes, [a, b, c].map(x)) {
                    (true, [a, b, c]) => quote!(__Real::select(#a, #b, #c)),
                    (false, [a, b, c]) => quote!(if #a { #b } else { #c }),
                }
            }
        }
    }

    /// The entry of an array as a place, if it is known to be in range.
    pub(super) fn entry(&self, list: Array, at: Index) -> TokenStream {
        let (list, at) = match at {
            Index::Known(at) => (array(list).into_token_stream(), at),
            Index::Row(row, column) => (self.operand(row), column),
            Index::Any(_) => return TokenStream::new(),
        };
        let at = index(at as usize);
        quote!(#list[#at])
    }

    fn linear(&self, constant: i64, terms: &[(Register, i64)]) -> TokenStream {
        let terms = terms.iter().map(|&(atom, k)| {
            let (atom, factor) = (self.operand(atom), Literal::i64_unsuffixed(k));
            match k {
                1 => atom,
                _ => quote!(#atom.wrapping_mul(#factor)),
            }
        });
        let offset = Literal::i64_unsuffixed(constant);
        match terms.reduce(|sum, term| quote!(#sum.wrapping_add(#term))) {
            None if constant < 0 => quote!((#constant)),
            None => quote!(#constant),
            Some(sum) if constant == 0 => sum,
            Some(sum) => quote!(#sum.wrapping_add(#offset)),
        }
    }
}
