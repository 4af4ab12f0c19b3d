//! Seeded random games and search trees, rich in the moves that updates get wrong.

use rand::{
    Rng, SeedableRng,
    seq::{IndexedRandom, SliceRandom},
};
use rand_chacha::ChaCha8Rng;
use shakmaty::{
    Bitboard, Board, CastlingMode, Chess, Color, EnPassantMode, Move, Position as _, Role, Square,
    fen::Fen,
};

use crate::{
    Position,
    walk::{Step, Walk},
};

/// Where a walk starts. Moves from the first four are legal; the others ignore check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Root {
    /// The starting position.
    Standard,
    /// A Chess960 starting position.
    Chess960,
    /// Chess960 with only kings, rooks and pawns, so that castling comes soon.
    Castling,
    /// Pawns about to promote or to be taken en passant.
    PawnRace,
    /// Two kings and 30 queens.
    Queens,
    /// Two kings and 30 pawns, on three to eight neighbouring files.
    Pawns,
    /// Two kings and up to 30 pieces of any kind.
    Scattered,
}

impl Root {
    /// Those whose walks any chess program accepts.
    pub const LEGAL: [Self; 4] = [
        Self::Standard,
        Self::Chess960,
        Self::Castling,
        Self::PawnRace,
    ];
    /// Every kind.
    pub const ALL: [Self; 7] = [
        Self::Standard,
        Self::Chess960,
        Self::Castling,
        Self::PawnRace,
        Self::Queens,
        Self::Pawns,
        Self::Scattered,
    ];

    fn node(self, rng: &mut impl Rng) -> Node {
        match self {
            Self::Standard => Node::Legal(Chess::new()),
            Self::Chess960 => Node::Legal(chess960(*b"rrkqbbnn", rng)),
            Self::Castling => Node::Legal(chess960(*b"rrk11111", rng)),
            Self::PawnRace => Node::Legal(chess(
                "1n2k2r/P1Pp1pP1/8/2P1P3/2p1p3/8/p1pP1Pp1/1N2K2R w Kk - 0 1",
            )),
            Self::Queens => Node::Loose(scatter(&[Role::Queen], 30, Bitboard::FULL, rng)),
            Self::Pawns => {
                let files = rng.random_range(3..=8);
                let rank = ((1 << files) - 1) << rng.random_range(0..=8 - files);
                Node::Loose(scatter(
                    &[Role::Pawn],
                    30,
                    Bitboard(rank * 0x0101_0101_0101_0101),
                    rng,
                ))
            }
            Self::Scattered => {
                let count = rng.random_range(0..=30);
                Node::Loose(scatter(&Role::ALL[..5], count, Bitboard::FULL, rng))
            }
        }
    }
}

/// A search tree of `moves` moves and null moves, which evaluates after this share of its steps.
pub fn walk(root: Root, moves: usize, evaluated_share: f64, seed: u64) -> Walk {
    const MAX_DEPTH: usize = 200;
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut line = vec![root.node(rng)];
    let (fen, mut steps) = (line[0].fen(), Vec::new());
    for _ in 0..moves {
        while line.len() > MAX_DEPTH || line.len() > 1 && rng.random_bool(0.35) {
            line.pop();
            steps.push(Step::Back);
            steps.extend(
                rng.random_bool(evaluated_share / 2.0)
                    .then_some(Step::Evaluate),
            );
        }
        let Some((step, next)) = line[line.len() - 1].advance(rng) else {
            continue;
        };
        line.push(next);
        steps.push(step);
        steps.extend(rng.random_bool(evaluated_share).then_some(Step::Evaluate));
    }
    steps.push(Step::Evaluate);
    Walk { fen, steps }
}

/// One walk from each of these roots, evaluating about every other step.
pub fn walks(roots: &[Root], moves: usize, seed: u64) -> Vec<Walk> {
    roots
        .iter()
        .map(|&root| walk(root, moves, 0.5, seed))
        .collect()
}

/// A legal game of at most this many plies: each position, and the move played in it.
pub fn game(root: Root, plies: usize, seed: u64) -> Vec<(Chess, Move)> {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let Node::Legal(mut chess) = root.node(rng) else {
        panic!("{root:?} is not a legal root")
    };
    let game = (0..plies).map_while(|_| {
        let (before, mv) = (chess.clone(), choose(&chess.legal_moves(), rng)?);
        chess.play_unchecked(mv);
        Some((before, mv))
    });
    game.collect()
}

/// Legal positions from all stages of random games, half of them Chess960.
pub fn positions(count: usize, seed: u64) -> Vec<Position> {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let roots = [Root::Standard, Root::Chess960].into_iter().cycle();
    let games = roots.flat_map(|root| game(root, 180, rng.random()));
    games
        .step_by(11)
        .take(count)
        .map(|(chess, _)| Position::from(&chess))
        .collect()
}

/// One position for each piece count from 2 to 32, so that every bucket is used. Few are legal.
pub fn every_piece_count(seed: u64) -> Vec<Position> {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    (0..=30)
        .map(|count| scatter(&Role::ALL[..5], count, Bitboard::FULL, rng))
        .collect()
}

