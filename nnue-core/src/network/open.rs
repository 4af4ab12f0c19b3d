//! Loading from a path.

use std::{
    fmt,
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    ops::Range,
    path::{Path, PathBuf},
    vec::Vec,
};

use super::{Loader, Network};
use crate::{
    LoadError,
    format::{Foreign, Outline, Source, Tensors, check_version, is_self_describing},
    storage::Arena,
};

/// No supported net is larger.
const MAX_FILE_LEN: u64 = 1 << 31;

impl Loader {
    /// Loads a net from a file.
    ///
    /// # Errors
    /// If the file cannot be read, is larger than 2 GiB or is not a whole, supported net.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Network<'static>, OpenError> {
        with_path(path.as_ref(), |path| {
            let (file, start) = self.start(path)?;
            let len = file.metadata()?.len() as usize;
            // A pipe has no length, and cannot be read out of order.
            if len < start.len()
                || self.overrides.bullet.is_some()
                || check_version(&start, &self.overrides).is_err()
            {
                return Ok(self.load(&read_rest(file, start)?)?);
            }
            let mut source = FileSource {
                file,
                len,
                buffer: Vec::new(),
                failure: None,
            };
            let network = self.stream(&mut source);
            source
                .failure
                .map_or_else(|| Ok(network?), |error| Err(error.into()))
        })
    }

    /// Reads a file into integer tensors that can be changed and written again.
    ///
    /// # Errors
    /// As [`Self::open`].
    pub fn open_tensors(&self, path: impl AsRef<Path>) -> Result<Tensors, OpenError> {
        with_path(path.as_ref(), |path| {
            let (file, start) = self.start(path)?;
            Ok(self.tensors(&read_rest(file, start)?)?)
        })
    }

    /// Opens a file and reads its first bytes, unless those already show that it is not a net.
    fn start(&self, path: &Path) -> Result<(File, Vec<u8>), Cause> {
        if path.is_dir() {
            return Err(LoadError::Foreign(Foreign::Folder).into());
        }
        let (mut file, mut start) = (File::open(path)?, Vec::new());
        let len = file.metadata()?.len();
        file.by_ref()
            .take(Foreign::PREFIX as u64)
            .read_to_end(&mut start)?;
        // What may be a bullet net is read to its end, where it has its mark.
        let may_be_bullet = len > 0 && len.is_multiple_of(64) && len < 1 << 28;
        if self.overrides.bullet.is_none() && !may_be_bullet && !is_self_describing(&start) {
            check_version(&start, &self.overrides)?;
        }
        if len > MAX_FILE_LEN {
            Err(too_large().into())
        } else {
            Ok((file, start))
        }
    }

    /// Reads the weights straight into place, so that the file is never in memory as a whole.
    fn stream(&self, source: &mut FileSource) -> Result<Network<'static>, LoadError> {
        let outline = Outline::read(source, &self.overrides)?;
        let description = source.get(outline.description.clone())?.to_vec();
        let head = source.get(outline.head.clone())?.to_vec();
        self.build_from(
            source,
            &outline.with_parts(&[], &description, &head)?,
            None,
            Arena::Heap,
        )
    }
}

fn with_path<T>(path: &Path, read: impl FnOnce(&Path) -> Result<T, Cause>) -> Result<T, OpenError> {
    read(path).map_err(|cause| OpenError {
        path: path.into(),
        cause,
    })
}

fn read_rest(file: File, mut bytes: Vec<u8>) -> io::Result<Vec<u8>> {
    file.take(MAX_FILE_LEN).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_LEN {
        Err(too_large())
    } else {
        Ok(bytes)
    }
}

fn too_large() -> io::Error {
    io::Error::new(
        io::ErrorKind::FileTooLarge,
        "the file is larger than the limit of 2 GiB",
    )
}

struct FileSource {
    file: File,
    len: usize,
    buffer: Vec<u8>,
    /// Why a read failed. The `LoadError` that it returned serves only to stop the loading.
    failure: Option<io::Error>,
}

impl Source for FileSource {
    fn len(&self) -> usize {
        self.len
    }

    fn get(&mut self, range: Range<usize>) -> Result<&[u8], LoadError> {
        let mut buffer = core::mem::take(&mut self.buffer);
        buffer.resize(range.len(), 0);
        self.copy_to(range.start, &mut buffer)?;
        self.buffer = buffer;
        Ok(&self.buffer)
    }

    fn copy_to(&mut self, offset: usize, bytes: &mut [u8]) -> Result<(), LoadError> {
        let result = self
            .file
            .seek(SeekFrom::Start(offset as u64))
            .and_then(|_| self.file.read_exact(bytes));
        result.map_err(|error| {
            self.failure = Some(error);
            LoadError::Foreign(Foreign::Empty)
        })
    }
}

/// Why a net's file could not be opened. Its message names the file and the cause.
#[derive(Debug)]
pub struct OpenError {
    path: PathBuf,
    cause: Cause,
}

#[derive(Debug)]
enum Cause {
    Io(io::Error),
    Load(LoadError),
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<LoadError> for Cause {
    fn from(error: LoadError) -> Self {
        Self::Load(error)
    }
}

impl OpenError {
    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The cause, if the file could not be read.
    pub fn io_error(&self) -> Option<&io::Error> {
        if let Cause::Io(error) = &self.cause {
            Some(error)
        } else {
            None
        }
    }

    /// The cause, if the file is not a usable net.
    pub fn load_error(&self) -> Option<&LoadError> {
        if let Cause::Load(error) = &self.cause {
            Some(error)
        } else {
            None
        }
    }
}

impl fmt::Display for OpenError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.path.display())?;
        match &self.cause {
            Cause::Io(error) => error.fmt(f),
            Cause::Load(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for OpenError {}
