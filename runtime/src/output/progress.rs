//! Progress bars on standard error. They draw nothing unless that is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::driver::Integrator;
use crate::error::Error;
use crate::system::Hamiltonian;

/// The positions of the bar of a single run.
const TICKS: u64 = 1000;

fn bar(length: Option<u64>, template: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    length
        .map_or_else(ProgressBar::no_length, ProgressBar::new)
        .with_style(style)
        .with_finish(ProgressFinish::AndClear)
}

/// The bar of an ensemble whose members come from an iterator with this size hint.
pub fn members(shown: bool, (_, most): (usize, Option<usize>)) -> ProgressBar {
    match most {
        _ if !shown => ProgressBar::hidden(),
        Some(count) => bar(
            Some(count as u64),
            "{wide_bar} {human_pos}/{human_len} members, {eta} left",
        ),
        None => bar(None, "{spinner} {human_pos} members in {elapsed}"),
    }
}

impl<H: Hamiltonian, S> Integrator<H, S> {
    /// As [`advance_to`](Self::advance_to), with a progress bar if standard error is a terminal. The
    /// result is the same bit for bit.
    ///
    /// # Errors
    /// As for `advance_to`.
    pub fn advance_with_progress(&mut self, time: f64) -> Result<(), Error> {
        let (start, bar) = (
            self.time(),
            bar(Some(TICKS), "{wide_bar} {percent}%, t = {msg}, {eta} left"),
        );
        let mut stretch = 1;
        loop {
            let began = std::time::Instant::now();
            if self.advance_towards(time, stretch)? {
                return Ok(());
            }
            // The stretches grow until the bar costs nothing beside them.
            stretch *= if began.elapsed().as_millis() < 20 {
                2
            } else {
                1
            };
            bar.set_message(format!("{:.6e}", self.time()));
            bar.set_position(((self.time() - start) / (time - start) * TICKS as f64) as u64);
        }
    }
}
