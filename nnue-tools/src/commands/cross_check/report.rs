//! The statistics, as text or JSON.

use nnue_train::export::Summary;

use crate::output::outln;

#[derive(serde::Serialize)]
pub(super) struct Report {
    pub(super) positions: usize,
    /// `integer` or `engine`.
    pub(super) against: &'static str,
    pub(super) float: Summary,
    pub(super) quantized: Summary,
    pub(super) error: Summary,
    pub(super) mean_error: f64,
    pub(super) rms_error: f64,
    pub(super) max_error: f64,
    pub(super) relative_error: f64,
    pub(super) worst_position: String,
    /// On how many positions the engine prints the centipawns that nnue-core gives.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) engine_agrees: Option<usize>,
}

impl Report {
    pub(super) fn print(&self) -> anyhow::Result<()> {
        outln!(
            "{} positions, in internal units for the side to move\n",
            self.positions
        )?;
        outln!(
            "{:8}{:>12}{:>12}{:>12}{:>12}",
            "",
            "min",
            "max",
            "mean",
            "mean |x|"
        )?;
        for (name, summary) in [
            ("float", self.float),
            (self.against, self.quantized),
            ("error", self.error),
        ] {
            let Summary {
                min,
                max,
                mean,
                mean_abs,
                ..
            } = summary;
            outln!("{name:8}{min:12.2}{max:12.2}{mean:12.2}{mean_abs:12.2}")?;
        }
        outln!(
            "\nMean error     {:.2} ({:.2}% of the mean magnitude)",
            self.mean_error,
            100.0 * self.relative_error
        )?;
        outln!("RMS error      {:.2}", self.rms_error)?;
        outln!(
            "Largest error  {:.2}, for {}",
            self.max_error,
            self.worst_position
        )?;
        if let Some(agreements) = self.engine_agrees {
            outln!(
                "The engine prints the same centipawns as nnue-core on {agreements} of {}.",
                self.positions
            )?;
        }
        Ok(())
    }
}
