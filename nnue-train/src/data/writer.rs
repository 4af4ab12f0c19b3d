//! Writing entries in any format.

use std::io::{self, Write};
use std::path::Path;

use super::error::Location;
use super::formats::{bin, binpack, bullet, plain};
use super::{Compression, Entry, Error, ErrorKind, Format, NO_SCORE};
use crate::output::AtomicFile;
use crate::text::path_name;

const BUFFER_BYTES: usize = 1 << 16;

/// Writes entries in one format. It buffers, so it must be ended with [`finish`](Self::finish) or
/// [`commit`](Self::commit).
///
/// bullet's formats cannot mark an entry with [`NO_SCORE`], so such entries are left out of them.
///
/// ```
/// use nnue_train::data::{Compression, Entry, Format, GameResult, Writer};
///
/// let entry = Entry::from_chess(&shakmaty::Chess::new(), None, 35, 0, GameResult::Win).unwrap();
/// let mut writer = Writer::new(Vec::new(), "memory", Format::Bin, Compression::None)?;
/// writer.write(&entry)?;
/// assert_eq!(writer.finish()?.len(), 40);
/// # Ok::<(), nnue_train::data::Error>(())
/// ```
pub struct Writer<W: Write> {
    output: Output<W>,
    name: String,
    /// What to call the output in an I/O error, unless the error names it already.
    io_name: String,
    format: Format,
    chains: binpack::Encoder,
    buffer: Vec<u8>,
    written: u64,
}

enum Output<W: Write> {
    Direct(W),
    Gzip(flate2::write::GzEncoder<W>),
    Zstd(zstd::Encoder<'static, W>),
}

impl Writer<AtomicFile> {
    /// Starts a file that appears when it is [committed](Self::commit), and that is none of
    /// `inputs`. Its extension gives the compression, and the format if that is `None`.
    ///
    /// # Errors
    /// If the file cannot be made, or there is no format to write.
    pub fn create(
        path: impl AsRef<Path>,
        format: Option<Format>,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = path_name(path);
        let file =
            AtomicFile::create_sparing(path, inputs).map_err(|error| Error::io("", error))?;
        let format = format.or(Format::from_path(path)).ok_or_else(|| {
            let cause =
                "the extension names no format; use .binpack, .bin, .plain, .bullet or .txt";
            Error::new(ErrorKind::WrongFormat, &name, cause)
        })?;
        let writer = Self::new(file, &name, format, Compression::from_path(path))?;
        Ok(Self {
            io_name: String::new(),
            ..writer
        })
    }

    /// Ends the file and gives it its name.
    ///
    /// # Errors
    /// If writing fails, in which case no file is left.
    pub fn commit(self) -> Result<(), Error> {
        self.finish()?
            .commit()
            .map_err(|error| Error::io("", error))
    }
}

impl<W: Write> Writer<W> {
    /// Writes to `output`, which errors call `name`.
    ///
    /// # Errors
    /// For PGN, which is only read.
    pub fn new(
        output: W,
        name: &str,
        format: Format,
        compression: Compression,
    ) -> Result<Self, Error> {
        if format == Format::Pgn {
            return Err(Error::new(
                ErrorKind::WrongFormat,
                name,
                "PGN can be read but not written",
            ));
        }
        let output = match compression {
            Compression::None => Output::Direct(output),
            Compression::Gzip => Output::Gzip(flate2::write::GzEncoder::new(
                output,
                flate2::Compression::default(),
            )),
            Compression::Zstd => zstd::Encoder::new(output, zstd::DEFAULT_COMPRESSION_LEVEL)
                .and_then(|mut encoder| {
                    encoder
                        .include_checksum(true)
                        .map(|()| Output::Zstd(encoder))
                })
                .map_err(|error| Error::io(name, error))?,
        };
        Ok(Self {
            output,
            name: name.into(),
            io_name: name.into(),
            format,
            chains: binpack::Encoder::default(),
            buffer: Vec::new(),
            written: 0,
        })
    }

    /// The format being written.
    pub fn format(&self) -> Format {
        self.format
    }

    /// How many entries have been written.
    pub fn written(&self) -> u64 {
        self.written
    }

    /// Adds an entry. In `.binpack`, consecutive positions of a game take far less room.
    ///
    /// # Errors
    /// If writing fails, or for what could not be read back: an illegal move in `.plain`, or a ply
    /// above 16383 in `.binpack`.
    pub fn write(&mut self, entry: &Entry) -> Result<(), Error> {
        if entry.score == NO_SCORE && !self.format.keeps_games() {
            return Ok(());
        }
        self.encode(entry).map_err(|cause| {
            Error::new(ErrorKind::Unwritable, &self.name, cause)
                .at(Location::Entry(self.written + 1))
        })?;
        self.written += 1;
        if self.buffer.len() >= BUFFER_BYTES {
            self.drain()
                .map_err(|error| Error::io(&self.io_name, error))?;
        }
        Ok(())
    }

    /// Writes what is buffered, and gives the output back.
    ///
    /// # Errors
    /// If writing fails.
    pub fn finish(mut self) -> Result<W, Error> {
        self.chains.close_chunk(&mut self.buffer);
        self.drain()
            .and_then(|()| match self.output {
                Output::Direct(output) => Ok(output),
                Output::Gzip(encoder) => encoder.finish(),
                Output::Zstd(encoder) => encoder.finish(),
            })
            .and_then(|mut output| output.flush().map(|()| output))
            .map_err(|error| Error::io(&self.io_name, error))
    }

    fn encode(&mut self, entry: &Entry) -> Result<(), String> {
        match self.format {
            Format::Bin => bin::encode(entry, &mut self.buffer),
            Format::Binpack => self.chains.push(entry, &mut self.buffer)?,
            Format::Plain => plain::encode(entry, &mut self.buffer)?,
            Format::Bullet => bullet::encode(entry, &mut self.buffer),
            Format::BulletText => bullet::encode_text(entry, &mut self.buffer),
            Format::Pgn => unreachable!("refused by `new`"),
        }
        Ok(())
    }

    fn drain(&mut self) -> io::Result<()> {
        match &mut self.output {
            Output::Direct(output) => output.write_all(&self.buffer)?,
            Output::Gzip(encoder) => encoder.write_all(&self.buffer)?,
            Output::Zstd(encoder) => encoder.write_all(&self.buffer)?,
        }
        self.buffer.clear();
        Ok(())
    }
}

impl<W: Write> std::fmt::Debug for Writer<W> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer")
            .field("format", &self.format)
            .finish_non_exhaustive()
    }
}
