//! Several files read as one, each at a pace in proportion to its size.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::block::{BLOCK_BYTES, Block, Blocks};
use super::input::{ByteCount, Input};
use super::random::seeded;
use super::{Compression, Entry, Error, Format, ReadOptions};
use crate::text;

/// A data file that can be read more than once.
#[derive(Clone)]
pub(super) struct Source {
    path: PathBuf,
    name: Arc<str>,
    pub(super) size: u64,
    format: Format,
    /// Whether a block can be found by its offset alone.
    seekable: bool,
}

impl Source {
    /// Checks that every file is what it claims to be.
    pub(super) fn all(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &ReadOptions,
    ) -> Result<Vec<Self>, Error> {
        let options = options.without_reports();
        let sources: Vec<_> = paths
            .into_iter()
            .map(|path| Self::new(path.as_ref(), &options))
            .collect::<Result<_, _>>()?;
        if sources.is_empty() {
            Err(Error::settings("no data file was given"))
        } else {
            Ok(sources)
        }
    }

    fn new(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let name: Arc<str> = text::input_name(path).into();
        let metadata = fs::metadata(path);
        if path == Path::new("-")
            || metadata
                .as_ref()
                .is_ok_and(|it| !it.is_file() && !it.is_dir())
        {
            return Err(Error::io(
                &name,
                "a pipe will not do here: the data is read more than once",
            ));
        }
        let size = metadata.map_err(|error| Error::io(&name, error))?.len();
        let file = text::open_input(path).map_err(|error| Error::io(&name, error))?;
        let Input {
            format,
            compression,
            ..
        } = Input::identify(file, &name, options)?;
        let seekable = compression == Compression::None && !format.is_text();
        Ok(Self {
            path: path.into(),
            name,
            size,
            format,
            seekable,
        })
    }

    /// What to call all these files in one message.
    pub(super) fn names(sources: &[Self]) -> String {
        match sources {
            [] => String::new(),
            [only] => only.name.to_string(),
            [first, rest @ ..] => format!("{} and {} more", first.name, rest.len()),
        }
    }

    /// Opens the file at `offset` if it is seekable, and else at its start.
    fn open(&self, offset: u64, options: &ReadOptions) -> Result<Open, Error> {
        let failed = |error| Error::io(&self.name, error);
        let mut file = File::open(&self.path).map_err(failed)?;
        if file.metadata().map_err(failed)?.len() != self.size {
            return Err(Error::io(
                &self.name,
                "the file has changed since reading began",
            ));
        }
        let name = self.name.clone();
        if self.seekable {
            file.seek(SeekFrom::Start(offset)).map_err(failed)?;
            let options = options.without_summaries();
            let blocks = Blocks::new(Box::new(file), name, self.format, offset, &options);
            return Ok(Open {
                blocks,
                ahead: None,
                bytes_read: None,
            });
        }
        let input = Input::identify(Box::new(file), &name, &options.clone().format(self.format))?;
        let blocks = Blocks::new(input.stream, name, self.format, 0, options);
        Ok(Open {
            blocks,
            ahead: None,
            bytes_read: Some(input.bytes_read),
        })
    }

    /// Visits a block near each offset; or, if the file cannot seek, as many from its start.
    pub(super) fn visit_blocks_near(
        &self,
        offsets: impl Iterator<Item = u64>,
        options: &ReadOptions,
        visit: &mut impl FnMut(Block) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut from_start = self.open(0, options)?.blocks;
        for offset in offsets {
            let mut near = None;
            if self.seekable {
                let mut blocks = self.open(offset, options)?.blocks;
                blocks.align()?;
                near = blocks.next()?;
            }
            if let Some(block) = if near.is_some() {
                near
            } else {
                from_start.next()?
            } {
                visit(block)?;
            }
        }
        Ok(())
    }
}

pub(super) fn total_size(sources: &[Source]) -> u64 {
    sources.iter().map(|source| source.size).sum()
}

struct Open {
    blocks: Blocks<'static>,
    /// The next block, if it was read early to see whether there is one.
    ahead: Option<Result<Block, Error>>,
    /// `None` for a seekable file.
    bytes_read: Option<ByteCount>,
}

/// Where a [`Mix`] stands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Bookmark {
    pub(super) pass: u64,
    pub(super) files: Vec<FilePlace>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct FilePlace {
    pub(super) size: u64,
    bytes_read: u64,
    blocks_read: u64,
    finished: bool,
}

impl Bookmark {
    pub(super) fn start(sources: &[Source], pass: u64) -> Self {
        let start = |source: &Source| FilePlace {
            size: source.size,
            bytes_read: 0,
            blocks_read: 0,
            finished: false,
        };
        Self {
            pass,
            files: sources.iter().map(start).collect(),
        }
    }
}

/// A block and where it is from.
pub(super) struct Drawn {
    pub(super) block: Block,
    pub(super) file: usize,
    pub(super) number: u64,
}

/// Draws each block from the file that is least far along, so that in one pass every entry comes
/// once, and all files end together.
pub(super) struct Mix {
    sources: Arc<[Source]>,
    /// Only files that cannot seek stay open, so there may be any number of the others.
    open: Vec<Option<Open>>,
    bookmark: Bookmark,
    seed: u64,
    options: ReadOptions,
}

