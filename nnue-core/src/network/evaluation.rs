//! A network's outputs, and the scores that Stockfish derives from them.

use crate::{Release, architecture::Pawn};

/// What a network says about a position, from the side to move's point of view.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Evaluation {
    pub(super) psqt: i32,
    pub(super) positional: i32,
    pub(super) release: Option<Release>,
    pub(super) material: u16,
}

/// Raw outputs are this many times the value.
const OUTPUT_SCALE: i32 = 16;

impl Evaluation {
    /// The raw output of the piece-square part; 0 for generation A and for bullet nets.
    #[inline]
    pub const fn psqt(self) -> i32 {
        self.psqt
    }

    /// The raw output of the dense layers; for a bullet net, its evaluation.
    #[inline]
    pub const fn positional(self) -> i32 {
        self.positional
    }

    /// Both outputs together in Stockfish's internal units, before any term that its search adds.
    #[inline]
    pub fn value(self) -> i32 {
        match self.release {
            None => self.positional,
            Some(release) if release.divides_each_output() => {
                self.psqt / OUTPUT_SCALE + self.positional / OUTPUT_SCALE
            }
            Some(_) => self.psqt.wrapping_add(self.positional) / OUTPUT_SCALE,
        }
    }

    /// The value in hundredths of a pawn, as the net's [`Release`] prints it.
    pub fn centipawns(self) -> i32 {
        let hundredfold = 100 * i64::from(self.value());
        match self.pawn() {
            Pawn::Printed(pawn) => divide_half_even(hundredfold, pawn.into()),
            Pawn::Truncated(pawn) => (hundredfold / i64::from(pawn)) as i32,
            Pawn::Cubic(_) => round_half_away(hundredfold as f64 / self.pawn_value()),
        }
    }

    /// The value that counts as one pawn in this position; 100 for a bullet net.
    pub fn pawn_value(self) -> f64 {
        match self.pawn() {
            Pawn::Printed(pawn) | Pawn::Truncated(pawn) => pawn.into(),
            Pawn::Cubic([c3, c2, c1, c0]) => {
                let material = f64::from(self.material.clamp(17, 78)) / 58.0;
                ((c3 * material + c2) * material + c1) * material + c0
            }
        }
    }

    fn pawn(self) -> Pawn {
        self.release.map_or(Pawn::Truncated(100), Release::pawn)
    }

    /// The same outputs, scored as another release would. A bullet net's stay as they are.
    #[must_use]
    pub fn with_release(self, release: Release) -> Self {
        Self {
            release: self.release.and(Some(release)),
            ..self
        }
    }
}

/// How C prints a number with two decimals.
fn divide_half_even(dividend: i64, divisor: i64) -> i32 {
    let (quotient, remainder) = (dividend.div_euclid(divisor), dividend.rem_euclid(divisor));
    (quotient + i64::from(2 * remainder + (quotient & 1) > divisor)) as i32
}

/// `f64::round` needs `std`.
fn round_half_away(number: f64) -> i32 {
    let whole = number as i32;
    whole + (2.0 * (number - f64::from(whole))) as i32
}
