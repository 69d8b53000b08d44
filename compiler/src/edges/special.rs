//! Special points: those at which H is finite but the formula of a derivative reads 0·∞.
//!
//! There are two kinds. A function has an infinite slope, as the root in cosh |q| at the origin. Or
//! an infinite value is absorbed, as in 1/(1 + eˣ) for large x. The runtime takes limits at both,
//! and looks out for them only in systems that can have any.

use std::collections::HashSet;

use crate::graph::{Function, Graph, Id, Node, input};

/// A power up to this does not overflow for quantities of any physical size.
const MODEST_POWER: i32 = 7;

/// Whether H can have a special point. Polynomials, sines and plain reciprocals cannot.
pub fn has_special_points(graph: &Graph, energy: Id) -> bool {
    use Function::*;
    let is_root = |id: Id| matches!(graph.node(id), Node::Call(Sqrt, _) | Node::Hypot(..));
    let [mut unbounded, mut roots, mut divisors] = [(); 3].map(|()| HashSet::new());
    let mut has_branches = false;
    for id in graph.moving(&[energy]) {
        has_branches |= matches!(graph.node(id), Node::Select(..));
        let factors = match graph.node(id) {
            Node::Product(_, factors) => factors.clone(),
            Node::Call(Sin | Cos | Abs | Floor | Round | Nearest | Sqrt, x) => vec![(*x, 1)],
            Node::Call(..)
            | Node::Powf(..)
            | Node::Powi(..)
            | Node::Atan2(..)
            | Node::Outside(..)
            | Node::Scan(..) => return true,
            node => node.operands().into_iter().map(|x| (x, 1)).collect(),
        };
        for (base, k) in factors {
            if graph.is_fixed(base) {
                continue;
            }
            // A step carries its own side of a switch up to the switch, where it may have a pole.
            let is_time = !graph.reads(base, input::P | input::Q);
            if (is_time || unbounded.contains(&base)) && k < 0 {
                return true;
            }
            if is_root(base) {
                if k > 0 { &mut roots } else { &mut divisors }.insert(base);
            }
            if unbounded.contains(&base) || !(0..=MODEST_POWER).contains(&k) {
                unbounded.insert(id);
            }
        }
    }
    // H is not finite at the zero of a root that it divides by, unless a branch avoids the division.
    is_root(energy)
        || roots
            .iter()
            .any(|root| has_branches || !divisors.contains(root))
}

/// Whether the force can jump at a special point that is no switch, as at the tip of the cone |q|.
pub fn has_cusps(graph: &Graph, energy: Id) -> bool {
    use Function::*;
    let has_branch_point = |id: Id| {
        let node = graph.node(id);
        matches!(
            node,
            Node::Call(Sqrt | Cbrt | Asin | Acos | Acosh, _)
                | Node::Hypot(..)
                | Node::Powf(..)
                | Node::Atan2(..)
        )
    };
    has_special_points(graph, energy) && graph.moving(&[energy]).into_iter().any(has_branch_point)
}
