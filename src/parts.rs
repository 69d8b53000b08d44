//! A part that the tests use from another crate.

use hamiltonian_runtime::hamiltonian;

/// The tests have another of this name.
pub const SCALE: f64 = 2.0;
const DEPTH: f64 = 3.0;

hamiltonian! {
    #![export]

    /// It has a private field, names constants from outside its block, and has a function that only rustc can run.
    pub struct Well { walls: Vec<f64> }

    fn widest(walls: &[f64]) -> f64 {
        walls.iter().copied().max_by(f64::total_cmp).unwrap_or(1.0)
    }

    impl Well {
        /// One with these walls.
        pub fn new(walls: Vec<f64>) -> Well {
            Well { walls }
        }

        /// Its potential.
        pub fn at(&self, x: f64) -> f64 {
            crate::parts::SCALE * DEPTH * widest(&self.walls) * x * x
        }
    }
}
