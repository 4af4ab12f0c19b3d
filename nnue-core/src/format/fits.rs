//! Which shapes a bullet file could have, judged by its length and by what its last tensors hold.

use core::{cmp::Reverse, fmt};

use super::bullet::{PADDING, is_filler};
use crate::{
    architecture::{MAX_BUCKETS, MAX_KING_BUCKETS, MAX_WIDTH, WIDTH_STEP},
    features::Block,
    format::{Foreign, Value},
};

const MOST: usize = 3;
/// The sizes of hidden layers that are tried, and the numbers of buckets with them.
const LAYER_SIZES: [u8; 4] = [16, 32, 8, 64];
const LAYER_BUCKETS: [u8; 5] = [8, 1, 2, 4, 16];
const THREATS: [Option<&Block>; 4] = [
    None,
    Some(&Block::Threats19),
    Some(&Block::Threats60144),
    Some(&Block::Threats66864),
];

/// The likeliest shape of a bullet file, or up to three that are as likely. It prints as advice.
///
/// A shape is listed only if it has the file's length, and the bytes where its dense layers would
/// lie look like such layers. What the file cannot tell is printed as `?`, so that nobody takes a
/// guess for a description.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fits {
    header: u32,
    shapes: [Option<(Shape, u16)>; MOST],
}

