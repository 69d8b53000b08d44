//! `match` and `if let`. A variant is known before the run, so each arm counts under a flag, and reads its data as parameters.

use std::rc::Rc;

use hamiltonian_compiler::graph::{Comparison, Graph, Id, Kind};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Arm, ExprIf, ExprLet, ExprMatch, ItemEnum, Member, Pat, Path, RangeLimits, Result};

use super::integers::{Integer, Type};
use super::value::{Place, Value};
use super::{Evaluator, fail};
use crate::definitions::{IntegerType, Shape, type_ident};
use crate::sources::Step;

impl<'a> Evaluator<'a> {
    pub(super) fn matching(&mut self, choice: &'a ExprMatch) -> Result<Value<'a>> {
        let subject = self.expression(&choice.expr)?;
        self.arms(&subject, &choice.arms)
    }

    fn arms(&mut self, subject: &Value<'a>, arms: &'a [Arm]) -> Result<Value<'a>> {
        let Some((arm, later)) = arms.split_first() else {
            return Ok(Value::Never);
        };
        // rustc makes sure that the last arm takes all that is left.
        let (body, rest) = (
            |this: &mut Self| this.expression(&arm.body),
            |this: &mut Self| this.arms(subject, later),
        );
        self.case(&arm.pat, subject, later.is_empty(), body, rest)
    }

