//! Finds the systems in a block, and the functions that make up each.

mod signatures;

use std::collections::HashSet;

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
pub use signatures::{Entry, Role, likely_coordinates, takes_z};
use signatures::{
    Levels, Names, OF_BRACKETS, OF_FORCES, OF_HAMILTONIANS, OF_LAGRANGIANS, OF_POISSON,
    check_generics, check_real, entry, levels, owned, takes_state,
};
use syn::{Error, Item, Meta, Result, ReturnType, Type};

use crate::definitions::{Container, Definitions, Function, Length};
use crate::parse::{Input, Mark, Marker, fail};
use crate::print::quotation;
use crate::stated::{self, Stated};
use hamiltonian_compiler::graph::Side;

const LAGRANGIAN: &str = "lagrangian";
pub const FLOW: &str = "flow";
/// The functions that can give a Poisson system its structure: B, {f, g} and ϑ.
pub const STRUCTURE: &str = "structure";
pub const BRACKET: &str = "bracket";
const ONE_FORM: &str = "one_form";

pub struct System<'a> {
    /// The energy, the Lagrangian or the flow.
    pub energy: Entry<'a>,
    pub invariants: Vec<Entry<'a>>,
    pub forces: Vec<Entry<'a>>,
    pub integrals: Vec<Entry<'a>>,
    pub time_scale: Option<Entry<'a>>,
    pub constraints: Vec<Entry<'a>>,
    /// That of a Poisson system.
    pub bracket: Option<Entry<'a>>,
    pub stated: Vec<Stated<'a>>,
    pub levels: Levels<'a>,
    /// The type of p and q in a `State`.
    pub coordinates: TokenStream,
}

/// The `energy` of the closure, or the `energy`, `lagrangian` or `flow` of each struct that is a system.
pub fn find_energies<'a>(
    input: &Input,
    definitions: &Definitions<'a>,
) -> Result<Vec<Function<'a>>> {
    let structs = input.block.items.iter().filter_map(|item| match item {
        Item::Struct(item) => Some(&item.ident),
        _ => None,
    });
    let mut owners = Vec::from_iter(structs.clone().map(|name| Some(name.to_string())));
    owners.extend(input.is_closure.then_some(None));
    let mut seen = HashSet::new();
    owners.retain(|owner| seen.insert(owner.clone()));
    let energy_of = |owner: &Option<String>| energy_of(definitions, owner);
    // The energy of a part, such as that of a bond of some length, takes no state.
    let is_system = |owner: &Option<String>| {
        let is_marked = |mark: &Mark| mark.owner == *owner && mark.marker != Marker::Derivative;
        energy_of(owner).is_some_and(takes_state) || input.block.marks.iter().any(is_marked)
    };
    // Where none does, a system is meant whose arguments are misnamed.
    if owners.iter().any(is_system) {
        owners.retain(is_system);
    }
    let found = Vec::from_iter(owners.iter().filter_map(energy_of));
    match structs.clone().next() {
        _ if !found.is_empty() => Ok(found),
        Some(name) => fail(
            name,
            format!(
                "`{name}` has no energy; add `impl {name} {{ fn energy(&self, p: f64, q: f64) -> f64 {{ … }} }}` to this block"
            ),
        ),
        None => Err(Error::new(
            Span::call_site(),
            "expected a struct and an `impl` block with `fn energy`, or a closure such as `|p: f64, q: f64| …`",
        )),
    }
}

fn energy_of<'a>(definitions: &Definitions<'a>, owner: &Option<String>) -> Option<Function<'a>> {
    let find = |name| definitions.function(owner, name);
    find("energy")
        .or(find(LAGRANGIAN))
        .or(find(FLOW).filter(|&own| takes_z(own)))
}

pub fn validate<'a>(
    input: &Input,
    definitions: &Definitions<'a>,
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
    let is_flow = energy.signature.ident == FLOW;
    if !is_flow {
        check_real(definitions, energy)?;
    }
    let (entry, types) = entry(definitions, energy, names)?;
    if is_lagrangian && (types.len() != 2 || entry.roles.contains(&Role::State(Side::P))) {
        let message =
            "a Lagrangian takes the arguments `q` and `v`; write `_q` if it does not read that";
        return fail(energy.name(), message);
    }
    let Some(&ty) = types.first().filter(|_| is_poisson || types.len() == 2) else {
        let message = "the energy needs the arguments `p` and `q`; write `_p` or `_q` for one that \
         it does not read";
        return fail(energy.name(), message);
    };
    let mut system = System {
        energy: entry,
        invariants: Vec::new(),
        forces: Vec::new(),
        integrals: Vec::new(),
        time_scale: None,
        constraints: Vec::new(),
        bracket: None,
        stated: stated::find(input, definitions)?,
        levels: levels(definitions, ty)?,
        coordinates: owned(definitions, ty),
    };
    match is_poisson {
        true if is_flow => system.check_result(definitions, energy)?,
        true => system.add_bracket(definitions)?,
        false => system.check_coordinates(definitions, types[1], false)?,
    }
    system.add_marked(input, definitions, names)?;
    Ok(system)
}

impl<'a> System<'a> {
    pub fn is_lagrangian(&self) -> bool {
        self.energy.roles.contains(&Role::Velocity)
    }

    /// Whether its state is z.
    pub fn is_poisson(&self) -> bool {
        takes_z(self.energy.function) && !self.is_lagrangian()
    }

    pub fn is_flow(&self) -> bool {
        self.energy.function.signature.ident == FLOW
    }

