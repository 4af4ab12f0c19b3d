//! nnue-pytorch's flags for choosing a GPU, accepted so that existing scripts keep working.

use crate::output::note;

#[derive(clap::Args)]
#[command(next_help_heading = "Accepted for nnue-pytorch's sake, and ignored")]
pub(crate) struct HardwareArgs {
    /// Does nothing
    #[arg(long, global = true, allow_negative_numbers = true)]
    device: Option<String>,

    /// Does nothing
    #[arg(long, global = true)]
    no_cupy: bool,

    /// Does nothing
    #[arg(long, global = true)]
    use_cupy: bool,
}

impl HardwareArgs {
    pub(crate) fn notice(&self) {
        let flags = [
            ("--device", self.device.is_some()),
            ("--no-cupy", self.no_cupy),
            ("--use-cupy", self.use_cupy),
        ];
        for (flag, _) in flags.into_iter().filter(|&(_, is_given)| is_given) {
            note!("note: {flag} does nothing here; everything runs on the CPU");
        }
    }
}
