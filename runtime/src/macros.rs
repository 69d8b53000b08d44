//! The `hamiltonian!` macro as users call it.
