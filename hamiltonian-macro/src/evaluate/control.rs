//! Blocks, branches and jumps.

use hamiltonian_compiler::graph::{Graph, Id};
use proc_macro2::TokenTree;
use quote::ToTokens;
use syn::{Block, Expr, ExprIf, Item, Pat, Path, Result, Stmt, UseTree};

use super::expression::refuse_macro;
use super::value::{Place, Value};
use super::{Evaluator, Outcome, Task, fail};
use crate::scopes::is_absolute;
use crate::sources::Step;

/// Refuses to drop the `value` of code that is left to rustc, which runs only if that is read.
pub fn refuse_if_lost(code: &dyn ToTokens, value: &Value) -> Result<()> {
    let is_call = |place: &Place| {
        let mut tokens = place.root.tokens.clone().into_iter();
        place.steps.iter().all(|step| matches!(step, Step::Entry))
            && tokens.any(|token| matches!(token, TokenTree::Group(_)))
    };
    match value {
        Value::Data(place) if is_call(place) => fail(
            code,
            "the value of this call is not used, so the kernels would never make it; move it out of the energy, as into a constructor",
        ),
        _ => Ok(()),
    }
}

impl<'a> Evaluator<'a> {
    pub fn block(&mut self, block: &'a Block) -> Outcome<'a> {
        let scope = self.frame.variables.len();
        for statement in &block.stmts {
            if let Stmt::Item(item) = statement {
                self.item_statement(item)?;
            }
        }
        let mut value = Value::unit();
        for (at, statement) in block.stmts.iter().enumerate() {
            value = self.statement(statement)?;
            if let (Stmt::Expr(expr, None), true) = (statement, at + 1 < block.stmts.len()) {
                refuse_if_lost(expr, &value)?;
            }
            if self.frame.alive == Graph::FALSE {
                value = Value::Never;
                break;
            }
        }
        self.frame.variables.truncate(scope);
        Ok(value)
    }

    fn statement(&mut self, statement: &'a Stmt) -> Outcome<'a> {
        match statement {
            Stmt::Expr(expr, None) => return self.expression(expr),
            Stmt::Expr(expr, Some(_)) => refuse_if_lost(expr, &self.expression(expr)?)?,
            Stmt::Local(local) => match &local.init {
                None => self.bind(&local.pat, Value::Never)?,
                Some(init) => {
                    if let Some((word, _)) = &init.diverge {
                        let message = "`let … else` is not supported; use `match`, or index the list, which is checked before the first step";
                        return fail(word, message);
                    }
                    let site = std::mem::replace(&mut self.site, &init.expr);
                    let value = self.initializer(&local.pat, &init.expr)?;
                    if let Pat::Wild(_) = local.pat {
                        refuse_if_lost(&init.expr, &value)?;
                    }
                    self.bind(&local.pat, value)?;
                    self.site = site;
                }
            },
            Stmt::Macro(call) => return refuse_macro(&call.mac),
            Stmt::Item(_) => {}
        }
        Ok(Value::unit())
    }

    fn item_statement(&mut self, item: &'a Item) -> Result<()> {
        match item {
            Item::Const(constant) => {
                let value = self.expression(&constant.expr)?;
                let value = self.coerce(value, &constant.ty)?;
                self.declare(&constant.ident, false, value);
                Ok(())
            }
            Item::Use(import) => {
                let start = Path {
                    leading_colon: import.leading_colon,
                    segments: Default::default(),
                };
                self.import(&import.tree, start)
            }
            _ => fail(
                item,
                "only `const` and `use` items can be inside a function; move this one next \
                 to the struct, or make it a closure",
            ),
        }
    }

    fn import(&mut self, tree: &UseTree, mut path: Path) -> Result<()> {
        let (original, name) = match tree {
            UseTree::Path(step) => {
                let is_relative = path.segments.is_empty()
                    && path.leading_colon.is_none()
                    && !is_absolute(&step.ident);
                if is_relative && self.definitions.scopes.of(&step.ident) > 0 {
                    let message = "another block uses this function, and cannot follow this path; write it from `crate::` or `::`";
                    return fail(tree, message);
                }
                path.segments.push(step.ident.clone().into());
                return self.nested(|this| this.import(&step.tree, path));
            }
            UseTree::Group(group) => {
                let mut trees = group.items.iter();
                return trees.try_for_each(|tree| self.import(tree, path.clone()));
            }
            UseTree::Name(leaf) => (&leaf.ident, &leaf.ident),
            UseTree::Rename(leaf) => (&leaf.ident, &leaf.rename),
            UseTree::Glob(_) => {
                let message = "the names behind `*` are not visible; list them, or move the `use` outside the function";
                return fail(tree, message);
            }
        };
        if original.to_string().contains(char::is_lowercase) {
            let message =
                "only constants can be imported inside a function; move this `use` outside it";
            return fail(tree, message);
        }
        path.segments.push(original.clone().into());
        let value = self.outside_path(&path)?;
        self.declare(name, false, value);
        Ok(())
    }

    /// Evaluates both arms, each under its condition, and chooses between their values.
    pub fn branch(&mut self, condition: Id, yes: impl Task<'a>, no: impl Task<'a>) -> Outcome<'a> {
        let (before, jumps) = (self.frame.alive, self.frame.jumps);
        let otherwise = self.graph.not(condition);
        let (first, after_first) = self.arm(before, condition, yes)?;
        let (second, after_second) = self.arm(before, otherwise, no)?;
        self.frame.alive = match self.frame.jumps == jumps {
            true => before,
            false => self.graph.or(after_first, after_second),
        };
        self.choose(condition, first, second)
    }

    /// The value of one arm, and the condition under which execution goes on after it.
    fn arm(&mut self, before: Id, condition: Id, body: impl Task<'a>) -> Result<(Value<'a>, Id)> {
        self.frame.alive = self.graph.and(before, condition);
        if self.frame.alive == Graph::FALSE {
            return Ok((Value::Never, Graph::FALSE));
        }
        let value = body(self)?;
        Ok((value, self.frame.alive))
    }

    /// Runs `body` only where the condition holds.
    pub fn when(
        &mut self,
        condition: Id,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let yes = |this: &mut Self| body(this).map(|()| Value::Never);
        self.branch(condition, yes, |_| Ok(Value::Never)).map(drop)
    }

    pub fn test(&mut self, expr: &'a Expr) -> Result<Id> {
        let value = self.expression(expr)?;
        self.condition(&value)
    }

    pub fn conditional(&mut self, choice: &'a ExprIf) -> Outcome<'a> {
        if let Expr::Let(binding) = &*choice.cond {
            return self.if_let(binding, choice);
        }
        let condition = self.test(&choice.cond)?;
        let yes = |this: &mut Self| this.block(&choice.then_branch);
        self.branch(condition, yes, |this| this.otherwise(choice))
    }

    pub fn otherwise(&mut self, choice: &'a ExprIf) -> Outcome<'a> {
        match &choice.else_branch {
            Some((_, otherwise)) => self.expression(otherwise),
            None => Ok(Value::unit()),
        }
    }

    /// `return`, `break` or `continue`.
    pub fn jump(&mut self, expr: &'a Expr) -> Outcome<'a> {
        let mut jumps = self.frame.jumps;
        let taken = match expr {
            Expr::Return(exit) => {
                let value = match &exit.expr {
                    Some(expr) => self.expression(expr)?,
                    None => Value::unit(),
                };
                self.frame.result =
                    self.choose(self.frame.alive, value, self.frame.result.clone())?;
                jumps = self.frame.jumps;
                &mut jumps.returned
            }
            Expr::Break(exit) if exit.label.is_none() => &mut jumps.broken,
            Expr::Continue(exit) if exit.label.is_none() => &mut jumps.continued,
            _ => {
                return self
                    .fail("labels are not supported; leave each loop with a `break` of its own, on a `bool` that the inner one sets");
            }
        };
        *taken = self.graph.or(*taken, self.frame.alive);
        (self.frame.jumps, self.frame.alive) = (jumps, Graph::FALSE);
        Ok(Value::Never)
    }

    /// Goes on where execution was alive `before`, except where it has jumped since.
    pub fn resume(&mut self, before: Id, jumps: &[(Id, Id)]) {
        self.frame.alive = before;
        for &(_, now) in jumps.iter().filter(|(then, now)| then != now) {
            let stayed = self.graph.not(now);
            self.frame.alive = self.graph.and(self.frame.alive, stayed);
        }
    }
}
