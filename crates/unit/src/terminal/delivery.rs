//! Moves records from the outbox to the session, a window at a time, and removes the confirmed.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use eracall_egts::session::{Session, Status};
use eracall_egts::wire::{Priority, Record, Service};

use crate::context::Context;
use crate::parameters::INT_MEM_TRANSMIT_INTERVAL;
use crate::ports::outbox::{Backlog, Batch, Class, EntryId, OutboxCommand, OutboxEvent};
use crate::timer::TerminalTimer;
use crate::{Action, Uptime};

/// A point that has waited longer than this is flagged as from memory.
const FRESH_FOR: Duration = Duration::from_secs(10);
const READ_AGAIN_AFTER: Duration = Duration::from_secs(10);
/// A second pass ends after this many refusals in a row, lest a whole backlog be sent in vain.
const REFUSALS_THAT_END_A_PASS: u32 = 256;
/// Set in the token of a record that the disk would not take. Other tokens are entry ids.
const UNSTORED: u64 = 1 << 62;

/// The progress through one class of the outbox.
#[derive(Clone, Default)]
struct Lane {
    /// The last entry that was handed to the session.
    cursor: EntryId,
    /// There may be entries after the cursor.
    more: bool,
    loading: bool,

    in_flight: BTreeSet<EntryId>,
    /// Something before the cursor was not confirmed.
    needs_second_pass: bool,
    /// Where the cursor was before it went back.
    furthest: EntryId,
    refusals: u32,
    /// Why records were not confirmed in this pass. Each reason is logged once.
    reasons: BTreeSet<String>,
}

impl Lane {
    fn is_waiting(&self) -> bool {
        self.loading || !self.in_flight.is_empty()
    }
}

#[derive(Clone, Default)]
pub(super) struct Delivery {
    emergency: Lane,
    tracking: Lane,
    backlog: Option<Backlog>,
    /// Points that were stored while online.
    fresh: VecDeque<(EntryId, Uptime)>,
    confirmed: Vec<EntryId>,
    /// By tag, until the unit takes them.
    pub confirmed_uploads: Vec<u64>,
    /// Confirmed while the disk took no writes.
    unremoved: BTreeSet<EntryId>,
    /// By token, each with the tag of its upload.
    unstored: BTreeMap<u64, Option<u64>>,
    unstored_count: u64,
    /// What has been logged of a trouble that goes on.
    is_full: bool,
    is_broken: bool,
}

impl Delivery {
    pub fn backlog(&self) -> Backlog {
        self.backlog.unwrap_or_default()
    }

    pub fn has_emergency_data(&self) -> bool {
        self.emergency.more
            || self.emergency.is_waiting()
            || self.unstored.values().any(Option::is_some)
    }

    /// Records that were passed over get another chance.
    pub fn retry_emergency_data(context: &mut Context) {
        context
            .timers
            .stop(TerminalTimer::SecondPass(Class::Emergency));
    }

    pub fn handle_event(
        &mut self,
        event: &OutboxEvent,
        session: &mut Session,
        context: &mut Context,
    ) {
        let now = context.now.uptime;
        match event {
            OutboxEvent::Held(backlog) => {
                if self.backlog.replace(*backlog).is_none() {
                    self.emergency.more |= backlog.emergency > 0;
                    self.tracking.more |= backlog.tracking > 0;
                }
            }
            &OutboxEvent::Stored {
                class,
                newest,
                dropped,
            } => {
                self.is_broken = false;
                self.confirmed.extend(std::mem::take(&mut self.unremoved));
                self.lane(class).more = true;
                self.log_dropped(class, dropped, context);
                if class == Class::Tracking && session.status() == Status::Online {
                    self.fresh.retain(|(_, at)| now.since(*at) <= FRESH_FOR);
                    self.fresh.push_back((newest, now));
                }
            }
            OutboxEvent::Loaded(class, entries) => self.send(*class, entries, session, context),
            OutboxEvent::Finished(tag) => self.confirmed_uploads.push(*tag),
            OutboxEvent::Failed(command, why) => {
                if !std::mem::replace(&mut self.is_broken, true) {
                    context.log("outbox", format!("the outbox has failed: {why}"));
                }
                match command {
                    OutboxCommand::Push(batch) => self.send_unstored(batch, session),
                    OutboxCommand::Load { class, .. } => {
                        let lane = self.lane(*class);
                        (lane.loading, lane.more) = (false, true);
                        context.start(TerminalTimer::OutboxRead(*class), READ_AGAIN_AFTER);
                    }
                    OutboxCommand::Remove(ids) => self.unremoved.extend(ids),
                    OutboxCommand::Count => {}
                }
            }
        }
    }

    pub fn handle_offline(&mut self) {
        self.fresh.clear();
    }

    pub fn handle_confirmed(&mut self, token: u64) {
        if let Some(upload) = self.unstored.remove(&token) {
            let is_last = !self.unstored.values().any(|other| *other == upload);
            self.confirmed_uploads.extend(upload.filter(|_| is_last));
        } else if let Some(class) = self.remove_in_flight(token) {
            self.lane(class).refusals = 0;
            self.confirmed.push(token.cast_signed());
        }
    }

