//! One object on disk, in a directory of its own.
//!
//! Parts are appended to one file as they come, and an index says where each lies. So memory does
//! not grow with the object, and one that came in order needs no second copy.

use std::fs::{self, DirBuilder, File};
use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::ops::Range;
use std::os::unix::fs::{DirBuilderExt, FileExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use eracall_egts::wire::{Checksum, checksum};
use eracall_unit::ports::update::{Description, ObjectId};
use serde::{Deserialize, Serialize};

const FACTS: &str = "facts.json";
const INDEX: &str = "index";
const PARTS: &str = "parts";
/// The checked object. It is not opened again here, since RAUC may make root its owner.
const WHOLE: &str = "object";
const DRAFT: &str = "draft";

pub struct Download {
    directory: PathBuf,
    facts: Facts,
    received: u32,
    /// The end of the last part in [`PARTS`].
    length: u32,
    /// The number of that part.
    latest: Option<u16>,
}

#[derive(Serialize, Deserialize)]
struct Facts {
    object: ObjectId,
    description: Option<Description>,
    /// The number of the part with the header.
    first: u16,
}

/// Where a part lies. The index has one at each part's number, and zeros for a missing part.
#[derive(Clone, Copy)]
struct Entry {
    offset: u32,
    length: u16,
    checksum: u16,
}

impl Entry {
    const SIZE: usize = 8;

    fn to_bytes(self) -> [u8; Self::SIZE] {
        let fields = u64::from(self.offset) << 32 | u64::from(self.length + 1) << 16;
        (fields | u64::from(self.checksum)).to_be_bytes()
    }

    fn from_bytes(bytes: [u8; Self::SIZE]) -> Option<Self> {
        let fields = u64::from_be_bytes(bytes);
        Some(Self {
            offset: (fields >> 32) as u32,
            length: ((fields >> 16) as u16).checked_sub(1)?,
            checksum: fields as u16,
        })
    }

    fn end(self) -> u32 {
        self.offset.saturating_add(self.length.into())
    }
}

impl Download {
    pub fn create(directory: PathBuf, object: ObjectId) -> io::Result<Self> {
        DirBuilder::new().mode(0o700).create(&directory)?;
        let index = File::create(directory.join(INDEX))?;
        index.set_len((u64::from(object.part_count) + 1) * Entry::SIZE as u64)?;
        File::create(directory.join(PARTS))?;
        let facts = Facts {
            object,
            description: None,
            first: 1,
        };
        let download = Self {
            directory,
            facts,
            received: 0,
            length: 0,
            latest: None,
        };
        download.save_facts()?;
        File::open(download.directory.join(".."))?.sync_all()?;
        Ok(download)
    }

    /// Bytes that a power cut left without an entry are written over by the next part.
    pub fn open(directory: PathBuf) -> io::Result<Self> {
        let facts = serde_json::from_slice(&fs::read(directory.join(FACTS))?)?;
        let mut download = Self {
            directory,
            facts,
            received: 0,
            length: 0,
            latest: None,
        };
        download.count()?;
        Ok(download)
    }

    pub fn object(&self) -> ObjectId {
        self.facts.object
    }

    pub fn description(&self) -> Option<Description> {
        self.facts.description
    }

    pub fn numbers(&self) -> Range<u32> {
        let first = u32::from(self.facts.first);
        first..first + u32::from(self.facts.object.part_count)
    }

    pub fn length(&self) -> u64 {
        self.length.into()
    }

    pub fn missing(&self) -> u32 {
        u32::from(self.facts.object.part_count) - self.received
    }

    /// Whether this is the part that was added last.
    pub fn is_latest(&self, number: u16) -> bool {
        self.latest == Some(number)
    }

    pub fn is_whole(&self) -> bool {
        self.whole().exists()
    }

    /// The file of the object, once [`Self::assemble`] has succeeded.
    pub fn whole(&self) -> PathBuf {
        self.file(WHOLE)
    }

    /// The time since its last part. A clock that was set back starts that time afresh.
    pub fn idle_time(&self) -> io::Result<Duration> {
        let index = File::options().write(true).open(self.file(INDEX))?;
        match index.metadata()?.modified()?.elapsed() {
            Ok(time) => Ok(time),
            Err(_) => index
                .set_modified(SystemTime::now())
                .map(|()| Duration::ZERO),
        }
    }

    /// Takes the header, which came in the part with this number.
    pub fn describe(&mut self, description: Description, first: u16) -> io::Result<()> {
        (self.facts.description, self.facts.first) = (Some(description), first);
        self.save_facts()?;
        self.count()
    }

    /// Whether it has this very part.
    pub fn holds(&self, number: u16, data: &[u8]) -> io::Result<bool> {
        let same =
            |entry: Entry| (entry.length.into(), entry.checksum) == (data.len(), checksum(data));
        Ok(self.entry(number)?.is_some_and(same))
    }

    /// Adds or replaces a part. The data is on disk before the entry that points to it.
    pub fn add(&mut self, number: u16, data: &[u8]) -> io::Result<()> {
        let length = u16::try_from(data.len())
            .ok()
            .filter(|&length| length < u16::MAX);
        let entry = Entry {
            offset: self.length,
            length: length.ok_or(ErrorKind::InvalidInput)?,
            checksum: checksum(data),
        };
        let is_new = self.entry(number)?.is_none();
        write_at(&self.file(PARTS), self.length(), data)?;
        write_at(&self.file(INDEX), position(number), &entry.to_bytes())?;
        self.received += u32::from(is_new);
        (self.length, self.latest) = (entry.end(), Some(number));
        Ok(())
    }

    /// Whether the parts lie as they belong, so that assembling takes no more room.
    pub fn is_in_order(&self) -> io::Result<bool> {
        let mut end = Some(0);
        self.each_entry(|_, entry| {
            end = (end == Some(entry.offset)).then(|| entry.end());
            Ok(())
        })?;
        Ok(end.is_some())
    }

    /// Reads the parts back, and gives their checksum. If it is the header's, the object is whole.
    pub fn assemble(&self) -> io::Result<u16> {
        let parts = File::options()
            .read(true)
            .write(true)
            .open(self.file(PARTS))?;
        let mut copy = (!self.is_in_order()?)
            .then(|| File::create(self.file(DRAFT)))
            .transpose()?;
        let (mut sum, mut data) = (Checksum::new(), Vec::new());
        self.each_entry(|_, entry| {
            data.resize(entry.length.into(), 0);
            parts.read_exact_at(&mut data, entry.offset.into())?;
            sum.update(&data);
            copy.as_mut().map_or(Ok(()), |copy| copy.write_all(&data))
        })?;
        if self
            .description()
            .is_some_and(|description| description.checksum == sum.value())
        {
            parts.set_len(self.length())?;
            copy.as_ref().unwrap_or(&parts).sync_all()?;
            fs::rename(
                self.file(if copy.is_some() { DRAFT } else { PARTS }),
                self.whole(),
            )?;
            if copy.is_some() {
                fs::remove_file(self.file(PARTS))?;
            }
        }
        Ok(sum.value())
    }

    fn file(&self, name: &str) -> PathBuf {
        self.directory.join(name)
    }

    fn save_facts(&self) -> io::Result<()> {
        let mut draft = File::create(self.file(DRAFT))?;
        draft.write_all(&serde_json::to_vec(&self.facts)?)?;
        draft.sync_all()?;
        fs::rename(self.file(DRAFT), self.file(FACTS))?;
        File::open(&self.directory)?.sync_all()
    }

    fn count(&mut self) -> io::Result<()> {
        let (mut received, mut last) = (0, None);
        self.each_entry(|number, entry| {
            received += 1;
            last = last.max(Some((entry.end(), entry.offset, number)));
            Ok(())
        })?;
        self.received = received;
        self.length = last.map_or(0, |(end, ..)| end);
        self.latest = last.map(|(.., number)| number);
        // The next part would be written wherever a damaged entry points, up to 4 GiB on.
        if !self.is_whole() && fs::metadata(self.file(PARTS))?.len() < self.length() {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        Ok(())
    }

    fn entry(&self, number: u16) -> io::Result<Option<Entry>> {
        let mut bytes = [0; Entry::SIZE];
        File::open(self.file(INDEX))?.read_exact_at(&mut bytes, position(number))?;
        Ok(Entry::from_bytes(bytes))
    }

    fn each_entry(&self, mut visit: impl FnMut(u16, Entry) -> io::Result<()>) -> io::Result<()> {
        let mut index = BufReader::new(File::open(self.file(INDEX))?);
        for number in 0..=self.facts.object.part_count {
            let mut bytes = [0; Entry::SIZE];
            index.read_exact(&mut bytes)?;
            if let Some(entry) = Entry::from_bytes(bytes)
                && self.numbers().contains(&number.into())
            {
                visit(number, entry)?;
            }
        }
        Ok(())
    }
}

fn position(number: u16) -> u64 {
    u64::from(number) * Entry::SIZE as u64
}

fn write_at(path: &Path, offset: u64, bytes: &[u8]) -> io::Result<()> {
    let file = File::options().write(true).open(path)?;
    file.write_all_at(bytes, offset)?;
    file.sync_data()
}
