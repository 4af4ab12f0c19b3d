//! The peak memory of loading. It is measured for the whole process, so this test has its own.
#![cfg(target_os = "linux")]

use std::fs;

use nnue_core::Network;
use nnue_testkit::fixtures;

fn peak_resident_bytes() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let kibibytes = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    1024 * kibibytes.unwrap().trim().parse::<u64>().unwrap()
}

#[test]
#[ignore = "needs an official net"]
fn loading_peaks_below_the_weights_plus_the_file_plus_a_tenth() {
    let path = fixtures::net("sf17.1");
    let weights = 22528 * (3072 * 2 + 8 * 4);
    let limit = (weights + fs::metadata(&path).unwrap().len()) * 11 / 10;
    Network::open(path).unwrap();
    let peak = peak_resident_bytes();
    assert!(
        (weights..limit).contains(&peak),
        "the peak is {peak} bytes and the limit {limit}"
    );
}
