//! Line audio as a picture, with the modem's signals labelled.

use std::ops::Range;

use anyhow::Result;
use eracall_inband::internals::{Control, MESSAGE_SAMPLES, SYNC_SAMPLES};
use eracall_inband::{FRAME_SAMPLES, SAMPLE_RATE, Tables};

use super::analyse::{Contents, Uplink};
use crate::chart::{self, Area, Axes, Colour, LINE, Svg, Tiers, stroke};

/// Seconds that are shown before the first signal, and after the last.
const BEFORE: f64 = 2.0;
const AFTER: f64 = 5.0;
const WAVE_HEIGHT: u32 = 70;
const WAVE_COLOUR: Colour = chart::GREY;

/// One direction of a call.
pub struct Channel<'a> {
    pub name: String,
    pub samples: &'a [i16],
    /// In order of time.
    pub signals: Vec<Signal>,
}

/// A run of equal messages, or the transmission of an MSD.
pub struct Signal {
    pub name: &'static str,
    pub meaning: String,
    pub count: usize,
    /// From the start of the recording.
    pub seconds: Range<f64>,
    colour: Colour,
}

impl Signal {
    pub fn label(&self) -> String {
        match self.count {
            1 => self.name.into(),
            count => format!("{} ×{count}", self.name),
        }
    }

    fn of_message(message: Control, start: i64) -> Self {
        let (name, meaning, colour) = match message {
            Control::Push => ("PUSH", "the unit invites a request", chart::TEAL),
            Control::Start => ("START", "send the MSD", chart::PURPLE),
            Control::Nack => ("NACK", "in step; go on", chart::AMBER),
            Control::Ack => ("ACK", "the CRC is good", chart::GREEN),
            Control::AlAck(ack) if ack.clear_down() => ("AL-ACK", "hang up", chart::RED),
            Control::AlAck(_) => ("AL-ACK", "accepted", chart::BLUE),
        };
        let meaning = match message {
            Control::AlAck(ack) => format!("{meaning} (bits {:04b})", ack.bits()),
            _ => meaning.into(),
        };
        Self {
            name,
            meaning,
            count: 1,
            seconds: seconds(start)..seconds(start + MESSAGE_SAMPLES as i64),
            colour,
        }
    }

    fn of_uplink(uplink: &Uplink, samples: &[i16]) -> Self {
        let versions = uplink.versions.len() + 1;
        let longest = (SYNC_SAMPLES + versions * uplink.mode.version_samples()) as i64;
        let end = end_of_sound(samples, uplink.start).min(uplink.start + longest);
        let fate = match uplink.msd {
            Some(_) => "decodes",
            None => "does not decode",
        };
        Self {
            name: "MSD",
            meaning: format!("in {} mode; it {fate}", uplink.mode),
            count: 1,
            seconds: seconds(uplink.start)..seconds(end),
            colour: chart::BLUE,
        }
    }
}

fn seconds(samples: i64) -> f64 {
    samples as f64 / f64::from(SAMPLE_RATE)
}

/// The unit stops in mid-version when it is acknowledged, and only the silence shows where.
fn end_of_sound(samples: &[i16], start: i64) -> i64 {
    /// Longer than any muting within a transmission.
    const PAUSE_FRAMES: usize = 12;
    const QUIET: u16 = 300;
    let start = (start.max(0) as usize).min(samples.len());
    let mut quiet = 0;
    let pause = samples[start..].chunks(FRAME_SAMPLES).position(|frame| {
        let is_quiet = frame.iter().all(|sample| sample.unsigned_abs() < QUIET);
        quiet = if is_quiet { quiet + 1 } else { 0 };
        quiet == PAUSE_FRAMES
    });
    let end = pause.map(|frame| start + (frame + 1 - PAUSE_FRAMES) * FRAME_SAMPLES);
    end.unwrap_or(samples.len()) as i64
}

impl<'a> Channel<'a> {
    pub fn analyse(name: impl Into<String>, samples: &'a [i16], tables: &Tables) -> Self {
        let contents = Contents::of(&[samples.to_vec()], tables);
        let messages = contents.messages().into_iter();
        let messages = messages.map(|(message, start, _)| Signal::of_message(message, start));
        let uplinks = (contents.uplinks.iter()).map(|uplink| Signal::of_uplink(uplink, samples));
        let mut signals = Vec::from_iter(messages.chain(uplinks));
        signals.sort_by(|one, other| one.seconds.start.total_cmp(&other.seconds.start));
        signals.dedup_by(|next, run| {
            let gap = next.seconds.start - run.seconds.end;
            let repeats = next.name != "MSD" && next.meaning == run.meaning && gap < 0.2;
            if repeats {
                run.count += 1;
                run.seconds.end = next.seconds.end;
            } else {
                run.seconds.end = run.seconds.end.min(next.seconds.start);
            }
            repeats
        });
        Self {
            name: name.into(),
            samples,
            signals,
        }
    }
}

/// Each channel of a recording.
pub fn of_file(tracks: &[Vec<i16>], tables: &Tables) -> Result<Svg> {
    let channels = (1..).zip(tracks);
    let channels = channels
        .map(|(number, track)| Channel::analyse(format!("Channel {number}"), track, tables));
    svg(&Vec::from_iter(channels), 0.0, chart::WIDE)
}

