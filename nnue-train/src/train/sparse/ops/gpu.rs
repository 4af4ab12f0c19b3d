//! The first layer over the kernels in `kernels.cu`. Each bucket is a part.
//!
//! The host indexes a batch as it does for the CPU. Every sum over those indices is then a launch of
//! `sum_rows`, so the backward pass needs no atomic additions.

use std::cmp::Reverse;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use candle_core::{DType, Device, Result, Storage, Tensor};
use nnue_core::Activation;

use super::first_layer::{Gradient, Input, NO_KERNEL};
use super::launch::{Arg, Launcher};
use super::part::{Accumulators, Part, View};
use super::storage::download;
use crate::data::Entry;
use crate::model::{Blueprint, FLOOR_SLACK, Grid, Param};
use crate::train::sparse::memory::Lists;
use crate::train::sparse::plan::{Job, Plan};
use crate::train::{Cluster, Error};

/// As in `kernels.cu`.
#[derive(Clone, Copy)]
enum KernelActivation {
    Identity,
    Clip,
    ClipAndSquare,
    Pairs,
}

/// The kernels, with the constants of one net.
#[derive(Clone)]
struct Kernels {
    launcher: Arc<dyn Launcher>,
    device: Device,
    columns: usize,
    activation: KernelActivation,
    ceiling: f32,
    gain: f32,
    passing: [f32; 2],
    /// What activations are floored to, if quantization is simulated.
    grid: Option<Grid>,
}

impl Kernels {
    fn zeros(&self, rows: usize) -> Result<Tensor> {
        Tensor::zeros((rows, self.columns), DType::F32, &self.device)
    }

    /// Adds the rows that each list names to its row of `sums`, or to the bias in that row's place.
    fn add_rows(
        &self,
        rows: &Tensor,
        lists: Lists<'_>,
        bias: Option<&Tensor>,
        sums: &Tensor,
    ) -> Result<()> {
        // A device may refuse an empty allocation.
        let items = if lists.items.is_empty() {
            &[0]
        } else {
            lists.items
        };
        let args = [
            Arg::size(self.columns),
            Arg::In(rows),
            Arg::In(&Tensor::new(lists.starts, &self.device)?),
            Arg::In(&Tensor::new(items, &self.device)?),
            bias.map_or(Arg::Null, Arg::In),
            Arg::Out(sums),
        ];
        self.launcher.launch("sum_rows", sums.elem_count(), &args)
    }

    /// [`Blueprint::round_table_row`] for every row, in place.
    fn round_rows(&self, blueprint: &Blueprint, rows: &Tensor) -> Result<()> {
        let Some(Grid(scale)) = blueprint.weight_grid(Param::InputWeight) else {
            return Ok(());
        };
        let args = [
            Arg::size(self.columns),
            Arg::size(blueprint.l1()),
            Arg::F32(scale),
            Arg::F32(blueprint.psqt_scale()),
            Arg::Out(rows),
        ];
        self.launcher.launch("round_rows", rows.elem_count(), &args)
    }

    /// A row for each list.
    fn sum_rows(&self, rows: &Tensor, lists: &OwnLists, bias: Option<&Tensor>) -> Result<Tensor> {
        let OwnLists { starts, items } = lists;
        let sums = self.zeros(starts.len() - 1)?;
        self.add_rows(rows, Lists { starts, items }, bias, &sums)?;
        Ok(sums)
    }
}

/// [`Lists`] that own their numbers.
struct OwnLists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl<L: IntoIterator<Item = u32>> FromIterator<L> for OwnLists {
    fn from_iter<I: IntoIterator<Item = L>>(lists: I) -> Self {
        let (mut starts, mut items) = (vec![0], Vec::new());
        for list in lists {
            items.extend(list);
            starts.push(items.len() as u32);
        }
        Self { starts, items }
    }
}

pub(super) struct Gpu {
    kernels: Kernels,
    plan: Plan,
}

