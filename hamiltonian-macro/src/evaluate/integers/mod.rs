//! Integers with the width and the sign that Rust gives them.
//!
//! The graph's own integers are `i64`s, in linear forms from which loops get their strides and their proofs. They are
//! the value itself while an integer is sure to be *small*. Any other, such as a `usize` field, is also worked out as the runtime's
//! `Typed`. Casts and comparisons take that. An index takes the `i64`, and `check` makes sure that the two agree.

mod operations;
mod types;

use syn::{LitInt, Result};

pub use operations::Operator;
pub use types::{Type, Types};

use super::Evaluator;
use super::value::{Place, Value};
use crate::definitions::IntegerType;
use hamiltonian_compiler::graph::{
    Comparison, Id, Kind, Method, Node, Operation, Reading, SourceId,
};

/// The largest small integer. An `f64` holds all these, and their sums.
const SMALL: f64 = (1_u64 << 52) as f64;
/// The `i64` that stands for all larger numbers. It stays beyond the small ones if some of those are taken from it.
const SATURATED: i64 = 1 << 55;
/// The most entries in a list, and the most iterations that a loop is taken to run.
pub const LONGEST: i64 = 1 << 30;
/// The largest start of a range, and the largest integer that a long loop carries.
const MODEST: i64 = 1 << 40;
/// The numbers that all types have.
const COMMON: Range = [0.0, 127.0];

/// A least and a greatest value.
type Range = [f64; 2];

fn contains(outer: Range, inner: Range) -> bool {
    outer[0] <= inner[0] && inner[1] <= outer[1]
}

fn is_small(range: Range) -> bool {
    contains([-SMALL, SMALL], range)
}

fn clipped(range: Range, [least, greatest]: Range) -> Range {
    range.map(|end| end.clamp(least, greatest))
}

/// The range with room for the rounding of those of its ends that are not small.
fn padded([least, greatest]: Range) -> Range {
    let room = |end: f64| match end.abs() > SMALL {
        true => 1e-12 * end.abs(),
        false => 0.0,
    };
    [least - room(least), greatest + room(greatest)]
}

/// What the `i64` of an integer tells of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fidelity {
    /// Its value if that is small, and otherwise that it is not.
    Saturating,
    /// Its value if all that went into it was small.
    Loose,
    /// The same, but a cast may have wrapped it around zero.
    Wrapping,
}

#[derive(Clone, Copy)]
pub struct Integer {
    /// The value as an `i64`. Unless it is small, that may have saturated or wrapped.
    pub plain: Id,
    /// The value as a `Typed`, unless it is small.
    pub typed: Option<Id>,
    pub ty: Type,
    range: Range,
    fidelity: Fidelity,
    /// The data that it is, as it stands.
    pub source: Option<SourceId>,
}

impl Integer {
    fn small(plain: Id, ty: Type, range: Range) -> Self {
        Self {
            plain,
            typed: None,
            ty,
            range,
            fidelity: Fidelity::Saturating,
            source: None,
        }
    }

    /// A small number of the same type and range.
    pub fn with(self, plain: Id) -> Self {
        Self::small(plain, self.ty, self.range)
    }
}

impl<'a> Evaluator<'a> {
    /// A small constant.
    pub fn whole(&mut self, value: i64, ty: Type) -> Integer {
        Integer::small(self.graph.integer(value), ty, [value as f64; 2])
    }

