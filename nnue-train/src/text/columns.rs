//! What stands around a position on its line: names of columns, and EPD operations.

/// What tables call their column of positions.
pub(crate) const POSITION_COLUMNS: [&str; 7] = [
    "fen",
    "fens",
    "epd",
    "sfen",
    "position",
    "positions",
    "board",
];

/// Whether a line names columns, one of which holds positions.
///
/// ```
/// use nnue_train::text::is_header;
///
/// assert!(is_header("FEN") && is_header("\"fen\";\"score\";\"result\""));
/// assert!(!is_header("not a FEN"));
/// assert!(!is_header("position startpos") && !is_header("fen 8/8/8/8/8/8/8/K1k5 w"));
/// ```
pub fn is_header(line: &str) -> bool {
    let line = line.to_ascii_lowercase();
    let words = || {
        line.split(|c: char| !c.is_alphanumeric())
            .filter(|word| !word.is_empty())
    };
    // Tabs have become spaces, so a sentence about a position must be told from a row of names.
    let is_row =
        line.contains([',', ';', '|']) || words().any(|word| ["score", "result"].contains(&word));
    let mut candidates = words().take(if is_row { usize::MAX } else { 1 });
    candidates.any(|word| POSITION_COLUMNS.contains(&word))
        && line.matches('/').count() < 3
        && !line.contains("startpos")
}

/// The operand of an operation in an EPD record, without its quotes.
///
/// ```
/// use nnue_train::text::epd_operand;
///
/// let record = "8/8/8/8/8/8/8/K1k5 w - - id \"hmvc 3\"; hmvc 90; c9 \"1-0\";";
/// assert_eq!(epd_operand(record, "hmvc"), Some("90"));
/// assert_eq!(epd_operand(record, "c9"), Some("1-0"));
/// ```
pub fn epd_operand<'a>(record: &'a str, opcode: &str) -> Option<&'a str> {
    let mut is_quoted = false;
    let words = record.split(|c| {
        is_quoted ^= c == '"';
        matches!(c, ' ' | ';') && !is_quoted
    });
    let mut from_opcode = words
        .filter(|word| !word.is_empty())
        .skip_while(|&word| word != opcode);
    Some(from_opcode.nth(1)?.trim_matches('"'))
}
