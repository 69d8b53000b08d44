//! The constants that a block's functions name. Only that block can tell what they mean, so it hands them to the users of its parts.

use std::collections::{BTreeSet, HashSet};

use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Attribute, ExprPath, Path};

use crate::parse::{Block, has_attribute};
use crate::print::spelling;

/// The names in capitals that the block's functions read, such as `G` or `consts::PI`, and that mean the same outside them.
pub fn constants(block: &Block) -> Vec<&Path> {
    let (mut all, mut seen) = (Vec::new(), BTreeSet::new());
    for item in &block.items {
        let mut names = Names::default();
        names.visit_item(item);
        let is_free = |path: &&Path| {
            !names.is_unsure && !names.bound.contains(&path.segments[0].ident.to_string())
        };
        let free = names.paths.iter().copied().filter(is_free);
        all.extend(free.filter(|path| seen.insert(spelling(path))));
    }
    all
}

#[derive(Default)]
struct Names<'a> {
    paths: Vec<&'a Path>,
    /// What the item defines itself.
    bound: HashSet<String>,
    /// Whether a name in it might not exist outside it.
    is_unsure: bool,
}

impl<'a> Visit<'a> for Names<'a> {
    fn visit_expr_path(&mut self, ExprPath { qself, path, .. }: &'a ExprPath) {
        let text = |segment: &syn::PathSegment| segment.to_token_stream().to_string();
        let words = Vec::from_iter(path.segments.iter().map(text));
        let is_capital = |x: char| x.is_uppercase() || x.is_numeric() || x == '_';
        let is_module = |word: &String| word.starts_with(char::is_lowercase);
        if let Some((last, modules)) = words.split_last()
            && last.starts_with(char::is_uppercase)
            && last.chars().all(is_capital)
            && modules.iter().all(is_module)
            && qself.is_none()
        {
            self.paths.push(path);
        }
    }
    fn visit_expr_call(&mut self, call: &'a syn::ExprCall) {
        call.args.iter().for_each(|own| self.visit_expr(own));
    }
    fn visit_pat_ident(&mut self, pattern: &'a syn::PatIdent) {
        self.bound.insert(pattern.ident.to_string());
    }
    fn visit_const_param(&mut self, parameter: &'a syn::ConstParam) {
        self.bound.insert(parameter.ident.to_string());
    }
    fn visit_stmt(&mut self, statement: &'a syn::Stmt) {
        self.is_unsure |= matches!(statement, syn::Stmt::Item(_) | syn::Stmt::Macro(_));
        visit::visit_stmt(self, statement);
    }
    fn visit_item_mod(&mut self, _: &'a syn::ItemMod) {}
    fn visit_item_enum(&mut self, _: &'a syn::ItemEnum) {}
    fn visit_expr_unsafe(&mut self, _: &'a syn::ExprUnsafe) {}
    fn visit_signature(&mut self, signature: &'a syn::Signature) {
        self.is_unsure |= matches!(signature.safety, syn::Safety::Unsafe(_));
        visit::visit_signature(self, signature);
    }
    fn visit_attribute(&mut self, attribute: &'a Attribute) {
        self.is_unsure |= has_attribute([attribute], &["cfg", "cfg_attr"]);
    }
}
