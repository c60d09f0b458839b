//! The two tables of the configuration.

use crate::accelerometer::{CrashSettings, Settings};

#[test]
fn the_default_criteria_are_the_detectors() {
    assert_eq!(
        CrashSettings::default().for_detector(),
        eracall_crash::Settings::default()
    );
}

#[test]
fn what_is_printed_can_be_read_again() {
    let settings: Settings =
        toml::from_str("mount_matrix = [[0.87, 0.5, 0], [-0.5, 0.87, 0], [0, 0, 1]]").unwrap();
    assert_eq!(
        toml::from_str(&toml::to_string(&settings).unwrap()),
        Ok(settings)
    );
    let crash = toml::to_string(&CrashSettings::default()).unwrap();
    assert!(crash.contains("harsh_acceleration_g = 0.35\n"), "{crash}");
    assert_eq!(toml::from_str(&crash), Ok(CrashSettings::default()));
}

#[test]
fn a_bad_value_is_told_what_is_allowed() {
    for (text, message) in [
        ("rate_hz = 50", "allowed: 100 to 6400"),
        ("range_g = nan", "allowed: 2 to 1000"),
        ("uri = 'ip:'", "ip:HOST"),
        ("uri = '/dev/iio:device0'", "local:"),
        ("mount_matrix = [[1, 0, 0], [0, 1, 0]]", "three rows"),
        (
            "mount_matrix = [[1, 0, 0], [0, 1, 0], [0, 0, 1, 0]]",
            "three rows",
        ),
        (
            "mount_matrix = [[1, 0, 0], [1, 0, 0], [0, 0, 1]]",
            "no rotation",
        ),
        (
            "mount_matrix = [[nan, 0, 0], [0, 1, 0], [0, 0, 1]]",
            "no rotation",
        ),
        (
            "mount_matrix = [[1, 0, 0], [0, -1, 0], [0, 0, 1]]",
            "mirrors",
        ),
    ] {
        let error = toml::from_str::<Settings>(text).unwrap_err();
        assert!(error.message().contains(message), "{error}");
    }
    let error = toml::from_str::<CrashSettings>("rollover_seconds = -1").unwrap_err();
    assert!(error.message().contains("allowed: 0.5 to 5"), "{error}");
}
