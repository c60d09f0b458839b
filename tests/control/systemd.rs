//! The daemon under a systemd that does not answer.

use std::os::unix::net::UnixDatagram;

use crate::bench::{Bench, PATIENCE, Role};

#[test]
fn a_frozen_systemd_holds_nothing_up_and_is_told_when_it_thaws() {
    let mut bench = Bench::new();
    let address = bench.path("notify");
    let systemd = UnixDatagram::bind(&address).unwrap();
    // A new sender each time, so that it is the reader's queue which fills.
    let fill = || {
        let other = UnixDatagram::unbound()?;
        other.set_nonblocking(true)?;
        other.send_to(b"STATUS=of another service", &address)
    };
    while fill().is_ok() {}

    bench.start_bus(Role::Member);
    bench.start_daemon_with(&[("NOTIFY_SOCKET", address.to_str().unwrap())]);
    bench.wait_for_daemon();
    bench.succeeds("call");
    let status = bench.succeeds("status --json").json();
    assert_eq!(status["mode"], "emergency_call");

    systemd.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut message = [0; 1024];
    while !message.starts_with(b"READY=1") {
        systemd.recv(&mut message).unwrap();
    }
}
