//! Finds the systems in a block, and checks the signatures of its functions.

use std::collections::HashSet;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{
    Error, FnArg, GenericParam, Item, ItemImpl, Meta, Pat, PatType, Result, ReturnType, Type,
};

use crate::graph::Side;
use crate::parse::{Input, Mark, Marker};
use crate::program::{Container, Function, Length, Program, Shape, type_name};
use crate::stated::{self, Stated};

const LAGRANGIAN: &str = "lagrangian";
/// The functions that can give a Poisson system its structure: B, {f, g} and ϑ.
pub const STRUCTURE: &str = "structure";
pub const BRACKET: &str = "bracket";
const ONE_FORM: &str = "one_form";

/// The arguments that a kind of function can take besides `t`, by their names.
type Names = &'static [(&'static str, Role)];

const OF_HAMILTONIANS: Names = &[("p", Role::State(Side::P)), ("q", Role::State(Side::Q))];
const OF_LAGRANGIANS: Names = &[
    ("p", Role::State(Side::P)),
    ("q", Role::State(Side::Q)),
    ("v", Role::Velocity),
];
const OF_POISSON: Names = &[("z", Role::State(Side::Q))];
const OF_BRACKETS: Names = &[
    ("z", Role::State(Side::Q)),
    ("df", Role::State(Side::P)),
    ("dg", Role::Direction),
];

/// What an argument stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    System,
    State(Side),
    /// In a system that has a Lagrangian.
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

pub struct System<'a> {
    /// The energy or the Lagrangian.
    pub energy: Entry<'a>,
    pub invariants: Vec<Entry<'a>>,
    pub time_scale: Option<Entry<'a>>,
    pub constraints: Vec<Entry<'a>>,
    /// That of a Poisson system.
    pub bracket: Option<Entry<'a>>,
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
    let is_poisson = !is_lagrangian && takes_z(energy);
    let names = match (is_lagrangian, is_poisson) {
        (true, _) => OF_LAGRANGIANS,
        (_, true) => OF_POISSON,
        _ => OF_HAMILTONIANS,
    };
    check_real(program, energy)?;
    let (entry, types) = entry(program, energy, names)?;
    if is_lagrangian && (types.len() != 2 || entry.roles.contains(&Role::State(Side::P))) {
        let message =
            "a Lagrangian takes the arguments `q` and `v`; write `_q` if it does not read that";
        return Err(Error::new_spanned(&energy.signature.ident, message));
    }
    let Some(&ty) = types.first().filter(|_| is_poisson || types.len() == 2) else {
        let message = "the energy needs the arguments `p` and `q`; write `_p` or `_q` for one that \
         it does not read";
        return Err(Error::new_spanned(&energy.signature.ident, message));
    };
    let mut system = System {
        energy: entry,
        invariants: Vec::new(),
        time_scale: None,
        constraints: Vec::new(),
        bracket: None,
        stated: stated::find(input, program)?,
        levels: levels(program, ty)?,
        coordinates: owned(program, ty),
    };
    match is_poisson {
        true => system.add_bracket(program)?,
        false => system.check_coordinates(program, types[1], false)?,
    }
    system.add_marked(input, program, names)?;
    Ok(system)
}

/// An argument's name without leading underscores, if it has one.
fn name_of(argument: &FnArg) -> Option<String> {
    match argument {
        FnArg::Typed(PatType { pat, .. }) => match &**pat {
            Pat::Ident(pattern) => {
                Some(pattern.ident.to_string().trim_start_matches('_').to_owned())
            }
            _ => None,
        },
        FnArg::Receiver(_) => None,
    }
}

