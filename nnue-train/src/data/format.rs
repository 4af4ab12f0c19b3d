//! The formats by name and by file extension.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use super::{Compression, Error};
use crate::text::quote;
use crate::unpack::extension;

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
    /// Games with scores in comments, as match runners and sites write them. Read only.
    Pgn,
    /// Viridithas's whole games, "viriformat", about 4.3 bytes an entry.
    Viri,
    /// marlinflow's 32-byte records, "marlinformat".
    Marlin,
    /// A position and its labels on each line: CSV, `FEN [1.0] 30`, or EPD with `c9`. Read only.
    Labelled,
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
        Self::Viri,
        Self::Marlin,
        Self::Labelled,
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
            Self::Viri => "viri",
            Self::Marlin => "marlin",
            Self::Labelled => "labelled",
        }
    }

    /// The format that a file's extension names, looking past that of its compression.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let mut path = path.as_ref();
        if Compression::from_path(path) != Compression::None {
            path = Path::new(path.file_stem()?);
        }
        match extension(path).as_str() {
            "bf" | "data" => Some(Self::Bullet),
            "txt" => Some(Self::BulletText),
            "book" | "tsv" => Some(Self::Labelled),
            other => other.parse().ok(),
        }
    }

    /// The other names that [`FromStr`] takes.
    pub fn aliases(self) -> &'static [&'static str] {
        match self {
            Self::Bullet => &["bulletformat"],
            Self::Viri => &["viriformat", "vf"],
            Self::Marlin => &["marlinformat"],
            Self::Labelled => &["csv", "epd"],
            _ => &[],
        }
    }

    /// Whether entries keep their move and ply, and can be marked with
    /// [`NO_SCORE`](super::NO_SCORE). In the formats of single positions they do not.
    pub fn keeps_games(self) -> bool {
        !matches!(
            self,
            Self::Bullet | Self::BulletText | Self::Marlin | Self::Labelled
        )
    }

    /// Whether it takes every position of a Chess960 game. Stockfish's formats take them only
    /// without their castling rights, and not those in which a player castles.
    pub fn holds_chess960(self) -> bool {
        !matches!(self, Self::Bin | Self::Binpack | Self::Plain)
    }

    /// Whether a [`Writer`](super::Writer) can write it.
    pub fn is_writable(self) -> bool {
        !matches!(self, Self::Pgn | Self::Labelled)
    }

    pub(super) fn is_text(self) -> bool {
        matches!(
            self,
            Self::Plain | Self::BulletText | Self::Pgn | Self::Labelled
        )
    }

    pub(super) fn description(self) -> &'static str {
        match self {
            Self::Bin => ".bin data",
            Self::Binpack => ".binpack data",
            Self::Plain => ".plain text",
            Self::Bullet => "bulletformat data",
            Self::BulletText => "bullet's text form",
            Self::Pgn => "PGN text",
            Self::Viri => "viriformat data",
            Self::Marlin => "marlinformat data",
            Self::Labelled => "a list of positions",
        }
    }

    pub(super) fn extension(self) -> &'static str {
        match self {
            Self::BulletText => "txt",
            Self::Labelled => "csv",
            _ => self.name(),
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
        let found = Self::ALL.iter().find(|format| {
            let is_it = |known: &&str| known.eq_ignore_ascii_case(name);
            is_it(&format.name()) || format.aliases().iter().any(is_it)
        });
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
