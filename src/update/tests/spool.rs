use std::fs::{self, File};
use std::time::SystemTime;

use tempfile::TempDir;

use super::*;

struct Disk {
    directory: TempDir,
    settings: Settings,
    spool: Spool,
}

impl Disk {
    fn new() -> Self {
        Self::with(|_| {})
    }

    fn with(change: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = Settings {
            installer: Installer::Rauc,
            keep_free_mib: 16,
            ..Settings::default()
        };
        change(&mut settings);
        let directory = tempfile::tempdir().unwrap();
        let spool = Spool::open(directory.path().into(), settings.clone());
        Self {
            directory,
            settings,
            spool,
        }
    }

    fn restart(&mut self) {
        self.spool = Spool::open(self.directory.path().into(), self.settings.clone());
    }

    #[track_caller]
    fn store_unfinished(&mut self, parts: &[Part]) {
        for part in parts {
            assert_eq!(self.spool.store(part), UpdateEvent::Stored, "{part:?}");
        }
    }

    /// The last of these parts must complete the object, with this content.
    #[track_caller]
    fn finish(&mut self, parts: &[Part], expected: &[u8]) {
        let (last, others) = parts.split_last().unwrap();
        self.store_unfinished(others);
        let complete = UpdateEvent::Complete(description(Kind::Software, expected));
        assert_eq!(self.spool.store(last), complete);
        assert!(fs::read(self.spool.whole(last.object).unwrap().1).unwrap() == expected);
    }

    #[track_caller]
    fn refuses(&mut self, part: &Part, code: ResultCode, cause: &str) {
        match self.spool.store(part) {
            UpdateEvent::Refused(actual, why) if actual == code && why.contains(cause) => {}
            other => panic!("{other:?}"),
        }
        assert_eq!(entries(self.directory.path()), 0);
    }

    /// That file of every download.
    fn files(&self, name: &str) -> Vec<File> {
        let open = |entry: std::io::Result<fs::DirEntry>| {
            File::options().append(true).open(entry?.path().join(name))
        };
        fs::read_dir(&self.directory)
            .unwrap()
            .flat_map(open)
            .collect()
    }

    fn set_last_activity(&self, time: SystemTime) {
        self.files("index")
            .iter()
            .for_each(|index| index.set_modified(time).unwrap());
    }
}

#[test]
fn any_order_with_repeats_and_restarts_gives_the_object() {
    for seed in 0..20 {
        let mut dice = fastrand::Rng::with_seed(seed);
        let data = random(seed, dice.usize(1..1000));
        let mut parts = parts(0, Kind::Software, &data, 100);
        if seed % 4 != 0 {
            dice.shuffle(&mut parts);
        }
        let mut disk = Disk::new();
        for sent in 1..parts.len() {
            disk.store_unfinished(&[parts[sent - 1].clone(), parts[dice.usize(..sent)].clone()]);
            if dice.bool() {
                disk.restart();
            }
        }
        disk.finish(&parts[parts.len() - 1..], &data);
    }
}

#[test]
fn a_platform_may_count_from_zero_even_if_part_one_looks_like_a_header() {
    let data = random(1, 300);
    let mut parts = parts(0, Kind::Software, &data, 100);
    parts.iter_mut().for_each(|part| part.number -= 1);
    parts[1].header = Some((description(Kind::Unknown, b""), 7));
    Disk::new().finish(&parts, &data);
}

#[test]
fn four_objects_come_at_once_and_a_fifth_waits_until_one_is_abandoned() {
    let data = [1, 2, 3, 4, 5].map(|seed| random(seed, 200));
    let mut objects =
        [0, 0, 1, 2, 3].map(|id| parts(id, Kind::Software, &data[usize::from(id)], 100));
    objects[1] = parts(0, Kind::Software, &data[4], 100);
    objects[1]
        .iter_mut()
        .for_each(|part| part.object.source = Some(9));
    let mut disk = Disk::new();
    objects[..4]
        .iter()
        .for_each(|parts| disk.store_unfinished(&parts[..1]));
    assert!(matches!(
        disk.spool.store(&objects[4][0]),
        UpdateEvent::Failed(ResultCode::NO_RES_AVAIL, _)
    ));
    disk.finish(&objects[0][1..], &data[0]);
    disk.finish(&objects[1][1..], &data[4]);

    disk.set_last_activity(SystemTime::now() - Duration::from_mins(61));
    disk.finish(&objects[4], &data[3]);
}

#[test]
fn another_object_under_the_same_identifier_takes_its_place() {
    let (old, new) = (random(1, 400), random(2, 400));
    for sent in [3, 4] {
        let mut disk = Disk::new();
        parts(0, Kind::Software, &old, 100)[..sent]
            .iter()
            .for_each(|part| _ = disk.spool.store(part));
        disk.finish(&parts(0, Kind::Software, &new, 100), &new);
    }
}

#[test]
fn a_part_that_comes_again_with_other_bytes_replaces_the_first() {
    let data = random(1, 300);
    let parts = parts(0, Kind::Software, &data, 100);
    let mut disk = Disk::new();
    disk.store_unfinished(&[Part {
        content: Content(vec![0; 50]),
        ..parts[1].clone()
    }]);
    disk.finish(&parts, &data);
}

#[test]
fn a_whole_object_is_offered_again_after_a_restart_by_its_last_part_only() {
    let data = random(1, 300);
    let parts = parts(0, Kind::Software, &data, 100);
    let mut disk = Disk::new();
    disk.finish(&parts, &data);
    disk.restart();
    disk.finish(&parts, &data);
}

