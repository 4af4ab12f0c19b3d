//! Why a checkpoint cannot be read.

use std::io;

use nnue_core::format::Foreign;

use crate::model;
use crate::text::{escape, quote};

/// A checkpoint that cannot be read. The message names the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", escape(.file))]
pub struct Error {
    file: String,
    cause: Box<Cause>,
}

impl Error {
    pub(super) fn new(file: &str, cause: impl Into<Cause>) -> Self {
        Self {
            file: file.into(),
            cause: Box::new(cause.into()),
        }
    }

    /// Whether naming the feature set would let the file be read.
    pub(crate) fn needs_features(&self) -> bool {
        matches!(*self.cause, Cause::UnknownRows(_))
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("{}", .0.to_string().replacen("not a net", "not a checkpoint", 1))]
    Foreign(Foreign),
    #[error("this is a folder, not a checkpoint; name the file inside it")]
    Folder,
    #[error("this is neither a safetensors file nor a PyTorch checkpoint")]
    Unknown,

    #[error(
        "this is in the format of PyTorch before 1.6; load it with a newer PyTorch and save it again"
    )]
    Legacy,
    #[error(
        "the ZIP archive is truncated or damaged: its {0} bytes do not end with a usable directory ({1})"
    )]
    Zip(u64, zip::result::ZipError),
    #[error("this is a ZIP archive without PyTorch's data.pkl, not a checkpoint; unpack it first")]
    OtherArchive,
    #[error("archive member {}: {}", quote(.0), .1)]
    Member(String, String),
    #[error("it was saved on a big-endian machine, which is not supported")]
    BigEndian,
    #[error("{0}")]
    Pickle(String),
    #[error("the storage of tensor {0:?}: {1}")]
    Storage(String, String),

    #[error("the header claims {claimed} bytes; the limit is {limit}")]
    HugeHeader { claimed: u64, limit: u64 },
    #[error("the safetensors header is malformed: {}", escape(&.0.to_string()))]
    Json(serde_json::Error),
    #[error("truncated at offset {0}, within {1}")]
    Truncated(u64, String),
    #[error("trailing data at offset {0}, after the last tensor")]
    Trailing(u64),

    #[error("it has format version {}, and this program reads version {known}; update it", quote(.found))]
    Version { found: String, known: u32 },
    #[error("its metadata lacks {0}")]
    MissingField(&'static str),
    #[error("its metadata has {key} = {}: {cause}", quote(.value))]
    Field {
        key: &'static str,
        value: String,
        cause: String,
    },

    #[error("it holds no floating-point tensors; any function that it names was not run")]
    NoTensors,
    #[error(
        "it is not a net from nnue-pytorch: there is no tensor {missing}, only others such as {example:?}"
    )]
    NotANet {
        missing: &'static str,
        example: String,
    },
    #[error("its feature transformer has {0} rows, as no single block has; name its feature set")]
    UnknownRows(usize),
    #[error("its feature transformer has {rows} rows, but {wanted} has {}", .wanted.rows())]
    OtherRows {
        rows: usize,
        wanted: Box<crate::features::Features>,
    },
    #[error("its feature blocks, of shapes {0:?}, do not make a known feature set")]
    UnknownBlocks(Vec<Vec<usize>>),
    #[error("its weights, of shapes {0:?}, fit no known generation")]
    UnknownLayers(Vec<Vec<usize>>),
    #[error(transparent)]
    Model(#[from] model::Error),
}
