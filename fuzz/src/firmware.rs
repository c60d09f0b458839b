//! Parts of objects in any order and state, from the subrecord to the files on disk.

#[path = "../../src/update/download.rs"]
mod download;
#[path = "../../crates/unit/src/terminal/firmware/parts.rs"]
mod parts;
#[path = "../../src/update/settings.rs"]
mod settings;
#[allow(dead_code, reason = "the daemon uses the rest")]
#[path = "../../src/update/spool.rs"]
mod spool;

use std::fs;
use std::path::{Path, PathBuf};

use eracall_egts::wire::{
    ModuleType, ObjectHeader, ObjectPart, ObjectType, Record, Service, Subrecord,
};
use eracall_unit::ports::update::{ObjectId, UpdateEvent};

use self::settings::{Installer, Settings};
use self::spool::Spool;
use crate::plain_checksum;
use crate::script::{fields, script, steps};

const MOST_STEPS: usize = 40;
const PART_DATA: u8 = 33;

// A step's first byte.
/// Which object, and which part: one of the input's first step, with a right header.
const GENUINE: u8 = 0;
/// The same, with these bytes for its data.
const FORGED: u8 = 1;
/// A type, and any bytes.
const SUBRECORD: u8 = 2;
const RESTART: u8 = 3;
/// Which file, where, and what to write there; with nothing to write, the file ends there.
const DAMAGE: u8 = 4;

/// Nothing is complete with a wrong checksum, few and small files are kept, and whatever went before, an
/// object that is sent properly arrives byte for byte.
pub fn check(input: &[u8]) {
    let mut steps = steps(input).take(MOST_STEPS);
    let Some((count, content)) = steps.next() else {
        return;
    };
    let object = Genuine::new(content, count);
    // Each part is synced, which takes no time in memory.
    let directory = tempfile::tempdir_in("/dev/shm").unwrap();
    let directory = directory.path();
    let mut receiver = Receiver::open(directory);
    for (kind, rest) in steps {
        let ([which, number], data) = fields(rest);
        match kind % 5 {
            GENUINE => drop(receiver.take(&object.part(which, number, None))),
            FORGED => drop(receiver.take(&object.part(which, number, Some(data)))),
            SUBRECORD => drop(receiver.take(&Subrecord::Unknown {
                subrecord_type: PART_DATA + which % 2,
                data: rest.get(1..).unwrap_or_default(),
            })),
            RESTART => receiver.spool = Receiver::open(directory).spool,
            _ => damage(directory, which, number.into(), data),
        }
        assert!(entries(directory).count() <= 4);
        for file in entries(directory).flat_map(|object| entries(&object)) {
            assert!(file.metadata().unwrap().len() <= 1 << 20, "{file:?}");
        }
    }

    for object in std::mem::take(&mut receiver.seen) {
        receiver.spool.remove(object, "the check is over");
    }
    assert_eq!(entries(directory).count(), 0);
    let mut order = Vec::from_iter(0..object.count);
    fastrand::Rng::with_seed(input.len() as u64).shuffle(&mut order);
    let results = order
        .iter()
        .map(|n| receiver.take(&object.part(0, *n, None)));
    let mut results = Vec::from_iter(results);
    assert_eq!(results.pop().flatten().as_deref(), Some(object.content));
    assert!(results.iter().all(Option::is_none));
}

struct Genuine<'a> {
    content: &'a [u8],
    count: u8,
}

impl<'a> Genuine<'a> {
    fn new(content: &'a [u8], count: u8) -> Self {
        let content = &content[..content.len().min(4096)];
        let count = count % 6 + 1;
        Self { content, count }
    }

