//! Integers and flags, which are 0 or 1. In a strip, one that changes with the counter has a value for each lane.

use hamiltonian_runtime::dynamic::Value;
use hamiltonian_runtime::dynamic::compiler::program::{
    Comparison, Lookup, Op, Operation, Register,
};

use super::number::{Printed, offset};
use super::text::{self, value};
use super::walk::Walk;

/// One operand for all lanes, or one for each.
pub type Integer = Vec<String>;

/// `each` of the operands in each lane.
fn by_lane(operands: &[Integer], each: impl Fn(&[&str]) -> String) -> Integer {
    let lanes = operands.iter().map(Vec::len).max().unwrap_or(1);
    let lane = |k: usize| each(&Vec::from_iter(operands.iter().map(|x| &*x[k % x.len()])));
    (0..lanes).map(lane).collect()
}

/// `yes` if the comparison `how` holds of `a` and `b`, and else `no`.
pub fn choose(how: &str, [a, b]: [&str; 2], [yes, no]: [&str; 2]) -> String {
    let holds = value!("icmp {how} i64 {a}, {b}");
    value!("select i1 {holds}, i64 {yes}, i64 {no}")
}

pub fn min(a: &str, b: &str) -> String {
    choose("slt", [a, b], [a, b])
}

pub fn max(a: &str, b: &str) -> String {
    choose("sgt", [a, b], [a, b])
}

/// As [`Operation::apply`].
fn arithmetic(operation: Operation, a: &str, b: &str) -> String {
    let plain = |instruction: &str, b: &str| value!("{instruction} i64 {a}, {b}");
    // A division that Rust would refuse gives zero.
    let checked = |instruction: &str| {
        let overflows = choose("eq", [a, &i64::MIN.to_string()], ["-1", "0"]);
        let b = choose("eq", [b, &overflows], ["0", b]);
        let result = plain(instruction, &choose("eq", [&b, "0"], ["1", &b]));
        choose("eq", [&b, "0"], ["0", &result])
    };
    match operation {
        Operation::Add => plain("add", b),
        Operation::Mul => plain("mul", b),
        Operation::And => plain("and", b),
        Operation::Or => plain("or", b),
        Operation::Xor => plain("xor", b),
        Operation::Shl => plain("shl", &value!("and i64 {b}, 63")),
        Operation::Shr => plain("ashr", &value!("and i64 {b}, 63")),
        Operation::Min => min(a, b),
        Operation::Max => max(a, b),
        Operation::Div => checked("sdiv"),
        Operation::Rem => checked("srem"),
        Operation::RemEuclid => {
            let (rest, size) = (checked("srem"), max(b, &value!("sub i64 0, {b}")));
            let raised = value!("add i64 {rest}, {size}");
            choose("slt", [&rest, "0"], [&raised, &rest])
        }
    }
}

/// A pointer to the entry `at` of a list of so many entries of a type, or `otherwise` if it has none there.
pub fn entry(of: &str, [list, length]: [&str; 2], at: &str, otherwise: &str) -> String {
    let is_inside = value!("icmp ult i64 {at}, {length}");
    let inside = value!("getelementptr {of}, ptr {list}, i64 {at}");
    value!("select i1 {is_inside}, ptr {inside}, ptr {otherwise}")
}

/// A pointer to zeros, enough for any number.
pub fn zeros() -> String {
    static ZEROS: [u64; 64] = [0; 64];
    text::address(ZEROS.as_ptr().expose_provenance())
}

/// Reads what no kernel changes.
pub fn constant(of: &str, pointer: &str) -> String {
    value!("load {of}, ptr {pointer}, !invariant.load !{{}}")
}

