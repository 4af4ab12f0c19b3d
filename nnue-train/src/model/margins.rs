//! The bytes around a raw bullet file's tensors, on their way through checkpoints and training.

use std::sync::Arc;

use nnue_core::format::Tensors;

/// Longer than any padding, so that a net which is given it keeps its usual one.
const USUAL_PADDING: [u8; 64] = [0; 64];

/// The header and the padding, if the net was read from a bullet file.
#[derive(Clone, Debug, Default)]
pub(crate) struct Margins(Option<Arc<[Vec<u8>; 2]>>);

/// They are no part of a net's shape.
impl PartialEq for Margins {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Margins {
    pub(crate) fn of(tensors: &Tensors) -> Self {
        Self(tensors.raw_margins().map(|it| it.map(Vec::from).into()))
    }

    /// A net is whole without them, so unreadable text stands for the usual ones.
    pub(crate) fn from_json(text: &str) -> Self {
        Self(serde_json::from_str(text).ok().map(Arc::new))
    }

    pub(crate) fn to_json(&self) -> Option<String> {
        serde_json::to_string(self.0.as_deref()?).ok()
    }

    pub(crate) fn restore(&self, tensors: &mut Tensors) {
        if let Some([header, padding]) = self.0.as_deref() {
            tensors.set_raw_margins(header, padding);
        }
    }

    /// For another layout, whose tensors may end elsewhere.
    pub(super) fn with_usual_padding(&self) -> Self {
        let margins = self.0.as_deref();
        Self(margins.map(|[header, _]| [header.clone(), USUAL_PADDING.into()].into()))
    }
}
