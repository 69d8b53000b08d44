//! Tables and cutoffs, which the package's classes of these names wrap.

use hamiltonian_runtime::dynamic::Value;
use hamiltonian_runtime::nalgebra::SVector;
use hamiltonian_runtime::{self as runtime, Error};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::translate;
use crate::{Array, Numbers};

#[pyclass(frozen, subclass, module = "hamiltonian._native")]
pub struct Table(pub Value);

#[pymethods]
impl Table {
    #[new]
    fn new(axes: Vec<Numbers<'_>>, values: Numbers<'_>) -> PyResult<Self> {
        let (axes, values) = (slices(&axes)?, values.as_slice()?);
        let table = match axes[..] {
            [x] => runtime::Table::new(x, values).map(Value::Table),
            [x, y] => runtime::Table::grid(x, y, &Vec::from_iter(values.chunks(y.len().max(1))))
                .map(Value::Grid),
            _ => {
                return Err(PyValueError::new_err(format!(
                    "a table has 1 or 2 axes, not {}",
                    axes.len()
                )));
            }
        };
        table.map(Table).map_err(translate)
    }

    fn at<'py>(&self, py: Python<'py>, points: Vec<Numbers<'_>>) -> PyResult<Array<'py>> {
        let values = match (&self.0, &slices(&points)?[..]) {
            (Value::Table(table), [x]) => Vec::from_iter(x.iter().map(|&x| table.at(x))),
            (Value::Grid(table), [x, y]) => {
                Vec::from_iter(x.iter().zip(*y).map(|(&x, &y)| table.at(x, y)))
            }
            _ => {
                return Err(PyValueError::new_err(
                    "give a table one argument for each of its axes",
                ));
            }
        };
        Ok(values.into_pyarray(py))
    }
}

fn slices<'a>(lists: &'a [Numbers<'_>]) -> PyResult<Vec<&'a [f64]>> {
    lists.iter().map(|list| Ok(list.as_slice()?)).collect()
}

#[pyclass(frozen, subclass, module = "hamiltonian._native")]
pub struct Cutoff(pub Value);

type Indices<'py> = Bound<'py, PyArray1<i64>>;

#[pymethods]
impl Cutoff {
    #[new]
    fn new(radius: f64, sides: Vec<f64>) -> PyResult<Self> {
        let cutoff: Result<Value, Error> = match sides[..] {
            [x] => runtime::Cutoff::periodic(radius, [x]).map(Value::Cutoff1),
            [x, y] => runtime::Cutoff::periodic(radius, [x, y]).map(Value::Cutoff2),
            [x, y, z] => runtime::Cutoff::periodic(radius, [x, y, z]).map(Value::Cutoff3),
            _ => {
                return Err(PyValueError::new_err(format!(
                    "a cutoff has 1, 2 or 3 sides, not {}",
                    sides.len()
                )));
            }
        };
        cutoff.map(Cutoff).map_err(translate)
    }

    fn pairs<'py>(
        &self,
        py: Python<'py>,
        q: Numbers<'_>,
    ) -> PyResult<(Indices<'py>, Indices<'py>, Array<'py>)> {
        fn of<const D: usize>(cutoff: &runtime::Cutoff<D>, q: &[f64]) -> ([Vec<i64>; 2], Vec<f64>) {
            let q = Vec::from_iter(q.chunks_exact(D).map(SVector::from_column_slice));
            let (mut ends, mut separations) = ([Vec::new(), Vec::new()], Vec::new());
            for (i, j, d) in cutoff.pairs(&q) {
                ends[0].push(i as i64);
                ends[1].push(j as i64);
                separations.extend(d.iter());
            }
            (ends, separations)
        }
        let q = q.as_slice()?;
        let ([i, j], d) = crate::waiting::brief(py, q.len(), || {
            Ok(match &self.0 {
                Value::Cutoff1(cutoff) => of(cutoff, q),
                Value::Cutoff2(cutoff) => of(cutoff, q),
                Value::Cutoff3(cutoff) => of(cutoff, q),
                _ => Default::default(),
            })
        })?;
        Ok((i.into_pyarray(py), j.into_pyarray(py), d.into_pyarray(py)))
    }
}
