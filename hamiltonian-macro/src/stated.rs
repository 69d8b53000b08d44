//! The functions that have `#[derivative(of = f, by = x)]`.

use syn::{FnArg, Ident, Pat, Path, Result, ReturnType};

use crate::definitions::{Definitions, Function};
use crate::parse::{Input, Mark, Marker, fail};
use crate::print::spelling;
use crate::scopes::qualified;

/// The most arguments of a function, and the most in which it has derivatives. A tape has room for no more.
const ARGUMENTS: usize = 8;
const DERIVATIVES: usize = 3;

pub struct Stated<'a> {
    /// The number of its block, and the path there of the function that this is a derivative of.
    pub scope: usize,
    pub of: String,
    /// The names of the arguments, and the position of the one that it is taken in.
    pub arguments: Vec<Ident>,
    pub by: usize,
    pub function: Function<'a>,
}

pub fn find<'a>(input: &Input, definitions: &Definitions<'a>) -> Result<Vec<Stated<'a>>> {
    let mut all: Vec<Stated> = Vec::new();
    let blocks = input.blocks().enumerate();
    let marks = blocks.flat_map(|(scope, own)| own.marks.iter().map(move |mark| (scope, mark)));
    for (scope, mark) in marks.filter(|(_, mark)| mark.marker == Marker::Derivative) {
        let new = read(scope, mark, definitions)?;
        let is_of_it = |old: &&Stated| (old.scope, &old.of) == (scope, &new.of);
        let others = Vec::from_iter(all.iter().filter(is_of_it));
        let count = new.arguments.len();
        let problem = if others.iter().any(|old| old.arguments.len() != count) {
            "another derivative of this function has more or fewer arguments; give each those of the function"
        } else if others.iter().any(|old| old.by == new.by) {
            "this derivative is stated twice; remove one"
        } else if others.len() == DERIVATIVES || count > ARGUMENTS {
            "a function from outside can have eight arguments, and derivatives in three; split it up"
        } else {
            all.push(new);
            continue;
        };
        return fail(&mark.attribute, problem);
    }
    Ok(all)
}

fn read<'a>(scope: usize, mark: &Mark, definitions: &Definitions<'a>) -> Result<Stated<'a>> {
    let fail = |message: &str| fail(&mark.attribute, message);
    let usage = "write `#[derivative(of = f)]` on a function, and add `by = x` if `f` has several arguments";
    let (mut of, mut by): (Option<Path>, Option<Ident>) = (None, None);
    let parsed = mark.attribute.parse_nested_meta(|setting| {
        match setting.path.is_ident("of") {
            true => of = Some(setting.value()?.parse()?),
            false if setting.path.is_ident("by") => by = Some(setting.value()?.parse()?),
            false => return Err(setting.error("")),
        }
        Ok(())
    });
    let name = (mark.function.as_ref()).map(|name| match &mark.owner {
        Some(owner) => (Some(qualified(scope, owner)), name.to_string()),
        None => (None, qualified(scope, name)),
    });
    let function = name.and_then(|name| definitions.functions.get(&name));
    let (Ok(()), Some(of), Some(&function)) = (parsed, of, function) else {
        return fail(usage);
    };
    let is_real = |ty| definitions.is_real(ty);
    let name_of = |input: &'a FnArg| match input {
        FnArg::Typed(input) if is_real(&input.ty) => match &*input.pat {
            Pat::Ident(pattern) => Some(pattern.ident.clone()),
            _ => None,
        },
        _ => None,
    };
    let inputs = function.signature.inputs.iter();
    let arguments = inputs.map(name_of).collect::<Option<Vec<_>>>();
    let returns_real = matches!(&function.signature.output, ReturnType::Type(_, ty) if is_real(ty));
    let Some(arguments) = arguments.filter(|_| returns_real) else {
        return fail(
            "a derivative and its function take named `f64`s and return one; wrap any other function in such a one, outside the block",
        );
    };
    let by = match by {
        Some(by) => arguments.iter().position(|name| *name == by),
        None => (arguments.len() == 1).then_some(0),
    };
    let Some(by) = by else {
        return fail("name the argument in which this is the derivative, as in `by = x`");
    };
    Ok(Stated {
        scope,
        of: spelling(&of),
        by,
        arguments,
        function,
    })
}
