//! A crash pulse as a picture, beside what the detector makes of it.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use anyhow::Result;
use eracall_crash::{Criterion, GRAVITY, Peaks, Settings};

use super::replay::Outcome;
use super::{Recording, Sample};
use crate::chart::{self, Area, Axes, Chart, Colour, Point, Side, Svg, stroke};

/// Seconds that are shown before and after the impact.
const MARGIN: f64 = 0.12;
/// A rollover is judged seconds after it began.
const ROLLOVER_LEAD: f64 = 4.5;
/// Peaks this near to the call belong to the same accident.
const SAME_ACCIDENT: f64 = 10.0;

/// Keeps as much of a recording of any length as its picture needs.
#[derive(Default)]
pub struct Excerpt {
    recent: VecDeque<Sample>,
    /// The moment that is to be shown, and what lies around it.
    kept: Option<(Duration, Vec<Sample>)>,
}

impl Excerpt {
    const AFTER: Duration = Duration::from_secs(SAME_ACCIDENT as u64 + 2);
    const LENGTH: Duration = Duration::from_secs(30);

    /// `outcome` includes the sample.
    pub fn push(&mut self, sample: Sample, outcome: &Outcome) {
        if sample.time > Self::moment(outcome) + Self::AFTER {
            self.keep(outcome);
        }
        while (self.recent)
            .pop_front_if(|oldest| oldest.time + Self::LENGTH < sample.time)
            .is_some()
        {}
        self.recent.push_back(sample);
    }

    fn moment(outcome: &Outcome) -> Duration {
        outcome.trigger.map_or(outcome.peak_time, |(_, time)| time)
    }

    fn keep(&mut self, outcome: &Outcome) {
        let moment = Self::moment(outcome);
        if self.kept.as_ref().is_none_or(|(kept, _)| *kept != moment) {
            self.kept = Some((moment, self.recent.iter().copied().collect()));
        }
    }

    pub fn into_pulse(mut self, outcome: &Outcome, settings: Settings, range: f32) -> Pulse {
        self.keep(outcome);
        let (_, mut samples) = self.kept.unwrap_or_default();
        let start = samples.first().map_or(Duration::ZERO, |first| first.time);
        samples.iter_mut().for_each(|sample| sample.time -= start);
        Pulse::new(&Recording { samples }, settings, range, start.as_secs_f64())
    }
}

/// The part of a recording around its call, or around its worst moment if it has none.
pub struct Pulse {
    settings: Settings,
    /// Seconds, and g along each axis.
    samples: Vec<(f64, [f64; 3])>,
    /// The detector's largest figures, each time that they grew.
    growth: Vec<(f64, Peaks)>,
    /// When a criterion was met.
    call: Option<f64>,
    window: Range<f64>,
}

impl Pulse {
    /// `range` is the sensor's, and `start` is the time to show for the first sample.
    pub fn new(recording: &Recording, settings: Settings, range: f32, start: f64) -> Self {
        let mut trace = Trace::of(recording, settings, range, start);
        if trace.began_at_once() {
            let (longer, lead_in) = recording.after_driving();
            let start = start - longer.samples[lead_in].time.as_secs_f64();
            trace = Trace::of(&longer, settings, range, start);
        }
        let (wanted, end) = (trace.window(), start + recording.duration().as_secs_f64());
        let window = wanted.start.max(start).min(end)..wanted.end.min(end);
        let in_g = |sample: &Sample| {
            let axes = (sample.acceleration).map(|axis| axis.clamp(-range, range) / GRAVITY);
            (start + sample.time.as_secs_f64(), axes.map(f64::from))
        };
        let samples = recording.samples.iter().map(in_g);
        Self {
            settings,
            samples: samples
                .filter(|(time, _)| (window.start..=window.end).contains(time))
                .collect(),
            growth: trace.growth,
            call: trace.call,
            window,
        }
    }

    pub fn svg(&self, width: u32) -> Result<Svg> {
        Svg::panels(width, 230, 3, |areas| {
            self.draw_acceleration(&areas[0])?;
            let index = Measure {
                title: "ASI15, the largest so far",
                decimals: 2,
                threshold: self.settings.asi15,
                value: |peaks| peaks.asi15,
            };
            self.draw_measure(&areas[1], &index)?;
            let change = Measure {
                title: "Velocity change so far, km/h",
                decimals: 1,
                threshold: self.settings.delta_v_kmh,
                value: |peaks| peaks.delta_v_kmh,
            };
            self.draw_measure(&areas[2], &change)
        })
    }

