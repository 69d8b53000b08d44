//! Data that the macro cannot see: fields, outside constants and captured variables.

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use syn::Member;

use super::Graph;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SourceId(pub(super) usize);

/// An expression that rustc evaluates.
#[derive(Clone)]
pub struct Root {
    pub tokens: TokenStream,
    /// It names a variable, which only the surroundings of a closure can see.
    pub local: bool,
}

#[derive(Clone)]
pub enum Step {
    Field(Member),
    /// An index that the macro knows.
    At(usize),
    /// An index that is known at run time.
    Index,
    /// The same into the runtime's `Entries`.
    Entry,
    /// A field of a type from another block, and the method that reads it.
    Accessor(Member, Ident),
    /// A field of the variant with this path.
    Variant(TokenStream, Member),
    /// Whether the data matches a pattern.
    Is(TokenStream),
}

/// What is taken from the end of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Real,
    Integer,
    /// The same with its type.
    Typed,
    /// Any number of that type, whatever the indices.
    Type,
    Length,
    /// The greatest length over all indices on the path.
    Width,
    /// A `Cutoff` in this many dimensions.
    Cutoff(usize),
    /// A `Table` likewise.
    Table(usize),
}

/// A path such as `self.bonds[i].2`, with its run-time indices left open.
#[derive(Clone)]
pub struct Source {
    pub root: Root,
    pub steps: Vec<Step>,
    pub reading: Reading,
    /// The path as the user wrote it, with `[]` for each open index.
    pub label: String,
    /// It is a closure's copy of a number, and another of its fields has been made from the same.
    pub is_duplicate: bool,
    /// Tells sources apart.
    key: String,
}

impl Source {
    pub fn new(root: Root, steps: Vec<Step>, reading: Reading) -> Self {
        let (mut path, mut variants) = (String::new(), String::new());
        for step in &steps {
            path += &match step {
                Step::Field(member) | Step::Accessor(member, _) | Step::Variant(_, member) => {
                    format!(".{}", member.to_token_stream())
                }
                Step::At(index) => format!("[{index}]"),
                Step::Index | Step::Entry => "[]".to_owned(),
                Step::Is(_) => String::new(),
            };
            if let Step::Variant(name, _) | Step::Is(name) = step {
                variants += &format!(" {}:{name}", path.len());
            }
        }
        let start = root.tokens.to_string();
        Self {
            label: start.replace("__system", "self").replace(' ', "") + &path,
            key: format!("{reading:?} {start}{path}{variants}"),
            root,
            steps,
            reading,
            is_duplicate: false,
        }
    }

    /// For each open index, the source of the number of values that it can take.
    pub fn dimensions(&self) -> Vec<Self> {
        if self.reading == Reading::Type {
            return Vec::new();
        }
        let open =
            (0..self.steps.len()).filter(|&at| matches!(self.steps[at], Step::Index | Step::Entry));
        open.map(|at| Self::new(self.root.clone(), self.steps[..at].to_vec(), Reading::Width))
            .collect()
    }
}

impl Graph {
    pub fn add_source(&mut self, source: Source) -> SourceId {
        let known = self.sources.iter().position(|old| old.key == source.key);
        SourceId(known.unwrap_or_else(|| {
            self.sources.push(source);
            self.sources.len() - 1
        }))
    }

    pub fn source(&self, id: SourceId) -> &Source {
        &self.sources[id.0]
    }
}
