//! The framing of `.npy` files. The values are streamed, since activations can take gigabytes.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use npyz::{DType, NpyHeader, Order, WriteOptions, WriterBuilder};

use super::Error;

const MAGIC: &[u8] = b"\x93NUMPY";
/// The headers of these arrays take about 120 bytes.
const MAX_HEADER: usize = 1024;

pub(super) struct Reader<'a> {
    path: &'a Path,
    input: Box<dyn Read>,
    offset: u64,
    element: String,
    shape: Vec<usize>,
}

impl<'a> Reader<'a> {
    pub(super) fn open(path: &'a Path) -> Result<Self, Error> {
        let input: Box<dyn Read> = if path == Path::new("-") {
            Box::new(io::stdin().lock())
        } else {
            Box::new(BufReader::new(
                File::open(path).map_err(|error| Error::file(path, error))?,
            ))
        };
        let mut reader = Self {
            path,
            input,
            offset: 0,
            element: String::new(),
            shape: Vec::new(),
        };
        let text = reader.read_header()?;
        if !is_plain_dictionary(&text) {
            return Err(reader.error(
                "the header is damaged, or describes an array that is nested or far too large",
            ));
        }
        let framed = [MAGIC, &[1, 0], &(text.len() as u16).to_le_bytes(), &text].concat();
        let header = NpyHeader::from_reader(&framed[..])
            .map_err(|_| reader.error("the header is damaged"))?;
        if header.order() != Order::C && header.shape().len() > 1 {
            return Err(reader
                .error("the array is in Fortran order; save it through numpy.ascontiguousarray"));
        }
        reader.element = header.dtype().descr().replace('\'', "");
        reader.shape = header
            .shape()
            .iter()
            .map(|&side| usize::try_from(side).unwrap_or(usize::MAX))
            .collect();
        Ok(reader)
    }

    fn read_header(&mut self) -> Result<Vec<u8>, Error> {
        let start = self.read_up_to(MAGIC.len())?;
        if start != MAGIC {
            return Err(self.error(if start.is_empty() {
                "the file is empty"
            } else {
                "not a NumPy .npy file"
            }));
        }
        let (mut version, mut len) = ([0; 2], [0; 4]);
        self.read(&mut version)?;
        match version {
            [1, 0] => self.read(&mut len[..2])?,
            [2 | 3, 0] => self.read(&mut len)?,
            [major, minor] => {
                return Err(self.error(format_args!("unknown .npy version {major}.{minor}")));
            }
        }
        let len = u32::from_le_bytes(len) as usize;
        if len > MAX_HEADER {
            return Err(self.error(format_args!(
                "the header claims {len} bytes; the limit is {MAX_HEADER}"
            )));
        }
        let mut text = vec![0; len];
        self.read(&mut text)?;
        Ok(text)
    }

    /// The type of the values, such as `<i8`.
    pub(super) fn element(&self) -> &str {
        &self.element
    }

    pub(super) fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub(super) fn read(&mut self, bytes: &mut [u8]) -> Result<(), Error> {
        let found = self.read_up_to(bytes.len())?;
        if found.len() < bytes.len() {
            return Err(self.error(format_args!("truncated at byte {}", self.offset)));
        }
        bytes.copy_from_slice(&found);
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<(), Error> {
        let end = self.offset;
        if self.read_up_to(1)?.is_empty() {
            Ok(())
        } else {
            Err(self.error(format_args!("trailing data at byte {end}")))
        }
    }

    pub(super) fn mismatch(&self, expected: &str) -> Error {
        let sides: Vec<_> = self.shape.iter().map(usize::to_string).collect();
        self.error(format_args!(
            "expected {expected}, but found {} of shape ({})",
            self.element,
            sides.join(", ")
        ))
    }

    fn read_up_to(&mut self, len: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::with_capacity(len);
        self.input
            .by_ref()
            .take(len as u64)
            .read_to_end(&mut bytes)
            .map_err(|error| self.error(error))?;
        self.offset += bytes.len() as u64;
        Ok(bytes)
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::file(self.path, cause)
    }
}

/// `npyz` evaluates the header as a Python literal, which takes exponential time in its nesting, and
/// multiplies the sides unchecked. This admits one dictionary with one tuple of modest numbers.
fn is_plain_dictionary(text: &[u8]) -> bool {
    let count = |wanted: &[u8]| text.iter().filter(|byte| wanted.contains(byte)).count();
    let shape = text
        .split(|byte| b"()".contains(byte))
        .nth(1)
        .unwrap_or_default();
    count(b"{[(") <= 2
        && shape
            .iter()
            .all(|byte| byte.is_ascii_digit() || b", ".contains(byte))
        && shape.iter().filter(|byte| byte.is_ascii_digit()).count() <= 19
}

pub(super) fn write_header(output: impl Write, element: &str, shape: &[usize]) -> io::Result<()> {
    let element = DType::Plain(element.parse().map_err(io::Error::other)?);
    let shape: Vec<_> = shape.iter().map(|&side| side as u64).collect();
    WriteOptions::new_header_only()
        .dtype(element)
        .shape(&shape)
        .writer(output)
        .write_header_only()?;
    Ok(())
}
