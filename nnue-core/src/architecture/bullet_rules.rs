//! Which settings make a net together. Each rule is worded for whoever broke it.

use super::bullet::{BulletSpec, Coding, Hidden, MAX_HIDDEN_OUTPUTS, MAX_KING_BUCKETS};
use crate::architecture::{
    Activation::{Crelu, CreluAndSquared, Pairwise, Screlu},
    ArchitectureError, MAX_BUCKETS, MAX_WIDTH, Skip, Tail,
};

pub(crate) const MAX_HEADER: usize = 1 << 20;
pub(super) const ACTIVATION: &str = "activation must be crelu, screlu or pairwise";
pub(super) const HEADER: &str = "header must be from 0 to 1048576 bytes";
pub(super) const QUANTIZATION: &str = "qa and qb must be from 1 to 32767";
pub(super) const SHIFT: &str = "shift must be from 0 to 16";

type Check = Result<(), &'static str>;

fn require(holds: bool, rule: &'static str) -> Check {
    if holds { Ok(()) } else { Err(rule) }
}

impl BulletSpec {
    pub(crate) fn validate(&self) -> Result<(), ArchitectureError> {
        let head = || match self.layers {
            None => self.check_single_layer(),
            Some(layers) => self.check_pairs().and_then(|()| self.check_layers(layers)),
        };
        (self.check_ranges())
            .and_then(|()| self.check_tables())
            .and_then(|()| head())
            .map_err(ArchitectureError::Bullet)
    }

    fn check_ranges(&self) -> Check {
        if let Some(hidden) = self.hidden {
            require(
                (1..=MAX_WIDTH).contains(&hidden),
                "hidden must be from 1 to 32752",
            )?;
            require(
                hidden.is_multiple_of(self.width_step()),
                "hidden must be a multiple of 16 with layers, threats, pawn-pairs or leb128",
            )?;
        }
        require(
            (1..=MAX_BUCKETS).contains(&self.output_buckets),
            "output-buckets must be from 1 to 32",
        )?;
        require(self.qa > 0 && self.qb > 0, QUANTIZATION)?;
        require(self.scale > 0, "scale must be a positive whole number")?;
        require(self.file.header <= MAX_HEADER, HEADER)?;
        require(
            self.hidden.is_some() || self.file.coding != Coding::Leb128,
            "leb128 needs hidden, which the file's length cannot tell",
        )?;
        require(
            self.has_relations() || !self.file.relations_first,
            "relations-first needs threats or pawn-pairs",
        )
    }

    fn check_tables(&self) -> Check {
        let (entries, kings) = (self.king_bucket_entries, &self.king_buckets);
        require(
            entries == 0 || entries == 64 || entries == 32 && self.mirrored,
            "king-buckets needs 64 entries, or 32 when mirrored",
        )?;
        require(
            self.king_bucket_count() <= MAX_KING_BUCKETS,
            "the entries of king-buckets must be from 0 to 63",
        )?;
        require(
            !self.mirrored
                || entries != 64
                || (0..64).all(|square| kings[square] == kings[square ^ 7]),
            "when mirrored, king-buckets must be the same on files e to h as on d to a",
        )?;
        let mut buckets = self.bucket_table.iter().flatten();
        require(
            buckets.all(|&bucket| usize::from(bucket) < self.output_buckets),
            "the entries of bucket-table must be below output-buckets",
        )
    }

    fn check_single_layer(&self) -> Check {
        let default = Self::new();
        require(
            self.activation != Pairwise,
            "activation=pairwise needs layers, as in layers=16:dual/32:crelu",
        )?;
        require(matches!(self.activation, Crelu | Screlu), ACTIVATION)?;
        require(self.shift == default.shift, "shift needs layers")?;
        require(self.tail == default.tail, "tail needs layers")?;
        require(self.skip.is_none(), "skip needs layers")?;
        require(!self.floored_divisor, "floored-divisor needs layers")?;
        require(self.file.coding != Coding::Floats, "floats needs layers")
    }

    fn check_pairs(&self) -> Check {
        require(
            self.activation == Pairwise,
            "layers needs activation=pairwise",
        )?;
        require(self.shift <= 16, SHIFT)?;
        require(
            (1..=127).contains(&(i32::from(self.qa).pow(2) >> self.shift)),
            "qa * qa >> shift must be from 1 to 127, as for qa=255 with shift=9, or qa=362 with shift=10",
        )
    }

    fn check_layers(&self, [first, second]: [Hidden; 2]) -> Check {
        require(
            (1..=MAX_HIDDEN_OUTPUTS[0]).contains(&first.0)
                && (1..=MAX_HIDDEN_OUTPUTS[1]).contains(&second.0),
            "the first of the layers must have 1 to 64 outputs, and the second 1 to 128",
        )?;
        let is_dual = first.1 == CreluAndSquared;
        require(
            self.skip != Some(Skip::Add) || first.0 << u8::from(is_dual) == second.0,
            "skip=add needs layers of one size, where dual counts twice, as in layers=16:dual/32:crelu",
        )?;
        if self.tail == Tail::Float {
            return Ok(());
        }
        require(
            (self.qa, self.shift, self.qb) == (255, 9, 128),
            "an integer tail needs qa=255, shift=9 and qb=128",
        )?;
        require(
            is_dual && second.1 == Crelu,
            "an integer tail needs dual and then crelu, as in layers=16:dual/32:crelu",
        )?;
        require(
            self.skip.is_none() || (self.skip, self.tail) == (Some(Skip::Add), Tail::Int12),
            "the only skip in an integer tail is skip=add with tail=int12",
        )?;
        require(
            !self.floored_divisor && self.file.coding != Coding::Floats,
            "floats and floored-divisor need tail=float",
        )
    }
}
