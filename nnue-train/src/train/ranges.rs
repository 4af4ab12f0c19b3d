//! The values that each setting may have.

use std::fmt;

use super::{Error, Settings};

/// The largest batch. Its accumulators are all in memory at once.
const MAX_BATCH_SIZE: usize = 1 << 20;
/// The most positions that are held in memory for validation.
const MAX_VALIDATION_SIZE: usize = 1 << 26;

impl Settings {
    /// Checks that each setting is in range.
    ///
    /// # Errors
    /// Names the first that is not.
    pub fn check(&self) -> Result<(), Error> {
        const LARGEST: f64 = f32::MAX as f64;
        let positive = Range(f32::MIN_POSITIVE.into(), LARGEST, "above 0, and finite");
        let not_negative = Range(0.0, LARGEST, "0 or more, and finite");
        let fraction = Range(0.0, 1.0, "from 0 to 1");
        let count = Range(1.0, f64::INFINITY, "at least 1");

        if let Some(path) = self
            .data
            .iter()
            .chain(&self.validation_data)
            .find(|path| path.to_str().is_none())
        {
            return Err(Error::Setting {
                name: "a file's name",
                value: path.display().to_string(),
                rule: "Unicode",
            });
        }
        count.check("max-epochs", self.max_epochs)?;
        Range(1.0, 1e12, "from 1 to 10^12").check("epoch-size", self.epoch_size as f64)?;
        Range(1.0, MAX_BATCH_SIZE as f64, "from 1 to 1048576")
            .check("batch-size", self.batch_size as f64)?;
        fraction.check("lambda", self.start_lambda)?;
        fraction.check("end-lambda", self.end_lambda)?;
        positive.check("in-scaling", self.in_scaling.unwrap_or(1.0))?;
        positive.check("out-scaling", self.out_scaling.unwrap_or(1.0))?;
        not_negative.check("in-offset", self.in_offset)?;
        not_negative.check("out-offset", self.out_offset)?;
        Range(1.0, LARGEST, "at least 1, and finite").check("pow-exp", self.pow_exp)?;
        Range(-1.0, LARGEST, "at least -1, and finite").check("qp-asymmetry", self.qp_asymmetry)?;
        Range(-LARGEST, LARGEST, "finite").check("w1", self.w1)?;
        not_negative.check("w2", self.w2)?;
        not_negative.check("weight-decay", self.weight_decay)?;
        not_negative.check("lr", self.lr)?;
        positive.check("gamma", self.gamma)?;
        count.check("lr-step-epochs", self.lr_step_epochs)?;
        not_negative.check("final-lr", self.final_lr)?;
        fraction.check("one-cycle-warmup-pct", self.one_cycle_warmup_pct)?;
        positive.check("one-cycle-start-div", self.one_cycle_start_div)?;
        positive.check("one-cycle-final-div", self.one_cycle_final_div)?;
        not_negative.check("gradient-clip", self.gradient_clip)?;
        not_negative.check("pnm-momentum", self.pnm_momentum)?;
        count.check("lookahead-steps", self.lookahead_steps)?;
        fraction.check("lookahead-alpha", self.lookahead_alpha)?;
        not_negative.check("ft-weight-decay", self.ft_weight_decay)?;
        not_negative.check("factorized-weight-decay", self.factorized_weight_decay)?;
        not_negative.check("dense-weight-decay", self.dense_weight_decay)?;
        not_negative.check("tb-remap-base", self.tb_remap_base)?;
        not_negative.check("tb-remap-scale", self.tb_remap_scale)?;
        fraction.check("tb-remap-decay", self.tb_remap_decay)?;
        Range(-1.0, 1.0, "from -1 to 1").check("lambda-cycle-delta", self.lambda_cycle_delta)?;
        fraction.check("lambda-cycle-warmup-pct", self.lambda_cycle_warmup_pct)?;
        fraction.check("jitter-lambda-sample", self.jitter_lambda_sample)?;
        fraction.check("jitter-lambda-batch", self.jitter_lambda_batch)?;
        Range(0.0, 1_f64.next_down(), "at least 0, and below 1")
            .check("jitter-decay-lambda-batch", self.jitter_decay_lambda_batch)?;
        count.check("check-val-every-n-epoch", self.check_val_every_n_epoch)?;
        if self.validation_draws > 0 {
            Range(0.0, 0.0, "0 when validation draws fresh positions")
                .check("validation-size", self.validation_size as f64)?;
        }
        Range(0.0, 0.5, "from 0 to 0.5").check("validation-split", self.validation_split)?;
        Range(0.0, MAX_VALIDATION_SIZE as f64, "at most 67108864")
            .check("validation-size", self.validation_size as f64)
    }
}

/// The least and the greatest value, and the same in words.
struct Range(f64, f64, &'static str);

impl Range {
    fn check(
        &self,
        name: &'static str,
        value: impl Into<f64> + fmt::Display + Copy,
    ) -> Result<(), Error> {
        if (self.0..=self.1).contains(&value.into()) {
            return Ok(());
        }
        Err(Error::Setting {
            name,
            value: value.to_string(),
            rule: self.2,
        })
    }
}
