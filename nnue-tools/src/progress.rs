//! Progress on standard error: a bar on a terminal, a plain line now and then elsewhere.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanCount, HumanDuration, ProgressBar, ProgressStyle};

use crate::output::{BARS, Printable, note};

const PLAIN_LINE_INTERVAL: Duration = Duration::from_secs(5);

/// What a [`Progress`] counts.
#[derive(Clone, Copy)]
pub(crate) enum Unit {
    Bytes,
    /// Anything else, named in the plural.
    Items(&'static str),
}

impl Unit {
    fn amount(self, count: u64) -> String {
        match self {
            Self::Bytes => HumanBytes(count).to_string(),
            Self::Items(name) => format!("{} {name}", HumanCount(count)),
        }
    }

    /// For example `1,200 of 4,800 games (25%), 300 games/s, 12 seconds left`.
    fn status(self, done: u64, total: Option<u64>, per_second: f64) -> String {
        let rate = match self {
            Self::Items(name) if per_second < 10.0 => format!("{per_second:.2} {name}"),
            _ => self.amount(per_second as u64),
        };
        let Some(total) = total.filter(|&total| total > 0) else {
            return format!("{}, {rate}/s", self.amount(done));
        };
        let percent = (100.0 * done as f64 / total as f64).floor();
        let counts = match self {
            Self::Bytes => format!("{} of {}", HumanBytes(done), HumanBytes(total)),
            Self::Items(_) => format!("{} of {}", HumanCount(done), self.amount(total)),
        };
        let left = Duration::try_from_secs_f64(total.saturating_sub(done) as f64 / per_second)
            .map_or(String::new(), |left| {
                format!(", {} left", HumanDuration(left))
            });
        format!("{counts} ({percent}%), {rate}/s{left}")
    }
}

/// The progress of one piece of work. Threads may share it; dropping it removes the bar.
///
/// Each update takes a lock and reads the clock, so report batches, not single entries.
pub(crate) struct Progress {
    bar: ProgressBar,
    unit: Unit,
    last_plain_line: Mutex<Instant>,
}

impl Progress {
    /// Starts at zero, with `total` if it is known.
    pub(crate) fn new(label: &str, unit: Unit, total: Option<u64>) -> Self {
        let template = match total {
            Some(_) => "{prefix:.bold} {bar:20.cyan/blue} {msg}{status}",
            None => "{prefix:.bold} {spinner:.cyan} {msg}{status}",
        };
        let style = ProgressStyle::with_template(template)
            .expect("the templates are valid")
            .progress_chars("━╸─")
            .with_key(
                "status",
                move |state: &indicatif::ProgressState, out: &mut dyn std::fmt::Write| {
                    let _ = out.write_str(&unit.status(state.pos(), state.len(), state.per_sec()));
                },
            );
        let bar = ProgressBar::with_draw_target(total, indicatif::ProgressDrawTarget::hidden())
            .with_style(style)
            .with_prefix(Printable(label).to_string());
        Self {
            bar: BARS.add(bar),
            unit,
            last_plain_line: Mutex::new(Instant::now()),
        }
    }

    /// Starts from `done`, which does not count towards the rate: for resumed work.
    pub(crate) fn resumed_at(self, done: u64) -> Self {
        self.bar.set_position(done);
        self.bar.reset_eta();
        self
    }

    pub(crate) fn advance(&self, count: u64) {
        self.bar.inc(count);
        self.print_plain_line_if_due();
    }

    /// For work whose plan changes on the way.
    pub(crate) fn set_total(&self, total: u64) {
        if self.bar.length() != Some(total) {
            self.bar.set_length(total);
        }
    }

    pub(crate) fn set_position(&self, done: u64) {
        self.bar.set_position(done);
        self.print_plain_line_if_due();
    }

    /// Sets a few words to show, such as the current loss. They come before the counts, which alone
    /// can fill a terminal's line.
    pub(crate) fn set_message(&self, message: &str) {
        self.bar.set_message(format!("{}, ", Printable(message)));
    }

    fn print_plain_line_if_due(&self) {
        let bar = &self.bar;
        if !bar.is_hidden() {
            return;
        }
        let mut last = self
            .last_plain_line
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if last.elapsed() >= PLAIN_LINE_INTERVAL {
            *last = Instant::now();
            let status = self
                .unit
                .status(bar.position(), bar.length(), bar.per_sec());
            note!("{}: {}{status}", bar.prefix(), bar.message());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
        BARS.remove(&self.bar);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_status_gives_what_is_known() {
        let games = Unit::Items("games");
        assert_eq!(
            games.status(1200, Some(4800), 300.0),
            "1,200 of 4,800 games (25%), 300 games/s, 12 seconds left"
        );
        assert_eq!(
            games.status(0, Some(8), 0.0),
            "0 of 8 games (0%), 0.00 games/s"
        );
        assert_eq!(
            Unit::Bytes.status(3 << 20, None, 2048.0),
            "3.00 MiB, 2.00 KiB/s"
        );
    }
}
