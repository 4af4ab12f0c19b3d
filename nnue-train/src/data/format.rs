//! The formats by name and by file extension.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use super::Error;
use crate::text::quote;

/// A format of training data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Stockfish's 40-byte records.
    Bin,
    /// Stockfish's chains of moves, about 2.4 bytes an entry.
    Binpack,
    /// Stockfish's text, six lines an entry.
    Plain,
    /// bullet's 32-byte records, "bulletformat".
    Bullet,
    /// bullet's text: `FEN | score | result`, for White.
    BulletText,
    /// Games with scores in comments, as cutechess and fastchess write them. Read only.
    Pgn,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::Bin,
        Self::Binpack,
        Self::Plain,
        Self::Bullet,
        Self::BulletText,
        Self::Pgn,
    ];

    /// The name that [`FromStr`] and [`Display`](fmt::Display) use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bin => "bin",
            Self::Binpack => "binpack",
            Self::Plain => "plain",
            Self::Bullet => "bullet",
            Self::BulletText => "bullet-text",
            Self::Pgn => "pgn",
        }
    }

    /// The format that a file's extension names, looking past `.zst` and `.gz`.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let mut path = path.as_ref();
        if Compression::from_path(path) != Compression::None {
            path = Path::new(path.file_stem()?);
        }
        match extension(path).as_str() {
            "bf" | "bulletformat" | "data" => Some(Self::Bullet),
            "txt" => Some(Self::BulletText),
            other => other.parse().ok(),
        }
    }

    /// Whether entries keep their move and ply, and can be marked with
    /// [`NO_SCORE`](super::NO_SCORE). In bullet's formats they do not.
    pub fn keeps_games(self) -> bool {
        !matches!(self, Self::Bullet | Self::BulletText)
    }

    pub(super) fn is_text(self) -> bool {
        matches!(self, Self::Plain | Self::BulletText | Self::Pgn)
    }

    pub(super) fn description(self) -> &'static str {
        match self {
            Self::Bin => ".bin data",
            Self::Binpack => ".binpack data",
            Self::Plain => ".plain text",
            Self::Bullet => "bulletformat data",
            Self::BulletText => "bullet's text form",
            Self::Pgn => "PGN text",
        }
    }

    pub(super) fn extension(self) -> &'static str {
        if self == Self::BulletText {
            "txt"
        } else {
            self.name()
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL
            .iter()
            .find(|format| format.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|format| format.name()).collect();
            Error::settings(format!(
                "{} is not one of {}",
                quote(name),
                names.join(", ")
            ))
        })
    }
}

/// A compressed wrapping around any format. Readers find it out from the contents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compression {
    /// The format's own bytes.
    #[default]
    None,
    /// `.gz`
    Gzip,
    /// `.zst`
    Zstd,
}

impl Compression {
    /// The compression that a file's extension names.
    pub fn from_path(path: impl AsRef<Path>) -> Self {
        match extension(path.as_ref()).as_str() {
            "gz" => Self::Gzip,
            "zst" | "zstd" => Self::Zstd,
            _ => Self::None,
        }
    }
}

fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase()
}
