//! The real `eracalld` on real kernel drivers. `run`, beside this file, boots the guest for it.

mod chips;
mod daemon;
mod far_end;
mod panel;
#[path = "../../../src/audio/testing.rs"]
mod signals;

use std::time::{Duration, Instant};
use std::{fs, thread};

use daemon::Daemon;
use eracall_msd::Diagnostic;
use far_end::FarEnd;
use nix::sys::signal::Signal;
use panel::{AIRBAG, GREEN, Panel, RADIO_MUTE, RED, SOS};

const MANUAL: &str = "AT+CECALL=2";
const AUTOMATIC: &str = "AT+CECALL=3";
const ON_THE_PANEL: [&str; 4] = ["buttons", "ignition", "indicator", "gpio"];
const NO_SENSORS: &str = "[accelerometer]\nenabled = false";
/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(20);

#[track_caller]
fn eventually(mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < PATIENCE, "it never happened");
        thread::sleep(Duration::from_millis(20));
    }
}

/// A unit that is armed and has found every device sound. The daemon is the first to go.
struct Unit {
    daemon: Daemon,
    far_end: FarEnd,
    panel: Panel,
}

impl Unit {
    /// `tables` go on from `[vehicle]`, and bring `components`.
    fn start(tables: &str, components: &[&str]) -> Self {
        let command_line = fs::read_to_string("/proc/cmdline").expect("no /proc");
        let in_guest = command_line.contains("eracall-test-guest");
        assert!(
            in_guest,
            "this makes kernel devices: start it with tests/system/kernel/run"
        );
        chips::attach();
        let (panel, far_end) = (Panel::plug(), FarEnd::start());
        let daemon = Daemon::start(&far_end.at_port, tables);
        let sound = ["line_audio", "microphone", "speaker", "at_port"];
        daemon.await_checks(&[&ON_THE_PANEL[..], &sound, components].concat(), "sound");
        Self {
            daemon,
            far_end,
            panel,
        }
    }
}

#[test]
#[ignore = "needs the QEMU guest"]
fn sos_on_a_gpio_chip_brings_the_msd_and_a_voice_that_outlives_xruns() {
    let Unit {
        daemon,
        far_end,
        panel,
    } = Unit::start(NO_SENSORS, &[]);
    assert!(!panel.is_high(RADIO_MUTE));
    assert_eq!(far_end.dialled(), None);

    panel.set(SOS, false);
    assert_eq!(far_end.await_dial(), MANUAL);
    panel.set(SOS, true);
    eventually(|| panel.is_high(RADIO_MUTE));
    let msd = far_end.await_msd();
    assert_eq!(
        (msd.vin.to_string(), msd.automatic_activation),
        (daemon::VIN.into(), false)
    );
    far_end.await_voices();
    eventually(|| panel.is_high(RED) && panel.is_high(GREEN));
    eventually(|| !panel.is_high(RED) && !panel.is_high(GREEN));

    daemon.signal(Signal::SIGSTOP);
    for stream in ["pcm0p/sub0", "pcm0c/sub0", "pcm0p/sub1", "pcm0c/sub1"] {
        let status = format!("/proc/asound/Loopback/{stream}/status");
        eventually(|| fs::read_to_string(&status).is_ok_and(|text| text.contains("XRUN")));
    }
    daemon.signal(Signal::SIGCONT);
    far_end.await_voices();

    drop(daemon);
    assert!(
        ![RADIO_MUTE, RED, GREEN]
            .into_iter()
            .any(|line| panel.is_high(line))
    );
}

#[test]
#[ignore = "needs the QEMU guest"]
fn after_a_restart_a_crash_in_an_iio_buffer_brings_an_msd_with_its_severity_and_the_battery_state()
{
    let sensors = r#"
        power.battery = "sbs-0-000b"
        analogue = [{ sensor = "analogue 1", device = "ads1015", channel = "voltage0" }]
        [accelerometer]
        trigger = "eracall"
        rate_hz = 400
        mount_matrix = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]"#;
    let components = ["battery", "analogue", "accelerometer"];
    let mut unit = Unit::start(sensors, &components);
    unit.daemon.kill();
    assert!(chips::is_accelerometer_streaming());
    unit.daemon.start_again();
    unit.daemon.await_checks(&components, "sound");

    chips::set_battery_percent(5);
    // Longer than the detector takes to find gravity, and than the time between battery readings.
    thread::sleep(Duration::from_secs(3));
    assert_eq!(unit.far_end.dialled(), None);

    chips::set_forward_g(-30.0);
    thread::sleep(Duration::from_millis(100));
    chips::set_forward_g(0.0);
    assert_eq!(unit.far_end.await_dial(), AUTOMATIC);
    let msd = unit.far_end.await_msd();
    assert!(msd.automatic_activation);
    let era = msd
        .additional_data
        .and_then(|data| data.era()?.ok())
        .expect("no ERA data");
    // 30 g against the limit of 12 g.
    let severity = era.crash_severity.map(|severity| severity.hundredths());
    assert!(matches!(severity, Some(240..=260)), "{severity:?}");
    assert_eq!(
        era.diagnostics.get(Diagnostic::BatteryVoltageLow),
        Some(true)
    );
}

#[test]
#[ignore = "needs the QEMU guest"]
fn a_gpio_chip_that_was_unplugged_still_brings_the_airbag_signal() {
    let Unit {
        daemon,
        far_end,
        panel,
    } = Unit::start(NO_SENSORS, &[]);
    drop(panel);
    daemon.await_checks(&ON_THE_PANEL, "fault");

    let panel = Panel::plug();
    daemon.await_checks(&ON_THE_PANEL, "sound");
    assert_eq!(far_end.dialled(), None);
    panel.set(AIRBAG, true);
    assert_eq!(far_end.await_dial(), AUTOMATIC);
}
