//! The flags that say what to train on. They do not change what a run learns.

use std::path::Path;

use anyhow::Context;
use nnue_train::train::{Cluster, Compute, Resources};

use super::values;
use crate::flags::{ThreadArgs, count_in};
use crate::output::note;

#[derive(clap::Args)]
#[command(next_help_heading = "Machine")]
pub(super) struct MachineFlags {
    #[command(flatten)]
    threads: ThreadArgs,

    /// The threads that decode data [default: as many as --threads]
    #[arg(long, value_name = "N", value_parser = count_in::<u16>(1..=1024))]
    num_workers: Option<u16>,

    /// cpu is the fast path; candle, cuda and metal (or cuda:N, metal:N) train with the candle crate
    #[arg(long, value_name = "NAME", default_value = "cpu", value_parser = values::device)]
    pub(super) device: Compute,

    /// Instead of training, compare a few steps on --device with the CPU's. It needs no data
    #[arg(long, conflicts_with_all = ["data", "resume_from_checkpoint", "budget"])]
    pub(super) self_test: bool,

    #[arg(long, hide = true)]
    gpus: Option<String>,

    #[arg(long, hide = true)]
    compile_backend: Option<String>,

    #[arg(long, hide = true)]
    param_index: Option<String>,

    #[arg(long, hide = true)]
    progress_bar_refresh_rate: Option<String>,
}

impl MachineFlags {
    /// To be called before anything else starts a thread.
    pub(super) fn start_threads(&self) -> anyhow::Result<()> {
        if self.device == Compute::Candle || self.self_test {
            keep_candle_on_the_calling_thread();
        }
        let threads = self.threads.count();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .use_current_thread();
        pool.build_global()
            .with_context(|| format!("cannot start {threads} threads"))
    }

    pub(super) fn resources(&self, folder: &Path, cluster: Cluster) -> Resources {
        let threads = self.threads.count();
        Resources::new(folder)
            .with_compute(self.device)
            .with_cluster(cluster)
            .with_loader_threads(self.num_workers.map_or(threads, usize::from))
    }

    /// Says which of nnue-pytorch's flags were given in vain.
    pub(super) fn notice(&self) {
        let flags = [
            (
                &self.gpus,
                "--gpus does nothing here; --device chooses the hardware, and mpirun starts several processes",
            ),
            (
                &self.progress_bar_refresh_rate,
                "--progress-bar-refresh-rate does nothing here",
            ),
            (&self.compile_backend, "--compile-backend does nothing here"),
            (
                &self.param_index,
                "--param-index does nothing, here as in nnue-pytorch",
            ),
        ];
        flags
            .into_iter()
            .filter(|(value, _)| value.is_some())
            .for_each(|(_, text)| note!("note: {text}"));
    }
}

/// The parts of a batch already fill `--threads`. Left alone, candle would start threads of its own,
/// and read /proc/cpuinfo for every matrix product. Only the environment can tell it not to.
#[allow(unsafe_code, reason = "candle has no other setting")]
fn keep_candle_on_the_calling_thread() {
    // SAFETY: the command's only other thread so far waits for a signal, and reads no variable.
    unsafe { std::env::set_var("RAYON_NUM_THREADS", "1") };
}

/// Joins the other processes, if a launcher has started any.
pub(super) fn cluster() -> anyhow::Result<Cluster> {
    let ranks = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok());
    #[cfg(feature = "mpi")]
    if ranks.is_some() || std::env::var_os("PMIX_RANK").is_some() {
        return Ok(Cluster::mpi()?);
    }
    anyhow::ensure!(
        ranks.is_none_or(|ranks| ranks == "1"),
        "this program was built without `--features mpi`, so its ranks would each train alone, in one folder"
    );
    Ok(Cluster::alone())
}
