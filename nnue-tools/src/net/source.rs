//! Where a net's bytes come from.

use std::borrow::Cow;
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use memmap2::Mmap;
use nnue_core::format::Foreign;
use nnue_core::{BUILTIN_NET, LoadError, Loader, Network};

use super::official::{NetHash, cache_folder};

/// No supported net is larger.
const MAX_BYTES: u64 = 1 << 31;
/// How much is read before asking whether this is a net at all.
const PROBE_BYTES: u64 = 1 << 24;

/// The name of the net that comes with the program. A file of this name is written `./builtin`.
pub(crate) const BUILTIN: &str = "builtin";

pub(crate) enum Source {
    File(PathBuf),
    StandardInput,
    BuiltIn,
}

/// The file that `name` stands for: itself if it exists, or else a fetched net of that name or hash.
fn locate(name: &Path) -> anyhow::Result<PathBuf> {
    let hash = name.to_str().and_then(|name| name.parse::<NetHash>().ok());
    let Some(hash) = hash.filter(|_| !name.is_file()) else {
        return Ok(name.into());
    };
    let path = cache_folder()?.join(hash.file_name());
    let name = name.display();
    ensure!(
        path.exists(),
        "{name}: no such file, nor {}; `nnue-tools fetch {name}` downloads it",
        path.display()
    );
    Ok(path)
}

impl Source {
    pub(crate) fn named(name: &Path) -> anyhow::Result<Self> {
        if name == Path::new("-") {
            Ok(Self::StandardInput)
        } else if name.as_os_str() == BUILTIN {
            Ok(Self::BuiltIn)
        } else {
            locate(name).map(Self::File)
        }
    }

    pub(super) fn load(&self, loader: &Loader) -> anyhow::Result<Network<'static>> {
        match self {
            Self::File(path) => loader.open(path).map_err(|error| match error.load_error() {
                Some(&cause) => self.explain(cause),
                None => error.into(),
            }),
            _ => loader
                .load(&self.read(loader)?)
                .map_err(|cause| self.explain(cause)),
        }
    }

    /// The file stays mapped until the process ends.
    pub(super) fn map(&self, loader: &Loader) -> anyhow::Result<Network<'static>> {
        let Self::File(path) = self else {
            bail!("{self}: only a file can be used in place");
        };
        let file = self.open(path)?;
        // SAFETY: the bytes must not change while mapped. Our own commands replace files by renaming,
        // which leaves the mapping alone; the manual tells users of `--in-place` not to modify the file.
        #[allow(unsafe_code, reason = "there is no safe way to map a file")]
        let mapping =
            unsafe { Mmap::map(&file) }.with_context(|| format!("{self}: cannot map the file"))?;
        // Checked first, so that a refused file does not stay mapped.
        loader
            .in_place_buffer_len(&mapping)
            .map_err(|cause| self.explain(cause))?;
        loader
            .in_place(Box::leak(Box::new(mapping)))
            .map_err(|cause| self.explain(cause))
    }

    /// The whole file, unless its start already shows that it is not a net.
    pub(crate) fn read(&self, loader: &Loader) -> anyhow::Result<Cow<'static, [u8]>> {
        let mut input: Box<dyn Read> = match self {
            Self::File(path) => Box::new(self.open(path)?),
            Self::StandardInput => Box::new(io::stdin()),
            Self::BuiltIn => return Ok(Cow::Borrowed(BUILTIN_NET)),
        };
        let mut bytes = Vec::new();
        for limit in [PROBE_BYTES, MAX_BYTES - PROBE_BYTES + 1] {
            input
                .by_ref()
                .take(limit)
                .read_to_end(&mut bytes)
                .with_context(|| self.to_string())?;
            if let Err(cause @ (LoadError::Foreign(_) | LoadError::UnknownVersion { .. })) =
                loader.inspect(&bytes)
            {
                return Err(self.explain(cause));
            }
        }
        ensure!(
            bytes.len() as u64 <= MAX_BYTES,
            "{self}: the file is larger than the limit of 2 GiB"
        );
        Ok(bytes.into())
    }

    /// Names the file, and the flag that would help.
    pub(crate) fn explain(&self, cause: LoadError) -> anyhow::Error {
        match cause {
            LoadError::BackendUnavailable(_) => cause.into(),
            LoadError::Foreign(Foreign::Bullet) | LoadError::UnknownVersion { .. } => {
                anyhow!("{self}: {cause} (--bullet SPEC)")
            }
            LoadError::UnknownArchitecture(_) => {
                anyhow!(
                    "{self}: {cause} (if it has a known generation's layers, give --generation)"
                )
            }
            LoadError::Foreign(Foreign::PyTorch | Foreign::Safetensors) => {
                anyhow!("{self}: {cause} (nnue-tools serialize)")
            }
            LoadError::NotInPlace(reason) if reason.ends_with("aligned file") => {
                anyhow!("{self}: {cause} (nnue-tools serialize --align)")
            }
            _ => anyhow!("{self}: {cause}"),
        }
    }

    fn open(&self, path: &Path) -> anyhow::Result<File> {
        if path.is_dir() {
            return Err(self.explain(LoadError::Foreign(Foreign::Folder)));
        }
        File::open(path).with_context(|| self.to_string())
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => f.write_str(&nnue_train::text::escape(&path.to_string_lossy())),
            Self::StandardInput => f.write_str("standard input"),
            Self::BuiltIn => f.write_str("the built-in net"),
        }
    }
}