impl<T: Printed> Walk<'_, T> {
    pub fn integer(&self, register: Register) -> Option<Integer> {
        match self.variables.get(&register) {
            Some(_) if self.changing.contains(&register) => None,
            Some(place) => Some(vec![value!("load i64, ptr {place}")]),
            None => self.integers.get(&register).cloned(),
        }
    }

    /// One that is the same in all lanes.
    pub fn uniform(&self, register: Register) -> Option<String> {
        <[String; 1]>::try_from(self.integer(register)?)
            .ok()
            .map(|[x]| x)
    }

    /// The result of an operation that gives an integer or a flag.
    pub fn integer_of(&self, op: &Op) -> Option<Integer> {
        let of = |operands: &[Register], each: &dyn Fn(&[&str]) -> String| {
            let operands = operands.iter().map(|&x| self.integer(x));
            Some(by_lane(&operands.collect::<Option<Vec<_>>>()?, each))
        };
        match *op {
            Op::Linear(constant, ref terms) => {
                let add = |sum: String, (x, (_, factor)): (&&str, &(Register, i64))| {
                    let term = value!("mul i64 {x}, {factor}");
                    value!("add i64 {sum}, {term}")
                };
                let operands = Vec::from_iter(terms.iter().map(|term| term.0));
                of(&operands, &|x| {
                    x.iter().zip(terms).fold(constant.to_string(), add)
                })
            }
            Op::Count => Some(vec![self.request.elements().to_string()]),
            Op::Integer(source, ref at) => {
                let (pointer, own) = (self.source(source), self.request.system.values());
                match (&own[source.0], &at[..]) {
                    (Some(Value::Integer(_)), []) => Some(vec![constant("i64", &pointer)]),
                    (Some(Value::Reals(list)), []) => Some(vec![list.len().to_string()]),
                    (Some(Value::Integers(list)), [_]) => of(at, &|x| {
                        let list = [&*pointer, &list.len().to_string()];
                        constant("i64", &entry("i64", list, x[0], &zeros()))
                    }),
                    _ => None,
                }
            }
            Op::Arithmetic(operation, a, b) => of(&[a, b], &|x| arithmetic(operation, x[0], x[1])),
            Op::Near(lookup, list, a) => {
                let list = self.pairs.get(&list)?;
                of(&[a], &|x| near(list, lookup, x[0]))
            }
            Op::Truth(holds) => Some(vec![u8::from(holds).to_string()]),
            Op::Compare(how, a, b) => {
                let how = match how {
                    Comparison::Less => "slt",
                    Comparison::AtMost => "sle",
                    Comparison::Equal => "eq",
                };
                of(&[a, b], &|x| choose(how, [x[0], x[1]], ["1", "0"]))
            }
            Op::Not(a) => of(&[a], &|x| value!("xor i64 {}, 1", x[0])),
            Op::And(a, b) => of(&[a, b], &|x| arithmetic(Operation::And, x[0], x[1])),
            Op::Or(a, b) => of(&[a, b], &|x| arithmetic(Operation::Or, x[0], x[1])),
            Op::Copy(a) => self.integer(a),
            Op::Select(a, b, c) => of(&[a, b, c], &|x| choose("ne", [x[0], "0"], [x[1], x[2]])),
            _ => None,
        }
    }
}

/// The fields of a [`Pairs`](super::calls::Pairs).
pub fn fields(pairs: &str) -> [String; 4] {
    [0, 1, 2, 3].map(|k| value!("load {}, ptr {}", ["ptr", "i64"][k % 2], offset(pairs, k)))
}

fn near([rows, words, partners, count]: &[String; 4], lookup: Lookup, a: &str) -> String {
    let of_row = |column: usize| {
        let start = value!("shl i64 {a}, 1");
        let at = value!("add i64 {start}, {column}");
        value!(
            "load i64, ptr {}",
            entry("i64", [rows, words], &at, &zeros())
        )
    };
    match lookup {
        Lookup::Particles => a.to_owned(),
        Lookup::Start => of_row(0),
        Lookup::Count => of_row(1),
        Lookup::Partner => {
            let partner = value!(
                "load i32, ptr {}",
                entry("i32", [partners, count], a, &zeros())
            );
            value!("zext i32 {partner} to i64")
        }
    }
}