/// The channels one above the other. `start` is the time to show for their first sample.
pub fn svg(channels: &[Channel<'_>], start: f64, width: u32) -> Result<Svg> {
    let window = window(channels);
    let rows = channels.iter().enumerate().map(|(index, channel)| {
        let axes = Axes {
            title: &channel.name,
            x: start + window.start..start + window.end,
            x_name: (index + 1 == channels.len()).then_some("seconds"),
            ..Axes::default()
        };
        Row::new(channel, axes, start, width)
    });
    let rows = Vec::from_iter(rows);
    Svg::draw((width, rows.iter().map(Row::height).sum()), |area| {
        let mut rest = area.clone();
        for row in &rows {
            let own;
            (own, rest) = rest.split_vertically(row.height());
            row.draw(&own)?;
        }
        Ok(())
    })
}

/// In a long call the modem's few seconds would be too narrow to read.
fn window(channels: &[Channel<'_>]) -> Range<f64> {
    let longest = channels.iter().map(|channel| channel.samples.len()).max();
    let length = seconds(longest.unwrap_or_default() as i64);
    let signals = channels.iter().flat_map(|channel| &channel.signals);
    let signals = chart::extent(signals.flat_map(|run| [run.seconds.start, run.seconds.end]));
    match signals.is_empty() {
        true => 0.0..length,
        false => (signals.start - BEFORE).max(0.0)..(signals.end + AFTER).min(length),
    }
}

/// A channel's wave, under as many tiers of labels as it needs. Its y counts pixels.
struct Row<'a> {
    channel: &'a Channel<'a>,
    axes: Axes<'a>,
    start: f64,
    pixels: u32,
    places: Vec<Option<(usize, chart::Side)>>,
}

impl<'a> Row<'a> {
    fn new(channel: &'a Channel<'a>, mut axes: Axes<'a>, start: f64, width: u32) -> Self {
        let pixels = width - axes.frame().0;
        let mut tiers = Tiers::new(axes.x.clone(), pixels);
        let place = |signal: &Signal| tiers.place(start + signal.seconds.start, &signal.label());
        let mut places = Vec::from_iter(channel.signals.iter().rev().map(place));
        places.reverse();
        axes.y = 0.0..f64::from(WAVE_HEIGHT) + f64::from(LINE) * tiers.count() as f64;
        Self {
            channel,
            axes,
            start,
            pixels,
            places,
        }
    }

    fn height(&self) -> u32 {
        self.axes.y.end as u32 + self.axes.frame().1
    }

    fn draw(&self, area: &Area<'_>) -> Result<()> {
        let chart = self.axes.draw(area)?;
        let wave = f64::from(WAVE_HEIGHT);
        for (signal, place) in self.channel.signals.iter().zip(&self.places) {
            let (from, to) = (
                self.start + signal.seconds.start,
                self.start + signal.seconds.end,
            );
            chart.band(from..to, 0.0..wave, signal.colour, 0.16)?;
            if let Some((tier, side)) = *place {
                let top = wave + f64::from(LINE) * (tier + 1) as f64;
                chart.line([(from, 0.0), (from, top - 2.0)], stroke(signal.colour, 1))?;
                chart.label((from, top), side, -LINE / 2, &signal.label(), signal.colour)?;
            }
        }
        chart.polygon(self.envelope(), WAVE_COLOUR)
    }

    /// Along the highest sample of each pixel's column, and back along the lowest.
    fn envelope(&self) -> Vec<chart::Point> {
        let (samples, Range { start, end }) = (self.channel.samples, &self.axes.x);
        let time = |column: u32| start + (end - start) * f64::from(column) / f64::from(self.pixels);
        let index = |time: f64| ((time - self.start) * f64::from(SAMPLE_RATE)) as usize;
        let height = |sample: f64| (1.0 + sample / 32768.0) * f64::from(WAVE_HEIGHT) / 2.0;
        let columns = (0..self.pixels).map(|column| {
            let [first, next] = [column, column + 1].map(|at| index(time(at)).min(samples.len()));
            let own = samples.get(first..next).unwrap_or_default();
            let levels = chart::extent(own.iter().map(|&sample| sample.into()));
            let at = time(column);
            (
                (at, height(levels.end) + 0.5),
                (at, height(levels.start) - 0.5),
            )
        });
        let (upper, lower): (Vec<_>, Vec<_>) = columns.unzip();
        upper.into_iter().chain(lower.into_iter().rev()).collect()
    }
}

#[cfg(test)]
mod tests {
    use eracall_inband::AlAck;

    use super::*;

    #[test]
    fn equal_messages_make_one_labelled_run() {
        let al_ack = Control::AlAck(AlAck::POSITIVE);
        let runs = [(Control::Start, 5), (Control::Nack, 2), (al_ack, 4)].into_iter();
        let messages = runs.flat_map(|(message, count)| vec![message; count]);
        let sound =
            messages.flat_map(|message| (0..MESSAGE_SAMPLES).map(move |at| message.sample(at)));
        let samples = Vec::from_iter(std::iter::repeat_n(0, 8000).chain(sound));
        let channel = Channel::analyse("downlink", &samples, &Tables::stand_in());
        let labels = Vec::from_iter(channel.signals.iter().map(Signal::label));
        assert_eq!(labels, ["START ×5", "NACK ×2", "AL-ACK ×4"]);
        assert_eq!(channel.signals[0].seconds, 1.0..3.0);
    }

    #[test]
    fn a_transmission_ends_at_a_pause_and_not_at_its_own_muting() {
        let frames = [(9000, 10), (0, 4), (9000, 10), (0, 20), (9000, 5)].into_iter();
        let samples = frames.flat_map(|(level, count)| vec![level; count * FRAME_SAMPLES]);
        assert_eq!(end_of_sound(&Vec::from_iter(samples), 0), 24 * 160);
    }
}
