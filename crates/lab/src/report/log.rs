//! What a stretch of a unit's event log says: how the call went, and when.

use std::ops::Range;

use eracall_unit::LogEntry;
use jiff::Timestamp;

use super::content::{Entry, Grade, Message, Rows, Span, Timeline, Verdict};
use super::event;
use crate::observation::Lane;

/// Seconds before the trigger that are told.
pub const PRELUDE: f64 = 10.0;
/// After the call, the chart ends at the first silence of this many seconds.
const SILENCE: f64 = 60.0;
/// A call that seems longer has had its clock set.
const LONGEST_CALL: f64 = 12.0 * 3600.0;

#[derive(Clone, Copy)]
pub struct Log<'a> {
    pub entries: &'a [LogEntry],
    /// What its times count from.
    pub zero: Option<Timestamp>,
}

impl Log<'_> {
    pub fn time(&self, entry: &LogEntry) -> Option<f64> {
        Some(entry.time?.duration_since(self.zero?).as_secs_f64())
    }

    fn first(&self, kind: &str) -> Option<&LogEntry> {
        self.entries.iter().find(|entry| entry.kind == kind)
    }

    /// The first entry of `kind` that follows one of `cause`. An earlier one is another incident's.
    fn following(&self, cause: &str, kind: &str) -> Option<&LogEntry> {
        let mut later = self.entries.iter().skip_while(|entry| entry.kind != cause);
        later.find(|entry| entry.kind == kind)
    }

    fn call_over(&self) -> Option<&LogEntry> {
        match self.first("dialling") {
            Some(_) => self.following("dialling", "call_over"),
            None => self.first("call_over"),
        }
    }

    fn sms_sent(&self) -> Option<&LogEntry> {
        self.following("msd_queued", "msd_sent")
    }

    pub fn verdict(&self) -> Verdict {
        let has = |kind| self.first(kind).is_some();
        let answered = match has("connected") {
            true => "The call was answered.",
            false => "No call was answered.",
        };
        let of_call = |grade, headline: &str, more: &str| {
            Verdict::new(grade, headline, format!("{answered} {more}"))
        };
        let over = self.call_over().map(|entry| entry.detail.as_str());
        if self.entries.is_empty() {
            let detail = "The log has no entry at its time.";
            Verdict::new(Grade::Open, "Only the record is left", detail)
        } else if let Some(test) = self.following("test_started", "test_over") {
            let detail = format!("The unit's result: {}.", test.detail);
            match test.detail == "passed" {
                true => Verdict::new(Grade::Good, "Test passed", detail),
                false => Verdict::new(Grade::Bad, "Test not passed", detail),
            }
        } else if has("msd_acknowledged") {
            let more = "The answering point acknowledged the MSD in-band.";
            of_call(Grade::Good, "MSD acknowledged", more)
        } else if over == Some("cancelled") {
            of_call(Grade::Open, "Cancelled", "It was called off.")
        } else if self.sms_sent().is_some() {
            let more = "The network took the MSD. The unit cannot know whether it arrived.";
            of_call(Grade::Open, "MSD sent by SMS", more)
        } else if let Some(refusal) = self.first("call_refused").filter(|_| !has("dialling")) {
            let detail = format!("The unit refused: {}.", refusal.detail);
            Verdict::new(Grade::Bad, "No call was made", detail)
        } else if over.is_some() {
            let more = "This incident's entries show neither an AL-ACK nor a sent SMS.";
            of_call(Grade::Bad, "MSD not confirmed", more)
        } else {
            let more = "This incident's entries end before the call does.";
            of_call(Grade::Open, "Unfinished", more)
        }
    }

    pub fn figures(&self) -> Rows {
        let since = |entry: Option<&LogEntry>| self.time(entry?).filter(|time| *time >= 0.0);
        let time = |kind| since(self.first(kind));
        let dials = self
            .entries
            .iter()
            .filter(|entry| entry.kind == "dialling")
            .count();
        let seconds = |time: f64| format!("{time:.1} s");
        let rows = [
            ("Dials", (dials > 0).then(|| dials.to_string())),
            (
                "Trigger to dial",
                time("dialling").map(|it| format!("{:.0} ms", it * 1e3)),
            ),
            ("Trigger to answer", time("connected").map(seconds)),
            ("Trigger to AL-ACK", time("msd_acknowledged").map(seconds)),
            ("Trigger to SMS", since(self.sms_sent()).map(seconds)),
        ];
        Vec::from_iter(
            rows.into_iter()
                .filter_map(|(name, value)| Some((name, value?))),
        )
    }

    /// Each MSD's bytes follow the entry that says how it goes.
    pub fn messages(&self) -> Vec<Message> {
        let pairs = self.entries.windows(2).filter(|pair| pair[1].kind == "msd");
        let messages = pairs.map(|pair| {
            let way = match pair[0].kind.as_ref() {
                "msd_queued" => "Queued for SMS",
                _ => "Sent in-band",
            };
            let time = self.time(&pair[1]).map(|time| format!(" at {time:.2} s"));
            Message {
                caption: format!("{way}{}", time.unwrap_or_default()),
                bytes: hex::decode(&pair[1].detail).unwrap_or_default(),
            }
        });
        messages.collect()
    }

    pub fn timeline(&self, zero: &'static str) -> Timeline {
        let told = self.entries.iter().filter(|entry| entry.kind != "msd");
        let entries = told.map(|entry| {
            let LogEntry { kind, detail, .. } = entry;
            let (mark, is_trouble) = event::mark(kind, detail);
            let separator = if detail.is_empty() { "" } else { ": " };
            Entry {
                time: self.time(entry),
                lane: event::lane(kind),
                text: eracall_text::one_line(&format!("{kind}{separator}{detail}")),
                mark,
                is_trouble,
            }
        });
        let drawn = self.drawn();
        let edges = self.entries.iter().filter_map(|entry| {
            let (lane, begins) = match entry.kind.as_ref() {
                "mode" => (Lane::Unit, entry.detail == "emergency_call"),
                "connected" => (Lane::Module, true),
                "call_ended" | "call_over" | "started" => (Lane::Module, false),
                _ => return None,
            };
            Some((
                self.time(entry)?.clamp(drawn.start, drawn.end),
                lane,
                begins,
            ))
        });
        Timeline {
            zero,
            witness: "Every lane is the unit's own account. The bars are the emergency and the \
                      connected call. What came much later is only in the list.",
            entries: entries.collect(),
            spans: Span::between(edges, drawn.end),
            drawn,
        }
    }

    /// Hours of driving may follow a call, and a clock may jump.
    fn drawn(&self) -> Range<f64> {
        let over = self.call_over().and_then(|entry| self.time(entry));
        let (mut start, mut end) = (0.0_f64, over.unwrap_or_default().clamp(0.0, LONGEST_CALL));
        for time in self.entries.iter().filter_map(|entry| self.time(entry)) {
            if (-PRELUDE..end + SILENCE).contains(&time) {
                (start, end) = (start.min(time), end.max(time));
            }
        }
        start..end
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From "seconds kind detail", with `;` between entries.
    fn entries(story: &str) -> Vec<LogEntry> {
        let entry = |text: &str| {
            let mut words = text.trim().splitn(3, ' ');
            LogEntry {
                time: Timestamp::from_second(words.next().unwrap().parse().unwrap()).ok(),
                kind: words.next().unwrap().to_owned().into(),
                detail: words.next().unwrap_or_default().into(),
            }
        };
        story.split(';').map(entry).collect()
    }

    fn log(entries: &[LogEntry]) -> Log<'_> {
        let zero = entries[0].time;
        Log { entries, zero }
    }

    #[test]
    fn the_verdict_says_no_more_than_the_log_shows() {
        for (story, grade, headline) in [
            (
                "0 sos; 0 dialling; 1 connected; 7 msd_acknowledged",
                Grade::Good,
                "MSD acknowledged",
            ),
            (
                "0 sos; 0 dialling; 5 msd_queued; 6 msd_sent",
                Grade::Open,
                "MSD sent by SMS",
            ),
            (
                "0 sos; 0 dialling; 1 call_over cancelled",
                Grade::Open,
                "Cancelled",
            ),
            (
                "0 crash; 0 call_refused passive",
                Grade::Bad,
                "No call was made",
            ),
            (
                "0 sos; 0 dialling; 300 call_over impossible",
                Grade::Bad,
                "MSD not confirmed",
            ),
            ("0 sos; 0 dialling; 1 connected", Grade::Open, "Unfinished"),
            (
                "0 test_started; 9 test_over passed",
                Grade::Good,
                "Test passed",
            ),
            (
                "0 test_started; 9 test_over failed: sim",
                Grade::Bad,
                "Test not passed",
            ),
            // What is left of an earlier test, call or MSD is not this incident's.
            (
                "0 sos; 0 test_over stopped; 0 call_over cancelled; 0 dialling",
                Grade::Open,
                "Unfinished",
            ),
            (
                "0 sos; 0 dialling; 1 msd_sent; 300 call_over impossible",
                Grade::Bad,
                "MSD not confirmed",
            ),
        ] {
            let verdict = log(&entries(story)).verdict();
            assert_eq!(
                (verdict.grade, &*verdict.headline),
                (grade, headline),
                "{story}"
            );
        }
    }

    #[test]
    fn the_chart_covers_the_call_and_not_the_hours_after_it() {
        let story = "0 sos; 1 dialling; 200 call_over completed; 230 uploaded; 7200 call_back_over";
        assert_eq!(log(&entries(story)).drawn(), 0.0..230.0);
    }
}
