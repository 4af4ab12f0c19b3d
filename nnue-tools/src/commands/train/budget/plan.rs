//! From the time, the data's size and the machine's speed to a plan. Nothing here reads a clock.

/// The accumulator widths to choose from.
const WIDTHS: [usize; 8] = [32, 64, 128, 256, 512, 1024, 2048, 3072];
/// The data has to have this many positions for each weight of the first layer.
const DATA_PER_WEIGHT: f64 = 20.0;
/// With fewer positions, a net that has rows for each king square learns them by heart.
pub(crate) const DATA_FOR_KING_SQUARES: u64 = 30_000_000;
/// A net has to train on this many positions for each column of its accumulator.
const TRAINING_PER_COLUMN: f64 = 2e6;
/// Besides its accumulator, a position costs as much time as this many columns.
const OTHER_COLUMNS: f64 = 80.0;

/// The batch is as large as leaves this many steps, between these bounds.
const STEPS: f64 = 8000.0;
const BATCHES: (usize, usize) = (1024, 16384);

const EPOCHS: f64 = 40.0;
/// A long run has more, so that a crash loses little.
const LONGEST_EPOCH: f64 = 600.0;
/// A short one has fewer, so that validation and checkpoints take at most this share of it.
const PAUSING: f64 = 0.05;
/// For each weight and its two moments, in the last checkpoint and the best, at 400 MB a second.
const SAVING_SECONDS: f64 = 6e-8;

const LEARNING_RATE: f64 = 3e-3;
const WARM_UP: f64 = 0.02;
/// Weight decay makes the net forget in about this many passes, which works against learning by heart.
const PASSES_REMEMBERED: f64 = 5.0;
/// More would shrink the weights that matter too.
const WEIGHT_DECAYS: (f64, f64) = (0.01, 0.1);
/// The small net bears more, and on little data it needs that to learn what the pieces are worth.
const MOST_DECAY_OF_SMALL_NET: f64 = 3.0;
/// nnue-pytorch's. More would leave the trainer waiting for data.
const MOST_SKIPPED: f64 = 3.0;

/// What a plan is made for. Each `Option` is a flag that may have been given.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Facts {
    pub(crate) seconds: f64,
    /// In a pass over the data, with no skip rules of chance but those that were given.
    pub(crate) positions: u64,
    /// The rows of the net's first layer, if its width is to be chosen.
    pub(crate) rows: Option<usize>,
    /// Whether the net is the one that is chosen for little data.
    pub(crate) is_small: bool,
    pub(crate) batch_size: Option<usize>,
    pub(crate) max_epochs: Option<u32>,
    pub(crate) epoch_size: Option<u64>,
}

/// What a few seconds of training show.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial {
    /// Positions a second.
    pub(crate) speed: f64,
    pub(crate) weights: usize,
    pub(crate) validation_size: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Plan {
    /// `None` if the net was given.
    pub(crate) width: Option<usize>,
    batch_size: usize,
    max_epochs: u32,
    epoch_size: u64,
    warmup_steps: u64,
    weight_decay: f64,
    random_skipping: u32,
}

impl Plan {
    /// What is tried first.
    pub(crate) const FIRST: Self = Self {
        width: None,
        batch_size: 4096,
        max_epochs: 1,
        epoch_size: 1 << 32,
        warmup_steps: 0,
        weight_decay: WEIGHT_DECAYS.0,
        random_skipping: 0,
    };

    /// Calls `time` once or twice, and returns the plan with its own trial.
    pub(crate) fn make<E>(
        facts: Facts,
        mut time: impl FnMut(&Self) -> Result<Trial, E>,
    ) -> Result<(Self, Trial), E> {
        let widest = |fits: &dyn Fn(&usize) -> bool| {
            let most = facts.positions as f64 / (DATA_PER_WEIGHT * facts.rows? as f64);
            let mut widths = WIDTHS.into_iter().filter(|&width| width as f64 <= most);
            Some(widths.rfind(fits).unwrap_or(WIDTHS[0]))
        };
        let first = Self {
            width: widest(&|&width| width <= 128),
            batch_size: facts.batch_size.unwrap_or(Self::FIRST.batch_size),
            ..Self::FIRST
        };
        let mut trial = time(&first)?;

        let cost = |width: Option<usize>| width.unwrap_or(0) as f64 + OTHER_COLUMNS;
        let seen = |width| facts.seconds * trial.speed * cost(first.width) / cost(width);
        let width = widest(&|&width| seen(Some(width)) >= TRAINING_PER_COLUMN * width as f64);
        let batch_size = 1
            << ((seen(width) / STEPS) as usize)
                .clamp(BATCHES.0, BATCHES.1)
                .ilog2();
        let second = Self {
            width,
            batch_size: facts.batch_size.unwrap_or(batch_size),
            ..Self::FIRST
        };
        if second != first {
            trial = time(&second)?;
        }
        Ok((second.filling(facts, trial), trial))
    }

