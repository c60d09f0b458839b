//! The commands service (GOST 33465 6.7.3).
//!
//! Commands are carried out in the order in which they came. One that changes something holds the
//! queue until the change is on disk, so that the next one sees it.

mod code;
mod interpret;
mod rate;
mod replies;
mod request;

use std::collections::VecDeque;
use std::time::Duration;

use eracall_egts::wire::{CommandType, Confirmation, Record, ResultCode, Service, Subrecord};

use self::interpret::{Job, Refusal};
use self::rate::Rates;
pub(super) use self::replies::Replies;
use self::request::Request;
pub(super) use self::request::Via;
use super::state::Commanded;
use super::{Context, Order, Terminal, Ticket};
use crate::parameters::Change;
use crate::ports::vehicle::{OutputLine, VehicleCommand};
use crate::{Action, Uptime};

/// Queued and under way together.
const MOST_COMMANDS: usize = 128;
/// Their data, in bytes.
const MOST_DATA: usize = 256 * 1024;
/// How long the unit, its disk or a peripheral may take.
const PATIENCE: Duration = Duration::from_secs(30);
/// How long a restart waits for its confirmation to leave.
const RESTART_PATIENCE: Duration = Duration::from_secs(15);
const LONGEST_LOGGED_MESSAGE: usize = 256;

#[derive(Default)]
pub(super) struct Commands {
    queue: VecDeque<Request>,
    under_way: Vec<UnderWay>,
    rates: Rates,
}

struct UnderWay {
    request: Request,
    awaits: Awaits,
    then: Then,
    deadline: Uptime,
}

#[derive(PartialEq)]
pub(super) enum Awaits {
    Ticket(Ticket),
    /// The answer of the peripheral with this address.
    Peripheral(u16),
}

/// What is left to do when the wait is over.
enum Then {
    Confirm,
    Restart,
    LogChange(Change),
    /// Holds the state to go back to if it was not saved.
    Commit(Commanded),
    /// Holds the metres to put back if it was not saved.
    ClearOdometer(u64),
}

impl Commands {
    /// A change is on its way to disk.
    pub fn is_changing(&self) -> bool {
        let changes = |job: &UnderWay| !matches!(job.then, Then::Confirm | Then::Restart);
        self.under_way.iter().any(changes)
    }

    pub fn is_busy(&self) -> bool {
        !self.under_way.is_empty()
    }

    pub fn deadline(&self) -> Option<Uptime> {
        self.under_way.iter().map(|job| job.deadline).min()
    }

    fn has_room_for(&self, requests: &[Request]) -> bool {
        let under_way = self.under_way.iter().map(|job| &job.request);
        let all = under_way.chain(&self.queue).chain(requests);
        let sizes = all.map(|request| request.data.len());
        sizes.clone().count() <= MOST_COMMANDS && sizes.sum::<usize>() <= MOST_DATA
    }
}

impl Terminal {
    /// Takes the commands of a record, and returns the result for its `RECORD_RESPONSE`.
    pub(super) fn accept(&mut self, via: Via, record: &Record, context: &Context) -> ResultCode {
        let (result, why) = match self.requests(&via, record) {
            Ok(requests) => {
                for request in requests {
                    if request.is_emergency() || request.command_type == CommandType::DELCOM {
                        self.carry_out(request, context);
                    } else {
                        self.commands.queue.push_back(request);
                    }
                }
                return ResultCode::OK;
            }
            Err(refusal) => refusal,
        };
        let text = format!(
            "a record of service {} {via}: {why}",
            record.recipient_service
        );
        self.outputs.log_refusal(context.now, text);
        result
    }

    fn requests(&self, via: &Via, record: &Record) -> Result<Vec<Request>, (ResultCode, String)> {
        if record.recipient_service != Service::COMMANDS {
            return Err((
                ResultCode::SRVC_NFOUND,
                "the unit takes no data of it".into(),
            ));
        }
        let mut requests = Vec::new();
        for subrecord in record.subrecords() {
            let subrecord = subrecord.map_err(|error| (error.result_code(), error.to_string()))?;
            // Answering a confirmation could set two devices answering each other for ever.
            if let Subrecord::Command(command) = subrecord
                && let CommandType::COM
                | CommandType::MSGTO
                | CommandType::DELCOM
                | CommandType::SUBREQ = command.command_type
            {
                requests.push(Request::new(via.clone(), record, &command));
            }
        }

        let is_emergency = matches!(&requests[..], [only] if only.is_emergency());
        if !self.commands.has_room_for(&requests) && !is_emergency {
            return Err((
                ResultCode::NO_RES_AVAIL,
                "too many commands are waiting".into(),
            ));
        }
        Ok(requests)
    }

