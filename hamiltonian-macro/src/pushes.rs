//! Rewrites a function that fills a `Vec` and returns it as the iterator of the same values.
//!
//! ```text
//! for x in xs { g.push(a); g.extend(b); }   →   xs.into_iter().flat_map(|x| [[a], b].into_iter().flat_map(|part| part))
//! ```

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Block, Expr, Ident, Local, Pat, Stmt};

use crate::parse::{ASSERT, has_word, words};

/// Leaves the `body` as it is unless `push` and `extend`, in plain loops, are all that touch its result.
pub fn rewrite(body: &mut Block) {
    if let Some(rewritten) = as_iterator(body) {
        *body = rewritten;
    }
}

fn as_iterator(body: &Block) -> Option<Block> {
    let (Stmt::Expr(Expr::Path(result), None), statements) = body.stmts.split_last()? else {
        return None;
    };
    let list = result.path.get_ident()?;
    let is_start = |own: &Stmt| matches!(own, Stmt::Local(local) if starts(local, list));
    let start = statements.iter().position(is_start)?;
    let before = &statements[..start];
    let values = values(&statements[start + 1..], list)?;
    syn::parse2(quote!({ #(#before)* #values })).ok()
}

/// Whether this makes `list` an empty `Vec`.
fn starts(local: &Local, list: &Ident) -> bool {
    let pattern = match &local.pat {
        Pat::Type(typed) => &typed.pat,
        other => other,
    };
    let is_empty = |expr: &Expr| match expr {
        Expr::Array(array) => array.elems.is_empty(),
        Expr::Call(call) => {
            has_word(&call.func, &["Vec"]) && has_word(&call.func, &["new", "with_capacity"])
        }
        _ => false,
    };
    matches!(pattern, Pat::Ident(own) if own.ident == *list)
        && local.init.as_ref().is_some_and(|init| is_empty(&init.expr))
}

/// The same `statements`, ending in an iterator of what they add to `list`.
fn values(statements: &[Stmt], list: &Ident) -> Option<TokenStream> {
    let (mut code, mut parts) = (TokenStream::new(), Vec::new());
    for statement in statements {
        (!has_word(statement, &["break", "continue", "return", "cfg"])).then_some(())?;
        if !names(statement, list) {
            statement.to_tokens(&mut code);
            // A last statement may lack its own.
            code.extend(matches!(statement, Stmt::Expr(_, None)).then(|| quote!(;)));
            continue;
        }
        let Stmt::Expr(expr, _) = statement else {
            return None;
        };
        let (part, added) = (format_ident!("__part{}", parts.len()), added(expr, list)?);
        code.extend(quote!(let #part = #added;));
        parts.push(part);
    }
    Some(quote!(#code [#(#parts),*].into_iter().flat_map(|part| part)))
}

/// What one statement adds.
fn added(expr: &Expr, list: &Ident) -> Option<TokenStream> {
    let is_apart = |code: &dyn ToTokens| !names(code, list);
    match expr {
        Expr::ForLoop(repeat) if is_apart(&repeat.pat) && is_apart(&repeat.expr) => {
            (!may_carry(&repeat.body, list)).then_some(())?;
            let (pattern, source, body) =
                (&repeat.pat, &repeat.expr, values(&repeat.body.stmts, list)?);
            let span = source.span();
            Some(quote_spanned!(span=> (#source).into_iter().flat_map(|#pattern| { #body })))
        }
        Expr::MethodCall(call)
            if matches!(&*call.receiver, Expr::Path(own) if own.path.is_ident(list))
                && is_apart(&call.args) =>
        {
            let value = call.args.first()?;
            match call.method.to_string().as_str() {
                "push" => Some(quote!([#value])),
                "extend" => Some(quote!(#value)),
                _ => None,
            }
        }
        _ => None,
    }
}

/// Whether the `body` of a loop changes a variable from outside it, other than `list`. A closure could not.
fn may_carry(body: &Block, list: &Ident) -> bool {
    let acts = |own: &Stmt| {
        matches!(own, Stmt::Expr(..)) && !names(own, list) && !has_word(own, &[ASSERT])
    };
    body.stmts.iter().any(acts) && !has_word(body, &["mut"])
}

/// Whether the `code` has this `name`, other than as a field or a method.
pub fn names(code: &dyn ToTokens, name: &Ident) -> bool {
    let words = words(code.to_token_stream());
    let is_member =
        |before: &[String]| before.iter().rev().take_while(|word| *word == ".").count() == 1;
    (0..words.len()).any(|k| *name == words[k] && !is_member(&words[..k]))
}
