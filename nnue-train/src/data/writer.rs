//! Writing entries in any format.

use std::io::{self, Write};
use std::path::Path;

use super::chess::Move;
use super::error::Location;
use super::formats::{bin, binpack, bullet, marlin, plain, viri};
use super::{Compression, Entry, Error, ErrorKind, Format, NO_SCORE};
use crate::output::AtomicFile;
use crate::text::path_name;

const BUFFER_BYTES: usize = 1 << 16;

/// Writes entries in one format. It buffers, so it must be ended with [`finish`](Self::finish) or
/// [`commit`](Self::commit).
///
/// An entry that the format cannot hold is left out: one with [`NO_SCORE`] unless the format
/// [keeps games](Format::keeps_games), a Chess960 castling unless it
/// [holds Chess960](Format::holds_chess960), and in viriformat one without a move.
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
    games: viri::Encoder,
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
                "the extension names no format; use .binpack, .bin, .plain, .viri, .marlin, .bullet or .txt";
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
    /// For a format or a compression that is only read.
    pub fn new(
        output: W,
        name: &str,
        format: Format,
        compression: Compression,
    ) -> Result<Self, Error> {
        let refusal = |cause: &str| Err(Error::new(ErrorKind::WrongFormat, name, cause));
        match format {
            Format::Pgn => return refusal("PGN can be read but not written"),
            Format::Labelled => {
                return refusal("CSV and EPD can be read but not written; .txt is the like");
            }
            _ => {}
        }
        let output = match compression {
            Compression::Bzip2 | Compression::Xz | Compression::Zip => {
                return refusal("bzip2, xz and ZIP can be read but not written; use .zst or .gz");
            }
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
            games: viri::Encoder::default(),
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
    /// If writing fails, or for what could not be read back: an illegal move in `.plain` or
    /// viriformat, or a ply above 16383 in `.binpack`.
    pub fn write(&mut self, entry: &Entry) -> Result<(), Error> {
        let Some(entry) = &self.adapt(entry) else {
            return Ok(());
        };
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
        self.games.close_game(&mut self.buffer);
        self.drain()
            .and_then(|()| match self.output {
                Output::Direct(output) => Ok(output),
                Output::Gzip(encoder) => encoder.finish(),
                Output::Zstd(encoder) => encoder.finish(),
            })
            .and_then(|mut output| output.flush().map(|()| output))
            .map_err(|error| Error::io(&self.io_name, error))
    }

    /// The entry as the format can hold it.
    fn adapt(&self, entry: &Entry) -> Option<Entry> {
        match self.format {
            format if entry.score == NO_SCORE && !format.keeps_games() => None,
            Format::Viri if entry.mv == Move::NONE => None,
            format if !format.holds_chess960() => entry.without_chess960(),
            _ => Some(*entry),
        }
    }

    fn encode(&mut self, entry: &Entry) -> Result<(), String> {
        match self.format {
            Format::Bin => bin::encode(entry, &mut self.buffer),
            Format::Binpack => self.chains.push(entry, &mut self.buffer)?,
            Format::Plain => plain::encode(entry, &mut self.buffer)?,
            Format::Bullet => bullet::encode(entry, &mut self.buffer),
            Format::BulletText => bullet::encode_text(entry, &mut self.buffer),
            Format::Viri => self.games.push(entry, &mut self.buffer)?,
            Format::Marlin => marlin::encode(entry, &mut self.buffer),
            Format::Pgn | Format::Labelled => unreachable!("refused by `new`"),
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
