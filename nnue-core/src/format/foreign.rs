//! Recognises the files that people mistake for nets.

use core::fmt;

use super::described::is_self_describing;

/// What a file turned out to be instead of a net.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Foreign {
    /// No bytes at all.
    Empty,
    /// A directory.
    Folder,
    /// A web page.
    Html,
    /// The small text file that Git LFS leaves in place of a large one.
    GitLfsPointer,
    /// Other text, such as a server's error message.
    Text,
    /// A gzip archive.
    Gzip,
    /// A Zstandard archive.
    Zstd,
    /// A ZIP archive.
    Zip,
    /// A checkpoint from PyTorch.
    PyTorch,
    /// A checkpoint in safetensors format.
    Safetensors,
    /// Training data.
    Binpack,
    /// A bullet net, which needs a description.
    Bullet,
    /// A Stockfish net, though it was described as a bullet net.
    Stockfish,
}

impl Foreign {
    /// How much of a file's start [`Self::recognize`] needs.
    pub const PREFIX: usize = 512;

    /// What a file is, from its start or all of it, if it is a kind that people mistake for a net.
    pub fn recognize(bytes: &[u8]) -> Option<Self> {
        let start = &bytes[..bytes.len().min(Self::PREFIX)];
        let mentions = |word: &[u8]| {
            start
                .windows(word.len())
                .any(|window| window.eq_ignore_ascii_case(word))
        };
        let is_text = start
            .iter()
            .all(|&byte| (b' '..0xF5).contains(&byte) || byte.is_ascii_whitespace())
            && start.iter().filter(|byte| byte.is_ascii()).count() * 4 >= start.len() * 3;
        Some(match start {
            [] => Self::Empty,
            _ if is_self_describing(start) => return None,
            [0x1F, 0x8B, 8, ..] => Self::Gzip,
            _ if Self::zstd_start(start).is_some() => Self::Zstd,
            _ if Self::header_len(start).is_some() => Self::Bullet,
            [b'P', b'K', 3, 4, ..] if mentions(b"data.pkl") => Self::PyTorch,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            [0x80, 2, 0x8A, 0x0A, 0x6C, 0xFC, ..] => Self::PyTorch,
            [_, _, _, _, 0, 0, 0, 0, b'{', b'"', ..] => Self::Safetensors,
            [b'B', b'I', b'N', b'P', ..] => Self::Binpack,
            _ if start.starts_with(b"version https://git-lfs") => Self::GitLfsPointer,
            _ if mentions(b"<html") || mentions(b"<!doctype html") => Self::Html,
            _ if is_text => Self::Text,
            _ if bytes.len().is_multiple_of(64)
                && bytes[bytes.len() - 64..]
                    .windows(6)
                    .any(|word| word == b"bullet") =>
            {
                Self::Bullet
            }
            _ => return None,
        })
    }

    /// The length of Stormphrax's header, if the file starts with one.
    pub(super) fn header_len(start: &[u8]) -> Option<usize> {
        start.starts_with(b"CBNF").then_some(64)
    }

    /// Where Zstandard data begins in a file with this start: at 0, or after Stormphrax's header.
    pub fn zstd_start(start: &[u8]) -> Option<usize> {
        let header = Self::header_len(start).unwrap_or(0);
        start
            .get(header..)?
            .starts_with(&[0x28, 0xB5, 0x2F, 0xFD])
            .then_some(header)
    }
}

impl fmt::Display for Foreign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "this is an empty file, not a net; download it again",
            Self::Folder => "this is a folder, not a net; name the .nnue file inside it",
            Self::Html => "this is an HTML page, not a net; download the raw file instead of the page about it",
            Self::GitLfsPointer => "this is a Git LFS pointer, not a net; run `git lfs pull` to get the file",
            Self::Text => "this is text, not a net; it may be a server's error message, so read it and download again",
            Self::Gzip => "this is a gzip archive, not a net; unpack it first",
            Self::Zstd => "this is a Zstandard archive, not a net; unpack it first",
            Self::Zip => "this is a ZIP archive, not a net; unpack it first",
            Self::PyTorch => "this is a PyTorch checkpoint, not a net; convert it",
            Self::Safetensors => "this is a safetensors checkpoint, not a net; convert it",
            Self::Binpack => "this is training data in binpack format, not a net",
            Self::Bullet => "this is a bullet net, which has no header; give a description of its shape",
            Self::Stockfish => "this is a Stockfish net, not a bullet net; load it without a description",
        })
    }
}
