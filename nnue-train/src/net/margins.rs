//! The bytes around a raw bullet file's tensors, on their way through a checkpoint.

use std::collections::BTreeMap;

use nnue_core::format::Tensors;

const NOTE: &str = "raw_margins";

/// The header and the padding as JSON, under their key, if the net was read from a bullet file.
pub(super) fn note_of(tensors: &Tensors) -> Option<(String, String)> {
    let margins = tensors.raw_margins()?;
    Some((NOTE.into(), serde_json::to_string(&margins).ok()?))
}

pub(super) fn note_in(notes: &BTreeMap<String, String>) -> Option<(String, String)> {
    Some((NOTE.into(), notes.get(NOTE)?.clone()))
}

/// They are no part of the net, so one whose note is unreadable gets the usual margins.
pub(super) fn restore(tensors: &mut Tensors, note: &str) {
    if let Ok([header, padding]) = serde_json::from_str::<[Vec<u8>; 2]>(note) {
        tensors.set_raw_margins(&header, &padding);
    }
}
