//! A network's outputs, and the scores that Stockfish derives from them.

use crate::{Architecture, Generation};

/// A Stockfish release, as far as it differs in turning a net's outputs into a score.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Release {
    /// Stockfish 12 to 15, where a pawn is 208.
    Sf12,
    /// Stockfish 15.1, where a pawn is 361.
    Sf15_1,
    /// Stockfish 16, where a pawn is 328.
    Sf16,
    /// Stockfish 16.1, where a pawn is 356.
    Sf16_1,
    /// Stockfish 17. From here on, a pawn's worth depends on the material.
    Sf17,
    /// Stockfish 17.1.
    Sf17_1,
    /// Stockfish 18.
    Sf18,
    /// Stockfish 19.
    Sf19,
}

impl Release {
    /// The release that a net of this shape belongs to; `None` for a bullet net.
    ///
    /// Generation E spans releases and is told by its width: 1024 is 15.1, 1536 is 16, 2048 and 2560
    /// are 16.1, and any other, the small nets' included, is 17.1.
    pub fn of(architecture: &Architecture) -> Option<Self> {
        Some(match (architecture.generation()?, architecture.width()) {
            (Generation::A | Generation::B | Generation::C | Generation::D, _) => Self::Sf12,
            (Generation::E, 1024) => Self::Sf15_1,
            (Generation::E, 1536) => Self::Sf16,
            (Generation::E, 2048 | 2560) => Self::Sf16_1,
            (Generation::E, _) => Self::Sf17_1,
            (Generation::F, _) => Self::Sf18,
            (Generation::G, _) => Self::Sf19,
        })
    }
}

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
            Some(release) if release < Release::Sf17 => {
                self.psqt.wrapping_add(self.positional) / OUTPUT_SCALE
            }
            Some(_) => self.psqt / OUTPUT_SCALE + self.positional / OUTPUT_SCALE,
        }
    }

    /// The value in hundredths of a pawn, as the net's [`Release`] prints it.
    pub fn centipawns(self) -> i32 {
        let (hundredfold, pawn) = (100 * i64::from(self.value()), self.pawn_value());
        match self.release {
            Some(Release::Sf12 | Release::Sf15_1 | Release::Sf16) => {
                divide_half_even(hundredfold, pawn as i64)
            }
            None | Some(Release::Sf16_1) => (hundredfold / pawn as i64) as i32,
            Some(_) => round_half_away(hundredfold as f64 / pawn),
        }
    }

    /// The value that counts as one pawn in this position; 100 for a bullet net.
    pub fn pawn_value(self) -> f64 {
        let [c3, c2, c1, c0] = match self.release {
            None => return 100.0,
            Some(Release::Sf12) => return 208.0,
            Some(Release::Sf15_1) => return 361.0,
            Some(Release::Sf16) => return 328.0,
            Some(Release::Sf16_1) => return 356.0,
            Some(Release::Sf17) => [
                -37.450_518_76,
                121.191_015_39,
                -132.787_835_73,
                420.705_766_92,
            ],
            Some(Release::Sf17_1) => [
                -13.500_301_98,
                40.927_808_83,
                -36.827_535_45,
                386.830_040_70,
            ],
            Some(Release::Sf18) => [
                -72.325_658_36,
                185.938_320_38,
                -144.588_621_93,
                416.449_504_46,
            ],
            Some(Release::Sf19) => [
                -142.720_526_67,
                372.351_763_98,
                -340.710_735_72,
                415.234_902_12,
            ],
        };
        let material = f64::from(self.material.clamp(17, 78)) / 58.0;
        ((c3 * material + c2) * material + c1) * material + c0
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
