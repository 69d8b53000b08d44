//! The text of the function that this thread is printing.
//!
//! It is kept beside the thread because an [`Ir`](super::number::Ir) prints itself through `+` and `*`, which take no printer.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fmt;

use hamiltonian_runtime::__private::Kind;

#[derive(Default)]
pub struct Text {
    pub head: String,
    /// The places on the stack, which must come first.
    pub places: String,
    pub body: String,
    pub declarations: BTreeSet<String>,
    /// What the code has the address of.
    pub kept: Vec<Box<dyn Any + Send + Sync>>,
    /// The pointer to the table that is being read, if one is.
    pub table: Option<String>,
    names: u32,
}

thread_local! {
    static TEXT: RefCell<Text> = RefCell::default();
    static KIND: Cell<Kind> = const { Cell::new(Kind::POINTS) };
}

pub fn with<R>(change: impl FnOnce(&mut Text) -> R) -> R {
    TEXT.with_borrow_mut(change)
}

/// The kind of number in which operations are printed now. It has no derivative.
pub fn kind() -> Kind {
    KIND.get()
}

pub fn set_kind(kind: Kind) {
    KIND.set(Kind { parts: 1, ..kind });
}

/// A number that no value or label has yet.
pub fn fresh() -> u32 {
    with(|text| {
        text.names += 1;
        text.names
    })
}

/// Appends an instruction, or a label.
macro_rules! emit {
    ($($format:tt)*) => {{
        let line = format!($($format)*);
        $crate::llvm::text::with(|text| text.body.extend([&*line, "\n"]))
    }};
}

/// Appends an instruction, and gives the name of its result.
macro_rules! value {
    ($($format:tt)*) => {{
        let (instruction, name) = (format!($($format)*), format!("%v{}", $crate::llvm::text::fresh()));
        $crate::llvm::text::with(|text| text.body.extend([&*name, " = ", &instruction, "\n"]));
        name
    }};
}

pub(super) use {emit, value};

/// A place on the stack for so many words.
pub fn place(words: usize) -> String {
    let name = format!("%v{}", fresh());
    with(|text| text.places += &format!("{name} = alloca [{words} x double], align 64\n"));
    name
}

/// The same, shared by all calls. That keeps a long kernel's stack short.
pub fn scratch(words: usize) -> String {
    let name = format!("%scratch{words}");
    let place = format!("{name} = alloca [{words} x double], align 64\n");
    with(|text| {
        if !text.places.contains(&place) {
            text.places += &place;
        }
    });
    name
}

/// A place that holds one integer, pointer or number of this type, so that it can live in a register.
pub fn variable(of: impl fmt::Display) -> String {
    let (name, of) = (format!("%v{}", fresh()), of.to_string());
    with(|text| text.places += &format!("{name} = alloca {of}\n"));
    name
}

/// Calls one of LLVM's own functions. The `arguments` are pairs of a type and a value.
pub fn intrinsic(result: &str, name: &str, arguments: &[(&str, &str)]) -> String {
    let types = Vec::from_iter(arguments.iter().map(|own| own.0)).join(", ");
    let values = Vec::from_iter(arguments.iter().map(|(of, x)| format!("{of} {x}"))).join(", ");
    with(|text| (text.declarations).insert(format!("declare {result} @llvm.{name}({types})\n")));
    format!("call {result} @llvm.{name}({values})")
}

/// A function or some data of this process, as an operand.
pub fn address(address: usize) -> String {
    format!("inttoptr (i64 {address} to ptr)")
}

/// The type of so many `lanes` of `element`.
pub fn vector(lanes: usize, element: &str) -> String {
    match lanes {
        1 => element.to_owned(),
        _ => format!("<{lanes} x {element}>"),
    }
}

/// The type of a real.
pub fn reals() -> String {
    vector(kind().lanes(), "double")
}

/// The type of a mask.
pub fn masks() -> String {
    vector(kind().lanes(), "i1")
}

/// Lane k of the result is lane `pick(k)` of `a` and `b` side by side, which are vectors of `from` reals.
pub fn shuffle([a, b]: [&str; 2], from: usize, to: usize, pick: impl Fn(usize) -> usize) -> String {
    let picks = Vec::from_iter((0..to).map(|k| format!("i32 {}", pick(k)))).join(", ");
    value!("shufflevector <{from} x double> {a}, <{from} x double> {b}, <{to} x i32> <{picks}>")
}

/// A vector of the present kind, with these `elements` or with the only one in every lane.
pub fn assemble(of: &str, elements: &[String]) -> String {
    let (lanes, insert) = (kind().lanes(), |all: String, (k, x): (usize, &String)| {
        value!(
            "insertelement {} {all}, {of} {x}, i32 {k}",
            vector(kind().lanes(), of)
        )
    });
    match lanes {
        1 => elements[0].clone(),
        _ => (elements.iter().cycle().take(lanes).enumerate()).fold("poison".to_owned(), insert),
    }
}

/// Prints `body` as a loop over `start`, `start + step`, … below `end`. It is given the counter, and the label after the loop.
pub fn repeat<R>([start, end]: [&str; 2], step: usize, body: impl FnOnce(&str, &str) -> R) -> R {
    let (k, counter) = (fresh(), variable("i64"));
    emit!("store i64 {start}, ptr {counter}");
    let enters = value!("icmp slt i64 {start}, {end}");
    emit!("br i1 {enters}, label %loop{k}, label %after{k}\nloop{k}:");
    let now = value!("load i64, ptr {counter}");
    let result = body(&now, &format!("%after{k}"));
    let next = value!("add nsw i64 {now}, {step}");
    emit!("store i64 {next}, ptr {counter}");
    let goes_on = value!("icmp slt i64 {next}, {end}");
    emit!("br i1 {goes_on}, label %loop{k}, label %after{k}\nafter{k}:");
    result
}
