//! Loading from a path.

use std::{
    fmt,
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
    vec::Vec,
};

use super::{Loader, Network};
use crate::{
    LoadError,
    format::{Foreign, Tensors, check_version},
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
        self.with_file(path.as_ref(), |bytes| self.load(bytes))
    }

    /// Reads a file into integer tensors that can be changed and written again.
    ///
    /// # Errors
    /// As [`Self::open`].
    pub fn open_tensors(&self, path: impl AsRef<Path>) -> Result<Tensors, OpenError> {
        self.with_file(path.as_ref(), |bytes| self.tensors(bytes))
    }

    fn with_file<T>(
        &self,
        path: &Path,
        load: impl FnOnce(&[u8]) -> Result<T, LoadError>,
    ) -> Result<T, OpenError> {
        self.read(path, load).map_err(|cause| OpenError {
            path: path.into(),
            cause,
        })
    }

    fn read<T>(
        &self,
        path: &Path,
        load: impl FnOnce(&[u8]) -> Result<T, LoadError>,
    ) -> Result<T, Cause> {
        if path.is_dir() {
            return Err(LoadError::Foreign(Foreign::Folder).into());
        }
        let mut file = File::open(path)?;
        let metadata = file.metadata()?;
        let mut start = Vec::new();
        file.by_ref()
            .take(Foreign::PREFIX as u64)
            .read_to_end(&mut start)?;
        let refusal = check_version(&start)
            .err()
            .filter(|_| self.overrides.bullet.is_none());
        // What may be a bullet net is read to its end, where it has its mark.
        let may_be_bullet =
            metadata.is_file() && metadata.len().is_multiple_of(64) && metadata.len() < 1 << 28;
        if let Some(refusal) = refusal.filter(|_| !may_be_bullet) {
            return Err(refusal.into());
        }
        let too_large = || {
            io::Error::new(
                io::ErrorKind::FileTooLarge,
                "the file is larger than the limit of 2 GiB",
            )
        };
        if metadata.len() > MAX_FILE_LEN {
            return Err(too_large().into());
        }
        if metadata.len() < start.len() as u64 {
            // A pipe does not know its length.
            file.take(MAX_FILE_LEN).read_to_end(&mut start)?;
            return if start.len() as u64 > MAX_FILE_LEN {
                Err(too_large().into())
            } else {
                Ok(load(&start)?)
            };
        }
        let mut bytes = Arena::Heap
            .take::<u8>(metadata.len() as usize)
            .map_err(LoadError::from)?;
        start.as_slice().chain(file).read_exact(&mut bytes)?;
        Ok(load(&bytes)?)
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
