//! The timeline: a chart with a lane for each party, and the list of all entries.

use std::ops::Range;

use anyhow::Result;
use maud::{Markup, html};

use super::parts::{absent, chart, counted, seconds};
use crate::chart::{self, Axes, Chart, Colour, LINE, Side, Svg, Tiers, stroke};
use crate::observation::Lane;
use crate::report::content::{Entry, Timeline};

const LANES: [(Lane, Colour); 5] = [
    (Lane::Vehicle, chart::AMBER),
    (Lane::Unit, chart::TEAL),
    (Lane::Module, chart::BLUE),
    (Lane::AnsweringPoint, chart::GREEN),
    (Lane::Platform, chart::PURPLE),
];
const MOST_LISTED: usize = 2000;
/// Pixels: of the lanes' names on a desk, and above and below a lane's rail.
const NAME_WIDTH: u32 = 112;
const PADDING: f64 = 11.0;

pub fn render(timeline: &Timeline, list_is_open: bool) -> Result<Markup> {
    let entries = &timeline.entries;
    if entries.is_empty() {
        return Ok(absent("Nothing was logged."));
    }
    Ok(html! {
        (chart("The timeline, with a lane for each party", |width| svg(timeline, width))?)
        p.note { (timeline.witness) }
        details open[list_is_open] {
            summary { "The list of " (counted(entries.len(), "event")) }
            table.events {
                @for entry in entries.iter().take(MOST_LISTED) {
                    tr.bad[entry.is_trouble] {
                        td.number { (seconds(entry.time)) }
                        td.lane style={ "color:" (css_colour(entry.lane)) } { (entry.lane.name()) }
                        td.wide { (entry.text) }
                    }
                }
            }
            @if entries.len() > MOST_LISTED { p.note { "Only the first " (MOST_LISTED) " are shown." } }
        }
    })
}

fn css_colour(lane: Lane) -> String {
    let own = LANES.iter().find(|(own, _)| *own == lane);
    let colour = own.map_or(chart::GREY, |(_, colour)| *colour);
    format!("#{}", hex::encode([colour.0, colour.1, colour.2]))
}

/// An entry that is drawn, and where its label goes.
struct Dot<'a> {
    time: f64,
    entry: &'a Entry,
    label: Option<(&'a str, usize, Side)>,
}

/// A lane. Heights are pixels, up from the axis.
struct Row<'a> {
    lane: Lane,
    colour: Colour,
    dots: Vec<Dot<'a>>,
    bottom: f64,
    top: f64,
}

fn svg(timeline: &Timeline, width: u32) -> Result<Svg> {
    let name_width = if width < chart::WIDE { 0 } else { NAME_WIDTH };
    let x_name = format!("seconds from {}", timeline.zero);
    let mut axes = Axes {
        x_name: Some(&x_name),
        ..Axes::default()
    };
    let pixels = width - name_width - axes.frame().0;
    axes.x = with_room_for_labels(timeline, pixels.into());
    let mut rows = Vec::new();
    for (lane, colour) in LANES.into_iter().rev() {
        let mut tiers = Tiers::new(axes.x.clone(), pixels);
        let dots = dots(timeline, lane, &mut tiers);
        // On a phone the name takes a line of its own.
        let lines = tiers.count() + usize::from(name_width == 0);
        let bottom = axes.y.end;
        axes.y.end += 2.0 * PADDING + 2.0 + f64::from(LINE) * lines as f64;
        rows.push(Row {
            lane,
            colour,
            dots,
            bottom,
            top: axes.y.end,
        });
    }
    Svg::draw((width, axes.y.end as u32 + axes.frame().1), |area| {
        let area = area.margin(0, 0, name_width, 0);
        let chart = axes.draw(&area)?;
        for row in &rows {
            chart.band(axes.x.clone(), row.bottom + 2.0..row.top, row.colour, 0.05)?;
            let (at, side) = match name_width {
                0 => (row.top - PADDING, Side::Right),
                _ => (row.bottom + PADDING + 1.0, Side::Left),
            };
            chart.heading((axes.x.start, at), side, row.lane.name(), row.colour)?;
            row.draw(&chart, timeline)?;
        }
        let failures = (timeline.entries.iter()).filter(|it| it.lane == Lane::Lab && it.is_trouble);
        for time in failures.filter_map(|entry| entry.time) {
            chart.line([(time, 0.0), (time, axes.y.end)], stroke(chart::RED, 2))?;
            chart.heading(
                (time, axes.y.end - PADDING),
                Side::Left,
                "step fails",
                chart::RED,
            )?;
        }
        Ok(())
    })
}

fn drawn(timeline: &Timeline) -> impl Iterator<Item = (f64, &Entry)> {
    let is_drawn = |time: &f64| (timeline.drawn.start..=timeline.drawn.end).contains(time);
    let entries = timeline.entries.iter().take(MOST_LISTED);
    entries.filter_map(move |entry| Some((entry.time.filter(is_drawn)?, entry)))
}

/// The seconds of the axis, which goes on until the last labels fit to the right of their dots.
fn with_room_for_labels(timeline: &Timeline, pixels: f64) -> Range<f64> {
    let length = (timeline.drawn.end - timeline.drawn.start).max(1.0);
    let start = timeline.drawn.start - 0.02 * length;
    let needed = drawn(timeline).filter_map(|(time, entry)| {
        let share = Tiers::length(entry.mark.as_ref()?) / pixels;
        Some((time - start) / (1.0 - share.min(0.4)))
    });
    start..start + needed.fold(1.04 * length, f64::max)
}

fn dots<'a>(timeline: &'a Timeline, lane: Lane, tiers: &mut Tiers) -> Vec<Dot<'a>> {
    let own = Vec::from_iter(drawn(timeline).filter(|(_, entry)| entry.lane == lane));
    let near = (timeline.drawn.end - timeline.drawn.start) / 15.0;
    let dots = own.iter().enumerate().rev().map(|(index, &(time, entry))| {
        // One label does for a burst of the same.
        let recent = own[..index]
            .iter()
            .rev()
            .take_while(|(then, _)| time - then < near);
        let is_new = !recent
            .map(|(_, other)| &other.mark)
            .any(|mark| *mark == entry.mark);
        let label = entry.mark.as_deref().filter(|_| is_new).and_then(|text| {
            let (tier, side) = tiers.place(time, text)?;
            Some((text, tier, side))
        });
        Dot { time, entry, label }
    });
    dots.collect()
}

impl Row<'_> {
    fn draw(&self, chart: &Chart<'_, '_>, timeline: &Timeline) -> Result<()> {
        let rail = self.bottom + PADDING;
        for span in timeline.spans.iter().filter(|span| span.lane == self.lane) {
            chart.band(
                span.seconds.clone(),
                rail - 5.0..rail + 5.0,
                self.colour,
                0.3,
            )?;
        }
        for &Dot { time, entry, label } in &self.dots {
            let colour = if entry.is_trouble {
                chart::RED
            } else {
                self.colour
            };
            chart.dot(
                (time, rail),
                if entry.mark.is_some() { 4 } else { 2 },
                colour,
            )?;
            if let Some((text, tier, side)) = label {
                let top = rail + 6.0 + f64::from(LINE) * (tier + 1) as f64;
                chart.line([(time, rail), (time, top - 2.0)], stroke(colour, 1))?;
                let ink = if entry.is_trouble { colour } else { chart::INK };
                chart.label((time, top), side, -LINE / 2, text, ink)?;
            }
        }
        Ok(())
    }
}
