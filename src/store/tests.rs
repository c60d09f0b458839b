//! The store on real files, with its thread.

use std::fs;
use std::path::PathBuf;

use eracall_unit::parameters::{Change, Setting};
use eracall_unit::ports::outbox::OutboxEvent;
use eracall_unit::ports::store::{CrashRecord, StoreEvent, WriteId};
use eracall_unit::{Event, Mode, Now, Setup, Unit};
use tempfile::TempDir;

use super::*;
use crate::events::{self, Inbox};
use crate::testing::wait_for;

struct Store {
    handle: Handle,
    saved: Saved,
    needs_restart: oneshot::Receiver<()>,
    inbox: Inbox,
}

impl Store {
    async fn start(directory: &Path) -> Self {
        let (events, inbox) = events::channel();
        let started = start_within(Duration::MAX, directory, events).await;
        Self {
            handle: started.handle,
            saved: started.saved,
            needs_restart: started.needs_restart,
            inbox,
        }
    }

    fn change(&mut self, change: Change) -> Result<(), String> {
        let command = StoreCommand::ChangeParameters(change, WriteId(1));
        self.handle.command(command);
        wait_for(&mut self.inbox, |event| match event {
            Event::Store(StoreEvent::Written(WriteId(1), result)) => Some(result),
            _ => None,
        })
    }

    fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        self.change(Change::Set(setting(name, value)))
    }

    fn save_crash(&self, id: u32) {
        let command = StoreCommand::SaveCrash(Box::new(crash(id)));
        self.handle.command(command);
    }

    fn next_health(&mut self) -> Health {
        wait_for(&mut self.inbox, |event| match event {
            Event::Health(Component::Store, health) => Some(health),
            _ => None,
        })
    }

    async fn details(&self, limit: u32) -> Vec<String> {
        let entries = self.handle.read(move |db| tables::events(db, limit)).await;
        Vec::from_iter(entries.unwrap().into_iter().map(|entry| entry.detail))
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
    let path = directory.path().join(database::FILE_NAME);
    let saved = Saved {
        documents: Vec::new(),
        parameters: vec![setting("UNIT_ID", "7")],
        crashes: vec![crash(1)],
    };
    let db = database::open(&path).unwrap();
    tables::save_all(&db, &saved).unwrap();
    db.execute_batch(then).unwrap();
    db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)").unwrap();
    (directory, path)
}

#[tokio::test]
async fn what_was_written_is_there_at_the_next_start() {
    let directory = TempDir::new().unwrap();
    let state = directory.path().join("var/lib/eracall");
    let mut store = Store::start(&state).await;
    assert_eq!(store.saved, Saved::default());
    (1..=3).for_each(|id| store.save_crash(id));
    store.handle.command(StoreCommand::DeleteCrash(2));
    for configured in [false, true] {
        let command = StoreCommand::Save(Document::Configured(configured), None);
        store.handle.command(command);
    }
    let hostile = "'); DROP TABLE events; --";
    store.handle.log(entry(hostile));
    store.set("GPRS_APN", "era").unwrap();
    store.change(Change::ResetAll).unwrap();
    store.set("SIM_PIN", "0123").unwrap();
    store.set("ECALL_ON", "false").unwrap();
    let switch = setting("ECALL_ON", "true").parameter();
    store.change(Change::Remove(switch)).unwrap();

    // The first store is still open, as after a kill.
    let store = Store::start(&state).await;
    let expected = Saved {
        documents: vec![Document::Configured(true)],
        parameters: vec![setting("SIM_PIN", "0123")],
        crashes: vec![crash(1), crash(3)],
    };
    assert_eq!(store.saved, expected);
    assert_eq!(store.details(10).await, [hostile]);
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
    let (_directory, path) = used_database("");
    let mut db = database::open(&path).unwrap();
    let transaction = db.transaction().unwrap();
    (0..10_005).for_each(|number| tables::log(&transaction, &entry(number)).unwrap());
    let kept = tables::events(&transaction, u32::MAX).unwrap();
    assert_eq!((kept.len(), &kept[0]), (10_000, &entry(5)));
    assert_eq!(
        tables::events(&transaction, 2).unwrap(),
        [10_003, 10_004].map(entry)
    );
}

#[tokio::test]
async fn a_file_that_is_no_database_is_set_aside_and_the_unit_is_armed() {
    let directory = TempDir::new().unwrap();
    let path = directory.path().join("eracall.db");
    fs::write(&path, [0x55; 8192]).unwrap();
    fs::write(path.with_extension("db.damaged-1"), "an earlier one").unwrap();
    let mut store = Store::start(directory.path()).await;
    assert_eq!(store.saved.documents, [Document::Configured(true)]);
    store.set("UNIT_ID", "8").unwrap();
    assert!(
        matches!(store.next_health(), Health::Warning(found) if found.cause.contains("damaged-2"))
    );
    assert_eq!(
        fs::read(path.with_extension("db.damaged-2")).unwrap(),
        [0x55; 8192]
    );
}

