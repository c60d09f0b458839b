//! The store on real files.

use std::fs;
use std::path::{Path, PathBuf};

use eracall_unit::parameters::{Change, Setting};
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::outbox::{Class, OutboxCommand, OutboxEvent};
use eracall_unit::ports::store::{CrashRecord, Document, Saved, StoreCommand, StoreEvent, WriteId};
use eracall_unit::{Event, LogEntry, Mode, Now, Setup, Unit};
use rusqlite::Connection;
use tempfile::TempDir;

use super::*;

/// One run of the daemon.
struct Run {
    store: Store<Directory>,
    saved: Saved,
    health: Health,
}

impl Run {
    fn start(directory: &Path) -> Self {
        let mut saved = Saved::default();
        let store = Store::start(Directory(directory.into()), |read| {
            saved = read;
            true
        });
        let health = Health::Sound;
        Self {
            store,
            saved,
            health,
        }
    }

    fn serve(&mut self, command: impl Into<Option<Command>>) -> Vec<Event> {
        let mut batch = Batch::default();
        assert_eq!(command.into().and_then(|command| batch.add(command)), None);
        let mut events = self.store.serve(batch);
        let Some(Event::Health(Component::Store, health)) = events.pop() else {
            panic!("each batch ends with the store's health");
        };
        self.health = health;
        events
    }

    fn write(&mut self, command: StoreCommand) -> Vec<Event> {
        self.serve(Command::Store(command))
    }

    fn change(&mut self, change: Change) -> Result<(), String> {
        match &self.write(StoreCommand::ChangeParameters(change, WriteId(1)))[..] {
            [Event::Store(StoreEvent::Written(WriteId(1), result))] => result.clone(),
            other => panic!("{other:?}"),
        }
    }

    fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        self.change(Change::Set(setting(name, value)))
    }

    fn save_crash(&mut self, id: u32) {
        self.write(StoreCommand::SaveCrash(Box::new(crash(id))));
    }

    fn log(&mut self, detail: &str) {
        self.serve(Command::Log(entry(detail)));
    }

    fn details(&self, limit: u32) -> Vec<String> {
        let entries = self.store.events(limit).unwrap();
        Vec::from_iter(entries.into_iter().map(|entry| entry.detail))
    }
}

fn setting(name: &str, value: &str) -> Setting {
    Setting::parse(name, value).unwrap()
}

fn crash(id: u32) -> CrashRecord {
    CrashRecord {
        id,
        signalled: true,
        ..CrashRecord::default()
    }
}

fn entry(detail: impl ToString) -> LogEntry {
    LogEntry {
        time: None,
        kind: "note".into(),
        detail: detail.to_string(),
    }
}

/// A database with one parameter and one crash record, closed and all in its main file.
fn used_database(then: &str) -> (TempDir, PathBuf) {
    let directory = TempDir::new().unwrap();
    let medium = Directory(directory.path().into());
    let saved = Saved {
        documents: Vec::new(),
        parameters: vec![setting("UNIT_ID", "7")],
        crashes: vec![crash(1)],
    };
    let db = database::open(&medium).unwrap();
    tables::save_all(&db, &saved).unwrap();
    db.execute_batch(then).unwrap();
    db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)").unwrap();
    (directory, medium.file())
}

#[test]
fn what_was_written_is_there_at_the_next_start() {
    let directory = TempDir::new().unwrap();
    let state = directory.path().join("var/lib/eracall");
    let mut run = Run::start(&state);
    assert_eq!(run.saved, Saved::default());
    (1..=3).for_each(|id| run.save_crash(id));
    run.write(StoreCommand::DeleteCrash(2));
    for configured in [false, true] {
        let command = StoreCommand::Save(Document::Configured(configured), None);
        run.write(command);
    }
    let hostile = "'); DROP TABLE events; --";
    run.log(hostile);
    run.set("GPRS_APN", "era").unwrap();
    run.change(Change::ResetAll).unwrap();
    run.set("SIM_PIN", "0123").unwrap();
    run.set("ECALL_ON", "false").unwrap();
    let switch = setting("ECALL_ON", "true").parameter();
    run.change(Change::Remove(switch)).unwrap();

    // The first store is still open, as after a kill.
    let run = Run::start(&state);
    let expected = Saved {
        documents: vec![Document::Configured(true)],
        parameters: vec![setting("SIM_PIN", "0123")],
        crashes: vec![crash(1), crash(3)],
    };
    assert_eq!(run.saved, expected);
    assert_eq!(run.details(10), [hostile]);
    let permissions = fs::metadata(state.join("eracall.db"))
        .unwrap()
        .permissions();
    assert_eq!(
        std::os::unix::fs::PermissionsExt::mode(&permissions),
        0o100_600
    );
}

