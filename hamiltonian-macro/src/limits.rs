//! The limits that keep expansion quick and its stack shallow, and the check on raw tokens.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::{Error, Result};

/// Levels of brackets, prefix operators, closures and `else if` in the source.
pub const NESTING: usize = 96;
/// Operators in one expression.
pub const CHAIN: usize = 2048;
/// Levels of expressions once helpers are inlined, and of values inside values.
pub const DEPTH: usize = 256;
/// Loops inside loops, not counting unrolled ones.
pub const LOOPS: usize = 8;
/// Distinct operations in the user's functions.
pub const NODES: usize = 25_000;
/// Expressions evaluated, counting each inlined call and unrolled iteration.
pub const WORK: usize = 500_000;
/// Distinct fields, outside constants and captured variables that are read.
pub const SOURCES: usize = 2048;
/// The iterations that are unrolled when a loop cannot stay a loop.
pub const UNROLLED: i64 = 1024;
/// The iterations that are always unrolled.
pub const SHORT_LOOP: i64 = 4;
/// The same for a loop that carries values.
pub const SHORT_SCAN: i64 = 16;
/// The most iterations of a series whose range stands for no limit.
pub const OPEN_SERIES: i64 = 1 << 16;
/// The [`WORK`] of an inner loop whose first and last iteration may run apart.
pub const PEELED_WORK: usize = 4000;
/// The entries of a vector that are held one by one.
pub const SHORT_LIST: i64 = 16;

/// Systems whose p is no longer than this unroll loops up to this length.
pub const UNROLLED_LENGTH: usize = 8;
/// The most coordinates of a Lagrangian, whose loops over them are unrolled.
pub const VELOCITIES: i64 = 16;

/// The dearest kernel that builds without a warning. One of this size takes about a minute.
pub const QUIET_OPERATIONS: usize = 1000;

/// Bounds on how deep a syntax tree can be at some token.
#[derive(Clone, Copy, Default)]
struct Depth {
    nesting: usize,
    chain: usize,
}

/// Words after which the parser may call itself without a bracket.
const OPENERS: &[&str] = &[
    "become", "box", "break", "const", "dyn", "fn", "for", "if", "impl", "let", "match", "mut",
    "return", "use", "while", "yield",
];

/// Refuses input on which a recursive parser, or a walk over its tree, could run out of stack.
pub fn check_tokens(tokens: TokenStream) -> Result<()> {
    let mut pending = vec![(tokens, Depth::default())];
    while let Some((tokens, outer)) = pending.pop() {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let mut rest = &tokens[..];
        while !rest.is_empty() {
            let (phrase, after) = rest.split_at(phrase_length(rest));
            let depth = measure(phrase, outer)?;
            for token in phrase {
                if let TokenTree::Group(group) = token {
                    pending.push((group.stream(), depth));
                }
            }
            rest = after;
        }
    }
    Ok(())
}

/// The number of tokens up to the end of the first item, statement or element of a list.
fn phrase_length(tokens: &[TokenTree]) -> usize {
    // Commas inside `<…>` and `|…|` end nothing.
    let mut commas_end = true;
    for (at, token) in tokens.iter().enumerate() {
        let ends = match (token, tokens.get(at + 1)) {
            (TokenTree::Punct(mark), _) => {
                commas_end &= !matches!(mark.as_char(), '<' | '|');
                mark.as_char() == ';' || mark.as_char() == ',' && commas_end
            }
            (TokenTree::Group(group), Some(next)) if group.delimiter() == Delimiter::Brace => {
                match next {
                    TokenTree::Ident(word) => !["as", "else", "in"].iter().any(|w| word == w),
                    TokenTree::Punct(mark) => mark.as_char() == '#',
                    _ => false,
                }
            }
            _ => false,
        };
        if ends {
            return at + 1;
        }
    }
    tokens.len()
}

/// The depth inside the groups of a phrase.
fn measure(phrase: &[TokenTree], outer: Depth) -> Result<Depth> {
    let (mut nesting, mut chain) = (outer.nesting + 1, outer.chain);
    // Operators in a row may all be prefixes, and a row may follow each opener.
    let (mut in_a_row, mut before_group) = (0_usize, 0);
    let mut previous: Option<&TokenTree> = None;
    for token in phrase {
        let follows =
            |first| matches!(previous, Some(TokenTree::Punct(mark)) if mark.as_char() == first);
        match token {
            TokenTree::Punct(mark) if matches!(mark.as_char(), '#' | ',') => {}
            TokenTree::Punct(mark) => {
                in_a_row += 1;
                chain += 1;
                let is_range = mark.as_char() == '.' && follows('.');
                let opens = is_range || "<=|@'".contains(mark.as_char());
                if opens {
                    nesting += std::mem::take(&mut in_a_row);
                }
            }
            TokenTree::Ident(word) => {
                if OPENERS.iter().any(|opener| word == opener) {
                    nesting += 1 + in_a_row;
                }
                in_a_row = 0;
                chain += usize::from(word == "as");
            }
            // An attribute.
            _ if follows('#') => {}
            _ => {
                if let TokenTree::Group(_) = token {
                    before_group = before_group.max(in_a_row.saturating_sub(1));
                }
                in_a_row = 0;
                chain += usize::from(matches!(previous, Some(TokenTree::Group(_))));
            }
        }
        previous = Some(token);
        let problem = if nesting + in_a_row > NESTING {
            format!("this is nested more than {NESTING} levels deep")
        } else if chain > CHAIN {
            format!("this expression has more than {CHAIN} operators")
        } else {
            continue;
        };
        let message = format!("{problem}; split it up with `let`");
        return Err(Error::new(token.span(), message));
    }
    nesting += before_group;
    Ok(Depth { nesting, chain })
}
