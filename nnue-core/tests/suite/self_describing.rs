//! The file that holds a bullet net together with its description.

use nnue_core::{Architecture, FtScale, Generation, LoadError, Loader, Network, format::Tensors};
use nnue_testkit::{
    nets::{self, Placed, Style},
    shapes,
};

use crate::loading::assert_evaluates_as;

const DEEP: &str = "hidden=16,layers=6:dual/5:swiglu,output-buckets=3,pawn-pairs";

fn random(settings: &str) -> Tensors {
    nets::random(shapes::bullet(settings), Style::Lively, 1)
}

/// Version 1, put together by hand.
fn file_of(fields: [&[u8]; 4], tensors: &[u8]) -> Vec<u8> {
    let mut file = b"NNUEDESC\x01\0\0\0".to_vec();
    for field in fields {
        file.extend((field.len() as u32).to_le_bytes());
    }
    file.extend(fields.concat());
    file.resize(file.len().next_multiple_of(64), 0);
    [&file, tensors].concat()
}

fn refusal(file: &[u8]) -> String {
    Loader::new().inspect(file).unwrap_err().to_string()
}

#[test]
fn every_shape_loads_with_no_description_and_in_place() {
    let coded = ["floats,header=3", "leb128,relations-first"];
    let coded = coded.map(|layout| shapes::bullet(&format!("{DEEP},{layout}")));
    for shape in [shapes::bullets(21), shapes::engines(16), coded.into()].concat() {
        let mut net = nets::random(shape, Style::Lively, 1);
        net.set_description(b"<html> \xFF my net").unwrap();
        let file = Placed::new(&net.to_self_describing_bytes(), 0);
        assert_eq!(Loader::new().tensors(&file).unwrap(), net);
        let copied = Network::from_bytes(&file).unwrap();
        assert_eq!(copied.description(), net.description());
        assert_evaluates_as(&copied, &net);
        let mut buffer = vec![0xA5; Loader::new().in_place_buffer_len(&file).unwrap()];
        let in_place = Loader::new().in_place_into(&file, &mut buffer).unwrap();
        assert_evaluates_as(&in_place, &net);
    }
}

#[test]
fn the_bytes_are_as_documented() {
    let settings = "hidden=3,output-buckets=1,activation=screlu,qa=255,qb=64,scale=400,header=2";
    let tensors: Vec<u8> = (0..2 * (768 * 3 + 3 + 6 + 1)).map(|it| it as u8).collect();
    let raw = [b"hi", &tensors[..], b"end"].concat();
    let loader = Loader::new().bullet(settings.parse().unwrap());
    let mut net = loader.tensors(&raw).unwrap();
    net.set_description(b"mine").unwrap();

    let (rows, rest) = tensors.split_at(768 * 6);
    let rows = rows.chunks(6).flat_map(|row| [row, &[0; 26]].concat());
    let tensors = [&rows.collect::<Vec<_>>(), rest].concat();
    let file = file_of([settings.as_bytes(), b"mine", b"hi", b"end"], &tensors);
    assert!(net.to_self_describing_bytes() == file);

    let path = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&path, &file).unwrap();
    assert_evaluates_as(&Network::open(&path).unwrap(), &net);
    assert!(Loader::new().open_tensors(&path).unwrap().to_bytes() == raw);
}

#[test]
fn any_layout_becomes_any_other() {
    let layouts = [
        "",
        "order=packed,relations-first,header=7",
        "untransposed,leb128",
        "order=input-major,floats",
    ];
    let nets = layouts.map(|layout| random(&format!("{DEEP},{layout}")));
    for source in &nets {
        let read = Loader::new().tensors(&source.to_self_describing_bytes());
        let read = read.unwrap();
        assert!(read.to_bytes() == source.to_bytes());
        for (layout, expected) in layouts.iter().zip(&nets) {
            let (mut net, spec) = (read.clone(), *read.architecture().bullet_spec().unwrap());
            net.set_layout(spec.with_layout(layout).unwrap()).unwrap();
            assert!(net == *expected && net.to_bytes() == expected.to_bytes());
        }
    }
    let (mut net, other) = (random(DEEP), format!("{DEEP},qb=32").parse().unwrap());
    assert_eq!(net.set_layout(other), Err(LoadError::OtherNet));
    assert!(other.with_layout("qb=64").is_err());
}