/// Whether it is the energy of a Poisson system.
pub fn takes_z(energy: Function) -> bool {
    let has = |name: &str| {
        energy
            .signature
            .inputs
            .iter()
            .any(|own| name_of(own).is_some_and(|own| own == name))
    };
    has("z") && !has("p") && !has("q")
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

    fn add_bracket(&mut self, program: &Program<'a>) -> Result<()> {
        let energy = self.energy.function;
        let owner = energy.owner.and_then(|block| type_name(&block.self_ty));
        let found = [STRUCTURE, BRACKET, ONE_FORM]
            .map(|name| program.functions.get(&(owner.clone(), name.to_owned())));
        let function = match Vec::from_iter(found.into_iter().flatten())[..] {
            [&function] => function,
            [] => {
                let message = "an energy of `z` needs a Poisson structure; write the system as a struct with one of `fn structure(&self, z)` for the matrix B, `fn bracket(&self, z, df, dg)` for {f, g}, or `fn one_form(&self, z)` for ϑ";
                return Err(Error::new_spanned(&energy.signature.ident, message));
            }
            [_, second, ..] => {
                let message = "a system has one of `structure`, `bracket` and `one_form`; rename or remove this one";
                return Err(Error::new_spanned(&second.signature.ident, message));
            }
        };
        let is_bracket = function.signature.ident == BRACKET;
        is_bracket
            .then(|| check_real(program, function))
            .transpose()?;
        let (entry, types) = entry(
            program,
            function,
            if is_bracket { OF_BRACKETS } else { OF_POISSON },
        )?;
        (types.into_iter()).try_for_each(|ty| self.check_coordinates(program, ty, true))?;
        self.bracket = Some(entry);
        Ok(())
    }

    /// `names` are those of the energy's arguments.
    fn add_marked(&mut self, input: &Input, program: &Program<'a>, names: Names) -> Result<()> {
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
            if mark.marker != Marker::Constraint {
                check_real(program, function)?;
            }
            let (entry, types) = entry(program, function, names)?;
            for ty in types {
                self.check_coordinates(program, ty, true)?;
            }
            let is_of_q = entry
                .roles
                .iter()
                .filter(|role| **role != Role::System)
                .eq([&Role::State(Side::Q)]);
            match mark.marker {
                Marker::Invariant => self.invariants.push(entry),
                Marker::Constraint if self.bracket.is_some() => {
                    return fail(
                        "a Poisson system takes no constraints; build them into B, whose Casimirs they then are, and mark them `#[invariant]`",
                    );
                }
                Marker::Constraint if !is_of_q => {
                    return fail(
                        "a constraint is a function of `q` alone; remove its other arguments. For one that moves with time, take coordinates that move with it",
                    );
                }
                Marker::Constraint => self.constraints.push(entry),
                _ if self.time_scale.replace(entry).is_some() => {
                    return fail(
                        "a system has one time scale; remove one of the `#[time_scale]` attributes",
                    );
                }
                _ => {}
            }
            if self.time_scale.is_some() && (self.bracket.is_some() || !self.constraints.is_empty())
            {
                return fail(
                    "variable steps need a canonical system without constraints; remove the `#[time_scale]`",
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
        let subject = match takes_z(self.energy.function) {
            true => "`z`, `df` and `dg`",
            false => "`p` and `q`",
        };
        let message = format!(
            "{subject} must have one type throughout the block; write the type of the energy's first one here"
        );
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

/// Checks that a function returns `f64`.
fn check_real<'a>(program: &Program<'a>, function: Function<'a>) -> Result<()> {
    let is_real = |ty| matches!(program.shape(Some(ty)), Shape::Real);
    match &function.signature.output {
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
                &function.signature.ident,
                "this function must return `f64`; add `-> f64`",
            ));
        }
    }
    Ok(())
}

/// The roles of a function's arguments, and the types written for all but the time.
fn entry<'a>(
    program: &Program<'a>,
    function: Function<'a>,
    names: Names,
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
            ("t", _) if is_real(&argument.ty) => Role::Time,
            ("t", _) => {
                return Err(Error::new_spanned(
                    &argument.ty,
                    "the time must be an `f64`",
                ));
            }
            _ => {
                let listed = names.iter().skip(usize::from(names == OF_LAGRANGIANS));
                let names = Vec::from_iter(listed.map(|known| format!("`{}`", known.0))).join(", ");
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
