//! The types of integers, inferred as rustc does.
//!
//! A literal takes its type from any of its uses, which may come after the first operation on it. The evaluator
//! then runs a second time, with all that the first has found.

use std::collections::HashMap;

use crate::definitions::IntegerType;
use crate::sources::Source;

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Known(IntegerType),
    /// That of the source with this number, which only rustc sees.
    Hidden(usize),
    /// The unsigned type of the same width.
    HiddenUnsigned(usize),
    /// That of a literal without a suffix.
    Open(usize),
}

/// What is known of a literal's type.
#[derive(Clone, Copy)]
enum Finding {
    /// Only what it is if nothing more is found.
    Default(IntegerType),
    Same(Type),
}

#[derive(Default)]
pub struct Types {
    /// By the address of each literal, its place among the `findings`.
    literals: HashMap<usize, usize>,
    findings: Vec<Finding>,
    sources: Vec<Source>,
    /// The literals whose types have been asked for, with the answers.
    answers: HashMap<usize, Type>,
}

impl Types {
    pub fn of_literal(&mut self, literal: &syn::LitInt) -> Type {
        let address = std::ptr::from_ref(literal).addr();
        Type::Open(*self.literals.entry(address).or_insert_with(|| {
            self.findings.push(Finding::Default(IntegerType::I32));
            self.findings.len() - 1
        }))
    }

    pub fn of_data(&mut self, source: Source) -> Type {
        self.sources.push(source);
        Type::Hidden(self.sources.len() - 1)
    }

    pub fn source(&self, source: usize) -> Source {
        self.sources[source].clone()
    }

    /// The last literal in the chain of those that have the type of another, and what is known of it.
    fn follow(&mut self, mut literal: usize) -> (usize, Finding) {
        let first = literal;
        while let Finding::Same(Type::Open(next)) = self.findings[literal] {
            literal = next;
        }
        if literal != first {
            self.findings[first] = Finding::Same(Type::Open(literal));
        }
        (literal, self.findings[literal])
    }

    /// The type as far as it has been found.
    fn found(&mut self, ty: Type) -> Type {
        let Type::Open(literal) = ty else { return ty };
        match self.follow(literal) {
            (_, Finding::Same(ty)) => ty,
            (last, Finding::Default(_)) => Type::Open(last),
        }
    }

    /// Notes that two types are one, and returns the better known.
    pub fn unify(&mut self, a: Type, b: Type) -> Type {
        let rank = |ty: &Type| match ty {
            Type::Known(_) => 0,
            Type::Hidden(_) | Type::HiddenUnsigned(_) => 1,
            Type::Open(_) => 2,
        };
        let best = std::cmp::min_by_key(self.found(a), self.found(b), rank);
        for ty in [a, b] {
            let Type::Open(literal) = ty else { continue };
            match self.follow(literal) {
                (last, _) if best == Type::Open(last) => {}
                (_, Finding::Same(own)) if rank(&own) <= rank(&best) => {}
                (last, finding) => {
                    self.findings[last] = Finding::Same(best);
                    if let Finding::Default(default) = finding {
                        self.widen(best, default);
                    }
                }
            }
        }
        best
    }

    /// Makes a literal at least as wide as `wide`, if nothing more is found. Rust may see a use of it that the macro cannot.
    pub fn widen(&mut self, ty: Type, wide: IntegerType) {
        if let Type::Open(literal) = ty
            && let (last, Finding::Default(default)) = self.follow(literal)
            && default.ends()[1] < wide.ends()[1]
        {
            self.findings[last] = Finding::Default(wide);
        }
    }

    /// The type to work with, which is never open.
    pub fn resolve(&mut self, ty: Type) -> Type {
        let Type::Open(literal) = ty else { return ty };
        let answer = match self.follow(literal).1 {
            Finding::Default(default) => Type::Known(default),
            Finding::Same(ty) => ty,
        };
        self.answers.entry(literal).or_insert(answer);
        answer
    }

    /// Whether a type has been worked with that turned out to be another.
    pub fn has_misled(&mut self) -> bool {
        let answers = std::mem::take(&mut self.answers);
        (answers.into_iter()).any(|(literal, answer)| self.resolve(Type::Open(literal)) != answer)
    }
}
