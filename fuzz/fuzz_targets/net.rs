//! `.nnue`, self-describing and raw bullet files: refused with a message, or evaluated exactly and written back.
//!
//! An input is a byte of loader options, a line with a bullet description (empty for the others), and
//! the file with its runs packed.
#![no_main]

use libfuzzer_sys::fuzz_target;
use nnue_core::{
    Backend, Board, Evaluator, FtScale, Generation, LoadError, Loader, Network,
    features::{FeatureSet, Orientation, PieceBlock},
    format::{Compression, Tensors, WeightsMut},
};
use nnue_fuzz::runs;
use nnue_testkit::{
    nets::{self, Placed, Style},
    plain, shapes,
    walk::Walk,
};

const MAX_FILE_LEN: usize = 6 << 20;
const WALK: &str = "r3k2r/1Pp5/8/3p4/2n1P3/5Q2/5PPb/R3K2R w | = e4d5 e8h8 b7a8q =";

/// Only 64 rows, so that a whole net with random weights takes a few kilobytes.
const TINY: PieceBlock = PieceBlock::new("Tiny", 0x1357_9BDF, Orientation::KingOnLeft, [0; 64])
    .with_planes([[Some(0); 6]; 2]);

fuzz_target!(init: nnue_fuzz::seed("net", seeds()), |input: &[u8]| {
    if let Some((loader, file)) = read_input(input) {
        check(&loader, &file);
    }
});

fn read_input(input: &[u8]) -> Option<(Loader, Vec<u8>)> {
    let (&options, input) = input.split_first()?;
    let (description, packed) = input.split_at(input.iter().position(|&byte| byte == b'\n')?);
    let backend = Backend::available().cycle().nth(usize::from(options % 8))?;
    let mut loader = Loader::new()
        .features(FeatureSet::from(TINY))
        .backend(backend);
    if !description.is_empty() {
        loader = loader.bullet(str::from_utf8(description).ok()?.parse().ok()?);
    }
    loader = match usize::from(options / 8) {
        choice @ 1..=7 => loader.generation(Generation::ALL[choice - 1]),
        8 => loader.ft_scale(FtScale::S127),
        9 => loader.ft_scale(FtScale::S255),
        _ => loader,
    };
    Some((loader, runs::unpack(&packed[1..], MAX_FILE_LEN)?))
}

fn check(loader: &Loader, file: &[u8]) {
    let (network, tensors) = match (loader.load(file), loader.tensors(file)) {
        (Ok(network), Ok(tensors)) => (network, tensors),
        (network, tensors) => {
            let error = network.unwrap_err();
            assert_eq!(tensors.unwrap_err(), error);
            return assert!(!error.to_string().is_empty());
        }
    };
    let walk = Walk::parse(WALK);
    let positions = walk.evaluated_positions();
    let expected: Vec<_> = positions
        .iter()
        .map(|position| plain::evaluate(&tensors, position))
        .collect();
    let assert_exact = |network: &Network<'_>| {
        let mut evaluator = Evaluator::with_max_plies(network, &Board::start(), 3).unwrap();
        let mut outputs = Vec::new();
        walk.replay(&mut evaluator, |output| outputs.push(output));
        assert_eq!(outputs, expected);
        let fresh = network.evaluate(evaluator.board());
        assert_eq!(fresh.centipawns(), evaluator.evaluate().centipawns());
    };
    assert_exact(&network);

    if tensors.architecture().bullet_spec().is_some() {
        let described = Placed::new(&tensors.to_self_describing_bytes(), 0);
        assert_exact(&Loader::new().in_place(&described).unwrap());
        assert!(Loader::new().tensors(&described).unwrap().to_bytes() == tensors.to_bytes());
    }

    // A raw file does not say what it is.
    let spec = tensors.architecture().bullet_spec();
    let loader = spec.map_or(*loader, |&spec| loader.bullet(spec));
    let rewritten = Placed::new(&tensors.to_aligned_bytes(), 0);
    match loader.in_place_buffer_len(&rewritten) {
        Ok(len) => assert_exact(
            &loader
                .in_place_into(&rewritten, &mut vec![0xA5; len])
                .unwrap(),
        ),
        Err(LoadError::NotInPlace(_)) if !can_lie_in_place(tensors.architecture()) => {
            assert_exact(&loader.load(&rewritten).unwrap());
        }
        Err(error) => panic!("a rewritten net is refused: {error}"),
    }
}

fn can_lie_in_place(architecture: &nnue_core::Architecture) -> bool {
    let description = architecture
        .bullet_spec()
        .map(ToString::to_string)
        .unwrap_or_default();
    let obstacles = ["floats", "leb128", "header"];
    architecture.width().is_multiple_of(16)
        && !obstacles.iter().any(|word| description.contains(word))
}

fn seeds() -> Vec<Vec<u8>> {
    let mut nets = Vec::new();
    for &generation in Generation::ALL {
        for compression in [Compression::None, Compression::Leb128] {
            let tiny = shapes::of_blocks(generation, FeatureSet::from(TINY).blocks(), 16);
            let mut net = nets::random(tiny, Style::Lively, 1);
            net.set_compression(compression);
            nets.push(net);
        }
        let mut released = with_flat_transformer(&shapes::stockfish(generation, 16));
        released.set_description(b"").unwrap();
        nets.push(released);
    }
    nets.push(with_flat_transformer(&shapes::composed(
        Generation::C,
        "PP_3Wide",
        16,
    )));
    nets.extend(
        shapes::bullets(1)
            .into_iter()
            .map(|shape| nets::random(shape, Style::Lively, 1)),
    );
    nets.extend(shapes::bullets(16).iter().map(with_flat_transformer));
    for settings in [
        "layers=4:dual/3:swiglu,skip=concat,order=packed,header=3",
        "layers=2:swish/2:screlu,skip=add,leb128,pawn-pairs,relations-first",
        "layers=2:crelu/2:crelu,floats,qa=1,shift=0,merged-kings",
        "layers=2:dual/4:crelu,tail=int12,skip=add,qb=128,output-buckets=2",
    ] {
        nets.push(with_flat_transformer(&shapes::bullet(&format!(
            "hidden=16,{settings}"
        ))));
    }

    let mut files = Vec::new();
    for net in &nets {
        let description = net.architecture().bullet_spec().map(ToString::to_string);
        if description.is_some() {
            files.push((String::new(), net.to_self_describing_bytes()));
        }
        files.push((description.unwrap_or_default(), net.to_bytes()));
    }
    let input = |(options, (description, file)): (u8, (String, Vec<u8>))| {
        let input = [
            &[options % 8],
            description.as_bytes(),
            b"\n",
            &runs::pack(&file),
        ]
        .concat();
        let (loader, file) = read_input(&input).unwrap();
        loader.load(&file).expect("a seed is a valid net");
        input
    };
    (0..).zip(files).map(input).collect()
}

/// A net whose big tables are runs of one byte.
fn with_flat_transformer(architecture: &nnue_core::Architecture) -> Tensors {
    let mut net = nets::random(*architecture, Style::Lively, 1);
    for block in 0..architecture.features().blocks().len() {
        match net.weights_mut(block) {
            WeightsMut::I16(weights) => weights.fill(-1),
            WeightsMut::I8(weights) => weights.fill(1),
            other => unimplemented!("{other:?}"),
        }
    }
    net.psqt_mut().fill(0);
    net
}
