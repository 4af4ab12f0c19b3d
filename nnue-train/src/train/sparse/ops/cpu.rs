//! The first layer on the CPU, over the fast path's kernels. Each job is a part.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use candle_core::{CpuStorage, Device, Storage, Tensor};
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::first_layer::{Gradient, Input, NO_KERNEL};
use super::part::{Accumulators, Part, View};
use super::storage::read;
use crate::data::Entry;
use crate::model::Blueprint;
use crate::train::sparse::kernels::{add_scaled, sum_rows};
use crate::train::sparse::memory::{Arena, Line, floats, floats_mut};
use crate::train::sparse::plan::Plan;
use crate::train::sparse::table::Table;
use crate::train::sparse::transform::Transform;
use crate::train::{Cluster, Error};

/// What all parts of a batch read.
struct Gathered {
    level: Level,
    neurons: usize,
    transform: Transform,
    plan: Plan,
    table: Table,
}

pub(super) struct Cpu {
    gathered: Arc<Gathered>,
    /// The gradient of each accumulator of the batch.
    slopes: Arena,
}

impl Cpu {
    pub(super) fn new(blueprint: &Blueprint) -> Result<Self, Error> {
        let level = Level::new();
        let gathered = Gathered {
            level,
            neurons: blueprint.l1(),
            transform: Transform::new(blueprint).ok_or(NO_KERNEL)?,
            plan: Plan::new(blueprint),
            table: Table::new(blueprint, level).map_err(Error::Memory)?,
        };
        Ok(Self {
            gathered: Arc::new(gathered),
            slopes: Arena::new(0).map_err(Error::Memory)?,
        })
    }

    /// After a backward pass, it has the rows' gradients.
    pub(super) fn table(&self) -> &Table {
        &self.gathered.table
    }

    /// See [`FirstLayer::run`](super::FirstLayer::run).
    pub(super) fn run<T: Send>(
        &mut self,
        input: &Input,
        batch: &[Entry],
        cluster: &Cluster,
        visit: impl Fn(&Part<'_>) -> candle_core::Result<T> + Sync,
    ) -> Result<(Vec<T>, Option<Gradient>), Error> {
        let blueprint = &input.blueprint;
        let Gathered { plan, table, .. } = unshared(&mut self.gathered)?;
        plan.make(blueprint, batch, cluster);
        read(&input.table, |rows| {
            read(&input.bias, |bias| {
                table.load(blueprint, rows, bias, plan);
            })
        })??;
        let stride = table.rows().stride;
        if self.slopes.lines().len() < 2 * batch.len() * stride {
            self.slopes = Arena::new(2 * batch.len() * stride).map_err(Error::Memory)?;
        }

        let (gathered, mut rest) = (&self.gathered, self.slopes.lines_mut());
        let jobs = &gathered.plan.jobs;
        let mut shares: Vec<_> = jobs
            .iter()
            .filter_map(|job| rest.split_off_mut(..2 * job.entries.len() * stride))
            .collect();
        let run_job = |(job, share): (usize, &mut [Line])| {
            let accumulators = Arc::new(JobAccumulators {
                gathered: gathered.clone(),
                job,
                sums: OnceLock::new(),
                slopes: Mutex::default(),
            });
            let result = visit(&Part {
                blueprint,
                table: &input.table,
                entries: &jobs[job].entries,
                bucket: jobs[job].stack,
                accumulators: accumulators.clone(),
            })?;
            Ok((result, accumulators.hand_over(share)))
        };
        let outcomes = shares
            .par_iter_mut()
            .map(AsMut::as_mut)
            .enumerate()
            .map(run_job);
        let (results, biases): (Vec<_>, Vec<_>) = outcomes.collect::<candle_core::Result<_>>()?;
        if biases.iter().all(Option::is_none) {
            return Ok((results, None));
        }

        let mut bias = vec![0.0; blueprint.columns()];
        for (share, of_job) in shares.into_iter().zip(biases) {
            match of_job {
                Some(of_job) => add(&mut bias, floats(&of_job)),
                None => share.fill(Line::default()),
            }
        }
        let Gathered { plan, table, .. } = unshared(&mut self.gathered)?;
        table.backward(plan, self.slopes.lines(), cluster);
        cluster.sum(&mut bias);
        let bias = Tensor::new(bias, &Device::Cpu)?;
        Ok((results, Some(Gradient { table: None, bias })))
    }
}

fn unshared(gathered: &mut Arc<Gathered>) -> Result<&mut Gathered, Error> {
    Arc::get_mut(gathered).ok_or(Error::Misuse("a part's backward pass is still running"))
}

#[inline(always)]
fn add(sums: &mut [f32], values: &[f32]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}

struct JobAccumulators {
    gathered: Arc<Gathered>,
    job: usize,
    sums: OnceLock<Vec<Line>>,
    /// Their gradient; empty before the first backward pass.
    slopes: Mutex<Vec<Line>>,
}

impl JobAccumulators {
    fn stride(&self) -> usize {
        self.gathered.table.rows().stride
    }

