//! Why a net cannot be opened or made.

use std::{fmt, io};

use nnue_core::LoadError;

use crate::export::OutOfRange;
use crate::{checkpoint, model};

/// Why a net cannot be opened or made. The message names the file, if there is one, and the cause.
#[derive(Debug)]
pub struct Error {
    file: Option<String>,
    cause: Box<Cause>,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Load(#[from] LoadError),
    #[error(transparent)]
    Checkpoint(checkpoint::Error),
    #[error(transparent)]
    Model(#[from] model::Error),
    #[error(transparent)]
    Range(#[from] OutOfRange),
    #[error("the file is larger than the limit of 2 GiB")]
    LargeFile,
    #[error("a pipe is limited to 4 GiB; save it as a file")]
    LargePipe,
    #[error("{name} is not one of {choices}")]
    NoPreset { name: String, choices: String },
    /// A sentence around the name of one of a shape's settings.
    #[error("{before}{setting}{after}")]
    Setting {
        before: String,
        setting: &'static str,
        after: String,
    },
}

impl Error {
    pub(super) fn new(cause: impl Into<Cause>) -> Self {
        Self {
            file: None,
            cause: Box::new(cause.into()),
        }
    }

    pub(super) fn about(
        before: impl Into<String>,
        setting: &'static str,
        after: impl Into<String>,
    ) -> Self {
        Self::new(Cause::Setting {
            before: before.into(),
            setting,
            after: after.into(),
        })
    }

    pub(super) fn in_file(self, file: &impl fmt::Display) -> Self {
        Self {
            file: Some(file.to_string()),
            ..self
        }
    }

    /// A checkpoint's errors name their file already.
    pub(super) fn of_checkpoint(error: checkpoint::Error) -> Self {
        if error.needs_features() {
            Self::about(format!("{error} with "), "features", "")
        } else {
            Self::new(Cause::Checkpoint(error))
        }
    }

    /// The cause, if the file could not be read.
    pub fn io_error(&self) -> Option<&io::Error> {
        match &*self.cause {
            Cause::Io(error) => Some(error),
            _ => None,
        }
    }

    /// The cause, if the file was taken for a `.nnue` or a bullet file and is not a usable one.
    pub fn load_error(&self) -> Option<&LoadError> {
        match &*self.cause {
            Cause::Load(error) => Some(error),
            _ => None,
        }
    }

    /// The message in your program's terms. It may name `preset` or a method of
    /// [`Shape`](super::Shape), and `rename` replaces that word.
    ///
    /// ```
    /// use nnue_train::net::{Shape, Source};
    ///
    /// let error = Source::BuiltIn.open(&Shape::new().l1(Some(48))).unwrap_err();
    /// assert!(error.to_string().ends_with("not l1 48"));
    /// assert!(error.message(|setting| format!("/{setting}")).ends_with("not /l1 48"));
    /// ```
    pub fn message(&self, rename: impl FnOnce(&str) -> String) -> String {
        let cause = match &*self.cause {
            Cause::Setting {
                before,
                setting,
                after,
            } => format!("{before}{}{after}", rename(setting)),
            cause => cause.to_string(),
        };
        match &self.file {
            Some(file) => format!("{file}: {cause}"),
            None => cause,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message(str::to_owned))
    }
}

impl std::error::Error for Error {}
