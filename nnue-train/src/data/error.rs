//! What can go wrong with training data, and where.

use std::fmt;

use crate::text;

/// A failure to read or write training data. The message names the file, the place and the cause.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    name: String,
    location: Option<Location>,
    cause: String,
    loss: Option<Loss>,
}

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be opened, read or written.
    Io,
    /// A file is not in the format that it was said to be in.
    WrongFormat,
    /// Part of a file is damaged, and [`ReadOptions::skip_corrupt`](super::ReadOptions::skip_corrupt)
    /// would go on after it.
    Corrupt,
    /// The output format cannot hold an entry.
    Unwritable,
    /// There are no entries, or the skip rules leave none.
    NoEntries,
    /// A setting is out of range, or a saved state does not fit the files.
    Settings,
    /// A file does not say whose [`View`](super::View) its labels are.
    Ambiguous,
}

/// A place in a file.
#[derive(Clone, Copy, Debug)]
pub(super) enum Location {
    Chunk { offset: u64 },
    Chain { chunk: u64, offset: u64 },
    Record { number: u64, offset: u64 },
    Unpacked { offset: u64 },
    Line(u64),
    Game { number: u64, line: u64 },
    GameAt { offset: u64 },
    Entry(u64),
}

/// What skipping a damaged part of a file leaves out.
#[derive(Clone, Copy, Debug)]
pub(super) enum Loss {
    Bytes(u64),
    Entry,
    Game,
    Rest,
}

impl Error {
    /// An error about the file called `name`, or about no file if that is empty.
    pub(super) fn new(kind: ErrorKind, name: &str, cause: impl fmt::Display) -> Self {
        let (name, cause) = (name.to_owned(), cause.to_string());
        Self(Box::new(Details {
            kind,
            name,
            location: None,
            cause,
            loss: None,
        }))
    }

    pub(super) fn io(name: &str, cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Io, name, cause)
    }

    pub(super) fn settings(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Settings, "", cause)
    }

    pub(super) fn corrupt(name: &str, at: Location, cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Corrupt, name, cause).at(at)
    }

    pub(super) fn at(mut self, location: Location) -> Self {
        self.0.location = Some(location);
        self
    }

    pub(super) fn losing(mut self, loss: Loss) -> Self {
        self.0.loss = Some(loss);
        self
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What was left out because of this damage, as in `1048745 bytes` or `the game`. Every error
    /// given to the [`skip_corrupt`](super::ReadOptions::skip_corrupt) callback has it.
    pub fn dropped(&self) -> Option<impl fmt::Display + use<>> {
        self.0.loss
    }
}

impl From<text::Error> for Error {
    fn from(error: text::Error) -> Self {
        let kind = match error.cause {
            text::Cause::Encoding => ErrorKind::Corrupt,
            _ => ErrorKind::Io,
        };
        let mut converted = Self::new(kind, &error.name, error.cause);
        converted.0.location = error.line.map(Location::Line);
        converted
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details {
            name,
            location,
            cause,
            ..
        } = &*self.0;
        match location {
            Some(location) => write!(f, "{name}, {location}: {cause}"),
            None if name.is_empty() => f.write_str(cause),
            None => write!(f, "{name}: {cause}"),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Chunk { offset } => write!(f, "chunk at offset {offset}"),
            Self::Chain { chunk, offset } => {
                write!(f, "chunk at offset {chunk}, chain at offset {offset}")
            }
            Self::Record { number, offset } => write!(f, "record {number} at offset {offset}"),
            Self::Unpacked { offset } => {
                write!(f, "reading from offset {offset} of the unpacked data")
            }
            Self::Line(line) => write!(f, "line {line}"),
            Self::Game { number, line } => write!(f, "game {number} at line {line}"),
            Self::GameAt { offset } => write!(f, "game at offset {offset}"),
            Self::Entry(number) => write!(f, "entry {number}"),
        }
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bytes(1) => f.write_str("1 byte"),
            Self::Bytes(bytes) => write!(f, "{bytes} bytes"),
            Self::Entry => f.write_str("the entry"),
            Self::Game => f.write_str("the game"),
            Self::Rest => f.write_str("the rest of the file"),
        }
    }
}

/// What is wrong with one entry. Small and `Copy`, so that decoding loops stay fast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Fault {
    #[error("the position has more than 32 pieces")]
    TooManyPieces,
    #[error("the position does not have exactly one king a side")]
    Kings,
    #[error("a pawn stands on the first or last rank")]
    PawnOnBackRank,
    #[error(
        "a castling right needs the king on the e-file and the rook in its corner; \
         Chess960 data must have its rights cleared"
    )]
    Castling,
    #[error("a pawn is marked as open to en passant where it cannot be")]
    EnPassant,
    #[error("a piece has an unknown type")]
    PieceType,
    #[error("the result is not a loss, a draw or a win")]
    Result,
    #[error("the record is all zeros")]
    Zeros,
    #[error("the position runs past its 256 bits")]
    PositionOverflow,
    #[error("the king squares do not match the board")]
    KingSquares,
    #[error("the chain runs past the end of its chunk")]
    ChainCutShort,
    #[error("the chain's first move cannot be played")]
    StemMove,
    #[error("a piece or move index is outside its list")]
    Index,
    #[error("a move captures a king or castles through a piece")]
    Unplayable,
    #[error("a score has more than four groups")]
    Score,
    #[error("a castling right does not fit the squares of its rook and king")]
    CastlingRook,
    #[error("truncated: the file ends inside the game")]
    GameCutShort,
    #[error("the game is longer than the limit of 32768 plies")]
    GameTooLong,
    #[error("one of the game's moves cannot be played")]
    GameMove,
}
