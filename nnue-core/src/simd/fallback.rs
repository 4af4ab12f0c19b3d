//! For targets that have no vector back end.

use super::{Backend, Job, Scalar, Simd};

pub(super) fn supports(_backend: Backend) -> bool {
    false
}

/// # Safety
/// None: it only has the signature of its counterparts.
pub(super) unsafe fn run<J: Job>(_backend: Backend, job: J) -> J::Output {
    Scalar.start(job)
}
