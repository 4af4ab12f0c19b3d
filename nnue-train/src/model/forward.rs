//! The forward pass, in candle's own operations: differentiable, and for any device.

use std::collections::BTreeMap;

use candle_core::{DType, Device, Result, Tensor, Var, bail};
use nnue_core::architecture::{DenseLayer, Skip};
use nnue_core::{Activation, Board};

use super::{Blueprint, Error, FloatNet, FloatTensor, Param};

/// A batch of positions on a device.
#[derive(Debug)]
pub struct Inputs {
    len: usize,
    /// Every active row of the table.
    rows: Tensor,
    /// Where weights are rounded, rows first add up to features: the one that each row is part of.
    features: Option<Tensor>,
    /// The accumulator that each row, or else each feature, is added to.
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
        let (table, mut features) = (blueprint.features(), Vec::new());
        let rounds = blueprint.simulation.weights;
        for (accumulator, (board, perspective)) in (0..).zip(us.chain(them)) {
            table.set().active_rows(board, perspective, |real| {
                rows.push(table.table_row(real.index()) as u32);
                rows.extend(table.virtual_rows(real.index()).map(|row| row as u32));
                if rounds {
                    features.resize(rows.len(), accumulators.len() as u32);
                    accumulators.push(accumulator);
                } else {
                    accumulators.resize(rows.len(), accumulator);
                }
            });
        }
        // Two bare kings activate nothing in HalfKP. A row for a spare accumulator keeps the tensors
        // from being empty, and the table from having no gradient.
        rows.push(0);
        features.push(accumulators.len() as u32);
        accumulators.push(2 * boards.len() as u32);
        let picks = boards
            .iter()
            .enumerate()
            .map(|(i, board)| (i * blueprint.stacks() + blueprint.bucket(board)) as u32);
        Ok(Self {
            len: boards.len(),
            rows: Tensor::new(rows, device)?,
            features: rounds.then(|| Tensor::new(features, device)).transpose()?,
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

    /// A copy of one stack of a head, for [`forward_stack`](Self::forward_stack) alone.
    pub(crate) fn of_stack<'a>(
        blueprint: &Blueprint,
        head: impl Iterator<Item = (Param, &'a Var)>,
        stack: usize,
    ) -> Result<Self> {
        let share = |(param, var): (Param, &Var)| {
            if param.is_common() {
                return Ok((param, var.clone()));
            }
            let rows = var.dim(0)? / blueprint.stacks();
            Ok((
                param,
                Var::from_tensor(&var.narrow(0, stack * rows, rows)?)?,
            ))
        };
        Ok(Self {
            blueprint: blueprint.clone(),
            vars: head.map(share).collect::<Result<_>>()?,
        })
    }

    /// The outputs of one stack's positions, from their activated accumulators and their two PSQT sums.
    pub(crate) fn forward_stack(&self, activated: Tensor, psqt: Option<Tensor>) -> Result<Tensor> {
        let positional = self.stack(activated, None)?.squeeze(1)?;
        let Some(psqt) = psqt else {
            return Ok(positional);
        };
        positional
            + psqt
                .broadcast_mul(&Tensor::new(&[0.5_f32, -0.5], psqt.device())?)?
                .sum(1)?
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
        let zeros = |rows| Tensor::zeros((rows, columns), DType::F32, table.device());
        let mut rows = table.index_select(&inputs.rows, 0)?;
        if let Some(features) = &inputs.features {
            let sums = zeros(inputs.accumulators.elem_count())?.index_add(features, &rows, 0)?;
            rows = self.blueprint.round_table_rows(&sums)?;
        }
        zeros(2 * inputs.len + 1)?
            .index_add(&inputs.accumulators, &rows, 0)?
            .narrow(0, 0, 2 * inputs.len)?
            .broadcast_add(
                &self
                    .blueprint
                    .round_table_rows(self.var(Param::InputBias))?,
            )?
            .reshape((2, inputs.len, columns))
    }

    /// Everything after [`accumulate`](Self::accumulate): `[positions]`.
    fn head(&self, accumulators: &Tensor, inputs: &Inputs) -> Result<Tensor> {
        let (l1, architecture) = (self.blueprint.l1(), self.blueprint.architecture());
        let transformed = self.transform(&accumulators.narrow(2, 0, l1)?)?;
        let positional = self.stack(transformed, Some(inputs))?.squeeze(1)?;
        if architecture.psqt_columns() == 0 {
            return Ok(positional);
        }
        let psqt = accumulators.narrow(2, l1, architecture.psqt_columns())?;
        let difference = (psqt.get(0)? - psqt.get(1)?)?.flatten_all()?;
        positional + (difference.index_select(&inputs.picks, 0)? * 0.5)?
    }

    fn transform(&self, accumulators: &Tensor) -> Result<Tensor> {
        let (constants, half) = (self.blueprint.activations(), self.blueprint.l1() / 2);
        let clipped = self.blueprint.clamp_accumulators(accumulators)?;
        let values = match self.blueprint.head().transform() {
            Activation::Crelu => clipped,
            Activation::Screlu => clipped.sqr()?,
            Activation::Pairwise => {
                let products = (clipped.narrow(2, 0, half)? * clipped.narrow(2, half, half)?)?;
                (products * f64::from(constants.pair_gain))?
            }
            other => bail!("there is no float model of {other} on accumulators"),
        };
        let values = match self.blueprint.activation_grid() {
            Some(grid) => grid.floor_tensor(&values)?,
            None => values,
        };
        Tensor::cat(&[values.get(0)?, values.get(1)?], 1)
    }

    /// The dense layers: `[positions][1]`. Without `inputs`, the variables are those of one stack.
    fn stack(&self, mut x: Tensor, inputs: Option<&Inputs>) -> Result<Tensor> {
        let (output, hidden) = self
            .blueprint
            .head()
            .layers()
            .split_last()
            .expect("an output layer");
        let (mut skipped, mut bypasses) = (None, Vec::new());
        for layer in hidden {
            let sums = self.dense(layer, &x, inputs)?;
            for (place, sign) in layer.bypasses() {
                bypasses.push((sums.narrow(1, place, 1)? * f64::from(sign))?);
            }
            x = self.activate(layer, &sums.narrow(1, 0, layer.activated())?)?;
            skipped = layer.skip().map(|skip| (skip, x.clone())).or(skipped);
        }
        let last_inputs = match skipped {
            None => x,
            Some((Skip::Concat, earlier)) => Tensor::cat(&[earlier, x], 1)?,
            Some((Skip::Append, earlier)) => Tensor::cat(&[x, earlier], 1)?,
            Some((Skip::Add, earlier)) => (x + earlier)?,
            Some((other, _)) => bail!("there is no float model of the skip {other:?}"),
        };
        let sum = self.dense(output, &last_inputs, inputs)?;
        let sum = bypasses.iter().try_fold(sum, |sum, bypass| sum + bypass)?;
        match self.blueprint.output_rounding() {
            Some(rounding) => rounding.apply_to_tensor(&sum),
            None => Ok(sum),
        }
    }

    fn activate(&self, layer: &DenseLayer, sums: &Tensor) -> Result<Tensor> {
        let (constants, half) = (self.blueprint.activations(), layer.activated() / 2);
        let clip = |x: &Tensor| self.blueprint.clamp_hidden(x);
        let squares = || clip(&(sums.sqr()? * f64::from(constants.square_gain))?);
        let swish = |x: &Tensor| (x * (x + 3.0)?.clamp(0_f32, 6_f32)?)? / 6.0;
        match layer.activation() {
            Some(Activation::Crelu) => clip(sums),
            Some(Activation::Screlu) => clip(sums)?.sqr(),
            Some(Activation::SquaredAndCrelu) => Tensor::cat(&[squares()?, clip(sums)?], 1),
            Some(Activation::CreluAndSquared) => Tensor::cat(&[clip(sums)?, squares()?], 1),
            Some(Activation::Swish) => swish(sums),
            Some(Activation::Swiglu) => {
                swish(&sums.narrow(1, 0, half)?)? * sums.narrow(1, half, half)?
            }
            other => bail!("there is no float model of a hidden layer with {other:?}"),
        }
    }

    /// Runs all stacks in one matrix product, and keeps each position's own.
    fn dense(&self, layer: &DenseLayer, x: &Tensor, inputs: Option<&Inputs>) -> Result<Tensor> {
        let stacks = inputs.map_or(1, |_| self.blueprint.stacks());
        let [weight, bias] = Param::of(layer.name());
        let with_common = |own| match self.blueprint.common_part(own) {
            Some(common) => self.var(own).add(&Tensor::cat(
                &vec![self.var(common).as_tensor(); stacks],
                0,
            )?),
            None => Ok(self.var(own).as_tensor().clone()),
        };
        let rounded = |own| match self.blueprint.weight_grid(own) {
            Some(grid) => grid.round_tensor(&with_common(own)?),
            None => with_common(own),
        };
        let (weight, bias) = (rounded(weight)?, rounded(bias)?);
        let all = x.contiguous()?.matmul(&weight.t()?)?.broadcast_add(&bias)?;
        let Some(inputs) = inputs else {
            return Ok(all);
        };
        all.reshape((inputs.len * stacks, layer.outputs()))?
            .index_select(&inputs.picks, 0)
    }
}
