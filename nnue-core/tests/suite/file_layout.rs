//! The bytes of files, written here without nnue-core's writer, and the hashes of real nets.

use nnue_core::{
    Generation, Layer, Loader,
    format::{Compression, Header, LoadError, Tensors, Weights},
};
use nnue_testkit::{
    nets::{self, Style},
    shapes,
};

use crate::loading::assert_evaluates_as;

pub(crate) const LEB128_MAGIC: &[u8] = b"COMPRESSED_LEB128";

pub(crate) fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// A compressed tensor with this payload.
pub(crate) fn framed(payload: &[u8]) -> Vec<u8> {
    [LEB128_MAGIC, &words(&[payload.len() as u32]), payload].concat()
}

fn raw<T: Copy + Into<i32>>(values: &[T]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|&value| value.into().to_le_bytes().into_iter().take(size_of::<T>()))
        .collect()
}

fn leb128<T: Copy + Into<i32>>(values: &[T]) -> Vec<u8> {
    let mut payload = Vec::new();
    for value in values.iter().map(|&value| i64::from(value.into())) {
        let groups = (1..=5)
            .find(|groups| matches!(value >> (7 * groups - 1), 0 | -1))
            .unwrap();
        let more = |group| if group + 1 < groups { 0x80 } else { 0 };
        payload.extend((0..groups).map(|group| (value >> (7 * group)) as u8 & 0x7F | more(group)));
    }
    payload
}

fn stored<T: Copy + Into<i32>>(values: &[T], compression: Compression) -> Vec<u8> {
    if compression == Compression::None {
        raw(values)
    } else {
        framed(&leb128(values))
    }
}

fn stored_weights(weights: Weights<'_>, compression: Compression) -> Vec<u8> {
    match weights {
        Weights::I16(weights) => stored(weights, compression),
        Weights::I8(weights) => raw(weights),
        other => unimplemented!("{other:?}"),
    }
}

/// The first layer's tensors, in file order.
pub(crate) fn transformer(net: &Tensors, compression: Compression) -> Vec<Vec<u8>> {
    let (architecture, set) = (net.architecture(), net.architecture().features());
    let has_psqt = architecture.generation() != Some(Generation::A);
    let has_one_psqt = *set == Generation::F.features();
    let mut tensors = vec![stored(net.biases(), compression)];
    for block in 0..set.blocks().len() {
        tensors.push(stored_weights(net.weights(block), compression));
        if has_psqt && !has_one_psqt {
            let rows = set.block_rows(block);
            tensors.push(stored(
                &net.psqt()[8 * rows.start..8 * rows.end],
                compression,
            ));
        }
    }
    if has_psqt && has_one_psqt {
        tensors.push(stored(net.psqt(), compression));
    }
    tensors
}

/// A `.nnue` file around these tensors, with `padding` in the unused columns of dense layers.
pub(crate) fn nnue_file(net: &Tensors, transformer: &[Vec<u8>], padding: u8) -> Vec<u8> {
    let header = Header::of(net.architecture()).unwrap();
    let mut file = words(&[
        header.version(),
        header.file_hash(),
        net.description().len() as u32,
    ]);
    file.extend(net.description());
    file.extend(words(&[header.transformer_hash()]));
    file.extend(transformer.concat());
    for bucket in 0..net.architecture().buckets() {
        file.extend(words(&[header.stack_hash()]));
        for layer in Layer::ALL.iter().map(|&layer| net.dense(bucket, layer)) {
            file.extend(raw(layer.biases()));
            for row in layer.rows() {
                file.extend(raw(row));
                file.extend(vec![padding; row.len().next_multiple_of(32) - row.len()]);
            }
        }
    }
    file
}

#[test]
fn the_hashes_of_official_nets() {
    use Generation::{A, B, C, D, E, F, G};
    let known = [
        (A, 256, [0x7AF3_2F16, 0x3E5A_A6EE, 0x5D69_D7B8, 0x6333_7156]),
        (B, 512, [0x7AF3_2F20, 0x3C10_3E72, 0x5F23_48B8, 0x6333_76CA]),
        (
            C,
            1024,
            [0x7AF3_2F20, 0x1C10_2EEC, 0x7F23_44B8, 0x6333_6A54],
        ),
        (
            D,
            1024,
            [0x7AF3_2F20, 0x1C10_2EF2, 0x7F23_44B8, 0x6333_6A4A],
        ),
        (
            E,
            1024,
            [0x7AF3_2F20, 0x1C10_2EF2, 0x7F23_44B8, 0x6333_6A4A],
        ),
        (
            E,
            1536,
            [0x7AF3_2F20, 0x1C10_2B72, 0x7F23_40B8, 0x6333_6BCA],
        ),
        (
            E,
            2560,
            [0x7AF3_2F20, 0x1C10_3072, 0x7F23_58B8, 0x6333_68CA],
        ),
        (
            E,
            3072,
            [0x7AF3_2F20, 0x1C10_20F2, 0x7F23_54B8, 0x6333_744A],
        ),
        (E, 128, [0x7AF3_2F20, 0x1C10_3C92, 0x7F23_4DB8, 0x6333_712A]),
        (
            F,
            1024,
            [0x7AF3_2F20, 0xEC10_2EF2, 0x8F23_44B8, 0x6333_6A4A],
        ),
        (
            G,
            1024,
            [0x6A44_8AFA, 0xA85B_2205, 0xCB68_5313, 0x6333_7116],
        ),
    ];
    for (generation, width, expected) in known {
        let header = Header::of(&shapes::stockfish(generation, width)).unwrap();
        let actual = [
            header.version(),
            header.file_hash(),
            header.transformer_hash(),
            header.stack_hash(),
        ];
        assert_eq!(actual, expected, "{generation} {width}");
    }
    assert_eq!(
        Header::of(&shapes::stockfish(E, 256)).unwrap().file_hash(),
        0x1C10_3EB2
    );
}

