//! Which rows a position activates, one formula for each feature set.

use nnue_core::{
    Architecture,
    features::{Block, Orientation, PieceBlock},
};
use shakmaty::{Bitboard, Color, Role, Square, attacks};

use super::described::Settings;
use crate::Position;

/// The active rows of one perspective in ascending order, numbered through all the blocks.
pub fn active_rows(
    architecture: &Architecture,
    position: &Position,
    perspective: Color,
) -> Vec<usize> {
    let blocks = architecture.features().blocks();
    let (mut all, mut first) = (Vec::new(), 0);
    for (block, rows) in blocks
        .iter()
        .zip(block_rows(architecture, position, perspective))
    {
        all.extend(rows.into_iter().map(|row| first + row));
        first += block.rows();
    }
    all.sort_unstable();
    all
}

/// The active rows of each block, counted from that block's first.
pub(super) fn block_rows(
    architecture: &Architecture,
    position: &Position,
    perspective: Color,
) -> Vec<Vec<usize>> {
    let view = View {
        position,
        perspective,
    };
    if let Some(spec) = architecture.bullet_spec() {
        return view.bullet(&Settings::of(spec));
    }
    let rows = |block: &Block| match *block {
        Block::Pieces(PieceBlock::HALF_KP) => view.half_kp(),
        Block::Pieces(PieceBlock::HALF_KA) => view.half_ka(),
        Block::Pieces(PieceBlock::HALF_KA_V2) => view.half_ka_v2(),
        Block::Pieces(PieceBlock::HALF_KA_V2_HM) => view.half_ka_v2_hm(),
        Block::Pieces(users) => view.user_defined(&users),
        Block::Threats18 => view.threats(&THREATS_18, view.king_on_left()),
        Block::Threats19 => view.threats(&THREATS_19, view.king_on_left()),
        Block::PawnPairs => view.pawn_pairs(view.king_on_left()),
        other => unimplemented!("{other:?}"),
    };
    architecture.features().blocks().iter().map(rows).collect()
}

/// A piece as a perspective sees it.
#[derive(Clone, Copy)]
struct Seen {
    /// 0 for a pawn to 5 for a king.
    kind: usize,
    /// 0 for an own piece, 1 for an enemy.
    side: usize,
    /// After orientation.
    square: usize,
}

const PAWN: usize = 0;
const KING: usize = 5;

impl Seen {
    fn plane(self) -> usize {
        2 * self.kind + self.side
    }
}

struct Threats {
    rows_per_side: usize,
    /// For each kind of attacker, its first row and the targets that it has rows for.
    attackers: [(usize, &'static str); 6],
}

const THREATS_18: Threats = Threats {
    rows_per_side: 39928,
    attackers: [
        (0, "pnr"),
        (504, "pnbrqk"),
        (4536, "pnbrk"),
        (10136, "pnbrk"),
        (19096, "pnbrqk"),
        (36568, "pnbr"),
    ],
};
const THREATS_19: Threats = Threats {
    rows_per_side: 29904,
    attackers: [
        (0, "nr"),
        (336, "pnbrq"),
        (3696, "pnbr"),
        (8176, "pnbr"),
        (15344, "pnbrq"),
        (0, ""),
    ],
};
const THREATS_60144: Threats = Threats {
    rows_per_side: 30072,
    attackers: [
        (0, "pnr"),
        (504, "pnbrq"),
        (3864, "pnbr"),
        (8344, "pnbr"),
        (15512, "pnbrq"),
        (0, ""),
    ],
};
const THREATS_66864: Threats = Threats {
    rows_per_side: 33432,
    attackers: [
        (0, "pnr"),
        (504, "pnbrq"),
        (3864, "pnbr"),
        (8344, "pnbr"),
        (15512, "pnbrq"),
        (30072, "pnbr"),
    ],
};
/// For each kind, the sizes of its [`reach`] summed over all squares.
const TOTAL_REACH: [usize; 6] = [84, 336, 560, 896, 1456, 420];

/// What a piece attacks on an empty board, where own pawns move up.
fn reach(piece: Seen) -> Bitboard {
    let square = Square::ALL[piece.square];
    if piece.kind == PAWN && Bitboard::BACKRANKS.contains(square) {
        return Bitboard::EMPTY;
    }
    let color = Color::from_white(piece.side == 0);
    attacks::attacks(square, Role::ALL[piece.kind].of(color), Bitboard::EMPTY)
}

impl Threats {
    fn row(&self, attacker: Seen, target: Seen) -> Option<usize> {
        let (base, targets) = self.attackers[attacker.kind];
        let slot = targets.find(Role::ALL[target.kind].char())?;
        let pawn_defends_pawn = attacker.kind == PAWN && attacker.side == target.side;
        if attacker.kind == target.kind && attacker.square < target.square && !pawn_defends_pawn {
            return None;
        }
        let earlier_squares = 0..attacker.square;
        let before: usize = earlier_squares
            .map(|square| reach(Seen { square, ..attacker }).count())
            .sum();
        let order = reach(attacker)
            .into_iter()
            .filter(|&to| usize::from(to) < target.square)
            .count();
        let group = target.side * targets.len() + slot;
        Some(
            attacker.side * self.rows_per_side
                + base
                + group * TOTAL_REACH[attacker.kind]
                + before
                + order,
        )
    }
}

/// An orientation is a number that squares are xored with.
struct View<'a> {
    position: &'a Position,
    perspective: Color,
}

impl View<'_> {
    fn king(&self) -> usize {
        self.position
            .board
            .king_of(self.perspective)
            .expect("one king a side")
            .into()
    }

