//! Finds the systems in a block, and checks the signatures of its functions.

use std::collections::HashSet;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Error, FnArg, GenericParam, Item, ItemImpl, Meta, Pat, Result, ReturnType, Type};

use crate::graph::Side;
use crate::parse::{Input, Mark, Marker};
use crate::program::{Container, Function, Length, Program, Shape, type_name};
use crate::stated::{self, Stated};

const LAGRANGIAN: &str = "lagrangian";

/// What an argument stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    System,
    State(Side),
    /// In a system that has a Lagrangian.
    Velocity,
    Time,
}

/// The energy, an invariant or the time scale.
pub struct Entry<'a> {
    pub function: Function<'a>,
    pub roles: Vec<Role>,
}

/// The arrays and vectors around each `f64` of p and q, outermost first.
pub type Levels<'a> = Vec<(Container, Length<'a>)>;

pub struct System<'a> {
    /// The energy or the Lagrangian.
    pub energy: Entry<'a>,
    pub invariants: Vec<Entry<'a>>,
    pub time_scale: Option<Entry<'a>>,
    pub stated: Vec<Stated<'a>>,
    pub levels: Levels<'a>,
    /// The type of p and q in a `State`.
    pub coordinates: TokenStream,
}

/// The `energy` of the closure, or the `energy` or `lagrangian` of each struct that has one. The first is that of the first struct
/// with an `energy`, if there is one.
pub fn find_energies<'a>(input: &Input, program: &Program<'a>) -> Result<Vec<Function<'a>>> {
    let structs = input.block.items.iter().filter_map(|item| match item {
        Item::Struct(item) => Some(&item.ident),
        _ => None,
    });
    let mut owners = Vec::from_iter(structs.clone().map(|name| Some(name.to_string())));
    owners.extend(input.is_closure.then_some(None));
    let mut found = Vec::new();
    for name in ["energy", LAGRANGIAN] {
        let mut seen = HashSet::new();
        owners.retain(|owner| {
            let function = program.functions.get(&(owner.clone(), name.to_owned()));
            found.extend(function.filter(|_| seen.insert(owner.clone())));
            function.is_none()
        });
    }
    Some(found)
        .filter(|found| !found.is_empty())
        .ok_or_else(|| match structs.clone().next() {
            Some(name) => Error::new_spanned(
                name,
                format!(
                    "`{name}` has no energy; add `impl {name} {{ fn energy(&self, p: f64, q: \
             f64) -> f64 {{ … }} }}` to this block"
                ),
            ),
            None => Error::new(
                Span::call_site(),
                "expected a struct and an `impl` block with `fn energy`, or a closure such \
             as `|p: f64, q: f64| …`",
            ),
        })
}

pub fn validate<'a>(
    input: &Input,
    program: &Program<'a>,
    energy: Function<'a>,
) -> Result<System<'a>> {
    energy.owner.map(check_generics).transpose()?;
    let is_lagrangian = energy.signature.ident == LAGRANGIAN;
    let (entry, types) = entry(program, energy, is_lagrangian)?;
    if is_lagrangian && (types.len() != 2 || entry.roles.contains(&Role::State(Side::P))) {
        let message =
            "a Lagrangian takes the arguments `q` and `v`; write `_q` if it does not read that";
        return Err(Error::new_spanned(&energy.signature.ident, message));
    }
    let Some(&ty) = types.first().filter(|_| types.len() == 2) else {
        let message = "the energy needs the arguments `p` and `q`; write `_p` or `_q` for one that \
         it does not read";
        return Err(Error::new_spanned(&energy.signature.ident, message));
    };
    let mut system = System {
        energy: entry,
        invariants: Vec::new(),
        time_scale: None,
        stated: stated::find(input, program)?,
        levels: levels(program, ty)?,
        coordinates: owned(program, ty),
    };
    system.check_coordinates(program, types[1], false)?;
    system.add_marked(input, program)?;
    Ok(system)
}

/// The type in a `State` for an argument of type `ty`.
fn owned<'a>(program: &Program<'a>, ty: &'a Type) -> TokenStream {
    match program.shape(Some(ty)) {
        Shape::List(_, Some(element), Length::Open) => quote!(::std::vec::Vec<#element>),
        _ => program.resolve(ty).to_token_stream(),
    }
}

/// A guess at the type of p and q that holds even if the signature has an error.
pub fn likely_coordinates<'a>(program: &Program<'a>, energy: Function<'a>) -> TokenStream {
    let is_time = |pattern: &Pat| matches!(pattern, Pat::Ident(name) if name.ident == "t");
    let mut types = energy
        .signature
        .inputs
        .iter()
        .filter_map(|argument| match argument {
            FnArg::Typed(argument) if !is_time(&argument.pat) => Some(&*argument.ty),
            _ => None,
        });
    let is_alias = |ty| {
        matches!(program.shape(Some(ty)), Shape::Unknown(_))
            && type_name(ty)
                .is_some_and(|name| name.len() > 1 && name.starts_with(char::is_uppercase))
    };
    let ty = types.find(|ty| levels(program, ty).is_ok() || is_alias(ty));
    ty.map_or(quote!(f64), |ty| owned(program, ty))
}

impl<'a> System<'a> {
    pub fn is_lagrangian(&self) -> bool {
        self.energy.roles.contains(&Role::Velocity)
    }

