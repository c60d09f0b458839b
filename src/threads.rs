//! Plain threads, for devices whose calls block.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{io, thread};

/// Work that gets no thread is not done, and those who wait for it time out.
pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) {
    // Boxed, so that all threads share one copy of the code that starts them.
    let work: Box<dyn FnOnce() + Send> = Box::new(work);
    if let Err(error) = thread::Builder::new().name(name.into()).spawn(work) {
        tracing::error!(%error, "cannot start the {name} thread");
    }
}

/// Blocking work that its caller may give up on and try again.
///
/// It takes one thread at most. Otherwise the retries on a disk that never answers would use up
/// the runtime's pool, which also opens the AT port.
pub struct OneAtATime(tokio::sync::Mutex<()>);

impl OneAtATime {
    pub const fn new() -> Self {
        Self(tokio::sync::Mutex::const_new(()))
    }

    pub async fn run<T: Send + 'static>(
        &'static self,
        work: impl FnOnce() -> io::Result<T> + Send + 'static,
    ) -> io::Result<T> {
        let turn = self.0.lock().await;
        let in_turn = move || {
            let _turn = turn;
            work()
        };
        tokio::task::spawn_blocking(in_turn).await?
    }
}

/// One thread's panic must not take the others with it.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use futures_util::FutureExt as _;

    use super::*;

    #[test]
    fn retries_of_work_that_hangs_leave_the_pool_to_others() {
        static WORK: OneAtATime = OneAtATime::new();
        let mut builder = tokio::runtime::Builder::new_current_thread();
        let runtime = builder.max_blocking_threads(2).build().unwrap();
        let _inside = runtime.enter();
        let give_up = |_| {
            let (disk, answer) = mpsc::channel::<()>();
            let read = move || answer.recv().map_err(io::Error::other);
            assert!(WORK.run(read).now_or_never().is_none());
            disk
        };
        let stalled = [1, 2, 3].map(give_up);
        let other = runtime.spawn_blocking(|| ());
        crate::testing::eventually(|| other.is_finished().then_some(()));

        drop(stalled);
        assert_eq!(runtime.block_on(WORK.run(|| Ok(7))).unwrap(), 7);
    }
}
