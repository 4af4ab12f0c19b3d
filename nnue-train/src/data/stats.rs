//! Counts and histograms of a data set.

use serde::Serialize;

use super::chess::{Move, MoveKind};
use super::skip::WinCurve;
use super::{Entry, NO_SCORE};

/// Totals over the entries given to [`add`](Self::add), which should come in file order.
///
/// It serializes with its field names as keys.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// All entries.
    pub entries: u64,
    /// Runs of entries that can be from one game: rising plies and one result.
    pub games: u64,
    /// Runs of entries linked by their moves, which `.binpack` stores as one chain.
    pub chains: u64,
    /// Entries with [`NO_SCORE`].
    pub no_score: u64,
    /// Entries whose move's destination holds an enemy piece.
    pub captures: u64,
    /// Entries whose side to move is in check.
    pub in_check: u64,
    /// Entries that are none of those three.
    pub quiet: u64,
    /// The sum of all scores, [`NO_SCORE`] included.
    pub score_sum: i64,
    /// The sum of their magnitudes.
    pub absolute_score_sum: u64,
    /// The sum of the quiet entries' scores.
    pub quiet_score_sum: i64,
    /// How many quiet entries the WLD rule is expected to keep. It falls if the scores are on
    /// another scale than the rule assumes, or the results are wrong.
    pub quiet_wld_sum: f64,
    /// The sum of all plies.
    pub ply_sum: u64,
    /// Entries by result, for the side to move.
    pub results: Results,
    /// Entries by kind of move.
    pub moves: Moves,
    /// Entries by number of pieces, from 0 to 32.
    pub piece_counts: Vec<u64>,
    /// Entries with a score, in bins that cover all scores.
    pub scores: Vec<ScoreBin>,
    #[serde(skip)]
    previous: Option<Entry>,
}

/// Entries by result.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it")]
pub struct Results {
    pub loss: u64,
    pub draw: u64,
    pub win: u64,
}

/// Entries by kind of move.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it")]
pub struct Moves {
    pub normal: u64,
    pub promotion: u64,
    pub castling: u64,
    pub en_passant: u64,
    pub none: u64,
}

/// The entries whose score is from `min` to `max`, both included.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it")]
pub struct ScoreBin {
    pub min: i16,
    pub max: i16,
    pub entries: u64,
}

/// The middle bin is centred on zero, and the outermost are open-ended.
const BIN_WIDTH: i32 = 200;
const BINS_A_SIDE: i32 = 10;

impl Stats {
    /// Counts an entry.
    pub fn add(&mut self, entry: &Entry) {
        if self.scores.is_empty() {
            self.piece_counts = vec![0; 33];
            self.scores = (-BINS_A_SIDE..=BINS_A_SIDE).map(ScoreBin::new).collect();
        }
        let previous = self.previous.replace(*entry);
        self.entries += 1;
        self.games += u64::from(!previous.is_some_and(|previous| entry.follows(&previous)));
        let expected = previous.and_then(|previous| previous.successor());
        self.chains += u64::from(!expected.is_some_and(|expected| entry.continues_as(&expected)));

        let (scored, capture, check) = (
            entry.score != NO_SCORE,
            entry.is_capture(),
            entry.is_check(),
        );
        self.no_score += u64::from(!scored);
        self.captures += u64::from(capture);
        self.in_check += u64::from(check);
        if scored && !capture && !check {
            self.quiet += 1;
            self.quiet_score_sum += i64::from(entry.score);
            self.quiet_wld_sum += if entry.has_ply {
                WinCurve::at(entry.ply).chance_of(entry.result, entry.score)
            } else {
                1.0
            };
        }
        self.score_sum += i64::from(entry.score);
        self.absolute_score_sum += u64::from(entry.score.unsigned_abs());
        self.ply_sum += u64::from(entry.ply);

        let Results { loss, draw, win } = &mut self.results;
        *[loss, draw, win][(entry.result as i8 + 1) as usize] += 1;
        *match entry.mv.kind() {
            _ if entry.mv == Move::NONE => &mut self.moves.none,
            MoveKind::Normal => &mut self.moves.normal,
            MoveKind::Promotion => &mut self.moves.promotion,
            MoveKind::Castling => &mut self.moves.castling,
            MoveKind::EnPassant => &mut self.moves.en_passant,
        } += 1;
        self.piece_counts[entry.piece_count()] += 1;
        let bin = (i32::from(entry.score) + BIN_WIDTH / 2).div_euclid(BIN_WIDTH);
        let bin = bin.clamp(-BINS_A_SIDE, BINS_A_SIDE) + BINS_A_SIDE;
        self.scores[bin as usize].entries += u64::from(scored);
    }
}

impl ScoreBin {
    fn new(bin: i32) -> Self {
        let start = (bin * BIN_WIDTH - BIN_WIDTH / 2) as i16;
        Self {
            min: if bin == -BINS_A_SIDE { i16::MIN } else { start },
            max: if bin == BINS_A_SIDE {
                i16::MAX
            } else {
                start + BIN_WIDTH as i16 - 1
            },
            entries: 0,
        }
    }
}
