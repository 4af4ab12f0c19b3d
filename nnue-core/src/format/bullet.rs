//! bullet's `quantised.bin`: feature weights, feature biases, output weights, output biases, padding.

use core::fmt;

use super::{Foreign, LoadError, NetFile, Overrides, Stored, file::MAX_SECTIONS, stockfish};
use crate::{
    Architecture, BulletSpec,
    architecture::{MAX_BUCKETS, MAX_KING_BUCKETS, MAX_WIDTH, WIDTH_STEP},
};

/// Files are padded to a multiple of this.
pub(super) const PADDING: usize = 64;

#[derive(Clone, Copy)]
struct Buckets {
    king: usize,
    output: usize,
}

impl Buckets {
    /// The values that each accumulator column brings.
    fn per_column(self) -> usize {
        768 * self.king + 1 + 2 * self.output
    }

    fn unpadded_len(self, hidden: usize) -> usize {
        (hidden * self.per_column() + self.output).saturating_mul(size_of::<i16>())
    }

    /// The width that gives a file this length, with its padding or without.
    fn hidden_for(self, len: usize) -> Option<usize> {
        let hidden = (len / size_of::<i16>()).checked_sub(self.output)? / self.per_column();
        let unpadded = self.unpadded_len(hidden);
        ((1..=MAX_WIDTH).contains(&hidden)
            && [unpadded, unpadded.next_multiple_of(PADDING)].contains(&len))
        .then_some(hidden)
    }
}

pub(super) fn parse(file: &[u8], spec: BulletSpec) -> Result<NetFile<'_>, LoadError> {
    spec.validate()?;
    let buckets = Buckets {
        king: spec.king_bucket_count(),
        output: spec.output_buckets(),
    };
    let fitting = buckets
        .hidden_for(file.len())
        .filter(|&hidden| match spec.hidden() {
            Some(given) => given == hidden,
            // Forgotten buckets often leave a length that fits some odd width as well.
            None => hidden.is_multiple_of(WIDTH_STEP) || !fits_a_round_width(file.len()),
        });
    let Some(hidden) = fitting else {
        let expected = spec.hidden().and_then(|hidden| {
            buckets
                .unpadded_len(hidden)
                .checked_next_multiple_of(PADDING)
        });
        return Err(match Foreign::recognize(file) {
            _ if stockfish::check_version(file, &Overrides::default()).is_ok() => {
                LoadError::Foreign(Foreign::Stockfish)
            }
            None | Some(Foreign::Bullet) => LoadError::BulletSize {
                expected,
                actual: file.len(),
            },
            Some(foreign) => LoadError::Foreign(foreign),
        });
    };
    let architecture = Architecture::bullet(spec.with_hidden(hidden))?;
    let row_len = hidden * size_of::<i16>();
    let weights = Stored {
        offset: 0,
        len: architecture.features().rows() * row_len,
        compressed: false,
    };
    let biases = Stored {
        offset: weights.len,
        len: row_len,
        compressed: false,
    };
    let mut sections = [Stored::default(); MAX_SECTIONS];
    (sections[0], sections[1]) = (biases, weights);
    Ok(NetFile {
        bytes: file,
        architecture,
        description: &[],
        sections,
        head: &file[biases.offset + biases.len..],
    })
}

/// The shapes that have this length, each with its width.
fn fitting_shapes(len: usize) -> impl Iterator<Item = (Buckets, usize)> {
    (1..=MAX_KING_BUCKETS)
        .flat_map(|king| (1..=MAX_BUCKETS).map(move |output| Buckets { king, output }))
        .filter_map(move |buckets| Some((buckets, buckets.hidden_for(len)?)))
}

fn fits_a_round_width(len: usize) -> bool {
    fitting_shapes(len).any(|(_, hidden)| hidden.is_multiple_of(WIDTH_STEP))
}

/// Lists the shapes that have this length, those with a round width if there are any.
pub(super) fn write_fitting_shapes(f: &mut fmt::Formatter<'_>, len: usize) -> fmt::Result {
    const MOST: usize = 6;
    let step = if fits_a_round_width(len) {
        WIDTH_STEP
    } else {
        1
    };
    let mut shapes = fitting_shapes(len)
        .filter(|(_, hidden)| hidden.is_multiple_of(step))
        .take(MOST)
        .peekable();
    if shapes.peek().is_none() {
        return f.write_str("; no supported shape has that size, so it may be truncated");
    }
    for (index, (Buckets { king, output }, hidden)) in shapes.enumerate() {
        f.write_str(if index == 0 {
            "; it would fit "
        } else {
            ", or "
        })?;
        write!(f, "hidden={hidden},output-buckets={output}")?;
        if king > 1 {
            write!(f, " with {king} king buckets")?;
        }
    }
    Ok(())
}
