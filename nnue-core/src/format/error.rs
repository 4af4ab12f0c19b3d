use core::fmt;

use super::{Fits, Foreign, Header, described};
use crate::{ArchitectureError, Backend, Generation, Layer, MemoryError};

/// A part of a net's file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// The version, the hashes and the description's length.
    Header,
    /// The free text after the header.
    Description,
    /// The first layer's biases.
    Biases,
    /// The first layer's weights for the block of this name.
    Weights(&'static str),
    /// PSQT values.
    Psqt,
    /// The layer stack of this bucket.
    Stack(usize),
    /// A dense layer of a bullet net.
    Layer(Layer),
    /// The shape that a self-describing file states.
    Settings,
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Header => f.write_str("the header"),
            Self::Description => f.write_str("the description"),
            Self::Biases => f.write_str("the transformer's biases"),
            Self::Weights(block) => write!(f, "the transformer's {block} weights"),
            Self::Psqt => f.write_str("the PSQT values"),
            Self::Stack(bucket) => write!(f, "layer stack {bucket}"),
            Self::Layer(layer) => write!(f, "the dense layer fc{}", *layer as usize),
            Self::Settings => f.write_str("the settings"),
        }
    }
}

/// Why a net could not be loaded. Offsets count bytes from the start of the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LoadError {
    /// The bytes are something other than a net.
    Foreign(Foreign),
    /// The file does not begin with a known version word.
    #[non_exhaustive]
    UnknownVersion {
        /// Its first word.
        version: u32,
        /// Its second word, if it has one.
        hash: Option<u32>,
    },
    /// The version is known, but the hashes fit no supported shape.
    UnknownArchitecture(Header),
    /// The hashes do not fit the generation that the caller asked for.
    WrongGeneration(Generation),
    /// The shape that the file or the caller describes cannot be built.
    Architecture(ArchitectureError),
    /// A description of this length is beyond the limit.
    DescriptionTooLong(usize),
    /// The file ends too early.
    #[non_exhaustive]
    Truncated {
        /// Where it ends.
        offset: usize,
        /// What was being read.
        part: Part,
        /// Where that would have ended.
        needed: u64,
    },
    /// The net ends before the file does.
    #[non_exhaustive]
    TrailingData {
        /// Where the net ends.
        offset: usize,
        /// How many bytes follow.
        len: usize,
    },
    /// A part does not hold what the header promises.
    #[non_exhaustive]
    Corrupt {
        /// Where the fault was noticed.
        offset: usize,
        /// What was being read.
        part: Part,
        /// What is wrong, in words.
        cause: &'static str,
    },
    /// A development net with the header of Stockfish 18's, but with this many threat rows.
    UnsupportedThreats(usize),
    /// A bullet file's length does not fit its description.
    #[non_exhaustive]
    BulletSize {
        /// The length that the description gives, if it has a width.
        expected: Option<usize>,
        /// The file's length.
        actual: usize,
        /// The shapes that it could have instead.
        fits: Fits,
    },
    /// This CPU lacks the back end that was asked for.
    BackendUnavailable(Backend),
    /// The net cannot be used in place, for this reason.
    NotInPlace(&'static str),
    /// There is no room for the net.
    Memory(MemoryError),
    /// The label in the description names a generation or a design that is not known.
    UnknownGeneration,
    /// The net's [head](crate::architecture::Head) is valid, but the evaluator has no code for it.
    NoKernel,
    /// A self-describing file has this version of the format, which is later than any known here.
    LaterVersion(u32),
    /// The caller's description is not that of the net.
    OtherNet,
    /// A Stockfish net with this feature word, which is newer than any generation known here.
    NewerStockfish(u32),
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Foreign(foreign) => foreign.fmt(f),
            Self::UnknownVersion { version, hash } => {
                write!(f, "unknown version {version:08X} at offset 0")?;
                hash.map_or(Ok(()), |hash| write!(f, " (file hash {hash:08X})"))?;
                f.write_str(": not a known Stockfish net; a bullet net has no header and needs a description of its shape")
            }
            Self::UnknownArchitecture(header) => write!(f, "unknown architecture: {header}"),
            Self::WrongGeneration(generation) => {
                write!(f, "the header's hashes do not fit generation {generation}")
            }
            Self::Architecture(error) => error.fmt(f),
            Self::DescriptionTooLong(len) => {
                write!(
                    f,
                    "a description of {len} bytes (its length is at offset 8) is too long; the limit is 1 MiB, less 1 KiB for a new one"
                )
            }
            Self::Truncated {
                offset,
                part,
                needed,
            } => {
                write!(
                    f,
                    "truncated at offset {offset}, while reading {part} (up to offset {needed})"
                )
            }
            Self::TrailingData { offset, len } => {
                write!(
                    f,
                    "trailing data: {len} bytes at offset {offset}, after the last layer stack"
                )
            }
            Self::Corrupt {
                offset,
                part,
                cause,
            } => write!(f, "corrupt at offset {offset}, in {part}: {cause}"),
            Self::UnsupportedThreats(rows) => {
                write!(
                    f,
                    "unsupported: a development net with Stockfish 18's header but {rows} threat rows"
                )
            }
            Self::BulletSize { expected, actual, fits } => {
                match expected {
                    Some(expected) => write!(
                        f,
                        "that bullet shape takes {expected} bytes, but the file has {actual}"
                    )?,
                    None => write!(
                        f,
                        "no usual width gives that bullet shape the file's {actual} bytes"
                    )?,
                }
                write!(f, "; {fits}")
            }
            Self::BackendUnavailable(backend) => {
                write!(f, "this CPU cannot run the {backend} back end; it can run")?;
                Backend::available().try_for_each(|backend| write!(f, " {backend}"))
            }
            Self::NotInPlace(reason) => write!(f, "the net cannot be used in place: {reason}"),
            Self::Memory(error) => error.fmt(f),
            Self::UnknownGeneration => f.write_str(
                "the label in its description names an unknown generation; \
                 a newer version or another program may have written it",
            ),
            Self::NoKernel => f.write_str(
                "the evaluator has no kernel for this combination of layers, activations, scales and number types",
            ),
            Self::LaterVersion(version) => write!(
                f,
                "a self-describing net of format version {version}, but this release reads only version {}; a later release wrote it, so update",
                described::VERSION
            ),
            Self::OtherNet => f.write_str(
                "the net has a description of its own, which differs from the one given; leave that out",
            ),
            Self::NewerStockfish(word) => write!(
                f,
                "this is a newer Stockfish net than this release knows (feature word {word:08X}); use a net of Stockfish 19 or earlier, or look for an update"
            ),
        }
    }
}

impl core::error::Error for LoadError {}

impl From<ArchitectureError> for LoadError {
    fn from(error: ArchitectureError) -> Self {
        Self::Architecture(error)
    }
}

impl From<MemoryError> for LoadError {
    fn from(error: MemoryError) -> Self {
        Self::Memory(error)
    }
}
