//! Plain threads, for devices whose calls block.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

/// Work that gets no thread is not done, and those who wait for it time out.
pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) {
    // Boxed, so that all threads share one copy of the code that starts them.
    let work: Box<dyn FnOnce() + Send> = Box::new(work);
    if let Err(error) = thread::Builder::new().name(name.into()).spawn(work) {
        tracing::error!(%error, "cannot start the {name} thread");
    }
}

/// One thread's panic must not take the others with it.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
