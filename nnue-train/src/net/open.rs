//! Where a net's bytes come from, and which reader they need.

use std::borrow::Cow;
use std::fmt;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use nnue_core::format::Foreign;
use nnue_core::{BUILTIN_NET, LoadError, Loader, Network};

use super::any::{AnyNet, Weights};
use super::error::{Cause, Error};
use super::shape::Shape;
use super::unpack;
use crate::checkpoint;
use crate::text::path_name;
use crate::unpack::Stream;

/// Enough of a file to tell a checkpoint.
const START_BYTES: u64 = 1 << 12;
/// How much is read before asking whether this is a net at all. bullet's mark is at the end.
const PROBE_BYTES: u64 = 1 << 24;
/// No supported net is larger.
const MAX_NET_BYTES: u64 = 1 << 31;
/// A checkpoint cannot be read front to back, so one from a pipe is held in memory.
const MAX_PIPE_BYTES: u64 = 1 << 32;

/// Where a net is. It displays as messages should call it.
///
/// A net that is compressed with Zstandard is unpacked as it is read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// A file or a named pipe.
    File(PathBuf),
    /// The process's standard input.
    StandardInput,
    /// nnue-core's [`BUILTIN_NET`].
    BuiltIn,
}

impl Source {
    /// Its path, if it has one.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            _ => None,
        }
    }

    /// Whether it is a file that has to be unpacked, and so cannot be used in place.
    pub fn is_compressed(&self) -> bool {
        self.path()
            .is_some_and(|path| path.is_file() && unpack::is_packed(path))
    }

    /// Reads a `.nnue`, a bullet file, or a `.safetensors`, `.ckpt` or `.pt` checkpoint, told
    /// apart by their content. A bullet file needs [`Shape::bullet`].
    ///
    /// # Errors
    /// If it is unreadable, damaged or none of these, or fails [`Shape::check`]. Integers are
    /// limited to 2 GiB, and a checkpoint from a pipe to 4 GiB.
    pub fn open(&self, shape: &Shape) -> Result<AnyNet, Error> {
        let (mut input, mut bytes) = (self.input()?, Vec::new());
        self.extend(&mut bytes, &mut input, START_BYTES)?;
        let weights = if self.is_checkpoint(&bytes) {
            let options = checkpoint::Options::default()
                .features(shape.features.clone())
                .without_state();
            let checkpoint = if let Some(path) = self.plain_file() {
                options.open(path)
            } else {
                // What only has a checkpoint's name is refused without waiting for its end.
                if Foreign::recognize(&bytes).is_some_and(|kind| kind != Foreign::Text)
                    && self.extend(&mut bytes, &mut input, MAX_PIPE_BYTES + 1)?
                {
                    return Err(self.error(Cause::LargePipe));
                }
                options.read(Cursor::new(bytes), &self.to_string())
            };
            Weights::Float(checkpoint.map_err(Error::of_checkpoint)?)
        } else {
            let loader = shape.loader();
            let tensors = loader.tensors(&self.read_on(bytes, input, &loader)?);
            Weights::Integer(tensors.map_err(|cause| self.error(cause))?)
        };
        AnyNet::new(self.to_string(), weights, shape).map_err(|error| error.in_file(self))
    }

    /// Loads a `.nnue` or bullet file for evaluation, in less time and memory than through
    /// [`open`](Self::open).
    ///
    /// # Errors
    /// As [`Loader::open`].
    pub fn load(&self, loader: &Loader) -> Result<Network<'static>, Error> {
        let Some(path) = self.plain_file() else {
            let network = loader.load(&self.read(loader)?);
            return network.map_err(|cause| self.error(cause));
        };
        loader.open(path).map_err(|error| {
            if let Some(&cause) = error.load_error() {
                return self.error(cause);
            }
            let cause = error.io_error();
            let cause = cause.map(|cause| io::Error::new(cause.kind(), cause.to_string()));
            self.error(cause.unwrap_or_else(|| io::Error::other(error)))
        })
    }

    /// The bytes of a `.nnue` or bullet file.
    ///
    /// # Errors
    /// If they are unreadable or more than 2 GiB, or `loader` takes them for no net at all.
    pub fn read(&self, loader: &Loader) -> Result<Cow<'static, [u8]>, Error> {
        match self {
            Self::BuiltIn => Ok(BUILTIN_NET.into()),
            _ => Ok(self.read_on(Vec::new(), self.input()?, loader)?.into()),
        }
    }

    /// The bytes, unpacked if need be.
    fn input(&self) -> Result<Stream<'static>, Error> {
        let stored: Stream<'static> = match self {
            Self::File(path) if path.is_dir() => {
                return Err(self.error(LoadError::Foreign(Foreign::Folder)));
            }
            Self::File(path) => Box::new(File::open(path).map_err(|cause| self.error(cause))?),
            Self::StandardInput => Box::new(io::stdin()),
            Self::BuiltIn => Box::new(BUILTIN_NET),
        };
        unpack::unpacked(stored).map_err(|cause| self.error(cause))
    }

    /// Its path, if that leads to the very bytes of the net, which can be read in any order.
    fn plain_file(&self) -> Option<&Path> {
        self.path()
            .filter(|path| path.is_file() && !self.is_compressed())
    }

    /// Reads until `bytes` has `len` of them, and says whether it has.
    fn extend(&self, bytes: &mut Vec<u8>, input: impl Read, len: u64) -> Result<bool, Error> {
        let read = input.take(len - bytes.len() as u64).read_to_end(bytes);
        read.map_err(|cause| self.error(cause))?;
        Ok(bytes.len() as u64 == len)
    }

    /// Reads the rest, unless the start already shows that it is not a net.
    fn read_on(
        &self,
        mut bytes: Vec<u8>,
        mut input: impl Read,
        loader: &Loader,
    ) -> Result<Vec<u8>, Error> {
        for len in [PROBE_BYTES, MAX_NET_BYTES + 1] {
            let has_more = self.extend(&mut bytes, &mut input, len)?;
            if let Err(cause @ (LoadError::Foreign(_) | LoadError::UnknownVersion { .. })) =
                loader.inspect(&bytes)
            {
                return Err(self.error(cause));
            }
            if !has_more {
                return Ok(bytes);
            }
        }
        Err(self.error(Cause::LargeFile))
    }

    /// By its content; failing that, by its extension, so that the right reader explains what is wrong.
    fn is_checkpoint(&self, start: &[u8]) -> bool {
        let extension = self.path().and_then(Path::extension).unwrap_or_default();
        match Loader::new().inspect(start) {
            Err(LoadError::Foreign(Foreign::PyTorch | Foreign::Safetensors)) => true,
            Err(LoadError::Foreign(_) | LoadError::UnknownVersion { .. }) => {
                ["ckpt", "pt", "pth", "safetensors"]
                    .iter()
                    .any(|known| extension.eq_ignore_ascii_case(known))
            }
            _ => false,
        }
    }

    fn error(&self, cause: impl Into<Cause>) -> Error {
        match cause.into() {
            // The file is not at fault.
            cause @ Cause::Load(LoadError::BackendUnavailable(_)) => Error::new(cause),
            cause => Error::new(cause).in_file(self),
        }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => f.write_str(&path_name(path)),
            Self::StandardInput => f.write_str("standard input"),
            Self::BuiltIn => f.write_str("the built-in net"),
        }
    }
}
