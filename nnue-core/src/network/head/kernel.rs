//! Which code runs a head.

use crate::{
    Activation, LoadError,
    architecture::{self, Bypass, DenseLayer, Number, Skip},
    kernels::{
        FC1_OUTPUTS, MAX_FC0_OUTPUTS, MIN_FC0_LANES, OutputForm, TailShape, Transform, Wiring,
    },
};

/// The code that runs a head's dense layers.
pub(in crate::network) enum Kernel {
    /// Three layers of `i8` weights, with this many lanes for fc0.
    Stack(Transform, Wiring, usize),
    /// One layer of `i16` weights.
    Output(OutputForm),
    /// A layer of `i8` weights, and two of `f32` or `i32`.
    Tail(Transform, TailShape),
}

impl Kernel {
    /// The one place where a description meets the kernels: it must match them in every detail.
    pub(in crate::network) fn of(head: &architecture::Head) -> Result<Self, LoadError> {
        use Activation::{Crelu, Pairwise, Screlu};
        let ceiling = head.accumulator_levels().ceiling();
        if let Some(shape) = TailShape::of(head) {
            let transform = match (ceiling, head.pair_shift() as u8) {
                (127, 7) => Transform::Pair127,
                (255, 9) => Transform::Pair255,
                (ceiling, shift) => Transform::Pair { ceiling, shift },
            };
            return Ok(Self::Tail(transform, shape));
        }
        let has_numbers = |numbers| {
            let mut layers = head.layers().iter();
            layers.all(|layer| (layer.weight_number(), layer.bias_number()) == numbers)
        };
        let (is_narrow, is_wide) = (
            has_numbers((Number::I8, Number::I32)),
            has_numbers((Number::I16, Number::I16)),
        );
        let kernel = match (head.transform(), ceiling, head.layers().len()) {
            (Crelu, _, 1) if is_wide => Some(Self::Output(OutputForm::Linear)),
            (Screlu, _, 1) if is_wide => Some(Self::Output(OutputForm::NarrowSquare)),
            (Crelu, 127, 3) if is_narrow => Self::of_stack(Transform::Clip, head),
            (Pairwise, 127, 3) if is_narrow => Self::of_stack(Transform::Pair127, head),
            (Pairwise, 255, 3) if is_narrow => Self::of_stack(Transform::Pair255, head),
            _ => None,
        };
        kernel.ok_or(LoadError::NoKernel)
    }

    fn of_stack(transform: Transform, head: &architecture::Head) -> Option<Self> {
        use Activation::{Crelu, SquaredAndCrelu};
        let [fc0, fc1, fc2] = head.layers() else {
            return None;
        };
        let fits = |layer: &DenseLayer, outputs| {
            layer.outputs() <= outputs
                && matches!(layer.activation(), Some(Crelu | SquaredAndCrelu))
        };
        if !fits(fc0, MAX_FC0_OUTPUTS)
            || !fits(fc1, FC1_OUTPUTS)
            || fc1.bypass().is_some()
            || head.output_scale() != 9600
        {
            return None;
        }
        let lanes = fc0.outputs().next_multiple_of(MIN_FC0_LANES);
        let scales = (
            head.hidden_levels().one(),
            [fc0, fc1, fc2].map(DenseLayer::scale),
        );
        let is_classic =
            scales == (127, [64 * 127, 64 * 127, 9600]) && fc1.activation() == Some(Crelu);
        Some(match (fc0.bypass(), fc0.skip()) {
            (None, None) if is_classic && fc0.activation() == Some(Crelu) => {
                Self::Stack(transform, Wiring::Chain, lanes)
            }
            (Some(Bypass::Last), None) if is_classic && lanes == MIN_FC0_LANES => {
                Self::Stack(transform, Wiring::SkipSquared, lanes)
            }
            (Some(Bypass::Difference), None | Some(Skip::Concat))
                if scales == (128, [128 * 128, 64 * 128, 128 * 128]) =>
            {
                Self::Stack(transform, Wiring::Concatenated, MAX_FC0_OUTPUTS)
            }
            _ => return None,
        })
    }
}
