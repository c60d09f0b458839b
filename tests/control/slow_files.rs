//! Files that do not open for a long time, as on a disk that an update keeps busy.

use std::fs::{self, File, Permissions};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Instant;

use eracall_inband::Tables;
use nix::libc;

use crate::bench::{Bench, PATIENCE, Role};

/// Whoever opens or executes the file waits until this lease is dropped, or for 45 s.
struct Stall(File);

impl Stall {
    fn of(path: &Path, content: &str) -> Self {
        fs::write(path, content).expect("it is ours");
        fs::set_permissions(path, Permissions::from_mode(0o755)).expect("it is ours");
        let (stall, began) = (Self(File::open(path).expect("it exists")), Instant::now());
        // A program that another test is starting may still have the file from when it was written.
        while stall.control(libc::F_SETLEASE, libc::F_WRLCK) != 0 {
            assert!(began.elapsed() < PATIENCE, "the file system gives no lease");
        }
        // Or SIGIO would end the tests.
        assert_eq!(stall.control(libc::F_SETOWN, 0), 0);
        stall
    }

    #[expect(unsafe_code, reason = "nix has no leases")]
    fn control(&self, command: i32, argument: i32) -> i32 {
        // SAFETY: the descriptor is open, and these commands take no pointer.
        unsafe { libc::fcntl(self.0.as_raw_fd(), command, argument) }
    }

    /// An opener that waits has asked for the lease to become a reader's.
    fn await_opener(&self) {
        let began = Instant::now();
        while self.control(libc::F_GETLEASE, 0) != libc::F_RDLCK {
            assert!(began.elapsed() < PATIENCE, "nothing opens the file");
            std::thread::yield_now();
        }
    }
}

impl Drop for Stall {
    fn drop(&mut self) {
        self.control(libc::F_SETLEASE, libc::F_UNLCK);
    }
}

#[test]
fn an_installer_that_is_slow_to_load_holds_up_no_call() {
    let mut bench = Bench::new();
    let program = bench.path("installer");
    let stall = Stall::of(&program, "#!/bin/sh\n: >ran; echo at last >&2; exit 3\n");
    bench.configure(&format!(
        "update.installer = 'command'\nupdate.command = [{program:?}]"
    ));
    bench.start(Role::Member);
    stall.await_opener();
    bench.still_calls();
    assert!(!bench.path("ran").exists(), "the call waited for it");

    drop(stall);
    bench.until_it_says("doctor", "at last");
}

#[test]
fn tables_that_are_slow_to_read_are_a_fault_until_they_come() {
    let mut bench = Bench::with_audio();
    let tables = bench.path("tables");
    let stall = Stall::of(&tables, &Tables::stand_in().to_string());
    bench.configure(&format!(
        "inband.tables = {tables:?}\ninband.allow_stand_in_tables = true"
    ));
    bench.start(Role::Member);
    // The audio's own thread says this, so it is free to open the voice path.
    bench.until_it_says("doctor", "the in-band tables are not read after 1 s");
    bench.still_calls();

    drop(stall);
    bench.until_it_says("doctor", "the in-band modem has stand-in tables");
}
