use hamiltonian_runtime::hamiltonian;

/// The tokens in brackets, doubled once for each dot, between a start and an end.
macro_rules! doubled {
    ($start:tt [$($part:tt)*] $end:tt . $($dots:tt)*) => {
        doubled!($start [$($part)* $($part)*] $end $($dots)*)
    };
    ([$($start:tt)*] [$($part:tt)*] [$($end:tt)*]) => {
        hamiltonian!($($start)* $($part)* $($end)*)
    };
}

fn main() {
    doubled!([|p: f64, q: f64| p *] [-] [q] . . . . . . . . . . . .);
    doubled!([|p: f64, q: f64| p] [+ q] [] . . . . . . . . . . . .);
    doubled!([|p: f64, q: f64|] [|a, b|] [p] . . . . . . . . . . . .);
    hamiltonian!(|p: f64, q: f64| { let f = |x| (0..16).fold(x, |x, _| (0..16).fold(x, |x: f64, _| x.sin() * q)); (0..16).fold(p, |x, _| (0..16).fold(x, |x, _| f(x))) });
    hamiltonian!(|p: f64, q: f64| (|f| f(f, q))(|f, q| f(f, q)));
}
