//! All downloads on disk: which are taken, how much room they get, and when they expire.
//!
//! Everything here blocks.

use std::fs;
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use eracall_egts::wire::ResultCode;
use eracall_unit::ports::update::{Content, Description, Kind, ObjectId, Part, UpdateEvent};

use super::download::Download;
use super::settings::{Installer, Settings};

/// Nothing else in the directory is ever touched.
const PREFIX: &str = "object-";
const MOST_OBJECTS: usize = 4;
const LARGEST_BLOCK: u64 = 64 * 1024;
/// A download that has been idle this long gives way to another.
const ABANDONED_AFTER: Duration = Duration::from_hours(1);
const MIB: u64 = 1 << 20;

pub struct Spool {
    directory: PathBuf,
    settings: Settings,
    downloads: Vec<Download>,
}

/// Why an object is given up.
struct Refusal(ResultCode, String);

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        Self(
            ResultCode::IO_ERROR,
            format!("it cannot be stored: {error}"),
        )
    }
}

pub fn erase(directory: &std::path::Path) -> io::Result<()> {
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        match entry.file_name().to_string_lossy().starts_with(PREFIX) {
            true if entry.file_type()?.is_dir() => fs::remove_dir_all(entry.path())?,
            true => fs::remove_file(entry.path())?,
            false => {}
        }
    }
    Ok(())
}

