//! bullet's `quantised.bin` and engines' arrangements of it: any header, the first layer's weights
//! and its biases, each dense layer's weights and biases, and padding.

use core::ops::Range;

use super::{
    Encoding, Fits, Foreign, LoadError, NetFile, Overrides, Part, Section, Stored, borrowed,
    coding, described,
    file::{MAX_SECTIONS, Margins},
    fits,
    layout::HeadLayout,
    leb128,
    source::Reader,
    stockfish,
};
use crate::{
    Architecture, BulletSpec,
    architecture::{Coding, MAX_WIDTH, WIDTH_STEP},
};

/// Files are padded to a multiple of this.
pub(super) const PADDING: usize = 64;

/// The first layer's tensors in file order, each with its place in [`Section::all`].
pub(super) fn sections(
    architecture: &Architecture,
    spec: &BulletSpec,
) -> impl Iterator<Item = (usize, Section)> + use<> {
    let (blocks, first) = (
        architecture.features().blocks().len(),
        usize::from(spec.file.relations_first),
    );
    let weights = (first..first + blocks).map(move |block| block % blocks);
    weights
        .map(|block| (1 + block, Section::Weights(block)))
        .chain([(0, Section::Biases)])
}

/// The number of values and the size of each, for all tensors.
fn tensors(architecture: &Architecture) -> impl Iterator<Item = (usize, usize)> {
    let first = Section::all(architecture)
        .map(|section| (section.len(architecture), section.value_size(architecture)));
    first.chain(
        HeadLayout::of(architecture)
            .tensors()
            .map(|tensor| (tensor.len, tensor.number.size())),
    )
}

/// The bytes of the header and the tensors, unless they are LEB128.
#[inline(never)]
fn unpadded_len(spec: &BulletSpec, hidden: usize) -> Result<u64, LoadError> {
    let architecture = Architecture::bullet(spec.with_hidden(hidden));
    let architecture = borrowed(&architecture)?;
    let is_floats = spec.file.coding == Coding::Floats;
    let bytes = |(len, size)| len as u64 * if is_floats { size_of::<f32>() } else { size } as u64;
    Ok(spec.file.header as u64 + tensors(architecture).map(bytes).sum::<u64>())
}

/// Whether the file ends here, or has been filled up to a round length with or without its header.
fn ends_at(file: &[u8], spec: &BulletSpec, end: u64) -> bool {
    let (len, padding) = (file.len() as u64, PADDING as u64);
    let is_round = |len: u64| len.is_multiple_of(padding);
    (end..end + padding).contains(&len)
        && (len == end || is_round(len) || is_round(len - spec.file.header as u64))
}

/// What bullet puts after this many bytes.
#[cfg(feature = "alloc")]
pub(super) fn padding(len: usize) -> impl Iterator<Item = u8> {
    let letters = b"bullet".iter().copied().cycle();
    letters.take(len.next_multiple_of(PADDING) - len)
}

pub(super) fn is_filler(bytes: &[u8]) -> bool {
    bytes
        .iter()
        .all(|&byte| byte == 0 || byte.is_ascii_graphic() || byte.is_ascii_whitespace())
}

/// As [`ends_at`], or only a few zeros or letters follow.
pub(super) fn is_padded_from(file: &[u8], spec: &BulletSpec, end: u64) -> bool {
    let rest = usize::try_from(end).ok().and_then(|end| file.get(end..));
    ends_at(file, spec, end) || rest.is_some_and(|rest| rest.len() < PADDING && is_filler(rest))
}

/// The width that gives the file its length, if one does.
#[inline(never)]
fn fitting_width(file: &[u8], spec: &BulletSpec) -> Result<Option<usize>, LoadError> {
    if let Some(hidden) = spec.hidden() {
        let fits = spec.file.coding == Coding::Leb128
            || is_padded_from(file, spec, unpadded_len(spec, hidden)?);
        return Ok(fits.then_some(hidden));
    }
    // Each step of the width adds the same number of bytes.
    let step = spec.width_step();
    let least = unpadded_len(spec, step)?;
    let growth = unpadded_len(spec, 2 * step)? - least;
    let Some(steps) = (file.len() as u64)
        .checked_sub(least)
        .map(|more| more / growth)
    else {
        return Ok(None);
    };
    let hidden = step * (1 + steps as usize);
    // Forgotten buckets or layers often leave a length that fits some odd width as well.
    let is_likely = || {
        hidden.is_multiple_of(WIDTH_STEP)
            || !(fits::fits_a_round_width(file.len())
                || Fits::find(file, spec.file.header).have_layers())
    };
    Ok(
        (hidden <= MAX_WIDTH && ends_at(file, spec, least + steps * growth) && is_likely())
            .then_some(hidden),
    )
}

