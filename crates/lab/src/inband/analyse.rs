//! The `analyse` command.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use eracall_inband::internals::{Control, Finding, MESSAGE_SAMPLES, Mode, analyse};
use eracall_inband::{Msd, Tables};
use serde_json::{Value, json};

use super::{table_file, wav};
use crate::{input, progress};

const PERIOD: i64 = MESSAGE_SAMPLES as i64;

/// Prints as JSON the control messages, the uplink's channel bits and the MSD in a recording.
///
/// Positions count samples at 8 kHz. Every channel of the file is searched. Of several uplinks,
/// the first that decodes is shown, or else the longest.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  eracall-lab inband analyse call.wav --tables inband.tables")]
pub struct Command {
    /// A WAV file at 8 kHz or more, or - for standard input.
    file: PathBuf,
    #[command(flatten)]
    tables: table_file::Choice,
    /// Draws each channel, with the modem's signals labelled.
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

impl Command {
    pub fn run(self) -> Result<()> {
        let tables = self.tables.load()?;
        let file = input::read_bytes(&self.file)?;
        let name = input::name(&self.file);
        let tracks = progress::during(format!("reading {name}"), || wav::tracks(&file));
        let tracks = tracks.with_context(|| name.clone())?;
        let contents = progress::during(format!("searching {name}"), || {
            Contents::of(&tracks, &tables)
        });
        if contents.best_uplink().is_some() {
            table_file::warn_of_stand_ins(&tables);
        }
        writeln!(std::io::stdout(), "{}", contents.to_json())?;
        match &self.plot {
            Some(path) => super::plot::of_file(&tracks, &tables)?.save(path),
            None => Ok(()),
        }
    }
}

/// The modem signals in a recording, each with its start.
#[derive(Default)]
pub struct Contents {
    messages: Vec<(Control, i64)>,
    unreadable: BTreeSet<i64>,
    pub uplinks: Vec<Uplink>,
}

pub struct Uplink {
    pub mode: Mode,
    pub start: i64,
    /// The channel bits of RV0 onwards.
    pub versions: Vec<Vec<bool>>,
    pub msd: Option<Msd>,
}

impl Contents {
    pub fn of(tracks: &[Vec<i16>], tables: &Tables) -> Self {
        let mut contents = Self::default();
        for track in tracks {
            analyse(track, tables, &mut |finding| contents.add(finding));
        }
        contents
    }

    fn add(&mut self, finding: Finding) {
        match (finding, self.uplinks.last_mut()) {
            (Finding::Message(message, start), _) => {
                if self.message_near(start) != Some(message) {
                    self.messages.push((message, start));
                }
            }
            (Finding::Unreadable(start), _) => drop(self.unreadable.insert(start)),
            (Finding::Uplink(mode, start), _) => self.uplinks.push(Uplink {
                mode,
                start,
                versions: Vec::new(),
                msd: None,
            }),
            (Finding::Version(number, soft_bits), Some(Uplink { versions, .. }))
                if number == versions.len() =>
            {
                versions.push(soft_bits.iter().map(|&bit| bit > 0.0).collect());
            }
            (Finding::Msd(msd), Some(uplink)) => uplink.msd = Some(*msd),
            (Finding::Version(..) | Finding::Msd(_), _) => {}
        }
    }

    fn message_near(&self, start: i64) -> Option<Control> {
        let is_near = |(_, other): &&(Control, i64)| (start - other).abs() < PERIOD / 2;
        Some(self.messages.iter().find(is_near)?.0)
    }

    /// Messages come in runs, so one that lost its data field between two equal ones was the same.
    fn infer(&self, start: i64) -> Option<Control> {
        match [-PERIOD, 0, PERIOD].map(|offset| self.message_near(start + offset)) {
            [before, None, after] if before == after => before,
            _ => None,
        }
    }

    /// In order, each with its start and whether it was inferred.
    pub fn messages(&self) -> Vec<(Control, i64, bool)> {
        let read = (self.messages.iter()).map(|&(message, start)| (message, start, false));
        let inferred =
            (self.unreadable.iter()).filter_map(|&start| Some((self.infer(start)?, start, true)));
        let mut messages = Vec::from_iter(read.chain(inferred));
        messages.sort_by_key(|&(_, start, _)| start);
        messages
    }

    fn messages_to_json(&self) -> Vec<Value> {
        let entry = |(message, start, inferred): (Control, i64, bool)| {
            let mut entry = json!({ "name": message.to_string(), "sync_start": start });
            if inferred {
                entry["inferred"] = true.into();
            }
            entry
        };
        self.messages().into_iter().map(entry).collect()
    }

    pub fn best_uplink(&self) -> Option<&Uplink> {
        let decoded = self.uplinks.iter().find(|uplink| uplink.msd.is_some());
        decoded.or_else(|| (self.uplinks.iter().rev()).max_by_key(|uplink| uplink.versions.len()))
    }

    fn to_json(&self) -> Value {
        let uplink = self.best_uplink();
        json!({
            "messages": self.messages_to_json(),
            "uplink": uplink.map(|uplink| json!({
                "mode": uplink.mode.to_string(),
                "sync_start": uplink.start,
                "channel_bits_hex": Value::from_iter(uplink.versions.iter().map(|bits| to_hex(bits))),
            })),
            "msd": uplink.and_then(|uplink| Some(hex::encode(uplink.msd?.as_bytes()))),
        })
    }
}

fn to_hex(bits: &[bool]) -> String {
    let digit = |bits: &[bool]| (bits.iter()).fold(0, |digit, &bit| digit << 1 | u8::from(bit));
    (bits.chunks(4).map(|bits| format!("{:X}", digit(bits)))).collect()
}