    /// An index or a length as a `usize`.
    pub fn size(&self, id: Id) -> Value<'a> {
        let known = self.graph.as_integer(id).map(|n| [n as f64; 2]);
        let range = known.unwrap_or([0.0, LONGEST as f64]);
        Value::Integer(Integer::small(id, Type::Known(IntegerType::USIZE), range))
    }

    pub fn literal_size(&mut self, n: usize) -> Value<'a> {
        Value::Integer(self.whole(n as i64, Type::Known(IntegerType::USIZE)))
    }

    pub fn integer_literal(&mut self, literal: &LitInt, negated: bool) -> Result<Integer> {
        let digits = literal.base10_digits();
        let is_negative = negated != digits.starts_with('-');
        let Ok(size) = digits.trim_start_matches('-').parse::<u128>() else {
            return self.fail("this integer has more than 128 bits; write it as an `f64`");
        };
        let (bits, value) = match is_negative {
            true => (size.wrapping_neg() as i128, -(size as f64)),
            false => (size as i128, size as f64),
        };
        let suffix = IntegerType::named(literal.suffix()).map(Type::Known);
        let ty = suffix.unwrap_or_else(|| self.types.of_literal(literal));
        if !contains(IntegerType::I32.ends(), [value; 2]) {
            self.types.widen(ty, IntegerType::I128);
        }
        if is_small([value; 2]) {
            return Ok(self.whole(value as i64, ty));
        }
        let [high, low] = [bits >> 64, bits].map(|half| self.graph.integer(half as i64));
        let zero = self.zero_of(ty);
        let plain = size.min(SATURATED as u128) as i64;
        let plain = self.graph.integer(if is_negative { -plain } else { plain });
        Ok(Integer {
            typed: Some(self.graph.typed(Method::WithHalves, &[zero, high, low])),
            ..Integer::small(plain, ty, padded([value; 2]))
        })
    }

    /// The integer at a place, whose type may be visible.
    pub fn read_integer(&mut self, place: &Place<'a>, ty: Option<IntegerType>) -> Integer {
        let source = self.add_source(place.source(Reading::Integer));
        let mut plain = self.integer_from(place.source(Reading::Integer), &place.indices);
        let hidden = || self.types.of_data(place.source(Reading::Type));
        let ty = ty.map_or_else(hidden, Type::Known);
        let range = self.ends(ty);
        let typed = (!is_small(range))
            .then(|| self.integer_from(place.source(Reading::Typed), &place.indices));
        // An entry of a list is mostly an index, and is then spared the saturation.
        let mut fidelity = Fidelity::Saturating;
        match typed {
            Some(typed) if place.indices.is_empty() => plain = self.saturated(typed),
            Some(_) => fidelity = Fidelity::Loose,
            None => {}
        }
        Integer {
            typed,
            fidelity,
            source: Some(source),
            ..Integer::small(plain, ty, range)
        }
    }

    /// All that a type may hold.
    fn ends(&mut self, ty: Type) -> Range {
        match self.types.resolve(ty) {
            Type::Known(known) => known.ends(),
            _ => [IntegerType::I128.ends()[0], u128::MAX as f64],
        }
    }

    /// Whether the type is sure to hold all of the range.
    fn holds(&mut self, ty: Type, range: Range) -> bool {
        contains(COMMON, range)
            || is_small(range)
                && matches!(self.types.resolve(ty), Type::Known(known) if contains(known.ends(), range))
    }

    fn zero_of(&mut self, ty: Type) -> Id {
        match self.types.resolve(ty) {
            Type::Known(known) => {
                let parts = [known.bits.into(), known.is_signed.into()];
                let parts = parts.map(|part| self.graph.integer(part));
                self.graph.typed(Method::Zero, &parts)
            }
            Type::Hidden(source) => self.integer_from(self.types.source(source), &[]),
            Type::HiddenUnsigned(source) => {
                let zero = self.zero_of(Type::Hidden(source));
                self.graph.typed(Method::Unsigned, &[zero])
            }
            Type::Open(_) => unreachable!("a resolved type is not open"),
        }
    }

    /// The value as a `Typed`.
    fn with_type(&mut self, a: Integer) -> Id {
        a.typed.unwrap_or_else(|| {
            let zero = self.zero_of(a.ty);
            self.graph.typed(Method::With, &[zero, a.plain])
        })
    }

    fn saturated(&mut self, typed: Id) -> Id {
        let limit = self.graph.integer(SATURATED);
        self.graph.typed(Method::Saturated, &[typed, limit])
    }

    /// The integer that a `Typed` is.
    fn settled(&mut self, typed: Id, ty: Type, range: Range) -> Integer {
        Integer {
            typed: (!is_small(range)).then_some(typed),
            ..Integer::small(self.saturated(typed), ty, range)
        }
    }

    /// `a` where Rust asks for the type `ty`.
    pub fn expected(&mut self, a: Integer, ty: Type) -> Integer {
        let ty = self.types.unify(ty, a.ty);
        let (Some(_), Type::Known(known)) = (a.typed, ty) else {
            return Integer { ty, ..a };
        };
        let range = clipped(a.range, known.ends());
        match a.source.is_some() && is_small(range) {
            true => Integer {
                source: a.source,
                ..Integer::small(a.plain, ty, range)
            },
            false => Integer { ty, range, ..a },
        }
    }

    /// `a` under a type annotation, to which `into` may have widened it.
    pub fn annotated(&mut self, a: Integer, ty: IntegerType) -> Integer {
        let mut converted = self.expected(a, Type::Known(ty));
        if let (Some(typed), true) = (converted.typed, a.ty != converted.ty) {
            let zero = self.zero_of(converted.ty);
            converted.typed = Some(self.graph.typed(Method::Cast, &[typed, zero]));
        }
        converted
    }

    /// Two integers that have one type.
    pub fn alike(&mut self, a: Integer, b: Integer) -> [Integer; 2] {
        let ty = self.types.unify(a.ty, b.ty);
        [a, b].map(|x| self.expected(x, ty))
    }

    /// `a as ty`.
    pub fn integer_cast(&mut self, mut a: Integer, ty: Type) -> Integer {
        let zero = self.graph.integer(0);
        if a.typed.is_none() && self.graph.proves_gap(zero, a.plain, 0) {
            a.range = a.range.map(|end| end.max(0.0));
        }
        let ends = self.ends(ty);
        if a.typed.is_none() && self.holds(ty, a.range) {
            // The range may rest on `LONGEST`.
            if is_small(ends) && a.range[1] >= LONGEST as f64 {
                self.require_within(a.plain, i64::MIN, ends[1] as i64);
            }
            return Integer::small(a.plain, ty, a.range);
        }
        if a.typed.is_none() && is_small(ends) {
            let [least, greatest] = ends.map(|end| end as i64);
            let raised = self.graph.offset(a.plain, -least);
            let mask = self.graph.integer(greatest - least);
            let low_bits = self.graph.arithmetic(Operation::And, raised, mask);
            return Integer::small(self.graph.offset(low_bits, least), ty, ends);
        }
        let operands = [self.with_type(a), self.zero_of(ty)];
        let typed = self.graph.typed(Method::Cast, &operands);
        if is_small(ends) {
            return self.settled(typed, ty, ends);
        }
        let is_kept = matches!(ty, Type::Known(_))
            && contains(ends, a.range)
            && (is_small(a.range) || self.ends(a.ty)[1] <= ends[1]);
        let (fidelity, range) = match is_kept {
            true => (a.fidelity, a.range),
            false => (Fidelity::Wrapping, ends),
        };
        Integer {
            typed: Some(typed),
            fidelity,
            ..Integer::small(a.plain, ty, range)
        }
    }

    /// `a as f64`.
    pub fn integer_to_real(&mut self, a: Integer) -> Id {
        self.graph.cast(a.typed.unwrap_or(a.plain))
    }

    /// The value as an index.
    pub fn exact(&mut self, a: Integer) -> Id {
        if let Some(typed) = a.typed {
            let value = self.saturated(typed);
            let agrees = self.graph.compare(Comparison::Equal, value, a.plain);
            self.require_followed(agrees, typed);
        }
        a.plain
    }

    /// Whether it is a constant plus multiples of the variables of loops.
    fn is_affine(&self, a: Integer) -> bool {
        let is_simple = |&(atom, _): &(Id, i64)| {
            self.graph.is_constant(atom) || matches!(self.graph.node(atom), Node::Variable(..))
        };
        a.fidelity == Fidelity::Saturating && self.graph.form(a.plain).1.iter().all(is_simple)
    }

    /// The value if it is small, and otherwise some number that is not, on the same side.
    pub fn bound(&mut self, a: Integer) -> Id {
        let Some(typed) = a.typed else { return a.plain };
        let value = self.saturated(typed);
        if value == a.plain || !self.is_affine(a) {
            return value;
        }
        let [value, plain] = [value, a.plain].map(|x| self.graph.confined(x, SMALL as i64 + 1));
        let agrees = self.graph.compare(Comparison::Equal, value, plain);
        self.require_followed(agrees, typed);
        a.plain
    }

    /// The value as one that a loop can start from, or carry.
    pub fn modest(&mut self, a: Integer) -> Integer {
        let limits = [-MODEST as f64, MODEST as f64];
        let plain = self.bound(a);
        if !contains(limits, a.range) {
            let confined = self.graph.confined(plain, MODEST);
            let agrees = self.graph.compare(Comparison::Equal, confined, plain);
            self.require_followed(agrees, a.typed.unwrap_or(plain));
        }
        Integer::small(plain, a.ty, clipped(a.range, limits))
    }

    /// The same with the range of all that a loop may make of it.
    pub fn carried_integer(&mut self, a: Integer) -> Integer {
        let range = clipped(self.ends(a.ty), [-MODEST as f64, MODEST as f64]);
        let a = self.modest(a);
        Integer { range, ..a }
    }

    /// The items of a range, as the first with the range of all, and the bound that they stay below.
    pub fn items_between(
        &mut self,
        start: Option<Integer>,
        end: Option<Integer>,
        includes_end: bool,
    ) -> (Option<Integer>, Option<Id>) {
        let both = start.zip(end).map(|(a, b)| self.alike(a, b));
        let (start, end) = both.map_or((start, end), |[a, b]| (Some(a), Some(b)));
        let first = start.map(|start| self.modest(start)).map(|mut first| {
            let last = end.filter(|end| is_small(end.range));
            let last = last.map(|end| end.range[1] - f64::from(!includes_end));
            first.range[1] = match (last, first.range[1]) {
                (Some(last), _) => last.max(first.range[0]),
                (None, start) if start > 1.5 * LONGEST as f64 => 2.0 * start,
                (None, start) => start.max(LONGEST as f64),
            };
            first
        });
        let end = end.map(|end| self.bound(end));
        let end = end.map(|end| self.graph.offset(end, includes_end.into()));
        (first, end)
    }

    pub fn compare_integers(&mut self, how: Comparison, a: Integer, b: Integer) -> Id {
        let [a, b] = self.alike(a, b);
        let are_large = !is_small(a.range) && !is_small(b.range);
        // Strips and the ends of loops need comparisons of indices as linear forms.
        let is_of_indices = [a, b].iter().any(|x| !self.graph.is_constant(x.plain))
            && [a, b].iter().all(|&x| self.is_affine(x));
        let is_plain = !are_large || is_of_indices;
        let plain = is_plain.then(|| {
            let [x, y] = [a, b].map(|x| self.bound(x));
            self.graph.compare(how, x, y)
        });
        if let (Some(plain), false) = (plain, are_large) {
            return plain;
        }
        let (operands, zero) = ([a, b].map(|x| self.with_type(x)), self.graph.integer(0));
        let order = self.graph.typed(Method::Order, &operands);
        let holds = self.graph.compare(how, order, zero);
        if let Some(plain) = plain {
            let fails = self.graph.not(holds);
            let agrees = self.graph.select(plain, holds, fails);
            self.require_followed(agrees, operands[0]);
        }
        plain.unwrap_or(holds)
    }

    pub fn choose_integer(&mut self, condition: Id, a: Integer, b: Integer) -> Result<Integer> {
        let [a, b] = self.alike(a, b);
        if (a.plain, a.typed) != (b.plain, b.typed) && self.graph.kind(condition) == Kind::Mask {
            return self.fail(
                "an integer cannot depend on a comparison of `f64`s; choose between `f64` values instead",
            );
        }
        let typed = a.typed.or(b.typed).map(|_| {
            let [a, b] = [a, b].map(|x| self.with_type(x));
            self.graph.select(condition, a, b)
        });
        let range = [a.range[0].min(b.range[0]), a.range[1].max(b.range[1])];
        Ok(Integer {
            typed,
            fidelity: a.fidelity.max(b.fidelity),
            ..Integer::small(self.graph.select(condition, a.plain, b.plain), a.ty, range)
        })
    }

    /// A `bool` as an integer.
    pub fn zero_or_one(&mut self, flag: Id, ty: Type) -> Result<Integer> {
        let [one, zero] = [1, 0].map(|n| self.whole(n, ty));
        self.choose_integer(flag, one, zero)
    }

    /// Notes that the integers in two values have the same types.
    pub fn unify_types(&mut self, a: &Value<'a>, b: &Value<'a>) {
        match (a, b) {
            (Value::Integer(a), Value::Integer(b)) => _ = self.types.unify(a.ty, b.ty),
            (Value::List(a), Value::List(b)) if self.work <= crate::limits::WORK => {
                self.work += a.items.len() / 16 + 1;
                (a.items.iter().zip(&b.items)).for_each(|(a, b)| self.unify_types(a, b));
            }
            _ => {}
        }
    }
}
