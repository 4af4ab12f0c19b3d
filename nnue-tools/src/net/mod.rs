//! Nets as the command line names them, and the warnings that opening one can give.

mod loaded;
pub(crate) mod official;
pub(crate) mod sanity;

use std::path::Path;

use anyhow::{Context, ensure};
use nnue_core::Network;
use nnue_train::checkpoint::Checkpoint;
use nnue_train::export::Clamped;
use nnue_train::net::{AnyNet, Shape, Source};
use nnue_train::text::quote;

pub(crate) use self::loaded::Loaded;
use self::official::{NetHash, cache_folder};
use crate::output::warning;

/// The name of the net that comes with the program. A file of this name is written `./builtin`.
pub(crate) const BUILTIN: &str = "builtin";

/// What `name` stands for. A file that exists wins over a fetched net of that name or hash.
pub(crate) fn named(name: &Path) -> anyhow::Result<Source> {
    if name == Path::new("-") {
        return Ok(Source::StandardInput);
    }
    if name.as_os_str() == BUILTIN {
        return Ok(Source::BuiltIn);
    }
    let hash = name.to_str().and_then(|name| name.parse::<NetHash>().ok());
    let Some(hash) = hash.filter(|_| !name.is_file()) else {
        return Ok(Source::File(name.into()));
    };
    let path = cache_folder()?.join(hash.file_name());
    let name = name.display();
    ensure!(
        path.exists(),
        "{name}: no such file, nor {}; `nnue-tools fetch {name}` downloads it",
        path.display()
    );
    Ok(Source::File(path))
}

/// Opens a net in any form, and warns of what is left unread or seems wrongly described.
pub(crate) fn open(source: &Source, shape: &Shape) -> anyhow::Result<AnyNet> {
    let net = source.open(shape)?;
    if let Some(unused @ [first, ..]) = net.checkpoint().map(Checkpoint::unused) {
        warning!(
            "{source}: ignoring {} tensor(s) that the net has no place for, such as {}",
            unused.len(),
            quote(first)
        );
    }
    if let Some(tensors) = net.tensors().filter(|_| shape.has_bullet()) {
        let network = Network::from_bytes(&tensors.to_self_describing_bytes());
        let network = network.with_context(|| source.to_string())?;
        sanity::warn_if_misdescribed(source, &network, || Some(tensors.clone()));
    }
    Ok(net)
}

pub(crate) fn warn_of_clamping(clamped: &Clamped) {
    let (count, largest) = (clamped.count(), clamped.largest());
    warning!("clamped {count} weight(s); the largest: {largest}");
}