    fn frame<'a, 'b>(
        &self,
        area: &'a Area<'b>,
        title: &str,
        y: Range<f64>,
    ) -> Result<Chart<'a, 'b>> {
        let axes = Axes {
            title,
            x: self.window.clone(),
            y: y.clone(),
            x_name: Some("seconds"),
            y_numbers: true,
        };
        let chart = axes.draw(area)?;
        if let Some(call) = self.call.filter(|call| self.window.contains(call)) {
            chart.line([(call, y.start), (call, y.end)], stroke(chart::GREY, 1))?;
            let is_late = self.window.end - call < (call - self.window.start) / 3.0;
            let side = if is_late { Side::Left } else { Side::Right };
            chart.label((call, y.end), side, -8, "trigger", chart::GREY)?;
        }
        Ok(chart)
    }

    fn draw_acceleration(&self, area: &Area<'_>) -> Result<()> {
        /// Each with its place in the legend, beside the title.
        const AXES: [(&str, Colour, f64); 3] = [
            ("x forward", chart::BLUE, 0.4),
            ("y left", chart::AMBER, 0.66),
            ("z up", chart::GREEN, 0.83),
        ];
        let values = self.samples.iter().flat_map(|(_, axes)| *axes);
        let Range { start, end } = chart::extent(values.chain([-1.0, 1.0]));
        let room = (end - start) * 0.12;
        let y = start - room..end + 1.5 * room;
        let chart = self.frame(area, "Acceleration, g", y.clone())?;
        let peak =
            |axis: usize| chart::extent(self.samples.iter().map(|(_, it)| it[axis].abs())).end;
        let strongest = (0..3).max_by(|&one, &other| peak(one).total_cmp(&peak(other)));
        for (axis, (name, colour, share)) in AXES.into_iter().enumerate().rev() {
            let points = self.samples.iter().map(|(time, axes)| (*time, axes[axis]));
            chart.line(
                points,
                stroke(colour, 1 + u32::from(Some(axis) == strongest)),
            )?;
            let along = self.window.start + share * (self.window.end - self.window.start);
            chart.label((along, y.end), Side::Right, 12, name, colour)?;
        }
        Ok(())
    }

    fn draw_measure(&self, area: &Area<'_>, measure: &Measure) -> Result<()> {
        let Range { start, end } = self.window;
        let curve = self.curve(measure.value);
        let peak = curve.last().map_or(0.0, |point| point.1);
        let threshold = measure.threshold.map(f64::from);
        let top = 1.25 * peak.max(threshold.unwrap_or(1.0));
        let chart = self.frame(area, measure.title, 0.0..top)?;
        if let Some(level) = threshold {
            chart.line([(start, level), (end, level)], stroke(chart::RED, 1))?;
            let text = format!("threshold {level:.*}", measure.decimals);
            // On the side of its line that the curve's own label is not.
            let rise = if peak < level { 9 } else { -9 };
            chart.label((end, level), Side::Left, rise, &text, chart::RED)?;
        }
        chart.line(curve, stroke(chart::INK, 2))?;
        let just_below = threshold.is_some_and(|level| (0.0..top / 8.0).contains(&(level - peak)));
        let (rise, text) = (10, format!("{peak:.*}", measure.decimals));
        let rise = if just_below { -rise } else { rise };
        chart.label((end, peak), Side::Left, rise, &text, chart::INK)
    }

    fn curve(&self, value: fn(&Peaks) -> f32) -> Vec<Point> {
        const STEPS: u32 = 400;
        let Range { start, end } = self.window;
        let at = |time: f64, known: usize| {
            let latest = self.growth[..known].last();
            (time, latest.map_or(0.0, |(_, peaks)| value(peaks).into()))
        };
        let times =
            (0..=STEPS).map(|step| start + (end - start) * f64::from(step) / f64::from(STEPS));
        // What the detector finds as it stops is stamped with the last sample's time.
        let known = |time: f64| {
            self.growth
                .partition_point(|(when, _)| *when <= time + 1e-6)
        };
        times.map(|time| at(time, known(time))).collect()
    }
}

/// One of the detector's two figures.
struct Measure {
    title: &'static str,
    decimals: usize,
    threshold: Option<f32>,
    value: fn(&Peaks) -> f32,
}

