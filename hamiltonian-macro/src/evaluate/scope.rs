//! Variables: binding patterns, looking names up, and assignment.

use std::rc::Rc;

use hamiltonian_compiler::graph::{Comparison, Graph, Id};
use syn::{Expr, Ident, ItemImpl, Pat, Path, Result};

use super::value::Value;
use super::{Evaluator, Outcome, fail};
use crate::definitions::type_ident;

/// The new value of a place, given the old one.
type Change<'c, 'a> = &'c dyn Fn(&mut Evaluator<'a>, Value<'a>) -> Outcome<'a>;

#[derive(Clone)]
pub struct Variable<'a> {
    pub name: Rc<str>,
    /// Tells apart equal names that come from different `macro_rules!` expansions.
    context: Rc<str>,
    pub mutable: bool,
    pub value: Value<'a>,
    /// The condition under which the variable exists.
    pub alive: Id,
}

/// The conditions under which each kind of jump has been taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Jumps {
    pub returned: Id,
    pub broken: Id,
    pub continued: Id,
}

/// The state of one call of a function or closure.
#[derive(Clone)]
pub struct Frame<'a> {
    pub variables: Vec<Variable<'a>>,
    /// How many of the variables a closure has captured.
    captured: usize,
    /// The condition under which execution gets here.
    pub alive: Id,
    pub jumps: Jumps,
    /// The value of the `return`s so far.
    pub result: Value<'a>,
    pub owner: Option<&'a ItemImpl>,
}

impl<'a> Frame<'a> {
    pub fn new(owner: Option<&'a ItemImpl>, captured: Vec<Variable<'a>>) -> Self {
        let never = Graph::FALSE;
        Self {
            captured: captured.len(),
            variables: captured,
            alive: Graph::TRUE,
            jumps: Jumps {
                returned: never,
                broken: never,
                continued: never,
            },
            result: Value::Never,
            owner,
        }
    }
    /// The name of the type that `Self` means.
    pub fn self_name(&self) -> Option<&'a Ident> {
        type_ident(&self.owner?.self_ty)
    }
}

/// The hygiene context of a name. Stable Rust shows it only in a span's debug form, `#7 bytes(…)`.
/// Without that, all names share one context.
fn context(name: &Ident) -> String {
    let span = format!("{:?}", name.span());
    let number = span.strip_prefix('#').unwrap_or_default().split(' ').next();
    number.unwrap_or_default().to_owned()
}

impl<'a> Evaluator<'a> {
    pub fn declare(&mut self, name: &Ident, mutable: bool, value: Value<'a>) {
        self.frame.variables.push(Variable {
            name: name.to_string().into(),
            context: context(name).into(),
            mutable,
            value,
            alive: self.frame.alive,
        });
    }

    /// The position of the variable that a path means.
    pub fn lookup_path(&mut self, path: &Path) -> Option<usize> {
        self.lookup(path.get_ident()?)
    }

    /// The same for a name.
    pub fn lookup(&mut self, name: &Ident) -> Option<usize> {
        self.work += self.frame.variables.len() / 256;
        self.position_in(&self.frame.variables, name)
    }

