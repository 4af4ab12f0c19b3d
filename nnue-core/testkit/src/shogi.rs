//! Random shogi nets and games, and the network as published: unfolded, in `f64`, on another
//! crate's position.

use std::collections::BTreeMap;

use nnue_core::Backend;
use nnue_core::shogi::{Board, Move, Network, TensorError, Weights};
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use shogi_core::{Color, PartialPosition, Piece, PieceKind, Square, ToUsi};
use shogi_legality_lite::{is_legal_partial_lite, prelegality};

/// The published `(D, C, H)`.
pub const DEFAULT_SIZES: [usize; 3] = [16, 4, 32];

#[rustfmt::skip]
const BOARD_ORDER: [PieceKind; 14] = {
    use PieceKind::{Bishop, Gold, King, Knight, Lance, Pawn, ProBishop, ProKnight, ProLance, ProPawn, ProRook, ProSilver, Rook, Silver};
    [Pawn, Lance, Knight, Silver, Bishop, Rook, Gold, King, ProPawn, ProLance, ProKnight, ProSilver, ProBishop, ProRook]
};
const HAND_CAPS: [(PieceKind, usize); 7] = {
    use PieceKind::{Bishop, Gold, Knight, Lance, Pawn, Rook, Silver};
    [
        (Pawn, 8),
        (Lance, 4),
        (Knight, 4),
        (Silver, 4),
        (Gold, 4),
        (Bishop, 2),
        (Rook, 2),
    ]
};

/// A state dictionary: the shape and the values of each tensor.
#[derive(Clone, Debug)]
pub struct Tensors(pub BTreeMap<String, (Vec<usize>, Vec<f32>)>);

impl Tensors {
    /// A net of these sizes `(D, C, H)`, with logits of the order of 1. Its padding rows are not zero.
    pub fn random([width, channels, hidden]: [usize; 3], seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut tensors = BTreeMap::new();
        let mut add = |name: &str, shape: &[usize], centre: f32, spread: f32| {
            let values =
                (0..shape.iter().product()).map(|_| centre + random.random_range(-spread..spread));
            tensors.insert(name.to_owned(), (shape.to_vec(), values.collect()));
        };
        let spread = |inputs: usize| (inputs as f32).sqrt().recip();
        add("l1_1.weight", &[29, width], 0.0, 1.7);
        add("l1_2.weight", &[58, width], 0.0, 1.7);
        add(
            "l2_1.weight",
            &[channels, width, 9, 1],
            0.0,
            spread(9 * width),
        );
        add(
            "l2_2.weight",
            &[channels, width, 1, 9],
            0.0,
            spread(9 * width),
        );
        for norm in ["bn2_1", "bn2_2"] {
            for (part, centre) in [
                ("weight", 1.0),
                ("bias", 0.5),
                ("running_mean", 0.0),
                ("running_var", 1.0),
            ] {
                add(&format!("{norm}.{part}"), &[channels], centre, 0.5);
            }
        }
        add(
            "l3.weight",
            &[hidden, 18 * channels],
            0.0,
            spread(18 * channels),
        );
        add("l3.bias", &[hidden], 0.5, 0.5);
        add("l4.weight", &[1, hidden], 0.0, 2.0 * spread(hidden));
        add("l4.bias", &[1], 0.0, 0.5);
        Self(tensors)
    }

    /// # Errors
    /// As [`Weights::new`].
    pub fn weights(&self) -> Result<Weights<'_>, TensorError> {
        Weights::new(|name| {
            self.0
                .get(name)
                .map(|(shape, values)| (&shape[..], &values[..]))
        })
    }

    /// The net on the best back end.
    pub fn load(&self) -> Network<'static> {
        Network::new(&self.weights().unwrap()).unwrap()
    }

    /// The net on each back end that this CPU has.
    pub fn load_on_every_backend(&self) -> impl Iterator<Item = Network<'static>> {
        Backend::available().map(|backend| self.load().with_backend(backend).unwrap())
    }

    /// The embedding layer's output: `[D][81]`.
    pub fn embedding(&self, inputs: &Inputs) -> Vec<f64> {
        let width = self.0["l1_1.weight"].0[1];
        let (board, hand) = (self.tensor("l1_1.weight"), self.tensor("l1_2.weight"));
        let mut output = Vec::new();
        for d in 0..width {
            let bag: f64 = inputs.hand.iter().map(|row| hand(row * width + d)).sum();
            output.extend([bag; 81]);
            for (square, row) in &inputs.board {
                output[d * 81 + square] += board(row * width + d);
            }
        }
        output
    }

    /// The logit.
    pub fn value(&self, inputs: &Inputs) -> f64 {
        let embedding = self.embedding(inputs);
        let (channels, width) = (self.0["l2_1.weight"].0[0], embedding.len() / 81);
        let mut features = Vec::new();
        for (layer, line_stride, tap_stride) in [("2_1", 1, 9), ("2_2", 9, 1)] {
            let kernel = self.tensor(&format!("l{layer}.weight"));
            let norm = |part: &str, k| self.tensor(&format!("bn{layer}.{part}"))(k);
            for k in 0..channels {
                let [gain, bias, mean, variance] =
                    ["weight", "bias", "running_mean", "running_var"].map(|part| norm(part, k));
                for line in 0..9 {
                    let product = |(d, tap)| {
                        kernel((k * width + d) * 9 + tap)
                            * embedding[d * 81 + line * line_stride + tap * tap_stride]
                    };
                    let sum: f64 = (0..width * 9).map(|i| product((i / 9, i % 9))).sum();
                    features.push((sum - mean) / (variance + 1e-5).sqrt() * gain + bias);
                }
            }
        }
        self.dense("l4", &self.dense("l3", &features))[0]
    }

    /// A ReLU and the layer after it.
    fn dense(&self, layer: &str, inputs: &[f64]) -> Vec<f64> {
        let weights = self.0[&format!("{layer}.weight")].1.chunks(inputs.len());
        let dot = |row: &[f32]| {
            row.iter()
                .zip(inputs)
                .map(|(&weight, input)| f64::from(weight) * input.max(0.0))
                .sum::<f64>()
        };
        weights
            .zip(&self.0[&format!("{layer}.bias")].1)
            .map(|(row, &bias)| dot(row) + f64::from(bias))
            .collect()
    }

    fn tensor<'a>(&'a self, name: &str) -> impl Fn(usize) -> f64 + use<'a> {
        let values = &self.0[name].1;
        |index| values[index].into()
    }
}

