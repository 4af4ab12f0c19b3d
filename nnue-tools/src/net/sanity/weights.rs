//! What the piece rows show: which of them were never trained, and where training clipped them.

use nnue_core::features::{Block, Orientation, PieceBlock, Row};
use nnue_core::{Accumulator, BulletSpec, Network, Role};

use super::{Doubt, Suspect};

/// The rows of a king bucket, unless kings are merged.
const PLANE: usize = 768;
const OWN_KING: usize = 64 * Role::King as usize;
/// Trained rows are at least this many times as large as those that were never active.
const CONTRAST: f64 = 4.0;
/// How many columns are compared among king buckets, and how many weights are searched for a limit.
const COLUMNS: usize = 128;
const WEIGHTS: usize = 1 << 22;

pub(super) const USUAL_QA: [i16; 4] = [255, 181, 362, 127];
/// bullet's default, and half of it, which is usual beside a factorizer.
const USUAL_CLIPPING: [f64; 2] = [1.98, 0.99];

struct Rows<'a> {
    biases: Vec<i16>,
    sums: Accumulator<'a>,
}

impl Rows<'_> {
    fn weights(&mut self, row: usize) -> Vec<i16> {
        let row = Row::new(row as u32);
        self.sums.add(row);
        let sums = self.sums.values().iter().zip(&self.biases);
        let weights = sums.map(|(sum, &bias)| sum.wrapping_sub(bias)).collect();
        self.sums.subtract(row);
        weights
    }

    /// The size of the own king's rows on these squares, each in the bucket where it is largest.
    fn of_own_king(&mut self, buckets: usize, squares: [usize; 4]) -> f64 {
        let largest = |square| {
            let sizes =
                (0..buckets).map(|bucket| size(self.weights(PLANE * bucket + OWN_KING + square)));
            sizes.fold(0.0, f64::max)
        };
        squares.map(largest).iter().sum::<f64>() / 4.0
    }
}

fn size(weights: impl IntoIterator<Item = i16>) -> f64 {
    weights
        .into_iter()
        .map(|weight| f64::from(weight).powi(2))
        .sum::<f64>()
        .sqrt()
}

pub(super) fn doubt(network: &Network<'_>, spec: &BulletSpec) -> Option<Doubt> {
    let [Block::Pieces(pieces), ..] = network.architecture().features().blocks() else {
        return None;
    };
    let sums = Accumulator::new(network);
    let biases = sums.values().to_vec();
    let rows = &mut Rows { biases, sums };
    let buckets = usize::from(*pieces.king_buckets().iter().max()?) + 1;
    // Merged kings leave no row unused.
    let has_own_king_rows = pieces.rows() == PLANE * buckets;
    let of_kings = has_own_king_rows
        .then(|| mirroring(rows, pieces, buckets).or_else(|| king_table(rows, pieces, buckets)));
    of_kings
        .flatten()
        .or_else(|| quantization(rows, pieces, spec.qa()))
}

fn blaming(symptom: String, setting: &'static str, advice: String) -> Doubt {
    let suspect = Some(Suspect { setting, advice });
    Doubt { symptom, suspect }
}

/// A mirrored net never sees its own king on files e to h, as no net sees a pawn on the first rank.
fn mirroring(rows: &mut Rows<'_>, pieces: &PieceBlock, buckets: usize) -> Option<Doubt> {
    let [left, right] =
        [[0, 1, 2, 3], [4, 5, 6, 7]].map(|squares| rows.of_own_king(buckets, squares));
    let untrained = (0..8)
        .map(|pawn| size(rows.weights(pawn)))
        .fold(0.0, f64::max);
    let (is_so, trained, advice) = if pieces.orientation() == Orientation::KingOnLeft {
        (
            right > CONTRAST * untrained && 2.0 * right > left,
            "trained",
            "try without it",
        )
    } else {
        (
            left > CONTRAST * right.max(untrained),
            "untrained",
            "try adding it",
        )
    };
    let symptom = format!("its weights for the own king on files e to h are {trained}");
    is_so.then(|| blaming(symptom, "mirrored", advice.into()))
}

/// The own king's row for a square is trained in that square's bucket only. In all the others it
/// is nothing, or the factorizer's.
fn king_table(rows: &mut Rows<'_>, pieces: &PieceBlock, buckets: usize) -> Option<Doubt> {
    let is_mirrored = pieces.orientation() == Orientation::KingOnLeft;
    let step = rows.biases.len().div_ceil(COLUMNS);
    let mut squares = (0..64).filter(|square| buckets > 1 && (!is_mirrored || square % 8 < 4));
    squares.find_map(|square| {
        let sample = |bucket| rows.weights(PLANE * bucket + OWN_KING + square).into_iter().step_by(step).collect();
        let samples: Vec<Vec<i16>> = (0..buckets).map(sample).collect();
        let common: Vec<i16> = (0..samples[0].len())
            .map(|column| median(samples.iter().map(|sample| sample[column]).collect()))
            .collect();
        let own_part = |sample: &Vec<i16>| {
            size(sample.iter().zip(&common).map(|(weight, &common)| weight.saturating_sub(common)))
        };
        let mut sizes: Vec<(f64, usize)> = samples.iter().map(own_part).zip(0..).collect();
        sizes.sort_by(|one, other| other.0.total_cmp(&one.0));
        let ((largest, trained), (second, _)) = (sizes[0], sizes[1]);
        let described = usize::from(pieces.king_buckets()[square]);
        // Rounding alone leaves differences of 1.
        let noise = second.max((common.len() as f64).sqrt());
        (trained != described && largest > CONTRAST * noise).then(|| {
            let name = nnue_core::Square::new(square as u8).expect("below 64");
            let symptom = format!("its weights for the own king on {name} are trained in bucket {trained}, not {described}");
            blaming(symptom, "king-buckets", "squares count from a1, along the ranks".into())
        })
    })
}

/// A zero breaks the tie in an even number.
fn median(mut values: Vec<i16>) -> i16 {
    values.resize(values.len() | 1, 0);
    values.sort_unstable();
    values[values.len() / 2]
}

/// Weights pile up at the limit that training held them to, times `qa`.
fn quantization(rows: &mut Rows<'_>, pieces: &PieceBlock, qa: i16) -> Option<Doubt> {
    let (mut limit, mut count) = (0, 0);
    for row in 0..pieces.rows().min(WEIGHTS / rows.biases.len()) {
        let weights = rows.weights(row);
        let sizes = weights.iter().map(|weight| weight.unsigned_abs());
        let largest = sizes.clone().max()?;
        if largest > limit {
            (limit, count) = (largest, 0);
        }
        if largest == limit {
            count += sizes.filter(|&size| size == limit).count();
        }
    }
    // Trainers truncate or round.
    let gives_limit = |clipping: f64, qa: i16| {
        (-0.5..1.0).contains(&(clipping * f64::from(qa) - f64::from(limit)))
    };
    let is_explained = [0.5, 0.99, 1.0, 1.98, 2.0, 3.96, 4.0]
        .iter()
        .any(|&clipping| gives_limit(clipping, qa));
    if count < 2 || is_explained {
        return None;
    }
    let mut usual = USUAL_CLIPPING
        .into_iter()
        .flat_map(|clipping| USUAL_QA.map(|qa| (clipping, qa)));
    let (clipping, qa) = usual.find(|&(clipping, qa)| gives_limit(clipping, qa))?;
    let symptom =
        format!("its weights end at {limit}, which is the usual limit of {clipping} times {qa}");
    Some(blaming(symptom, "qa", format!("try qa={qa}")))
}
