//! What the fuzz targets share.

#[cfg(feature = "train")]
pub mod data;
pub mod runs;

use std::{fs, path::Path};

/// Puts a target's seeds in its corpus. Call it from `init:`, which runs before the corpus is read.
///
/// # Panics
/// If they cannot be written.
pub fn seed(target: &str, seeds: impl IntoIterator<Item = impl AsRef<[u8]>>) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("corpus")
        .join(target);
    fs::create_dir_all(&corpus).expect("a folder for the corpus");
    for (number, seed) in seeds.into_iter().enumerate() {
        fs::write(corpus.join(format!("seed-{number}")), seed).expect("a writable corpus");
    }
}