/// All that decides a file's length, but its header and its width.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Shape {
    inputs: Inputs,
    buckets: u8,
    layers: Option<Layers>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Inputs {
    kings: u8,
    merged_kings: bool,
    pawn_pairs: bool,
    /// A place in [`THREATS`].
    threats: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Layers {
    sizes: [u8; 2],
    dual: bool,
    swiglu: bool,
    concat: bool,
    numbers: Numbers,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Numbers {
    FloatTail,
    IntegerTail,
    AllFloats,
}

impl Inputs {
    fn all() -> impl Iterator<Item = Self> {
        let kinds =
            (0..4 * THREATS.len() as u8).map(|kind| (kind & 1 != 0, kind & 2 != 0, kind / 4));
        kinds.flat_map(|(merged_kings, pawn_pairs, threats)| {
            (1..=MAX_KING_BUCKETS as u8).map(move |kings| Self {
                kings,
                merged_kings,
                pawn_pairs,
                threats,
            })
        })
    }

    /// Those of bullet's own examples.
    fn plain() -> impl Iterator<Item = Self> {
        Self::all().take(MAX_KING_BUCKETS)
    }

    fn threats(self) -> Option<usize> {
        THREATS[usize::from(self.threats)].map(Block::rows)
    }

    /// The rows of `i16`, with the biases, and those of `i8`.
    fn rows(self) -> [usize; 2] {
        let pieces = usize::from(self.kings) * if self.merged_kings { 704 } else { 768 };
        let pairs = usize::from(self.pawn_pairs) * Block::PawnPairs.rows();
        [pieces + 1, pairs + self.threats().unwrap_or(0)]
    }
}

impl Layers {
    fn all(numbers: Numbers) -> impl Iterator<Item = Self> {
        let sizes = LAYER_SIZES
            .into_iter()
            .flat_map(|first| LAYER_SIZES.map(|second| [first, second]));
        let all = sizes.flat_map(move |sizes| {
            (0..8).map(move |kind| Self {
                sizes,
                dual: kind & 1 != 0,
                swiglu: kind & 2 != 0,
                concat: kind & 4 != 0,
                numbers,
            })
        });
        all.filter(move |it| numbers != Numbers::IntegerTail || it.dual && !it.swiglu && !it.concat)
    }

    /// The values of one bucket that follow fc0's weights.
    fn tail_len(self) -> usize {
        let [first, second] = self.sizes.map(usize::from);
        let (hidden, sums) = (
            first << u8::from(self.dual),
            second << u8::from(self.swiglu),
        );
        first + (hidden + 1) * sums + second + usize::from(self.concat) * hidden + 1
    }
}

impl Numbers {
    fn could_be(self, word: i32) -> bool {
        match self {
            Self::IntegerTail => word.unsigned_abs() < 1 << 26,
            _ => f32::from_bits(word as u32).abs() < 1000.0,
        }
    }

    /// Whether these bytes look like a tail, or like part of one.
    fn could_fill(self, bytes: &[u8]) -> bool {
        // Most of an integer tail is small weights; small integers are not the bits of usual floats.
        let small = words(bytes)
            .filter(|word| word.unsigned_abs() < 1 << 15)
            .count();
        words(bytes).all(|word| self.could_be(word))
            && if self == Self::IntegerTail {
                3 * small >= words(bytes).len()
            } else {
                small < words(bytes).len()
            }
    }
}

fn words(bytes: &[u8]) -> impl DoubleEndedIterator<Item = i32> + ExactSizeIterator {
    bytes
        .rchunks_exact(size_of::<i32>())
        .map(i32::from_le_slice)
}

impl Shape {
    fn with_one_layer(inputs: impl Iterator<Item = Inputs>) -> impl Iterator<Item = Self> {
        inputs.flat_map(|inputs| {
            (1..=MAX_BUCKETS as u8).map(move |buckets| Self {
                inputs,
                buckets,
                layers: None,
            })
        })
    }

    fn with_layers(numbers: Numbers) -> impl Iterator<Item = Self> {
        let heads = move || {
            LAYER_BUCKETS
                .into_iter()
                .flat_map(move |buckets| Layers::all(numbers).map(move |layers| (buckets, layers)))
        };
        Inputs::all().flat_map(move |inputs| {
            heads().map(move |(buckets, layers)| Self {
                inputs,
                buckets,
                layers: Some(layers),
            })
        })
    }

    /// How far it is from the usual. Different shapes can have tensors of the very same sizes.
    fn oddness(self) -> u8 {
        let (inputs, layers) = (self.inputs, self.layers);
        let traits = [
            (1, inputs.kings > 1),
            (1, inputs.kings > 16),
            (1, inputs.merged_kings),
            (1, self.buckets > 8),
            (2, !self.buckets.is_power_of_two()),
            (1, layers.is_some_and(|it| it.concat)),
            (2, layers.is_some_and(|it| it.swiglu)),
        ];
        traits
            .iter()
            .map(|&(weight, is_so)| weight * u8::from(is_so))
            .sum()
    }

    /// The bytes that each accumulator column brings, and those that come last whatever the width.
    fn lens(self) -> (usize, usize) {
        let ([wide, narrow], buckets) = (self.inputs.rows(), usize::from(self.buckets));
        let Some(layers) = self.layers else {
            return (2 * wide + narrow + 4 * buckets, 2 * buckets);
        };
        let narrow = narrow + buckets * usize::from(layers.sizes[0]);
        let column = if layers.numbers == Numbers::AllFloats {
            4 * (wide + narrow)
        } else {
            2 * wide + narrow
        };
        (column, 4 * buckets * layers.tail_len())
    }

    /// The width that leaves less than a whole padding of this length, and where the tensors then end.
    fn width_for(self, len: usize) -> Option<(usize, usize)> {
        let (column, last) = self.lens();
        let width = len.checked_sub(last)? / column;
        let end = width * column + last;
        ((1..=MAX_WIDTH).contains(&width) && len - end < PADDING).then_some((width, end))
    }

    /// Whether the last of these tensors look as they should.
    fn could_hold(self, width: usize, tensors: &[u8]) -> bool {
        let (before, last) = tensors.split_at(tensors.len() - self.lens().1);
        let Some(Layers { numbers, .. }) = self.layers else {
            let weights = before
                .rchunks_exact(size_of::<i16>())
                .map(i16::from_le_slice);
            let mut weights = weights.take(2 * width * usize::from(self.buckets));
            return weights.all(|weight| weight.unsigned_abs() < 1 << 13);
        };
        // Read four at a time, fc0's weights are not like a tail.
        let earlier = words(before).filter(|&word| word != 0).take(16);
        let unlike = earlier.filter(|&word| !numbers.could_be(word)).count();
        numbers.could_fill(last)
            && if numbers == Numbers::AllFloats {
                unlike == 0
            } else {
                unlike >= 2
            }
    }
}

/// Whether a single-layer net of a usual width has this length.
pub(super) fn fits_a_round_width(len: usize) -> bool {
    let mut widths =
        Shape::with_one_layer(Inputs::plain()).filter_map(|shape| shape.width_for(len));
    widths.any(|(width, end)| {
        width.is_multiple_of(WIDTH_STEP) && [end, end.next_multiple_of(PADDING)].contains(&len)
    })
}

impl Fits {
    /// `header` is the length that the description gives; the file's own start counts first.
    #[inline(never)]
    pub(super) fn find(file: &[u8], header: usize) -> Self {
        let mut tries = [Foreign::header_len(file).unwrap_or(header), 0]
            .into_iter()
            .filter_map(|header| {
                let shapes = Self::shapes_of(file.get(header..)?);
                shapes[0].map(|_| Self {
                    header: header as u32,
                    shapes,
                })
            });
        tries.next().unwrap_or(Self {
            header: 0,
            shapes: [None; MOST],
        })
    }

    pub(super) fn have_layers(&self) -> bool {
        self.shapes[0].is_some_and(|(shape, _)| shape.layers.is_some())
    }

    /// The likeliest kind that has any. Of those, the ones with the roundest widths, and then the least odd.
    fn shapes_of(file: &[u8]) -> [Option<(Shape, u16)>; MOST] {
        let fitting = |shapes: &mut dyn Iterator<Item = Shape>, step: usize| {
            let (mut found, mut count, mut best) = ([None; MOST], 0, None);
            for shape in shapes {
                let Some((width, end)) = shape.width_for(file.len()) else {
                    continue;
                };
                let rank = Some((width.trailing_zeros().min(7), Reverse(shape.oddness())));
                if rank < best
                    || !width.is_multiple_of(step)
                    || !is_filler(&file[end..])
                    || !shape.could_hold(width, &file[..end])
                {
                    continue;
                }
                if rank > best {
                    (found, count, best) = ([None; MOST], 0, rank);
                }
                if let Some(place) = found.get_mut(count) {
                    *place = Some((shape, width as u16));
                }
                count += 1;
            }
            found[0].map(|_| found)
        };
        // Just before any padding, a file shows cheaply which tail it could have.
        let sample_end = file.len().saturating_sub(PADDING) & !3;
        let sample = &file[sample_end.saturating_sub(256)..sample_end];
        let mut tails = [Numbers::FloatTail, Numbers::IntegerTail, Numbers::AllFloats].into_iter();
        (tails.find_map(|numbers| {
            let mut shapes = numbers
                .could_fill(sample)
                .then(|| Shape::with_layers(numbers))?;
            fitting(&mut shapes, WIDTH_STEP)
        }))
        .or_else(|| fitting(&mut Shape::with_one_layer(Inputs::plain()), WIDTH_STEP))
        .or_else(|| fitting(&mut Shape::with_one_layer(Inputs::all()), 4 * WIDTH_STEP))
        .or_else(|| fitting(&mut Shape::with_one_layer(Inputs::plain().take(1)), 1))
        .unwrap_or_default()
    }
}

impl fmt::Display for Fits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.shapes[0].is_none() {
            return f.write_str("no usual shape fits its size and contents, so it may be truncated, or need header=N or leb128");
        }
        for (index, (shape, width)) in self.shapes.iter().flatten().enumerate() {
            write!(
                f,
                "{} hidden={width},{shape}",
                if index == 0 { "it would fit" } else { ", or" }
            )?;
            if self.header != 0 {
                write!(f, ",header={}", self.header)?;
            }
            if shape.inputs.kings > 1 {
                write!(
                    f,
                    ",king-buckets=? with {} king buckets",
                    shape.inputs.kings
                )?;
            }
        }
        f.write_str("; take each ?, and mirrored, qa, qb, scale and any bucket-table")?;
        f.write_str(if self.have_layers() {
            ", shift or skip=add"
        } else {
            " or order"
        })?;
        f.write_str(", from the engine's source")
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let only_if = |condition, text| if condition { text } else { "" };
        write!(f, "output-buckets={}", self.buckets)?;
        if let Some(Layers {
            sizes: [first, second],
            dual,
            swiglu,
            concat,
            numbers,
        }) = self.layers
        {
            let names = (
                if dual { "dual" } else { "?" },
                if swiglu { "swiglu" } else { "?" },
            );
            write!(
                f,
                ",layers={first}:{}/{second}:{},order=?",
                names.0, names.1
            )?;
            f.write_str(only_if(concat, ",skip=concat"))?;
            f.write_str(only_if(numbers == Numbers::IntegerTail, ",tail=int?"))?;
            f.write_str(only_if(numbers == Numbers::AllFloats, ",floats"))?;
        } else {
            f.write_str(",activation=?")?;
        }
        let (inputs, threats) = (self.inputs, self.inputs.threats());
        f.write_str(only_if(inputs.merged_kings, ",merged-kings"))?;
        threats.map_or(Ok(()), |rows| write!(f, ",threats={rows}"))?;
        f.write_str(only_if(inputs.pawn_pairs, ",pawn-pairs"))?;
        f.write_str(only_if(
            inputs.pawn_pairs || threats.is_some(),
            ",relations-first=?",
        ))
    }
}
