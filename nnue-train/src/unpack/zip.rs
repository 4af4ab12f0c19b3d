//! The one file of a ZIP archive, read from the front.
//!
//! The `zip` crate seeks to the directory at the archive's end, which a pipe does not allow, or else
//! needs sizes in the headers, which archivers that stream leave out.

use std::io::{self, BufRead, Read, Take};

use flate2::Crc;
use flate2::bufread::DeflateDecoder;

use crate::show::quote;

const ENCRYPTED: u16 = 1;
const SIZES_FOLLOW: u16 = 1 << 3;
const STORED: u16 = 0;
const DEFLATED: u16 = 8;
const ZIP64_FIELD: u16 = 1;

pub(super) struct OnlyFile<R> {
    /// `None` after the end or an error.
    place: Option<Place<R>>,
    has_found_file: bool,
}

enum Place<R> {
    Between(R),
    Inside(Member<R>),
}

struct Member<R> {
    data: Data<R>,
    name: String,
    /// `None` if it follows the data.
    expected_crc: Option<u32>,
    is_zip64: bool,
    crc: Crc,
    size: u64,
}

enum Data<R> {
    Stored(Take<R>),
    Deflated(DeflateDecoder<R>),
}

impl<R: BufRead> OnlyFile<R> {
    pub(super) fn new(input: R) -> Self {
        Self {
            place: Some(Place::Between(input)),
            has_found_file: false,
        }
    }

    /// Goes on to the file, or to the end.
    fn next_file(&mut self, mut input: R) -> io::Result<Option<Member<R>>> {
        loop {
            match &bytes(&mut input)? {
                b"PK\x03\x04" => {}
                b"PK\x01\x02" | b"PK\x05\x06" if self.has_found_file => {
                    return io::copy(&mut input, &mut io::sink()).map(|_| None);
                }
                b"PK\x01\x02" | b"PK\x05\x06" => return Err(refusal("holds no file")),
                _ => return Err(io::Error::other("a ZIP header is missing")),
            }
            let mut member = Member::open(input)?;
            if member.is_clutter() {
                io::copy(&mut member, &mut io::sink())?;
                input = member.close()?;
            } else if std::mem::replace(&mut self.has_found_file, true) {
                let name = quote(&member.name);
                return Err(refusal(&format!(
                    "holds a second file, {name}; unpack it first"
                )));
            } else {
                return Ok(Some(member));
            }
        }
    }
}

impl<R: BufRead> Read for OnlyFile<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(place) = self.place.take_if(|_| !buffer.is_empty()) {
            self.place = match place {
                Place::Between(input) => self.next_file(input)?.map(Place::Inside),
                Place::Inside(mut member) => match member.read(buffer)? {
                    0 => Some(Place::Between(member.close()?)),
                    count => {
                        self.place = Some(Place::Inside(member));
                        return Ok(count);
                    }
                },
            };
        }
        Ok(0)
    }
}

impl<R: BufRead> Member<R> {
    /// Reads a local header, from after its signature.
    fn open(mut input: R) -> io::Result<Self> {
        let header: [u8; 26] = bytes(&mut input)?;
        let short = |at: usize| u16::from_le_bytes([header[at], header[at + 1]]);
        let long = |at: usize| u32::from(short(at)) | u32::from(short(at + 2)) << 16;
        let (flags, method, crc, size) = (short(2), short(4), long(10), long(18));
        let [mut name, mut extra] = [22, 24].map(|at| vec![0; short(at).into()]);
        fill(&mut input, &mut name)?;
        fill(&mut input, &mut extra)?;
        let name = String::from_utf8_lossy(&name).into_owned();
        if name.ends_with("/data.pkl") {
            return Err(refusal("is a PyTorch checkpoint, not data"));
        }
        let large_size = zip64_size(&extra);
        let size = large_size
            .filter(|_| size == u32::MAX)
            .unwrap_or(size.into());
        let is_size_known = flags & SIZES_FOLLOW == 0 || size > 0 || name.ends_with('/');
        let data = match method {
            _ if flags & ENCRYPTED != 0 => return Err(refusal("is encrypted; unpack it first")),
            STORED if is_size_known => Data::Stored(input.take(size)),
            STORED => return Err(refusal("does not say where its file ends; unpack it first")),
            DEFLATED => Data::Deflated(DeflateDecoder::new(input)),
            _ => return Err(refusal("uses another method than deflate; unpack it first")),
        };
        Ok(Self {
            data,
            name,
            expected_crc: (flags & SIZES_FOLLOW == 0).then_some(crc),
            is_zip64: large_size.is_some(),
            crc: Crc::new(),
            size: 0,
        })
    }

    /// Whether it is a folder, or one of the files that macOS adds.
    fn is_clutter(&self) -> bool {
        let last = self.name.rsplit(['/', '\\']).next().unwrap_or_default();
        last.is_empty() || last == ".DS_Store" || last.starts_with("._")
    }

    /// Checks the data, all of which has been read.
    fn close(self) -> io::Result<R> {
        let mut input = match self.data {
            Data::Stored(data) => data.into_inner(),
            Data::Deflated(data) => data.into_inner(),
        };
        let expected = if let Some(crc) = self.expected_crc {
            crc
        } else {
            let mut crc = bytes(&mut input)?;
            if &crc == b"PK\x07\x08" {
                crc = bytes(&mut input)?;
            }
            let is_large = self.is_zip64 || self.size >= u32::MAX.into();
            fill(&mut input, &mut [0; 16][..if is_large { 16 } else { 8 }])?;
            u32::from_le_bytes(crc)
        };
        if self.crc.sum() == expected {
            Ok(input)
        } else {
            Err(io::Error::other("the ZIP archive's checksum is wrong"))
        }
    }
}

impl<R: BufRead> Read for Member<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match &mut self.data {
            Data::Stored(data) => data.read(buffer)?,
            Data::Deflated(data) => data.read(buffer)?,
        };
        self.crc.update(&buffer[..count]);
        self.size += count as u64;
        Ok(count)
    }
}

/// The unpacked size, if a header's extra fields have one.
fn zip64_size(mut extra: &[u8]) -> Option<u64> {
    loop {
        let (&[id @ .., low, high], rest) = extra.split_first_chunk::<4>()?;
        if u16::from_le_bytes(id) == ZIP64_FIELD {
            return rest.first_chunk().copied().map(u64::from_le_bytes);
        }
        extra = rest.get(u16::from_le_bytes([low, high]).into()..)?;
    }
}

fn bytes<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    fill(input, &mut bytes).map(|()| bytes)
}

fn fill(input: &mut impl Read, bytes: &mut [u8]) -> io::Result<()> {
    input.read_exact(bytes).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => io::Error::other("the ZIP archive ends early"),
        _ => error,
    })
}

fn refusal(what: &str) -> io::Error {
    io::Error::new(
        io::ErrorKind::Unsupported,
        format!("this ZIP archive {what}"),
    )
}
