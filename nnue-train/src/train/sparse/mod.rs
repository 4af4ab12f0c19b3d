//! The fast path for CPUs: sparse, vectorised and threaded, with a backward pass written by hand.
//!
//! A step indexes the batch ([`plan`]), gathers the rows that it uses ([`table`]), takes groups of
//! positions to the loss and back to their accumulators ([`pass`]), sums those into the rows'
//! gradients, and updates every weight. Each sum has one fixed order, so the result does not depend
//! on the number of threads.

mod activation;
mod kernels;
mod layers;
mod memory;
pub mod ops;
mod pass;
mod plan;
mod table;
mod transform;

use std::borrow::Cow;
use std::collections::BTreeMap;

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use self::layers::{Stack, Wiring};
use self::memory::{Arena, Matrix};
use self::pass::{Gradients, Pass, Scratch};
use self::plan::Plan;
use self::table::Table;
use self::transform::Transform;
use super::clip::Limits;
use super::engine::Engine;
use super::loss::{Objective, Tally};
use super::optimizer::Step;
use super::state::Weights;
use super::{Cluster, Error};
use crate::data::Entry;
use crate::model::{Blueprint, FloatNet, Param};

pub(super) struct Sparse {
    weights: Weights,
    level: Level,
    limits: Limits,
    transform: Transform,
    wiring: Wiring,
    stacks: Vec<Stack>,
    plan: Plan,
    table: Table,
    /// Two for each position; after the backward pass, their gradients.
    accumulators: Arena,
    job_gradients: Vec<Gradients>,
    /// The gradient of every parameter but the table.
    gradients: BTreeMap<Param, Vec<f32>>,
}

impl Sparse {
    pub(super) fn new(weights: Weights, level: Level) -> Result<Self, Error> {
        let blueprint = weights.net.blueprint();
        let (transform, wiring) = Transform::new(blueprint)
            .zip(Wiring::new(blueprint))
            .ok_or_else(|| Error::Unsupported(blueprint.to_string()))?;
        let layers = weights
            .net
            .iter()
            .filter(|(param, _)| *param != Param::InputWeight);
        Ok(Self {
            level,
            limits: Limits::new(blueprint),
            stacks: vec![Stack::new(&wiring); blueprint.stacks()],
            transform,
            wiring,
            plan: Plan::new(blueprint),
            table: Table::new(blueprint, level).map_err(Error::Memory)?,
            accumulators: Arena::new(0).map_err(Error::Memory)?,
            job_gradients: Vec::new(),
            gradients: layers
                .map(|(param, tensor)| (param, vec![0.0; tensor.values().len()]))
                .collect(),
            weights,
        })
    }

    /// Runs every job of a batch forward, and if it `learns`, back to the accumulators.
    fn run_jobs(
        &mut self,
        batch: &[Entry],
        objective: &Objective,
        cluster: &Cluster,
        learns: bool,
    ) -> Result<Tally, Error> {
        let (net, stride) = (&self.weights.net, self.table.rows().stride);
        let blueprint = net.blueprint();
        self.plan.make(blueprint, batch, cluster);
        let [rows, bias] = [Param::InputWeight, Param::InputBias].map(|it| net.tensor(it).values());
        self.table.load(blueprint, rows, bias, &self.plan);
        self.stacks
            .par_iter_mut()
            .enumerate()
            .for_each(|(index, stack)| self.wiring.pack(net, index, stack));
        if self.accumulators.lines().len() < 2 * batch.len() * stride {
            self.accumulators = Arena::new(2 * batch.len() * stride).map_err(Error::Memory)?;
        }
        let jobs = &self.plan.jobs;
        self.job_gradients
            .resize_with(jobs.len().max(self.job_gradients.len()), || Gradients {
                layers: self.wiring.zeros(),
                input_bias: Matrix::new(1, stride),
            });

        let pass = Pass {
            level: self.level,
            objective,
            slots: self.table.rows(),
            transform: self.transform,
            wiring: &self.wiring,
            stacks: &self.stacks,
            psqt: (blueprint.columns() > blueprint.l1()).then_some(blueprint.l1()),
        };
        let mut rest = self.accumulators.lines_mut();
        let accumulators: Vec<_> = jobs
            .iter()
            .filter_map(|job| rest.split_off_mut(..2 * job.entries.len() * stride))
            .collect();
        let work = jobs
            .par_iter()
            .zip(accumulators)
            .zip(&mut self.job_gradients);
        let tallies: Vec<_> = work
            .map_init(
                || Scratch::new(&self.stacks[0]),
                |scratch, ((job, accumulators), gradients)| {
                    gradients.clear();
                    pass.run(job, accumulators, scratch, learns.then_some(gradients))
                },
            )
            .collect();
        Ok(tallies.into_iter().sum())
    }
}

