//! Saving and restoring a stepper as a list of plain numbers.

use super::Stepper;
use crate::arithmetic::Number;

/// Visits what a stepper remembers, in a fixed order. One description serves both directions.
pub struct Memory<'a> {
    numbers: &'a mut Vec<f64>,
    /// `None` while saving.
    cursor: Option<usize>,
}

impl Memory<'_> {
    /// Saves or restores one number.
    pub fn real(&mut self, value: &mut f64) {
        self.numbers(std::slice::from_mut(value));
    }

    /// Saves or restores a count.
    pub fn count(&mut self, count: &mut u64) {
        let mut value = *count as f64;
        self.real(&mut value);
        *count = value as u64;
    }

    /// Saves or restores every slot of `values`.
    pub fn numbers<T: Number>(&mut self, values: &mut [T]) {
        let (slots, start) = (
            T::LANES * T::PARTS,
            self.cursor.unwrap_or(self.numbers.len()),
        );
        let end = start + slots * values.len();
        match &mut self.cursor {
            Some(cursor) => *cursor = end,
            None => self.numbers.resize(end, 0.0),
        }
        for (value, stored) in values
            .iter_mut()
            .zip(self.numbers[start..end].chunks_exact_mut(slots))
        {
            for (slot, stored) in stored.iter_mut().enumerate() {
                match self.cursor {
                    Some(_) => value.set_slot(slot % T::LANES, slot / T::LANES, *stored),
                    None => *stored = value.slot(slot % T::LANES, slot / T::LANES),
                }
            }
        }
    }
}

/// A saved stepper. Restoring it makes the next steps repeat bit for bit.
#[derive(Clone, Default)]
pub struct Snapshot {
    pub numbers: Vec<f64>,
}

impl Snapshot {
    pub fn save(&mut self, stepper: &mut dyn Stepper) {
        self.numbers.clear();
        stepper.remember(&mut Memory {
            numbers: &mut self.numbers,
            cursor: None,
        });
    }

    pub fn restore(&mut self, stepper: &mut dyn Stepper) {
        stepper.remember(&mut Memory {
            numbers: &mut self.numbers,
            cursor: Some(0),
        });
    }
}
