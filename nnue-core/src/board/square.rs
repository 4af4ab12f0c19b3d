use core::fmt;

/// A square of the chessboard: a1 is 0, b1 is 1 and h8 is 63.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Square(u8);

crate::storage::no_padding!(Square { 0: u8 });

impl Square {
    /// The square with this index, if it is below 64.
    #[inline]
    pub const fn new(index: u8) -> Option<Self> {
        if index < 64 { Some(Self(index)) } else { None }
    }

    /// The square on this file and rank, if both are below 8.
    #[inline]
    pub const fn from_coordinates(file: u8, rank: u8) -> Option<Self> {
        if file < 8 && rank < 8 {
            Some(Self(8 * rank + file))
        } else {
            None
        }
    }

    /// From 0 (a1) to 63 (h8).
    #[inline(always)]
    pub const fn index(self) -> usize {
        // The mask changes nothing, but spares the tables it indexes a bounds check.
        (self.0 & 63) as usize
    }

    /// From 0 (the a-file) to 7.
    #[inline(always)]
    pub const fn file(self) -> u8 {
        self.0 & 7
    }

    /// From 0 (White's back rank) to 7.
    #[inline(always)]
    pub const fn rank(self) -> u8 {
        self.0 >> 3
    }

    #[inline(always)]
    pub(crate) const fn wrapping(index: u32) -> Self {
        Self((index & 63) as u8)
    }

    /// Reflects the ranks (56), the files (7) or both (63).
    #[inline(always)]
    pub(crate) const fn reflect(self, mask: u8) -> Self {
        Self((self.0 ^ mask) & 63)
    }

    #[inline(always)]
    pub(crate) const fn on_file(self, file: u8) -> Self {
        Self((self.0 & !7) | (file & 7))
    }

    #[inline(always)]
    pub(crate) const fn bit(self) -> u64 {
        1 << self.index()
    }

    pub(crate) fn from_name(file: u8, rank: u8) -> Option<Self> {
        Self::from_coordinates(file.wrapping_sub(b'a'), rank.wrapping_sub(b'1'))
    }
}

impl fmt::Display for Square {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", char::from(b'a' + self.file()), self.rank() + 1)
    }
}

impl fmt::Debug for Square {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

pub(crate) const FILE_A: u64 = 0x0101_0101_0101_0101;
pub(crate) const BACK_RANKS: u64 = 0xFF00_0000_0000_00FF;

/// The squares of a bitboard, in rising order.
pub(crate) struct Squares(pub(crate) u64);

impl Iterator for Squares {
    type Item = Square;

    #[inline(always)]
    fn next(&mut self) -> Option<Square> {
        if self.0 == 0 {
            return None;
        }
        let square = Square::wrapping(self.0.trailing_zeros());
        self.0 &= self.0 - 1;
        Some(square)
    }
}
