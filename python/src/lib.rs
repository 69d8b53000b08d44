//! The extension `hamiltonian._native`: the runtime for systems that Python has traced, with machine code from llvmlite.
//!
//! Arrays are flat here. The package checks its users' input, and gives results their shapes.

mod data;
mod ensemble;
mod errors;
mod events;
mod kernels;
mod llvm;
mod models;
mod run;
mod system;
mod waiting;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

type Numbers<'py> = PyReadonlyArray1<'py, f64>;
type Array<'py> = Bound<'py, PyArray1<f64>>;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    hamiltonian_tracing::register(module)?;
    models::register(module)?;
    module.add(
        "IntegrationError",
        module.py().get_type::<errors::IntegrationError>(),
    )?;
    module.add_class::<data::Table>()?;
    module.add_class::<data::Cutoff>()?;
    module.add_class::<system::Code>()?;
    module.add_class::<system::System>()?;
    module.add_class::<events::Function>()?;
    module.add_class::<run::Run>()?;
    module.add_function(wrap_pyfunction!(run::integrate, module)?)?;
    module.add_function(wrap_pyfunction!(run::symplecticity_defect, module)?)?;
    module.add_function(wrap_pyfunction!(ensemble::ensemble, module)?)
}
