//! The levels of the vehicle's lines, and which of their changes count.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::context::Context;
use crate::ports::store::{Document, Latches};
use crate::ports::vehicle::InputLine;
use crate::{Uptime, policy};

impl Latches {
    fn of(&mut self, line: InputLine) -> Option<&mut bool> {
        match line {
            InputLine::Sos => Some(&mut self.sos),
            InputLine::Airbag => Some(&mut self.airbag),
            _ => None,
        }
    }
}

/// Who told of a level.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Source {
    /// It reports its level at start, which is no action of anybody's.
    Wire,
    /// It gives its levels again after a start, but says nothing of a button until it is pressed.
    HeadUnit,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Inputs {
    levels: BTreeMap<InputLine, bool>,
    ignition_off_since: Option<Uptime>,
    pub latches: Latches,
    pub started: Uptime,
}

impl Inputs {
    /// Returns whether there is an edge to act on.
    pub fn set(
        &mut self,
        context: &mut Context,
        source: Source,
        line: InputLine,
        level: bool,
    ) -> bool {
        let was = self.is_active(line);
        let is_first = self.levels.insert(line, level).is_none();
        if !level {
            self.latch(context, line, false);
        }
        if line == InputLine::Ignition && level != was {
            self.ignition_off_since = (!level).then_some(context.now.uptime);
        }
        let is_latched = self.latches.of(line) == Some(&mut true);
        let is_old_news = match (source, line) {
            (Source::Wire, InputLine::Service) => true,
            // The release may have come while the daemon was down, and a real press must call.
            (Source::HeadUnit, InputLine::Sos) => {
                is_latched && context.now.uptime.since(self.started) < policy::HEAD_UNIT_START_TIME
            }
            _ => is_latched,
        };
        level != was && !(is_first && is_old_news)
    }

    /// Notes whether the line's present activity has been acted on.
    pub fn latch(&mut self, context: &mut Context, line: InputLine, acted_on: bool) {
        if let Some(latch) = self.latches.of(line).filter(|latch| **latch != acted_on) {
            *latch = acted_on;
            context.save(Document::Latches(self.latches));
        }
    }

    /// With no word of the ignition, it counts as on.
    pub fn is_active(&self, line: InputLine) -> bool {
        (self.levels.get(&line).copied()).unwrap_or(line == InputLine::Ignition)
    }

    pub fn ignition(&self) -> bool {
        self.is_active(InputLine::Ignition)
    }

    pub fn knows_ignition(&self) -> bool {
        self.levels.contains_key(&InputLine::Ignition)
    }

    /// Whether a wire or the head unit has ever given its level.
    pub fn knows_airbag(&self) -> bool {
        self.levels.contains_key(&InputLine::Airbag)
    }

    pub fn ignition_off_since(&self) -> Option<Uptime> {
        self.ignition_off_since
    }

    /// Whether the ignition is on, or went off less than `time` ago.
    pub fn ignition_within(&self, now: Uptime, time: Duration) -> bool {
        (self.ignition_off_since).is_none_or(|off| now.since(off) < time)
    }
}
