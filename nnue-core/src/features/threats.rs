//! Threat features: one row for each piece that attacks or defends another.

use static_assertions::const_assert_eq;

use super::Orientation;
use crate::board::{
    Board, Color, MAX_PIECES, Piece, Role, Square,
    attacks::{Attack, Attacks, Field, reach},
};
use crate::simd::Bitboards;

/// A piece attacks at most eight others.
pub(super) const MAX_ACTIVE: usize = 8 * MAX_PIECES;

/// Where the rows of one set of threats lie.
pub(crate) struct ThreatTable {
    /// By attacker, target, and whether the attacker's square is the lower of the two.
    first_row: [[[u32; 2]; Piece::CODES]; Piece::CODES],
    pub(super) rows: u32,
    kings_take_part: bool,
    /// All ones if pawns have rows against pawns. They always have against knights and rooks.
    pawns_attack_pawns: u64,
}

const NO_ROW: u32 = 1 << 20;

pub(super) static THREATS_18: ThreatTable = {
    use Role::{Bishop as B, King as K, Knight as N, Pawn as P, Rook as R};
    let (any, no_queen): (&[Role], &[Role]) = (&Role::ALL, &[P, N, B, R, K]);
    ThreatTable::new([&[P, N, R], any, no_queen, no_queen, any, &[P, N, B, R]])
};

pub(super) static THREATS_19: ThreatTable = {
    use Role::{Bishop as B, Knight as N, Pawn as P, Queen as Q, Rook as R};
    ThreatTable::new([
        &[N, R],
        &[P, N, B, R, Q],
        &[P, N, B, R],
        &[P, N, B, R],
        &[P, N, B, R, Q],
        &[],
    ])
};

pub(super) static THREATS_60144: ThreatTable = ThreatTable::without_kings_as_targets(&[]);

pub(super) static THREATS_66864: ThreatTable =
    ThreatTable::without_kings_as_targets(&[Role::Pawn, Role::Knight, Role::Bishop, Role::Rook]);

const_assert_eq!(THREATS_60144.rows, 60144);
const_assert_eq!(THREATS_66864.rows, 66864);
const_assert_eq!(THREATS_18.rows, 79856);
const_assert_eq!(THREATS_19.rows, 59808);

/// Numbers the (origin, destination) pairs of each kind of attacker.
struct Geometry {
    /// [`geometry_of`] by code.
    kinds: [u8; Piece::CODES],
    reach: [[u64; 64]; 8],
    /// How many pairs start on lower squares.
    pairs_before: [[u16; 64]; 8],
}

/// Only pawns move differently by colour; the black one takes the place that no role's code has.
#[inline(always)]
const fn geometry_of(piece: Piece) -> usize {
    if piece.code() == Piece::new(Color::Black, Role::Pawn).code() {
        0
    } else {
        piece.code() % 8
    }
}

static GEOMETRY: Geometry = {
    let mut geometry = Geometry {
        kinds: [0; Piece::CODES],
        reach: [[0; 64]; 8],
        pairs_before: [[0; 64]; 8],
    };
    let mut index = 0;
    while index < 12 {
        let piece = Piece::new(Color::ALL[index / 6], Role::ALL[index % 6]);
        geometry.kinds[piece.code()] = geometry_of(piece) as u8;
        let (mut square, mut pairs) = (0, 0);
        while square < 64 {
            let squares = reach(piece, Square::wrapping(square as u32));
            geometry.reach[geometry_of(piece)][square] = squares;
            geometry.pairs_before[geometry_of(piece)][square] = pairs;
            pairs += squares.count_ones() as u16;
            square += 1;
        }
        index += 1;
    }
    geometry
};

