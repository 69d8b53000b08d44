//! The order in which the factors of each product are multiplied.
//!
//! Factors that stay the same for longest meet first, so that their product leaves the loop or the
//! kernel. Among equals, the pair that most products have goes first, so that they share it.

use std::cmp::Reverse;
use std::collections::HashMap;

use crate::graph::{Bits, Factor, Graph, Id, Node, input};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Term {
    /// The size of the coefficient, times the factors that are worked out once.
    Constant(Bits, Vec<Factor>),
    Power(Factor),
    Pair(usize, usize),
}

/// How often a term changes: its innermost loop, and whether it reads the state.
type Level = (Option<Id>, bool);

#[derive(Default)]
pub struct Pairing {
    /// Each term with its level and its depth.
    terms: Vec<(Term, Level, u32)>,
    numbers: HashMap<Term, usize>,
    /// The terms of each product that are not yet paired.
    products: HashMap<Id, Vec<usize>>,
    /// The products that have, or had, both of two terms.
    holders: HashMap<(usize, usize), Vec<Id>>,
}

fn pairs(terms: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    let with_earlier = |(at, &b)| {
        terms[..at]
            .iter()
            .map(move |&a: &usize| (a.min(b), a.max(b)))
    };
    terms.iter().enumerate().flat_map(with_earlier)
}

impl Pairing {
    pub fn new(graph: &Graph, nodes: &[Id]) -> Self {
        let mut pairing = Self::default();
        let products = nodes
            .iter()
            .filter(|&&id| matches!(graph.node(id), Node::Product(..)));
        for &id in products.clone() {
            let terms = pairing.leaves(graph, id);
            for pair in pairs(&terms) {
                pairing.holders.entry(pair).or_default().push(id);
            }
            pairing.products.insert(id, terms);
        }
        for id in products {
            while let Some(pair) = pairing.best_pair(*id) {
                pairing.join(pair, *id);
            }
        }
        pairing
    }

    /// The term that is the whole of a product, but for its sign.
    pub fn plan(&self, product: Id) -> usize {
        self.products[&product][0]
    }

    pub fn term(&self, number: usize) -> &Term {
        &self.terms[number].0
    }

    fn number(&mut self, term: Term, level: Level, depth: u32) -> usize {
        *self.numbers.entry(term.clone()).or_insert_with(|| {
            self.terms.push((term, level, depth));
            self.terms.len() - 1
        })
    }

    fn leaves(&mut self, graph: &Graph, product: Id) -> Vec<usize> {
        let (coefficient, factors) = graph.monomial(product);
        let (constant, varying): (Vec<_>, Vec<_>) = factors
            .into_iter()
            .partition(|factor| graph.is_constant(factor.0));
        let mut leaves = Vec::new();
        if coefficient.abs() != 1.0 || !constant.is_empty() {
            let term = Term::Constant(Bits::new(coefficient.abs()), constant);
            leaves.push(self.number(term, (None, false), 0));
        }
        for (base, k) in varying {
            let level = (
                graph.variables(base).last().copied(),
                graph.reads(base, input::STATE),
            );
            let depth = graph.depth(base) + k.unsigned_abs().ilog2() + 4 * u32::from(k < 0);
            leaves.push(self.number(Term::Power((base, k)), level, depth));
        }
        leaves
    }

    fn level(&self, (a, b): (usize, usize)) -> Level {
        self.terms[a].1.max(self.terms[b].1)
    }

    fn depth(&self, (a, b): (usize, usize)) -> u32 {
        self.terms[a].2.max(self.terms[b].2) + 1
    }

    fn best_pair(&self, product: Id) -> Option<(usize, usize)> {
        let shares = |pair| Reverse(self.holders.get(&pair).map_or(0, Vec::len));
        pairs(&self.products[&product])
            .min_by_key(|&pair| (self.level(pair), shares(pair), self.depth(pair)))
    }

    /// Multiplies two terms in `first`, and in every other product where nothing is more urgent.
    fn join(&mut self, pair @ (a, b): (usize, usize), first: Id) {
        let joined = self.number(Term::Pair(a, b), self.level(pair), self.depth(pair));
        let holders = self.holders.remove(&pair).unwrap_or_default();
        for product in holders.into_iter().chain([first]) {
            let mut terms = self.products[&product].clone();
            let urgent = pairs(&terms).any(|other| self.level(other) < self.level(pair));
            if urgent || !terms.contains(&a) || !terms.contains(&b) {
                continue;
            }
            terms.retain(|&term| term != a && term != b);
            for &other in &terms {
                let pair = (other.min(joined), other.max(joined));
                self.holders.entry(pair).or_default().push(product);
            }
            terms.push(joined);
            self.products.insert(product, terms);
        }
    }
}
