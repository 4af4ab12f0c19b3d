//! What a net's evaluations show: material values, symmetry, scale, and likeness to the built-in net.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use nnue_core::{Board, Color, Network, Piece, Role};

use super::boards;

/// What an extra knight or bishop may be worth. Trained nets have been seen from 300 to 1800.
const MINOR_PIECE: RangeInclusive<f64> = 100.0..=4000.0;
const USUAL_MINOR_PIECE: f64 = 1000.0;
/// Evaluations saturate, so a larger piece may seem worth only this share of a smaller one.
const SATURATION: f64 = 0.9;
/// In minor pieces. Trained nets have been seen up to 0.26.
const MAX_ASYMMETRY: f64 = 0.6;

static LEVEL: LazyLock<Vec<Board>> = LazyLock::new(boards::level);
static BUILT_IN: LazyLock<Vec<f64>> = LazyLock::new(|| Values::of(&Network::builtin()).close());

/// Evaluations in pairs, of which the second favours White as the first does Black.
struct Values {
    /// With White to move and with Black.
    level: Vec<[f64; 2]>,
    /// By role: without one of White's, and without one of Black's.
    without: [Vec<[f64; 2]>; 5],
}

impl Values {
    fn of(network: &Network<'_>) -> Self {
        let value = |board: &Board| f64::from(network.evaluate(board).value());
        let without = |role| {
            let pairs = LEVEL.iter().filter_map(|board| {
                let [white, black] =
                    Color::ALL.map(|color| boards::without(board, Piece::new(color, role)));
                Some([value(&white?), value(&black?)])
            });
            pairs.collect()
        };
        let level = LEVEL
            .iter()
            .map(|board| [value(board), value(&boards::with_black_to_move(board))]);
        Self {
            level: level.collect(),
            without: boards::ROLES.map(without),
        }
    }

    /// Those of boards that are level or a pawn apart, where no net saturates.
    fn close(&self) -> Vec<f64> {
        [
            self.level.as_flattened(),
            self.without[Role::Pawn as usize].as_flattened(),
        ]
        .concat()
    }
}

pub(super) struct Behaviour {
    /// What a pawn, a minor piece, a rook and a queen are worth.
    material: [f64; 4],
    /// How far the two sides' views of a level board are from being opposites.
    asymmetry: f64,
    misfit: f64,
}

impl Behaviour {
    pub(super) fn of(network: &Network<'_>) -> Self {
        let values = Values::of(network);
        let worth = |pairs: &Vec<[f64; 2]>| mean(pairs.iter().map(|[down, up]| (up - down) / 2.0));
        let [pawn, knight, bishop, rook, queen] = values.without.each_ref().map(worth);
        let squares = values
            .level
            .iter()
            .map(|&[white, black]| white.midpoint(black).powi(2));
        Self {
            material: [pawn, knight.midpoint(bishop), rook, queen],
            asymmetry: mean(squares).sqrt(),
            misfit: 1.0 - correlation(&values.close(), &BUILT_IN),
        }
    }

    /// What no trained net does, in words.
    pub(super) fn symptom(&self) -> Option<String> {
        let [pawn, minor, rook, queen] = self.material;
        let is_ordered =
            0.0 < pawn && pawn < minor && rook > SATURATION * minor && queen > SATURATION * rook;
        if !is_ordered {
            let [pawn, minor, rook, queen] = self.material.map(|worth| worth.round() as i64);
            Some(format!(
                "it values a pawn at {pawn}, a minor piece at {minor}, a rook at {rook} and a queen at {queen}"
            ))
        } else if self.asymmetry > MAX_ASYMMETRY * minor {
            Some(format!(
                "its evaluations of level positions for White and for Black are {:.0} from being opposites",
                self.asymmetry
            ))
        } else if !MINOR_PIECE.contains(&minor) {
            Some(format!("it values a minor piece at {minor:.0}"))
        } else {
            None
        }
    }

    /// 0 if it judges close positions just as the built-in net does, at any scale; 1 if unrelated.
    pub(super) fn misfit(&self) -> f64 {
        self.misfit
    }

    /// The misfit, and a little for an unusual scale, which settles ties.
    pub(super) fn oddness(&self) -> f64 {
        self.misfit + 0.02 * (self.material[1] / USUAL_MINOR_PIECE).ln().abs()
    }
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// Pearson's; 0 if either is constant.
fn correlation(one: &[f64], other: &[f64]) -> f64 {
    let covariance = |one: &[f64], other: &[f64]| {
        let centre = mean(one.iter().copied());
        mean(
            one.iter()
                .zip(other)
                .map(|(one, other)| (one - centre) * other),
        )
    };
    let spread = (covariance(one, one) * covariance(other, other)).sqrt();
    if spread > 0.0 {
        covariance(one, other) / spread
    } else {
        0.0
    }
}
