//! Quiet boards on which both sides have the same material, from the opening to the ending.

use nnue_core::{Board, Color, Piece, Role, Square};

/// White's four ranks, as in a FEN.
const CAMPS: [&str; 6] = [
    "2PP4/2N1PN2/PP2BPPP/R1BQ1RK1",
    "4P3/2NPBN2/PPPQBPPP/2KR3R",
    "2P5/1PN1PNP1/PB1P1PBP/R2Q1RK1",
    "3P4/2PBPN1P/PP1N1PP1/R1BQK2R",
    "4P3/1NNPBP2/PPPQB1PP/1K1R3R",
    "P4P2/2NPPN2/1PPBB1PP/R2Q1R1K",
];

/// How many pawns, knights, bishops, rooks and queens each side keeps.
const MATERIAL: [[usize; 5]; 8] = [
    [8, 2, 2, 2, 1],
    [7, 1, 2, 2, 1],
    [6, 1, 1, 2, 1],
    [5, 1, 1, 1, 1],
    [5, 1, 1, 1, 0],
    [4, 0, 0, 1, 1],
    [3, 0, 1, 1, 0],
    [2, 1, 0, 0, 0],
];

pub(super) const ROLES: [Role; 5] = [
    Role::Pawn,
    Role::Knight,
    Role::Bishop,
    Role::Rook,
    Role::Queen,
];

/// Each with White to move.
pub(super) fn level() -> Vec<Board> {
    let mut boards = Vec::new();
    for (phase, material) in MATERIAL.into_iter().enumerate() {
        for white in 0..CAMPS.len() {
            let black = (white + 1 + phase % (CAMPS.len() - 1)) % CAMPS.len();
            let pieces = camp(white, material, Color::White);
            let pieces = pieces.chain(camp(black, material, Color::Black));
            boards.push(board(pieces, Color::White));
        }
    }
    boards
}

fn camp(
    index: usize,
    mut material: [usize; 5],
    color: Color,
) -> impl Iterator<Item = (Square, Piece)> {
    let whole = Board::from_fen(&format!("k7/8/8/8/{} w", CAMPS[index])).expect("a valid camp");
    let mut pieces: Vec<_> = whole
        .pieces()
        .filter(|(_, piece)| piece.color() == Color::White)
        .collect();
    // Which pieces are kept differs from camp to camp.
    pieces.sort_by_key(|(square, _)| (3 * usize::from(square.file()) + index) % 8);
    pieces.into_iter().filter_map(move |(square, piece)| {
        if let Some(left) = material.get_mut(piece.role() as usize) {
            *left = left.checked_sub(1)?;
        }
        let rank = if color == Color::White {
            square.rank()
        } else {
            7 - square.rank()
        };
        Some((
            Square::from_coordinates(square.file(), rank)?,
            Piece::new(color, piece.role()),
        ))
    })
}

fn board(pieces: impl Iterator<Item = (Square, Piece)>, mover: Color) -> Board {
    Board::from_pieces(pieces, mover).expect("each piece has its square, and each side a king")
}

pub(super) fn with_black_to_move(level: &Board) -> Board {
    board(level.pieces(), Color::Black)
}

/// The board without one such piece, if it has one.
pub(super) fn without(level: &Board, piece: Piece) -> Option<Board> {
    let (gone, _) = level.pieces().find(|&(_, other)| other == piece)?;
    Some(board(
        level.pieces().filter(|&(square, _)| square != gone),
        Color::White,
    ))
}