    /// Gives up what has taken too long, and starts what can start.
    pub(super) fn run_commands(&mut self, context: &Context) {
        let is_overdue = |job: &UnderWay| job.deadline <= context.now;
        while let Some(index) = self.commands.under_way.iter().position(is_overdue) {
            let job = self.commands.under_way.remove(index);
            self.conclude(job, Err("it was not carried out in time".into()), context);
        }
        while !self.commands.is_changing()
            && let Some(request) = self.commands.queue.pop_front()
        {
            self.carry_out(request, context);
        }
    }

    /// Ends a wait, with the data for the confirmation if there are any.
    pub(super) fn resume(
        &mut self,
        awaited: &Awaits,
        result: Result<Option<Vec<u8>>, String>,
        context: &Context,
    ) {
        let under_way = &mut self.commands.under_way;
        if let Some(index) = under_way.iter().position(|job| job.awaits == *awaited) {
            let job = under_way.remove(index);
            self.conclude(job, result, context);
        }
    }

    /// Drives the outputs that differ from `before`.
    pub(super) fn drive_outputs(&mut self, before: u8, context: &Context) {
        let outputs = self.state.commanded.outputs;
        let changed = (outputs ^ before) & !interpret::mode_line(context.parameters);
        for bit in (0..8).filter(|bit| changed >> bit & 1 == 1) {
            let command = VehicleCommand::Output(OutputLine::Pin(bit + 1), outputs >> bit & 1 == 1);
            self.outputs.act(Action::Vehicle(command));
        }
    }

    fn carry_out(&mut self, request: Request, context: &Context) {
        let job = (self.commands.rates.admit(&request, context.now))
            .and_then(|()| self.authorise(&request, context.now))
            .and_then(|()| interpret::interpret(&request, &self.state.commanded, context));
        let job = match job {
            Ok(job) => job,
            Err(refusal) => return self.refuse(&request, refusal, context),
        };
        let mut commanded = self.state.commanded.clone();
        let (awaits, then) = match job {
            Job::Answer(data) => {
                return self.confirm(&request, Confirmation::OK, Some(&data), context);
            }
            Job::ReportFaults => {
                let faults = self.tracker.faults();
                return self.confirm(&request, Confirmation::OK, Some(faults.as_bytes()), context);
            }
            Job::Report(extras) => {
                self.tracker.request(extras, context);
                return self.confirm(&request, Confirmation::OK, None, context);
            }
            Job::Show(text) => {
                let text: String = text.chars().take(LONGEST_LOGGED_MESSAGE).collect();
                self.outputs
                    .log("message", format!("{text:?} {}", request.via));
                return self.confirm(&request, Confirmation::OK, None, context);
            }
            Job::Withdraw => return self.withdraw(&request, context),
            Job::Order(order) => {
                let then = match &order {
                    Order::Change(change) => Then::LogChange(change.clone()),
                    Order::Restart => Then::Restart,
                    _ => Then::Confirm,
                };
                (Awaits::Ticket(self.outputs.order(order)), then)
            }
            Job::Keep(commanded) => self.keep(commanded),
            Job::SetOutputs(outputs) => self.keep(Commanded {
                outputs,
                ..commanded
            }),
            Job::SetCode(code) => {
                commanded.code = (!code.is_empty()).then(|| self.guard.seal(&code));
                self.keep(commanded)
            }
            Job::ClearOdometer => {
                let before = self.tracker.odometer_m();
                (
                    Awaits::Ticket(self.set_odometer(0)),
                    Then::ClearOdometer(before),
                )
            }
            Job::RawData(address) => {
                let data = request.data.clone();
                self.outputs
                    .act(Action::Vehicle(VehicleCommand::RawData { address, data }));
                (Awaits::Peripheral(address), Then::Confirm)
            }
        };
        self.wait(request, (awaits, then), context.now);
    }

