pub use crate::output::replace::replace;
