//! Keeping track of a run's data files, from whichever folder it is resumed.

use std::env;
use std::path::{self, Path, PathBuf};

use nnue_train::train::{Saved, Settings};

/// The same settings, with paths that mean the same in any folder.
pub(super) fn absolute(settings: Settings) -> Settings {
    let convert = |paths: &[PathBuf]| -> Vec<PathBuf> {
        // A checkpoint holds only Unicode paths.
        let whole = |path: &Path| {
            path::absolute(path)
                .ok()
                .filter(|path| path.to_str().is_some())
        };
        paths
            .iter()
            .map(|path| whole(path).unwrap_or_else(|| path.clone()))
            .collect()
    };
    let (data, validation) = (
        convert(settings.data()),
        convert(settings.validation_data()),
    );
    settings.with_data(data).with_validation_data(validation)
}

/// A run's settings. Files that are not where it says are looked for from the current folder, and
/// from the checkpoint's and those above: the project may have moved, or the paths be relative.
pub(super) fn found_again(saved: &Saved, checkpoint_folder: &Path) -> Settings {
    let starts = [env::current_dir(), checkpoint_folder.canonicalize()];
    let [current, own] = starts.map(Result::unwrap_or_default);
    let folders: Vec<&Path> = [current.as_path()]
        .into_iter()
        .chain(own.ancestors())
        .collect();
    let find_all = |paths: &[PathBuf]| -> Vec<PathBuf> {
        paths
            .iter()
            .map(|path| find(path, &folders).unwrap_or_else(|| path.clone()))
            .collect()
    };
    let settings = saved.settings().clone();
    let (data, validation) = (
        find_all(settings.data()),
        find_all(settings.validation_data()),
    );
    // Other files of the same names must not be trained on unasked.
    if saved.fits(&data) {
        settings.with_data(data).with_validation_data(validation)
    } else {
        settings
    }
}

/// The file in one of `folders` that shares the longest ending with `path`, if that is missing.
fn find(path: &Path, folders: &[&Path]) -> Option<PathBuf> {
    if path.exists() {
        return None;
    }
    let endings = (0..path.iter().count()).map(|skipped| path.iter().skip(skipped).collect());
    endings
        .flat_map(|ending: PathBuf| folders.iter().map(move |folder| folder.join(&ending)))
        .find(|candidate| candidate.is_file())
}
