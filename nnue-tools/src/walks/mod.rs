//! The walks that come with the program, and replaying any walk as an engine would.

mod built_in;
mod replay;

pub(crate) use built_in::BuiltInWalk;
pub(crate) use replay::Replay;
