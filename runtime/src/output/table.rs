//! Samples as the rows of a table.

use std::any::TypeId;

use crate::driver::{LAST_SAMPLED, Sample};
use crate::error::Error;
use crate::system::{Coordinates, State};

/// The columns of a table, which its first sample sets.
pub struct Columns {
    /// The blocks of the state, and the numbers in each.
    pub blocks: &'static [&'static str],
    pub n: usize,
    /// The columns after t, p and q.
    pub quantities: Vec<String>,
}

impl Columns {
    /// The columns of the samples that begin with `first`. With none, they are those of the run that has given none.
    pub fn of<C: Coordinates>(first: Option<&Result<Sample<C>, Error>>) -> Columns {
        let (n, invariants) = match (first, LAST_SAMPLED.get()) {
            (Some(Ok(sample)), _) => {
                let names = sample.invariants.iter().map(|(name, _)| *name);
                (sample.state.q.as_flat().len(), names.collect())
            }
            (_, Some((kind, n, names))) if kind == TypeId::of::<C>() => (n, names.to_vec()),
            _ => (State::<C>::SHORTEST, Vec::new()),
        };
        Columns::new::<C>(n, &invariants, &[])
    }

    /// Those for `n` degrees of freedom and these `invariants`, in a table that has some `more` columns.
    pub fn new<C: Coordinates>(n: usize, invariants: &[&str], more: &[&str]) -> Columns {
        let blocks = State::<C>::NAMES;
        let mut quantities = vec!["energy".to_owned(), "energy_error".to_owned()];
        for &own in invariants {
            let is_taken = |name: &str| {
                let mut others = invariants.iter().filter(|other| **other != own).chain(more);
                blocks.contains(&name.trim_end_matches(|c: char| c.is_ascii_digit()))
                    || name == "t"
                    || quantities.iter().any(|known| known == name)
                    || others.any(|other| *other == name)
            };
            let mut name = own.to_owned();
            while is_taken(&name) {
                name.insert_str(0, "invariant_");
            }
            quantities.push(name);
        }
        Columns {
            blocks,
            n,
            quantities,
        }
    }

    /// The numbers in a row.
    pub fn width(&self) -> usize {
        1 + self.blocks.len() * self.n + self.quantities.len()
    }

    /// The numbers of `sample`, if it fits these columns.
    pub fn row<C: Coordinates>(&self, sample: &Sample<C>) -> Result<Vec<f64>, Error> {
        let (p, q) = (sample.state.p.as_flat(), sample.state.q.as_flat());
        let mut row = [&[sample.time], p, q, &[sample.energy, sample.energy_error]].concat();
        row.extend(sample.invariants.iter().map(|(_, value)| value));
        let width = self.width();
        if row.len() == width {
            return Ok(row);
        }
        let reason = format!(
            "the sample at t = {:?} has {} numbers, but the first had {width}; write each system to a file of its own",
            sample.time,
            row.len()
        );
        Err(Error::SizeMismatch { reason })
    }
}
