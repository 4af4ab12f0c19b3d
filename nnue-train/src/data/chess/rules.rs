//! Listing, checking and playing moves.

use std::hint::{cold_path, select_unpredictable};

use shakmaty::uci::UciMove;
use shakmaty::{Bitboard, Color, File, Rank, Role, Square, attacks};

use super::{Move, MoveKind, Placement, Portable, Position, ROOK_HOMES, Select, reach};

const PAWN: u32 = Role::Pawn as u32;
const KING: u32 = Role::King as u32;

/// The pieces of the side to move and of the other. They follow from the position, but a decoder
/// that carries them along need not wait for it.
#[derive(Clone, Copy)]
pub(in crate::data) struct Sides {
    pub(in crate::data) us: Bitboard,
    them: Bitboard,
}

/// One piece's moves in the order that `.binpack` numbers them. Checks and pins are ignored.
#[derive(Clone, Copy)]
pub(in crate::data) struct MoveList {
    from: Square,
    targets: Bitboard,
    en_passant: Option<Square>,
    promotes: bool,
    /// Bit 0 for short castling, bit 1 for long.
    castling: u32,
}

impl MoveList {
    #[inline(always)]
    pub(in crate::data) fn len(self) -> u32 {
        (self.targets.0.count_ones() << (2 * u32::from(self.promotes))) + self.castling.count_ones()
    }

    /// The move at `index`, which is less than the length.
    #[inline(always)]
    pub(in crate::data) fn get(self, index: u32, select: impl Select) -> Move {
        let plain_moves = self.targets.0.count_ones();
        if self.promotes {
            let to = select.nth(self.targets, index / 4);
            Move::new(MoveKind::Promotion, self.from, to, index as u16 % 4)
        } else if index >= plain_moves {
            let long = index == plain_moves && self.castling & 2 != 0;
            let rook = Square::from_coords(if long { File::A } else { File::H }, self.from.rank());
            Move::new(MoveKind::Castling, self.from, rook, 0)
        } else {
            let to = select.nth(self.targets, index);
            let kind = if self.en_passant == Some(to) {
                MoveKind::EnPassant
            } else {
                MoveKind::Normal
            };
            Move::new(kind, self.from, to, 0)
        }
    }

    pub(in crate::data) fn index_of(self, mv: Move) -> Option<u32> {
        let below = (self.targets.0 & ((1 << mv.to() as u32) - 1)).count_ones();
        let index = match mv.kind() {
            MoveKind::Promotion => 4 * below + mv.promotion_index(),
            MoveKind::Castling if mv.to() > mv.from() => self.len().checked_sub(1)?,
            MoveKind::Castling => self.targets.0.count_ones(),
            MoveKind::Normal | MoveKind::EnPassant => below,
        };
        (index < self.len() && self.get(index, Portable) == mv).then_some(index)
    }
}

impl Position {
    #[inline(always)]
    pub(in crate::data) fn sides(&self) -> Sides {
        Sides {
            us: self.us(),
            them: self.them(),
        }
    }

    /// The moves of the side to move's piece on `from`.
    #[inline(always)]
    pub(in crate::data) fn moves_from(&self, from: Square) -> MoveList {
        let role = self.placement.role_code(from);
        let en_passant = self.en_passant.filter(|_| role == PAWN);
        let enemies = self.them() | en_passant.map_or(Bitboard::EMPTY, Bitboard::from_square);
        MoveList {
            from,
            targets: reach::targets(from, role, self.turn, self.placement.occupied(), enemies),
            en_passant,
            promotes: role == PAWN && from.rank() == self.turn.relative_rank(Rank::Seventh),
            castling: if role == KING {
                u32::from(self.castling) >> self.turn.fold_wb(0, 2) & 3
            } else {
                0
            },
        }
    }

