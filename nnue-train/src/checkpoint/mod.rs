//! Float nets in files: our own `.safetensors`, and PyTorch's `.pt` and `.ckpt`.
//!
//! A file is recognised by its content. PyTorch's are read without Python, and nothing that they
//! name is run.
//!
//! ```
//! use nnue_core::Generation;
//! use nnue_train::checkpoint::{self, Checkpoint};
//! use nnue_train::model::{Blueprint, FloatNet};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("last.safetensors");
//! let net = FloatNet::initial(Blueprint::stockfish(Generation::A, "HalfKP^".parse()?, 16)?, 1);
//! checkpoint::save(&path, &net, &[], &[("epoch".into(), "3".into())].into())?;
//!
//! let checkpoint = Checkpoint::open(&path)?;
//! assert_eq!(checkpoint.net(), &net);
//! assert_eq!(checkpoint.notes()["epoch"], "3");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod contents;
mod error;
mod floats;
mod header;
mod nnue_pytorch;
mod safetensors;
mod torch;
mod write;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use nnue_core::FtScale;
use nnue_core::architecture::Design;
use nnue_core::format::Foreign;

use crate::features::Features;
use crate::model::{self, FloatNet, FloatTensor};
pub use contents::NamedTensor;
use contents::{Contents, STATE_PREFIX};
use error::Cause;
pub use error::Error;
pub(crate) use nnue_pytorch::{append_block, parameters_in_nnue_pytorch};
pub use write::{save, write_pt, write_safetensors};

/// What a checkpoint holds.
#[derive(Debug)]
pub struct Checkpoint {
    pub(crate) net: FloatNet,
    pub(crate) state: BTreeMap<String, FloatTensor>,
    pub(crate) notes: BTreeMap<String, String>,
    unused: Vec<String>,
}

impl Checkpoint {
    /// Reads a checkpoint with the default [`Options`].
    ///
    /// # Errors
    /// As [`Options::open`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Options::default().open(path)
    }

    /// The net. One from nnue-pytorch has the transformer scale that its generation's release needs.
    pub fn net(&self) -> &FloatNet {
        &self.net
    }

    /// The net, without a copy.
    pub fn into_net(self) -> FloatNet {
        self.net
    }

    /// The further tensors given to [`save`], such as an optimizer's moments. A `.ckpt`'s are
    /// named `lightning.<parameter number>.<name>`.
    pub fn state(&self) -> &BTreeMap<String, FloatTensor> {
        &self.state
    }

    /// The notes given to [`save`]. A `.ckpt` gives `lightning.global_step`, and the numbers of its
    /// schedule and optimizer, such as `lightning.last_epoch`, `lightning.gamma` and `lightning.base_lr`.
    pub fn notes(&self) -> &BTreeMap<String, String> {
        &self.notes
    }

    /// The names of floating-point tensors that have no place in the net.
    pub fn unused(&self) -> &[String] {
        &self.unused
    }

    /// The same checkpoint, with its net to be exported at another transformer scale.
    ///
    /// # Errors
    /// As [`FloatNet::with_export_scale`].
    pub fn with_export_scale(self, scale: FtScale) -> Result<Self, model::Error> {
        Ok(Self {
            net: self.net.with_export_scale(scale)?,
            ..self
        })
    }
}

/// How to read a checkpoint.
#[derive(Clone, Debug, Default)]
pub struct Options {
    features: Option<Features>,
    design: Option<&'static Design>,
    without_state: bool,
}

impl Options {
    /// Names the feature set, for a file that cannot: a `.ckpt` of several blocks, or any
    /// checkpoint with a block of your own. Otherwise it is a check, as in [`FloatNet::with_features`].
    #[must_use]
    pub fn features(self, features: Option<Features>) -> Self {
        Self { features, ..self }
    }

