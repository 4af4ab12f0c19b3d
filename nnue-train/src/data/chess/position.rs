//! The position of an entry.

use shakmaty::{Bitboard, Color, Piece, Role, Square};

use crate::data::error::Fault;

/// The rook of each castling right, in the order of the bits of [`Position::castling`].
pub(in crate::data) const ROOK_HOMES: [Square; 4] =
    [Square::H1, Square::A1, Square::H8, Square::A8];

/// Where the pieces stand, in 32 bytes: one bitboard for each bit of a piece's role code (1 for a
/// pawn to 6 for a king), and one for Black.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::data) struct Placement {
    role_bits: [u64; 3],
    black: u64,
}

impl Placement {
    #[inline(always)]
    pub(in crate::data) fn occupied(&self) -> Bitboard {
        Bitboard(self.role_bits[0] | self.role_bits[1] | self.role_bits[2])
    }

    #[inline(always)]
    pub(in crate::data) fn by_color(&self, color: Color) -> Bitboard {
        let flip = self.occupied().0 & u64::from(color.is_white()).wrapping_neg();
        Bitboard(self.black ^ flip)
    }

    #[inline(always)]
    pub(in crate::data) fn by_role(&self, role: Role) -> Bitboard {
        let matching = |bit: usize| self.role_bits[bit] ^ (role as u64 >> bit & 1).wrapping_sub(1);
        Bitboard(matching(0) & matching(1) & matching(2))
    }

    #[inline(always)]
    pub(in crate::data) fn by_piece(&self, piece: Piece) -> Bitboard {
        self.by_color(piece.color) & self.by_role(piece.role)
    }

    /// The king of a side that has one.
    #[inline(always)]
    pub(in crate::data) fn king(&self, color: Color) -> Square {
        Square::new(self.by_piece(color.king()).0.trailing_zeros() & 63)
    }

    /// The role on `square` as a number, or 0 if it is empty.
    #[inline(always)]
    pub(super) fn role_code(&self, square: Square) -> u32 {
        let bit = |index: usize| (self.role_bits[index] >> square as u32 & 1) << index;
        (bit(0) | bit(1) | bit(2)) as u32
    }

    pub(in crate::data) fn piece_at(&self, square: Square) -> Option<Piece> {
        let role = Role::ALL.get(self.role_code(square).checked_sub(1)? as usize)?;
        Some(role.of(Color::from_black(Bitboard(self.black).contains(square))))
    }

    /// A quick way to ask of many squares what stands there: its role code, plus 8 if it is Black's.
    #[inline(always)]
    pub(in crate::data) fn piece_codes(&self) -> impl Fn(usize) -> usize + use<> {
        let ([low, middle, high], black) = (self.role_bits, self.black);
        // Word `n` holds the four-bit codes of squares n, n + 4, n + 8 and so on.
        let words = [0, 1, 2, 3].map(|n| {
            let bits = |plane: u64| plane >> n & 0x1111_1111_1111_1111;
            bits(low) | bits(middle) << 1 | bits(high) << 2 | bits(black) << 3
        });
        move |square| (words[square % 4] >> (square & 0b11_1100)) as usize % 16
    }

    /// The pieces, by rising square.
    pub(in crate::data) fn pieces(&self) -> impl Iterator<Item = (Square, Piece)> {
        self.occupied()
            .into_iter()
            .filter_map(|square| Some((square, self.piece_at(square)?)))
    }

    #[inline(always)]
    pub(super) fn clear(&mut self, squares: Bitboard) {
        self.role_bits = self.role_bits.map(|bits| bits & !squares.0);
        self.black &= !squares.0;
    }

    /// Puts a piece on an empty square.
    #[inline(always)]
    pub(in crate::data) fn put(&mut self, square: Square, piece: Piece) {
        self.put_code(square, piece.role as u32, piece.color);
    }

    #[inline(always)]
    pub(super) fn put_code(&mut self, square: Square, role_code: u32, color: Color) {
        for (index, bits) in self.role_bits.iter_mut().enumerate() {
            *bits |= u64::from(role_code >> index & 1) << square as u32;
        }
        self.black |= u64::from(color.is_black()) << square as u32;
    }

    /// The same position for the other side: ranks mirrored and colours swapped.
    pub(in crate::data) fn mirrored(&self) -> Self {
        Self {
            role_bits: self.role_bits.map(u64::swap_bytes),
            black: self.by_color(Color::White).0.swap_bytes(),
        }
    }
}

/// A position with at most 32 pieces, one king a side, no pawn on a back rank, castling rights that
/// fit the board, and an en passant square only if a capture there is legal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::data) struct Position {
    pub(in crate::data) placement: Placement,
    pub(in crate::data) turn: Color,
    /// One bit for each of [`ROOK_HOMES`].
    pub(in crate::data) castling: u8,
    /// In place of those, in Chess960: for Black and White, a bit for the file of each rook that may
    /// castle. Kept apart so that decoding `.binpack` need not look at them.
    pub(in crate::data) chess960_files: [u8; 2],
    pub(in crate::data) en_passant: Option<Square>,
    pub(in crate::data) halfmove_clock: u16,
}

impl Position {
    /// A position without rights or history, yet to be [`validated`](Self::validated).
    pub(in crate::data) fn new(placement: Placement, turn: Color) -> Self {
        Self {
            placement,
            turn,
            castling: 0,
            chess960_files: [0; 2],
            en_passant: None,
            halfmove_clock: 0,
        }
    }

    /// Checks what a file said, and drops an en passant square that allows no capture.
    #[inline(always)]
    pub(in crate::data) fn validated(mut self) -> Result<Self, Fault> {
        let placement = &self.placement;
        if placement.occupied().count() > 32 {
            return Err(Fault::TooManyPieces);
        }
        if Color::ALL
            .iter()
            .any(|color| placement.by_piece(color.king()).count() != 1)
        {
            return Err(Fault::Kings);
        }
        if placement
            .by_role(Role::Pawn)
            .intersects(Bitboard::BACKRANKS)
        {
            return Err(Fault::PawnOnBackRank);
        }
        for rook in self.castling_rooks() ^ self.chess960_rooks() {
            let color = Color::from_white(rook <= Square::H1);
            if placement.king(color) != color.fold_wb(Square::E1, Square::E8)
                || !placement.by_piece(color.rook()).contains(rook)
            {
                return Err(Fault::Castling);
            }
        }
        self.en_passant = self
            .en_passant
            .filter(|&square| self.allows_en_passant(square));
        Ok(self)
    }

    /// The rooks that may still castle.
    pub(in crate::data) fn castling_rooks(&self) -> Bitboard {
        let held = (0..)
            .zip(ROOK_HOMES)
            .filter(|(bit, _)| self.castling >> bit & 1 != 0);
        held.map(|(_, rook)| rook).collect::<Bitboard>() | self.chess960_rooks()
    }

    /// Gives the rook on `square` its castling right.
    pub(in crate::data) fn allow_castling(&mut self, square: Square) -> Result<(), Fault> {
        let bit = ROOK_HOMES
            .iter()
            .position(|&home| home == square)
            .ok_or(Fault::Castling)?;
        self.castling |= 1 << bit;
        Ok(())
    }

    /// The side to move's pieces.
    #[inline(always)]
    pub(in crate::data) fn us(&self) -> Bitboard {
        self.placement.by_color(self.turn)
    }

    /// The other side's pieces.
    #[inline(always)]
    pub(in crate::data) fn them(&self) -> Bitboard {
        self.placement.by_color(!self.turn)
    }
}
