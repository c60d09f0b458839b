//! A commissioned unit on real files, each of which is damaged in turn.

use std::fs;
use std::path::Path;

use eracall_unit::parameters::{Change, Setting};
use eracall_unit::ports::modem::{ModemEvent, Network};
use eracall_unit::ports::{Code, Provision};
use eracall_unit::{Action, Event, Now, Request, RequestId, Setup, Unit};
use rusqlite::Connection;
use tempfile::TempDir;

use super::*;

const VIN: &str = "XTA21901234567890";

/// A daemon with no devices but a module, until it is killed.
struct Daemon {
    unit: Unit,
    store: Store<Directory>,
}

impl Daemon {
    fn start(directory: &Path, factory: &[(&str, &str)]) -> Self {
        let (directory, mut unit) = (Directory(directory.into()), None);
        directory.erase_if_ordered().unwrap();
        let setup = Setup {
            factory: factory.iter().copied().map(setting).collect(),
            ..Setup::default()
        };
        let store = Store::start(directory, |saved| {
            unit = Some(Unit::new(setup, saved, Now::default()));
            true
        });
        let mut unit = unit.unwrap();
        unit.handle_event(
            Now::default(),
            &Event::Modem(ModemEvent::Network(Network::Off)),
        );
        let mut daemon = Self { unit, store };
        daemon.write_all();
        daemon
    }

    fn write_all(&mut self) {
        loop {
            let mut batch = Batch::default();
            while let Some(action) = self.unit.poll_action() {
                let _ = match action {
                    Action::Store(command) => batch.add(Command::Store(command)),
                    Action::Log(entry) => batch.add(Command::Log(entry)),
                    _ => None,
                };
            }
            if batch.is_empty() {
                return;
            }
            for event in self.store.serve(batch) {
                self.unit.handle_event(Now::default(), &event);
            }
        }
    }

    fn request(&mut self, request: Request) {
        (self.unit).handle_request(Now::default(), RequestId(1), request);
        self.write_all();
    }

    fn complains_of_store(&self) -> bool {
        let summary = self.unit.summary();
        summary.warnings.contains(&"store") || summary.faults.contains(&"store")
    }
}

fn setting((name, text): (&str, &str)) -> Setting {
    Setting::parse(name, text).unwrap()
}

/// By a configuration that is gone since, by provisioning and by a fitter.
fn commissioned(directory: &Path) -> Provision {
    let mut daemon = Daemon::start(directory, &[("UNIT_ID", "7"), ("VEHICLE_TYPE", "M1")]);
    daemon.request(Request::Provision(Box::new(Provision {
        settings: [("VEHICLE_VIN", VIN), ("UNIT_SERIAL_NUMBER", "SN-1")]
            .map(setting)
            .into(),
        code: Some(Code::Plain("sesame".into())),
        ..Provision::default()
    })));
    let change = Change::Set(setting(("ECALL_DIAL_DURATION", "9")));
    daemon.request(Request::ChangeParameters(change));
    daemon.request(Request::ResetMounting);
    daemon.unit.export()
}

#[test]
fn no_damage_to_one_file_costs_a_setting() {
    let original = TempDir::new().unwrap();
    let expected = commissioned(original.path());
    assert!(expected.configured && expected.code.is_some() && expected.settings.len() == 5);
    let mut files = Vec::from_iter(fs::read_dir(original.path()).unwrap().map(|entry| {
        let entry = entry.unwrap();
        (entry.file_name(), fs::read(entry.path()).unwrap())
    }));
    files.sort();
    assert_eq!(files.len(), 4);

    let cases = std::env::var("ERACALL_DAMAGE").map_or(400, |count| count.parse().unwrap());
    let mut noticed = 0;
    for seed in 0..cases {
        let mut random = fastrand::Rng::with_seed(seed as u64);
        let directory = TempDir::new().unwrap();
        for (name, bytes) in &files {
            fs::write(directory.path().join(name), bytes).unwrap();
        }
        let (name, mut bytes) = files[seed % files.len()].clone();
        let path = directory.path().join(&name);
        // Most of a database is empty, and a flip there shows nothing.
        let used = Vec::from_iter((0..bytes.len()).filter(|index| bytes[*index] != 0));
        let kind = seed / files.len();
        match kind {
            0 => fs::remove_file(&path).unwrap(),
            1 => bytes.clear(),
            _ if kind % 5 == 0 => bytes.truncate(random.usize(..bytes.len())),
            _ => bytes[used[random.usize(..used.len())]] ^= 1 << random.u8(..8),
        }
        if kind != 0 {
            fs::write(&path, bytes).unwrap();
        }

        // The second start shows that the first has not made it worse.
        for start in 1..=2 {
            let daemon = Daemon::start(directory.path(), &[]);
            let case = format!("seed {seed}, {name:?}, start {start}");
            assert!(daemon.unit.export() == expected, "{case}");
            let armed = daemon.unit.summary().armed;
            assert!(armed.manual && armed.automatic, "{case}");
            let must_notice = name == "settings.backup" || name == "eracall.db" && kind < 2;
            if start == 1 {
                assert!(daemon.complains_of_store() || !must_notice, "{case}");
                noticed += usize::from(daemon.complains_of_store());
            }
        }
    }
    println!("{noticed} of {cases} were reported");
}

#[test]
fn a_changed_letter_of_the_vin_is_noticed_and_put_right() {
    let directory = TempDir::new().unwrap();
    let expected = commissioned(directory.path());
    let path = directory.path().join("eracall.db");
    let mut bytes = fs::read(&path).unwrap();
    let row = format!("VEHICLE_VIN{VIN}");
    let at = (bytes.windows(row.len()).position(|it| it == row.as_bytes())).unwrap();
    bytes[at + row.len() - 1] ^= 1;
    fs::write(&path, bytes).unwrap();
    for complains in [true, false] {
        let daemon = Daemon::start(directory.path(), &[]);
        assert!(daemon.unit.export() == expected);
        assert_eq!(daemon.complains_of_store(), complains);
    }
}

#[test]
fn what_an_earlier_release_sets_after_a_rollback_is_no_damage() {
    let directory = TempDir::new().unwrap();
    commissioned(directory.path());
    let db = Connection::open(directory.path().join("eracall.db")).unwrap();
    (db.execute_batch("REPLACE INTO parameters VALUES ('ECALL_DIAL_DURATION', '3')")).unwrap();
    drop(db);
    let daemon = Daemon::start(directory.path(), &[]);
    assert!((daemon.unit.export().settings).contains(&setting(("ECALL_DIAL_DURATION", "3"))));
    assert!(!daemon.complains_of_store());
}

#[test]
fn an_erasure_leaves_the_vin_in_no_file() {
    let directory = TempDir::new().unwrap();
    commissioned(directory.path());
    let medium = Directory(directory.path().into());
    medium.set_aside().unwrap();
    medium.order_erasure(true).unwrap();
    let daemon = Daemon::start(directory.path(), &[]);
    assert!(!daemon.unit.summary().armed.manual && !daemon.complains_of_store());
    for entry in fs::read_dir(directory.path()).unwrap() {
        let path = entry.unwrap().path();
        let text = String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned();
        assert!(!text.contains(VIN), "{path:?}");
    }
}
