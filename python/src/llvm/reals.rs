//! The operations on reals and masks.

use hamiltonian_runtime::__private::{elementary, periods, tabulated};
use hamiltonian_runtime::dynamic::Value;
use hamiltonian_runtime::dynamic::compiler::program::{Comparison, Kind, Op, Register};

use super::integers::{choose, max};
use super::number::{Ir, IrMask, Printed};
use super::text::{self, assemble, emit, value};
use super::walk::Walk;

impl<T: Printed> Walk<'_, T> {
    /// A real in the present kind. In a strip, one that still waits for a variable has no value yet.
    pub fn real(&self, register: Register) -> Option<T> {
        let x = match (self.reals.get(&register), self.variables.get(&register)) {
            (Some(&x), _) => x,
            (None, Some(place)) if !self.changing.contains(&register) => {
                self.outside_strips(|| T::load(place))
            }
            _ => return None,
        };
        Some(match self.is_in_strip() {
            true => T::from_parts(|k| x.part(k).widened()),
            false => x,
        })
    }

    /// A mask, or a flag as one.
    pub fn mask(&self, register: Register) -> Option<IrMask> {
        if register.kind == Kind::Flag {
            let holds = self
                .integer(register)?
                .into_iter()
                .map(|x| value!("icmp ne i64 {x}, 0"));
            return Some(IrMask::named(assemble("i1", &Vec::from_iter(holds))));
        }
        let mask = *self.masks.get(&register)?;
        Some(if self.is_in_strip() {
            mask.widened()
        } else {
            mask
        })
    }

    /// The results of an operation that gives reals.
    pub fn reals_of(&self, op: &Op) -> Option<Vec<T>> {
        let x = |register| self.real(register);
        Some(vec![match *op {
            Op::Number(value) => T::from(value),
            Op::Constant(at) => self.single(&self.lists.constants, at),
            Op::Time => self.single(&self.lists.times, 0),
            Op::SideTime => self.single(&self.lists.times, 1),
            Op::Lambda => self.single(&self.lists.further, 0),
            Op::Step => self.single(&self.lists.further, 1),
            Op::Load(array, at) => self.load(&self.array(array)?, at)?,
            Op::Cast(a) => {
                let lanes = self
                    .integer(a)?
                    .into_iter()
                    .map(|k| value!("sitofp i64 {k} to double"));
                let parts = [
                    Ir::named(assemble("double", &Vec::from_iter(lanes))),
                    0.0.into(),
                ];
                T::from_parts(|k| parts[k])
            }
            Op::Copy(a) => x(a)?,
            Op::Neg(a) => -x(a)?,
            Op::Add(a, b) => x(a)? + x(b)?,
            Op::Sub(a, b) => x(a)? - x(b)?,
            Op::Mul(a, b) => x(a)? * x(b)?,
            Op::Div(a, b) => x(a)? / x(b)?,
            Op::Periods(a, b) => periods(x(a)?, x(b)?),
            Op::MulAdd(a, b, c) => x(a)?.mul_add(x(b)?, x(c)?),
            Op::Rsqrt(a) => x(a)?.rsqrt(),
            Op::RecipBeside(a, b) => x(a)?.recip_beside(x(b)?),
            Op::SinCos(a) => return Some(<[T; 2]>::from(x(a)?.sin_cos()).into()),
            Op::SinCosBeside(a, b) => {
                return Some(<[T; 4]>::from(x(a)?.sin_cos_beside(x(b)?)).into());
            }
            Op::Call(function, a) => elementary(function, x(a)?),
            Op::Powf(a, b) => x(a)?.powf(x(b)?),
            Op::Powi(a, b) => power(x(a)?, &self.uniform(b)?),
            Op::Atan2(a, b) => x(a)?.atan2(x(b)?),
            Op::Hypot(a, b) => x(a)?.hypot(x(b)?),
            Op::Select(a, b, c) => T::select(self.mask(a)?, x(b)?, x(c)?),
            Op::Outside(function, ref all) => {
                let arguments = all.iter().map(|&a| x(a)).collect::<Option<Vec<T>>>()?;
                self.request
                    .interpreter()
                    .call(function, &mut arguments.into_iter())
            }
            Op::Table(source, ref all) => {
                let (operands, pointer) = (all.iter().map(|&a| x(a)), self.source(source));
                let operands = operands.collect::<Option<Vec<T>>>()?;
                text::with(|text| text.table = Some(pointer));
                let y = match &self.request.system.values()[source.0] {
                    Some(Value::Table(table)) => {
                        operands.try_into().ok().map(|x| tabulated(Some(table), x))
                    }
                    Some(Value::Grid(table)) => {
                        operands.try_into().ok().map(|x| tabulated(Some(table), x))
                    }
                    _ => None,
                };
                text::with(|text| text.table = None);
                y?
            }
            _ => return None,
        }])
    }

    pub fn mask_of(&self, op: &Op) -> Option<IrMask> {
        let (x, mask) = (
            |register| self.real(register),
            |register| self.mask(register),
        );
        Some(match *op {
            Op::Mask(flag) => mask(flag)?,
            Op::Compare(Comparison::Less, a, b) => x(a)?.lt(x(b)?),
            Op::Compare(Comparison::AtMost, a, b) => x(a)?.le(x(b)?),
            Op::Compare(Comparison::Equal, a, b) => x(a)?.eq(x(b)?),
            Op::Not(a) => !mask(a)?,
            Op::And(a, b) => mask(a)? & mask(b)?,
            Op::Or(a, b) => mask(a)? | mask(b)?,
            _ => return None,
        })
    }
}

/// xᵏ by repeated squaring.
fn power<T: Printed>(x: T, k: &str) -> T {
    let [power, square] = [T::from(1.0), x].map(|start| {
        let place = text::place(T::PARTS * text::kind().lanes());
        start.store(&place);
        place
    });
    let when = |flag: String| IrMask::named(assemble("i1", &[value!("icmp ne i64 {flag}, 0")]));
    let size = max(k, &value!("sub i64 0, {k}"));
    text::repeat(["0", "64"], 1, |bit, after| {
        let (rest, label) = (value!("lshr i64 {size}, {bit}"), text::fresh());
        let is_done = value!("icmp eq i64 {rest}, 0");
        emit!("br i1 {is_done}, label {after}, label %on{label}\non{label}:");
        let (so_far, factor) = (T::load(&power), T::load(&square));
        T::select(when(value!("and i64 {rest}, 1")), so_far * factor, so_far).store(&power);
        (factor * factor).store(&square);
    });
    let power = T::load(&power);
    T::select(
        when(choose("slt", [k, "0"], ["1", "0"])),
        T::from(1.0) / power,
        power,
    )
}
