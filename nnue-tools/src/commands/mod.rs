//! The subcommands: one module each, with its clap `Args` and a `run` function.

pub(crate) mod bench;
pub(crate) mod cross_check;
pub(crate) mod data;
pub(crate) mod eval;
pub(crate) mod fetch;
pub(crate) mod ftperm;
pub(crate) mod info;
pub(crate) mod serialize;
pub(crate) mod shogi;
pub(crate) mod train;
pub(crate) mod uci;
pub(crate) mod verify;
pub(crate) mod walk;
