//! An answered call: the MSD in-band, then the voice, then any MSD that is asked for (C12 to C17).

use std::time::Duration;

use crate::call::{Call, Outcome, Purpose, Stage};
use crate::context::Context;
use crate::parameters::{
    ECALL_AL_ACK_PERIOD, ECALL_CCFT, ECALL_INVITATION_SIGNAL_DURATION,
    ECALL_MSD_MAX_TRANSMISSION_TIME, ECALL_SEND_MSG_PERIOD,
};
use crate::policy;
use crate::ports::transfer::{TransferCommand, TransferEvent};
use crate::timer::Timer;

/// The modem answers a request at once, so it is handed a fresh MSD this often beforehand.
const MSD_REFRESH_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Default)]
pub(super) struct Connection {
    transfer: Transfer,
    /// The first transfer was confirmed or has timed out, or there was none to make.
    concluded: bool,
    failed_transfers: u32,
}

#[derive(Debug, Clone, Default, PartialEq)]
enum Transfer {
    /// The occupants have the line.
    #[default]
    None,
    /// T5 runs.
    Inviting,
    /// T7 runs.
    Sending(Vec<u8>),
    /// T6 runs.
    Received(Vec<u8>),
}

impl Connection {
    pub fn is_voice(&self) -> bool {
        self.transfer == Transfer::None
    }

    pub fn is_concluded(&self) -> bool {
        self.concluded
    }

    fn msd(&self) -> Option<&[u8]> {
        match &self.transfer {
            Transfer::Sending(msd) | Transfer::Received(msd) => Some(msd),
            Transfer::None | Transfer::Inviting => None,
        }
    }
}

impl Call {
    pub(super) fn connect(&mut self, context: &mut Context) {
        for timer in [
            Timer::DialDuration,
            Timer::Attempt,
            Timer::Redial,
            Timer::EarlySms,
        ] {
            context.timers.stop(timer);
        }
        self.was_answered = true;
        context.start(Timer::ClearDown, context.parameters.get(ECALL_CCFT));
        let incoming = self.purpose == Purpose::CallBack;
        context.log("connected", if incoming { "call-back" } else { "answered" });

        // C19, C30: otherwise the MSD goes only if it is asked for.
        let push = !incoming && self.incident.needs_push();
        self.stage = Stage::Connected(Connection {
            transfer: if push {
                Transfer::Inviting
            } else {
                Transfer::None
            },
            concluded: !push,
            failed_transfers: 0,
        });
        self.load_msd(context);
        if push {
            context.transfer(TransferCommand::Invite);
            let invitation = context.parameters.get(ECALL_INVITATION_SIGNAL_DURATION);
            context.start(Timer::Invitation, invitation);
            context.start(
                Timer::Transfer,
                context.parameters.get(ECALL_SEND_MSG_PERIOD),
            );
        } else {
            // A loss or a restart may have come while its SMS waited for the impact to end.
            self.send_first_msd_by_sms(context);
        }
    }

    /// Hands the in-band modem the MSD that a request would get now.
    pub fn load_msd(&mut self, context: &mut Context) {
        match &self.stage {
            Stage::Over(_) => return,
            Stage::Connected(line) if line.failed_transfers >= policy::MOST_FAILED_TRANSFERS => {
                return self.unload_msd(context);
            }
            _ => {}
        }
        let msd = self.incident.next_msd(context);
        if self.loaded.as_ref() != Some(&msd) {
            self.loaded = Some(msd.clone());
            context.transfer(TransferCommand::Load(self.id, msd));
        }
        context.start(Timer::MsdRefresh, MSD_REFRESH_INTERVAL);
    }

    pub(super) fn unload_msd(&mut self, context: &mut Context) {
        if self.loaded.take().is_some() {
            context.transfer(TransferCommand::Reset);
        }
    }

    pub(super) fn follow_transfer(&mut self, context: &mut Context, event: &TransferEvent) {
        let Stage::Connected(line) = &mut self.stage else {
            return;
        };
        match (event, &mut line.transfer) {
            (TransferEvent::Started(msd), Transfer::None | Transfer::Inviting) => {
                line.transfer = Transfer::Sending(msd.clone());
                context.timers.stop(Timer::Invitation);
                let limit = context.parameters.get(ECALL_MSD_MAX_TRANSMISSION_TIME);
                context.start(Timer::Transfer, limit);
                let identifier = self.incident.note_sent(msd);
                context.log("msd_sending", format!("MSD {identifier}, in-band"));
                context.log_msd(msd);
            }
            (TransferEvent::Received, Transfer::Sending(msd)) => {
                line.transfer = Transfer::Received(std::mem::take(msd));
                line.concluded = true;
                context.start(Timer::Transfer, context.parameters.get(ECALL_AL_ACK_PERIOD));
                context.log("msd_received", "link-layer ACK");
            }
            (TransferEvent::Acknowledged { clear_down }, _) => {
                self.acknowledged(context, *clear_down)
            }
            (TransferEvent::Failed(cause), transfer) if *transfer != Transfer::None => {
                self.transfer_failed(context, &cause.to_string());
            }
            _ => {}
        }
    }

    fn acknowledged(&mut self, context: &mut Context, clear_down: bool) {
        if let Stage::Connected(line) = &self.stage
            && line.msd().is_some()
        {
            self.incident.note_acknowledged();
            let status = if clear_down { "clear-down" } else { "positive" };
            context.log("msd_acknowledged", format!("AL-ACK, {status}"));
            self.end_transfer(context);
        }
        // C17. It counts also after T6, and after a positive AL-ACK.
        if clear_down && self.outcome().is_none() {
            context.log("call_ended", "cleared down by the answering point");
            self.hang_up(context, Outcome::Completed);
        }
    }

    pub(super) fn transfer_overdue(&mut self, context: &mut Context) {
        let Stage::Connected(line) = &mut self.stage else {
            return;
        };
        let cause = match line.transfer {
            Transfer::None => return,
            Transfer::Inviting => {
                context.transfer(TransferCommand::StopInviting);
                "no request for the MSD within ECALL_SEND_MSG_PERIOD"
            }
            Transfer::Sending(_) => {
                line.failed_transfers += 1;
                context.transfer(TransferCommand::Abort);
                "not received within ECALL_MSD_MAX_TRANSMISSION_TIME"
            }
            Transfer::Received(_) => "no AL-ACK within ECALL_AL_ACK_PERIOD",
        };
        self.transfer_failed(context, cause);
    }

    /// C22: the MSD goes by SMS, and the voice call carries on.
    fn transfer_failed(&mut self, context: &mut Context, cause: &str) {
        context.log("msd_failed", cause);
        self.rescue_requested_msd();
        self.send_first_msd_by_sms(context);
        self.end_transfer(context);
    }

    /// Sends a later MSD by SMS when its transfer ends without an AL-ACK.
    pub(super) fn rescue_requested_msd(&mut self) {
        if let Stage::Connected(line) = &mut self.stage {
            let msd = line.msd().filter(|_| !self.incident.needs_push());
            self.for_sms.extend(msd.map(<[u8]>::to_vec));
            line.transfer = Transfer::None;
        }
    }

    fn end_transfer(&mut self, context: &mut Context) {
        context.timers.stop(Timer::Invitation);
        context.timers.stop(Timer::Transfer);
        if let Stage::Connected(line) = &mut self.stage {
            line.transfer = Transfer::None;
            line.concluded = true;
        }
        self.incident.stop_pushing();
        if self.is_test() {
            self.hang_up(context, Outcome::Completed);
        } else {
            self.load_msd(context);
        }
    }
}
