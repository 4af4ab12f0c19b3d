//! From a stream of unknown contents to the uncompressed bytes of a known format.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::error::Loss;
use super::stream::read_error;
use super::{Compression, Error, ErrorKind, Format, ReadOptions, sniff};
use crate::unpack::{self, Damaged, Stream};

/// An input that has been identified.
pub(super) struct Input<'a> {
    pub(super) stream: Stream<'a>,
    pub(super) format: Format,
    pub(super) compression: Compression,
    pub(super) bytes_read: ByteCount,
}

/// How much of a file has been read, before decompression.
#[derive(Clone, Default)]
pub(super) struct ByteCount(Arc<AtomicU64>);

impl ByteCount {
    pub(super) fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

impl<'a> Input<'a> {
    /// Checks that the contents fit the format of `options`, or else that of the extension of
    /// `name`. Without either, the contents decide.
    pub(super) fn identify(
        raw: Stream<'a>,
        name: &str,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let bytes_read = ByteCount::default();
        let (mut head, mut stream) = peek(Box::new(Counted(raw, bytes_read.clone())), name)?;
        let compression = sniff::compression(&head);
        if compression != Compression::None {
            let decoder = compression
                .unpack(stream)
                .map_err(|error| Error::io(name, error))?;
            let (owned_name, options) = (name.to_owned(), options.clone());
            let decoder = Decompressed {
                decoder: Some(decoder),
                name: owned_name,
                options,
            };
            (head, stream) = peek(Box::new(decoder), name)?;
        }
        let format = sniff::format(&head, options.format, Format::from_path(name))
            .map_err(|cause| Error::new(ErrorKind::WrongFormat, name, cause))?;
        Ok(Self {
            stream,
            format,
            compression,
            bytes_read,
        })
    }
}

/// The first bytes of a stream, and the stream as it was.
fn peek<'a>(stream: Stream<'a>, name: &str) -> Result<(Vec<u8>, Stream<'a>), Error> {
    unpack::peek(stream, sniff::HEAD_BYTES).map_err(|error| read_error(name, 0, &error))
}

struct Counted<R>(R, ByteCount);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.0.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

/// There is no going on after a decoder's error, so skipping it ends the input.
struct Decompressed<'a> {
    decoder: Option<Stream<'a>>,
    name: String,
    options: ReadOptions,
}

impl Read for Decompressed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(decoder) = &mut self.decoder else {
            return Ok(0);
        };
        match decoder.read(buffer) {
            Err(error) if Damaged::is_cause_of(&error) => {
                let damage = Error::new(ErrorKind::Corrupt, &self.name, &error).losing(Loss::Rest);
                self.options.tolerate(damage).map_err(|_| error)?;
                self.decoder = None;
                Ok(0)
            }
            other => other,
        }
    }
}