    /// The bits of `which`: three of the identifier, counting from 0, and a block of parameters.
    fn part(&self, which: u8, index: u8, forged: Option<&'a [u8]>) -> Subrecord<'a> {
        let index = index % self.count;
        let edge = |index: u8| self.content.len() * usize::from(index) / usize::from(self.count);
        let header = ObjectHeader {
            object_type: ObjectType(which >> 4 & 1),
            module_type: ModuleType::UNIT,
            checksum: plain_checksum(self.content),
            file_name: b"../generated",
            ..ObjectHeader::default()
        };
        Subrecord::ObjectPart(ObjectPart {
            id: (which & 7).into(),
            part_number: u16::from(index) + u16::from(which & 8 == 0),
            part_count: self.count.into(),
            header: (index == 0).then_some(header),
            data: forged.unwrap_or(&self.content[edge(index)..edge(index + 1)]),
        })
    }
}

struct Receiver {
    spool: Spool,
    seen: Vec<ObjectId>,
    /// Of every header so far.
    checksums: Vec<u16>,
}

impl Receiver {
    fn open(directory: &Path) -> Self {
        let settings = Settings {
            installer: Installer::Rauc,
            largest_object_mib: 1,
            keep_free_mib: 0,
            ..Settings::default()
        };
        Self {
            spool: Spool::open(directory.into(), settings),
            seen: Vec::new(),
            checksums: Vec::new(),
        }
    }

    /// The object that the subrecord completes.
    fn take(&mut self, subrecord: &Subrecord) -> Option<Vec<u8>> {
        let record = Record::from_platform(Service::FIRMWARE).with(subrecord);
        let (part, _) = parts::of_record(&record.ok()?).ok()?.pop()?;
        self.seen.push(part.object);
        (self.checksums).extend(part.header.map(|(header, _)| header.checksum));
        match self.spool.store(&part) {
            UpdateEvent::Complete(description) => {
                let content = fs::read(self.spool.whole(part.object).unwrap().1).unwrap();
                assert_eq!(plain_checksum(&content), description.checksum);
                Some(content)
            }
            UpdateEvent::Block(block) => {
                assert!(self.checksums.contains(&plain_checksum(&block.0)));
                assert!(block.0.len() <= 1 << 16);
                Some(block.0)
            }
            UpdateEvent::Refused(..) => {
                assert!(self.spool.whole(part.object).is_none());
                None
            }
            _ => None,
        }
    }
}

fn entries(directory: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = fs::read_dir(directory).unwrap();
    entries.map(|entry| entry.unwrap().path())
}

/// What a power cut or a failing disk may do to a download.
fn damage(directory: &Path, which: u8, at: usize, bytes: &[u8]) {
    let Some(object) = entries(directory).min() else {
        return;
    };
    let path = object.join(["parts", "index"][usize::from(which % 2)]);
    let Ok(mut content) = fs::read(&path) else {
        return;
    };
    let at = at.min(content.len());
    let end = match bytes.len() {
        0 => content.len(),
        length => content.len().min(at + length),
    };
    content.splice(at..end, bytes.iter().copied());
    fs::write(path, content).unwrap();
}

/// Transfers in and out of order, counted from 0 and from 1, and cut short.
pub fn seeds() -> Vec<Vec<u8>> {
    let content: (u8, &[u8]) = (2, b"a generated object in three parts");
    let transfer = |which: u8, order: [u8; 3], between| {
        let [first, second, third] = order.map(|index| [which, index]);
        let parts = [&first, &second, &third].map(|part| (GENUINE, &part[..]));
        script(&[content, parts[0], parts[1], between, parts[2], parts[2]])
    };
    let part = Genuine::new(content.1, 0).part(1, 0, None);
    let subrecord = [&[0], &part.to_bytes().unwrap()[..]].concat();
    vec![
        transfer(0, [0, 1, 2], (RESTART, &[])),
        transfer(8, [0, 2, 1], (FORGED, b"\x08\x02forged")),
        transfer(16, [2, 1, 0], (DAMAGE, &[0, 3, 0xff])),
        transfer(1, [0, 1, 2], (SUBRECORD, &subrecord)),
    ]
}
