//! Which pieces attack which, and how that differs between two boards.
//!
//! A piece is attacked at most once from each of 16 directions (eight lines and eight knight
//! jumps), so 16 bitboards of targets name every attack. They are found for all pieces at once,
//! without a branch or a table of slider moves, several directions to a vector.

use super::{Board, Color, FILE_A, Piece, Role, Square};
use crate::simd::Bitboards;

const LINES: usize = 8;
const DIRECTIONS: usize = 16;

/// Files and ranks per step: ranks and files, diagonals, then knight jumps.
#[rustfmt::skip]
const STEPS: [(i32, i32); DIRECTIONS] = [
    (1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1),
    (1, 2), (2, 1), (2, -1), (1, -2), (-1, -2), (-2, -1), (-2, 1), (-1, 2),
];

struct Directions {
    /// The left rotations that take one, two and four steps.
    rotations: [[u64; DIRECTIONS]; 3],
    /// All ones for the directions that bishops and pawns take.
    diagonal: [u64; DIRECTIONS],
    /// All ones for the directions that lead to higher squares.
    upwards: [u64; DIRECTIONS],
    /// The squares that a step can reach without having crossed an edge.
    landing: [u64; DIRECTIONS],
    /// The squares behind a target, as bits counted upwards from it with wrap-around.
    behind: [u64; DIRECTIONS],
}

const DIRECTION: Directions = {
    let mut all = Directions {
        rotations: [[0; DIRECTIONS]; 3],
        diagonal: [0; DIRECTIONS],
        upwards: [0; DIRECTIONS],
        landing: [0; DIRECTIONS],
        behind: [0; DIRECTIONS],
    };
    let mut direction = 0;
    while direction < DIRECTIONS {
        let (files, ranks) = STEPS[direction];
        let step = 8 * ranks + files;
        all.rotations[0][direction] = (step & 63) as u64;
        all.rotations[1][direction] = ((2 * step) & 63) as u64;
        all.rotations[2][direction] = ((4 * step) & 63) as u64;
        all.diagonal[direction] = if files.abs() == ranks.abs() { !0 } else { 0 };
        all.upwards[direction] = if step > 0 { !0 } else { 0 };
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

/// Some of a board's attacks.
pub(crate) struct Attacks {
    /// For each direction, the pieces attacked along it.
    targets: [u64; DIRECTIONS],
    /// A bit for each direction that has any.
    directions: u32,
}

/// The pieces that `squares` attack among themselves, along the directions from `first` on that
/// fill a vector like `lanes`. Lines stop at `blockers`.
#[inline(always)]
fn targets<B: Bitboards>(lanes: B, first: usize, board: &Board, squares: u64, blockers: u64) -> B {
    let of = |table: &[u64; DIRECTIONS]| lanes.read(&table[first..]);
    let plane = |bit: usize| lanes.splat(board.planes[bit]);
    let (low, high) = (
        plane(0) & lanes.splat(squares),
        plane(1) & lanes.splat(squares),
    );
    let (sliders, black, landing) = (plane(2), plane(3), of(&DIRECTION.landing));

    let attackers = if first < LINES {
        let diagonal = of(&DIRECTION.diagonal);
        // A Kogge-Stone fill: each round doubles how far the sliders have travelled.
        let mut reached = sliders & (low & diagonal | high.and_not(diagonal));
        let mut open = landing.and_not(lanes.splat(blockers));
        for rotation in &DIRECTION.rotations {
            reached = reached | open & reached.rotated_left(of(rotation));
            open = open & open.rotated_left(of(rotation));
        }
        // Of the kings and pawns, kings have the high bit and step along every line.
        reached | low.and_not(sliders) & (high | diagonal & (black ^ of(&DIRECTION.upwards)))
    } else {
        high.and_not(low | sliders)
    };
    attackers.rotated_left(of(&DIRECTION.rotations[0])) & landing & (low | high)
}

impl Attacks {
    const NONE: Self = Self {
        targets: [0; DIRECTIONS],
        directions: 0,
    };

    #[inline(always)]
    fn set(&mut self, first: usize, targets: impl Bitboards) {
        targets.write(&mut self.targets[first..]);
        self.directions |= targets.occupied_lanes() << first;
    }

    /// Every attack among the pieces on `squares`, found with vectors like `lanes`.
    #[inline(always)]
    pub(crate) fn all<B: Bitboards>(lanes: B, board: &Board, squares: u64) -> Self {
        let mut all = Self::NONE;
        for vector in 0..DIRECTIONS / B::COUNT {
            let first = vector * B::COUNT;
            all.set(
                first,
                targets(lanes, first, board, squares, board.occupied()),
            );
        }
        all
    }

    /// The attacks that only the first board has, and those that only the second has.
    ///
    /// The boards may be any number of moves apart. Each comes with the squares whose pieces count.
    #[inline(always)]
    pub(crate) fn changed<B: Bitboards>(
        lanes: B,
        before: (&Board, u64),
        after: (&Board, u64),
    ) -> (Self, Self) {
        let changed = before.0.difference(after.0);
        let (mut lost, mut gained) = (Self::NONE, Self::NONE);
        for vector in 0..DIRECTIONS / B::COUNT {
            let first = vector * B::COUNT;
            // An attack is on both boards exactly when no square from its attacker to its target differs.
            let kept = targets(
                lanes,
                first,
                after.0,
                after.1 & !changed,
                after.0.occupied() | changed,
            );
            lost.set(
                first,
                targets(lanes, first, before.0, before.1, before.0.occupied()).and_not(kept),
            );
            gained.set(
                first,
                targets(lanes, first, after.0, after.1, after.0.occupied()).and_not(kept),
            );
        }
        (lost, gained)
    }

    /// Visits each attack. `board` is the one they were found on.
    #[inline(always)]
    pub(crate) fn for_each(&mut self, board: &Board, mut visit: impl FnMut(Attack)) {
        let (mut directions, occupied) = (self.directions, board.occupied());
        // One flat loop, as a loop for each direction would be mispredicted over and over.
        while directions != 0 {
            let direction = directions.trailing_zeros() as usize % DIRECTIONS;
            let targets = self.targets[direction];
            let others = targets & targets.wrapping_sub(1);
            self.targets[direction] = others;
            directions &= directions - u32::from(others == 0);

            // The attacker is the nearest piece behind the target, so edges need no mask.
            let to = targets.trailing_zeros();
            let behind = occupied.rotate_right(to) & DIRECTION.behind[direction];
            let upwards = DIRECTION.upwards[direction] != 0;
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
