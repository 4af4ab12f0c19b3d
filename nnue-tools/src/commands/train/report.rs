//! What a person sees of a run.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use indicatif::{HumanCount, HumanDuration};
use nnue_train::data::Entry;
use nnue_train::export::{self, ErrorStats};
use nnue_train::model::{Blueprint, FloatNet};
use nnue_train::net::Shape;
use nnue_train::train::{Clock, Epoch, Event, Settings};

use super::budget::forecast::Forecast;
use super::metrics;
use crate::output::{Printable, note, outln, warning};
use crate::progress::{Progress, Unit};

/// The positions on which an export is compared with its float model.
const COMPARED_POSITIONS: usize = 4096;
/// The most outputs that the evaluator takes in a hidden layer of a Stockfish net.
const WIDEST_EVALUATED: usize = 32;
/// The share of the bar's loss that each step replaces.
const SMOOTHING: f64 = 0.05;

/// Shows progress, and keeps the metrics up to date.
pub(super) struct Reporter {
    folder: PathBuf,
    title: String,
    max_epochs: u32,
    progress: Progress,
    recent_loss: Option<f64>,
    /// When this process began to train, and how far the run had come.
    start: (Instant, Clock),
    /// The same for the current epoch.
    epoch_start: (Instant, Clock),
    last_step: Instant,
    forecast: Option<Forecast>,
}

impl Reporter {
    pub(super) fn new(
        folder: PathBuf,
        blueprint: &Blueprint,
        settings: &Settings,
        clock: Clock,
        forecast: Option<Forecast>,
    ) -> Self {
        let total = clock.at_end_of(settings).positions();
        let now = Instant::now();
        Self {
            folder,
            title: blueprint.to_string(),
            max_epochs: settings.max_epochs(),
            progress: Progress::new("training", Unit::Items("positions"), Some(total))
                .resumed_at(clock.positions()),
            recent_loss: None,
            start: (now, clock),
            epoch_start: (now, clock),
            last_step: now,
            forecast,
        }
    }

    pub(super) fn show(&mut self, event: Event<'_>) -> io::Result<()> {
        match event {
            Event::Step {
                clock, loss, end, ..
            } => {
                let loss = self
                    .recent_loss
                    .map_or(loss, |recent| recent + SMOOTHING * (loss - recent));
                (self.recent_loss, self.last_step) = (Some(loss), Instant::now());
                self.progress.set_message(&format!("loss {loss:.6}"));
                self.max_epochs = end.epochs();
                self.progress.set_total(end.positions());
                self.progress.set_position(clock.positions());
                if let Some(forecast) = &mut self.forecast
                    && let Some(text) = forecast.after_step(self.start.0.elapsed(), clock, end)
                {
                    warning!("{text}");
                }
            }
            Event::Start(history) | Event::Epoch(history) => {
                metrics::write(&self.folder, &self.title, history)?;
                if let Some(epoch) = history
                    .last()
                    .filter(|epoch| epoch.clock().steps() >= self.start.1.steps())
                {
                    self.show_epoch(epoch);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn show_epoch(&mut self, epoch: &Epoch) {
        let (began, before) =
            std::mem::replace(&mut self.epoch_start, (Instant::now(), epoch.clock()));
        let positions = epoch.clock().positions().saturating_sub(before.positions());
        let speed = positions as f64
            / self
                .last_step
                .saturating_duration_since(began)
                .as_secs_f64();
        let figures = [
            epoch.train_loss().map(|loss| format!("loss {loss:.6}")),
            epoch
                .validation_loss()
                .map(|loss| format!("validation {loss:.6}")),
            (positions > 0).then(|| {
                format!(
                    "lr {:.2e}, {} positions/s",
                    epoch.lr(),
                    HumanCount(speed as u64)
                )
            }),
        ];
        let figures: Vec<_> = figures.into_iter().flatten().collect();
        if !figures.is_empty() {
            note!(
                "epoch {}/{}: {}",
                epoch.clock().epochs(),
                self.max_epochs,
                figures.join(", ")
            );
        }
    }

    /// Sums up what this process has done, validation and checkpoints included.
    pub(super) fn finish(self, clock: Clock, bytes_exchanged: u64) {
        let (elapsed, before) = (self.start.0.elapsed(), self.start.1);
        let (steps, positions) = (
            clock.steps() - before.steps(),
            clock.positions() - before.positions(),
        );
        if steps == 0 {
            return;
        }
        let speed = HumanCount((positions as f64 / elapsed.as_secs_f64()) as u64);
        note!(
            "trained on {} positions in {}: {speed} positions/s",
            HumanCount(positions),
            HumanDuration(elapsed)
        );
        if bytes_exchanged > 0 {
            note!(
                "each rank contributed {} bytes a step to the exchange",
                HumanCount(bytes_exchanged / steps)
            );
        }
    }
}

/// Prints where the net is, and how far its integer scores are from the float model's.
pub(super) fn show_export(net: &FloatNet, path: &Path, entries: &[Entry]) -> anyhow::Result<()> {
    let architecture = net.blueprint().architecture();
    outln!("net: {}", Printable(&path.display().to_string()))?;
    outln!("architecture: {architecture}")?;

    let widths = architecture.own_hidden_widths().into_iter().flatten();
    if widths.max() > Some(WIDEST_EVALUATED) {
        warning!("nnue-core cannot evaluate this net: --l2 or --l3 is above {WIDEST_EVALUATED}");
        return Ok(());
    }
    let boards: Vec<_> = entries
        .iter()
        .take(COMPARED_POSITIONS)
        .map(Entry::board)
        .collect();
    let network = Shape::from(architecture).loader().open(path)?;
    let integers: Vec<_> = boards
        .iter()
        .map(|board| export::score(&network, board))
        .collect();
    drop(network);
    let floats: Vec<_> = net
        .evaluate(&boards)?
        .iter()
        .map(|output| output * net.blueprint().score_scale())
        .collect();
    let stats = ErrorStats::new(&floats, &integers);
    outln!(
        "distance from the float model: mean {:.1}, largest {:.1}, on {} positions with a mean score of ±{:.0}",
        stats.error.mean_abs,
        stats.max_error,
        boards.len(),
        stats.reference.mean_abs,
    )?;
    Ok(())
}
