//! Which pieces attack which, and how that differs between two boards.
//!
//! A piece is attacked at most once from each of 16 directions (eight lines and eight knight
//! jumps), so 16 bitboards of targets name every attack. They are found for all pieces at once,
//! without a branch or a table of slider moves, several directions to a vector.

use super::{Board, Color, FILE_A, Piece, Role, Square};
use crate::simd::Bitboards;

const LINES: usize = 8;
const DIRECTIONS: usize = 16;

/// Files and ranks per step: lines, then knight jumps. Each four lead all up or all down the squares.
#[rustfmt::skip]
const STEPS: [(i32, i32); DIRECTIONS] = [
    (1, 0), (0, 1), (1, 1), (-1, 1), (-1, 0), (0, -1), (1, -1), (-1, -1),
    (1, 2), (2, 1), (-2, 1), (-1, 2), (2, -1), (1, -2), (-1, -2), (-2, -1),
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
    // A bit for each direction.
    let (mut directions, steps): (u16, _) = match (piece.role(), piece.color()) {
        (Role::Pawn, _) if from.rank() == 0 || from.rank() == 7 => return 0,
        (Role::Pawn, Color::White) => (0x0C, 1),
        (Role::Pawn, Color::Black) => (0xC0, 1),
        (Role::Knight, _) => (0xFF00, 1),
        (Role::Bishop, _) => (0xCC, 7),
        (Role::Rook, _) => (0x33, 7),
        (Role::Queen, _) => (0xFF, 7),
        (Role::King, _) => (0xFF, 1),
    };
    let mut squares = 0;
    while directions != 0 {
        squares |= walk(
            from.index() as i32,
            directions.trailing_zeros() as usize,
            steps,
        );
        directions &= directions - 1;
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

/// Who takes part in attacks.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub(crate) board: &'a Board,
    /// The squares of the pieces that attack and are attacked.
    pub(crate) pieces: u64,
    /// Those of them that pawns' attacks count against.
    pub(crate) pawn_targets: u64,
}

/// Moves each lane one, two or four steps along its direction, which are those from `first` on.
#[inline(always)]
fn stepped<B: Bitboards>(squares: B, first: usize, doublings: usize) -> B {
    let bits = squares.read(&DIRECTION.rotations[doublings][first..]);
    squares.moved(bits, DIRECTION.upwards[first] != 0)
}

/// The pieces that are attacked along the directions from `first` on that fill a vector like
/// `lanes`. Lines stop at `blockers`.
#[inline(always)]
fn targets<B: Bitboards>(lanes: B, first: usize, field: Field<'_>, blockers: u64) -> B {
    let of = |table: &[u64; DIRECTIONS]| lanes.read(&table[first..]);
    let planes = &field.board.planes;
    let (low, high, sliders) = (
        planes[0] & field.pieces,
        planes[1] & field.pieces,
        planes[2],
    );
    let (landing, pieces) = (of(&DIRECTION.landing), lanes.splat(low | high));
    if first >= LINES {
        return stepped(lanes.splat(high & !(low | sliders)), first, 0) & landing & pieces;
    }
    let diagonal = of(&DIRECTION.diagonal);
    // A Kogge-Stone fill: each round doubles how far the sliders have travelled.
    let mut reached =
        lanes.splat(sliders & low) & diagonal | lanes.splat(sliders & high).and_not(diagonal);
    let mut open = landing.and_not(lanes.splat(blockers));
    for doublings in 0..3 {
        reached = reached | open & stepped(reached, first, doublings);
        open = open & stepped(open, first, doublings);
    }
    let kings = lanes.splat(low & high & !sliders);
    let forwards = lanes.splat(planes[3]) ^ of(&DIRECTION.upwards);
    let pawns = lanes.splat(low & !(high | sliders)) & diagonal & forwards;
    (stepped(reached | kings, first, 0) & pieces
        | stepped(pawns, first, 0) & lanes.splat(field.pawn_targets))
        & landing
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

    /// Every attack, found with vectors like `lanes`.
    #[inline(always)]
    pub(crate) fn all<B: Bitboards>(lanes: B, field: Field<'_>) -> Self {
        let mut all = Self::NONE;
        for vector in 0..DIRECTIONS / B::COUNT {
            let first = vector * B::COUNT;
            all.set(first, targets(lanes, first, field, field.board.occupied()));
        }
        all
    }

    /// The attacks that only the first board has, and those that only the second has.
    ///
    /// The boards may be any number of moves apart.
    #[inline(always)]
    pub(crate) fn changed<B: Bitboards>(
        lanes: B,
        before: Field<'_>,
        after: Field<'_>,
    ) -> (Self, Self) {
        let mut changes = (Self::NONE, Self::NONE);
        let differing = before.board.difference(after.board);
        // Written out, so that each vector's directions are constants.
        macro_rules! vectors {
            ($($first:literal)*) => {$(
                if $first % B::COUNT == 0 {
                    Self::set_changed(&mut changes, lanes, $first, [before, after], differing);
                }
            )*};
        }
        vectors!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        changes
    }

    /// One vector of [`Self::changed`]. Unoptimised, sixteen of these would make a huge stack frame.
    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set_changed<B: Bitboards>(
        (lost, gained): &mut (Self, Self),
        lanes: B,
        first: usize,
        [before, after]: [Field<'_>; 2],
        differing: u64,
    ) {
        // An attack is on both boards exactly when no square from its attacker to its target differs.
        let unchanged = Field {
            pieces: after.pieces & !differing,
            pawn_targets: after.pawn_targets & !differing,
            ..after
        };
        let kept = targets(lanes, first, unchanged, after.board.occupied() | differing);
        lost.set(
            first,
            targets(lanes, first, before, before.board.occupied()).and_not(kept),
        );
        gained.set(
            first,
            targets(lanes, first, after, after.board.occupied()).and_not(kept),
        );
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
