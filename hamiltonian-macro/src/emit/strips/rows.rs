//! The entries of a list that one iteration touches, gathered into rows of neighbours.

use std::collections::BTreeMap;

use crate::graph::{Graph, Id, Progression};

/// The most entries in a row.
const WIDTH: i64 = 4;

/// Entries at fixed distances from one index.
pub struct Cluster<E> {
    /// The lowest index.
    pub start: Id,
    /// The length of a row.
    pub width: usize,
    /// The flag under which the rows of a strip follow each other without a gap. It can be false.
    pub follows: Id,
    /// Whether they do because the start is linear in the variable.
    pub is_linear: bool,
    /// Each entry's distance from the start. In a linear cluster, it may lie in a later row.
    pub entries: Vec<(usize, E)>,
}

/// Groups entries by their indices. A cluster whose rows follow each other spans at most `reach` of them.
pub fn clusters<E>(
    graph: &mut Graph,
    variable: Id,
    entries: Vec<(Id, E)>,
    reach: usize,
) -> Vec<Cluster<E>> {
    let mut families: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (at, entry) in entries {
        let (constant, terms) = graph.form(at);
        families
            .entry(terms)
            .or_default()
            .push((constant, at, entry));
    }
    let mut clusters: Vec<Cluster<E>> = Vec::new();
    for mut family in families.into_values() {
        family.sort_by_key(|member| member.0);
        let progression = graph.progression(family[0].1, variable);
        let is_linear = graph.stride(family[0].1, variable).is_some();
        let (width, follows, span) = match progression {
            Some(Progression {
                step: step @ 1..=WIDTH,
                condition,
            }) if condition != Graph::FALSE => {
                let rows = if is_linear { reach } else { 1 };
                (step as usize, condition, step as usize * rows)
            }
            _ => (0, Graph::FALSE, WIDTH as usize),
        };
        let mut lowest = None;
        for (constant, start, entry) in family {
            let distance = lowest.map(|lowest| constant.abs_diff(lowest) as usize);
            match (
                clusters.last_mut(),
                distance.filter(|&distance| distance < span),
            ) {
                (Some(cluster), Some(distance)) => {
                    cluster.width = if width == 0 { distance + 1 } else { width };
                    cluster.entries.push((distance, entry));
                }
                _ => {
                    lowest = Some(constant);
                    clusters.push(Cluster {
                        start,
                        width: width.max(1),
                        follows,
                        is_linear: is_linear && width > 0,
                        entries: vec![(0, entry)],
                    });
                }
            }
        }
    }
    clusters
}
