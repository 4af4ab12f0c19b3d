//! What there is to know before a run is planned: how much data it has, and how fast it would go.

use std::time::{Duration, Instant};

use super::{Error, Resources, Settings, Trainer, feed};
use crate::data;
use crate::model::FloatNet;

/// Enough to mix the games of a batch, on which its speed depends, and quick to fill.
const TRIAL_BUFFER: usize = 1 << 16;

impl Resources {
    /// About how many positions a run would get from one pass over its data. The estimate comes
    /// from the first few megabytes.
    ///
    /// # Errors
    /// If those cannot be read.
    pub fn positions_in_a_pass(&self, settings: &Settings) -> Result<u64, Error> {
        let kept = data::entries_kept(&settings.data, settings.skipping, &self.read_options)?;
        Ok((kept * (1.0 - feed::held_out(settings).unwrap_or(0.0))) as u64)
    }

    /// Trains `net` for about `time`, and returns the positions a second. Nothing is kept. Every
    /// rank has to call it, and gets the same answer.
    ///
    /// # Errors
    /// As [`Run::start`](super::Run::start).
    pub fn measure_speed(
        &self,
        net: FloatNet,
        settings: &Settings,
        time: Duration,
    ) -> Result<f64, Error> {
        let settings = Settings {
            shuffle_buffer: settings.shuffle_buffer.min(TRIAL_BUFFER),
            ..settings.clone()
        };
        let mut loader = feed::trial(&settings, self)?;
        let mut trainer = Trainer::new(net, settings, self.compute)?;
        let mut step = || -> Result<u64, Error> {
            let batch = loader.next().ok_or(Error::EmptyBatch)??;
            trainer.step_with(batch.entries(), &self.cluster)?;
            Ok(trainer.clock.positions)
        };
        self.cluster.uncounted(|| {
            // The first step waits for data, and for its memory.
            let (before, started) = (step()?, Instant::now());
            loop {
                let positions = step()? - before;
                let seconds = self.cluster.mean(started.elapsed().as_secs_f64());
                if seconds > time.as_secs_f64() {
                    return Ok(positions as f64 / seconds);
                }
            }
        })
    }
}