impl Mix {
    pub(super) fn new(sources: Arc<[Source]>, seed: u64, options: ReadOptions) -> Self {
        let open = sources.iter().map(|_| None).collect();
        Self {
            bookmark: Bookmark::start(&sources, 0),
            sources,
            open,
            seed,
            options,
        }
    }

    pub(super) fn bookmark(&self) -> &Bookmark {
        &self.bookmark
    }

    /// How much of the files this pass has taken in.
    pub(super) fn bytes_read(&self) -> u64 {
        let places = self.bookmark.files.iter();
        places.map(|place| place.bytes_read).sum()
    }

    /// The options for this pass. Damage is reported on the first alone.
    pub(super) fn options(&self) -> &ReadOptions {
        &self.options
    }

    /// Goes to a bookmark of the same files.
    pub(super) fn go_to(&mut self, bookmark: Bookmark) {
        if bookmark.pass > 0 {
            self.options = self.options.without_reports();
        }
        self.open.fill_with(|| None);
        self.bookmark = bookmark;
    }

    pub(super) fn start_next_pass(&mut self) {
        self.go_to(Bookmark::start(
            &self.sources,
            self.bookmark.pass.wrapping_add(1),
        ));
    }

    /// The next block, or `None` at the end of the pass.
    pub(super) fn next(&mut self) -> Result<Option<Drawn>, Error> {
        while let Some(file) = self.least_advanced() {
            let mut open = match self.open[file].take() {
                Some(open) => open,
                None => self.reopen(file)?,
            };
            let place = &mut self.bookmark.files[file];
            let next = open.ahead.take().or_else(|| open.blocks.next().transpose());
            let Some(block) = next.transpose()? else {
                (place.finished, place.bytes_read) = (true, place.size);
                continue;
            };
            let number = place.blocks_read;
            place.blocks_read = number.wrapping_add(1);
            place.bytes_read = open
                .bytes_read
                .as_ref()
                .map_or(open.blocks.offset(), ByteCount::get);
            if open.bytes_read.is_some() {
                // A file at its end would not be drawn again until the pass ends, and stay open.
                if place.bytes_read >= place.size {
                    open.ahead = open.blocks.next().transpose();
                    place.finished = open.ahead.is_none();
                }
                self.open[file] = (!place.finished).then_some(open);
            }
            return Ok(Some(Drawn {
                block,
                file,
                number,
            }));
        }
        Ok(None)
    }

    fn reopen(&self, file: usize) -> Result<Open, Error> {
        let (source, place) = (&self.sources[file], self.bookmark.files[file]);
        let mut open = source.open(place.bytes_read, &self.options)?;
        if !source.seekable {
            for _ in 0..place.blocks_read {
                if open.blocks.next()?.is_none() {
                    break;
                }
            }
        }
        Ok(open)
    }

    /// Measures each file at a random point of its next block, so that files of one size do not
    /// always take turns in one order, and a small file may come anywhere in the pass.
    fn least_advanced(&self) -> Option<usize> {
        let Bookmark { pass, files } = &self.bookmark;
        let progress = |&file: &usize| {
            let FilePlace {
                size,
                bytes_read,
                blocks_read,
                ..
            } = files[file];
            let mut rng = seeded(&[self.seed, *pass, file as u64, blocks_read]);
            let point = bytes_read.saturating_add(rng.u64(..=size.min(BLOCK_BYTES as u64)));
            (u128::from(point) << 64) / u128::from(size.max(1))
        };
        (0..files.len())
            .filter(|&file| !files[file].finished)
            .min_by_key(progress)
    }
}

/// The entries of several files, mixed in pieces of about a megabyte so that all end together.
/// Games stay whole. It ends after its first error.
pub struct Interleaved {
    mix: Mix,
    entries: std::vec::IntoIter<Entry>,
    failed: bool,
}

impl Interleaved {
    /// Opens the files.
    ///
    /// # Errors
    /// If one cannot be opened, is a pipe, or is plainly not in the format that it claims.
    pub fn open(
        files: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &ReadOptions,
        seed: u64,
    ) -> Result<Self, Error> {
        let mix = Mix::new(Source::all(files, options)?.into(), seed, options.clone());
        Ok(Self {
            mix,
            entries: Vec::new().into_iter(),
            failed: false,
        })
    }

    /// How much of the files has been taken in. For showing progress.
    pub fn bytes_read(&self) -> u64 {
        self.mix.bytes_read()
    }

    fn next_entry(&mut self) -> Result<Option<Entry>, Error> {
        while self.entries.len() == 0 {
            let Some(drawn) = self.mix.next()? else { break };
            let mut entries = Vec::new();
            if drawn.block.decode(&mut entries, &self.mix.options)? {
                self.entries = entries.into_iter();
            }
        }
        Ok(self.entries.next())
    }
}

impl Iterator for Interleaved {
    type Item = Result<Entry, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        self.next_entry()
            .inspect_err(|_| self.failed = true)
            .transpose()
    }
}

impl std::fmt::Debug for Interleaved {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Interleaved")
            .field("failed", &self.failed)
            .finish_non_exhaustive()
    }
}