/// Adds up the jobs' gradients.
fn collect_gradients(
    blueprint: &Blueprint,
    wiring: &Wiring,
    plan: &Plan,
    mut of_jobs: &mut [Gradients],
    gradients: &mut BTreeMap<Param, Vec<f32>>,
) {
    let stacks = plan.jobs.chunk_by(|a, b| a.stack == b.stack);
    let mut stacks: Vec<_> = stacks
        .filter_map(|jobs| Some((jobs[0].stack, of_jobs.split_off_mut(..jobs.len())?)))
        .collect();
    stacks.par_iter_mut().for_each(|(_, jobs)| {
        let (total, others) = jobs.split_at_mut(1);
        for job in others {
            total[0].add(job);
        }
    });
    for gradient in gradients.values_mut() {
        gradient.fill(0.0);
    }
    for (stack, jobs) in stacks {
        let Gradients { layers, input_bias } = &jobs[0];
        wiring.unpack(blueprint, stack, layers, gradients);
        let sums = gradients.entry(Param::InputBias).or_default();
        sums.iter_mut()
            .zip(input_bias.values(0))
            .for_each(|(sum, value)| *sum += value);
    }
}

impl Engine for Sparse {
    fn measure(&mut self, batch: &[Entry], objective: &Objective) -> Result<Tally, Error> {
        self.run_jobs(batch, objective, &Cluster::alone(), false)
    }

    fn differentiate(
        &mut self,
        batch: &[Entry],
        objective: &Objective,
        cluster: &Cluster,
    ) -> Result<Tally, Error> {
        let tally = self.run_jobs(batch, objective, cluster, true)?;
        let (blueprint, plan) = (self.weights.net.blueprint(), &self.plan);
        // Few threads can share the layers' gradients, so the others get on with the table's.
        rayon::in_place_scope(|scope| {
            let (of_jobs, sums) = (&mut self.job_gradients, &mut self.gradients);
            let wiring = &self.wiring;
            scope.spawn(move |_| collect_gradients(blueprint, wiring, plan, of_jobs, sums));
            self.table
                .backward(plan, self.accumulators.lines(), cluster);
        });
        for gradient in self.gradients.values_mut() {
            cluster.sum(gradient);
        }
        Ok(tally)
    }

    fn gradient_squares(&self) -> Result<f64, Error> {
        let layers = self.gradients.values().flatten();
        let layers: f64 = layers.map(|&value| f64::from(value).powi(2)).sum();
        Ok(self.table.gradient_squares() + layers)
    }

    fn update(&mut self, step: &Step) -> Result<(), Error> {
        let Weights { net, state } = &mut self.weights;
        let blueprint = net.blueprint().clone();
        let params: Vec<_> = net.iter_mut().zip(state.values_mut()).collect();
        params
            .into_par_iter()
            .with_max_len(1)
            .for_each(|((param, values), state)| {
                state.take_turns();
                let mut state = state.map_mut(Vec::as_mut_slice);
                let Some(gradient) = self.gradients.get(&param) else {
                    return self.table.update(step, &self.limits, values, state);
                };
                let length = blueprint.shape(param).pop().unwrap_or(1);
                dispatch!(self.level, _ => {
                    for (row, gradient) in values.chunks_mut(length).zip(gradient.chunks(length)) {
                        step.apply(param, row, gradient, state.split_off(length));
                    }
                });
            });
        self.limits.clip_layers(net);
        Ok(())
    }

    fn weights(&self) -> Result<Cow<'_, Weights>, Error> {
        Ok(Cow::Borrowed(&self.weights))
    }

    fn swap_net(&mut self, net: &mut FloatNet) -> Result<(), Error> {
        std::mem::swap(&mut self.weights.net, net);
        Ok(())
    }

    fn into_net(self: Box<Self>) -> Result<FloatNet, Error> {
        Ok(self.weights.net)
    }

    #[cfg(test)]
    fn gradient(&self, param: Param) -> Vec<f32> {
        let blueprint = self.weights.net.blueprint();
        let zeros = vec![0.0; blueprint.columns()];
        let row = |row| &self.table.row_gradient(row).unwrap_or(&zeros)[..zeros.len()];
        self.gradients.get(&param).cloned().unwrap_or_else(|| {
            (0..blueprint.features().rows())
                .flat_map(row)
                .copied()
                .collect()
        })
    }
}
