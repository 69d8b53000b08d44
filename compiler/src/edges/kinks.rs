//! Makes kinks that meet at one point agree on their side of it.
//!
//! At q = 0, `q.max(0.0)` has the slope of the left and `q.abs()` that of the right, and a smooth sum
//! of the two gets a slope that it has nowhere. So each kink follows a leader: another one in the
//! same coordinates. At a tie it takes the branch that holds a little way off, on the leader's side.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::f64::consts::PI;

use crate::differentiate::tangents;
use crate::graph::{Array, Comparison, Function, Graph, Id, Node, Side, input};

/// A kink in more coordinates than this keeps its own side.
const MOST_COORDINATES: usize = 12;

/// How freely a kink can change its side. Leaders come from the top of this list.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Freedom {
    /// The user's `if`, whose branches need not meet.
    Branch,
    /// A root or the like of it has an infinite slope on the other side, as in `x.max(0.0).sqrt()`.
    Pinned,
    /// `min`, `max` or `clamp`.
    Extremum,
    Abs,
}

/// A node that changes its formula where `low` = `high`.
#[derive(Clone, Copy)]
struct Kink {
    node: Id,
    /// The comparison of `low` with `high`.
    test: Id,
    low: Id,
    high: Id,
    /// Whether the test holds at a tie.
    inclusive: bool,
    freedom: Freedom,
    /// The rate of `high` − `low` in a fixed direction.
    rate: Id,
}

impl Kink {
    fn pair(&self) -> (Id, Id) {
        (self.low.min(self.high), self.low.max(self.high))
    }
}

/// `energy` with the same value, and with kinks that agree.
pub fn reconcile(graph: &mut Graph, energy: Id) -> Id {
    let nodes = graph.moving(&[energy]);
    let mut kinks = find(graph, &nodes);
    if kinks.len() < 2 {
        return energy;
    }
    kinks.sort_by_key(|kink| kink.freedom);
    let loads = coordinates(graph, &nodes);
    let mut groups: BTreeMap<&BTreeSet<Id>, Vec<Kink>> = BTreeMap::new();
    for kink in kinks {
        if let Some(loads) = &loads[&kink.test] {
            groups.entry(loads).or_default().push(kink);
        }
    }
    for (loads, group) in &mut groups {
        find_rates(graph, loads, group);
    }

    // Other loops over the same sites have loads of their own, so kinks in equally many coordinates
    // share a leader too, if the sign of its rate is known.
    let mut common: HashMap<usize, Kink> = HashMap::new();
    for (loads, group) in &groups {
        if graph.as_number(group[0].rate).is_some() {
            let leader = common.entry(loads.len()).or_insert(group[0]);
            if group[0].freedom < leader.freedom {
                *leader = group[0];
            }
        }
    }
    let mut tests: HashMap<Id, Vec<(Id, Id)>> = HashMap::new();
    for (loads, group) in &groups {
        let mut twins = HashMap::new();
        for kink in group {
            let twin = *twins.entry(kink.pair()).or_insert(kink);
            let leader = match kink.freedom {
                Freedom::Pinned => continue,
                _ if twin.freedom <= Freedom::Pinned => twin,
                _ if group[0].freedom <= Freedom::Pinned => &group[0],
                _ => common.get(&loads.len()).unwrap_or(&group[0]),
            };
            if let Some(test) = following(graph, kink, leader) {
                tests.entry(kink.node).or_default().push((kink.test, test));
            }
        }
    }
    graph.rewrite(energy, |graph, id, copy| match tests.get(&id) {
        Some(tests) => with_tests(graph, id, copy, tests),
        None => copy,
    })
}

fn find(graph: &mut Graph, nodes: &[Id]) -> Vec<Kink> {
    let (pinned, mut kinks) = (pinned(graph, nodes), Vec::new());
    for &node in nodes {
        let (condition, freedom) = match *graph.node(node) {
            Node::Select(condition, ..) if graph.is_continuous(node) => {
                (condition, Freedom::Extremum)
            }
            Node::Select(condition, ..) => (condition, Freedom::Branch),
            Node::Call(Function::Abs, x) => (
                graph.compare(Comparison::Less, x, Graph::ZERO),
                Freedom::Abs,
            ),
            _ => continue,
        };
        for test in graph.comparisons(condition) {
            if let Node::Compare(how, low, high) = *graph.node(test)
                && how != Comparison::Equal
                && graph.reads(test, input::P | input::Q)
            {
                kinks.push(Kink {
                    node,
                    test,
                    low,
                    high,
                    inclusive: how == Comparison::AtMost,
                    freedom: match pinned.contains(&node) {
                        true => freedom.min(Freedom::Pinned),
                        false => freedom,
                    },
                    rate: Graph::ZERO,
                });
            }
        }
    }
    kinks
}

