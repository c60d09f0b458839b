//! An answered call: the MSD in-band, then the voice, then any MSD that is asked for (C12 to C21).

use super::CallPhase;
use crate::context::Context;
use crate::incident::Incident;
use crate::parameters::{
    ECALL_AL_ACK_PERIOD, ECALL_CCFT, ECALL_INVITATION_SIGNAL_DURATION,
    ECALL_MSD_MAX_TRANSMISSION_TIME, ECALL_SEND_MSG_PERIOD,
};
use crate::policy;
use crate::ports::modem::{Direction, Release};
use crate::ports::store::{self, Moment};
use crate::ports::transfer::{TransferCommand, TransferEvent};
use crate::timer::Timer;

#[derive(Debug, Clone)]
pub(crate) struct Connection {
    direction: Direction,
    since: Moment,
    transfer: Transfer,
    /// The first transfer was confirmed or has timed out, or there was none to make.
    is_concluded: bool,
    has_requested: bool,
    has_acknowledged: bool,
    failed_transfers: u32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Transfer {
    /// The occupants have the line.
    None,
    /// T5 runs.
    Inviting,
    /// T7 runs.
    Sending,
    /// T6 runs.
    Received,
}

#[derive(Clone, Copy)]
pub(crate) enum Input<'a> {
    Transfer(&'a TransferEvent),
    Ended(Release),
    InvitationOver,
    TransferOverdue,
    ClearDownDue,
}

impl Input<'_> {
    pub fn of_timer(timer: Timer) -> Option<Self> {
        match timer {
            Timer::Invitation => Some(Self::InvitationOver),
            Timer::Transfer => Some(Self::TransferOverdue),
            Timer::ClearDown => Some(Self::ClearDownDue),
            _ => None,
        }
    }
}

/// How a connection ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum End {
    /// The unit is to hang up for good.
    ByUnit,
    /// The far end has hung up for good.
    HungUp,
    Lost,
}

impl End {
    pub fn is_final(self) -> bool {
        self != Self::Lost
    }
}

impl Connection {
    /// Without an invitation the MSD goes only if it is asked for (C19, C30).
    pub fn open(context: &mut Context, direction: Direction, invites: bool) -> Self {
        let record = store::Connection {
            since: context.moment(),
            is_concluded: !invites,
            has_acknowledged: false,
        };
        let connection = Self::restore(record, direction);
        connection.start_timers(context);
        connection
    }

    pub fn record(&self) -> store::Connection {
        store::Connection {
            since: self.since,
            is_concluded: self.is_concluded,
            has_acknowledged: self.has_acknowledged,
        }
    }

    pub fn restore(record: store::Connection, direction: Direction) -> Self {
        Self {
            direction,
            since: record.since,
            transfer: match record.is_concluded {
                true => Transfer::None,
                false => Transfer::Inviting,
            },
            is_concluded: record.is_concluded,
            has_requested: false,
            has_acknowledged: record.has_acknowledged,
            failed_transfers: 0,
        }
    }

    /// Also invites, unless the first transfer has ended.
    pub fn start_timers(&self, context: &mut Context) {
        let parameters = &context.parameters;
        let left = (parameters.get(ECALL_CCFT)).saturating_sub(context.least_age(&self.since));
        let invitation = parameters.get(ECALL_INVITATION_SIGNAL_DURATION);
        let request = parameters.get(ECALL_SEND_MSG_PERIOD);
        context.start(Timer::ClearDown, left);
        if self.is_inviting() {
            context.transfer(TransferCommand::Invite);
            context.start(Timer::Invitation, invitation);
            context.start(Timer::Transfer, request);
        }
    }

    /// Returns how the connection ends, if it does. [`Self::close`] then has to follow.
    pub fn handle(
        &mut self,
        context: &mut Context,
        incident: &mut Incident,
        input: Input,
    ) -> Option<End> {
        match input {
            Input::Transfer(event) => return self.follow(context, incident, event),
            Input::InvitationOver => context.transfer(TransferCommand::StopInviting),
            Input::TransferOverdue => self.time_out(context, incident),
            Input::ClearDownDue => {
                context.log("call_ended", "ECALL_CCFT ran out");
                return Some(End::ByUnit);
            }
            // A hang-up before the MSD transfer has ended counts as a lost call (C20).
            Input::Ended(release) => {
                context.log("call_ended", release);
                // Where no cause is ever given, each hang-up would have 112 called again.
                let is_hang_up = matches!(release, Release::Normal | Release::Unreported);
                return Some(match is_hang_up && self.is_concluded {
                    true => End::HungUp,
                    false => End::Lost,
                });
            }
        }
        None
    }

