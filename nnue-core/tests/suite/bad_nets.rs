//! Files that are not whole nets get an error that says what is wrong and where.

use std::{fs, io};

use nnue_core::{
    ArchitectureError, Backend, Generation, LoadError, Loader, Network,
    format::{Compression, Foreign, Part, Tensors},
};
use nnue_testkit::{
    nets::{self, Style},
    shapes,
};

use crate::file_layout::{framed, nnue_file, transformer, words};

fn small_net() -> Tensors {
    nets::random(shapes::stockfish(Generation::E, 16), Style::Lively, 1)
}

fn refusal(file: &[u8]) -> LoadError {
    Network::from_bytes(file).unwrap_err()
}

#[track_caller]
pub(crate) fn assert_says(error: &dyn std::error::Error, phrases: &[&str]) {
    let message = error.to_string();
    assert!(
        phrases.iter().all(|phrase| message.contains(phrase)),
        "{message:?} lacks one of {phrases:?}"
    );
}

#[test]
fn a_download_cut_at_any_byte() {
    for &generation in Generation::ALL {
        let file = nets::random(shapes::stockfish(generation, 16), Style::Lively, 1).to_bytes();
        let tail = file.len() - 2000;
        let mut parts = Vec::new();
        for cut in (1..300)
            .chain((300..tail).step_by(499))
            .chain(tail..file.len())
        {
            let error = refusal(&file[..cut]);
            let LoadError::Truncated { offset, part, .. } = error else {
                panic!("{generation} cut at {cut}: {error}")
            };
            assert_eq!(offset, cut);
            assert_says(&error, &["truncated", &cut.to_string(), &part.to_string()]);
            parts.push(part);
        }
        parts.dedup();
        assert_eq!(
            parts[..4],
            [Part::Header, Part::Description, Part::Header, Part::Biases]
        );
        assert!(matches!(parts[4], Part::Weights(_)));
        assert_eq!(
            parts.last(),
            Some(&Part::Stack(if generation == Generation::A {
                0
            } else {
                7
            }))
        );
    }
}

/// A path is read a piece at a time, which bytes in memory are not.
#[test]
fn a_damaged_file_gets_the_same_error_from_a_path() {
    let whole = small_net().to_bytes();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("damaged.nnue");
    let mut overlong_value = whole.clone();
    overlong_value[whole.len() / 3..][..6].fill(0xFF);
    let cuts = [3, 11, 40, 200, 300_000, whole.len() - 1].map(|len| whole[..len].to_vec());
    for file in cuts
        .into_iter()
        .chain([overlong_value, [&whole[..], b"x"].concat()])
    {
        std::fs::write(&path, &file).unwrap();
        let error = nnue_core::Network::open(&path).unwrap_err();
        assert_eq!(error.load_error(), Some(&refusal(&file)));
    }
}

#[test]
fn trailing_bytes() {
    let file = small_net().to_bytes();
    for extra in [&b"\n"[..], &[0; 64], &file] {
        let error = refusal(&[&file, extra].concat());
        assert!(
            matches!(error, LoadError::TrailingData { offset, len, .. } if (offset, len) == (file.len(), extra.len()))
        );
        assert_says(&error, &["trailing data", &file.len().to_string()]);
    }
}

