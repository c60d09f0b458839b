//! Whether the system's clock can be believed.
//!
//! A plausible date proves nothing: systemd advances an unset clock to its own build date.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use eracall_unit::Uptime;
use jiff::Timestamp;

use crate::threads::{self, lock};

/// A clock that shows a time before 2026 has never been set, or was set wrongly.
const EARLIEST_CREDIBLE: Timestamp = Timestamp::constant(1_767_225_600, 0);
/// Two free-running crystals drift apart by some seconds a day.
const MAX_DISAGREEMENT: Duration = Duration::from_secs(60);
/// A real-time clock may get its driver late, or be set. It is read again after growing pauses.
const FIRST_READ_PAUSE: Duration = Duration::from_secs(1);
const MAX_READ_PAUSE: Duration = Duration::from_secs(600);

pub struct Trust {
    /// As `/sys/class/rtc`.
    rtc_class: PathBuf,
    is_synchronised: fn() -> bool,
    rtcs: Arc<Mutex<Rtcs>>,
}

#[derive(Default)]
struct Rtcs {
    /// When the system booted, by each real-time clock. One reading thus serves from then on.
    boot_times: Vec<Timestamp>,
    is_reading: bool,
    next_read: Uptime,
    pause: Duration,
}

impl Trust {
    pub fn new(rtc_class: impl Into<PathBuf>, is_synchronised: fn() -> bool) -> Self {
        Self {
            rtc_class: rtc_class.into(),
            is_synchronised,
            rtcs: Arc::default(),
        }
    }

    /// Never waits: a real-time clock, which may sit on a bus that hangs, is read by a thread.
    pub fn believes(&self, wall: Timestamp, uptime: Uptime) -> bool {
        let boot_time = wall.checked_sub(uptime.0).unwrap_or(wall);
        let agrees =
            |rtc: &Timestamp| boot_time.duration_since(*rtc).unsigned_abs() <= MAX_DISAGREEMENT;
        let mut rtcs = lock(&self.rtcs);
        let is_set = rtcs.boot_times.iter().any(agrees) || (self.is_synchronised)();
        if !is_set && !rtcs.is_reading && rtcs.next_read <= uptime {
            rtcs.pause = (rtcs.pause * 2).clamp(FIRST_READ_PAUSE, MAX_READ_PAUSE);
            (rtcs.is_reading, rtcs.next_read) = (true, uptime + rtcs.pause);
            let (class, shared) = (self.rtc_class.clone(), self.rtcs.clone());
            threads::spawn("rtc", move || {
                let boot_times = read_boot_times(&class);
                let mut rtcs = lock(&shared);
                (rtcs.boot_times, rtcs.is_reading) = (boot_times, false);
            });
        }
        is_set && wall >= EARLIEST_CREDIBLE
    }
}

/// A clock that has lost its power gives an error, or starts again from a year long past.
fn read_boot_times(class: &Path) -> Vec<Timestamp> {
    let read = |rtc: std::fs::DirEntry| {
        let text = std::fs::read_to_string(rtc.path().join("since_epoch")).ok()?;
        let time = Timestamp::from_second(text.trim().parse().ok()?).ok()?;
        let boot_time = time.checked_sub(super::uptime().0).ok();
        boot_time.filter(|_| time >= EARLIEST_CREDIBLE)
    };
    let rtcs = std::fs::read_dir(class).into_iter().flatten().flatten();
    rtcs.filter_map(read).collect()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use nix::sys::stat::Mode;
    use tempfile::TempDir;

    use super::*;
    use crate::clock::uptime;
    use crate::testing::eventually;

    /// In March 2026, as systemd would leave an unset clock.
    const BUILD_DATE: i64 = 1_773_000_000;

    fn class(rtcs: &[&str]) -> TempDir {
        let class = tempfile::tempdir().unwrap();
        for (index, time) in rtcs.iter().enumerate() {
            let rtc = class.path().join(format!("rtc{index}"));
            fs::create_dir(&rtc).unwrap();
            fs::write(rtc.join("since_epoch"), format!("{time}\n")).unwrap();
        }
        class
    }

    /// Once the real-time clocks have been read.
    fn believes(trust: &Trust, second: i64) -> bool {
        let wall = Timestamp::from_second(second).unwrap();
        trust.believes(wall, uptime());
        eventually(|| (!lock(&trust.rtcs).is_reading).then_some(()));
        trust.believes(wall, uptime())
    }

    #[test]
    fn an_unsynchronised_clock_needs_a_credible_rtc_that_agrees() {
        for (rtcs, wall, expected) in [
            (&[][..], BUILD_DATE, false),
            (&["12"], BUILD_DATE, false),
            (&["946684800"], 946_684_800, false),
            (&["1800000000"], BUILD_DATE, false),
            (&["1800000000"], 1_800_000_200, false),
            (&["", "soon", "99999999999999999"], BUILD_DATE, false),
            (&["1800000000"], 1_800_000_002, true),
            (&["12", "1800000000"], 1_800_000_000, true),
        ] {
            let class = class(rtcs);
            let trust = Trust::new(class.path(), || false);
            assert_eq!(believes(&trust, wall), expected, "{rtcs:?} at {wall}");
        }
    }

    #[test]
    fn a_synchronised_clock_needs_no_rtc_but_a_date_that_can_be() {
        let trust = Trust::new("/nonexistent", || true);
        assert!(believes(&trust, 1_800_000_000));
        assert!(!believes(&trust, 1_180_000_000));
    }

    #[test]
    fn a_step_ends_the_trust_until_the_rtc_has_followed() {
        let class = class(&["1800000000"]);
        let trust = Trust::new(class.path(), || false);
        assert!(believes(&trust, 1_800_000_000));
        assert!(!believes(&trust, 1_900_000_000));
        fs::write(class.path().join("rtc0/since_epoch"), "1900000000").unwrap();
        eventually(|| believes(&trust, 1_900_000_000).then_some(()));
    }

    #[test]
    fn an_rtc_that_hangs_holds_nothing_up() {
        let class = class(&[""]);
        let file = class.path().join("rtc0/since_epoch");
        fs::remove_file(&file).unwrap();
        nix::unistd::mkfifo(&file, Mode::S_IRWXU).unwrap();
        let trust = Trust::new(class.path(), || false);
        let wall = Timestamp::from_second(1_800_000_000).unwrap();
        assert!(!trust.believes(wall, uptime()));
        assert!(!trust.believes(wall, uptime() + MAX_READ_PAUSE));
        fs::write(&file, "1800000000").unwrap();
        assert!(believes(&trust, 1_800_000_000));
    }
}
