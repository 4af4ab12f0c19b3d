//! Whether a king is attacked.

use super::piece::{Cell, Color, Role, SIDE, Square};

/// Steps in file and rank as Black makes them: forward is towards rank a. White's are the opposites.
/// The last two are the knight's.
#[rustfmt::skip]
const STEPS: [(i8, i8); 10] = [
    (0, -1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (1, 1), (-1, 1), (1, -2), (-1, -2),
];
const LINES: usize = 8;

// Sets of `STEPS`.
const FORWARD: u16 = 0b1;
const STRAIGHT: u16 = 0b0011_1001;
const DIAGONAL: u16 = 0b1100_0110;
const AROUND: u16 = STRAIGHT | DIAGONAL;
const GOLD: u16 = 0b0011_1111;
const JUMPS: u16 = 0b11 << LINES;

/// The steps that a piece can make once, and those that it can repeat.
#[derive(Clone, Copy)]
struct Reach {
    near: u16,
    far: u16,
}

/// By the attacker's colour and the cell. The defender's pieces reach nothing.
static REACHES: [[Reach; Cell::SLOTS]; 2] = {
    let mut table = [[Reach { near: 0, far: 0 }; Cell::SLOTS]; 2];
    let mut index = 0;
    while index < 2 * Role::ALL.len() {
        let (color, role) = (Color::ALL[index % 2], Role::ALL[index / 2]);
        let (near, far) = match role {
            Role::Pawn => (FORWARD, 0),
            Role::Lance => (FORWARD, FORWARD),
            Role::Knight => (JUMPS, 0),
            Role::Silver => (FORWARD | DIAGONAL, 0),
            Role::Bishop => (DIAGONAL, DIAGONAL),
            Role::Rook => (STRAIGHT, STRAIGHT),
            Role::King => (AROUND, 0),
            Role::Horse => (AROUND, DIAGONAL),
            Role::Dragon => (AROUND, STRAIGHT),
            _ => (GOLD, 0),
        };
        table[color as usize][Cell::of(color, role).index()] = Reach { near, far };
        index += 1;
    }
    table
};

/// How often each step can be taken backwards from each square without leaving the board, for Black.
static ROOM: [[u8; STEPS.len()]; Square::COUNT] = {
    let mut table = [[0; STEPS.len()]; Square::COUNT];
    let mut index = 0;
    while index < Square::COUNT * STEPS.len() {
        let (square, step) = (index / STEPS.len(), index % STEPS.len());
        let (mut file, mut rank) = ((square / SIDE) as i8, (square % SIDE) as i8);
        loop {
            (file, rank) = (file - STEPS[step].0, rank - STEPS[step].1);
            if !matches!((file, rank), (0..=8, 0..=8)) {
                break;
            }
            table[square][step] += 1;
        }
        index += 1;
    }
    table
};

/// Looks outwards from the target along each step, backwards.
#[inline]
pub(super) fn is_attacked(cells: &[Cell; Square::COUNT], target: Square, attacker: Color) -> bool {
    let reaches = &REACHES[attacker as usize];
    let room = &ROOM[target.seen_by(attacker).index()];
    let sign = if attacker == Color::Black { -1 } else { 1 };
    let mut attacks = 0;
    for (step, (&(files, ranks), &room)) in STEPS.iter().zip(room).enumerate() {
        let stride = sign * (SIDE as isize * files as isize + ranks as isize);
        let mut square = target.index();
        for distance in 0..if step < LINES { room } else { room.min(1) } {
            square = square.wrapping_add_signed(stride);
            if cells[square] != Cell::EMPTY {
                let reach = reaches[cells[square].index()];
                attacks |= (if distance == 0 { reach.near } else { reach.far }) & 1 << step;
                break;
            }
        }
    }
    attacks != 0
}
