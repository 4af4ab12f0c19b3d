//! Architectures to test with.

use nnue_core::{
    Architecture, FtScale, Generation, Release,
    architecture::{
        Activation::{Crelu, Pairwise, SquaredAndCrelu},
        Bypass, DenseLayer, Design, Head, Number, Skip, Unit,
    },
    features::{Block, FeatureSet, Orientation, PieceBlock},
};

/// A generation with its own feature set.
pub fn stockfish(generation: Generation, width: usize) -> Architecture {
    with_features(generation, &generation.features(), width)
}

/// A generation's layers on a feature set such as `HalfKP+HalfKA`.
pub fn composed(generation: Generation, names: &str, width: usize) -> Architecture {
    with_features(
        generation,
        &names.parse().expect("a feature set's name"),
        width,
    )
}

/// A generation's layers on these blocks.
pub fn of_blocks(generation: Generation, blocks: &[Block], width: usize) -> Architecture {
    with_features(
        generation,
        &FeatureSet::new(blocks).expect("blocks that compose"),
        width,
    )
}

/// A bullet net, described as on the command line.
pub fn bullet(description: &str) -> Architecture {
    Architecture::bullet(description.parse().expect("a bullet description")).expect("a valid shape")
}

/// Generations A to G, and D to F at the scale that their releases do not use.
pub fn generations(width: usize) -> Vec<Architecture> {
    let rescaled = [
        (Generation::D, FtScale::S255),
        (Generation::E, FtScale::S255),
        (Generation::F, FtScale::S127),
    ];
    let rescaled = rescaled.map(|(generation, scale)| {
        stockfish(generation, width)
            .with_ft_scale(scale)
            .expect("a pair transform")
    });
    Generation::ALL
        .iter()
        .map(|&generation| stockfish(generation, width))
        .chain(rescaled)
        .collect()
}

/// Sets that no release uses, up to the largest: four piece blocks, threats and pawn pairs.
pub fn composed_sets(width: usize) -> Vec<Architecture> {
    let sets = [
        (Generation::B, "HalfKA"),
        (Generation::E, "HalfKP+HalfKA"),
        (Generation::A, "HalfKAv2_hm+PP_3Wide"),
        (Generation::C, "PP_3Wide"),
        (Generation::D, "PP_3Wide+Full_Threats"),
        (Generation::A, "Full_Threats"),
        (Generation::F, "HalfKP+Full_Threats"),
        (
            Generation::G,
            "HalfKAv2+PP_3Wide+HalfKP+Full_Threats+HalfKAv2_hm+HalfKA",
        ),
    ];
    sets.map(|(generation, names)| composed(generation, names, width))
        .into()
}

/// Sets with blocks that a user might define, one for each orientation.
pub fn user_sets(width: usize) -> Vec<Architecture> {
    let block = |name, word, orientation, bucket: fn(usize) -> usize| {
        PieceBlock::new(
            name,
            word,
            orientation,
            std::array::from_fn(|square| bucket(square) as u8),
        )
    };
    let home = block("HomeOrAway", 0x1234_5678, Orientation::KingOnLeft, |king| {
        (king / 8).min(1)
    });
    let ranks = block("KingRanks", 0x2468_ACE0, Orientation::KingOnRight, |king| {
        king / 8
    });
    let files = block("KingFiles", 0x0F1E_2D3C, Orientation::Rotate, |king| {
        king % 8 / 3
    });
    // Pieces without rows, and pieces that share a plane.
    let coarse = block("Coarse", 0x7654_3210, Orientation::Flip, |_| 0).with_planes([
        [Some(0), Some(1), Some(1), Some(2), Some(2), None],
        [Some(3), None, None, Some(2), Some(4), Some(5)],
    ]);
    let [home, ranks, files, coarse] = [home, ranks, files, coarse].map(Block::Pieces);
    vec![
        of_blocks(Generation::E, &[home], width),
        of_blocks(Generation::A, &[coarse], width),
        of_blocks(Generation::B, &[ranks, files], width),
        of_blocks(
            Generation::G,
            &[files, Block::Threats19, coarse, Block::PawnPairs, home],
            width,
        ),
    ]
}

