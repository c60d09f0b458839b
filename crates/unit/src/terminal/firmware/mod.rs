//! The firmware service (GOST 33465 6.7.4): objects from the platform, and what becomes of them.
//!
//! Parts are dealt with one at a time, and each is answered only once it is on disk. A platform
//! waits for that answer, so withholding it is how a download yields to an emergency call (M18).

mod block;
mod parts;
mod report;
mod slots;
mod verdicts;

use std::collections::VecDeque;
use std::time::Duration;

use eracall_egts::session::Receipt;
use eracall_egts::wire::{Record, ResultCode};

use self::block::Block;
pub(super) use self::report::Report;
use self::slots::Slots;
use super::rate_limiter::{Limit, RateLimiter};
use super::{Terminal, save};
use crate::context::Context;
use crate::parameters::Change;
use crate::ports::store::WriteId;
use crate::ports::update::{Description, Kind, Part, UpdateCommand, UpdateEvent};
use crate::timer::TerminalTimer;
use crate::{Action, Mode};

/// For a platform that sends on without waiting. Parts beyond either limit are turned away.
const MAX_WAITING: usize = 256;
const MAX_WAITING_BYTES: usize = 512 * 1024;
/// That begin or are resumed. Each costs writes, lines of the event log and a change of mode.
const OBJECTS: Limit = Limit(100, Duration::from_mins(10));
/// How long after a part the unit expects the next, and keeps its connection for it.
const NEXT_PART_TIMEOUT: Duration = Duration::from_mins(2);
const DISK_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone, Default)]
pub(super) struct Firmware {
    queue: VecDeque<Waiting>,
    /// What is being done with the first in the queue.
    work: Option<Work>,
    /// The first error among the parts of the record in hand.
    error: Option<ResultCode>,
    /// The latest part did not end its object.
    expects_more: bool,

    objects: RateLimiter,
    slots: Slots,
    pub report: Report,
}

#[derive(Clone)]
struct Waiting {
    part: Part,
    /// Only the last part of a record has it.
    receipt: Option<Receipt>,
}

#[derive(Clone)]
enum Work {
    Storing,
    Installing(Description),
    Changing(Change, WriteId),
}

impl Firmware {
    pub fn is_changing(&self) -> bool {
        matches!(self.work, Some(Work::Changing(..)))
    }

    pub fn wants_connection(&self, context: &Context) -> bool {
        !self.queue.is_empty()
            || context.timers.is_running(TerminalTimer::NextPart)
            || context.timers.is_running(TerminalTimer::UpdateReport)
    }
}

impl Terminal {
    /// Whether the unit is in the middle of a download or an installation (M17).
    pub fn is_downloading(&self) -> bool {
        self.firmware.expects_more || !self.firmware.queue.is_empty()
    }

    /// Takes a record of the firmware service, which is answered now or later.
    pub(super) fn accept_objects(
        &mut self,
        receipt: Receipt,
        record: &Record,
        context: &mut Context,
    ) {
        let (is_idle, verdicts) = (!self.is_downloading(), &self.state.firmware.verdicts);
        let Firmware { queue, objects, .. } = &mut self.firmware;
        let mut is_too_often = |(part, _): &(Part, _)| {
            let begins = part.header.is_some() || (is_idle && verdicts.recall(part).is_none());
            begins && objects.take(OBJECTS, context.now.uptime).is_none()
        };
        let bytes: usize = queue
            .iter()
            .map(|waiting| waiting.part.content.0.len())
            .sum();
        let (result, why) = match parts::of_record(record) {
            Err(error) => (error.result_code(), error.to_string()),
            Ok(parts) if parts.is_empty() => (ResultCode::UNS_TYPE, "it holds no object".into()),
            Ok(parts) if queue.len() + parts.len() > MAX_WAITING || bytes > MAX_WAITING_BYTES => (
                ResultCode::NO_RES_AVAIL,
                "too many parts are waiting".into(),
            ),
            Ok(parts) if parts.iter().any(&mut is_too_often) => {
                (ResultCode::NO_RES_AVAIL, format!("of objects, {OBJECTS}"))
            }
            Ok(parts) => {
                let count = parts.len();
                for ((part, name), position) in parts.into_iter().zip(1..) {
                    if let Some(((description, _), name)) = part.header.zip(name) {
                        let text = format!("receiving {description}, named {name:?}");
                        context.log("update", text);
                    }
                    let receipt = (position == count).then_some(receipt);
                    self.firmware.queue.push_back(Waiting { part, receipt });
                }
                return;
            }
        };
        let text = format!("a record of the firmware service: {why}");
        self.refusals.log(text, context);
        self.connection.session.respond(receipt, result);
    }

