//! Blocks: pieces of a file that are cut off in order and can be decoded on any thread.

use std::sync::Arc;

use super::error::{Fault, Location, Loss};
use super::formats::{Parser, bin, binpack, bullet, labelled, marlin, pgn, plain, viri};
use super::sink::Sink;
use super::stream::Buffer;
use super::summary::Recorder;
use super::{Entry, Error, ErrorKind, Format, ReadOptions};
use crate::text::Lines;
use crate::unpack::Stream;

/// About the size of a block of a binary format.
pub(super) const BLOCK_BYTES: usize = 1 << 20;
const TEXT_BLOCK_ENTRIES: usize = 8192;
/// How far the end of a block is moved to keep a game in one piece.
const LONGEST_GAME: usize = 2048;

pub(super) struct Block {
    name: Arc<str>,
    /// Where a binary block starts in the uncompressed file.
    pub(super) offset: u64,
    body: Body,
}

enum Body {
    Chunk(Vec<u8>),
    Games(Vec<u8>),
    Records(Vec<u8>, Layout),
    /// Text has to be parsed to be cut.
    Parsed(Vec<Entry>),
}

#[derive(Clone, Copy)]
struct Layout {
    size: usize,
    decode: fn(&[u8]) -> Result<Entry, Fault>,
}

impl Layout {
    fn of(format: Format) -> Option<Self> {
        match format {
            Format::Bin => Some(Self {
                size: bin::RECORD_BYTES,
                decode: bin::decode,
            }),
            Format::Bullet => Some(Self {
                size: bullet::RECORD_BYTES,
                decode: bullet::decode,
            }),
            Format::Marlin => Some(Self {
                size: marlin::RECORD_BYTES,
                decode: marlin::decode,
            }),
            _ => None,
        }
    }

    fn location(self, offset: u64) -> Location {
        Location::Record {
            number: offset / self.size as u64 + 1,
            offset,
        }
    }
}

impl Block {
    /// Decodes the chain or entry at `cursor`, which starts at 0, and moves it on. Returns false
    /// at the end. An error moves it past the damage, which for `.binpack` is the whole chunk.
    #[inline]
    pub(super) fn step(&self, cursor: &mut usize, sink: &mut impl Sink) -> Result<bool, Error> {
        let start = *cursor;
        let entry = match &self.body {
            Body::Chunk(chunk) => {
                let start = start.max(binpack::HEADER_BYTES);
                if start == chunk.len() {
                    return Ok(false);
                }
                *cursor = chunk.len();
                let size = binpack::decode_chain(&chunk[start..], sink).map_err(|fault| {
                    let at = Location::Chain {
                        chunk: self.offset,
                        offset: self.offset + start as u64,
                    };
                    Error::corrupt(&self.name, at, fault).losing(Loss::Bytes(chunk.len() as u64))
                })?;
                *cursor = start + size;
                return Ok(true);
            }
            Body::Games(games) if start == games.len() => return Ok(false),
            Body::Games(games) => {
                let game = &games[start..];
                *cursor += viri::decode_game(game, sink).map_err(|fault| {
                    *cursor += viri::game_size(game).unwrap_or(game.len());
                    let offset = self.offset + start as u64;
                    Error::corrupt(&self.name, Location::GameAt { offset }, fault)
                })?;
                return Ok(true);
            }
            Body::Records(bytes, layout) => {
                let Some(record) = bytes.get(start..start + layout.size) else {
                    return Ok(false);
                };
                *cursor += layout.size;
                (layout.decode)(record).map_err(|fault| {
                    Error::corrupt(
                        &self.name,
                        layout.location(self.offset + start as u64),
                        fault,
                    )
                })?
            }
            Body::Parsed(entries) => {
                let Some(entry) = entries.get(start) else {
                    return Ok(false);
                };
                *cursor += 1;
                *entry
            }
        };
        sink.begin_chain(&entry);
        sink.push(&entry);
        sink.end_chain(&entry);
        Ok(true)
    }

    /// Decodes everything. Returns false if damage was skipped that also casts doubt on the
    /// entries before it: a wrong bit in a chunk can go unnoticed for many moves.
    pub(super) fn decode(
        &self,
        sink: &mut impl Sink,
        options: &ReadOptions,
    ) -> Result<bool, Error> {
        let mut cursor = 0;
        loop {
            match self.step(&mut cursor, sink) {
                Ok(true) => {}
                Ok(false) => return Ok(true),
                Err(error) => {
                    options.tolerate(error)?;
                    if self.is_chunk() {
                        return Ok(false);
                    }
                }
            }
        }
    }

    pub(super) fn is_chunk(&self) -> bool {
        matches!(self.body, Body::Chunk(_))
    }
}

/// Cuts an input into blocks, between games where it can.
pub(super) struct Blocks<'a> {
    name: Arc<str>,
    cutter: Cutter<'a>,
    options: ReadOptions,
}

