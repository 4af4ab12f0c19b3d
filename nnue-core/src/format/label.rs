//! The label in a description that records what a header cannot:
//! `[nnue-v1 features=HalfKP+HalfKA generation=E ft-scale=127]`.

use core::ops::Range;

use crate::{FtScale, Generation, features::FeatureSet};

const OPENING: &str = "[nnue-v1 features=";

#[derive(Clone, Copy)]
pub(super) struct Label {
    /// `None` if a block is the user's own.
    pub(super) features: Option<FeatureSet>,
    pub(super) generation: Generation,
    pub(super) ft_scale: FtScale,
}

impl Label {
    /// The last label, and where it lies.
    pub(super) fn find(description: &[u8]) -> Option<(Self, Range<usize>)> {
        let start = description
            .windows(OPENING.len())
            .rposition(|window| window == OPENING.as_bytes())?;
        let end = start + description[start..].iter().position(|&byte| byte == b']')?;
        let text = core::str::from_utf8(&description[start + OPENING.len()..end]).ok()?;
        let (features, rest) = text.rsplit_once(" generation=")?;
        let (generation, ft_scale) = rest.split_once(" ft-scale=")?;
        let label = Self {
            features: features.parse().ok(),
            generation: generation.parse().ok()?,
            ft_scale: ft_scale.parse().ok()?,
        };
        Some((label, start..end + 1))
    }

    /// `None` for a bullet net, which has no description.
    #[cfg(feature = "alloc")]
    pub(super) fn text(architecture: &crate::Architecture) -> Option<alloc::string::String> {
        let (generation, ft_scale) = (architecture.generation()?, architecture.ft_scale()?);
        let features = alloc::format!("{}", architecture.features()).replace(']', ")");
        Some(alloc::format!(
            "{OPENING}{features} generation={generation} ft-scale={ft_scale}]"
        ))
    }
}