    fn flip(&self) -> usize {
        self.perspective.fold_wb(0, 56)
    }

    fn rotation(&self) -> usize {
        self.perspective.fold_wb(0, 63)
    }

    fn king_on_left(&self) -> usize {
        if self.king() % 8 >= 4 {
            self.flip() ^ 7
        } else {
            self.flip()
        }
    }

    fn king_on_right(&self) -> usize {
        self.king_on_left() ^ 7
    }

    fn see(&self, square: Square, orientation: usize) -> Seen {
        let piece = self
            .position
            .board
            .piece_at(square)
            .expect("an occupied square");
        Seen {
            kind: usize::from(piece.role) - 1,
            side: usize::from(piece.color != self.perspective),
            square: usize::from(square) ^ orientation,
        }
    }

    fn pieces(&self, orientation: usize) -> impl Iterator<Item = Seen> {
        self.position
            .board
            .occupied()
            .into_iter()
            .map(move |square| self.see(square, orientation))
    }

    fn half_kp(&self) -> Vec<usize> {
        let king = self.king() ^ self.rotation();
        let pieces = self
            .pieces(self.rotation())
            .filter(|piece| piece.kind != KING);
        pieces
            .map(|piece| 641 * king + 1 + 64 * piece.plane() + piece.square)
            .collect()
    }

    fn half_ka(&self) -> Vec<usize> {
        let king = self.king() ^ self.flip();
        let row = |piece: Seen| 769 * king + 1 + 64 * piece.plane() + piece.square;
        self.pieces(self.flip()).map(row).collect()
    }

    fn half_ka_v2(&self) -> Vec<usize> {
        let king = self.king() ^ self.flip();
        let row = |piece: Seen| 704 * king + 64 * piece.plane().min(10) + piece.square;
        self.pieces(self.flip()).map(row).collect()
    }

    fn half_ka_v2_hm(&self) -> Vec<usize> {
        let king = self.king() ^ self.king_on_right();
        let bucket = 4 * (7 - king / 8) + (7 - king % 8);
        let row = |piece: Seen| 704 * bucket + 64 * piece.plane().min(10) + piece.square;
        self.pieces(self.king_on_right()).map(row).collect()
    }

    fn user_defined(&self, block: &PieceBlock) -> Vec<usize> {
        let orientation = match block.orientation() {
            Orientation::Flip => self.flip(),
            Orientation::Rotate => self.rotation(),
            Orientation::KingOnLeft => self.king_on_left(),
            Orientation::KingOnRight => self.king_on_right(),
            other => unimplemented!("{other:?}"),
        };
        let bucket = usize::from(block.king_buckets()[self.king() ^ orientation]);
        let planes = block.planes();
        let last_plane = planes
            .as_flattened()
            .iter()
            .flatten()
            .max()
            .copied()
            .unwrap_or(0);
        let row = |piece: Seen| {
            let plane = usize::from(planes[piece.side][piece.kind]?);
            Some(64 * ((usize::from(last_plane) + 1) * bucket + plane) + piece.square)
        };
        self.pieces(orientation).filter_map(row).collect()
    }

    /// The pieces, then any pawn pairs, then any threats.
    fn bullet(&self, settings: &Settings) -> Vec<Vec<usize>> {
        let orientation = if settings.has("mirrored") {
            self.king_on_left()
        } else {
            self.flip()
        };
        let king = self.king() ^ orientation;
        let bucket = match settings.table("king-buckets") {
            Some(table) if table.len() == 32 => table[4 * (king / 8) + king % 8],
            Some(table) => table[king],
            None => 0,
        };
        let is_merged = settings.has("merged-kings");
        let row = |piece: Seen| {
            let side = if is_merged && piece.kind == KING {
                0
            } else {
                piece.side
            };
            bucket * if is_merged { 704 } else { 768 } + 384 * side + 64 * piece.kind + piece.square
        };
        let pairs = settings
            .has("pawn-pairs")
            .then(|| self.pawn_pairs(orientation));
        let threats = settings.text("threats").map(|rows| match rows {
            "59808" => self.threats(&THREATS_19, orientation),
            "60144" => self.threats(&THREATS_60144, orientation),
            "66864" => self.threats(&THREATS_66864, orientation),
            other => unimplemented!("{other}"),
        });
        let pieces = self.pieces(orientation).map(row).collect();
        [Some(pieces), pairs, threats]
            .into_iter()
            .flatten()
            .collect()
    }

    fn threats(&self, threats: &Threats, orientation: usize) -> Vec<usize> {
        let board = &self.position.board;
        let mut rows = Vec::new();
        for from in board.occupied() {
            for to in board.attacks_from(from) & board.occupied() {
                rows.extend(threats.row(self.see(from, orientation), self.see(to, orientation)));
            }
        }
        rows
    }

    fn pawn_pairs(&self, orientation: usize) -> Vec<usize> {
        let pawns = self.pieces(orientation).filter(|piece| piece.kind == PAWN);
        let ids: Vec<usize> = pawns.map(|pawn| 48 * pawn.side + pawn.square - 8).collect();
        let mut rows = Vec::new();
        for &high in &ids {
            let partners = ids
                .iter()
                .filter(|&&low| low < high && (low % 8).abs_diff(high % 8) <= 1);
            rows.extend(partners.map(|low| high * (high - 1) / 2 + low));
        }
        rows
    }
}