#[test]
fn the_event_log_keeps_the_latest_ten_thousand() {
    let (directory, _) = used_database("");
    let mut db = database::open(&Directory(directory.path().into())).unwrap();
    let transaction = db.transaction().unwrap();
    (0..10_005).for_each(|number| tables::log(&transaction, &entry(number)).unwrap());
    let kept = tables::events(&transaction, u32::MAX).unwrap();
    assert_eq!((kept.len(), &kept[0]), (10_000, &entry(5)));
    assert_eq!(
        tables::events(&transaction, 2).unwrap(),
        [10_003, 10_004].map(entry)
    );
}

#[test]
fn a_file_that_is_no_database_is_set_aside_and_the_unit_is_armed() {
    let directory = TempDir::new().unwrap();
    let path = directory.path().join("eracall.db");
    fs::write(&path, [0x55; 8192]).unwrap();
    fs::write(path.with_extension("db.damaged-1"), "an earlier one").unwrap();
    let mut run = Run::start(directory.path());
    assert_eq!(run.saved.documents, [Document::Configured(true)]);
    run.set("UNIT_ID", "8").unwrap();
    assert!(matches!(run.health, Health::Warning(found) if found.cause.contains("damaged-2")));
    assert_eq!(
        fs::read(path.with_extension("db.damaged-2")).unwrap(),
        [0x55; 8192]
    );
}

#[test]
fn damage_that_shows_only_later_costs_no_parameter_and_no_crash_record() {
    let (directory, path) = used_database("");
    let query = "SELECT rootpage - 1 FROM sqlite_schema WHERE name = 'events'";
    let db = Directory(directory.path().into()).read_only().unwrap();
    let page: u32 = db.query_one(query, [], |row| row.get(0)).unwrap();
    drop(db);
    let mut bytes = fs::read(&path).unwrap();
    bytes[page as usize * 4096..][..4096].fill(0x55);
    fs::write(&path, bytes).unwrap();

    let mut run = Run::start(directory.path());
    run.log("after the damage");
    assert_eq!(run.details(10), ["after the damage"]);
    let saved = Run::start(directory.path()).saved;
    assert_eq!(
        (saved.parameters, saved.crashes),
        (vec![setting("UNIT_ID", "7")], vec![crash(1)])
    );
    assert!(path.with_extension("db.damaged-1").exists());
}

#[test]
fn a_database_of_a_later_release_is_read_and_left_untouched() {
    let (directory, path) = used_database(
        r#"PRAGMA user_version = 999;
           INSERT INTO parameters VALUES ('NOT_YET_KNOWN', '1');
           INSERT INTO documents VALUES ('new', '{"new": 1}');"#,
    );
    let before = fs::read(&path).unwrap();
    let mut run = Run::start(directory.path());
    assert_eq!(run.saved.parameters, [setting("UNIT_ID", "7")]);
    assert!(run.set("UNIT_ID", "8").unwrap_err().contains("999"));
    assert!(matches!(run.health, Health::Fault(_)));
    assert_eq!(fs::read(&path).unwrap(), before);
    assert_eq!(
        fs::metadata(path.with_extension("db-wal")).unwrap().len(),
        0
    );
}

#[test]
fn the_outbox_is_read_while_writes_fail() {
    let (directory, _) =
        used_database("INSERT INTO outbox VALUES (5, NULL, x'07'); PRAGMA user_version = 999");
    let mut run = Run::start(directory.path());
    run.log("this waits for the disk, and fails every transaction");
    let (class, after, limit) = (Class::Tracking, 0, 10);
    let events = run.serve(Command::Outbox(OutboxCommand::Load {
        class,
        after,
        limit,
    }));
    let loaded = OutboxEvent::Loaded(class, vec![(5, vec![7])]);
    assert_eq!(events, [Event::Outbox(loaded)]);
    assert!(matches!(run.health, Health::Fault(_)));
}

