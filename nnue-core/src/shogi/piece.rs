//! Colours, roles, pieces and squares.

use core::{fmt, ops::Not};

/// A side. Black moves first, and is upper case in an SFEN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Color {
    /// Sente, who starts on ranks g to i.
    Black,
    /// Gote.
    White,
}

impl Color {
    /// Black, then White.
    pub const ALL: [Self; 2] = [Self::Black, Self::White];
}

impl Not for Color {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        if self == Self::Black {
            Self::White
        } else {
            Self::Black
        }
    }
}

impl fmt::Display for Color {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// A kind of piece, in the order of the board embedding's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Role {
    Pawn,
    Lance,
    Knight,
    Silver,
    Bishop,
    Rook,
    Gold,
    King,
    PromotedPawn,
    PromotedLance,
    PromotedKnight,
    PromotedSilver,
    Horse,
    Dragon,
}

/// From a role to its promoted form.
const PROMOTION: usize = Role::PromotedPawn as usize;
const LETTERS: [u8; PROMOTION] = *b"PLNSBRGK";

impl Role {
    /// Every role, each at the place of its discriminant.
    #[rustfmt::skip]
    pub const ALL: [Self; 14] = [
        Self::Pawn, Self::Lance, Self::Knight, Self::Silver, Self::Bishop, Self::Rook, Self::Gold, Self::King,
        Self::PromotedPawn, Self::PromotedLance, Self::PromotedKnight, Self::PromotedSilver, Self::Horse, Self::Dragon,
    ];

    /// The roles that a hand can hold, in the order of the hand embedding's rows.
    pub const IN_HAND: [Self; 7] = [
        Self::Pawn,
        Self::Lance,
        Self::Knight,
        Self::Silver,
        Self::Gold,
        Self::Bishop,
        Self::Rook,
    ];

    /// What it promotes to, if it can.
    #[inline]
    pub fn promoted(self) -> Option<Self> {
        Self::ALL.get(self as usize + PROMOTION).copied()
    }

    /// What it is without its promotion.
    #[inline]
    #[must_use]
    pub const fn unpromoted(self) -> Self {
        Self::ALL[self as usize % PROMOTION]
    }

    /// How many of its unpromoted kind a set has.
    pub(super) const fn supply(self) -> u8 {
        [18, 4, 4, 4, 2, 2, 4, 2][self.unpromoted() as usize]
    }

    pub(super) fn letter(self) -> char {
        LETTERS[self.unpromoted() as usize].into()
    }

    /// The unpromoted role with this upper-case letter.
    pub(super) fn from_letter(letter: char) -> Option<Self> {
        Self::ALL.into_iter().find(|role| role.letter() == letter)
    }

    pub(super) fn name(self) -> &'static str {
        [
            "pawn", "lance", "knight", "silver", "bishop", "rook", "gold", "king",
        ][self.unpromoted() as usize]
    }
}

/// A role and its owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Piece {
    color: Color,
    role: Role,
}

impl Piece {
    /// This side's piece of this role.
    #[inline]
    pub const fn new(color: Color, role: Role) -> Self {
        Self { color, role }
    }

    /// Its owner.
    #[inline]
    pub const fn color(self) -> Color {
        self.color
    }

    /// Its kind.
    #[inline]
    pub const fn role(self) -> Role {
        self.role
    }
}

/// As in an SFEN: `P`, `+r`.
impl fmt::Display for Piece {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.role == self.role.unpromoted() {
            ""
        } else {
            "+"
        };
        let letter = self.role.letter();
        write!(
            f,
            "{sign}{}",
            if self.color == Color::Black {
                letter
            } else {
                letter.to_ascii_lowercase()
            }
        )
    }
}

/// What stands on a square, as the row of the board embedding that Black would use for it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Cell(u8);

crate::storage::no_padding!(Cell { 0: u8 });

