//! Chips on `i2c-stub`, which holds their registers for the kernel's own drivers.

use std::fs;
use std::process::Command;
use std::sync::Once;

const BATTERY: u8 = 0x0b;
const ACCELEROMETER: u8 = 0x18;
const CONVERTER: u8 = 0x48;
/// The H3LIS331DL's x axis, with the bit that reads on to the high byte.
const ACCELERATION_X: u8 = 0xa8;
/// In its range of 100 g, which the daemon is to choose.
const G_A_COUNT: f32 = 0.049;

/// A vehicle at rest with a full battery.
pub fn attach() {
    static PROBED: Once = Once::new();
    set_battery_percent(95);
    set_forward_g(0.0);
    PROBED.call_once(|| {
        let (identity, millivolts) = (0x0f, 0x09);
        write(ACCELEROMETER, identity, &[0x32]);
        set_axis(2, 1.0);
        write_word(BATTERY, millivolts, 4000);
        for (driver, address) in [
            ("sbs-battery", BATTERY),
            ("h3lis331dl_accel", ACCELEROMETER),
            ("ads1015", CONVERTER),
        ] {
            let device = format!("{driver} {address:#x}");
            fs::write("/sys/bus/i2c/devices/i2c-0/new_device", device).expect("no i2c-stub");
        }
        make_timer();
    });
}

/// By the command that systemd runs at boot.
fn make_timer() {
    let mut unit = include_str!("../../../systemd/eracall-timer.service").lines();
    let command = unit.find_map(|line| line.strip_prefix("ExecStart="));
    let status = Command::new("sh").arg("-c").args(command).status();
    assert!(status.is_ok_and(|status| status.success()), "{command:?}");
}

pub fn is_accelerometer_streaming() -> bool {
    let device = format!("/sys/bus/i2c/devices/0-{ACCELEROMETER:04x}");
    let mut entries = fs::read_dir(device).expect("no accelerometer").flatten();
    entries.any(|entry| fs::read(entry.path().join("buffer/enable")).is_ok_and(|on| on == b"1\n"))
}

pub fn set_battery_percent(percent: u16) {
    let relative_state_of_charge = 0x0d;
    write_word(BATTERY, relative_state_of_charge, percent);
}

pub fn set_forward_g(g: f32) {
    set_axis(0, g);
}

fn set_axis(axis: u8, g: f32) {
    let counts = (g / G_A_COUNT).round() as i16;
    write(
        ACCELEROMETER,
        ACCELERATION_X + 2 * axis,
        &(counts << 4).to_le_bytes(),
    );
}

fn write(address: u8, register: u8, bytes: &[u8]) {
    i2cset(address, register, bytes.iter().map(u8::to_string), "i");
}

fn write_word(address: u8, register: u8, word: u16) {
    i2cset(address, register, [word.to_string()], "w");
}

fn i2cset(address: u8, register: u8, values: impl IntoIterator<Item = String>, mode: &str) {
    let mut command = Command::new("i2cset");
    command.args([
        "-f",
        "-y",
        "0",
        &format!("{address:#x}"),
        &format!("{register:#x}"),
    ]);
    let status = command.args(values).arg(mode).status();
    assert!(status.is_ok_and(|status| status.success()), "{command:?}");
}
