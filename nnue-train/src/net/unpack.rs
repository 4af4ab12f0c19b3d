//! Nets that are compressed with Zstandard: as a whole, or after Stormphrax's header.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use nnue_core::format::Foreign;

use crate::unpack::{Compression, Stream};

/// The byte of that header whose lowest bit says that the rest is compressed.
const FLAGS_PLACE: usize = 6;

fn start_of(input: impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    input.take(Foreign::PREFIX as u64).read_to_end(&mut start)?;
    Ok(start)
}

/// Where the compressed data begins, if there is any.
fn packed_from(start: &[u8]) -> Option<usize> {
    Foreign::zstd_start(start).or((Compression::of(start) == Compression::Zstd).then_some(0))
}

/// A file that cannot be read is not; whoever reads it next reports why.
pub(super) fn is_packed(path: &Path) -> bool {
    let start = File::open(path).and_then(start_of);
    start.is_ok_and(|start| packed_from(&start).is_some())
}

/// The bytes that the file would have without compression.
pub(super) fn unpacked(mut input: Stream<'_>) -> io::Result<Stream<'_>> {
    let mut start = start_of(&mut input)?;
    let Some(header_len) = packed_from(&start) else {
        return Ok(Box::new(Cursor::new(start).chain(input)));
    };
    let packed = Cursor::new(start.split_off(header_len)).chain(input);
    if let Some(flags) = start.get_mut(FLAGS_PLACE) {
        *flags &= !1;
    }
    let rest = Compression::Zstd.unpack(Box::new(packed))?;
    Ok(Box::new(Cursor::new(start).chain(rest)))
}