impl Gpu {
    pub(super) fn new(
        blueprint: &Blueprint,
        device: Device,
        launcher: Arc<dyn Launcher>,
    ) -> std::result::Result<Self, Error> {
        let activation = match blueprint.head().transform() {
            Activation::Crelu => KernelActivation::Clip,
            Activation::Screlu => KernelActivation::ClipAndSquare,
            Activation::Pairwise => KernelActivation::Pairs,
            _ => return Err(NO_KERNEL),
        };
        let kernels = Kernels {
            launcher,
            device,
            columns: blueprint.columns(),
            activation,
            ceiling: blueprint.activations().input_ceiling,
            gain: blueprint.activations().pair_gain,
            passing: blueprint.passing_accumulators(),
            grid: blueprint.activation_grid(),
        };
        Ok(Self {
            kernels,
            plan: Plan::new(blueprint),
        })
    }

    /// See [`FirstLayer::run`](super::FirstLayer::run).
    pub(super) fn run<T>(
        &mut self,
        input: &Input,
        batch: &[Entry],
        cluster: &Cluster,
        visit: impl Fn(&Part<'_>) -> Result<T>,
    ) -> Result<(Vec<T>, Option<Gradient>)> {
        let (blueprint, kernels) = (&input.blueprint, &self.kernels);
        self.plan.make(blueprint, batch, cluster);
        let sources = self.sources(blueprint);
        let slots = kernels.sum_rows(&input.table, &sources, None)?;
        let bias = input.bias.detach().copy()?;
        kernels.round_rows(blueprint, &slots)?;
        kernels.round_rows(blueprint, &bias)?;
        let slopes = kernels.zeros(2 * batch.len())?;

        let (mut results, mut first, mut learns) = (Vec::new(), 0, false);
        for jobs in self.plan.jobs.chunk_by(|a, b| a.stack == b.stack) {
            let entries: Vec<_> = jobs.iter().flat_map(|job| &job.entries).copied().collect();
            let lists = jobs.iter().map(Job::slots).flat_map(Lists::iter);
            let lists = lists.map(|list| list.iter().copied()).collect();
            let accumulators = Arc::new(BucketAccumulators {
                kernels: kernels.clone(),
                sums: kernels.sum_rows(&slots, &lists, Some(&bias))?,
                slopes: slopes.narrow(0, first, 2 * entries.len())?,
                has_slopes: AtomicBool::new(false),
            });
            results.push(visit(&Part {
                blueprint,
                table: &input.table,
                entries: &entries,
                bucket: jobs[0].stack,
                accumulators: accumulators.clone(),
            })?);
            learns |= accumulators.has_slopes.load(Ordering::Relaxed);
            first += 2 * entries.len();
        }
        let gradient = learns.then(|| self.backward(blueprint, &sources, &slopes, cluster));
        Ok((results, gradient.transpose()?))
    }

    /// For each slot, the rows of the table that add up to it. The bias's slot stays empty.
    fn sources(&self, blueprint: &Blueprint) -> OwnLists {
        let features = blueprint.features();
        let rows = self.plan.rows.iter().map(|&row| Some(row as usize));
        let of_slot = |row: Option<usize>| {
            row.into_iter()
                .flat_map(|row| {
                    std::iter::once(features.table_row(row)).chain(features.virtual_rows(row))
                })
                .map(|row| row as u32)
        };
        std::iter::once(None).chain(rows).map(of_slot).collect()
    }

    /// From the accumulators' gradient to the slots', over all ranks, and then to the table's.
    fn backward(
        &self,
        blueprint: &Blueprint,
        sources: &OwnLists,
        slopes: &Tensor,
        cluster: &Cluster,
    ) -> Result<Gradient> {
        let (kernels, plan) = (&self.kernels, &self.plan);
        let slots = kernels.zeros(plan.slots())?;
        let real = slots.narrow(0, 1, plan.rows.len())?;
        for users in plan.users() {
            kernels.add_rows(slopes, users, None, &real)?;
        }
        let slots = sum_over_ranks(slots, cluster)?;

        let OwnLists { starts, items } = sources;
        let mut links: Vec<_> = (0..)
            .zip(Lists { starts, items }.iter())
            .flat_map(|(slot, rows)| rows.iter().map(move |&row| (row, Reverse(slot))))
            .collect();
        links.sort_unstable();
        let mut rest = &links[..];
        let slots_of = |row| {
            let ours;
            (ours, rest) = rest.split_at(rest.iter().take_while(|link| link.0 == row).count());
            ours.iter().map(|&(_, Reverse(slot))| slot)
        };
        let targets = (0..blueprint.features().rows() as u32).map(slots_of);
        let table = kernels.sum_rows(&slots, &targets.collect(), None)?;

        // Job by job, so that no thread walks the whole batch.
        let mut end = 0;
        let jobs = plan.jobs.iter().map(|job| {
            let start = end;
            end += 2 * job.entries.len() as u32;
            start..end
        });
        let of_jobs = kernels.sum_rows(slopes, &jobs.collect(), None)?;
        let all_jobs = std::iter::once(0..plan.jobs.len() as u32).collect();
        let bias = kernels.sum_rows(&of_jobs, &all_jobs, None)?.squeeze(0)?;
        Ok(Gradient {
            table: Some(table),
            bias: sum_over_ranks(bias, cluster)?,
        })
    }
}

pub(super) fn sum_over_ranks(tensor: Tensor, cluster: &Cluster) -> Result<Tensor> {
    if cluster.ranks() == 1 {
        return Ok(tensor);
    }
    let mut values = download(&tensor)?;
    cluster.sum(&mut values);
    Tensor::from_vec(values, tensor.shape(), tensor.device())
}

struct BucketAccumulators {
    kernels: Kernels,
    sums: Tensor,
    /// Their rows of the batch's gradient.
    slopes: Tensor,
    has_slopes: AtomicBool,
}

impl BucketAccumulators {
    /// Runs `activate` or its reverse, whose last arguments are `rest`.
    fn launch(&self, kernel: &'static str, view: View, rest: &[Arg<'_>]) -> Result<()> {
        let kernels = &self.kernels;
        let activation = if view.activates {
            kernels.activation
        } else {
            KernelActivation::Identity
        };
        let args = [
            Arg::size(kernels.columns),
            Arg::size(view.first),
            Arg::size(view.width),
            Arg::U32(activation as u32),
            Arg::F32(kernels.ceiling),
            Arg::F32(kernels.gain),
            Arg::In(&self.sums),
        ];
        let threads = self.sums.dim(0)? * view.width;
        kernels
            .launcher
            .launch(kernel, threads, &[&args[..], rest].concat())
    }
}

impl Accumulators for BucketAccumulators {
    fn forward(&self, view: View) -> Result<Storage> {
        let shape = (self.sums.dim(0)?, view.width);
        let outputs = Tensor::zeros(shape, DType::F32, self.sums.device())?;
        let grid = self.kernels.grid.filter(|_| view.activates);
        let levels = Arg::F32(grid.map_or(0.0, |Grid(levels)| levels));
        self.launch(
            "activate",
            view,
            &[levels, Arg::F32(FLOOR_SLACK), Arg::Out(&outputs)],
        )?;
        let (storage, layout) = outputs.storage_and_layout();
        storage.try_clone(layout)
    }

    fn backward(&self, view: View, slopes: &Tensor) -> Result<()> {
        self.has_slopes.store(true, Ordering::Relaxed);
        let ([low, high], slopes) = (self.kernels.passing.map(Arg::F32), slopes.contiguous()?);
        let rest = [low, high, Arg::In(&slopes), Arg::Out(&self.slopes)];
        self.launch("activate_back", view, &rest)
    }
}
