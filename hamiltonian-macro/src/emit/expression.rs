//! One node as a Rust expression in its operands.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use super::block::Writer;
use super::{index, outside};
use crate::graph::{Array, Comparison, Id, Kind, Node, Side};
use crate::sources;

pub fn output(side: Side) -> Ident {
    format_ident!("__d{}", side.name())
}

/// The index at which a thread's part of that output begins.
pub fn origin(side: Side) -> Ident {
    format_ident!("__origin_{}", side.name())
}

pub fn reached(list: usize) -> Ident {
    format_ident!("__reached{list}")
}

/// Whether Clippy could take the literal for a constant of `std`, and refuse it in the user's crate. An
/// `allow` is no way out, since a crate may forbid the lint.
fn resembles_a_constant(value: f64) -> bool {
    use std::f64::consts::*;
    let digits = value.abs().to_string();
    let leading = &digits[..digits.len() - 1];
    let constants = [
        E,
        FRAC_1_PI,
        FRAC_1_SQRT_2,
        FRAC_2_PI,
        FRAC_2_SQRT_PI,
        FRAC_PI_2,
        FRAC_PI_3,
        FRAC_PI_4,
        FRAC_PI_6,
        FRAC_PI_8,
        LN_2,
        LN_10,
        LOG2_10,
        LOG2_E,
        LOG10_2,
        LOG10_E,
        PI,
        SQRT_2,
        TAU,
    ];
    let shortest = if value.abs() > 3.0 {
        "3.1".len()
    } else {
        "2.71".len()
    };
    leading.len() >= shortest
        && constants
            .iter()
            .any(|constant| constant.to_string().starts_with(leading))
}

