//! Any text must expand to code or to an error, without a panic, a hang or a stack overflow.
//!
//! ```text
//! mkdir -p fuzz/corpus/front_end
//! cargo fuzz run -s none front_end fuzz/corpus/front_end fuzz/seeds -- -timeout=60 -max_total_time=600
//! ```

#![no_main]

// A proc-macro crate cannot be linked as a library, so its passes are compiled in here.
#[path = "../../hamiltonian-macro/src/definitions.rs"]
mod definitions;
#[path = "../../hamiltonian-macro/src/emit/mod.rs"]
mod emit;
#[path = "../../hamiltonian-macro/src/evaluate/mod.rs"]
mod evaluate;
#[path = "../../hamiltonian-macro/src/expand.rs"]
mod expand;
#[path = "../../hamiltonian-macro/src/limits.rs"]
mod limits;
#[path = "../../hamiltonian-macro/src/liveness.rs"]
mod liveness;
#[path = "../../hamiltonian-macro/src/parse.rs"]
mod parse;
#[path = "../../hamiltonian-macro/src/parts/mod.rs"]
mod parts;
#[path = "../../hamiltonian-macro/src/print.rs"]
mod print;
#[path = "../../hamiltonian-macro/src/pushes.rs"]
mod pushes;
#[path = "../../hamiltonian-macro/src/scopes.rs"]
mod scopes;
#[path = "../../hamiltonian-macro/src/sources.rs"]
mod sources;
#[path = "../../hamiltonian-macro/src/stated.rs"]
mod stated;
#[path = "../../hamiltonian-macro/src/validate/mod.rs"]
mod validate;

use libfuzzer_sys::{fuzz_crossover, fuzz_mutator, fuzz_target, fuzzer_mutate};
use proc_macro2::TokenStream;

fuzz_target!(|data: &[u8]| {
    let text = String::from_utf8_lossy(data);
    if let Ok(tokens) = format!("runtime {text}").parse::<TokenStream>() {
        expand::expand(tokens);
    }
});

/// A word or a bracketed group near `at`, which can be swapped without breaking the brackets.
fn piece(data: &[u8], at: usize) -> std::ops::Range<usize> {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    let at = at % data.len().max(1);
    let start = at
        - data[..at]
            .iter()
            .rev()
            .take_while(|byte| is_word(byte))
            .count();
    let (mut depth, mut end) = (0, start);
    for byte in &data[start..] {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' if depth > 0 => depth -= 1,
            _ if depth > 0 || is_word(byte) || *byte == b'.' && at % 2 == 0 => {}
            _ => break,
        }
        end += 1;
    }
    start..end
}

/// `base` with one piece replaced by a piece of `donor`.
fn graft(base: &[u8], donor: &[u8], output: &mut [u8], seed: u32) -> usize {
    let (cut, scion) = (
        piece(base, seed as usize & 0xffff),
        piece(donor, seed as usize >> 16),
    );
    let joined = [&base[..cut.start], &donor[scion], &base[cut.end..]].concat();
    let length = joined.len().min(output.len());
    output[..length].copy_from_slice(&joined[..length]);
    length
}

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    if seed % 3 == 0 {
        return fuzzer_mutate(data, size, max_size);
    }
    let base = data[..size].to_vec();
    graft(&base, &base, &mut data[..max_size], seed)
});

fuzz_crossover!(|base: &[u8], donor: &[u8], output: &mut [u8], seed: u32| {
    graft(base, donor, output, seed)
});
