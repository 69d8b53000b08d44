//! Calls each function of a system on the symbolic state.

use hamiltonian_compiler::forces::Beyond;
use hamiltonian_compiler::graph::{Array, Graph, Id, Node, Side};
use syn::Result;

use super::value::{Sequence, Value};
use super::{Evaluator, Model, Outcome};
use crate::definitions::{Container, Length};
use crate::limits;
use crate::validate::{Entry, Role};

/// The layout of p and q.
#[derive(Clone)]
pub struct Sizes {
    /// The container and the number of elements at each level, outermost first.
    pub counts: Vec<(Container, Id)>,
    /// The number of reals from each level down, and then 1.
    lengths: Vec<Id>,
}

impl Sizes {
    pub fn length(&self, level: usize) -> Id {
        self.lengths[level.min(self.counts.len())]
    }
}

impl<'a> Evaluator<'a> {
    pub fn model(&mut self) -> Result<Model> {
        let system = self.system;
        let sizes = self.sizes()?;
        let length = sizes.length(0);
        let short = limits::UNROLLED_LENGTH as i64;
        if self.graph.as_integer(length).is_some_and(|n| n <= short) {
            self.short_loop = short;
        }
        let time = self.graph.insert(Node::Time);
        let flow = system
            .is_flow()
            .then(|| self.virtual_work(&system.energy, &sizes, time));
        let flow = flow.transpose()?;
        let energy = flow.map_or_else(|| self.energy(&sizes, time), |_| Ok(Graph::ZERO))?;
        let bracket = (system.bracket.as_ref()).map(|entry| self.bracket(entry, &sizes, time));
        let (bracket, constraints) = (bracket.transpose()?, self.constraints(&sizes)?);
        let coverage = self.coverage(sizes.counts.first().map(|level| level.1), length);
        let enter = |this: &mut Self, entry| this.enter(entry, &sizes, time);
        let invariants = self.try_map(&system.invariants, enter)?;
        let beyond = Beyond {
            flow,
            ..self.beyond(&sizes, time, energy)?
        };
        let scale = system.time_scale.as_ref();
        let extended = scale.map(|scale| self.extend(scale, &sizes)).transpose()?;
        self.graph.forget_written();
        Ok(Model {
            unrolled: (self.unrolled.take()).filter(|own| 4 * own.nodes > self.graph.size()),
            system: hamiltonian_compiler::System {
                checks: [self.requirements()].into_iter().chain(coverage).collect(),
                transform: self.transforms.drain(..).next().map(|known| known.1),
                graph: std::mem::take(&mut self.graph),
                length,
                energy,
                bracket,
                beyond,
                constraints,
                invariants,
                extended,
            },
            sources: std::mem::take(&mut self.sources),
            specials: std::mem::take(&mut self.specials),
        })
    }

    fn sizes(&mut self) -> Result<Sizes> {
        let (mut counts, mut lengths) = (Vec::new(), vec![self.graph.integer(1)]);
        for &(container, length) in self.system.levels.iter().rev() {
            let count = match length {
                Length::Open => self.graph.insert(Node::Count),
                _ => self.length(length)?,
            };
            counts.insert(0, (container, count));
            lengths.insert(0, self.times(count, lengths[0]));
        }
        Ok(Sizes { counts, lengths })
    }

    /// H at the symbolic state.
    fn energy(&mut self, sizes: &Sizes, time: Id) -> Result<Id> {
        match self.system.is_lagrangian() {
            true => Ok(self.transform(sizes, time)?.energy),
            false => self.enter(&self.system.energy, sizes, time),
        }
    }

    /// Evaluates one of the system's functions there, which gives a number.
    pub fn enter(&mut self, entry: &Entry<'a>, sizes: &Sizes, time: Id) -> Result<Id> {
        let value = self.call_at_state(entry, sizes, time)?;
        self.real(&value)
    }

    /// The same for any result.
    pub fn call_at_state(&mut self, entry: &Entry<'a>, sizes: &Sizes, time: Id) -> Outcome<'a> {
        let velocity = match entry.roles.contains(&Role::Velocity) {
            true if self.system.is_lagrangian() => {
                let velocities = self.transform(sizes, time)?.velocities;
                self.as_coordinates(&velocities, sizes, 0)
            }
            true => {
                let start = self.graph.integer(0);
                self.coordinates(None, sizes, 0, start)?
            }
            false => Value::Never,
        };
        self.call_entry(entry, sizes, time, velocity)
    }

    pub fn call_entry(
        &mut self,
        entry: &Entry<'a>,
        sizes: &Sizes,
        time: Id,
        velocity: Value<'a>,
    ) -> Outcome<'a> {
        let start = self.graph.integer(0);
        let arguments = entry.roles.iter().map(|role| match *role {
            Role::System => Ok(self.system_value()),
            Role::State(side) => self.coordinates(Some(Array::State(side)), sizes, 0, start),
            Role::Direction => self.coordinates(Some(Array::Direction(Side::Q)), sizes, 0, start),
            Role::Velocity => Ok(velocity.clone()),
            Role::Time => Ok(Value::Real(time)),
        });
        let arguments = arguments.collect::<Result<_>>()?;
        self.inline(entry.function, arguments, &[])
    }

    /// The part of an `array`, or with none of the velocities, at one level whose first real has index `start`.
    pub fn coordinates(
        &mut self,
        array: Option<Array>,
        sizes: &Sizes,
        level: usize,
        start: Id,
    ) -> Outcome<'a> {
        let Some(&(container, count)) = sizes.counts.get(level) else {
            let Some(array) = array else {
                return self.velocity(start).map(Value::Real);
            };
            self.note_in_range(None, start);
            return Ok(Value::Real(self.graph.insert(Node::Load(array, start))));
        };
        let (side, name) = match (array, self.system.is_poisson()) {
            (Some(Array::State(side)), false) => (side, side.name()),
            (None, _) => (Side::P, "v"),
            (_, false) => (Side::P, "p"),
            _ => (Side::Q, "z"),
        };
        let sizes = sizes.clone();
        let sequence = Sequence::new(count, 0, move |this, index| {
            if level == 0 {
                this.note_read(name.into(), Some(side), count, index);
            }
            let offset = this.times(index, sizes.length(level + 1));
            let start = this.graph.plus(start, offset);
            this.coordinates(array, &sizes, level + 1, start)
        });
        let sequence = sequence.covering((level == 0).then(|| name.into()));
        match container {
            Container::Vector => self.vector(sequence),
            _ => Ok(sequence.into()),
        }
    }

    /// K = g·(H + pₜ).
    fn extend(&mut self, scale: &Entry<'a>, sizes: &Sizes) -> Result<Id> {
        let last = |side| Node::Load(Array::State(side), sizes.length(0));
        let [momentum, elapsed] = Side::BOTH.map(|side| self.graph.insert(last(side)));
        let epoch = self.graph.insert(Node::Epoch);
        let time = self.graph.add(epoch, elapsed);
        let g = self.enter(scale, sizes, time)?;
        // The energy's requirements are on record already, and hold for this copy of it too.
        let known = self.requirements.len();
        let energy = self.energy(sizes, time)?;
        self.requirements.truncate(known);
        let sum = self.graph.add(energy, momentum);
        Ok(self.graph.mul(g, sum))
    }
}
