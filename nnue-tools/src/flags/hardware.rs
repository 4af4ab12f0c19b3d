//! The flags that say what to run on.

use std::num::NonZero;

use super::count::count_in;
use crate::output::note;

const MAX_THREADS: u64 = 4096;

#[derive(clap::Args)]
pub(crate) struct ThreadArgs {
    /// The threads that do the work [default: one for each core]
    #[arg(long, value_name = "N", value_parser = threads, allow_negative_numbers = true)]
    threads: Option<i32>,
}

/// 0 asks for the default, and so does -1, as in nnue-pytorch.
fn threads(text: &str) -> Result<i32, String> {
    match text {
        "-1" => Ok(-1),
        _ => count_in(0..=MAX_THREADS)(text),
    }
}

impl ThreadArgs {
    /// The number that was asked for, if any.
    pub(crate) fn given(&self) -> Option<NonZero<usize>> {
        NonZero::new(self.threads?.try_into().ok()?)
    }

    pub(crate) fn count(&self) -> usize {
        let cores = || std::thread::available_parallelism().ok();
        self.given().or_else(cores).map_or(1, NonZero::get)
    }
}

/// nnue-pytorch's flags for choosing a GPU, accepted so that existing scripts keep working.
#[derive(clap::Args)]
pub(crate) struct IgnoredGpuArgs {
    #[arg(long, hide = true, global = true, allow_negative_numbers = true)]
    device: Option<String>,

    #[arg(long, hide = true, global = true)]
    no_cupy: bool,

    #[arg(long, hide = true, global = true)]
    use_cupy: bool,
}

impl IgnoredGpuArgs {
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
