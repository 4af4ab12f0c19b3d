//! Compressed input, known by its first bytes and unpacked as it is read.

mod zip;

use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

/// The bytes that [`Compression::of`] needs.
pub(crate) const MAGIC_BYTES: usize = 4;
/// That of `zstd --long=31`, the largest there is. Memory is touched only as the window fills.
const MAX_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

pub(crate) type Stream<'a> = Box<dyn Read + Send + 'a>;

/// A compressed wrapping around any format. Readers find it out from the contents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compression {
    /// The format's own bytes.
    #[default]
    None,
    /// `.gz`
    Gzip,
    /// `.zst`
    Zstd,
    /// `.bz2`. Read only.
    Bzip2,
    /// `.xz`. Read only.
    Xz,
    /// A `.zip` of one file. Read only.
    Zip,
}

impl Compression {
    /// The compression that a file's extension names.
    pub fn from_path(path: impl AsRef<Path>) -> Self {
        match extension(path.as_ref()).as_str() {
            "gz" => Self::Gzip,
            "zst" | "zstd" => Self::Zstd,
            "bz2" => Self::Bzip2,
            "xz" => Self::Xz,
            "zip" => Self::Zip,
            _ => Self::None,
        }
    }

    /// The compression of a file that starts with `head`.
    pub(crate) fn of(head: &[u8]) -> Self {
        match head {
            [0x1f, 0x8b, 0x08, ..] => Self::Gzip,
            // The second is a skippable frame, with which parallel compressors start.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Bzip2,
            [0xfd, b'7', b'z', b'X', ..] => Self::Xz,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            _ => Self::None,
        }
    }

    /// What `packed` holds. Reading it reports damage as [`Damaged`].
    pub(crate) fn unpack(self, packed: Stream<'_>) -> io::Result<Stream<'_>> {
        let decoder: Stream<'_> = match self {
            Self::None => return Ok(packed),
            Self::Gzip => Box::new(flate2::read::MultiGzDecoder::new(packed)),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::new(packed)?;
                decoder.window_log_max(MAX_WINDOW_LOG)?;
                Box::new(decoder)
            }
            Self::Bzip2 => Box::new(bzip2::read::MultiBzDecoder::new(packed)),
            Self::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(
                BufReader::new(packed),
                true,
                1 << (MAX_WINDOW_LOG - 10),
            )),
            Self::Zip => Box::new(zip::OnlyFile::new(BufReader::new(packed))),
        };
        Ok(Box::new(Explained(decoder)))
    }
}

/// A path's last extension, in lower case.
pub(crate) fn extension(path: &Path) -> String {
    let extension = path.extension().unwrap_or_default();
    extension.to_string_lossy().to_ascii_lowercase()
}

/// Up to `count` first bytes of a stream, and the stream as it was.
pub(crate) fn peek(mut stream: Stream<'_>, count: usize) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let mut head = Vec::new();
    stream.by_ref().take(count as u64).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
}

/// Damage that a decompressor found, on its way through [`io::Error`].
#[derive(Debug, thiserror::Error)]
#[error("the compressed data is truncated or damaged ({0})")]
pub(crate) struct Damaged(io::Error);

impl Damaged {
    pub(crate) fn is_cause_of(error: &io::Error) -> bool {
        matches!(error.get_ref(), Some(cause) if cause.is::<Self>())
    }
}

/// Tells damage from failures of the system, and from sound archives that are refused.
struct Explained<R>(R);

impl<R: Read> Read for Explained<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| {
            if error.raw_os_error().is_some() || error.kind() == io::ErrorKind::Unsupported {
                error
            } else {
                io::Error::other(Damaged(error))
            }
        })
    }
}
