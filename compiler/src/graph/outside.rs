//! Functions whose formulas are not in the graph, but whose derivatives are.

use super::{Graph, Id, Kind, Node, OutsideId, input};

/// A function whose value the runtime or the user provides.
pub struct Outside {
    /// Tells functions apart. Unless it is stated, it is that of a special function, or `f64::` and that of a method, `%`, or
    /// `period` for the identity.
    pub name: String,
    /// Whether its derivatives are the user's.
    pub is_stated: bool,
    /// A placeholder for each argument.
    pub arguments: Vec<Id>,
    /// For those that may change, the derivative in terms of all.
    pub partials: Vec<Option<Id>>,
}

impl Outside {
    /// Whether it is a special function: of x, and perhaps of an order or a shape.
    pub fn is_special(&self) -> bool {
        !self.is_stated && !self.name.starts_with("f64::")
    }
}

impl Graph {
    /// The function with this number.
    pub fn outside(&self, id: OutsideId) -> &Outside {
        &self.outsides[id.0]
    }

    /// The one with this name, if it has been added.
    pub fn find_outside(&self, name: &str, is_stated: bool) -> Option<OutsideId> {
        let is_it = |known: &Outside| known.name == name && known.is_stated == is_stated;
        self.outsides.iter().position(is_it).map(OutsideId)
    }

    /// Adds a function of `count` arguments. Its derivatives come afterwards, since they may call it.
    pub fn add_outside(&mut self, name: &str, is_stated: bool, count: usize) -> OutsideId {
        let arguments = (0..count).map(|_| self.placeholder(Kind::Real)).collect();
        self.outsides.push(Outside {
            name: name.to_owned(),
            is_stated,
            arguments,
            partials: vec![None; count],
        });
        OutsideId(self.outsides.len() - 1)
    }

    /// The derivative of a call in each of its `arguments` that has one.
    pub fn outside_partials(&mut self, function: OutsideId, arguments: &[Id]) -> Vec<(Id, Id)> {
        let Outside {
            arguments: places,
            partials,
            ..
        } = self.outside(function);
        let (places, partials) = (places.clone(), partials.clone());
        let given = |graph: &Graph, id: Id| match graph.node(id) {
            Node::Placeholder(..) => places
                .iter()
                .position(|&place| place == id)
                .map(|at| arguments[at]),
            _ => None,
        };
        let known =
            (arguments.iter().zip(partials)).filter_map(|(&x, partial)| Some((x, partial?)));
        known
            .map(|(x, partial)| (x, self.substitute(partial, input::OTHER, given)))
            .collect()
    }
}
