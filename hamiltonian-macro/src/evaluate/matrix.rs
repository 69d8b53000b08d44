//! nalgebra's matrices: their operators, methods and constructors. A vector counts as one column.

use hamiltonian_compiler::graph::matrix::{COFACTORS, Failure, Matrix};
use hamiltonian_compiler::graph::{Graph, Id};
use syn::{BinOp, Ident, Result};

use super::value::{Sequence, Value};
use super::{Evaluator, Outcome, fail};
use crate::definitions::{Container, Length};
use crate::limits::SHORT_LIST;

/// The methods that act on each entry.
pub const ENTRYWISE: &[&str] = &[
    "component_div",
    "component_mul",
    "map",
    "normalize",
    "scale",
    "unscale",
];

const TOO_LARGE: &str = "a matrix can have 16 rows and 16 columns, in numbers that the block shows; write a larger one as `Vec<Vec<f64>>`, and its products as sums";

fn container(rows: usize, entries: usize) -> Container {
    if entries == rows {
        Container::Vector
    } else {
        Container::Matrix(rows)
    }
}

fn value<'a>(matrix: Matrix) -> Value<'a> {
    Value::reals(container(matrix.rows, matrix.entries.len()), matrix.entries)
}

impl<'a> Evaluator<'a> {
    pub fn reals(&mut self, values: &[Value<'a>]) -> Result<Vec<Id>> {
        self.try_map(values, Self::real)
    }

    /// Any list as a matrix.
    fn matrix(&mut self, whole: &Value<'a>) -> Result<Matrix> {
        let whole = self.unfold(whole)?;
        if whole.container().is_none() {
            return self.mismatch("a matrix or a vector", &whole);
        }
        let Some((container, items)) = self.items(&whole)? else {
            return self.fail(TOO_LARGE);
        };
        let rows = match container {
            Container::Matrix(rows) | Container::Cholesky(rows) => rows,
            _ => items.len(),
        };
        if !(1..=SHORT_LIST as usize).contains(&rows) || items.is_empty() || items.len() % rows != 0
        {
            return self.fail(TOO_LARGE);
        }
        self.work += items.len();
        let entries = self.reals(&items)?;
        Ok(Matrix { rows, entries })
    }

    fn square(&mut self, whole: &Value<'a>) -> Result<Matrix> {
        match self.matrix(whole)? {
            matrix if matrix.rows == matrix.columns() => Ok(matrix),
            _ => self.fail("this matrix is not square; multiply it by its transpose first"),
        }
    }

    /// `b` as a matrix with this many `rows`.
    fn fitting(&mut self, b: &Value<'a>, rows: usize) -> Result<Matrix> {
        match self.matrix(b)? {
            b if b.rows == rows => Ok(b),
            b => self.fail(format!(
                "this needs {rows} rows on the right, and there are {}; transpose one side",
                b.rows
            )),
        }
    }

    /// The rows and the columns that a type has, if the macro can hold such a matrix.
    pub fn matrix_size(&mut self, size: [Length<'a>; 2]) -> Option<[usize; 2]> {
        let [rows, columns] = size.map(|length| {
            let length = self.literal_length(length)?;
            let known = self.graph.as_integer(length);
            known.filter(|n| (1..=SHORT_LIST).contains(n))
        });
        Some([rows? as usize, columns? as usize])
    }

    /// The entries as a matrix of this size, whose indices may be symbolic.
    pub fn shaped(&mut self, entries: Sequence<'a>, [rows, columns]: [usize; 2]) -> Outcome<'a> {
        match container(rows, rows * columns) {
            Container::Vector => self.vector(entries),
            matrix => Ok(entries.inside(matrix).into()),
        }
    }

    /// The place of an entry in a list, which a matrix or a vector may give as `(i, j)`.
    pub fn linear_index(&mut self, whole: &Value<'a>, index: &Value<'a>) -> Result<Id> {
        let Some((_, pair)) = self.items(index)? else {
            return self.integer(index);
        };
        let length = self.sequence(whole)?.length;
        let (rows, columns) = match (whole.container(), self.graph.as_integer(length)) {
            (Some(Container::Matrix(rows)), Some(length)) => {
                (self.graph.integer(rows as i64), length / rows as i64)
            }
            _ => (length, 1),
        };
        let [i, j] = &pair[..] else {
            return self.fail("a matrix takes the index `(row, column)`");
        };
        let i = self.integer(i)?;
        let j = self.integer(j)?;
        let columns = self.graph.integer(columns);
        self.require_index(i, rows);
        self.require_index(j, columns);
        let stride = self.graph.as_integer(rows).unwrap_or(0);
        Ok(self.graph.plus_multiple(i, stride, j))
    }

    /// An operator with a matrix on one side at least.
    pub fn matrix_operator(&mut self, op: BinOp, a: Value<'a>, b: Value<'a>) -> Outcome<'a> {
        match (op, a.container(), b.container()) {
            (BinOp::Mul(_), Some(_), Some(_)) => self.matrix_product(&a, &b),
            (_, Some(_), Some(_)) => {
                let (rows, entries) = (self.matrix(&a)?.rows, self.flat(&a)?);
                let other = self.fitting(&b, rows)?;
                let other = self.flat(&value(other))?;
                let result = self.vector_operator(op, entries, other)?;
                self.like(&a, &result)
            }
            (_, Some(_), None) => {
                let entries = self.flat(&a)?;
                let result = self.vector_operator(op, entries, b)?;
                self.like(&a, &result)
            }
            _ => {
                let entries = self.flat(&b)?;
                let result = self.vector_operator(op, a, entries)?;
                self.like(&b, &result)
            }
        }
    }

    pub fn matrix_product(&mut self, a: &Value<'a>, b: &Value<'a>) -> Outcome<'a> {
        let a = self.matrix(a)?;
        let b = self.fitting(b, a.columns())?;
        Ok(value(a.times(&mut self.graph, &b)))
    }

    /// The entries as one vector.
    fn flat(&mut self, whole: &Value<'a>) -> Outcome<'a> {
        Ok(Value::reals(Container::Vector, self.matrix(whole)?.entries))
    }

    /// The other way round, for a matrix with the rows of `model`.
    fn like(&mut self, model: &Value<'a>, entries: &Value<'a>) -> Outcome<'a> {
        let rows = self.matrix(model)?.rows;
        let items = self.items(entries)?.map(|items| items.1);
        let entries = self.reals(&items.unwrap_or_default())?;
        Ok(value(Matrix { rows, entries }))
    }

    fn solved<T>(&self, result: std::result::Result<T, Failure>) -> Result<T> {
        result.or_else(|failure| match failure {
            Failure::Singular(rows) => self.fail(format!(
                "this matrix is singular whatever the state, in its rows {rows:?}; check those entries"
            )),
            Failure::TooLarge => self.fail(format!(
                "more than {COFACTORS} rows of this matrix are coupled; if it is positive definite, go through `cholesky().unwrap()`"
            )),
        })
    }

    /// A method of a matrix or a vector. A decomposition, and an `Option` of a result, stand for the matrix itself.
    pub fn matrix_method(
        &mut self,
        name: &str,
        a: &Value<'a>,
        arguments: &[Value<'a>],
    ) -> Result<Option<Value<'a>>> {
        let is_symmetric = matches!(a.container(), Some(Container::Cholesky(_)));
        Ok(Some(match (name, arguments) {
            ("unwrap" | "lu" | "full_piv_lu" | "qr", []) => a.clone(),
            ("cholesky", []) => {
                let a = self.square(a)?;
                let lower = Matrix::from_fn(a.rows, a.rows, |i, j| a.at(i.max(j), i.min(j)));
                Value::reals(Container::Cholesky(a.rows), lower.entries)
            }
            ("transpose", []) => value(self.matrix(a)?.transpose()),
            ("cross_matrix", []) => {
                let v = self.fitting(a, 3)?;
                value(Matrix::from_fn(3, 3, |i, j| match (3 + j - i) % 3 {
                    0 => Graph::ZERO,
                    1 => self.graph.neg(v.at(3 - i - j, 0)),
                    _ => v.at(3 - i - j, 0),
                }))
            }
            ("tr_mul", [b]) => {
                let transpose = value(self.matrix(a)?.transpose());
                self.matrix_product(&transpose, b)?
            }
            ("determinant", []) => {
                let determinant = self.square(a)?.determinant(&mut self.graph, is_symmetric);
                Value::Real(self.solved(determinant)?)
            }
            ("try_inverse" | "inverse", []) | ("solve", [_]) => {
                let a = self.square(a)?;
                let right = match arguments {
                    [right] => self.fitting(right, a.rows)?,
                    _ => Matrix::diagonal(a.rows, a.rows, |_| Graph::ONE),
                };
                let solution = a.solve(&mut self.graph, &right, is_symmetric);
                value(self.solved(solution)?)
            }
            ("diagonal" | "trace", []) => {
                let a = self.square(a)?;
                let diagonal = value(Matrix::from_fn(a.rows, 1, |i, _| a.at(i, i)));
                return match name {
                    "trace" => self.vector_method("sum", &diagonal, &[]),
                    _ => Ok(Some(diagonal)),
                };
            }
            ("row" | "column", [at]) => {
                let (size, is_row) = (self.matrix(a)?, name == "row");
                let count = if is_row { size.columns() } else { size.rows };
                let entries = self.try_map(0..count, |this, k| {
                    let mut index = vec![this.literal_size(k), at.clone()];
                    index.rotate_left(usize::from(is_row));
                    let entry = this.index(a, &Value::tuple(index))?;
                    this.real(&entry)
                })?;
                let rows = if is_row { 1 } else { size.rows };
                value(Matrix { rows, entries })
            }
            ("nrows" | "ncols", []) => {
                let a = self.matrix(a)?;
                let count = if name == "nrows" { a.rows } else { a.columns() };
                self.literal_size(count)
            }
            ("to_scalar" | "into_scalar" | "as_scalar", []) => {
                Value::Real(self.matrix(a)?.at(0, 0))
            }
            _ if !a.is_matrix() => return self.vector_method(name, a, arguments),
            _ => {
                let entries = self.flat(a)?;
                return match self.vector_method(name, &entries, arguments)? {
                    Some(result) if result.is_vector() && name != "xy" => {
                        self.like(a, &result).map(Some)
                    }
                    other => Ok(other),
                };
            }
        }))
    }

    /// An associated function of a matrix type, such as `Matrix3::from_fn`.
    pub fn matrix_function(
        &mut self,
        name: &Ident,
        size: Option<[usize; 2]>,
        arguments: &[Value<'a>],
    ) -> Outcome<'a> {
        let Some([rows, columns]) = size else {
            let message = "the size of this matrix is not visible, or is over 16; give it in numbers, as in `SMatrix::<f64, 4, 4>::…`";
            return fail(name, message);
        };
        let (word, count) = (name.to_string(), rows * columns);
        let entries = match (word.as_str(), arguments) {
            ("zeros", []) => vec![Graph::ZERO; count],
            ("repeat" | "from_element", [x]) => vec![self.real(x)?; count],
            ("identity", []) => Matrix::diagonal(rows, columns, |_| Graph::ONE).entries,
            ("from_diagonal_element", [x]) => {
                let x = self.real(x)?;
                Matrix::diagonal(rows, columns, |_| x).entries
            }
            ("from_diagonal", [x]) => {
                let x = self.fitting(x, rows)?;
                Matrix::diagonal(rows, columns, |i| x.at(i, 0)).entries
            }
            ("new", _) => self.reals(arguments)?,
            ("from" | "from_columns" | "from_rows", [x]) => self.all_reals(x)?,
            ("from_column_slice" | "from_row_slice", [x]) => self.all_reals(x)?,
            ("from_fn", [function]) => self.try_map(0..count, |this, k| {
                let indices = [k % rows, k / rows].map(|at| this.literal_size(at));
                let entry = this.apply(function, indices.into())?;
                this.real(&entry)
            })?,
            _ => {
                let message = format!(
                    "`{name}` is not supported for matrices; build this one with `new` or `from_fn`"
                );
                return fail(name, message);
            }
        };
        if entries.len() != count {
            let message = format!(
                "this matrix has {count} entries, and {} are given; give them all",
                entries.len()
            );
            return fail(name, message);
        }
        let is_by_rows = matches!(word.as_str(), "new" | "from_rows" | "from_row_slice");
        let rows = if is_by_rows { columns } else { rows };
        let given = Matrix { rows, entries };
        Ok(value(if is_by_rows { given.transpose() } else { given }))
    }

    /// The reals in a list, or in a list of lists.
    fn all_reals(&mut self, whole: &Value<'a>) -> Result<Vec<Id>> {
        let whole = self.unfold(whole)?;
        match self.items(&whole)? {
            Some((_, items)) => {
                let part = |this: &mut Self, item| this.nested(|this| this.all_reals(item));
                Ok(self.try_map(&items, part)?.concat())
            }
            None if whole.container().is_some() => {
                self.fail("the length of this list is not visible; build the matrix with `from_fn`")
            }
            None => Ok(vec![self.real(&whole)?]),
        }
    }
}