    pub fn close(mut self, context: &mut Context, incident: &mut Incident) {
        context.timers.stop(Timer::ClearDown);
        self.end_transfer(context);
        incident.note_interrupted();
    }

    pub fn phase(&self) -> CallPhase {
        match self.transfer {
            Transfer::None => CallPhase::Voice,
            _ => CallPhase::SendingData,
        }
    }

    pub fn is_inviting(&self) -> bool {
        self.transfer == Transfer::Inviting
    }

    pub fn is_concluded(&self) -> bool {
        self.is_concluded
    }

    pub fn has_acknowledged(&self) -> bool {
        self.has_acknowledged
    }

    /// Requests that never end must not keep the occupants muted.
    pub fn takes_requests(&self) -> bool {
        self.failed_transfers < policy::MAX_FAILED_TRANSFERS
    }

    fn follow(
        &mut self,
        context: &mut Context,
        incident: &mut Incident,
        event: &TransferEvent,
    ) -> Option<End> {
        match (event, self.transfer) {
            (TransferEvent::Started(msd), Transfer::None | Transfer::Inviting) => {
                (self.transfer, self.has_requested) = (Transfer::Sending, true);
                context.timers.stop(Timer::Invitation);
                let limit = context.parameters.get(ECALL_MSD_MAX_TRANSMISSION_TIME);
                context.start(Timer::Transfer, limit);
                let identifier = incident.note_started(msd);
                // The first MSD waits for its figures no longer once a later one overtakes it.
                if !incident.is_pushed() {
                    context.timers.stop(Timer::Impact);
                }
                context.log("msd_sending", format!("MSD {identifier}, in-band"));
                context.log_msd(msd);
            }
            (TransferEvent::Received, Transfer::Sending) => {
                self.transfer = Transfer::Received;
                self.is_concluded = true;
                context.start(Timer::Transfer, context.parameters.get(ECALL_AL_ACK_PERIOD));
                context.log("msd_received", "link-layer ACK");
            }
            (&TransferEvent::Acknowledged { clear_down }, transfer) => {
                if let Transfer::Sending | Transfer::Received = transfer {
                    incident.note_acknowledged();
                    let status = if clear_down { "clear-down" } else { "positive" };
                    context.log("msd_acknowledged", format!("AL-ACK, {status}"));
                    (self.is_concluded, self.has_acknowledged) = (true, true);
                    self.end_transfer(context);
                }
                // It counts also after T6, and after a positive AL-ACK (C17).
                if clear_down && self.has_requested {
                    context.log("call_ended", "cleared down by the answering point");
                    return Some(End::ByUnit);
                }
            }
            (TransferEvent::Failed(_), Transfer::None) => {}
            (TransferEvent::Failed(error), _) => self.fail(context, incident, error),
            _ => {}
        }
        None
    }

    fn time_out(&mut self, context: &mut Context, incident: &mut Incident) {
        let cause = match self.transfer {
            Transfer::None => return,
            Transfer::Inviting => {
                context.transfer(TransferCommand::StopInviting);
                "no request for the MSD within ECALL_SEND_MSG_PERIOD"
            }
            Transfer::Sending => {
                self.failed_transfers += 1;
                abort_transfer(context);
                "not received within ECALL_MSD_MAX_TRANSMISSION_TIME"
            }
            Transfer::Received => "no AL-ACK within ECALL_AL_ACK_PERIOD",
        };
        self.fail(context, incident, cause);
    }

    /// The MSD goes by SMS, and the voice call carries on (C22).
    fn fail(&mut self, context: &mut Context, incident: &mut Incident, cause: impl ToString) {
        context.log("msd_failed", cause);
        self.is_concluded = true;
        // A caller may be anybody, so the answering point is still to be offered the MSD.
        let is_first = self.is_inviting() || incident.is_sending_first();
        if is_first && self.direction == Direction::Outgoing {
            incident.stop_pushing();
        }
        self.end_transfer(context);
        incident.note_interrupted();
        incident.fall_back_to_sms();
    }

    fn end_transfer(&mut self, context: &mut Context) {
        context.timers.stop(Timer::Invitation);
        context.timers.stop(Timer::Transfer);
        self.transfer = Transfer::None;
    }
}

pub(crate) fn abort_transfer(context: &mut Context) {
    context.transfer(TransferCommand::Abort);
}
