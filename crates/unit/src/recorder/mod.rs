//! The records of crashes: their figures, acceleration profile and track (P1 to P8).

mod history;

use std::time::Duration;

use crate::context::Context;
use crate::ports::Action;
use crate::ports::gnss::Fix;
use crate::ports::motion::{Crash, Profile};
use crate::ports::store::{CrashRecord, StoreCommand};
use crate::timer::Timer;
use crate::{Refusal, Uptime, parameters, policy};
use history::History;

/// For the last fix of a track, and for the profile, to arrive.
const LATE_ARRIVALS: Duration = Duration::from_secs(2);

/// The parts of a record that the operator asks for separately.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Part {
    Profile,
    Track,
}

impl CrashRecord {
    /// What the outbox knows the upload of a part by.
    pub(crate) fn tag(&self, part: Part) -> u64 {
        u64::from(self.id) * 2 + part as u64
    }

    fn has(&self, part: Part) -> bool {
        match part {
            Part::Profile => self.profile.is_some(),
            Part::Track => !self.track.points.is_empty(),
        }
    }

    fn awaits_confirmation(&self, part: Part) -> bool {
        self.has(part)
            && !match part {
                Part::Profile => self.profile_confirmed,
                Part::Track => self.track_confirmed,
            }
    }
}

/// The newest record while it is still growing.
#[derive(Debug, Clone)]
struct Open {
    since: Uptime,
    wants_profile: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Recorder {
    /// Oldest first.
    pub records: Vec<CrashRecord>,
    open: Option<Open>,
    history: History,
    /// What the operator has asked for.
    asked: Vec<Part>,
}

impl Recorder {
    pub fn note_fix(&mut self, context: &Context, fix: &Fix) {
        if context.navigation.is_trusted(context.now.uptime) {
            self.history.push(&context.parameters, fix);
        }
    }

    pub fn note_crash(&mut self, context: &mut Context, crash: &Crash, wants_profile: bool) {
        if self
            .fresh(context)
            .is_none_or(|record| record.crash.is_some())
        {
            self.begin(context, wants_profile);
        }
        self.amend(context, |record| record.crash = Some(crash.clone()));
    }

    /// Returns whether this opened a record, which the sensor then has to be asked to fill.
    pub fn note_signal(&mut self, context: &mut Context, wants_profile: bool) -> bool {
        let is_new = self.fresh(context).is_none();
        if is_new {
            self.begin(context, wants_profile);
        }
        self.amend(context, |record| record.signalled = true);
        is_new
    }

    pub fn note_crash_grew(&mut self, context: &mut Context, crash: &Crash) {
        self.amend(context, |record| record.crash = Some(crash.clone()));
    }

    pub fn note_profile(&mut self, context: &mut Context, profile: &Profile) {
        let Some(open) = self.open.as_mut().filter(|open| open.wants_profile) else {
            return;
        };
        open.wants_profile = false;
        let impact = context
            .utc()
            .and_then(|now| now.checked_sub(profile.age).ok());
        self.amend(context, |record| {
            record.time = impact.or(record.time);
            record.profile = Some(profile.clone());
        });
    }

    /// Completes the track with what has come in since the crash.
    pub fn close(&mut self, context: &mut Context) {
        let Some(open) = self.open.take() else {
            return;
        };
        context.timers.stop(Timer::Track);
        let track = self.history.track(context, open.since);
        self.amend(context, |record| record.track = track);
    }

    pub fn ask_for(&mut self, part: Part) -> Result<(), Refusal> {
        if !self.is_growing(part) && !self.records.iter().any(|record| record.has(part)) {
            return Err(Refusal::NoCrashRecord);
        }
        if !self.asked.contains(&part) {
            self.asked.push(part);
        }
        Ok(())
    }

    /// A part that was asked for and is complete, with the records that it is to be taken from:
    /// the newest, then all that the platform has not confirmed.
    pub fn poll_upload(&mut self) -> Option<(Part, Vec<CrashRecord>)> {
        let ready = self.asked.iter().position(|part| !self.is_growing(*part))?;
        let part = self.asked.remove(ready);
        let mut having = self.records.iter().rev().filter(|record| record.has(part));
        let newest = having.next();
        let older = having.filter(|record| record.awaits_confirmation(part));
        Some((part, newest.into_iter().chain(older).cloned().collect()))
    }

    pub fn is_asked(&self) -> bool {
        !self.asked.is_empty()
    }

    pub fn note_confirmed(&mut self, context: &mut Context, tag: u64) {
        for record in &mut self.records {
            let name = if tag == record.tag(Part::Profile) {
                record.profile_confirmed = true;
                "profile"
            } else if tag == record.tag(Part::Track) {
                record.track_confirmed = true;
                "track"
            } else {
                continue;
            };
            save(context, record);
            context.log("uploaded", format!("the {name} of crash {}", record.id));
        }
    }

    fn is_growing(&self, part: Part) -> bool {
        (self.open.as_ref()).is_some_and(|open| part == Part::Track || open.wants_profile)
    }

    /// The newest record, if what is reported now is part of its crash.
    fn fresh(&self, context: &Context) -> Option<&CrashRecord> {
        let age = context.now.uptime.since(self.open.as_ref()?.since);
        self.records.last().filter(|_| age <= policy::SAME_CRASH)
    }

    fn begin(&mut self, context: &mut Context, wants_profile: bool) {
        self.close(context);
        let id = self.records.last().map_or(1, |r| r.id.wrapping_add(1));
        self.make_room(context);
        let since = context.now.uptime;
        self.records.push(CrashRecord {
            id,
            time: context.utc(),
            // The approach goes to disk at once, in case the power does not last.
            track: self.history.track(context, since),
            ..CrashRecord::default()
        });
        self.open = Some(Open {
            since,
            wants_profile,
        });
        let after = context.parameters.get(parameters::TRACK_RECORD_TIME);
        context.start(Timer::Track, after + LATE_ARRIVALS);
    }

    /// P7, P8: the oldest that the platform has confirmed goes, or failing that the oldest.
    fn make_room(&mut self, context: &mut Context) {
        while self.records.len() >= policy::CRASH_RECORDS_KEPT {
            let confirmed = self.records.iter().position(|record| {
                !record.awaits_confirmation(Part::Profile)
                    && !record.awaits_confirmation(Part::Track)
            });
            let id = self.records.remove(confirmed.unwrap_or(0)).id;
            context.act(Action::Store(StoreCommand::DeleteCrash(id)));
            context.diagnostics.crash_records_overflowed = confirmed.is_none();
            if confirmed.is_none() {
                context.log("record_lost", format!("crash {id} was overwritten unsent"));
            }
        }
    }

    fn amend(&mut self, context: &mut Context, change: impl FnOnce(&mut CrashRecord)) {
        if let Some(record) = self.records.last_mut() {
            change(record);
            save(context, record);
        }
    }
}

fn save(context: &mut Context, record: &CrashRecord) {
    let command = StoreCommand::SaveCrash(Box::new(record.clone()));
    context.act(Action::Store(command));
}
