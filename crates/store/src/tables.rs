//! Reading and writing every table but the outbox.

use eracall_unit::LogEntry;
use eracall_unit::parameters::{Change, Setting};
use eracall_unit::ports::store::{CrashRecord, Document, Saved, StoreCommand};
use rusqlite::{Connection, Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::format_1;

const EVENTS_KEPT: i64 = 10_000;
const DOCUMENTS: &str = "SELECT json FROM documents";
const CRASHES: &str = "SELECT json FROM crashes ORDER BY id";

/// Fills `saved` as far as it can, also when it returns an error.
pub fn load(db: &Connection, saved: &mut Saved) -> Result<()> {
    let parameters = load_parameters(db, &mut saved.parameters);
    let documents = load_json(db, DOCUMENTS, &mut saved.documents, format_1::document);
    let crashes = load_json(db, CRASHES, &mut saved.crashes, |_| None);
    parameters.and(documents).and(crashes)
}

/// All but the crash records.
pub fn load_settings(db: &Connection) -> Result<Saved> {
    let mut saved = Saved::default();
    load_parameters(db, &mut saved.parameters)?;
    load_json(db, DOCUMENTS, &mut saved.documents, format_1::document)?;
    Ok(saved)
}

/// The crash records, oldest first.
pub fn crashes(db: &Connection) -> Result<Vec<CrashRecord>> {
    let mut crashes = Vec::new();
    load_json(db, CRASHES, &mut crashes, |_| None)?;
    Ok(crashes)
}

/// The latest `limit` entries of the event log, oldest first.
pub fn events(db: &Connection, limit: u32) -> Result<Vec<LogEntry>> {
    let query = "SELECT time, kind, detail FROM \
                 (SELECT * FROM events ORDER BY id DESC LIMIT ?) ORDER BY id";
    let entry = |(time, kind, detail): (Option<String>, String, _)| LogEntry {
        time: time.and_then(|time| time.parse().ok()),
        kind: kind.into(),
        detail,
    };
    (db.prepare(query)?)
        .query_map([limit], |row| row.try_into().map(entry))?
        .collect()
}

// A row that this release cannot read may be a later release's, so it is left as it is.

fn load_parameters(db: &Connection, settings: &mut Vec<Setting>) -> Result<()> {
    let mut query = db.prepare("SELECT name, value FROM parameters")?;
    for row in query.query_map([], |row| row.try_into())? {
        let (name, value): (String, String) = row?;
        match Setting::parse(&name, &value) {
            Ok(setting) => settings.push(setting),
            Err(error) => tracing::warn!("a stored parameter is ignored: {error}"),
        }
    }
    Ok(())
}

fn load_json<T: DeserializeOwned>(
    db: &Connection,
    query: &str,
    into: &mut Vec<T>,
    migrate: fn(&str) -> Option<T>,
) -> Result<()> {
    for json in db
        .prepare(query)?
        .query_map([], |row| row.get::<_, String>(0))?
    {
        let json = json?;
        match serde_json::from_str(&json).or_else(|error| migrate(&json).ok_or(error)) {
            Ok(value) => into.push(value),
            Err(error) => tracing::warn!("a stored row is ignored: {error} ({query})"),
        }
    }
    Ok(())
}

/// The reverse of [`load`].
pub fn save_all(db: &Connection, saved: &Saved) -> Result<()> {
    (saved.parameters.iter()).try_for_each(|setting| set_parameter(db, setting))?;
    (saved.documents.iter()).try_for_each(|document| save_document(db, document))?;
    (saved.crashes.iter()).try_for_each(|record| save_crash(db, record))
}

pub fn execute(db: &Connection, command: &StoreCommand) -> Result<()> {
    match command {
        StoreCommand::Save(document, _) => save_document(db, document),
        StoreCommand::ChangeParameters(Change::Set(setting), _) => set_parameter(db, setting),
        StoreCommand::ChangeParameters(Change::SetAll(settings), _) => {
            (settings.iter()).try_for_each(|setting| set_parameter(db, setting))
        }
        StoreCommand::ChangeParameters(Change::Remove(parameter), _) => {
            (db.execute("DELETE FROM parameters WHERE name = ?", [parameter.name])).map(drop)
        }
        StoreCommand::ChangeParameters(Change::ResetAll, _) => {
            db.execute("DELETE FROM parameters", []).map(drop)
        }
        StoreCommand::Provision(settings, values, _) => {
            (settings.iter()).try_for_each(|setting| set_parameter(db, setting))?;
            if values.configured {
                save_document(db, &Document::Configured(true))?;
            }
            save_document(db, &Document::Provisioned(values.clone()))
        }
        StoreCommand::SaveCrash(record) => save_crash(db, record),
        StoreCommand::DeleteCrash(id) => {
            (db.execute("DELETE FROM crashes WHERE id = ?", [id])).map(drop)
        }
    }
}

pub fn log(db: &Connection, entry: &LogEntry) -> Result<()> {
    let time = entry.time.map(|time| format!("{time:.3}"));
    let id = db
        .prepare_cached("INSERT INTO events (time, kind, detail) VALUES (?, ?, ?)")?
        .insert((time, &entry.kind, &entry.detail))?;
    (db.prepare_cached("DELETE FROM events WHERE id <= ?")?).execute([id - EVENTS_KEPT])?;
    Ok(())
}

fn set_parameter(db: &Connection, setting: &Setting) -> Result<()> {
    let row = (setting.parameter().name, setting.text());
    (db.execute("REPLACE INTO parameters VALUES (?, ?)", row)).map(drop)
}

fn save_document(db: &Connection, document: &Document) -> Result<()> {
    let row: (&str, _) = (document.into(), json(document)?);
    (db.prepare_cached("REPLACE INTO documents VALUES (?, ?)")?
        .execute(row))
    .map(drop)
}

fn save_crash(db: &Connection, record: &CrashRecord) -> Result<()> {
    let row = (record.id, json(record)?);
    (db.execute("REPLACE INTO crashes VALUES (?, ?)", row)).map(drop)
}

fn json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| Error::ToSqlConversionFailure(error.into()))
}
