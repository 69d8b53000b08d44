//! Names that are not local variables: constants, fields, and whatever lies outside the block.

use std::f64::consts;
use std::rc::Rc;

use hamiltonian_compiler::graph::{Array, Id, Kind, Node, Operation, Reading};
use quote::{ToTokens, quote};
use syn::{Member, Path, Result};

use super::quoting::quote_path;
use super::value::{Place, Sequence, Value};
use super::{Evaluator, fail};
use crate::definitions::{Constant, Container, Length, Name, Shape, type_ident, type_name};
use crate::parts;
use crate::print::quotation;
use crate::sources::{Root, Source, Step};

impl Place<'_> {
    pub(super) fn at(root: Root) -> Self {
        Place {
            root,
            steps: Vec::new(),
            indices: Vec::new(),
            definition: None,
            ty: None,
            twin: None,
        }
    }

    pub(super) fn then(&self, step: Step) -> Self {
        let mut place = Self {
            definition: None,
            ty: None,
            twin: None,
            ..self.clone()
        };
        place.steps.push(step);
        place
    }

    pub(super) fn source(&self, reading: Reading) -> Source {
        Source::new(self.root.clone(), self.steps.clone(), reading)
    }
}

/// The standard collections that a loop would take for lists, though they have no index.
const NO_LISTS: &[&str] = &[
    "BTreeMap",
    "BTreeSet",
    "BinaryHeap",
    "HashMap",
    "HashSet",
    "LinkedList",
    "String",
];

