//! A board that shows what each piece is worth to the net.

mod svg;

use std::fmt;

use nnue_core::{Board, Color, Evaluation, Network, Square};

/// A position's score and its pieces' worths. It displays as text.
pub struct Diagram<'a> {
    board: &'a Board,
    evaluation: Evaluation,
    worths: [Option<f64>; 64],
}

impl<'a> Diagram<'a> {
    /// Evaluates the board, with and without each piece.
    pub fn new(network: &Network, board: &'a Board) -> Self {
        Self {
            board,
            evaluation: network.evaluate(board),
            worths: network.piece_worths(board),
        }
    }

    fn headline(&self) -> String {
        let pawns = self.for_white(f64::from(self.evaluation.centipawns()) / 100.0);
        format!("NNUE evaluation {pawns:+.2} (white side)")
    }

    fn for_white(&self, pawns: f64) -> f64 {
        match self.board.side_to_move() {
            Color::White => pawns,
            // Negation would turn an even score into -0.00.
            Color::Black => 0.0 - pawns,
        }
    }

    fn write_rank(&self, f: &mut fmt::Formatter<'_>, rank: u8) -> fmt::Result {
        let squares = || (0..8).filter_map(|file| Square::from_coordinates(file, rank));
        write!(f, "{} │", rank + 1)?;
        for square in squares() {
            let letter = self
                .board
                .piece_at(square)
                .map_or(' ', nnue_core::Piece::letter);
            write!(f, "{letter:^7}│")?;
        }
        write!(f, "\n  │")?;
        for square in squares() {
            write!(
                f,
                "{:^7}│",
                self.worths[square.index()]
                    .map(abbreviate)
                    .unwrap_or_default()
            )?;
        }
        writeln!(f)
    }
}

impl fmt::Display for Diagram<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rule = |joint| ["───────"; 8].join(joint);
        writeln!(f, "  ┌{}┐", rule("┬"))?;
        for rank in (1..8).rev() {
            self.write_rank(f, rank)?;
            writeln!(f, "  ├{}┤", rule("┼"))?;
        }
        self.write_rank(f, 0)?;
        writeln!(f, "  └{}┘", rule("┴"))?;
        writeln!(
            f,
            "      a       b       c       d       e       f       g       h\n"
        )?;

        let Self {
            evaluation, board, ..
        } = self;
        let side = board.side_to_move();
        writeln!(f, "{}", self.headline())?;
        write!(
            f,
            "For {side}, who is to move: value {}, psqt {}, positional {}",
            evaluation.value(),
            evaluation.psqt(),
            evaluation.positional()
        )
    }
}

/// At most seven characters, and five for any sensible worth.
fn abbreviate(pawns: f64) -> String {
    match pawns.abs() {
        ..10.0 => format!("{pawns:+.2}"),
        ..100.0 => format!("{pawns:+.1}"),
        ..1e6 => format!("{pawns:+.0}"),
        _ => format!("{pawns:+.0e}"),
    }
}
