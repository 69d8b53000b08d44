//! What the signature of one function says: the roles of its arguments, and the type of the coordinates.

use hamiltonian_compiler::graph::Side;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{FnArg, GenericParam, ItemImpl, Pat, PatType, Result, ReturnType, Type};

use crate::definitions::{Container, Definitions, Function, Length, Shape, type_name};
use crate::parse::fail;

/// The arguments that a kind of function can take besides `t`, by their names.
pub type Names = &'static [(&'static str, Role)];

pub const OF_HAMILTONIANS: Names = &[("p", Role::State(Side::P)), ("q", Role::State(Side::Q))];
pub const OF_LAGRANGIANS: Names = &[
    ("p", Role::State(Side::P)),
    ("q", Role::State(Side::Q)),
    ("v", Role::Velocity),
];
pub const OF_FORCES: Names = &[
    ("q", Role::State(Side::Q)),
    ("v", Role::Velocity),
    ("p", Role::State(Side::P)),
];
pub const OF_POISSON: Names = &[("z", Role::State(Side::Q))];
pub const OF_BRACKETS: Names = &[
    ("z", Role::State(Side::Q)),
    ("df", Role::State(Side::P)),
    ("dg", Role::Direction),
];

/// What an argument stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    System,
    State(Side),
    /// ∂H/∂p.
    Velocity,
    /// The second gradient in a bracket.
    Direction,
    Time,
}

/// One of the functions that make up a system.
pub struct Entry<'a> {
    pub function: Function<'a>,
    pub roles: Vec<Role>,
}

/// The arrays and vectors around each `f64` of p and q, outermost first.
pub type Levels<'a> = Vec<(Container, Length<'a>)>;

/// An argument's name without leading underscores, if it has one.
fn name_of(argument: &FnArg) -> Option<String> {
    let FnArg::Typed(PatType { pat, .. }) = argument else {
        return None;
    };
    let Pat::Ident(pattern) = &**pat else {
        return None;
    };
    Some(pattern.ident.to_string().trim_start_matches('_').to_owned())
}

fn takes(function: Function, name: &str) -> bool {
    let inputs = function.signature.inputs.iter();
    inputs.filter_map(name_of).any(|own| own == name)
}

/// Whether it is the energy of a Poisson system, or a flow.
pub fn takes_z(energy: Function) -> bool {
    takes(energy, "z") && !takes(energy, "p") && !takes(energy, "q")
}

/// Whether an energy or a Lagrangian reads more than positions.
pub fn takes_state(energy: Function) -> bool {
    takes(energy, "p") || takes(energy, "v") || takes_z(energy)
}

/// The type in a `State` for an argument of type `ty`.
pub fn owned<'a>(definitions: &Definitions<'a>, ty: &'a Type) -> TokenStream {
    match definitions.shape(Some(ty)) {
        Shape::List(_, Some(element), Length::Open) => quote!(::std::vec::Vec<#element>),
        _ => definitions.resolve(ty).to_token_stream(),
    }
}

/// A guess at the type of p and q that holds even if the signature has an error.
pub fn likely_coordinates<'a>(definitions: &Definitions<'a>, energy: Function<'a>) -> TokenStream {
    let is_time = |pattern: &Pat| matches!(pattern, Pat::Ident(name) if name.ident == "t");
    let mut types = energy.signature.inputs.iter().filter_map(|own| match own {
        FnArg::Typed(argument) if !is_time(&argument.pat) => Some(&*argument.ty),
        _ => None,
    });
    let is_alias = |ty| {
        matches!(definitions.shape(Some(ty)), Shape::Unknown(_))
            && type_name(ty)
                .is_some_and(|name| name.len() > 1 && name.starts_with(char::is_uppercase))
    };
    let ty = types.find(|ty| levels(definitions, ty).is_ok() || is_alias(ty));
    ty.map_or(quote!(f64), |ty| owned(definitions, ty))
}

pub fn check_generics(block: &ItemImpl) -> Result<()> {
    let mut parameters = block.generics.params.iter();
    match parameters.find(|own| !matches!(own, GenericParam::Const(_))) {
        Some(parameter) => fail(
            parameter,
            "a system can be generic only over constants; give its fields owned, \
             concrete types such as `f64` or `Vec<f64>`",
        ),
        None => Ok(()),
    }
}

/// Checks that a function returns `f64`.
pub fn check_real<'a>(definitions: &Definitions<'a>, function: Function<'a>) -> Result<()> {
    match &function.signature.output {
        ReturnType::Type(_, ty) if definitions.is_real(ty) => Ok(()),
        ReturnType::Type(_, ty) => fail(
            ty,
            "this function must return `f64`; write one function for each component of a vector",
        ),
        ReturnType::Default => fail(
            function.name(),
            "this function must return `f64`; add `-> f64`",
        ),
    }
}

/// The roles of a function's arguments, and the types written for all but the time.
pub fn entry<'a>(
    definitions: &Definitions<'a>,
    function: Function<'a>,
    names: Names,
) -> Result<(Entry<'a>, Vec<&'a Type>)> {
    let signature = function.signature;
    let mut parameters = signature.generics.params.iter();
    if let Some(parameter) = parameters.find(|own| !matches!(own, GenericParam::Lifetime(_))) {
        let message = "this function cannot be generic; put a const generic on the struct";
        return fail(parameter, message);
    }
    let (mut roles, mut types) = (Vec::new(), Vec::new());
    for input in &signature.inputs {
        let FnArg::Typed(argument) = input else {
            roles.push(Role::System);
            continue;
        };
        let name = name_of(input).unwrap_or_default();
        let known = names.iter().find(|known| known.0 == name);
        let role = match (&*name, known) {
            (_, Some(&(_, role))) => role,
            ("t", _) if definitions.is_real(&argument.ty) => Role::Time,
            ("t", _) => {
                return fail(&argument.ty, "the time must be an `f64`");
            }
            _ => {
                let listed = names.iter().skip(usize::from(names == OF_LAGRANGIANS));
                let names = Vec::from_iter(listed.map(|known| format!("`{}`", known.0))).join(", ");
                let message = format!(
                    "arguments take their roles from their names: call this one {names} or `t`, or make it a parameter of the system"
                );
                return fail(&argument.pat, message);
            }
        };
        if roles.contains(&role) {
            let message = "another argument has this role already; remove one of them";
            return fail(&argument.pat, message);
        }
        roles.push(role);
        types.extend((role != Role::Time).then_some(&*argument.ty));
    }
    Ok((Entry { function, roles }, types))
}

pub fn levels<'a>(definitions: &Definitions<'a>, whole: &'a Type) -> Result<Levels<'a>> {
    let (mut levels, mut ty): (Levels, _) = (Vec::new(), whole);
    while levels.len() <= 4 && !matches!(levels[..], [.., (Container::Vector, _), _]) {
        match definitions.shape(Some(ty)) {
            Shape::Real => return Ok(levels),
            Shape::List(kind, _, Length::Open)
                if !levels.is_empty() || kind == Container::Vector =>
            {
                break;
            }
            Shape::List(kind, Some(element), length) => {
                levels.push((kind, length));
                ty = element;
            }
            _ => break,
        }
    }
    let message = "`p` and `q` can be `f64`, an nalgebra vector of fixed size such as `Vector3<f64>`, arrays of these, or a slice of any of them; an alias for such a type must be inside the block";
    fail(whole, message)
}
