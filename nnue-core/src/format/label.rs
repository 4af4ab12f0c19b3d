//! The label in a description that records what a header cannot:
//! `[nnue-v1 features=HalfKP+HalfKA generation=E ft-scale=127]`.

use core::ops::Range;

use crate::{FtScale, features::FeatureSet};

const OPENING: &str = "[nnue-v1 features=";

#[derive(Clone, Copy)]
pub(super) struct Label<'a> {
    /// `None` if a block is the user's own.
    pub(super) features: Option<FeatureSet>,
    /// A design's name.
    pub(super) generation: &'a str,
    pub(super) ft_scale: FtScale,
}

impl<'a> Label<'a> {
    /// The last label, and where it lies.
    pub(super) fn find(description: &'a [u8]) -> Option<(Self, Range<usize>)> {
        let start = description
            .windows(OPENING.len())
            .rposition(|window| window == OPENING.as_bytes())?;
        let end = start + description[start..].iter().position(|&byte| byte == b']')?;
        let text = core::str::from_utf8(&description[start + OPENING.len()..end]).ok()?;
        let (features, rest) = text.rsplit_once(" generation=")?;
        let (generation, ft_scale) = rest.split_once(" ft-scale=")?;
        let label = Self {
            features: features.parse().ok(),
            generation,
            ft_scale: ft_scale.parse().ok()?,
        };
        Some((label, start..end + 1))
    }

    /// `None` for a bullet net, which has no description.
    #[cfg(feature = "alloc")]
    pub(super) fn text(architecture: &crate::Architecture) -> Option<alloc::string::String> {
        let (generation, ft_scale) = match architecture.family() {
            crate::architecture::Family::Stockfish(design, scale) => (design.name(), scale),
            crate::architecture::Family::Bullet(_) => return None,
        };
        let features = alloc::format!("{}", architecture.features()).replace(']', ")");
        Some(alloc::format!(
            "{OPENING}{features} generation={generation} ft-scale={ft_scale}]"
        ))
    }
}
