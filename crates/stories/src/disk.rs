//! The real store and SQLite, on memory that outlives a restart and can be made to fail.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::path::PathBuf;
use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{fmt, io, ptr};

use eracall_store::{Batch, Command, Error, Medium, Store};
use eracall_unit::Event;
use eracall_unit::ports::store::Saved;
use rusqlite::types::FromSql;
use rusqlite::{Connection, ffi};

/// What the store says of a write to a disk that is [`Condition::Full`].
pub const FULL: &str = "the flash: constraint failed";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Condition {
    Sound,
    /// Every transaction that writes fails at its commit.
    Full,
    /// No command ends until the disk is sound again.
    Hung,
    /// Nothing can be opened, read or written.
    Gone,
}

pub struct Disk {
    pub condition: Condition,
    /// For looking at the tables. It also keeps the database in being.
    pub db: Connection,
    flash: Flash,
    store: Store<Flash>,
    /// What the store's thread has yet to take.
    pending: Batch,
    refusals: Vec<Event>,
    /// Stands in for the timer by which the thread tries again.
    is_mended: bool,
}

impl Default for Disk {
    fn default() -> Self {
        static SET_UP: Once = Once::new();
        SET_UP.call_once(stop_counting_memory);
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let flash = Flash(format!("file:/{}?vfs=memdb", COUNT.fetch_add(1, Relaxed)));
        CONDITION.set(Condition::Sound);
        Self {
            condition: Condition::Sound,
            db: Connection::open(&flash.0).unwrap(),
            store: Store::start(flash.clone(), |_| true),
            flash,
            pending: Batch::default(),
            refusals: Vec::new(),
            is_mended: false,
        }
    }
}

impl Disk {
    /// The daemon starts: what it had not written is lost.
    pub fn start(&mut self) -> Saved {
        (self.pending, self.refusals) = Default::default();
        CONDITION.set(self.condition);
        let mut saved = Saved::default();
        self.store = Store::start(self.flash.clone(), |read| {
            saved = read;
            true
        });
        saved
    }

    pub fn mend(&mut self) {
        (self.condition, self.is_mended) = (Condition::Sound, true);
    }

    pub fn submit(&mut self, command: Command) {
        self.refusals.extend(self.pending.add(command));
    }

    /// Gives the store's thread a turn, if it has anything to do and can.
    pub fn serve(&mut self) -> Vec<Event> {
        CONDITION.set(self.condition);
        let can_catch_up = std::mem::take(&mut self.is_mended) && self.store.is_behind();
        let mut events = std::mem::take(&mut self.refusals);
        if self.condition != Condition::Hung && (can_catch_up || !self.pending.is_empty()) {
            events.extend(self.store.serve(std::mem::take(&mut self.pending)));
        }
        events
    }

    pub fn needs_restart(&self) -> bool {
        self.store.needs_restart()
    }

    /// It holds all that the unit has given it, and the unit knows all that it holds.
    pub fn is_up_to_date(&self) -> bool {
        self.condition == Condition::Sound && !self.needs_restart()
    }

    /// The first column of each row.
    pub fn select<T: FromSql>(&self, query: &str) -> Vec<T> {
        let mut query = self.db.prepare_cached(query).unwrap();
        let rows = query.query_map([], |row| row.get(0)).unwrap();
        rows.map(Result::unwrap).collect()
    }

    pub fn outbox(&self) -> Vec<Vec<u8>> {
        self.select("SELECT record FROM outbox")
    }

    pub fn crash_ids(&self) -> Vec<u32> {
        self.select("SELECT id FROM crashes ORDER BY id")
    }
}

/// SQLite counts under one lock, which would make the histories' threads take turns.
#[expect(unsafe_code, reason = "rusqlite has no wrapper")]
fn stop_counting_memory() {
    // SAFETY: the option takes one int, and no thread has begun to use SQLite.
    let result = unsafe { ffi::sqlite3_config(ffi::SQLITE_CONFIG_MEMSTATUS, 0) };
    assert_eq!(result, ffi::SQLITE_OK);
}

thread_local! {
    /// That of the disk whose store is at work.
    static CONDITION: Cell<Condition> = const { Cell::new(Condition::Sound) };
}

extern "C" fn refuses_commit(_: *mut c_void) -> c_int {
    matches!(CONDITION.get(), Condition::Full | Condition::Gone).into()
}

/// By its URI.
#[derive(Clone)]
struct Flash(String);

impl Flash {
    fn connect(&self) -> rusqlite::Result<Connection> {
        match CONDITION.get() {
            Condition::Gone => Err(rusqlite::Error::InvalidPath(self.0.clone().into())),
            _ => Connection::open(&self.0),
        }
    }
}

impl fmt::Display for Flash {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the flash")
    }
}

impl Medium for Flash {
    #[expect(unsafe_code, reason = "rusqlite's wrapper needs SQLite 3.44")]
    fn open(&self) -> Result<Connection, Error> {
        let db = self.connect()?;
        // SAFETY: the connection is open, and the hook touches neither it nor its argument.
        unsafe { ffi::sqlite3_commit_hook(db.handle(), Some(refuses_commit), ptr::null_mut()) };
        Ok(db)
    }

    fn read_only(&self) -> rusqlite::Result<Connection> {
        let db = self.connect()?;
        db.pragma_update(None, "query_only", true)?;
        Ok(db)
    }

    fn set_aside(&self) -> io::Result<PathBuf> {
        panic!("nothing in a story damages the database")
    }
}
