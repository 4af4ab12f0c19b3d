//! A net that keeps its file mapped for just as long as it is in use.

use std::fs::File;
use std::ops::Deref;
use std::sync::Arc;

use anyhow::{Context, bail};
use memmap2::Mmap;
use nnue_core::format::Foreign;
use nnue_core::{LoadError, Loader, Network};
use nnue_train::net::Source;

/// A net that threads can share. Drop it after every clone of its `Arc`, or its file stays mapped.
pub(crate) struct Loaded {
    network: Arc<Network<'static>>,
    /// What `network` borrows from, so it must be dropped second.
    mapping: Option<Mmap>,
}

impl Loaded {
    /// Maps the file, and uses its weights where they lie.
    #[allow(unsafe_code, reason = "there is no safe way to map a file")]
    pub(crate) fn in_place(source: &Source, loader: &Loader) -> anyhow::Result<Self> {
        let Some(path) = source.path() else {
            bail!("{source}: only a file can be used in place");
        };
        let name = || source.to_string();
        if path.is_dir() {
            return Err(LoadError::Foreign(Foreign::Folder)).with_context(name);
        }
        if source.is_compressed() {
            return Err(LoadError::Foreign(Foreign::Zstd)).with_context(name);
        }
        let file = File::open(path).with_context(name)?;
        // SAFETY: the bytes must not change while mapped. Our own commands replace files by renaming,
        // which leaves the mapping alone; the manual tells users of `--in-place` not to modify the file.
        let mapping = unsafe { Mmap::map(&file) }
            .with_context(|| format!("{source}: cannot map the file"))?;
        // SAFETY: the bytes stay where they are when `mapping` moves. Only the network gets them, it
        // lends nothing beyond a borrow of itself, and `drop` unmaps them only if it goes too.
        let bytes = unsafe { std::slice::from_raw_parts(mapping.as_ptr(), mapping.len()) };
        Ok(Self {
            network: loader.in_place(bytes).with_context(name)?.into(),
            mapping: Some(mapping),
        })
    }
}

impl From<Network<'static>> for Loaded {
    fn from(network: Network<'static>) -> Self {
        Self {
            network: network.into(),
            mapping: None,
        }
    }
}

impl Deref for Loaded {
    type Target = Arc<Network<'static>>;

    fn deref(&self) -> &Self::Target {
        &self.network
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        if Arc::get_mut(&mut self.network).is_none() {
            std::mem::forget(self.mapping.take());
        }
    }
}