enum Cutter<'a> {
    Chunks(Buffer<'a>),
    Games(Buffer<'a>, Recorder),
    Records(Buffer<'a>, Layout),
    /// With what was read ahead.
    Text(Box<dyn Parser + 'a>, Option<Result<Entry, Error>>),
}

impl<'a> Blocks<'a> {
    /// `offset` is where in its file `stream` starts, which must be 0 for text.
    pub(super) fn new(
        stream: Stream<'a>,
        name: Arc<str>,
        format: Format,
        offset: u64,
        options: &ReadOptions,
    ) -> Self {
        let lines = |stream| Lines::new(stream, &*name);
        let buffer = |stream| Buffer::new(stream, name.clone(), offset);
        let cutter = match (format, Layout::of(format)) {
            (_, Some(layout)) => Cutter::Records(buffer(stream), layout),
            (Format::Plain, _) => Cutter::Text(
                Box::new(plain::PlainParser::new(lines(stream).without_header())),
                None,
            ),
            (Format::BulletText, _) => Cutter::Text(
                Box::new(bullet::TextParser::new(lines(stream), options)),
                None,
            ),
            (Format::Pgn, _) => {
                Cutter::Text(Box::new(pgn::PgnParser::new(lines(stream), options)), None)
            }
            (Format::Labelled, _) => Cutter::Text(
                Box::new(labelled::LabelledParser::new(lines(stream), options)),
                None,
            ),
            (Format::Viri, _) => Cutter::Games(buffer(stream), options.recorder(&name)),
            _ => Cutter::Chunks(buffer(stream)),
        };
        Self {
            name,
            cutter,
            options: options.clone(),
        }
    }

    /// Where the next block of a binary format starts.
    pub(super) fn offset(&self) -> u64 {
        match &self.cutter {
            Cutter::Chunks(input) | Cutter::Games(input, _) | Cutter::Records(input, _) => {
                input.offset()
            }
            Cutter::Text(..) => 0,
        }
    }

    /// Moves on from an arbitrary offset to the start of a chunk, a game or a record.
    pub(super) fn align(&mut self) -> Result<(), Error> {
        match &mut self.cutter {
            Cutter::Chunks(input) if input.offset() > 0 => binpack::seek_chunk(input)?,
            Cutter::Games(input, _) if input.offset() > 0 => viri::seek_game(input)?,
            Cutter::Records(input, layout) => {
                let gap = input.offset().next_multiple_of(layout.size as u64) - input.offset();
                let available = input.peek(gap as usize)?.len();
                input.discard(available);
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn next(&mut self) -> Result<Option<Block>, Error> {
        loop {
            let offset = self.offset();
            let body = match &mut self.cutter {
                Cutter::Chunks(input) => binpack::next_chunk(input, self.options.skips_corrupt())
                    .map(|chunk| chunk.map(Body::Chunk)),
                Cutter::Games(input, recorder) => {
                    viri::next_games(input, BLOCK_BYTES, self.options.skips_corrupt(), recorder)
                        .map(|games| games.map(Body::Games))
                }
                Cutter::Records(input, layout) => cut_records(input, *layout),
                Cutter::Text(parser, ahead) => cut_text(&mut **parser, ahead, &self.options),
            };
            match body {
                Ok(body) => {
                    return Ok(body.map(|body| Block {
                        name: self.name.clone(),
                        offset,
                        body,
                    }));
                }
                Err(error) => self.options.tolerate(error)?,
            }
        }
    }
}

fn cut_records(input: &mut Buffer<'_>, layout: Layout) -> Result<Option<Body>, Error> {
    let most = BLOCK_BYTES / layout.size;
    let bytes = input.peek(most * layout.size)?;
    let (mut count, stray) = (bytes.len() / layout.size, bytes.len() % layout.size);
    if count == most {
        let entry = |index: usize| (layout.decode)(&bytes[index * layout.size..][..layout.size]);
        let starts_game = |&index: &usize| !matches!((entry(index - 1), entry(index)), (Ok(previous), Ok(next)) if next.follows(&previous));
        count = (most - LONGEST_GAME..most)
            .rev()
            .find(starts_game)
            .unwrap_or(most);
    } else if count == 0 {
        if stray == 0 {
            return Ok(None);
        }
        let at = layout.location(input.offset());
        input.discard(stray);
        let cause = format!(
            "truncated: the file ends after {stray} of its {} bytes",
            layout.size
        );
        return Err(Error::corrupt(input.name(), at, cause).losing(Loss::Bytes(stray as u64)));
    }
    Ok(Some(Body::Records(input.take(count * layout.size), layout)))
}

fn cut_text(
    parser: &mut dyn Parser,
    ahead: &mut Option<Result<Entry, Error>>,
    options: &ReadOptions,
) -> Result<Option<Body>, Error> {
    let mut entries: Vec<Entry> = ahead.take().transpose()?.into_iter().collect();
    while let Some(next) = parser.next_entry().transpose() {
        match next {
            Ok(entry) => {
                let in_game = entries.last().is_some_and(|last| entry.follows(last));
                if entries.len() >= TEXT_BLOCK_ENTRIES + if in_game { LONGEST_GAME } else { 0 } {
                    *ahead = Some(Ok(entry));
                    break;
                }
                entries.push(entry);
            }
            Err(error) if error.kind() == ErrorKind::Corrupt && options.skips_corrupt() => {
                options.tolerate(error)?;
            }
            Err(error) if entries.is_empty() => return Err(error),
            // The entries before an error are delivered first.
            Err(error) => {
                *ahead = Some(Err(error));
                break;
            }
        }
    }
    Ok((!entries.is_empty()).then_some(Body::Parsed(entries)))
}
