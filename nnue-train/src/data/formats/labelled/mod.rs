//! A labelled position on each line: CSV and its kin, `FEN [1.0] 30`, and EPD with `c9`.

mod layout;
mod row;

use std::collections::VecDeque;
use std::io::Read;

use self::layout::Layout;
use self::row::Row;
use super::Parser;
use crate::data::error::{Location, Loss};
use crate::data::summary::Recorder;
use crate::data::{Count, Entry, Error, ErrorKind, ReadOptions};
use crate::text::{Lines, is_header};

/// What the columns mean is worked out from this much of the file.
const SAMPLE_BYTES: usize = 1 << 20;

type Numbered = Result<(u64, String), Error>;

pub(in crate::data) struct LabelledParser<R> {
    lines: Lines<R>,
    options: ReadOptions,
    recorder: Recorder,
    header: Option<String>,
    sample: VecDeque<Numbered>,
    layout: Option<Layout>,
}

impl<R: Read> LabelledParser<R> {
    pub(in crate::data) fn new(lines: Lines<R>, options: &ReadOptions) -> Self {
        Self {
            recorder: options.recorder(lines.name()),
            lines,
            options: options.clone(),
            header: None,
            sample: VecDeque::new(),
            layout: None,
        }
    }

    /// Passes over empty rows, and over headers, which joined files repeat.
    fn next_line(&mut self) -> Option<Numbered> {
        loop {
            let line = match self.lines.next_line() {
                Ok(line) => line?,
                Err(error) => return Some(Err(error.into())),
            };
            let text = line.text();
            if is_header(text) {
                let text = match self.lines.adopt_tabs() {
                    Ok(text) => text,
                    Err(error) => return Some(Err(error.into())),
                };
                let first = self.header.get_or_insert_with(|| text.into());
                if first != text {
                    let cause = "these columns are not those of the first line; read the parts as separate files";
                    let error = Error::new(ErrorKind::WrongFormat, self.lines.name(), cause);
                    return Some(Err(error.at(Location::Line(self.lines.number()))));
                }
            } else if text.contains(char::is_alphanumeric) && !text.starts_with("sep=") {
                return Some(Ok((line.number(), text.into())));
            }
        }
    }

    /// Leaves the layout unknown if no line of the sample has a position.
    fn find_layout(&mut self) -> Result<(), Error> {
        let (mut rows, mut bytes) = (Vec::new(), 0);
        while bytes < SAMPLE_BYTES
            && let Some(line) = self.next_line()
        {
            bytes += match &line {
                Ok((_, text)) => {
                    rows.extend(Row::parse(text));
                    text.len()
                }
                Err(error) if error.kind() == ErrorKind::Corrupt => size_of::<Numbered>(),
                Err(_) => SAMPLE_BYTES,
            };
            self.sample.push_back(line);
        }
        if !rows.is_empty() {
            let layout = Layout::find(self.header.as_deref(), &rows, &self.options);
            self.layout =
                Some(layout.map_err(|(kind, cause)| Error::new(kind, self.lines.name(), cause))?);
        }
        Ok(())
    }
}

impl<R: Read + Send> Parser for LabelledParser<R> {
    fn next_entry(&mut self) -> Result<Option<Entry>, Error> {
        if self.layout.is_none() && self.sample.is_empty() {
            self.find_layout()?;
        }
        let Some((number, text)) = self
            .sample
            .pop_front()
            .or_else(|| self.next_line())
            .transpose()?
        else {
            return Ok(None);
        };
        let entry = Row::parse(&text).and_then(|row| {
            let layout = self.layout.as_ref().ok_or("the columns are unknown")?;
            self.recorder
                .add(Count::AssumedResults, layout.assumes_scale().into());
            layout.entry(&row)
        });
        entry.map(Some).map_err(|cause| {
            Error::corrupt(self.lines.name(), Location::Line(number), cause).losing(Loss::Entry)
        })
    }
}
