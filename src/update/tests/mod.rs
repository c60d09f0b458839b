mod programs;
mod spool;

use std::path::Path;

use eracall_egts::wire::checksum;
use eracall_unit::ports::update::{Content, Description, Part, Version};

use super::*;

const HEADER: &[u8] = b"header";

fn description(kind: Kind, data: &[u8]) -> Description {
    Description {
        kind,
        component: 3,
        version: Version(0x0222),
        checksum: checksum(data),
    }
}

/// The parts of an object, numbered from 1.
fn parts(id: u16, kind: Kind, data: &[u8], size: usize) -> Vec<Part> {
    let part_count = data.len().div_ceil(size) as u16;
    let object = ObjectId {
        source: None,
        id: Some(id),
        part_count,
    };
    let part = |(chunk, number): (&[u8], u16)| Part {
        object,
        number,
        header: (number == 1).then(|| (description(kind, data), HEADER.len())),
        content: Content([if number == 1 { HEADER } else { &[] }, chunk].concat()),
    };
    data.chunks(size).zip(1..=part_count).map(part).collect()
}

fn random(seed: u64, length: usize) -> Vec<u8> {
    let mut data = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut data);
    data
}

fn entries(directory: &Path) -> usize {
    std::fs::read_dir(directory).map_or(0, Iterator::count)
}

#[test]
fn settings_that_cannot_work_say_why() {
    for (text, expected) in [
        ("installer = 'command'", "set both installer"),
        ("command = ['swupdate']", "set both installer"),
        ("installer = 'mender'", "`none`, `rauc`, `command`"),
        ("reboot_command = ['']", "cannot be empty"),
        ("directory = 'updates'", "starts with /"),
        ("keep_free_mib = 0", "use 16 to"),
    ] {
        let message = toml::from_str::<Settings>(text).unwrap_err().to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
}