/// What the file is, if it is plainly not a bullet net.
#[inline(never)]
fn foreign(file: &[u8]) -> Option<LoadError> {
    match stockfish::check_version(file, &Overrides::default()) {
        Ok(()) => return Some(LoadError::Foreign(Foreign::Stockfish)),
        Err(newer @ LoadError::NewerStockfish(_)) => return Some(newer),
        Err(_) => {}
    }
    Foreign::recognize(file)
        .filter(|&kind| kind != Foreign::Bullet)
        .map(LoadError::Foreign)
}

#[inline(never)]
fn wrong_size(file: &[u8], spec: &BulletSpec) -> LoadError {
    let expected = spec.hidden().and_then(|hidden| {
        let len = unpadded_len(spec, hidden).ok()?;
        usize::try_from(len.next_multiple_of(PADDING as u64)).ok()
    });
    foreign(file).unwrap_or_else(|| LoadError::BulletSize {
        fits: Fits::find(file, spec.file.header),
        expected,
        actual: file.len(),
    })
}

#[inline(never)]
pub(super) fn parse<'a>(file: &'a [u8], spec: &BulletSpec) -> Result<NetFile<'a>, LoadError> {
    spec.validate()?;
    let Some(hidden) = fitting_width(file, spec)? else {
        return Err(wrong_size(file, spec));
    };
    read(file, &spec.with_hidden(hidden), None)
}

/// The net in a raw file, or in a self-describing one that has this header.
#[inline(never)]
pub(super) fn read<'a>(
    file: &'a [u8],
    spec: &BulletSpec,
    header: Option<&described::Header<'a>>,
) -> Result<NetFile<'a>, LoadError> {
    let architecture = Architecture::bullet(*spec);
    let architecture = borrowed(&architecture)?;
    let mut stored = [Stored::default(); MAX_SECTIONS];
    let head = locate(file, architecture, spec, header, &mut stored);
    let head = head.map_err(|error| foreign(file).unwrap_or(error))?;
    let raw_margins = || Margins {
        header: &file[..spec.file.header],
        padding: &file[head.end..],
    };
    let margins = header.map_or_else(raw_margins, |header| header.margins);
    let description = header.map_or(&[][..], |header| header.description);
    let head = &file[head.start..];
    Ok(NetFile {
        bytes: file,
        architecture: *architecture,
        description,
        sections: stored,
        head,
        is_self_describing: header.is_some(),
        margins,
    })
}

/// Finds the first layer's tensors, checks the dense layers and the file's end, and returns where those layers lie.
#[inline(never)]
fn locate(
    file: &[u8],
    architecture: &Architecture,
    spec: &BulletSpec,
    header: Option<&described::Header<'_>>,
    stored: &mut [Stored; MAX_SECTIONS],
) -> Result<Range<usize>, LoadError> {
    let (start, coding, width) = match header {
        Some(header) => (
            header.len,
            Coding::Plain,
            described::stored_width(architecture),
        ),
        None => (spec.file.header, spec.file.coding, architecture.width()),
    };
    let mut source = file;
    let mut reader = Reader::new(&mut source);
    reader.skip(start, Part::Header)?;
    for (place, section) in sections(architecture, spec) {
        let (offset, part) = (reader.offset, section.part(architecture));
        let values = match section {
            Section::Biases => architecture.width(),
            _ => section.rows(architecture).len() * width,
        };
        let (len, encoding) = match coding {
            Coding::Plain => (values * section.value_size(architecture), Encoding::Raw),
            Coding::Floats => (values * size_of::<f32>(), Encoding::Floats(spec.qa())),
            Coding::Leb128 => (
                compressed_len(file, offset, values, part)?,
                Encoding::Leb128,
            ),
        };
        reader.skip(len, part)?;
        stored[place] = Stored {
            offset,
            len,
            encoding,
        };
    }
    let (head, layout) = (reader.offset, HeadLayout::of(architecture));
    if coding == Coding::Plain {
        for tensor in layout.tensors() {
            reader.skip(tensor.len * tensor.number.size(), Part::Layer(tensor.layer))?;
        }
    }
    let end = if coding == Coding::Plain && architecture.head().tail().is_none() {
        reader.offset
    } else {
        coding::read(file, head, layout, coding, spec.qb(), |_, _| ())?
    };
    if end == file.len() || header.is_none() && is_padded_from(file, spec, end as u64) {
        return Ok(head..end);
    }
    Err(LoadError::TrailingData {
        offset: end,
        len: file.len() - end,
    })
}

fn compressed_len(
    file: &[u8],
    offset: usize,
    values: usize,
    part: Part,
) -> Result<usize, LoadError> {
    let len = file
        .get(offset..)
        .and_then(|payload| leb128::len_of(payload, values));
    len.ok_or(LoadError::Corrupt {
        offset: file.len(),
        part,
        cause: leb128::TOO_FEW,
    })
}
