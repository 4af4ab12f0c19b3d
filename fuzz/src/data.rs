//! What must hold for any bytes read as training data.

use nnue_testkit::games::{self, Root};
use nnue_train::data::{
    Compression, Entry, Error, Format, GameResult, NO_SCORE, ReadOptions, Reader, Writer,
};

/// Reads `bytes` as `format`, strictly and skipping damage, and writes what came out in every format.
///
/// # Panics
/// If the two readings disagree, or something written does not read back.
pub fn check(bytes: &[u8], format: Format) {
    let options = ReadOptions::default().format(format);
    let strict =
        read(bytes, &options).inspect_err(|error| assert!(error.to_string().starts_with("input")));
    let skipping = options.skip_corrupt(|error| assert!(error.dropped().is_some()));
    let salvaged = read(bytes, &skipping);
    if let Ok(strict) = &strict {
        assert_eq!(salvaged.as_ref().ok(), Some(strict));
    }
    let entries = salvaged.unwrap_or_default();
    for entry in &entries {
        assert_eq!(entry.board().piece_count(), entry.piece_count());
    }
    for &target in Format::ALL {
        // Writers may refuse an entry, but not write one that they cannot read.
        let Ok((written, kept)) = write(&entries, target) else {
            continue;
        };
        let again =
            read(&written, &ReadOptions::default().format(target)).expect("readable output");
        let can_be_left_out = |entry: &Entry| {
            entry.score() == NO_SCORE && !target.keeps_games()
                || entry.is_chess960() && !target.holds_chess960()
                || entry.best_move().is_none() && target == Format::Viri
        };
        assert!(
            kept.len()
                >= entries
                    .iter()
                    .filter(|entry| !can_be_left_out(entry))
                    .count()
        );
        assert!(
            again
                .iter()
                .map(|entry| essence(entry, target))
                .eq(kept.iter().map(|entry| essence(entry, target)))
        );
    }
}

/// Short games in `format`.
///
/// # Panics
/// For a format that cannot be written.
pub fn seeds(format: Format) -> impl Iterator<Item = Vec<u8>> {
    (0..8).map(move |seed| {
        let game = games::game(
            [Root::Standard, Root::Castling][seed as usize % 2],
            160,
            seed,
        );
        let entries = game.iter().zip(0_u16..).filter_map(|((chess, mv), ply)| {
            let result = GameResult::for_side(
                shakmaty::Position::turn(chess),
                Some(shakmaty::Color::White),
            );
            Entry::from_any_chess(chess, Some(*mv), (ply * ply / 8).cast_signed(), ply, result)
        });
        let count = if matches!(format, Format::Binpack | Format::Viri) {
            40
        } else {
            3
        };
        let entries: Vec<_> = entries.skip(15 * seed as usize).take(count).collect();
        write(&entries, format)
            .expect("a writable game")
            .0
            .repeat(2)
    })
}

/// What a format promises to keep of an entry.
fn essence(entry: &Entry, format: Format) -> impl PartialEq + use<> {
    // These two keep White's score and the move number.
    let is_for_white = matches!(format, Format::Viri | Format::Marlin);
    let labels = (
        entry.score().max(i16::MIN + i16::from(is_for_white)),
        entry.result(),
        entry.piece_count(),
        entry.is_check(),
    );
    let game = format
        .keeps_games()
        .then(|| (entry.best_move(), (!is_for_white).then(|| entry.ply())));
    (
        labels,
        game,
        (format != Format::Bullet).then(|| entry.board()),
    )
}

fn read(bytes: &[u8], options: &ReadOptions) -> Result<Vec<Entry>, Error> {
    Reader::new(bytes, "input", options)?.collect()
}

/// The bytes, and the entries that are in them.
fn write(entries: &[Entry], format: Format) -> Result<(Vec<u8>, Vec<Entry>), Error> {
    let mut writer = Writer::new(Vec::new(), "output", format, Compression::None)?;
    let mut kept = Vec::new();
    for entry in entries {
        writer.write(entry)?;
        if writer.written() > kept.len() as u64 {
            kept.push(*entry);
        }
    }
    Ok((writer.finish()?, kept))
}
