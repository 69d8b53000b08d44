//! The `hamiltonian!` macro as users call it.

/// Turns a Hamiltonian, written as ordinary Rust, into a system that can be integrated.
///
/// # A struct with an energy
///
/// The block holds a struct, whose fields are the parameters, and a function `energy`. Arguments
/// take their roles from their names, in any order: `p`, `q`, and an optional `t: f64`.
///
/// ```
/// use hamiltonian_runtime::hamiltonian;
///
/// hamiltonian! {
///     /// A planet with a relativistic correction.
///     pub struct Kepler { pub mu: f64 }
///
///     impl Kepler {
///         fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
///             let r = (q[0] * q[0] + q[1] * q[1]).sqrt();
///             0.5 * (p[0].powi(2) + p[1].powi(2)) - 1.0 / r - self.mu / (3.0 * r.powi(3))
///         }
///
///         #[invariant]
///         fn angular_momentum(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
///             q[0] * p[1] - q[1] * p[0]
///         }
///     }
/// }
///
/// // The functions are also emitted as written.
/// assert_eq!(Kepler { mu: 0.0 }.energy([0.0, 1.0], [1.0, 0.0]), -0.5);
/// ```
///
/// The struct gets `Clone`, `Debug` and [`Hamiltonian`](crate::Hamiltonian). In place of `energy` it may have a
/// `lagrangian` of `q` and `v`; see [`State::from_velocity`](crate::State::from_velocity).
///
/// A Poisson system ż = B(z)∇H has an `energy` of `z`, and one of `fn structure(&self, z)` for the matrix B, `fn bracket(&self, z, df, dg)`
/// for {f, g}, and `fn one_form(&self, z)` for the ϑ of the Lagrangian ϑ·ż − H. Its state is a [`PoissonState`](crate::PoissonState).
///
/// | Attribute | On | Effect |
/// |---|---|---|
/// | `#[invariant]` | a function of any of `p`, `q` and `t` | a named quantity to report or to keep |
/// | `#[time_scale]` | a function of any of `p`, `q` and `t` | the g of variable steps; see [`TimeScale`](crate::TimeScale) |
/// | `#[constraint]` | a function of `q` that returns one number or a list | must stay zero; see [`Rattle`](crate::Rattle) |
/// | `#[derivative(of = f, by = x)]` | a function with the arguments of `f` | lets H call `f`, a function of `f64`s from outside the block |
/// | `#[system]` | a struct | declares it a system, so that misnamed arguments of its `energy` are an error there |
/// | `#![export]` | the block, as its first line | lets an H in another crate call the methods of its public types |
/// | `#[show]` | the struct | adds `const GENERATED: &str`, the generated code with its operation counts |
///
/// # A closure
///
/// The short form is an expression. It copies the variables that it captures.
///
/// ```
/// # use hamiltonian_runtime::hamiltonian;
/// let g: f64 = 9.81;
/// let pendulum = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - g * q.cos());
/// assert_eq!(format!("{pendulum:?}"), "closure { g: 9.81 }");
/// ```
///
/// # The language
///
/// `p` and `q` are `f64`, nalgebra vectors, arrays of these, or slices of any of them. Bodies can
/// use arithmetic, the methods of `f64`, [`special`](crate::special) functions, small matrices, [`Table`](crate::Table)s, `let`, `if`, `match`, `for`, iterators, closures and
/// helper functions in the same block, and the methods of fields from other blocks. Long loops stay loops, so compile time does not depend on
/// the size of the system.
///
/// ```
/// use hamiltonian_runtime::{hamiltonian, nalgebra::Vector3};
///
/// hamiltonian! {
///     struct Gravity { g: f64, m: Vec<f64> }
///
///     impl Gravity {
///         fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
///             let mut h = 0.0;
///             for i in 0..q.len() {
///                 h += p[i].norm_squared() / (2.0 * self.m[i]);
///                 for j in 0..i {
///                     h -= self.g * self.m[i] * self.m[j] / (q[i] - q[j]).norm();
///                 }
///             }
///             h
///         }
///     }
/// }
/// ```
///
/// What cannot be differentiated is a compile error that names the remedy. Indices and lengths are
/// checked once, before the first step. `docs/language.md` in the repository lists what is
/// accepted, what is refused, and the limits.
#[macro_export]
macro_rules! hamiltonian {
    ($($system:tt)*) => {
        $crate::__private::expand_hamiltonian! { $crate $($system)* }
    };
}
