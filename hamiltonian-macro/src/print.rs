//! Tokens as readable text, for messages and for `#[show]`.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};
use quote::ToTokens;

/// A piece of the user's code on one line, cut short if it is long.
pub fn quotation(code: &impl ToTokens) -> String {
    let text = listing(code.to_token_stream());
    let line = text.split_whitespace().collect::<Vec<_>>().join(" ");
    match line.char_indices().nth(72) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}

/// A path as it is written, however long.
pub fn spelling(path: &syn::Path) -> String {
    path.to_token_stream().to_string().replace(' ', "")
}

/// The names in a path.
pub fn segments(path: &syn::Path) -> Vec<String> {
    Vec::from_iter(path.segments.iter().map(|own| own.ident.to_string()))
}

/// Code with one statement a line, and without the prefix of generated names.
pub fn listing(tokens: TokenStream) -> String {
    let mut printer = Printer::default();
    printer.tokens(tokens, true);
    printer.text
}

/// What was printed last, as far as spacing goes.
#[derive(Clone, Copy, Default, PartialEq)]
enum Last {
    /// Something that the next token clings to.
    #[default]
    Opening,
    /// A keyword or an operator, after which `-`, `*`, `&` and `!` are prefixes.
    Operator,
    Operand,
    /// A name that generic arguments may follow.
    Generic,
}

const KEYWORDS: &[&str] = &[
    "as", "const", "else", "for", "if", "in", "let", "match", "mut", "return", "static",
];

#[derive(Default)]
struct Printer {
    text: String,
    indent: usize,
    last: Last,
    open_generics: usize,
}

impl Printer {
    fn put(&mut self, text: &str, spaced: bool, last: Last) {
        if self.text.ends_with('\n') {
            self.text += &"    ".repeat(self.indent);
        } else if spaced && self.last != Last::Opening {
            self.text.push(' ');
        }
        self.text += text;
        self.last = last;
    }

    fn end_line(&mut self) {
        if !self.text.ends_with('\n') {
            self.text.push('\n');
        }
        self.last = Last::Opening;
    }

    fn tokens(&mut self, tokens: TokenStream, statements: bool) {
        let mut tokens = tokens.into_iter().peekable();
        while let Some(token) = tokens.next() {
            match token {
                TokenTree::Ident(word) => self.word(word.to_string().trim_start_matches("__")),
                TokenTree::Literal(literal) => self.put(&literal.to_string(), true, Last::Operand),
                TokenTree::Punct(mut mark) => {
                    let mut operator = mark.to_string();
                    while mark.spacing() == Spacing::Joint
                        && let Some(TokenTree::Punct(next)) = tokens.peek()
                        && continues(&operator, next.as_char())
                    {
                        mark = next.clone();
                        operator.push(mark.as_char());
                        tokens.next();
                    }
                    if operator == "#" {
                        tokens.next().inspect(|attribute| self.attribute(attribute));
                    } else {
                        self.operator(&operator, statements);
                    }
                }
                TokenTree::Group(group) => {
                    self.group(group.delimiter(), group.stream(), statements);
                    let goes_on = match tokens.peek() {
                        Some(TokenTree::Ident(word)) => word == "else",
                        Some(TokenTree::Punct(mark)) => !matches!(mark.as_char(), '#' | '*'),
                        _ => false,
                    };
                    if statements && group.delimiter() == Delimiter::Brace && !goes_on {
                        self.end_line();
                    }
                }
            }
        }
    }

    fn word(&mut self, word: &str) {
        let is_type = word.starts_with(char::is_uppercase) && word.contains(char::is_lowercase);
        let last = match word {
            _ if KEYWORDS.contains(&word) => Last::Operator,
            _ if is_type || word == "impl" || self.text.ends_with("fn") => Last::Generic,
            _ => Last::Operand,
        };
        self.put(word, true, last);
    }

    fn operator(&mut self, operator: &str, statements: bool) {
        let after_operand = matches!(self.last, Last::Operand | Last::Generic);
        match operator {
            "<" if self.last != Last::Operand => {
                self.open_generics += 1;
                self.put(operator, !after_operand, Last::Opening);
            }
            ">" | ">>" if self.open_generics >= operator.len() => {
                self.open_generics -= operator.len();
                self.put(operator, false, Last::Operand);
            }
            "::" if self.text.ends_with("impl") => self.put(operator, true, Last::Opening),
            "." | ".." | "..=" | "::" | "!" => self.put(operator, !after_operand, Last::Opening),
            "-" | "*" | "&" | "'" if !after_operand => self.put(operator, true, Last::Opening),
            ";" | "," | ":" | "?" => self.put(operator, false, Last::Operator),
            _ => self.put(operator, true, Last::Operator),
        }
        if operator == ";" && statements
            || operator == "," && statements && self.indent > 0 && self.open_generics == 0
        {
            self.end_line();
        }
    }

    fn group(&mut self, delimiter: Delimiter, inner: TokenStream, statements: bool) {
        let (open, close) = match delimiter {
            Delimiter::None => return self.tokens(inner, false),
            Delimiter::Parenthesis => ("(", ")"),
            Delimiter::Bracket => ("[", "]"),
            Delimiter::Brace => ("{", "}"),
        };
        let is_block = delimiter == Delimiter::Brace;
        // A choice between two values stays on its line.
        let line = self.text.lines().next_back().unwrap_or_default();
        let is_short = !statements || line.trim_start().starts_with("let ");
        self.put(open, is_block || self.last == Last::Operator, Last::Opening);
        if is_block && is_short {
            self.last = Last::Operator;
            self.tokens(inner, false);
            self.text.push(' ');
        } else if is_block && !inner.is_empty() {
            self.indent += 1;
            self.end_line();
            self.tokens(inner, true);
            self.end_line();
            self.indent -= 1;
        } else {
            self.tokens(inner, false);
        }
        self.put(close, false, Last::Operand);
    }

    /// Prints a doc comment as one, and leaves other attributes out.
    fn attribute(&mut self, attribute: &TokenTree) {
        if let TokenTree::Group(group) = attribute
            && let Ok(syn::Meta::NameValue(doc)) = syn::parse2(group.stream())
            && let syn::Expr::Lit(literal) = doc.value
            && let syn::Lit::Str(text) = literal.lit
        {
            self.put(&format!("///{}", text.value()), false, Last::Opening);
            self.end_line();
        }
    }
}

/// Whether `next` is part of the same operator.
fn continues(operator: &str, next: char) -> bool {
    let longer = format!("{operator}{next}");
    next == '=' && !operator.ends_with([',', ';', ':', '='])
        || ["::", "..", "->", "=>", "==", "&&", "||", "<<", ">>"].contains(&longer.as_str())
}
