//! The sparse first layer: its weights, and their gradient from the last batch.

use std::fmt;

use candle_core::{Device, Tensor, Var};

use super::cpu::Cpu;
use super::gpu::Gpu;
use super::launch::Processor;
use super::part::Part;
use super::step::Slope;
use crate::data::Entry;
use crate::model::{Blueprint, FloatNet, Param};
use crate::train::{Cluster, Error};

/// With more, the indices of a batch's rows might not fit 32 bits.
const MAX_BATCH: usize = 1 << 20;

pub(super) const NO_KERNEL: Error =
    Error::Misuse("the first layer has no kernel for this activation");

/// The layer's shape and weights.
pub(super) struct Input {
    pub(super) blueprint: Blueprint,
    pub(super) table: Var,
    pub(super) bias: Var,
}

/// The gradient of a batch.
pub(super) struct Gradient {
    /// `None` on the CPU, which keeps only the rows that have one.
    pub(super) table: Option<Tensor>,
    pub(super) bias: Tensor,
}

enum Backend {
    Cpu(Cpu),
    Gpu(Box<Gpu>),
}

/// A net's feature transformer, as an operation that candle can differentiate. The [module](super)
/// has an example.
pub struct FirstLayer {
    pub(super) input: Input,
    pub(super) processor: Processor,
    backend: Backend,
    gradient: Option<Gradient>,
}

impl FirstLayer {
    /// Copies a net's table and bias to a device. Its other layers are not used.
    ///
    /// # Errors
    /// If the device is neither the CPU nor CUDA, or lacks the memory.
    pub fn new(net: &FloatNet, device: &Device) -> Result<Self, Error> {
        Self::copied(net, Processor::new(device.clone())?)
    }

    pub(super) fn copied(net: &FloatNet, processor: Processor) -> Result<Self, Error> {
        let copy = |param| {
            let tensor = net.tensor(param);
            Var::from_slice(tensor.values(), tensor.shape(), &processor.device)
        };
        let input = Input {
            blueprint: net.blueprint().clone(),
            table: copy(Param::InputWeight)?,
            bias: copy(Param::InputBias)?,
        };
        Self::of(input, processor)
    }

    pub(super) fn of(input: Input, processor: Processor) -> Result<Self, Error> {
        let (blueprint, device) = (&input.blueprint, processor.device.clone());
        let backend = match processor.launcher.clone() {
            None => Backend::Cpu(Cpu::new(blueprint)?),
            Some(launcher) => Backend::Gpu(Box::new(Gpu::new(blueprint, device, launcher)?)),
        };
        Ok(Self {
            input,
            processor,
            backend,
            gradient: None,
        })
    }

    /// The weights, as [`Param::InputWeight`] describes them.
    pub fn table(&self) -> &Var {
        &self.input.table
    }

    /// The bias: `[columns]`.
    pub fn bias(&self) -> &Var {
        &self.input.bias
    }

    /// Cuts a batch into parts, and returns what `visit` makes of each. On the CPU it is called from
    /// the threads of rayon's current pool; the parts and their order do not depend on those.
    ///
    /// The layer keeps the sum of the gradients of all backward passes in `visit`, until the next
    /// run or step. They are not among those that candle returns.
    ///
    /// # Errors
    /// If the batch is empty or has more than 1,048,576 entries, or if `visit` or the device fails.
    pub fn run<T: Send>(
        &mut self,
        batch: &[Entry],
        visit: impl Fn(&Part<'_>) -> candle_core::Result<T> + Sync,
    ) -> Result<Vec<T>, Error> {
        self.run_with(batch, &Cluster::alone(), visit)
    }

    /// The gradient is that of all ranks' batches.
    pub(super) fn run_with<T: Send>(
        &mut self,
        batch: &[Entry],
        cluster: &Cluster,
        visit: impl Fn(&Part<'_>) -> candle_core::Result<T> + Sync,
    ) -> Result<Vec<T>, Error> {
        match batch.len() {
            0 => return Err(Error::EmptyBatch),
            1..=MAX_BATCH => {}
            _ => return Err(Error::Misuse("a batch has at most 1,048,576 positions")),
        }
        self.gradient = None;
        let results;
        (results, self.gradient) = match &mut self.backend {
            Backend::Cpu(cpu) => cpu.run(&self.input, batch, cluster, visit)?,
            Backend::Gpu(gpu) => gpu.run(&self.input, batch, cluster, visit)?,
        };
        Ok(results)
    }

    /// The gradients of the table and the bias.
    fn slopes(&self) -> Result<[Slope<'_>; 2], Error> {
        let Some(Gradient { table, bias }) = &self.gradient else {
            return Err(Error::Misuse(
                "the first layer has no gradient: its last run had no backward pass, or a step has used it",
            ));
        };
        let table = match (table, &self.backend) {
            (Some(table), _) => Slope::Dense(table),
            (None, Backend::Cpu(cpu)) => Slope::Rows(cpu.table()),
            (None, Backend::Gpu(_)) => unreachable!("a GPU's gradient is dense"),
        };
        Ok([table, Slope::Dense(bias)])
    }

    /// Those, and then a head's.
    pub(super) fn slopes_with<'a>(&'a self, head: &'a [Tensor]) -> Result<Vec<Slope<'a>>, Error> {
        let head = head.iter().map(Slope::Dense);
        Ok(self.slopes()?.into_iter().chain(head).collect())
    }

    pub(super) fn forget_gradient(&mut self) {
        self.gradient = None;
    }

    /// The gradients of the [`table`](Self::table) and the [`bias`](Self::bias) from the last run,
    /// for an optimizer of your own. An [`Updater`](super::Updater) does without this dense copy.
    ///
    /// # Errors
    /// If there are none.
    pub fn gradients(&self) -> Result<[Tensor; 2], Error> {
        let (rows, columns) = self.table().dims2()?;
        let [table, bias] = self.slopes()?.map(|slope| match slope {
            Slope::Dense(tensor) => Ok(tensor.clone()),
            Slope::Rows(table) => {
                let mut values = vec![0.0; rows * columns];
                for (row, values) in values.chunks_mut(columns).enumerate() {
                    if let Some(gradient) = table.row_gradient(row) {
                        values.copy_from_slice(&gradient[..columns]);
                    }
                }
                Tensor::from_vec(values, (rows, columns), &Device::Cpu)
            }
        });
        Ok([table?, bias?])
    }
}

impl fmt::Debug for FirstLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FirstLayer")
            .field("table", &self.input.table.shape())
            .field("device", &self.processor.device)
            .finish_non_exhaustive()
    }
}