    /// This net and batch, with the rest chosen to fill the time.
    fn filling(self, facts: Facts, trial: Trial) -> Self {
        let (batch, data) = (self.batch_size as f64, facts.positions.max(1) as f64);
        let seen = facts.seconds * trial.speed;
        let pause =
            trial.validation_size as f64 / trial.speed + trial.weights as f64 * SAVING_SECONDS;
        let epochs = match (facts.max_epochs, facts.epoch_size) {
            (Some(epochs), _) => epochs.into(),
            (None, Some(size)) => facts.seconds / ((size as f64).max(batch) / trial.speed + pause),
            (None, None) => EPOCHS
                .max(facts.seconds / LONGEST_EPOCH)
                .min(PAUSING * facts.seconds / pause),
        };
        let max_epochs = (epochs.round() as u32).max(1);
        let steps = (seen / batch / f64::from(max_epochs)).ceil().max(1.0);
        let epoch_size = facts.epoch_size.unwrap_or((steps * batch).min(1e12) as u64);
        let seen = epoch_size as f64 * f64::from(max_epochs);
        let decay = batch / (LEARNING_RATE * PASSES_REMEMBERED * data);
        let most_decay = if facts.is_small {
            MOST_DECAY_OF_SMALL_NET
        } else {
            WEIGHT_DECAYS.1
        };
        Self {
            max_epochs,
            epoch_size,
            warmup_steps: (WARM_UP * seen / batch) as u64,
            weight_decay: decay.clamp(WEIGHT_DECAYS.0, most_decay),
            // With data to spare, a few positions from many games teach more than all from few.
            random_skipping: (data / seen - 1.0).clamp(0.0, MOST_SKIPPED) as u32,
            ..self
        }
    }

    /// Every choice but the width, as a flag with its value.
    pub(crate) fn flags(&self) -> Vec<String> {
        vec![
            format!("--max-epochs {}", self.max_epochs),
            format!("--epoch-size {}", self.epoch_size),
            format!("--batch-size {}", self.batch_size),
            "--optimizer adamw".into(),
            format!("--weight-decay {:.2}", self.weight_decay),
            format!("--lr {LEARNING_RATE}"),
            "--lr-schedule cosine".into(),
            format!("--warmup-steps {}", self.warmup_steps),
            format!("--random-fen-skipping {}", self.random_skipping),
            "--no-wld-fen-skipping".into(),
            "--no-piece-count-skipping".into(),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEN_MINUTES: Facts = Facts {
        seconds: 600.0,
        positions: 10_000_000_000,
        rows: Some(22_528),
        is_small: false,
        batch_size: None,
        max_epochs: None,
        epoch_size: None,
    };

    /// On a machine that does `speed` positions a second at a width of 128.
    fn plan(facts: Facts, speed: f64) -> Plan {
        let (plan, trial) = Plan::make(facts, |plan| {
            let width = plan.width.unwrap_or(128);
            Ok::<_, ()>(Trial {
                speed: speed * 200.0 / (72.0 + width as f64),
                weights: width * facts.rows.unwrap_or(22_528),
                validation_size: 32_768,
            })
        })
        .unwrap();
        let seconds = plan.epoch_size as f64 * f64::from(plan.max_epochs) / trial.speed;
        assert!((seconds / facts.seconds - 1.0).abs() < 0.1, "{plan:?}");
        plan
    }

    #[test]
    fn the_width_is_what_both_data_and_time_allow() {
        for (positions, rows, seconds, width) in [
            (150_000, 768, 600.0, 32),
            (1_000_000, 768, 600.0, 64),
            (60_000_000, 22_528, 86_400.0, 128),
            (10_000_000_000, 22_528, 10.0, 32),
            (10_000_000_000, 22_528, 600.0, 128),
            (10_000_000_000, 22_528, 86_400.0, 2048),
        ] {
            let facts = Facts {
                seconds,
                positions,
                rows: Some(rows),
                ..TEN_MINUTES
            };
            assert_eq!(plan(facts, 8e5).width, Some(width), "{facts:?}");
        }
    }

    #[test]
    fn a_slow_machine_gets_smaller_batches_and_fewer_epochs() {
        let outline = |speed| {
            let plan = plan(TEN_MINUTES, speed);
            (plan.batch_size, plan.max_epochs)
        };
        assert_eq!([8e5, 1e4].map(outline), [(16384, 40), (1024, 17)]);
    }

    #[test]
    fn only_data_to_spare_is_skipped_and_scarce_data_gets_more_decay() {
        let outline = |positions| {
            let facts = Facts {
                positions,
                rows: None,
                ..TEN_MINUTES
            };
            let plan = plan(facts, 1e6);
            (plan.random_skipping, format!("{:.2}", plan.weight_decay))
        };
        assert_eq!(outline(0), (0, "0.10".into()));
        assert_eq!(outline(20_000_000), (0, "0.05".into()));
        assert_eq!(outline(1_500_000_000), (1, "0.01".into()));
        assert_eq!(outline(u64::MAX), (3, "0.01".into()));
    }

    #[test]
    fn the_small_net_gets_much_decay_on_little_data() {
        let decays = [240_000, 2_000_000].map(|positions| {
            let facts = Facts {
                positions,
                rows: Some(768),
                is_small: true,
                ..TEN_MINUTES
            };
            format!("{:.2}", plan(facts, 1e6).weight_decay)
        });
        assert_eq!(decays, ["3.00", "0.55"]);
    }

    #[test]
    fn what_is_given_stays_and_the_rest_fills_the_time() {
        let given = Facts {
            rows: None,
            batch_size: Some(1000),
            max_epochs: Some(3),
            ..TEN_MINUTES
        };
        let found = plan(given, 1e6);
        assert_eq!((found.width, found.batch_size), (None, 1000));
        assert_eq!((found.max_epochs, found.epoch_size), (3, 200_000_000));
        let given = Facts {
            max_epochs: None,
            epoch_size: Some(50_000_000),
            ..given
        };
        let found = plan(given, 1e6);
        assert_eq!((found.max_epochs, found.epoch_size), (12, 50_000_000));
    }
}
