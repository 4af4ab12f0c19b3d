//! The pickle reader, and the search for tensors in what it reads.
//!
//! The input is the pickle alone. It is packed here, since mutations would not get past the
//! archive's checksums.

#![no_main]

use std::io::{Cursor, Write};

use libfuzzer_sys::fuzz_target;
use nnue_train::checkpoint::Options;
use zip::{ZipWriter, write::SimpleFileOptions};

/// Elements 2 to 11 of storage "0", as a 2×3 tensor with strides 1 and 4.
const TENSOR: &[u8] = b"ctorch._utils\n_rebuild_tensor_v2\n((\x8c\x07storagectorch\nFloatStorage\n\
    \x8c\x010\x8c\x03cpuK\x0ctQK\x02K\x02K\x03\x86K\x01K\x04\x86\x89}tRq\x01";

fn dictionary(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut bytes = b"}(".to_vec();
    for (key, value) in entries {
        bytes.extend([&[0x8c, key.len() as u8], key.as_bytes(), value].concat());
    }
    [&bytes, &b"u"[..]].concat()
}

fn object(fields: &[(&str, &[u8])]) -> Vec<u8> {
    [&b"cmodel\nClass\n)\x81\x94"[..], &dictionary(fields), b"b"].concat()
}

/// A whole module, a Lightning checkpoint in two layouts, and one of our state dictionaries.
fn seeds() -> [Vec<u8>; 4] {
    let parameter = [
        b"ctorch._utils\n_rebuild_parameter\n",
        TENSOR,
        b"\x88}\x87R",
    ]
    .concat();
    let input = object(&[("_parameters", &dictionary(&[("weight", &parameter)]))]);
    let module = object(&[
        ("_modules", &dictionary(&[("input", &input)])),
        ("feature_set", &object(&[("name", b"\x8c\x07HalfKP^")])),
    ]);
    let lightning = |table| {
        let same = [
            "input.bias",
            "l1.weight",
            "l1.bias",
            "l2.weight",
            "l2.bias",
            "output.weight",
            "output.bias",
        ];
        let state = [
            &[(table, TENSOR)],
            &same.map(|name| (name, &b"h\x01"[..]))[..],
        ]
        .concat();
        dictionary(&[
            ("state_dict", &dictionary(&state)),
            ("rates", b"](G\0\0\0\0\0\0\0\0Ne"),
        ])
    };
    let metadata = dictionary(&[
        ("format_version", b"\x8c\x011"),
        ("features", b"\x8c\x08Chess768"),
        ("bullet", b"\x8c\x08hidden=1"),
    ]);
    let ours = dictionary(&[("model.input.weight", TENSOR), ("nnue_metadata", &metadata)]);
    [
        module,
        lightning("input.weight"),
        lightning("input.features.0.weight"),
        ours,
    ]
    .map(|value| [b"\x80\x02", &value[..], b"."].concat())
}

fuzz_target!(init: nnue_fuzz::seed("pickle", seeds()), |pickle: &[u8]| {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in [("a/data.pkl", pickle), ("a/data/0", &[0; 48]), ("a/data/1", &[])] {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    // The storages are too small for any net.
    let archive = Cursor::new(zip.finish().unwrap().into_inner());
    let error = Options::default().read(archive, "fuzz").unwrap_err();
    assert!(!error.to_string().contains(char::is_control), "{error:?}");
});
