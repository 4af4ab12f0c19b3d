//! The flags of the skip rules, under nnue-pytorch's names.

use nnue_train::data::SkipRules;
use nnue_train::train::Recipe;

use super::count::count;

#[derive(clap::Args)]
#[command(next_help_heading = "Skip rules")]
#[expect(clippy::struct_excessive_bools, reason = "they are flags")]
pub(crate) struct SkipArgs {
    /// Skip entries up to and including this ply; -1 skips none [default: -1]
    #[arg(long, value_name = "PLY", allow_negative_numbers = true)]
    early_fen_skipping: Option<i32>,

    /// Skip this many entries at random for each one kept [default: 3; 2026: 0]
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
    #[arg(long, conflicts_with_all = ["pc_y0", "pc_y1", "pc_y2", "pc_y3", "pc_y4"])]
    no_piece_count_skipping: bool,

    /// The weight of positions with 0 pieces [default: 1]; 2026: with 8 [default: 0.4]
    #[arg(long, value_name = "WEIGHT", allow_negative_numbers = true)]
    pc_y1: Option<f64>,

    /// The weight of positions with 16 pieces [default: 2; 2026: 1]
    #[arg(long, value_name = "WEIGHT", allow_negative_numbers = true)]
    pc_y2: Option<f64>,

    /// The weight of positions with 32 pieces [default: 1]; 2026: with 24 [default: 1]
    #[arg(long, value_name = "WEIGHT", allow_negative_numbers = true)]
    pc_y3: Option<f64>,

    /// Turn off the rules that involve chance (random, WLD, soft early ply, piece count), unless given a value
    #[arg(long)]
    no_chance_skipping: bool,

    /// Turn off every rule that is not given a value; entries without a score are still skipped
    #[arg(long)]
    no_skipping: bool,

    #[command(flatten)]
    newer: NewerSkipArgs,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Skip rules of 2026 (any of these chooses that recipe's defaults)")]
struct NewerSkipArgs {
    /// The weight of positions with 0 pieces, in a spline through --pc-y0 to --pc-y4 [default: 0]
    #[arg(long, value_name = "WEIGHT", allow_negative_numbers = true)]
    pc_y0: Option<f64>,

    /// The weight of positions with 32 pieces [default: 0.75]
    #[arg(long, value_name = "WEIGHT", allow_negative_numbers = true)]
    pc_y4: Option<f64>,

    /// Keep entries before this ply with a chance that rises through the four points below; 0 keeps all [default: 20]
    #[arg(long, value_name = "PLY", allow_negative_numbers = true)]
    soft_early_fen_skipping: Option<i32>,

    /// The first point's ply [default: 0]
    #[arg(long, value_name = "PLY", allow_negative_numbers = true)]
    ply_x1: Option<f64>,

    /// Its chance [default: 0.1]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    ply_y1: Option<f64>,

    /// The second point's ply [default: 6]
    #[arg(long, value_name = "PLY", allow_negative_numbers = true)]
    ply_x2: Option<f64>,

    /// Its chance [default: 0.15]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    ply_y2: Option<f64>,

    /// The third point's ply [default: 10]
    #[arg(long, value_name = "PLY", allow_negative_numbers = true)]
    ply_x3: Option<f64>,

    /// Its chance [default: 0.25]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    ply_y3: Option<f64>,

    /// The fourth point's ply [default: 18]
    #[arg(long, value_name = "PLY", allow_negative_numbers = true)]
    ply_x4: Option<f64>,

    /// Its chance [default: 0.75]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    ply_y4: Option<f64>,

    /// Keep scores of 0 that follow a clear lead in a decided game
    #[arg(long)]
    no_placeholder_skipping: bool,
}

impl NewerSkipArgs {
    fn over(&self, mut rules: SkipRules) -> SkipRules {
        if self.no_placeholder_skipping {
            rules = rules.placeholders(false);
        }
        let (mut end, points) = rules.soft_early_curve();
        let typed = [
            [self.ply_x1, self.ply_y1],
            [self.ply_x2, self.ply_y2],
            [self.ply_x3, self.ply_y3],
            [self.ply_x4, self.ply_y4],
        ];
        if let Some(ply) = self.soft_early_fen_skipping {
            end = u16::try_from(ply.max(0)).unwrap_or(u16::MAX);
        } else if end == 0 && typed.as_flattened().iter().any(Option::is_some) {
            end = Recipe::July2026.skipping().soft_early_curve().0;
        }
        let points = std::array::from_fn(|point| or_else(typed[point], points[point]));
        rules.soft_early_ply(end).ply_points(points)
    }
}

fn or_else<const N: usize>(typed: [Option<f64>; N], others: [f64; N]) -> [f64; N] {
    std::array::from_fn(|index| typed[index].unwrap_or(others[index]))
}

impl SkipArgs {
    /// Whether any flag was typed that nnue-pytorch has had only since 2026.
    pub(crate) fn has_newer_flags(&self) -> bool {
        self.newer != NewerSkipArgs::default()
    }

    /// The recipe that the flags point to, with what was typed.
    pub(crate) fn rules(&self) -> SkipRules {
        let recipe = if self.has_newer_flags() {
            Recipe::July2026
        } else {
            Recipe::Classic
        };
        self.over(recipe.skipping(), recipe)
    }

    /// Changes in `rules` only what was typed. `recipe` says what `--pc-y1` to `3` mean, unless the
    /// rules or the other flags do.
    pub(crate) fn over(&self, mut rules: SkipRules, recipe: Recipe) -> SkipRules {
        let (parabola, spline) = (
            rules.piece_count_weights(),
            rules.piece_count_spline_weights(),
        );
        let (y1, y2, y3) = (self.pc_y1, self.pc_y2, self.pc_y3);
        let (y0, y4) = (self.newer.pc_y0, self.newer.pc_y4);
        if self.no_skipping {
            rules = SkipRules::none();
        }
        if self.no_chance_skipping {
            rules = rules
                .random(0)
                .wld(false)
                .soft_early_ply(0)
                .piece_count(None);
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
        } else if [y0, y1, y2, y3, y4].iter().any(Option::is_some) {
            rules = if y0.or(y4).is_some() || spline.is_some() || recipe != Recipe::Classic {
                let heights = spline.unwrap_or(SkipRules::DEFAULT_PIECE_COUNT_SPLINE);
                rules.piece_count_spline(or_else([y0, y1, y2, y3, y4], heights))
            } else {
                let heights = parabola.unwrap_or(SkipRules::DEFAULT_PIECE_COUNT_WEIGHTS);
                rules.piece_count(Some(or_else([y1, y2, y3], heights)))
            };
        }
        self.newer.over(rules)
    }
}