    fn sums(&self) -> &[Line] {
        self.sums.get_or_init(|| {
            let (job, rows) = (&self.gathered.plan.jobs[self.job], self.gathered.table.rows());
            let mut sums = vec![Line::default(); 2 * job.entries.len() * rows.stride];
            dispatch!(self.gathered.level, simd => sum_rows::<_, false>(simd, rows, job.slots(), 0..rows.stride, &mut sums));
            sums
        })
    }

    /// If the accumulators have a gradient, copies it into `share` and returns that of the bias.
    fn hand_over(&self, share: &mut [Line]) -> Option<Vec<Line>> {
        let slopes = self.slopes.lock().unwrap_or_else(PoisonError::into_inner);
        (!slopes.is_empty()).then(|| {
            share.copy_from_slice(&slopes);
            let mut bias = vec![Line::default(); self.stride()];
            dispatch!(self.gathered.level, simd => {
                for row in slopes.chunks(bias.len()) {
                    add_scaled(simd, &mut bias, 1.0, row);
                }
            });
            bias
        })
    }
}

impl Accumulators for JobAccumulators {
    fn forward(&self, view: View) -> candle_core::Result<Storage> {
        let rows = self.sums().chunks(self.stride());
        let mut outputs = vec![0.0; rows.len() * view.width];
        dispatch!(self.gathered.level, _ => {
            for (sums, outputs) in rows.zip(outputs.chunks_mut(view.width)) {
                if view.activates {
                    self.gathered.transform.forward(floats(sums), outputs);
                } else {
                    outputs.copy_from_slice(&floats(sums)[view.first..][..view.width]);
                }
            }
        });
        Ok(Storage::Cpu(CpuStorage::F32(outputs)))
    }

    fn backward(&self, view: View, of_outputs: &Tensor) -> candle_core::Result<()> {
        let (sums, stride) = (self.sums(), self.stride());
        let mut slopes = self.slopes.lock().unwrap_or_else(PoisonError::into_inner);
        slopes.resize(sums.len(), Line::default());
        let mut scratch = vec![0.0; self.gathered.neurons];
        read(of_outputs, |of_outputs| {
            let rows = sums.chunks(stride).zip(slopes.chunks_mut(stride));
            dispatch!(self.gathered.level, _ => {
                for ((sums, slopes), of_outputs) in rows.zip(of_outputs.chunks(view.width)) {
                    if view.activates {
                        scratch.copy_from_slice(&floats(sums)[..self.gathered.neurons]);
                        self.gathered.transform.backward(&mut scratch, of_outputs);
                        add(floats_mut(slopes), &scratch);
                    } else {
                        add(&mut floats_mut(slopes)[view.first..], of_outputs);
                    }
                }
            });
        })
    }
}