#[test]
fn half_a_part_from_a_power_cut_is_written_over() {
    let data = random(1, 210);
    let parts = parts(0, Kind::Software, &data, 100);
    let mut disk = Disk::new();
    disk.store_unfinished(&parts[..2]);
    std::io::Write::write_all(&mut disk.files("parts").remove(0), &[0xff; 60]).unwrap();
    disk.restart();
    disk.finish(&parts[2..], &data);
}

#[test]
fn a_damaged_download_is_deleted_and_foreign_files_are_not() {
    for name in ["parts", "index", "facts.json"] {
        let mut disk = Disk::new();
        disk.store_unfinished(&parts(0, Kind::Software, &random(1, 300), 100)[..2]);
        disk.files(name)[0].set_len(5).unwrap();
        fs::create_dir(disk.directory.path().join("lost+found")).unwrap();
        disk.restart();
        assert!(disk.directory.path().join("lost+found").exists());
        assert_eq!(entries(disk.directory.path()), 1, "{name}");
    }
}

#[test]
fn an_index_that_comes_to_point_past_the_parts_is_not_followed() {
    let mut disk = Disk::new();
    let parts = parts(1, Kind::Software, &random(1, 30), 10);
    disk.store_unfinished(&parts[1..2]);
    disk.files("parts")[0].set_len(0).unwrap();
    disk.refuses(&parts[0], ResultCode::IO_ERROR, "it cannot be stored");
}

#[test]
fn a_download_expires_after_a_week_but_not_for_a_clock_that_was_set_back() {
    let (now, day) = (SystemTime::now(), Duration::from_hours(24));
    for (time, left) in [(now - 6 * day, 1), (now - 8 * day, 0), (now + 999 * day, 1)] {
        let mut disk = Disk::new();
        disk.store_unfinished(&parts(0, Kind::Software, &random(1, 300), 100)[..2]);
        disk.set_last_activity(time);
        disk.spool.expire();
        assert_eq!(entries(disk.directory.path()), left);
    }
}

#[test]
fn a_wrong_checksum_leaves_nothing() {
    let mut parts = parts(0, Kind::Software, &random(1, 300), 100);
    parts[1].content.0[7] ^= 1;
    let mut disk = Disk::new();
    disk.store_unfinished(&parts[..2]);
    disk.refuses(&parts[2], ResultCode::DATACRC_ERROR, "its checksum is");
}

#[test]
fn an_oversize_object_is_refused_as_soon_as_that_shows() {
    let mut disk = Disk::with(|settings| settings.largest_object_mib = 1);
    let object = |length| parts(0, Kind::Software, &random(1, length), 1 << 15);
    disk.refuses(
        &object(2 << 20)[0],
        ResultCode::NO_RES_AVAIL,
        "the limit is 1048576",
    );

    let barely = object((1 << 20) + 1);
    disk.store_unfinished(&barely[..32]);
    disk.refuses(&barely[32], ResultCode::NO_RES_AVAIL, "1048577 bytes");
    disk.finish(&object(1 << 20), &random(1, 1 << 20));

    let block = parts(0, Kind::Configuration, &[b' '; 70_000], 1000);
    Disk::new().refuses(&block[0], ResultCode::NO_RES_AVAIL, "the limit is 65536");
}

#[test]
fn the_room_for_emergency_data_is_never_used() {
    let parts = parts(0, Kind::Software, &random(1, 300), 100);
    let mut disk = Disk::new();
    disk.store_unfinished(&parts[..1]);
    disk.settings.keep_free_mib = u32::MAX;
    disk.restart();
    disk.refuses(
        &parts[1],
        ResultCode::NO_RES_AVAIL,
        "update.keep_free_mib leaves 0",
    );
}

#[test]
fn what_nothing_would_take_is_refused_at_its_header() {
    for (kind, cause) in [
        (Kind::Software, "update.installer"),
        (Kind::PeripheralFirmware, "update.peripheral_command"),
        (Kind::Unknown, "does not define"),
    ] {
        let parts = parts(0, kind, &random(1, 300), 100);
        let mut disk = Disk::with(|settings| settings.installer = Installer::None);
        disk.store_unfinished(&parts[2..]);
        disk.refuses(&parts[0], ResultCode::UNS_TYPE, cause);
    }
}

#[test]
fn impossible_numbers_and_a_missing_header_are_malformed() {
    let first = parts(0, Kind::Software, &random(1, 300), 100).remove(0);
    let no_parts = ObjectId {
        part_count: 0,
        ..first.object
    };
    for (part, cause) in [
        (
            Part {
                number: 4,
                ..first.clone()
            },
            "no part 4 among 3",
        ),
        (
            Part {
                object: no_parts,
                ..first.clone()
            },
            "no part 1 among 0",
        ),
        (
            Part {
                header: None,
                ..first
            },
            "no header",
        ),
    ] {
        Disk::new().refuses(&part, ResultCode::INC_DATAFORM, cause);
    }
}

#[test]
fn a_block_is_handed_over_and_does_not_stay_on_disk() {
    let parts = parts(0, Kind::Configuration, b"ECALL_ON = true", 10);
    let mut disk = Disk::new();
    disk.store_unfinished(&parts[..1]);
    assert_eq!(
        disk.spool.store(&parts[1]),
        UpdateEvent::Block(Content(b"ECALL_ON = true".into()))
    );
    assert_eq!(entries(disk.directory.path()), 0);
}
