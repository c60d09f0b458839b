//! The lines that the sweep tries.

use std::time::Duration;

use crate::line::{Codec, Gap, Settings, Slips};

/// Gaps and steps in level come within this time, in which even the fastest transfer is under way.
const BUSY: Duration = Duration::from_millis(2800);

/// Every codec, with lost frames and inverted; then what else can befall a call.
pub fn all() -> Vec<Settings> {
    use Codec::{Alaw, Amr4_75, Amr5_9, Amr7_4, Amr12_2, Clean, GsmFr};
    let line = |codec, dtx, erasures| Settings {
        codec,
        dtx,
        erasures,
        ..Settings::default()
    };
    let mut lines = Vec::from([Clean, Alaw, GsmFr].map(|codec| line(codec, false, 0.0)));
    for codec in [Amr12_2, Amr7_4, Amr5_9, Amr4_75] {
        lines.extend([false, true].map(|dtx| line(codec, dtx, 0.0)));
    }
    for (codec, dtx) in [(GsmFr, false), (Amr12_2, true), (Amr4_75, true)] {
        lines.extend([0.01, 0.03, 0.1].map(|erasures| line(codec, dtx, erasures)));
    }

    const fn slips(seconds: u64, samples: usize) -> Option<Slips> {
        let every = Duration::from_secs(seconds);
        Some(Slips { every, samples })
    }
    let troubles: [fn(&mut Settings); _] = [
        |line| line.inverted = true,
        |line| line.noise_dbfs = Some(-30.0),
        |line| line.gain_db = 12.0,
        |line| line.gain_db = -12.0,
        |line| (line.gain_db, line.gain_from) = (12.0, BUSY),
        |line| (line.gain_db, line.gain_from) = (-12.0, BUSY),
        |line| line.echo_db = Some(-12.0),
        |line| line.slips = slips(1, 1),
        |line| line.slips = slips(2, 160),
        |line| {
            let length = Duration::from_millis(200);
            line.gap = Some(Gap { at: BUSY, length });
        },
        |line| line.analogue = true,
    ];
    for trouble in troubles {
        let mut troubled = line(Amr12_2, true, 0.0);
        trouble(&mut troubled);
        lines.push(troubled);
    }
    lines.push(Settings {
        analogue: true,
        ..line(Amr4_75, true, 0.03)
    });
    lines
}

/// The line of one trial: its gap and its step in level come at some moment before their time.
pub fn vary(line: &Settings, random: &mut fastrand::Rng) -> Settings {
    let mut line = line.clone();
    line.gain_from = line.gain_from.mul_f64(random.f64());
    if let Some(gap) = &mut line.gap {
        gap.at = gap.at.mul_f64(random.f64());
    }
    line
}

pub fn name(line: &Settings) -> String {
    let gain = match line.gain_from {
        Duration::ZERO => "level",
        _ => "step of",
    };
    let parts = [
        line.dtx.then(|| "DTX".into()),
        (line.erasures > 0.0).then(|| format!("{:.0} % lost", 100.0 * line.erasures)),
        line.inverted.then(|| "inverted".into()),
        (line.noise_dbfs).map(|level| format!("noise {level} dBFS")),
        (line.gain_db != 0.0).then(|| format!("{gain} {:+} dB", line.gain_db)),
        line.echo_db.map(|level| format!("echo {level} dB")),
        (line.slips).map(|slips| format!("slips of {} every {:?}", slips.samples, slips.every)),
        line.gap.map(|gap| format!("gap of {:?}", gap.length)),
        line.analogue.then(|| "analogue".into()),
    ];
    let parts = std::iter::once(line.codec.to_string()).chain(parts.into_iter().flatten());
    Vec::from_iter(parts).join(", ")
}
