//! Errors as a user reads them. The libraries name no command or flag, so the hints are added here.

use std::error::Error;
use std::fmt;

use nnue_core::LoadError;
use nnue_core::format::Foreign;
use nnue_train::{data, net, train};

/// Arguments that parse one by one but make no sense together. Exits with status 2.
#[derive(Debug)]
pub(crate) struct UsageError(pub(crate) String);

impl fmt::Display for UsageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Error for UsageError {}

/// An error and its causes on one line, leaving out causes that the message already quotes.
pub(crate) fn describe(error: &anyhow::Error) -> String {
    let mut message = String::new();
    for cause in error.chain().map(with_hint) {
        if message.is_empty() {
            message = cause;
        } else if !message.contains(&cause) {
            message = format!("{message}: {cause}");
        }
    }
    message
}

fn with_hint(error: &(dyn Error + 'static)) -> String {
    let (message, hint) = if let Some(error) = error.downcast_ref::<net::Error>() {
        let message = error.message(|setting| match setting {
            "preset" => "--arch".into(),
            _ => format!("--{setting}"),
        });
        (message, error.load_error().and_then(loading_hint))
    } else if let Some(error) = error.downcast_ref::<data::Error>() {
        let hint = match error.kind() {
            data::ErrorKind::Corrupt => Some("--skip-corrupt goes on after damage"),
            data::ErrorKind::Ambiguous => {
                Some("--scores and --results settle it, each with `white` or `mover`")
            }
            _ => None,
        };
        (error.to_string(), hint)
    } else if let Some(train::Error::NoSimulation(_)) = error.downcast_ref() {
        let hint =
            "--no-use-fake-weight-quantization and --no-use-fake-act-quantization turn it off";
        (error.to_string(), Some(hint))
    } else {
        (
            error.to_string(),
            error.downcast_ref().and_then(loading_hint),
        )
    };
    match hint {
        Some(hint) => format!("{message} ({hint})"),
        None => message,
    }
}

fn loading_hint(error: &LoadError) -> Option<&'static str> {
    Some(match error {
        LoadError::Foreign(Foreign::Bullet) | LoadError::UnknownVersion { .. } => "--bullet SPEC",
        LoadError::Foreign(Foreign::PyTorch | Foreign::Safetensors) => "nnue-tools serialize",
        LoadError::NotInPlace(reason) if reason.ends_with("aligned file") => {
            "nnue-tools serialize --align"
        }
        LoadError::NotInPlace(reason) if reason.ends_with("self-describing file") => {
            "nnue-tools serialize, to a .nnue"
        }
        LoadError::OtherNet => "--bullet",
        LoadError::Corrupt { cause, .. } if cause.starts_with("a float is beyond") => {
            "if its last layers are integers, it needs tail=int6, int12 or int14"
        }
        LoadError::UnknownArchitecture(_) => {
            "if it has a known generation's layers, give --generation"
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use anyhow::anyhow;

    use super::*;

    #[test]
    fn a_cause_is_given_once() {
        let error = anyhow!("disk full")
            .context("cannot write: disk full")
            .context("a.bin");
        assert_eq!(describe(&error), "a.bin: cannot write: disk full");
    }
}