fn number(value: f64) -> TokenStream {
    let bits = value.to_bits();
    let literal = match value {
        _ if resembles_a_constant(value) => quote!(f64::from_bits(#bits)),
        _ if value.is_finite() => quote::ToTokens::into_token_stream(Literal::f64_suffixed(value)),
        f64::INFINITY => quote!(f64::INFINITY),
        f64::NEG_INFINITY => quote!(f64::NEG_INFINITY),
        _ => quote!(f64::NAN),
    };
    quote!(__T::from(#literal))
}

fn integer(value: i64) -> TokenStream {
    let literal = Literal::i64_suffixed(value);
    if value < 0 {
        quote!((#literal))
    } else {
        quote!(#literal)
    }
}

impl Writer<'_> {
    pub(super) fn array(&self, array: Array) -> Ident {
        match array {
            Array::State(side) => format_ident!("__{}", side.name()),
            Array::Direction(side) => format_ident!("__v{}", side.name()),
            table => self.layout.table_name(table),
        }
    }

    /// Whether the node is written out wherever it is used.
    pub(super) fn is_inline(&self, id: Id) -> bool {
        use Node::*;
        !self.is_given(id)
            && matches!(
                self.graph.node(id),
                Number(_)
                    | Time
                    | SideTime
                    | Lambda
                    | Step
                    | Neg(_)
                    | Part(..)
                    | Linear(..)
                    | Reached(_)
                    | Truth(_)
            )
    }

    /// The node as an operand of any operator.
    pub(super) fn operand(&self, id: Id) -> TokenStream {
        match (self.names.get(&id), self.graph.node(id)) {
            (Some(name), _) => quote!(#name),
            (None, _) => self.expression(id),
        }
    }

    /// A condition of either kind as a mask.
    pub(super) fn mask(&self, id: Id) -> TokenStream {
        let condition = self.operand(id);
        if self.graph.kind(id) == Kind::Mask {
            condition
        } else {
            quote!(__rt::mask::<__T>(#condition))
        }
    }

    pub(super) fn expression(&self, id: Id) -> TokenStream {
        if let Some(slot) = self.slot(id) {
            let slot = index(slot);
            return quote!(__T::parameter(__c[#slot]));
        }
        if let Some(view) = self.views.get(&id) {
            return view.clone();
        }
        match self.graph.kind(id) {
            Kind::Real => self.real(id),
            Kind::Integer | Kind::Typed => self.integer(id),
            Kind::Flag | Kind::Mask => self.condition(id),
        }
    }

    fn all_operands(&self, id: Id) -> Vec<TokenStream> {
        let operand = |operand: Id| match self.is_in_lanes(id) {
            true => self.in_lanes(operand),
            false => self.operand(operand),
        };
        self.graph
            .node(id)
            .operands()
            .into_iter()
            .map(operand)
            .collect()
    }

    /// The first three.
    fn operands(&self, id: Id) -> [TokenStream; 3] {
        let mut operands = self.all_operands(id).into_iter();
        [(); 3].map(|()| operands.next().unwrap_or_default())
    }

    fn real(&self, id: Id) -> TokenStream {
        let [a, b, c] = self.operands(id);
        let (in_lanes, ty) = match self.is_in_lanes(id) {
            true => (true, quote!(__V)),
            false => (false, quote!(__T)),
        };
        match *self.graph.node(id) {
            Node::Number(value) => number(value.get()),
            Node::Parameter(source) => sources::read(self.graph.source(source), &[]),
            Node::Time => quote!(__t),
            Node::SideTime => quote!(__side),
            Node::Epoch => quote!(self.1),
            Node::Lambda => quote!(__lambda),
            Node::Step => quote!(__h),
            Node::Load(array, at) => {
                let (name, at) = (self.array(array), self.place(id, at));
                let a = self.operand(at);
                let known = self
                    .graph
                    .as_integer(at)
                    .and_then(|at| usize::try_from(at).ok());
                match (array, known.filter(|&at| Some(at) < self.length).map(index)) {
                    (Array::Table(_) | Array::Reciprocals(_), _) => {
                        quote!(__rt::look_up::<__T>(#name, #a))
                    }
                    (_, Some(at)) => quote!(#name[#at]),
                    (_, None) => quote!(__rt::load(#name, #a)),
                }
            }
            Node::Cast(x) if self.graph.kind(x) == Kind::Typed => quote!(__T::from(#a.real())),
            Node::Cast(_) => quote!(__T::from(#a as f64)),
            Node::Add(..) => quote!(#a + #b),
            Node::Sub(..) => quote!(#a - #b),
            Node::Mul(..) => quote!(#a * #b),
            Node::Div(_, y) if self.graph.is_period(y) => quote!(__rt::periods(#a, #b)),
            Node::Div(..) => quote!(#a / #b),
            Node::Neg(_) => quote!(-#a),
            Node::MulAdd(..) => quote!(#ty::mul_add(#a, #b, #c)),
            Node::Rsqrt(_) => quote!(#ty::rsqrt(#a)),
            Node::RecipBeside(..) => quote!(#ty::recip_beside(#a, #b)),
            Node::SinCos(_) => quote!(#ty::sin_cos(#a)),
            Node::SinCosBeside(..) => quote!(#ty::sin_cos_beside(#a, #b)),
            Node::Part(_, part) => {
                let part = index(part);
                quote!(#a.#part)
            }
            Node::Call(function, _) => {
                let name = format_ident!("{}", function.name());
                quote!(#ty::#name(#a))
            }
            Node::Powf(..) => quote!(#ty::powf(#a, #b)),
            Node::Powi(..) => quote!(__rt::powi(#a, #b)),
            Node::Atan2(..) => quote!(#ty::atan2(#a, #b)),
            Node::Outside(function, _) => {
                let (name, arguments) = (outside::name(function), self.all_operands(id));
                quote!(#ty::outside(&#name, [#(#arguments),*]))
            }
            Node::Tabulated(table, ref orders, _) => {
                let mut point = self.all_operands(id);
                let indices = point.split_off(orders.len());
                let indices = Vec::from_iter(indices.iter().map(|at| quote!(#at as usize)));
                let table = sources::read(self.graph.source(table), &indices);
                let orders = orders
                    .iter()
                    .map(|&order| Literal::f64_suffixed(order.into()));
                quote!(__rt::tabulated(#table, [#(#ty::from(#orders),)* #(#point),*]))
            }
            Node::History(..) => quote!(__rt::load(#a, #b)),
            Node::Hypot(..) => quote!(#ty::hypot(#a, #b)),
            Node::Select(condition, ..) if in_lanes || self.graph.kind(condition) == Kind::Mask => {
                quote!(__Real::select(#a, #b, #c))
            }
            Node::Select(..) => quote!(if #a { #b } else { #c }),
            ref other => unreachable!("{other:?} is gone after lowering, or has a name"),
        }
    }

    fn integer(&self, id: Id) -> TokenStream {
        let [a, b, c] = self.operands(id);
        match *self.graph.node(id) {
            Node::Linear(constant, ref terms) => self.linear(constant, terms),
            Node::Count => self.count.clone(),
            Node::Integer(source, ref indices) => {
                let indices = indices.iter().map(|&at| self.operand(at));
                let indices: Vec<_> = indices.map(|at| quote!(#at as usize)).collect();
                sources::read(self.graph.source(source), &indices)
            }
            Node::Near(lookup, near, _) => self.look_up(lookup, near, a),
            Node::Reached(list) => quote::ToTokens::into_token_stream(reached(list)),
            Node::Select(..) => quote!(if #a { #b } else { #c }),
            Node::Typed(name, ..) => {
                let (name, operands) = (format_ident!("{name}"), self.all_operands(id));
                quote!(__rt::Typed::#name(#(#operands),*))
            }
            Node::Arithmetic(operation, ..) => sources::arithmetic(operation, &a, &b),
            ref other => unreachable!("{other:?} is gone after evaluation, or has a name"),
        }
    }

    fn linear(&self, constant: i64, terms: &[(Id, i64)]) -> TokenStream {
        let terms = terms.iter().map(|&(atom, k)| {
            let (atom, factor) = (self.operand(atom), Literal::i64_unsuffixed(k));
            if k == 1 {
                atom
            } else {
                quote!(#atom.wrapping_mul(#factor))
            }
        });
        let offset = Literal::i64_unsuffixed(constant);
        match terms.reduce(|sum, term| quote!(#sum.wrapping_add(#term))) {
            None => integer(constant),
            Some(sum) if constant == 0 => sum,
            Some(sum) => quote!(#sum.wrapping_add(#offset)),
        }
    }

    fn condition(&self, id: Id) -> TokenStream {
        let [a, b, _] = self.operands(id);
        match (self.graph.node(id), self.graph.kind(id) == Kind::Mask) {
            (Node::Truth(value), _) => quote!(#value),
            (Node::Not(_), _) => quote!(!#a),
            (Node::Compare(Comparison::Less, ..), true) => quote!(__Real::lt(#a, #b)),
            (Node::Compare(Comparison::AtMost, ..), true) => quote!(__Real::le(#a, #b)),
            (Node::Compare(Comparison::Equal, ..), true) => quote!(__Real::eq(#a, #b)),
            (Node::Compare(Comparison::Less, ..), false) => quote!(#a < #b),
            (Node::Compare(Comparison::AtMost, ..), false) => quote!(#a <= #b),
            (Node::Compare(Comparison::Equal, ..), false) => quote!(#a == #b),
            (node @ &(Node::And(x, y) | Node::Or(x, y)), is_mask) => {
                let (a, b) = if is_mask && !self.is_in_lanes(id) {
                    (self.mask(x), self.mask(y))
                } else {
                    (a, b)
                };
                if matches!(node, Node::And(..)) {
                    quote!(#a & #b)
                } else {
                    quote!(#a | #b)
                }
            }
            (other, _) => unreachable!("{other:?} is gone after evaluation"),
        }
    }
}
