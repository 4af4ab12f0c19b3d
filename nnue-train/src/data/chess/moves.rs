//! Moves, as the binary formats store them.

use shakmaty::uci::UciMove;
use shakmaty::{File, Role, Square};

/// What is special about a move, numbered as in `.binpack`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::data) enum MoveKind {
    Normal,
    Promotion,
    Castling,
    EnPassant,
}

/// A move that need not fit any position, in the 16 bits of a `.binpack` stem. Castling goes from
/// the king's square to its rook's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::data) struct Move(u16);

impl Move {
    pub(in crate::data) const NONE: Self = Self(0);

    /// `promotion` counts from the knight, and is zero unless `kind` is a promotion.
    #[inline(always)]
    pub(in crate::data) fn new(kind: MoveKind, from: Square, to: Square, promotion: u16) -> Self {
        Self((kind as u16) << 14 | (from as u16) << 8 | (to as u16) << 2 | promotion)
    }

    /// Reads a stem's bits, giving every move one spelling.
    pub(in crate::data) fn from_bits(bits: u16) -> Self {
        let stored = Self(bits);
        match stored.kind() {
            _ if stored.from() == stored.to() => Self::NONE,
            MoveKind::Promotion => stored,
            _ => Self(bits & !3),
        }
    }

    pub(in crate::data) fn bits(self) -> u16 {
        self.0
    }

    #[inline(always)]
    pub(in crate::data) fn kind(self) -> MoveKind {
        match self.0 >> 14 {
            0 => MoveKind::Normal,
            1 => MoveKind::Promotion,
            2 => MoveKind::Castling,
            _ => MoveKind::EnPassant,
        }
    }

    #[inline(always)]
    pub(in crate::data) fn from(self) -> Square {
        Square::new(u32::from(self.0 >> 8 & 63))
    }

    #[inline(always)]
    pub(in crate::data) fn to(self) -> Square {
        Square::new(u32::from(self.0 >> 2 & 63))
    }

    /// The new piece of a promotion, counting from the knight.
    #[inline(always)]
    pub(in crate::data) fn promotion_index(self) -> u32 {
        u32::from(self.0 & 3)
    }

    /// Where the king and the rook end up, if this move is castling.
    pub(super) fn castling_targets(self) -> (Square, Square) {
        let on_file = |file| Square::from_coords(file, self.from().rank());
        if self.to() > self.from() {
            (on_file(File::G), on_file(File::F))
        } else {
            (on_file(File::C), on_file(File::D))
        }
    }

    pub(in crate::data) fn to_uci(self) -> UciMove {
        let (to, promotion) = match self.kind() {
            _ if self == Self::NONE => return UciMove::Null,
            MoveKind::Promotion => (
                self.to(),
                Some(Role::ALL[1 + self.promotion_index() as usize]),
            ),
            MoveKind::Castling => (self.castling_targets().0, None),
            MoveKind::Normal | MoveKind::EnPassant => (self.to(), None),
        };
        UciMove::Normal {
            from: self.from(),
            to,
            promotion,
        }
    }
}
