//! The records on disk that the platform has not confirmed yet.

/// The two queues. Each has its own bound, so that neither can displace the other.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// Crash profiles and tracks.
    Emergency,
    /// Teledata.
    Tracking,
}

/// Rises with each record that is stored, and is never used twice while the daemon runs.
pub type EntryId = i64;

/// What the outbox is to do. Commands are carried out in order.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum OutboxCommand {
    /// Report [`OutboxEvent::Held`].
    Count,
    /// Store records, then drop the oldest of their class that are over the bound.
    Push(Batch),
    /// Read the oldest records of a class after this one.
    Load {
        /// Which queue.
        class: Class,
        /// 0 for the start.
        after: EntryId,
        /// The most to read.
        limit: usize,
    },
    /// The platform has confirmed these.
    Remove(Vec<EntryId>),
}

impl OutboxCommand {
    /// Whether it changes the database.
    pub fn writes(&self) -> bool {
        matches!(self, Self::Push(_) | Self::Remove(_))
    }
}

/// Records that are stored together.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Batch {
    /// The tag of an emergency upload, or `None` for teledata. A tag is stored only once.
    pub upload: Option<u64>,
    /// Encoded EGTS records.
    pub records: Vec<Vec<u8>>,
    /// How many uploads, or how many teledata records, the outbox may hold.
    pub bound: u32,
}

impl Batch {
    /// The queue that it goes to.
    pub fn class(&self) -> Class {
        match self.upload {
            Some(_) => Class::Emergency,
            None => Class::Tracking,
        }
    }
}

/// How many records each queue holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Backlog {
    /// Of [`Class::Emergency`].
    pub emergency: u32,
    /// Of [`Class::Tracking`].
    pub tracking: u32,
}

/// What the outbox did.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum OutboxEvent {
    /// Ends the answer to every command but [`OutboxCommand::Load`].
    Held(Backlog),
    /// A batch is on disk.
    Stored {
        /// Which queue.
        class: Class,
        /// Of its last record.
        newest: EntryId,
        /// How many old records had to make room.
        dropped: u32,
    },
    /// The answer to [`OutboxCommand::Load`], oldest first.
    Loaded(Class, Vec<(EntryId, Vec<u8>)>),
    /// The last record of the upload with this tag was removed.
    Finished(u64),
    /// The command had no effect, and why.
    Failed(OutboxCommand, String),
}