    pub(super) fn advance_firmware(&mut self, context: &mut Context) {
        if let Some(Work::Changing(_, write)) = self.firmware.work
            && !context.timers.is_running(TerminalTimer::BlockWrite)
        {
            self.handle_firmware_written(write, &Err("it was not saved in time".into()), context);
        }
        self.firmware.expects_more &= context.timers.is_running(TerminalTimer::NextPart);
        let is_free = self.firmware.work.is_none();
        (self.firmware.slots).advance(is_free, &mut self.state, context);
        while self.firmware.work.is_none()
            && !self.firmware.slots.is_busy()
            && context.mode != Mode::EmergencyCall
            && let Some(part) = self.firmware.queue.front().map(|first| first.part.clone())
        {
            self.begin_part(part, context);
        }
        let outcome = self.state.firmware.history.outcome();
        (self.firmware.report).advance(outcome, &mut self.connection.session, context);
    }

    pub(super) fn handle_update(&mut self, event: &UpdateEvent, context: &mut Context) {
        let state = &mut self.state;
        let Firmware { slots, work, .. } = &mut self.firmware;
        if let UpdateEvent::Booted(slot) = event {
            return slots.handle_booted(slot, state, context);
        }
        let Some(work) = work.take_if(|work| !matches!(work, Work::Changing(..))) else {
            return slots.handle_answer(event, state, context);
        };
        match (event, work) {
            (UpdateEvent::Refused(result, why), _) => self.refuse_object(*result, why, context),
            (UpdateEvent::Failed(result, why), _) => self.turn_away(*result, why, context),
            (UpdateEvent::Block(content), _) => self.apply_block(&content.0, context),
            (UpdateEvent::Complete(description), _) => self.install(*description, context),
            (_, Work::Installing(description)) => {
                context.log("update", format!("installed {description}"));
                if description.kind == Kind::Software {
                    slots.note_installed(description.version, state, context);
                }
                self.conclude_object(ResultCode::OK, context);
            }
            _ => self.answer_part(ResultCode::IN_PROGRESS, context),
        }
    }

    pub(super) fn handle_firmware_written(
        &mut self,
        written: WriteId,
        result: &Result<(), String>,
        context: &mut Context,
    ) {
        let Firmware { slots, work, .. } = &mut self.firmware;
        slots.handle_written(written, result, &mut self.state, context);
        let is_written =
            |work: &mut Work| matches!(work, Work::Changing(_, write) if *write == written);
        let Some(Work::Changing(change, _)) = work.take_if(is_written) else {
            return;
        };
        context.timers.stop(TerminalTimer::BlockWrite);
        match result {
            Ok(()) => {
                context.log("parameter", format!("{change} by a configuration block"));
                self.conclude_object(ResultCode::OK, context);
            }
            Err(why) => self.refuse_object(ResultCode::IO_ERROR, why, context),
        }
    }

    /// The platform has answered the report of an update.
    pub(super) fn conclude_report(&mut self, context: &mut Context) {
        context.timers.stop(TerminalTimer::UpdateReport);
        self.firmware.report = Report::default();
        self.state.firmware.history.note_reported();
        save(&self.state, context);
    }

