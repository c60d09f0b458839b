//! Real-time priority for the threads that move samples, and none for the rest.

use std::sync::{Once, mpsc};

use thread_priority::{RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};

use crate::threads::spawn;

type Job = (&'static str, Box<dyn FnOnce() + Send>);

/// Puts this thread under `SCHED_FIFO` if the system allows it. Priority 0 asks for nothing.
pub fn try_realtime(priority: u32) {
    static REFUSAL: Once = Once::new();
    let Some(priority) = u8::try_from(priority)
        .ok()
        .filter(|&priority| priority > 0)
        .and_then(|priority| priority.try_into().ok())
    else {
        return;
    };
    if let Err(error) = thread_priority::set_thread_priority_and_policy(
        thread_priority::thread_native_id(),
        ThreadPriority::Crossplatform(priority),
        ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo),
    ) {
        REFUSAL.call_once(|| tracing::info!(%error, "audio runs without real-time priority"));
    }
}

/// Starts threads for the mixer. Started by the mixer itself, they and the programs that they
/// run would inherit its real-time priority.
#[derive(Clone)]
pub struct Background(mpsc::Sender<Job>);

impl Background {
    pub fn new() -> Self {
        let (jobs, queue) = mpsc::channel::<Job>();
        spawn("audio-jobs", move || {
            for (name, work) in queue {
                spawn(name, work);
            }
        });
        Self(jobs)
    }

    pub fn run(&self, name: &'static str, work: impl FnOnce() + Send + 'static) {
        let _ = self.0.send((name, Box::new(work)));
    }
}
