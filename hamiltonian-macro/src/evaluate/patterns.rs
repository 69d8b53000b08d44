//! `match` and `if let`. A variant is known before the run, so each arm counts under a flag, and reads its data as parameters.

use hamiltonian_compiler::graph::{Comparison, Graph, Id, Kind};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Arm, ExprIf, ExprLet, ExprMatch, ItemEnum, Member, Pat, Path, RangeLimits, Result};

use super::integers::{Integer, Type};
use super::value::{Place, Value};
use super::{Evaluator, Outcome, Task, fail};
use crate::definitions::IntegerType;
use crate::parse::has_word;
use crate::sources::Step;

impl<'a> Evaluator<'a> {
    pub fn matching(&mut self, choice: &'a ExprMatch) -> Outcome<'a> {
        let subject = self.expression(&choice.expr)?;
        self.arms(&subject, &choice.arms)
    }

    fn arms(&mut self, subject: &Value<'a>, arms: &'a [Arm]) -> Outcome<'a> {
        let Some((arm, later)) = arms.split_first() else {
            return Ok(Value::Never);
        };
        // rustc makes sure that the last arm takes all that is left.
        let body = |this: &mut Self| this.expression(&arm.body);
        let rest = |this: &mut Self| this.arms(subject, later);
        self.case(&arm.pat, subject, later.is_empty(), body, rest)
    }

    pub fn if_let(&mut self, binding: &'a ExprLet, choice: &'a ExprIf) -> Outcome<'a> {
        let subject = self.expression(&binding.expr)?;
        let yes = |this: &mut Self| this.block(&choice.then_branch);
        let no = |this: &mut Self| this.otherwise(choice);
        self.case(&binding.pat, &subject, false, yes, no)
    }

    /// `yes`, with the names of the pattern, where that matches or `is_sure` to, and `no` elsewhere.
    fn case(
        &mut self,
        pattern: &'a Pat,
        subject: &Value<'a>,
        is_sure: bool,
        yes: impl Task<'a>,
        no: impl Task<'a>,
    ) -> Outcome<'a> {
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
                let guard = |this: &mut Self| this.expression(&guarded.guard);
                let both = self.branch(matches, guard, |_| Ok(Value::Bool(Graph::FALSE)))?;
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
                let named = |field: &'a syn::FieldPat| (field.member.clone(), &*field.pat);
                let fields = variant.fields.iter().map(named).collect();
                self.variant(place, &variant.path, fields)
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
        part: impl Fn(&mut Self, &Member) -> Outcome<'a>,
    ) -> Result<Id> {
        let mut all = Graph::TRUE;
        for (member, pattern) in fields {
            let part = part(self, &member)?;
            let matches = self.nested(|this| this.accepts(pattern, &part))?;
            all = self.graph.and(all, matches);
        }
        Ok(all)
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
        let name = self.pattern_path(path)?;
        let last = path.segments.last().map(|last| &last.ident);
        let is_it = self.is(&place.clone().into(), quote!(#name { .. }))?;
        let matches = self.all_of(fields, |this, member| {
            let ty = (place.ty.zip(last))
                .and_then(|(ty, variant)| this.definitions.variant_field(ty, variant, member));
            let step = Step::Variant(name.clone(), member.clone());
            this.settle(place.then(step), this.definitions.shape(ty))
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
                let message = "only a parameter can be matched against a name; compare it with `==` in an `if`";
                return fail(pattern, message);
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
        let is_plain = definition.variants.iter().all(|own| own.fields.is_empty());
        is_plain.then_some((place.ty?, definition))
    }

    /// `a == b`, if one of them is such an enum and derives that.
    pub fn same_variant(&mut self, a: &Value<'a>, b: &Value<'a>) -> Result<Option<Id>> {
        let derives = |attribute: &syn::Attribute| {
            attribute.path().is_ident("derive") && has_word(attribute, &["PartialEq"])
        };
        let found = self.plain_enum(a).or(self.plain_enum(b));
        let Some((path, definition)) = found.filter(|found| found.1.attrs.iter().any(derives))
        else {
            return Ok(None);
        };
        let (path, mut any) = (self.pattern_path(path)?, Graph::FALSE);
        for name in definition.variants.iter().map(|variant| &variant.ident) {
            let x = self.is(a, quote!(#path::#name))?;
            let y = self.is(b, quote!(#path::#name))?;
            let both = self.graph.and(x, y);
            any = self.graph.or(any, both);
        }
        Ok(Some(any))
    }

    /// The integer that `as` makes of such an enum.
    pub fn discriminant(&mut self, value: &Value<'a>) -> Result<Option<Integer>> {
        let Some((path, definition)) = self.plain_enum(value) else {
            return Ok(None);
        };
        let path = self.pattern_path(path)?;
        let mut number = self.whole(0, Type::Known(IntegerType::I64));
        for name in definition.variants.iter().map(|variant| &variant.ident) {
            let is_it = self.is(value, quote!(#path::#name))?;
            let own = self.verbatim(quote!(#path::#name as i64), false);
            let own = self.as_integer(&own)?;
            number = self.choose_integer(is_it, own, number)?;
        }
        Ok(Some(number))
    }

    /// The path of a variant as generated code writes it, where `Self` may mean another type.
    fn pattern_path(&self, path: &Path) -> Result<TokenStream> {
        if path.is_ident("Some") {
            return Ok(quote!(::core::option::Option::Some));
        }
        let mut path = self.visible(path)?;
        let is_concrete = |block: &syn::ItemImpl| block.generics.params.is_empty();
        if let (Some(first), Some(this)) = (path.segments.first_mut(), self.frame.self_name())
            && first.ident == "Self"
            && self.frame.owner.is_some_and(is_concrete)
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
    match patterns.iter().find(|own| matches!(own, Pat::Rest(_))) {
        Some(rest) => fail(
            rest,
            "`..` can only come last here; write `_` for each part before the ones that you name",
        ),
        None => Ok((0..).map(Member::from).zip(patterns).collect()),
    }
}
