//! Telling what a file really is from its first bytes.

use std::io::Read;

use super::formats::{bin, binpack, bullet, marlin, plain, viri};
use super::{Compression, Format};
use crate::text::{Utf8, is_header};

pub(super) const HEAD_BYTES: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Contents {
    Data(Format),
    /// Something well known that is no training data, with advice.
    Foreign(&'static str),
    OtherText,
    Unknown,
}

pub(super) fn compression(head: &[u8]) -> Compression {
    let wrapping = Compression::of(head);
    // Records have no header, so the first may begin with any bytes.
    if wrapping == Compression::None || records(head).is_some() {
        Compression::None
    } else {
        wrapping
    }
}

/// The format to read `head` as: the one `chosen` by the user, else the one `named` by the
/// extension, else the one it looks like. The error says what the file is instead.
pub(super) fn format(
    head: &[u8],
    chosen: Option<Format>,
    named: Option<Format>,
) -> Result<Format, String> {
    // Records have no header, so the first may begin like any other kind of file.
    if let Some(claimed) = chosen.or(named)
        && holds_records(head, claimed)
    {
        return Ok(claimed);
    }
    let contents = contents(head);
    let claimed = match (chosen, named, contents) {
        // `.txt` and `.data` say little.
        (None, Some(Format::BulletText), Contents::Data(found)) if found.is_text() => found,
        (None, Some(Format::Labelled), Contents::Data(found @ Format::BulletText)) => found,
        // Bars are one of the separators of a table, and a mistyped line of bullet's looks like one.
        (
            Some(claimed @ (Format::Labelled | Format::BulletText)),
            _,
            Contents::Data(Format::Labelled | Format::BulletText),
        ) => return Ok(claimed),
        (Some(claimed), ..) | (_, Some(claimed), _) | (.., Contents::Data(claimed)) => claimed,
        (.., Contents::Foreign(what)) => return Err(format!("this is {what}")),
        _ if head.is_empty() => Format::Binpack,
        _ => {
            return Err(
                "neither the extension nor the contents show a format of training data; \
                        use .binpack, .bin, .plain, .viri, .marlin, .bullet, .txt, .csv or .pgn, \
                        or name the format"
                    .into(),
            );
        }
    };
    let expected = claimed.description();
    match contents {
        Contents::Data(found) if found != claimed => Err(format!(
            "this is {}, not {expected}; give it the extension .{} or name the format `{found}`",
            found.description(),
            found.extension()
        )),
        Contents::Foreign(what) => Err(format!("this is not {expected} but {what}")),
        Contents::OtherText if !claimed.is_text() => Err(format!("this is text, not {expected}")),
        Contents::OtherText if claimed != Format::BulletText && head.len() < HEAD_BYTES => {
            Err(format!("this is text, but not {expected}"))
        }
        _ => Ok(claimed),
    }
}

fn contents(head: &[u8]) -> Contents {
    if head.starts_with(binpack::MAGIC) {
        return Contents::Data(Format::Binpack);
    }
    if let Some(text) = as_text(head) {
        return text_contents(&text);
    }
    if let Some(format) = records(head) {
        return Contents::Data(format);
    }
    Contents::Foreign(match head {
        _ if Compression::of(head) != Compression::None => {
            "one archive inside another; unpack it first"
        }
        [b'7', b'z', 0xbc, 0xaf, ..] => "a 7z archive; unpack it first",
        [0x16 | 0x20, 0x2f, 0xf3, 0x7a, ..] => "a .nnue network; name a file of training data",
        _ if head.get(257..262) == Some(b"ustar") => "a tar archive; unpack it first",
        _ => return Contents::Unknown,
    })
}

/// The record format that most of `head` is valid in.
fn records(head: &[u8]) -> Option<Format> {
    [Format::Bullet, Format::Viri, Format::Marlin, Format::Bin]
        .into_iter()
        .find(|&format| holds_records(head, format))
}

/// Whether `format` is binary without a header, and most of `head` is valid in it.
fn holds_records(head: &[u8], format: Format) -> bool {
    let fits = |size: usize, is_valid: fn(&[u8]) -> bool| {
        let valid = head
            .chunks_exact(size)
            .filter(|record| is_valid(record))
            .count();
        2 * valid > head.len() / size
    };
    match format {
        Format::Bullet => fits(bullet::RECORD_BYTES, |record| {
            bullet::decode(record).is_ok()
        }),
        Format::Bin => fits(bin::RECORD_BYTES, |record| bin::decode(record).is_ok()),
        Format::Viri => viri::starts_with_games(head),
        Format::Marlin => {
            head.len().is_multiple_of(marlin::RECORD_BYTES)
                && fits(marlin::RECORD_BYTES, marlin::is_likely)
                && !holds_records(head, Format::Bullet)
                && !holds_records(head, Format::Viri)
        }
        _ => false,
    }
}

fn as_text(head: &[u8]) -> Option<String> {
    let mut bytes = Vec::new();
    Utf8::new(head).read_to_end(&mut bytes).ok()?;
    let text = String::from_utf8_lossy(&bytes).into_owned();
    let is_control = |c: char| c.is_ascii_control() && !c.is_ascii_whitespace() && c != '\u{1a}';
    let mostly_ascii = 2 * text.chars().filter(char::is_ascii).count() > text.chars().count();
    // A few bytes are as likely a binary file cut short.
    (head.len() >= 8 && mostly_ascii && !text.contains(is_control)).then_some(text)
}

fn text_contents(text: &str) -> Contents {
    let start = text.trim_start().to_ascii_lowercase();
    if start.starts_with("version https://git-lfs") {
        return Contents::Foreign("a Git LFS pointer; fetch the data with `git lfs pull`");
    }
    if ["<!doctype", "<html", "<?xml"]
        .iter()
        .any(|tag| start.starts_with(tag))
    {
        return Contents::Foreign("a web page; the download must have failed");
    }
    let mut lines = start
        .split(['\n', '\r'])
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#') && !is_header(line))
        .peekable();
    if lines.peek().is_none() {
        return Contents::Unknown;
    }
    let has_fen = |text: &str| {
        text.split_whitespace()
            .any(|word| word.matches('/').count() >= 7)
    };
    let format = lines.find_map(|line| {
        if plain::KEYS.contains(&line.split_whitespace().next()?) && !line.contains('|') {
            Some(Format::Plain)
        } else if line.starts_with('[') && line.contains('"')
            || line.starts_with("1.") && !has_fen(line)
        {
            Some(Format::Pgn)
        } else {
            (has_fen(line) && line.matches('|').count() == 2).then_some(Format::BulletText)
        }
    });
    let format = format.or_else(|| has_fen(&start).then_some(Format::Labelled));
    format.map_or(Contents::OtherText, Contents::Data)
}