    pub(super) fn if_let(&mut self, binding: &'a ExprLet, choice: &'a ExprIf) -> Result<Value<'a>> {
        let subject = self.expression(&binding.expr)?;
        let (yes, no) = (
            |this: &mut Self| this.block(&choice.then_branch),
            |this: &mut Self| this.otherwise(choice),
        );
        self.case(&binding.pat, &subject, false, yes, no)
    }

    /// `yes`, with the names of the pattern, where that matches or `is_sure` to, and `no` elsewhere.
    fn case(
        &mut self,
        pattern: &'a Pat,
        subject: &Value<'a>,
        is_sure: bool,
        yes: impl FnOnce(&mut Self) -> Result<Value<'a>>,
        no: impl FnOnce(&mut Self) -> Result<Value<'a>>,
    ) -> Result<Value<'a>> {
        let scope = self.frame.variables.len();
        let condition = self.accepts(pattern, subject)?;
        let bound = self.frame.variables.split_off(scope);
        let body = |this: &mut Self| {
            this.frame.variables.extend(bound);
            let value = yes(this);
            this.frame.variables.truncate(scope);
            value
        };
        self.nested(|this| this.branch(if is_sure { Graph::TRUE } else { condition }, body, no))
    }

    /// The condition under which a pattern matches.
    fn accepts(&mut self, pattern: &'a Pat, subject: &Value<'a>) -> Result<Id> {
        match (pattern, subject) {
            (Pat::Wild(_), _) => Ok(Graph::TRUE),
            (Pat::Paren(inner), _) => self.accepts(&inner.pat, subject),
            (Pat::Reference(inner), _) => self.accepts(&inner.pat, subject),
            (Pat::Ident(name), _)
                if name.subpat.is_none()
                    && !name.ident.to_string().starts_with(char::is_uppercase) =>
            {
                self.bind(pattern, subject.clone()).map(|()| Graph::TRUE)
            }
            (Pat::Guard(guarded), _) => {
                let matches = self.accepts(&guarded.pat, subject)?;
                let both = self.branch(
                    matches,
                    |this| this.expression(&guarded.guard),
                    |_| Ok(Value::Bool(Graph::FALSE)),
                )?;
                self.condition(&both)
            }
            (Pat::Or(any), _) => self.any_of(any.cases.iter().collect(), subject),
            (Pat::Lit(literal), _) => {
                let value = self.literal(&literal.lit)?;
                self.compare(Comparison::Equal, subject, &value)
            }
            (Pat::Range(range), _) => self.within(range, subject),
            (Pat::Tuple(tuple), _) => self.all_of(numbered(&tuple.elems)?, |this, member| {
                this.field(subject, member)
            }),
            (Pat::TupleStruct(variant), Value::Data(place)) => {
                self.variant(place, &variant.path, numbered(&variant.elems)?)
            }
            (Pat::Struct(variant), Value::Data(place)) => {
                let fields = variant
                    .fields
                    .iter()
                    .map(|field| (field.member.clone(), &*field.pat));
                self.variant(place, &variant.path, fields.collect())
            }
            (Pat::Path(name), _) => self.is(subject, self.pattern_path(&name.path)?),
            (Pat::Ident(name), _)
                if name.subpat.is_none()
                    && (name.ident == "None" || self.definitions.scopes.of(&name.ident) == 0) =>
            {
                self.is(subject, name.ident.to_token_stream())
            }
            _ => fail(
                pattern,
                "`match` supports literals, ranges, tuples, `_` and the variants of a parameter's enum; use `if` for the rest",
            ),
        }
    }

    fn within(&mut self, range: &'a syn::PatRange, subject: &Value<'a>) -> Result<Id> {
        let upper = match range.limits {
            RangeLimits::Closed(_) => Comparison::AtMost,
            RangeLimits::HalfOpen(_) => Comparison::Less,
        };
        let (mut above, mut below) = (Graph::TRUE, Graph::TRUE);
        if let Some(start) = &range.start {
            let start = self.expression(start)?;
            above = self.compare(Comparison::AtMost, &start, subject)?;
        }
        if let Some(end) = &range.end {
            let end = self.expression(end)?;
            below = self.compare(upper, subject, &end)?;
        }
        Ok(self.graph.and(above, below))
    }

    /// Each name takes its value from the first case that matches.
    fn any_of(&mut self, cases: Vec<&'a Pat>, subject: &Value<'a>) -> Result<Id> {
        let (scope, mut any) = (self.frame.variables.len(), Graph::FALSE);
        for (k, case) in cases.into_iter().enumerate() {
            let earlier = self.frame.variables.split_off(scope);
            let matches = self.accepts(case, subject)?;
            for at in (scope..self.frame.variables.len()).filter(|_| k > 0) {
                let own = self.frame.variables[at].clone();
                if let Some(earlier) = earlier.iter().find(|earlier| earlier.name == own.name) {
                    self.frame.variables[at].value =
                        self.choose(any, earlier.value.clone(), own.value)?;
                }
            }
            any = self.graph.or(any, matches);
        }
        Ok(any)
    }

    fn all_of(
        &mut self,
        fields: Vec<(Member, &'a Pat)>,
        part: impl Fn(&mut Self, &Member) -> Result<Value<'a>>,
    ) -> Result<Id> {
        fields
            .into_iter()
            .try_fold(Graph::TRUE, |all, (member, pattern)| {
                let part = part(self, &member)?;
                let matches = self.nested(|this| this.accepts(pattern, &part))?;
                Ok(self.graph.and(all, matches))
            })
    }

    fn variant(
        &mut self,
        place: &Place<'a>,
        path: &Path,
        fields: Vec<(Member, &'a Pat)>,
    ) -> Result<Id> {
        if place.definition.is_some() {
            return self.all_of(fields, |this, member| this.member(place, member));
        }
        let (name, last) = (
            self.pattern_path(path)?,
            path.segments.last().map(|last| &last.ident),
        );
        let is_it = self.is(&Value::Data(Rc::new(place.clone())), quote!(#name { .. }))?;
        let matches = self.all_of(fields, |this, member| {
            let ty = (place.ty.zip(last))
                .and_then(|(ty, variant)| this.definitions.variant_field(ty, variant, member));
            let shape = ty.map_or(Shape::Unknown(None), |ty| this.definitions.shape(Some(ty)));
            this.settle(
                place.then(Step::Variant(name.clone(), member.clone())),
                shape,
            )
        })?;
        Ok(self.graph.and(is_it, matches))
    }

    /// Whether a parameter matches a pattern without names.
    fn is(&mut self, subject: &Value<'a>, pattern: TokenStream) -> Result<Id> {
        let flag = match (subject, self.quote(subject)) {
            (Value::Data(place), _) => self.read(&place.then(Step::Is(pattern)), Kind::Flag),
            (_, Some(root)) => {
                let tokens = root.tokens;
                self.verbatim(quote!(::core::matches!(#tokens, #pattern)), root.local)
            }
            _ => {
                return fail(
                    pattern,
                    "only a parameter can be matched against a name; compare it with `==` in an `if`",
                );
            }
        };
        self.condition(&flag)
    }

    /// The path and the definition of an enum that has no data.
    fn plain_enum(&self, value: &Value<'a>) -> Option<(&'a Path, &'a ItemEnum)> {
        let Value::Data(place) = value else {
            return None;
        };
        let definition = self.definitions.enumeration(place.ty?)?;
        (definition
            .variants
            .iter()
            .all(|variant| variant.fields.is_empty()))
        .then_some((place.ty?, definition))
    }

    /// `a == b`, if one of them is such an enum and derives that.
    pub(super) fn same_variant(&mut self, a: &Value<'a>, b: &Value<'a>) -> Result<Option<Id>> {
        let derives = |attribute: &syn::Attribute| {
            attribute.path().is_ident("derive")
                && attribute
                    .to_token_stream()
                    .to_string()
                    .contains("PartialEq")
        };
        let found = self.plain_enum(a).or(self.plain_enum(b));
        let Some((path, definition)) = found.filter(|found| found.1.attrs.iter().any(derives))
        else {
            return Ok(None);
        };
        let (path, mut any) = (self.pattern_path(path)?, Graph::FALSE);
        for name in definition.variants.iter().map(|variant| &variant.ident) {
            let (x, y) = (
                self.is(a, quote!(#path::#name))?,
                self.is(b, quote!(#path::#name))?,
            );
            let both = self.graph.and(x, y);
            any = self.graph.or(any, both);
        }
        Ok(Some(any))
    }

    /// The integer that `as` makes of such an enum.
    pub(super) fn discriminant(&mut self, value: &Value<'a>) -> Result<Option<Integer>> {
        let Some((path, definition)) = self.plain_enum(value) else {
            return Ok(None);
        };
        let (path, mut number) = (
            self.pattern_path(path)?,
            self.whole(0, Type::Known(IntegerType::I64)),
        );
        for name in definition.variants.iter().map(|variant| &variant.ident) {
            let (is_it, own) = (
                self.is(value, quote!(#path::#name))?,
                self.verbatim(quote!(#path::#name as i64), false),
            );
            let own = self.as_integer(&own)?;
            number = self.choose_integer(is_it, own, number)?;
        }
        Ok(Some(number))
    }

    /// The path of a variant as generated code writes it, where `Self` may mean another type.
    fn pattern_path(&self, path: &Path) -> Result<TokenStream> {
        let this = self
            .frame
            .owner
            .and_then(|block| type_ident(&block.self_ty));
        if path.is_ident("Some") {
            return Ok(quote!(::core::option::Option::Some));
        }
        let mut path = self.visible(path)?;
        if let (Some(first), Some(this)) = (
            path.segments
                .first_mut()
                .filter(|first| first.ident == "Self"),
            this,
        ) && self
            .frame
            .owner
            .is_some_and(|block| block.generics.params.is_empty())
        {
            first.ident = this.clone();
        }
        Ok(path.into_token_stream())
    }
}

/// The patterns of a tuple, with their positions.
fn numbered<'a>(patterns: impl IntoIterator<Item = &'a Pat>) -> Result<Vec<(Member, &'a Pat)>> {
    let mut patterns = Vec::from_iter(patterns);
    patterns.pop_if(|last| matches!(last, Pat::Rest(_)));
    match patterns
        .iter()
        .find(|pattern| matches!(pattern, Pat::Rest(_)))
    {
        Some(rest) => fail(
            rest,
            "`..` can only come last here; write `_` for each part before the ones that you name",
        ),
        None => Ok((0..).map(Member::from).zip(patterns).collect()),
    }
}
