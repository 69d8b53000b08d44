//! Linear algebra on small matrices of nodes.
//!
//! A choice of pivots would put kinks into H, so nothing here makes one. A matrix is taken apart into the blocks that its
//! zeros leave. Each is solved by Cramer's rule, or if it is large and symmetric as LDLᵀ.

use std::collections::HashMap;

use super::{Graph, Id};

/// The largest block for Cramer's rule, whose cost doubles with each row.
pub const COFACTORS: usize = 6;
/// The largest symmetric one for which that is preferred, since it needs no entry of the diagonal to be far from zero.
const SYMMETRIC_COFACTORS: usize = 4;

/// A matrix of reals.
#[derive(Clone)]
pub struct Matrix {
    /// The length of a column.
    pub rows: usize,
    /// Column after column.
    pub entries: Vec<Id>,
}

/// Why a system of equations has no formula for its solution.
pub enum Failure {
    /// The block with these rows is singular whatever the state.
    Singular(Vec<usize>),
    /// A block has too many rows.
    TooLarge,
}

/// The determinants of parts of a matrix, by their rows and columns.
type Minors = HashMap<(Vec<usize>, Vec<usize>), Id>;

fn without(all: &[usize], at: usize) -> Vec<usize> {
    [&all[..at], &all[at + 1..]].concat()
}

fn is_zero(graph: &Graph, x: Id) -> bool {
    graph.as_number(x) == Some(0.0)
}

