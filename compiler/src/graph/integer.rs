//! Integer arithmetic, as linear forms where possible, and proofs of inequalities between them.

use std::collections::BTreeMap;

use super::{Graph, Id, Method, Node, Operation};

/// A constant and multiples of nodes that are not linear themselves.
type Form = (i64, Vec<(Id, i64)>);

/// The most terms in a linear form, and the most substitutions in a proof.
const MAX_TERMS: usize = 12;

/// a + k·b.
fn combine(a: &Form, k: i64, b: &Form) -> Form {
    let mut terms: BTreeMap<Id, i64> = a.1.iter().copied().collect();
    for &(atom, multiple) in &b.1 {
        let sum = terms.entry(atom).or_insert(0);
        *sum = sum.wrapping_add(k.wrapping_mul(multiple));
    }
    let terms = terms.into_iter().filter(|term| term.1 != 0).collect();
    (a.0.wrapping_add(k.wrapping_mul(b.0)), terms)
}

impl Graph {
    /// An integer.
    pub fn integer(&mut self, value: i64) -> Id {
        self.insert(Node::Linear(value, Vec::new()))
    }

    /// The value of a node that is one.
    pub fn as_integer(&self, id: Id) -> Option<i64> {
        match self.node(id) {
            Node::Linear(value, terms) if terms.is_empty() => Some(*value),
            _ => None,
        }
    }

    /// Any integer as a constant and multiples of nodes that are not linear themselves.
    pub fn form(&self, id: Id) -> Form {
        match self.node(id) {
            Node::Linear(constant, terms) => (*constant, terms.clone()),
            _ => (0, vec![(id, 1)]),
        }
    }

    fn linear(&mut self, (constant, terms): Form) -> Id {
        match terms[..] {
            [(atom, 1)] if constant == 0 => atom,
            _ => self.insert(Node::Linear(constant, terms)),
        }
    }

    /// a + k·b.
    pub fn plus_multiple(&mut self, a: Id, k: i64, b: Id) -> Id {
        let form = combine(&self.form(a), k, &self.form(b));
        if form.1.len() <= MAX_TERMS {
            return self.linear(form);
        }
        let b = self.multiple(k, b);
        self.insert(Node::Arithmetic(Operation::Add, a, b))
    }

    /// k·a.
    pub fn multiple(&mut self, k: i64, a: Id) -> Id {
        self.linear(combine(&(0, Vec::new()), k, &self.form(a)))
    }

    /// a + b.
    pub fn plus(&mut self, a: Id, b: Id) -> Id {
        self.plus_multiple(a, 1, b)
    }

    /// a − b.
    pub fn minus(&mut self, a: Id, b: Id) -> Id {
        self.plus_multiple(a, -1, b)
    }

    /// a + k.
    pub fn offset(&mut self, a: Id, k: i64) -> Id {
        let k = self.integer(k);
        self.plus(a, k)
    }

    /// max(a − b, 0).
    pub fn excess(&mut self, a: Id, b: Id) -> Id {
        let (difference, zero) = (self.minus(a, b), self.integer(0));
        self.arithmetic(Operation::Max, difference, zero)
    }

    /// Any operation on two integers.
    pub fn arithmetic(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        use Operation::*;
        match (operation, self.as_integer(a), self.as_integer(b)) {
            (_, Some(a), Some(b)) => return self.integer(operation.apply(a, b)),
            (Add, ..) => return self.plus(a, b),
            (Mul, Some(k), _) => return self.multiple(k, b),
            (Mul, _, Some(k)) => return self.multiple(k, a),
            (Div, _, Some(k @ 1..)) => {
                let (constant, terms) = self.form(a);
                if constant % k == 0 && terms.iter().all(|term| term.1 % k == 0) {
                    let terms = terms.iter().map(|&(atom, m)| (atom, m / k)).collect();
                    return self.linear((constant / k, terms));
                }
            }
            (Min | Max, ..) => {
                for (low, high) in [(a, b), (b, a)] {
                    if self.proves_gap(low, high, 0) {
                        return if operation == Min { low } else { high };
                    }
                }
            }
            (Rem | RemEuclid, ..) => {
                let zero = self.integer(0);
                for reduced in [a, self.minus(a, b)] {
                    if self.proves_gap(zero, reduced, 0) && self.proves_gap(reduced, b, 1) {
                        return reduced;
                    }
                }
            }
            _ => {}
        }
        self.insert(Node::Arithmetic(operation, a, b))
    }

    /// The nearest integer to `a` between −`limit` and `limit`.
    pub fn confined(&mut self, a: Id, limit: i64) -> Id {
        let [low, high] = [-limit, limit].map(|end| self.integer(end));
        let raised = self.arithmetic(Operation::Max, a, low);
        self.arithmetic(Operation::Min, raised, high)
    }

    /// A function of the runtime's `Typed`.
    pub fn typed(&mut self, method: Method, operands: &[Id]) -> Id {
        self.insert(Node::Typed(method, operands.to_vec()))
    }

    /// An integer as a real.
    pub fn cast(&mut self, a: Id) -> Id {
        match self.as_integer(a) {
            Some(value) => self.number(value as f64),
            None => self.insert(Node::Cast(a)),
        }
    }

    /// Whether low + gap ≤ high follows from the bounds of the loops.
    pub fn proves_gap(&self, low: Id, high: Id, gap: i64) -> bool {
        let (constant, terms) = combine(&self.form(high), -1, &self.form(low));
        self.proves_nonnegative((constant.saturating_sub(gap), terms), MAX_TERMS)
    }

    /// Replaces the innermost term by a bound on it, until a constant is left.
    fn proves_nonnegative(&self, mut form: Form, fuel: usize) -> bool {
        let Some((atom, k)) = form.1.pop() else {
            return form.0 >= 0;
        };
        let bounds = match (self.node(atom), k > 0) {
            (&Node::Variable(_, count), false) => {
                vec![combine(&(-1, Vec::new()), 1, &self.form(count))]
            }
            (&Node::Arithmetic(Operation::Min, a, b), false)
            | (&Node::Arithmetic(Operation::Max, a, b), true) => vec![self.form(a), self.form(b)],
            (_, true) if self.is_nonnegative(atom) => vec![(0, Vec::new())],
            _ => Vec::new(),
        };
        let fuel = fuel / bounds.len().max(1);
        let holds = |bound| self.proves_nonnegative(combine(&form, k, bound), fuel - 1);
        fuel > 0 && bounds.iter().any(holds)
    }

    /// The s in index = s·variable + (terms without the variable), if it has that form.
    pub fn stride(&self, index: Id, variable: Id) -> Option<i64> {
        let terms = self.form(index).1;
        let mut moving = (terms.iter()).filter(|term| self.variables(term.0).contains(&variable));
        match (moving.next(), moving.next()) {
            (Some(&(atom, stride)), None) if atom == variable => Some(stride),
            _ => None,
        }
    }
}
