//! Settings that are each allowed, and are unlikely to be meant.

use std::path::{Path, PathBuf};

use super::Config;
use crate::audio::Engine;
use crate::{files, modem};

/// The secret of the example file, which everybody knows.
pub(super) fn is_example(secret: &str) -> bool {
    secret.trim().eq_ignore_ascii_case("change me")
}

/// Each with its key.
pub(super) fn of(config: &Config) -> Vec<(&'static str, String)> {
    let mut warnings = shared_devices(config);
    let mut warn = |key, message: &str| warnings.push((key, message.into()));

    let with_port = modem::Settings {
        at_port: Some(PathBuf::new()),
        ..config.modem.clone()
    };
    if config.inband.engine != Engine::Module && modem::check_profile(&with_port, true).is_ok() {
        warn(
            "modem.profile",
            "this profile has commands for the module's own in-band modem, which only \
             inband.engine = \"module\" uses",
        );
    }
    if let Some(tables) = &config.inband.tables
        && let Err(error) = files::open(tables)
    {
        let path = tables.display();
        let message = format!("{path}: {error}; the built-in engine cannot send without it");
        warn("inband.tables", &message);
    }

    let platform = &config.platform;
    let code = platform.authorisation_code.as_ref().map(|it| it.expose());
    let password = platform.password.as_ref().map(|it| it.expose());
    for (key, secret) in [
        ("platform.authorisation_code", code),
        ("platform.password", password),
    ] {
        if secret.is_some_and(is_example) {
            warn(
                key,
                "this is the example's \"change me\", which anybody can read",
            );
        }
    }
    if platform.operator_numbers.is_empty() && platform.restrict_sms != Some(true) {
        warn(
            "platform.restrict_sms",
            "commands by SMS are open to any sender: set this to true, or set operator_numbers",
        );
    }
    warnings
}

/// Two readers of one port or stream each get a part of what comes.
fn shared_devices(config: &Config) -> Vec<(&'static str, String)> {
    // udev gives one port several names.
    let resolve = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    let audio = &config.audio;
    let ports = [
        ("modem.at_port", &config.modem.at_port),
        ("audio.line_tty", &audio.line_tty),
        ("rs485.port", &config.rs485.port),
    ];
    let capture = [
        ("audio.line_capture", &audio.line_capture),
        ("audio.microphone", &audio.microphone),
    ];
    let playback = [
        ("audio.line_playback", &audio.line_playback),
        ("audio.speaker", &audio.speaker),
    ];
    [
        clashes(&ports.map(|(key, path)| (key, path.as_deref().map(resolve)))),
        clashes(&capture.map(|(key, name)| (key, name.as_ref()))),
        clashes(&playback.map(|(key, name)| (key, name.as_ref()))),
    ]
    .concat()
}

fn clashes<T: PartialEq>(roles: &[(&'static str, Option<T>)]) -> Vec<(&'static str, String)> {
    let clash = |(index, (key, device)): (usize, &(&'static str, Option<T>))| {
        let is_same = |(_, other): &&(_, Option<T>)| other.is_some() && other == device;
        let (first, _) = roles[..index].iter().find(is_same)?;
        Some((
            *key,
            format!("{first} is the same device, and it cannot serve both"),
        ))
    };
    roles.iter().enumerate().filter_map(clash).collect()
}
