//! Seeded random nets.

use std::ops::{Deref, RangeInclusive};

use nnue_core::{
    Activation, Architecture, Backend, Layer, Loader, Network,
    architecture::{Family, Tail},
    format::{Dense, Tensors, WeightsMut},
};
use rand::{Rng, SeedableRng, distr::uniform::SampleUniform};
use rand_chacha::ChaCha8Rng;

/// The kind of weights that a random net has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Sized as in a trained net: in every layer some values clip at either end and many do not,
    /// so that one wrong input shows in the output.
    Lively,
    /// Accumulators that wrap, and dense weights that are all 127 or −128.
    Extreme,
    /// Every input of one dense layer at its ceiling, against whole rows of 127 or −128. The biases
    /// cancel the exact sums, so a sum that saturates on the way shows in the output.
    Saturated,
    /// Every number anywhere in its type's range, so that 32-bit sums wrap too.
    Arbitrary,
}

impl Style {
    /// Every style.
    pub const ALL: [Self; 4] = [
        Self::Lively,
        Self::Extreme,
        Self::Saturated,
        Self::Arbitrary,
    ];
}

/// A net of this shape. The same arguments always give the same net.
pub fn random(architecture: Architecture, style: Style, seed: u64) -> Tensors {
    let mut tensors = Tensors::new(architecture);
    let mut filler = Filler {
        rng: ChaCha8Rng::seed_from_u64(seed),
        style,
    };
    filler.transformer(&mut tensors);
    match architecture.family() {
        Family::Stockfish(..) => filler.stacks(&mut tensors),
        Family::Bullet(_) => match architecture.head().tail() {
            Some(tail) => filler.tail(&mut tensors, tail),
            None => filler.bullet_output(&mut tensors),
        },
        other => unimplemented!("{other:?}"),
    }
    tensors
}

/// A loader that knows what a file of this shape cannot tell: bullet's settings, or a user's blocks and design.
pub fn loader(architecture: &Architecture) -> Loader {
    match *architecture.family() {
        Family::Stockfish(design, _) => {
            let loader = Loader::new().features(*architecture.features());
            architecture
                .generation()
                .map_or(loader.design(design), |_| loader)
        }
        Family::Bullet(spec) => Loader::new().bullet(spec),
        other => unimplemented!("{other:?}"),
    }
}

/// Writes the net and loads it on the best back end.
pub fn load(tensors: &Tensors) -> Network<'static> {
    loader(tensors.architecture())
        .load(&tensors.to_bytes())
        .expect("a valid net")
}

/// Writes the net and loads it on each back end that this CPU has.
pub fn load_on_every_backend(tensors: &Tensors) -> impl Iterator<Item = Network<'static>> + use<> {
    let (loader, bytes) = (loader(tensors.architecture()), tensors.to_bytes());
    Backend::available()
        .map(move |backend| loader.backend(backend).load(&bytes).expect("a valid net"))
}

/// A copy of a file that starts `offset` bytes past a multiple of 64 in memory.
pub struct Placed {
    storage: Vec<u8>,
    start: usize,
}

impl Placed {
    /// Copies the file. With an offset of 0, an aligned net can be used in place.
    pub fn new(file: &[u8], offset: usize) -> Self {
        let mut storage = Vec::<u8>::with_capacity(64 + offset + file.len());
        let start = storage.as_ptr().addr().wrapping_neg() % 64 + offset;
        storage.resize(start, 0);
        storage.extend_from_slice(file);
        Self { storage, start }
    }
}

impl Deref for Placed {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.storage[self.start..]
    }
}

/// The accumulator value at which activations clip.
fn ceiling(architecture: &Architecture) -> i16 {
    architecture.head().accumulator_levels().ceiling()
}

struct Filler {
    rng: ChaCha8Rng,
    style: Style,
}

impl Filler {
    /// Repeats a run of random values, which is far quicker than drawing millions. Its length is a
    /// prime above any block's number of rows, so no two rows are alike.
    fn fill<T: SampleUniform + PartialOrd + Copy>(
        &mut self,
        values: &mut [T],
        range: RangeInclusive<T>,
    ) {
        const PERIOD: usize = 79_861;
        let (run, rest) = values.split_at_mut(values.len().min(PERIOD));
        run.fill_with(|| self.rng.random_range(range.clone()));
        rest.chunks_mut(PERIOD)
            .for_each(|chunk| chunk.copy_from_slice(&run[..chunk.len()]));
    }