/// Both activations, with and without mirroring, buckets, transposition and usual factors.
pub fn bullets(hidden: usize) -> Vec<Architecture> {
    let table = |entries: usize, bucket: fn(usize) -> usize| {
        (0..entries)
            .map(|entry| bucket(entry).to_string())
            .collect::<Vec<_>>()
            .join("/")
    };
    let half = table(
        32,
        |entry| if entry < 8 { entry / 2 } else { 4 + entry / 20 },
    );
    let whole = table(64, |square| square % 8 / 3 + 3 * usize::from(square >= 16));
    let settings = [
        String::new(),
        "activation=crelu,output-buckets=3".to_owned(),
        "mirrored,qa=181,qb=128,scale=340,output-buckets=32".to_owned(),
        format!("mirrored,output-buckets=8,king-buckets={half}"),
        format!("untransposed,output-buckets=5,king-buckets={whole},activation=crelu,qa=1024"),
        "qa=32767,qb=1,scale=30000".to_owned(),
    ];
    settings
        .map(|settings| bullet(&format!("hidden={hidden},{settings}")))
        .into()
}

/// Bullet nets with what engines add: every tail, activation, skip, kind of input and order, at
/// sizes that fill the kernels' lanes and at sizes that do not.
///
/// The float tails have so large a scale that the evaluation shows the last bit of their output.
pub fn engines(hidden: usize) -> Vec<Architecture> {
    let kings = "king-buckets=".to_owned() + &["0/1/2/2/2/2/1/0"; 8].join("/");
    let buckets = "output-buckets=3,bucket-table=".to_owned() + &["2/0/1"; 11].join("/");
    let (float, integer) = ("scale=16777216", "qb=128,scale=4000");
    let settings = [
        format!(
            "layers=16:dual/32:screlu,skip=concat,{float},mirrored,threats=59808,pawn-pairs,untransposed,{buckets}"
        ),
        format!(
            "layers=16:crelu/32:crelu,{float},mirrored,{kings},threats=66864,relations-first,order=packed"
        ),
        format!(
            "layers=32:swish/32:swiglu,skip=add,{float},merged-kings,{kings},pawn-pairs,output-buckets=2"
        ),
        format!(
            "layers=5:dual/21:swiglu,skip=concat,{float},qa=362,shift=10,floored-divisor,order=input-major"
        ),
        format!(
            "layers=64:dual/128:screlu,skip=add,{float},qa=181,shift=8,qb=132,output-buckets=2"
        ),
        format!(
            "layers=41:screlu/45:crelu,skip=concat,{float},qa=127,shift=7,order=packed,{buckets}"
        ),
        format!("layers=8:crelu/7:screlu,{float},qa=2896,shift=16,header=64"),
        format!("layers=16:dual/32:crelu,tail=int6,{integer},threats=60144,output-buckets=8"),
        format!(
            "layers=32:dual/64:crelu,tail=int12,skip=add,{integer},mirrored,merged-kings,order=packed"
        ),
        format!("layers=21:dual/37:crelu,tail=int14,{integer},{buckets}"),
        format!("mirrored,merged-kings,threats=66864,header=128,{buckets}"),
    ];
    settings
        .map(|settings| bullet(&format!("hidden={hidden},{settings}")))
        .into()
}

const HALF_KA: &[Block] = &[Block::Pieces(PieceBlock::HALF_KA_V2_HM)];