#[test]
fn known_compressed_values() {
    assert_eq!(
        leb128(&[63, -64, 64, -65]),
        [0x3F, 0x40, 0xC0, 0x00, 0xBF, 0x7F]
    );
}

#[test]
fn the_writer_lays_out_every_kind_of_nnue_file() {
    for architecture in [shapes::generations(16), shapes::composed_sets(16)].concat() {
        let mut net = nets::random(architecture, Style::Arbitrary, 1);
        for compression in [Compression::None, Compression::Leb128] {
            net.set_compression(compression);
            let expected = nnue_file(&net, &transformer(&net, compression), 0);
            assert!(net.to_bytes() == expected, "{architecture} {compression:?}");
        }
    }
}

#[test]
fn each_tensor_may_be_raw_or_compressed() {
    let net = nets::random(shapes::stockfish(Generation::E, 16), Style::Lively, 1);
    let forms =
        [Compression::None, Compression::Leb128].map(|compression| transformer(&net, compression));
    for choice in 1..8 {
        let mixed: Vec<_> = (0..3)
            .map(|tensor| forms[choice >> tensor & 1][tensor].clone())
            .collect();
        assert_eq!(
            Loader::new().tensors(&nnue_file(&net, &mixed, 0)).unwrap(),
            net
        );
    }
}

#[test]
fn padding_columns_are_ignored_and_kept() {
    for generation in [
        Generation::B,
        Generation::C,
        Generation::D,
        Generation::E,
        Generation::G,
    ] {
        let net = nets::random(shapes::stockfish(generation, 48), Style::Lively, 1);
        let file = nnue_file(&net, &transformer(&net, net.compression()), 0x7F);
        for backend in nnue_core::Backend::available() {
            assert_evaluates_as(&Loader::new().backend(backend).load(&file).unwrap(), &net);
        }
        assert!(
            Loader::new().tensors(&file).unwrap().to_bytes() == file,
            "{generation}"
        );
    }
}

#[test]
fn forerunners_of_stockfish_18_share_one_tensor_between_threats_and_pieces() {
    let net = nets::random(shapes::stockfish(Generation::F, 16), Style::Extreme, 1);
    let (Weights::I8(threats), Weights::I16(pieces)) = (net.weights(0), net.weights(1)) else {
        panic!()
    };
    let mut tensors = transformer(&net, Compression::Leb128);
    tensors.splice(1..3, [framed(&[leb128(threats), leb128(pieces)].concat())]);
    let file = nnue_file(&net, &tensors, 0);
    assert_eq!(Loader::new().tensors(&file).unwrap(), net);
    assert_evaluates_as(&Loader::new().load(&file).unwrap(), &net);
}

#[test]
fn successors_of_stockfish_18_with_fewer_threat_rows_are_unsupported() {
    let net = nets::random(shapes::stockfish(Generation::F, 16), Style::Lively, 1);
    for rows in [66864, 60144] {
        let mut tensors = transformer(&net, Compression::Leb128);
        tensors[1].truncate(rows * 16);
        let error = Loader::new()
            .load(&nnue_file(&net, &tensors, 0))
            .unwrap_err();
        assert_eq!(error, LoadError::UnsupportedThreats(rows));
    }
}

#[test]
fn a_bullet_file_is_four_tensors_and_padding() {
    for transposed in [true, false] {
        let settings = if transposed {
            "output-buckets=3"
        } else {
            "output-buckets=3,untransposed"
        };
        let net = nets::random(
            shapes::bullet(&format!("hidden=20,{settings}")),
            Style::Lively,
            1,
        );
        let place = |index: usize| {
            if transposed {
                index
            } else {
                index % 3 * 40 + index / 3
            }
        };
        let output_weights: Vec<i16> = (0..3 * 40)
            .map(|index| net.output_weights()[place(index)])
            .collect();
        let unpadded = [
            stored_weights(net.weights(0), Compression::None),
            raw(net.biases()),
            raw(&output_weights),
            raw(net.output_biases()),
        ]
        .concat();
        let padded =
            |padding: &[u8]| [&unpadded, &padding.repeat(64)[..64 - unpadded.len() % 64]].concat();
        assert!(net.to_bytes() == padded(b"bullet"));

        let without_width = Loader::new().bullet(settings.parse().unwrap());
        for file in [padded(b"bullet"), padded(&[0]), unpadded.clone()] {
            assert_eq!(without_width.tensors(&file).unwrap(), net);
        }
    }
}
