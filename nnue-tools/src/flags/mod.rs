//! The flags that several commands share. Each is defined once, so it means the same everywhere.

mod data;
mod export;
mod hardware;
mod net;
mod skip;

pub(crate) use data::{DataFormatArgs, MAX_REPORTS, ReadArgs, output_format_parser};
pub(crate) use export::ExportArgs;
pub(crate) use hardware::HardwareArgs;
pub(crate) use net::{BackendArgs, FormatArgs, NetArgs, ShapeArgs};
pub(crate) use skip::SkipArgs;
