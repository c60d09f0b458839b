//! Compares the constants that are built into the modem with those of the archive.

use eracall_inband::internals::{
    CRC_POLYNOMIAL, FIELD_SAMPLES, Mode, SYNC_SAMPLES, TONE_SAMPLES, data_field_sample, tone_sample,
};

use super::source::{self, Source};

/// `syncFrame` holds the last ten frames of the sync frame.
const SYNC_FRAME_SAMPLES: usize = 1600;

struct Constant {
    name: &'static str,
    /// Ours, in each layout that the archive may have.
    forms: Vec<Vec<i16>>,
    /// What follows if theirs is another.
    effect: &'static str,
}

fn constants() -> [Constant; 7] {
    let pulse = |name, mode: Mode| Constant {
        name,
        forms: vec![Vec::from_iter(
            (0..mode.slot()).map(|index| mode.symbol_sample(0, index)),
        )],
        effect: "MSDs may not pass",
    };
    let tone = |name, mode, period| Constant {
        name,
        forms: vec![Vec::from_iter(
            (0..period).map(|index| tone_sample(mode, index)),
        )],
        effect: "another level or phase is harmless",
    };
    let sync_frame = |first_sounding: usize| {
        let indices = SYNC_SAMPLES - SYNC_FRAME_SAMPLES..SYNC_SAMPLES;
        let sample = |index| Mode::Fast.uplink_sample(index, |_, _| 0);
        Vec::from_iter(indices.map(|index| sample(index) * i16::from(index >= first_sounding)))
    };
    let fields = (0..4 * FIELD_SAMPLES)
        .map(|index| data_field_sample(index / FIELD_SAMPLES, index % FIELD_SAMPLES));
    let coefficients =
        (0..=CRC_POLYNOMIAL.ilog2()).map(|power| (CRC_POLYNOMIAL >> power & 1) as i16);
    [
        pulse("m4smp_ulPulse", Mode::Fast),
        pulse("m8smp_ulPulse", Mode::Robust),
        tone("wakeupSin500", Mode::Fast, 16),
        tone("wakeupSin800", Mode::Robust, 10),
        Constant {
            name: "syncFrame",
            forms: vec![sync_frame(TONE_SAMPLES), sync_frame(0)],
            effect: "from entry 32 on, the two modems may not find each other",
        },
        Constant {
            name: "dlPcmData",
            forms: vec![fields.collect()],
            effect: "control messages may be misread",
        },
        Constant {
            name: "crcPolynomial",
            forms: vec![coefficients.clone().rev().collect(), coefficients.collect()],
            effect: "no MSD will pass",
        },
    ]
}

/// A line for each constant.
pub fn compare(sources: &[Source]) -> impl Iterator<Item = String> {
    constants().into_iter().map(|constant| {
        let verdict = match source::find(sources, constant.name) {
            Ok(Some(array)) => constant.verdict(&array.values),
            Ok(None) => "not compared: it is not in the archive".into(),
            Err(error) => format!("not compared: {error:#}"),
        };
        format!("{:14} {verdict}", constant.name)
    })
}

impl Constant {
    fn verdict(&self, theirs: &[i64]) -> String {
        let length = self.forms[0].len();
        if theirs.len() != length {
            return format!(
                "DIFFERS: it has {} entries, and ours {length}",
                theirs.len()
            );
        }
        let differences = self.forms.iter().map(|ours| {
            // A negative sample may be written in hex, as its 16 bits.
            let pairs = theirs.iter().map(|&value| value as i16).zip(ours);
            Vec::from_iter(
                pairs
                    .enumerate()
                    .filter(|(_, (theirs, ours))| theirs != *ours),
            )
        });
        match differences
            .min_by_key(Vec::len)
            .unwrap_or_default()
            .as_slice()
        {
            [] => "same as ours".into(),
            all @ [(index, (theirs, ours)), ..] => format!(
                "DIFFERS in {} of {length} entries, first in entry {index} ({theirs}, ours {ours}): {}",
                all.len(),
                self.effect
            ),
        }
    }
}
