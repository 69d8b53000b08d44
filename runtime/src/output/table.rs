//! Samples as the rows of a table.

use std::any::TypeId;

use crate::driver::Quantities;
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
        match (first, LAST_SAMPLED.get()) {
            (Some(Ok(sample)), _) => {
                let [invariants, integrals] = [&sample.invariants, &sample.integrals]
                    .map(|all| Vec::from_iter(all.iter().map(|own| own.0)));
                Columns::named::<C>(
                    sample.state.q.as_flat().len(),
                    (&invariants, sample.work.is_some(), &integrals),
                    &[],
                )
            }
            (_, Some((kind, n, own))) if kind == TypeId::of::<C>() => {
                Columns::new::<C>(n, own, &[])
            }
            _ => Columns::new::<C>(State::<C>::SHORTEST, Quantities::default(), &[]),
        }
    }

    /// Those for `n` degrees of freedom and these quantities, in a table that has some `more` columns.
    pub fn new<C: Coordinates>(n: usize, own: Quantities, more: &[&str]) -> Columns {
        Columns::named::<C>(n, (own.invariants, own.has_work, own.integrals), more)
    }

    fn named<C: Coordinates>(
        n: usize,
        (invariants, has_work, integrals): (&[&str], bool, &[&str]),
        more: &[&str],
    ) -> Columns {
        let blocks = State::<C>::NAMES;
        let fixed = &["energy", "energy_error", "work"][..2 + usize::from(has_work)];
        let mut quantities = Vec::from_iter(fixed.iter().map(|&name| name.to_owned()));
        let users = || {
            invariants
                .iter()
                .map(|own| ("invariant_", own))
                .chain(integrals.iter().map(|own| ("integral_", own)))
        };
        for (prefix, &own) in users() {
            let is_taken = |name: &str| {
                let mut others = users()
                    .map(|other| other.1)
                    .filter(|other| **other != own)
                    .chain(more);
                blocks.contains(&name.trim_end_matches(|c: char| c.is_ascii_digit()))
                    || name == "t"
                    || quantities.iter().any(|known| known == name)
                    || others.any(|other| *other == name)
            };
            let mut name = own.to_owned();
            while is_taken(&name) {
                name.insert_str(0, prefix);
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
        row.extend(sample.work);
        row.extend(
            sample
                .invariants
                .iter()
                .chain(&sample.integrals)
                .map(|own| own.1),
        );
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