    /// Makes a design of your own known. It is used if the checkpoint names it.
    #[must_use]
    pub fn design(self, design: &'static Design) -> Self {
        Self {
            design: Some(design),
            ..self
        }
    }

    /// Leaves [`Checkpoint::state`] unread. It is often several times the size of the net.
    #[must_use]
    pub fn without_state(self) -> Self {
        Self {
            without_state: true,
            ..self
        }
    }

    /// Reads a file.
    ///
    /// # Errors
    /// If it is unreadable or damaged, holds no net of a known shape, or holds other features.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Checkpoint, Error> {
        let (input, name) = open_file(path.as_ref())?;
        self.read(input, &name)
    }

    /// Reads the whole of anything that can seek. Errors call it `name`.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn read(&self, input: impl Read + Seek, name: &str) -> Result<Checkpoint, Error> {
        Contents::read(input, |tensor| {
            !(self.without_state && tensor.starts_with(STATE_PREFIX))
        })
        .and_then(|contents| contents.into_checkpoint(self))
        .map_err(|cause| Error::new(name, cause))
    }
}

/// Every floating-point tensor of a safetensors or PyTorch file, whatever model it holds.
///
/// # Errors
/// If the file is unreadable or damaged.
pub fn read_tensors(path: impl AsRef<Path>) -> Result<BTreeMap<String, FloatTensor>, Error> {
    let (input, name) = open_file(path.as_ref())?;
    let contents = Contents::read(input, |_| true).map_err(|cause| Error::new(&name, cause))?;
    Ok(contents.tensors)
}

fn open_file(path: &Path) -> Result<(BufReader<File>, String), Error> {
    let name = path.display().to_string();
    match File::open(path) {
        _ if path.is_dir() => Err(Error::new(&name, Cause::Folder)),
        Ok(file) => Ok((BufReader::new(file), name)),
        Err(error) => Err(Error::new(&name, error)),
    }
}

impl Contents {
    fn read(mut input: impl Read + Seek, wanted: impl Fn(&str) -> bool) -> Result<Self, Cause> {
        let length = input.seek(SeekFrom::End(0))?;
        let mut start = Vec::new();
        input.rewind()?;
        input
            .by_ref()
            .take(Foreign::PREFIX as u64)
            .read_to_end(&mut start)?;
        input.rewind()?;
        match Foreign::recognize(&start) {
            Some(Foreign::Safetensors) => safetensors::read(input, length, wanted),
            Some(Foreign::PyTorch | Foreign::Zip) if start.starts_with(b"PK") => {
                torch::read(input, length, wanted)
            }
            Some(Foreign::PyTorch) => Err(Cause::Legacy),
            Some(other) => Err(Cause::Foreign(other)),
            None => Err(Cause::Unknown),
        }
    }

    fn into_checkpoint(mut self, options: &Options) -> Result<Checkpoint, Cause> {
        let features = options.features.as_ref();
        let mut net = if self.header.is_ours() {
            let blueprint = self
                .header
                .blueprint(features.map(Features::set), options.design)?;
            let take = |&param| Some((param, self.tensors.remove(blueprint.name(param))?));
            let tensors = blueprint.params().iter().filter_map(take).collect();
            FloatNet::from_tensors(blueprint, tensors)?
        } else {
            let named = self.feature_name.and_then(|name| name.parse().ok());
            nnue_pytorch::take_net(
                &mut self.tensors,
                &named.iter().chain(features).collect::<Vec<_>>(),
            )?
        };
        if let Some(features) = features {
            net = net.with_features(features)?;
        }
        let (mut state, mut unused) = (BTreeMap::new(), Vec::new());
        for (name, tensor) in self.tensors {
            match name.strip_prefix(STATE_PREFIX) {
                Some(name) => _ = state.insert(name.to_owned(), tensor),
                None => unused.push(name),
            }
        }
        Ok(Checkpoint {
            net,
            state,
            notes: self.header.into_notes(),
            unused,
        })
    }
}
