//! A = LU for a sparse matrix with a symmetric pattern, whose diagonal serves for pivots.
//!
//! Rows are eliminated in the order of minimum degree. A chain or a tree then gains no entries, and a ring one for each row.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::Arc;

/// The entries of L and U together, row by row in the order of elimination. Columns are numbered in that order too.
struct Pattern {
    /// The row that is eliminated at each turn, and the turn of each row.
    order: Vec<usize>,
    turns: Vec<usize>,
    starts: Vec<usize>,
    diagonal: Vec<usize>,
    columns: Vec<usize>,
}

impl Pattern {
    /// `neighbours` has the other columns of each row.
    fn new(mut neighbours: Vec<Vec<usize>>) -> Pattern {
        let size = neighbours.len();
        let (mut order, mut turns) = (Vec::new(), vec![usize::MAX; size]);
        let mut queue = BinaryHeap::from_iter((0..size).map(|k| Reverse((neighbours[k].len(), k))));
        while let Some(Reverse((degree, k))) = queue.pop() {
            if turns[k] != usize::MAX || degree != neighbours[k].len() {
                continue;
            }
            turns[k] = order.len();
            order.push(k);
            // Its neighbours become each other's.
            let clique = neighbours[k].clone();
            for &j in &clique {
                let own = &mut neighbours[j];
                own.extend(&clique);
                own.sort();
                own.dedup();
                own.retain(|&other| other != j && other != k);
                queue.push(Reverse((own.len(), j)));
            }
        }
        let mut rows = vec![Vec::new(); size];
        for (turn, &k) in order.iter().enumerate() {
            rows[turn].push(turn);
            for &j in &neighbours[k] {
                rows[turn].push(turns[j]);
                rows[turns[j]].push(turn);
            }
        }
        let (mut starts, mut diagonal, mut columns) = (vec![0], Vec::new(), Vec::new());
        for (turn, mut row) in rows.into_iter().enumerate() {
            row.sort_unstable();
            diagonal.push(columns.len() + row.partition_point(|&column| column < turn));
            columns.extend(row);
            starts.push(columns.len());
        }
        Pattern {
            order,
            turns,
            starts,
            diagonal,
            columns,
        }
    }

    #[inline]
    fn lower(&self, i: usize) -> Range<usize> {
        self.starts[i]..self.diagonal[i]
    }

    #[inline]
    fn upper(&self, i: usize) -> Range<usize> {
        self.diagonal[i] + 1..self.starts[i + 1]
    }

    /// Σ entry·x over some `slots`.
    #[inline]
    fn dot(&self, slots: Range<usize>, entries: &[f64], x: &[f64]) -> f64 {
        let terms = entries[slots.clone()].iter().zip(&self.columns[slots]);
        terms.map(|(entry, &j)| entry * x[j]).sum()
    }
}

#[derive(Clone)]
pub struct Sparse {
    pattern: Arc<Pattern>,
    /// Those of A, at their [`slot`](Self::slot)s. Once it is factorised they are those of L and U, with reciprocals on the diagonal.
    pub entries: Vec<f64>,
    work: Vec<f64>,
}

impl Sparse {
    /// A matrix of this `size`, with entries at these `places` and their mirror images.
    pub fn new(size: usize, places: impl Iterator<Item = [usize; 2]>) -> Sparse {
        let mut neighbours = vec![Vec::new(); size];
        for [i, j] in places.filter(|[i, j]| i != j) {
            neighbours[i].push(j);
            neighbours[j].push(i);
        }
        for row in &mut neighbours {
            row.sort_unstable();
            row.dedup();
        }
        let pattern = Arc::new(Pattern::new(neighbours));
        Sparse {
            entries: vec![0.0; pattern.columns.len()],
            work: vec![0.0; size],
            pattern,
        }
    }

    /// Where the entry at one of those places is kept.
    pub fn slot(&self, [i, j]: [usize; 2]) -> usize {
        let pattern = &self.pattern;
        let (i, j) = (pattern.turns[i], pattern.turns[j]);
        let row = pattern.starts[i]..pattern.starts[i + 1];
        row.start + pattern.columns[row].partition_point(|&column| column < j)
    }

    /// Stops at a pivot that has shrunk to this `share` of its entry, and gives a vector that A nearly annuls.
    pub fn factorise(&mut self, share: f64) -> Result<(), Vec<f64>> {
        let (pattern, a, row) = (&*self.pattern, &mut self.entries, &mut self.work);
        for i in 0..row.len() {
            let (slots, columns) = (pattern.starts[i]..pattern.starts[i + 1], &pattern.columns);
            slots.clone().for_each(|slot| row[columns[slot]] = a[slot]);
            let least = share * row[i].abs();
            for &k in &columns[pattern.lower(i)] {
                row[k] *= a[pattern.diagonal[k]];
                for slot in pattern.upper(k) {
                    row[columns[slot]] -= row[k] * a[slot];
                }
            }
            if row[i].abs() <= least {
                return Err(self.null_vector(i));
            }
            row[i] = 1.0 / row[i];
            slots.for_each(|slot| a[slot] = row[columns[slot]]);
        }
        Ok(())
    }

    /// The x with Ux = 0 that ends in a 1 at this `turn`.
    #[cold]
    fn null_vector(&mut self, turn: usize) -> Vec<f64> {
        self.work.fill(0.0);
        self.work[turn] = 1.0;
        self.substitute_back(turn);
        Vec::from_iter(self.pattern.turns.iter().map(|&turn| self.work[turn]))
    }

    /// Applies U⁻¹ to the first `rows` of the work.
    fn substitute_back(&mut self, rows: usize) {
        let (pattern, a, x) = (&*self.pattern, &self.entries, &mut self.work);
        for i in (0..rows).rev() {
            x[i] = (x[i] - pattern.dot(pattern.upper(i), a, x)) * a[pattern.diagonal[i]];
        }
    }

    /// b ← A⁻¹b.
    pub fn solve(&mut self, b: &mut [f64]) {
        let (pattern, x) = (&*self.pattern, &mut self.work);
        for (i, &k) in pattern.order.iter().enumerate() {
            x[i] = b[k] - pattern.dot(pattern.lower(i), &self.entries, x);
        }
        self.substitute_back(b.len());
        (self.pattern.order.iter().zip(&self.work)).for_each(|(&k, &x)| b[k] = x);
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn it_solves_as_a_dense_matrix_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in 1..30 {
            let mut places = Vec::from_iter((0..size).map(|i| [i, i]));
            places.extend((0..2 * size).map(|_| [random.usize(..size), random.usize(..size)]));
            let mut sparse = Sparse::new(size, places.iter().copied());
            let mut dense = DMatrix::zeros(size, size);
            for [i, j] in places {
                let slot = sparse.slot([i, j]);
                let entry = random.f64() + if i == j { 8.0 } else { 0.0 };
                sparse.entries[slot] += entry;
                dense[(i, j)] += entry;
            }
            let mut x = DVector::from_fn(size, |_, _| random.f64());
            let expected = dense.lu().solve(&x).unwrap();
            sparse.factorise(0.0).unwrap();
            sparse.solve(x.as_mut_slice());
            assert!((x - expected).amax() < 1e-15);
        }
    }

    #[test]
    fn a_tree_gains_no_entries_however_it_is_numbered() {
        let (size, mut random) = (1000, fastrand::Rng::with_seed(2));
        let tree = Sparse::new(size, (1..size).map(|i| [i, random.usize(..i)]));
        assert_eq!(tree.entries.len(), size + 2 * (size - 1));
    }
}