/// Reads a legal position, of standard chess or Chess960.
pub fn chess(fen: &str) -> Chess {
    let parsed: Fen = fen.parse().unwrap_or_else(|error| panic!("{fen}: {error}"));
    parsed
        .into_position(CastlingMode::Chess960)
        .unwrap_or_else(|error| panic!("{fen}: {error}"))
}

enum Node {
    Legal(Chess),
    Loose(Position),
}

impl Node {
    fn fen(&self) -> String {
        match self {
            Self::Legal(chess) => Fen::from_position(chess, EnPassantMode::Legal).to_string(),
            Self::Loose(position) => position.to_string(),
        }
    }

    /// `None` in checkmate.
    fn advance(&self, rng: &mut impl Rng) -> Option<(Step, Self)> {
        let plays = rng.random_bool(0.92);
        Some(match self {
            Self::Legal(chess) => {
                match choose(&chess.legal_moves(), rng).filter(|_| plays || chess.is_check()) {
                    Some(mv) => (Step::Move(mv), Self::Legal(chess.clone().play(mv).ok()?)),
                    None => (Step::Null, Self::Legal(chess.clone().swap_turn().ok()?)),
                }
            }
            Self::Loose(position) => match choose(&loose_moves(position), rng).filter(|_| plays) {
                Some(mv) => (Step::Move(mv), Self::Loose(position.after(mv))),
                None => (Step::Null, Self::Loose(position.after_null())),
            },
        })
    }
}

fn choose(moves: &[Move], rng: &mut impl Rng) -> Option<Move> {
    let weight = |mv: &Move| match mv {
        Move::Castle { .. } | Move::EnPassant { .. } => 30,
        _ if mv.is_capture() => 5,
        _ if matches!(mv.role(), Role::King | Role::Pawn) => 2,
        _ => 1,
    };
    moves.choose_weighted(rng, weight).ok().copied()
}

/// Captures and single steps of pawns and all moves of other pieces, whether or not they leave a
/// king in check. No king is captured.
pub fn loose_moves(Position { board, turn }: &Position) -> Vec<Move> {
    let mut moves = Vec::new();
    for (from, piece) in board.iter().filter(|(_, piece)| piece.color == *turn) {
        let (role, mut targets) = (piece.role, board.attacks_from(from));
        if role == Role::Pawn {
            let ahead = Bitboard::from(from).shift(turn.fold_wb(8, -8));
            targets = targets & board.occupied() | ahead & !board.occupied();
        }
        for to in targets & !board.by_color(*turn) & !board.kings() {
            let capture = board.role_at(to);
            let arriving_as = |promotion| Move::Normal {
                role,
                from,
                capture,
                to,
                promotion,
            };
            if role == Role::Pawn && Bitboard::BACKRANKS.contains(to) {
                moves.extend(Role::ALL[1..5].iter().map(|&role| arriving_as(Some(role))));
            } else {
                moves.push(arriving_as(None));
            }
        }
    }
    moves
}

/// Shuffles a back rank until the king is between the rooks and any bishops are on unlike squares.
fn chess960(mut rank: [u8; 8], rng: &mut impl Rng) -> Chess {
    loop {
        rank.shuffle(rng);
        let files = |letter| (0..8_u8).filter(move |&file| rank[usize::from(file)] == letter);
        let castlers: Vec<u8> = rank
            .into_iter()
            .filter(|letter| b"rk".contains(letter))
            .collect();
        let unlike_bishops = files(b'b').sum::<u8>() % 2 == 1 || files(b'b').count() == 0;
        if castlers == b"rkr" && unlike_bishops {
            let black: String = rank.into_iter().map(char::from).collect();
            let rights: String = files(b'r').map(|file| char::from(b'a' + file)).collect();
            let (white, white_rights) = (black.to_uppercase(), rights.to_uppercase());
            return chess(&format!(
                "{black}/pppppppp/8/8/8/8/PPPPPPPP/{white} w {white_rights}{rights} - 0 1"
            ));
        }
    }
}

/// Two kings and `count` other pieces, which fill `area` before they spill out of it.
fn scatter(roles: &[Role], count: usize, area: Bitboard, rng: &mut impl Rng) -> Position {
    let mut squares = Square::ALL;
    squares.shuffle(rng);
    let mut board = Board::empty();
    board.set_piece_at(squares[0], Color::White.king());
    board.set_piece_at(squares[1], Color::Black.king());
    squares[2..].sort_by_key(|&square| !area.contains(square));
    let pieces = squares[2..].iter().filter_map(|&square| {
        let piece = roles.choose(rng)?.of(Color::from_white(rng.random()));
        let is_allowed = piece.role != Role::Pawn || !Bitboard::BACKRANKS.contains(square);
        is_allowed.then_some((square, piece))
    });
    pieces
        .take(count)
        .for_each(|(square, piece)| board.set_piece_at(square, piece));
    Position {
        board,
        turn: Color::from_white(rng.random()),
    }
}
