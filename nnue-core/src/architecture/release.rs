//! Stockfish's releases: the one list of their nets, and of how each turns outputs into a score.

use super::{Architecture, Family, Generation};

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

/// The value that counts as a pawn, and how a hundredth of it is rounded.
#[derive(Clone, Copy)]
pub(crate) enum Pawn {
    /// Rounded half to even, as C prints two decimals.
    Printed(i16),
    Truncated(i16),
    /// A cubic in the material, highest power first. Rounded half away from zero.
    Cubic([f64; 4]),
}

impl Release {
    /// The release that a net of this shape belongs to; `None` for a bullet net.
    ///
    /// Generation E spans releases and is told by its width: 1024 is 15.1, 1536 is 16, 2048 and 2560
    /// are 16.1, and any other, the small nets' included, is 17.1.
    pub fn of(architecture: &Architecture) -> Option<Self> {
        match architecture.family() {
            Family::Stockfish(design, _) => {
                let net = ReleasedNet::ALL.iter().rfind(|net| {
                    Some(net.generation) == design.generation()
                        && net.widths.contains(&architecture.width())
                });
                Some(net.map_or(design.release, |net| net.release))
            }
            Family::Bullet(_) => None,
        }
    }

    #[rustfmt::skip]
    pub(crate) const fn pawn(self) -> Pawn {
        match self {
            Self::Sf12 => Pawn::Printed(208),
            Self::Sf15_1 => Pawn::Printed(361),
            Self::Sf16 => Pawn::Printed(328),
            Self::Sf16_1 => Pawn::Truncated(356),
            Self::Sf17 => Pawn::Cubic([-37.450_518_76, 121.191_015_39, -132.787_835_73, 420.705_766_92]),
            Self::Sf17_1 => Pawn::Cubic([-13.500_301_98, 40.927_808_83, -36.827_535_45, 386.830_040_70]),
            Self::Sf18 => Pawn::Cubic([-72.325_658_36, 185.938_320_38, -144.588_621_93, 416.449_504_46]),
            Self::Sf19 => Pawn::Cubic([-142.720_526_67, 372.351_763_98, -340.710_735_72, 415.234_902_12]),
        }
    }

    /// Whether `psqt` and `positional` are each divided down to a value, rather than their sum.
    #[inline(always)]
    pub(crate) fn divides_each_output(self) -> bool {
        self >= Self::Sf17
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn reads_leb128(self) -> bool {
        self >= Self::Sf16
    }
}

/// The net that a Stockfish release came with.
///
/// ```
/// use nnue_core::{Generation, architecture::ReleasedNet};
///
/// let net = ReleasedNet::ALL.iter().find(|net| net.name() == "sf16").unwrap();
/// assert_eq!((net.generation(), net.width()), (Generation::E, 1536));
/// assert_eq!(net.hash(), Some("5af11540bbfe"));
/// ```
#[derive(Debug, PartialEq, Eq)]
pub struct ReleasedNet {
    name: &'static str,
    generation: Generation,
    /// Its own, then those of development nets that are scored as it is.
    widths: &'static [usize],
    release: Release,
    hash: Option<&'static str>,
}

impl ReleasedNet {
    /// From the oldest to the newest.
    #[rustfmt::skip]
    pub const ALL: &[Self] = {
        use Generation::{A, B, C, D, E, F, G};
        use Release::{Sf12, Sf15_1, Sf16, Sf16_1, Sf17, Sf17_1, Sf18, Sf19};
        &[
            Self { name: "sf12", generation: A, widths: &[256], release: Sf12, hash: Some("82215d0fd0df") },
            Self { name: "sf13", generation: A, widths: &[256], release: Sf12, hash: None },
            Self { name: "sf14", generation: B, widths: &[512], release: Sf12, hash: Some("26abeed38351") },
            Self { name: "sf14.1", generation: C, widths: &[1024], release: Sf12, hash: Some("13406b1dcbe0") },
            Self { name: "sf15", generation: D, widths: &[1024], release: Sf12, hash: Some("6877cd24400e") },
            Self { name: "sf15.1", generation: E, widths: &[1024], release: Sf15_1, hash: Some("ad9b42354671") },
            Self { name: "sf16", generation: E, widths: &[1536], release: Sf16, hash: Some("5af11540bbfe") },
            Self { name: "sf16.1", generation: E, widths: &[2560, 2048], release: Sf16_1, hash: None },
            Self { name: "sf17", generation: E, widths: &[3072], release: Sf17, hash: None },
            Self { name: "sf17.1", generation: E, widths: &[3072], release: Sf17_1, hash: Some("1c0000000000") },
            Self { name: "sf17-small", generation: E, widths: &[128], release: Sf17_1, hash: Some("37f18f62d772") },
            Self { name: "sf18", generation: F, widths: &[1024], release: Sf18, hash: Some("c288c895ea92") },
            Self { name: "sf19", generation: G, widths: &[1024], release: Sf19, hash: Some("1a298aa575a0") },
        ]
    };

    /// Such as `sf17.1`. The small net of Stockfish 17 to 18 is `sf17-small`.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// Its generation, whose usual feature set it has.
    pub const fn generation(&self) -> Generation {
        self.generation
    }

    /// Its accumulator width.
    pub const fn width(&self) -> usize {
        self.widths[0]
    }

    /// The first 12 hex digits of its SHA-256, which name its file `nn-<hash>.nnue`. Only the nets
    /// that this crate is checked against have one here.
    pub const fn hash(&self) -> Option<&'static str> {
        self.hash
    }
}
