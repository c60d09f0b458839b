//! `examples/head_unit.rs` on the real daemon.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc;

use nix::sys::signal::Signal;

use crate::common::{Background, PATIENCE, Up, send};

#[test]
fn the_example_presses_sos_and_shows_the_call() {
    let example = Path::new(env!("CARGO_BIN_EXE_eracalld")).with_file_name("examples/head_unit");
    assert!(example.exists(), "run `cargo build --examples` first");
    let up = Up::start(&[]);
    let bus = up.ready["env"]["DBUS_SYSTEM_BUS_ADDRESS"].as_str().unwrap();
    let mut command = Command::new(example);
    command.env("DBUS_SYSTEM_BUS_ADDRESS", bus);
    let mut client = Background::start(command.stdin(Stdio::piped()));

    let mut buttons = client.0.stdin.take().unwrap();
    let (sender, screens) = mpsc::channel();
    let mut lines = BufReader::new(client.0.stdout.take().unwrap()).lines();
    std::thread::spawn(move || lines.try_for_each(|line| sender.send(line.ok()?).ok()));
    let comes = |start: &str| {
        let screens = std::iter::from_fn(|| screens.recv_timeout(PATIENCE).ok());
        (screens.inspect(|screen| println!("{screen}"))).any(|screen| screen.starts_with(start))
    };

    assert!(comes("Ready"));
    writeln!(buttons, "cancel").unwrap();
    assert!(comes("org.eracall.Unit1.Error.Refused"));

    // The lab is held, so that it starts no new daemon before the client has missed this one.
    send(up.lab.0.id(), Signal::SIGSTOP);
    send(up.daemon(), Signal::SIGKILL);
    let is_missed = comes("Emergency calls are not available");
    send(up.lab.0.id(), Signal::SIGCONT);
    assert!(is_missed && comes("Ready"));

    writeln!(buttons, "sos").unwrap();
    assert!(comes("Calling the emergency services [cancel]"));
    assert!(comes("Sending your position"));
    assert!(comes("Connected: speak now"));
    let call = &up.ctl(&["status", "--json"]).json()["call"];
    assert_eq!(call["activation"], "manual");

    drop(buttons);
    assert!(client.0.wait().unwrap().success());
}
