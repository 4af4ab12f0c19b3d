//! Writing a net and reading it again, and recognising it from the file alone.

use nnue_core::{
    Architecture, FtScale, Generation, Loader,
    format::{Compression, LoadError, Tensors},
};
use nnue_testkit::{
    nets::{self, Style},
    shapes,
};

use crate::loading::assert_evaluates_as;

/// As another trainer writes it: with nothing in the description to help.
fn unlabelled_file(architecture: &Architecture) -> Vec<u8> {
    let mut net = nets::random(*architecture, Style::Lively, 1);
    net.set_description(b"Network trained with another trainer.")
        .unwrap();
    net.to_bytes()
}

fn recognised(loader: &Loader, file: &[u8]) -> Architecture {
    *loader.inspect(file).unwrap().architecture()
}

#[test]
fn every_shape_comes_back_unchanged() {
    for architecture in shapes::all(16) {
        for style in [Style::Lively, Style::Arbitrary] {
            let mut net = nets::random(architecture, style, 1);
            let forms = if architecture.ft_scale().is_some() {
                2
            } else {
                1
            };
            for compression in [Compression::None, Compression::Leb128]
                .into_iter()
                .take(forms)
            {
                net.set_compression(compression);
                let file = net.to_bytes();
                let read = nets::loader(&architecture).tensors(&file).unwrap();
                assert_eq!(read, net, "{style:?} {compression:?}");
                assert!(read.to_bytes() == file, "{net:?} {style:?} {compression:?}");
            }
        }
    }
}

/// Vector decoders take runs of short values, so mix lengths in every way at every offset.
#[test]
fn compressed_values_of_mixed_lengths_decode_on_every_back_end() {
    const EDGES: [i16; 12] = [
        0,
        -1,
        63,
        64,
        -64,
        -65,
        8191,
        8192,
        -8192,
        -8193,
        i16::MAX,
        i16::MIN,
    ];
    for spacing in [1, 2, 7, 33, 257] {
        let mut net = nets::random(shapes::stockfish(Generation::E, 16), Style::Lively, 1);
        let nnue_core::format::WeightsMut::I16(weights) = net.weights_mut(0) else {
            panic!()
        };
        for (place, weight) in weights.iter_mut().step_by(spacing).enumerate() {
            *weight = EDGES[(place * place / 5 + place) % EDGES.len()];
        }
        assert_eq!(Loader::new().tensors(&net.to_bytes()).unwrap(), net);
        for network in nets::load_on_every_backend(&net) {
            assert_evaluates_as(&network, &net);
        }
    }
}

#[test]
fn a_description_is_any_bytes() {
    let mut net = nets::random(shapes::stockfish(Generation::C, 16), Style::Lively, 1);
    for description in [
        &b""[..],
        b"\xFF\x00\xC3",
        b"COMPRESSED_LEB128",
        &vec![b'x'; 100_000],
    ] {
        net.set_description(description).unwrap();
        assert_eq!(
            Loader::new()
                .tensors(&net.to_bytes())
                .unwrap()
                .description(),
            description
        );
    }
    assert_eq!(
        net.set_description(&vec![0; 1 << 20]),
        Err(LoadError::DescriptionTooLong(1 << 20))
    );
}

#[test]
fn released_shapes_are_recognised_from_hashes_and_weights_alone() {
    for &generation in Generation::ALL {
        assert!(generation.width() > 0, "{generation} has no released net");
        for width in [16, 48] {
            let architecture = shapes::stockfish(generation, width);
            assert_eq!(architecture.generation(), Some(generation));
            assert_eq!(
                recognised(&Loader::new(), &unlabelled_file(&architecture)),
                architecture
            );
        }
    }
}

#[test]
fn our_files_record_what_a_header_cannot() {
    for architecture in [shapes::generations(16), shapes::composed_sets(16)].concat() {
        // With all weights zero, not even they can tell D from E.
        assert_eq!(
            recognised(&Loader::new(), &Tensors::new(architecture).to_bytes()),
            architecture
        );
    }
    for architecture in shapes::composed_sets(16) {
        assert_eq!(
            recognised(&Loader::new(), &unlabelled_file(&architecture)),
            architecture
        );
    }
}

#[test]
fn the_caller_overrides_what_a_file_cannot_tell() {
    let [d, e] = [Generation::D, Generation::E].map(|generation| shapes::stockfish(generation, 16));
    let (d_file, e_file) = (unlabelled_file(&d), unlabelled_file(&e));
    assert_eq!(
        recognised(&Loader::new().generation(Generation::E), &d_file),
        e
    );
    assert_eq!(
        recognised(&Loader::new().generation(Generation::D), &e_file),
        d
    );
    let rescaled = e.with_ft_scale(FtScale::S255).unwrap();
    assert_eq!(
        recognised(&Loader::new().ft_scale(FtScale::S255), &e_file),
        rescaled
    );
    assert_eq!(
        recognised(
            &Loader::new().ft_scale(FtScale::S127),
            &Tensors::new(rescaled).to_bytes()
        ),
        e
    );

    let error = Loader::new()
        .generation(Generation::G)
        .inspect(&e_file)
        .unwrap_err();
    assert_eq!(error, LoadError::WrongGeneration(Generation::G));
}

#[test]
fn a_users_blocks_must_be_named_again_to_load() {
    for architecture in shapes::user_sets(16) {
        let error = Loader::new()
            .inspect(&Tensors::new(architecture).to_bytes())
            .unwrap_err();
        assert!(
            matches!(error, LoadError::UnknownArchitecture(_)),
            "{error}"
        );
    }
}