    /// The targets of the piece on `from`, if it is quickly seen that all its moves are normal.
    #[inline(always)]
    pub(in crate::data) fn normal_targets(
        &self,
        from: Square,
        Sides { us, them }: Sides,
    ) -> Option<Bitboard> {
        /// By colour and role code: a pawn about to promote, or a king at home.
        static SPECIAL_SQUARES: [[u64; 8]; 2] = {
            let mut table = [[0; 8]; 2];
            table[Color::White as usize][PAWN as usize] = 0xff << 48;
            table[Color::Black as usize][PAWN as usize] = 0xff << 8;
            table[Color::White as usize][KING as usize] = 1 << Square::E1 as u32;
            table[Color::Black as usize][KING as usize] = 1 << Square::E8 as u32;
            table
        };
        let role = self.placement.role_code(from);
        let special = Bitboard(SPECIAL_SQUARES[self.turn as usize][role as usize]);
        if special.contains(from) || self.en_passant.is_some() {
            cold_path();
            return None;
        }
        Some(reach::targets(from, role, self.turn, us | them, them))
    }

    /// Whether a move from its piece's list leaves a valid position.
    #[inline(always)]
    pub(in crate::data) fn can_complete(&self, mv: Move) -> bool {
        if mv.kind() == MoveKind::Castling {
            !attacks::between(mv.from(), mv.to()).intersects(self.placement.occupied())
        } else {
            !self.placement.by_role(Role::King).contains(mv.to())
        }
    }

    /// Whether `mv` is in its piece's list and leaves a valid position. It may leave a check.
    #[inline(always)]
    pub(in crate::data) fn can_play(&self, mv: Move) -> bool {
        if self.is_chess960() && mv.kind() == MoveKind::Castling {
            return mv.promotion_index() == 0 && self.can_castle_in_chess960(mv);
        }
        self.us().contains(mv.from())
            && self.moves_from(mv.from()).index_of(mv).is_some()
            && self.can_complete(mv)
    }

    pub(in crate::data) fn is_legal(&self, mv: Move) -> bool {
        if !self.can_play(mv) {
            return false;
        }
        if mv.kind() == MoveKind::Castling {
            let passed = attacks::between(mv.from(), mv.castling_targets().0) | mv.from();
            if passed
                .into_iter()
                .any(|square| self.placement.is_attacked(square, !self.turn))
            {
                return false;
            }
        }
        let mut after = *self;
        after.play(mv);
        !after.placement.is_in_check(self.turn)
    }

    /// Plays a move that [`can_play`](Self::can_play) accepts.
    #[inline(always)]
    pub(in crate::data) fn play(&mut self, mv: Move) {
        let (from, to, mover) = (mv.from(), mv.to(), self.turn);
        self.end_chess960_rights(from, to);
        if mv.kind() == MoveKind::Normal {
            self.play_normal(from, to, self.sides());
            return;
        }
        self.placement.clear(Bitboard::from(from) | to);
        self.placement.finish_special_move(mv, mover);
        self.pass_turn(from, to, mv.kind() != MoveKind::Castling);
    }

    /// Plays a normal move, and returns the sides after it. Rights of Chess960 are left as they are.
    #[inline(always)]
    pub(in crate::data) fn play_normal(
        &mut self,
        from: Square,
        to: Square,
        Sides { us, them }: Sides,
    ) -> Sides {
        let (role, mover) = (self.placement.role_code(from), self.turn);
        let is_pawn = role == PAWN;
        self.placement.clear(Bitboard::from(from) | to);
        self.placement.put_code(to, role, mover);
        self.pass_turn(from, to, is_pawn | them.contains(to));

        // One branch, rarely taken: a pawn moved two ranks to stand beside an enemy pawn.
        let beside = Bitboard(0b101_u64.rotate_left(to as u32).rotate_right(1));
        let takers = beside & them & self.placement.by_role(Role::Pawn);
        let double_step = (role << 6 | (from as u32 ^ to as u32)) == PAWN << 6 | 0x10;
        if select_unpredictable(double_step, takers.0, 0) != 0 {
            cold_path();
            let passed = Square::new(to as u32 ^ 8);
            self.en_passant = self.allows_en_passant(passed).then_some(passed);
        }
        Sides {
            us: them.without(to),
            them: us ^ from | to,
        }
    }

    #[inline(always)]
    fn pass_turn(&mut self, from: Square, to: Square, resets_clock: bool) {
        self.halfmove_clock =
            select_unpredictable(resets_clock, 0, self.halfmove_clock.saturating_add(1));
        self.castling &= RIGHTS_KEPT[from as usize] & RIGHTS_KEPT[to as usize];
        self.turn = !self.turn;
        self.en_passant = None;
    }