    fn add_marked(&mut self, input: &Input, program: &Program<'a>) -> Result<()> {
        let owner = self
            .energy
            .function
            .owner
            .and_then(|block| type_name(&block.self_ty));
        let has_energy = |owner: &Option<String>| {
            ["energy", LAGRANGIAN].iter().any(|&name| {
                owner.is_some()
                    && program
                        .functions
                        .contains_key(&(owner.clone(), name.to_owned()))
            })
        };
        let is_own = |mark: &&Mark| {
            mark.marker != Marker::Derivative && (mark.owner == owner || !has_energy(&mark.owner))
        };
        for mark in input.block.marks.iter().filter(is_own) {
            let fail = |message: &str| Err(Error::new_spanned(&mark.attribute, message));
            if !matches!(mark.attribute.meta, Meta::Path(_)) {
                return fail("this attribute takes no arguments");
            }
            let name = mark
                .function
                .as_ref()
                .map(|name| (owner.clone(), name.to_string()));
            let function = name.and_then(|name| program.functions.get(&name));
            let function = match (mark.marker, function, mark.owner == owner) {
                (Marker::Show | Marker::System, None, true) => continue,
                (Marker::Show | Marker::System, ..) => {
                    return fail("put this attribute on a struct that has an energy");
                }
                (_, Some(&function), true) => function,
                _ => {
                    return fail(
                        "put this attribute on a function in the `impl` block that has the energy",
                    );
                }
            };
            let (entry, types) = entry(program, function, self.is_lagrangian())?;
            for ty in types {
                self.check_coordinates(program, ty, true)?;
            }
            if mark.marker == Marker::Invariant {
                self.invariants.push(entry);
            } else if self.time_scale.replace(entry).is_some() {
                return fail(
                    "a system has one time scale; remove one of the `#[time_scale]` attributes",
                );
            }
        }
        Ok(())
    }

    /// Checks that `ty` is the energy's type of coordinates, or if allowed a slice of its elements.
    fn check_coordinates(&self, program: &Program<'a>, ty: &'a Type, or_slice: bool) -> Result<()> {
        let describe = |levels: &[(Container, Length)]| -> Vec<_> {
            levels
                .iter()
                .map(|(kind, n)| (*kind, n.to_token_stream().to_string()))
                .collect()
        };
        let mut found = levels(program, ty)?;
        if let (Some((_, open @ Length::Open)), Some(&(_, length))) =
            (found.first_mut(), self.levels.first())
            && or_slice
        {
            *open = length;
        }
        if describe(&found) == describe(&self.levels) {
            return Ok(());
        }
        let message = "`p` and `q` must have one type throughout the block; write the type of the \
         energy's first one here";
        Err(Error::new_spanned(ty, message))
    }
}

fn check_generics(block: &ItemImpl) -> Result<()> {
    match block
        .generics
        .params
        .iter()
        .find(|p| !matches!(p, GenericParam::Const(_)))
    {
        Some(parameter) => Err(Error::new_spanned(
            parameter,
            "a system can be generic only over constants; give its fields owned, \
             concrete types such as `f64` or `Vec<f64>`",
        )),
        None => Ok(()),
    }
}

/// The roles of a function's arguments, and the types written for p, q and v.
fn entry<'a>(
    program: &Program<'a>,
    function: Function<'a>,
    has_velocity: bool,
) -> Result<(Entry<'a>, Vec<&'a Type>)> {
    let signature = function.signature;
    if let Some(parameter) = signature
        .generics
        .params
        .iter()
        .find(|p| !matches!(p, GenericParam::Lifetime(_)))
    {
        return Err(Error::new_spanned(
            parameter,
            "this function cannot be generic; put a const generic on the struct",
        ));
    }
    let is_real = |ty| matches!(program.shape(Some(ty)), Shape::Real);
    match &signature.output {
        ReturnType::Type(_, ty) if is_real(ty) => {}
        ReturnType::Type(_, ty) => {
            return Err(Error::new_spanned(
                ty,
                "this function must return `f64`; write one function for each component of a \
                 vector",
            ));
        }
        ReturnType::Default => {
            return Err(Error::new_spanned(
                &signature.ident,
                "this function must return `f64`; add `-> f64`",
            ));
        }
    }
    let (mut roles, mut types) = (Vec::new(), Vec::new());
    for argument in &signature.inputs {
        let FnArg::Typed(argument) = argument else {
            roles.push(Role::System);
            continue;
        };
        let name = match &*argument.pat {
            Pat::Ident(pattern) => pattern.ident.to_string(),
            _ => String::new(),
        };
        let role = match name.trim_start_matches('_') {
            "p" => Role::State(Side::P),
            "q" => Role::State(Side::Q),
            "v" if has_velocity => Role::Velocity,
            "t" if is_real(&argument.ty) => Role::Time,
            "t" => {
                return Err(Error::new_spanned(
                    &argument.ty,
                    "the time must be an `f64`",
                ));
            }
            _ => {
                let names = if has_velocity { "`q`, `v`" } else { "`p`, `q`" };
                return Err(Error::new_spanned(
                    &argument.pat,
                    format!(
                        "arguments take their roles from their names: call this one {names} or `t`, or make it a parameter of the system"
                    ),
                ));
            }
        };
        if roles.contains(&role) {
            return Err(Error::new_spanned(
                &argument.pat,
                "another argument has this role already; remove one of them",
            ));
        }
        roles.push(role);
        types.extend((role != Role::Time).then_some(&*argument.ty));
    }
    Ok((Entry { function, roles }, types))
}

fn levels<'a>(program: &Program<'a>, whole: &'a Type) -> Result<Levels<'a>> {
    let (mut levels, mut ty): (Levels, _) = (Vec::new(), whole);
    while levels.len() <= 4 && !matches!(levels[..], [.., (Container::Vector, _), _]) {
        match program.shape(Some(ty)) {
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
    Err(Error::new_spanned(
        whole,
        "`p` and `q` can be `f64`, an nalgebra vector of fixed size such as \
         `Vector3<f64>`, arrays of these, or a slice of any of them; an alias for \
         such a type must be inside the block",
    ))
}