impl Cell {
    pub(super) const EMPTY: Self = Self(2 * Role::ALL.len() as u8);
    /// The length of a table by cell. As a power of two, it needs no bounds check.
    pub(super) const SLOTS: usize = crate::kernels::shogi::SLOTS;

    #[inline(always)]
    pub(super) const fn of(color: Color, role: Role) -> Self {
        Self(color as u8 * Role::ALL.len() as u8 + role as u8)
    }

    /// All but the empty one.
    pub(super) fn occupied() -> impl Iterator<Item = Self> {
        (0..Self::EMPTY.0).map(Self)
    }

    /// [`Self::index`], without the mask.
    #[inline(always)]
    pub(super) const fn byte(self) -> u8 {
        self.0
    }

    #[inline(always)]
    pub(super) const fn index(self) -> usize {
        self.0 as usize % Self::SLOTS
    }

    #[inline(always)]
    pub(super) fn piece(self) -> Option<Piece> {
        static PIECES: [Option<Piece>; Cell::SLOTS] = {
            let (mut pieces, mut index) = ([None; Cell::SLOTS], 0);
            while index < Cell::EMPTY.index() {
                pieces[index] = Some(Piece::new(
                    Color::ALL[index / Role::ALL.len()],
                    Role::ALL[index % Role::ALL.len()],
                ));
                index += 1;
            }
            pieces
        };
        PIECES[self.index()]
    }

    /// With the colours exchanged if the viewer is White.
    #[inline(always)]
    pub(super) fn seen_by(self, viewer: Color) -> Self {
        static VIEWS: [[Cell; Cell::SLOTS]; 2] = {
            let (mut views, mut cell) = ([[Cell::EMPTY; Cell::SLOTS]; 2], 0);
            while cell < Cell::EMPTY.0 {
                views[Color::Black as usize][cell as usize] = Cell(cell);
                views[Color::White as usize][cell as usize] =
                    Cell((cell + Role::ALL.len() as u8) % Cell::EMPTY.0);
                cell += 1;
            }
            views
        };
        VIEWS[viewer as usize][self.index()]
    }
}

/// A square: 1a is 0, 1b is 1 and 9i is 80.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Square(pub(super) u8);

/// The number of files, and of ranks.
pub(super) const SIDE: usize = 9;

impl Square {
    pub(super) const COUNT: usize = SIDE * SIDE;

    /// The square with this index, if it is below 81.
    #[inline]
    pub const fn new(index: u8) -> Option<Self> {
        if (index as usize) < Self::COUNT {
            Some(Self(index))
        } else {
            None
        }
    }

    /// The square on this file and rank, if both are below 9. They count from 0: 7g is `(6, 6)`.
    #[inline]
    pub const fn from_coordinates(file: u8, rank: u8) -> Option<Self> {
        if file < SIDE as u8 && rank < SIDE as u8 {
            Some(Self(SIDE as u8 * file + rank))
        } else {
            None
        }
    }

    /// From 1a to 9i.
    pub(super) fn all() -> impl Iterator<Item = Self> + Clone {
        (0..Self::COUNT as u8).map(Self)
    }

    /// From 0 to 80.
    #[inline(always)]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// From 0 (file 1) to 8.
    #[inline(always)]
    pub const fn file(self) -> u8 {
        self.0 / SIDE as u8
    }

    /// From 0 (rank a) to 8.
    #[inline(always)]
    pub const fn rank(self) -> u8 {
        self.0 % SIDE as u8
    }

    /// With the board turned round if the viewer is White.
    #[inline(always)]
    pub(super) fn seen_by(self, viewer: Color) -> Self {
        if viewer == Color::Black {
            self
        } else {
            Self(Self::COUNT as u8 - 1 - self.0)
        }
    }
}

/// As in USI: `7g`.
impl fmt::Display for Square {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.file() + 1, char::from(b'a' + self.rank()))
    }
}

impl fmt::Debug for Square {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