    /// Whether the side to move has a legal en passant capture onto `square`.
    pub(super) fn allows_en_passant(self, square: Square) -> bool {
        let victim = Square::new(square as u32 ^ 8);
        let takers =
            attacks::pawn_attacks(!self.turn, square) & self.placement.by_piece(self.turn.pawn());
        square.rank() == self.turn.relative_rank(Rank::Sixth)
            && !self.placement.occupied().contains(square)
            && self
                .placement
                .by_piece((!self.turn).pawn())
                .contains(victim)
            && takers.into_iter().any(|taker| {
                let mut after = self.placement;
                after.clear(Bitboard::from(taker) | victim);
                after.put(square, self.turn.pawn());
                !after.is_in_check(self.turn)
            })
    }

    /// The move that UCI notation means here, legal or not. Castling may name the king's target
    /// or its rook.
    pub(in crate::data) fn interpret(&self, uci: UciMove) -> Option<Move> {
        let UciMove::Normal {
            from,
            to,
            promotion,
        } = uci
        else {
            return (uci == UciMove::Null).then_some(Move::NONE);
        };
        let role = self.placement.role_code(from);
        if role == KING && (self.chess960_rooks() & self.us()).contains(to) {
            return Some(Move::new(MoveKind::Castling, from, to, 0));
        }
        let along_rank = from.file() == File::E && from.rank() == to.rank();
        let castle = |file| {
            Move::new(
                MoveKind::Castling,
                from,
                Square::from_coords(file, to.rank()),
                0,
            )
        };
        Some(match (promotion, to.file()) {
            (Some(Role::Pawn | Role::King), _) => return None,
            (Some(new), _) => Move::new(MoveKind::Promotion, from, to, new as u16 - 2),
            (None, File::G | File::H) if role == KING && along_rank => castle(File::H),
            (None, File::C | File::A) if role == KING && along_rank => castle(File::A),
            _ if role == PAWN && self.en_passant == Some(to) => {
                Move::new(MoveKind::EnPassant, from, to, 0)
            }
            _ => Move::new(MoveKind::Normal, from, to, 0),
        })
    }
}

impl Placement {
    #[inline(always)]
    pub(in crate::data) fn is_in_check(&self, color: Color) -> bool {
        self.is_attacked(self.king(color), !color)
    }

    #[inline(always)]
    fn is_attacked(&self, square: Square, by: Color) -> bool {
        let (occupied, queens) = (self.occupied(), self.by_role(Role::Queen));
        let attackers = attacks::pawn_attacks(!by, square) & self.by_role(Role::Pawn)
            | attacks::knight_attacks(square) & self.by_role(Role::Knight)
            | attacks::king_attacks(square) & self.by_role(Role::King)
            | attacks::bishop_attacks(square, occupied) & (self.by_role(Role::Bishop) | queens)
            | attacks::rook_attacks(square, occupied) & (self.by_role(Role::Rook) | queens);
        attackers.intersects(self.by_color(by))
    }

    /// Completes a move whose two squares have been cleared.
    #[inline(always)]
    fn finish_special_move(&mut self, mv: Move, mover: Color) {
        if mv.kind() == MoveKind::Castling {
            let (king, rook) = mv.castling_targets();
            self.put(king, mover.king());
            self.put(rook, mover.rook());
        } else if mv.kind() == MoveKind::EnPassant {
            self.clear(Square::new(mv.to() as u32 ^ 8).into());
            self.put(mv.to(), mover.pawn());
        } else {
            self.put_code(mv.to(), Role::Knight as u32 + mv.promotion_index(), mover);
        }
    }
}

/// The castling rights that survive a move from or to each square.
static RIGHTS_KEPT: [u8; 64] = {
    let mut kept = [0b1111; 64];
    let mut bit = 0;
    while bit < ROOK_HOMES.len() {
        kept[ROOK_HOMES[bit] as usize] ^= 1 << bit;
        bit += 1;
    }
    kept[Square::E1 as usize] = 0b1100;
    kept[Square::E8 as usize] = 0b0011;
    kept
};
