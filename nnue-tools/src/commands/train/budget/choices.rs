//! A plan's flags, which give way to the user's.

use std::path::PathBuf;

use clap::Parser;
use nnue_core::BulletSpec;
use nnue_train::train::Settings;

use super::super::flags::SettingFlags;
use super::plan::Plan;
use crate::error::UsageError;

/// The net for little data. Mirroring lets each position teach both wings.
const SMALL_NET: &str = "mirrored";

/// What `--budget` has chosen. They are parsed like any flags, so what is printed is what is used.
#[derive(Default)]
pub(crate) struct Choices {
    /// Whether the net is [`SMALL_NET`].
    is_small: bool,
    pub(crate) width: Option<usize>,
    flags: Vec<String>,
}

#[derive(Parser)]
struct Line {
    #[command(flatten)]
    flags: SettingFlags,
}

impl Choices {
    pub(crate) fn of(is_small: bool, plan: &Plan) -> Self {
        Self {
            is_small,
            width: plan.width,
            flags: plan.flags(),
        }
    }

    pub(crate) fn bullet(&self) -> Option<BulletSpec> {
        SMALL_NET.parse().ok().filter(|_| self.is_small)
    }

    /// `defaults`, then these choices, and then the flags that were given.
    pub(crate) fn settle(
        &self,
        given: &SettingFlags,
        data: &[PathBuf],
        defaults: Settings,
    ) -> Result<Settings, UsageError> {
        if self.flags.is_empty() {
            return given.over(defaults, data);
        }
        let chosen = apply(&self.flags.join(" "), data, defaults.clone())?;
        // A flag such as --gamma asks for the schedule or optimizer that it would have without a budget.
        let usual_schedule = |it: Settings| it.with_lr_schedule(defaults.lr_schedule());
        let usual_optimizer = chosen.clone().with_optimizer(defaults.optimizer());
        let others = [
            usual_schedule(chosen.clone()),
            usual_optimizer.clone(),
            usual_schedule(usual_optimizer),
        ];
        let given = |settings| given.over(settings, data);
        given(chosen).or_else(|error| {
            others
                .into_iter()
                .find_map(|it| given(it).ok())
                .ok_or(error)
        })
    }

    /// Those that hold in `settings`, as on a command line.
    pub(crate) fn in_force(&self, settings: &Settings) -> String {
        let holds =
            |flag: &&String| apply(flag, &[], settings.clone()).is_ok_and(|it| it == *settings);
        let net = [
            self.is_small.then(|| format!("--bullet {SMALL_NET}")),
            self.width.map(|width| format!("--l1 {width}")),
        ];
        let flags = net.iter().flatten().chain(self.flags.iter().filter(holds));
        flags.map(String::as_str).collect::<Vec<_>>().join(" ")
    }
}

fn apply(flags: &str, data: &[PathBuf], settings: Settings) -> Result<Settings, UsageError> {
    let line = Line::try_parse_from(["train"].into_iter().chain(flags.split(' ')))
        .map_err(|error| UsageError(error.to_string()))?;
    line.flags.over(settings, data)
}
