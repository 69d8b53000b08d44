//! From data to the numbers on an axis.
//!
//! An axis runs over numbers of moderate size, whatever the data: their logarithms, or the data in
//! units of a power of ten.

use std::ops::Range;

pub struct Scale {
    logarithmic: bool,
    /// The power of ten that is the unit of a linear axis.
    exponent: i32,
    pub range: Range<f64>,
}

impl Scale {
    /// A scale that shows all `values`, with this share of their span as a margin.
    pub fn covering(values: impl Iterator<Item = f64>, logarithmic: bool, margin: f64) -> Scale {
        let mut scale = Scale {
            logarithmic,
            exponent: 0,
            range: 0.0..1.0,
        };
        let shown = values.filter(|value| value.is_finite() && (!logarithmic || *value > 0.0));
        let (low, high) = shown.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
            (low.min(value), high.max(value))
        });
        if low > high {
            return scale;
        }
        let size = low.abs().max(high.abs());
        if size > 0.0 && !(1e-3..1e5).contains(&size) {
            scale.exponent = (size.log10().floor() as i32).max(-300);
        }
        let (low, high) = (scale.place(low), scale.place(high));
        let largest = low.abs().max(high.abs());
        let least = if size > 1e-300 { 1e-7 * largest } else { 1.0 };
        let span = high - low;
        let pad = if span < least { least } else { margin * span };
        scale.range = if logarithmic {
            low.floor()..high.ceil().max(low.floor() + 1.0)
        } else {
            low - pad..high + pad
        };
        scale
    }

    /// Where `value` lies on the axis; not finite if it cannot be shown.
    pub fn place(&self, value: f64) -> f64 {
        if self.logarithmic {
            value.log10()
        } else {
            value / self.unit()
        }
    }

    fn unit(&self) -> f64 {
        10_f64.powi(self.exponent)
    }

    fn length(&self) -> f64 {
        self.range.end - self.range.start
    }

    /// The span of a linear axis, in the data's units.
    pub fn span(&self) -> f64 {
        self.length() * self.unit()
    }

    /// Widens a linear axis about its middle.
    pub fn widen(&mut self, factor: f64) {
        let middle = 0.5 * (self.range.start + self.range.end);
        let half = 0.5 * self.length();
        self.range = middle - factor * half..middle + factor * half;
    }

    /// The number of ticks: up to `most`, and none between two powers of ten.
    pub fn ticks(&self, most: usize) -> usize {
        if self.logarithmic {
            most.min(self.length() as usize + 1)
        } else {
            most
        }
    }

    /// The text at a tick.
    pub fn tick(&self, at: f64) -> String {
        if self.logarithmic {
            return if (at - at.round()).abs() < 1e-6 {
                power_of_ten(at.round() as i32)
            } else {
                String::new()
            };
        }
        let decimals = (2.0 - self.length().log10()).ceil().clamp(1.0, 12.0) as usize;
        let text = format!("{at:.decimals$}");
        match text.trim_end_matches('0').trim_end_matches('.') {
            "-0" => "0".to_owned(),
            text => text.replace('-', "−"),
        }
    }

    /// The label of the axis, with its unit.
    pub fn label(&self, name: &str) -> String {
        if self.logarithmic || self.exponent == 0 {
            name.to_owned()
        } else {
            format!("{name}  (× {})", power_of_ten(self.exponent))
        }
    }
}

fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    let raised: String = exponent.to_string().chars().map(raise).collect();
    format!("10{raised}")
}