    fn transformer(&mut self, tensors: &mut Tensors) {
        let ceiling = ceiling(tensors.architecture());
        let (biases, wide, narrow) = match self.style {
            Style::Lively => (0..=ceiling, -ceiling / 6..=ceiling / 6, -10..=10),
            Style::Saturated => {
                let bias = ceiling.saturating_add(1000);
                (bias..=bias, -1..=0, -1..=0)
            }
            Style::Extreme | Style::Arbitrary => {
                (i16::MIN..=i16::MAX, i16::MIN..=i16::MAX, i8::MIN..=i8::MAX)
            }
        };
        self.fill(tensors.biases_mut(), biases);
        for block in 0..tensors.architecture().features().blocks().len() {
            match tensors.weights_mut(block) {
                WeightsMut::I16(weights) => self.fill(weights, wide.clone()),
                WeightsMut::I8(weights) => self.fill(weights, narrow.clone()),
                other => unimplemented!("{other:?}"),
            }
        }
        let psqt = match self.style {
            Style::Lively | Style::Saturated => -2000..=2000,
            Style::Extreme => -1 << 20..=1 << 20,
            Style::Arbitrary => i32::MIN..=i32::MAX,
        };
        self.fill(tensors.psqt_mut(), psqt);
    }

    fn stacks(&mut self, tensors: &mut Tensors) {
        let architecture = *tensors.architecture();
        let pairs_127 = architecture.head().transform() == Activation::Pairwise
            && ceiling(&architecture) == 127;
        for bucket in 0..architecture.buckets() {
            let stressed = self.rng.random_range(0..Layer::ALL.len());
            for (depth, &layer) in Layer::ALL.iter().enumerate() {
                let dense = tensors.dense_mut(bucket, layer);
                match self.style {
                    Style::Saturated if depth < stressed => dense.biases_mut().fill(1 << 15),
                    Style::Saturated if depth == stressed => {
                        self.stress(dense, if depth == 0 && pairs_127 { 126 } else { 127 });
                    }
                    _ => self.dense(dense),
                }
            }
        }
    }

    fn dense(&mut self, dense: &mut Dense) {
        let biases = if self.style == Style::Arbitrary {
            i32::MIN..=i32::MAX
        } else {
            -2000..=6000
        };
        self.fill(dense.biases_mut(), biases);
        for row in dense.rows_mut() {
            let lively = (200 / row.len().isqrt()).max(1) as i8;
            match self.style {
                Style::Lively | Style::Saturated => self.fill(row, -lively..=lively),
                Style::Extreme => row.fill_with(|| self.extreme_weight()),
                Style::Arbitrary => self.fill(row, i8::MIN..=i8::MAX),
            }
        }
    }

    fn stress(&mut self, dense: &mut Dense, input: i32) {
        let biases = dense.rows_mut().map(|row| {
            row.fill(self.extreme_weight());
            self.rng.random_range(0..8000) - input * i32::from(row[0]) * row.len() as i32
        });
        let biases: Vec<i32> = biases.collect();
        dense.biases_mut().copy_from_slice(&biases);
    }

    fn extreme_weight(&mut self) -> i8 {
        if self.rng.random() { i8::MAX } else { i8::MIN }
    }

    fn tail(&mut self, tensors: &mut Tensors, tail: Tail) {
        // What stands for 1.0 in each layer's weights and biases.
        let first_one = match tail {
            Tail::Int6 => 64,
            Tail::Int12 => 1 << 12,
            _ => 1 << 14,
        };
        for (&layer, bias_one) in Layer::ALL.iter().zip([first_one, 1 << 18, 1 << 24]) {
            let dense = tensors.dense_mut(0, layer);
            self.tail_values(dense.bias_values_mut(), bias_one);
            for row in dense.row_values_mut() {
                self.tail_values(row, 64);
            }
        }
    }

    fn tail_values(&mut self, values: WeightsMut<'_>, one: i32) {
        match (values, self.style) {
            (WeightsMut::I8(row), Style::Lively) => {
                let lively = (400 / row.len().isqrt()).max(1) as i8;
                self.fill(row, -lively..=lively);
            }
            (WeightsMut::I8(row), Style::Saturated) => row.fill(self.extreme_weight()),
            (WeightsMut::I8(row), Style::Extreme) => row.fill_with(|| self.extreme_weight()),
            (WeightsMut::I8(row), Style::Arbitrary) => self.fill(row, i8::MIN..=i8::MAX),
            (WeightsMut::I32(values), Style::Arbitrary) => self.fill(values, i32::MIN..=i32::MAX),
            (WeightsMut::I32(values), _) => self.fill(values, -one / 2..=one * 2 / 3),
            (WeightsMut::F32(values), Style::Arbitrary) => self.fill(values, -30.0..=30.0),
            (WeightsMut::F32(values), _) => self.fill(values, -0.5..=0.6),
            (other, _) => unimplemented!("{other:?}"),
        }
    }

    fn bullet_output(&mut self, tensors: &mut Tensors) {
        // The largest weight whose product with a clipped value fits in 16 bits.
        let fast_limit = i16::MAX / ceiling(tensors.architecture());
        let weights = match self.style {
            Style::Lively => -fast_limit.min(126)..=fast_limit.min(126),
            Style::Saturated => fast_limit..=fast_limit,
            Style::Extreme => -fast_limit - 1..=fast_limit.saturating_add(1),
            Style::Arbitrary => i16::MIN..=i16::MAX,
        };
        self.fill(tensors.output_weights_mut(), weights);
        self.fill(tensors.output_biases_mut(), i16::MIN..=i16::MAX);
    }
}
