//! For the tests of adapters that run on plain threads.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{OpenOptionsExt as _, symlink};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use eracall_unit::Event;
use futures_util::FutureExt as _;
use nix::fcntl::OFlag;
use nix::pty;
use nix::sys::termios::{self, SetArg};

use crate::events::Inbox;

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

/// The events that have been sent so far.
pub fn pending(inbox: &mut Inbox) -> Vec<Event> {
    std::iter::from_fn(|| inbox.next().now_or_never()?).collect()
}

/// Waits until `probe` finds something.
#[track_caller]
pub fn eventually<T>(mut probe: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "it never happened");
        thread::sleep(Duration::from_millis(2));
    }
}

/// Passes over events until `pick` takes one.
#[track_caller]
pub fn wait_for<T>(inbox: &mut Inbox, mut pick: impl FnMut(Event) -> Option<T>) -> T {
    eventually(|| {
        let mut events = std::iter::from_fn(|| inbox.next().now_or_never()?);
        events.find_map(|event| {
            println!("{event:?}");
            pick(event)
        })
    })
}

/// A raw pty whose near end is also reached by `link`. Gives the far end and the near end.
pub fn pty(link: &Path) -> (File, OwnedFd) {
    // A program that another test starts must not inherit the far end, or it would never hang up.
    let far_end = pty::posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
    pty::unlockpt(&far_end).unwrap();
    let path = pty::ptsname_r(&far_end).unwrap();
    let mut options = File::options();
    options.read(true).custom_flags(OFlag::O_NOCTTY.bits());
    let near_end = options.open(&path).unwrap();
    let mut mode = termios::tcgetattr(&near_end).unwrap();
    termios::cfmakeraw(&mut mode);
    termios::tcsetattr(&near_end, SetArg::TCSANOW, &mode).unwrap();
    symlink(path, link).unwrap();
    (OwnedFd::from(far_end).into(), near_end.into())
}
