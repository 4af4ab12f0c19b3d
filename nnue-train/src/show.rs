//! Users' text and file names in messages.

use std::path::Path;

/// What messages call the input at `path`.
pub fn input_name(path: &Path) -> String {
    if path == Path::new("-") {
        "standard input".into()
    } else {
        path_name(path)
    }
}

/// A path that is safe to print.
pub fn path_name(path: &Path) -> String {
    escape(&path.to_string_lossy())
}

/// Spells out control characters, so that a user's text is safe to print on a terminal.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        let separates_or_reorders =
            matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || separates_or_reorders {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// A user's text for an error message: escaped, in backticks, and cut short if it is long.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("`{}…`", escape(&text[..end])),
        None => format!("`{}`", escape(text)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoted_text_cannot_steer_a_terminal() {
        assert_eq!(quote("é\u{1b}[2J"), "`é\\u{1b}[2J`");
        assert_eq!(quote(&"é".repeat(500)).chars().count(), 103);
    }
}
