//! Files that are damaged, or are no checkpoints.

use std::io::{Cursor, Write};

use crate::nets::{bullet, random_net};
use crate::{both_formats, refused};

fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let start = bytes
        .windows(old.len())
        .position(|window| window == old.as_bytes())
        .unwrap();
    [&bytes[..start], new.as_bytes(), &bytes[start + old.len()..]].concat()
}

fn archive(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(
            name,
            zip::write::SimpleFileOptions::default().large_file(true),
        )
        .unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_file_cut_at_any_byte_is_refused() {
    for bytes in both_formats(&random_net(bullet("hidden=1", false))) {
        for length in 0..bytes.len() {
            refused(&bytes[..length], if length < 16 { "" } else { "truncated" });
        }
    }
}

#[test]
fn damage_is_named() {
    let [safetensors, mut pt] = both_formats(&random_net(bullet("hidden=4", false)));
    refused(
        &[&safetensors[..], b"x"].concat(),
        &format!("trailing data at offset {}", safetensors.len()),
    );
    refused(
        &safetensors[..safetensors.len() - 1],
        "within tensor \"model.layer_stacks.output.linear.bias\"",
    );
    refused(
        &[&[0xff; 4], &safetensors[4..]].concat(),
        "the header claims 4294967295 bytes",
    );
    refused(
        &replaced(
            &safetensors,
            r#""format_version":"1""#,
            r#""format_version":"2""#,
        ),
        "reads version 1",
    );
    refused(
        &replaced(&safetensors, "hidden=4", "hidden=8"),
        "has shape [768, 4]",
    );
    refused(
        &replaced(&safetensors, r#""pair_gain":"1""#, r#""pair_gain":"9""#),
        "pair_gain",
    );

    let middle = pt.len() / 2;
    pt[middle] ^= 1;
    refused(
        &pt,
        "the storage of tensor \"model.input.weight\": Invalid checksum",
    );
}

#[test]
fn other_files_are_called_what_they_are() {
    refused(b"", "an empty file, not a checkpoint");
    refused(b"<!DOCTYPE html>", "an HTML page");
    refused(
        b"\x1f\x8b\x08\0",
        "gzip archive, not a checkpoint; unpack it",
    );
    refused(b"\x80\x02\x8a\x0a\x6c\xfc\x9c", "PyTorch before 1.6");
    refused(
        &archive(&[("net.ckpt", b"")]),
        "ZIP archive without PyTorch's data.pkl",
    );
    refused(
        &archive(&[("a/data.pkl", b"}."), ("a/byteorder", b"big")]),
        "big-endian",
    );
}

#[test]
fn a_function_that_a_pickle_names_is_not_run() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("made").display().to_string();
    let argument = [
        b"X",
        &(path.len() as u32).to_le_bytes()[..],
        path.as_bytes(),
    ]
    .concat();
    let pickle = [b"\x80\x02cos\nmkdir\n", &argument[..], b"\x85R."].concat();
    refused(&archive(&[("any name/data.pkl", &pickle)]), "was not run");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_storage_must_be_there_and_as_long_as_it_claims() {
    let claiming = |length: &[u8]| {
        let start =
            b"}\x8c\x01wctorch._utils\n_rebuild_tensor_v2\n((Nctorch\nFloatStorage\n\x8c\x010N";
        [&start[..], length, b"tQK\0K\x01\x85K\x01\x85tRs."].concat()
    };
    let huge = claiming(b"\x8a\x06\0\0\0\0\0\x01");
    refused(
        &archive(&[("a/data.pkl", &huge), ("a/data/0", &[0; 4])]),
        "4 bytes instead of 4398046511104",
    );
    refused(
        &archive(&[("a/data.pkl", &claiming(b"K\x01"))]),
        "the storage of tensor \"w\"",
    );
    refused(
        &archive(&[("a/data.pkl", &claiming(b"K\x01")), ("a/data/0", &[0; 4])]),
        "not a net from nnue-pytorch",
    );
}
