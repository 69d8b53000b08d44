//! The definitions in a block by name, and what the macro can tell about a type.

use std::collections::HashMap;

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::visit::Visit;
use syn::{
    Attribute, Block, Expr, GenericArgument, Ident, ImplItem, Item, ItemEnum, ItemImpl, ItemStruct,
    Member, Path, PathArguments, Signature, Type,
};

use crate::parse::Input;
use crate::scopes::Scopes;

/// The type that a definition belongs to, if any, and its own name.
pub type Name = (Option<String>, String);

#[derive(Clone, Copy)]
pub struct Function<'a> {
    pub signature: &'a Signature,
    pub body: &'a Block,
    pub owner: Option<&'a ItemImpl>,
    /// A `#[cfg]` on or in the function, whose outcome the macro cannot know.
    pub condition: Option<&'a Attribute>,
}

impl<'a> Function<'a> {
    pub fn name(self) -> &'a Ident {
        &self.signature.ident
    }

    /// The name of the type that it belongs to.
    pub fn owner_name(self) -> Option<String> {
        type_name(&self.owner?.self_ty)
    }
}

#[derive(Clone, Copy)]
pub struct Constant<'a> {
    pub ty: &'a Type,
    /// Missing if a `#[cfg]` leaves it open.
    pub value: Option<&'a Expr>,
    pub owner: Option<&'a ItemImpl>,
}

/// Each definition is under its [key](Scopes::key).
pub struct Definitions<'a> {
    pub functions: HashMap<Name, Function<'a>>,
    pub constants: HashMap<Name, Constant<'a>>,
    pub structs: HashMap<String, &'a ItemStruct>,
    enums: HashMap<String, &'a ItemEnum>,
    aliases: HashMap<String, &'a Type>,
    pub scopes: Scopes<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Container {
    Tuple,
    /// An array, a slice, a `Vec` or an iterator.
    Array,
    /// One of nalgebra's vectors.
    Vector,
    /// One of its matrices with this many rows and more than one column, column after column.
    Matrix(usize),
    /// The same, standing for its Cholesky decomposition.
    Cholesky(usize),
}

#[derive(Clone, Copy)]
pub enum Length<'a> {
    Literal(i64),
    Expr(&'a Expr),
    Path(&'a Path),
    /// Known at run time.
    Open,
}

impl ToTokens for Length<'_> {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match self {
            Self::Literal(n) => proc_macro2::Literal::i64_unsuffixed(*n).to_tokens(tokens),
            Self::Expr(expr) => expr.to_tokens(tokens),
            Self::Path(path) => path.to_tokens(tokens),
            Self::Open => {}
        }
    }
}

/// The outermost layer of a type, with references and aliases seen through.
#[derive(Clone)]
pub enum Shape<'a> {
    Real,
    Integer(IntegerType),
    Bool,
    Tuple(Vec<&'a Type>),
    List(Container, Option<&'a Type>, Length<'a>),
    /// Its rows and its columns.
    Matrix([Length<'a>; 2]),
    Struct(&'a ItemStruct),
    /// With the path of the type, if that is visible. An enum is one of these.
    Unknown(Option<&'a Path>),
}

/// The last word of a type's path.
pub fn type_ident(mut ty: &Type) -> Option<&Ident> {
    while let Type::Group(group) = ty {
        ty = &group.elem;
    }
    match ty {
        Type::Path(ty) => ty.path.segments.last().map(|last| &last.ident),
        _ => None,
    }
}

pub fn type_name(ty: &Type) -> Option<String> {
    type_ident(ty).map(Ident::to_string)
}

/// One of Rust's integer types.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct IntegerType {
    pub bits: u32,
    pub is_signed: bool,
}

impl IntegerType {
    pub const USIZE: Self = Self::new(usize::BITS, false);
    pub const I32: Self = Self::new(32, true);
    pub const I64: Self = Self::new(64, true);
    pub const I128: Self = Self::new(128, true);

    pub const fn new(bits: u32, is_signed: bool) -> Self {
        Self { bits, is_signed }
    }

    pub fn named(name: &str) -> Option<Self> {
        let bits = match name.strip_prefix(['i', 'u'])? {
            "size" => usize::BITS,
            digits @ ("8" | "16" | "32" | "64" | "128") => digits.parse().ok()?,
            _ => return None,
        };
        Some(Self::new(bits, name.starts_with('i')))
    }

    /// Its least and its greatest value, rounded outwards.
    pub fn ends(self) -> [f64; 2] {
        let count = 2_f64.powi(self.bits as i32);
        let least = if self.is_signed { -0.5 * count } else { 0.0 };
        [least, least + count - 1.0]
    }
}

/// Finds the first `#[cfg]`.
struct Condition<'a>(Option<&'a Attribute>);

impl<'a> Visit<'a> for Condition<'a> {
    fn visit_attribute(&mut self, attribute: &'a Attribute) {
        if attribute.path().is_ident("cfg") {
            self.0.get_or_insert(attribute);
        }
    }
}

fn condition<'a>(attributes: &[&'a [Attribute]], body: Option<&'a Block>) -> Option<&'a Attribute> {
    let mut found = Condition(None);
    for attribute in attributes.iter().copied().flatten() {
        found.visit_attribute(attribute);
    }
    body.inspect(|body| found.visit_block(body));
    found.0
}

