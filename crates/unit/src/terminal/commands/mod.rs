//! The commands service (GOST 33465 6.7.3).
//!
//! Commands are carried out in the order in which they came. One that changes something holds the
//! queue until the change is on disk, so that the next one sees it.

mod code;
mod interpret;
mod order;
mod rate;
mod replies;
mod request;

use std::collections::VecDeque;
use std::time::Duration;

use eracall_egts::wire::{CommandType, Confirmation, Record, ResultCode, Service, Subrecord};

use self::interpret::{Job, Refusal};
pub(crate) use self::order::{Order, PendingOrder};
use self::rate::Rates;
pub(super) use self::replies::Replies;
use self::request::Request;
pub(super) use self::request::Via;
use super::{Terminal, save};
use crate::context::Context;
use crate::parameters::Change;
use crate::ports::store::WriteId;
use crate::ports::store::terminal::Commanded;
use crate::ports::vehicle::{OutputLine, VehicleCommand};
use crate::timer::TerminalTimer;
use crate::{Action, Uptime};

/// Queued and under way together.
const MAX_COMMANDS: usize = 128;
/// Their data, in bytes.
const MAX_DATA: usize = 256 * 1024;
/// How long the disk or a peripheral may take.
const COMMAND_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a restart waits for its confirmation to leave.
const RESTART_TIMEOUT: Duration = Duration::from_secs(15);
const MAX_LOGGED_MESSAGE: usize = 256;

#[derive(Clone, Default)]
pub(super) struct Commands {
    queue: VecDeque<Request>,
    under_way: Vec<UnderWay>,
    /// For the unit, which takes them before any further command starts.
    orders: VecDeque<PendingOrder>,
    /// The unit has granted a restart, whose confirmation is on its way.
    is_restarting: bool,
    rates: Rates,
}

#[derive(Clone)]
struct UnderWay {
    request: Request,
    awaits: Awaits,
    then: Then,
    deadline: Uptime,
}

#[derive(Clone, PartialEq)]
pub(super) enum Awaits {
    Write(WriteId),
    /// The answer of the peripheral with this address.
    Peripheral(u16),
}

/// What is left to do when the wait is over.
#[derive(Clone)]
enum Then {
    Confirm,
    LogChange(Change),
    /// Holds the state to go back to if it was not saved.
    Commit(Commanded),
    /// Holds the metres to put back if it was not saved.
    ClearOdometer(u64),
}

impl Commands {
    /// A change is on its way to disk.
    pub fn is_changing(&self) -> bool {
        let changes = |job: &UnderWay| !matches!(job.then, Then::Confirm);
        self.under_way.iter().any(changes)
    }

    pub fn is_busy(&self) -> bool {
        !self.under_way.is_empty()
    }

    fn has_room_for(&self, requests: &[Request]) -> bool {
        let under_way = self.under_way.iter().map(|job| &job.request);
        let all = under_way.chain(&self.queue).chain(requests);
        let sizes = all.map(|request| request.data.len());
        sizes.clone().count() <= MAX_COMMANDS && sizes.sum::<usize>() <= MAX_DATA
    }
}

