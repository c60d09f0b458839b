//! What the demo says before and after its timeline.

use std::path::Path;

use clap::builder::styling::Style;
use eracall_msd::Msd;

use crate::report::msd_rows;
use crate::stack::Screen;
use crate::stack::outcome::{Outcome, Records};
use crate::stack::setup::{STAND_INS, Setup};

pub fn introduce(setup: &Setup, generated_pulse: bool, screen: Screen) {
    heading("An emergency call by eracalld", screen);
    for (name, value) in setup.surroundings() {
        row(name, &value, screen);
    }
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
    row("Stand-ins", STAND_INS, screen);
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
