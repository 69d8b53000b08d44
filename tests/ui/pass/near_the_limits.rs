//! Systems just inside the limits compile, with the macro unoptimised and without the prelude.

#![no_implicit_prelude]
#![deny(warnings)]

/// The energy with the tokens in brackets repeated: doubled for each dot, and tripled for each star.
macro_rules! repeated {
    ($start:tt [$($part:tt)*] $end:tt . $($marks:tt)*) => {
        repeated!($start [$($part)* $($part)*] $end $($marks)*)
    };
    ($start:tt [$($part:tt)*] $end:tt * $($marks:tt)*) => {
        repeated!($start [$($part)* $($part)* $($part)*] $end $($marks)*)
    };
    ([$($start:tt)*] [$($part:tt)*] [$($end:tt)*]) => {
        ::hamiltonian_runtime::hamiltonian!($($start)* $($part)* $($end)*)
    };
}

/// The expression inside three more blocks for each dot.
macro_rules! nested {
    (|$p:ident, $q:ident| $inner:tt . $($dots:tt)*) => {
        nested!(|$p, $q| ($q + ($q * ($q - $inner).sin())) $($dots)*)
    };
    (|$p:ident, $q:ident| $inner:tt) => {
        ::hamiltonian_runtime::hamiltonian!(|$p: f64, $q: f64| $p * $inner)
    };
}

fn main() {
    let _ = repeated!([|p: f64, q: f64| p] [+ q] [] . . . * * * * *);
    let _ = nested!(|p, q| q . . . . . . . . . . . . . . . . . . . . . . . . . . . .);
    let (k, m) = (2.0, [1.0, 2.0]);
    let _ = ::hamiltonian_runtime::hamiltonian!(|p: &[f64], q: &[f64]| {
        let mut h = 0.0;
        for i in 0..q.len() {
            h += k * p[i] * q[(i + 1) % q.len()] / m[i];
        }
        h
    });
}
