use core::{fmt, ops::Not};

/// A side. Also names a perspective: the side whose view of the board an accumulator holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Color {
    /// The side that moves first.
    White,
    /// The side that moves second.
    Black,
}

impl Color {
    /// White, then Black.
    pub const ALL: [Self; 2] = [Self::White, Self::Black];
}

impl Not for Color {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        match self {
            Self::White => Self::Black,
            Self::Black => Self::White,
        }
    }
}

impl fmt::Display for Color {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// A type of piece. `role as usize` runs from 0 for a pawn to 5 for a king.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Role {
    Pawn,
    Knight,
    Bishop,
    Rook,
    Queen,
    King,
}

impl Role {
    /// From pawn to king.
    pub const ALL: [Self; 6] = [
        Self::Pawn,
        Self::Knight,
        Self::Bishop,
        Self::Rook,
        Self::Queen,
        Self::King,
    ];

    /// The role's lower-case letter in FEN and UCI.
    pub const fn letter(self) -> char {
        b"pnbrqk"[self as usize] as char
    }

    pub(crate) fn from_letter(letter: char) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|role| role.letter() == letter.to_ascii_lowercase())
    }

    /// Bit 2 marks sliders, among which bit 0 means diagonals and bit 1 ranks and files.
    #[inline(always)]
    const fn code(self) -> u8 {
        [0b001, 0b010, 0b101, 0b110, 0b111, 0b011][self as usize]
    }
}

/// A piece of either colour.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Piece(u8);

crate::storage::no_padding!(Piece { 0: u8 });

impl Piece {
    /// An empty square. It never leaves the crate.
    pub(crate) const NONE: Self = Self(0);
    /// The length of a table indexed by [`Self::code`].
    pub(crate) const CODES: usize = 16;

    /// The piece of this colour and role.
    #[inline(always)]
    pub const fn new(color: Color, role: Role) -> Self {
        Self(role.code() | (color as u8) << 3)
    }

    /// The side it belongs to.
    #[inline(always)]
    pub const fn color(self) -> Color {
        if self.0 & 8 == 0 {
            Color::White
        } else {
            Color::Black
        }
    }

    /// Its type.
    #[inline]
    pub const fn role(self) -> Role {
        match self.0 & 7 {
            0b010 => Role::Knight,
            0b101 => Role::Bishop,
            0b110 => Role::Rook,
            0b111 => Role::Queen,
            0b011 => Role::King,
            _ => Role::Pawn,
        }
    }

    /// Its letter in FEN: upper case for White.
    pub const fn letter(self) -> char {
        match self.color() {
            Color::White => self.role().letter().to_ascii_uppercase(),
            Color::Black => self.role().letter(),
        }
    }

    #[inline(always)]
    pub(crate) const fn is(self, role: Role) -> bool {
        self.0 & 7 == role.code()
    }

    /// Three bits of role and one of colour, which are also the piece's bits in a board's planes.
    #[inline(always)]
    pub(crate) const fn code(self) -> usize {
        (self.0 & 15) as usize
    }

    #[inline(always)]
    pub(super) const fn from_code(code: u8) -> Self {
        Self(code)
    }

    /// All ones for each plane that the piece has a bit in.
    #[inline(always)]
    pub(super) fn plane_fills(self) -> &'static [u64; 4] {
        const FILLS: [[u64; 4]; Piece::CODES] = {
            let mut fills = [[0; 4]; Piece::CODES];
            let mut index = 0;
            while index < 4 * Piece::CODES {
                let (code, plane) = (index / 4, index % 4);
                fills[code][plane] = (code as u64 >> plane & 1).wrapping_neg();
                index += 1;
            }
            fills
        };
        &FILLS[self.code()]
    }

    /// The piece as this side sees it: its own pieces are white.
    #[inline(always)]
    pub(crate) const fn seen_by(self, perspective: Color) -> Self {
        Self(self.0 ^ (perspective as u8) << 3)
    }
}

impl fmt::Debug for Piece {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.letter())
    }
}
