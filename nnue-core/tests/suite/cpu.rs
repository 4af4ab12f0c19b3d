//! Choosing a back end. `.ci/run` repeats these tests on emulated CPUs.

use nnue_core::{Backend, Generation, Loader, format::LoadError};
use nnue_testkit::{
    games::{self, Root},
    nets::{self, Style},
    plain, shapes, walk,
};

/// What the standard library detects.
fn cpu_has(backend: Backend) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        use std::arch::is_x86_feature_detected as has;
        let avx2 = has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("fma");
        let avx512 =
            avx2 && has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
        match backend.name() {
            "sse" => return has!("sse4.1") && has!("popcnt"),
            "avx2" => return avx2,
            "avx-vnni" => return avx2 && has!("avxvnni"),
            "avx512" => return avx512,
            "avx512-vnni" => return avx512 && has!("avx512vnni"),
            _ => {}
        }
    }
    #[cfg(target_arch = "aarch64")]
    match backend.name() {
        "neon" => return true,
        "neon-dotprod" => return std::arch::is_aarch64_feature_detected!("dotprod"),
        _ => {}
    }
    backend == Backend::Scalar
}

#[test]
fn detection_agrees_with_the_standard_library() {
    for backend in Backend::all() {
        assert_eq!(backend.is_available(), cpu_has(backend), "{backend}");
        assert_eq!(backend.name().parse(), Ok(backend));
    }
}

#[test]
fn the_default_is_the_best_back_end_and_is_exact() {
    let best = Backend::all()
        .filter(|&backend| cpu_has(backend))
        .last()
        .unwrap();
    if let Ok(expected) = std::env::var("NNUE_EXPECTED_BACKEND") {
        assert_eq!(best.name(), expected);
    }
    let walks = [games::walk(Root::Castling, 20, 0.5, 1)];
    let stockfish = [Generation::A, Generation::E, Generation::G]
        .map(|generation| shapes::stockfish(generation, 16));
    for architecture in stockfish.into_iter().chain([shapes::bullet("hidden=48")]) {
        let tensors = nets::random(architecture, Style::Lively, 1);
        let network = nets::load(&tensors);
        assert_eq!(network.backend(), best);
        let positions = walks[0].evaluated_positions();
        let expected: Vec<_> = positions
            .iter()
            .map(|position| plain::evaluate(&tensors, position))
            .collect();
        assert_eq!(walk::replay(&network, &walks), expected, "{architecture}");
    }
}

#[test]
fn a_back_end_that_this_cpu_lacks_is_refused_with_the_usable_ones() {
    let bytes = nets::random(shapes::stockfish(Generation::C, 16), Style::Lively, 1).to_bytes();
    let (usable, lacking): (Vec<_>, Vec<_>) = Backend::all().partition(|&backend| cpu_has(backend));
    assert!(!lacking.is_empty(), "no CPU is both x86 and Arm");
    let usable = usable
        .iter()
        .map(|backend| backend.name())
        .collect::<Vec<_>>()
        .join(" ");
    for backend in lacking {
        let error = Loader::new().backend(backend).load(&bytes).unwrap_err();
        assert_eq!(error, LoadError::BackendUnavailable(backend));
        assert!(error.to_string().ends_with(&usable), "{error}");
    }
    assert!(
        "avx1024"
            .parse::<Backend>()
            .unwrap_err()
            .to_string()
            .ends_with(&usable)
    );
}
