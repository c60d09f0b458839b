//! `eracalld` as a process, with a bus of its own for `eracallctl`.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command};
use std::thread;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::TempDir;

use crate::eventually;
use crate::panel::{AIRBAG, CHIP, GREEN, IGNITION, RADIO_MUTE, RED, SOS};

pub const VIN: &str = "ERACALL0KRN000001";

pub struct Daemon {
    directory: TempDir,
    bus: Child,
    process: Child,
}

impl Daemon {
    pub fn start(at_port: &Path, tables: &str) -> Self {
        let directory = tempfile::tempdir().expect("no /tmp");
        let path = |name| directory.path().join(name);
        let state = path("state");
        let configuration = format!(
            r#"
            unit.configured = true
            parameters = {{ VEHICLE_VIN = "{VIN}", VEHICLE_TYPE = 1, VEHICLE_PROPULSION_STORAGE_TYPE = 1 }}
            store.directory = {state:?}
            modem.at_port = {at_port:?}
            inband.allow_stand_in_tables = true

            [audio]
            line_playback = "hw:Loopback,0,0"
            line_capture = "hw:Loopback,0,0"
            speaker = "hw:Loopback,0,1"
            microphone = "hw:Loopback,0,1"
            buffer_ms = 200

            [vehicle]
            inputs.sos = {{ line = "{CHIP}:{SOS}", active_low = true }}
            inputs.ignition.line = "{CHIP}:{IGNITION}"
            inputs.airbag.line = "{CHIP}:{AIRBAG}"
            outputs.indicator_red.line = "{CHIP}:{RED}"
            outputs.indicator_green.line = "{CHIP}:{GREEN}"
            outputs.radio_mute.line = "{CHIP}:{RADIO_MUTE}"
            {tables}
            "#
        );
        fs::write(path("eracall.toml"), configuration).expect("no room");

        let mut bus = Command::new("dbus-daemon");
        bus.args(["--session", "--nofork", "--nosyslog", "--address"]);
        let bus = bus
            .arg(bus_address(&directory))
            .spawn()
            .expect("no dbus-daemon");
        eventually(|| path("bus").exists());

        Self {
            process: spawn(&directory),
            directory,
            bus,
        }
    }

    /// As the watchdog ends it: with no chance to close its devices.
    pub fn kill(&mut self) {
        self.signal(Signal::SIGKILL);
        let _ = self.process.wait();
    }

    pub fn start_again(&mut self) {
        self.process = spawn(&self.directory);
    }

    /// Waits until `eracallctl doctor` gives each of these components this level.
    #[track_caller]
    pub fn await_checks(&self, components: &[&str], level: &str) {
        eventually(|| {
            // Each run of the program costs the guest dearly.
            thread::sleep(Duration::from_millis(500));
            let report: Value = serde_json::from_slice(&self.doctor()).unwrap_or_default();
            let checks = report["checks"].as_array().into_iter().flatten();
            let at_level = checks.filter(|check| check["level"] == level);
            let names: Vec<_> = at_level
                .filter_map(|check| check["component"].as_str())
                .collect();
            components.iter().all(|component| names.contains(component))
        });
    }

    pub fn signal(&self, signal: Signal) {
        let _ = kill(Pid::from_raw(self.process.id().cast_signed()), signal);
    }

    fn doctor(&self) -> Vec<u8> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_eracallctl"));
        command.env("DBUS_SYSTEM_BUS_ADDRESS", bus_address(&self.directory));
        command
            .args(["doctor", "--json"])
            .output()
            .expect("no eracallctl")
            .stdout
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        self.signal(Signal::SIGCONT);
        self.signal(Signal::SIGTERM);
        let _ = self.process.wait();
        let _ = self.bus.kill();
        let _ = self.bus.wait();
        if thread::panicking() {
            let log = fs::read_to_string(self.directory.path().join("log"));
            println!("{}", log.unwrap_or_default());
        }
    }
}

fn spawn(directory: &TempDir) -> Child {
    let path = |name| directory.path().join(name);
    let mut daemon = Command::new(env!("CARGO_BIN_EXE_eracalld"));
    daemon.arg("--config").arg(path("eracall.toml"));
    daemon.env("DBUS_SYSTEM_BUS_ADDRESS", bus_address(directory));
    daemon.stderr(File::create(path("log")).expect("no room"));
    daemon.spawn().expect("no eracalld")
}

fn bus_address(directory: &TempDir) -> String {
    format!("unix:path={}/bus", directory.path().display())
}
