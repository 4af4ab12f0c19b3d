//! One labelled position.

use std::ops::Neg;

use shakmaty::uci::UciMove;
use shakmaty::{Bitboard, CastlingMode, Chess, Color, EnPassantMode, Position as _, Role};

use super::chess::{Move, MoveKind, Position};

/// The score that marks an entry as not to be trained on.
pub const NO_SCORE: i16 = 32002;

/// The largest score of a position; mate in `n` plies is this less `n`.
pub const MATE_SCORE: i16 = 32000;

/// The score of a pawn in the data that nnue-pytorch's rules were made for.
pub const PAWN_VALUE: u16 = 208;

/// How the game ended for the side to move. Negating it gives the other side's view.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GameResult {
    /// The side to move lost.
    Loss = -1,
    /// The game was drawn.
    Draw = 0,
    /// The side to move won.
    Win = 1,
}

impl GameResult {
    /// The training target: 0, ½ or 1.
    pub fn target(self) -> f32 {
        f32::from(self as i8 + 1) / 2.0
    }

    /// The result for `side` of a game that `winner` won, or nobody.
    pub fn for_side(side: Color, winner: Option<Color>) -> Self {
        winner.map_or(Self::Draw, |winner| {
            if winner == side {
                Self::Win
            } else {
                Self::Loss
            }
        })
    }

    #[inline(always)]
    pub(super) fn from_sign(sign: i8) -> Option<Self> {
        match sign {
            -1 => Some(Self::Loss),
            0 => Some(Self::Draw),
            1 => Some(Self::Win),
            _ => None,
        }
    }
}

impl Neg for GameResult {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::from_sign(-(self as i8)).unwrap_or(self)
    }
}

/// A position with the move played from it, its score, its ply and the game's result.
///
/// The position always has at most 32 pieces, one king a side and no pawn on a back rank.
///
/// ```
/// use nnue_train::data::{Entry, GameResult};
///
/// let entry = Entry::from_chess(&shakmaty::Chess::new(), None, 35, 0, GameResult::Draw).unwrap();
/// assert_eq!(entry.fen(), "rnbqkbnr/pppppppp/8/8/8/8/PPPPPPPP/RNBQKBNR w KQkq - 0 1");
/// assert_eq!((entry.piece_count(), entry.result().target()), (32, 0.5));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    pub(super) position: Position,
    pub(super) mv: Move,
    pub(super) score: i16,
    pub(super) ply: u16,
    pub(super) result: GameResult,
    /// False for bullet's formats, which do not say where in its game a position stood.
    pub(super) has_ply: bool,
}

const _: () = assert!(size_of::<Entry>() == 48);

impl Entry {
    /// An entry for a position of a game. `score` and `result` are for the side to move.
    ///
    /// This is for Stockfish's formats, which cannot hold Chess960 castling: in that mode the rights
    /// are cleared and a castling move gives `None`. So do an illegal move and more than 32 pieces.
    pub fn from_chess(
        chess: &Chess,
        mv: Option<shakmaty::Move>,
        score: i16,
        ply: u16,
        result: GameResult,
    ) -> Option<Self> {
        Self::from_any_chess(chess, mv, score, ply, result)?.without_chess960()
    }

    /// As [`from_chess`](Self::from_chess), but Chess960 keeps its rights and its castling moves.
    pub fn from_any_chess(
        chess: &Chess,
        mv: Option<shakmaty::Move>,
        score: i16,
        ply: u16,
        result: GameResult,
    ) -> Option<Self> {
        let mut setup = chess.to_setup(EnPassantMode::Always);
        let chess960_rooks = match chess.castles().mode() {
            CastlingMode::Chess960 => std::mem::take(&mut setup.castling_rights),
            CastlingMode::Standard => Bitboard::EMPTY,
        };
        let position = Position::from_setup(&setup).ok()?;
        let position = position.with_chess960_rights(chess960_rooks).ok()?;
        let mv = match mv {
            Some(mv) => position
                .interpret(UciMove::from_chess960(mv))
                .filter(|&mv| position.is_legal(mv))?,
            None => Move::NONE,
        };
        Some(Self {
            position,
            mv,
            score,
            ply,
            result,
            has_ply: true,
        })
    }