#[test]
fn padding_that_no_longer_fits_is_replaced() {
    let net = Tensors::new(shapes::bullet("hidden=16,leb128"));
    let (loader, mut raw) = (nets::loader(net.architecture()), net.to_bytes());
    *raw.last_mut().unwrap() = 0xFF;
    let mut read = loader.tensors(&raw).unwrap();
    assert!(read.to_bytes() == raw);
    read.biases_mut()[0] = 1000;
    assert_eq!(loader.tensors(&read.to_bytes()).unwrap(), read);
}

#[test]
fn a_description_that_is_given_must_agree() {
    let file = random("hidden=16,mirrored").to_self_describing_bytes();
    let load = |settings: &str| Loader::new().bullet(settings.parse().unwrap()).load(&file);
    for same in ["mirrored", "hidden=16,mirrored,untransposed,header=5"] {
        assert_evaluates_as(&load(same).unwrap(), &random("hidden=16,mirrored"));
    }
    for other in ["", "mirrored,hidden=32", "mirrored,scale=200"] {
        assert_eq!(load(other).unwrap_err(), LoadError::OtherNet);
    }
    assert!(Loader::new().generation(Generation::A).load(&file).is_err());
}

#[test]
fn a_stockfish_net_records_its_scale() {
    let shape: Architecture = shapes::stockfish(Generation::E, 16);
    let mut net = Tensors::new(shape.with_ft_scale(FtScale::S255).unwrap());
    net.set_description(b"mine").unwrap();
    let file = Placed::new(&net.to_self_describing_bytes(), 0);
    let network = Loader::new().in_place(&file).unwrap();
    assert_eq!(network.architecture(), net.architecture());
}

#[test]
fn damage_and_later_versions_are_refused() {
    let file = random(DEEP).to_self_describing_bytes();
    let with_word = |offset: usize, word: u32| {
        let mut file = file.clone();
        file[offset..][..4].copy_from_slice(&word.to_le_bytes());
        file
    };
    let of_settings = |settings: &[u8]| file_of([settings, b"", b"", b""], &[0; 64]);
    for (file, expected) in [
        (
            with_word(8, 2),
            "format version 2, but this release reads only version 1",
        ),
        (with_word(8, 0), "offset 8, in the header"),
        (
            with_word(12, u32::MAX),
            "offset 12, in the header: the settings are longer",
        ),
        (
            with_word(16, u32::MAX),
            "offset 16, in the header: the description is longer",
        ),
        (with_word(20, u32::MAX), "offset 20, in the header"),
        (with_word(24, 64), "offset 24, in the header"),
        (with_word(24, 0), "does not end with zeros"),
        (
            with_word(file.len() - 4, u32::MAX),
            "fc2: a float is beyond",
        ),
        ([&file, &[0][..]].concat(), "trailing data: 1 bytes"),
        (of_settings(b"\xFF"), "in the settings: they are not UTF-8"),
        (
            of_settings(b"mirrored"),
            "in the settings: hidden is missing",
        ),
        (of_settings(b"hidden=16,qa=0"), "in the settings: qa and qb"),
        (
            of_settings(b"hidden=16,header=9"),
            "in the settings: header",
        ),
        (
            of_settings(b"hidden=16384,threats=66864"),
            "truncated at offset 128",
        ),
        (
            of_settings(b"hidden=32752,threats=66864"),
            "the limit is 1984 MiB",
        ),
    ] {
        let message = refusal(&file);
        assert!(message.contains(expected), "{message}");
    }
    for len in (1..300).chain(file.len() - 3000..file.len()) {
        assert!(refusal(&file[..len]).starts_with(&format!("truncated at offset {len},")));
    }
}
