//! Cutting a file between games, and finding the next game after damage.

use super::{HEADER_BYTES, MAX_GAME_BYTES, MAX_PLIES, WORD_BYTES, decode_game};
use crate::data::error::{Fault, Location, Loss};
use crate::data::stream::Buffer;
use crate::data::summary::Recorder;
use crate::data::{Count, Error};

const EMPTY_GAME_BYTES: usize = HEADER_BYTES + WORD_BYTES;

/// The size of the game that `bytes` starts with, found without playing it.
pub(in crate::data) fn game_size(bytes: &[u8]) -> Option<usize> {
    let words = bytes.get(HEADER_BYTES..)?.as_chunks::<WORD_BYTES>().0;
    let plies = words
        .iter()
        .take(MAX_PLIES + 1)
        .position(|&word| word == [0; WORD_BYTES])?;
    Some(EMPTY_GAME_BYTES + plies * WORD_BYTES)
}

/// Whole games of about `size` bytes together, or `None` at the end.
///
/// With `recover`, each is played through first, so that a damaged one gives no entry at all. An
/// error then leaves `input` at the game after the damage.
pub(in crate::data) fn next_games(
    input: &mut Buffer<'_>,
    size: usize,
    recover: bool,
    recorder: &mut Recorder,
) -> Result<Option<Vec<u8>>, Error> {
    let offset = input.offset();
    let bytes = input.peek(size + MAX_GAME_BYTES)?;
    let (mut length, mut fault) = (0, None);
    while length < size.min(bytes.len()) && fault.is_none() {
        let rest = &bytes[length..];
        let unchecked = if recover { None } else { game_size(rest) };
        match unchecked.map_or_else(|| decode_game(rest, &mut ()), Ok) {
            Ok(game) => {
                length += game;
                recorder.add(Count::Games, 1);
                recorder.add(Count::Entries, (game - EMPTY_GAME_BYTES) / WORD_BYTES);
                recorder.add(Count::WithoutMoves, (game == EMPTY_GAME_BYTES).into());
            }
            Err(found) => fault = Some(found),
        }
    }
    // The games before the damage are delivered first.
    let (0, Some(fault)) = (length, fault) else {
        return Ok((length > 0).then(|| input.take(length)));
    };
    recorder.add(Count::Games, 1);
    recorder.add(Count::Damaged, 1);
    let error = Error::corrupt(input.name(), Location::GameAt { offset }, fault);
    if !recover {
        return Err(error);
    }
    seek_game(input)?;
    Err(error.losing(Loss::Bytes(input.offset() - offset)))
}

/// Moves on to the next whole game with a move in it, or to the end. Nothing marks a game's start,
/// but other bytes hardly ever make a position and moves that can be played from it.
pub(in crate::data) fn seek_game(input: &mut Buffer<'_>) -> Result<(), Error> {
    const STRIDE: usize = 1 << 16;
    loop {
        let bytes = input.peek(STRIDE + MAX_GAME_BYTES)?;
        let searched = bytes.len().min(STRIDE);
        let is_game = |&start: &usize| {
            decode_game(&bytes[start..], &mut ()).is_ok_and(|size| size > EMPTY_GAME_BYTES)
        };
        let found = (0..searched).find(is_game);
        input.discard(found.unwrap_or(searched));
        if found.is_some() || searched == 0 {
            return Ok(());
        }
    }
}

/// Whether the first bytes of a file are sound games, the last of which may be cut off.
pub(in crate::data) fn starts_with_games(mut head: &[u8]) -> bool {
    let (mut entries, mut games) = (Vec::new(), 0);
    loop {
        match decode_game(head, &mut entries) {
            Ok(size) => (head, games) = (&head[size..], games + 1),
            Err(Fault::GameCutShort) => return !entries.is_empty() || games > 0 && head.is_empty(),
            Err(_) => return false,
        }
    }
}
