//! Where a piece can go, without a branch on what piece it is.
//!
//! Which piece moves next cannot be predicted, and a magic table does not fit the fastest cache. So
//! every piece is treated alike: its moves on an empty board, less the squares that other pieces
//! hide from a queen standing there. The two halves are worked out side by side.

use shakmaty::{Bitboard, Color, Role, Square, attacks};

const FILE_A: u64 = 0x0101_0101_0101_0101;

/// The squares that the piece with this role code can move to. `enemies` may include an empty
/// en passant square.
#[inline(always)]
pub(super) fn targets(
    from: Square,
    role: u32,
    color: Color,
    occupied: Bitboard,
    enemies: Bitboard,
) -> Bitboard {
    let Steps { quiet, capturing } = STEPS[color as usize][role as usize & 7][from as usize];
    let (file, rank) = (from as usize % 8, from as usize / 8);
    let mut hidden = HIDDEN_ON_A_FILE[rank][file_index(occupied.0 >> file)] << file;
    for line in CROSS_LINES[from as usize] {
        hidden |= HIDDEN_FILES[file][line_index(occupied.0 & line)] & line;
    }
    Bitboard((quiet & !occupied.0 | capturing & enemies.0) & !hidden)
}

/// Gathers files b to g of a rank or diagonal into six bits. An end of a line hides nothing.
#[inline(always)]
const fn line_index(line: u64) -> usize {
    (line.wrapping_mul(FILE_A << 1) >> 58) as usize
}

/// Gathers ranks 2 to 7 of the a-file into six bits.
#[inline(always)]
const fn file_index(occupied: u64) -> usize {
    ((occupied & FILE_A).wrapping_mul(0x0004_0810_2040_8000) >> 58) as usize
}

#[derive(Clone, Copy)]
struct Steps {
    quiet: u64,
    capturing: u64,
}

/// By colour, role code and square.
static STEPS: [[[Steps; 64]; 8]; 2] = {
    let mut table = [[[Steps {
        quiet: 0,
        capturing: 0,
    }; 64]; 8]; 2];
    let mut index = 0;
    while index < 2 * 6 * 64 {
        let (color, role) = (Color::ALL[index / 64 % 2], Role::ALL[index / 128]);
        let from = Square::ALL[index % 64];
        let capturing = attacks::attacks(from, role.of(color), Bitboard::EMPTY).0;
        let bit = 1_u64 << from as u32;
        let quiet = match (role, color) {
            (Role::Pawn, Color::White) => bit << 8 | (bit & 0xff << 8) << 16,
            (Role::Pawn, Color::Black) => bit >> 8 | (bit & 0xff << 48) >> 16,
            _ => capturing,
        };
        table[color as usize][role as usize][from as usize] = Steps { quiet, capturing };
        index += 1;
    }
    table
};

/// The lines through each square that cross the files: its rank and its two diagonals.
static CROSS_LINES: [[u64; 3]; 64] = {
    let mut table = [[0; 3]; 64];
    let mut index = 0;
    while index < 64 * 64 {
        let (from, to) = (index / 64, index % 64);
        let (files, ranks) = (
            to as i32 % 8 - from as i32 % 8,
            to as i32 / 8 - from as i32 / 8,
        );
        table[from][0] |= ((ranks == 0) as u64) << to;
        table[from][1] |= ((ranks == files) as u64) << to;
        table[from][2] |= ((ranks == -files) as u64) << to;
        index += 1;
    }
    table
};

/// By the piece's file and the [`line_index`]: the files that it cannot see along that line.
static HIDDEN_FILES: [[u64; 64]; 8] = hidden(1, FILE_A);

/// By the piece's rank and the [`file_index`].
static HIDDEN_ON_A_FILE: [[u64; 64]; 8] = hidden(8, 1);

/// For a line of eight places, each `stride` bits after the one before and covering `first`.
const fn hidden(stride: usize, first: u64) -> [[u64; 64]; 8] {
    let mut table = [[0; 64]; 8];
    let mut index = 0;
    while index < 8 * 64 * 8 {
        let (from, inner, to) = (index / 512, index / 8 % 64, index % 8);
        let (low, high) = if from < to { (from, to) } else { (to, from) };
        let between = ((1 << high) - 1) & !((2 << low) - 1);
        if inner << 1 & between != 0 {
            table[from][inner] |= first << (stride * to);
        }
        index += 1;
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #[test]
        fn pieces_reach_what_they_attack(a: u64, b: u64) {
            for from in Square::ALL {
                let (occupied, enemies) = (Bitboard(a & b).with(from), Bitboard(a & b & a >> 1).without(from));
                for role in &Role::ALL[1..] {
                    let attacked = attacks::attacks(from, role.of(Color::White), occupied);
                    let found = targets(from, *role as u32, Color::White, occupied, enemies);
                    assert_eq!(found, attacked & (enemies | !occupied));
                }
            }
        }
    }
}