impl Spool {
    /// Takes up the downloads that are there, and deletes the damaged and the expired.
    pub fn open(directory: PathBuf, settings: Settings) -> Self {
        let entries = fs::read_dir(&directory).into_iter().flatten().flatten();
        let ours = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(PREFIX));
        let downloads = ours.filter_map(|entry| {
            let download = Download::open(entry.path());
            download
                .inspect_err(|error| delete(entry.path(), error))
                .ok()
        });
        let mut spool = Self {
            downloads: downloads.collect(),
            directory,
            settings,
        };
        spool.expire();
        spool
    }

    pub fn is_empty(&self) -> bool {
        self.downloads.is_empty()
    }

    pub fn expire(&mut self) {
        self.drop_idle(Duration::from_hours(24) * self.settings.keep_days, None);
    }

    pub fn store(&mut self, part: &Part) -> UpdateEvent {
        if self.find(part.object).is_none() && self.downloads.len() >= MOST_OBJECTS {
            self.drop_idle(ABANDONED_AFTER, None);
            if self.downloads.len() >= MOST_OBJECTS {
                let why = format!("{MOST_OBJECTS} other objects are being received");
                return UpdateEvent::Failed(ResultCode::NO_RES_AVAIL, why);
            }
        }
        self.try_store(part).unwrap_or_else(|Refusal(code, why)| {
            self.remove(part.object, "it is refused");
            UpdateEvent::Refused(code, why)
        })
    }

    /// The header and the file of an object that is whole.
    pub fn whole(&self, object: ObjectId) -> Option<(Description, PathBuf)> {
        let download = self.find(object).filter(|download| download.is_whole())?;
        Some((download.description()?, download.whole()))
    }

    pub fn remove(&mut self, object: ObjectId, why: &str) {
        self.downloads
            .retain(|download| download.object() != object);
        delete(self.path(object), why);
    }

    fn try_store(&mut self, part: &Part) -> Result<UpdateEvent, Refusal> {
        let Part { object, number, .. } = *part;
        let known = self.find(object);
        let counts_from_zero = number == 0 || known.is_some_and(|known| known.numbers().start == 0);
        let (first, count) = (u16::from(!counts_from_zero), object.part_count);
        let malformed = |why| Refusal(ResultCode::INC_DATAFORM, why);
        if number - first >= count {
            return Err(malformed(format!("it has no part {number} among {count}")));
        }
        let (header, data) = match part.header {
            _ if number != first => (None, &part.content.0[..]),
            Some((header, length)) => (Some(header), &part.content.0[length..]),
            None => return Err(malformed("its first part has no header".into())),
        };

        let described = known.and_then(Download::description);
        let is_repeat = known.map_or(Ok(false), |known| known.holds(number, data))?;
        let has_new_header = header.zip(described).is_some_and(|(new, old)| new != old);
        if has_new_header || (!is_repeat && known.is_some_and(Download::is_whole)) {
            self.remove(object, "another object has its identifier");
            return self.try_store(part);
        }
        let limit = self.limit(header.or(described))?;
        if !is_repeat {
            self.admit(part, data.len() as u64, number - first + 1 == count, limit)?;
            let download = self.download(object)?;
            if let Some(header) = header {
                download.describe(header, number)?;
            }
            download.add(number, data)?;
        }
        self.conclude(object, number)
    }

    /// The most bytes that such an object may have, if the unit takes it at all.
    fn limit(&self, description: Option<Description>) -> Result<u64, Refusal> {
        let unsupported = |why: &str| Err(Refusal(ResultCode::UNS_TYPE, why.into()));
        match description.map(|description| description.kind) {
            Some(Kind::Unknown) => unsupported("the standard does not define its type"),
            Some(Kind::Software) if self.settings.installer == Installer::None => {
                unsupported("update.installer is not set")
            }
            Some(Kind::PeripheralFirmware | Kind::PeripheralConfiguration)
                if self.settings.peripheral_command.is_empty() =>
            {
                unsupported("update.peripheral_command is not set")
            }
            Some(Kind::Configuration) => Ok(LARGEST_BLOCK),
            _ => Ok(u64::from(self.settings.largest_object_mib) * MIB),
        }
    }

    /// Refuses at the first part what would not fit, taking all parts but the last to be as long.
    fn admit(
        &mut self,
        part: &Part,
        length: u64,
        is_last: bool,
        limit: u64,
    ) -> Result<(), Refusal> {
        let (stored, missing) = match self.find(part.object) {
            Some(download) => (download.length(), download.missing()),
            None => (0, part.object.part_count.into()),
        };
        let alike = if is_last {
            1
        } else {
            missing.saturating_sub(1).max(1)
        };
        let to_come = length * u64::from(alike);
        if stored + to_come > limit {
            let why = format!(
                "it has {} bytes or more, and the limit is {limit}",
                stored + to_come
            );
            return Err(Refusal(ResultCode::NO_RES_AVAIL, why));
        }
        self.make_room(to_come, part.object)
    }

    fn make_room(&mut self, needed: u64, object: ObjectId) -> Result<(), Refusal> {
        fs::create_dir_all(&self.directory)?;
        if self.room()? < needed {
            self.drop_idle(ABANDONED_AFTER, Some(object));
        }
        match self.room()? {
            room if room < needed => Err(Refusal(
                ResultCode::NO_RES_AVAIL,
                format!("it needs {needed} more bytes, and update.keep_free_mib leaves {room}"),
            )),
            _ => Ok(()),
        }
    }

    fn room(&self) -> io::Result<u64> {
        let disk = nix::sys::statvfs::statvfs(&self.directory)?;
        let free = (disk.blocks_available() as u64).saturating_mul(disk.fragment_size() as u64);
        Ok(free.saturating_sub(u64::from(self.settings.keep_free_mib) * MIB))
    }

    /// Only the part that completed an object completes it again, when it is repeated.
    fn conclude(&mut self, object: ObjectId, number: u16) -> Result<UpdateEvent, Refusal> {
        let download = self.download(object)?;
        let has_all = download.missing() == 0 && download.is_latest(number);
        let Some(description) = download.description().filter(|_| has_all) else {
            return Ok(UpdateEvent::Stored);
        };
        let (file, length) = (download.whole(), download.length());
        if !download.is_whole() {
            if !download.is_in_order()? {
                self.make_room(length, object)?;
            }
            let (actual, expected) = (self.download(object)?.assemble()?, description.checksum);
            if actual != expected {
                let why =
                    format!("its checksum is {actual:#06x}, but its header says {expected:#06x}");
                return Err(Refusal(ResultCode::DATACRC_ERROR, why));
            }
        }
        if description.kind != Kind::Configuration {
            return Ok(UpdateEvent::Complete(description));
        }
        let block = Content(fs::read(file)?);
        self.remove(object, "it is read");
        Ok(UpdateEvent::Block(block))
    }

    fn find(&self, object: ObjectId) -> Option<&Download> {
        self.downloads
            .iter()
            .find(|download| download.object() == object)
    }

    /// The object's download, which is begun if there is none.
    fn download(&mut self, object: ObjectId) -> io::Result<&mut Download> {
        let found = self
            .downloads
            .iter()
            .position(|download| download.object() == object);
        let index = found.unwrap_or(self.downloads.len());
        if found.is_none() {
            self.downloads
                .push(Download::create(self.path(object), object)?);
        }
        Ok(&mut self.downloads[index])
    }

    fn drop_idle(&mut self, longest: Duration, except: Option<ObjectId>) {
        let is_idle = |download: &&Download| !download.idle_time().is_ok_and(|time| time < longest);
        let idle = Vec::from_iter(self.downloads.iter().filter(is_idle).map(Download::object));
        for object in idle.into_iter().filter(|&object| Some(object) != except) {
            self.remove(object, "no more parts came");
        }
    }

    fn path(
        &self,
        ObjectId {
            source,
            id,
            part_count,
        }: ObjectId,
    ) -> PathBuf {
        let field = |value: Option<u32>| value.map_or("none".into(), |value| value.to_string());
        let name = format!(
            "{PREFIX}{}-{}-{part_count}",
            field(source),
            field(id.map(u32::from))
        );
        self.directory.join(name)
    }
}

fn delete(path: PathBuf, why: impl std::fmt::Display) {
    match fs::remove_dir_all(&path) {
        Ok(()) => tracing::info!("deleted {}: {why}", path.display()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        Err(error) => tracing::warn!("cannot delete {}: {error}", path.display()),
    }
}
