//! Iterative deepening over a principal variation search with quiescence.

use std::cmp::Reverse;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use shakmaty::zobrist::Zobrist64;
use shakmaty::{Move, MoveList, Position, Role};

use super::game::{Game, fifty_moves_passed, repetitions};
use super::judge::{Follower, Judge, worth};
use super::limits::Limits;
use super::node::Node;
use super::ordering::{History, is_quiet, loses_material};
use super::recording::Recording;
use super::score::{DRAW, INFINITE, MAX_DEPTH, MAX_PLY, Score, is_mate, mated_at, moves_to_mate};
use super::table::{Bound, Entry, MoveId, Table};

/// Nodes between two looks at the clock and the stop flag.
const POLL_INTERVAL: u64 = 128;
/// Bounds quiescence, which would not end in any useful time on a board full of queens.
const MAX_CAPTURE_PLIES: i32 = 8;
/// Iterations that must fail to shorten a mate, since reductions can hide the shortest.
const MATE_CONFIRMATIONS: u8 = 3;
/// A series of checks is found at once; a quiet first move that mates sooner takes some depth.
const MATE_DEPTH: u8 = 10;

/// One search, as all of its threads see it.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) game: &'a Game,
    pub(crate) limits: &'a Limits,
    pub(crate) stop: &'a AtomicBool,
    /// Nodes visited by all threads; starts at zero.
    pub(crate) nodes: &'a AtomicU64,
    /// Taken before any thread starts, since that can take a while.
    pub(crate) started: Instant,
}

/// The result of the last finished iteration, and the effort so far.
#[derive(Default)]
pub(crate) struct Report {
    /// Zero if no iteration was finished, or the game is over.
    pub(crate) depth: u8,
    pub(crate) score: Score,
    /// Best play for both sides. Empty only if there is no legal move.
    pub(crate) line: Vec<Move>,
    /// The next best root moves, in order, if the limits ask for any.
    pub(crate) alternatives: Vec<Variation>,
    pub(crate) nodes: u64,
    pub(crate) elapsed: Duration,
}

/// Best play after one root move.
pub(crate) struct Variation {
    pub(crate) score: Score,
    pub(crate) line: Vec<Move>,
}

/// What one thread keeps from one search to the next.
pub(crate) struct Searcher {
    follower: Follower,
    table: Arc<Table>,
    history: History,
    pub(super) recording: Option<Recording>,
}

impl Searcher {
    pub(crate) fn new(judge: &Judge, table: Arc<Table>) -> Self {
        Self {
            follower: Follower::new(judge),
            table,
            history: History::new(),
            recording: None,
        }
    }

    /// Forgets all earlier searches.
    pub(crate) fn new_game(&mut self) {
        self.table.clear();
        self.history = History::new();
    }

    pub(crate) fn search(&mut self, task: Task, on_iteration: impl FnMut(&Report)) -> Report {
        self.follower.reset(task.game.position());
        let mut tree = Tree {
            searcher: self,
            task,
            node_limit: u64::MAX,
            uncounted_nodes: 0,
            keys: task.game.keys().to_vec(),
            lines: vec![Vec::new(); MAX_PLY + 1],
            ranked: Vec::new(),
            is_confirming_mate: false,
        };
        tree.deepen(on_iteration)
    }

    /// A search on one thread that starts now and reports only its end.
    pub(crate) fn search_alone(
        &mut self,
        game: &Game,
        limits: &Limits,
        stop: &AtomicBool,
    ) -> Report {
        let task = Task {
            game,
            limits,
            stop,
            nodes: &AtomicU64::new(0),
            started: Instant::now(),
        };
        self.search(task, |_| {})
    }
}

/// A limit was reached; the iteration is abandoned.
struct Stopped;

