//! The page: one file with no script, which loads nothing.
//!
//! Maud escapes every value. Only the style sheet and the charts are put in as they stand.

mod audio;
mod egts;
mod fields;
mod msd;
mod parts;
mod timeline;
mod track;

use anyhow::Result;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::content::{Grade, Impact, Report, Step};
pub use msd::rows as msd_rows;
use parts::{absent, chart, rows};

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; media-src data:; img-src data:";

pub fn render(report: &Report) -> Result<String> {
    let Report {
        title,
        origin,
        verdict,
        ..
    } = report;
    let is_bad = verdict.grade == Grade::Bad;
    let steps = (!report.steps.is_empty()).then(|| ("steps", "Steps", steps(&report.steps)));
    let sections = steps.into_iter().chain([
        (
            "timeline",
            "Timeline",
            timeline::render(&report.timeline, is_bad)?,
        ),
        ("pulse", "Crash pulse", impacts(&report.impacts)?),
        (
            "track",
            "Track",
            track::render(&report.track, &report.msds)?,
        ),
        (
            "audio",
            "Line audio",
            audio::render(report.calls.as_deref())?,
        ),
        ("msd", "MSD", msd::render(&report.msds)),
        ("egts", "EGTS", egts::render(report.traffic.as_ref())),
        ("conditions", "Conditions", rows(&report.conditions)),
    ]);
    let sections = Vec::from_iter(sections);
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                link rel="icon" href="data:,";
                title { (verdict.headline) " · " (title) }
                style { (PreEscaped(include_str!("page/style.css"))) }
            }
            body {
                header {
                    p.origin { b { "eracall" } " · " (origin) }
                    h1 { (title) }
                    div #verdict .(<&str>::from(verdict.grade)) {
                        strong { span aria-hidden="true" { (sign(verdict.grade)) " " } (verdict.headline) }
                        p { (verdict.detail) }
                    }
                    dl.figures {
                        @for (name, value) in &report.figures {
                            div { dt { (name) } dd { (value) } }
                        }
                    }
                    nav {
                        @for (id, heading, _) in &sections {
                            a href={ "#" (id) } { (heading) }
                        }
                    }
                }
                main {
                    @for (id, heading, body) in &sections {
                        section id=(id) { h2 { (heading) } (body) }
                    }
                }
                footer { "Written by eracall-lab " (env!("CARGO_PKG_VERSION")) ". It is no certificate of conformance." }
            }
        }
    };
    Ok(page.into_string())
}

fn sign(grade: Grade) -> char {
    match grade {
        Grade::Good => '✓',
        Grade::Bad => '✗',
        Grade::Open => '–',
    }
}

fn steps(steps: &[Step]) -> Markup {
    html! {
        table.steps {
            thead { tr { th {} th.number { "Line" } th { "Step" } th.number { "Took" } } }
            @for step in steps {
                tr.(<&str>::from(step.grade)) {
                    td { (sign(step.grade)) }
                    td.number { (step.line) }
                    td.wide { code { (step.text) } }
                    td.number {
                        @match step.seconds {
                            Some(seconds) => (format!("{seconds:.2} s")),
                            None => "not run",
                        }
                    }
                }
            }
        }
    }
}

fn impacts(impacts: &[Impact]) -> Result<Markup> {
    Ok(html! {
        @for Impact { caption, pulse } in impacts {
            p { (caption) }
            @match pulse {
                Some(pulse) => (chart(caption, |width| pulse.svg(width))?),
                None => (absent("No acceleration was recorded.")),
            }
        }
        @if impacts.is_empty() { (absent("There is no record of a crash.")) }
    })
}