impl ThreatTable {
    /// `targets` lists, for each attacking role, the roles that it has rows against.
    const fn new(targets: [&[Role]; 6]) -> Self {
        let mut first_row = [[[NO_ROW; 2]; Piece::CODES]; Piece::CODES];
        let (mut index, mut rows) = (0, 0);
        while index < 12 {
            let attacker = Piece::new(Color::ALL[index / 6], Role::ALL[index % 6]);
            let roles = targets[index % 6];
            let kind = geometry_of(attacker);
            let pairs =
                GEOMETRY.pairs_before[kind][63] as u32 + GEOMETRY.reach[kind][63].count_ones();
            let mut slot = 0;
            while slot < 2 * roles.len() {
                let target = Piece::new(Color::ALL[slot / roles.len()], roles[slot % roles.len()]);
                // Like pieces attack each other, which counts once. A pawn defending a pawn is one-sided.
                let mutual = target.is(attacker.role())
                    && !(attacker.is(Role::Pawn) && attacker.code() == target.code());
                first_row[attacker.code()][target.code()] =
                    [rows, if mutual { NO_ROW } else { rows }];
                rows += pairs;
                slot += 1;
            }
            index += 1;
        }
        Self {
            first_row,
            rows,
            pawns_attack_pawns: if matches!(targets[Role::Pawn as usize], [Role::Pawn, ..]) {
                !0
            } else {
                0
            },
            kings_take_part: !targets[Role::King as usize].is_empty(),
        }
    }

    /// Stockfish 19's lists, but with pawns against pawns, and kings against these roles.
    const fn without_kings_as_targets(of_kings: &[Role]) -> Self {
        use Role::{Bishop as B, Knight as N, Pawn as P, Queen as Q, Rook as R};
        let (any, no_queen): (&[Role], &[Role]) = (&[P, N, B, R, Q], &[P, N, B, R]);
        Self::new([&[P, N, R], any, no_queen, no_queen, any, of_kings])
    }

    /// Leaves out most of the attacks that have no row.
    #[inline(always)]
    fn field<'a>(&self, board: &'a Board) -> Field<'a> {
        let of = |role| board.by_role(role);
        Field {
            board,
            pieces: if self.kings_take_part {
                !0
            } else {
                !of(Role::King)
            },
            pawn_targets: of(Role::Knight)
                | of(Role::Rook)
                | of(Role::Pawn) & self.pawns_attack_pawns,
        }
    }

    #[inline(always)]
    pub(crate) fn attacks(&self, lanes: impl Bitboards, board: &Board) -> Attacks {
        Attacks::all(lanes, self.field(board))
    }

    /// The attacks lost and gained.
    #[inline(always)]
    pub(crate) fn changed_attacks(
        &self,
        lanes: impl Bitboards,
        before: &Board,
        after: &Board,
    ) -> (Attacks, Attacks) {
        Attacks::changed(lanes, self.field(before), self.field(after))
    }

    /// The row, and whether the attack has one at all.
    #[inline(always)]
    pub(crate) fn row(&self, view: RelationView, attack: Attack) -> (u32, bool) {
        let attacker = attack.attacker.seen_by(view.perspective);
        let target = attack.target.seen_by(view.perspective);
        let from = attack.from.reflect(view.reflection);
        let to = attack.to.reflect(view.reflection);
        let first = self.first_row[attacker.code()][target.code()][usize::from(from < to)];
        let kind = usize::from(GEOMETRY.kinds[attacker.code()]) % 8;
        let pair = u32::from(GEOMETRY.pairs_before[kind][from.index()])
            + (GEOMETRY.reach[kind][from.index()] & (to.bit() - 1)).count_ones();
        (first + pair, first != NO_ROW)
    }
}

/// How one side sees threats and pawn pairs. It changes only when the king crosses between d and
/// e, and only in a set that [mirrors](super::FeatureSet::mirrors_relations) them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct RelationView {
    pub(super) perspective: Color,
    pub(super) reflection: u8,
}

impl RelationView {
    #[inline(always)]
    pub(crate) fn of(board: &Board, perspective: Color, mirrors: bool) -> Self {
        Self::new(perspective, board.king(perspective), mirrors)
    }

    #[inline(always)]
    pub(crate) fn new(perspective: Color, king: Square, mirrors: bool) -> Self {
        let files = if mirrors { 0b111 } else { 0 };
        let reflection =
            Orientation::KingOnLeft.reflection(perspective, king) & (0b111_000 | files);
        Self {
            perspective,
            reflection,
        }
    }
}