    /// The record stays in the outbox, and is offered again later.
    pub fn handle_unconfirmed(&mut self, token: u64, why: &str, context: &mut Context) {
        if let Some(upload) = self.unstored.remove(&token) {
            if upload.is_some() {
                context.log("outbox", format!("a record that is not on disk was {why}"));
            }
            // The rest of it may still arrive, but the upload will not be whole.
            let siblings = self.unstored.values_mut().filter(|other| **other == upload);
            return siblings.for_each(|other| *other = None);
        }
        let Some(class) = self.remove_in_flight(token) else {
            return;
        };
        let lane = self.lane(class);
        lane.refusals += 1;
        if lane.refusals >= REFUSALS_THAT_END_A_PASS {
            lane.cursor = lane.cursor.max(lane.furthest);
        }
        let interval = context.parameters.get(INT_MEM_TRANSMIT_INTERVAL);
        if !std::mem::replace(&mut lane.needs_second_pass, true) {
            context.start(TerminalTimer::SecondPass(class), interval);
            lane.reasons.clear();
        }
        if lane.reasons.insert(why.into()) {
            let minutes = interval.as_secs() / 60;
            context.log(
                "outbox",
                format!("a record was {why}; it is offered again in {minutes} min"),
            );
        }
    }

    /// Removes what was confirmed, and asks for as much as the session has room for.
    pub fn advance(&mut self, session: &Session, context: &mut Context) {
        if !self.confirmed.is_empty() {
            let ids = std::mem::take(&mut self.confirmed);
            context.act(Action::Outbox(OutboxCommand::Remove(ids)));
        }
        for class in [Class::Emergency, Class::Tracking] {
            let lane = self.lane(class);
            let is_due = !context.timers.is_running(TerminalTimer::SecondPass(class));
            if lane.needs_second_pass && is_due && !lane.is_waiting() {
                lane.needs_second_pass = false;
                lane.furthest = lane.furthest.max(lane.cursor);
                (lane.cursor, lane.more, lane.refusals) = (0, true, 0);
            }
            let (service, priority) = route(class);
            let limit = session.room(service, priority);
            let may_read =
                !lane.loading && !context.timers.is_running(TerminalTimer::OutboxRead(class));
            if lane.more && may_read && limit > 0 && session.status() == Status::Online {
                (lane.more, lane.loading) = (false, true);
                let after = lane.cursor;
                context.act(Action::Outbox(OutboxCommand::Load {
                    class,
                    after,
                    limit,
                }));
            }
        }
    }

    fn send(
        &mut self,
        class: Class,
        entries: &[(EntryId, Vec<u8>)],
        session: &mut Session,
        context: &mut Context,
    ) {
        let (service, priority) = route(class);
        let (room, now) = (session.room(service, priority), context.now.uptime);
        let lane = self.lane(class);
        lane.loading = false;
        // Room that has come since the request hides whether the answer was cut short.
        lane.more |= !entries.is_empty();
        for (id, bytes) in entries.iter().take(room) {
            let is_fresh = |(fresh, at): &(_, _)| fresh == id && now.since(*at) <= FRESH_FOR;
            let is_late = !self.fresh.iter().any(is_fresh);
            let sent = offer(session, id.cast_unsigned(), priority, bytes, is_late);
            let lane = self.lane(class);
            lane.cursor = lane.cursor.max(*id);
            if sent {
                lane.in_flight.insert(*id);
            } else {
                context.log("outbox", format!("record {id} is damaged and was dropped"));
                self.confirmed.push(*id);
            }
        }
    }

    /// With a full or broken disk, what fits in the session's window is still delivered.
    fn send_unstored(&mut self, batch: &Batch, session: &mut Session) {
        let (service, priority) = route(batch.class());
        if session.room(service, priority) < batch.records.len() {
            return;
        }
        let is_late = session.status() != Status::Online;
        for bytes in &batch.records {
            self.unstored_count += 1;
            let token = UNSTORED | self.unstored_count;
            if offer(session, token, priority, bytes, is_late) {
                self.unstored.insert(token, batch.upload);
            }
        }
    }

    fn log_dropped(&mut self, class: Class, dropped: u32, context: &mut Context) {
        let text = match class {
            Class::Emergency => (dropped > 0).then_some("the oldest crash data made room"),
            Class::Tracking => {
                let was_full = std::mem::replace(&mut self.is_full, dropped > 0);
                (self.is_full && !was_full).then_some("the oldest points are making room")
            }
        };
        if let Some(text) = text {
            context.log("outbox", format!("the outbox is full: {text}"));
        }
    }

    /// Returns the record's class, if it was in flight.
    fn remove_in_flight(&mut self, token: u64) -> Option<Class> {
        let mut classes = [Class::Emergency, Class::Tracking].into_iter();
        classes.find(|class| self.lane(*class).in_flight.remove(&token.cast_signed()))
    }

    fn lane(&mut self, class: Class) -> &mut Lane {
        match class {
            Class::Emergency => &mut self.emergency,
            Class::Tracking => &mut self.tracking,
        }
    }
}

fn route(class: Class) -> (Service, Priority) {
    match class {
        Class::Emergency => (Service::ECALL, Priority::Highest),
        Class::Tracking => (Service::TELEDATA, Priority::Medium),
    }
}

fn offer(
    session: &mut Session,
    token: u64,
    priority: Priority,
    bytes: &[u8],
    is_late: bool,
) -> bool {
    Record::parse(bytes).is_ok_and(|record| {
        let mut record = record.into_owned();
        if is_late {
            record.mark_from_memory();
        }
        session.send(token, priority, record).is_ok()
    })
}