impl Terminal {
    /// Takes the commands of a record, and returns the result for its `RECORD_RESPONSE`.
    pub(super) fn accept(
        &mut self,
        via: Via,
        record: &Record,
        context: &mut Context,
    ) -> ResultCode {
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
        self.refusals.log(text, context);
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

    /// Gives up what has taken too long, and starts what can start, up to the next order.
    pub(super) fn run_commands(&mut self, context: &mut Context) -> Option<PendingOrder> {
        let now = context.now.uptime;
        let is_overdue = |job: &UnderWay| job.deadline <= now;
        while let Some(index) = self.commands.under_way.iter().position(is_overdue) {
            let job = self.commands.under_way.remove(index);
            self.conclude(job, Err("it was not carried out in time".into()), context);
        }
        while self.commands.orders.is_empty()
            && !self.commands.is_changing()
            && let Some(request) = self.commands.queue.pop_front()
        {
            self.carry_out(request, context);
        }
        let deadlines = self.commands.under_way.iter().map(|job| job.deadline);
        context
            .timers
            .set_or_stop(TerminalTimer::Command, deadlines.min());
        self.commands.orders.pop_front()
    }

    /// Confirms or refuses the command that gave an order.
    pub fn conclude_order(
        &mut self,
        PendingOrder { order, request }: PendingOrder,
        result: Result<(), crate::Refusal>,
        context: &mut Context,
    ) {
        // The context still has the mode from before the order, so a message that asked for a call
        // is deleted right behind the dial command. With a full disk, nothing else keeps it from
        // asking again after a restart.
        self.messages.flush(context);
        if let Err(refusal) = result {
            return self.refuse(&request, Refusal::error(refusal.to_string()), context);
        }
        context.log("command", &request);
        match order {
            Order::SendProfile => self.requested_for.profile = request.object_id,
            Order::SendTrack => self.requested_for.track = request.object_id,
            _ => {}
        }
        if order == Order::Restart {
            self.commands.is_restarting = true;
            context.start(TerminalTimer::Restart, RESTART_TIMEOUT);
        }
        self.confirm(&request, Confirmation::OK, None, context);
    }

    /// True once for a granted restart, when its confirmation has left or is given up.
    pub fn take_due_restart(&mut self, context: &mut Context) -> bool {
        if !self.commands.is_restarting
            || self.is_replying(context) && context.timers.is_running(TerminalTimer::Restart)
        {
            return false;
        }
        self.commands.is_restarting = false;
        context.timers.stop(TerminalTimer::Restart);
        true
    }

    /// Ends a wait, with the data for the confirmation if there are any.
    pub(super) fn resume(
        &mut self,
        awaited: &Awaits,
        result: Result<Option<Vec<u8>>, String>,
        context: &mut Context,
    ) {
        let under_way = &mut self.commands.under_way;
        if let Some(index) = under_way.iter().position(|job| job.awaits == *awaited) {
            let job = under_way.remove(index);
            self.conclude(job, result, context);
        }
    }

    /// Drives the outputs that differ from `before`.
    pub(super) fn drive_outputs(&mut self, before: u8, context: &mut Context) {
        let outputs = self.state.commanded.outputs;
        let changed = (outputs ^ before) & !interpret::mode_line(&context.parameters);
        for bit in (0..8).filter(|bit| changed >> bit & 1 == 1) {
            let command = VehicleCommand::Output(OutputLine::Pin(bit + 1), outputs >> bit & 1 == 1);
            context.act(Action::Vehicle(command));
        }
    }

    fn carry_out(&mut self, request: Request, context: &mut Context) {
        let job = (self.commands.rates.admit(&request, context.now.uptime))
            .and_then(|()| self.authorise(&request, context))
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
                let faults = self_test_result(context);
                return self.confirm(&request, Confirmation::OK, Some(faults.as_bytes()), context);
            }
            Job::Report(extras) => {
                self.tracker.request(extras, request.object_id, context);
                return self.confirm(&request, Confirmation::OK, None, context);
            }
            Job::Show(text) => {
                let text: String = text.chars().take(MAX_LOGGED_MESSAGE).collect();
                context.log("message", format!("{text:?} {}", request.via));
                return self.confirm(&request, Confirmation::OK, None, context);
            }
            Job::Withdraw => return self.withdraw(&request, context),
            Job::Order(order) => {
                return self
                    .commands
                    .orders
                    .push_back(PendingOrder { order, request });
            }
            Job::Change(change) => (
                Awaits::Write(context.change_parameters(change.clone())),
                Then::LogChange(change),
            ),
            Job::Keep(commanded) => self.keep(commanded, context),
            Job::SetOutputs(outputs) => self.keep(
                Commanded {
                    outputs,
                    ..commanded
                },
                context,
            ),
            Job::SetCode(code) => {
                commanded.code = (!code.is_empty()).then(|| self.guard.seal(&code));
                self.keep(commanded, context)
            }
            Job::ClearOdometer => {
                let before = self.tracker.odometer_m();
                (
                    Awaits::Write(self.set_odometer(0, context)),
                    Then::ClearOdometer(before),
                )
            }
            Job::RawData(address) => {
                let data = request.data.clone();
                context.act(Action::Vehicle(VehicleCommand::RawData { address, data }));
                (Awaits::Peripheral(address), Then::Confirm)
            }
        };
        self.wait(request, (awaits, then), context.now.uptime);
    }

    fn authorise(&mut self, request: &Request, context: &mut Context) -> Result<(), Refusal> {
        // Or guessing codes would lock the rescuers out.
        if request.is_emergency() {
            return Ok(());
        }
        // With `operator_numbers`, a stranger's message does not come this far.
        let is_restricted = request.via != Via::Tcp
            && self.settings.operator_numbers.is_empty()
            && self.settings.restrict_sms == Some(true)
            && !(self.is_configuring && interpret::is_first_configuration(request));
        if is_restricted && !self.guard.has_code(&self.state) {
            return Err(Refusal::illegal(
                "restrict_sms is set, and there is neither a code nor operator_numbers",
            ));
        }
        let given = request.authorisation_code.as_deref();
        let needed = is_restricted || interpret::needs_code(request);
        (self.guard.check(given, needed, &mut self.state, context)).map_err(Refusal::illegal)
    }

    fn keep(&mut self, commanded: Commanded, context: &mut Context) -> (Awaits, Then) {
        let before = std::mem::replace(&mut self.state.commanded, commanded);
        (
            Awaits::Write(save(&self.state, context)),
            Then::Commit(before),
        )
    }

    fn wait(&mut self, request: Request, (awaits, then): (Awaits, Then), now: Uptime) {
        let deadline = now + COMMAND_TIMEOUT;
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
        context: &mut Context,
    ) {
        let UnderWay { request, then, .. } = job;
        let mut data = match result {
            Ok(data) => data,
            Err(why) => {
                self.undo(then, context);
                return self.refuse(&request, Refusal::error(why), context);
            }
        };
        match &then {
            Then::LogChange(change) => {
                context.log("parameter", format!("{change} {}", request.via))
            }
            _ => context.log("command", request.to_string()),
        }
        match then {
            Then::LogChange(Change::ResetAll) if !self.state.commanded.added.is_empty() => {
                let mut commanded = self.state.commanded.clone();
                commanded.added.clear();
                let wait = self.keep(commanded, context);
                return self.wait(request, wait, context.now.uptime);
            }
            Then::Commit(before) => self.drive_outputs(before.outputs, context),

            Then::Confirm | Then::LogChange(_) | Then::ClearOdometer(_) => {}
        }
        // Order 285, table 20.
        if let Some(code::FLEET_DOUT_ON | code::FLEET_DOUT_OFF) = request.executes() {
            data = Some(vec![self.state.commanded.outputs, 0]);
        }
        self.confirm(&request, Confirmation::OK, data.as_deref(), context);
    }

    fn undo(&mut self, then: Then, context: &mut Context) {
        match then {
            Then::Commit(before) => {
                self.keep(before, context);
            }
            Then::ClearOdometer(before) => {
                self.set_odometer(before + self.tracker.odometer_m(), context);
            }
            Then::Confirm | Then::LogChange(_) => {}
        }
    }

    fn set_odometer(&mut self, metres: u64, context: &mut Context) -> WriteId {
        self.tracker.set_odometer(metres);
        self.state.odometer_m = metres;
        save(&self.state, context)
    }

    fn withdraw(&mut self, request: &Request, context: &mut Context) {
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
        context: &mut Context,
    ) {
        let was_logged = self.refusals.log(format!("{request}: {why}"), context);
        if was_logged || request.via == Via::Tcp {
            self.confirm(request, confirmation, None, context);
        }
    }

    fn confirm(
        &mut self,
        request: &Request,
        confirmation: Confirmation,
        data: Option<&[u8]>,
        context: &mut Context,
    ) {
        let fits = request
            .confirmation(confirmation, data)
            .is_ok_and(|record| match &request.via {
                Via::Tcp => {
                    self.replies.push(record, context);
                    true
                }
                Via::Sms(sender) => self.messages.reply(sender, &record),
            });
        if !fits && data.is_some() {
            self.refuse(request, Refusal::error("the answer is too long"), context);
        }
    }
}

/// The faulty components with commas between, or `ok`.
fn self_test_result(context: &Context) -> String {
    let names: Vec<&str> = context.diagnostics.faults().map(Into::into).collect();
    if names.is_empty() {
        "ok".into()
    } else {
        names.join(",")
    }
}
