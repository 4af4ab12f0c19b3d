//! Our own files come back as they were written.

use std::collections::BTreeMap;
use std::io::Cursor;

use nnue_core::Generation;
use nnue_train::checkpoint::{self, Checkpoint, NamedTensor, Options};
use nnue_train::model::{Blueprint, FloatTensor};
use safetensors::SafeTensors;

use crate::nets::{self, blueprints, bullet, random_net};
use crate::{both_formats, read_as, refused};

#[test]
fn every_net_comes_back_from_both_formats() {
    for net in blueprints().into_iter().map(random_net) {
        for bytes in both_formats(&net) {
            let checkpoint = read_as(&bytes, None).unwrap();
            assert_eq!(checkpoint.net(), &net);
            assert_eq!(checkpoint.notes()["note"], "é\n\"");
            assert!(checkpoint.unused().is_empty() && checkpoint.state().is_empty());
        }
    }
}

#[test]
fn a_trainers_state_is_kept_apart_and_files_are_reproducible() {
    let folder = tempfile::tempdir().unwrap();
    let net = random_net(bullet("hidden=4", false));
    let [first, second] = ["first", "second"].map(|name| {
        let path = folder.path().join(name);
        checkpoint::save(
            &path,
            &net,
            &[NamedTensor::new("moment", &[1, 2], &[3.0, 4.0])],
            &BTreeMap::new(),
        )
        .unwrap();
        path
    });
    assert_eq!(
        Checkpoint::open(&first).unwrap().state()["moment"],
        FloatTensor::new(vec![1, 2], vec![3.0, 4.0])
    );
    assert!(
        Options::default()
            .without_state()
            .open(&first)
            .unwrap()
            .state()
            .is_empty()
    );
    assert_eq!(checkpoint::read_tensors(&first).unwrap().len(), 5);

    let bytes = std::fs::read(&first).unwrap();
    assert_eq!(bytes, std::fs::read(second).unwrap());
    assert_eq!(
        SafeTensors::deserialize(&bytes)
            .unwrap()
            .tensor("model.input.weight")
            .unwrap()
            .shape(),
        [768, 4]
    );

    // A failed save leaves the last good file, and nothing else.
    checkpoint::save(
        &first,
        &net,
        &[NamedTensor::new("moment", &[3], &[1.0])],
        &BTreeMap::new(),
    )
    .unwrap_err();
    assert_eq!(std::fs::read(&first).unwrap(), bytes);
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}

#[test]
fn a_users_block_is_read_back_when_it_is_named() {
    let net = random_net(Blueprint::stockfish(Generation::E, nets::own_features(), 16).unwrap());
    let [bytes, _] = both_formats(&net);
    refused(&bytes, "KingRank^");
    let options = Options::default().features(Some(nets::own_features()));
    assert_eq!(
        options.read(Cursor::new(bytes), "file").unwrap().net(),
        &net
    );
}
