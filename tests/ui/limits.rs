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
    hamiltonian!(|p: f64, q: f64| (0..1000).fold(p, |x, _| (0..1000).fold(x, |x, _| x.sin() * q)));
    hamiltonian!(|p: f64, q: f64| (|f| f(f))(|f| f(f)));
}