    /// The same among these `variables`.
    pub fn position_in(&self, variables: &[Variable<'a>], name: &Ident) -> Option<usize> {
        let (name, context) = (name.to_string(), context(name));
        let variables = variables.iter().enumerate().rev();
        let mut namesakes = variables.filter(|(_, variable)| *variable.name == name);
        let exact = namesakes.clone().find(|(_, own)| *own.context == context);
        // Around a closure, a name from another context may be a captured variable.
        let may_capture = self.is_in_closure() && name.starts_with(char::is_lowercase);
        let found = exact.or(namesakes.next().filter(|_| !may_capture));
        found.map(|(position, _)| position)
    }

    pub fn bind(&mut self, pattern: &'a Pat, value: Value<'a>) -> Result<()> {
        match pattern {
            Pat::Ident(name) if name.by_ref.is_some() && name.mutability.is_some() => fail(
                pattern,
                "`ref mut` is not supported; copy the value, and assign it back",
            ),
            Pat::Ident(name) => {
                self.declare(&name.ident, name.mutability.is_some(), value.clone());
                let mut inner = name.subpat.iter();
                inner.try_for_each(|(_, inner)| self.bind(inner, value.clone()))
            }
            Pat::Wild(_) | Pat::Rest(_) => Ok(()),
            Pat::Paren(inner) => self.bind(&inner.pat, value),
            Pat::Reference(inner) => self.bind(&inner.pat, value),
            Pat::Type(typed) => {
                let value = self.coerce(value, &typed.ty)?;
                self.bind(&typed.pat, value)
            }
            Pat::Tuple(tuple) => self.bind_tuple(tuple.elems.iter().collect(), value),
            Pat::Slice(slice) => self.bind_slice(slice.elems.iter().collect(), value),
            Pat::Struct(record) => record.fields.iter().try_for_each(|field| {
                let part = self.field(&value, &field.member)?;
                self.bind(&field.pat, part)
            }),
            _ => fail(
                pattern,
                "this pattern is not supported; use a name, a tuple or an array",
            ),
        }
    }

    fn bind_tuple(&mut self, parts: Vec<&'a Pat>, value: Value<'a>) -> Result<()> {
        let mut skipped = 0;
        for (at, part) in parts.iter().enumerate() {
            let item = match (part, &value) {
                (Pat::Rest(_), Value::List(list)) => {
                    skipped = list.items.len().wrapping_sub(parts.len());
                    continue;
                }
                (Pat::Rest(_), _) if at + 1 < parts.len() => {
                    let message = "the length of this tuple is not visible; name each of its parts";
                    return fail(part, message);
                }
                (Pat::Rest(_), _) | (_, Value::Never) => Value::Never,
                _ => self.field(&value, &at.wrapping_add(skipped).min(0xffff).into())?,
            };
            self.bind(part, item)?;
        }
        Ok(())
    }

    fn bind_slice(&mut self, parts: Vec<&'a Pat>, value: Value<'a>) -> Result<()> {
        let is_rest = |part: &&Pat| match part {
            Pat::Ident(name) => name.subpat.iter().any(|own| matches!(*own.1, Pat::Rest(_))),
            other => matches!(other, Pat::Rest(_)),
        };
        let (sequence, rest) = (self.sequence(&value)?, parts.iter().position(is_rest));
        for (at, part) in parts.iter().enumerate() {
            let from_start = self.graph.integer(at as i64);
            let left = (parts.len() - at) as i64;
            let from_end = self.graph.offset(sequence.length, -left);
            let item = match rest {
                Some(rest) if at == rest => {
                    let end = self.graph.offset(from_end, 1);
                    self.slice(&sequence, from_start, end)?
                }
                Some(rest) if at > rest => self.element(&sequence, from_end)?,
                _ => self.element(&sequence, from_start)?,
            };
            self.bind(part, item)?;
        }
        Ok(())
    }

    /// Gives a variable a new value where execution is alive.
    pub fn store(&mut self, position: usize, value: Value<'a>) -> Result<()> {
        if position < self.frame.captured {
            return self.fail(
                "a closure cannot assign to a variable outside it; use a `for` loop, or \
             `map` and `sum`",
            );
        }
        let variable = &self.frame.variables[position];
        let (old, is_certain) = (variable.value.clone(), variable.alive == self.frame.alive);
        self.unify_types(&old, &value);
        let condition = match is_certain {
            true => Graph::TRUE,
            false => self.frame.alive,
        };
        self.frame.variables[position].value = self.choose(condition, value, old)?;
        Ok(())
    }

    /// `target = value`.
    pub fn assign(&mut self, target: &'a Expr, value: Value<'a>) -> Result<()> {
        match target {
            Expr::Infer(_) => Ok(()),
            Expr::Tuple(tuple) => tuple.elems.iter().enumerate().try_for_each(|(at, part)| {
                let item = self.field(&value, &at.into())?;
                self.assign(part, item)
            }),
            _ => self.update(target, &|_, _| Ok(value.clone())),
        }
    }

    /// `target = change(target)`.
    pub fn update(&mut self, target: &'a Expr, change: Change<'_, 'a>) -> Result<()> {
        self.nested(|this| match target {
            Expr::Paren(inner) => this.update(&inner.expr, change),
            Expr::Field(field) => this.update(&field.base, &|this, whole| {
                let whole = this.unfold(&whole)?;
                let Some(at) = super::expression::position(&whole, &field.member) else {
                    let message = "only tuples and vectors can be changed in place; copy the field to a variable, and change that";
                    return fail(target, message);
                };
                let index = this.graph.integer(at as i64);
                this.replace(&whole, index, change)
            }),
            Expr::Index(entry) => {
                let index = this.expression(&entry.index)?;
                this.update(&entry.expr, &|this, whole| {
                    let whole = this.unfold(&whole)?;
                    let index = this.linear_index(&whole, &index)?;
                    this.replace(&whole, index, change)
                })
            }
            _ => {
                let position = match target {
                    Expr::Path(path) => this.lookup_path(&path.path),
                    _ => None,
                };
                let Some(position) = position else {
                    let message = "only local variables and their elements can be assigned to; declare one with `let mut`";
                    return fail(target, message);
                };
                let value = change(this, this.frame.variables[position].value.clone())?;
                this.check_depth(value.depth())?;
                this.store(position, value)
            }
        })
    }

    /// A copy of a list with one element changed.
    fn replace(&mut self, whole: &Value<'a>, index: Id, change: Change<'_, 'a>) -> Outcome<'a> {
        let Some((container, mut items)) = self.items(whole)? else {
            return self.fail(
                "only arrays of literal length can be changed in place; build this one with \
             `(0..n).map(|i| …).collect()`, or carry what its entries need in variables",
            );
        };
        let length = self.graph.integer(items.len() as i64);
        self.require_index(index, length);
        let known = self.graph.as_integer(index);
        let may_be_hit = |at: i64| known.is_none_or(|known| known == at);
        for (at, item) in (0..).zip(&mut items).filter(|(at, _)| may_be_hit(*at)) {
            let at = self.graph.integer(at);
            let here = self.graph.compare(Comparison::Equal, index, at);
            let old = item.clone();
            let changed = |this: &mut Self| this.nested(|this| change(this, old.clone()));
            *item = self.branch(here, changed, |_| Ok(old.clone()))?;
        }
        Ok(Value::list(container, items))
    }
}
