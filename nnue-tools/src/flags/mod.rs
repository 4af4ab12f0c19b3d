//! The flags that several commands share. Each is defined once, so it means the same everywhere.

mod count;
mod data;
mod export;
mod hardware;
mod net;
mod skip;
mod summaries;

pub(crate) use count::{count, count_in};
pub(crate) use data::{DataFormatArgs, MAX_REPORTS, OutputFormatArgs, ReadArgs};
pub(crate) use export::{BulletFile, ExportArgs};
pub(crate) use hardware::{IgnoredGpuArgs, ThreadArgs};
pub(crate) use net::{BackendArgs, FormatArgs, NetArgs, ShapeArgs, description};
pub(crate) use skip::SkipArgs;