/// The nodes that go, scaled or shifted at most, into a function with a branch point.
fn pinned(graph: &Graph, nodes: &[Id]) -> HashSet<Id> {
    use Function::*;
    let mut pinned = HashSet::new();
    for &id in nodes.iter().rev() {
        match *graph.node(id) {
            Node::Call(Sqrt | Cbrt | Asin | Acos | Acosh, x) | Node::Powf(x, _) => {
                pinned.insert(x);
            }
            _ if !pinned.contains(&id) => {}
            Node::Select(_, a, b) => pinned.extend([a, b]),
            ref node @ (Node::Add(..) | Node::Product(..) | Node::Call(Confine, _)) => {
                let mut moving = node.operands();
                moving.retain(|&operand| !graph.is_fixed(operand));
                pinned.extend(moving.first().filter(|_| moving.len() == 1));
            }
            _ => {}
        }
    }
    pinned
}

/// The entries of p and q that each node reads, unless they are too many or a loop carries them. The tests of `abs` are
/// there too.
fn coordinates(graph: &mut Graph, nodes: &[Id]) -> HashMap<Id, Option<BTreeSet<Id>>> {
    let mut known: HashMap<Id, Option<BTreeSet<Id>>> = HashMap::new();
    for &id in nodes {
        let own = matches!(graph.node(id), Node::Load(Array::State(_), _)).then_some(id);
        let operands = graph.node(id).operands();
        let mut below = operands.iter().filter_map(|operand| known.get(operand));
        let loads = below
            .try_fold(BTreeSet::from_iter(own), |all, part| {
                Some(&all | part.as_ref()?)
            })
            .filter(|all| all.len() <= MOST_COORDINATES && graph.scans_around(id).is_empty());
        if let Node::Call(Function::Abs, x) = *graph.node(id) {
            let test = graph.compare(Comparison::Less, x, Graph::ZERO);
            known.insert(test, loads.clone());
        }
        known.insert(id, loads);
    }
    known
}

/// The direction gives the coordinates, in the order of their indices, the rates 1, 1/π, 1/π², …,
/// which no simple kink is parallel to.
fn find_rates(graph: &mut Graph, loads: &BTreeSet<Id>, group: &mut [Kink]) {
    let mut loads: Vec<Id> = loads.iter().copied().collect();
    loads.sort_by_key(|&load| match *graph.node(load) {
        Node::Load(array, index) => (array == Array::State(Side::P), graph.form(index).0),
        _ => unreachable!("`coordinates` collects loads"),
    });
    let gaps = group.iter().map(|kink| graph.sub(kink.high, kink.low));
    let gaps: Vec<Id> = gaps.collect();
    let rates = tangents(graph, &gaps, |graph, id| {
        let rank = loads.iter().position(|&load| load == id);
        graph.number(rank.map_or(0.0, |rank| PI.powi(-(rank as i32))))
    });
    for (kink, rate) in group.iter_mut().zip(rates) {
        kink.rate = rate;
    }
}

/// The test of `kink` as it comes out on the side of `leader`, unless that changes nothing.
fn following(graph: &mut Graph, kink: &Kink, leader: &Kink) -> Option<Id> {
    let sign = if leader.inclusive { 1.0 } else { -1.0 };
    let holds = if kink.pair() == leader.pair() {
        Graph::truth(leader.inclusive == (kink.low == leader.low))
    } else {
        let alignment = graph.product(sign, vec![(kink.rate, 1), (leader.rate, 1)]);
        match (graph.as_number(kink.rate), graph.as_number(leader.rate)) {
            (Some(a), Some(b)) => Graph::truth(sign * a * b > 0.0),
            _ => graph.compare(Comparison::Less, Graph::ZERO, alignment),
        }
    };
    if holds == Graph::truth(kink.inclusive) {
        return None;
    }
    let holds = match *graph.node(kink.node) {
        // An `if` may change its side only where its branches meet.
        Node::Select(_, yes, no) if kink.freedom == Freedom::Branch => {
            let meet = graph.compare(Comparison::Equal, yes, no);
            graph.select(meet, holds, Graph::truth(kink.inclusive))
        }
        _ => holds,
    };
    let [below, up_to] =
        [Comparison::Less, Comparison::AtMost].map(|how| graph.compare(how, kink.low, kink.high));
    Some(graph.select(holds, up_to, below))
}

/// `copy`, which stands for the kink `node`, with each of its old tests replaced by the new one.
fn with_tests(graph: &mut Graph, node: Id, copy: Id, tests: &[(Id, Id)]) -> Id {
    match (graph.node(node).clone(), graph.node(copy).clone()) {
        (Node::Select(condition, ..), Node::Select(_, yes, no)) => {
            let condition = graph.rewrite(condition, |_, id, copy| {
                let new = tests.iter().find(|test| test.0 == id);
                new.map_or(copy, |test| test.1)
            });
            graph.select(condition, yes, no)
        }
        (_, Node::Call(Function::Abs, x)) => {
            let opposite = graph.neg(x);
            graph.select(tests[0].1, opposite, x)
        }
        _ => copy,
    }
}
