//! Which block a name belongs to, once the blocks of [parts](crate::parts) stand beside the macro's own.

use std::collections::HashMap;

use proc_macro2::TokenStream;
use syn::visit::Visit;
use syn::{Expr, Ident, Item, Path};

use crate::definitions::Function;
use crate::parse::Input;
use crate::parts::{self, Part};
use crate::print::spelling;

/// The macro's own block has the number 0, and the parts follow.
pub struct Scopes<'a> {
    parts: &'a [Part],
    /// The block of each name in a part, by its address.
    places: HashMap<*const Ident, usize>,
}

struct Survey<'s>(&'s mut HashMap<*const Ident, usize>, usize);

impl Visit<'_> for Survey<'_> {
    fn visit_ident(&mut self, name: &Ident) {
        self.0.insert(name, self.1);
    }
}

/// A name of this `scope` as a key that no other scope has.
pub fn qualified(scope: usize, name: impl ToString) -> String {
    match scope {
        0 => name.to_string(),
        _ => format!("{scope}/{}", name.to_string()),
    }
}

/// Whether a path that begins so means the same in every module.
pub fn is_absolute(first: &Ident) -> bool {
    let is_standard = ["std", "core", "f64"].iter().any(|word| first == word);
    is_standard || first == "crate" || first == "$crate" || first == "hamiltonian_runtime"
}

impl<'a> Scopes<'a> {
    pub fn new(input: &'a Input) -> Self {
        let (parts, mut places) = (&input.parts, HashMap::new());
        for (scope, part) in (1..).zip(parts) {
            (part.block.items.iter()).for_each(|item| Survey(&mut places, scope).visit_item(item));
        }
        Self { parts, places }
    }

    pub fn of(&self, name: &Ident) -> usize {
        *self.places.get(&std::ptr::from_ref(name)).unwrap_or(&0)
    }

    pub fn of_path(&self, path: &Path) -> usize {
        path.segments.first().map_or(0, |own| self.of(&own.ident))
    }

    pub fn key(&self, name: &Ident) -> String {
        qualified(self.of(name), name)
    }

    /// The part in whose block a name is written.
    pub fn part(&self, name: &Ident) -> Option<&'a Part> {
        self.parts.get(self.of(name).checked_sub(1)?)
    }

    /// The key of the type that a path names, if that has come from another block.
    pub fn imported(&self, path: &Path) -> Option<String> {
        let is_it = |part: &Part| {
            part.request.scope == self.of_path(path)
                && spelling(&part.request.path) == spelling(path)
        };
        let at = self.parts.iter().position(is_it)?;
        Some(qualified(at + 1, &self.parts[at].name))
    }

    /// A path to the same thing that holds in the macro's own block. `this` is the name of `Self`.
    pub fn visible(&self, path: &Path, this: Option<&Ident>) -> Option<Path> {
        let first = &path.segments.first()?.ident;
        let is_relative = path.leading_colon.is_none() && !is_absolute(first);
        let Some(part) = self.part(first).filter(|_| is_relative) else {
            return Some(path.clone());
        };
        let name = this.filter(|_| first == "Self").unwrap_or(first);
        let defines = |item: &Item| match item {
            Item::Struct(item) => item.ident == *name,
            Item::Enum(item) => item.ident == *name,
            _ => false,
        };
        let is_defined = part.block.items.iter().any(defines);
        let mut visible = is_defined.then(|| part.request.path.clone())?;
        if *name != part.name {
            visible.segments.last_mut()?.ident = name.clone();
        }
        let rest = path.segments.iter().skip(1).cloned();
        visible.segments.extend(rest);
        Some(visible)
    }

    /// Whether a part has written the expression.
    pub fn has_part_in(&self, expr: &Expr) -> bool {
        struct Search<'s>(&'s Scopes<'s>, bool);

        impl Visit<'_> for Search<'_> {
            fn visit_ident(&mut self, name: &Ident) {
                self.1 |= self.0.of(name) > 0;
            }
        }
        let mut search = Search(self, false);
        (!self.parts.is_empty()).then(|| search.visit_expr(expr));
        search.1
    }

    /// The part that has a [relay](parts::relay) for this function, and the relay's name.
    fn relaying(&self, function: Function) -> Option<(&'a Part, Ident)> {
        let part = self.part(&function.signature.ident)?;
        Some((part, parts::relay(part.hash, &part.block, function)?))
    }

    /// The path by which other blocks call a free or associated function of a part.
    pub fn relay(&self, function: Function) -> Option<TokenStream> {
        let is_method = function.signature.receiver().is_some();
        let (part, name) = self.relaying(function).filter(|_| !is_method)?;
        let ty = &part.request.path;
        Some(quote::quote!(<#ty>::#name))
    }

    /// The name by which the macro's own block calls a method.
    pub fn method(&self, function: Function) -> Ident {
        self.relaying(function)
            .map_or_else(|| function.signature.ident.clone(), |found| found.1)
    }

    /// The call that gives a number which a part names by this `path`.
    pub fn constant(&self, path: &Path) -> Option<TokenStream> {
        let part = self.part(&path.segments.first()?.ident)?;
        let (ty, name) = (&part.request.path, parts::constant(part.hash, path));
        let exported = parts::constants(&part.block);
        let is_exported = exported.iter().any(|own| spelling(own) == spelling(path));
        is_exported.then(|| quote::quote!(<#ty>::#name()))
    }
}
