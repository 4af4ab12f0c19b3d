//! The flags of the skip rules, under nnue-pytorch's names.

use nnue_train::data::SkipRules;

use super::count::count;

#[derive(clap::Args)]
#[command(next_help_heading = "Skip rules")]
#[expect(clippy::struct_excessive_bools, reason = "they are flags")]
pub(crate) struct SkipArgs {
    /// Skip entries up to and including this ply; -1 skips none [default: -1]
    #[arg(long, value_name = "PLY", allow_negative_numbers = true)]
    early_fen_skipping: Option<i32>,

    /// Skip this many entries at random for each one kept [default: 3]
    #[arg(long, value_name = "N", value_parser = count::<u32>)]
    random_fen_skipping: Option<u32>,

    /// Keep entries that are in check or whose move captures
    #[arg(long, alias = "no-filtered")]
    no_smart_fen_skipping: bool,

    /// The default, which published recipes spell out
    #[arg(long, hide = true, overrides_with = "no_smart_fen_skipping")]
    smart_fen_skipping: bool,

    /// Keep entries whose result is unlikely for their score
    #[arg(long, alias = "no-wld-filtered")]
    no_wld_fen_skipping: bool,

    /// Skip entries whose material difference is below this; a pawn is 208, and -1 skips none [default: -1]
    #[arg(long, value_name = "SCORE", allow_negative_numbers = true)]
    simple_eval_skipping: Option<i32>,

    /// Leave the spread of piece counts as it is
    #[arg(long, conflicts_with_all = ["pc_y1", "pc_y2", "pc_y3"])]
    no_piece_count_skipping: bool,

    /// The weight of positions with 0 pieces [default: 1]
    #[arg(long, value_name = "WEIGHT", allow_negative_numbers = true)]
    pc_y1: Option<f64>,

    /// The weight of positions with 16 pieces [default: 2]
    #[arg(long, value_name = "WEIGHT", allow_negative_numbers = true)]
    pc_y2: Option<f64>,

    /// The weight of positions with 32 pieces [default: 1]
    #[arg(long, value_name = "WEIGHT", allow_negative_numbers = true)]
    pc_y3: Option<f64>,

    /// Turn off the rules that involve chance (random, WLD, piece count), unless given a value
    #[arg(long)]
    no_chance_skipping: bool,

    /// Turn off every rule that is not given a value; entries without a score are still skipped
    #[arg(long)]
    no_skipping: bool,
}

impl SkipArgs {
    pub(crate) fn rules(&self) -> SkipRules {
        self.over(SkipRules::default())
    }

    /// Changes in `rules` only what was typed.
    pub(crate) fn over(&self, mut rules: SkipRules) -> SkipRules {
        let typed_weights = [self.pc_y1, self.pc_y2, self.pc_y3];
        let weights = rules
            .piece_count_weights()
            .unwrap_or(SkipRules::DEFAULT_PIECE_COUNT_WEIGHTS);
        if self.no_skipping {
            rules = SkipRules::none();
        }
        if self.no_chance_skipping {
            rules = rules.random(0).wld(false).piece_count(None);
        }
        if let Some(ply) = self.early_fen_skipping {
            rules = rules.early_ply((ply >= 0).then(|| u16::try_from(ply).unwrap_or(u16::MAX)));
        }
        if let Some(skipped) = self.random_fen_skipping {
            rules = rules.random(skipped);
        }
        if self.no_smart_fen_skipping || self.smart_fen_skipping {
            rules = rules.smart(self.smart_fen_skipping);
        }
        if self.no_wld_fen_skipping {
            rules = rules.wld(false);
        }
        if let Some(least) = self.simple_eval_skipping {
            rules = rules.simple_eval(u32::try_from(least).unwrap_or(0));
        }
        if self.no_piece_count_skipping {
            rules = rules.piece_count(None);
        } else if typed_weights.iter().any(Option::is_some) {
            let weight = |index: usize| typed_weights[index].unwrap_or(weights[index]);
            rules = rules.piece_count(Some(std::array::from_fn(weight)));
        }
        rules
    }
}
