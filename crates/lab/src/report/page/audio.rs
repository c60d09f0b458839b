//! Each call's line, drawn and playable.

use std::io::Cursor;

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};
use eracall_inband::{SAMPLE_RATE, Tables};
use maud::{Markup, html};

use super::parts::{absent, chart, seconds};
use crate::inband::plot::{self, Channel};
use crate::stack::{CallAudio, WAV_FORMAT};

pub fn render(calls: Option<&[CallAudio]>) -> Result<Markup> {
    let Some(calls) = calls else {
        return Ok(absent("A unit does not record its calls."));
    };
    Ok(html! {
        @for (number, audio) in (1..).zip(calls) {
            h3 { "Call " (number) ", answered at " (seconds(Some(audio.start))) }
            (call(audio)?)
        }
        @if calls.is_empty() { (absent("No call was connected, or the lab had no sound server.")) }
    })
}

fn call(call: &CallAudio) -> Result<Markup> {
    if call.uplink.is_empty() {
        return Ok(absent("The page has no audio of it."));
    }
    let tables = Tables::stand_in();
    let channels = [
        Channel::analyse("Uplink: unit → answering point", &call.uplink, &tables),
        Channel::analyse("Downlink: answering point → unit", &call.downlink, &tables),
    ];
    let directions = ["Uplink", "Downlink"].into_iter().zip(&channels);
    let signals = directions.clone().flat_map(|(direction, channel)| {
        (channel.signals.iter()).map(move |signal| (direction, signal))
    });
    let mut signals = Vec::from_iter(signals);
    signals.sort_by(|(_, one), (_, other)| one.seconds.start.total_cmp(&other.seconds.start));
    let description = "Both directions of the line, with the modem's signals";
    Ok(html! {
        (chart(description, |width| plot::svg(&channels, call.start, width))?)
        div.players {
            @for (direction, channel) in directions {
                label { (direction) audio controls src=(data_address(channel.samples)?) {} }
            }
        }
        p.note {
            "As each end heard it, after the speech codec. The modem is loud. The voices are steady notes. "
            @if call.is_cut_short {
                "Only the first " (call.uplink.len() / SAMPLE_RATE as usize) " s are here; --out keeps all."
            }
        }
        @if signals.is_empty() {
            (absent("The line carried no signal of the in-band modem."))
        } @else {
            table {
                thead { tr { th.number { "From" } th { "Way" } th { "Signal" } th { "Meaning" } } }
                @for (direction, signal) in signals {
                    tr {
                        td.number { (seconds(Some(call.start + signal.seconds.start))) }
                        td { (direction) }
                        td.lane { (signal.label()) }
                        td.wide { (signal.meaning) }
                    }
                }
            }
        }
    })
}

/// Uncompressed, so that `inband analyse` finds the same in a file that is saved from the player.
fn data_address(samples: &[i16]) -> Result<String> {
    let mut file = Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut file, WAV_FORMAT)?;
    (samples.iter()).try_for_each(|sample| writer.write_sample(*sample))?;
    writer.finalize()?;
    let text = BASE64_STANDARD.encode(file.get_ref());
    Ok(format!("data:audio/wav;base64,{text}"))
}
