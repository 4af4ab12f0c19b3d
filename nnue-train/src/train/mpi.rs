//! A [`Cluster`] over MPI.

use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use mpi::{Count, Threading};

use super::cluster::Transport;
use super::{Cluster, Error};

/// The values in one reduction. It bounds the copies that we and MPI make.
const PIECE: usize = 1 << 20;

/// What Rust exits with after a panic.
const PANIC_STATUS: u8 = 101;

/// Whether other ranks may be waiting for this one.
static IS_IN_JOB: AtomicBool = AtomicBool::new(false);

pub(super) fn abort_job(status: u8) {
    if IS_IN_JOB.load(Ordering::Relaxed) {
        SimpleCommunicator::world().abort(status.into());
    }
}

/// A panic has been reported by the time that it unwinds. An error has not, so that is left to the caller.
struct AbortOnPanic;

impl Drop for AbortOnPanic {
    fn drop(&mut self) {
        if std::thread::panicking() {
            abort_job(PANIC_STATUS);
        }
    }
}

struct Mpi {
    /// Dropping it waits for the other ranks, which a rank that has failed must not do.
    universe: ManuallyDrop<Universe>,
    world: SimpleCommunicator,
    _guard: AbortOnPanic,
}

impl Cluster {
    /// Joins the processes that `mpirun` started. Train on the thread that calls this, and
    /// [end the job](Self::abort_job) after any error.
    ///
    /// # Errors
    /// If MPI has been started before, or does not allow a process to have threads.
    pub fn mpi() -> Result<Self, Error> {
        let (universe, threading) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or(Error::Mpi("it has been started before"))?;
        let universe = ManuallyDrop::new(universe);
        IS_IN_JOB.store(true, Ordering::Relaxed);
        if threading < Threading::Funneled {
            return Err(Error::Mpi("this build of it does not allow threads"));
        }
        let world = universe.world();
        let (rank, ranks) = (world.rank() as usize, world.size() as usize);
        Ok(Self::new(
            rank,
            ranks,
            Mpi {
                universe,
                world,
                _guard: AbortOnPanic,
            },
        ))
    }
}

impl Transport for Mpi {
    fn sum(&self, values: &mut [f32]) {
        let mut ours = Vec::new();
        for piece in values.chunks_mut(PIECE) {
            piece.clone_into(&mut ours);
            self.world
                .all_reduce_into(&ours[..], piece, SystemOperation::sum());
        }
    }

    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut lengths: Vec<Count> = vec![0; self.world.size() as usize];
        self.world
            .all_gather_into(&(bytes.len() as Count), &mut lengths[..]);
        let starts: Vec<Count> = lengths
            .iter()
            .scan(0, |end, length| Some(std::mem::replace(end, *end + length)))
            .collect();
        let mut all = vec![0; lengths.iter().sum::<Count>() as usize];
        self.world.all_gather_varcount_into(
            bytes,
            &mut PartitionMut::new(&mut all[..], &lengths[..], &starts[..]),
        );
        starts
            .iter()
            .zip(&lengths)
            .map(|(&start, &length)| all[start as usize..][..length as usize].into())
            .collect()
    }

    fn finish(self: Box<Self>) {
        IS_IN_JOB.store(false, Ordering::Relaxed);
        drop(self.world);
        drop(ManuallyDrop::into_inner(self.universe));
    }
}
