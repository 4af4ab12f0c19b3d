//! bullet's `quantised.bin` and engines' arrangements of it: any header, the first layer's weights
//! and its biases, each dense layer's weights and biases, and padding.

use super::{
    Encoding, Fits, Foreign, LoadError, NetFile, Overrides, Part, Section, Stored, coding,
    file::MAX_SECTIONS, fits, layout::HeadLayout, leb128, stockfish,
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
fn unpadded_len(spec: &BulletSpec, hidden: usize) -> Result<u64, LoadError> {
    let architecture = Architecture::bullet(spec.with_hidden(hidden))?;
    let is_floats = spec.file.coding == Coding::Floats;
    let bytes = |(len, size)| len as u64 * if is_floats { size_of::<f32>() } else { size } as u64;
    Ok(spec.file.header as u64 + tensors(&architecture).map(bytes).sum::<u64>())
}

/// Whether the file ends here, or has been filled up to a round length with or without its header.
fn ends_at(file: &[u8], spec: &BulletSpec, end: u64) -> bool {
    let (len, padding) = (file.len() as u64, PADDING as u64);
    let is_round = |len: u64| len.is_multiple_of(padding);
    (end..end + padding).contains(&len)
        && (len == end || is_round(len) || is_round(len - spec.file.header as u64))
}

pub(super) fn is_filler(bytes: &[u8]) -> bool {
    bytes
        .iter()
        .all(|&byte| byte == 0 || byte.is_ascii_graphic() || byte.is_ascii_whitespace())
}

/// As [`ends_at`], or only a few zeros or letters follow.
fn is_padded_from(file: &[u8], spec: &BulletSpec, end: u64) -> bool {
    let rest = usize::try_from(end).ok().and_then(|end| file.get(end..));
    ends_at(file, spec, end) || rest.is_some_and(|rest| rest.len() < PADDING && is_filler(rest))
}

/// The width that gives the file its length, if one does.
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
fn foreign(file: &[u8]) -> Option<LoadError> {
    if stockfish::check_version(file, &Overrides::default()).is_ok() {
        return Some(LoadError::Foreign(Foreign::Stockfish));
    }
    Foreign::recognize(file)
        .filter(|&kind| kind != Foreign::Bullet)
        .map(LoadError::Foreign)
}

pub(super) fn parse<'a>(file: &'a [u8], spec: &BulletSpec) -> Result<NetFile<'a>, LoadError> {
    spec.validate()?;
    let Some(hidden) = fitting_width(file, spec)? else {
        let expected = spec.hidden().and_then(|hidden| {
            usize::try_from(
                unpadded_len(spec, hidden)
                    .ok()?
                    .next_multiple_of(PADDING as u64),
            )
            .ok()
        });
        return Err(foreign(file).unwrap_or_else(|| LoadError::BulletSize {
            fits: Fits::find(file, spec.file.header),
            expected,
            actual: file.len(),
        }));
    };
    let net = locate(file, &spec.with_hidden(hidden));
    net.map_err(|error| foreign(file).unwrap_or(error))
}

/// Finds each tensor. Unless they are LEB128, the file is known to be long enough.
fn locate<'a>(file: &'a [u8], spec: &BulletSpec) -> Result<NetFile<'a>, LoadError> {
    let architecture = Architecture::bullet(*spec)?;
    let (mut stored, mut offset) = ([Stored::default(); MAX_SECTIONS], spec.file.header);
    for (place, section) in sections(&architecture, spec) {
        let values = section.len(&architecture);
        let (len, encoding) = match spec.file.coding {
            Coding::Plain => (values * section.value_size(&architecture), Encoding::Raw),
            Coding::Floats => (values * size_of::<f32>(), Encoding::Floats(spec.qa())),
            Coding::Leb128 => (
                compressed_len(file, offset, values, section.part(&architecture))?,
                Encoding::Leb128,
            ),
        };
        stored[place] = Stored {
            offset,
            len,
            encoding,
        };
        offset += len;
    }
    let net = NetFile {
        bytes: file,
        architecture,
        description: &[],
        sections: stored,
        head: &file[offset..],
    };
    if spec.file.coding != Coding::Plain || architecture.head().tail().is_some() {
        let end = coding::read(&net, spec, |_, _| ())?;
        if !is_padded_from(file, spec, end as u64) {
            return Err(LoadError::TrailingData {
                offset: end,
                len: file.len() - end,
            });
        }
    }
    Ok(net)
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