#[test]
fn what_waits_for_a_hung_disk_is_bounded_and_keeps_the_latest_state() {
    let mut batch = Batch::default();
    let mut refusals = Vec::new();
    for number in 1..=2000 {
        let change = Change::Set(setting("UNIT_ID", &number.to_string()));
        let commands = [
            Command::Log(entry(number)),
            Command::Store(StoreCommand::Save(
                Document::Configured(number == 2000),
                None,
            )),
            Command::Store(StoreCommand::ChangeParameters(change, WriteId(number))),
        ];
        refusals.extend(
            commands
                .into_iter()
                .filter_map(|command| batch.add(command)),
        );
    }
    let refusal = |id| Event::Store(StoreEvent::Written(WriteId(id), Err(NO_ANSWER.into())));
    assert_eq!(refusals, Vec::from_iter((257..=2000).map(refusal)));

    let directory = TempDir::new().unwrap();
    Run::start(directory.path()).store.serve(batch);
    let run = Run::start(directory.path());
    assert_eq!(run.saved.parameters, [setting("UNIT_ID", "256")]);
    assert_eq!(run.saved.documents, [Document::Configured(true)]);
    let details = run.details(u32::MAX);
    assert_eq!((details.len(), details[0].as_str()), (1000, "1001"));
}

/// A store whose directory cannot be made while the file at the returned path exists.
fn blocked_store(parent: &TempDir) -> (Run, PathBuf) {
    let state = parent.path().join("state");
    fs::write(&state, "").unwrap();
    let mut run = Run::start(&state);
    assert_eq!(run.saved.documents, [Document::Configured(true)]);
    run.save_crash(1);
    run.log("meanwhile");
    assert!(run.set("GPRS_APN", "refused").is_err());
    fs::remove_file(&state).unwrap();
    (run, state)
}

#[test]
fn what_nobody_waits_for_is_written_when_the_disk_has_mended() {
    let parent = TempDir::new().unwrap();
    let (mut run, state) = blocked_store(&parent);
    assert!(run.store.is_behind());
    run.serve(None);
    assert_eq!(run.health, Health::Sound);
    assert!(!run.store.is_behind() && !run.store.needs_restart());
    let run = Run::start(&state);
    assert_eq!(
        (&run.saved.crashes[..], &run.saved.parameters[..]),
        (&[crash(1)][..], &[][..])
    );
    assert_eq!(run.details(10), ["meanwhile"]);
}

#[test]
fn a_database_that_appears_late_is_not_overwritten_and_asks_for_a_restart() {
    let ((mounted, _), parent) = (used_database(""), TempDir::new().unwrap());
    let (mut run, state) = blocked_store(&parent);
    fs::rename(mounted.path(), &state).unwrap();
    assert!(run.set("UNIT_ID", "8").unwrap_err().contains("restart"));
    assert!(run.store.needs_restart());
    let saved = Run::start(&state).saved;
    assert_eq!(saved.parameters, [setting("UNIT_ID", "7")]);
    assert_eq!(saved.crashes, [crash(1), crash(2)]);
}

/// Each released schema keeps its dump, which was written by that release and is never edited.
#[test]
fn a_database_of_schema_1_opens_whole() {
    let directory = TempDir::new().unwrap();
    let db = Connection::open(directory.path().join("eracall.db")).unwrap();
    db.execute_batch(include_str!("released/schema-1.sql"))
        .unwrap();
    let count = |table: &str| -> usize {
        let query = format!("SELECT count(*) FROM {table}");
        db.query_one(&query, [], |row| row.get::<_, u32>(0))
            .unwrap() as usize
    };
    let mut run = Run::start(directory.path());
    let saved = &run.saved;
    let read = [
        saved.documents.len(),
        saved.parameters.len(),
        saved.crashes.len(),
    ];
    assert_eq!(read, ["documents", "parameters", "crashes"].map(count));
    assert_eq!(run.details(u32::MAX).len(), count("events"));
    let record = &saved.crashes[0];
    assert!(record.crash.is_some() && record.profile.is_some() && record.track.points[0].is_some());

    // It was written in mid-call, with an MSD waiting for the network.
    let unit = Unit::new(Setup::default(), saved.clone(), Now::default());
    let status = unit.status(Default::default());
    assert_eq!(
        (status.summary.mode, status.queued_msds),
        (Mode::EmergencyCall, 1)
    );
    assert!(status.position.is_some() && status.platform.authorisation_code_set);

    let events = run.serve(Command::Outbox(OutboxCommand::Count));
    let [Event::Outbox(OutboxEvent::Held(backlog))] = events[..] else {
        panic!("{events:?}");
    };
    assert_eq!(backlog.tracking as usize, count("outbox"));
}
