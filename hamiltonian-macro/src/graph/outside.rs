//! Functions whose bodies the macro cannot see, but whose derivatives it knows.

use proc_macro2::TokenStream;

use super::{Graph, Id, Kind, Node, input};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OutsideId(pub usize);

pub struct Outside {
    /// Tells functions apart.
    pub name: String,
    /// Whether its derivatives are the user's.
    pub is_stated: bool,
    /// Its value, for arguments in the array `__x`.
    pub value: TokenStream,
    /// Placeholders, and for those that may change, the derivative in terms of all.
    pub arguments: Vec<Id>,
    pub partials: Vec<Option<Id>>,
}

impl Graph {
    pub fn outside(&self, id: OutsideId) -> &Outside {
        &self.outsides[id.0]
    }

    pub fn find_outside(&self, name: &str, is_stated: bool) -> Option<OutsideId> {
        let is_it = |known: &Outside| known.name == name && known.is_stated == is_stated;
        self.outsides.iter().position(is_it).map(OutsideId)
    }

    /// Adds a function of `count` arguments. Its derivatives come afterwards, since they may call it.
    pub fn add_outside(
        &mut self,
        name: &str,
        is_stated: bool,
        value: TokenStream,
        count: usize,
    ) -> OutsideId {
        let arguments = (0..count).map(|_| self.placeholder(Kind::Real)).collect();
        self.outsides.push(Outside {
            name: name.to_owned(),
            is_stated,
            value,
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
