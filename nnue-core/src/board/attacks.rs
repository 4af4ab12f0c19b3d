//! Which pieces attack which, and how that differs between two boards.
//!
//! A piece is attacked at most once from each of 16 directions (eight lines and eight knight
//! jumps), so 16 bitboards of targets name every attack. They are found for all pieces at once,
//! without a branch or a table of slider moves, in loops that the compiler turns into vector code.

use super::{Board, Color, FILE_A, Piece, Role, Square};

const LINES: usize = 8;
const DIRECTIONS: usize = 16;

/// Files and ranks per step: ranks and files, diagonals, then knight jumps.
#[rustfmt::skip]
const STEPS: [(i32, i32); DIRECTIONS] = [
    (1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1),
    (1, 2), (2, 1), (2, -1), (1, -2), (-1, -2), (-2, -1), (-2, 1), (-1, 2),
];

struct Directions {
    /// The left rotation that takes one step.
    rotation: [u32; DIRECTIONS],
    /// The squares that a step can reach without having crossed an edge.
    landing: [u64; DIRECTIONS],
    /// The squares behind a target, as bits counted upwards from it with wrap-around.
    behind: [u64; DIRECTIONS],
}

const DIRECTION: Directions = {
    let mut all = Directions {
        rotation: [0; DIRECTIONS],
        landing: [0; DIRECTIONS],
        behind: [0; DIRECTIONS],
    };
    let mut direction = 0;
    while direction < DIRECTIONS {
        let (files, ranks) = STEPS[direction];
        let step = 8 * ranks + files;
        all.rotation[direction] = (step & 63) as u32;
        let mut square = 0;
        while square < 64 {
            all.landing[direction] |= walk(square, direction, 1);
            square += 1;
        }
        let mut distance = 1;
        while distance <= if direction < LINES { 7 } else { 1 } {
            all.behind[direction] |= 1 << ((-step * distance) & 63);
            distance += 1;
        }
        direction += 1;
    }
    all
};

/// The squares passed in up to `steps` steps, on an empty board.
const fn walk(from: i32, direction: usize, steps: i32) -> u64 {
    let (mut squares, mut step) = (0, 1);
    while step <= steps {
        let file = from % 8 + step * STEPS[direction].0;
        let rank = from / 8 + step * STEPS[direction].1;
        if 0 <= file && file < 8 && 0 <= rank && rank < 8 {
            squares |= 1 << (8 * rank + file);
        }
        step += 1;
    }
    squares
}

/// The squares that a piece attacks on an empty board.
pub(crate) const fn reach(piece: Piece, from: Square) -> u64 {
    let (mut direction, end, steps) = match (piece.role(), piece.color()) {
        (Role::Pawn, _) if from.rank() == 0 || from.rank() == 7 => return 0,
        (Role::Pawn, Color::White) => (4, 6, 1),
        (Role::Pawn, Color::Black) => (6, 8, 1),
        (Role::Knight, _) => (LINES, DIRECTIONS, 1),
        (Role::Bishop, _) => (4, LINES, 7),
        (Role::Rook, _) => (0, 4, 7),
        (Role::Queen, _) => (0, LINES, 7),
        (Role::King, _) => (0, LINES, 1),
    };
    let mut squares = 0;
    while direction < end {
        squares |= walk(from.index() as i32, direction, steps);
        direction += 1;
    }
    squares
}

/// The square's file and the files beside it.
#[inline(always)]
pub(crate) fn three_files(square: Square) -> u64 {
    FILE_A * ((0b111 << square.file() >> 1) & 0xFF)
}

/// One piece attacking or defending another.
#[derive(Clone, Copy)]
pub(crate) struct Attack {
    pub(crate) attacker: Piece,
    pub(crate) from: Square,
    pub(crate) target: Piece,
    pub(crate) to: Square,
}

/// Some of a board's attacks: for each direction, the pieces attacked along it.
pub(crate) struct Attacks([u64; DIRECTIONS]);