#[test]
fn other_kinds_of_file_are_named_with_what_to_do() {
    let zip = |name: &[u8]| {
        [
            b"PK\x03\x04\x14\0\0\0\0\0".as_slice(),
            &[0x21; 16],
            &[name.len() as u8, 0, 0, 0],
            name,
        ]
        .concat()
    };
    let lfs =
        b"version https://git-lfs.github.com/spec/v1\noid sha256:1c0000000000a67d\nsize 74874478\n";
    let cases: [(&[u8], Foreign, [&str; 2]); 13] = [
        (b"", Foreign::Empty, ["empty", "download"]),
        (
            b"\n\n<!DOCTYPE html>\n<html lang=\"en\">",
            Foreign::Html,
            ["HTML", "raw file"],
        ),
        (
            b"\xEF\xBB\xBF<HTML><body>Not found</body></HTML>",
            Foreign::Html,
            ["HTML", "raw file"],
        ),
        (b"404: Not Found", Foreign::Text, ["text", "download"]),
        (b"404", Foreign::Text, ["text", "download"]),
        (
            b"{\"error\": \"rate limit exceeded\"}\r\n",
            Foreign::Text,
            ["text", "download"],
        ),
        (lfs, Foreign::GitLfsPointer, ["Git LFS", "git lfs pull"]),
        (
            b"\x1F\x8B\x08\x08\0\0\0\0\0\x03net.nnue\0",
            Foreign::Gzip,
            ["gzip", "unpack"],
        ),
        (&zip(b"net.nnue"), Foreign::Zip, ["ZIP", "unpack"]),
        (
            &zip(b"archive/data.pkl"),
            Foreign::PyTorch,
            ["PyTorch", "convert"],
        ),
        (
            b"\x80\x02\x8A\x0A\x6C\xFC\x9C\x46\xF9\x20\x6A\xA8\x50\x19.",
            Foreign::PyTorch,
            ["PyTorch", "convert"],
        ),
        (
            b"\x10\0\0\0\0\0\0\0{\"__metadata__\":{}}",
            Foreign::Safetensors,
            ["safetensors", "convert"],
        ),
        (
            b"BINP\x22\0\0\0\xFF\xFF",
            Foreign::Binpack,
            ["training data", "not a net"],
        ),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("download.nnue");
    for (file, kind, phrases) in cases {
        fs::write(&path, file).unwrap();
        for loader in [
            Loader::new(),
            Loader::new().bullet(nnue_core::BulletSpec::new()),
        ] {
            assert_eq!(loader.load(file).unwrap_err(), LoadError::Foreign(kind));
            assert_says(
                &loader.open(&path).unwrap_err(),
                &["download.nnue", phrases[0], phrases[1]],
            );
        }
    }
}

#[test]
fn a_folder_or_a_missing_file() {
    let folder = tempfile::Builder::new().suffix(".nnue").tempdir().unwrap();
    let error = Network::open(folder.path()).unwrap_err();
    assert_eq!(
        error.load_error(),
        Some(&LoadError::Foreign(Foreign::Folder))
    );
    assert_says(&error, &[folder.path().to_str().unwrap(), "folder"]);

    let error = Network::open(folder.path().join("absent.nnue")).unwrap_err();
    assert_eq!(
        error.io_error().map(io::Error::kind),
        Some(io::ErrorKind::NotFound)
    );
    assert_says(&error, &["absent.nnue"]);
}

#[test]
fn an_unknown_architecture_is_described_as_far_as_it_can_be() {
    assert_says(
        &refusal(&words(&[0x7AF3_2F21, 0x1C10_2EF2, 0, 0x7F23_44B8])),
        &["7AF32F21", "1C102EF2"],
    );
    // A development net with an unknown feature word.
    let error = refusal(&words(&[0x6A44_8AFA, 0x0C10_35AE, 0, 0x6F23_44B8]));
    assert!(matches!(error, LoadError::UnknownArchitecture(_)));
    assert_says(&error, &["6A448AFA", "0C1035AE", "6F2344B8", "1024"]);
    // Stockfish 18's features under Stockfish 19's layers.
    let error = refusal(&words(&[
        0x7AF3_2F20,
        0x8F23_44B8 ^ 0x6333_7116,
        0,
        0x8F23_44B8,
    ]));
    assert_says(&error, &["unknown architecture", "Full_Threats", "1024"]);
}

#[test]
fn a_header_with_a_huge_or_odd_size() {
    let error = refusal(&words(&[0x7AF3_2F20, 0x1C10_2EF2, u32::MAX]));
    assert_eq!(error, LoadError::DescriptionTooLong(u32::MAX as usize));

    let header = |width: u32| {
        let dense = |hash: u32, outputs: u32| (0xCC03_DAE4 + outputs) ^ hash.rotate_right(1);
        let act = |hash: u32| hash.wrapping_add(0x538D_24C7);
        let stack = dense(act(dense(act(dense(0xEC42_E90D ^ (2 * width), 16)), 32)), 1);
        let transformer = 0x5F23_4CB8 ^ (2 * width);
        words(&[0x7AF3_2F20, transformer ^ stack, 0, transformer])
    };
    assert!(matches!(
        refusal(&header(16384)),
        LoadError::Truncated { .. }
    ));
    assert!(matches!(
        refusal(&header(32752)),
        LoadError::Architecture(ArchitectureError::TooLarge(_))
    ));
    assert_eq!(
        refusal(&header(24)),
        LoadError::Architecture(ArchitectureError::Width(24))
    );
    for width in [0, 1 << 20] {
        assert!(matches!(
            refusal(&header(width)),
            LoadError::UnknownArchitecture(_)
        ));
    }
}

#[test]
fn a_wrong_hash_in_any_layer_stack() {
    let file = small_net().to_bytes();
    let hash = Loader::new()
        .inspect(&file)
        .unwrap()
        .header()
        .unwrap()
        .stack_hash()
        .to_le_bytes();
    let places: Vec<_> = (0..file.len())
        .filter(|&place| file[place..].starts_with(&hash))
        .collect();
    assert_eq!(places.len(), 8);
    for (bucket, place) in places.into_iter().enumerate() {
        let mut file = file.clone();
        file[place] ^= 1;
        assert!(
            matches!(refusal(&file), LoadError::Corrupt { offset, part, .. } if (offset, part) == (place, Part::Stack(bucket)))
        );
    }
}

#[test]
fn compressed_data_with_the_wrong_count_or_a_value_out_of_range() {
    let net = small_net();
    let zeros = |count| vec![0; count];
    let cases: [(usize, Part, usize, &[u8]); 3] = [
        (0, Part::Biases, 16, b"\x80\x80\x02"),
        (1, Part::Weights("HalfKAv2_hm"), 22528 * 16, b"\xFF\xFF\x7D"),
        (2, Part::Psqt, 22528 * 8, b"\x80\x80\x80\x80\x08"),
    ];
    for (tensor, expected, count, too_large) in cases {
        let payloads = [
            (zeros(count - 1), "too few"),
            ([vec![0xC0], zeros(count - 1)].concat(), "too few"),
            ([zeros(count - 1), vec![0x80]].concat(), "too few"),
            (zeros(count + 1), "too many"),
            (zeros(count + 500), "too many"),
            (
                [&zeros(count / 2), too_large, &zeros(count / 2 - 1)].concat(),
                "does not fit",
            ),
            (vec![0x80; count], "does not fit"),
        ];
        for (payload, cause) in payloads {
            let mut tensors = transformer(&Tensors::new(*net.architecture()), Compression::Leb128);
            tensors[tensor] = framed(&payload);
            let file = nnue_file(&net, &tensors, 0);
            for backend in Backend::available() {
                let error = Loader::new().backend(backend).load(&file).unwrap_err();
                assert!(
                    matches!(error, LoadError::Corrupt { part, .. } if part == expected),
                    "{error}"
                );
                assert_says(&error, &["offset", cause]);
                assert_eq!(Loader::new().tensors(&file), Err(error));
            }
        }
    }
}

#[test]
fn a_bullet_net_described_with_the_wrong_shape() {
    let file = nets::random(
        shapes::bullet("hidden=256,output-buckets=8"),
        Style::Lively,
        1,
    )
    .to_bytes();
    let refusal = |spec: &str, file: &[u8]| {
        Loader::new()
            .bullet(spec.parse().unwrap())
            .load(file)
            .unwrap_err()
    };
    assert_says(
        &refusal("hidden=128", &file),
        &["197440", "401984", "hidden=256,output-buckets=8"],
    );
    assert_says(
        &refusal("output-buckets=4", &file),
        &["401984", "hidden=256,output-buckets=8"],
    );
    assert_says(
        &refusal("hidden=256,output-buckets=8", &file[..1001]),
        &["401984", "1001", "truncated"],
    );
}

#[test]
fn a_wrong_size_suggests_the_right_shape_first() {
    for (settings, suggestion) in [
        (
            "layers=16:dual/32:crelu,output-buckets=8",
            "output-buckets=8,layers=16:dual/32:?,order=?;",
        ),
        (
            "layers=16:crelu/32:screlu,floats",
            "output-buckets=1,layers=16:?/32:?,order=?,floats;",
        ),
        (
            "layers=32:dual/64:crelu,tail=int12,qb=128",
            "output-buckets=1,layers=32:dual/64:?,order=?,tail=int?;",
        ),
        (
            "layers=32:swish/16:swiglu,skip=concat,merged-kings,pawn-pairs,output-buckets=4",
            "output-buckets=4,layers=32:?/16:swiglu,order=?,skip=concat,merged-kings,pawn-pairs,relations-first=?;",
        ),
        (
            "threats=66864",
            "output-buckets=1,activation=?,threats=66864,relations-first=?;",
        ),
    ] {
        let file = nets::random(
            shapes::bullet(&format!("hidden=128,{settings}")),
            Style::Lively,
            1,
        )
        .to_bytes();
        let loader = Loader::new().bullet("hidden=64".parse().unwrap());
        assert_says(
            &loader.load(&file).unwrap_err(),
            &[&format!("it would fit hidden=128,{suggestion}")],
        );
    }
}

#[test]
fn a_length_that_fits_is_not_enough_for_a_suggestion() {
    let mut file = nets::random(shapes::bullet("hidden=128"), Style::Lively, 1).to_bytes();
    let loader = Loader::new().bullet("hidden=64".parse().unwrap());
    assert_says(
        &loader.load(&file).unwrap_err(),
        &["it would fit hidden=128,"],
    );
    let output_weights = file.len() - 64 - 512;
    file[output_weights..][..512].copy_from_slice([0.37_f32.to_le_bytes(); 128].as_flattened());
    assert_says(&loader.load(&file).unwrap_err(), &["no usual shape fits"]);
}

#[test]
fn forgotten_output_buckets_do_not_pass_for_an_odd_width() {
    // The length of hidden=384 with 8 buckets, and also of hidden=391 with one.
    let file = vec![0; 602_944];
    let inspect = |spec: &str| Loader::new().bullet(spec.parse().unwrap()).inspect(&file);
    assert_says(&inspect("").unwrap_err(), &["hidden=384,output-buckets=8"]);
    assert_eq!(
        inspect("output-buckets=8").unwrap().architecture().width(),
        384
    );
    assert_eq!(inspect("hidden=391").unwrap().architecture().width(), 391);
}

#[test]
fn a_bullet_net_taken_for_a_stockfish_net_and_the_reverse() {
    let bullet = nets::random(shapes::bullet("hidden=32"), Style::Lively, 1);
    assert_eq!(
        refusal(&bullet.to_bytes()),
        LoadError::Foreign(Foreign::Bullet)
    );
    let error = nets::loader(bullet.architecture())
        .load(&small_net().to_bytes())
        .unwrap_err();
    assert_eq!(error, LoadError::Foreign(Foreign::Stockfish));
}

#[test]
fn a_newer_stockfish_net_is_called_so() {
    for word in [0x32B5_E284_u32, 0xAB00_5CEF] {
        for (version, width) in [(0x6A44_8AFA, 1024), (0x7AF3_2F20, 768), (0x1234_5678, 1536)] {
            let words = [version, 0x0BAD_F00D, 4, 0x2174_656E, word ^ (2 * width)];
            let file = [words.map(u32::to_le_bytes).as_flattened(), &[0; 999]].concat();
            let error = Loader::new().load(&file).unwrap_err();
            assert_eq!(error, LoadError::NewerStockfish(word));
            let message = error.to_string();
            assert!(message.contains("a newer Stockfish net than this release knows"));
        }
    }
}
