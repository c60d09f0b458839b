//! What a report tells, whether of a run in the lab or of a real unit's incident.

use std::ops::Range;

use crate::crash::plot::Pulse;
use crate::observation::{Lane, Via};
use crate::stack::CallAudio;

/// Each name with its value.
pub type Rows = Vec<(&'static str, String)>;

/// A section with nothing in it says so.
#[derive(Default)]
pub struct Report {
    pub title: String,
    /// Where it comes from, and when.
    pub origin: String,
    pub verdict: Verdict,
    pub figures: Rows,
    /// The steps of a scenario.
    pub steps: Vec<Step>,
    pub timeline: Timeline,
    pub impacts: Vec<Impact>,
    /// Latitudes and longitudes; `None` where there was no fix.
    pub track: Vec<Option<(f64, f64)>>,
    /// `None` where the line is never recorded.
    pub calls: Option<Vec<CallAudio>>,
    pub msds: Vec<Message>,
    /// `None` where no traffic was captured.
    pub traffic: Option<Traffic>,
    /// What the reader must know of the unit and its surroundings.
    pub conditions: Rows,
}

#[derive(Default)]
pub struct Verdict {
    pub grade: Grade,
    pub headline: String,
    /// It may have several lines.
    pub detail: String,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Grade {
    Good,
    Bad,
    /// It was not reached, or the evidence does not decide it.
    #[default]
    Open,
}

impl Verdict {
    pub fn new(grade: Grade, headline: impl Into<String>, detail: impl Into<String>) -> Self {
        Self {
            grade,
            headline: headline.into(),
            detail: detail.into(),
        }
    }

    /// The stack did not start, or the run was interrupted.
    pub fn unfinished(cause: &anyhow::Error) -> Self {
        Self::new(Grade::Open, "Not finished", format!("{cause:#}"))
    }
}

pub struct Step {
    pub line: usize,
    pub text: String,
    pub grade: Grade,
    /// `None` if it was not reached.
    pub seconds: Option<f64>,
}

#[derive(Default)]
pub struct Timeline {
    /// What the times count from, such as "the trigger".
    pub zero: &'static str,
    /// Whose account it is.
    pub witness: &'static str,
    pub entries: Vec<Entry>,
    pub spans: Vec<Span>,
    /// The seconds that are drawn. The list has every entry.
    pub drawn: Range<f64>,
}

pub struct Entry {
    /// `None` if the unit did not know the time.
    pub time: Option<f64>,
    pub lane: Lane,
    pub text: String,
    /// A word or two for the chart, if it matters enough.
    pub mark: Option<String>,
    pub is_trouble: bool,
}

/// Something that lasted, such as a call.
pub struct Span {
    pub lane: Lane,
    pub seconds: Range<f64>,
}

impl Span {
    /// From each edge that begins one in its lane to the next that does not, or else to `end`.
    pub fn between(edges: impl Iterator<Item = (f64, Lane, bool)>, end: f64) -> Vec<Self> {
        let (mut closed, mut open) = (Vec::new(), Vec::<Self>::new());
        for (time, lane, begins) in edges {
            match (begins, open.iter().position(|span| span.lane == lane)) {
                (true, None) => open.push(Self {
                    lane,
                    seconds: time..end,
                }),
                (false, Some(index)) => {
                    let seconds = open.remove(index).seconds.start..time;
                    closed.push(Self { lane, seconds });
                }
                _ => {}
            }
        }
        closed.into_iter().chain(open).collect()
    }
}

pub struct Impact {
    pub caption: String,
    /// `None` if no acceleration was recorded.
    pub pulse: Option<Pulse>,
}

/// An MSD.
pub struct Message {
    /// How and when it went.
    pub caption: String,
    pub bytes: Vec<u8>,
}

/// Of EGTS.
#[derive(Default)]
pub struct Traffic {
    pub packets: Vec<Packet>,
    /// What could not be read, or was left out.
    pub remarks: Vec<String>,
}

pub struct Packet {
    pub time: Option<f64>,
    pub from_unit: bool,
    pub via: Via,
    pub bytes: Vec<u8>,
}
