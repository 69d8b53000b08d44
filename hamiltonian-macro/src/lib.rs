//! The `hamiltonian!` macro. Use it through `hamiltonian-runtime`, which re-exports it.
