//! The entries of a list that one iteration touches, gathered into rows of neighbours.

use std::collections::BTreeMap;

use hamiltonian_compiler::graph::{Graph, Id, Progression, SourceId};

/// The most entries in a row.
const WIDTH: i64 = 4;

/// Entries at fixed distances from one index.
pub struct Cluster {
    /// The lowest index.
    pub start: Id,
    /// The length of a row.
    pub width: usize,
    /// The flag under which the rows of a strip follow each other without a gap. It can be false.
    pub follows: Id,
    /// Whether they always do, because the start is linear in the variable.
    pub is_linear: bool,
    /// Each entry's distance from the start, and its value. In a linear cluster, it may lie in a later row.
    pub entries: Vec<(usize, Id)>,
}

/// Groups the indices and values of entries in a `list` of parameters, or in the state. A linear cluster spans at most `reach`
/// rows. Any other has more than one entry only if `check` has proved them all in range.
pub fn clusters(
    graph: &mut Graph,
    variable: Id,
    list: Option<SourceId>,
    entries: Vec<(Id, Id)>,
    reach: usize,
) -> Vec<Cluster> {
    let mut families: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (at, value) in entries {
        let (constant, terms) = graph.form(at);
        families
            .entry(terms)
            .or_default()
            .push((constant, at, value));
    }
    let mut clusters: Vec<Cluster> = Vec::new();
    for mut family in families.into_values() {
        family.sort();
        let (step, condition) = match graph.progression(family[0].1, variable) {
            Some(Progression {
                step: step @ 1..=WIDTH,
                condition,
            }) => (step as usize, condition),
            _ => (WIDTH as usize, Graph::FALSE),
        };
        let is_linear = condition == Graph::TRUE && graph.stride(family[0].1, variable).is_some();
        let is_proved = family
            .iter()
            .all(|entry| graph.in_range.contains(&(list, entry.1)));
        let span = match (is_linear, is_proved) {
            (true, _) => step * reach,
            (false, true) => step,
            (false, false) => 1,
        };
        let mut rest = &family[..];
        while let Some(&(lowest, start, _)) = rest.first() {
            let distances = rest
                .iter()
                .map(|&(constant, _, value)| (constant.abs_diff(lowest) as usize, value));
            let entries: Vec<_> = distances.take_while(|entry| entry.0 < span).collect();
            let width = if is_linear {
                step
            } else {
                entries[entries.len() - 1].0 + 1
            };
            rest = &rest[entries.len()..];
            clusters.push(Cluster {
                start,
                width,
                follows: if width == step {
                    condition
                } else {
                    Graph::FALSE
                },
                is_linear,
                entries,
            });
        }
    }
    clusters
}