impl<'a> Evaluator<'a> {
    /// The value of `self`, which generated code calls `__system`.
    pub(super) fn system_value(&self) -> Value<'a> {
        let name = self
            .system
            .energy
            .function
            .owner
            .and_then(|block| type_name(&block.self_ty));
        Value::Data(Rc::new(Place {
            definition: name.and_then(|name| self.definitions.structs.get(&name).copied()),
            ..Place::at(Root {
                tokens: quote!(__system),
                local: false,
            })
        }))
    }

    /// An expression for rustc to evaluate.
    pub(super) fn verbatim(&mut self, code: impl ToTokens, local: bool) -> Value<'a> {
        Value::Data(Rc::new(Place::at(Root {
            tokens: quote!((#code)),
            local,
        })))
    }

    /// The definition in the block that a path would name.
    pub(super) fn name(&self, path: &Path) -> Option<Name> {
        let words: Vec<_> = path
            .segments
            .iter()
            .map(|segment| segment.ident.to_string())
            .collect();
        match &words[..] {
            _ if path.leading_colon.is_some() => None,
            [name]
                if self.frame.owner.is_some_and(|block| {
                    block
                        .generics
                        .const_params()
                        .any(|generic| generic.ident == name)
                }) =>
            {
                None
            }
            [_] => Some((None, self.definitions.scopes.key(&path.segments[0].ident))),
            [owner, _] if owner == "Self" => Some(
                self.definitions
                    .name_in(Some(self.frame.owner?), &path.segments[1].ident),
            ),
            [_, name] => Some((
                Some(self.definitions.scopes.key(&path.segments[0].ident)),
                name.clone(),
            )),
            _ => None,
        }
    }

    pub(super) fn path(&mut self, path: &'a Path) -> Result<Value<'a>> {
        if let Some(position) = path.get_ident().and_then(|name| self.lookup(name)) {
            return Ok(self.frame.variables[position].value.clone());
        }
        if let Some(&constant) = self
            .name(path)
            .and_then(|name| self.definitions.constants.get(&name))
        {
            return self.constant(constant, path);
        }
        let is_method = path.segments.len() > 1
            && path
                .segments
                .last()
                .is_some_and(|last| last.ident.to_string().starts_with(char::is_lowercase));
        if is_method || self.helper(path).is_some() {
            return Ok(Value::Function(path));
        }
        self.outside_path(path)
    }

    /// A number from the block is worked out here if possible, so that loops can unroll.
    fn constant(&mut self, constant: Constant<'a>, path: &Path) -> Result<Value<'a>> {
        let shape = self.definitions.shape(Some(constant.ty));
        let is_generic = constant
            .owner
            .is_some_and(|block| !block.generics.params.is_empty());
        let is_number = matches!(shape, Shape::Real | Shape::Integer(..) | Shape::Bool);
        let is_of_part = self.definitions.scopes.of_path(path) > 0;
        if let Some(expr) = constant
            .value
            .filter(|_| !is_generic && (is_number || is_of_part))
        {
            let known = self.attempt(|this| {
                let value =
                    this.in_frame(constant.owner, Vec::new(), |this| this.expression(expr))?;
                this.coerce(value, constant.ty)
            });
            if known.is_ok() || self.is_exhausted() {
                return known;
            }
        }
        self.settle(Place::at(self.root(path)?), shape)
    }

    /// A path that holds in the macro's own block, for one that may be written in a part.
    pub(super) fn visible(&self, path: &Path) -> Result<Path> {
        let this = self
            .frame
            .owner
            .and_then(|block| type_ident(&block.self_ty));
        self.definitions.scopes.visible(path, this).map_or_else(
            || fail(path, format!(
                "another block uses this function, and cannot tell what `{}` means here; write its whole path, from `crate::` or `::`",
                quotation(path)
            )),
            Ok,
        )
    }

    /// A path as generated code writes it, where `Self` may mean another type.
    pub(super) fn root(&self, path: &Path) -> Result<Root> {
        let path = match (self.visible(path), self.definitions.scopes.constant(path)) {
            (Err(_), Some(tokens)) => {
                return Ok(Root {
                    tokens,
                    local: false,
                });
            }
            (visible, _) => visible?,
        };
        let first = path
            .segments
            .first()
            .map(|first| first.ident.to_string())
            .unwrap_or_default();
        let rest = path.segments.iter().skip(1);
        Ok(match self.frame.owner.map(|block| &block.self_ty) {
            Some(ty) if first == "Self" => Root {
                tokens: quote!(<#ty> #(::#rest)*),
                local: false,
            },
            _ => Root {
                tokens: path.to_token_stream(),
                local: first == "Self"
                    || path.segments.len() == 1 && first.contains(char::is_lowercase),
            },
        })
    }

    pub(super) fn outside_path(&mut self, path: &Path) -> Result<Value<'a>> {
        let words: Vec<_> = path
            .segments
            .iter()
            .map(|segment| segment.ident.to_string())
            .collect();
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        let place = Place::at(self.root(path)?);
        Ok(match words[..] {
            ["std" | "core", "f64", "consts", "PI"] => Value::Real(self.graph.number(consts::PI)),
            ["std" | "core", "f64", "consts", "TAU"] => Value::Real(self.graph.number(consts::TAU)),
            ["std" | "core", "f64", "consts", _]
            | ["f64", "EPSILON" | "INFINITY" | "MAX" | "MIN"] => self.read(&place, Kind::Real),
            _ => Value::Data(Rc::new(place)),
        })
    }

    /// A length that is written in a type.
    pub(super) fn length(&mut self, length: Length<'a>) -> Result<Id> {
        let value = self.generic_value(length)?;
        self.integer(&value)
    }

    /// The same, or any other const generic argument, as a value.
    pub(super) fn generic_value(&mut self, length: Length<'a>) -> Result<Value<'a>> {
        match length {
            Length::Literal(n) => Ok(self.literal_size(n as usize)),
            Length::Expr(expr) => self.expression(expr),
            Length::Path(path) => self.path(path),
            Length::Open => self
                .fail("the length of this vector is not visible; name its type, as in `Vector3`"),
        }
    }

    /// The length in a type that was written elsewhere, if the macro can work it out.
    pub(super) fn literal_length(&mut self, length: Length<'a>) -> Option<Id> {
        // A name may mean one of the struct's const generics, whatever else the block calls so.
        let is_generic = self
            .definitions
            .structs
            .values()
            .any(|item| !item.generics.params.is_empty());
        match length {
            Length::Literal(_) | Length::Expr(syn::Expr::Lit(_)) => {}
            Length::Open => return None,
            _ if is_generic => return None,
            _ => {}
        }
        let evaluate = |this: &mut Self| this.length(length).map(|id| this.size(id));
        match self.attempt(|this| this.in_frame(None, Vec::new(), evaluate)) {
            Ok(Value::Integer(n)) if self.graph.as_integer(n.plain).is_some() => Some(n.plain),
            _ => None,
        }
    }

    pub(super) fn member(&mut self, place: &Place<'a>, member: &Member) -> Result<Value<'a>> {
        let definition = place
            .definition
            .filter(|definition| definition.generics.type_params().next().is_none());
        let fields = Vec::from_iter(
            definition
                .into_iter()
                .flat_map(|own| own.fields.members().zip(&own.fields)),
        );
        let at = fields.iter().position(|(name, _)| name == member);
        let has_accessor = |own: &&syn::ItemStruct| {
            at.is_some_and(|at| {
                fields[..=at]
                    .iter()
                    .all(|field| parts::has_accessor(own, field.1))
            })
        };
        let step = match definition
            .filter(has_accessor)
            .and_then(|own| self.definitions.scopes.part(&own.ident))
        {
            Some(part) => Step::Accessor(member.clone(), parts::accessor(part.hash, member)),
            None => Step::Field(member.clone()),
        };
        self.settle(
            place.then(step),
            self.definitions.shape(at.map(|at| &fields[at].1.ty)),
        )
    }

    /// The value at a place whose type has this shape.
    pub(super) fn settle(&mut self, place: Place<'a>, shape: Shape<'a>) -> Result<Value<'a>> {
        self.nested(|this| match shape {
            Shape::Real => Ok(this.read(&place, Kind::Real)),
            Shape::Integer(ty) => Ok(Value::Integer(this.read_integer(&place, Some(ty)))),
            Shape::Bool => Ok(this.read(&place, Kind::Flag)),
            Shape::Tuple(types) => {
                let part = |(at, ty): (usize, _)| {
                    this.settle(
                        place.then(Step::Field(at.into())),
                        this.definitions.shape(Some(ty)),
                    )
                };
                Ok(Value::list(
                    Container::Tuple,
                    types
                        .into_iter()
                        .enumerate()
                        .map(part)
                        .collect::<Result<_>>()?,
                ))
            }
            Shape::List(container, element, length) => {
                let literal = this.literal_length(length);
                let sequence = this.stored_list(place, this.definitions.shape(element), literal);
                match container {
                    Container::Vector => this.vector(sequence),
                    _ => Ok(sequence.into()),
                }
            }
            Shape::Struct(definition) => Ok(Value::Data(Rc::new(Place {
                definition: Some(definition),
                ..place
            }))),
            Shape::Matrix(size) => Ok(this.stored_matrix(place, size)),
            Shape::Unknown(ty) => {
                let ty = place.ty.or(ty);
                let name = ty.and_then(|ty| ty.segments.last()).map(|last| &last.ident);
                this.doubts +=
                    usize::from(name.is_some_and(|name| NO_LISTS.iter().any(|word| name == word)));
                Ok(Value::Data(Rc::new(Place { ty, ..place })))
            }
        })
    }

    /// The list at a place, whose length is read at run time unless it is given.
    pub(super) fn stored_list(
        &mut self,
        place: Place<'a>,
        element: Shape<'a>,
        length: Option<Id>,
    ) -> Sequence<'a> {
        let length = length
            .unwrap_or_else(|| self.integer_from(place.source(Reading::Length), &place.indices));
        let name = quote_path(&place.root, &place.steps).map(|root| match place.steps.is_empty() {
            true => quotation(&root.tokens).replacen("system.", "self.", 1),
            false => place.source(Reading::Length).label,
        });
        let name: Option<Rc<str>> = name.map(Rc::from);
        let (whole, stored) = (name.clone(), Some(place.clone()));
        let sequence = Sequence::new(length, place.steps.len(), move |this, index| {
            name.clone()
                .inspect(|name| this.note_read(name.clone(), None, length, index));
            this.settle(this.entry_at(&place, index), element.clone())
        });
        Sequence {
            place: stored,
            ..sequence.covering(whole)
        }
    }

    /// The place of one entry of the list at `place`.
    pub(super) fn entry_at(&self, place: &Place<'a>, index: Id) -> Place<'a> {
        match self
            .graph
            .as_integer(index)
            .and_then(|at| u32::try_from(at).ok())
        {
            Some(at) => place.then(Step::At(at as usize)),
            None => Place {
                indices: [&place.indices[..], &[index]].concat(),
                ..place.then(Step::Index)
            },
        }
    }

    pub(super) fn integer_from(&mut self, source: Source, indices: &[Id]) -> Id {
        let source = self.sources.add(&mut self.graph, source);
        self.graph.insert(Node::Integer(source, indices.to_vec()))
    }

    /// The number or flag at a place. Lists of reals become flat lists, padded to be rectangular.
    pub(super) fn read(&mut self, place: &Place<'a>, kind: Kind) -> Value<'a> {
        if kind == Kind::Integer {
            return Value::Integer(self.read_integer(place, None));
        } else if kind != Kind::Real {
            let id = self.integer_from(place.source(Reading::Integer), &place.indices);
            return Value::Bool(self.is_nonzero(id));
        }
        let source = place.source(Reading::Real);
        let (dimensions, source) = (
            source.dimensions(),
            self.sources.add(&mut self.graph, source),
        );
        let Some((&first, later)) = place.indices.split_first() else {
            return Value::Real(self.graph.insert(Node::Parameter(source)));
        };
        let mut flat = first;
        for (&index, dimension) in later.iter().zip(dimensions.into_iter().skip(1)) {
            let width = self.integer_from(dimension, &[]);
            let row = self.graph.arithmetic(Operation::Mul, flat, width);
            flat = self.graph.plus(row, index);
        }
        self.note_in_range(Some(source), flat);
        Value::Real(self.graph.insert(Node::Load(Array::List(source), flat)))
    }
}
