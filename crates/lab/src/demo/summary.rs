//! What the demo says before and after its timeline.

use std::path::Path;

use clap::builder::styling::Style;
use eracall_msd::{EraData, Flag, Flags, Msd};

use super::outcome::{Outcome, Records};
use crate::stack::Screen;
use crate::stack::setup::Setup;

pub fn introduce(setup: &Setup, generated_pulse: bool, screen: Screen) {
    heading("An emergency call by eracalld", screen);
    row(
        "Real",
        "eracalld, ModemManager, gpsd, D-Bus, libiio, ALSA, the speech codec",
        screen,
    );
    row(
        "Emulated",
        "the module, the sensors, the answering point, the platform",
        screen,
    );
    let lost = match setup.line.erasures {
        0.0 => String::new(),
        share => format!(", {:.1} % of frames lost", share * 100.0),
    };
    row(
        "Line",
        &format!("{}{lost}; nothing can reach a real 112", setup.line.codec),
        screen,
    );
    match (setup.log.is_none(), generated_pulse) {
        (true, true) => row(
            "Generated",
            "the drive and the crash pulse; neither was measured",
            screen,
        ),
        (true, false) => row("Generated", "the drive; it was not measured", screen),
        (false, true) => row("Generated", "the crash pulse; it was not measured", screen),
        (false, false) => {}
    }
    row(
        "Stand-ins",
        "the in-band modem's tables: no real answering point could read it",
        screen,
    );
    screen.print("");
}

pub fn conclude(outcome: &Outcome, out: Option<&Path>, screen: Screen) {
    for received in &outcome.msd {
        screen.print("");
        heading(
            &format!(
                "The MSD, as the answering point decoded it ({})",
                received.via.in_words()
            ),
            screen,
        );
        let bytes = hex::decode(&received.hex).unwrap_or_default();
        match Msd::decode(&bytes) {
            Ok(msd) => msd_rows(&msd)
                .iter()
                .for_each(|(name, value)| row(name, value, screen)),
            Err(error) => row("Not an MSD", &error.to_string(), screen),
        }
        for (index, part) in bytes.chunks(32).enumerate() {
            row(
                if index == 0 { "Bytes" } else { "" },
                &hex::encode(part),
                screen,
            );
        }
    }
    if !outcome.calls.is_empty() {
        screen.print("");
        heading("As the module and the far end saw it", screen);
        if let Some((dial, network)) = outcome
            .trigger_to_dial_ms
            .zip(outcome.trigger_to_network_ms)
        {
            let text = format!("{dial} ms after the trigger; on the network after {network} ms");
            row("Dial", &text, screen);
        }
        if let Some(time) = outcome.answer_to_msd_ms {
            row(
                "MSD",
                &format!("{:.1} s after the answer", time as f64 / 1000.0),
                screen,
            );
        }
        row(
            "Voice",
            if outcome.voice_connected {
                "heard both ways"
            } else {
                "not connected"
            },
            screen,
        );
    }
    if outcome.platform != Records::default() {
        let Records {
            acceleration_samples,
            track_points,
        } = outcome.platform;
        row(
            "Platform",
            &format!(
                "{acceleration_samples} samples of acceleration, {track_points} points of track"
            ),
            screen,
        );
    }
    if let Some(out) = out {
        screen.print(format_args!(
            "\nThe logs, the line's audio and the timeline are in {}",
            out.display()
        ));
    }
}

fn heading(text: &str, screen: Screen) {
    let bold = screen.style(Style::new().bold());
    screen.print(format_args!("{bold}{text}{bold:#}"));
}

fn row(name: &str, value: &str, screen: Screen) {
    let faint = screen.style(Style::new().dimmed());
    screen.print(format_args!("  {faint}{name:<12}{faint:#}{value}"));
}

fn msd_rows(msd: &Msd) -> Vec<(&'static str, String)> {
    let unknown = || String::from("unknown");
    let activation = if msd.automatic_activation {
        "automatic"
    } else {
        "manual"
    };
    let call = if msd.test_call {
        "test call"
    } else {
        "emergency call"
    };
    let fuels: Vec<_> = msd
        .propulsion
        .iter_names()
        .map(|(name, _)| words(name))
        .collect();
    let category = msd
        .vehicle_type
        .map_or("unknown", |category| category.name());
    let time = jiff::Timestamp::from_second(msd.timestamp.into())
        .ok()
        .filter(|_| msd.timestamp != 0);
    let position = msd.location.is_known().then(|| {
        let (latitude, longitude) = (
            msd.location.latitude.degrees(),
            msd.location.longitude.degrees(),
        );
        let north = if latitude < 0.0 { 'S' } else { 'N' };
        let east = if longitude < 0.0 { 'W' } else { 'E' };
        let trust = if msd.position_can_be_trusted {
            "trusted"
        } else {
            "not trusted"
        };
        format!(
            "{:.6}° {north}, {:.6}° {east}, {trust}",
            latitude.abs(),
            longitude.abs()
        )
    });
    let mut rows = vec![
        (
            "Message",
            format!(
                "number {}, version {}: {activation} {call}",
                msd.message_identifier,
                msd.version.number()
            ),
        ),
        (
            "Vehicle",
            [format!("VIN {}, category {category}", msd.vin)]
                .into_iter()
                .chain(fuels)
                .collect::<Vec<_>>()
                .join(", "),
        ),
        (
            "Time",
            time.map_or_else(unknown, |time| {
                time.strftime("%Y-%m-%d %H:%M:%S UTC").to_string()
            }),
        ),
        ("Position", position.unwrap_or_else(unknown)),
        (
            "Direction",
            msd.direction
                .degrees()
                .map_or_else(unknown, |degrees| format!("{degrees}° from magnetic north")),
        ),
    ];
    rows.extend(
        msd.number_of_passengers
            .map(|count| ("Occupants", count.to_string())),
    );
    if let Some(Ok(era)) = msd.additional_data.as_ref().and_then(|data| data.era()) {
        rows.extend(era_rows(&era));
    }
    rows
}

fn era_rows(era: &EraData) -> impl Iterator<Item = (&'static str, String)> {
    let severity = era
        .crash_severity
        .map(|severity| format!("ASI15 {:.2}", f32::from(severity.hundredths()) / 100.0));
    let crash = severity
        .into_iter()
        .chain(raised(&era.crash).map(|kind| kind.replace("crash ", "")))
        .collect::<Vec<_>>()
        .join(", ");
    let checked = era.diagnostics.iter().count();
    let faults = match raised(&era.diagnostics).collect::<Vec<_>>().join(", ") {
        faults if faults.is_empty() && checked > 0 => format!("no fault in {checked} checks"),
        faults => faults,
    };
    [("Crash", crash), ("Self-test", faults)]
        .into_iter()
        .filter(|(_, text)| !text.is_empty())
}

fn raised<F: Flag>(flags: &Flags<F>) -> impl Iterator<Item = String> {
    flags
        .iter()
        .filter(|(_, raised)| *raised)
        .map(|(flag, _)| words(flag.name()))
}

fn words(name: &str) -> String {
    name.to_lowercase().replace('_', " ")
}
