//! The daemon in a process of its own, beside a thread that panics when it is told to.

use std::fs::{self, File};
use std::io::{self, BufRead as _, BufReader, Read as _, Write as _};
use std::net::TcpListener;
use std::process::{Child, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{env, thread};

use super::*;

const TEST: &str =
    "daemon::tests::a_panic_in_a_connected_call_restarts_the_daemon_and_keeps_the_call";
/// Set in the process that is to be the daemon. A restart runs the same test again.
const CONFIGURATION: &str = "ERACALL_TEST_CONFIGURATION";
/// Only a test that fails waits this long.
const TEST_TIMEOUT: Duration = Duration::from_secs(60);

struct Daemon(Child);

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn be_the_daemon(configuration: &Path) {
    eprintln!("streak {:?}", env::var(panics::STREAK_VARIABLE).ok());
    thread::spawn(|| match io::stdin().read(&mut [0]) {
        Ok(1) => panic!("as the test asked"),
        _ => std::process::exit(0),
    });
    run(configuration);
}

/// A module whose calls are answered at once. Tells of each command that begins or ends one.
fn play_module(port: &File, calls: &mpsc::Sender<String>) {
    let mut is_up = false;
    for command in BufReader::new(port).split(b'\r').map_while(Result::ok) {
        let command = String::from_utf8_lossy(&command);
        let answer = match &*command {
            "AT+CMEE?" => "+CMEE: 1\r\nOK",
            "AT+CLCC" if is_up => "+CLCC: 1,0,0,0,0,\"112\",129\r\nOK",
            "AT+CECALL=2" | "AT+CHUP" | "AT+CFUN=4" => {
                let was_up = std::mem::replace(&mut is_up, command == "AT+CECALL=2");
                if was_up || is_up {
                    let _ = calls.send(command.to_string());
                }
                "OK"
            }
            _ if command.starts_with("AT") => "OK",
            _ => continue,
        };
        let _ = write!(&*port, "\r\n{answer}\r\n");
    }
}

#[test]
fn a_panic_in_a_connected_call_restarts_the_daemon_and_keeps_the_call() {
    if let Some(configuration) = env::var_os(CONFIGURATION) {
        return be_the_daemon(configuration.as_ref());
    }
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let (port, _near_end) = crate::testing::pty(&path("at"));
    let (heard, calls) = mpsc::channel();
    thread::spawn(move || play_module(&port, &heard));
    // These keep the daemon from the host's gpsd and bus.
    let gpsd = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("unix:path={}", path("bus").display());
    let mut bus = Command::new("dbus-daemon");
    bus.args([
        "--session",
        "--nofork",
        "--nosyslog",
        "--print-address",
        "--address",
        &address,
    ]);
    let mut bus = Daemon(bus.stdout(Stdio::piped()).spawn().unwrap());
    BufReader::new(bus.0.stdout.as_mut().unwrap())
        .lines()
        .next();
    let configuration = format!(
        "unit.configured = true\naccelerometer.enabled = false\ngnss.gpsd = '{}'\n\
         modem.at_port = {:?}\nparameters.VEHICLE_VIN = 'ERACALL0000000001'\n",
        gpsd.local_addr().unwrap(),
        path("at"),
    );
    fs::write(path("eracall.toml"), configuration).unwrap();

    let mut daemon = Command::new(env::current_exe().unwrap());
    daemon.args([TEST, "--exact", "--nocapture"]).env_clear();
    daemon.env(CONFIGURATION, path("eracall.toml"));
    daemon.env("DBUS_SYSTEM_BUS_ADDRESS", &address);
    daemon.env("STATE_DIRECTORY", path("state"));
    daemon
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped());
    let mut daemon = Daemon(daemon.spawn().unwrap());
    let (logged, log) = mpsc::channel();
    let lines = BufReader::new(daemon.0.stderr.take().unwrap()).lines();
    thread::spawn(move || {
        lines
            .map_while(Result::ok)
            .try_for_each(|it| logged.send(it))
    });
    let until_it_says = |words: &str| {
        let lines = std::iter::from_fn(|| log.recv_timeout(TEST_TIMEOUT).ok());
        let mut lines = lines.inspect(|line| println!("{line}"));
        assert!(
            lines.any(|line| line.contains(words)),
            "{words:?} is never said"
        );
    };

    until_it_says("streak None");
    let mut sos = Command::new("dbus-send");
    sos.arg(format!("--bus={address}"));
    sos.args([
        "--print-reply",
        "--dest=org.eracall.Unit1",
        "/org/eracall/Unit1",
    ]);
    sos.arg("org.eracall.Unit1.Control.Sos");
    crate::testing::eventually(|| sos.output().unwrap().status.success().then_some(()));
    until_it_says("connected:");

    daemon.0.stdin.as_mut().unwrap().write_all(b"!").unwrap();
    until_it_says("streak Some(\"1\")");
    until_it_says("taken over");
    assert_eq!(Vec::from_iter(calls.try_iter()), ["AT+CECALL=2"]);
}
