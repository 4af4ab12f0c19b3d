//! The parameters of a float net and their names.

use nnue_core::Layer;

/// One tensor of a float net.
///
/// The stacks of a layer lie one after another: stack `b` of a layer with `n` outputs is rows
/// `b·n` to `b·n + n − 1`. Generation A has no common part, nor has any net of one stack.
/// A single-layer bullet net has only the input and output tensors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Param {
    /// The feature transformer's table, `[rows][columns]`; the PSQT columns come last.
    InputWeight,
    /// `[columns]`.
    InputBias,
    /// `[stacks · outputs][inputs]`.
    Fc0Weight,
    /// `[stacks · outputs]`.
    Fc0Bias,
    /// Added to every stack's fc0: `[outputs][inputs]`.
    CommonWeight,
    /// `[outputs]`.
    CommonBias,
    /// `[stacks · outputs][inputs]`.
    Fc1Weight,
    /// `[stacks · outputs]`.
    Fc1Bias,
    /// `[stacks][inputs]`.
    OutputWeight,
    /// `[stacks]`.
    OutputBias,
}

#[allow(clippy::enum_glob_use, reason = "the tables below name every variant")]
use Param::*;

impl Param {
    /// Those of a head with this many hidden layers. Several stacks share a part of fc0.
    #[rustfmt::skip]
    pub(crate) fn all(hidden_layers: usize, is_stacked: bool) -> &'static [Self] {
        match (hidden_layers, is_stacked) {
            (0, _) => &[InputWeight, InputBias, OutputWeight, OutputBias],
            (1, false) => &[InputWeight, InputBias, Fc0Weight, Fc0Bias, OutputWeight, OutputBias],
            (1, true) => &[InputWeight, InputBias, Fc0Weight, Fc0Bias, CommonWeight, CommonBias, OutputWeight, OutputBias],
            (2, false) => &[InputWeight, InputBias, Fc0Weight, Fc0Bias, Fc1Weight, Fc1Bias, OutputWeight, OutputBias],
            (2, true) => Self::STACKED,
            _ => unreachable!("a head has at most two hidden layers"),
        }
    }

    /// All of them, as generations B and later have.
    #[rustfmt::skip]
    pub(crate) const STACKED: &[Self] = &[
        InputWeight, InputBias, Fc0Weight, Fc0Bias, CommonWeight, CommonBias, Fc1Weight, Fc1Bias, OutputWeight, OutputBias,
    ];

    /// The weight and bias of a dense layer.
    pub(crate) fn of(layer: Layer) -> [Self; 2] {
        match layer {
            Layer::Fc0 => [Fc0Weight, Fc0Bias],
            Layer::Fc1 => [Fc1Weight, Fc1Bias],
            Layer::Fc2 => [OutputWeight, OutputBias],
            _ => unreachable!("a head has at most three layers"),
        }
    }

    /// `None` for the feature transformer.
    pub(crate) fn layer(self) -> Option<Layer> {
        match self {
            InputWeight | InputBias => None,
            Fc0Weight | Fc0Bias | CommonWeight | CommonBias => Some(Layer::Fc0),
            Fc1Weight | Fc1Bias => Some(Layer::Fc1),
            OutputWeight | OutputBias => Some(Layer::Fc2),
        }
    }

    pub(crate) fn is_bias(self) -> bool {
        matches!(
            self,
            InputBias | Fc0Bias | CommonBias | Fc1Bias | OutputBias
        )
    }

    pub(crate) fn is_common(self) -> bool {
        matches!(self, CommonWeight | CommonBias)
    }

    /// nnue-pytorch's name for it since September 2025.
    pub(crate) fn name(self) -> &'static str {
        match self {
            InputWeight => "model.input.weight",
            InputBias => "model.input.bias",
            Fc0Weight => "model.layer_stacks.l1.linear.weight",
            Fc0Bias => "model.layer_stacks.l1.linear.bias",
            CommonWeight => "model.layer_stacks.l1.factorized_linear.weight",
            CommonBias => "model.layer_stacks.l1.factorized_linear.bias",
            Fc1Weight => "model.layer_stacks.l2.linear.weight",
            Fc1Bias => "model.layer_stacks.l2.linear.bias",
            OutputWeight => "model.layer_stacks.output.linear.weight",
            OutputBias => "model.layer_stacks.output.linear.bias",
        }
    }

    /// Its name in the nnue-pytorch that trained generation A.
    pub(crate) fn classic_name(self) -> &'static str {
        match self {
            InputWeight => "input.weight",
            InputBias => "input.bias",
            Fc0Weight => "l1.weight",
            Fc0Bias => "l1.bias",
            CommonWeight => "l1_fact.weight",
            CommonBias => "l1_fact.bias",
            Fc1Weight => "l2.weight",
            Fc1Bias => "l2.bias",
            OutputWeight => "output.weight",
            OutputBias => "output.bias",
        }
    }
}