/// One thread's part in one search.
struct Tree<'s> {
    searcher: &'s mut Searcher,
    task: Task<'s>,
    node_limit: u64,
    /// Nodes not yet added to the task's count.
    uncounted_nodes: u64,
    /// Keys of the game's positions, then of those on the path to the current node.
    keys: Vec<Zobrist64>,
    /// For each ply, the best line found from the current node at that ply.
    lines: Vec<Vec<Move>>,
    /// The root moves that have their line in this iteration.
    ranked: Vec<Move>,
    is_confirming_mate: bool,
}

impl Tree<'_> {
    fn deepen(&mut self, mut on_iteration: impl FnMut(&Report)) -> Report {
        let limits = self.task.limits;
        let root = Node::root(self.task.game.position().clone());
        let moves = self.ordered_moves(&root, MoveId::default());
        let Some(&fallback) = moves.first() else {
            return Report {
                score: root.score_without_moves(),
                ..Report::default()
            };
        };
        let mut report = Report {
            line: vec![fallback],
            ..Report::default()
        };

        let lines = moves.len().min(limits.alternatives + 1);
        let mut confirmations = 0;
        for depth in 1..=limits.depth.unwrap_or(MAX_DEPTH).clamp(1, MAX_DEPTH) {
            let result = self.best_variations(&root, depth, lines);
            report.nodes = self.count_nodes();
            report.elapsed = self.task.started.elapsed();
            let Ok(mut variations) = result else { break };
            let Variation { score, line } = variations.remove(0);
            self.is_confirming_mate = limits.ends_at_mate && is_mate(score);
            let is_confirmed = self.is_confirming_mate && score == report.score;
            confirmations = if is_confirmed { confirmations + 1 } else { 0 };
            (report.depth, report.score) = (depth, score);
            (report.line, report.alternatives) = (line, variations);
            on_iteration(&report);

            self.node_limit = limits.nodes.unwrap_or(u64::MAX);
            let has_its_mate = match moves_to_mate(score).zip(limits.mate) {
                Some((found, wanted)) => found.abs() <= wanted,
                None => confirmations >= MATE_CONFIRMATIONS && depth >= MATE_DEPTH,
            };
            if has_its_mate || report.nodes >= self.node_limit || self.has_used(limits.soft_time())
            {
                break;
            }
        }
        report
    }

    /// Searches the root `count` times, each time without the moves found best before.
    fn best_variations(
        &mut self,
        root: &Node,
        depth: u8,
        count: usize,
    ) -> Result<Vec<Variation>, Stopped> {
        self.ranked.clear();
        let mut variations = Vec::with_capacity(count);
        for _ in 0..count {
            let score = self.search(root, depth.into(), -INFINITE, INFINITE)?;
            let line = self.lines[0].clone();
            self.ranked.extend(line.first());
            variations.push(Variation { score, line });
        }
        variations.sort_by_key(|variation| Reverse(variation.score));
        Ok(variations)
    }

    fn search(
        &mut self,
        node: &Node,
        depth: i32,
        mut alpha: Score,
        beta: Score,
    ) -> Result<Score, Stopped> {
        let Node { position, ply, .. } = node;
        self.lines[*ply].clear();
        if *ply > 0 && self.is_drawn(node) {
            self.visit()?;
            return Ok(DRAW);
        }
        // Not even a mate with the next move would be shorter than the one that is known.
        if self.is_confirming_mate && alpha >= -mated_at(ply + 1) {
            self.visit()?;
            return Ok(alpha);
        }
        let in_check = position.is_check();
        let depth = depth.max(0) + i32::from(in_check);
        if depth == 0 || *ply >= MAX_PLY {
            return self.quiesce(node, MAX_CAPTURE_PLIES, alpha, beta);
        }
        self.visit()?;

        let known = self.searcher.table.probe(node.key, *ply);
        let on_main_line = beta - alpha > 1;
        if !on_main_line {
            if let Some(entry) = known.filter(|entry| entry.settles(depth, alpha, beta)) {
                return Ok(entry.score);
            }
            if !in_check && self.is_far_ahead(node, depth, beta)? {
                return Ok(beta);
            }
        }

        let first = known.map(|entry| entry.best).unwrap_or_default();
        let moves = self.ordered_moves(node, first);
        if moves.is_empty() {
            return Ok(node.score_without_moves());
        }
        let mut result = Entry {
            best: first,
            score: -INFINITE,
            depth,
            bound: Bound::Upper,
        };
        for (index, &mv) in moves.iter().enumerate() {
            let child = node.child(mv);
            let score = if index == 0 {
                self.descend(&child, |tree| tree.search(&child, depth - 1, -beta, -alpha))?
            } else {
                let is_calm = is_quiet(mv) && !in_check && !child.position.is_check();
                let reduction = if is_calm {
                    late_move_reduction(depth, index)
                } else {
                    0
                };
                self.descend(&child, |tree| {
                    tree.scout(&child, depth - 1, reduction, -beta, -alpha)
                })?
            };
            result.score = result.score.max(score);
            if score <= alpha {
                continue;
            }
            result.best = mv.into();
            if on_main_line {
                self.extend_line(*ply, mv);
            }
            if score >= beta {
                result.bound = Bound::Lower;
                self.searcher
                    .history
                    .record_cutoff(position.turn(), mv, &moves[..index], depth);
                break;
            }
            (alpha, result.bound) = (score, Bound::Exact);
        }
        // The best of a chosen few root moves says nothing about the position.
        if *ply > 0 || self.task.limits.root_moves.is_empty() && self.ranked.is_empty() {
            self.searcher.table.store(node.key, *ply, result);
        }
        Ok(result.score)
    }

    /// Searches a node that is expected to reach `beta`: cheaply at first, in full only if it does not.
    fn scout(
        &mut self,
        node: &Node,
        depth: i32,
        reduction: i32,
        alpha: Score,
        beta: Score,
    ) -> Result<Score, Stopped> {
        let mut score = self.search(node, depth - reduction, beta - 1, beta)?;
        if score < beta && reduction > 0 {
            score = self.search(node, depth, beta - 1, beta)?;
        }
        if score < beta && score > alpha {
            score = self.search(node, depth, alpha, beta)?;
        }
        Ok(score)
    }

    /// Whether the side to move stays above `beta` by a wide margin, or even after passing.
    fn is_far_ahead(&mut self, node: &Node, depth: i32, beta: Score) -> Result<bool, Stopped> {
        let position = &node.position;
        // With only pawns left, having to move can be the very problem.
        let has_pieces = (position.us() & !position.board().pawns()).more_than_one();
        if is_mate(beta) || !has_pieces {
            return Ok(false);
        }
        let lead = self.evaluate(node) - beta;
        if depth <= 4 && lead >= depth * worth(Role::Pawn) {
            return Ok(true);
        }
        if lead < 0 || depth < 3 || node.reached_by.is_none() {
            return Ok(false);
        }
        let Some(passed) = node.null_child() else {
            return Ok(false);
        };
        let depth = depth - 3 - depth / 4;
        Ok(self.descend(&passed, |tree| tree.search(&passed, depth, -beta, 1 - beta))? >= beta)
    }

    /// Plays out captures and queenings, so that the net judges only calm positions.
    fn quiesce(
        &mut self,
        node: &Node,
        plies_left: i32,
        mut alpha: Score,
        beta: Score,
    ) -> Result<Score, Stopped> {
        self.visit()?;
        let position = &node.position;
        if plies_left == 0 || node.ply >= MAX_PLY {
            return Ok(self.evaluate(node));
        }
        let in_check = position.is_check();
        let mut best = if in_check {
            -INFINITE
        } else {
            self.evaluate(node)
        };
        if best >= beta {
            return Ok(best);
        }
        let mut moves = position.legal_moves();
        if moves.is_empty() {
            return Ok(node.score_without_moves());
        }
        if !in_check {
            moves.retain(|&mut mv| {
                (mv.is_capture() || mv.promotion() == Some(Role::Queen))
                    && !loses_material(position, mv)
            });
        }
        self.searcher
            .history
            .sort(&mut moves, position, MoveId::default());
        for &mv in &moves {
            alpha = alpha.max(best);
            if alpha >= beta {
                break;
            }
            let child = node.child(mv);
            let score = self.descend(&child, |tree| {
                tree.quiesce(&child, plies_left - 1, -beta, -alpha)
            })?;
            best = best.max(score);
        }
        Ok(best)
    }

    /// Steps into `child`, runs `search` there and steps back. Returns the parent's score.
    fn descend(
        &mut self,
        child: &Node,
        search: impl FnOnce(&mut Self) -> Result<Score, Stopped>,
    ) -> Result<Score, Stopped> {
        self.searcher.follower.push(child.reached_by);
        self.record(|recording| recording.push(child.reached_by));
        self.keys.push(child.key);
        let score = search(self);
        self.keys.pop();
        self.record(Recording::pop);
        self.searcher.follower.pop();
        Ok(-score?)
    }

    fn evaluate(&mut self, node: &Node) -> Score {
        self.record(|recording| recording.evaluate(node.key));
        self.searcher.follower.evaluate(&node.position)
    }

    fn record(&mut self, note: impl FnOnce(&mut Recording)) {
        if let Some(recording) = &mut self.searcher.recording {
            note(recording);
        }
    }

    fn ordered_moves(&self, node: &Node, first: MoveId) -> MoveList {
        let mut moves = node.position.legal_moves();
        let chosen = &self.task.limits.root_moves;
        if node.ply == 0 {
            moves.retain(|mv| {
                (chosen.is_empty() || chosen.contains(mv)) && !self.ranked.contains(mv)
            });
        }
        self.searcher
            .history
            .sort(&mut moves, &node.position, first);
        moves
    }

    /// Within the search one repetition is enough: what was best the first time will be again.
    /// The game's moves need not have been best, so a position from before the root needs two.
    fn is_drawn(&self, node: &Node) -> bool {
        let position = &node.position;
        let mut earlier = repetitions(&self.keys, position);
        earlier
            .next()
            .is_some_and(|plies| plies <= node.ply || earlier.next().is_some())
            || fifty_moves_passed(position)
            || position.is_insufficient_material()
    }

    fn extend_line(&mut self, ply: usize, mv: Move) {
        if let [line, reply, ..] = &mut self.lines[ply..] {
            line.clear();
            line.push(mv);
            line.extend_from_slice(reply);
        }
    }

    /// Counts a node, and now and then checks the limits.
    fn visit(&mut self) -> Result<(), Stopped> {
        self.uncounted_nodes += 1;
        let nodes = self.task.nodes.load(Relaxed) + self.uncounted_nodes;
        if nodes >= self.node_limit {
            return Err(Stopped);
        }
        if self.uncounted_nodes == POLL_INTERVAL {
            self.count_nodes();
            if self.task.stop.load(Relaxed) || self.has_used(self.task.limits.hard_time()) {
                return Err(Stopped);
            }
        }
        Ok(())
    }

    fn has_used(&self, time: Duration) -> bool {
        let used = self.task.limits.time_used(self.task.started);
        used.is_some_and(|used| used >= time)
    }

    fn count_nodes(&mut self) -> u64 {
        let new = std::mem::take(&mut self.uncounted_nodes);
        self.task.nodes.fetch_add(new, Relaxed) + new
    }
}

/// Plies by which a quiet move is searched less deeply, the later it comes in the order.
fn late_move_reduction(depth: i32, index: usize) -> i32 {
    if depth < 3 || index < 3 {
        return 0;
    }
    (1 + (depth.ilog2() * index.ilog2() / 4) as i32).min(depth - 2)
}