    /// The placement and side to move, which is all that a net reads.
    #[inline]
    pub fn board(&self) -> nnue_core::Board {
        let Position {
            placement, turn, ..
        } = &self.position;
        let roles = Role::ALL.map(|role| placement.by_role(role).0);
        nnue_core::Board::from_bitboards(roles, placement.by_color(Color::Black).0, (*turn).into())
            .unwrap_or_else(|_| unreachable!("a position keeps the rules of a board"))
    }

    /// The position as a FEN. The move number follows from the ply.
    pub fn fen(&self) -> String {
        self.position.to_fen(self.ply).to_string()
    }

    /// The best or played move, if one is recorded. Castling is the king's two-square move, or in
    /// [Chess960](Self::is_chess960) its move onto the rook.
    pub fn best_move(&self) -> Option<UciMove> {
        if self.is_chess960_castling() {
            let (from, to) = (self.mv.from(), self.mv.to());
            return Some(UciMove::Normal {
                from,
                to,
                promotion: None,
            });
        }
        (self.mv != Move::NONE).then(|| self.mv.to_uci())
    }

    /// Whether the position has castling rights of Chess960.
    #[inline]
    pub fn is_chess960(&self) -> bool {
        self.position.is_chess960()
    }

    fn is_chess960_castling(&self) -> bool {
        self.is_chess960() && self.mv.kind() == MoveKind::Castling
    }

    /// This entry as Stockfish's formats can hold it.
    pub(super) fn without_chess960(mut self) -> Option<Self> {
        let is_castling = self.is_chess960_castling();
        self.position.chess960_files = [0; 2];
        (!is_castling).then_some(self)
    }

    /// The score for the side to move in its engine's units, or [`NO_SCORE`].
    #[inline]
    pub fn score(&self) -> i16 {
        self.score
    }

    /// This entry with another score.
    #[must_use]
    pub fn with_score(self, score: i16) -> Self {
        Self { score, ..self }
    }

    /// Half-moves since the start of the game. Always 0 in bulletformat.
    #[inline]
    pub fn ply(&self) -> u16 {
        self.ply
    }

    /// How the game ended for the side to move.
    #[inline]
    pub fn result(&self) -> GameResult {
        self.result
    }

    /// The number of pieces, kings included.
    #[inline(always)]
    pub fn piece_count(&self) -> usize {
        self.position.placement.occupied().count()
    }

    /// Whether the side to move is in check.
    #[inline(always)]
    pub fn is_check(&self) -> bool {
        self.position.placement.is_in_check(self.position.turn)
    }

    /// Whether the move's destination holds an enemy piece, which en passant's does not.
    #[inline(always)]
    pub fn is_capture(&self) -> bool {
        self.mv != Move::NONE && self.position.them().contains(self.mv.to())
    }

    /// Whether the move, if any, is legal, and the side that just moved is not in check. Readers
    /// of the binary formats do not test this.
    pub fn is_legal(&self) -> bool {
        !self.position.placement.is_in_check(!self.position.turn)
            && (self.mv == Move::NONE || self.position.is_legal(self.mv))
    }

    /// This entry after its move, if that can be played. The move and score are left as they are.
    pub(super) fn successor(&self) -> Option<Self> {
        self.position.can_play(self.mv).then(|| {
            let mut next = Self {
                ply: self.ply.wrapping_add(1),
                result: -self.result,
                ..*self
            };
            next.position.play(self.mv);
            next
        })
    }

    /// Whether this entry is the [`successor`](Self::successor) that was `expected`. Clocks are
    /// not compared: within a chain they follow from the moves.
    pub(super) fn continues_as(&self, expected: &Self) -> bool {
        let halfmove_clock = expected.position.halfmove_clock;
        (self.ply, self.result) == (expected.ply, expected.result)
            && Position {
                halfmove_clock,
                ..self.position
            } == expected.position
    }

    /// Whether this entry can be from the same game as the one before it in a file. Entries may
    /// have been filtered out between them.
    #[inline(always)]
    pub(super) fn follows(&self, previous: &Self) -> bool {
        let same_side = self.position.turn == previous.position.turn;
        self.has_ply
            && self.ply > previous.ply
            && self.result
                == if same_side {
                    previous.result
                } else {
                    -previous.result
                }
            && self.piece_count() <= previous.piece_count()
    }
}
