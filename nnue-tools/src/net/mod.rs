//! Finding and opening nets.

#[allow(dead_code, reason = "shared by commands as they arrive")]
pub(crate) mod official;