impl Attacks {
    /// The attacks among the pieces on `squares`. Lines stop at `blockers`.
    #[inline(always)]
    fn among(board: &Board, squares: u64, blockers: u64) -> Self {
        let [low, high, sliders, black] = board.planes.map(|plane| plane & squares);
        let (straight, diagonal) = (sliders & high, sliders & low);
        let (kings, pawns, knights) = (
            low & high & !sliders,
            low & !high & !sliders,
            high & !low & !sliders,
        );
        let (upwards, downwards) = (kings | pawns & !black, kings | pawns & black);
        let sliding = [
            straight, straight, straight, straight, diagonal, diagonal, diagonal, diagonal,
        ];
        let stepping = [
            kings, kings, kings, kings, upwards, upwards, downwards, downwards,
        ];

        let mut targets = [0; DIRECTIONS];
        for line in 0..LINES {
            // A Kogge-Stone fill: each round doubles how far the sliders have travelled.
            let step = DIRECTION.rotation[line];
            let (mut reached, mut open) = (sliding[line], !blockers & DIRECTION.landing[line]);
            for round in 0..3 {
                reached |= open & reached.rotate_left(step << round);
                open &= open.rotate_left(step << round);
            }
            targets[line] = (reached | stepping[line]).rotate_left(step);
        }
        for jump in LINES..DIRECTIONS {
            targets[jump] = knights.rotate_left(DIRECTION.rotation[jump]);
        }
        for direction in 0..DIRECTIONS {
            targets[direction] &= DIRECTION.landing[direction] & (low | high);
        }
        Self(targets)
    }

    /// Every attack among the pieces on `squares`.
    #[inline(always)]
    pub(crate) fn all(board: &Board, squares: u64) -> Self {
        Self::among(board, squares, board.occupied())
    }

    /// The attacks that only the first board has, and those that only the second has.
    ///
    /// The boards may be any number of moves apart. Each comes with the squares whose pieces count.
    #[inline(always)]
    pub(crate) fn changed(before: (&Board, u64), after: (&Board, u64)) -> (Self, Self) {
        // An attack is on both boards exactly when no square from its attacker to its target differs.
        let changed = before.0.difference(after.0);
        let kept = Self::among(after.0, after.1 & !changed, after.0.occupied() | changed);
        let (mut lost, mut gained) = (Self::all(before.0, before.1), Self::all(after.0, after.1));
        for direction in 0..DIRECTIONS {
            lost.0[direction] &= !kept.0[direction];
            gained.0[direction] &= !kept.0[direction];
        }
        (lost, gained)
    }

    /// Visits each attack. `board` is the one they were found on.
    #[inline(always)]
    pub(crate) fn for_each(mut self, board: &Board, mut visit: impl FnMut(Attack)) {
        let mut directions = 0_u32;
        for (direction, &targets) in self.0.iter().enumerate() {
            directions |= u32::from(targets != 0) << direction;
        }
        // One flat loop, as a loop for each direction would be mispredicted over and over.
        while directions != 0 {
            let direction = directions.trailing_zeros() as usize % DIRECTIONS;
            let targets = self.0[direction];
            let others = targets & targets.wrapping_sub(1);
            self.0[direction] = others;
            directions &= directions - u32::from(others == 0);

            // The attacker is the nearest piece behind the target, so edges need no mask.
            let to = targets.trailing_zeros();
            let behind = board.occupied().rotate_right(to) & DIRECTION.behind[direction];
            let upwards = DIRECTION.rotation[direction] < 32;
            let offset = core::hint::select_unpredictable(
                upwards,
                behind.leading_zeros() ^ 63,
                behind.trailing_zeros(),
            );
            let (from, to) = (Square::wrapping(to + offset), Square::wrapping(to));
            visit(Attack {
                attacker: board.at(from),
                from,
                target: board.at(to),
                to,
            });
        }
    }
}
