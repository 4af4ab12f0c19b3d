//! Reading and writing SFEN.

use core::{fmt, str::FromStr};

use super::{Board, BoardError, Color, Piece, Role, Square, piece::SIDE};

type Hands = [[u8; Role::IN_HAND.len()]; 2];

impl Board {
    /// Reads an SFEN, and detects check. The move number may be left out, and is not kept.
    ///
    /// # Errors
    /// If a field is missing or malformed, or [`Self::from_pieces`] refuses the pieces.
    pub fn from_sfen(sfen: &str) -> Result<Self, SfenError> {
        let mut fields = sfen.split_whitespace();
        let mut field = |name| fields.next().ok_or(SfenError::MissingField(name));
        let board = read_board(field("the board")?)?;
        let side_to_move = match field("the side to move")? {
            "b" => Color::Black,
            "w" => Color::White,
            _ => return Err(SfenError::SideToMove),
        };
        let hands = read_hands(field("the pieces in hand")?)?;
        if fields
            .next()
            .is_some_and(|number| !number.bytes().all(|byte| byte.is_ascii_digit()))
        {
            return Err(SfenError::MoveNumber);
        }
        if fields.next().is_some() {
            return Err(SfenError::TrailingText);
        }
        Self::from_pieces(
            Square::all()
                .zip(board)
                .filter_map(|(square, piece)| Some((square, piece?))),
            hands,
            side_to_move,
        )
        .map_err(SfenError::Board)
    }
}

fn read_piece(letter: char) -> Option<Piece> {
    let color = if letter.is_ascii_uppercase() {
        Color::Black
    } else {
        Color::White
    };
    Some(Piece::new(
        color,
        Role::from_letter(letter.to_ascii_uppercase())?,
    ))
}

fn read_board(text: &str) -> Result<[Option<Piece>; Square::COUNT], SfenError> {
    let ranks = text.split('/');
    if ranks.clone().count() != SIDE {
        return Err(SfenError::RankCount(ranks.count()));
    }
    let mut board = [None; Square::COUNT];
    for ((rank, name), text) in ('a'..).enumerate().zip(ranks) {
        let (mut characters, mut squares) = (text.chars(), 0_usize);
        while let Some(character) = characters.next() {
            let piece = match character {
                '1'..='9' => {
                    squares = squares.saturating_add(character as usize - '0' as usize);
                    continue;
                }
                '+' => characters
                    .next()
                    .and_then(read_piece)
                    .and_then(|piece| Some(Piece::new(piece.color(), piece.role().promoted()?)))
                    .ok_or(SfenError::Promotion(name))?,
                _ => read_piece(character).ok_or(SfenError::BoardCharacter(name, character))?,
            };
            squares = squares.saturating_add(1);
            if let Some(file) = SIDE.checked_sub(squares) {
                board[SIDE * file + rank] = Some(piece);
            }
        }
        if squares != SIDE {
            return Err(SfenError::RankLength(name, squares));
        }
    }
    Ok(board)
}

/// Takes the pieces in any order, and adds up those that are named twice.
fn read_hands(text: &str) -> Result<Hands, SfenError> {
    let mut hands = Hands::default();
    if text == "-" {
        return Ok(hands);
    }
    for item in text.split_inclusive(|character: char| !character.is_ascii_digit()) {
        let mut characters = item.chars();
        let letter = characters
            .next_back()
            .filter(|last| !last.is_ascii_digit())
            .ok_or(SfenError::HandCount)?;
        let (color, place) = read_piece(letter)
            .and_then(|piece| {
                Some((
                    piece.color(),
                    Role::IN_HAND
                        .iter()
                        .position(|&role| role == piece.role())?,
                ))
            })
            .ok_or(SfenError::HandCharacter(letter))?;
        let count = match characters.as_str() {
            "" => Some(1),
            digits => digits
                .parse()
                .ok()
                .filter(|count| (1..=Role::Pawn.supply()).contains(count)),
        };
        let held = &mut hands[color as usize][place];
        *held = count
            .and_then(|count| held.checked_add(count))
            .ok_or(SfenError::HandCount)?;
    }
    Ok(hands)
}

impl FromStr for Board {
    type Err = SfenError;

    fn from_str(sfen: &str) -> Result<Self, SfenError> {
        Self::from_sfen(sfen)
    }
}

/// An SFEN, with the move number 1.
impl fmt::Display for Board {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for rank in 0..SIDE {
            let pieces: [_; SIDE] = core::array::from_fn(|place| {
                self.cells()[SIDE * (SIDE - 1 - place) + rank].piece()
            });
            f.write_str(if rank == 0 { "" } else { "/" })?;
            for run in pieces.chunk_by(|a, b| a.is_none() && b.is_none()) {
                match run[0] {
                    Some(piece) => write!(f, "{piece}"),
                    None => write!(f, "{}", run.len()),
                }?;
            }
        }
        f.write_str(if self.side_to_move() == Color::Black {
            " b "
        } else {
            " w "
        })?;
        let mut is_empty = true;
        for color in Color::ALL {
            for role in Role::IN_HAND.into_iter().rev() {
                match self.in_hand(color, role) {
                    0 => continue,
                    1 => write!(f, "{}", Piece::new(color, role)),
                    count => write!(f, "{count}{}", Piece::new(color, role)),
                }?;
                is_empty = false;
            }
        }
        f.write_str(if is_empty { "- 1" } else { " 1" })
    }
}

/// Why an SFEN could not be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SfenError {
    /// The SFEN ends before this field.
    MissingField(&'static str),
    /// The board has this many ranks.
    RankCount(usize),
    /// The rank with this letter has this many squares.
    RankLength(char, usize),
    /// The rank with the first letter holds the second character, which is not a piece or a count.
    BoardCharacter(char, char),
    /// The rank with this letter has a `+` that is not before a piece that can promote.
    Promotion(char),
    /// The side to move is not `b` or `w`.
    SideToMove,
    /// The pieces in hand hold this character, which is not a piece that a hand can hold.
    HandCharacter(char),
    /// A count in hand is not from 1 to 18, or has no piece after it.
    HandCount,
    /// The move number is not a number.
    MoveNumber,
    /// There is more after the move number.
    TrailingText,
    /// The text is well formed, but the pieces make no position.
    Board(BoardError),
}

impl fmt::Display for SfenError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::MissingField(field) => write!(f, "the SFEN ends before {field}"),
            Self::RankCount(count) => write!(f, "the board must have 9 ranks, not {count}"),
            Self::RankLength(rank, count) => {
                write!(f, "rank {rank} must have 9 squares, not {count}")
            }
            Self::BoardCharacter(rank, found) => {
                write!(f, "{found:?} on rank {rank} is not a shogi piece")
            }
            Self::Promotion(rank) => write!(
                f,
                "a '+' on rank {rank} is not before a piece that can promote"
            ),
            Self::SideToMove => f.write_str("the side to move must be b or w"),
            Self::HandCharacter(found) => write!(f, "{found:?} is not a piece that can be in hand"),
            Self::HandCount => {
                f.write_str("a count in hand must be from 1 to 18, and stand before its piece")
            }
            Self::MoveNumber => f.write_str("the move number is not a number"),
            Self::TrailingText => f.write_str("there is text after the move number"),
            Self::Board(error) => error.fmt(f),
        }
    }
}

impl core::error::Error for SfenError {}
