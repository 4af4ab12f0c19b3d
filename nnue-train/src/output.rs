//! Output files that are either whole or absent.
//!
//! ```
//! use std::io::Write;
//! use nnue_train::output::AtomicFile;
//!
//! # let folder = tempfile::tempdir()?;
//! # let (source, target) = (folder.path().join("in"), folder.path().join("out"));
//! let mut file = AtomicFile::create_sparing(&target, [&source])?;
//! file.write_all(b"weights")?;
//! assert!(!target.exists());
//! file.commit()?;
//! assert_eq!(std::fs::read(&target)?, b"weights");
//! # Ok::<(), std::io::Error>(())
//! ```

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use crate::text::path_name;

/// A buffered file that is written under another name and renamed by [`commit`](Self::commit).
///
/// Dropping it removes what was written, and leaves an older file of that name intact. Every error
/// names the file. Devices and pipes, such as `/dev/null`, are written directly.
#[derive(Debug)]
pub struct AtomicFile {
    writer: BufWriter<File>,
    rename: Option<Rename>,
    path: PathBuf,
}

#[derive(Debug)]
struct Rename {
    from: TempPath,
    to: PathBuf,
    _listed: Listed,
}

impl AtomicFile {
    /// Starts the file. Do this before long work, so that a bad path is found at once.
    ///
    /// # Errors
    /// If `path` is a folder, or no file can be made beside it.
    pub fn create(path: impl AsRef<Path>) -> io::Result<Self> {
        let path = path.as_ref();
        let (file, rename) = start(path).map_err(|error| named(path, &error))?;
        Ok(Self {
            writer: BufWriter::with_capacity(1 << 16, file),
            rename,
            path: path.into(),
        })
    }

    /// Like [`create`](Self::create), but refuses to replace any of `inputs`, however it is spelt.
    ///
    /// # Errors
    /// Also if `path` is one of `inputs`.
    pub fn create_sparing(
        path: impl AsRef<Path>,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> io::Result<Self> {
        let path = path.as_ref();
        if path.is_file()
            && inputs
                .into_iter()
                .any(|input| is_same_file(input.as_ref(), path))
        {
            let cause = "it is also an input; choose another name";
            return Err(named(
                path,
                &io::Error::new(io::ErrorKind::InvalidInput, cause),
            ));
        }
        Self::create(path)
    }

    /// The name that the file will have.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Puts the contents on the disk and gives the file its name.
    ///
    /// # Errors
    /// If writing or renaming fails, in which case nothing is left behind.
    pub fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        let Some(rename) = self.rename else {
            return Ok(());
        };
        let synced = self.writer.get_ref().sync_all();
        drop(self.writer);
        synced
            .and_then(|()| Ok(rename.from.persist(&rename.to)?))
            .map_err(|error| named(&self.path, &error))
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer
            .write(bytes)
            .map_err(|error| named(&self.path, &error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer
            .flush()
            .map_err(|error| named(&self.path, &error))
    }
}

/// Writes a whole file through an [`AtomicFile`].
///
/// # Errors
/// If the file cannot be made or written.
pub fn write(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> io::Result<()> {
    let mut file = AtomicFile::create(path)?;
    file.write_all(contents.as_ref())?;
    file.commit()
}

/// Removes every [`AtomicFile`] that is still being written. For a program about to exit without
/// unwinding, as on Ctrl-C.
pub fn remove_unfinished() {
    for path in unfinished().drain(..) {
        // There is nobody left to tell about a failure.
        let _ = fs::remove_file(path);
    }
}

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps a path known to [`remove_unfinished`] for as long as it lives.
#[derive(Debug)]
struct Listed(PathBuf);

impl Listed {
    fn new(path: &Path) -> Self {
        unfinished().push(path.into());
        Self(path.into())
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        unfinished().retain(|path| *path != self.0);
    }
}

fn start(path: &Path) -> io::Result<(File, Option<Rename>)> {
    let existing = fs::metadata(path).ok();
    if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::Error::new(
            io::ErrorKind::IsADirectory,
            "it names a folder, not a file",
        ));
    }
    if existing
        .as_ref()
        .is_some_and(|metadata| !metadata.is_file())
    {
        return Ok((File::options().write(true).open(path)?, None));
    }
    // Write through a symbolic link rather than replace it.
    let to = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = to.parent().unwrap_or(&to);
    if !folder.is_dir() {
        return Err(io::Error::new(
            io::ErrorKind::NotFound,
            "its folder does not exist",
        ));
    }
    // Opened here because the crate's own files are private to their owner.
    let (file, from) = tempfile::Builder::new()
        .prefix(".nnue-")
        .suffix(".partial")
        .make_in(folder, |path| File::create_new(path))?
        .into_parts();
    if let Some(metadata) = existing {
        file.set_permissions(metadata.permissions())?;
    }
    Ok((
        file,
        Some(Rename {
            _listed: Listed::new(&from),
            from,
            to,
        }),
    ))
}

fn is_same_file(input: &Path, output: &Path) -> bool {
    // Standard input may have been redirected from the output.
    let input = if input == Path::new("-") {
        Path::new("/dev/stdin")
    } else {
        input
    };
    matches!((fs::canonicalize(input), fs::canonicalize(output)), (Ok(a), Ok(b)) if a == b)
}

fn named(path: &Path, error: &io::Error) -> io::Error {
    let name = path_name(path);
    io::Error::new(error.kind(), format!("cannot write {name}: {error}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_abandoned_file_leaves_the_old_one_alone() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("net");
        write(&path, "old").unwrap();
        let mut file = AtomicFile::create(&path).unwrap();
        file.write_all(b"new").unwrap();
        drop(file);
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn an_input_is_never_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let input = folder.path().join("net");
        write(&input, "old").unwrap();
        let error = AtomicFile::create_sparing(folder.path().join("./net"), [&input]).unwrap_err();
        assert!(error.to_string().contains("also an input"), "{error}");
    }

    #[test]
    fn permissions_are_those_of_an_ordinary_file() {
        let folder = tempfile::tempdir().unwrap();
        let [ours, ordinary] = ["a", "b"].map(|name| folder.path().join(name));
        write(&ours, "").unwrap();
        fs::write(&ordinary, "").unwrap();
        let permissions = |path| fs::metadata(path).unwrap().permissions();
        assert_eq!(permissions(&ours), permissions(&ordinary));
    }
}