    fn begin_part(&mut self, part: Part, context: &mut Context) {
        let verdicts = &mut self.state.firmware.verdicts;
        if let Some((description, _)) = part.header {
            if verdicts.forget(part.object) {
                save(&self.state, context);
            }
            if let Some(why) = self.objection(description) {
                return self.turn_away(ResultCode::NO_RES_AVAIL, &why, context);
            }
        } else if let Some(result) = verdicts.recall(&part) {
            return self.answer_part(result, context);
        }
        self.firmware.work = Some(Work::Storing);
        context.act(Action::Update(UpdateCommand::Store(part)));
    }

    /// Further software would take the slot that the first still needs.
    fn objection(&self, description: Description) -> Option<String> {
        let pending = self.state.firmware.history.pending()?;
        (description.kind == Kind::Software).then(|| format!("the update to {pending} is not over"))
    }

    fn install(&mut self, description: Description, context: &mut Context) {
        if let Some(why) = self.objection(description) {
            return self.turn_away(ResultCode::NO_RES_AVAIL, &why, context);
        }
        // During a call the part stays in the queue, and completes its object again afterwards.
        if let Some(first) = self.firmware.queue.front()
            && context.mode != Mode::EmergencyCall
        {
            self.firmware.work = Some(Work::Installing(description));
            context.act(Action::Update(UpdateCommand::Install(first.part.object)));
        }
    }

    fn apply_block(&mut self, bytes: &[u8], context: &mut Context) {
        let block = match Block::parse(bytes) {
            Ok(block) => block,
            Err(why) => return self.refuse_object(ResultCode::INC_DATAFORM, &why, context),
        };
        let code = block.authorisation_code.as_deref().map(str::as_bytes);
        if let Err(why) = self
            .guard
            .check(code, block.needs_code(), &mut self.state, context)
        {
            return self.refuse_object(ResultCode::PROC_DENIED, &why, context);
        }
        let change = Change::SetAll(block.settings);
        let write = context.change_parameters(change.clone());
        context.start(TerminalTimer::BlockWrite, DISK_TIMEOUT);
        self.firmware.work = Some(Work::Changing(change, write));
    }

    fn refuse_object(&mut self, result: ResultCode, why: &str, context: &mut Context) {
        let text = format!("an object is refused with {result}: {why}");
        // Parts without a header can be refused at any rate, and must not cause as many writes.
        if self.refusals.log(text, context) {
            return self.conclude_object(result, context);
        }
        self.note_verdict(result);
        self.answer_part(result, context);
    }

    /// Unlike a refusal, this is not remembered: the same part may be taken later.
    fn turn_away(&mut self, result: ResultCode, why: &str, context: &mut Context) {
        let text = format!("an object cannot be taken now ({result}): {why}");
        self.refusals.log(text, context);
        self.answer_part(result, context);
    }

    fn note_verdict(&mut self, result: ResultCode) {
        if let Some(first) = self.firmware.queue.front() {
            self.state.firmware.verdicts.note(&first.part, result);
        }
    }

    fn conclude_object(&mut self, result: ResultCode, context: &mut Context) {
        self.note_verdict(result);
        save(&self.state, context);
        self.answer_part(result, context);
    }

    fn answer_part(&mut self, result: ResultCode, context: &mut Context) {
        let firmware = &mut self.firmware;
        firmware.expects_more = result == ResultCode::IN_PROGRESS;
        context.start(TerminalTimer::NextPart, NEXT_PART_TIMEOUT);
        if !matches!(result, ResultCode::OK | ResultCode::IN_PROGRESS) {
            firmware.error.get_or_insert(result);
        }
        if let Some(receipt) = firmware.queue.pop_front().and_then(|first| first.receipt) {
            let result = firmware.error.take().unwrap_or(result);
            self.connection.session.respond(receipt, result);
        }
    }
}
