use core::{fmt, str::FromStr};

use super::{Board, BoardError, Color, Piece, Role, Square};

impl Board {
    /// Reads the placement and the side to move of a FEN or EPD record.
    ///
    /// Later fields are ignored, as networks do not see them.
    ///
    /// # Errors
    /// If either field is malformed, or the placement breaks a rule of [`Board`].
    pub fn from_fen(fen: &str) -> Result<Self, FenError> {
        let mut fields = fen.split_whitespace();
        let placement = fields.next().unwrap_or("");
        let mut board = Self::EMPTY;
        if let Some(stray) = placement.chars().find(|&c| !is_placement_character(c)) {
            return Err(FenError::Character(stray));
        }
        let ranks = placement.split_terminator('/').count();
        if ranks != 8 {
            return Err(FenError::RankCount(ranks));
        }
        for (rank, text) in (0..8).rev().zip(placement.split('/')) {
            board
                .put_rank(rank, text)
                .ok_or(FenError::RankLength(rank + 1))?;
        }
        board.side_to_move = match fields.next() {
            Some("w" | "W") => Color::White,
            Some("b" | "B") => Color::Black,
            _ => return Err(FenError::SideToMove),
        };
        board.validated().map_err(FenError::Board)
    }

    /// `None` unless the text covers exactly eight squares.
    fn put_rank(&mut self, rank: u8, text: &str) -> Option<()> {
        let mut file = 0_u8;
        for letter in text.chars() {
            if let Some(role) = Role::from_letter(letter) {
                let color = if letter.is_ascii_uppercase() {
                    Color::White
                } else {
                    Color::Black
                };
                self.put(
                    Square::from_coordinates(file, rank)?,
                    Piece::new(color, role),
                );
            }
            file = file.checked_add(letter.to_digit(10).unwrap_or(1) as u8)?;
        }
        (file == 8).then_some(())
    }
}

fn is_placement_character(c: char) -> bool {
    matches!(c, '/' | '1'..='9') || Role::from_letter(c).is_some()
}

impl FromStr for Board {
    type Err = FenError;

    fn from_str(fen: &str) -> Result<Self, FenError> {
        Self::from_fen(fen)
    }
}

/// Writes the first two fields of a FEN.
impl fmt::Display for Board {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (rank, squares) in self.mailbox.chunks_exact(8).enumerate().rev() {
            for run in squares.chunk_by(|&a, &b| a == Piece::NONE && b == Piece::NONE) {
                match run[0] {
                    Piece::NONE => write!(f, "{}", run.len())?,
                    piece => write!(f, "{}", piece.letter())?,
                }
            }
            f.write_str(if rank == 0 { " " } else { "/" })?;
        }
        f.write_str(if self.side_to_move == Color::White {
            "w"
        } else {
            "b"
        })
    }
}

/// Why a FEN could not be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FenError {
    /// This character is neither a piece, a count of empty squares nor a slash.
    Character(char),
    /// The placement has this many ranks, not eight.
    RankCount(usize),
    /// This rank, from 1 to 8, does not have eight squares.
    RankLength(u8),
    /// The second field is missing, or is neither `w` nor `b`.
    SideToMove,
    /// The text is well formed, but no network can evaluate the placement.
    Board(BoardError),
}

impl fmt::Display for FenError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Character(c) => write!(f, "{c:?} does not belong in a FEN's piece placement"),
            Self::RankCount(count) => write!(f, "the FEN has {count} ranks, not 8"),
            Self::RankLength(rank) => write!(f, "rank {rank} of the FEN does not have 8 squares"),
            Self::SideToMove => f.write_str("the FEN's side to move must be w or b"),
            Self::Board(error) => error.fmt(f),
        }
    }
}

impl core::error::Error for FenError {}
