//! The flags that name a shogi net.

use std::path::PathBuf;

use anyhow::Context;
use nnue_core::shogi::{Network, Weights};
use nnue_train::checkpoint;

use crate::flags::BackendArgs;

#[derive(clap::Args)]
pub(super) struct NetArgs {
    /// The weights: a .safetensors file or a PyTorch state dictionary
    #[arg(long, value_name = "FILE", help_heading = "Net")]
    net: PathBuf,

    #[command(flatten)]
    backend: BackendArgs,
}

impl NetArgs {
    pub(super) fn open(&self) -> anyhow::Result<Network<'static>> {
        let tensors = checkpoint::read_tensors(&self.net)?;
        // A wrapper or an enclosing checkpoint puts something like `module.` before every name.
        let prefix = tensors
            .keys()
            .filter_map(|name| name.strip_suffix("l1_1.weight"))
            .min_by_key(|prefix| prefix.len());
        let find = |name: &str| {
            let tensor = tensors.get(&format!("{}{name}", prefix.unwrap_or_default()))?;
            Some((tensor.shape(), tensor.values()))
        };
        let file = || self.net.display().to_string();
        let weights = Weights::new(find).with_context(file)?;
        let network = Network::new(&weights).with_context(file)?;
        Ok(network.with_backend(self.backend.backend())?)
    }
}
