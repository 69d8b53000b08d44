//! The function that gives a Poisson system its structure.

use hamiltonian_compiler::graph::Id;
use hamiltonian_compiler::graph::matrix::Matrix;
use hamiltonian_compiler::limits::SMALL_LENGTH;
use hamiltonian_compiler::poisson::Bracket;
use syn::Result;

use super::value::Value;
use super::{Evaluator, Sizes, fail};
use crate::definitions::Container;
use crate::validate::{BRACKET, Entry, STRUCTURE};

impl<'a> Evaluator<'a> {
    pub fn bracket(&mut self, entry: &Entry<'a>, sizes: &Sizes, time: Id) -> Result<Bracket> {
        let name = entry.function.name();
        let call = |this: &mut Self| this.call_entry(entry, sizes, time, Value::Never);
        let value = self.apart_from_sites(sizes, call)?;
        if name == BRACKET {
            let formula = self.real(&value)?;
            return Bracket::of_formula(&self.graph, formula).or_else(|reason| fail(name, reason));
        }
        let n = self.graph.as_integer(sizes.length(0)).unwrap_or(0) as usize;
        if !(1..=SMALL_LENGTH).contains(&n) {
            let message = format!(
                "`{name}` serves up to {SMALL_LENGTH} coordinates, in arrays or vectors whose lengths the block shows; for more, write {{f, g}} as a sum in `fn bracket(&self, z, df, dg)`"
            );
            return fail(name, message);
        }
        let (value, mut entries) = (self.unfold(&value)?, Vec::new());
        let is_known = self.numbers_in(&value, &mut entries)?;
        let as_matrix = format!("a {n} × {n} matrix, as an nalgebra matrix or as an array of rows");
        let (wanted, what) = match name == STRUCTURE {
            true => (n * n, as_matrix.as_str()),
            false => (n, "the components of ϑ, in the type of `z`"),
        };
        if !is_known || entries.len() != wanted {
            let message =
                format!("`z` holds {n} numbers, and this must give {wanted}; return {what}");
            return fail(name, message);
        }
        if name != STRUCTURE {
            return Bracket::of_one_form(&mut self.graph, &entries)
                .or_else(|reason| fail(name, reason));
        }
        let columns = Matrix { rows: n, entries };
        let b = match value.container() {
            Some(Container::Matrix(_)) => columns,
            _ => columns.transpose(),
        };
        Ok(Bracket::of_matrix(&mut self.graph, &b))
    }

    /// Appends all the `numbers` in a value, and tells whether the macro knows how many there are.
    fn numbers_in(&mut self, value: &Value<'a>, numbers: &mut Vec<Id>) -> Result<bool> {
        if value.container().is_none() {
            numbers.push(self.real(value)?);
            return Ok(true);
        }
        let Some((_, items)) = self.items(value)? else {
            return Ok(false);
        };
        (items.iter()).try_fold(true, |is_known, item| {
            Ok(is_known && self.nested(|this| this.numbers_in(item, numbers))?)
        })
    }
}
