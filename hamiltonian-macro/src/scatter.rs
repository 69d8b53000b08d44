//! Rewrites a force or a flow that fills in the entries of a long list, as its virtual work along a direction d.
//!
//! ```text
//! let mut f = start; … f[i] += x; … f   →   let mut work = d·start; … work += d[i]·x; … work
//! ```

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Block, Expr, Ident, Lit, Local, Pat, Stmt, parse_quote};

use crate::parse::{has_word, words};
use crate::pushes::names;

/// The names of the calls that stand for d·x with all of d, for d, for the product of two entries, and for an `=` that may
/// overwrite something.
pub const VIRTUAL_WORK: &str = "__virtual_work";
pub const DIRECTION: &str = "__direction";
pub const DOT: &str = "__dot";
pub const OVERWRITES: &str = "__overwrites";

/// Leaves the `body` as it is unless its result is only ever written to.
pub fn rewrite(body: &mut Block) {
    if let Some(rewritten) = as_work(body) {
        *body = rewritten;
    }
}

fn as_work(body: &Block) -> Option<Block> {
    let (Stmt::Expr(Expr::Path(result), None), statements) = body.stmts.split_last()? else {
        return None;
    };
    let list = result.path.get_ident()?;
    let binds = |own: &Stmt| matches!(own, Stmt::Local(local) if names(&local.pat, list));
    let (before, [Stmt::Local(local), after @ ..]) =
        statements.split_at(statements.iter().rposition(binds)?)
    else {
        return None;
    };
    let ((start, others), mut after) = (start_of(local, list)?, after.to_vec());
    let mut writes = Writes {
        list,
        loops: Vec::new(),
        places: Vec::new(),
        is_fresh: is_zero(start),
        is_sure: true,
    };
    after.iter_mut().for_each(|own| writes.visit_stmt_mut(own));
    let is_read = after.iter().any(|own| names(own, list));
    (!is_read && !writes.places.is_empty() && !has_word(body, &["return"])).then_some(())?;
    let [whole, refusal] = [VIRTUAL_WORK, OVERWRITES].map(|name| Ident::new(name, list.span()));
    let refusal = (!writes.is_sure).then(|| quote!(#refusal();));
    syn::parse2(
        quote!({ #refusal #(#before)* let mut __work = #whole(#start); #others #(#after)* __work }),
    )
    .ok()
}

/// What a `let` gives to the `list`. If it has a tuple, also a `let` for the rest of that.
fn start_of<'a>(local: &'a Local, list: &Ident) -> Option<(&'a Expr, Option<TokenStream>)> {
    let is_list = |pattern: &Pat| matches!(pattern, Pat::Ident(own) if own.ident == *list);
    match (&local.pat, &*local.init.as_ref()?.expr) {
        (Pat::Tuple(pattern), Expr::Tuple(tuple)) if pattern.elems.len() == tuple.elems.len() => {
            let parts = pattern.elems.iter().zip(&tuple.elems);
            let (names, values): (Vec<_>, Vec<_>) =
                parts.clone().filter(|own| !is_list(own.0)).unzip();
            let (_, start) = parts.into_iter().find(|own| is_list(own.0))?;
            Some((start, Some(quote!(let (#(#names,)*) = (#(#values,)*);))))
        }
        (Pat::Type(typed), start) => is_list(&typed.pat).then_some((start, None)),
        (pattern, start) => is_list(pattern).then_some((start, None)),
    }
}

/// Whether a list starts as `[0.0; n]`, `[Vector3::zeros(); n]` or the like.
fn is_zero(start: &Expr) -> bool {
    match start {
        Expr::Repeat(list) => is_zero(&list.expr),
        Expr::Lit(number) => {
            matches!(&number.lit, Lit::Float(x) if x.base10_parse().ok() == Some(0.0))
        }
        Expr::Call(call) => call.args.is_empty() && has_word(&call.func, &["zeros"]),
        _ => false,
    }
}

/// One index or field on the way from the list to a number in it.
#[derive(Clone, PartialEq)]
enum Step {
    Number(u64),
    Field(String),
    /// The counter of a loop, with its first value.
    Counter(String, u64),
    Unknown,
}

impl Step {
    fn differs_from(&self, other: &Step) -> bool {
        match (self, other) {
            (Step::Number(_), Step::Number(_)) | (Step::Field(_), Step::Field(_)) => self != other,
            (Step::Number(k), Step::Counter(_, first))
            | (Step::Counter(_, first), Step::Number(k)) => k < first,
            _ => false,
        }
    }
}

/// Rewrites what is written to a `list`. An `=` counts as `+=` if nothing else can have been written to its place.
struct Writes<'a> {
    list: &'a Ident,
    /// The counter of each open loop.
    loops: Vec<Step>,
    /// Each place so far, and whether an `=` has written to it.
    places: Vec<(Vec<Step>, bool)>,
    is_fresh: bool,
    is_sure: bool,
}

fn literal(expr: &Expr) -> Option<u64> {
    match expr {
        Expr::Lit(syn::ExprLit {
            lit: Lit::Int(k), ..
        }) => k.base10_parse().ok(),
        _ => None,
    }
}

/// That of `for i in first..` or of `for (i, x) in list.enumerate()`, unless the loop's body gives that name another meaning.
fn counter(repeat: &syn::ExprForLoop) -> Step {
    let (pattern, first) = match (&*repeat.pat, &*repeat.expr) {
        (own, Expr::Range(range)) => (Some(own), range.start.as_deref().and_then(literal)),
        (Pat::Tuple(pair), Expr::MethodCall(call)) if call.method == "enumerate" => {
            (pair.elems.first(), None)
        }
        _ => (None, None),
    };
    let Some(Pat::Ident(name)) = pattern else {
        return Step::Unknown;
    };
    let mut bindings = Bindings(&name.ident, name.mutability.is_some());
    syn::visit::Visit::visit_block(&mut bindings, &repeat.body);
    match bindings.1 {
        true => Step::Unknown,
        false => Step::Counter(name.ident.to_string(), first.unwrap_or(0)),
    }
}

/// Whether some pattern binds a name.
struct Bindings<'a>(&'a Ident, bool);

impl syn::visit::Visit<'_> for Bindings<'_> {
    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.1 |= pattern.ident == *self.0;
    }
}

impl Writes<'_> {
    /// Turns a `place` in the list into the same place in d, and gives the way to it.
    fn redirect(&self, place: &mut Expr) -> Option<Vec<Step>> {
        let (step, whole) = match place {
            Expr::Path(path) if path.path.is_ident(self.list) => {
                let direction = Ident::new(DIRECTION, self.list.span());
                *place = parse_quote!(#direction());
                return Some(Vec::new());
            }
            Expr::Field(field) => (
                Step::Field(field.member.to_token_stream().to_string()),
                &mut field.base,
            ),
            Expr::Index(entry) => {
                let index = words(entry.index.to_token_stream());
                let is_it =
                    |own: &&Step| matches!(own, Step::Counter(name, _) if index == [name.as_str()]);
                let counter = self.loops.iter().find(is_it).cloned();
                (
                    literal(&entry.index)
                        .map(Step::Number)
                        .or(counter)
                        .unwrap_or(Step::Unknown),
                    &mut entry.expr,
                )
            }
            _ => return None,
        };
        Some([self.redirect(whole)?, vec![step]].concat())
    }

    fn note(&mut self, way: Vec<Step>, is_assigned: bool) {
        let may_meet = |(other, was_assigned): &(Vec<Step>, bool)| {
            (is_assigned || *was_assigned)
                && !other.iter().zip(&way).any(|(a, b)| a.differs_from(b))
        };
        let is_once = self
            .loops
            .iter()
            .all(|own| *own != Step::Unknown && way.contains(own));
        self.is_sure &=
            !self.places.iter().any(may_meet) && (!is_assigned || self.is_fresh && is_once);
        self.places.push((way, is_assigned));
    }
}

impl VisitMut for Writes<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let opened = match expr {
            Expr::ForLoop(repeat) => Some(counter(repeat)),
            Expr::Closure(_) | Expr::While(_) | Expr::Loop(_) => Some(Step::Unknown),
            _ => None,
        };
        let depth = self.loops.len();
        self.loops.extend(opened);
        visit_mut::visit_expr_mut(self, expr);
        self.loops.truncate(depth);
        let (place, operator, value) = match &*expr {
            Expr::Assign(own) => (&own.left, None, &own.right),
            Expr::Binary(own) if matches!(own.op, BinOp::AddAssign(_) | BinOp::SubAssign(_)) => {
                (&own.left, Some(own.op), &own.right)
            }
            _ => return,
        };
        let mut place = Expr::clone(place);
        if let Some(way) = self.redirect(&mut place).filter(|way| !way.is_empty()) {
            self.note(way, operator.is_none());
            let (dot, operator) = (
                Ident::new(DOT, self.list.span()),
                operator.unwrap_or(parse_quote!(+=)),
            );
            *expr = parse_quote!(__work #operator #dot(#place, #value));
        }
    }
}