    fn authorise(&mut self, request: &Request, now: Uptime) -> Result<(), Refusal> {
        // Or guessing codes would lock the rescuers out.
        if request.is_emergency() {
            return Ok(());
        }
        let (given, needed) = (
            request.authorisation_code.as_deref(),
            interpret::needs_code(request),
        );
        (self
            .guard
            .check(given, needed, &mut self.state, now, &mut self.outputs))
        .map_err(Refusal::illegal)
    }

    fn keep(&mut self, commanded: Commanded) -> (Awaits, Then) {
        let before = std::mem::replace(&mut self.state.commanded, commanded);
        (
            Awaits::Ticket(self.outputs.save(&self.state)),
            Then::Commit(before),
        )
    }

    fn wait(&mut self, request: Request, (awaits, then): (Awaits, Then), now: Uptime) {
        let deadline = now + PATIENCE;
        self.commands.under_way.push(UnderWay {
            request,
            awaits,
            then,
            deadline,
        });
    }

    fn conclude(
        &mut self,
        job: UnderWay,
        result: Result<Option<Vec<u8>>, String>,
        context: &Context,
    ) {
        let UnderWay { request, then, .. } = job;
        let mut data = match result {
            Ok(data) => data,
            Err(why) => {
                self.undo(then);
                return self.refuse(&request, Refusal::error(why), context);
            }
        };
        match &then {
            Then::LogChange(change) => self
                .outputs
                .log("parameter", format!("{change} {}", request.via)),
            _ => self.outputs.log("command", request.to_string()),
        }
        match then {
            Then::LogChange(Change::ResetAll) if !self.state.commanded.added.is_empty() => {
                let mut commanded = self.state.commanded.clone();
                commanded.added.clear();
                let wait = self.keep(commanded);
                return self.wait(request, wait, context.now);
            }
            Then::Commit(before) => self.drive_outputs(before.outputs, context),
            Then::Restart => self.restart_by = Some(context.now + RESTART_PATIENCE),
            Then::Confirm | Then::LogChange(_) | Then::ClearOdometer(_) => {}
        }
        // Order 285, table 20.
        if let Some(code::FLEET_DOUT_ON | code::FLEET_DOUT_OFF) = request.executes() {
            data = Some(vec![self.state.commanded.outputs, 0]);
        }
        self.confirm(&request, Confirmation::OK, data.as_deref(), context);
    }

    fn undo(&mut self, then: Then) {
        match then {
            Then::Commit(before) => {
                self.keep(before);
            }
            Then::ClearOdometer(before) => {
                self.set_odometer(before + self.tracker.odometer_m());
            }
            Then::Confirm | Then::Restart | Then::LogChange(_) => {}
        }
    }

    fn set_odometer(&mut self, metres: u64) -> Ticket {
        self.tracker.set_odometer(metres);
        self.state.odometer_m = metres;
        self.outputs.save(&self.state)
    }

    fn withdraw(&mut self, request: &Request, context: &Context) {
        let queue = &mut self.commands.queue;
        let before = queue.len();
        queue.retain(|queued| {
            (queued.command_id, &queued.via) != (request.command_id, &request.via)
        });
        let confirmation = match queue.len() < before {
            true => Confirmation::DEL,
            false => Confirmation::NFOUND,
        };
        self.confirm(request, confirmation, None, context);
    }

    fn refuse(
        &mut self,
        request: &Request,
        Refusal(confirmation, why): Refusal,
        context: &Context,
    ) {
        let was_logged = self
            .outputs
            .log_refusal(context.now, format!("{request}: {why}"));
        if was_logged || request.via == Via::Tcp {
            self.confirm(request, confirmation, None, context);
        }
    }

    fn confirm(
        &mut self,
        request: &Request,
        confirmation: Confirmation,
        data: Option<&[u8]>,
        context: &Context,
    ) {
        let fits = request
            .confirmation(confirmation, data)
            .is_ok_and(|record| match &request.via {
                Via::Tcp => {
                    self.replies.push(record, context.now);
                    true
                }
                Via::Sms(sender) => self.messages.reply(sender, &record),
            });
        if !fits && data.is_some() {
            self.refuse(request, Refusal::error("the answer is too long"), context);
        }
    }
}
