//! Names that are not local variables: constants, fields, and whatever lies outside the block.

use std::f64::consts;
use std::rc::Rc;

use hamiltonian_compiler::graph::{Array, Id, Kind, Node, Reading, SourceId};
use quote::{ToTokens, quote};
use syn::{Member, Path, Result};

use super::quoting::quote_path;
use super::value::{Place, Sequence, Value};
use super::{Evaluator, Outcome};
use crate::definitions::{Constant, Container, Length, Name, Shape};
use crate::parts;
use crate::print::{quotation, segments};
use crate::sources::{Root, Source, Step};

impl Place<'_> {
    pub fn at(root: Root) -> Self {
        Place {
            root,
            steps: Vec::new(),
            indices: Vec::new(),
            definition: None,
            ty: None,
            twin: None,
        }
    }

    pub fn then(&self, step: Step) -> Self {
        let mut place = Self::at(self.root.clone());
        place.steps = [&self.steps[..], &[step]].concat();
        place.indices = self.indices.clone();
        place
    }

    pub fn source(&self, reading: Reading) -> Source {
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
    pub fn system_value(&self) -> Value<'a> {
        let mut place = Place::at(Root::global(quote!(__system)));
        let name = self.system.energy.function.owner_name();
        place.definition = name.and_then(|name| self.definitions.structs.get(&name).copied());
        place.into()
    }

    /// An expression for rustc to evaluate.
    pub fn verbatim(&mut self, code: impl ToTokens, local: bool) -> Value<'a> {
        let tokens = quote!((#code));
        Place::at(Root { tokens, local }).into()
    }

    /// The definition in the block that a path would name.
    pub fn name(&self, path: &Path) -> Option<Name> {
        let (definitions, owner) = (self.definitions, self.frame.owner);
        let is_generic = |name: &syn::Ident, block: &syn::ItemImpl| {
            block.generics.const_params().any(|own| own.ident == *name)
        };
        match Vec::from_iter(path.segments.iter().map(|segment| &segment.ident))[..] {
            _ if path.leading_colon.is_some() => None,
            [name] if owner.is_some_and(|block| is_generic(name, block)) => None,
            [name] => Some((None, definitions.scopes.key(name))),
            [ty, name] if ty == "Self" => Some(definitions.name_in(Some(owner?), name)),
            [ty, name] => Some((Some(definitions.scopes.key(ty)), name.to_string())),
            _ => None,
        }
    }

    pub fn path(&mut self, path: &'a Path) -> Outcome<'a> {
        if let Some(position) = self.lookup_path(path) {
            return Ok(self.frame.variables[position].value.clone());
        }
        let name = self.name(path);
        if let Some(&constant) = name.and_then(|name| self.definitions.constants.get(&name)) {
            return self.constant(constant, path);
        }
        let is_method =
            matches!(&segments(path)[..], [_, .., last] if last.starts_with(char::is_lowercase));
        if is_method || self.helper(path).is_some() {
            return Ok(Value::Function(path));
        }
        self.outside_path(path)
    }

    /// A number from the block is worked out here if possible, so that loops can unroll.
    fn constant(&mut self, constant: Constant<'a>, path: &Path) -> Outcome<'a> {
        let shape = self.definitions.shape(Some(constant.ty));
        let is_generic = |block: &syn::ItemImpl| !block.generics.params.is_empty();
        let is_number = matches!(shape, Shape::Real | Shape::Integer(..) | Shape::Bool);
        let is_of_part = self.definitions.scopes.of_path(path) > 0;
        let is_followed = !constant.owner.is_some_and(is_generic) && (is_number || is_of_part);
        if is_followed && let Some(expr) = constant.value {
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
    pub fn visible(&self, path: &Path) -> Result<Path> {
        let (scopes, this) = (&self.definitions.scopes, self.frame.self_name());
        let visible = scopes.visible(path, this);
        visible.ok_or_else(|| {
            let message = format!(
                "another block uses this function, and cannot tell what `{}` means here; write its whole path, from `crate::` or `::`",
                quotation(path)
            );
            syn::Error::new_spanned(path, message)
        })
    }

    /// A path as generated code writes it, where `Self` may mean another type.
    pub fn root(&self, path: &Path) -> Result<Root> {
        let path = match (self.visible(path), self.definitions.scopes.constant(path)) {
            (Err(_), Some(tokens)) => return Ok(Root::global(tokens)),
            (visible, _) => visible?,
        };
        let first = segments(&path).into_iter().next().unwrap_or_default();
        let rest = path.segments.iter().skip(1);
        Ok(match self.frame.owner.map(|block| &block.self_ty) {
            Some(ty) if first == "Self" => Root::global(quote!(<#ty> #(::#rest)*)),
            _ => Root {
                tokens: path.to_token_stream(),
                local: first == "Self"
                    || path.segments.len() == 1 && first.contains(char::is_lowercase),
            },
        })
    }

    pub fn outside_path(&mut self, path: &Path) -> Outcome<'a> {
        let words = segments(path);
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        let place = Place::at(self.root(path)?);
        Ok(match words[..] {
            ["std" | "core", "f64", "consts", "PI"] => Value::Real(self.graph.number(consts::PI)),
            ["std" | "core", "f64", "consts", "TAU"] => Value::Real(self.graph.number(consts::TAU)),
            ["std" | "core", "f64", "consts", _]
            | ["f64", "EPSILON" | "INFINITY" | "MAX" | "MIN"] => self.read(&place, Kind::Real),
            _ => place.into(),
        })
    }

    /// A length that is written in a type.
    pub fn length(&mut self, length: Length<'a>) -> Result<Id> {
        let value = self.generic_value(length)?;
        self.integer(&value)
    }

    /// The same, or any other const generic argument, as a value.
    pub fn generic_value(&mut self, length: Length<'a>) -> Outcome<'a> {
        match length {
            Length::Literal(n) => Ok(self.literal_size(n as usize)),
            Length::Expr(expr) => self.expression(expr),
            Length::Path(path) => self.path(path),
            Length::Open => self
                .fail("the length of this vector is not visible; name its type, as in `Vector3`"),
        }
    }

    /// The length in a type that was written elsewhere, if the macro can work it out.
    pub fn literal_length(&mut self, length: Length<'a>) -> Option<Id> {
        // A name may mean one of the struct's const generics, whatever else the block calls so.
        let mut structs = self.definitions.structs.values();
        let is_generic = structs.any(|item| !item.generics.params.is_empty());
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

    pub fn member(&mut self, place: &Place<'a>, member: &Member) -> Outcome<'a> {
        let is_concrete = |own: &&syn::ItemStruct| own.generics.type_params().next().is_none();
        let Some(definition) = place.definition.filter(is_concrete) else {
            let field = place.then(Step::Field(member.clone()));
            return self.settle(field, Shape::Unknown(None));
        };
        let fields = Vec::from_iter(&definition.fields);
        let at = definition.fields.members().position(|name| name == *member);
        let is_readable = |field: &&syn::Field| parts::has_accessor(definition, field);
        let has_accessor = at.is_some_and(|at| fields[..=at].iter().all(is_readable));
        let step = match self.definitions.scopes.part(&definition.ident) {
            Some(part) if has_accessor => {
                Step::Accessor(member.clone(), parts::accessor(part.hash, member))
            }
            _ => Step::Field(member.clone()),
        };
        let shape = self.definitions.shape(at.map(|at| &fields[at].ty));
        self.settle(place.then(step), shape)
    }

    /// The value at a place whose type has this shape.
    pub fn settle(&mut self, mut place: Place<'a>, shape: Shape<'a>) -> Outcome<'a> {
        self.nested(|this| match shape {
            Shape::Real => Ok(this.read(&place, Kind::Real)),
            Shape::Integer(ty) => Ok(Value::Integer(this.read_integer(&place, Some(ty)))),
            Shape::Bool => Ok(this.read(&place, Kind::Flag)),
            Shape::Tuple(types) => {
                let parts = this.try_map(types.into_iter().enumerate(), |this, (at, ty)| {
                    let shape = this.definitions.shape(Some(ty));
                    this.settle(place.then(Step::Field(at.into())), shape)
                });
                parts.map(Value::tuple)
            }
            Shape::List(container, element, length) => {
                let literal = this.literal_length(length);
                let sequence = this.stored_list(place, this.definitions.shape(element), literal);
                match container {
                    Container::Vector => this.vector(sequence),
                    _ => Ok(sequence.into()),
                }
            }
            Shape::Struct(definition) => {
                place.definition = Some(definition);
                Ok(place.into())
            }
            Shape::Matrix(size) => Ok(this.stored_matrix(place, size)),
            Shape::Unknown(ty) => {
                let ty = place.ty.or(ty);
                let name = ty.and_then(|ty| ty.segments.last()).map(|last| &last.ident);
                this.doubts +=
                    usize::from(name.is_some_and(|name| NO_LISTS.iter().any(|word| name == word)));
                Ok(Place { ty, ..place }.into())
            }
        })
    }

    /// The list at a place, whose length is read at run time unless it is given.
    pub fn stored_list(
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
    pub fn entry_at(&self, place: &Place<'a>, index: Id) -> Place<'a> {
        let known = self.graph.as_integer(index);
        match known.and_then(|at| u32::try_from(at).ok()) {
            Some(at) => place.then(Step::At(at as usize)),
            None => Place {
                indices: [&place.indices[..], &[index]].concat(),
                ..place.then(Step::Index)
            },
        }
    }

    pub fn add_source(&mut self, source: Source) -> SourceId {
        self.sources.add(&mut self.graph, source)
    }

    pub fn integer_from(&mut self, source: Source, indices: &[Id]) -> Id {
        let source = self.add_source(source);
        self.graph.insert(Node::Integer(source, indices.to_vec()))
    }

    /// The number or flag at a place. Lists of reals become flat lists, padded to be rectangular.
    pub fn read(&mut self, place: &Place<'a>, kind: Kind) -> Value<'a> {
        if kind == Kind::Integer {
            return Value::Integer(self.read_integer(place, None));
        } else if kind != Kind::Real {
            let id = self.integer_from(place.source(Reading::Integer), &place.indices);
            return Value::Bool(self.is_nonzero(id));
        }
        let source = place.source(Reading::Real);
        let (dimensions, source) = (source.dimensions(), self.add_source(source));
        let Some((&first, later)) = place.indices.split_first() else {
            return Value::Real(self.graph.insert(Node::Parameter(source)));
        };
        let mut flat = first;
        for (&index, dimension) in later.iter().zip(dimensions.into_iter().skip(1)) {
            let width = self.integer_from(dimension, &[]);
            let row = self.times(flat, width);
            flat = self.graph.plus(row, index);
        }
        self.note_in_range(Some(source), flat);
        Value::Real(self.graph.insert(Node::Load(Array::List(source), flat)))
    }
}