impl<'a> Definitions<'a> {
    pub fn new(input: &'a Input) -> Self {
        let mut definitions = Self {
            functions: HashMap::new(),
            constants: HashMap::new(),
            structs: HashMap::new(),
            enums: HashMap::new(),
            aliases: HashMap::new(),
            scopes: Scopes::new(input),
        };
        for item in input.blocks().flat_map(|block| &block.items) {
            definitions.add(item);
        }
        definitions
    }

    fn add(&mut self, item: &'a Item) {
        let key = |name| self.scopes.key(name);
        match item {
            Item::Struct(item) => _ = self.structs.insert(key(&item.ident), item),
            Item::Enum(item) => _ = self.enums.insert(key(&item.ident), item),
            Item::Type(item)
                if item.generics.params.is_empty() && condition(&[&item.attrs], None).is_none() =>
            {
                self.aliases.insert(key(&item.ident), &item.ty);
            }
            Item::Fn(f) => self.add_function(None, &f.attrs, &f.sig, &f.block),
            Item::Const(c) => self.add_constant(None, &c.attrs, &c.ident, &c.ty, &c.expr),
            Item::Impl(block) if block.trait_.is_none() && type_name(&block.self_ty).is_some() => {
                let owner = Some(block);
                for member in &block.items {
                    match member {
                        ImplItem::Fn(f) => self.add_function(owner, &f.attrs, &f.sig, &f.block),
                        ImplItem::Const(c) => {
                            self.add_constant(owner, &c.attrs, &c.ident, &c.ty, &c.expr)
                        }
                        _ => {}
                    }
                }
            }
            _ => {}
        }
    }

    fn add_function(
        &mut self,
        owner: Option<&'a ItemImpl>,
        attributes: &'a [Attribute],
        signature: &'a Signature,
        body: &'a Block,
    ) {
        let of_owner = owner.map_or(&[][..], |block| &block.attrs);
        let function = Function {
            signature,
            body,
            owner,
            condition: condition(&[attributes, of_owner], Some(body)),
        };
        self.functions
            .insert(self.name_in(owner, &signature.ident), function);
    }

    fn add_constant(
        &mut self,
        owner: Option<&'a ItemImpl>,
        attributes: &'a [Attribute],
        name: &Ident,
        ty: &'a Type,
        value: &'a Expr,
    ) {
        let condition = condition(&[attributes, owner.map_or(&[], |block| &block.attrs)], None);
        let value = condition.is_none().then_some(value);
        self.constants
            .insert(self.name_in(owner, name), Constant { ty, value, owner });
    }

