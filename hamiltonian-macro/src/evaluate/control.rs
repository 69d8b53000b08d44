//! Blocks, branches and jumps.

use quote::quote;
use syn::{Block, Expr, ExprIf, ExprMatch, Item, Pat, Path, RangeLimits, Result, Stmt, UseTree};

use super::expression::refuse_macro;
use super::value::Value;
use super::{Evaluator, fail};
use crate::graph::{Comparison, Graph, Id};

impl<'a> Evaluator<'a> {
    pub(super) fn block(&mut self, block: &'a Block) -> Result<Value<'a>> {
        let scope = self.frame.variables.len();
        for statement in &block.stmts {
            if let Stmt::Item(item) = statement {
                self.item_statement(item)?;
            }
        }
        let mut value = Value::unit();
        for statement in &block.stmts {
            value = self.statement(statement)?;
            if self.frame.alive == Graph::FALSE {
                value = Value::Never;
                break;
            }
        }
        self.frame.variables.truncate(scope);
        Ok(value)
    }

    fn statement(&mut self, statement: &'a Stmt) -> Result<Value<'a>> {
        match statement {
            Stmt::Expr(expr, None) => return self.expression(expr),
            Stmt::Expr(expr, Some(_)) => drop(self.expression(expr)?),
            Stmt::Local(local) => match &local.init {
                None => self.bind(&local.pat, Value::Never)?,
                Some(init) => {
                    if let Some((word, _)) = &init.diverge {
                        return fail(
                            word,
                            "`let … else` is not supported; index the list, which is checked \
                             before the first step",
                        );
                    }
                    let site = std::mem::replace(&mut self.site, &init.expr);
                    let value = self.initializer(&local.pat, &init.expr)?;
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
                path.segments.push(step.ident.clone().into());
                return self.nested(|this| this.import(&step.tree, path));
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .try_for_each(|tree| self.import(tree, path.clone()));
            }
            UseTree::Name(leaf) => (&leaf.ident, &leaf.ident),
            UseTree::Rename(leaf) => (&leaf.ident, &leaf.rename),
            UseTree::Glob(_) => {
                return fail(
                    tree,
                    "the names behind `*` are not visible; list them, or move the `use` \
                     outside the function",
                );
            }
        };
        if original.to_string().contains(char::is_lowercase) {
            return fail(
                tree,
                "only constants can be imported inside a function; move this `use` outside it",
            );
        }
        path.segments.push(original.clone().into());
        let value = self.outside_path(&path);
        self.declare(name, false, value);
        Ok(())
    }

    /// Evaluates both arms, each under its condition, and chooses between their values.
    pub(super) fn branch(
        &mut self,
        condition: Id,
        yes: impl FnOnce(&mut Self) -> Result<Value<'a>>,
        no: impl FnOnce(&mut Self) -> Result<Value<'a>>,
    ) -> Result<Value<'a>> {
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
    fn arm(
        &mut self,
        before: Id,
        condition: Id,
        body: impl FnOnce(&mut Self) -> Result<Value<'a>>,
    ) -> Result<(Value<'a>, Id)> {
        self.frame.alive = self.graph.and(before, condition);
        let value = if self.frame.alive == Graph::FALSE {
            Value::Never
        } else {
            body(self)?
        };
        Ok((value, self.frame.alive))
    }

    /// Runs `body` only where the condition holds.
    pub(super) fn when(
        &mut self,
        condition: Id,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.branch(
            condition,
            |this| body(this).map(|()| Value::Never),
            |_| Ok(Value::Never),
        )
        .map(drop)
    }

    pub(super) fn test(&mut self, expr: &'a Expr) -> Result<Id> {
        let value = self.expression(expr)?;
        self.condition(&value)
    }

    pub(super) fn conditional(&mut self, choice: &'a ExprIf) -> Result<Value<'a>> {
        let condition = self.test(&choice.cond)?;
        self.branch(
            condition,
            |this| this.block(&choice.then_branch),
            |this| match &choice.else_branch {
                Some((_, otherwise)) => this.expression(otherwise),
                None => Ok(Value::unit()),
            },
        )
    }

    pub(super) fn matching(&mut self, choice: &'a ExprMatch) -> Result<Value<'a>> {
        let subject = self.expression(&choice.expr)?;
        self.arms(&subject, &choice.arms)
    }

    fn arms(&mut self, subject: &Value<'a>, arms: &'a [syn::Arm]) -> Result<Value<'a>> {
        let Some((arm, later)) = arms.split_first() else {
            return Ok(Value::Never);
        };
        let scope = self.frame.variables.len();
        let condition = self.accepts(&arm.pat, subject)?;
        let bound = self.frame.variables.split_off(scope);
        // rustc makes sure that the last arm takes all that is left.
        let condition = if later.is_empty() {
            Graph::TRUE
        } else {
            condition
        };
        let body = |this: &mut Self| {
            this.frame.variables.extend(bound);
            let value = this.expression(&arm.body);
            this.frame.variables.truncate(scope);
            value
        };
        self.nested(|this| this.branch(condition, body, |this| this.arms(subject, later)))
    }

    /// The condition under which a pattern matches.
    fn accepts(&mut self, pattern: &'a Pat, subject: &Value<'a>) -> Result<Id> {
        match pattern {
            Pat::Wild(_) => Ok(Graph::TRUE),
            Pat::Paren(inner) => self.accepts(&inner.pat, subject),
            Pat::Ident(name)
                if name.subpat.is_none()
                    && !name.ident.to_string().starts_with(char::is_uppercase) =>
            {
                self.bind(pattern, subject.clone()).map(|()| Graph::TRUE)
            }
            Pat::Guard(guarded) => {
                let matches = self.accepts(&guarded.pat, subject)?;
                let both = self.branch(
                    matches,
                    |this| this.expression(&guarded.guard),
                    |_| Ok(Value::Bool(Graph::FALSE)),
                )?;
                self.condition(&both)
            }
            Pat::Or(any) => any.cases.iter().try_fold(Graph::FALSE, |so_far, case| {
                let matches = self.accepts(case, subject)?;
                Ok(self.graph.or(so_far, matches))
            }),
            Pat::Lit(literal) => {
                let value = self.literal(&literal.lit)?;
                self.compare(Comparison::Equal, subject, &value)
            }
            Pat::Range(range) => {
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
            _ => {
                let is_name = matches!(pattern, Pat::Path(_) | Pat::Ident(_));
                let Some(place) = self.quote(subject).filter(|_| is_name) else {
                    return fail(
                        pattern,
                        "`match` supports literals, ranges, `_` and the unit variants of a \
                         field's enum; use `if` for the rest",
                    );
                };
                let tokens = &place.tokens;
                let matches =
                    self.verbatim(quote!(::core::matches!(#tokens, #pattern)), place.local);
                self.condition(&matches)
            }
        }
    }

    /// `return`, `break` or `continue`.
    pub(super) fn jump(&mut self, expr: &'a Expr) -> Result<Value<'a>> {
        let mut jumps = self.frame.jumps;
        let taken = match expr {
            Expr::Return(exit) => {
                let value = exit
                    .expr
                    .as_ref()
                    .map_or(Ok(Value::unit()), |expr| self.expression(expr))?;
                self.frame.result =
                    self.choose(self.frame.alive, value, self.frame.result.clone())?;
                jumps = self.frame.jumps;
                &mut jumps.returned
            }
            Expr::Break(exit) if exit.label.is_none() => &mut jumps.broken,
            Expr::Continue(exit) if exit.label.is_none() => &mut jumps.continued,
            _ => {
                return self
                    .fail("labels are not supported; put the rest of the loop's body in an `if`");
            }
        };
        *taken = self.graph.or(*taken, self.frame.alive);
        (self.frame.jumps, self.frame.alive) = (jumps, Graph::FALSE);
        Ok(Value::Never)
    }

    /// Goes on where execution was alive `before`, except where it has jumped since.
    pub(super) fn resume(&mut self, before: Id, jumps: &[(Id, Id)]) {
        self.frame.alive = before;
        for &(_, now) in jumps.iter().filter(|(then, now)| then != now) {
            let stayed = self.graph.not(now);
            self.frame.alive = self.graph.and(self.frame.alive, stayed);
        }
    }
}
