//! One position: a FEN, an EPD record, `startpos`, or the arguments of a UCI `position` command.

use std::iter::Peekable;
use std::num::NonZeroU32;
use std::str::{FromStr, SplitWhitespace};

use anyhow::{Context, anyhow, bail, ensure};
use nnue_core::Board;
use nnue_train::text::{epd_operand, quote};
use shakmaty::fen::Fen;
use shakmaty::san::SanPlus;
use shakmaty::uci::UciMove;
use shakmaty::{Bitboard, CastlingMode, Chess, Color, PositionError, Setup};

use super::text::unquote;

type Words<'a> = Peekable<SplitWhitespace<'a>>;

/// A position as written, and the moves that follow it. Only the syntax has been checked.
#[derive(Debug, PartialEq)]
pub(crate) struct Start {
    setup: Setup,
    moves: Vec<UciMove>,
}

impl Start {
    /// The board after the moves, under the net's few rules rather than those of chess.
    pub(crate) fn board(&self) -> anyhow::Result<Board> {
        let mut board = Board::from_shakmaty(&self.setup.board, self.setup.turn)?;
        for &mv in &self.moves {
            if mv.is_null() {
                board.play_null();
            } else {
                board
                    .play(mv.try_into()?)
                    .with_context(|| format!("move {mv}"))?;
            }
        }
        Ok(board)
    }

    /// The position before the moves, under the rules of chess.
    ///
    /// Castling rights and an en passant square that do not fit the board are dropped.
    pub(crate) fn first_position(&self) -> anyhow::Result<Chess> {
        let Setup { board, turn, .. } = &self.setup;
        Board::from_shakmaty(board, *turn)?;
        // With more, a position can have more moves than shakmaty's list holds.
        let is_crowded = Color::ALL
            .iter()
            .any(|&color| board.by_color(color).count() > 16);
        ensure!(!is_crowded, "a side has more than 16 pieces");
        (self
            .setup
            .clone()
            .position(CastlingMode::detect(&self.setup)))
        .or_else(PositionError::ignore_invalid_castling_rights)
        .or_else(PositionError::ignore_invalid_ep_square)
        .or_else(PositionError::ignore_too_much_material)
        .or_else(PositionError::ignore_impossible_check)
        .map_err(|_| anyhow!("the side to move could capture the king"))
    }

    pub(crate) fn moves(&self) -> &[UciMove] {
        &self.moves
    }
}

impl FromStr for Start {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let text = unquote(text);
        let pgn_tag = text
            .strip_prefix("[FEN")
            .and_then(|rest| rest.strip_suffix(']'));
        let text = pgn_tag.map_or(text, unquote);
        let record = text;
        // EPD operations end in a semicolon, and some suites put one straight after the FEN.
        let mut text = text.split(';').next().unwrap_or_default();
        // The first column of a table.
        if !text.contains(" moves ") {
            text = unquote(text.split(',').next().unwrap_or_default());
        }

        let words = &mut text.split_whitespace().peekable();
        words.next_if_eq(&"position");
        words.next_if(|word| word.trim_end_matches(':').eq_ignore_ascii_case("fen"));
        let mut setup = match words.next_if_eq(&"startpos") {
            Some(_) => Setup::initial(),
            None => parse_fen(words)?,
        };
        let counter = |opcode| epd_operand(record, opcode)?.parse::<u32>().ok();
        setup.halfmoves = counter("hmvc").unwrap_or(setup.halfmoves);
        setup.fullmoves = counter("fmvn")
            .and_then(NonZeroU32::new)
            .unwrap_or(setup.fullmoves);
        let moves = match words.next() {
            Some("moves") => words.map(parse_move).collect::<anyhow::Result<_>>()?,
            Some(word) if !is_annotation(word) => {
                bail!(
                    "{} follows the position; moves come after `moves` or `|`",
                    quote(word)
                )
            }
            _ => Vec::new(),
        };
        Ok(Self { setup, moves })
    }
}

/// Reads two to six fields, and leaves what follows them.
fn parse_fen(words: &mut Words) -> anyhow::Result<Setup> {
    let mut field = || words.next_if(|&word| word != "moves");
    let placement = field().context("the position is missing")?;
    let mut setup = Setup::empty();
    setup.board = placement.parse().map_err(|_| {
        anyhow!(
            "{} is not a FEN's piece placement: eight ranks of eight squares, between slashes",
            quote(placement)
        )
    })?;
    setup.turn = match field().context("the side to move, `w` or `b`, is missing")? {
        "w" | "W" => Color::White,
        "b" | "B" => Color::Black,
        other => bail!("the side to move is `w` or `b`, not {}", quote(other)),
    };
    if let Some(rights) = field().filter(|rights| !is_dash(rights)) {
        setup.castling_rights = parse_castling_rights(placement, rights)?;
    }
    if let Some(square) = field().filter(|square| !is_dash(square)) {
        let square = square
            .parse()
            .map_err(|_| anyhow!("{} is not an en passant square", quote(square)))?;
        setup.ep_square = Some(square);
    }
    let mut counter = || {
        words
            .next_if(|word| word.parse::<i64>().is_ok() || is_dash(word))?
            .parse::<u32>()
            .ok()
    };
    setup.halfmoves = counter().unwrap_or(0);
    setup.fullmoves = counter()
        .and_then(NonZeroU32::new)
        .unwrap_or(NonZeroU32::MIN);
    Ok(setup)
}

/// Letter by letter, because shakmaty refuses a whole FEN for rights that merely cannot all hold.
fn parse_castling_rights(placement: &str, rights: &str) -> anyhow::Result<Bitboard> {
    let problem = || format!("{} is not a set of castling rights", quote(rights));
    ensure!(rights.len() <= 16, problem());
    rights.chars().try_fold(Bitboard::EMPTY, |rooks, letter| {
        let fen: Fen = format!("{placement} w {letter}")
            .parse()
            .ok()
            .with_context(problem)?;
        Ok(rooks | fen.as_setup().castling_rights)
    })
}

/// Word processors turn a lone hyphen into a dash.
fn is_dash(word: &str) -> bool {
    matches!(word, "-" | "–" | "—")
}

/// Whether `word` starts something to ignore, such as `bm Nf3` or `[0.5]`. Ignoring moves, a walk or
/// a second FEN would evaluate something other than what was meant.
fn is_annotation(word: &str) -> bool {
    // `c0` to `c9` are EPD comments, though some read as pawn moves too.
    let is_comment = matches!(word.as_bytes(), [b'c', b'0'..=b'9']);
    let is_move = parse_move(word).is_ok() || word.parse::<SanPlus>().is_ok() && !is_comment;
    let is_keyword =
        ["=", "<", "1.", "move", "moves"].contains(&word.to_ascii_lowercase().as_str());
    !is_move && !is_keyword && word.matches('/').count() < 7
}

pub(super) fn parse_move(word: &str) -> anyhow::Result<UciMove> {
    match word.to_ascii_lowercase().parse() {
        Ok(mv @ (UciMove::Normal { .. } | UciMove::Null)) => Ok(mv),
        _ => bail!("{} is not a move like e2e4, e7e8q or 0000", quote(word)),
    }
}
