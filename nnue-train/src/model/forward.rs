//! The forward pass, in candle's own operations: differentiable, and for any device.

use std::collections::BTreeMap;

use candle_core::{DType, Device, Result, Tensor, Var};
use nnue_core::{Activation, Board, Generation, Layer};

use super::{Blueprint, Error, FloatNet, FloatTensor, Param};

/// A batch of positions on a device.
#[derive(Debug)]
pub struct Inputs {
    len: usize,
    /// Every active row of the table.
    rows: Tensor,
    /// The accumulator that each is added to.
    accumulators: Tensor,
    /// For each position, its row among all positions' results from all stacks.
    picks: Tensor,
}

impl Inputs {
    /// Finds the boards' active rows.
    ///
    /// # Errors
    /// If candle fails.
    pub fn new(
        blueprint: &Blueprint,
        boards: &[Board],
        device: &Device,
    ) -> std::result::Result<Self, Error> {
        let us = boards.iter().map(|board| (board, board.side_to_move()));
        let them = boards.iter().map(|board| (board, !board.side_to_move()));
        let (mut rows, mut accumulators) = (Vec::new(), Vec::new());
        for (accumulator, (board, perspective)) in us.chain(them).enumerate() {
            blueprint
                .features()
                .active_rows(board, perspective, |row| rows.push(row as u32));
            accumulators.resize(rows.len(), accumulator as u32);
        }
        // Two bare kings activate nothing in HalfKP. A row for a spare accumulator keeps the tensors
        // from being empty, and the table from having no gradient.
        rows.push(0);
        accumulators.push(2 * boards.len() as u32);
        let picks = boards
            .iter()
            .enumerate()
            .map(|(i, board)| (i * blueprint.stacks() + blueprint.bucket(board)) as u32);
        Ok(Self {
            len: boards.len(),
            rows: Tensor::new(rows, device)?,
            accumulators: Tensor::new(accumulators, device)?,
            picks: Tensor::from_iter(picks, device)?,
        })
    }
}

/// A float net whose tensors are candle variables.
#[derive(Debug)]
pub struct Model {
    blueprint: Blueprint,
    vars: BTreeMap<Param, Var>,
}

impl Model {
    /// Copies a net to a device.
    ///
    /// # Errors
    /// If candle fails.
    pub fn new(net: &FloatNet, device: &Device) -> std::result::Result<Self, Error> {
        let vars = net.iter().map(|(param, tensor)| {
            Ok((
                param,
                Var::from_slice(tensor.values(), tensor.shape(), device)?,
            ))
        });
        Ok(Self {
            blueprint: net.blueprint().clone(),
            vars: vars.collect::<Result<_>>()?,
        })
    }

    /// Copies the weights back.
    ///
    /// # Errors
    /// If candle fails.
    pub fn to_net(&self) -> std::result::Result<FloatNet, Error> {
        let copy = |var: &Var| {
            Ok(FloatTensor::new(
                var.dims().into(),
                var.flatten_all()?.to_vec1()?,
            ))
        };
        let tensors = self
            .vars
            .iter()
            .map(|(&param, var)| copy(var).map(|tensor| (param, tensor)));
        FloatNet::from_tensors(self.blueprint.clone(), tensors.collect::<Result<_>>()?)
    }

    /// Its shape.
    pub fn blueprint(&self) -> &Blueprint {
        &self.blueprint
    }

    /// One variable.
    ///
    /// # Panics
    /// If it is not among [`Blueprint::params`].
    pub fn var(&self, param: Param) -> &Var {
        &self.vars[&param]
    }

    /// The output for each position's side to move: `[positions]`.
    ///
    /// The result keeps a copy of every active row alive, so split a large batch.
    ///
    /// # Errors
    /// If candle fails.
    pub fn forward(&self, inputs: &Inputs) -> Result<Tensor> {
        self.head(&self.accumulate(inputs)?, inputs)
    }

    /// The feature transformer's sums, the side to move's first: `[2][positions][columns]`.
    fn accumulate(&self, inputs: &Inputs) -> Result<Tensor> {
        let (table, columns) = (self.var(Param::InputWeight), self.blueprint.columns());
        Tensor::zeros((2 * inputs.len + 1, columns), DType::F32, table.device())?
            .index_add(
                &inputs.accumulators,
                &table.index_select(&inputs.rows, 0)?,
                0,
            )?
            .narrow(0, 0, 2 * inputs.len)?
            .broadcast_add(self.var(Param::InputBias))?
            .reshape((2, inputs.len, columns))
    }

