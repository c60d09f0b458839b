//! libiio's `local:` backend, which a unit uses, on files laid out as the kernel has them.

use std::io::Write;
use std::os::fd::AsFd;
use std::path::Path;
use std::process::Command;
use std::{env, fs, thread};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::termios::{SetArg, SpecialCharacterIndices, tcgetattr, tcsetattr};

use super::board::Word;
use super::*;
use crate::testing::eventually;

const INSIDE: &str = "ERACALL_TEST_HAS_PRIVATE_SYSFS";
const DEVICE: &str = "/sys/bus/iio/devices/iio:device0";
const NODE: &str = "/dev/iio:device0";
const HIDE_DEVICES: &str = "mount -t tmpfs none /sys && mount -t tmpfs none /dev && mkdir /dev/pts \
    && mount -t devpts -o ptmxmode=600 none /dev/pts && ln -s pts/ptmx /dev/ptmx";
const CHANNELS: [&str; 4] = ["accel_x", "accel_y", "accel_z", "timestamp"];

fn in_namespace(script: &str) -> Command {
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--mount", "sh", "-c", script]);
    command
}

/// Runs the calling test again, where it has `/sys` and `/dev` to itself.
fn with_private_devices(test: impl Future<Output = ()>) {
    if env::var_os(INSIDE).is_some() {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .build();
        return runtime.unwrap().block_on(test);
    }
    if !in_namespace(HIDE_DEVICES)
        .output()
        .is_ok_and(|output| output.status.success())
    {
        // Not `eprintln!`, which the test harness swallows when the test passes.
        return writeln!(
            std::io::stderr(),
            "SKIPPED: this system allows no user namespaces"
        )
        .unwrap();
    }
    let mut again = in_namespace(&format!(r#"{HIDE_DEVICES} && exec "$0" --exact "$1""#));
    again
        .arg(env::current_exe().unwrap())
        .arg(thread::current().name().unwrap());
    let output = again.env(INSIDE, "1").output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains("ok. 1 passed"), "{report}");
}

fn write(name: &str, value: &str) {
    let path = Path::new(DEVICE).join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, format!("{value}\n")).unwrap();
}

fn read(name: &str) -> String {
    let text = fs::read_to_string(Path::new(DEVICE).join(name)).unwrap();
    text.trim_end_matches(['\0', '\n']).into()
}

/// Makes a sensor with so many of [`CHANNELS`]. Gives the first scans of a frontal crash.
fn plug(channels: usize, scans: u64) -> Vec<u8> {
    for (name, value) in [
        ("name", "chip"),
        ("in_accel_scale", "0.480525"),
        ("in_accel_mount_matrix", "-1, 0, 0; 0, -1, 0; 0, 0, 1"),
        ("sampling_frequency", "50"),
        ("sampling_frequency_available", "50 100 400 1000"),
        ("current_timestamp_clock", "realtime"),
        ("buffer/enable", "0"),
        ("buffer/length", "0"),
        ("buffer/watermark", "1"),
    ] {
        write(name, value);
    }
    for (index, channel) in CHANNELS.into_iter().take(channels).enumerate() {
        let format = if index < 3 {
            "be:s12/16>>4"
        } else {
            "le:s64/64>>0"
        };
        for (suffix, value) in [("en", "0"), ("index", &index.to_string()), ("type", format)] {
            write(&format!("scan_elements/in_{channel}_{suffix}"), value);
        }
        if index < 3 {
            write(&format!("in_{channel}_raw"), "0");
        }
    }
    let chip = Chip {
        word: Word::BigEndian,
        ..Chip::new(rest, 0.0)
    }
    .with("accel scale", "0.480525");
    let backwards = |time| frontal(time).map(|value| value * Vec3::new(-1.0, -1.0, 1.0));
    (0..scans)
        .flat_map(|index| chip.scan(backwards, index, (1 << channels) - 1))
        .collect()
}

#[test]
fn a_crash_is_read_from_sysfs_and_a_character_device() {
    with_private_devices(whole_crash());
}

async fn whole_crash() {
    let scans = plug(4, 2000);
    nix::unistd::mkfifo(NODE, nix::sys::stat::Mode::S_IRWXU).unwrap();
    thread::spawn(move || fs::write(NODE, scans));

    let (events, mut inbox) = events::channel();
    let _handle = spawn(Default::default(), Default::default(), events);
    let crash = until(&mut inbox, |event| match event {
        Event::Motion(MotionEvent::CrashGrew(crash)) => Some(crash),
        Event::Health(_, health) if health != Health::Sound => panic!("{health:?}"),
        _ => None,
    });
    assert_frontal(&crash.await);
    let written = [
        "sampling_frequency",
        "current_timestamp_clock",
        "buffer/watermark",
        "buffer/length",
    ];
    assert_eq!(written.map(read), ["1000", "monotonic", "30", "2010"]);
}

#[test]
fn a_crash_that_silences_the_sensor_in_mid_batch_is_still_reported() {
    with_private_devices(crash_cut_short());
}

/// A terminal stands in for the kernel's buffer, since `VMIN` acts on `poll` as a watermark does.
async fn crash_cut_short() {
    const BATCH_BYTES: u8 = 30 * 6;
    let scans = plug(3, 1040);
    // The whole batches end 20 ms into the crash, which is too early to tell.
    let (batches, rest) = scans.split_at(1020 * 6);
    let (mut driver, node) = crate::testing::pty(Path::new(NODE));
    let (events, mut inbox) = events::channel();
    let _handle = spawn(Default::default(), Default::default(), events);
    let mut unread = [PollFd::new(node.as_fd(), PollFlags::POLLIN)];
    for batch in batches.chunks(BATCH_BYTES.into()) {
        driver.write_all(batch).unwrap();
        eventually(|| (poll(&mut unread, PollTimeout::ZERO) == Ok(0)).then_some(()));
    }
    let mut mode = tcgetattr(&node).unwrap();
    mode.control_chars[SpecialCharacterIndices::VMIN as usize] = BATCH_BYTES;
    tcsetattr(&node, SetArg::TCSANOW, &mode).unwrap();
    driver.write_all(rest).unwrap();

    let (found, fault) = until_fault(&mut inbox).await;
    assert!(fault.cause.contains("no samples"), "{fault:?}");
    assert_crash_with_profile(&found);
}