#[tokio::test]
async fn damage_that_shows_only_later_costs_no_parameter_and_no_crash_record() {
    let (directory, path) = used_database("");
    let query = "SELECT rootpage - 1 FROM sqlite_schema WHERE name = 'events'";
    let db = database::read_only(&path).unwrap();
    let page: u32 = db.query_one(query, [], |row| row.get(0)).unwrap();
    drop(db);
    let mut bytes = fs::read(&path).unwrap();
    bytes[page as usize * 4096..][..4096].fill(0x55);
    fs::write(&path, bytes).unwrap();

    let store = Store::start(directory.path()).await;
    store.handle.log(entry("after the damage"));
    assert_eq!(store.details(10).await, ["after the damage"]);
    let saved = Store::start(directory.path()).await.saved;
    assert_eq!(
        (saved.parameters, saved.crashes),
        (vec![setting("UNIT_ID", "7")], vec![crash(1)])
    );
    assert!(path.with_extension("db.damaged-1").exists());
}

#[tokio::test]
async fn a_database_of_a_later_release_is_read_and_left_untouched() {
    let (directory, path) = used_database(
        r#"PRAGMA user_version = 999;
           INSERT INTO parameters VALUES ('NOT_YET_KNOWN', '1');
           INSERT INTO documents VALUES ('new', '{"new": 1}');"#,
    );
    let before = fs::read(&path).unwrap();
    let mut store = Store::start(directory.path()).await;
    assert_eq!(store.saved.parameters, [setting("UNIT_ID", "7")]);
    assert!(store.set("UNIT_ID", "8").unwrap_err().contains("999"));
    assert!(matches!(store.next_health(), Health::Fault(_)));
    assert_eq!(fs::read(&path).unwrap(), before);
    assert_eq!(
        fs::metadata(path.with_extension("db-wal")).unwrap().len(),
        0
    );
}

/// A store whose directory cannot be made while the file at the returned path exists.
async fn blocked_store(parent: &TempDir) -> (Store, PathBuf) {
    let state = parent.path().join("state");
    fs::write(&state, "").unwrap();
    let mut store = Store::start(&state).await;
    assert_eq!(store.saved.documents, [Document::Configured(true)]);
    store.save_crash(1);
    store.handle.log(entry("meanwhile"));
    assert!(store.set("GPRS_APN", "refused").is_err());
    fs::remove_file(&state).unwrap();
    (store, state)
}

#[tokio::test]
async fn what_nobody_waits_for_is_written_when_the_disk_has_mended() {
    let parent = TempDir::new().unwrap();
    let (mut store, state) = blocked_store(&parent).await;
    while store.next_health() != Health::Sound {}
    assert!(store.needs_restart.try_recv().is_err());
    let store = Store::start(&state).await;
    assert_eq!(
        (&store.saved.crashes[..], &store.saved.parameters[..]),
        (&[crash(1)][..], &[][..])
    );
    assert_eq!(store.details(10).await, ["meanwhile"]);
}

#[tokio::test]
async fn a_database_that_appears_late_is_not_overwritten_and_asks_for_a_restart() {
    let ((mounted, _), parent) = (used_database(""), TempDir::new().unwrap());
    let (mut store, state) = blocked_store(&parent).await;
    fs::rename(mounted.path(), &state).unwrap();
    assert!(store.set("UNIT_ID", "8").unwrap_err().contains("restart"));
    assert_eq!(store.needs_restart.try_recv(), Ok(()));
    let saved = Store::start(&state).await.saved;
    assert_eq!(saved.parameters, [setting("UNIT_ID", "7")]);
    assert_eq!(saved.crashes, [crash(1), crash(2)]);
}

/// Each released schema keeps its dump, which was written by that release and is never edited.
#[tokio::test]
async fn a_database_of_schema_1_opens_whole() {
    let directory = TempDir::new().unwrap();
    let db = Connection::open(directory.path().join("eracall.db")).unwrap();
    db.execute_batch(include_str!("released/schema-1.sql"))
        .unwrap();
    let count = |table: &str| -> usize {
        let query = format!("SELECT count(*) FROM {table}");
        db.query_one(&query, [], |row| row.get::<_, u32>(0))
            .unwrap() as usize
    };
    let mut store = Store::start(directory.path()).await;
    let saved = &store.saved;
    let read = [
        saved.documents.len(),
        saved.parameters.len(),
        saved.crashes.len(),
    ];
    assert_eq!(read, ["documents", "parameters", "crashes"].map(count));
    assert_eq!(store.details(u32::MAX).await.len(), count("events"));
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

    store.handle.outbox(OutboxCommand::Count);
    let backlog = wait_for(&mut store.inbox, |event| match event {
        Event::Outbox(OutboxEvent::Held(backlog)) => Some(backlog),
        _ => None,
    });
    assert_eq!(backlog.tracking as usize, count("outbox"));
}
