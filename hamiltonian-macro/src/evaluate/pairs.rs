//! `Cutoff::pairs`: a loop over the particles, and inside it one over the candidates for their partners.

use std::rc::Rc;

use hamiltonian_compiler::graph::{
    Array, Comparison, Graph, Id, Lookup, Neighbourhood, Node, Reading, Side,
};
use quote::quote;
use syn::Result;

use super::quoting::quote_path;
use super::value::{Adapter, Place, Sequence, Value};
use super::{Evaluator, Outcome};
use crate::definitions::Container;
use crate::sources::{Root, Source};

/// The most dimensions of a `Cutoff`.
const DIMENSIONS: usize = 3;

/// The particles, the square of the radius, and the side of the box along each axis or zero.
struct Geometry<'a> {
    positions: Rc<Sequence<'a>>,
    square: Id,
    sides: Vec<Id>,
}

fn stream(source: Value<'_>, adapter: Adapter) -> Value<'_> {
    Value::stream(source, adapter, Value::Never)
}

impl<'a> Evaluator<'a> {
    pub fn pairs(&mut self, cutoff: &Place<'a>, positions: &Value<'a>) -> Outcome<'a> {
        let Some(Root { tokens, local }) = quote_path(&cutoff.root, &cutoff.steps) else {
            return self
                .fail("a `Cutoff` cannot be an entry of a list; give each a field of its own");
        };
        let positions = self.sequence(positions)?;
        let Some((start, dimensions)) = self.place_in_q(&positions) else {
            return self.fail(
                "`pairs` takes `q`, or a slice of it that is the same in every loop, with vectors \
                 of 1 to 3 numbers; for other points, write two loops and an `if`",
            );
        };
        let whole = cutoff.source(Reading::Cutoff(dimensions));
        let mut parameter = |tokens, name: String| {
            let mut source = Source::new(Root { tokens, local }, Vec::new(), Reading::Real);
            source.label = format!("{}.{name}", whole.label);
            let source = self.add_source(source);
            self.graph.insert(Node::Parameter(source))
        };
        let radius = parameter(quote!(#tokens.radius()), "radius".to_owned());
        let side = |axis| parameter(quote!(#tokens.__side(#axis)), format!("sides.{axis}"));
        let sides = (0..dimensions).map(side).collect();
        let near = Neighbourhood {
            cutoff: self.add_source(whole),
            start,
            count: positions.length,
        };
        let (depth, square) = (positions.depth, self.graph.mul(radius, radius));
        let geometry = Rc::new(Geometry {
            positions,
            square,
            sides,
        });
        let look_up =
            move |graph: &mut Graph, lookup, at| graph.insert(Node::Near(lookup, near, at));
        let particles = look_up(&mut self.graph, Lookup::Particles, near.count);
        let rows = Sequence::new(particles, depth + 3, move |this, j| {
            let [first, count] =
                [Lookup::Start, Lookup::Count].map(|x| look_up(&mut this.graph, x, j));
            let geometry = geometry.clone();
            let candidates = Sequence::new(count, depth + 1, move |this, k| {
                let place = this.graph.plus(first, k);
                let i = look_up(&mut this.graph, Lookup::Partner, place);
                this.candidate(&geometry, i, j)
            });
            Ok(stream(candidates.into(), Adapter::Flagged))
        });
        Ok(stream(rows.into(), Adapter::FlatMap))
    }

    /// The index of the first real and the length of each vector, if the vectors follow each other in q.
    fn place_in_q(&mut self, positions: &Sequence<'a>) -> Option<(Id, usize)> {
        let any = self.graph.variable(positions.length);
        let position = self.aside(|this| this.position(positions, any)).ok()?;
        let Node::Load(Array::State(Side::Q), first) = *self.graph.node(*position.first()?) else {
            return None;
        };
        let width = position.len() as i64;
        let start = self.graph.plus_multiple(first, -width, any);
        let follows = (0..).zip(&position).all(|(axis, &x)| {
            let at = self.graph.offset(first, axis);
            *self.graph.node(x) == Node::Load(Array::State(Side::Q), at)
        });
        let is_constant = self.graph.is_constant(start) && self.graph.is_constant(positions.length);
        (follows && is_constant && position.len() <= DIMENSIONS).then_some((start, position.len()))
    }

    fn position(&mut self, positions: &Sequence<'a>, index: Id) -> Result<Vec<Id>> {
        let position = self.item(positions, index)?;
        let entries = self.items(&position)?.map(|(_, entries)| entries);
        self.reals(&entries.unwrap_or_default())
    }

    /// Whether the particles are near each other, and (i, j, d).
    fn candidate(&mut self, geometry: &Geometry<'a>, i: Id, j: Id) -> Outcome<'a> {
        let from = self.position(&geometry.positions, i)?;
        let to = self.position(&geometry.positions, j)?;
        let (graph, mut square, mut d) = (&mut self.graph, Graph::ZERO, Vec::new());
        for ((from, to), &side) in from.into_iter().zip(to).zip(&geometry.sides) {
            let difference = graph.sub(to, from);
            let reduced = graph.nearest_image(difference, side);
            let term = graph.mul(reduced, reduced);
            square = graph.add(square, term);
            d.push(reduced);
        }
        let is_near = graph.compare(Comparison::Less, square, geometry.square);
        let [i, j] = [i, j].map(|index| self.size(index));
        let pair = Value::tuple(vec![i, j, Value::reals(Container::Vector, d)]);
        Ok(Value::tuple(vec![Value::Bool(is_near), pair]))
    }

    /// The condition and the item in an element of an [`Adapter::Flagged`].
    pub fn flagged(&mut self, element: &Value<'a>) -> Result<(Id, Value<'a>)> {
        match self.items(element)?.as_ref().map(|(_, items)| &items[..]) {
            Some([keep, item]) => Ok((self.condition(keep)?, item.clone())),
            _ => self.mismatch("a pair", element),
        }
    }
}
