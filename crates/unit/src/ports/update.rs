//! Objects of the firmware service on disk, and the installers that take them.

use eracall_egts::wire::ResultCode;
use serde::{Deserialize, Serialize};

/// What the parts of one object have in common (6.7.4.1).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct ObjectId {
    /// The `OID` of the record.
    pub source: Option<u32>,
    /// `ID`, or `None` for an object that came whole.
    pub id: Option<u16>,
    /// `EPQ`.
    pub part_count: u16,
}

/// What an object is, and whom it is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// A bundle for the unit's installer.
    Software,
    /// A block of the unit's parameters.
    Configuration,
    /// For the peripheral handler.
    PeripheralFirmware,
    /// Likewise.
    PeripheralConfiguration,
    /// A type that the standard does not define.
    Unknown,
}

/// An object's header. The file name is left out, so that it cannot become a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Description {
    /// `OT` and `MT`.
    pub kind: Kind,
    /// `CMI`.
    pub component: u8,
    /// `VER`.
    pub version: Version,
    /// `WOS`.
    pub checksum: u16,
}

impl std::fmt::Display for Description {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            component, version, ..
        } = self;
        match self.kind {
            Kind::Software => write!(formatter, "software {version}"),
            Kind::Configuration => write!(formatter, "a configuration block"),
            Kind::PeripheralFirmware => {
                write!(formatter, "firmware {version} for peripheral {component}")
            }
            Kind::PeripheralConfiguration => {
                write!(formatter, "a configuration for peripheral {component}")
            }
            Kind::Unknown => write!(formatter, "an object of unknown type"),
        }
    }
}

/// Major in the high byte, minor in the low. Prints as `2.34`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Version(pub u16);

impl std::fmt::Display for Version {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [major, minor] = self.0.to_be_bytes();
        write!(formatter, "{major}.{minor}")
    }
}

/// Bytes of an object. `Debug` shows only their number: a block may hold the authorisation code.
#[derive(Clone, PartialEq, Eq)]
pub struct Content(pub Vec<u8>);

impl std::fmt::Debug for Content {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} bytes", self.0.len())
    }
}

/// One part of an object, or a whole one as part 1 of 1.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Part {
    /// The object that it belongs to.
    pub object: ObjectId,
    /// `PN`: from 1, or from 0 if part 0 comes first.
    pub number: u16,
    /// The header and its length, if part 0 or 1 begins with what reads as one.
    pub header: Option<(Description, usize)>,
    /// With the header, because after a part 0 those bytes are data.
    pub content: Content,
}

/// What is to be done. Each is answered once, and the next waits for that.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum UpdateCommand {
    /// Put it on disk.
    Store(Part),
    /// Hand a complete object to the installer or the peripheral handler, and delete it.
    Install(ObjectId),
    /// Keep booting the slot that is running.
    MarkGood,
    /// Boot it no more.
    MarkBad,
    /// Restart the whole system.
    Reboot,
}

/// What was done.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum UpdateEvent {
    /// The installer's name for the slot that is running. It answers no command.
    Booted(String),
    /// The part would survive a power cut, and more are needed.
    Stored,
    /// The object is whole, with the right checksum, and waits for [`UpdateCommand::Install`].
    Complete(Description),
    /// The same of a block of parameters, which is deleted already.
    Block(Content),
    /// Any other command has succeeded.
    Done,
    /// The object is turned down and nothing of it is kept.
    Refused(ResultCode, String),
    /// The command has had no effect, and may succeed later.
    Failed(ResultCode, String),
}
