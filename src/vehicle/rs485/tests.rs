//! The port is a pty. At its far end is libmodbus, or the test itself.

use std::fs::{self, File};
use std::io::{Read as _, Write as _};
use std::os::fd::OwnedFd;
use std::process::{Child, Command};

use eracall_unit::ports::vehicle::{LevelUnit, Parity, Sensor};
use nix::sys::termios::{self, ControlFlags};
use tempfile::TempDir;

use super::*;
use crate::events::{self, Inbox};
use crate::testing::{eventually, wait_for};

const FORMAT: Rs485Format = Rs485Format {
    baud_rate: 19200,
    stop_bits: 1,
    parity: Parity::None,
};
/// Writes 900 to holding register 0 of device 7, which answers with the same bytes.
const WRITE_900: [u8; 8] = [7, 6, 0, 0, 3, 132, 137, 63];

struct Bench {
    directory: TempDir,
    bus: Bus,
    inbox: Inbox,
    /// The far end sees a hang-up whenever nobody holds our end.
    near_end: Option<OwnedFd>,
    peer: Option<Child>,
}

impl Bench {
    /// With nothing plugged in yet.
    fn new(settings: &str) -> Self {
        let directory = tempfile::tempdir().unwrap();
        let port = directory.path().join("port");
        let settings = format!("port = {port:?}\ninterval_ms = 100\n{settings}");
        let (events, inbox) = events::channel();
        let bus = Bus::spawn(toml::from_str(&settings).unwrap(), events);
        bus.configure(FORMAT);
        Self {
            directory,
            bus,
            inbox,
            near_end: None,
            peer: None,
        }
    }

    fn plug(&mut self) -> File {
        let (far_end, near_end) = crate::testing::pty(&self.directory.path().join("port"));
        self.near_end = Some(near_end);
        far_end
    }

    fn plug_peer(&mut self) {
        let program = self.directory.path().join("peer");
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/src/vehicle/rs485/peer.c");
        let mut compiler = Command::new("cc");
        compiler.args(["-Wall", "-Wextra", "-Werror", source, "-lmodbus", "-o"]);
        let built = compiler.arg(&program).status().unwrap().success();
        assert!(built, "the Modbus peer needs libmodbus-dev");
        self.peer = Some(Command::new(program).stdin(self.plug()).spawn().unwrap());
    }

    fn unplug(&mut self) {
        let _ = fs::remove_file(self.directory.path().join("port"));
        if let Some(mut peer) = self.peer.take() {
            peer.kill().unwrap();
            peer.wait().unwrap();
        }
    }

    fn reading(&mut self) -> (Sensor, u32) {
        wait_for(&mut self.inbox, |event| match event {
            Event::Vehicle(VehicleEvent::Reading(sensor, value)) => Some((sensor, value)),
            _ => None,
        })
    }

    fn answer(&mut self) -> (u16, Result<Vec<u8>, String>) {
        wait_for(&mut self.inbox, |event| match event {
            Event::Vehicle(VehicleEvent::RawData { address, answer }) => Some((address, answer)),
            _ => None,
        })
    }

    fn expect_sound(&mut self) {
        let sound = Event::Health(Component::Rs485, Health::Sound);
        wait_for(&mut self.inbox, |event| (event == sound).then_some(()));
    }

    fn expect_fault(&mut self, cause: &str) {
        wait_for(&mut self.inbox, |event| match event {
            Event::Health(Component::Rs485, Health::Fault(found)) => found.cause.find(cause),
            _ => None,
        });
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        self.unplug();
    }
}

#[test]
fn registers_become_readings_and_raw_data_share_the_bus() {
    let mut bench = Bench::new(
        "answer_ms = 10000
         registers = [
           { sensor = 'level 0 decilitres', device = 7, address = 0 },
           { sensor = 'counter 2', device = 7, address = 1, format = 'u32' },
           { sensor = 'analogue 3', device = 7, table = 'input', address = 0, format = 'i16', scale = 10, offset = 400 },
           { sensor = 'level 1 percent', device = 7, table = 'input', address = 1, format = 'f32', low_word_first = true },
           { sensor = 'digital 9', device = 7, table = 'coil', address = 3 },
           { sensor = 'loop 1', device = 7, table = 'discrete', address = 3 },
         ]",
    );
    bench.plug_peer();
    let tank = Sensor::LiquidLevel(0, LevelUnit::Decilitres);
    for expected in [
        (tank, 455),
        (Sensor::Counter(2), 100_000),
        (Sensor::Analogue(3), 250),
        (Sensor::LiquidLevel(1, LevelUnit::Percent), 75),
        (Sensor::Digital(9), 1),
        (Sensor::Loop(1), 0),
    ] {
        assert_eq!(bench.reading(), expected);
    }
    bench.expect_sound();

    bench.bus.pass_on(7, WRITE_900.into());
    assert_eq!(bench.answer(), (7, Ok(WRITE_900.into())));
    assert_eq!(bench.reading(), (tank, 900));
}