    /// The function with this `name` in the type that has the key `owner`.
    pub fn function(&self, owner: &Option<String>, name: impl ToString) -> Option<Function<'a>> {
        let name = (owner.clone(), name.to_string());
        self.functions.get(&name).copied()
    }

    pub fn is_real(&self, ty: &'a Type) -> bool {
        matches!(self.shape(Some(ty)), Shape::Real)
    }

    /// The type behind references, parentheses and the block's aliases.
    pub fn resolve(&self, mut ty: &'a Type) -> &'a Type {
        // The bound ends a cycle of aliases, which rustc reports.
        for _ in 0..crate::limits::NESTING {
            ty = match ty {
                Type::Group(inner) => &inner.elem,
                Type::Paren(inner) => &inner.elem,
                Type::Reference(inner) => &inner.elem,
                Type::Path(path) => match path.path.get_ident().and_then(|name| self.alias(name)) {
                    Some(meaning) => meaning,
                    None => break,
                },
                _ => break,
            };
        }
        ty
    }

    pub fn alias(&self, name: &Ident) -> Option<&'a Type> {
        self.aliases.get(&self.scopes.key(name)).copied()
    }

    pub fn shape(&self, ty: Option<&'a Type>) -> Shape<'a> {
        match ty.map(|ty| self.resolve(ty)) {
            Some(Type::Array(ty)) => {
                Shape::List(Container::Array, Some(&ty.elem), Length::Expr(&ty.len))
            }
            Some(Type::Slice(ty)) => Shape::List(Container::Array, Some(&ty.elem), Length::Open),
            Some(Type::Tuple(ty)) => Shape::Tuple(ty.elems.iter().collect()),
            Some(Type::Path(ty)) if ty.qself.is_none() => {
                let unknown = Shape::Unknown(Some(&ty.path));
                let Some(last) = ty.path.segments.last() else {
                    return unknown;
                };
                let key = self.type_key(&ty.path);
                if let Some(definition) = key.and_then(|key| self.structs.get(&key)) {
                    return Shape::Struct(definition);
                }
                match self.named_shape(last) {
                    // A `Matrix3` of no `f64`s is the user's own type, or holds no reals.
                    Shape::Matrix(_) if !element(last).is_some_and(|ty| self.is_real(ty)) => {
                        unknown
                    }
                    Shape::Unknown(_) => unknown,
                    shape => shape,
                }
            }
            _ => Shape::Unknown(None),
        }
    }

    /// Whether the type is an integer, or has one in its lists and tuples.
    pub fn has_integer(&self, ty: &'a Type, depth: usize) -> bool {
        match self.shape(Some(ty).filter(|_| depth < crate::limits::LOOPS)) {
            Shape::Integer(_) => true,
            Shape::List(_, Some(element), _) => self.has_integer(element, depth + 1),
            Shape::Tuple(parts) => parts.iter().any(|part| self.has_integer(part, depth + 1)),
            _ => false,
        }
    }

    /// The key under which the type with this path would be, if a block defines it.
    pub fn type_key(&self, path: &Path) -> Option<String> {
        let own = path.segments.first().filter(|_| path.segments.len() == 1);
        let own = own.map(|own| self.scopes.key(&own.ident));
        self.scopes.imported(path).or(own)
    }

    pub fn enumeration(&self, path: &Path) -> Option<&'a ItemEnum> {
        self.enums.get(&self.type_key(path)?).copied()
    }

    /// The type of a field of one `variant` of the enum `ty`.
    pub fn variant_field(
        &self,
        ty: &'a Path,
        variant: &Ident,
        member: &Member,
    ) -> Option<&'a Type> {
        let Some(definition) = self.enumeration(ty) else {
            return element(ty.segments.last().filter(|last| last.ident == "Option")?);
        };
        let mut variants = definition.variants.iter();
        let fields = &variants.find(|own| own.ident == *variant)?.fields;
        let mut named = fields.members().zip(fields);
        let (_, field) = named.find(|(name, _)| name == member)?;
        definition.generics.params.is_empty().then_some(&field.ty)
    }

    pub fn name_in(&self, owner: Option<&ItemImpl>, name: &Ident) -> Name {
        match owner.and_then(|block| type_ident(&block.self_ty)) {
            Some(owner) => (Some(self.scopes.key(owner)), name.to_string()),
            None => (None, self.scopes.key(name)),
        }
    }

    /// The shape of a type from outside whose path ends in `segment`.
    pub fn named_shape(&self, segment: &'a syn::PathSegment) -> Shape<'a> {
        let name = segment.ident.to_string();
        if let Some(ty) = IntegerType::named(&name) {
            return Shape::Integer(ty);
        }
        let arguments = generic_arguments(segment);
        let length = |at: usize| match arguments.get(at) {
            Some(argument) => generic_length(argument),
            None => Length::Open,
        };
        let element = element(segment);
        match (name.as_str(), name.strip_prefix("Vector").map(str::parse)) {
            ("f64", _) => Shape::Real,
            ("bool", _) => Shape::Bool,
            ("Vec", _) => Shape::List(Container::Array, element, Length::Open),
            ("DVector", _) => Shape::List(Container::Vector, element, Length::Open),
            (_, Some(Ok(n @ 1..=6))) => Shape::List(Container::Vector, element, Length::Literal(n)),
            ("SVector", _) => Shape::List(Container::Vector, element, length(1)),
            ("SMatrix", _) => Shape::Matrix([length(1), length(2)]),
            _ => matrix_size(&name).map_or(Shape::Unknown(None), |size| {
                Shape::Matrix(size.map(Length::Literal))
            }),
        }
    }
}

pub fn generic_arguments(segment: &syn::PathSegment) -> Vec<&GenericArgument> {
    match &segment.arguments {
        PathArguments::AngleBracketed(list) => list.args.iter().collect(),
        _ => Vec::new(),
    }
}

/// The first generic argument, if that is a type.
fn element(segment: &syn::PathSegment) -> Option<&Type> {
    match generic_arguments(segment).first()? {
        GenericArgument::Type(ty) => Some(ty),
        _ => None,
    }
}

/// The rows and columns in a name such as `Matrix3`, `Matrix2x3` or `RowVector3`.
fn matrix_size(name: &str) -> Option<[i64; 2]> {
    let sizes = match (name.strip_prefix("Matrix"), name.strip_prefix("RowVector")) {
        (Some(size), _) => size.split_once('x').unwrap_or((size, size)),
        (_, columns) => ("1", columns?),
    };
    let size = |text: &str| text.parse().ok().filter(|n| (1..=6).contains(n));
    Some([size(sizes.0)?, size(sizes.1)?])
}

/// A const generic argument.
pub fn generic_length(argument: &GenericArgument) -> Length<'_> {
    match argument {
        GenericArgument::Const(expr) => Length::Expr(expr),
        GenericArgument::Type(Type::Path(ty)) => Length::Path(&ty.path),
        _ => Length::Open,
    }
}