/// The active rows of both embeddings.
#[derive(Clone, Debug)]
pub struct Inputs {
    /// Each piece's square and row.
    pub board: Vec<(usize, usize)>,
    /// The rows for the hands and for check.
    pub hand: Vec<usize>,
}

/// A move of a game, and the position after it.
#[derive(Clone, Debug)]
pub struct Ply {
    mv: shogi_core::Move,
    after: PartialPosition,
}

impl Ply {
    /// The move, through its USI text.
    pub fn mv(&self) -> Move {
        self.mv.to_usi_owned().parse().unwrap()
    }

    /// The position as the other crate writes it.
    pub fn sfen(&self) -> String {
        self.after.to_sfen_owned()
    }

    /// The position, through its SFEN.
    pub fn board(&self) -> Board {
        self.sfen().parse().unwrap()
    }

    /// Whether the move gave check.
    pub fn is_check(&self) -> bool {
        let mut passed = self.after.clone();
        passed.side_to_move_set(self.after.side_to_move().flip());
        prelegality::will_king_be_captured(&passed).unwrap()
    }

    /// What the network reads.
    pub fn inputs(&self) -> Inputs {
        let us = self.after.side_to_move();
        let board = Square::all().filter_map(|square| {
            let (kind, color) = self.after.piece_at(square)?.to_parts();
            let index = usize::from(9 * (square.file() - 1) + square.rank() - 1);
            let row = 14 * usize::from(color != us)
                + BOARD_ORDER.iter().position(|&other| other == kind)?;
            Some((
                if us == Color::Black {
                    index
                } else {
                    80 - index
                },
                row,
            ))
        });
        let (mut hand, mut offset) = (Vec::new(), 0);
        for color in [us, us.flip()] {
            for (kind, cap) in HAND_CAPS {
                let count = self.after.hand_of_a_player(color).count(kind).unwrap();
                hand.extend(offset..offset + cap.min(count.into()));
                offset += cap;
            }
        }
        hand.extend(self.is_check().then_some(56));
        Inputs {
            board: board.collect(),
            hand,
        }
    }
}

/// A random legal game from the start position, of exactly this length.
pub fn game(plies: usize, seed: u64) -> Vec<Ply> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut game: Vec<Ply> = Vec::new();
    while game.len() < plies {
        let mut after = game
            .last()
            .map_or_else(PartialPosition::startpos, |ply| ply.after.clone());
        if let Some(mv) = random_move(&after, &mut random) {
            after.make_move(mv).unwrap();
            game.push(Ply { mv, after });
        } else {
            game.truncate(game.len().saturating_sub(4));
        }
    }
    game
}

/// Guessing is much quicker than listing all moves. Drops are kept rare, so that hands fill up.
fn random_move(position: &PartialPosition, random: &mut impl Rng) -> Option<shogi_core::Move> {
    let us = position.side_to_move();
    let (squares, ours): (Vec<_>, Vec<_>) = (
        Square::all().collect(),
        position.player_bitboard(us).collect(),
    );
    (0..4000).find_map(|_| {
        let to = *squares.choose(random)?;
        let mv = if random.random_bool(0.01) {
            shogi_core::Move::Drop {
                piece: Piece::new(HAND_CAPS.choose(random)?.0, us),
                to,
            }
        } else {
            shogi_core::Move::Normal {
                from: *ours.choose(random)?,
                to,
                promote: random.random_bool(0.3),
            }
        };
        is_legal_partial_lite(position, mv).then_some(mv)
    })
}

/// A game as a USI command.
pub fn usi_line(game: &[Ply]) -> String {
    game.iter()
        .fold("position startpos moves".into(), |line, ply| {
            line + " " + &ply.mv.to_usi_owned()
        })
}
