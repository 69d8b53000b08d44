//! From algebra to machine operations: products of pairs, fused multiply-adds, and as few
//! divisions, roots and trigonometric calls as a routine can share.

mod pairing;
mod trigonometry;

use std::collections::{HashMap, HashSet};

use crate::graph::{Factor, Function, Graph, Id, Kind, Node, Routine};
use pairing::{Pairing, Term};
use trigonometry::Angles;

/// A lowered real, and whether it has yet to be negated.
type Signed = (Id, bool);

/// The routine without `Product` nodes.
pub fn lower(graph: &mut Graph, mut routine: Routine) -> Routine {
    let has_reals = |id| matches!(graph.kind(id), Kind::Real | Kind::Mask);
    let nodes = graph.reachable(&routine.roots(), has_reals);
    let mut lowering = Lowering::new(graph, &nodes);
    // An angle's partner can come later in the graph than its sine, so all that reads no sine goes first.
    let (early, late): (Vec<_>, Vec<_>) =
        (nodes.iter()).partition(|&&id| lowering.angles.precedes(id));
    for id in early.into_iter().chain(late) {
        let lowered = lowering.node(id);
        lowering.done.insert(id, lowered);
    }
    let values = routine
        .effects
        .iter_mut()
        .filter_map(|effect| effect.value());
    for value in values.chain(&mut routine.results) {
        *value = lowering.plain(*value);
    }
    routine
}

struct Lowering<'g> {
    graph: &'g mut Graph,
    done: HashMap<Id, Signed>,
    pairing: Pairing,
    angles: Angles,
    /// The radicands whose root is needed itself, and those whose reciprocal root is.
    roots: HashSet<Id>,
    reciprocal_roots: HashSet<Id>,
    /// The `Rsqrt` nodes whose radicand cannot be negative, so that their square is its reciprocal.
    real_roots: HashSet<Id>,
}

impl<'g> Lowering<'g> {
    fn new(graph: &'g mut Graph, nodes: &[Id]) -> Self {
        let (mut roots, mut reciprocal_roots) = (HashSet::new(), HashSet::new());
        for &id in nodes {
            let factors = match graph.node(id) {
                Node::Product(_, factors) => factors.clone(),
                node => node.operands().into_iter().map(|a| (a, 1)).collect(),
            };
            for (base, k) in factors {
                if let Node::Call(Function::Sqrt | Function::FlatSqrt, a) = *graph.node(base) {
                    if k < 0 {
                        &mut reciprocal_roots
                    } else {
                        &mut roots
                    }
                    .insert(a);
                }
            }
        }
        Self {
            pairing: Pairing::new(graph, nodes),
            angles: Angles::new(graph, nodes),
            graph,
            done: HashMap::new(),
            roots,
            reciprocal_roots,
            real_roots: HashSet::new(),
        }
    }

    fn signed(&self, id: Id) -> Signed {
        *self.done.get(&id).unwrap_or(&(id, false))
    }

    fn plain(&mut self, id: Id) -> Id {
        self.apply_sign(self.signed(id))
    }

    fn apply_sign(&mut self, (id, negative): Signed) -> Id {
        match self.graph.as_number(id) {
            _ if !negative => id,
            Some(value) => self.graph.number(-value),
            None => self.graph.insert(Node::Neg(id)),
        }
    }

    fn node(&mut self, id: Id) -> Signed {
        let node = match *self.graph.node(id) {
            Node::Product(coefficient, _) => {
                let (product, negative) = self.term(self.pairing.plan(id));
                return (product, negative != (coefficient.get() < 0.0));
            }
            Node::Add(a, b) => self.add(a, b, id),
            Node::Sum(variable, term) => {
                let (term, negative) = self.signed(term);
                return (self.graph.insert(Node::Sum(variable, term)), negative);
            }
            Node::Call(function @ (Function::Sin | Function::Cos), x) if self.angles.has(x) => {
                return (
                    self.sin_cos(x)[usize::from(function == Function::Cos)],
                    false,
                );
            }
            Node::Call(Function::FlatSqrt, x) => Node::Call(Function::Sqrt, self.plain(x)),
            Node::Call(function, x) => Node::Call(function, self.plain(x)),
            Node::Powf(a, b) => Node::Powf(self.plain(a), self.plain(b)),
            Node::Powi(a, k) => Node::Powi(self.plain(a), k),
            Node::Atan2(a, b) => Node::Atan2(self.plain(a), self.plain(b)),
            Node::Hypot(a, b) => Node::Hypot(self.plain(a), self.plain(b)),
            Node::Outside(function, ref x) => Node::Outside(
                function,
                x.clone().into_iter().map(|x| self.plain(x)).collect(),
            ),
            Node::Tabulated(table, ref orders, ref x) => Node::Tabulated(
                table,
                orders.clone(),
                x.clone().into_iter().map(|x| self.plain(x)).collect(),
            ),
            Node::Scan(ref scan, output) => {
                Node::Scan(scan.clone().map(|x| self.plain(x)).into(), output)
            }
            Node::History(scan, variable) => Node::History(self.plain(scan), variable),
            Node::Mul(a, b) => Node::Mul(self.plain(a), self.plain(b)),
            Node::Div(a, b) => Node::Div(self.plain(a), self.plain(b)),
            Node::Select(c, a, b) => Node::Select(self.plain(c), self.plain(a), self.plain(b)),
            Node::Compare(how, a, b) => Node::Compare(how, self.plain(a), self.plain(b)),
            Node::Not(a) => Node::Not(self.plain(a)),
            Node::And(a, b) => Node::And(self.plain(a), self.plain(b)),
            Node::Or(a, b) => Node::Or(self.plain(a), self.plain(b)),
            _ => return (id, false),
        };
        (self.graph.insert(node), false)
    }