#[test]
fn a_register_that_fails_is_named_and_the_others_are_still_read() {
    for (register, cause) in [
        (
            "device = 8, address = 0",
            "device 8, address 0): it gives no valid answer",
        ),
        (
            "device = 7, address = 99",
            "device 7, address 99): it refuses: Illegal data address",
        ),
    ] {
        let mut bench = Bench::new(&format!(
            "answer_ms = 200
             registers = [
               {{ sensor = 'counter 1', {register} }},
               {{ sensor = 'counter 2', device = 7, address = 0 }},
             ]"
        ));
        bench.plug_peer();
        assert_eq!(bench.reading(), (Sensor::Counter(2), 455));
        bench.expect_fault(cause);
    }
}

#[test]
fn a_port_that_is_missing_or_unplugged_is_opened_when_it_comes() {
    let mut bench = Bench::new("registers = [{ sensor = 'counter 1', device = 7, address = 0 }]");
    bench.expect_fault("the RS-485 port");
    for _ in 0..2 {
        bench.bus.pass_on(1, vec![1]);
        assert!(bench.answer().1.unwrap_err().contains("the RS-485 port"));
        bench.plug_peer();
        assert_eq!(bench.reading(), (Sensor::Counter(1), 455));
        bench.unplug();
        bench.expect_fault("the RS-485 port");
        let withdrawn = Event::Vehicle(VehicleEvent::Unreadable(Sensor::Counter(1)));
        assert_eq!(wait_for(&mut bench.inbox, Some), withdrawn);
    }
}

#[test]
fn raw_data_pass_untouched_in_the_operators_format() {
    let mut bench = Bench::new("answer_ms = 10000");
    let mut far_end = bench.plug();
    bench.bus.configure(Rs485Format {
        stop_bits: 2,
        ..FORMAT
    });
    let every_byte: Vec<u8> = (0..=255).collect();
    bench.bus.pass_on(3, every_byte.clone());

    let mut received = [0; 256];
    far_end.read_exact(&mut received).unwrap();
    assert_eq!(received[..], every_byte);
    let mode = termios::tcgetattr(&far_end).unwrap();
    assert!(mode.control_flags.contains(ControlFlags::CSTOPB));
    far_end.write_all(&every_byte).unwrap();
    assert_eq!(bench.answer(), (3, Ok(every_byte)));
}

#[test]
fn raw_data_are_always_answered() {
    let mut bench = Bench::new("answer_ms = 10");
    let _silent = bench.plug();
    bench.bus.pass_on(1, vec![1]);
    assert_eq!(bench.answer(), (1, Ok(Vec::new())));

    // Nothing is sent before the format is known, so these pile up.
    let (events, inbox) = events::channel();
    let settings = toml::from_str("port = 'never opened'").unwrap();
    (bench.bus, bench.inbox) = (Bus::spawn(settings, events.clone()), inbox);
    (0..=MOST_WAITING as u16).for_each(|address| bench.bus.pass_on(address, vec![1]));
    assert_eq!(bench.answer(), (16, Err("the RS-485 port is busy".into())));

    Bus::spawn(Rs485Settings::default(), events).pass_on(2, vec![1]);
    assert_eq!(bench.answer(), (2, Err("there is no RS-485 port".into())));
}

#[test]
fn noise_and_wrong_answers_give_no_reading() {
    let mut bench = Bench::new(
        "answer_ms = 100
         registers = [{ sensor = 'counter 1', device = 7, address = 0 }]",
    );
    let mut far_end = bench.plug();
    let mut random = fastrand::Rng::with_seed(1);
    let noise: Vec<u8> = (0..300).map(|_| random.u8(..)).collect();
    let mut answer_with = |answer: &[u8]| {
        far_end.read_exact(&mut [0; 8]).unwrap();
        far_end.write_all(answer).unwrap();
    };
    for wrong in [
        &noise[..],
        // A bad checksum, another device, another function, no value and two values.
        &[7, 3, 2, 0, 9, 0, 0],
        &[8, 3, 2, 0, 9, 164, 67],
        &[7, 4, 2, 0, 9, 241, 54],
        &[7, 3, 0, 192, 241],
        &[7, 3, 4, 0, 9, 0, 9, 140, 55],
    ] {
        answer_with(wrong);
    }
    let first_reading = eventually(|| {
        answer_with(&[7, 3, 2, 0, 5, 240, 71]);
        let mut told = crate::testing::pending(&mut bench.inbox).into_iter();
        told.find(|event| matches!(event, Event::Vehicle(_)))
    });
    assert_eq!(
        first_reading,
        Event::Vehicle(VehicleEvent::Reading(Sensor::Counter(1), 5))
    );
}
