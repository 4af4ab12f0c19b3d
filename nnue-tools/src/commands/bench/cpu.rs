//! What sharing a core needs from the operating system.

use std::time::Duration;

/// Keeps this thread, and the threads and programs that it starts, on one core.
#[cfg(target_os = "linux")]
pub(super) fn pin() -> anyhow::Result<()> {
    use anyhow::Context;
    use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};

    let this_thread = nix::unistd::Pid::from_raw(0);
    let allowed = sched_getaffinity(this_thread)?;
    // The first cores tend to serve the most interrupts.
    let last = (0..CpuSet::count()).rfind(|&core| allowed.is_set(core) == Ok(true));
    let mut chosen = CpuSet::new();
    chosen.set(last.context("no core is allowed")?)?;
    Ok(sched_setaffinity(this_thread, &chosen)?)
}

/// How long this thread has had a core.
#[cfg(target_os = "linux")]
pub(super) fn time_used() -> anyhow::Result<Duration> {
    Ok(nix::time::ClockId::CLOCK_THREAD_CPUTIME_ID.now()?.into())
}

#[cfg(not(target_os = "linux"))]
pub(super) fn pin() -> anyhow::Result<()> {
    anyhow::bail!("this is done only on Linux")
}

#[cfg(not(target_os = "linux"))]
pub(super) fn time_used() -> anyhow::Result<Duration> {
    anyhow::bail!("a thread's time is read only on Linux")
}
