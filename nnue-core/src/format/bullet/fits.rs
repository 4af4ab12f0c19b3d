//! Which shapes a file of some length could have.

use core::fmt;

use super::PADDING;
use crate::architecture::{MAX_BUCKETS, MAX_KING_BUCKETS, MAX_WIDTH, WIDTH_STEP};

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

/// The shapes that have this length, each with its width.
fn fitting_shapes(len: usize) -> impl Iterator<Item = (Buckets, usize)> {
    (1..=MAX_KING_BUCKETS)
        .flat_map(|king| (1..=MAX_BUCKETS).map(move |output| Buckets { king, output }))
        .filter_map(move |buckets| Some((buckets, buckets.hidden_for(len)?)))
}

pub(super) fn fits_a_round_width(len: usize) -> bool {
    fitting_shapes(len).any(|(_, hidden)| hidden.is_multiple_of(WIDTH_STEP))
}

/// Lists the shapes that have this length, those with a round width if there are any.
pub(in crate::format) fn write_fitting_shapes(
    f: &mut fmt::Formatter<'_>,
    len: usize,
) -> fmt::Result {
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
