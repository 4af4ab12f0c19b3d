//! The diagram as a picture.

use std::fmt;

use nnue_core::{Color, Square};

use super::{Diagram, abbreviate};

const CELL: u32 = 56;
/// Room for the names of ranks and files, and for a line of text.
const MARGIN: u32 = 22;
/// The worth, in pawns, from which a square has the full tint.
const FULL_TINT: f64 = 9.0;

impl Diagram<'_> {
    /// An SVG document, in which a square is the bluer the more its piece does for White, and the
    /// more orange the more for Black. The pieces are characters of the viewer's fonts.
    pub fn svg(&self) -> impl fmt::Display {
        fmt::from_fn(|f| {
            let (width, below) = (8 * CELL + MARGIN, 8 * CELL + MARGIN - 6);
            let height = width + MARGIN;
            writeln!(
                f,
                r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img" font-family="sans-serif" font-size="13" text-anchor="middle">"#
            )?;
            writeln!(f, "<title>{}</title>", self.board)?;
            writeln!(
                f,
                r#"<rect width="{width}" height="{height}" fill="white"/>"#
            )?;
            for square in (0..64).filter_map(Square::new) {
                self.draw_square(f, square)?;
            }
            for (index, file) in (0..).zip('a'..='h') {
                let middle = index * CELL + CELL / 2;
                text(f, MARGIN + middle, below, file)?;
                text(f, MARGIN / 2, middle + 5, 8 - index)?;
            }
            let caption = format!("{}, {} to move", self.headline(), self.board.side_to_move());
            text(f, MARGIN + 4 * CELL, below + MARGIN, caption)?;
            f.write_str("</svg>\n")
        })
    }

    fn draw_square(&self, f: &mut fmt::Formatter<'_>, square: Square) -> fmt::Result {
        let (file, rank) = (u32::from(square.file()), u32::from(square.rank()));
        let (x, y) = (MARGIN + file * CELL, (7 - rank) * CELL);
        let shade = ["#d4d4d4", "#f2f2f2"][(file + rank) as usize % 2];
        let size = format!(r#"width="{CELL}" height="{CELL}""#);
        write!(
            f,
            r#"<g class="{square}" transform="translate({x} {y})"><rect {size} fill="{shade}"/>"#
        )?;
        if let Some(worth) = self.worths[square.index()] {
            let tint = if worth < 0.0 { "#e66101" } else { "#2b83d6" };
            // The root keeps pawns apart from one another, next to a queen.
            let opacity = 0.7 * (worth.abs() / FULL_TINT).min(1.0).sqrt();
            write!(f, r#"<rect {size} fill="{tint}" opacity="{opacity:.2}"/>"#)?;
            text(f, CELL / 2, CELL - 4, abbreviate(worth))?;
        }
        if let Some(piece) = self.board.piece_at(square) {
            let figure = ['♟', '♞', '♝', '♜', '♛', '♚'][piece.role() as usize];
            let paint = match piece.color() {
                Color::White => {
                    r#"fill="white" stroke="black" stroke-width="2" paint-order="stroke""#
                }
                Color::Black => r#"fill="black""#,
            };
            // U+FE0E keeps the pawn from becoming an emoji, which would ignore the paint.
            write!(
                f,
                "<text x=\"{}\" y=\"35\" font-size=\"38\" {paint}>{figure}\u{FE0E}</text>",
                CELL / 2
            )?;
        }
        f.write_str("</g>\n")
    }
}

fn text(f: &mut fmt::Formatter<'_>, x: u32, y: u32, words: impl fmt::Display) -> fmt::Result {
    write!(f, r#"<text x="{x}" y="{y}">{words}</text>"#)
}