/// Generations that no release has, each one row of data. Only [`plain`](crate::plain) knows more of them.
#[rustfmt::skip]
pub static MADE_UP: [Design; 3] = [
    Design::new("Slim", 0x5117_0001, HALF_KA, Release::Sf18, Head::new(Pairwise, FtScale::S255, Unit::Ceiling, &[
        DenseLayer::hidden(12, 64 * 127, SquaredAndCrelu).with_bypass(Bypass::Last),
        DenseLayer::hidden(24, 64 * 127, Crelu),
        DenseLayer::output(9600),
    ]).with_buckets(4)),
    Design::new("Taper", 0x5117_0002, HALF_KA, Release::Sf19, Head::new(Crelu, FtScale::S127, Unit::PowerOfTwo, &[
        DenseLayer::hidden(20, 128 * 128, Crelu).with_bypass(Bypass::Difference).with_skip(Skip::Concat),
        DenseLayer::hidden(10, 64 * 128, SquaredAndCrelu),
        DenseLayer::output(128 * 128),
    ]).with_buckets(8).with_psqt()),
    // Its header is generation B's, but it multiplies pairs.
    Design::new("Twin", 0x7AF3_2F20, &[Block::Pieces(PieceBlock::HALF_KA_V2)], Release::Sf12, Head::new(Pairwise, FtScale::S127, Unit::Ceiling, &[
        DenseLayer::hidden(16, 64 * 127, Crelu),
        DenseLayer::hidden(32, 64 * 127, Crelu),
        DenseLayer::output(9600),
    ]).with_buckets(8).with_psqt()),
];

/// Heads that can be trained, written and read, but not evaluated in integers.
#[rustfmt::skip]
static WITHOUT_KERNELS: [Design; 3] = [
    Design::new("Floats", 0x5117_0003, HALF_KA, Release::Sf18, Head::new(Pairwise, FtScale::S255, Unit::Ceiling, &[
        DenseLayer::hidden(16, 64 * 127, SquaredAndCrelu).with_numbers(Number::I8, Number::F32),
        DenseLayer::hidden(40, 127, Crelu).with_numbers(Number::F32, Number::F32).with_bypass(Bypass::Last),
        DenseLayer::output(127).with_numbers(Number::F32, Number::F32),
    ]).with_buckets(2)),
    Design::new("Short", 0x5117_0004, HALF_KA, Release::Sf18, Head::new(Crelu, FtScale::S127, Unit::Ceiling, &[
        DenseLayer::hidden(17, 64 * 127, SquaredAndCrelu).with_bypass(Bypass::Last),
        DenseLayer::output(9600),
    ]).with_buckets(3)),
    // Only a scale sets it apart from generation A.
    Design::new("Coarse", 0x5117_0005, HALF_KA, Release::Sf12, Head::new(Crelu, FtScale::S127, Unit::Ceiling, &[
        DenseLayer::hidden(32, 32 * 127, Crelu),
        DenseLayer::hidden(32, 64 * 127, Crelu),
        DenseLayer::output(9600),
    ])),
];

/// The [`MADE_UP`] generations.
pub fn made_up(width: usize) -> Vec<Architecture> {
    of_designs(&MADE_UP, width)
}

/// Valid shapes that the evaluator must refuse.
pub fn without_kernels(width: usize) -> Vec<Architecture> {
    of_designs(&WITHOUT_KERNELS, width)
}

fn of_designs(designs: &'static [Design], width: usize) -> Vec<Architecture> {
    let shape = |design: &'static Design| {
        Architecture::new(
            design,
            design.features().expect("blocks that compose"),
            width,
        )
        .expect("a valid shape")
    };
    designs.iter().map(shape).collect()
}

/// All of the above that can be evaluated.
pub fn all(width: usize) -> Vec<Architecture> {
    [
        generations(width),
        composed_sets(width),
        user_sets(width),
        bullets(width),
        engines(width),
        made_up(width),
    ]
    .concat()
}

fn with_features(generation: Generation, features: &FeatureSet, width: usize) -> Architecture {
    Architecture::stockfish(generation, *features, width).expect("a valid shape")
}