    /// Everything after [`accumulate`](Self::accumulate): `[positions]`.
    fn head(&self, accumulators: &Tensor, inputs: &Inputs) -> Result<Tensor> {
        let (l1, architecture) = (self.blueprint.l1(), self.blueprint.architecture());
        let transformed = self.transform(&accumulators.narrow(2, 0, l1)?)?;
        let positional = self.stack(&transformed, inputs)?.squeeze(1)?;
        if architecture.psqt_columns() == 0 {
            return Ok(positional);
        }
        let psqt = accumulators.narrow(2, l1, architecture.psqt_columns())?;
        let difference = (psqt.get(0)? - psqt.get(1)?)?.flatten_all()?;
        positional + (difference.index_select(&inputs.picks, 0)? * 0.5)?
    }

    fn transform(&self, accumulators: &Tensor) -> Result<Tensor> {
        let (activations, architecture) =
            (self.blueprint.activations(), self.blueprint.architecture());
        let mut values = accumulators.clamp(0_f32, activations.input_ceiling())?;
        if architecture
            .generation()
            .is_some_and(Generation::multiplies_pairs)
        {
            let half = self.blueprint.l1() / 2;
            let products = (values.narrow(2, 0, half)? * values.narrow(2, half, half)?)?;
            values = (products * f64::from(activations.pair_gain()))?;
        } else if architecture
            .bullet_spec()
            .is_some_and(|spec| spec.activation() == Activation::Screlu)
        {
            values = values.sqr()?;
        }
        Tensor::cat(&[values.get(0)?, values.get(1)?], 1)
    }

    /// The dense layers: `[positions][1]`.
    fn stack(&self, x: &Tensor, inputs: &Inputs) -> Result<Tensor> {
        let dense = |layer, x: &Tensor| self.dense(layer, x, inputs);
        let Some(generation) = self.blueprint.architecture().generation() else {
            return dense(Layer::Fc2, x);
        };
        let activations = self.blueprint.activations();
        let clip = |x: &Tensor| x.clamp(0_f32, activations.hidden_ceiling());
        let squared_and_plain = |x: &Tensor| {
            clip(&Tensor::cat(
                &[&(x.sqr()? * f64::from(activations.square_gain()))?, x],
                1,
            )?)
        };
        let finish = |x: Tensor| dense(Layer::Fc2, &clip(&dense(Layer::Fc1, &x)?)?);

        let h = dense(Layer::Fc0, x)?;
        let last = h.dim(1)? - 1;
        let output = |index| h.narrow(1, index, 1);
        match generation {
            Generation::A | Generation::B | Generation::C => finish(clip(&h)?),
            Generation::D => finish(clip(&h.narrow(1, 0, last)?)?)? + output(last)?,
            Generation::E | Generation::F => {
                finish(squared_and_plain(&h.narrow(1, 0, last)?)?)? + output(last)?
            }
            Generation::G => {
                let first = squared_and_plain(&h)?;
                let second = squared_and_plain(&dense(Layer::Fc1, &first)?)?;
                dense(Layer::Fc2, &Tensor::cat(&[first, second], 1)?)?
                    + (output(last - 1)? - output(last)?)?
            }
            _ => candle_core::bail!("there is no float model of generation {generation}"),
        }
    }

    /// Runs all stacks in one matrix product, and keeps each position's own.
    fn dense(&self, layer: Layer, x: &Tensor, inputs: &Inputs) -> Result<Tensor> {
        let stacks = self.blueprint.stacks();
        let [weight, bias] = Param::of(layer);
        let with_common = |own| match self.blueprint.common_part(own) {
            Some(common) => self.var(own).add(&Tensor::cat(
                &vec![self.var(common).as_tensor(); stacks],
                0,
            )?),
            None => Ok(self.var(own).as_tensor().clone()),
        };
        let (weight, bias) = (with_common(weight)?, with_common(bias)?);
        let all = x.contiguous()?.matmul(&weight.t()?)?.broadcast_add(&bias)?;
        all.reshape((inputs.len * stacks, self.blueprint.layer_size(layer).1))?
            .index_select(&inputs.picks, 0)
    }
}
