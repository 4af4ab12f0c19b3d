//! Nets that are compressed with Zstandard: as a whole, or after Stormphrax's header.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use nnue_core::format::Foreign;

/// The byte of that header whose lowest bit says that the rest is compressed.
const FLAGS_PLACE: usize = 6;

fn start_of(input: impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    input.take(Foreign::PREFIX as u64).read_to_end(&mut start)?;
    Ok(start)
}

/// A file that cannot be read is not; whoever reads it next reports why.
pub(super) fn is_packed(path: &Path) -> bool {
    let start = File::open(path).and_then(start_of);
    start.is_ok_and(|start| Foreign::zstd_start(&start).is_some())
}

/// The bytes that the file would have without compression.
pub(super) fn unpacked(mut input: Box<dyn Read>) -> io::Result<Box<dyn Read>> {
    let mut start = start_of(&mut input)?;
    let Some(header_len) = Foreign::zstd_start(&start) else {
        return Ok(Box::new(Cursor::new(start).chain(input)));
    };
    let packed = Cursor::new(start.split_off(header_len)).chain(input);
    if let Some(flags) = start.get_mut(FLAGS_PLACE) {
        *flags &= !1;
    }
    Ok(Box::new(
        Cursor::new(start).chain(Explained(zstd::Decoder::new(packed)?)),
    ))
}

/// The decoder's own errors do not say what they are about.
struct Explained<R>(R);

impl<R: Read> Read for Explained<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.read(bytes).map_err(|cause| {
            io::Error::new(
                cause.kind(),
                format!("its Zstandard data cannot be unpacked: {cause}"),
            )
        })
    }
}
