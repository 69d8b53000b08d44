//! The leaves of a graph: the state, the time, and the data that a system holds.

use std::collections::BTreeSet;

use super::{Array, Graph, Id, Node, Side, SourceId};

/// What is taken from a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// A real, or a list of them.
    Real,
    /// An integer or a flag.
    Integer,
    /// The same with its type.
    Typed,
    /// Any number of that type, whatever the indices.
    Type,
    /// The length of a list.
    Length,
    /// The greatest length over all indices that lead to it.
    Width,
    /// The runtime's `Cutoff` in this many dimensions.
    Cutoff(usize),
    /// Its `Table` likewise.
    Table(usize),
}

/// Data whose value comes at run time. The front end knows where from.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    /// What the user calls it.
    pub label: String,
    /// What it gives.
    pub reading: Reading,
}

impl Graph {
    /// A new source, even if another has this label.
    pub fn add_source(&mut self, label: &str, reading: Reading) -> SourceId {
        let label = label.to_owned();
        self.sources.push(Source { label, reading });
        SourceId(self.sources.len() - 1)
    }

    /// The source with this label and reading, which is added if there is none.
    pub fn labelled(&mut self, label: &str, reading: Reading) -> SourceId {
        let known = (self.sources.iter()).position(|x| x.label == label && x.reading == reading);
        known.map_or_else(|| self.add_source(label, reading), SourceId)
    }

    /// The source with this number.
    pub fn source(&self, id: SourceId) -> &Source {
        &self.sources[id.0]
    }

    /// All that the `roots` read.
    pub(crate) fn sources_of(&self, roots: &[Id]) -> BTreeSet<SourceId> {
        let source = |id: Id| match *self.node(id) {
            Node::Parameter(id) | Node::Integer(id, _) | Node::Tabulated(id, ..) => Some(id),
            Node::Near(_, near, _) => Some(near.cutoff),
            Node::Load(array, _) => array.source(),
            _ => None,
        };
        let nodes = self.reachable(roots, |_| true);
        nodes.into_iter().filter_map(source).collect()
    }

    /// pᵢ or qᵢ.
    pub fn coordinate(&mut self, side: Side, i: usize) -> Id {
        let i = self.integer(i as i64);
        self.load(side, i)
    }

    /// The same at an integer node.
    pub fn load(&mut self, side: Side, at: Id) -> Id {
        self.insert(Node::Load(Array::State(side), at))
    }

    /// The real with this label.
    pub fn parameter(&mut self, label: &str) -> Id {
        let source = self.labelled(label, Reading::Real);
        self.insert(Node::Parameter(source))
    }

    /// An entry of the list of reals with this label.
    pub fn parameter_at(&mut self, label: &str, at: Id) -> Id {
        let source = self.labelled(label, Reading::Real);
        self.insert(Node::Load(Array::List(source), at))
    }

    /// The integer with this label, or with one index an entry of that list.
    pub fn integer_at(&mut self, label: &str, indices: &[Id]) -> Id {
        let source = self.labelled(label, Reading::Integer);
        self.insert(Node::Integer(source, indices.to_vec()))
    }

    /// The value of the table with this label at a point.
    pub fn table_at(&mut self, label: &str, point: &[Id]) -> Id {
        let source = self.labelled(label, Reading::Table(point.len()));
        self.insert(Node::Tabulated(
            source,
            vec![0; point.len()],
            point.to_vec(),
        ))
    }
}