    fn add_bracket(&mut self, definitions: &Definitions<'a>) -> Result<()> {
        let energy = self.energy.function;
        let owner = energy.owner_name();
        let found = [STRUCTURE, BRACKET, ONE_FORM].map(|name| definitions.function(&owner, name));
        let function = match Vec::from_iter(found.into_iter().flatten())[..] {
            [function] => function,
            [] => {
                let message = "an energy of `z` needs a Poisson structure; write the system as a struct with one of `fn structure(&self, z)` for the matrix B, `fn bracket(&self, z, df, dg)` for {f, g}, or `fn one_form(&self, z)` for ϑ";
                return fail(energy.name(), message);
            }
            [_, second, ..] => {
                let message = "a system has one of `structure`, `bracket` and `one_form`; rename or remove this one";
                return fail(second.name(), message);
            }
        };
        let is_bracket = function.signature.ident == BRACKET;
        if is_bracket {
            check_real(definitions, function)?;
        }
        let names = if is_bracket { OF_BRACKETS } else { OF_POISSON };
        let (entry, types) = entry(definitions, function, names)?;
        (types.into_iter()).try_for_each(|ty| self.check_coordinates(definitions, ty, true))?;
        self.bracket = Some(entry);
        Ok(())
    }

    /// `names` are those of the energy's arguments.
    fn add_marked(
        &mut self,
        input: &Input,
        definitions: &Definitions<'a>,
        names: Names,
    ) -> Result<()> {
        let owner = self.energy.function.owner_name();
        let has_energy = |ty: &Option<String>| ty.is_some() && energy_of(definitions, ty).is_some();
        let is_own = |mark: &&Mark| {
            mark.marker != Marker::Derivative && (mark.owner == owner || !has_energy(&mark.owner))
        };
        for mark in input.block.marks.iter().filter(is_own) {
            let fail = |message: &str| fail(&mark.attribute, message);
            if !matches!(mark.attribute.meta, Meta::Path(_)) {
                return fail("this attribute takes no arguments");
            }
            let name = mark.function.as_ref();
            let function = name.and_then(|name| definitions.function(&owner, name));
            let function = match (mark.marker, function, mark.owner == owner) {
                (Marker::Show, None, true) => continue,
                (Marker::Show, ..) => {
                    return fail("put this attribute on a struct that has an energy");
                }
                (_, Some(function), true) => function,
                _ => {
                    return fail(
                        "put this attribute on a function in the `impl` block that has the energy",
                    );
                }
            };
            let names = match mark.marker {
                Marker::Force if self.is_poisson() => {
                    return fail(
                        "a force adds to ṗ, and this system has only z; state all of ż as `fn flow`, and mark H `#[invariant]` to follow it",
                    );
                }
                Marker::Force | Marker::Integral if !self.is_poisson() => OF_FORCES,
                _ => names,
            };
            match mark.marker {
                Marker::Constraint => {}
                Marker::Force => self.check_result(definitions, function)?,
                _ => check_real(definitions, function)?,
            }
            let (entry, types) = entry(definitions, function, names)?;
            for ty in types {
                self.check_coordinates(definitions, ty, true)?;
            }
            let roles = entry.roles.iter().filter(|role| **role != Role::System);
            let is_of_q = roles.eq([&Role::State(Side::Q)]);
            match mark.marker {
                Marker::Invariant => self.invariants.push(entry),
                Marker::Force => self.forces.push(entry),
                Marker::Integral => self.integrals.push(entry),
                Marker::Constraint if self.is_poisson() => {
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
            if self.time_scale.is_some() && !(self.forces.is_empty() && self.integrals.is_empty()) {
                return fail(
                    "variable steps take no `#[force]` and no `#[integral]`; remove the `#[time_scale]`, and use `Integrator::adaptive`",
                );
            } else if self.time_scale.is_some()
                && (self.is_poisson() || !self.constraints.is_empty())
            {
                return fail(
                    "variable steps need a canonical system without constraints; remove the `#[time_scale]`",
                );
            }
        }
        Ok(())
    }

    /// Checks that a `function` returns the type of the coordinates.
    fn check_result(&self, definitions: &Definitions<'a>, function: Function<'a>) -> Result<()> {
        let (block, ty) = (
            if self.is_poisson() { "z" } else { "p" },
            quotation(&self.coordinates),
        );
        let message = format!(
            "this function must return a rate for each number in `{block}`; write `-> {ty}`"
        );
        match &function.signature.output {
            ReturnType::Type(_, ty) => self
                .check_coordinates(definitions, ty, true)
                .or_else(|_| fail(ty, message)),
            ReturnType::Default => fail(function.name(), message),
        }
    }

    /// Checks that `ty` is the energy's type of coordinates, or if allowed a slice of its elements.
    fn check_coordinates(
        &self,
        definitions: &Definitions<'a>,
        ty: &'a Type,
        or_slice: bool,
    ) -> Result<()> {
        let describe = |&(kind, n): &(Container, Length)| (kind, n.to_token_stream().to_string());
        let mut found = levels(definitions, ty)?;
        if let (Some((_, open @ Length::Open)), Some(&(_, length))) =
            (found.first_mut(), self.levels.first())
            && or_slice
        {
            *open = length;
        }
        let expected = self.levels.iter().map(describe);
        if found.iter().map(describe).eq(expected) {
            return Ok(());
        }
        let subject = match takes_z(self.energy.function) {
            true => "`z`, `df` and `dg`",
            false => "`p` and `q`",
        };
        let message = format!(
            "{subject} must have one type throughout the block; write the type of the energy's first one here"
        );
        fail(ty, message)
    }
}
