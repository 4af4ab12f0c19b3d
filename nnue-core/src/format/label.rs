//! The label in a description that records what a header cannot:
//! `[nnue-v1 features=HalfKP+HalfKA generation=E ft-scale=127]`. Hidden layers of other widths
//! than the generation's add ` layers=31/32`.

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
    pub(super) hidden_widths: Option<[usize; 2]>,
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
        let (ft_scale, hidden_widths) = match ft_scale.split_once(" layers=") {
            Some((ft_scale, widths)) => {
                let (fc0, fc1) = widths.split_once('/')?;
                (ft_scale, Some([fc0.parse().ok()?, fc1.parse().ok()?]))
            }
            None => (ft_scale, None),
        };
        let label = Self {
            features: features.parse().ok(),
            generation,
            ft_scale: ft_scale.parse().ok()?,
            hidden_widths,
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
        let widths = architecture.own_hidden_widths();
        let layers = widths.map(|[fc0, fc1]| alloc::format!(" layers={fc0}/{fc1}"));
        Some(alloc::format!(
            "{OPENING}{features} generation={generation} ft-scale={ft_scale}{}]",
            layers.unwrap_or_default()
        ))
    }
}
