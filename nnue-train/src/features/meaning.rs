//! What each row of a piece block stands for, found by asking nnue-core rather than by inverting
//! its formula, so that it holds for any block a user defines.

use nnue_core::features::PieceBlock;
use nnue_core::{Color, Piece, Role, Square};

/// A row's piece and squares, as its perspective sees them after orientation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Meaning {
    pub(crate) role: Role,
    pub(crate) is_own: bool,
    pub(crate) square: u8,
    /// The own king's square; of several that share the row, the first.
    pub(crate) king: u8,
}

impl Meaning {
    /// Its place among 12 planes of 64 squares: own pawn, enemy pawn, own knight and so on.
    pub(crate) fn piece_square(self) -> usize {
        64 * (2 * self.role as usize + usize::from(!self.is_own)) + usize::from(self.square)
    }

    /// The own king stands on its square, and nothing else does.
    fn can_occur(self) -> bool {
        (self.role == Role::King && self.is_own) == (self.square == self.king)
    }
}

/// The meaning of every row that has one. Where pieces share a plane, as the kings do in
/// `HalfKAv2`, a row means the first of them that can stand there.
pub(crate) fn meanings(block: &PieceBlock) -> Vec<Option<Meaning>> {
    let squares = || (0..64).filter_map(Square::new);
    let pieces = || {
        Role::ALL
            .into_iter()
            .flat_map(|role| Color::ALL.map(|color| Piece::new(color, role)))
    };
    let mut meanings: Vec<Option<Meaning>> = vec![None; block.rows()];
    for (king, piece) in squares().flat_map(|king| pieces().map(move |piece| (king, piece))) {
        let rows: Vec<_> = squares()
            .filter_map(|square| block.row(Color::White, king, piece, square))
            .collect();
        // A plane's rows are in the order of the oriented squares.
        let Some(&first) = rows.iter().min() else {
            continue;
        };
        for &row in &rows {
            let meaning = Meaning {
                role: piece.role(),
                is_own: piece.color() == Color::White,
                square: (row - first) as u8,
                king: (rows[king.index()] - first) as u8,
            };
            let rank = |meaning: Meaning| (!meaning.can_occur(), meaning.piece_square());
            if meanings[row].is_none_or(|known| rank(meaning) < rank(known)) {
                meanings[row] = Some(meaning);
            }
        }
    }
    meanings
}
