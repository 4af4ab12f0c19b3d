//! Files written for another program to read, which do not outlive this one.

use std::io::Write;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Context;
use tempfile::TempPath;

/// Dropping it removes every scratch file.
pub(crate) struct Scratch;

impl Scratch {
    /// Makes a file in the system's temporary folder, whose name ends in `name`.
    #[expect(clippy::unused_self, reason = "holding the guard ensures the removal")]
    pub(crate) fn write(&self, name: &str, contents: &[u8]) -> anyhow::Result<PathBuf> {
        let problem = || format!("cannot write {name} in {}", std::env::temp_dir().display());
        let mut files = files();
        let mut file = tempfile::Builder::new()
            .prefix("nnue-")
            .suffix(&format!("-{name}"))
            .tempfile()
            .with_context(problem)?;
        file.write_all(contents).with_context(problem)?;
        let path = file.path().to_owned();
        files.push(file.into_temp_path());
        Ok(path)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        remove_all();
    }
}

/// For a program about to exit without unwinding, as on Ctrl-C.
pub(crate) fn remove_all() {
    files().clear();
}

fn files() -> MutexGuard<'static, Vec<TempPath>> {
    static FILES: Mutex<Vec<TempPath>> = Mutex::new(Vec::new());
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}
