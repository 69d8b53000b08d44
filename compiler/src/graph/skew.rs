//! Equations with a skew matrix, whose diagonal has no pivot.
//!
//! For i < j, the inverse has the entry (−1)ⁱ⁺ʲ Pf(A without the rows and columns i and j) / Pf(A), where the Pfaffian Pf is a
//! root of the determinant. That is half the degree of Cramer's rule.

use std::collections::HashMap;

use super::matrix::{Failure, Matrix};
use super::{Graph, Id};

/// The most rows that can be coupled.
pub const PFAFFIANS: usize = 10;

type Known = HashMap<Vec<usize>, Id>;

fn without(all: &[usize], pair: [usize; 2]) -> Vec<usize> {
    all.iter().copied().filter(|i| !pair.contains(i)).collect()
}

impl Matrix {
    /// The x of self·x = `right`. Only the upper triangle is read.
    pub fn solve_skew(&self, graph: &mut Graph, right: &[Id]) -> Result<Vec<Id>, Failure> {
        let (mut x, known) = (right.to_vec(), &mut Known::new());
        for block in self.blocks(graph) {
            if block.len() > PFAFFIANS {
                return Err(Failure::TooLarge);
            }
            let whole = self.pfaffian(graph, &block, known);
            if graph.as_number(whole) == Some(0.0) {
                return Err(Failure::Singular(block));
            }
            let reciprocal = graph.pow(whole, -1);
            for (a, &i) in block.iter().enumerate() {
                let mut sum = Graph::ZERO;
                for (b, &j) in block.iter().enumerate().filter(|other| other.0 != a) {
                    let minor = self.pfaffian(graph, &without(&block, [i, j]), known);
                    let term = graph.mul(minor, right[j]);
                    sum = match ((a + b) % 2 == 0) == (a < b) {
                        true => graph.add(sum, term),
                        false => graph.sub(sum, term),
                    };
                }
                x[i] = graph.mul(sum, reciprocal);
            }
        }
        Ok(x)
    }

    /// That of the part with these `rows` and columns, by expansion along the first.
    fn pfaffian(&self, graph: &mut Graph, rows: &[usize], known: &mut Known) -> Id {
        let Some((&i, others)) = rows.split_first() else {
            return Graph::ONE;
        };
        if let Some(&pfaffian) = known.get(rows) {
            return pfaffian;
        }
        let mut sum = Graph::ZERO;
        for (b, &j) in others.iter().enumerate() {
            let rest = self.pfaffian(graph, &without(rows, [i, j]), known);
            let term = graph.mul(self.at(i, j), rest);
            sum = if b % 2 == 0 {
                graph.add(sum, term)
            } else {
                graph.sub(sum, term)
            };
        }
        known.insert(rows.to_vec(), sum);
        sum
    }
}