impl Matrix {
    /// The matrix with `entry(i, j)` in row i and column j.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> Id) -> Self {
        let entries = (0..rows * columns)
            .map(|k| entry(k % rows, k / rows))
            .collect();
        Self { rows, entries }
    }

    /// One that is zero off its diagonal.
    pub fn diagonal(rows: usize, columns: usize, entry: impl Fn(usize) -> Id) -> Self {
        Self::from_fn(
            rows,
            columns,
            |i, j| if i == j { entry(i) } else { Graph::ZERO },
        )
    }

    /// The length of a row.
    pub fn columns(&self) -> usize {
        self.entries.len() / self.rows
    }

    /// The entry in row i and column j.
    pub fn at(&self, i: usize, j: usize) -> Id {
        self.entries[i + j * self.rows]
    }

    /// Aᵀ.
    pub fn transpose(&self) -> Self {
        Self::from_fn(self.columns(), self.rows, |i, j| self.at(j, i))
    }

    /// The product with the `other` on the right.
    pub fn times(&self, graph: &mut Graph, other: &Self) -> Self {
        Self::from_fn(self.rows, other.columns(), |i, j| {
            (0..other.rows).fold(Graph::ZERO, |sum, k| {
                let term = graph.multiply(self.at(i, k), other.at(k, j));
                graph.add(sum, term)
            })
        })
    }

    /// The sets of rows that no entry couples to each other.
    pub(super) fn blocks(&self, graph: &Graph) -> Vec<Vec<usize>> {
        let are_coupled =
            |i: usize, j: usize| !(is_zero(graph, self.at(i, j)) && is_zero(graph, self.at(j, i)));
        let mut blocks: Vec<Vec<usize>> = Vec::new();
        for i in 0..self.rows {
            let joined = blocks.extract_if(.., |block| block.iter().any(|&j| are_coupled(i, j)));
            let mut block = Vec::from_iter(joined.flatten().chain([i]));
            block.sort_unstable();
            blocks.push(block);
        }
        blocks
    }

    /// Laplace's expansion along the first of the `rows`.
    fn minor(
        &self,
        graph: &mut Graph,
        rows: &[usize],
        columns: &[usize],
        known: &mut Minors,
    ) -> Id {
        let (Some(&i), key) = (rows.first(), (rows.to_vec(), columns.to_vec())) else {
            return Graph::ONE;
        };
        if let Some(&minor) = known.get(&key) {
            return minor;
        }
        let mut sum = Graph::ZERO;
        for (at, &j) in columns.iter().enumerate() {
            if !is_zero(graph, self.at(i, j)) {
                let rest = self.minor(graph, &rows[1..], &without(columns, at), known);
                let term = graph.mul(self.at(i, j), rest);
                sum = if at % 2 == 0 {
                    graph.add(sum, term)
                } else {
                    graph.sub(sum, term)
                };
            }
        }
        known.insert(key, sum);
        sum
    }

    /// With `is_symmetric`, here and below, only the lower triangle of a large block is read.
    pub fn determinant(&self, graph: &mut Graph, is_symmetric: bool) -> Result<Id, Failure> {
        self.blocks(graph)
            .iter()
            .try_fold(Graph::ONE, |product, block| {
                let factors = match self.factorised(graph, block, is_symmetric)? {
                    Some(factors) => Vec::from_iter((0..block.len()).map(|i| factors.at(i, i))),
                    None => vec![self.minor(graph, block, block, &mut Minors::new())],
                };
                Ok(factors
                    .into_iter()
                    .fold(product, |product, factor| graph.mul(product, factor)))
            })
    }

    /// The x of self·x = `right`.
    pub fn solve(
        &self,
        graph: &mut Graph,
        right: &Self,
        is_symmetric: bool,
    ) -> Result<Self, Failure> {
        let mut solution = right.clone();
        for block in self.blocks(graph) {
            let own = Self::from_fn(block.len(), right.columns(), |i, j| right.at(block[i], j));
            let own = match self.factorised(graph, &block, is_symmetric)? {
                Some(factors) => factors.substituted(graph, own),
                None => self.by_cramer(graph, &block, &own)?,
            };
            for (k, &x) in own.entries.iter().enumerate() {
                solution.entries[block[k % own.rows] + k / own.rows * self.rows] = x;
            }
        }
        Ok(solution)
    }

    /// adj(A)·`right` / det A.
    fn by_cramer(&self, graph: &mut Graph, block: &[usize], right: &Self) -> Result<Self, Failure> {
        let (known, n) = (&mut Minors::new(), block.len());
        let determinant = self.minor(graph, block, block, known);
        if is_zero(graph, determinant) {
            return Err(Failure::Singular(block.to_vec()));
        }
        let is_symmetric = self.entries == self.transpose().entries;
        let adjugate = Self::from_fn(n, n, |i, j| {
            let (i, j) = if is_symmetric {
                (i.max(j), i.min(j))
            } else {
                (i, j)
            };
            let minor = self.minor(graph, &without(block, j), &without(block, i), known);
            graph.scale(if (i + j) % 2 == 0 { 1.0 } else { -1.0 }, minor)
        });
        let (mut solution, reciprocal) = (adjugate.times(graph, right), graph.pow(determinant, -1));
        (solution.entries.iter_mut()).for_each(|x| *x = graph.mul(*x, reciprocal));
        Ok(solution)
    }

    /// A block as LDLᵀ, with D on the diagonal and L below it, unless it is one for Cramer's rule.
    fn factorised(
        &self,
        graph: &mut Graph,
        block: &[usize],
        is_symmetric: bool,
    ) -> Result<Option<Self>, Failure> {
        let n = block.len();
        let by_cramer = || (n <= COFACTORS).then_some(None).ok_or(Failure::TooLarge);
        if !is_symmetric || n <= SYMMETRIC_COFACTORS {
            return by_cramer();
        }
        let mut a = Self::from_fn(n, n, |i, j| self.at(block[i], block[j]));
        for k in 0..n {
            if is_zero(graph, a.at(k, k)) {
                let is_singular = (k..n).all(|i| is_zero(graph, a.at(i, k)));
                return if is_singular {
                    Err(Failure::Singular(block.to_vec()))
                } else {
                    by_cramer()
                };
            }
            let reciprocal = graph.pow(a.at(k, k), -1);
            for i in (k + 1..n).rev() {
                let factor = graph.mul(a.at(i, k), reciprocal);
                for j in k + 1..=i {
                    let term = graph.mul(factor, a.at(j, k));
                    a.entries[i + j * n] = graph.sub(a.at(i, j), term);
                }
                a.entries[i + k * n] = factor;
            }
        }
        Ok(Some(a))
    }

    /// L⁻ᵀD⁻¹L⁻¹·`x`, for such factors.
    fn substituted(&self, graph: &mut Graph, mut x: Self) -> Self {
        let n = self.rows;
        for x in x.entries.chunks_exact_mut(n) {
            let below = || (0..n).flat_map(|k| (k + 1..n).map(move |i| (i, k)));
            for (i, k) in below() {
                let term = graph.mul(self.at(i, k), x[k]);
                x[i] = graph.sub(x[i], term);
            }
            for (k, x) in x.iter_mut().enumerate() {
                let reciprocal = graph.pow(self.at(k, k), -1);
                *x = graph.mul(*x, reciprocal);
            }
            for (i, k) in below().rev() {
                let term = graph.mul(self.at(i, k), x[i]);
                x[k] = graph.sub(x[k], term);
            }
        }
        x
    }
}