    /// ±a ± b. The later of two products is fused, unless it can be taken out of the sum's loop.
    fn add(&mut self, a: Id, b: Id, sum: Id) -> Node {
        let graph = &*self.graph;
        // A product that is as written has a rounding of its own.
        let is_written = [a, b].into_iter().any(|x| {
            matches!(graph.monomial(x).1[..], [(base, 1)] if matches!(graph.node(base), Node::Mul(..)) && !graph.is_fixed(base))
        });
        let (a, b) = (self.signed(a), self.signed(b));
        let fusable = |&((id, negative), other): &(Signed, Signed)| match *graph.node(id) {
            Node::Mul(x, y)
                if !is_written
                    && !graph.is_fixed(id)
                    && graph.variables(id).last() == graph.variables(sum).last() =>
            {
                Some((graph.depth(id), (x, negative), y, other))
            }
            _ => None,
        };
        match [(a, b), (b, a)].iter().filter_map(fusable).max() {
            Some((_, x, y, addend)) => Node::MulAdd(self.apply_sign(x), y, self.apply_sign(addend)),
            None if b.1 => Node::Sub(self.apply_sign(a), b.0),
            None if a.1 => Node::Sub(b.0, a.0),
            None => Node::Add(a.0, b.0),
        }
    }

    fn mul(&mut self, a: Signed, b: Signed) -> Signed {
        let product = match (a.0.min(b.0), a.0.max(b.0)) {
            (Graph::ONE, other) => other,
            (x, y) => self.graph.insert(Node::Mul(x, y)),
        };
        (product, a.1 != b.1)
    }

    fn term(&mut self, term: usize) -> Signed {
        match self.pairing.term(term).clone() {
            Term::Power(factor) => self.power(factor),
            Term::Constant(size, factors) => {
                let size = (self.graph.number(size.get()), false);
                factors.into_iter().fold(size, |product, factor| {
                    let factor = self.power(factor);
                    self.mul(product, factor)
                })
            }
            Term::Pair(a, b) => {
                let (a, b) = (self.term(a), self.term(b));
                self.mul(a, b)
            }
        }
    }

    /// bᵏ. All negative powers of a and √a come from one reciprocal.
    fn power(&mut self, (base, k): Factor) -> Signed {
        let radicand = match *self.graph.node(base) {
            Node::Call(Function::Sqrt, a) => Some(a),
            _ => None,
        };
        let (value, negative) = self.signed(base);
        match radicand {
            Some(a) if k < 0 => {
                let reciprocal = self.reciprocal_root(a);
                self.repeated((reciprocal, false), -k)
            }
            Some(a) if k > 1 && k % 2 == 1 => {
                let whole = self.repeated(self.signed(a), k / 2);
                self.mul(whole, (value, false))
            }
            _ if k > 0 => self.repeated((value, negative), k),
            _ if self.reciprocal_roots.contains(&base) && self.graph.is_nonnegative(base) => {
                let reciprocal = self.reciprocal_root(base);
                self.repeated((reciprocal, false), -2 * k)
            }
            _ => {
                let reciprocal = self.graph.insert(Node::Div(Graph::ONE, value));
                self.repeated((reciprocal, negative), -k)
            }
        }
    }

    fn reciprocal_root(&mut self, radicand: Id) -> Id {
        let a = self.plain(radicand);
        if self.roots.contains(&radicand) || self.graph.is_fixed(a) {
            let root = self.graph.insert(Node::Call(Function::Sqrt, a));
            return self.graph.insert(Node::Div(Graph::ONE, root));
        }
        let root = self.graph.insert(Node::Rsqrt(a));
        self.real_roots
            .extend(self.graph.is_nonnegative(radicand).then_some(root));
        root
    }

    /// xᵏ for k ≥ 1, as a balanced tree of products.
    fn repeated(&mut self, x: Signed, k: i32) -> Signed {
        if k == 1 {
            return x;
        }
        if let (2, &Node::Rsqrt(radicand)) = (k, self.graph.node(x.0))
            && self.real_roots.contains(&x.0)
        {
            return (self.graph.insert(Node::RecipBeside(radicand, x.0)), false);
        }
        let (low, high) = (self.repeated(x, k / 2), self.repeated(x, k - k / 2));
        self.mul(low, high)
    }
}
