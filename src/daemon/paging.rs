//! Keeps the code that a call runs in memory.
//!
//! The kernel reads a program's pages when they are first needed, and drops those that lie unused.
//! A call's may lie so for years, and would then wait for a disk that is busy or has failed.

use std::ops::Range;
use std::{fs, mem, ptr};

use anyhow::{Context, Result};

use crate::threads;

/// How the names of the libraries begin, the most needed first. `mlockall` would take in the
/// threads' stacks too, and whatever these libraries link to, which is over 30 MB on Debian.
const LIBRARIES: [&str; 6] = [
    "libc.",
    "ld-",
    "libgcc_s.",
    "libm.",
    "libiio.",
    "libasound.",
];

/// Returns at once, since the reading may take a slow disk seconds.
pub fn lock_code() {
    threads::spawn("paging", || {
        if let Err(error) = lock() {
            tracing::warn!("a stalled disk could hold up a call: {error:#}");
        }
    });
}

fn lock() -> Result<()> {
    let maps = fs::read("/proc/self/maps").context("cannot read /proc/self/maps")?;
    let maps = String::from_utf8_lossy(&maps);
    for (range, file) in needed(&maps, (lock as *const ()).addr()) {
        let start = ptr::without_provenance::<u8>(range.start);
        let guard = region::lock(start, range.len())
            .with_context(|| format!("cannot lock {file} in memory (raise LimitMEMLOCK)"))?;
        mem::forget(guard);
    }
    Ok(())
}

/// The parts of the program, which is the file at `own_address`, and then of [`LIBRARIES`].
fn needed(maps: &str, own_address: usize) -> Vec<(Range<usize>, &str)> {
    let mut parts: Vec<_> = maps.lines().filter_map(readable_part).collect();
    let program = parts.iter().find(|(range, _)| range.contains(&own_address));
    let program = program.map(|&(_, file)| file);
    let rank = |file: &str| {
        let name = file.rsplit('/').next()?;
        let library = LIBRARIES.iter().position(|start| name.starts_with(start));
        (program == Some(file))
            .then_some(0)
            .or(library.map(|place| place + 1))
    };
    parts.retain(|(_, file)| rank(file).is_some());
    parts.sort_by_key(|(_, file)| rank(file));
    parts
}

/// The gaps between a file's parts cannot be read, nor locked.
fn readable_part(line: &str) -> Option<(Range<usize>, &str)> {
    let (range, rest) = line.split_once(" r")?;
    let (start, end) = range.split_once('-')?;
    let address = |text| usize::from_str_radix(text, 16).ok();
    Some((address(start)?..address(end)?, &rest[rest.find('/')?..]))
}

#[test]
fn the_program_comes_first_and_other_libraries_are_left_out() {
    let maps = "\
1000-2000 r-xp 00000000 fe:00 11      /usr/lib/libasound.so.2.0.0
2000-3000 ---p 00001000 fe:00 11      /usr/lib/libasound.so.2.0.0
3000-4000 r--p 00000000 fe:00 12      /usr/lib/libcap.so.2
4000-5000 r-xp 00000000 fe:00 13      /usr/lib/libc.so.6
5000-6000 rw-p 00000000 00:00 0       [heap]
6000-7000 r--p 00000000 fe:00 14      /opt/our root/eracalld (deleted)
7000-9000 r-xp 00001000 fe:00 14      /opt/our root/eracalld (deleted)
9000-a000 ---p 00003000 fe:00 14      /opt/our root/eracalld (deleted)
a000-b000 rw-p 00000000 00:00 0";
    let ranges = Vec::from_iter(needed(maps, 0x8000).into_iter().map(|(range, _)| range));
    let expected = [
        0x6000..0x7000,
        0x7000..0x9000,
        0x4000..0x5000,
        0x1000..0x2000,
    ];
    assert_eq!(ranges, expected);
}
