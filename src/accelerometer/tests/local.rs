//! libiio's `local:` backend, which a unit uses, on files laid out as the kernel has them.

use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::{env, fs, thread};

use super::board::Word;
use super::*;

const INSIDE: &str = "ERACALL_TEST_HAS_PRIVATE_SYSFS";
const DEVICE: &str = "/sys/bus/iio/devices/iio:device0";
const NODE: &str = "/dev/iio:device0";
const HIDE_DEVICES: &str = "mount -t tmpfs none /sys && mount -t tmpfs none /dev";

fn in_namespace(script: &str) -> Command {
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--mount", "sh", "-c", script]);
    command
}

#[test]
fn a_crash_is_read_from_sysfs_and_a_character_device() {
    if env::var_os(INSIDE).is_some() {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .build();
        return runtime.unwrap().block_on(crash_on_a_local_device());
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

async fn crash_on_a_local_device() {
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
    for (index, channel) in ["accel_x", "accel_y", "accel_z", "timestamp"]
        .into_iter()
        .enumerate()
    {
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
    nix::unistd::mkfifo(NODE, nix::sys::stat::Mode::S_IRWXU).unwrap();
    let chip = Chip {
        word: Word::BigEndian,
        ..Chip::new(rest, 0.0)
    }
    .with("accel scale", "0.480525");
    let backwards = |time| frontal(time).map(|value| value * Vec3::new(-1.0, -1.0, 1.0));
    let scans: Vec<u8> = (0..2000)
        .flat_map(|index| chip.scan(backwards, index, 0b1111))
        .collect();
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
    assert_eq!(written.map(read), ["1000", "monotonic", "20", "2000"]);
}
