use super::{
    PieceBlock, RelationView, for_each_pair_only_on, for_each_piece_only_on, pawn_pairs,
    threats::{self, THREATS_18, THREATS_19, THREATS_60144, THREATS_66864, ThreatTable},
};
use crate::board::{Board, Color, MAX_PIECES};

/// One family of rows within a [`FeatureSet`](super::FeatureSet).
///
/// Piece rows hold `i16` weights. Threats and pawn pairs, the *relation* blocks, hold `i8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Block {
    /// A row for each piece.
    Pieces(PieceBlock),
    /// Stockfish 18's attacks between pieces. It occurs only in that release's set.
    Threats18,
    /// Stockfish 19's attacks between pieces: `Full_Threats` in a composed set.
    Threats19,
    /// Pawns on the same or neighbouring files: `PP_3Wide`.
    PawnPairs,
    /// Stockfish 19's attacks, and those of pawns on pawns. Only bullet nets have it.
    Threats60144,
    /// Those, and the attacks of kings. Only bullet nets have it.
    Threats66864,
}

impl Block {
    /// Its name in a feature set's name.
    pub const fn name(&self) -> &'static str {
        match self {
            Self::Pieces(block) => block.name(),
            Self::Threats18 | Self::Threats19 => "Full_Threats",
            Self::PawnPairs => "PP_3Wide",
            Self::Threats60144 => "Threats60144",
            Self::Threats66864 => "Threats66864",
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        match self {
            Self::Pieces(block) => block.rows(),
            Self::Threats18 => THREATS_18.rows as usize,
            Self::Threats19 => THREATS_19.rows as usize,
            Self::Threats60144 => THREATS_60144.rows as usize,
            Self::Threats66864 => THREATS_66864.rows as usize,
            Self::PawnPairs => pawn_pairs::ROWS,
        }
    }

    /// No board activates more rows than this for one perspective.
    pub const fn max_active(&self) -> usize {
        match self {
            Self::Pieces(_) => MAX_PIECES,
            Self::Threats18 | Self::Threats19 | Self::Threats60144 | Self::Threats66864 => {
                threats::MAX_ACTIVE
            }
            Self::PawnPairs => pawn_pairs::MAX_ACTIVE,
        }
    }

    pub(crate) const fn has_pieces(&self) -> bool {
        matches!(self, Self::Pieces(_))
    }

    /// The bytes of one weight.
    pub(crate) const fn weight_size(&self) -> usize {
        if self.has_pieces() {
            size_of::<i16>()
        } else {
            size_of::<i8>()
        }
    }

    #[inline(always)]
    pub(crate) fn threats(&self) -> Option<&'static ThreatTable> {
        match self {
            Self::Threats18 => Some(&THREATS_18),
            Self::Threats19 => Some(&THREATS_19),
            Self::Threats60144 => Some(&THREATS_60144),
            Self::Threats66864 => Some(&THREATS_66864),
            _ => None,
        }
    }

    /// 0 for a block that only bullet nets have.
    pub(super) const fn word(&self) -> u32 {
        match self {
            Self::Pieces(block) => block.word(),
            // Stockfish 18 has one word for its whole set.
            Self::Threats18 => 0x8F23_4CB8,
            Self::Threats19 => 0x2E6B_9D04,
            Self::PawnPairs => 0x86F2_B1DD,
            Self::Threats60144 | Self::Threats66864 => 0,
        }
    }

    /// Whether rows mean the same on both boards, so that only the pieces that differ matter.
    fn has_same_view(
        &self,
        board: &Board,
        other: &Board,
        perspective: Color,
        mirrors: bool,
    ) -> bool {
        match self {
            Self::Pieces(block) => {
                block.view(perspective, board.king(perspective))
                    == block.view(perspective, other.king(perspective))
            }
            _ => {
                RelationView::of(board, perspective, mirrors)
                    == RelationView::of(other, perspective, mirrors)
            }
        }
    }

    /// Visits the rows of `board` that `other` does not vouch for: all of them if the view differs.
    #[inline]
    pub(crate) fn for_each_row(
        &self,
        board: &Board,
        other: Option<&Board>,
        perspective: Color,
        mirrors: bool,
        mut visit: impl FnMut(u32),
    ) {
        let other = other.filter(|other| self.has_same_view(board, other, perspective, mirrors));
        let mut visit_existing = |(row, exists)| {
            if exists {
                visit(row);
            }
        };
        let relations = RelationView::of(board, perspective, mirrors);
        if let Self::Pieces(block) = self {
            let view = block.view(perspective, board.king(perspective));
            for_each_piece_only_on(board, other.unwrap_or(&Board::EMPTY), |piece, square| {
                visit_existing(view.row(block.piece_planes(), piece.seen_by(perspective), square));
            });
        } else if let Some(table) = self.threats() {
            let mut attacks = match other {
                Some(other) => table.changed_attacks(0, other, board).1,
                None => table.attacks(0, board),
            };
            attacks.for_each(board, |attack| visit_existing(table.row(relations, attack)));
        } else {
            for_each_pair_only_on(board, other.unwrap_or(&Board::EMPTY), |pair| {
                visit_existing((pair.row(relations), true));
            });
        }
    }
}
