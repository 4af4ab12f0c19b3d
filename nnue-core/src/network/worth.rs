//! What each piece is worth to a net.

use super::Network;
use crate::{Board, Color};

impl Network<'_> {
    /// By how many pawns White's score would fall without each piece, indexed by
    /// [`Square::index`](crate::Square::index). So Black's pieces are mostly negative.
    ///
    /// Empty squares have `None`, and so do kings, which cannot be taken away. It costs one
    /// evaluation from scratch for each piece.
    ///
    /// ```
    /// # #[cfg(feature = "builtin-net")] {
    /// use nnue_core::{Board, Network};
    ///
    /// let [a1, e1, a8] = [0, 4, 56];
    /// let worths = Network::builtin().piece_worths(&Board::start());
    /// assert!(worths[a1] > Some(2.0) && worths[a8].unwrap() < -2.0);
    /// assert_eq!(worths[e1], None);
    /// # }
    /// ```
    pub fn piece_worths(&self, board: &Board) -> [Option<f64>; 64] {
        let (whole, side) = (self.evaluate(board), board.side_to_move());
        let mut worths = [None; 64];
        for (square, _) in board.pieces() {
            let others = board.pieces().filter(|&(other, _)| other != square);
            worths[square.index()] = Board::from_pieces(others, side).ok().map(|without| {
                let [with, without] =
                    [whole, self.evaluate(&without)].map(|e| f64::from(e.value()));
                // Negation would turn no loss into -0.
                let loss = match side {
                    Color::White => with - without,
                    Color::Black => without - with,
                };
                loss / whole.pawn_value()
            });
        }
        worths
    }
}