/// A whole recording as the detector followed it.
struct Trace {
    growth: Vec<(f64, Peaks)>,
    call: Option<f64>,
    by_rollover: bool,
}

impl Trace {
    fn of(recording: &Recording, settings: Settings, range: f32, start: f64) -> Self {
        let time = |index: usize| {
            let sample = recording.samples.get(index);
            start + sample.map_or(0.0, |sample| sample.time.as_secs_f64())
        };
        let (mut growth, mut last) = (Vec::new(), Peaks::default());
        let outcome = recording.replay_watched(settings, range, |index, detector| {
            if std::mem::replace(&mut last, detector.peaks()) != last {
                growth.push((time(index), last));
            }
        });
        let first_criterion = (outcome.crash).and_then(|crash| crash.criteria().first().copied());
        Self {
            growth,
            call: outcome.trigger.map(|(index, _)| time(index)),
            by_rollover: first_criterion == Some(Criterion::Rollover),
        }
    }

    /// A new detector holds back its first half second, and then tells of an impact in it at once.
    fn began_at_once(&self) -> bool {
        (self.growth.first()).is_some_and(|(_, peaks)| peaks.side.is_some())
    }

    fn window(&self) -> Range<f64> {
        let all = self.growth.last().map(|last| last.1).unwrap_or_default();
        let reached = |value: fn(&Peaks) -> f32| {
            let mut growth = self.growth.iter();
            let found = growth.find(|(_, peaks)| value(peaks) >= 0.98 * value(&all));
            found.map(|(time, _)| *time)
        };
        let peaks = [
            reached(|peaks| peaks.asi15),
            reached(|peaks| peaks.delta_v_kmh),
        ];
        let centre = self.call.or(peaks[0]).unwrap_or_default();
        let near =
            (peaks.into_iter().flatten()).filter(|time| (time - centre).abs() < SAME_ACCIDENT);
        let lead = if self.by_rollover { ROLLOVER_LEAD } else { 0.0 };
        let moments = chart::extent(near.chain([centre - lead, centre]));
        // The labels stand to the right of it all.
        moments.start - MARGIN..moments.end + MARGIN.max((moments.end - moments.start) / 3.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::crash::generated::Accident;

    /// The curves start from rest, rise over many steps, and end at what `crash` prints.
    fn check_curves(recording: &Recording, name: &str) {
        let printed = recording.replay(Settings::default(), f32::INFINITY);
        let pulse = Pulse::new(recording, Settings::default(), f32::INFINITY, 0.0);
        assert_eq!(pulse.call.is_some(), printed.trigger.is_some(), "{name}");
        let check = |value: fn(&Peaks) -> f32, tolerance: f64| {
            let mut curve = Vec::from_iter(pulse.curve(value).iter().map(|point| point.1));
            let (first, last) = (curve[0], curve[curve.len() - 1]);
            let error = last - f64::from(value(&printed.peaks));
            assert!(error.abs() <= tolerance, "{name}: off by {error}");
            curve.dedup();
            assert!(first < last / 3.0 && curve.len() > 8, "{name}: {curve:?}");
        };
        check(|peaks| peaks.asi15, 0.02);
        check(
            |peaks| peaks.delta_v_kmh,
            0.02 * f64::from(printed.peaks.delta_v_kmh),
        );
    }

    #[test]
    fn the_curves_of_generated_accidents_end_at_the_detectors_figures() {
        for accident in [Accident::Frontal, Accident::Side, Accident::Rollover] {
            check_curves(&accident.recording(1000.0, 1), accident.description());
        }
    }

    #[test]
    fn so_do_those_of_a_recording_that_begins_at_the_impact() {
        let mut samples = Accident::Frontal
            .recording(1000.0, 1)
            .samples
            .split_off(480);
        let first = samples[0].time;
        samples.iter_mut().for_each(|sample| sample.time -= first);
        check_curves(&Recording { samples }, "cut");
    }

    #[test]
    fn so_do_those_of_measured_crashes() {
        let Some(folder) = eracall_corpus::find("crash") else {
            return;
        };
        let files = std::fs::read_dir(folder).unwrap().flatten();
        let crashes = files.filter(|file| file.file_name().to_string_lossy().starts_with("nhtsa"));
        let crashes = Vec::from_iter(crashes.map(|file| file.path()));
        assert!(crashes.len() >= 7);
        for file in crashes {
            check_curves(
                &Recording::read(&file, &Default::default()).unwrap(),
                file.to_str().unwrap(),
            );
        }
    }
}
