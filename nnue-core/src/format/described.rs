//! The self-describing file: a bullet net behind a header that holds its description.
//!
//! | Bytes | Hold |
//! |---|---|
//! | 8 | [`MAGIC`] |
//! | 4 | [`VERSION`] |
//! | 4 × 4 | the lengths of the [`Fields`] |
//! | | the fields, then zeros up to a multiple of 64 |
//! | | the tensors in the raw file's order, but always plain, and with rows of a multiple of 16 values |

use super::{
    LoadError, MAX_DESCRIPTION, NetFile, Part, borrowed, bullet, file::Margins, source::Reader,
};
use crate::{
    Architecture, ArchitectureError, BulletSpec,
    architecture::{MAX_HEADER, WIDTH_STEP},
    storage::ALIGNMENT,
};

const MAGIC: &[u8] = b"NNUEDESC";
pub(super) const VERSION: u32 = 1;
/// Several times the longest that a description prints as.
const MAX_SETTINGS: usize = 4096;

/// The settings, the free text, and what the raw file has before and after its tensors.
type Fields<'a> = [&'a [u8]; 4];

/// What a file says before its tensors, apart from the settings.
pub(super) struct Header<'a> {
    pub(super) len: usize,
    pub(super) description: &'a [u8],
    pub(super) margins: Margins<'a>,
}

/// The values that each row of weights takes, so that the kernels can use it where it lies.
pub(super) fn stored_width(architecture: &Architecture) -> usize {
    architecture.width().next_multiple_of(WIDTH_STEP)
}

/// Whether this is such a file, or what is left of one.
pub(crate) fn is_self_describing(start: &[u8]) -> bool {
    start.starts_with(MAGIC) || !start.is_empty() && MAGIC.starts_with(start)
}

/// Everything before the tensors.
#[cfg(feature = "alloc")]
pub(super) fn header(fields: Fields<'_>) -> alloc::vec::Vec<u8> {
    let lens = fields.map(|field| (field.len() as u32).to_le_bytes());
    let mut file = [MAGIC, &VERSION.to_le_bytes(), lens.as_flattened()].concat();
    file.extend(fields.concat());
    file.resize(file.len().next_multiple_of(ALIGNMENT), 0);
    file
}

/// The fields, and where the tensors start.
fn read_header(file: &[u8]) -> Result<(Fields<'_>, usize), LoadError> {
    let mut source = file;
    let mut reader = Reader::new(&mut source);
    reader.skip(MAGIC.len(), Part::Header)?;
    let version = reader.word(Part::Header)?;
    if version > VERSION {
        return Err(LoadError::LaterVersion(version));
    }
    if version != VERSION {
        return Err(corrupt_header(MAGIC.len(), "there is no version 0"));
    }
    let mut lens = [0; 4];
    let limits = [
        (MAX_SETTINGS, "the settings are longer than 4 KiB"),
        (MAX_DESCRIPTION, "the description is longer than 1 MiB"),
        (MAX_HEADER, "the raw file's header is longer than 1 MiB"),
        (
            bullet::PADDING - 1,
            "the raw file's padding is longer than 63 bytes",
        ),
    ];
    for (len, (limit, cause)) in lens.iter_mut().zip(limits) {
        let offset = reader.offset;
        *len = reader.word(Part::Header)? as usize;
        if *len > limit {
            return Err(corrupt_header(offset, cause));
        }
    }
    let mut fields = Fields::default();
    for (field, len) in fields.iter_mut().zip(lens) {
        *field = &file[reader.skip(len, Part::Header)?];
    }
    let offset = reader.offset;
    let gap = reader.skip(offset.next_multiple_of(ALIGNMENT) - offset, Part::Header)?;
    if file[gap].iter().any(|&byte| byte != 0) {
        return Err(corrupt_header(offset, "it does not end with zeros"));
    }
    Ok((fields, reader.offset))
}

fn corrupt_header(offset: usize, cause: &'static str) -> LoadError {
    LoadError::Corrupt {
        offset,
        part: Part::Header,
        cause,
    }
}

#[inline(never)]
fn read_settings(settings: &[u8], raw_header: &[u8]) -> Result<BulletSpec, LoadError> {
    let corrupt = |cause| LoadError::Corrupt {
        offset: MAGIC.len() + 5 * size_of::<u32>(),
        part: Part::Settings,
        cause,
    };
    let text = core::str::from_utf8(settings).map_err(|_| corrupt("they are not UTF-8"))?;
    match text.parse::<BulletSpec>() {
        Ok(spec) if spec.hidden().is_none() => Err(corrupt("hidden is missing")),
        Ok(spec) if spec.file.header != raw_header.len() => Err(corrupt(
            "header is not the length of the raw file's header that follows them",
        )),
        Ok(spec) => Ok(spec),
        Err(ArchitectureError::Bullet(rule) | ArchitectureError::BulletLine(_, rule)) => {
            Err(corrupt(rule))
        }
        Err(error) => Err(error.into()),
    }
}

/// `stated` is what the caller takes the net for.
#[inline(never)]
pub(super) fn parse<'a>(
    file: &'a [u8],
    stated: Option<&BulletSpec>,
) -> Result<NetFile<'a>, LoadError> {
    let ([settings, description, header, padding], len) = read_header(file)?;
    let spec = read_settings(settings, header);
    let spec = borrowed(&spec)?;
    if stated.is_some_and(|stated| !stated.is_same_net(spec)) {
        return Err(LoadError::OtherNet);
    }
    let header = Header {
        len,
        description,
        margins: Margins { header, padding },
    };
    bullet::read(file, spec, Some(&header))
}
