//! Prints the stress walk that `nnue-tools verify` replays: seeded random trees of legal chess.

use nnue_testkit::games::{self, Root};
use nnue_testkit::walk::{Step, Walk};
use shakmaty::{Chess, File, Move, Position};

/// The moves in a random tree, and the number of such trees for each root and share. The long ones
/// reach the generator's limit of 200 plies; the short ones stay where there are pieces to move.
const SIZES: [(usize, usize); 2] = [(600, 2), (40, 20)];
/// From long runs of plies that are never evaluated to none.
const EVALUATED_SHARES: [f64; 4] = [0.1, 0.5, 0.7, 1.0];

/// Captures that promote, straight after the victim's own move.
const MERGED_PROMOTIONS: &str =
    "r7/PK6/8/8/8/8/8/7k b - - 0 1 | = a8b8 a7b8q = < < a8b8 a7b8n = < < a8c8 b7c8 = < =";

fn main() {
    let mut seeds = 0..;
    for root in Root::LEGAL {
        for (moves, trees) in SIZES {
            for (share, seed) in EVALUATED_SHARES.repeat(trees).into_iter().zip(&mut seeds) {
                println!("{}", shredder(games::walk(root, moves, share, seed)));
            }
        }
    }
    for king in 1..7 {
        for long in 0..king {
            for short in king + 1..8 {
                println!("{}", castling(long, king, short));
            }
        }
    }
    for file in 0..7 {
        println!("{}", en_passant(file, file + 1));
        println!("{}", en_passant(file + 1, file));
    }
    println!("{MERGED_PROMOTIONS}");
}

/// A rank of a FEN, with these pieces on these ascending files.
fn rank(pieces: &[(usize, char)]) -> String {
    let gap = |squares: usize| (squares > 0).then(|| squares.to_string());
    let (mut text, mut next) = (String::new(), 0);
    for &(file, piece) in pieces {
        text.extend(gap(file - next));
        text.push(piece);
        next = file + 1;
    }
    text.extend(gap(8 - next));
    text
}

/// Each side captures en passant between these files, with and without an evaluation just before.
fn en_passant(from: usize, to: usize) -> String {
    let ranks = [(to, 'p'), (from, 'P'), (from, 'p'), (to, 'P')].map(|pawn| rank(&[pawn]));
    let [seventh, fifth, fourth, second] = ranks;
    let [f, t] = [from, to].map(|file| File::ALL[file].char());
    format!(
        "4k3/{seventh}/8/{fifth}/{fourth}/8/{second}/4K3 w - - 0 1 | \
         = {t}2{t}4 {f}4{t}3 = 0000 {t}7{t}5 = {f}5{t}6 = < < < < < \
         {t}2{t}4 = {f}4{t}3 = 0000 {t}7{t}5 {f}5{t}6 ="
    )
}

/// Spells castling rights as the rooks' files, which any reader of Chess960 understands.
fn shredder(mut walk: Walk) -> Walk {
    let rooks = games::chess(&walk.fen).castles().castling_rights();
    let letters: String = (rooks.into_iter())
        .map(|rook| match rook.rank() {
            shakmaty::Rank::First => rook.file().upper_char(),
            _ => rook.file().char(),
        })
        .collect();
    let mut fields: Vec<&str> = walk.fen.split(' ').collect();
    fields[2] = &letters;
    walk.fen = fields.join(" ");
    walk
}

/// Every way for both sides to castle, with the rooks and the king on these files.
fn castling(long: usize, king: usize, short: usize) -> Walk {
    let black = rank(&[(long, 'r'), (king, 'k'), (short, 'r')]);
    let white = black.to_uppercase();
    let fen = format!("{black}/pppppppp/8/8/8/8/PPPPPPPP/{white} w KQkq - 0 1");
    let root = games::chess(&fen);
    let castles = |position: &Chess| {
        position
            .legal_moves()
            .into_iter()
            .filter(|mv: &Move| mv.is_castle())
    };
    let mut steps = vec![Step::Evaluate];
    for white in castles(&root) {
        let mut after = root.clone();
        after.play_unchecked(white);
        // First with White's move left unevaluated.
        for black in castles(&after) {
            steps.extend([Step::Move(white), Step::Move(black), Step::Evaluate]);
            steps.extend([Step::Back, Step::Evaluate, Step::Back]);
        }
    }
    shredder(Walk { fen, steps })
}
